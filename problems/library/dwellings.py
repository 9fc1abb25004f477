"""Retrofits of three dwellings, replayed from tables of EnergyPlus results."""

from importlib import resources

import numpy as np
import pandas as pd

from problems.problem import Problem
from problems.tables.replay import replay
from problems.variables import Choice, Integer, Variable

_OBJECTIVES = ["primary_energy", "global_cost"]
_SYSTEMS = {
    "glazing": ["single", "double-high", "double-low", "triple-high", "triple-low"],
    "boiler": ["standard", "modulating", "condensing"],
    "heat_recovery": ["no", "yes"],
}


def flat() -> Problem:
    """A flat with one outer wall to insulate: 630 retrofits."""
    return _from_table("flat", ["wall_cm"])


def penthouse() -> Problem:
    """A top-floor flat with walls and a roof to insulate: 13,230 retrofits."""
    return _from_table("penthouse", ["wall_cm", "roof_cm"])


def house() -> Problem:
    """A house with walls, a roof and a floor to insulate: 277,830 retrofits."""
    return _from_table("house", ["wall_cm", "roof_cm", "floor_cm"])


def _from_table(name: str, surfaces: list[str]) -> Problem:
    variables: list[Variable] = [Integer(surface, 0, 20) for surface in surfaces]
    variables += [Choice(system, options) for system, options in _SYSTEMS.items()]
    with (resources.files(__package__) / "data" / f"{name}.csv.gz").open("rb") as file:
        table = pd.read_csv(file, compression="gzip", float_precision="round_trip")
    codes = np.column_stack(
        [table[surface] for surface in surfaces]
        + [pd.Index(options).get_indexer(table[system]) for system, options in _SYSTEMS.items()]
    ).astype(float)
    unrenovated = table.iloc[0].to_dict()
    return replay(
        variables, codes, table[_OBJECTIVES], _OBJECTIVES, name=name, baseline=unrenovated
    )
