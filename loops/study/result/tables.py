"""The finished runs as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from loops.study.recording.ledger import Ledger
from problems.definition.outputs import RESERVED_NAMES
from problems.problem import Problem


def history_table(ledger: Ledger, rows: np.ndarray) -> pd.DataFrame:
    """These rows' variables, outputs, `status` and `error`, numbered from 0."""
    problem, history = ledger.problem, ledger.history
    readings = [ledger.readings[row] for row in rows.tolist()]
    outputs = output_table(problem, [reading.outputs for reading in readings])
    table = pd.concat([design_table(ledger, rows), outputs], axis=1)
    status = np.array([reading.status for reading in readings], dtype="U10")
    status[history.outside[rows] & (status != "failed")] = "outside"
    errors = [reading.error for reading in readings]
    for place in np.flatnonzero(history.has_sentinel[rows]):
        status[place], errors[place] = "suspect", "The simulator gave a marker, not a result."
    table["status"], table["error"] = status, pd.Series(errors, dtype=object)
    return table


def output_table(problem: Problem, values: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The outputs that are no curves: the problem's own, and then any others."""
    if problem.curves:
        values = [{k: x for k, x in own.items() if k not in problem.curves} for own in values]
    outputs = pd.DataFrame(values, index=pd.RangeIndex(len(values)))
    extras = [name for name in outputs if name not in problem.output_names]
    outputs = outputs.reindex(columns=[*problem.output_names, *extras])
    taken = {*problem.per_run.space.names, *RESERVED_NAMES}
    for name in taken.intersection(outputs.columns):
        heading = f"output.{name}"
        while heading in outputs or heading in taken:
            heading += "_"
        outputs = outputs.rename(columns={name: heading})
    return outputs


def stacked_curves(
    problem: Problem, outputs: Sequence[Mapping[str, Any]]
) -> dict[str, pd.DataFrame]:
    """Each curve with a row for each of these, numbered from 0, and a column for each point."""
    tables = {}
    for name, curve in problem.curves.items():
        values = np.full((len(outputs), len(curve.index)), np.nan)
        for place, own in enumerate(outputs):
            values[place] = own.get(name, np.nan)
        tables[name] = pd.DataFrame(values, columns=curve.index, copy=False)
    return tables


ESTIMATED = "estimated"  # the status of a row that `with_estimates` has filled in


def at_true_level(problem: Problem, history: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of cheap levels, whatever their status."""
    if (fidelity := problem.fidelity) is None:
        return history
    codes = np.array(list(map(fidelity.variable.code_of, history[fidelity.name])))
    return history[codes == len(fidelity.levels) - 1]


def design_table(ledger: Ledger, rows: np.ndarray) -> pd.DataFrame:
    """These rows' variables, as they were simulated."""
    space = ledger.problem.space
    table = space.frame(np.where(ledger.task.is_held, 0, ledger.history.codes[rows]))
    # The history has a stand-in for a value with no code, which may hide its children too.
    outside = np.flatnonzero(ledger.history.outside[rows])
    uncoded = [place for place in outside if np.isnan(ledger.runs[rows[place]].codes).any()]
    for name in space.names if uncoded else ():
        values = table[name].tolist()
        for place in uncoded:
            values[place] = ledger.runs[rows[place]].design.get(name)
        table[name] = pd.Series(values, dtype=None if len(set(map(type, values))) == 1 else object)
    return table
