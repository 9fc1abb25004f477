"""Problems to calibrate: they have parameters and curves, and no objectives."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from problems.definition.curves import Curve
from problems.definition.variables import Real
from problems.problem import Problem

# A made-up temperate climate: days, mean °C, mean wind in m/s, and kWh of sun on a m2 of window.
_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_AIR = np.array([0.5, 1.5, 5.5, 10.5, 15.5, 19.5, 22.5, 21.5, 17.0, 11.0, 5.5, 1.5])
_WIND = np.array([4.9, 5.0, 5.1, 4.6, 4.0, 3.6, 3.3, 3.2, 3.5, 3.9, 4.4, 4.7])
_SUN = np.array([30, 42, 60, 72, 80, 82, 85, 78, 64, 50, 32, 25])
_FLOOR, _ENVELOPE, _WINDOWS, _VOLUME = 2000, 2400, 300, 6400  # m2 and m3
_SWING = 2.0  # K: the spread of days about their month's mean, which rounds off the degree days
_STEPS_A_YEAR = 10


def bills() -> Problem:
    """An office's monthly gas and electricity, by a degree-day balance. Its figures are made up.

    The fabric, the infiltration and the boiler's efficiency stand in for each other, and so do the
    lights and the plug loads, since only wind and daylight tell them apart.
    """
    months = range(1, 13)
    return Problem(
        [
            Real("u_value", 0.3, 1.2),
            Real("infiltration", 0.1, 1.0),
            Real("setpoint", 18, 23),
            Real("efficiency", 0.7, 0.95),
            Real("lights", 4, 14),
            Real("plugs", 4, 16),
        ],
        outputs=[Curve(name, index=months, unit="kWh") for name in ("gas", "electricity")],
        simulate=monthly_balance,
        name="bills",
    )


def monthly_balance(design: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The values may be arrays of one shape. The months are then a last axis."""
    x = {name: np.asarray(value)[..., None] for name, value in design.items()}
    kilohours = 24 * _DAYS / 1000
    loss = x["u_value"] * _ENVELOPE + 0.34 * _VOLUME * x["infiltration"] * _WIND / 4  # W/K
    equipment = _FLOOR * (0.35 * x["lights"] * (1.3 - _SUN / 170) + 0.4 * x["plugs"])  # W
    floating = _AIR + (equipment + 0.4 * _WINDOWS * _SUN / kilohours) / loss  # °C with no plant
    heating = loss * _SWING * np.logaddexp(0, (x["setpoint"] - floating) / _SWING)
    cooling = loss * _SWING * np.logaddexp(0, (floating - 26) / _SWING)
    return {
        "gas": kilohours * (heating + 1.5 * _FLOOR) / x["efficiency"],
        "electricity": kilohours * (equipment + cooling / 3 + 0.02 * heating),
    }


def lotka_volterra(years: int = 21) -> Problem:
    """Hares u and lynxes v in each year: u' = (alpha - beta v) u and v' = (delta u - gamma) v.

    The ranges suit the Hudson's Bay Company's pelts, in thousands, from 1900 to 1920.
    """
    return Problem(
        [
            Real("alpha", 0.3, 0.9),
            Real("beta", 0.012, 0.05),
            Real("gamma", 0.5, 1.2),
            Real("delta", 0.012, 0.045),
            Real("hare_0", 22, 48),
            Real("lynx_0", 3.5, 9),
        ],
        outputs=[Curve(name, index=range(years)) for name in ("hare", "lynx")],
        simulate=partial(populations, years=years),
        name="lotka_volterra",
    )


def populations(design: Mapping[str, Any], years: int = 21) -> dict[str, np.ndarray]:
    """By Runge-Kutta steps on the logarithms. The values may be arrays of one shape."""
    growth = np.array([design["alpha"], -design["gamma"]])
    coupling = np.array([-design["beta"], design["delta"]])
    logs, step = np.log([design["hare_0"], design["lynx_0"]]), 1 / _STEPS_A_YEAR

    def rate(logs: np.ndarray) -> np.ndarray:
        return np.asarray(growth + coupling * np.exp(logs[::-1]))

    path = [logs]
    for _ in range((years - 1) * _STEPS_A_YEAR):
        first = rate(logs)
        second = rate(logs + step / 2 * first)
        third = rate(logs + step / 2 * second)
        logs = logs + step / 6 * (first + 2 * (second + third) + rate(logs + step * third))
        path.append(logs)
    hare, lynx = np.exp(np.stack(path[::_STEPS_A_YEAR], axis=-1))
    return {"hare": hare, "lynx": lynx}
