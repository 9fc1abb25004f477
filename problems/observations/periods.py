"""From a table's dates to the period of each measurement."""

from dataclasses import dataclass, replace

import numpy as np

from problems.errors import InputError
from problems.observations.calendar_columns import DateColumns, Times, read_times
from problems.observations.layout import is_only, numeric_columns, roles
from problems.observations.measured import Measured
from problems.observations.timeline import DAY, moved, period_labels, times_of, usual_step
from problems.tables.decisions import Doubt, Guess
from problems.tables.table import Table

_LONG = 1.6  # times the usual period: a row may be missing before it
_LEAST_RISING = 8  # so many amounts in a row hardly rise by chance


@dataclass(frozen=True)
class Periods:
    """Measurements in order of time, from `start` up to but not including `end`.

    Times are seconds since 1970. `rows` are places in the table. With `are_spots`, each value
    belongs to the curve's point at its start.
    """

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    has_years: bool
    are_spots: bool = False

    def take(self, kept: np.ndarray) -> "Periods":
        parts = {name: getattr(self, name)[kept] for name in ("start", "end", "values", "rows")}
        return replace(self, **parts)

    @property
    def labels(self) -> tuple[str, ...]:
        return period_labels(self.start, self.end, self.has_years)


def read_periods(
    table: Table,
    columns: DateColumns,
    given: Measured,
    values: np.ndarray,
    step: float,
    rule: str | None,
) -> Periods:
    """The rows that have a value. `step` is the curve's, and `rule` is "sum" for an amount."""
    first, *others = read_times(table, columns, given, step)
    order = np.argsort(first.at, kind="stable")
    first, *others = (Times(t.at[order], t.months[order], t.has_years) for t in (first, *others))
    found = Periods(first.at, first.at, values[order], order, first.has_years)
    if given.cumulative is None and rule == "sum" and _keeps_rising(found):
        raise Doubt.CUMULATIVE.refusal(table.name)
    if given.cumulative:
        ends = others[0] if others else first
        found = _differences(table, replace(found, end=_after(ends, given.end_included)))
    elif others:
        found = replace(found, end=_ends(table, found, others[0], given.end_included))
    else:
        found = _of_one_column(table, columns.main[0], given, found, first, step, rule)
    found = found.take(np.isfinite(found.values))
    for row in found.rows[found.end <= found.start][:1].tolist():
        raise InputError(f"{table.where(row)}: the period ends before it begins. Correct it.")
    for place in np.flatnonzero(found.end[:-1] > found.start[1:])[:1].tolist():
        pair = found.take(np.array([place, place + 1]))
        if not found.are_spots or rule == "sum":
            labels = " and ".join(pair.labels)
            raise Doubt.OVERLAP.refusal(table.where(np.sort(pair.rows)), periods=labels)
    return found


def _keeps_rising(found: Periods) -> bool:
    known = found.take(np.isfinite(found.values))
    steps = np.diff(known.values)
    is_long = len(steps) + 1 >= _LEAST_RISING and np.ptp(known.start) > 200 * DAY
    return bool(is_long and (steps >= 0).all() and (steps > 0).mean() > 0.5)


