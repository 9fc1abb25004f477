"""The forms in which a table of scenarios may come."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping
from math import isfinite
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.definition.variables.base import plain
from problems.errors import DataWarning, InputError, listing
from problems.tables.cells.units import split_header
from problems.tables.cells.words import is_gap, statistic
from problems.tables.columns import input_numbers, warn_of_options
from problems.tables.rows.notes import drop_headings
from problems.tables.table import Table, read_table

WEIGHT, LABELS = "weight", ("scenario", "name")


class Rows(NamedTuple):
    """A table's columns, and its rows' names if it has any apart from a column."""

    columns: dict[str, list[Any]]
    names: list[str] | None = None


def read_rows(table: Any) -> Rows:
    """From a file, a DataFrame, a list of rows, or a dict of columns or of named rows."""
    if isinstance(table, str | os.PathLike):
        found = _from_file(read_table(table, expected=[WEIGHT, *LABELS]))
    elif isinstance(table, pd.DataFrame):
        found = _from_frame(table)
    elif isinstance(table, Mapping) and _are_all(table.values(), Mapping):
        found = Rows(_from_records(list(table.values()), list(table)), list(map(str, table)))
    elif isinstance(table, list | tuple) and _are_all(table, Mapping):
        found = Rows(_from_records(table, range(1, len(table) + 1)))
    elif isinstance(table, Mapping):
        found = Rows(_from_columns(table))
    else:
        raise InputError(
            "scenarios is a table with a row for each: a DataFrame, a file, or a dict such as "
            f'{{"price": [1, 2]}}. Got {table!r:.200}.'
        )
    if not any(map(len, found.columns.values())):
        raise InputError("The table of scenarios is empty. Give it a row for each scenario.")
    for name, values in found.columns.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"scenarios: a column is headed {name!r}. Give it a name.")
        for row in (row for row, value in enumerate(values) if _is_missing(value)):
            raise InputError(
                f"scenarios: {name!r} is {values[row]} in scenario "
                f"{found.names[row] if found.names else row + 1!r}. Give it a value."
            )
        for value in (value for value in values if not _is_plain(value)):
            raise InputError(
                f"scenarios: {name!r} has the value {value!r:.60}, which a store cannot tell from "
                "others. Give each such value a name, and look that up in the simulator."
            )
    return found._replace(columns=_with_headings_folded(found.columns))


def _are_all(items: Iterable[Any], kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)


def _is_missing(value: Any) -> bool:
    return value is pd.NA or value is pd.NaT or (isinstance(value, float) and not isfinite(value))


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | PurePath | datetime.date)


def _with_headings_folded(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A spreadsheet's 'Weight' is the weight too."""
    ours = {name: name.strip().lower() for name in columns}
    ours = {name: x for name, x in ours.items() if x in (WEIGHT, *LABELS) and x not in columns}
    return {ours.get(name, name): values for name, values in columns.items()}


def _from_frame(table: pd.DataFrame) -> Rows:
    names = None
    if any(table.index.names):
        names = [", ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.index]
        table = table.reset_index(allow_duplicates=True)
    elif len(table) and _are_all(table.index, str):
        names = list(table.index)
    _check_distinct(list(table.columns), "scenarios")
    return Rows({name: list(map(plain, column.tolist())) for name, column in table.items()}, names)


def _from_records(rows: Any, names: Iterable[Any]) -> dict[str, list[Any]]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    for name, row in zip(names, rows, strict=True):
        if lacking := [key for key in keys if key not in row]:
            raise InputError(
                f"The scenario {name!r} has no {listing(lacking)}. Give each one the same keys."
            )
    return {key: [plain(row[key]) for row in rows] for key in keys}


def _from_columns(table: Mapping[str, Any]) -> dict[str, list[Any]]:
    for name, values in table.items():
        if not isinstance(values, list | tuple | range | np.ndarray | pd.Series | pd.Index):
            raise InputError(
                f"scenarios: {name!r} needs a list with a value for each scenario, got "
                f"{values!r:.99}. For distributions, use Scenarios.sample."
            )
    if len({len(values) for values in table.values()}) > 1:
        counts = ", ".join(f"{name!r} has {len(values)}" for name, values in table.items())
        raise InputError(
            f"scenarios: each column needs a value for each scenario, but {counts}. For every "
            "combination, multiply: Scenarios(first) * Scenarios(second)."
        )
    return {name: list(map(plain, values)) for name, values in table.items()}


def _from_file(table: Table) -> Rows:
    drop_headings(table, {})
    # A scenario may well be named 'mean' or 'max', so only a total is left out.
    if len(table) > 1 and (statistic(table.cell(-1, 0)) or ("",))[0] == "sum":
        warnings.warn(
            f"{table.where(len(table) - 1)} is a total. Left out.", DataWarning, stacklevel=5
        )
        table.keep(np.arange(len(table)) < len(table) - 1)
    used = [c for c, header in enumerate(table.headers) if header or not table.is_empty(c).all()]
    headers, columns, names = [split_header(table.headers[c])[0] for c in used], {}, None
    _check_distinct(headers, table.name)
    for column, header in zip(used, headers, strict=True):
        inverse, distinct = table.cells(column)
        if (blank := table.is_empty(column)).any():
            raise InputError(f"{table.where(blank, column)} is empty. Fill it in, or remove it.")
        if not header and column == used[0]:  # the index that pandas writes
            is_text = input_numbers(table, column, warn=False) is None
            names = list(map(str, distinct[inverse])) if is_text else None
        elif not header:
            raise InputError(f"{table.where(column=column)} has no heading. Give it one.")
        elif header.lower() in LABELS and len(used) > 1:
            columns[header] = list(map(str, distinct[inverse]))
        else:
            columns[header] = _values(table, column)
    return Rows(columns, names)


def _values(table: Table, column: int) -> list[Any]:
    inverse, distinct = table.cells(column)
    if found := input_numbers(table, column, warn=True):
        numbers = found[0][inverse]
        is_whole = (numbers % 1 == 0).all() and abs(numbers).max() <= 2**53
        return list(numbers.astype(int if is_whole else float).tolist())
    is_number = table.quantities(column).written_in("")[inverse]
    for row in np.flatnonzero(~is_number).tolist() if is_number.any() else ():
        if is_gap(cell := table.cell(row, column)) or is_number.mean() > 0.5:
            raise InputError(f"{table.where(row, column)} is {cell!r}, among numbers. Correct it.")
    warn_of_options(table, column)
    cells = list(distinct[inverse].tolist())
    words = [str(cell).lower() for cell in cells]
    return [word == "true" for word in words] if set(words) <= {"true", "false"} else cells


def _check_distinct(headers: list[Any], place: str) -> None:
    for name in (name for name in headers if name and headers.count(name) > 1):
        raise InputError(f"{place} has two columns named {name!r}. Remove or rename one.")
