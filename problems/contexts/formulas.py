"""Formulas in one scenario and over all of them, and simulators kept from the formulas' columns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from problems.definition.aggregation import Rule, aggregate
from problems.definition.outputs import Formula, Scalar
from problems.definition.references import BASELINE
from problems.definition.scalars import as_number, in_unit
from problems.errors import SimulationError
from problems.simulators.program import Program


@dataclass(frozen=True)
class Bound:
    """A formula of one run, with the values of the columns that the simulator does not get.

    With a `program`, its derived values that need those columns are computed first. With no
    `formula`, the value is the derived one of that `name`.
    """

    name: str
    formula: Formula | None
    given: Mapping[str, Any]
    reads_outputs: bool
    vectorized: bool = False
    program: Program | None = None
    reads_baseline: bool = False

    def __call__(self, values: dict[str, Any]) -> Any:
        if self.reads_baseline:  # it pays the same prices
            self._complete(values[BASELINE])
        self._complete(values)
        return values[self.name] if self.formula is None else self.formula(values)

    def _complete(self, values: dict[str, Any]) -> None:
        values.update(_like(self.given, values) if self.vectorized else self.given)
        if self.program:
            derived = self.program.rederive(values, values)
            values.update({name: derived.get(name, nan) for name in self.program.deferred})


@dataclass(frozen=True)
class OverScenarios:
    """A formula of a design and its context, as one of the design alone.

    `settings` are the distinct values of the columns that it reads, and `which` each scenario's.
    """

    item: Scalar
    settings: Sequence[Mapping[str, Any]]
    which: tuple[int, ...]
    rule: Rule
    weights: tuple[float, ...]

    def __call__(self, design: dict[str, Any]) -> Any:
        each = np.stack(np.broadcast_arrays(*(self._in(x, design) for x in self.settings)), -1)
        low, high = self.item.valid_range
        each = np.where((each < low) | (each > high), nan, each)
        values = aggregate(each[..., self.which], self.rule, np.array(self.weights))
        return values if self.item.vectorized else float(values)

    def _in(self, given: Mapping[str, Any], design: dict[str, Any]) -> Any:
        item = self.item
        assert callable(item.formula)
        value = item.formula(design | (_like(given, design) if item.vectorized else dict(given)))
        value = in_unit(value, item.unit)
        return np.asarray(value, dtype=float) if item.vectorized else as_number(value)


def _like(given: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    count = len(next(iter(arrays.values())))
    return {name: np.array([value] * count) for name, value in given.items()}


class _Guarded(dict[str, Any]):
    """A run's inputs, which do not let `get` pass over a column that was withheld."""

    withheld: Collection[str] = ()

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self.withheld else super().get(key, default)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def simulate_without(
    withheld: Collection[str], simulate: Callable[[dict[str, Any]], Any], run: dict[str, Any]
) -> Any:
    """Simulate a run that stands for every value of the `withheld` columns."""
    if not withheld or isinstance(simulate, Program):
        return simulate(run)
    guarded = _Guarded(run)
    guarded.withheld = withheld
    try:
        return simulate(guarded)
    except KeyError as error:
        for name in (name for name in withheld if (name,) == error.args):
            raise SimulationError(
                f"The simulator reads {name!r}, which was taken for a column that only formulas "
                f"read. Give the scenarios as Scenarios(table, simulated=[{name!r}])."
            ) from None
        raise
