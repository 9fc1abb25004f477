"""The measurements of one output, from a table."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.definition.curves import span
from problems.errors import InputError
from problems.observations.calendar_columns import find_date_columns, proven_day_first
from problems.observations.conversion import converts, rule_of, to_unit, unit_in
from problems.observations.layout import (
    drop_other_rows,
    is_only,
    keep_own_rows,
    mostly,
    names_it,
    numeric_columns,
    open_table,
    roles,
    sample,
    unit_column,
    value_column,
)
from problems.observations.matching import Target, between_points, of_periods, of_points
from problems.observations.measured import Measured
from problems.observations.observed import Observations
from problems.observations.periods import read_periods
from problems.observations.timeline import DAY
from problems.tables.cells.quantities import TRUTH
from problems.tables.cells.words import fold, is_gap
from problems.tables.columns import read_output
from problems.tables.decisions import Doubt, Guess
from problems.tables.table import Table


class Reading(NamedTuple):
    """`rows` are the observations' places among the `given` values, or -1 if some were joined.

    `errors` are those of a column. `cells` say where the values stand.
    """

    observations: Observations
    rows: np.ndarray
    given: int
    errors: Any = None
    cells: Any = None


def read_sheet(target: Target, given: Measured, others: Collection[str]) -> Reading:
    """`others` are the problem's other outputs, whose columns are not this one's."""
    table, name, line = open_table(given, target.name), target.name, target.timeline
    if given.day_first is None:
        given = replace(given, day_first=proven_day_first(table))
    label = keep_own_rows(table, given, name, others)
    dates = None
    if line is not None or target.points is None:
        is_monthly = line is not None and line.has_year and (line.step > DAY or len(table) == 12)
        dates = find_date_columns(table, given, is_monthly)
    elif given.start or given.end:
        raise InputError(
            f"start and end need a curve of times, but its index is {span(target.points)}."
        )
    spread = None if given.error_column is None else table.column(given.error_column)
    named = table.column(given.column) if given.column else None
    key = dates.main[0] if dates else _point_column(table, target, given, [named, spread], others)
    taken = [c for c in (*(dates.taken if dates else [key]), spread) if c is not None]
    column = value_column(table, name, target.unit, taken, others) if named is None else named
    is_placed = dates.are_dates(table) if dates else np.isfinite(_points(table, target, key))
    drop_other_rows(table, column, is_placed, key)
    values, own = _values(table, column, target, given, label)
    place, rows = table.where(column=column), np.flatnonzero(np.isfinite(values))
    if not len(rows):
        raise InputError(f"{place}: no cell holds a number. Add the measurements.")
    target = target._replace(rule=target.rule or rule_of(own))
    if dates and line:
        periods = read_periods(table, dates, given, values, line.step, target.rule)
        if not len(periods.values):
            raise InputError(f"{place}: no value has a whole period. Add start and end dates.")
        found, rows = of_periods(target, periods, place)
    elif given.cumulative:
        raise InputError("cumulative needs a column of dates, and a curve of times.")
    elif (
        dates
        and len(rows) > 1
        and target.rule != "mean"
        and "year" not in roles(table.headers[dates.main[0]])
    ):
        raise Doubt.PERIODS_OF_NUMBER.refusal(place, name=name)
    else:
        found = _at_points(table, target, given, None if dates else key, values, rows)
    if own and target.unit and own != target.unit:
        heat = f" at {given.heating_value}" if given.heating_value else ""
        note = f"The measurements of {name} were converted from {own} to {target.unit}{heat}."
        found = replace(found, notes=(note, *found.notes))
    errors = None
    if spread is not None:
        errors = _errors(table, spread, target, given, own)
    return Reading(found, rows, len(table), errors, (place, table.rows.tobytes()))


def _point_column(
    table: Table, target: Target, given: Measured, taken: list[int | None], others: Collection[str]
) -> int | None:
    """The column that says at which of the curve's points each row was measured."""
    index, headers = target.points, table.headers
    if given.at or index is None:
        return table.column(given.at) if given.at and index is not None else None
    if index.name is not None and (own := table.find(str(index.name))) is not None:
        return own if not isinstance(index, pd.DatetimeIndex) else None
    outputs = [c for c, text in enumerate(headers) if names_it(text, target.name)]
    free = [c for c in range(len(headers)) if c not in (*taken, *outputs)]
    free = [c for c in free if not any(names_it(headers[c], name) for name in others)]
    if index.dtype.kind not in "if":
        known = _labels(index)
        return next((c for c in free if mostly([fold(x) in known for x in sample(table, c)])), None)
    numeric = numeric_columns(table, ())
    free = [c for c in free if c in numeric and len(numeric) > 1]
    said = [c for c in free if is_only(headers[c], "date", "year", "month", "day", "hour")]
    if sure := said or [c for c in free if headers[c] == "index"]:
        return sure[0]
    # Otherwise points stand before the values, and lie within the index.
    last = min([c for c in (taken[0], *outputs) if c is not None] or numeric[-1:] or [0])
    inside = [
        c
        for c in free
        if c < last and mostly([index.min() <= x <= index.max() for x in table.numbers(c)])
    ]
    for column in [c for c in inside if headers[c] and "Unnamed" not in headers[c]] or inside:
        Guess.POINTS.warn(table.where(column=column))
        return column
    return None


