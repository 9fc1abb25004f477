"""Which of a curve's points, in what shares, make each measurement."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from problems.definition.curves import span
from problems.errors import InputError, listing
from problems.observations.observed import Observations
from problems.observations.periods import Periods
from problems.observations.timeline import (
    DAY,
    Spans,
    Timeline,
    interval_of,
    moved,
    overlaps,
    period_labels,
    times_of,
)
from problems.tables.decisions import Doubt, Guess

_SAME_POINT = 1e-9  # of the index's range
_FINER = 0.6  # periods of less than this share of a point are joined


class Target(NamedTuple):
    """An output. `rule` makes a period's value of its points: "sum", "mean", "min" or "max"."""

    name: str
    unit: str
    points: pd.Index | None
    timeline: Timeline | None
    rule: str | None


def of_points(target: Target, values: np.ndarray, points: np.ndarray) -> Observations:
    """Values at these places in the curve's index, or repeated ones of a single number."""
    index, line, count = target.points, target.timeline, len(values)
    if index is None:
        labels = [target.name] if count == 1 else list(map(str, (points + 1).tolist()))
        weights = sparse.csr_array(np.ones((count, 1)))
        return Observations(target.name, values, weights, tuple(labels), points + 1.0)
    weights = sparse.eye_array(len(index), format="csr")[points]
    positions = index[points] if index.dtype.kind in "if" else points
    labels = [f"{x:.12g}" if isinstance(x, float) else str(x) for x in index[points]]
    found = Observations(target.name, values, weights, tuple(labels), np.asarray(positions, float))
    if line is None and isinstance(index, pd.DatetimeIndex):
        days = (index[points].tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(days=1)
        return replace(found, positions=days.to_numpy(), is_dated=True)
    if line is None:
        return found
    spans = line.spans.take(np.argsort(line.spans.point)[points])
    found = replace(found, interval=interval_of(spans.end - spans.start))
    if not line.has_year:
        return found
    dated, middles = period_labels(spans.start, spans.end, True), (spans.start + spans.end) / 2
    return replace(found, labels=dated, positions=middles / DAY, is_dated=True)


def between_points(
    target: Target, values: np.ndarray, at: np.ndarray, place: Callable[[int], str]
) -> Observations:
    """Values along an index of numbers. Between its points, the curve is a straight line."""
    assert target.points is not None
    order = np.argsort(target.points.to_numpy(float))
    x = target.points.to_numpy(float)[order]
    slack = _SAME_POINT * np.ptp(x)
    for row in np.flatnonzero((at < x[0] - slack) | (at > x[-1] + slack))[:1].tolist():
        raise InputError(
            f"{place(row)}: the curve has no point at {at[row]:g}. Its index is "
            f"{span(target.points)}. Correct the point, or leave the value out."
        )
    exact = np.interp(at, x, np.arange(len(x)))
    nearest = exact.round().astype(int)
    exact = np.where(abs(x[nearest] - at) <= slack, nearest, exact)
    below, share = exact.astype(int), exact % 1
    if not share.any():
        return of_points(target, values, order[below])
    eye = sparse.eye_array(len(x), format="csr")
    weights = sparse.diags_array(1 - share) @ eye[order[below]]
    weights += sparse.diags_array(share) @ eye[order[np.minimum(below + 1, len(x) - 1)]]
    note = f"Between its points, the curve {target.name!r} was taken to be a straight line."
    labels = tuple(f"{point:.12g}" for point in at)
    return Observations(target.name, values, sparse.csr_array(weights), labels, at, notes=(note,))


def of_periods(target: Target, found: Periods, place: str) -> tuple[Observations, np.ndarray]:
    """Also the table's row for each observation, or none at all if rows were joined."""
    line, notes = target.timeline, []
    assert line is not None

    def tell(guess: Guess, **details: object) -> None:
        guess.warn(place, **details)
        notes.append(f"For {target.name}, {guess.text(**details)}")

    if not found.has_years and not line.repeats:
        raise InputError(f"{place}: the dates have no year, and the curve has several. Add it.")
    if not found.has_years:
        found = _in_leap_year(found, line)
    spans = line.over(found.start, found.end)
    if found.are_spots:
        found = _widened(found, spans)
    elif np.median(found.end - found.start) < _FINER * line.step:
        found = _joined(found, spans, _rule(target, place))
        tell(Guess.JOINED, rule="added" if target.rule == "sum" else "averaged")
    shared = overlaps(spans, found.start, found.end)
    is_covered = shared.sum(axis=1) == found.end - found.start
    whole = period_labels(line.spans.start[:1], line.spans.end[-1:], line.has_year)[0]
    if not is_covered.any():
        raise InputError(
            f"{place}: no period lies wholly within the simulated time, {whole}. Simulate the "
            "time that was measured."
        )
    if not is_covered.all():
        lost = listing(found.take(~is_covered).labels, limit=3)
        tell(Guess.UNSIMULATED, periods=lost, simulated=whole)
    found, shared = found.take(is_covered), shared[np.flatnonzero(is_covered)]
    if found.has_years and line.has_year and not (held := line.holds(found.start, found.end)).all():
        years = times_of(np.array([found.start[0], found.end[-1] - 1])).year
        measured = " to ".join(map(str, years.unique()))
        measured = listing(found.take(~held).labels, limit=2) if held.any() else measured
        tell(Guess.OTHER_YEAR, measured=measured, simulated=whole)
    lengths = spans.end - spans.start
    is_split = shared.data < lengths[shared.indices]
    is_one = not is_split.any() and (np.diff(shared.indptr) == 1).all()
    rule = (target.rule if target.rule == "sum" else "mean") if is_one else _rule(target, place)
    if is_split.any() and (lengths[shared.indices][is_split] > DAY).any():
        tell(Guess.SPLIT, points="months" if interval_of(lengths) == "month" else "points")
    if rule == "sum":  # without years, a February is the simulated one
        shared.data /= (spans.simulated if found.has_years else lengths)[shared.indices]
    else:
        shared = sparse.diags_array(1 / (found.end - found.start)) @ shared
    weights = shared @ sparse.eye_array(len(line.spans.point), format="csr")[spans.point]
    observations = Observations(
        target.name,
        found.values,
        sparse.csr_array(weights),
        found.labels,
        (found.start + found.end) / 2 / DAY,
        interval=interval_of(found.end - found.start),
        is_dated=found.has_years,
        notes=tuple(notes),
    )
    return observations, found.rows


def _in_leap_year(found: Periods, line: Timeline) -> Periods:
    """Periods without a year have the curve's 29 February, if it has one."""
    own, times = times_of(line.spans.start), times_of(found.start)
    leap = own.year[(own.month == 2) & (own.day == 29)]
    if not len(leap):
        return found
    months = 12 * (leap[0] - times.year[0] - (times.month[0] > 2))
    return replace(found, start=moved(found.start, months), end=moved(found.end, months))


def _rule(target: Target, place: str) -> str:
    if target.rule is None:
        raise Doubt.SUM_OR_MEAN.refusal(place, name=target.name)
    if target.rule not in ("sum", "mean"):
        raise InputError(
            f"{place}: each point of {target.name!r} is a {target.rule}imum, which cannot be split "
            "or joined. Give a measurement for each point's own period."
        )
    return target.rule


def _owners(found: Periods, spans: Spans) -> tuple[np.ndarray, np.ndarray]:
    """The span in which each period starts, and whether there is one."""
    owner = np.maximum(np.searchsorted(spans.start, found.start, side="right") - 1, 0)
    return owner, (spans.start[owner] <= found.start) & (found.start < spans.end[owner])


def _widened(found: Periods, spans: Spans) -> Periods:
    """Each value for the point in whose time it was taken."""
    owner, has_one = _owners(found, spans)
    start = np.where(has_one, spans.start[owner], found.start)
    return replace(found, start=start, end=np.where(has_one, spans.end[owner], found.end))


def _joined(found: Periods, spans: Spans, rule: str) -> Periods:
    """A value for each span that these short periods fill."""
    shared = overlaps(spans, found.start, found.end)
    lengths = spans.end - spans.start
    if rule == "sum":
        values = (found.values / (found.end - found.start)) @ shared
    else:
        values = found.values @ shared / lengths
    is_full = shared.sum(axis=0) == lengths
    if not is_full.any():
        raise InputError(
            "The measurements are for shorter periods than the curve's points, and fill none of "
            'those. Simulate a finer curve, as with per = "day" or "hour".'
        )
    rows = np.full(len(lengths), -1)
    return Periods(spans.start, spans.end, values, rows, found.has_years).take(is_full)
