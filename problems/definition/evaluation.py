"""Where each output of a problem comes from: a simulation, a formula of one, or of the design."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.curves import Curve, read_curves
from problems.definition.formulas import apply_formulas
from problems.definition.outputs import Constraint, Objective, Output, Scalar
from problems.definition.pareto import non_dominated
from problems.definition.reductions import (
    apply_reductions,
    compiled,
    find_comparisons,
    find_reductions,
    text_of,
)
from problems.definition.references import References
from problems.definition.scalars import as_number
from problems.definition.space import Space
from problems.definition.variables import Variable


class Evaluation:
    """The part of a `Problem` that computes and judges outputs. It never simulates."""

    space: Space
    objectives: tuple[Objective, ...]
    constraints: tuple[Constraint, ...]
    outputs: tuple[Curve | Output, ...]
    curves: dict[str, Curve]
    units: dict[str, str]
    valid: dict[str, tuple[float, float]]
    signs: np.ndarray

    def _sort_outputs(
        self, inputs: Sequence[Variable], baseline: Mapping[str, Any] | None, *, try_functions: bool
    ) -> None:
        """Find where each number comes from.

        `output_names` are all but the curves. Of those, `formulas` need only the design, and loops
        model the others, the `simulated_names`. Of these, `reductions` are formulas of a run's
        outputs, and the simulator must give the `returned_names`. The reductions that are
        `compared` use the baseline's outputs too.
        """
        self.output_names = tuple(dict.fromkeys(item.name for item in self.scalars))
        computed = {x.name: text_of(x.formula) for x in self.scalars if x.formula is not None}
        self.returned_names = tuple(name for name in self.output_names if name not in computed)
        known = inputs, (*self.returned_names, *self.curves), self.curves
        others = References(computed, baseline)
        self.objectives = tuple(compiled(item, *known, others) for item in self.objectives)
        self.constraints = tuple(compiled(item, *known, others) for item in self.constraints)
        self.outputs = tuple(
            compiled(x, *known, others) if isinstance(x, Output) else x for x in self.outputs
        )
        compared = find_comparisons(self.scalars, *known, baseline)
        rest = [item for item in self.scalars if item.name not in compared]
        found = find_reductions(rest, *known, try_functions=try_functions or bool(compared))
        self.reductions, self.compared = found | compared, tuple(compared)
        self.formulas = {
            item.name: item
            for item in self.scalars
            if item.formula is not None and item.name not in self.reductions
        }
        self.simulated_names = tuple(n for n in self.output_names if n not in self.formulas)

    @property
    def scalars(self) -> list[Scalar]:
        """The objectives, the constraints, and the other outputs that are one number."""
        others = [item for item in self.outputs if isinstance(item, Output)]
        return [*self.objectives, *self.constraints, *others]

    @property
    def needs_simulation(self) -> bool:
        return bool(self.returned_names or self.curves)

    @property
    def objective_names(self) -> list[str]:
        return [objective.name for objective in self.objectives]

    def reduced(
        self,
        outputs: Mapping[str, Any],
        design: Mapping[str, Any],
        baseline: Mapping[str, Any] | None = None,
    ) -> dict[str, float]:
        """The values of the formulas that use a run's outputs, as far as it has those.

        Those that are `compared` also need the `baseline`: its variables and `usable` outputs.
        """
        if not self.reductions:
            return {}
        usable = self.usable(outputs)
        plain = {name: x for name, x in self.reductions.items() if name not in self.compared}
        values = apply_reductions(plain, usable, design, self.units)
        if baseline is not None:
            compared = {name: self.reductions[name] for name in self.compared}
            values |= apply_reductions(compared, usable, design, self.units, baseline)
        return values

    def usable(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """Without what is invalid, since no model may learn what follows from that."""
        found = read_curves({k: x for k, x in outputs.items() if x is not None}, self.curves)[0]
        invalid = self.invalid_outputs(found)
        return {name: value for name, value in found.items() if name not in invalid}

    def invalid_outputs(self, outputs: Mapping[str, Any]) -> dict[str, str]:
        """The outputs that lie outside their `valid` range, each with a sentence that says so."""
        curves = {
            name: c.invalid(outputs[name]) for name, c in self.curves.items() if name in outputs
        }
        return {name: reason for name, reason in curves.items() if reason} | {
            name: f"The output {name!r} is {outputs[name]!r}, outside its valid range "
            f"from {low:g} to {high:g}."
            for name, (low, high) in self.valid.items()
            if (value := as_number(outputs.get(name))) < low or value > high
        }

    def formula_columns(
        self, codes: np.ndarray, names: Iterable[str] | None = None
    ) -> dict[str, np.ndarray]:
        """The formulas' outputs (all, or those named) for a matrix of codes. NaN if undefined."""
        chosen = [self.formulas[name] for name in (self.formulas if names is None else names)]
        return apply_formulas(chosen, self.space, codes)

    def front_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """The feasible, non-dominated rows of a table of outputs, one per objective vector."""
        values = table[self.objective_names].to_numpy(dtype=float) * self.signs
        feasible = np.isfinite(values).all(axis=1)
        for constraint in self.constraints:
            feasible &= constraint.violation(table[constraint.name]) == 0
        for name, (low, high) in self.valid.items():
            feasible &= table[name].between(low, high).to_numpy()
        front = table[feasible][non_dominated(values[feasible], distinct=True)]
        return front.sort_values(self.objective_names)

    def _warn_of_exact_equalities(self) -> None:
        for item in self.constraints:
            is_exact = item.target is not None and item.tolerance is None
            if is_exact and item.name in self.simulated_names:
                warnings.warn(
                    f"The simulated output {item.name!r} must equal {item.target:g} almost "
                    "exactly, which few designs will. Give its Constraint a tolerance=.",
                    stacklevel=4,
                )
