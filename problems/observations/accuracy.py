"""How far a measurement may be off: '3%', '50 kWh' or 'log 0.25'."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.scalars import as_number, in_unit
from problems.errors import InputError
from problems.observations.conversion import temperature_scale
from problems.tables.cells.numerals import is_ambiguous, parse_number, split_unit
from problems.tables.cells.units import factor

KINDS = ("absolute", "relative", "log")
_FORMS = (
    'Give one standard deviation, as 50, "50 kWh", "3%" or "log 0.25"; or "absolute", "relative" '
    'or "log" to have its size estimated.'
)


@dataclass(frozen=True, eq=False)
class MeasurementError:
    """One standard deviation of each measurement.

    `size` is in the output's unit if `kind` is "absolute", a fraction of the value if "relative",
    and that of the value's natural logarithm if "log". What is None is to be estimated.
    """

    kind: str | None = None
    size: np.ndarray | None = None

    def __str__(self) -> str:
        if self.size is None:
            return f"{self.kind}, to be estimated" if self.kind else "to be estimated"
        form = {"relative": "{:.3g}%", "log": "log {:.3g}"}.get(str(self.kind), "{:g}")
        scale = 100 if self.kind == "relative" else 1
        ends = (form.format(scale * end) for end in (self.size.min(), self.size.max()))
        return " to ".join(dict.fromkeys(ends))


def read_error(given: Any, name: str, unit: str, rows: np.ndarray, count: int) -> MeasurementError:
    """One error for all, or a list for the `count` given values, of which `rows` are used."""
    if isinstance(given, str) and given.strip().casefold() in KINDS:
        return MeasurementError(given.strip().casefold())
    is_list = isinstance(given, Sequence | np.ndarray | pd.Series) and not isinstance(given, str)
    items = [given] * len(rows)
    if is_list and getattr(given, "shape", None) != ():
        if rows.min() < 0:
            raise InputError(f"The measurements of {name!r} were joined. Give one error for all.")
        if len(given := list(given)) not in (count, len(rows)):
            raise InputError(
                f"{name!r} has {count:,} measurements, but {len(given):,} errors. Give one error "
                "for all, or one for each."
            )
        places = rows if len(given) == count else rows.argsort().argsort()
        items = [given[place] for place in places]
    known: dict[int, tuple[str, float]] = {}
    for item in items:
        known[id(item)] = known.get(id(item)) or _one(item, name, unit)
    kinds, sizes = zip(*(known[id(item)] for item in items), strict=True)
    if len(set(kinds)) > 1:
        mixed = " and ".join(sorted(set(kinds)))
        raise InputError(f"The errors of {name!r} are {mixed}. Write them all in one way.")
    return MeasurementError(kinds[0], np.array(sizes))


def _one(given: Any, name: str, unit: str) -> tuple[str, float]:
    kind, size = "absolute", math.nan
    if isinstance(given, str):
        text, is_log = re.subn(r"^log\b[\s:=]*", "", given.strip().casefold())
        digits, own = split_unit(text if is_log else re.sub(r"^(?:±|\+/?-)\s*", "", given.strip()))
        if "," in digits and is_ambiguous(digits):
            raise InputError(f"The error of {name!r} is {given!r}. Write it without a comma.")
        size = parse_number(digits, ".") or parse_number(digits, ",") or math.nan
        kind = "log" if is_log else "relative" if factor(own, "%") else "absolute"
        if own and math.isfinite(size):
            size *= _unit_size(own, kind, name, unit)
    elif not isinstance(given, bool):
        size = as_number(in_unit(given, unit or None))
    if not 0 < size < math.inf:
        raise InputError(f"The error of {name!r} is {given!r:.100}, no positive size. {_FORMS}")
    return kind, size


def _unit_size(own: str, kind: str, name: str, unit: str) -> float:
    if kind != "absolute" and (percent := factor(own, "%")):
        return percent / 100
    first, second = temperature_scale(own), temperature_scale(unit)
    size = first[0] / second[0] if first and second else factor(own, unit)
    if size is None or kind == "log":
        theirs = f"the output is in {unit}" if unit else "the output has no unit"
        raise InputError(f"The error of {name!r} is in {own}, but {theirs}. {_FORMS}")
    return size