def _after(ends: Times, is_included: bool | None) -> np.ndarray:
    """When periods with these last dates are over. Readings on each 1st close the months."""
    if (ends.at % DAY).any():
        return np.asarray(-(-ends.at // 60) * 60 + 60 * (ends.at % 300 == 240))  # 23:59 is 24:00
    if is_included is None:
        is_included = not (times_of(ends.at).day == 1).all()
    return np.where(ends.months > 0, moved(ends.at, ends.months), ends.at + DAY * is_included)


def _ends(table: Table, found: Periods, last: Times, is_included: bool | None) -> np.ndarray:
    """An end day counts unless the next period begins on it."""
    if is_included is not None or (last.at % DAY).any() or last.months.all():
        return _after(last, is_included)
    if (found.start % DAY).any():
        return last.at
    shared, follows = (last.at[:-1] + gap == found.start[1:] for gap in (0, DAY))
    shared &= last.at[:-1] > found.start[:-1]
    if shared.any() and not follows.any():
        return last.at
    end = _after(last, True if follows.any() else None)
    if shared.any():
        Guess.SHARED_DAY.warn(table.where(found.rows[:-1][shared]))
        end[:-1][shared] = last.at[:-1][shared]
    elif (
        not follows.any() and not (times_of(end).day == 1).all() and (end > found.start + DAY).any()
    ):
        Guess.END_DAY.warn(table.name)
    return end


def _differences(table: Table, found: Periods) -> Periods:
    """What a meter counted between its readings."""
    known = found.take(np.isfinite(found.values))
    used = np.diff(known.values)
    for row in known.rows[1:][used < 0][:1].tolist():
        raise InputError(
            f"{table.where(row)}: the meter reads less than before. Correct it or, if the meter "
            "was changed, add the old one's last reading to the later ones."
        )
    return replace(known.take(np.arange(1, len(known.end))), start=known.end[:-1], values=used)


def _of_one_column(
    table: Table,
    column: int,
    given: Measured,
    found: Periods,
    times: Times,
    step: float,
    rule: str | None,
) -> Periods:
    at, header, place = times.at, table.headers[column], table.where(column=column)
    if times.months.all():
        return replace(found, end=moved(at, times.months))
    said = roles(header)
    side = "start" if given.start else "end" if given.end else "at" if given.at else None
    side = side or ("start" if "start" in said else "end" if said & {"end", "reading"} else None)
    usual, is_timed = usual_step(at), bool((at % DAY).any())
    spots = replace(found, end=at + (1 if is_timed else DAY), are_spots=True)
    if side == "at" or (not usual and not side and rule != "sum"):
        return spots
    if 0 < usual <= max(step, DAY) and usual < 28 * DAY and (np.diff(at) == usual).mean() >= 0.5:
        is_ending = is_timed and side == "end"
        if is_timed and not side and at[0] % DAY == usual and not at[-1] % DAY:
            Guess.TIMES_END.warn(place)
            is_ending = True
        if is_ending or usual <= step or rule == "sum" or not is_timed:
            return replace(found, start=at - usual * is_ending, end=at + usual * (not is_ending))
    months = 1 if "month" in said else max(round(usual / (30.44 * DAY)), 1)
    if not is_timed and (times_of(at + DAY).day == 1).all() and side != "start":
        return replace(found, start=moved(at + DAY, -months), end=at + DAY)
    if not is_timed and (times_of(at).day == 1).all():
        if side == "end" and not given.end_included:
            return replace(found, start=moved(at, -months), end=at)
        if side == "start" or (not side and (rule or step > DAY or "month" in said)):
            is_plain = "month" in said or (table.typed and step > DAY)  # as the curve is labelled
            if not side and not is_plain:
                Guess.MONTH_STARTS.warn(place)
            return replace(found, end=moved(at, months))
    if side:
        return _between_dates(table, found, times, side, given.end_included)
    if rule == "sum" or step > DAY or (rule is None and usual >= 28 * DAY):
        raise Doubt.ONE_DATE.refusal(place, header=header)
    return spots


def _between_dates(
    table: Table, found: Periods, times: Times, side: str, is_included: bool | None
) -> Periods:
    """Each period reaches to the next date, or back to the last, unless its days are given."""
    edge = _after(times, is_included) if side == "end" else times.at
    for place in np.flatnonzero(np.diff(edge) == 0)[:1].tolist():
        rows = np.sort(found.rows[place : place + 2])
        raise Doubt.OVERLAP.refusal(table.where(rows), periods="two with one date")
    lengths = np.insert(np.diff(edge).astype(float), 0 if side == "end" else len(edge) - 1, np.nan)
    counted = [c for c in numeric_columns(table, ()) if is_only(table.headers[c], "days")]
    if counted:
        days = table.numbers(counted[0])[found.rows] * DAY
        lengths = np.where(abs(days - lengths) <= DAY, lengths, np.fmin(days, lengths))
    elif len(edge) > 3 and (long := lengths > _LONG * np.nanmedian(lengths)).any():
        Guess.LONG_PERIOD.warn(table.where(found.rows[long]), days=lengths[long][0] / DAY)
    if (is_open := np.isnan(lengths) & np.isfinite(found.values)).any():
        lacks = "start" if side == "end" else "end"
        Guess.OPEN_PERIOD.warn(table.where(found.rows[is_open]), side=lacks)
    whole = np.nan_to_num(lengths).astype(np.int64)
    start, end = (edge - whole, edge) if side == "end" else (edge, edge + whole)
    return replace(found, start=start, end=end).take(np.isfinite(lengths))
