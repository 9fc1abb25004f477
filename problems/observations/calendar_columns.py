"""A table's columns of dates, read together in the one style that fits them all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.errors import InputError, listing
from problems.observations.dates import Date, Style, parse_date, parse_range, split_clock
from problems.observations.layout import is_date, is_only, mostly, number_style, roles, sample
from problems.observations.measured import Measured
from problems.observations.timeline import DAY, HOUR, PLAIN_YEAR, moved, times_of, usual_step
from problems.tables.cells.words import fold
from problems.tables.decisions import Doubt, Guess
from problems.tables.table import Table


class Times(NamedTuple):
    """When each cell's date begins, in seconds since 1970, and the months that it stands for."""

    at: np.ndarray
    months: np.ndarray  # 0 for a day or a time
    has_years: bool


@dataclass(frozen=True)
class DateColumns:
    """`main` has one column, or those of start and end. `parts` has those of year, day or clock."""

    main: list[int]
    parts: dict[str, int]
    numbers: dict[int, str]  # as in `Style`
    unused: list[int]

    @property
    def taken(self) -> list[int]:
        return [*self.main, *self.parts.values(), *self.unused]

    def are_dates(self, table: Table) -> np.ndarray:
        """The rows that have all their dates."""
        found = np.ones(len(table), dtype=bool)
        for column in self.main:
            inverse, distinct = table.cells(column)
            found &= np.array([is_date(cell, self.numbers[column]) for cell in distinct])[inverse]
        return found


def find_date_columns(table: Table, given: Measured, is_monthly: bool) -> DateColumns | None:
    """With `is_monthly`, the numbers 1 to 12 in a Series' index are months."""
    headers, columns = table.headers, range(len(table.headers))
    numbers = {c: number_style(headers[c]) for c in columns}
    named = [table.column(name) for name in (given.start, given.end, given.at) if name]
    for column in named + [c for c in columns[:1] if headers[c] == "index" and is_monthly]:
        numbers[column] = "months" if is_monthly else numbers[column] or "dates"
    dated = [c for c in columns if mostly([is_date(x, numbers[c]) for x in sample(table, c)])]
    parts = {}
    for column in reversed(columns):
        cells = [fold(cell) for cell in sample(table, column)]
        are_years = mostly([re.fullmatch(r"(19|20)\d\d(\.0)?", cell) for cell in cells])
        is_fiscal = mostly([re.fullmatch(r"(fy ?)?(19|20)\d\d ?[-/] ?\d+", x) for x in cells])
        if is_only(headers[column], "year") or (are_years and not headers[column] and not column):
            if is_fiscal:  # its months have two years, so their order has to tell
                dated = [other for other in dated if other != column]
            else:
                parts["year"] = column
        elif is_only(headers[column], "day") and column not in dated:
            parts["day"] = column
        elif is_only(headers[column], "hour") or mostly([not split_clock(x)[0] for x in cells]):
            parts["clock"] = column
    rest = [c for c in dated if c not in parts.values()] or dated[:1]
    main = named or _chosen(table, rest)
    if not main or (named and not set(named) <= set(dated) and given.at):
        return None
    parts = {part: column for part, column in parts.items() if column not in main}
    return DateColumns(main, parts, numbers, [c for c in dated if c not in main])


def _chosen(table: Table, dated: list[int]) -> list[int]:
    said = {c: roles(table.headers[c]) for c in dated}
    dated = [c for c in dated if "paper" not in said[c]] or dated
    starts, ends = ([c for c in dated if role in said[c]] for role in ("start", "end"))
    if len(starts) == len(ends) == 1 and starts != ends:
        return starts + ends
    of_days = [c for c in dated if not is_only(table.headers[c], "month")]
    dated = of_days or dated
    if len(dated) == 2 and all(said[c] <= {"reading", "other", "date"} for c in dated):
        words = [fold(table.headers[c]) for c in dated]
        if not any(words) or re.search("prev|prior", words[0]) or words[0].startswith("level_"):
            return dated
    dated = starts + ends or [c for c in dated if "reading" in said[c]] or dated
    if len(set(dated)) > 1:
        raise Doubt.DATE_COLUMNS.refusal(
            table.name, columns=listing(table.headers[c] or c + 1 for c in dated)
        )
    return dated[:1]


