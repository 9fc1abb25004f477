"""The one reader of users' tables."""

import contextlib
import itertools
import numbers
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from problems.definition.outputs import RESERVED_NAMES
from problems.errors import InputError, all_of, check_among, check_count, listing, unknown_name
from problems.tables import grid
from problems.tables.cells.distinct import FORMULA_START, cleaned, distinct_cells, plain_numbers
from problems.tables.cells.numerals import decimal_marks, is_ambiguous, parse_number, split_unit
from problems.tables.cells.quantities import Quantities, parse_cells
from problems.tables.cells.units import split_header
from problems.tables.cells.words import fold
from problems.tables.decisions import Doubt, Guess, UnclearCell, row_list
from problems.tables.decoding import decode, read_bytes
from problems.tables.workbook import workbook_grid

__all__ = ["FORMULA_START", "Dialect", "Source", "Table", "read_table", "row_list"]

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_EVIDENCE_ROWS = 5000
_STATUSES = {"ok", "failed", "outside", "incomplete", "suspect", "cheap"}  # of a study's history


@dataclass(frozen=True)
class Dialect:
    """How a file was saved. None means: find out. `keep_rows` are results for sure."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    keep_rows: Sequence[int] | None = None

    def __post_init__(self) -> None:
        check_among("decimal", self.decimal, (None, ".", ","))
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and not (isinstance(mark, str) and re.fullmatch(r"[\t -!#-~]", mark)):
            raise InputError(f"delimiter is one character such as ';', or 'tab', got {mark!r}.")
        if self.header_row is not None:
            check_count("header_row", self.header_row)
        if self.keep_rows is not None:
            rows = all_of(self.keep_rows, numbers.Integral, "keep_rows", "a row's number")
            object.__setattr__(self, "keep_rows", rows)


def read_table(
    source: Source,
    dialect: Dialect | None = None,
    expected: Iterable[str] = (),
    words: Iterable[str] = (),
    *,
    headless: bool = False,
) -> "Table":
    """Read a file or a DataFrame.

    The `expected` names help to find the header; they and the `words` help to find the code page.
    With `headless` every line of a file is a row.
    """
    dialect, expected = dialect or Dialect(), list(expected)
    if isinstance(source, pd.DataFrame):
        if any(source.index.names):
            source = source.reset_index(allow_duplicates=True)
        cells = source.set_axis(pd.RangeIndex(1, len(source) + 1))
        return Table("the table", list(map(str, source.columns)), cells, dialect, typed=True)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table is a file's path or a DataFrame, got {source!r:.200}.")
    path = Path(source).expanduser()
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked workbook. Save it as xlsx or CSV.")
    delimiter, header_row = None, 1 if headless else dialect.header_row
    if data.startswith(b"PK\x03\x04"):
        cells, title_rows = workbook_grid(data, path, dialect.sheet, header_row, expected)
    else:
        text = decode(data, path.name, dialect.encoding, [*expected, *words], lone_returns=True)
        cells, title_rows, delimiter = grid.text_grid(
            text, path.name, dialect.delimiter, header_row, expected, headless=headless
        )
    if headless:
        return Table(path.name, [""] * cells.shape[1], cells, dialect, delimiter)
    headers = [re.sub(r"\s*[\n\r]\s*", " ", str(cleaned(cell))) for cell in cells.iloc[0]]
    table = Table(path.name, headers, cells.iloc[1:], dialect, delimiter)
    table.title_rows = [] if header_row else title_rows
    return table


class Table:
    """Cells under headers. A column is addressed by its index, which `find` gives.

    `rows` holds each row's number in the file, for messages. Empty rows are gone. `units`
    holds each column's unit, as its header gives it, or ''. `title_rows` are those above the
    header that hold anything. The cells of a DataFrame are `typed`, and are not cleaned.
    """

    def __init__(
        self,
        name: str,
        headers: list[str],
        cells: pd.DataFrame,
        dialect: Dialect,
        delimiter: str | None = None,
        *,
        typed: bool = False,
    ) -> None:
        self.name, self.headers, self.rows = name, headers, cells.index.to_numpy()
        self.units = [split_header(header)[1] for header in headers]
        self.title_rows: list[int] = []
        self.is_text_file = delimiter is not None
        self._decimal, self.typed, self._delimiter = dialect.decimal, typed, delimiter
        self._parsed: dict[int, Quantities] = {}
        self._columns = [distinct_cells(column, typed=typed) for _, column in cells.items()]
        self.kept = np.isin(self.rows, dialect.keep_rows or ())
        if unknown := sorted(set(dialect.keep_rows or ()) - set(self.rows[self.kept].tolist())):
            raise InputError(f"keep_rows: {name} has no {row_list(unknown)} under its header.")
        filled = np.zeros(len(cells), dtype=bool)
        for column in range(len(headers)):
            filled |= ~self.is_empty(column)
        self.keep(filled & ~self._repeated_headers())
        self._check_width()
        self.history_status = self._history_status()

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rows but those in a mask."""
        self.rows, self.kept = self.rows[rows], self.kept[rows]
        for index, (inverse, distinct) in enumerate(self._columns):
            inverse, used = pd.factorize(inverse[rows])
            self._columns[index] = inverse, distinct[used]
            if index in self._parsed:
                self._parsed[index] = self._parsed[index][used]

    def _repeated_headers(self) -> np.ndarray:
        """The rows in which the header comes again, as it does in joined files."""
        named = [column for column, header in enumerate(self.headers) if header]
        headers, found = [self.headers[c] for c in named], np.zeros(len(self), dtype=bool)
        names = sorted(map(grid.unitless, headers))
        starts = tuple({text[:2].casefold() for text in (*headers, *names)} - {""})
        for inverse, distinct in map(self.cells, named[:1]):
            is_name = [
                isinstance(cell, str)
                and cell.casefold().startswith(starts)
                and grid.unitless(cell) in names
                for cell in distinct.tolist()
            ]
            for row in np.flatnonzero(np.array(is_name, dtype=bool)[inverse] & ~self.kept).tolist():
                cells = [str(self.cell(row, column)) for column in named]
                found[row] = list(map(fold, cells)) == list(map(fold, headers))
                if not found[row] and sorted(map(grid.unitless, cells)) == names:
                    raise Doubt.OTHER_HEADER.refusal(self.where(row))
        if found.any():
            Guess.REPEATED_HEADER.warn(self.where(found))
        return found

    def _history_status(self) -> int | None:
        """The column `status`, if this is a study's history. It alone says what each row is."""
        for column, pair in enumerate(itertools.pairwise(self.headers)):
            if pair != RESERVED_NAMES:
                continue
            inverse, distinct = self.cells(column)
            statuses = {*map(str, distinct)} - {""}
            lacking = np.any([self.is_empty(other) for other in range(column)], axis=0)
            # In other tables, a row that is 'incomplete' and lacks nothing has failed.
            is_ours = np.all(lacking | (distinct != "incomplete")[inverse])
            return column if statuses and statuses <= _STATUSES and is_ours else None
        return None

    @property
    def certain(self) -> np.ndarray:
        """The rows that are designs for sure: the `keep_rows`, and those of a history."""
        if self.history_status is None:
            return self.kept
        return np.asarray(self.kept | ~self.is_empty(self.history_status))

    def _check_width(self) -> None:
        """In a row with more cells than the header, all may be shifted."""
        named = [column for column, header in enumerate(self.headers) if header]
        stray = np.zeros(len(self), dtype=bool)
        for column in range(named[-1] + 1, len(self.headers)) if named else ():
            stray |= ~self.is_empty(column)
        if stray.any() and self._delimiter == ",":
            raise Doubt.SHIFTED.refusal(self.where(int(stray.argmax())))
        if stray.any() and self.is_text_file:
            Guess.STRAY_CELLS.warn(self.where(stray))

    def find(self, name: str) -> int | None:
        """The column with this header; failing that, with it in another case or with a unit."""
        return self.columns([name], [name]).get(name)

    def column(self, name: str) -> int:
        """Like `find`, but a missing column is an error."""
        return self.columns([name])[name]

    def columns(self, names: Iterable[str], optional: Collection[str] = ()) -> dict[str, int]:
        """Each name's own column, the closest spellings first: `t` never gets the column of `T`."""
        names = list(dict.fromkeys(names))
        found: dict[str, int] = {}
        for form, headers in self._header_forms:
            taken, claims = set(found.values()), dict[int, str]()
            for name in (name for name in names if name not in found):
                fitting = [c for c in headers.get(form(name), ()) if c not in taken]
                if len(fitting) > 1:
                    numbers = listing(column + 1 for column in fitting)
                    raise Doubt.COLUMNS.refusal(self.name, columns=numbers, name=name)
                if fitting and (rival := claims.setdefault(fitting[0], name)) != name:
                    place = self.where(column=fitting[0])
                    raise Doubt.NAMES.refusal(place, names=f"{rival!r} or {name!r}")
            found |= {name: column for column, name in claims.items()}
        for name in names:
            if name not in found and name not in optional:
                valid = filter(None, self.headers)
                raise InputError(unknown_name(f"column of {self.name}:", name, valid))
        return {name: found[name] for name in names if name in found}

    @cached_property
    def _header_forms(self) -> list[tuple[Callable[[str], str], dict[str, list[int]]]]:
        """Each way to spell a name, with the columns that answer to each spelling."""
        forms: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        # A name that has a unit must not find the column of another unit.
        ways: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
            (str, str),
            (str, _without_unit),
            (fold, fold),
            (grid.loose, grid.loose),
            (grid.loose, grid.unitless),
        ]
        for of_name, of_header in ways:
            columns: dict[str, list[int]] = {}
            for column, header in enumerate(self.headers):
                columns.setdefault(of_header(header), []).append(column)
            forms.append((of_name, columns))
        return forms

    def cells(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Each row's index into the distinct cells, and those cells. An empty one is ''."""
        return self._columns[column]

    def cell(self, row: int, column: int) -> Any:
        inverse, distinct = self._columns[column]
        return distinct[inverse[row]]

    def is_empty(self, column: int) -> np.ndarray:
        inverse, distinct = self._columns[column]
        return np.asarray(distinct == "", dtype=bool)[inverse]

    def where(self, rows: Any = None, column: int | None = None) -> str:
        """A place, for a message. `rows` is a position, a list of them or a mask."""
        parts = [] if rows is None else [row_list(np.atleast_1d(self.rows[rows]))]
        parts += [] if column is None else [f"column {self.headers[column] or column + 1!r}"]
        return ", ".join([self.name, *parts])

    def numbers(self, column: int) -> np.ndarray:
        """Each row's number as it is written, whatever its unit. NaN where there is none."""
        return self.quantities(column).values[self._columns[column][0]]

    def quantities(self, column: int) -> Quantities:
        """The number and the unit in each distinct cell."""
        if column not in self._parsed:
            distinct = self._columns[column][1]
            uses_points = self._decimal == "." or not (self._decimal or self._may_use_commas)
            if uses_points and (plain := plain_numbers(distinct)) is not None:
                self._parsed[column] = Quantities(plain, np.zeros(len(plain), dtype=int))
            else:
                with self.placing(column):
                    mark = self._decimal or self._decimal_mark(column)
                    self._parsed[column] = parse_cells(distinct.tolist(), mark)
        return self._parsed[column]

    @contextlib.contextmanager
    def placing(self, column: int) -> Iterator[None]:
        """Turn a doubt about one of a column's distinct cells into an error that says where."""
        try:
            yield
        except UnclearCell as doubt:
            inverse, distinct = self._columns[column]
            place = self.where(int(np.argmax(inverse == doubt.index)), column)
            raise InputError(f"{place}: {distinct[doubt.index]!r} {doubt}") from None

    @cached_property
    def proven_marks(self) -> set[str]:
        """The decimal marks that some cell proves, among the rows kept when it is first asked."""
        return decimal_marks(
            cell
            for _, distinct in self._columns
            for cell in distinct[:_EVIDENCE_ROWS].tolist()
            if isinstance(cell, str)
        )

    @cached_property
    def _may_use_commas(self) -> bool:
        return "," in self.proven_marks or (self._delimiter == ";" and not self.proven_marks)

    def _decimal_mark(self, column: int) -> str:
        distinct = self._columns[column][1].tolist()
        texts = {
            index: cell.strip() for index, cell in enumerate(distinct) if isinstance(cell, str)
        }
        if len(own := decimal_marks(texts.values())) == 1:
            return own.pop()
        mark = next(iter(self.proven_marks)) if len(self.proven_marks) == 1 else None
        for index, text in texts.items():
            if ("," in text or self._may_use_commas) and is_ambiguous(text):
                first, second = (parse_number(split_unit(text)[0], sign) for sign in ".,")
                if mark is None:
                    raise UnclearCell(index, Doubt.DECIMAL, first=first, second=second)
                if mark not in text:
                    number = first if mark == "." else second
                    place = self.where(column=column)
                    Guess.THOUSANDS.warn(place, cell=text, number=number, mark=mark)
                break
        return mark or "."


def _without_unit(header: str) -> str:
    """So that the output `Error` finds "Error [mm]" in an export, and not the column "error"."""
    return split_header(header)[0]
