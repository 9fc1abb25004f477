"""How a design's runs are laid out over scenarios and fidelities, and put together again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from problems.contexts.fidelity import Fidelity
from problems.contexts.formulas import Bound, OverScenarios
from problems.contexts.reading import Readers
from problems.contexts.scenarios import Scenarios
from problems.definition.aggregation import Rule, aggregate, over_of, rule_of
from problems.definition.curves import Curve
from problems.definition.evaluation import Evaluation
from problems.definition.outputs import Constraint, Output, Scalar, units_of, valid_ranges
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import InputError
from problems.simulators.program import Program


def context_variables(scenarios: Scenarios | None, fidelity: Fidelity | None) -> list[Variable]:
    return [
        *(scenarios.variables() if scenarios else ()),
        *([fidelity.variable] if fidelity else ()),
    ]


class Contexts:
    """A problem's scenarios and fidelity, as the runs that a design needs.

    A run's codes are its design's, and then those of the `variables`: the columns that the
    simulator gets, and the level. A *case* is one setting of those columns, and scenarios that
    differ only in others share it. An output that depends on such other columns has a name of its
    own for each of their settings, such as "bill (price=2)", and every run gives them all.

    Attributes
    ----------
    n_cases, n_levels : the runs of a design at one level; the levels, of which the last is true.
    case_of, weights : (scenarios,).
    costs : (levels,) in runs of the true level.
    withheld : the columns that only formulas read.
    sources, rules : by name, the output that a design's value is taken from, and how.
    """

    def __init__(
        self, scenarios: Scenarios | None, fidelity: Fidelity | None, readers: Readers
    ) -> None:
        self.scenarios, self.fidelity, self.readers = scenarios, fidelity, readers
        self._columns = scenarios.columns if scenarios else {}
        self.weights = scenarios.weights if scenarios else np.ones(1)
        everything = {v.name: v for v in context_variables(scenarios, fidelity)}
        self._codes = {n: list(map(everything[n].encode, x)) for n, x in self._columns.items()}
        self.withheld = tuple(name for name in self._columns if name not in readers.simulated)
        self.variables = tuple(v for name, v in everything.items() if name not in self.withheld)
        first, self.case_of = self._distinct(readers.simulated)
        self.costs = np.array(fidelity.costs) / fidelity.costs[-1] if fidelity else np.ones(1)
        self.n_cases, self.n_levels = len(first), len(self.costs)
        cells = [
            [*(self._codes[name][row] for name in readers.simulated), *[level] * bool(fidelity)]
            for row in first
            for level in range(self.n_levels)
        ]
        self._cells = np.array(cells, dtype=float).reshape(self.n_cases, self.n_levels, -1)
        self._places = {tuple(cell): divmod(i, self.n_levels) for i, cell in enumerate(cells)}
        self.sources: dict[str, str] = {}
        self.rules: dict[str, Rule] = {}
        self._variants: dict[str, tuple[dict[str, dict[str, Any]], np.ndarray]] = {}

    def _distinct(self, columns: Sequence[str]) -> tuple[list[int], np.ndarray]:
        """The first scenario with each setting of these columns, and each scenario's setting."""
        keys = [tuple(self._codes[name][i] for name in columns) for i in range(len(self.weights))]
        distinct = list(dict.fromkeys(keys))
        return list(map(keys.index, distinct)), np.array(list(map(distinct.index, keys)))

    def _settings(self, columns: Sequence[str]) -> tuple[list[dict[str, Any]], np.ndarray]:
        first, which = self._distinct(columns)
        return [{name: self._columns[name][row] for name in columns} for row in first], which

    # From designs to runs

    def join(self, codes: np.ndarray, case: Any, level: Any = -1) -> np.ndarray:
        """The codes of runs. Designs, cases and levels are broadcast against each other."""
        rows, case, level = np.broadcast_arrays(np.arange(len(codes)), case, level)
        return np.hstack([codes[rows.ravel()], self._cells[case.ravel(), level.ravel()]])

    def expand(self, codes: np.ndarray) -> np.ndarray:
        """Every run of these designs at the true level, design by design."""
        cases = np.tile(np.arange(self.n_cases), len(codes))
        return self.join(codes.repeat(self.n_cases, axis=0), cases)

    def split(self, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The runs' designs, cases and levels. The last two are -1 in a context that is gone."""
        width = runs.shape[1] - len(self.variables)
        places = [self._places.get(tuple(cell), (-1, -1)) for cell in runs[:, width:].tolist()]
        case, level = np.array(places, dtype=np.intp).reshape(-1, 2).T
        return runs[:, :width], case, level

    def cost(self, runs: np.ndarray) -> np.ndarray:
        """Of each run, in runs of the true level. A level that is gone counts as that."""
        if not self.fidelity:
            return np.ones(len(runs))
        return np.asarray(self.costs[np.nan_to_num(runs[:, -1], nan=-1).astype(np.intp)])

    def values(self, case: int, level: int = -1) -> dict[str, Any]:
        """What the simulator gets beside a design."""
        cell = self._cells[case, level][None]
        return Space(self.variables).decode(cell)[0] if self.variables else {}

    # From runs to designs

    def run_names(self, name: str) -> list[str]:
        """The outputs of a run that are behind this output of a design."""
        return list(self._variants[self.sources[name]][0])

    def by_scenario(self, name: str, values: Mapping[str, Any]) -> np.ndarray:
        """(..., scenarios) an output, from the `run_names` with their values as (..., cases)."""
        variants, which = self._variants[self.sources[name]]
        return np.stack([values[own] for own in variants], axis=-1)[..., self.case_of, which]

    def combine(self, name: str, values: Mapping[str, Any]) -> np.ndarray:
        """(...) an output over the scenarios, in the user's sign. See `by_scenario`."""
        return aggregate(self.by_scenario(name, values), self.rules[name], self.weights)

    def gather(self, runs: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
        """(cases,) for each of the `run_names`, from the outputs in each case. NaN if lacking."""
        names = (name for variants, _ in self._variants.values() for name in variants)
        return {name: np.array([run.get(name, np.nan) for run in runs], float) for name in names}

    def outputs(self, runs: Sequence[Mapping[str, Any]], curves: Sequence[str]) -> dict[str, Any]:
        """A design's outputs, as far as all its cases give them. A curve is the mean one."""
        values, found = self.gather(runs), dict[str, Any]()
        if self.n_cases == 1:  # with the outputs that nobody declared
            found = {name: x for name, x in runs[0].items() if name not in values}
        for name in self.sources:
            if np.isfinite(value := float(self.combine(name, values))):
                found[name] = value
        for name in (name for name in curves if all(name in run for run in runs)):
            each = np.column_stack([run[name] for run in runs])[:, self.case_of]
            mean = aggregate(each, "mean", self.weights)
            found[name] = pd.Series(mean, runs[0][name].index, name=name)
        return found

    # Setting up. Only `Problem` calls these, in this order.

    def run_outputs(self, problem: Evaluation, simulate: Any) -> list[Curve | Output]:
        """What one run gives, from the problem's outputs as they were declared."""
        program = simulate if isinstance(simulate, Program) and simulate.deferred else None
        units, valid, found = units_of(problem.scalars), valid_ranges(problem.scalars), []
        for name in problem.output_names:
            columns = [x for x in self.readers.by_output.get(name, ()) if x in self.withheld]
            settings, which = self._settings(columns)
            variants = {_variant_name(name, given): given for given in settings}
            if len(variants) < len(settings):  # as from 1 and "1"
                variants = {f"{name} ({given})": given for given in settings}
            self._variants[name] = variants, which
            exact = problem.formulas.get(name)
            formula: Any = exact.formula if exact else problem.reductions.get(name)
            helper = program if columns and not exact else None
            vectorized = bool(exact and exact.vectorized)
            is_computed = formula is not None or (program and name in program.deferred)
            for own, given in variants.items():
                is_compared = name in problem.compared
                bound = Bound(name, formula, given, not exact, vectorized, helper, is_compared)
                options: Any = {"valid": valid.get(name), "unit": units.get(name)}
                if is_computed:
                    options |= {"formula": bound, "vectorized": vectorized}
                found.append(Output(own, **options))
        return [*found, *problem.curves.values()]

    def over_scenarios(self, item: Scalar, problem: Evaluation) -> Any:
        """An output as one of a design. Objectives come first.

        A constraint on an objective that is taken in another way gets a name of its own.
        """
        source, rule, exact = item.name, rule_of(item), problem.formulas.get(item.name)
        read = self.readers.by_output.get(source, [])
        columns = [name for name in read if name in self._columns]
        settings, which = self._settings(columns)
        varies = len(settings) > 1 or (self.n_cases > 1 and source not in self.readers.exact)
        if isinstance(item, Constraint) and varies and self.rules.get(source, rule) != rule:
            over = over_of(item)
            name = f"{source}_{over if isinstance(over, str) else f'p{100 * over:g}'}"
            if name in (*problem.output_names, *problem.curves, *self._columns):
                raise InputError(f"The limit on {source!r} needs the name {name!r}. Rename that.")
            formula = exact.formula if exact else problem.reductions.get(source)
            item = replace(item, name=name, formula=formula)
        self.sources[item.name] = source
        rule = self.rules.setdefault(item.name, rule)
        if not (exact and read and item.formula):
            return item
        true = {self.fidelity.name: self.fidelity.levels[-1]} if self.fidelity else {}
        settings, weights = [given | true for given in settings], tuple(self.weights)
        formula = OverScenarios(exact, settings, tuple(which), rule, weights)
        return replace(item, formula=formula, vectorized=exact.vectorized)


def _variant_name(name: str, given: Mapping[str, Any]) -> str:
    """It depends on the values alone, so that it lasts when scenarios are added or renamed."""
    parts = [f"{key}={str(value).removesuffix('.0')}" for key, value in given.items()]
    return f"{name} ({', '.join(parts)})" if given else name
