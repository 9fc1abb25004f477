"""The history of a study with scenarios or a fidelity: a row for each design and level."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from loops.study.recording.designs import Designs
from loops.study.recording.ledger import shown
from loops.study.recording.readings import formula_values
from loops.study.recording.view import View
from loops.study.result.tables import output_table, stacked_curves


class Combined(NamedTuple):
    """The rows that have a finished run, in the order of their first runs."""

    table: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    runs: np.ndarray  # (rows, cases) each one's row in the table of runs, or -1
    sources: np.ndarray  # (rows,) its row in the view's history, or -1 at a cheap level


def combine_runs(view: View, finished: np.ndarray, runs: pd.DataFrame) -> Combined:
    """`runs` is the table of the ledger's `finished` rows."""
    problem, ledger, contexts = view.problem, view.ledger, view.contexts
    assert contexts and view.designs
    view.designs.update()
    places = np.full(len(ledger.runs) + 1, -1)  # the last entry serves the row -1
    places[finished] = np.arange(len(finished))
    levels = [*(Designs(problem, ledger, i) for i in range(contexts.n_levels - 1)), view.designs]
    found = sorted(
        (own[own >= 0].min(), level, row)
        for level, designs in enumerate(levels)
        for row, own in enumerate(designs.runs)
        if (places[own] >= 0).any()
    )
    cells = np.array([places[levels[level].runs[row]] for _, level, row in found], dtype=np.intp)
    cells = cells.reshape(-1, contexts.n_cases)
    outputs = [levels[level].outputs[row] for _, level, row in found]
    is_true = np.array([level == contexts.n_levels - 1 for _, level, _ in found], dtype=bool)
    some = cells.max(axis=1)
    codes = np.array([ledger.runs[row].codes for row in finished[some]])
    codes = codes.reshape(-1, len(ledger.problem.space))[:, : len(problem.space)]
    exact = formula_values(problem, codes)  # an incomplete design has these too
    outputs = [
        x | own if true else own for x, own, true in zip(exact, outputs, is_true, strict=True)
    ]
    names = [*problem.space.names, *([problem.fidelity.name] if problem.fidelity else [])]
    inputs = runs[names].iloc[some].reset_index(drop=True)
    table = pd.concat([inputs, output_table(problem, outputs)], axis=1)
    said = runs[["status", "error", *contexts.readers.simulated]].to_dict("records")
    verdicts = [
        _verdict([said[run] for run in own if run >= 0], contexts.n_cases, true)
        for own, true in zip(cells.tolist(), is_true, strict=True)
    ]
    table["status"] = np.array([status for status, _ in verdicts], dtype="U10")
    table["error"] = pd.Series([error for _, error in verdicts], dtype=object)
    sources = np.where(is_true, np.array([row for *_, row in found], dtype=np.intp), -1)
    return Combined(table, stacked_curves(problem, outputs), cells, sources)


def _verdict(runs: list[dict[Any, Any]], n_cases: int, is_true: bool) -> tuple[str, str | None]:
    """A design's status and error, from those of its finished runs."""
    for status in ("failed", "suspect", "incomplete"):
        for run in (run for run in runs if run["status"] == status):
            case = shown({name: x for name, x in run.items() if name not in ("status", "error")})
            return status, f"With {case}: {run['error']}" if n_cases > 1 else run["error"]
    if not is_true:
        return "cheap", None
    if len(runs) < n_cases:
        return "incomplete", f"It has {len(runs)} of the {n_cases} runs that its scenarios need."
    return runs[0]["status"], None
