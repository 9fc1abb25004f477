"""A table's columns as an axis or a cell shows them."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from experiments.reporting.findings import limit_text
from experiments.reporting.numbers import column_texts
from experiments.reporting.views import constraints_on, label, limits_on, taken_label
from problems import Problem
from problems.definition.variables import Choice, Variable, is_number

ABSENT = "absent"


@dataclass
class Column:
    """Numbers or, if there are `options`, places in that list. NaN where a row has no value.

    `role` is objective, constraint, variable, extra, saving, money, payback or doubt.
    `is_absent` marks the rows in which a conditional variable does not exist. A constrained output
    has its `limits`, and the same as text in `rule`.
    """

    name: str
    role: str
    values: np.ndarray
    unit: str = ""
    options: list[str] = field(default_factory=list)
    is_absent: np.ndarray | None = None
    is_log: bool = False
    title: str = ""
    decimals: int | None = None
    limits: list[float] = field(default_factory=list)
    rule: str = ""

    @property
    def label(self) -> str:
        return self.title or label(self.name, self.unit)

    @property
    def is_whole(self) -> bool:
        known = self.values[np.isfinite(self.values)]
        return bool((known == np.rint(known)).all())

    def near_limits(self) -> list[float]:
        """The limits that an axis can take in without squeezing the values to under a third."""
        known = self.values[np.isfinite(self.values)]
        if not len(known):
            return []
        reach = np.ptp(known) or math.inf
        return [x for x in self.limits if known.min() - reach <= x <= known.max() + reach]

    def texts(self) -> list[str]:
        if not self.options:
            never = "never" if self.role == "payback" else "inf"
            texts = column_texts(self.values, self.decimals)
            return [never if text == "inf" else text for text in texts]
        return ["" if math.isnan(place) else self.options[int(place)] for place in self.values]


def output_column(cells: pd.Series, role: str, unit: str = "") -> Column:
    """Numbers if all cells are, and else the texts that occur."""
    known = cells.dropna()
    is_numeric = cells.dtype.kind in "iuf" or all(
        is_number(cell) or isinstance(cell, float) for cell in known
    )
    if is_numeric or role != "extra":
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        return Column(str(cells.name), role, values, unit)
    places, options = pd.factorize(cells.map(str, na_action="ignore"), sort=True)
    return Column(str(cells.name), role, np.where(places < 0, np.nan, places), unit, list(options))


def variable_column(variable: Variable, cells: pd.Series) -> Column:
    options = getattr(variable, "values", ())
    has_none = any(option is None for option in options)
    is_absent = cells.isna().to_numpy() & (not has_none)
    column = Column(variable.name, "variable", np.full(len(cells), np.nan), is_absent=is_absent)
    known = cells[~is_absent].tolist()
    if not isinstance(variable, Choice) and all(map(is_number, [*options, *known])):
        column.values[~is_absent] = known
        column.is_log = getattr(variable, "log", False) and min(known, default=0) > 0
        return column
    # A row may have an option that was removed since.
    column.options = list(map(str, options))
    for row, cell in zip(np.flatnonzero(~is_absent), known, strict=True):
        place = _place(variable, cell) if options else math.nan
        if math.isnan(place):
            column.options += [] if str(cell) in column.options else [str(cell)]
            place = column.options.index(str(cell))
        column.values[row] = place
    return column


def _place(variable: Variable, cell: object) -> float:
    cell = None if isinstance(cell, float) and math.isnan(cell) else cell
    place = variable.encode_earlier(cell)
    return place if place.is_integer() and 0 <= place < (variable.levels or 0) else math.nan


def main_columns(problem: Problem, table: pd.DataFrame) -> list[Column]:
    """The objectives, the constraints and the variables."""
    # An exact equality varies only by rounding, which an axis would magnify.
    exact = {c.name for c in problem.constraints if c.target is not None and not c.tolerance}
    roles = {name: "constraint" for name in problem.output_names if name not in exact}
    roles |= dict.fromkeys(problem.objective_names, "objective")
    outputs = [
        output_column(table[name], roles[name], problem.units.get(name, ""))
        for name in problem.output_names
        if name in roles
    ]
    for column in outputs:
        column.title = taken_label(problem, column.name) if problem.scenarios else ""
        column.limits = limits_on(problem, column.name)
        rules = (limit_text(item, short=True) for item in constraints_on(problem, column.name))
        column.rule = ", ".join(rules)
    return outputs + [variable_column(item, table[item.name]) for item in problem.variables]
