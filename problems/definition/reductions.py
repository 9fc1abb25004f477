"""Formulas that use a simulation's outputs, such as the peak of a curve.

Loops treat their values as simulated, and model them. They are computed from the stored outputs,
so an edited formula needs no new simulation.
"""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from problems.definition.curves import Curve
from problems.definition.expressions import Expression
from problems.definition.mentions import mentioned
from problems.definition.outputs import Constraint, Formula, Objective, Output
from problems.definition.references import BASELINE, NO_BASELINE, References
from problems.definition.scalars import as_number, in_unit
from problems.definition.space import Space
from problems.definition.variables import Variable
from problems.errors import DataWarning, InputError, listing

_Item = TypeVar("_Item", Objective, Constraint, Output)
_TRIALS = 8


def compiled(
    item: _Item,
    variables: Sequence[Variable],
    returned: Sequence[str],
    curves: Iterable[str],
    references: References,
) -> _Item:
    """The output with its formula ready to call, if that is text."""
    if (text := text_of(item.formula)) is None:
        return item
    try:
        formula = Expression(text, variables, returned, curves, references)
    except InputError as error:
        raise InputError(f"{type(item).__name__.lower()}s.{item.name}: {error}") from error
    if formula.is_curve:
        raise InputError(
            f"{item.name!r}: the formula {formula.text!r} gives a curve. Make one number of it "
            "with sum, mean, min, max or quantile."
        )
    return replace(item, formula=formula, vectorized=False)


def text_of(formula: Any) -> str | None:
    """Also of one that another problem has compiled, with its own baseline."""
    text = formula.text if isinstance(formula, Expression) else formula
    return text if isinstance(text, str) else None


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


def _with_baseline(formula: Formula, values: _Watched, design: Mapping[str, Any]) -> Any:
    """`_called`, where the absent variable may be one of the baseline's."""
    try:
        return _called(formula, values, design)
    except TypeError:
        if not isinstance(theirs := dict.get(values, BASELINE), _Watched):
            raise
    theirs.update({name: 0 for name, value in theirs.items() if value is None})
    return formula(values)


def find_comparisons(
    items: Iterable[Objective | Constraint | Output],
    variables: Sequence[Variable],
    returned: Sequence[str],
    curves: Mapping[str, Curve],
    baseline: Mapping[str, Any] | None,
) -> dict[str, Formula]:
    """The formulas that need the baseline's simulation. A function is tried if it names that."""
    found: dict[str, Formula] = {}
    is_free = BASELINE not in (*returned, *(variable.name for variable in variables))
    for item in items:
        if not callable(formula := item.formula):
            continue
        if (known := getattr(formula, "reads_baseline", None)) is None:
            is_named = is_free and mentioned(formula, [BASELINE], quoted=True)
            known = is_named and _reads_baseline(item, variables, returned, curves, baseline)
        found |= {item.name: formula} if known else {}
    return found


def _reads_baseline(
    item: Objective | Constraint | Output,
    variables: Sequence[Variable],
    returned: Sequence[str],
    curves: Mapping[str, Curve],
    baseline: Mapping[str, Any] | None,
) -> bool:
    assert callable(item.formula)
    for design, outputs in _trials(variables, returned, curves):
        theirs = _Watched(outputs | design | dict(baseline or {}))
        values = _Watched(outputs | design | {BASELINE: theirs})
        size, mistake = _tried(item.formula, values, design)
        if BASELINE not in values.read:
            continue
        if unknown := (values.read - values.keys()) | (theirs.read - theirs.keys()):
            mistake = (
                f"uses {listing(sorted(unknown))}, and a function gets only {listing(theirs)}. "
                "Declare what is simulated in outputs, and call another formula's function itself"
            )
        if baseline is None:
            raise InputError(f"The formula of {item.name!r}: {NO_BASELINE}=.")
        _refuse(item, size, mistake)
        return True
    return False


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
    for design, outputs in _trials(variables, returned, curves):
        size, mistake = _tried(formula, values := _Watched(outputs | design), design)
        if values.read.intersection(returned):
            _refuse(item, size, mistake)
            return True
    return False


def _trials(
    variables: Sequence[Variable], returned: Sequence[str], curves: Mapping[str, Curve]
) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Some designs, with made-up outputs."""
    space, rng = Space(variables), np.random.default_rng(0)
    for design in space.decode(space.latin_hypercube(_TRIALS, rng)):
        outputs: dict[str, Any] = dict.fromkeys(returned, 1.0)
        for name, curve in curves.items():
            outputs[name] = pd.Series(1 + rng.random(len(curve.index)), curve.index, name=name)
        yield design, outputs


def _tried(formula: Formula, values: _Watched, design: Mapping[str, Any]) -> tuple[int, str | None]:
    """How many values it gives, and what is wrong with its code."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return int(np.size(_with_baseline(formula, values, design))), None
    except (NameError, AttributeError) as error:  # these do not depend on the made-up values
        return 1, f"failed with {type(error).__name__}: {error}"
    except Exception:
        return 1, None


def _refuse(item: Objective | Constraint | Output, size: int, mistake: str | None) -> None:
    if item.vectorized:
        mistake = "uses a simulated output, and so gets one run at a time. Remove vectorized"
    elif size > 1:
        mistake = f"gives {size:,} values. Make one number of them, as with .sum()"
    if mistake:
        raise InputError(f"The formula of {item.name!r} {mistake}.")


def _copied(values: Mapping[str, Any]) -> _Watched:
    """A function may sort or clip a curve in place."""
    return _Watched({k: x.copy() if isinstance(x, pd.Series) else x for k, x in values.items()})


def apply_reductions(
    reductions: Mapping[str, Formula],
    outputs: Mapping[str, Any],
    design: Mapping[str, Any],
    units: Mapping[str, str],
    baseline: Mapping[str, Any] | None = None,
) -> dict[str, float]:
    """Each formula's value for one run: NaN if undefined, and none if the run lacks an input.

    `baseline` has that run's variables and outputs.
    """
    values = {}
    for name, formula in reductions.items():
        given, theirs = _copied({**outputs, **design}), _copied(baseline or {})
        if baseline is not None:
            given[BASELINE] = theirs
        try:
            with np.errstate(all="ignore"):
                value = _with_baseline(formula, given, design)
                values[name] = as_number(in_unit(value, units.get(name)))
        except Exception as error:  # the simulation is paid for, and must still be stored
            names = formula.names if isinstance(formula, Expression) else set()
            wanted = theirs.read | (names if baseline and isinstance(error, KeyError) else set())
            if (given.read | names) - given.keys() or wanted - theirs.keys():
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
