"""Which sheet, rows and columns hold the measurements of an output."""

import io
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.errors import InputError, listing, unknown_name
from problems.observations.conversion import converts, unit_in
from problems.observations.dates import Style, parse_date, parse_range, plain_words
from problems.observations.measured import Measured
from problems.tables.cells.numerals import suffix
from problems.tables.cells.units import is_money
from problems.tables.cells.words import fold, is_gap, statistic
from problems.tables.decisions import Doubt, Guess
from problems.tables.decoding import read_bytes
from problems.tables.rows.notes import drop_headings
from problems.tables.table import Table, read_table

_WORDS = {
    "start": "start starts starting from begin beginning first since von beginn anfang du debut "
    "desde inicio dal inizio van",
    "end": "end ends ending ended to until till through last bis ende au fin hasta al fine tot",
    "reading": "read reading readings ablesung ablesedatum releve lectura lettura",
    "month": "month months monat mois mes mese maand",
    "year": "year jahr annee ano anno jaar",
    "day": "day tag jour dia giorno dag",
    "hour": "hour hr stunde heure hora ora uur",
    "days": "days tage jours dias giorni dagen",
    "date": "date datum fecha data time timestamp datetime period periode periodo zeitraum",
    "paper": "due paid payment invoice issued issue statement",
    "unit": "unit units uom einheit unite unidad unita eenheid",
    "use": "usage use used consumption consumed quantity value energy measured observed verbrauch "
    "consommation consumo verbruik",
    "other": "cost costs charge charges price tariff account invoice id no number kosten preis "
    "cout previous prior hdd cdd sd std error",
}
_ROLE_OF = {
    word: {role for role, text in _WORDS.items() if word in text.split()}
    for word in " ".join(_WORDS.values()).split()
}
_FILLERS = {"bill", "billing", "billed", "service", "of", "the", "no", "number", "meter", "de"}
_TIME_ROLES = {"start", "end", "month", "year", "date", "day"}
_USUAL_HEADERS = ("start", "end", "from", "to", "month", "date", "start date", "end date")
_SAMPLE = 40


def roles(header: str) -> set[str]:
    """What the words of a header say of its column."""
    return set().union(*(_ROLE_OF.get(word, ()) for word in plain_words(header)))


def is_only(header: str, *wanted: str) -> bool:
    """Whether a header says one of these things and nothing else, as 'Billing month' does."""
    words = [word for word in plain_words(header) if word not in _FILLERS]
    return bool(words) and all(_ROLE_OF.get(word, set()) & {*wanted} for word in words)


def number_style(header: str) -> str:
    """What a bare number under this header may be. See `Style`."""
    if is_only(header, "month"):
        return "months"
    is_dated = "date" in roles(header) and is_only(header, "reading", *_TIME_ROLES)
    return "dates" if is_dated or is_only(header, *_TIME_ROLES) else ""


def is_date(cell: Any, numbers: str = "") -> bool:
    styles = [Style(order, numbers=numbers) for order in ("dmy", "mdy", "ymd")]
    return any(parse_date(cell, style) or parse_range(cell, style) for style in styles)


def sample(table: Table, column: int) -> list[Any]:
    """Some of a column's distinct cells that say something."""
    cells = table.cells(column)[1][:_SAMPLE].tolist()
    return [cell for cell in cells if not is_gap(cell) and not statistic(cell)]


