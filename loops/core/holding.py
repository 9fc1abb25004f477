"""Variables that are held at one value, while runs with other values still train the models."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from loops.core.history import History
from loops.core.task import Task
from problems.definition.names import respelled
from problems.definition.space import Space
from problems.definition.variables import Choice, Real, Variable, is_number
from problems.definition.variables.held import Held
from problems.errors import InputError, check_among
from problems.problem import Problem


def read_fixed(fixed: Any, problem: Problem) -> dict[str, Any]:
    """A `fixed=` in the order of the variables, with their own values."""
    if not hasattr(fixed := {} if fixed is None else fixed, "keys"):
        raise InputError(f'fixed is a dict such as {{"air": 30}}, got {fixed!r:.200}.')
    given = respelled(fixed, problem.space.names)
    for name in given:
        if name in (*problem.context_names, *problem.withheld):
            raise InputError(
                f"fixed: {name!r} belongs to the scenarios or the fidelity, and is no variable. "
                "To keep one of its values, give the problem only that."
            )
        check_among("variable in fixed:", name, problem.space.names)
    try:
        return {
            v.name: v.decode(np.array([v.encode(given[v.name])]))[0]
            for v in problem.variables
            if v.name in given
        }
    except InputError as error:
        raise InputError(f"fixed: {error}") from None


def pinned(space: Space, designs: Sequence[Mapping[str, Any]]) -> list[Held]:
    """The variables that have one value now, and had others in these designs."""
    found = []
    for variable in (v for v in space.variables if v.levels == 1):
        (value,) = variable.decode(np.zeros(1))
        seen = (design.get(variable.name) for design in designs)
        others = {repr(x): x for x in seen if x is not None and np.isnan(variable.code_of(x))}
        values, name, when = [value, *others.values()], variable.name, variable.when
        is_parent = space.names.index(name) in space.conditions.parents
        with contextlib.suppress(InputError):  # such values stay out of the models
            whole: Variable
            if all(map(is_number, values)) and not is_parent and not isinstance(variable, Choice):
                is_log = getattr(variable, "log", False) and min(values) > 0
                whole = Real(name, min(values), max(values), log=is_log, when=when)
            else:
                whole = Choice(name, values, when=when)
            found += [Held(whole, value)] if others else []
    return found


class Holding:
    """A task with some variables `fixed`, and the way to its codes and back."""

    def __init__(self, task: Task, fixed: Mapping[str, Any]) -> None:
        self._space = space = task.space
        held = {
            column: Held(variable, fixed[variable.name])
            for column, variable in enumerate(space.variables)
            if variable.name in fixed and variable.levels != 1
        }
        self._columns, self._codes = list(held), np.array([v.code for v in held.values()])
        listed = None if space.listed is None else space.listed[self.keeps(space.listed)]
        if listed is not None and not len(listed):
            raise InputError(f"fixed: the problem's table has no row with {dict(fixed)}.")
        self.task = task.holding(list(held.values()), None if listed is None else self.held(listed))
        self._history = History(self.task)
        self._copied: tuple[History, int] | None = None

    def held(self, codes: np.ndarray) -> np.ndarray:
        """From the whole space's codes to those of `task`."""
        codes, exists = codes.copy(), self._space.active(codes)[:, self._columns]
        codes[:, self._columns] = np.where(exists, codes[:, self._columns] - self._codes, 0)
        return codes

    def whole(self, codes: np.ndarray) -> np.ndarray:
        """The inverse of `held`, for designs that `task` has."""
        codes = codes.copy()
        codes[:, self._columns] += self._codes
        return self._space.canonical(codes)

    def keeps(self, codes: np.ndarray) -> np.ndarray:
        """Which of the whole space's designs have the fixed values, or lack those variables."""
        return np.asarray(~self.held(codes)[:, self._columns].any(axis=1))

    def history(self, whole: History) -> History:
        """The same rows. Those with other values are `outside`, and so off the front."""
        if self._copied != (whole, whole.version):
            self._history.copy(whole, self.held(whole.codes), ~self.keeps(whole.codes))
            self._copied = whole, whole.version
        return self._history
