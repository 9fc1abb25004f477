"""What a loop may know of a problem: everything but its simulator and its true front."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from problems.definition.checks import DIRECTIONS
from problems.definition.formulas import apply_formulas
from problems.definition.variables.held import Held
from problems.problem import Problem


class Task:
    """A problem in a loop's terms: designs are rows of codes and every objective is minimised.

    Attributes
    ----------
    space : the `Space`, which samples, encodes and makes a surrogate's features.
    objective_names, signs : one per objective; `signs` is -1 where the user maximises.
    noisy : whether the same design may give other outputs next time.
    is_formula : (objectives,) which objectives are exact and need no model.
    simulated_names : the objectives, constraints and other single numbers that only a simulation
        gives. `history.known` has their values.
    curves : each `Curve` by name, with its `index`. `history.curve` has their values.
    constraints : the simulated constraints, each with `name`, `limits` and `violation(values)`.
    knowledge : (objectives, variables) 1 where raising the variable improves the objective, -1
        where lowering it does, 0 where nothing is known.
    contexts : the problem's scenarios and fidelity as a `Contexts`, or None. With them, an output
        is its value over the scenarios at the true level.
    is_held : (variables,) which have one value now, while rows that are `outside` have others.
    """

    def __init__(self, problem: Problem) -> None:
        self.space = problem.space
        self.contexts, self.is_held = problem.contexts, np.zeros(len(self.space), dtype=bool)
        self.objective_names = problem.objective_names
        self.n_objectives = len(self.objective_names)
        self.signs = problem.signs
        self.noisy = problem.noisy
        self.simulated_names = problem.simulated_names
        self.curves = problem.curves
        self._formulas = problem.formulas
        self.is_formula = np.array([name in self._formulas for name in self.objective_names], bool)
        self.constraints = tuple(c for c in problem.constraints if c.name not in self._formulas)
        self.cheap_constraints = tuple(c for c in problem.constraints if c.name in self._formulas)
        self.knowledge = np.zeros((self.n_objectives, len(self.space)), dtype=int)
        for objective, rules in problem.knowledge.items():
            for variable, direction in rules.items():
                cell = self.objective_names.index(objective), self.space.names.index(variable)
                self.knowledge[cell] = DIRECTIONS[direction]

    def holding(self, held: Sequence[Held], listed: np.ndarray | None = None) -> "Task":
        """With these in place of its variables of the same names. `listed` is in the new codes."""
        by_name = {variable.name: variable for variable in held}
        if not by_name.keys() & set(self.space.names):
            return self
        task, variables = copy.copy(self), [by_name.get(v.name, v) for v in self.space.variables]
        vars(task).pop("allowed_designs", None)
        listed = self.space.listed if listed is None else listed
        task.space = self.space.with_variables(variables, listed)
        task.is_held = np.array([isinstance(variable, Held) for variable in variables])
        task.knowledge = self.knowledge * ~task.is_held
        return task

    def formula_objectives(self, codes: np.ndarray) -> np.ndarray:
        """(designs, objectives) exact, minimised values; NaN in the simulated columns."""
        values = np.full((len(codes), self.n_objectives), np.nan)
        if self.is_formula.any():
            exact = [self._formulas[n] for n in self.objective_names if n in self._formulas]
            columns = apply_formulas(exact, self.space, codes)
            values[:, self.is_formula] = np.column_stack(list(columns.values()))
        return values * self.signs

    def cheap_violation(self, codes: np.ndarray) -> np.ndarray:
        """(designs,) total violation of the formula constraints; infinite if a formula fails."""
        total = np.zeros(len(codes))
        columns = apply_formulas(list(self._formulas.values()), self.space, codes)
        for column in columns.values():
            total[~np.isfinite(column)] = np.inf
        for constraint in self.cheap_constraints:
            total += constraint.violation(columns[constraint.name])
        return total

    def sign_of(self, output: str) -> float:
        """-1 for a maximised objective, whose values a loop sees negated; else 1."""
        names = self.objective_names
        return float(self.signs[names.index(output)]) if output in names else 1.0

    def allowed(self, codes: np.ndarray) -> np.ndarray:
        """Which designs exist and satisfy the formula constraints. Only these are simulated."""
        allowed = self.space.contains(codes)
        if self._formulas:
            allowed[allowed] = self.cheap_violation(codes[allowed]) == 0
        return allowed

    @cached_property
    def allowed_designs(self) -> np.ndarray:
        """Every allowed design. Check the size of the space first."""
        everything = self.space.enumerate()
        return everything[self.allowed(everything)]
