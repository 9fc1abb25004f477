"""Who reads which column of the scenarios: the simulator, or only formulas."""

import contextlib
import warnings
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.contexts.scenarios import Scenarios
from problems.definition.evaluation import Evaluation
from problems.definition.expressions import Expression
from problems.definition.mentions import mentioned
from problems.definition.outputs import Scalar
from problems.definition.references import BASELINE
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.simulators.program import Program

_TRIALS = 16


class Readers(NamedTuple):
    """What a store must remember of the code that reads a context."""

    simulated: list[str]  # the columns that reach the simulator
    by_output: dict[str, list[str]]  # the columns, and the fidelity, that an output's formula reads
    exact: list[str]  # the outputs that need no simulation


def find_readers(
    problem: Evaluation,
    simulate: Any,
    scenarios: Scenarios | None,
    variables: Sequence[Variable],
    context: Sequence[Variable],
) -> Readers:
    """A column is simulated unless formulas read it and the simulator does not name it."""
    names, inputs = [variable.name for variable in context], [*variables, *context]
    columns = [name for name in names if scenarios and name in scenarios.columns]
    label = scenarios.label if scenarios else None
    needed, derived = set(scenarios.simulated if scenarios else ()), dict[str, set[str]]()
    if isinstance(simulate, Program):
        needed |= simulate.reads(columns, inputs)
        derived = simulate.derived_from(columns, inputs)
    elif simulate is not None:
        needed |= _mentioned(simulate, columns, label)
    read = {name: derived.get(name, set()) for name in problem.returned_names}
    for item in (item for item in problem.scalars if item.formula is not None):
        used = _names_in(item, problem, inputs, [*names, *derived], label)
        read[item.name] = used.union(*(derived.get(name, ()) for name in used))
    for name in problem.curves:  # a run keeps one of each curve
        needed |= derived.get(name, set())
    by_formulas = {label}.union(*read.values(), *derived.values())
    simulated = [name for name in columns if name in needed or name not in by_formulas]
    by_output = {output: [name for name in names if name in own] for output, own in read.items()}
    by_output = {output: own for output, own in by_output.items() if own}
    return Readers(simulated * problem.needs_simulation, by_output, list(problem.formulas))


def _mentioned(function: Any, names: Collection[str], label: str | None) -> set[str]:
    """The scenarios' names count only in quotes, since `name` is a common attribute."""
    quoted = mentioned(function, [name for name in names if name == label], quoted=True)
    return quoted | mentioned(function, [name for name in names if name != label])


def _names_in(
    item: Scalar,
    problem: Evaluation,
    inputs: Sequence[Variable],
    names: Collection[str],
    label: str | None,
) -> set[str]:
    """A function's are those in its code, and those that it looks up in some trials."""
    if isinstance(item.formula, Expression):
        return item.formula.names.intersection(names)
    assert callable(item.formula)
    found = _mentioned(item.formula, names, label)

    class Watched(dict[str, Any]):
        def __getitem__(self, key: str) -> Any:
            found.add(key)
            return super().__getitem__(key)

        def get(self, key: str, default: Any = None) -> Any:
            found.add(key)
            return super().get(key, default)

    space, outputs = Space(inputs), dict[str, Any].fromkeys(problem.returned_names, 1.0)
    for design in space.decode(space.sample(_TRIALS, np.random.default_rng(0))):
        outputs |= {name: pd.Series(1.0, curve.index) for name, curve in problem.curves.items()}
        values = outputs | {name: 0 if x is None else x for name, x in design.items()}
        if item.name in problem.compared:
            values[BASELINE] = Watched(values)
        if item.vectorized:
            values = {name: np.array([value]) for name, value in values.items()}
        # A formula's errors are reported where its value is needed.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            item.formula(Watched(values))
    return found.intersection(names)
