"""The predicted front as a table in the user's terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from loops.core.guide.emulation import guide_model
from loops.core.guide.runs import Guide
from loops.core.history import INCOMPLETE, History
from loops.core.holding import Holding
from loops.core.state import State
from loops.core.task import Task
from loops.core.threads import one_thread
from loops.study.result.estimates import unused_name
from loops.study.result.forecast import forecast_front
from loops.study.result.tables import ESTIMATED, at_true_level
from problems.errors import InputError
from problems.problem import Problem
from surrogates.layer.settings import Modelling

_LEAST_RESULTS = 8


def predicted_front(
    problem: Problem,
    table: pd.DataFrame,
    surrogate: Any,
    seed: int,
    guide: Guide | None,
    modelling: Modelling | None,
    fixed: Mapping[str, Any],
) -> pd.DataFrame:
    """See `Result.predicted_front`. `table` is the result's history."""
    table = at_true_level(problem, table)
    if (
        count := int(table["status"].isin(["ok", "outside"] if fixed else ["ok"]).sum())
    ) < _LEAST_RESULTS:
        kind = "complete designs" if problem.contexts else "simulations"
        raise InputError(
            f"A predicted front needs {_LEAST_RESULTS} {kind} that succeeded, and there are "
            f"{count}. Run more."
        )
    _check_constraints(problem, table)
    history = history_of(Task(problem), problem.output_names, table)
    holding = Holding(history.task, fixed)
    history = holding.history(history) if fixed else history
    state = State(history.task, history, np.random.default_rng(seed), surrogate)
    state.guide, state.modelling = guide_model(guide, history.task), modelling
    with one_thread():
        found = forecast_front(state)
    codes = holding.whole(found.codes)
    front, exact = problem.space.frame(codes), problem.formula_columns(codes)
    taken = pd.DataFrame(columns=[*front, *problem.output_names])
    for name in problem.output_names:
        mean, deviation = (exact[name], 0.0) if name in exact else found.outputs[name]
        front[name], front[unused_name(f"{name}_std", taken)] = mean, deviation
    front[unused_name("probability", front)] = found.probability
    front[unused_name("simulated", front)] = found.rows >= 0
    ascending = (problem.signs > 0).tolist()
    return front.sort_values(problem.objective_names, ascending=ascending, ignore_index=True)


def _check_constraints(problem: Problem, table: pd.DataFrame) -> None:
    """A lost formula can be learnt from its values, unless allowed designs all have the same."""
    for constraint in problem.constraints:
        if constraint.name in problem.lost_formulas and (
            constraint.equals is not None or table[constraint.name].nunique() < 2
        ):
            raise InputError(
                f"The constraint {constraint.name!r} is a Python function, which a store does not "
                "hold, and predicted designs might break it. Open the store with its problem: "
                "Study(problem, store=...).result(), or fewruns run PROBLEM --predicted."
            )


def history_of(
    task: Task,
    outputs: Sequence[str],
    table: pd.DataFrame,
    curves: Mapping[str, pd.DataFrame] | None = None,
) -> History:
    """A result's `history` and `curves` as a loop sees them: successes, estimates, failures."""
    space, history = task.space, History(task)
    known = table[table["status"].isin(["ok", "outside"])]
    records = known.to_dict("records")
    for name, own in (curves or {}).items():
        for record, values in zip(records, own.loc[known.index].to_numpy(), strict=True):
            record[name] = values
    codes = np.array([space.encode_earlier(record) for record in records]).reshape(-1, len(space))
    is_whole = np.isfinite(codes).all(axis=1)
    is_whole &= known[list(outputs)].notna().all(axis=1).to_numpy()
    rows = history.append(codes[is_whole], ~space.contains(codes[is_whole]))
    for row, index in zip(rows, np.flatnonzero(is_whole), strict=True):
        history.finish(row, records[index])
    estimated = table[table["status"] == ESTIMATED].to_dict("records")
    codes = np.array([space.encode_earlier(record) for record in estimated]).reshape(-1, len(space))
    for row, record in zip(history.append(codes, ~space.contains(codes)), estimated, strict=True):
        history.finish(row, {n: record[n] for n in outputs if pd.notna(record[n])}, INCOMPLETE)
    failed = table[table["status"].isin(["failed", "suspect"])].to_dict("records")
    codes = np.array([space.encode_earlier(record) for record in failed]).reshape(-1, len(space))
    for row in history.append(codes[space.contains(codes)]):
        history.finish(row, None)
    return history
