"""Problems with scenarios or fidelities, whose true fronts can be found.

Each is a function of whole tables: `f(designs, context)` gives a column for each objective.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import problems
from problems import Real
from problems.definition.variables import Variable
from problems.library.dwelling_model import BOILERS, GLAZINGS
from problems.library.shipped import DATA

Function = Callable[[pd.DataFrame, Mapping[str, Any]], np.ndarray]


class Case(NamedTuple):
    variables: list[Variable]
    objectives: list[str]
    function: Function
    scenarios: pd.DataFrame | None = None
    over: str = "mean"
    coarse: Function | None = None


# Degree days relative to the table's, the weight of summer, air changes an hour through open
# windows, and EUR/kWh. All four reach the simulator, so each scenario costs a run.
HOUSE_SCENARIOS = pd.DataFrame(
    {
        "degree_days": [1.0, 1.35, 0.5, 0.75, 1.15, 0.3],
        "summer": [0.0, 0.0, 2.0, 1.0, 0.3, 3.0],
        "airing": [0.0, 0.1, 0.0, 0.5, 0.3, 0.2],
        "gas_price": [0.085, 0.2, 0.05, 0.14, 0.06, 0.25],
    },
    index=["as built", "cold, dear", "warm, cheap", "airing", "cool, cheap", "hot, dear"],
)
_ANNUITY = sum((1.02 / 1.03) ** year for year in range(1, 31))
_AIR = 6000.0  # kWh a year for one air change an hour


@cache
def _house_table() -> pd.DataFrame:
    house = problems.get("house")
    table = pd.read_csv(DATA / "house.csv.gz")
    return table.set_index(list(house.space.names))


def _tabled(designs: pd.DataFrame, context: Mapping[str, Any]) -> np.ndarray:
    table = _house_table()
    return table.to_numpy()[table.index.get_indexer(pd.MultiIndex.from_frame(designs))]


def _with_heating(
    designs: pd.DataFrame, heating: Callable[[np.ndarray], np.ndarray], price: float = 0.085
) -> np.ndarray:
    """The table's objectives, at this gas price, with its yearly heating changed by a function."""
    energy, cost = _tabled(designs, {}).T
    efficiency = designs["boiler"].map(lambda name: BOILERS[name][0]).to_numpy(float)
    gas = (100 * energy - 2.42 * 260 * (designs["heat_recovery"] == "yes").to_numpy()) / 1.05
    new = heating(gas * efficiency) / efficiency
    return np.column_stack(
        [energy + 1.05 * (new - gas) / 100, cost + _ANNUITY * (price * new - 0.085 * gas)]
    )


def _glazing(designs: pd.DataFrame) -> np.ndarray:
    return np.array(list(GLAZINGS.values()))[pd.Index(GLAZINGS).get_indexer(designs["glazing"])].T


def _house_in(designs: pd.DataFrame, context: Mapping[str, Any]) -> np.ndarray:
    """A heat balance Q = L^2 / (L + G), whose losses L are found from the table's Q.

    Summer adds electric cooling, for the sun and for the heat that the floor keeps from the ground.
    """
    solar = 4500 * _glazing(designs)[1]

    def heating(tabled: np.ndarray) -> np.ndarray:
        losses = tabled / 2 + np.sqrt(tabled**2 / 4 + tabled * (1500 + solar))
        losses = context["degree_days"] * (losses + _AIR * context["airing"])
        return np.asarray(losses**2 / (losses + 1500 + solar))

    kept = -1500 * np.expm1(-designs["floor_cm"].to_numpy(float) / 8)
    cooling = context["summer"] * (solar + kept) / 3
    power = np.outer(cooling, [2.42 / 100, 0.25 * _ANNUITY])
    return np.asarray(_with_heating(designs, heating, context["gas_price"]) + power)


def _house_by_hand(designs: pd.DataFrame, context: Mapping[str, Any], gains: bool) -> np.ndarray:
    """A steady degree-day estimate of the heating, with or without the sun and the people."""
    u, sun, _, leakage = _glazing(designs)
    areas = {"wall_cm": 75.6, "roof_cm": 100, "floor_cm": 50}
    fabric = sum(area / (0.9 + designs[name].to_numpy(float) / 4) for name, area in areas.items())
    air = leakage + np.where(designs["heat_recovery"] == "yes", 0.1, 0.5)
    losses = 55 * (fabric + 14.4 * u + 100 * air)
    return _with_heating(designs, lambda tabled: losses**2 / (losses + gains * (1500 + 4500 * sun)))


def _bracket(designs: pd.DataFrame, context: Mapping[str, Any]) -> np.ndarray:
    """Two bars from a wall meet at a load: their volume, and how far the load moves."""
    upper, lower, rise, drop = designs.to_numpy(float).T
    first, second, angle = np.hypot(1, rise), np.hypot(1, drop), np.radians(context["angle"])
    along, down = context["load"] * np.sin(angle), context["load"] * np.cos(angle)
    pull = (down + along * drop) * first / (rise + drop)
    push = (down - along * rise) * second / (rise + drop)
    travel = (pull**2 * first / upper + push**2 * second / lower) / context["load"]
    return np.column_stack([upper * first + lower * second, travel])


def _branin(a: Any, b: Any) -> Any:
    a, b = 15 * a - 5, 15 * b
    return (b - 0.1292 * a**2 + 1.5915 * a - 6) ** 2 + 9.602 * np.cos(a) + 10


def _branins(designs: pd.DataFrame, context: Mapping[str, Any]) -> np.ndarray:
    """The product of two Branin functions, each of one variable and one column of the scenario."""
    x, y = designs.to_numpy(float).T
    return np.asarray(_branin(x, context["u"]) * _branin(context["v"], y))[:, None]


def _cube(width: int) -> list[Variable]:
    return [Real(f"x{index}", 0, 1) for index in range(width)]


def _of_mf2(names: tuple[str, ...], level: str) -> Function:
    from experiments.benchmarks.guided import mf2_values

    return lambda designs, context: mf2_values(names, level, designs.to_numpy(float))


def _house(function: Function, **more: Any) -> Case:
    house = problems.get("house")
    return Case(list(house.space.variables), house.objective_names, function, **more)


def _pair(width: int, *names: str) -> Case:
    return Case(_cube(width), list(names), _of_mf2(names, "high"), coarse=_of_mf2(names, "low"))


WITH_SCENARIOS: dict[str, Callable[[], Case]] = {
    "house": lambda: _house(_house_in, scenarios=HOUSE_SCENARIOS),
    "bracket": lambda: Case(
        [Real("upper", 0.5, 3), Real("lower", 0.5, 3), Real("rise", 0.2, 2), Real("drop", 0.2, 2)],
        ["volume", "travel"],
        _bracket,
        pd.DataFrame({"angle": [-70, -35, 0, 20, 55, 90], "load": [1.2, 1, 0.9, 1.1, 1.3, 1.6]}),
        "worst",
    ),
    "branins": lambda: Case(
        _cube(2),
        ["product"],
        _branins,
        pd.DataFrame(
            [(u, v) for u in (0.25, 0.5, 0.75) for v in (0.2, 0.5, 0.8)], columns=["u", "v"]
        ),
    ),
}
WITH_FIDELITY: dict[str, Callable[[], Case]] = {
    "house": lambda: _house(_tabled, coarse=partial(_house_by_hand, gains=True)),
    "house-crude": lambda: _house(_tabled, coarse=partial(_house_by_hand, gains=False)),
    "park": lambda: _pair(4, "park91a", "park91b"),
    "hartmann": lambda: _pair(6, "hartmann6"),
}