def proven_day_first(table: Table) -> bool | None:
    """What dates such as 14/01/2024 show, also in the rows of other outputs."""
    text = "\n".join(str(x) for c in range(len(table.headers)) for x in table.cells(c)[1][:500])
    pairs = re.findall(r"^(\d\d?)[-/](\d\d?)[-/]\d{4}\b", text, re.MULTILINE)
    first, second = (any(int(pair[side]) > 12 for pair in pairs) for side in (0, 1))
    return first if first != second else None


def read_times(table: Table, columns: DateColumns, given: Measured, step: float) -> list[Times]:
    """The dates of the one column, or the starts and the ends. `step` is the curve's."""
    orders = {None: ("dmy", "mdy"), True: ("dmy",), False: ("mdy",)}[given.day_first]
    key, cells = columns.main[0], table.cells(columns.main[0])[1].tolist()
    if given.day_first is None and all(re.match(r"\d\d?\. ?\d\d?\.", str(x)) for x in cells):
        orders = ("dmy",)  # nobody who writes dots puts the month first
    short = _has_short_years(table, columns)
    found = {order: _parsed(table, columns, Style(order, short)) for order in (*orders, "ymd")}
    whole = {order: dates for order, dates in found.items() if all(map(all, dates))}
    if not whole:
        dates = max((found[order] for order in orders), key=lambda x: sum(map(bool, x[0])))
        side = next(place for place, own in enumerate(dates) if not all(own))
        row, column = dates[side].index(None), columns.main[min(side, len(columns.main) - 1)]
        raise Doubt.OTHER_DATE.refusal(table.where(row, column), cell=table.cell(row, column))
    readings: dict[str, list[Times]] = {}
    for order, dates in whole.items():
        if not any(dates == whole[other] for other in readings):
            readings[order] = _times(table, columns, dates)
    if len(readings) > 1 and "ymd" in readings:  # 24-01-14: the year is what changes least
        extent = {order: np.ptp(times[0].at) for order, times in readings.items()}
        year_first = readings.pop("ymd")
        if 2 * extent.pop("ymd") < min(extent.values()) and given.day_first is None:
            readings = {"ymd": year_first}
    if is_only(table.headers[key], "month"):
        step = max(step, 28 * DAY)
    sound = [order for order, times in readings.items() if _is_sound(times, step)]
    chosen = readings[sound[0] if sound else next(iter(readings))]
    if len(readings) > 1:
        first, second = (times[0].at for times in readings.values())
        row = int(np.argmax(first != second))
        texts = [_day_text(times[row]) for times in (first, second, chosen[0].at)]
        place, cell = table.where(row, key), table.cell(row, key)
        if len(sound) != 1:
            raise Doubt.DAY_OR_MONTH.refusal(place, cell=cell, first=texts[0], second=texts[1])
        Guess.DATE.warn(place, cell=cell, date=texts[2])
    elif "ymd" in readings:
        Guess.DATE.warn(table.where(0, key), cell=cells[0], date=_day_text(chosen[0].at[0]))
    return chosen


def _day_text(at: int) -> str:
    return f"{times_of(np.array([at]))[0]:%d %B %Y}".lstrip("0")


def _is_sound(times: list[Times], step: float) -> bool:
    """Whether periods follow one another, or dates lie no closer than the curve's points."""
    start = np.sort(times[0].at)
    if len(times) == 1:
        return step <= DAY or usual_step(start) > step / 2
    end = times[1].at[np.argsort(times[0].at)]
    return bool((end >= start).all() and (end[:-1] <= start[1:]).all())


def _has_short_years(table: Table, columns: DateColumns) -> bool:
    """Whether 'Jan-24' is a month: it is if the months then follow one another."""
    key = columns.main[0]
    cells = table.cells(key)[1].tolist()
    as_days = [parse_date(cell, Style("mdy")) for cell in cells[:3]]
    if len(columns.main) > 1 or "year" in columns.parts or any(d and d.year for d in as_days):
        return False
    dates = [parse_date(cell, Style(short_year=True)) for cell in cells]
    months = [12 * date.year + date.month for date in dates if date and date.year and not date.day]
    if len(months) < len(dates) or np.ptp(months) > 1.5 * len(months):
        return False
    if re.fullmatch(r"\D+ \d\d", str(cells[0])) and not is_only(table.headers[key], "month"):
        Guess.SHORT_YEAR.warn(table.where(0, key), cell=cells[0])
    return True


