"""From a ledger to a `Result`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from loops.study.recording.ledger import Ledger
from loops.study.recording.view import View
from loops.study.result.combined import combine_runs
from loops.study.result.estimates import estimated_front
from loops.study.result.result import Result
from loops.study.result.suspects import find_suspects
from loops.study.result.tables import history_table, stacked_curves
from surrogates.layer.settings import Modelling

_MODEL_LOG_COLUMNS = ["simulations", "output", "surrogate", "nrmse", "note"]


def build_result(
    view: View,
    model_log: list[dict[str, Any]],
    *,
    stop_reason: str | None,
    completeness: float | None,
    completeness_range: Any = None,
    surrogate: Any = None,
    modelling: Modelling | None = None,
    **facts: Any,
) -> Result:
    """A snapshot of the finished rows. `completeness` is the loop's, which trusts every failure."""
    problem, ledger, history = view.problem, view.ledger, view.history
    finished, unknown = np.flatnonzero(~ledger.history.pending), len(ledger.doubts().unknown)
    runs = history_table(ledger, finished)
    is_other = ~view.keeps(ledger.history.codes[finished])
    runs.loc[is_other & runs["status"].isin(["ok", "incomplete"]), "status"] = "outside"
    suspects = find_suspects(ledger)
    of_runs = Result(
        problem=ledger.problem,
        front=runs.iloc[:0, :-2],
        history=runs,
        curves=stacked_curves(problem, [ledger.readings[row].outputs for row in finished.tolist()]),
        n_evaluations=ledger.history.n_evaluations - ledger.history.n_pending,
        n_initial=ledger.history.n_initial,
        n_pending=ledger.history.n_pending,
        n_unknown=unknown,
        stop_reason="failures" if unknown and stop_reason == "exhausted" else stop_reason,
        completeness=discounted(completeness, ledger, unknown),
        completeness_range=discounted_range(completeness_range, ledger, unknown),
        model_log=pd.DataFrame(model_log, columns=_MODEL_LOG_COLUMNS),
        fixed=view.fixed,
        _doubted={int(np.searchsorted(finished, row)): why for row, why in suspects.items()},
        _pinned={i: ledger.runs[r].pinned for i, r in enumerate(finished) if ledger.runs[r].pinned},
        _records=tuple(map(tuple, ledger.records)),
        _surrogate=surrogate,
        _modelling=modelling,
        **facts,
    )
    result, rows = _of_designs(view, finished, of_runs) if view.contexts else (of_runs, finished)
    # Only the true level's rows are in the loop's history.
    table, rows = result.history[rows >= 0], rows[rows >= 0]
    if problem.noisy and problem.objectives:
        front = estimated_front(problem, history, rows, table, surrogate, modelling)
    else:
        front = table.iloc[np.searchsorted(rows, history.front_rows()), :-2]
    front = front.sort_values(problem.objective_names, ascending=(problem.signs > 0).tolist())
    return replace(result, front=front, baseline=_baseline(view, rows, table))


def _of_designs(view: View, finished: np.ndarray, of_runs: Result) -> tuple[Result, np.ndarray]:
    """A result with a row for each design and level, and their rows in the view's history."""
    found, costs = combine_runs(view, finished, of_runs.history), view.ledger.costs(finished)
    costs[: of_runs.n_initial] = 0
    doubted = {
        int(row): reason
        for run, reason in of_runs._doubted.items()
        for row in np.flatnonzero((found.runs == run).any(axis=1))
    }
    is_initial = ((found.runs >= 0) & (found.runs < of_runs.n_initial)).any(axis=1)
    return replace(
        of_runs,
        problem=view.problem,
        history=found.table,
        curves=found.curves,
        n_initial=int(is_initial.sum()),
        _doubted=doubted,
        _pinned={},
        _of_runs=of_runs,
        _run_rows=found.runs,
        _run_costs=costs,
    ), found.sources


def discounted(completeness: float | None, ledger: Ledger, unknown: int) -> float | None:
    """Allow for unknown designs, each as likely to be on the front as a simulated one."""
    if completeness is None or not unknown:
        return completeness
    known = int(ledger.history.ok.sum())
    return (
        min(completeness * known / (known + unknown * completeness / 100), 99.0) if known else None
    )


def discounted_range(bounds: Any, ledger: Ledger, unknown: int) -> tuple[float, float] | None:
    low, high = (discounted(bound, ledger, unknown) for bound in bounds or (None, None))
    return None if low is None or high is None else (low, high)


def _baseline(view: View, rows: np.ndarray, table: pd.DataFrame) -> pd.Series | None:
    problem, history = view.problem, view.history
    if not len(codes := view.baseline()):
        return None
    is_it = (history.codes[rows] == np.where(view.task.is_held, 0, codes)).all(axis=1)
    found = table[is_it & history.ok[rows]]
    if found.empty:
        return None
    row = found.iloc[0].copy()
    for name in problem.simulated_names if problem.noisy else ():
        row[name] = found[name].mean()
    return row
