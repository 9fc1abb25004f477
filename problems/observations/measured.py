"""Measurements, with what their sheet does not say by itself."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from problems.errors import InputError, check_among, strict_options
from problems.tables.table import Dialect


@strict_options
@dataclass(frozen=True, eq=False)
class Measured:
    """The measurements of one output, and how to read them. None means: find out.

    Where something cannot be found out, an error names the option to set.

    Parameters
    ----------
    source : a CSV, TSV or xlsx file, a DataFrame, a Series, a list or a number.
    column : the column of the values.
    where : the rows to use, as in `{"Fuel": "Natural gas"}`. A list allows several cells.
    start, end : the columns of each period's first and last date. With only one of them, a period
        reaches to the next row's start, or back to the previous row's end.
    at : the column of the curve's points, if each value belongs to one point.
    day_first : whether 03/04/2024 is in April.
    end_included : whether a period includes the day on which it ends.
    cumulative : whether the values are a meter's running total.
    reduce : whether a period's value is the "sum" or the "mean" of the curve's points in it.
    unit : of the values, if the sheet does not give it.
    heating_value : turns a volume or a mass of fuel into energy, as in "10.9 kWh/m3".
    error : as for `calibrate`, whose own comes first.
    error_column : the column of each value's standard deviation.
    encoding, delimiter, decimal, sheet, header_row : as for `Problem.from_table`.

    >>> gas = Measured("bills.xlsx", sheet="Gas", column="Usage", heating_value="39.2 MJ/m3")
    """

    source: Any
    _: KW_ONLY
    column: str | None = None
    where: Mapping[str, Any] | None = None
    start: str | None = None
    end: str | None = None
    at: str | None = None
    day_first: bool | None = None
    end_included: bool | None = None
    cumulative: bool | None = None
    reduce: str | None = None
    unit: str | None = None
    heating_value: str | None = None
    error: Any = None
    error_column: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type == bool | None:
                check_among(field.name, value, (None, True, False))
            elif field.type == str | None and not isinstance(value, str | None):
                example = ', as in "10.9 kWh/m3"' * (field.name == "heating_value")
                raise InputError(f"{field.name} must be text{example}, got {value!r:.100}.")
        check_among("reduce", self.reduce, (None, "sum", "mean"))
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"where gives a column and its cell, got {self.where!r:.100}.")
        if self.at and (self.start or self.end):
            raise InputError("at is for points, and start and end for periods. Leave one out.")
        if self.error is not None and self.error_column:
            raise InputError("Give error or error_column, not both.")
        _ = self.dialect

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.delimiter, self.decimal, self.sheet, self.header_row)

    @property
    def is_file(self) -> bool:
        return isinstance(self.source, str | os.PathLike)
