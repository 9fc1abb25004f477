"""Every decision that the readers of tables take, and the one way in which the user hears of it.

A `Guess` is a reading that drops, converts or merges something. It is made, with a warning. A
`Doubt` has two plausible readings. It is refused, with both. Each names its place and its remedy.
Reading a notation that has one meaning, such as `1.234,5`, `TRUE` or `1:05:30`, is neither.
"""

import contextlib
import contextvars
import enum
import inspect
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from problems.errors import DataWarning, InputError, listing

_INNER_PACKAGES = ("problems", "loops", "experiments", "contextlib")
_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "header_row", "keep_rows")
_OFFERED = contextvars.ContextVar[tuple[str, ...]]("offered", default=_OPTIONS)


@contextlib.contextmanager
def offering(*options: str) -> Iterator[None]:
    """For a reader whose user can set only these of the `_OPTIONS`: no message names another."""
    token = _OFFERED.set(options)
    try:
        yield
    finally:
        _OFFERED.reset(token)


def remedy(with_options: str, by_hand: str) -> str:
    """The first, if the user can set every option that it names."""
    named = re.findall(rf"\b(?:[Ss]et|or) ({'|'.join(_OPTIONS)})\b", with_options)
    return with_options if set(named) <= set(_OFFERED.get()) else by_hand


class _Decision(enum.Enum):
    """A reading and its remedy. A remedy that names an option is followed by one that does not."""

    def __init__(self, reading: str, remedy: str, by_hand: str = "") -> None:
        self.reading, self.remedy, self.by_hand = reading, remedy, by_hand

    def text(self, **details: Any) -> str:
        return f"{self.reading}. {remedy(self.remedy, self.by_hand)}.".format(**details)


