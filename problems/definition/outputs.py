"""Outputs that are one number: objectives, constraints, and those that are only recorded."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from problems.definition.names import respelled
from problems.definition.scalars import as_number, in_unit, is_duration, plain_number, plain_value
from problems.definition.variables import check_name, is_number
from problems.errors import InputError, SimulationError, check_range, listing, strict_options

__all__ = [
    "RESERVED_NAMES",
    "Constraint",
    "Formula",
    "Objective",
    "Output",
    "as_number",
    "checked_outputs",
    "read_outputs",
    "units_of",
    "valid_ranges",
]

Formula = Callable[[dict[str, Any]], Any]
Bounds = tuple[float | None, float | None]

RESERVED_NAMES = ("status", "error")  # columns of a history

_EQUAL_WITHIN, _ZERO_WITHIN = 1e-9, 1e-6  # unless the user gives a tolerance
_ROUNDING = 1e-14  # so that 0.1 + 0.2 keeps to a limit of 0.3


def check_output(output: Any, kind: str) -> None:
    """Raise InputError for a wrong name, formula, unit or valid range."""
    name, valid = check_name(output.name, kind), output.valid
    formula = getattr(output, "formula", None)
    if not isinstance(formula, str | None) and not callable(formula):
        raise InputError(
            f"{name!r}: formula must be a function of the design, or text, got {formula!r}."
        )
    if not isinstance(output.unit, str | None):
        raise InputError(f'{name!r}: unit must be text, such as "kWh", got {output.unit!r:.200}.')
    over: Any = getattr(output, "over", None)
    if is_number(over) and 0 <= over <= 1:
        object.__setattr__(output, "over", float(over))
    elif not isinstance(over, str | None) or over not in (None, "mean", "worst"):
        raise InputError(
            f'{name!r}: over is "mean", "worst", or a quantile from 0 to 1 such as 0.9, '
            f"got {over!r:.200}."
        )
    if valid is None:
        return
    ends = (-math.inf, math.inf)
    if (
        not isinstance(valid, tuple | list)
        or len(valid) != 2
        or not all(map(_is_limit, valid, ends))
    ):
        raise InputError(
            f"{name!r}: valid is a pair (low, high), with None or inf for no limit, "
            f"got {valid!r:.200}."
        )
    low, high = (None if x is None or math.isinf(x) else float(x) for x in valid)
    if low is not None and high is not None and low > high:
        raise InputError(f"{name!r}: valid is reversed ({low} > {high}). Swap them.")
    object.__setattr__(output, "valid", (low, high))


def _is_limit(limit: Any, no_limit: float) -> bool:
    return limit is None or is_number(limit) or (isinstance(limit, float) and limit == no_limit)


def closed_range(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


@strict_options
@dataclass(frozen=True)
class Objective:
    """An output to minimise, or to maximise.

    Parameters
    ----------
    name : its key in the simulation's outputs.
    maximize : whether more is better.
    formula : a cheap function of the design's dict. The output is then exact, and never modelled.
        It may be text, as in a study file. One that uses the problem's `outputs`, such as
        "max(load)" or `lambda d: d["load"].max()`, is computed after each simulation instead.
    vectorized : whether the formula takes a dict of arrays and returns an array.
    valid : (low, high), with None for no limit. A simulation that gives a value outside fails.
    unit : shown with the values. A duration, or a quantity with a unit, is converted to it.
    over : how it is taken over a problem's scenarios: "mean" (the default, by their weights),
        "worst", or a quantile of its values such as 0.9.

    >>> daylight = Objective("daylight", maximize=True, valid=(0, 100), unit="%")
    >>> price = Objective("price", formula=lambda d: 9 * d["area"])
    """

    name: str
    _: KW_ONLY
    maximize: bool = False
    formula: Formula | str | None = None
    vectorized: bool = False
    valid: Bounds | None = None
    unit: str | None = None
    over: str | float | None = None

    def __post_init__(self) -> None:
        check_output(self, "an objective")
        if self.maximize not in (True, False):
            raise InputError(f"{self.name!r}: maximize is True or False, got {self.maximize!r}.")

    @property
    def valid_range(self) -> tuple[float, float]:
        """`valid`, infinite where there is no limit."""
        return closed_range(*self.valid or (None, None))


@strict_options
@dataclass(frozen=True)
class Constraint:
    """Limits on an output.

    Parameters
    ----------
    name : its key in the simulation's outputs. An objective may have the same name.
    lower, upper : the limits, both included. Give one or both.
    equals : makes it an equality, as does a `lower` that is the same as `upper`.
    tolerance : within which an equality holds, in the output's unit. The default is a billionth of
        the value, or a millionth around 0, so give one for a simulated output.
    formula : as for `Objective`. A design that then breaks the constraint is never simulated.
    vectorized, valid, unit : as for `Objective`.
    over : as for `Objective`, but "worst" by default: the limits hold in every scenario.

    >>> comfort = Constraint("overheating_h", upper=100)
    >>> whole = Constraint("shares", equals=1, formula=lambda d: d["gas"] + d["solar"])
    """

    name: str
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    equals: float | None = None
    tolerance: float | None = None
    formula: Formula | str | None = None
    vectorized: bool = False
    valid: Bounds | None = None
    unit: str | None = None
    over: str | float | None = None

    def __post_init__(self) -> None:
        check_output(self, "a constraint")
        name, has_limit = self.name, self.lower is not None or self.upper is not None
        if not has_limit and self.equals is None:
            raise InputError(
                f"The constraint {name!r} has no limit. Give lower=, upper= or equals=."
            )
        if has_limit and self.equals is not None:
            raise InputError(
                f"{name!r}: equals leaves no room for lower or upper. For a band, add tolerance=."
            )
        for limit, end in (
            (self.lower, -math.inf),
            (self.upper, math.inf),
            (self.equals, math.nan),
        ):
            if not _is_limit(limit, end):
                raise InputError(f"{name!r}: a limit must be a finite number, got {limit!r}.")
        if self.tolerance is not None:
            if self.target is None:
                raise InputError(f"{name!r}: tolerance belongs to equals=. Move the limit instead.")
            check_range(f"{name!r}: tolerance", self.tolerance, 0, sys.float_info.max)
        if self.limits[0] > self.limits[1]:
            raise InputError(
                f"{name!r}: the limits are reversed ({self.lower} > {self.upper}). Swap them."
            )

    @property
    def target(self) -> float | None:
        """The value that an equality asks for. None for an inequality."""
        value = self.lower if self.equals is None and self.lower == self.upper else self.equals
        return None if value is None else float(value)

    @property
    def limits(self) -> tuple[float, float]:
        """Lower and upper, infinite where there is none. Those of an equality's tolerance."""
        if (target := self.target) is None:
            return closed_range(self.lower, self.upper)
        usual = _EQUAL_WITHIN * abs(target) or _ZERO_WITHIN
        slack = usual if self.tolerance is None else self.tolerance
        return target - float(slack), target + float(slack)

    @property
    def valid_range(self) -> tuple[float, float]:
        """`valid`, infinite where there is no limit."""
        return closed_range(*self.valid or (None, None))

    def violation(self, values: Any) -> np.ndarray:
        """How far each value is outside, relative to the limit: 0 inside, infinite for NaN."""
        values = np.asarray(values, dtype=float)
        excess = np.zeros(values.shape)
        for limit, sign in zip(self.limits, (-1, 1), strict=True):
            if math.isfinite(limit):
                scale = abs(limit if self.target is None else self.target) or 1.0
                excess = np.maximum(excess, sign * (values - limit) / scale)
        return np.where(np.isfinite(values), excess * (excess > _ROUNDING), math.inf)


