"""The time that each point of a curve covers, and the points' shares of any period."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from problems.observations.dates import Style, parse_date

HOUR, DAY = 3600, 86_400
PLAIN_YEAR = 2021  # for what has no year: neither it nor its neighbours are leap years
_MONTH = 28 * DAY
_ABBREVIATIONS = dict(enumerate(re.findall("...", "JanFebMarAprMayJunJulAugSepOctNovDec"), 1))
_STEPS = {365: DAY, 8760: HOUR}  # by the number of points in a year


def seconds(times: pd.DatetimeIndex) -> np.ndarray:
    """Since 1970, by the clock on the wall."""
    return times.tz_localize(None).as_unit("s").to_numpy().astype(np.int64)


def times_of(since_1970: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(since_1970).astype(np.int64).astype("datetime64[s]"))


def moved(times: np.ndarray, months: int | np.ndarray) -> np.ndarray:
    """As many months later. A day that the month lacks runs over into the next."""
    firsts = times.astype("datetime64[s]").astype("datetime64[M]")
    before, after = (x.astype("datetime64[s]").astype(np.int64) for x in (firsts, firsts + months))
    return np.asarray(times - before + after)


def usual_step(times: np.ndarray) -> int:
    """The commonest distance between neighbours, or 0."""
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


class Spans(NamedTuple):
    """Stretches of time in order, each with its curve's point and the seconds simulated for it."""

    start: np.ndarray
    end: np.ndarray
    point: np.ndarray
    simulated: np.ndarray

    def take(self, rows: np.ndarray) -> "Spans":
        return Spans(*(part[rows] for part in self))