class Guess(_Decision):
    """What was done, and how to have it otherwise."""

    # Files
    CODE_PAGE = (
        "the text is not UTF-8 and was read as {page}, as in {example!r}",
        "If that is wrong, save it as UTF-8 or, for a table, set encoding",
        "If that is wrong, save it as UTF-8",
    )
    STRAY_BYTES = (
        "a few bytes are not UTF-8 and were read as cp1252",
        "If that is wrong, retype them or set encoding",
        "If that is wrong, retype them",
    )
    SHEET = (
        "only the sheet {title!r} was read, not {others}",
        "For another, set sheet",
        "For another, give it a file of its own",
    )
    MERGED_CELLS = (
        "each of the merged cells in {ranges} has their value",
        "If some are to be empty, unmerge them",
    )
    # Rows
    TITLE = (
        "this stands above the header. Left out",
        "If that is wrong, set header_row",
        "If the header is among it, remove what stands above the header",
    )
    REPEATED_HEADER = (
        "the header comes again. Left out",
        "If it is a design, set keep_rows",
        "If it is a design, rename the columns",
    )
    UNITS_ROW = (
        "this gives the units. Left out",
        "If it is a design, move it down or set keep_rows",
        "If it holds values, move it down",
    )
    STATISTIC = (
        "this is a total or another statistic. Left out",
        "If it is a design, list its label in a Choice or set keep_rows",
        "If it is a design, list its label in a Choice",
    )
    STATISTIC_OF_OUTPUT = (
        "this is a total or another statistic. Left out",
        "To read such a row, give a Field its label as row=",
    )
    REMARK = (
        "this is no whole design. Left out",
        "If it is one, fill it in or set keep_rows",
        "If it is one, fill it in",
    )
    NOTE_OF_OUTPUT = (
        "this is a footnote or a ruled line. Left out",
        "If it is a result, write its number",
    )
    NO_TOTAL = (
        "{label!r} is not that of the other rows, so it was kept as a design",
        "If it is none, remove the row",
    )
    MARKED_FAILED = (
        "the outputs are not used, since this column marks a failure, as with {cell!r}",
        "If it does not, make it a variable, rename it or set keep_rows",
        "If it does not, rename it",
    )
    NO_NUMBER = (
        "an output is no number, so the simulation counts as failed",
        "If it did not fail, write the number",
    )
    REPEATS = (
        "a design comes again, and the outputs of its rows are averaged",
        "If they differ in another column, name it in variables; if by chance, set noisy",
    )
    GAPS = (
        "the table has {count:,} of the {size:,} combinations of its variables' values",
        "The others are never proposed, unless you add their rows",
    )
    # Columns
    ROW_NAMES = (
        "the header is one cell short, so the first column was taken for row names",
        "If it is the last column that lacks a header, give it one",
    )
    STRAY_CELLS = "the cells past the last header are not read", "To read them, give them a header"
    NO_VARIABLE = (
        "this is no variable, since {reason}. The variables are {names}",
        "For others, name them in variables",
    )
    CONDITION = (
        "it is filled in only where {condition}, so it exists only there",
        "If that is wrong, fill it in, or give a variable object in place of its name",
    )
    EMPTY_OPTION = "an empty cell is an option of its own", "If it is another option, fill it in"
    MISSING = "{cell!r} was read as an empty cell", "If it is an option, give it another name"
    UNORDERED = (
        "this is no number, so the column has no order",
        "To give it one, correct the cell or give an Ordinal",
    )
    TWO_OPTIONS = "{first!r} and {second!r} count as two options", "If they are one, spell it so"
    RESPELLED = (
        "{cell!r} was read as the option {option!r}",
        "If it is another, add it to the variable",
    )
    # Numbers
    THOUSANDS = (
        "{cell!r} was read as {number:g}, since other columns have the decimal mark {mark!r}",
        "If that is wrong, write it as they do or set decimal",
        "If that is wrong, write it as they do",
    )
    MAGNITUDE = (
        "{suffix!r} was read as a factor of {size:,.0f}",
        "If it is a unit, end the header with [{suffix}]",
    )
    MOLAR = (
        "'M' was read as a unit, so the numbers stay as written",
        "For millions, write 'million' in its place",
    )
    CONVERTED = (
        "numbers in {source} were multiplied by {size:g}, to be in {target}",
        "If that is wrong, correct the unit in the cells, in the header or in unit=",
    )
    RELABELLED = (
        "numbers in {source} were taken as they are, for {target}",
        "If those differ, convert the column or correct the unit",
    )
    FRACTION = (
        "percentages were divided by 100, since the variable takes fractions",
        "If that is wrong, leave out the % sign",
    )
    SECONDS = (
        "the plain numbers beside durations were read as seconds",
        "If they are not, end the header with their unit, as in [min]",
    )
    # Measurements
    VALUES_OF = "this was read as the measurements of {name!r}", "For another, set column"
    ROWS_OF = "the rows with {cell!r} were read as those of {name!r}", "For others, set where"
    POINTS = "this was read as the curve's points", "For another column, set at"
    IN_ORDER = (
        "nothing names the points, so the values were taken in order for {points}",
        "If that is wrong, label them",
    )
    TOTAL = "this is a total or another statistic. Left out", "If it is not, give it its date"
    NO_MEASUREMENT = "this has no date or point, and no value. Left out", "To use it, fill it in"
    GAP = "{cell!r} was read as a gap", "If it means that nothing was used, write 0"
    NO_UNIT = (
        "the numbers are in {source} and the output has no unit, so they stay as written",
        "To have them checked and converted, give the output its unit",
    )
    DATE = "{cell!r} was read as {date}, which fits the other dates", "If not, set day_first"
    SHORT_YEAR = "{cell!r} was read as a month and its year", "If it is a day, add its year"
    MONTH_STARTS = (
        "each date was read as the start of its month's period",
        "If the meter was read on these dates, set end to this column",
    )
    TIMES_END = (
        "the times run up to midnight, so each was read as the end of its period",
        "If they are starts, set start to this column",
    )
    ZONE = (
        "all times were put on the clock of UTC{hours:+g}, and compared with the curve's as such",
        "If the simulation keeps another time, convert them to that",
    )
    END_DAY = "each period was taken to include its end day", "If it does not, set end_included"
    SHARED_DAY = (
        "the period ends on the day on which the next begins, which was counted for the next",
        "If that is wrong, correct the dates",
    )
    OPEN_PERIOD = "nothing gives this period's {side}. Left out", "To use it, add that date"
    LONG_PERIOD = (
        "the period has {days:g} days, far more than the others",
        "If a row is missing, add its date with an empty value",
    )
    JOINED = (
        "the measurements were {rule} for each point of the curve that they fill wholly",
        'To compare each one, simulate a finer curve, as with per = "day" or "hour"',
    )
    UNSIMULATED = (
        "{periods} reach beyond the simulated time, {simulated}. Left out",
        "To use them, simulate a longer time",
    )
    OTHER_YEAR = (
        "what was measured in {measured} is compared with the same dates of the simulated "
        "{simulated}, whose weather and weekdays may differ",
        "For a closer match, simulate the measured time with its own weather",
    )
    SPLIT = (
        "the periods cut through the curve's {points}, whose values were spread evenly over their "
        "days. That errs where the weather turns",
        'Simulate a value for each day instead, as with per = "day"',
    )

    def warn(self, place: str, **details: Any) -> None:
        """Tell the user, at the line of theirs that began the reading."""
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").split(".")[0] in _INNER_PACKAGES:
            level, frame = level + 1, frame.f_back
        warnings.warn(f"{place}: {self.text(**details)}", DataWarning, stacklevel=level)


