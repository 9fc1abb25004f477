"""The office's options. Windows, lights and the systems' prices are Xu et al.'s (2016, Table 2).

The walls and roofs, which they take from a handbook, and the systems' efficiencies are ours.
"""

from typing import NamedTuple


class Layer(NamedTuple):
    thickness: float  # m
    conductivity: float  # W/m K
    density: float  # kg/m3
    specific_heat: float  # J/kg K


class Construction(NamedTuple):
    structure: str
    layers: tuple[Layer, ...]  # from the outside in
    price: float  # $/m2

    @property
    def u(self) -> float:
        return 1 / (_FILMS + sum(layer.thickness / layer.conductivity for layer in self.layers))

    @property
    def mass(self) -> float:
        return sum(layer.thickness * layer.density for layer in self.layers)


class Window(NamedTuple):
    u: float
    solar_gain: float
    visible: float
    price: float  # $/m2


class Lighting(NamedTuple):
    watts: float  # per m2
    price: float  # $/m2


class System(NamedTuple):
    price: float  # $/kW
    heats_with_gas: bool
    heating_efficiency: float
    cooling_efficiency: float
    fan_share: float  # electricity per unit of load
    recovered_share: float  # of the heat that fresh air needs


_FILMS = 0.17  # m2 K/W, inside and outside together
_CLADDING = Layer(0.02, 0.7, 1800, 840)
# Each structure's layer and its price in $/m2.
_WALLS = {
    "steel-stud": (Layer(0.03, 0.16, 800, 1090), 105),
    "timber": (Layer(0.09, 0.15, 600, 1630), 122),
    "brick": (Layer(0.10, 0.89, 1920, 790), 128),
    "light-block": (Layer(0.20, 0.26, 464, 880), 118),
    "dense-block": (Layer(0.20, 1.11, 1600, 920), 112),
    "concrete-20": (Layer(0.20, 1.95, 2240, 900), 134),
    "concrete-30": (Layer(0.30, 1.95, 2240, 900), 158),
}
_ROOFS = {
    "steel-deck": (Layer(0.02, 0.16, 800, 1090), 78),
    "timber-deck": (Layer(0.05, 0.15, 600, 1630), 86),
    "light-slab": (Layer(0.10, 0.53, 1280, 840), 92),
    "dense-slab": (Layer(0.15, 1.95, 2240, 900), 101),
}
_INSULATION_PRICE = 1.9  # $/m2 for each cm


def _insulated(
    structures: dict[str, tuple[Layer, int]], depths: list[int]
) -> dict[str, Construction]:
    return {
        f"{name}-{cm}cm": Construction(
            name,
            (_CLADDING, Layer(cm / 100, 0.036, 30, 1400), layer),
            price + _INSULATION_PRICE * cm,
        )
        for name, (layer, price) in structures.items()
        for cm in depths
    }


WALLS = _insulated(_WALLS, [2, 5, 8, 12, 18])
ROOFS = _insulated(_ROOFS, [4, 7, 11, 16, 24])
del ROOFS["dense-slab-4cm"]  # the paper has 19
WINDOWS = {
    "DC": Window(3.13, 0.73, 0.80, 242),
    "DT": Window(2.58, 0.37, 0.53, 290),
    "DTC": Window(1.40, 0.41, 0.61, 356),
    "HRC": Window(1.40, 0.25, 0.45, 479),
    "TG": Window(0.81, 0.71, 0.53, 480),
    "Q": Window(0.781, 0.46, 0.62, 862),
}
LIGHTS = {"T8": Lighting(10.2, 150), "T5": Lighting(8.0, 164), "LED": Lighting(6.5, 390)}
SENSOR_PRICE = 268
SYSTEMS = {
    "VAV": System(1233, True, 0.75, 2.9, 0.12, 0.0),
    "VRF": System(1418, False, 2.9, 3.6, 0.05, 0.0),
    "DOAS+VRF": System(1541, False, 2.9, 3.8, 0.06, 0.7),
}
