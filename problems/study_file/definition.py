"""The variables, objectives and constraints of a study file."""

from typing import Any

from problems.definition.outputs import Objective
from problems.definition.variables import Choice, Integer, Ordinal, Real, Variable
from problems.errors import InputError, check_among, listing
from problems.study_file.entries import as_table, build

_VARIABLES = {"real": Real, "integer": Integer, "ordinal": Ordinal, "choice": Choice}
_GOALS = {
    "min": False,
    "minimize": False,
    "minimise": False,
    "max": True,
    "maximize": True,
    "maximise": True,
}


def read_variable(name: str, entry: Any) -> Variable:
    entry = as_table(entry, "A variable")
    if "type" not in entry:
        raise InputError(f"Add its type: one of {listing(_VARIABLES)}.")
    kind = entry.pop("type")
    check_among("type", kind, _VARIABLES)
    return build(_VARIABLES[kind], entry, name)


def read_objective(name: str, entry: Any) -> Objective:
    entry = with_formula({"goal": entry} if isinstance(entry, str) else entry)
    for key in entry:
        check_among("key", key, ("goal", "formula", "valid", "unit", "over"))
    check_among("goal", goal := entry.pop("goal", "min"), _GOALS)
    return Objective(name, maximize=_GOALS[goal], **entry)


def with_formula(entry: Any) -> dict[str, Any]:
    table = as_table(entry, "It")
    if "vectorized" in table:
        raise InputError("Remove vectorized: it is for formulas written in Python.")
    if not isinstance(table.get("formula", ""), str):
        raise InputError(f"A formula is text, got {table['formula']!r:.100}.")
    return table
