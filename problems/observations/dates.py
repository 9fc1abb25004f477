"""Dates as people write them: '14/01/2024', 'Jan-24', '14. März', '14 Jan to 12 Feb 2024'."""

import calendar
import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

from problems.tables.cells.words import fold

_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_FILLERS = re.compile(
    r"st|nd|rd|th|er|of|de|del|m|[年月日]|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
)
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|[\s,]+)(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"(z|utc|[+-]\d\d:?\d\d)?$"
)
_NUMERIC = re.compile(
    r"\d+ ?[-/.] ?\d+ ?[-/.] ?\d+\.?|\d+[-/]\d+|\d\d?\.\d\d?\.|\d\d\.(?:19|20)\d\d|\d+ \d+ \d{4}"
)
_QUARTER = re.compile(r"q([1-4])\W*(\d{4})?|(\d{4})\W*q([1-4])")
_BETWEEN = re.compile(r" (?:-|to|until|through|thru|bis|au|al?|tot) |[\u2013\u2014~]|\.\.|[-/]")
_SERIAL_ZERO = datetime.date(1899, 12, 30)  # spreadsheets count days from here
_LONGEST = 80


class Date(NamedTuple):
    """Without a day it stands for `months` whole months. `clock` and `offset` are in seconds."""

    year: int | None
    month: int
    day: int | None = None
    clock: int | None = None
    offset: int | None = None
    months: int = 1


class Style(NamedTuple):
    """How a column writes its dates.

    `order` is that of three numbers. `short_year` reads 'Jan-24' as a month of 2024. `numbers` says
    what a bare number may be: "dates" such as 20240114 or a spreadsheet's 45305, or also "months".
    """

    order: str = "dmy"
    short_year: bool = False
    numbers: str = ""


def plain_words(text: Any) -> list[str]:
    """The words and numbers of a text, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", str(text))  # StartDate
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"\d+|[^\W\d_]+", re.sub("[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=256)
def month_of(word: str) -> int | None:
    """The month whose name begins so, in one of nine languages."""
    found = [n for n, names in enumerate(_NAMES, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def split_clock(text: str) -> tuple[str, int | None, int | None]:
    """What stands before a time of day, that time, and its offset from UTC."""
    match = _CLOCK.search(text)
    if match is None or int(match[1]) > 24:
        return text, None, None
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    zone, offset = match[5], None
    if zone:
        is_named = zone.isalpha()
        offset = 0 if is_named else int(zone[:3]) * 3600 + int(zone[0] + zone[-2:]) * 60
    return text[: match.start()], 3600 * hour + 60 * int(match[2]) + int(match[3] or 0), offset


def parse_date(cell: Any, style: Style) -> Date | None:
    """The date that a cell is in this style, or None."""
    text = fold(cell)
    if len(text) > _LONGEST:
        return None
    if re.fullmatch(r"\d+(?:\.0+)?|\d{5}\.\d+", text):
        return _of_number(float(text), style.numbers)
    if match := _QUARTER.fullmatch(text):
        year = match[2] or match[3]
        return Date(int(year) if year else None, 3 * int(match[1] or match[4]) - 2, months=3)
    text, clock, offset = split_clock(text)
    tokens = plain_words(text)
    words = [word for word in tokens if not word.isdigit() and not _FILLERS.fullmatch(word)]
    numbers = [word for word in tokens if word.isdigit()]
    parts: dict[str, str] = {}
    if len(words) == 1 and (month := month_of(words[0])):
        is_year = style.short_year and (tokens[0] == words[0] or style.order == "ymd")
        parts = _beside_name(numbers, is_year or "'" in text) | {"m": str(month)}
    elif not words and (_NUMERIC.fullmatch(text) or len(tokens) > len(numbers)):
        parts = _of_numerals(numbers, style, is_dotted="." in text, is_marked="月" in text)
    if "m" not in parts or len(parts) != len(numbers) + len(words):
        return None
    day = int(parts["d"]) if "d" in parts else None
    return _checked(Date(_year(parts.get("y")), int(parts["m"]), day, clock, offset))


def _beside_name(numbers: list[str], is_year: bool) -> dict[str, str]:
    if len(numbers) == 1:
        is_year = (is_year and len(numbers[0]) == 2) or int(numbers[0]) > 31
        return {"y" if is_year else "d": numbers[0]}
    return dict(zip("yd" if numbers and len(numbers[0]) == 4 else "dy", numbers, strict=False))


def _of_numerals(
    numbers: list[str], style: Style, *, is_dotted: bool, is_marked: bool
) -> dict[str, str]:
    order = "dmy" if is_dotted and style.order == "mdy" and len(numbers) < 3 else style.order
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    elif is_marked:
        order = "md"
    elif len(numbers) == 2:
        is_year = len(numbers[1]) == 4 or (style.short_year and not is_dotted)
        order = "my" if is_year else order.replace("y", "")
    elif len(numbers) != 3:
        return {}
    return dict(zip(order, numbers, strict=False))


def _year(digits: str | None) -> int | None:
    if digits is None or len(digits) != 2:
        return None if digits is None else int(digits)
    return int(digits) + (2000 if int(digits) < 70 else 1900)


def _of_number(number: float, allowed: str) -> Date | None:
    whole = int(number)
    if not allowed or whole > 99_999_999:
        return None
    if 10_000 <= whole < 100_000:
        day = _SERIAL_ZERO + datetime.timedelta(days=whole)
        return Date(day.year, day.month, day.day, 60 * round(1440 * (number - whole)))
    if whole <= 12:
        return _checked(Date(None, whole)) if allowed == "months" else None
    if whole < 10_000:
        return _checked(Date(whole, 1, months=12))
    if whole < 1_000_000:
        return _checked(Date(*divmod(whole, 100)))
    return _checked(Date(whole // 10_000, whole // 100 % 100, whole % 100))


def _checked(date: Date) -> Date | None:
    year = 2000 if date.year is None else date.year  # a leap year
    if not (1700 <= year <= 2200 and 1 <= date.month <= 12):
        return None
    if date.day is None:
        return None if date.clock else date
    return date if 1 <= date.day <= calendar.monthrange(year, date.month)[1] else None


def parse_range(cell: Any, style: Style) -> tuple[Date, Date] | None:
    """The ends of a period that is written in one cell. The first may leave its year out."""
    text = fold(cell)
    for mark in _BETWEEN.finditer(text[:_LONGEST]):
        ends = text[: mark.start()].strip(), text[mark.end() :].strip()
        first, last = (parse_date(end, style._replace(numbers="")) for end in ends)
        if first and last and (first.day is None) == (last.day is None):
            if first.year is None and last.year is not None:
                first = first._replace(year=last.year - (first.month > last.month))
            return (first, last) if _checked(first) else None
    return None