def _parsed(table: Table, columns: DateColumns, style: Style) -> list[list[Any]]:
    """Each row's `Date` or None, for each end."""
    found = []
    for column in columns.main:
        (inverse, distinct), own = table.cells(column), columns.numbers[column]
        dates = [parse_date(cell, style._replace(numbers=own)) for cell in distinct.tolist()]
        if len(columns.main) == 1 and not all(dates):
            pairs = [parse_range(cell, style) for cell in distinct.tolist()]
            if any(pairs):
                ends = [pair or (date, date) for pair, date in zip(pairs, dates, strict=True)]
                return [[ends[place][side] for place in inverse] for side in (0, 1)]
        found.append([dates[place] for place in inverse])
    return found


def _times(table: Table, columns: DateColumns, ends: Sequence[list[Date]]) -> list[Times]:
    frames = [pd.DataFrame(dates, columns=Date._fields, dtype=float) for dates in ends]
    first = frames[0]
    for part, column in columns.parts.items():
        if first[part].fillna(0).eq(0).all() and (part == "year" or len(frames) == 1):
            first[part] = _part(table, column, part)
    has_years = bool(first["year"].notna().all())
    if not has_years and first["year"].notna().any():
        row = int(first["year"].isna().argmax())
        raise InputError(f"{table.where(row)}: this date has no year, as others have. Add it.")
    if not has_years:
        first["year"] = _years_by_order(first)
    for last in frames[1:]:
        wraps = _day_in_year(last) < _day_in_year(first)
        last["year"] = last["year"].fillna(first["year"] + wraps)
    zones = pd.concat([frame["offset"] for frame in frames])
    is_timed = any(frame["clock"].fillna(0).any() for frame in frames)
    if is_timed and zones.notna().any():
        Guess.ZONE.warn(table.where(column=columns.main[0]), hours=zones.min() / HOUR)
    found = []
    for frame in frames:
        months = ((frame["year"] - 1970) * 12 + frame["month"] - 1).to_numpy(np.int64)
        at = moved(np.zeros(len(frame), dtype=np.int64), months)
        summer = (frame["offset"] - zones.min()).fillna(0) * is_timed
        at = at + ((frame["day"].fillna(1) - 1) * DAY + frame["clock"].fillna(0) - summer)
        whole = frame["months"].where(frame["day"].isna(), 0).to_numpy(np.int64)
        found.append(Times(at.to_numpy(np.int64), whole, has_years))
    return found


def _part(table: Table, column: int, part: str) -> np.ndarray:
    inverse, distinct = table.cells(column)
    clocks = np.array([split_clock(fold(cell))[1] for cell in distinct.tolist()], dtype=float)
    if part == "clock" and np.isfinite(clocks).any():
        values = clocks[inverse]
    else:
        values = table.numbers(column)
        if part == "clock":  # hours that go up to 24 are numbered by their ends
            values = HOUR * (values - (np.nanmax(values, initial=0) == 24))
        elif part == "year":  # it is often written only once
            values = pd.Series(values).ffill().to_numpy()
            values = values + 2000 * (values < 70)
    low, high = {"year": (1700, 2200), "day": (1, 31), "clock": (0, DAY)}[part]
    for row in np.flatnonzero(~((low <= values) & (values <= high)))[:1].tolist():
        raise Doubt.UNPLACED.refusal(table.where(row, column), cell=table.cell(row, column))
    return np.asarray(values)


def _day_in_year(frame: pd.DataFrame) -> np.ndarray:
    return np.asarray(31 * (frame["month"] - 1) + frame["day"].fillna(1))


def _years_by_order(frame: pd.DataFrame) -> np.ndarray:
    """Dates without a year: where they are in order, the year turns as the months do."""
    days = _day_in_year(frame)
    year = 2024 if ((frame["month"] == 2) & (frame["day"] == 29)).any() else PLAIN_YEAR
    for sign in (1, -1):
        if ((steps := sign * np.diff(days)) % 372 < 186).all():
            turns = sign * np.concatenate([[0], np.cumsum(steps < 0)])
            leap = turns[((frame["month"] == 2) & (frame["day"] == 29)).to_numpy()]
            return np.asarray(year + turns - (leap[0] if len(leap) else turns.min()))
    return np.full(len(frame), year)