@strict_options
@dataclass(frozen=True)
class Output:
    """A number that every simulation must give, and that is neither optimised nor limited.

    It is stored, and `explore` and `result.emulator` learn it.

    Parameters
    ----------
    name, formula, vectorized, valid, unit : as for `Objective`.

    >>> peak = Output("peak", formula="max(load)", unit="kW")
    """

    name: str
    _: KW_ONLY
    formula: Formula | str | None = None
    vectorized: bool = False
    valid: Bounds | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        check_output(self, "an output")

    @property
    def valid_range(self) -> tuple[float, float]:
        """`valid`, infinite where there is no limit."""
        return closed_range(*self.valid or (None, None))


Scalar = Objective | Constraint | Output


def units_of(outputs: Sequence[Any]) -> dict[str, str]:
    """The units by name. An objective and a constraint of one name must agree."""
    units: dict[str, str] = {}
    for output in outputs:
        if output.unit and units.setdefault(output.name, output.unit) != output.unit:
            raise InputError(
                f"{output.name!r} has two units, {units[output.name]!r} and {output.unit!r}. "
                "Give it one, on the objective."
            )
    return units


def valid_ranges(outputs: Sequence[Scalar]) -> dict[str, tuple[float, float]]:
    """The valid ranges by name. Where two outputs share a name, both hold."""
    ranges: dict[str, tuple[float, float]] = {}
    for output in outputs:
        if output.valid:
            low, high = zip(
                output.valid_range, ranges.get(output.name, output.valid_range), strict=True
            )
            ranges[output.name] = max(low), min(high)
    return ranges


def read_outputs(
    returned: Any, required: Sequence[str], units: Mapping[str, str] | None = None
) -> tuple[dict[str, Any], str | None]:
    """What is usable of a simulator's answer, and why it counts as failed, or None.

    A required output becomes a finite int or float, or is left out. In the other outputs, numbers
    become Python's own. A quantity or a duration is first converted to its entry in `units`.

    >>> read_outputs({"energy": np.float32(2), "daylight": None}, ["energy", "daylight"])
    ({'energy': 2.0}, "The output 'daylight' is None, not a finite number.")
    """
    if not hasattr(returned, "keys"):  # a pandas Series is as good as a dict
        return {}, f"The simulator returned {returned!r:.200}, not a dict with {listing(required)}."
    given, units = respelled(returned, required), units or {}
    outputs, reasons = {}, []
    for name, value in given.items():
        if name not in required:
            outputs[name] = plain_value(value)
            continue
        number = plain_number(in_unit(value, units.get(name)))
        if abs(number) <= sys.float_info.max:  # also false for NaN
            outputs[name] = float(number) if type(number) is bool else number
        elif is_duration(value) and math.isfinite(as_number(value)):
            reasons.append(
                f"The output {name!r} is a duration, but its unit is {units[name]!r}. "
                "Return a number, or make the unit s, min, h or d."
            )
        else:
            shown = "too large" if type(value) is int else f"{value!r:.200}"
            reasons.append(f"The output {name!r} is {shown}, not a finite number.")
    for name in required:
        if name not in given:
            return outputs, f"The output {name!r} is missing. Got: {listing(given)}."
    return outputs, reasons[0] if reasons else None


def checked_outputs(
    returned: Any, required: Sequence[str], units: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The outputs of `read_outputs`. Raises SimulationError with the reason, if there is one."""
    outputs, reason = read_outputs(returned, required, units)
    if reason:
        raise SimulationError(reason)
    return outputs
