"""Formulas that use a simulation's outputs, such as the peak of a curve.

Loops treat their values as simulated, and model them. They are computed from the stored outputs,
so an edited formula needs no new simulation.
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from problems.definition.curves import Curve
from problems.definition.expressions import Expression
from problems.definition.outputs import Constraint, Formula, Objective, Output
from problems.definition.scalars import as_number, in_unit
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import DataWarning, InputError

_Item = TypeVar("_Item", Objective, Constraint, Output)
_TRIALS = 8


def compiled(
    item: _Item, variables: Sequence[Variable], returned: Sequence[str], curves: Iterable[str]
) -> _Item:
    """The output with its formula ready to call, if that is text."""
    if not isinstance(item.formula, str):
        return item
    try:
        formula = Expression(item.formula, variables, returned, curves)
    except InputError as error:
        raise InputError(f"{type(item).__name__.lower()}s.{item.name}: {error}") from error
    if formula.is_curve:
        raise InputError(
            f"{item.name!r}: the formula {formula.text!r} gives a curve. Make one number of it "
            "with sum, mean, min, max or quantile."
        )
    return replace(item, formula=formula, vectorized=False)


class _Watched(dict[str, Any]):
    """A formula's argument, which notes the keys that are read."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.read: set[str] = set()

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)


def _called(formula: Formula, values: _Watched, design: Mapping[str, Any]) -> Any:
    """As in any formula, an absent variable counts as 0 once None has raised TypeError."""
    try:
        return formula(values)
    except TypeError:
        if not (zeros := {name: 0 for name, value in design.items() if value is None}):
            raise
    values.update(zeros)
    return formula(values)


def find_reductions(
    items: Iterable[Objective | Constraint | Output],
    variables: Sequence[Variable],
    returned: Sequence[str],
    curves: Mapping[str, Curve],
    *,
    try_functions: bool,
) -> dict[str, Formula]:
    """The formulas that use any of the `returned` outputs. A function is tried on made-up ones."""
    found: dict[str, Formula] = {}
    for item in items:
        if isinstance(item.formula, Expression):
            if item.formula.names.intersection(returned):
                found[item.name] = item.formula
        elif callable(item.formula) and hasattr(item.formula, "reads_outputs"):  # it was tried
            found |= {item.name: item.formula} if item.formula.reads_outputs else {}
        elif (
            try_functions
            and callable(item.formula)
            and _reads_outputs(item, item.formula, variables, returned, curves)
        ):
            found[item.name] = item.formula
    return found


def _reads_outputs(
    item: Objective | Constraint | Output,
    formula: Formula,
    variables: Sequence[Variable],
    returned: Sequence[str],
    curves: Mapping[str, Curve],
) -> bool:
    space, rng = Space(variables), np.random.default_rng(0)
    for design in space.decode(space.latin_hypercube(_TRIALS, rng)):
        outputs: dict[str, Any] = dict.fromkeys(returned, 1.0)
        for name, curve in curves.items():
            outputs[name] = pd.Series(1 + rng.random(len(curve.index)), curve.index, name=name)
        values, size, mistake = _Watched(outputs | design), 1, None
        try:
            with warnings.catch_warnings(action="ignore"):
                size = np.size(_called(formula, values, design))
        except (NameError, AttributeError) as error:  # these do not depend on the made-up values
            mistake = f"failed with {type(error).__name__}: {error}"
        except Exception:
            size = 1
        if not values.read.intersection(returned):
            continue
        if item.vectorized:
            mistake = "uses a simulated output, and so gets one run at a time. Remove vectorized"
        elif size > 1:
            mistake = f"gives {size:,} values. Make one number of them, as with .sum()"
        if mistake:
            raise InputError(f"The formula of {item.name!r} {mistake}.")
        return True
    return False


def apply_reductions(
    reductions: Mapping[str, Formula],
    outputs: Mapping[str, Any],
    design: Mapping[str, Any],
    units: Mapping[str, str],
) -> dict[str, float]:
    """Each formula's value for one run: NaN if undefined, and none if the run lacks an input."""
    values = {}
    for name, formula in reductions.items():
        # Copies, since a function may sort or clip a curve in place.
        copies = {k: x.copy() if isinstance(x, pd.Series) else x for k, x in outputs.items()}
        given = _Watched(copies | dict(design))
        try:
            with np.errstate(all="ignore"):
                values[name] = as_number(in_unit(_called(formula, given, design), units.get(name)))
        except Exception as error:  # the simulation is paid for, and must still be stored
            if given.read - given.keys() or (
                isinstance(formula, Expression) and formula.names - given.keys()
            ):
                continue
            values[name] = math.nan
            if not isinstance(error, ArithmeticError | ValueError):
                warnings.warn(
                    f"The formula of {name!r} failed with {type(error).__name__}: {error}. The "
                    "run's outputs are kept, so it counts again once the formula is mended.",
                    DataWarning,
                    stacklevel=2,
                )
    return values
