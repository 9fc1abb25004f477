"""The [scenarios] and [fidelity] sections of a study file."""

import functools
import operator
from typing import Any

from problems.contexts.fidelity import Fidelity
from problems.contexts.scenarios import Scenarios
from problems.errors import InputError, all_of, check_among
from problems.study_file.entries import as_table, build, place

_SOURCES = {"file": (), "draws": ("n", "seed"), "distributions": ("n", "seed")}


def read_scenarios(section: Any) -> Scenarios:
    """One table, or with [[scenarios]] every combination of several."""
    with place("[scenarios]"):
        parts = section if isinstance(section, list) and section else [section]
        return functools.reduce(operator.mul, (_scenarios(as_table(x, "It")) for x in parts))


def _scenarios(entry: dict[str, Any]) -> Scenarios:
    simulated = all_of(entry.pop("simulated", ()), str, "simulated", "a column's name")
    source = next((key for key in _SOURCES if key in entry), None)
    if source is None:  # rows by name, or columns
        return Scenarios(entry, simulated=simulated)
    given = entry.pop(source)
    for key in entry:
        check_among(f"key beside {source}:", key, [*_SOURCES[source], "simulated"])
    if source != "distributions" and not isinstance(given, str):
        raise InputError(f"{source} is the path of a table, got {given!r:.100}.")
    if source == "file":
        return Scenarios(given, simulated=simulated)
    found = (Scenarios.from_draws if source == "draws" else Scenarios.sample)(given, **entry)
    for name in simulated:
        check_among("column in simulated:", name, found.columns)
    found.simulated = simulated
    return found


def read_fidelity(section: Any) -> Fidelity:
    """A table's keys are text, so levels that are numbers come as [level, cost] pairs."""
    with place("[fidelity]"):
        entry = as_table(section, "It")
        if isinstance(pairs := entry.get("levels"), list):
            if not all(isinstance(x, list) and len(x) == 2 and _is_plain(x[0]) for x in pairs):
                raise InputError("levels is { coarse = 1, fine = 10 }, or [[20, 1], [80, 10]].")
            entry["levels"] = dict(pairs)
        fidelity: Fidelity = build(Fidelity, entry)
        return fidelity


def _is_plain(level: Any) -> bool:
    return not isinstance(level, list | dict)