def _labels(index: pd.Index) -> dict[str, int]:
    """Each point's place, by the ways to write it."""
    spellings = (map(fold, index.astype(str)), map(fold, index), map(str, index))
    return {text: place for texts in spellings for place, text in enumerate(texts)}


def _points(table: Table, target: Target, key: int | None) -> np.ndarray:
    """Each row's number along the curve, or its place among the curve's labels. NaN if none."""
    if key is None or target.points is None:
        return np.zeros(len(table))
    if target.points.dtype.kind in "if":
        return table.numbers(key)
    inverse, distinct = table.cells(key)
    known = _labels(target.points)
    places = [known.get(str(x), known.get(fold(x), np.nan)) for x in distinct.tolist()]
    return np.array(places, dtype=float)[inverse]


def _at_points(
    table: Table,
    target: Target,
    given: Measured,
    key: int | None,
    values: np.ndarray,
    rows: np.ndarray,
) -> Observations:
    index = target.points
    if index is None:
        return of_points(target, values[rows], np.arange(len(rows)))
    if key is not None:
        at = _points(table, target, key)[rows]
        if index.dtype.kind not in "if":
            return of_points(target, values[rows], at.astype(int))
        return between_points(target, values[rows], at, lambda row: table.where(rows[row], key))
    is_whole = table.typed and len(given.source) == len(index)  # its empty rows are gaps
    if not is_whole and len(table) != len(index):
        raise InputError(
            f"{table.name} has {len(table):,} rows, and no column with the curve's points, "
            f"{span(index)}. Add such a column, or name it with at, start or end."
        )
    if not table.typed:
        Guess.IN_ORDER.warn(table.name, points=span(index))
    return of_points(target, values[rows], table.rows[rows] - 1 if is_whole else rows)


def _values(
    table: Table, column: int, target: Target, given: Measured, label: str
) -> tuple[np.ndarray, str]:
    """Each row's number in the output's unit, and the unit in which they were written."""
    place, header = table.where(column=column), table.headers[column]
    stated = table.units[column] or unit_in(header) or unit_in(label)
    if given.unit and converts(stated, given.unit) and fold(stated) != fold(given.unit):
        raise Doubt.TWO_UNITS.refusal(place, first=stated, second=given.unit)
    used = table.quantities(column).used()
    is_alike = "" not in used and all(converts(unit, target.unit) for unit in used)
    table.units[column] = (
        given.unit or stated or (target.unit if is_alike and len(used) > 1 else "")
    )
    values, own = read_output(table, column)
    inverse, distinct = table.cells(column)
    is_word = (np.isnan(values) | table.quantities(column).written_in(TRUTH)[inverse]) & (
        ~table.is_empty(column)
    )
    for row in np.flatnonzero(is_word).tolist():
        if not is_gap(distinct[inverse[row]]):
            raise Doubt.NO_VALUE.refusal(table.where(row, column), cell=distinct[inverse[row]])
    if is_word.any():
        Guess.GAP.warn(table.where(is_word, column), cell=table.cell(is_word.argmax(), column))
    units = np.full(len(table), own, dtype=object)
    if (beside := unit_column(table)) is not None and not own:
        units = pd.Series(table.cells(beside)[1][table.cells(beside)[0]], dtype=object)
        units = units.where(units != "").ffill().bfill().fillna("").astype(str).to_numpy()
    for own in dict.fromkeys(units[np.isfinite(values)].tolist()):
        rows = units == own
        values[rows] = to_unit(values[rows], own, target.unit, given.heating_value, place)
    return values, own


def _errors(table: Table, column: int, target: Target, given: Measured, own: str) -> list[Any]:
    values, unit = read_output(table, column)
    if unit == "%":
        return [f"{value}%" for value in values.tolist()]
    place, heat = table.where(column=column), given.heating_value
    return list(to_unit(values, unit or own, target.unit, heat, place, are_differences=True))