class Doubt(_Decision):
    """The readings, and how to choose one."""

    SHEETS = (
        "the table could be on the sheets {titles}",
        "Set sheet to one",
        "Give one of them a file of its own",
    )
    COLUMNS = "the columns {columns} could all be {name!r}", "Rename all but one"
    NAMES = "this column could be {names}", "Give each of them a column with its exact name"
    SHIFTED = (
        "there are more cells than headers, so a comma may be part of a cell or a header missing",
        "Put cells that hold a comma in quotes, or set header_row or delimiter",
        "Put cells that hold a comma in quotes, or give each column a header",
    )
    OTHER_HEADER = (
        "the header comes again in another order or with other units, and the rows below could "
        "follow either",
        "Make all rows follow one header, and remove the other",
    )
    TWO_UNITS = "the unit could be {first}, as in the header, or {second}", "Remove one of them"
    OPTION_OR_STATISTIC = (
        "{label!r} could be an option, or a statistic of the other rows, which its outputs match",
        "For an option, list it in a Choice or set keep_rows. For a statistic, remove the row",
        "For an option, list it in a Choice. For a statistic, remove the row",
    )
    VARIABLE_OR_STATUS = (
        "this could be a variable, or tell with {cell!r} which simulations failed",
        "Name the variables, with it or without it",
    )
    VARIABLE_OR_OUTPUT = (
        "this could be a variable of the exported study, or an output, since it follows from the "
        "columns before it ({names})",
        "Name the variables, or fit the study's store",
    )
    STUDIES = "this could be an export of {stores}, whose variables differ", "Name the variables"
    VALUES = (
        "there are several numbers beside the name ({cells})",
        "Head their column 'value', or use Field(file, COLUMN, row=NAME)",
    )
    VALUES_OF = "the measurements could be in {columns}", "Set column to one of them"
    ROWS_OF = "the rows of {name!r} could be those with {cells}", "Set where to choose"
    DATE_COLUMNS = "the periods could be given by {columns}", "Set start and end, or one of them"
    DAY_OR_MONTH = "{cell!r} could be {first} or {second}", "Set day_first to true or false"
    OTHER_DATE = (
        "{cell!r} is no date in the order of day and month that the others have",
        "Correct it, or set day_first",
    )
    ONE_DATE = (
        "each date could be the end of a period, as a meter's reading is, or its start, or a "
        "single point",
        "Set end, start or at to {header!r}",
    )
    UNPLACED = (
        "{cell!r} is no date or point of the curve, so this row's value has no place",
        "Correct the cell, or remove the row",
    )
    NO_VALUE = "{cell!r} is no number", "Write the number alone, or leave the cell empty"
    OVERLAP = (
        "the periods overlap ({periods}), so they could be a bill and its correction, or belong "
        "to different meters",
        "Remove one, add them up, or set where to choose the rows",
    )
    CUMULATIVE = (
        "the values never fall, so they could be a meter's running total",
        "Set cumulative to true or false",
    )
    SUM_OR_MEAN = (
        "a period's value could be the sum or the mean of the points of {name!r}",
        "Give the output its unit, or set reduce to 'sum' or 'mean'",
    )
    PERIODS_OF_NUMBER = (
        "these are values for several periods, but {name!r} is one number",
        'Make it a curve, as with per = "day", or give one value for the whole simulated time',
    )
    HEATING_VALUE = (
        "the numbers are in {source}, and their energy in {target} depends on the fuel",
        'Set heating_value as the bill gives it, such as "10.9 kWh/m3"',
    )
    # These follow the cell that they are about.
    OPTIONS = "could be the option {options}", "Write it as one of them, or rename one"
    DECIMAL = (
        "could be {first:g} or {second:g}",
        "Set decimal to '.' or to ','",
        "Write it without a thousands mark, or with a decimal more",
    )
    OTHER_DECIMAL = (
        "is no number with the decimal mark {mark!r}",
        "Correct the cell, or set decimal",
        "Correct the cell",
    )
    CLOCK = (
        "could be hours and minutes, or minutes and seconds",
        "Write it as h:mm:ss, or end the header with [h] or [s]",
    )
    PERCENT = (
        "could be {number:g} or {fraction:g}, since the variable takes both",
        "Write the number that is meant, without the % sign",
    )
    BARE_PERCENT = (
        "has no {unit} sign, though others have, so it could be a fraction or a percentage",
        "Write all of them one way",
    )
    BARE_NUMBER = (
        "has no unit, though others are in {unit}: these may be different units",
        "Convert them to one, or end the header with the unit to use, as in [{unit}]",
    )
    MIXED_UNITS = (
        "is not in {unit}: the numbers have different units ({units})",
        "Convert them to one or, if they measure one thing, end the header with it, as in [{unit}]",
    )

    def refusal(self, place: str, **details: Any) -> InputError:
        return InputError(f"{place}: {self.text(**details)}")


class UnclearCell(Exception):
    """A doubt about one of a column's distinct cells. Whoever has the table adds where it is."""

    def __init__(self, index: int, doubt: Doubt, **details: Any) -> None:
        super().__init__(doubt.text(**details))
        self.index = index


def row_list(rows: Sequence[int] | np.ndarray) -> str:
    """Row numbers for a message."""
    return f"row{'s' * (len(rows) > 1)} {listing(np.asarray(rows).tolist(), limit=10)}"
