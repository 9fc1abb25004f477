"""Earlier simulations that a study starts from."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from loops.core.holding import pinned
from loops.study.inputs.predictions import check_table_not_predicted
from loops.study.inputs.results import check_contexts, runs_of
from loops.study.recording.readings import LACKING, WAITING, as_told, derive_again, lies_outside
from loops.study.recording.recoding import codes_of, completed, decoded
from loops.study.result.loading import load
from loops.study.result.result import Result
from loops.study.storage.entries import Outcome, Run
from loops.study.storage.format import is_store
from problems.definition.curves import read_curves
from problems.errors import DataWarning, InputError, listing
from problems.problem import Problem
from problems.tables.curves import read_runs
from problems.tables.decisions import offering
from problems.tables.records import Record
from problems.tables.table import row_list


def read_initial(initial: Any, problem: Problem) -> list[Run]:
    """The runs in a result, a store, a table or a list of dicts."""
    if is_store(initial):
        initial = load(initial)
    if isinstance(initial, list | tuple) and all(isinstance(row, Mapping) for row in initial):
        initial = pd.DataFrame(list(initial), dtype=object)
    if isinstance(initial, Result):
        check_contexts(initial, problem)
        initial = initial._of_runs or initial
    table = initial.history if isinstance(initial, Result) else initial
    if table is None or (isinstance(table, pd.DataFrame) and table.empty):
        return []
    with offering():
        runs, rows = (_from_result if isinstance(initial, Result) else _from_table)(
            initial, problem
        )
    kept = _kept(problem, runs, rows)
    if failed := [rows[at] for at in kept if (came := runs[at].outcome) and came.error]:
        _warn(f"initial: {row_list(failed)} had no full outputs. Such a row counts as failed.")
    runs = [runs[at]._replace(key=key, finished=key, asked=False) for key, at in enumerate(kept)]
    return derive_again(problem, [as_told(problem, run) for run in decoded(problem.space, runs)])


def _from_result(result: Result, problem: Problem) -> tuple[list[Run], list[int]]:
    """The runs, and the number by which the user knows each."""
    runs, names = runs_of(result, problem), [*problem.simulated_names, *problem.curves]
    renewed = derive_again(problem, [as_told(problem, run) for run in runs])
    given = {name for run in renewed for name, x in run.derived.items() if x is not None}
    for came in (run.outcome.outputs for run in runs if run.outcome and run.outcome.outputs):
        given |= problem.curves.keys() & read_curves(came, problem.curves)[0].keys()
    absent = [name for name in names if name not in result.history and name not in given]
    if names and len(absent) == len(names):
        theirs = [*result.problem.output_names, *result.problem.curves.values()]
        raise InputError(
            f"initial has no {listing(absent)}: its outputs are {listing(theirs)}. Use its names, "
            "or leave initial out."
        )
    _tell_of_gaps(absent, [n for n in problem.space.names if n not in result.problem.space.names])
    return runs, result.history.index.tolist()


def _from_table(table: Any, problem: Problem) -> tuple[list[Run], list[int]]:
    check_table_not_predicted(table, problem)
    space, numbers, curves = problem.space, problem.returned_names, problem.curves
    names = [*numbers, *curves]
    optional = [*names, *completed(problem, {})]
    try:
        records = read_runs(table, space, numbers, curves, optional=optional, units=problem.units)
    except InputError as error:
        if not any(f": {name!r}." in str(error) for name in problem.context_names):
            raise
        raise InputError(
            f"{error} A row of initial is one run, and names its scenario's columns and its level. "
            'An export has them with rows="runs" (--rows runs).'
        ) from None
    absent = [name for name in names if not any(name in record.partial for record in records)]
    if len(absent) == len(names) or (records and not records[0].design):
        read_runs(
            table, space, numbers, curves
        )  # a table of something else: this names its columns
        absent = []
    _tell_of_gaps(absent, [n for n in space.names if records and n not in records[0].design])
    wanted, runs = [name for name in names if name not in absent], list[Run]()
    for record in records:
        design = completed(problem, record.design)
        runs.append(Run(len(runs), space.encode_earlier(design), design, _outcome(record, wanted)))
    return runs, [record.row for record in records]


def _tell_of_gaps(outputs: list[str], variables: list[str]) -> None:
    if outputs:
        _warn(f"initial has no {listing(outputs)}. Its rows count for the outputs that they have.")
    if variables:
        _warn(f"initial has no {listing(variables)}. Its rows get the baseline's value.")


def _outcome(record: Record, wanted: Sequence[str]) -> Outcome:
    is_whole = not record.marked_failed and all(name in record.partial for name in wanted)
    if is_whole or str(record.error).startswith((LACKING, WAITING)):
        return Outcome(record.partial)
    return Outcome(record.partial or None, record.error)


def _kept(problem: Problem, runs: Sequence[Run], rows: list[int]) -> list[int]:
    """The places of the runs to keep. The user hears of those that are outside the space."""
    space, codes = problem.space, codes_of(problem.space, runs)
    is_beyond = lies_outside(space, codes)
    is_unlisted = ~is_beyond
    is_unlisted[~is_beyond] = ~space.contains(codes[~is_beyond])
    if outside := np.flatnonzero(is_beyond | is_unlisted).tolist():
        first, cause = runs[outside[0]], "the table of the problem has no such combination"
        for column in np.flatnonzero(first.codes != space.clip(first.codes))[:1].tolist():
            variable = space.variables[column]
            cause = f"{str(first.design.get(variable.name))!r} is no value of {variable!r:.200}"
        message = (
            f"initial: {len(outside)} of {len(runs)} rows are outside the space "
            f"({row_list([rows[place] for place in outside])}). In row {rows[outside[0]]}, {cause}."
        )
        is_pinned = np.isin(space.names, [v.name for v in pinned(space, [r.design for r in runs])])
        if (is_unlisted | np.isnan(codes[:, ~is_pinned]).any(axis=1)).all():
            raise InputError(f"{message} Widen the variables, or leave initial out.")
        _warn(f"{message} They stay off the front, and train the models where they can.")
    return list(np.flatnonzero(~is_unlisted).tolist())


def check_included(
    earlier: Sequence[Run], runs: Sequence[Run], problem: Problem, path: Path
) -> None:
    """Raise InputError unless a store that resumes has the designs of `initial`."""
    space = problem.space
    given, stored = codes_of(space, earlier), codes_of(space, runs)
    # Earlier releases left out the rows that are outside the space.
    if set(space.keys(given[~lies_outside(space, given)])) - set(space.keys(stored)):
        raise InputError(
            f"{path} has begun, and initial has designs that it lacks. "
            "Leave initial out and tell() them, or choose another path."
        )


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=7)
