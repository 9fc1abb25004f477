"""What the pictures and the report of a calibration show, apart from how it is drawn."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from loops import Calibration
from problems.errors import InputError, all_of, check_among

TABLES = ("draws", "summary", "measurements")
_BINS = 30
_FEW_VALUES = 12  # a variable with no more has a bar for each
_LOG_RATIO = 100  # of the ends of a range that is drawn in logarithms
_GAP = 1.6  # times the usual distance between measurements
_TAIL = 0.002  # of the draws, left out of view at each end


class Parameter(NamedTuple):
    """A variable's draws after and before the measurements, as places on an axis.

    With `options`, a place is an index into them. A draw that lacks the variable is NaN.
    """

    name: str
    after: np.ndarray
    before: np.ndarray
    options: list[str]
    is_log: bool

    def extent(self, *, is_close: bool) -> tuple[float, float]:
        """The prior's range or, with `is_close`, the part of it that the draws are in."""
        if self.options:
            return -0.5, len(self.options) - 0.5
        after, before = (
            np.nanquantile(np.log(x) if self.is_log else x, [_TAIL, 1 - _TAIL])
            for x in (self.after, self.before)
        )
        ends = np.array([min(after[0], before[0]), max(after[1], before[1])])
        if is_close and np.ptp(after):
            ends = np.clip(after + 0.25 * np.ptp(after) * np.array([-1, 1]), *ends)
        ends = ends if np.ptp(ends) else ends + np.array([-0.5, 0.5])
        low, high = np.exp(ends) if self.is_log else ends
        return float(low), float(high)

    def shares(self, *, is_close: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges of bins, and the share of the draws in each, after and before."""
        low, high = self.extent(is_close=is_close)
        values = np.unique(self.before[np.isfinite(self.before)])
        edges: np.ndarray = (np.geomspace if self.is_log else np.linspace)(low, high, _BINS + 1)
        if self.options:
            edges = np.arange(len(self.options) + 1) - 0.5
        elif 1 < len(values) < len(self.before) / 20:  # steps, which even bins would comb
            middles = (values[1:] + values[:-1]) / 2
            edges = np.array([2 * values[0] - middles[0], *middles, 2 * values[-1] - middles[-1]])
        after, before = (
            np.histogram(x[np.isfinite(x)], edges)[0] / len(x) for x in (self.after, self.before)
        )
        return edges, after, before

    def scattered(self, count: int) -> np.ndarray:
        """Evenly spaced draws. Those of an option are spread out, or they would be one point."""
        places = self.after[:: max(len(self.after) // count, 1)]
        seed = len(self.name) + sum(map(ord, self.name))
        return places + np.random.default_rng(seed).uniform(-0.3, 0.3, len(places)) * bool(
            self.options
        )


def checked(found: object) -> Calibration:
    if not isinstance(found, Calibration):
        raise InputError(f"This needs the Calibration that calibrate returns, got {found!r:.100}.")
    return found


def parameters(found: Calibration, names: Sequence[str] | None = None) -> list[Parameter]:
    """Of the variables that are named, or else of all that vary and that some draw has."""
    known = [name for name in found.summary.index if found.draws[name].notna().any()]
    for name in (chosen := known if names is None else all_of(names, str, "variables", "a name")):
        check_among("variable", name, known)
    return [_parameter(found, name) for name in chosen]


def _parameter(found: Calibration, name: str) -> Parameter:
    both = pd.concat([found.draws[name], found.prior_draws[name]], ignore_index=True)
    is_number = pd.api.types.infer_dtype(both) in ("integer", "floating", "mixed-integer-float")
    options: list[str] = []
    if name in found.options or not is_number or both.nunique() <= _FEW_VALUES:
        order = found.options[name].index if name in found.options else both.dropna().unique()
        if name not in found.options and (is_number or not found.problem):
            order = sorted(order)
        elif name not in found.options and found.problem:
            own = next(item for item in found.problem.variables if item.name == name)
            order = getattr(own, "values", order)
        options = list(map(_text, order))
        both = both.map(lambda value: {x: n for n, x in enumerate(options)}.get(_text(value)))
    places = both.to_numpy(dtype=float, na_value=np.nan)
    after, before = places[: len(found.draws)], places[len(found.draws) :]
    low, middle, high = np.nanquantile(before, [_TAIL, 0.5, 1 - _TAIL])
    is_log = not options and np.nanmin(places) > 0 and high > _LOG_RATIO * low and middle < high / 5
    return Parameter(name, after, before, options, bool(is_log))


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def pairs(shown: Sequence[Parameter]) -> list[tuple[Parameter, Parameter, float]]:
    """Each two with their rank correlation, the strongest first."""
    table = pd.DataFrame({place: item.after for place, item in enumerate(shown)})
    correlation = table.rank().corr().fillna(0).to_numpy()
    found = [
        (shown[i], shown[j], float(correlation[i, j]))
        for i, j in itertools.combinations(range(len(shown)), 2)
    ]
    return sorted(found, key=lambda pair: -abs(pair[2]))


def comparison(found: Calibration, name: str) -> tuple[pd.Index, pd.DataFrame]:
    """Where each measurement is drawn, and its row of `predicted` with its `label`, in order.

    The places are times, numbers, or the labels themselves. A row without a label marks each gap
    in time, so that no line or band is drawn across it.
    """
    observations, table = found.observations[name], found.predicted[name]
    order = np.argsort(observations.positions, kind="stable")
    table = table.reset_index(drop=True).assign(label=observations.labels).iloc[order]
    at = observations.positions[order]
    is_number = pd.to_numeric(table["label"], errors="coerce").notna().all()
    if observations.interval and len(at) > 2:
        gaps = np.flatnonzero(np.diff(at) > _GAP * np.median(np.diff(at))) + 1
        table = table.reindex(np.insert(order, gaps, -1)).fillna(
            {"label": "", "unexplained": False}
        )
        at = np.insert(at, gaps, (at[gaps - 1] + at[gaps]) / 2)
    places, table = pd.Index(at), table.astype({"unexplained": bool}).reset_index(drop=True)
    if observations.is_dated:
        return pd.to_datetime(places, unit="D").round("ms"), table
    return (places if is_number else pd.Index(table["label"], dtype=object)), table


def has_learnt(found: Calibration) -> bool:
    """False while there are too few runs for an emulator."""
    return all(table["median"].notna().any() for table in found.predicted.values())


def as_table(found: Calibration, rows: str) -> pd.DataFrame:
    """The "draws", the "summary" or the "measurements" beside their predictions, for a sheet."""
    if rows == "draws":
        return found.draws
    if rows == "summary":
        return found.summary.reset_index()
    parts = []
    for name, table in found.predicted.items():
        unit = found.observations[name].unit
        head = pd.DataFrame({"output": name, "label": table.index, "unit": unit})
        parts.append(head.join(table.reset_index(drop=True)))
    return pd.concat(parts, ignore_index=True)
