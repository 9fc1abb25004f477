"""The data of the report's linked view: every design once, column by column."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.decisions.designs import simulated_designs
from experiments.decisions.payback import Payback
from experiments.decisions.saving import quickest_payback, savings_of
from experiments.reporting import findings, views
from experiments.reporting.columns import Column, main_columns, output_column, variable_column
from experiments.reporting.numbers import decimals_for
from experiments.reporting.plots import style
from experiments.reporting.web.charts import finite
from loops import Result
from problems.definition.outputs import RESERVED_NAMES
from problems.tables.table import FORMULA_START

_NO_RESULT = ("failed", "suspect", "cheap")
_JUDGED = ("infeasible", "mean", "predicted")  # the kinds that may break a limit
_OUTPUTS = ("objective", "constraint")
# Other runs are darker than in a picture, since those that are filtered out are pale.
_OWN_COLOURS = {"baseline": style.BASELINE, "knee": style.KNEE, "limit": style.LIMIT}
_OWN_COLOURS |= {"mean": style.BASELINE}
_OWN_COLOURS |= dict.fromkeys(("dominated", "single run"), "#8f9aa5")
_PAYBACK_TITLES = {"extra_cost": "extra cost", "yearly_saving": "yearly saving"}


class Designs:
    """The front, the other runs and the predicted front in one table.

    A design's place in it is not its `row` of the history: estimates and predictions have places
    of their own. `baseline`, `knee` and `quickest` are places, and `breaches` says by place which
    limits a design breaks. A noisy design off the front that is pointed out is of the kind `mean`.
    """

    def __init__(self, result: Result, terms: Payback | None, predicted: pd.DataFrame | None):
        self.result = result
        parts = dict(reversed(views.kinds_of_rows(result).items()))
        baseline = None if result.baseline is None else result.baseline.name
        quickest, _ = quickest_payback(result, terms) or (None, None)
        pointed_out = {row for row in (baseline, quickest) if row is not None}
        if result.problem.noisy and (rows := pointed_out - {*result.front.index}):
            parts["mean"] = simulated_designs(result).loc[sorted(rows)]
        if predicted is not None and len(predicted):
            parts["predicted"] = predicted
        self.kinds = np.repeat(np.array(list(parts), dtype=object), list(map(len, parts.values())))
        self.rows = [
            None if kind == "predicted" else int(row) for kind in parts for row in parts[kind].index
        ]
        self.knee = self._place(views.knee_row(result))
        self.baseline, self.quickest = self._place(baseline), self._place(quickest)
        doubts = self._take_doubts(parts)
        self.table = pd.concat([result.history.iloc[:0], *parts.values()], ignore_index=True)
        self._judged = self.table[np.isin(self.kinds, _JUDGED)]
        self.breaches = findings.breach_texts(result, self._judged)
        self.columns = main_columns(result.problem, self.table)
        if fidelity := result.problem.fidelity:
            self.columns.append(variable_column(fidelity.variable, self.table[fidelity.name]))
        self.columns += [*self._savings(terms), *doubts, *self._extras()]
        for column in self.columns:
            for place in self.errors_of(column):
                self.columns[place].decimals = decimals_for(column.values)

    def errors_of(self, column: Column) -> list[int]:
        """Which columns hold an output's standard error and its predictions' deviation."""
        names = (f"{column.name}_se", f"{column.name}_std")
        return [
            place
            for place, other in enumerate(self.columns if column.role in _OUTPUTS else ())
            if other.role == "doubt" and other.name in names
        ]

    def _place(self, row: Any) -> int | None:
        places = (at for at, own in enumerate(self.rows) if own == row and row is not None)
        kinds = ("front", "mean") if self.result.problem.noisy else views.KINDS
        return next((at for at in places if self.kinds[at] in kinds), None)

    def broken(self, column: Column) -> list[int]:
        """The places at which an output is beyond its limits."""
        own = views.constraints_on(self.result.problem, column.name) if column.rule else []
        is_broken = sum(item.violation(self._judged[item.name]) for item in own) > 0
        return self._judged.index[is_broken].tolist() if own else []

    def _take_doubts(self, parts: dict[str, pd.DataFrame]) -> list[Column]:
        """Take out what estimates and predictions add, since an extra output may share a name."""
        problem, doubts = self.result.problem, []
        units = views.with_errors(problem.units)
        sources = {"front": self.result.front if problem.noisy else None}
        sources |= {"predicted": parts.get("predicted")}
        for kind, source in sources.items():
            if source is None or kind not in parts:
                continue
            own = {*problem.space.names, *problem.output_names}
            own -= {views.predicted_name(self.result, "probability")} if kind != "front" else set()
            names = [name for name in source if name not in own]
            for name in names:
                cells = source[name].set_axis(np.flatnonzero(self.kinds == kind))
                cells = cells.map({True: "yes", False: "no"}) if cells.dtype == bool else cells
                column = output_column(cells.reindex(range(len(self.kinds))), "extra")
                column.role, column.unit = "doubt", units.get(name, "")
                column.decimals = 2 if name.rstrip("_") == "probability" else None
                doubts.append(column)
            parts[kind] = parts[kind].drop(columns=names)
        return doubts

    def _savings(self, terms: Payback | None) -> list[Column]:
        if self.baseline is None:
            return []
        has_result = ~np.isin(self.kinds, _NO_RESULT)
        columns = []
        for item in savings_of(self.result, self.table, terms):
            role = "saving" if item.of else "money"
            column = Column(item.name, role, np.where(has_result, item.values, np.nan), item.unit)
            name = item.name.rstrip("_")
            if name == f"{item.of}_saving_percent":
                column.title, column.decimals = f"{item.of} saving [%]", 1
            elif name == "payback_years":
                column.title, column.decimals, column.role = "payback [years]", 1, "payback"
            elif item.of is None:
                column.title = views.label(_PAYBACK_TITLES[name], item.unit)
            columns.append(column)
        return columns

    def _extras(self) -> list[Column]:
        problem = self.result.problem
        taken = {
            *problem.space.names,
            *problem.output_names,
            *RESERVED_NAMES,
            *problem.context_names,
        }
        return [
            output_column(self.table[name], "extra", problem.units.get(name, ""))
            for name in self.table
            if name not in taken
        ]

    def data(self) -> dict[str, Any]:
        """What the page's script needs."""
        result = self.result
        errors = self.table["error"]
        notes = {int(at): str(text) for at, text in errors[errors.notna()].items() if text}
        reasons = result.suspects["reason"].to_dict()
        notes |= {at: f"Suspect: {reasons[r]}" for at, r in enumerate(self.rows) if r in reasons}
        return {
            "name": result.problem.name or "study",
            "columns": [self._column_data(column) for column in self.columns],
            "rows": self.rows,
            "kinds": self.kinds.tolist(),
            "statuses": self.table["status"].fillna("ok").tolist(),
            "notes": notes,
            "breaches": self.breaches,
            "suspects": [at for at, row in enumerate(self.rows) if row in reasons],
            "baseline": self.baseline,
            "knee": self.knee,
            "kneeWord": views.knee_word(result),
            "hasScenarios": result.problem.scenarios is not None,
            "isNoisy": result.problem.noisy,
            "meanings": views.KINDS,
            "colours": style.KIND_COLOURS | _OWN_COLOURS,
            "palette": style.COLOURS,
            "formulaStart": FORMULA_START.pattern,
        }

    def _column_data(self, column: Column) -> dict[str, Any]:
        goals = {item.name: views.goal(item) for item in self.result.problem.objectives}
        is_absent = np.zeros(0) if column.is_absent is None else column.is_absent
        return {
            "name": column.name,
            "label": column.label,
            "unit": column.unit if views.reads_back(column.name, column.unit) else "",
            "role": column.role if column.title or column.role != "saving" else "unshown",
            "goal": goals.get(column.name) if column.role == "objective" else None,
            "values": finite(column.values),
            "texts": column.texts(),
            "options": column.options,
            "absent": np.flatnonzero(is_absent).tolist(),
            "isWhole": column.is_whole,
            "isLog": column.is_log,
            "errors": self.errors_of(column),
            "limits": column.limits,
            "rule": column.rule,
            "broken": self.broken(column),
        }
