"""The runs of an earlier result, as they are: by name, and converted to today's units."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from loops.study.recording.recoding import completed, with_objects
from loops.study.result.result import Result
from loops.study.storage.entries import Outcome, Run
from loops.study.storage.identity import without_modules
from problems.description import describe
from problems.errors import DataWarning, InputError, listing
from problems.problem import Problem
from problems.tables.cells.units import factor


def runs_of(result: Result, problem: Problem) -> list[Run]:
    """One run for each row of the history, with its extra outputs. No cell is interpreted."""
    theirs, space, history = result.problem, problem.space, result.history
    _check_related(result, problem)
    # A formula's values are worked out anew, unless today's problem simulates that output.
    formulas = {*theirs.formulas, *theirs.lost_formulas, *problem.formulas}
    passed = {*theirs.space.names, "status", "error", *(formulas - set(problem.simulated_names))}
    if problem.curves.keys() <= result.curves.keys():
        passed |= problem.reductions.keys()
    outputs = history[[name for name in history if name not in passed]]
    factors = unit_factors([*outputs, *result.curves], theirs.units, problem.units, "initial")
    # An empty cell is an output that the row lacks. An extra output may also be NaN in every row.
    kept = {name for name in outputs if outputs[name].isna().all()} - set(theirs.output_names)
    described = without_modules(describe(problem)["variables"])
    runs = []
    rows = zip(_rows(history[list(theirs.space.names)]), _rows(outputs), strict=True)
    for key, (label, (cells, values)) in enumerate(zip(history.index, rows, strict=True)):
        design = {name: None if _is_empty(x) else x for name, x in cells.items()}
        design = with_objects(space, completed(problem, design), described)
        came = {name: x for name, x in values.items() if name in kept or not _is_empty(x)}
        for name, curve in result.curves.items():
            if curve.iloc[key].notna().all():
                came[name] = curve.iloc[key].rename(name)
        came |= {name: came[name] * by for name, by in factors.items() if name in came}
        error = history["error"].iloc[key] if history["status"].iloc[key] == "failed" else None
        has_nothing = error and all(map(_is_empty, came.values()))
        outcome = Outcome(None if has_nothing else came, error)
        pinned = result._pinned.get(label, ())
        codes = space.encode_earlier(design)
        runs.append(Run(key, codes, design, outcome, finished=key, pinned=pinned, asked=False))
    return runs


def check_contexts(result: Result, problem: Problem) -> None:
    """Raise InputError unless each run can be given its scenario and its level in `problem`."""
    theirs = result.problem
    if lacking := [x for x in problem.context_names if x not in theirs.per_run.space.names]:
        raise InputError(
            f"initial does not say what {listing(lacking)} was in its runs. Add that to their "
            f"table, as in initial=result.runs.assign({lacking[0]}=...). To simulate its front "
            "anew, give designs=result.front."
        )
    for name in (name for name in theirs.context_names if name not in problem.space.names):
        if len(set(map(repr, result.runs[name]))) > 1:
            raise InputError(
                f"initial has runs with several values of {name!r}, which this problem lacks. "
                "Give initial those rows of result.runs that hold for it."
            )


def front_codes(result: Result, problem: Problem) -> np.ndarray:
    """The designs of an earlier front that today's problem has."""
    space, front = problem.space, result.front[list(result.problem.space.names)]
    described = without_modules(describe(problem)["variables"])
    designs = [with_objects(space, completed(problem, row), described) for row in _rows(front)]
    codes = np.array(list(map(space.encode_earlier, designs))).reshape(-1, len(space))
    return np.asarray(codes[space.contains(codes)])


def unit_factors(
    names: Iterable[str], theirs: Mapping[str, str], ours: Mapping[str, str], option: str
) -> dict[str, float]:
    """What turns each output into our unit, where that differs. The user is told."""
    factors = {}
    for name in (name for name in names if theirs.get(name) and ours.get(name)):
        source, target = theirs[name], ours[name]
        if (by := 1.0 if source == target else factor(source, target)) is None:
            raise InputError(
                f"{option} has {name!r} in {source}, which cannot be converted to {target}. Give "
                f"the output the same unit, or give {option} a table that you have converted."
            )
        if by != 1:
            factors[name] = by
            message = f"{option}: {name!r} is converted from {source} to {target}."
            warnings.warn(message, DataWarning, stacklevel=2)
    return factors


def _check_related(result: Result, problem: Problem) -> None:
    space, history, known = problem.space, result.history, result.problem.space.names
    fillable = completed(problem, {})
    if lacking := [name for name in space.names if name not in known and name not in fillable]:
        raise InputError(
            f"initial has no variable {listing(lacking)}: its variables are {listing(known)}. Use "
            "its names, or give the problem a baseline, which says what value it had there."
        )
    if not set(known) & set(space.names):
        raise InputError(f"initial is of another problem: its variables are {listing(known)}.")
    for name in (name for name in known if name not in space.names):
        if len(set(map(repr, history[name]))) > 1:
            warnings.warn(
                f"initial: the variable {name!r} took several values, and this problem lacks it. "
                "Its rows count as if it had no effect. To leave them out, keep it with one value.",
                DataWarning,
                stacklevel=2,
            )


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = {name: table[name].tolist() for name in table}
    return [{name: column[row] for name, column in columns.items()} for row in range(len(table))]


def _is_empty(value: Any) -> bool:
    return value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value))