@dataclass(frozen=True)
class Timeline:
    """A curve whose points are periods. Without `has_year` it stands for any year."""

    spans: Spans
    has_year: bool

    @classmethod
    def of(cls, index: pd.Index, hours: pd.DatetimeIndex | None = None) -> "Timeline | None":
        """For times, or the months, days or hours of a year. `hours` are those simulated."""
        count = len(index)
        if isinstance(index, pd.DatetimeIndex):
            start = seconds(standard_time(index))
        elif months := _months(index):
            start = seconds(pd.DatetimeIndex([pd.Timestamp(PLAIN_YEAR, m, 1) for m in months]))
        elif count in _STEPS and any(index.equals(pd.RangeIndex(n, n + count)) for n in (0, 1)):
            start = seconds(pd.DatetimeIndex([str(PLAIN_YEAR)])) + _STEPS[count] * np.arange(count)
        else:
            return None
        order = np.argsort(start)
        start, step = start[order], usual_step(start) or (_MONTH if index.name == "month" else DAY)
        days = times_of(start).day.to_numpy()
        is_last = (times_of(start + DAY).day == 1).all()
        if _MONTH <= step <= 31 * DAY and (is_last or np.isin(days, (15, 16)).all()):
            start = start - (days - 1) * DAY  # months, labelled by their end or their middle
        steps = np.diff(start)
        if count > 1 and (not steps.all() or (abs(steps - step) <= 0.11 * step).mean() <= 0.5):
            return None  # instants, and no periods
        end = start + step
        end[:-1] = np.where(steps <= 1.11 * step, start[1:], end[:-1])
        if (times_of(start[1:]).day == 1).all() and (step >= _MONTH or index.name == "month"):
            firsts = start - (times_of(start).day.to_numpy() - 1) * DAY
            end = moved(firsts, max(round(step / (30.44 * DAY)), 1))
        end[:-1] = np.minimum(end[:-1], start[1:])
        simulated = end - start
        if hours is not None and isinstance(index, pd.DatetimeIndex):
            own = seconds(hours)
            first, last = np.searchsorted(own, start), np.searchsorted(own, end)
            if (last > first).all():  # a run may end within a month, or skip 29 February
                end, simulated = own[last - 1] + HOUR, (last - first) * HOUR
        return cls(Spans(start, end, order, simulated), isinstance(index, pd.DatetimeIndex))

    @property
    def step(self) -> float:
        return float(np.median(self.spans.end - self.spans.start))

    @property
    def repeats(self) -> bool:
        """Whether it is a year or less, and so can stand for other years."""
        return bool(self.spans.end[-1] <= moved(self.spans.start[:1], 12)[0])

    def holds(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return np.asarray((start >= self.spans.start[0]) & (end <= self.spans.end[-1]))

    def over(self, start: np.ndarray, end: np.ndarray) -> Spans:
        """Its spans, repeated in each year of these periods. 29 February is like the day before."""
        own, shifts = self.spans, [0]
        if self.repeats:
            first, last = times_of(np.array([own.start[0], own.end[-1]])).year
            years = times_of(np.array([start.min(), end.max()])).year
            shifts = list(range(years[0] - last, years[1] - first + 1))
        parts = [self._shifted(years) for years in shifts]
        spans = Spans(*map(np.concatenate, zip(*parts, strict=True)))
        return spans.take(np.argsort(spans.start))

    def _shifted(self, years: int) -> Spans:
        own = self.spans
        start = moved(own.start, 12 * years)
        if self.step > DAY:
            end = moved(own.end, 12 * years)
            return Spans(start, end, own.point, own.simulated if self.has_year else end - start)
        before, after = times_of(own.start), times_of(start)
        spans = Spans(start, start + own.end - own.start, own.point, own.simulated)
        eve = (after.month == 2) & (after.day == 28) & after.is_leap_year
        extra = spans.take(eve & ~np.isin(start + DAY, start))
        extra = extra._replace(start=extra.start + DAY, end=extra.end + DAY)
        kept = spans.take(before.month == after.month)
        return Spans(*map(np.concatenate, zip(kept, extra, strict=True)))


def standard_time(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Without summer time, whose hours come twice or never. Days keep their dates."""
    wall, known = index.tz_localize(None), index.dropna()
    if index.tz is None or wall.dropna().is_normalized:
        return wall
    return index.tz_convert(None) + known[0].utcoffset() - (known[0].dst() or pd.Timedelta(0))


def _months(index: pd.Index) -> list[int]:
    if len(index) > 12 or (index.dtype.kind in "if" and len(index) < 12):
        return []
    dates = [parse_date(label, Style(numbers="months")) for label in index]
    months = [d.month for d in dates if d and (d.year, d.day, d.months) == (None, None, 1)]
    return months if len(set(months)) == len(index) else []


def overlaps(spans: Spans, start: np.ndarray, end: np.ndarray) -> sparse.csr_array:
    """The seconds that each period shares with each span."""
    first = np.searchsorted(spans.end, start, side="right")
    counts = np.maximum(np.searchsorted(spans.start, end) - first, 0)
    rows = np.repeat(np.arange(len(start)), counts)
    columns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    shared = np.minimum(end[rows], spans.end[columns])
    shared -= np.maximum(start[rows], spans.start[columns])
    shape = len(start), len(spans.start)
    return sparse.csr_array((shared.astype(float), (rows, columns)), shape=shape)


def interval_of(lengths: np.ndarray) -> str | None:
    """What periods of these seconds are, more or less."""
    usual = float(np.median(lengths))
    return "month" if 25 * DAY <= usual <= 36 * DAY else {DAY: "day", HOUR: "hour"}.get(int(usual))


def period_labels(start: np.ndarray, end: np.ndarray, has_years: bool) -> tuple[str, ...]:
    """'Jan 2024', '14 Jan to 12 Feb 2024', '14 Jan 2024' or '14 Jan 2024 13:00'."""
    is_timed = bool((start % DAY).any() or (end % DAY).any())
    is_month = (times_of(start).day == 1) & (moved(start, 1) == end)
    ends = (x.astype("datetime64[s]").tolist() for x in (start, end - 1))
    labels = []
    for first, last, whole in zip(*ends, is_month, strict=True):
        year = f" {last.year}" if has_years else ""
        day, last_day = (f"{x.day} {_ABBREVIATIONS[x.month]}" for x in (first, last))
        if whole:
            labels.append(f"{_ABBREVIATIONS[first.month]}{year}")
        elif first.date() == last.date():
            labels.append(f"{day}{year}{f' {first:%H:%M}' if is_timed else ''}")
        else:
            own = f" {first.year}" if has_years and first.year != last.year else ""
            labels.append(f"{day}{own} to {last_day}{year}")
    return tuple(labels)
