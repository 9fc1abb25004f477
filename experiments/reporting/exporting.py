"""A result as a sheet."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.decisions.designs import unused
from experiments.decisions.payback import Payback, Yearly
from experiments.decisions.saving import savings_of
from experiments.files import write_table
from experiments.reporting import views
from experiments.reporting.findings import breach_texts
from loops import Result
from problems import InputError
from problems.definition.outputs import units_of
from problems.errors import check_among, strict_options
from problems.tables.curves import headings
from problems.tables.grid import split_prefix

ROWS = ("front", "history", "predicted", "runs", "scenarios")
_WORKBOOK_COLUMNS = 16_384


@strict_options
def export(
    result: Result,
    path: str | os.PathLike[str],
    *,
    rows: str = "front",
    design_explorer: bool = False,
    units: bool | None = None,
    numbered: bool = False,
    savings: bool = False,
    cost: str | None = None,
    yearly_cost: Yearly = None,
    yearly_saving: Yearly = None,
    curves: bool = True,
) -> Path:
    """Write a result as CSV, TSV or xlsx, by the path's ending, and return the path.

    Text that a spreadsheet would run as a formula stays text. If some rows are among the result's
    `suspects`, a column `suspect` marks them. If some are infeasible, a column `broken_limits`
    says which limits they break. A store or an input is never replaced.

    Parameters
    ----------
    result, path : a `Result`, and the file to write.
    rows : the "front", the whole "history", or the "predicted" front. A predicted output is headed
        `NAME_predicted`, so that nothing reads it back as a result. A problem without objectives
        has no front, and gives its history. With scenarios or a fidelity, "runs" has each
        simulation, and "scenarios" the front as `result.by_scenario()` gives it.
    design_explorer : name the columns `in:...` and `out:...`, and keep only runs that succeeded.
    units : a heading has the unit that `unit=` gave, as in `cost [EUR]`. True adds the units that
        came from a table or a simulator, and False leaves all out.
    numbered : add each run's `row` and, to the history, `on_front`.
    savings : add the columns of `savings`. Its options `cost`, `yearly_cost` and `yearly_saving`
        do so too, with the payback.
    curves : add a column for each point of each curve, headed like `gas_1`. Design Explorer and
        the front of a noisy problem get none.

    Returns
    -------
    The path.

    >>> import loops, problems, tempfile
    >>> result = loops.optimize(problems.get("plant"), loop="random", budget=5, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "cost [EUR/a]" in export(result, f"{folder}/front.csv").read_text()
    True
    """
    check_among("rows", rows, ROWS)
    if rows == "runs" and result._of_runs and (savings or cost or yearly_cost or yearly_saving):
        raise InputError('A single run has no savings. Export rows="scenarios" or "history".')
    if rows == "runs":
        result, rows = result._of_runs or result, "history"
    problem = result.problem
    rows = "history" if rows == "front" and not problem.objectives else rows
    terms = Payback.of(problem, cost=cost, yearly_cost=yearly_cost, yearly_saving=yearly_saving)
    known = problem.units if units else units_of([*problem.scalars, *problem.curves.values()])
    known = views.with_errors(known)
    if rows == "scenarios":
        table = _by_scenario(result, {} if units is False else known)
        return write_table(table, path, result._inputs)
    table = result.predicted_front() if rows == "predicted" else getattr(result, rows)
    added = savings_of(result, table, terms) if savings or terms else []
    if rows == "history":
        added = [item._replace(values=item.values[table["status"] == "ok"]) for item in added]
    table = table.assign(**{item.name: item.values for item in added})
    known |= {item.name: item.unit for item in added}
    outputs = list(problem.output_names)
    outputs += [item.name for item in added]
    if problem.noisy and rows == "front":  # these show that its values are estimates
        outputs += [name for name in result.front if name not in (*problem.space.names, *outputs)]
    if rows != "predicted" and (is_suspect := table.index.isin(result.suspects.index)).any():
        table = table.assign(**{unused("suspect", table): is_suspect})
    if rows == "history" and (broken := breach_texts(result, table[table["status"] == "ok"])):
        table = table.assign(**{unused("broken_limits", table): pd.Series(broken, dtype=object)})
    names = {name: name for name in table}
    if rows == "predicted":
        names |= {name: unused(f"{name}_predicted", table) for name in outputs}
    if design_explorer:
        if rows == "history":
            table = table[table["status"] == "ok"]
        marks = dict.fromkeys(problem.space.names, "in") | dict.fromkeys(outputs, "out")
        marks |= {views.predicted_name(result, "probability"): "out"} if rows == "predicted" else {}
        table = table[list(marks)]
        names = {name: f"{mark}:{split_prefix(names[name])[1]}" for name, mark in marks.items()}
    elif numbered and rows != "predicted":
        table = _numbered(result, table, rows)
    if units is not False:
        names = {name: _headed(text, known.get(name)) for name, text in names.items()}
    if len(set(names.values())) < len(names):
        raise InputError("With their units, two columns have one heading. Set units=False.")
    table = table.rename(columns=names)
    if (
        curves
        and not design_explorer
        and (rows == "history" or (rows == "front" and not problem.noisy))
    ):
        table = _with_curves(result, table, {} if units is False else known, path)
    return write_table(table, path, result._inputs)


def _by_scenario(result: Result, units: Mapping[str, Any]) -> pd.DataFrame:
    """With each design's variables after its number."""
    table, problem = result.by_scenario(), result.problem
    designs = result.history.loc[table["design"], list(problem.space.names)]
    designs = designs.rename(columns={name: unused(name, table) for name in designs})
    table = pd.concat([table.iloc[:, :1], designs.set_axis(table.index), table.iloc[:, 1:]], axis=1)
    units = {f"{name}_saving": units.get(name) for name in problem.objective_names} | dict(units)
    return table.rename(columns={name: _headed(name, units.get(name)) for name in table})


def _with_curves(
    result: Result, table: pd.DataFrame, units: Mapping[str, Any], path: str | os.PathLike[str]
) -> pd.DataFrame:
    for name, values in result.curves.items():
        texts = [_headed(text, units.get(name)) for text in headings(result.problem.curves[name])]
        table = pd.concat([table, values.loc[table.index].set_axis(texts, axis=1)], axis=1)
    remedy = "leave the curves out with curves=False (--no-curves)"
    if len(twice := table.columns[table.columns.duplicated()]):
        raise InputError(
            f"A curve's point is headed {twice[0]!r}, as another column is. Rename one, "
            f"or {remedy}."
        )
    if table.shape[1] > _WORKBOOK_COLUMNS and os.fspath(path).lower().endswith(".xlsx"):
        raise InputError(
            f"A workbook cannot hold {table.shape[1]:,} columns. Write CSV, or {remedy}."
        )
    return table


def _numbered(result: Result, table: pd.DataFrame, rows: str) -> pd.DataFrame:
    marks = {unused("row", table): table.index}
    if rows == "history":
        marks[unused("on_front", table)] = table.index.isin(result.front.index)
    return pd.concat([pd.DataFrame(marks, index=table.index), table], axis=1)


def _headed(name: str, unit: str | None) -> str:
    return views.label(name, unit) if views.reads_back(name, unit) else name