def mostly(found: Sequence[Any]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def names_it(text: Any, name: str) -> bool:
    """'Natural gas' names gas, and 'Elec.' electricity."""
    words = plain_words(text)
    return all(
        any(w == own or (min(len(w), len(own)) > 3 and _begins(w, own)) for w in words)
        for own in plain_words(name) or [name]
    )


def _begins(first: str, second: str) -> bool:
    return first.startswith(second) or second.startswith(first) or first[:7] == second[:7]


def open_table(given: Measured, name: str) -> Table:
    """The table, with a row for each measurement of this output."""
    named = [given.column, given.start, given.end, given.at, *(given.where or ())]
    expected, dialect = list(map(str, filter(None, named))), given.dialect
    if given.is_file and dialect.sheet is None:
        dialect = replace(dialect, sheet=_sheet_for(Path(given.source).expanduser(), name))
    table = read_table(given.source, dialect, [*expected, name, *_USUAL_HEADERS])
    if given.is_file and not dialect.header_row and _is_data(table.headers):
        # The output's name may have drawn the header to a row of a long table.
        table = read_table(given.source, dialect, [*expected, *_USUAL_HEADERS])
        if _is_data(table.headers) and not table.title_rows:
            table = read_table(given.source, dialect, headless=True)
    if dialect.sheet:
        table.name = f"{table.name}, sheet {dialect.sheet!r}"
    drop_headings(table, {})
    table = _lengthened(table, given)
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows. Add the measurements.")
    return table


def _sheet_for(path: Path, name: str) -> str | None:
    """The title of a workbook's one sheet that is named after the output."""
    if not (data := read_bytes(path)).startswith(b"PK\x03\x04"):
        return None
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            titles = openpyxl.load_workbook(io.BytesIO(data), read_only=True).sheetnames
    except Exception:  # the table's reader words the error
        return None
    found = [t for t in titles if fold(t) == fold(name)] or [t for t in titles if names_it(t, name)]
    return str(found[0]) if len(found) == 1 < len(titles) else None


def _across(headers: Sequence[str]) -> list[int]:
    """The columns that are headed by a month or a year, if there are several."""
    years = [c for c, text in enumerate(headers) if len(text) == 4 and is_date(text, "dates")]
    dates = [c for c, text in enumerate(headers) if is_date(text)]
    return dates if len(dates) > 2 else [] if dates or len(years) < 2 else years


def _is_data(headers: Sequence[str]) -> bool:
    cells = [cell for cell in headers if cell]
    has_data = any(map(is_date, cells)) or any(suffix(cell) == "" for cell in cells)
    return has_data and not _across(headers)


def _lengthened(table: Table, given: Measured) -> Table:
    """A table with months or years across its top, turned into one with a row for each cell."""
    across = _across(table.headers)
    if not across or given.column:
        return table
    others = [c for c in range(across[0]) if not table.is_empty(c).all()]
    rows = [
        [*(table.cell(row, c) for c in others), table.headers[top], table.cell(row, top)]
        for row in range(len(table))
        for top in across
    ]
    kind = "year" if table.headers[across[0]].isdigit() else "month"
    headers = [*(table.headers[c] for c in others), kind, "value"]
    cells = pd.DataFrame(rows, index=np.repeat(table.rows, len(across)), dtype=object)
    return Table(table.name, headers, cells, given.dialect, typed=table.typed)


def keep_own_rows(table: Table, given: Measured, name: str, others: Collection[str]) -> str:
    """In a long table, keep the rows of this output. Returns their label, which may hold a unit."""
    label, _ = "", table.proven_marks  # the other rows show the decimal mark too
    foreign = None
    for header, wanted in (given.where or {}).items():
        inverse, distinct = table.cells(table.column(str(header)))
        cells = [fold(cell) for cell in distinct.tolist()]
        allowed = wanted if isinstance(wanted, list | tuple) else [wanted]
        for item in (item for item in allowed if fold(item) not in cells):
            raise InputError(unknown_name(f"{header} in {table.name}:", item, distinct.tolist()))
        table.keep(np.isin(cells, list(map(fold, allowed)))[inverse])
        label = str(allowed[0])
    for column in range(len(table.headers)) if not given.where else ():
        inverse, distinct = table.cells(column)
        texts = [cell for cell in distinct.tolist() if isinstance(cell, str) and len(cell) < 60]
        texts = [cell for cell in texts if not statistic(cell)] if len(texts) < _SAMPLE else []
        found = [cell for cell in texts if names_it(cell, name)]
        exact = [cell for cell in found if plain_words(cell) == plain_words(name)]
        rows = np.array([cell in (exact or found) for cell in distinct.tolist()])[inverse]
        is_foreign = np.array(
            [len(texts) < 9 and x in texts and _is_other(x, others) for x in distinct.tolist()]
        )
        if not found and 3 * is_foreign[inverse].sum() > len(table):
            foreign = table.where(column=column), listing(texts, limit=8)
        if not found or not _is_label(table, column, rows):
            continue
        place = table.where(column=column)
        if not exact and len({fold(cell) for cell in found}) > 1:
            raise Doubt.ROWS_OF.refusal(place, cells=listing(found), name=name)
        if len(found) > len(exact) and not rows.all():
            Guess.ROWS_OF.warn(place, cell=(exact or found)[0], name=name)
        table.keep(rows)
        return str((exact or found)[0])
    if foreign and not given.column and not any(names_it(text, name) for text in table.headers):
        raise InputError(
            f"{foreign[0]} has {foreign[1]}, and nothing that names {name!r}. Set where to choose "
            "the rows."
        )
    return label


def _is_other(cell: str, others: Collection[str]) -> bool:
    return any(names_it(cell, other) for other in (*others, "gas", "electricity", "water", "oil"))


def _is_label(table: Table, column: int, rows: np.ndarray) -> bool:
    """A column of fuels is filled in, unlike one of remarks, and holds no dates or numbers."""
    cells = sample(table, column)
    is_text = not mostly([is_date(cell) or suffix(cell) is not None for cell in cells])
    has_values = any(
        suffix(table.cell(row, other)) is not None
        for row in np.flatnonzero(rows)[:_SAMPLE].tolist()
        for other in range(len(table.headers))
    )
    return is_text and has_values and bool(table.is_empty(column).mean() < 0.3)


def numeric_columns(table: Table, taken: Collection[int]) -> list[int]:
    return [
        column
        for column in range(len(table.headers))
        if column not in taken
        and mostly([suffix(cell) is not None for cell in sample(table, column)])
    ]


def value_column(
    table: Table, name: str, unit: str, taken: Collection[int], others: Collection[str]
) -> int:
    """The column of an output's values. `others` are the problem's other outputs."""
    headers, numeric = table.headers, numeric_columns(table, taken)
    units = {c: table.units[c] or unit_in(headers[c]) or _cell_unit(table, c) for c in numeric}
    found = [c for c in numeric if is_money(unit) or not is_money(units[c])]
    named = [c for c in found if names_it(headers[c], name)]
    if not named and (exact := table.find(name)) is not None and exact not in taken:
        return exact
    found = named or [
        c
        for c in found
        if not any(names_it(headers[c], other) for other in others)
        and not is_only(headers[c], "days", "hour", "other", *_TIME_ROLES)
    ]
    is_sure = len(found) == 1
    for test in (
        lambda c: plain_words(headers[c]) == plain_words(name),
        lambda c: not roles(headers[c]) & {"other", "reading"},
        lambda c: converts(units[c], unit),
        lambda c: "use" in roles(headers[c]),
        lambda c: headers[c],
    ):
        found = list(filter(test, found)) or found
    if len(found) > 1:
        raise Doubt.VALUES_OF.refusal(table.name, columns=listing(headers[c] for c in found))
    if not found or (not named and "other" in roles(headers[found[0]])):
        message = unknown_name(f"column of {table.name}:", name, filter(None, headers))
        raise InputError(f"{message} Set column to the one with the measurements.")
    header = headers[found[0]]
    rest = set(plain_words(header)) - set(plain_words(f"{name} {units[found[0]]}"))
    if rest and not (is_sure and (named or "use" in roles(header))):
        Guess.VALUES_OF.warn(table.where(column=found[0]), name=name)
    return found[0]


def _cell_unit(table: Table, column: int) -> str:
    return next(filter(None, map(suffix, sample(table, column))), "")


def unit_column(table: Table) -> int | None:
    """The column that gives each row's unit. 'Units' may also head the values."""
    numeric = numeric_columns(table, ())
    for column, header in enumerate(table.headers):
        cells = sample(table, column)
        is_unit = "unit" in roles(header) and "other" not in roles(header)
        if is_unit and cells and column not in numeric:
            return column
    return None


def drop_other_rows(table: Table, column: int, is_placed: np.ndarray, key: int | None) -> None:
    """Leave out totals and footnotes. `is_placed` marks the rows whose `key` cell can be read."""
    values = table.numbers(column)
    is_total = np.zeros(len(table), dtype=bool)
    for inverse, distinct in map(table.cells, range(len(table.headers))):
        kinds = [statistic(cell) for cell in distinct.tolist()]
        is_named = np.array([kind is not None for kind in kinds], dtype=bool)[inverse]
        is_sum = np.array([kind == ("sum", True) for kind in kinds], dtype=bool)[inverse]
        is_total |= is_named & (~is_placed | (key is None)) & ~is_named.all()
        is_total |= is_sum & (is_sum.mean() < 0.3)
    total = np.nansum(values[is_placed & ~is_total])
    is_total |= ~is_placed & np.isclose(values, total, rtol=1e-3)
    for row in np.flatnonzero(~is_placed & ~is_total & np.isfinite(values))[:1].tolist():
        cell = "" if key is None else table.cell(row, key)
        raise Doubt.UNPLACED.refusal(table.where(row, key), cell=cell)
    if is_total.any():
        Guess.TOTAL.warn(table.where(is_total))
    if (notes := ~is_placed & ~is_total).any():
        Guess.NO_MEASUREMENT.warn(table.where(notes))
    table.keep(is_placed & ~is_total)
