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
from problems.definition.reductions import apply_reductions, compiled, find_reductions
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

    def _sort_outputs(self, inputs: Sequence[Variable], *, try_functions: bool) -> None:
        """Find where each number comes from.

        `output_names` are all but the curves. Of those, `formulas` need only the design, and loops
        model the others, the `simulated_names`. Of these, `reductions` are formulas of a run's
        outputs, and the simulator must give the `returned_names`.
        """
        self.output_names = tuple(dict.fromkeys(item.name for item in self.scalars))
        computed = {item.name for item in self.scalars if item.formula is not None}
        self.returned_names = tuple(name for name in self.output_names if name not in computed)
        known = inputs, (*self.returned_names, *self.curves), self.curves
        self.objectives = tuple(compiled(item, *known) for item in self.objectives)
        self.constraints = tuple(compiled(item, *known) for item in self.constraints)
        self.outputs = tuple(
            compiled(item, *known) if isinstance(item, Output) else item for item in self.outputs
        )
        self.reductions = find_reductions(self.scalars, *known, try_functions=try_functions)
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

    def reduced(self, outputs: Mapping[str, Any], design: Mapping[str, Any]) -> dict[str, float]:
        """The values of the formulas that use a run's outputs, as far as it has those."""
        if not self.reductions:
            return {}
        usable = read_curves(outputs, self.curves)[0]
        for name in self.invalid_outputs(usable):  # no model may learn what follows from them
            del usable[name]
        return apply_reductions(self.reductions, usable, design, self.units)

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
