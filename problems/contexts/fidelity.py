"""A simulation that can be run more or less finely."""

from collections.abc import Mapping
from typing import Any

from problems.definition.variables import Choice, check_name, is_number
from problems.errors import InputError, strict_options


@strict_options
class Fidelity:
    """The levels at which a simulation can be run, and what each costs.

    Parameters
    ----------
    name : the key under which the level reaches the simulator, beside the design's variables.
    levels : each level with its cost, in any one unit. The last is the true one: only its results
        reach the front, and `budget` counts in its runs.

    >>> Fidelity("mesh", {"coarse": 1, "fine": 10}).costs
    (1.0, 10.0)
    """

    def __init__(self, name: str, levels: Mapping[Any, float]) -> None:
        self.name = check_name(name, "a fidelity")
        if not isinstance(levels, Mapping) or not levels:
            raise InputError(
                f"{name!r}: give each level with its cost, the true one last, as in "
                f'{{"coarse": 1, "fine": 10}}. Got {levels!r:.200}.'
            )
        for level, cost in levels.items():
            if not is_number(cost) or cost <= 0:
                raise InputError(f"{name!r}: {level!r} needs a cost above 0, got {cost!r:.99}.")
        self.variable = Choice(name, list(levels))
        self.levels, self.costs = self.variable.values, tuple(map(float, levels.values()))
        if max(self.costs) > self.costs[-1]:
            dearest = self.levels[self.costs.index(max(self.costs))]
            raise InputError(
                f"{name!r}: the last level, {self.levels[-1]!r}, is the true one, but {dearest!r} "
                "costs more. Put the true level last, and remove any that costs more."
            )

    def __repr__(self) -> str:
        return f"Fidelity({self.name!r}, {dict(zip(self.levels, self.costs, strict=True))})"
