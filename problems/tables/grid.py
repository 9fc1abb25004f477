"""From text or a workbook to a grid of cells under a header."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from problems.errors import InputError, unknown_name
from problems.tables.decoding import MAX_BYTES, too_large
from problems.tables.numerals import parse_number

MAX_COLUMNS = 10_000
_DELIMITERS = ("\t", ";", "|", ",")
_HEAD_ROWS = 200
_PREFIX = re.compile(r"(in|out)\s*:\s*", re.IGNORECASE)


def fold(text: Any) -> str:
    """A text without what people vary by accident: case, spacing, forms of accents."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def split_prefix(header: str) -> tuple[str, str]:
    """Design Explorer's mark ('in', 'out' or '') and the rest of a header."""
    match = _PREFIX.match(header)
    return (match[1].lower(), header[match.end() :]) if match else ("", header)


def loose(header: Any) -> str:
    """A header without its prefix, folded, with spaces and underscores alike."""
    return fold(split_prefix(str(header).strip())[1].replace("_", " "))


def find_header(rows: Sequence[Sequence[Any]], expected: Sequence[str]) -> tuple[int, int]:
    """The header's index among the first rows, and how many expected names it has."""
    wanted = {loose(name) for name in expected}
    filled = [[cell for cell in row if str(cell).strip()] for row in rows]
    hits = [len(wanted & {loose(cell) for cell in row}) for row in filled]
    if max(hits, default=0):
        return hits.index(max(hits)), max(hits)
    # Titles and notes are narrower than the table below them.
    widths = Counter(len(row) for row in filled if len(row) > 1)
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    wide = [index for index, row in enumerate(filled) if len(row) >= usual]
    worded = [index for index, row in enumerate(filled) if len(row) >= max(usual - 1, 2)]
    worded = [index for index in worded if not any(map(_is_numeral, filled[index]))]
    return min(wide[:1] + worded[:1], default=0), 0


def _is_numeral(cell: Any) -> bool:
    return any(parse_number(str(cell).strip(), mark) is not None for mark in ".,")


def text_grid(
    text: str, name: str, delimiter: str | None, header_row: int | None, expected: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """The cells from the header down, indexed by their row in the file, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    head = text.split("\n", _HEAD_ROWS + (header_row or 0))
    head = head[: _HEAD_ROWS + (header_row or 0)]
    delimiter = delimiter or max(_DELIMITERS, key=lambda mark: _fitness(head, mark, expected))
    rows = _split(head, delimiter)
    start = header_row - 1 if header_row else find_header(rows, expected)[0]
    width = max(map(len, rows[start:]), default=0)
    if not width:
        raise InputError(f"{name} is empty. It needs a header and at least one row.")
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS:,} columns. Drop some.")
    body = text[sum(len(line) + 1 for line in head[:start]) :]
    try:
        cells = pd.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            sep=delimiter,
            header=None,
            names=range(width + 1),  # the spare column takes a stray delimiter at a row's end
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        cause = re.sub(
            r"line (\d+)", lambda match: f"row {int(match[1]) + start}", str(error).strip()
        )
        raise InputError(
            f"{name} cannot be split at {delimiter!r}: {cause.rpartition('error: ')[2]}. "
            "Look for a stray quote or delimiter there, or set delimiter."
        ) from error
    return cells.set_axis(pd.RangeIndex(start + 1, start + 1 + len(cells))), delimiter


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    # Line by line, so that a stray quote in a title does not swallow the table.
    rows = []
    for line in lines:
        try:
            rows.append(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        except csv.Error:
            rows.append(line.split(delimiter))
    return rows


def _fitness(lines: list[str], delimiter: str, expected: Sequence[str]) -> tuple[int, float]:
    """How well a delimiter explains the lines: names found, then rows as wide as the header."""
    rows = [row for row in _split(lines, delimiter) if any(cell.strip() for cell in row)]
    if not rows:
        return 0, 0
    start, hits = find_header(rows, expected)
    width = len(rows[start])
    even = sum(abs(len(row) - width) <= 1 and len(row) > 1 for row in rows[start:])
    return hits, even if width > 1 and not any(map(_is_numeral, rows[start][-1:])) else even / 2


def workbook_grid(
    data: bytes, path: Path, sheet: str | None, header_row: int | None, expected: Sequence[str]
) -> pd.DataFrame:
    """The cells of a worksheet from the header down, indexed by their row."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        sheets = _worksheets(data) if size <= MAX_BYTES else None
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(
            f"{path.name} is no readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error
    if sheets is None:
        raise too_large(path)
    if sheet is not None:
        titles = [title for title in sheets if fold(title) == fold(sheet)]
        if not titles:
            raise InputError(unknown_name(f"sheet of {path.name}:", sheet, sheets))
    else:
        hits = {
            title: find_header(rows[:_HEAD_ROWS], expected)[1]
            for title, rows in sheets.items()
            if any(sum(cell != "" for cell in row) > 1 for row in rows[:_HEAD_ROWS])
        }
        titles = [title for title, count in hits.items() if count == max(hits.values())]
        if len(titles) > 1:
            raise InputError(f"{path.name} has tables on the sheets {titles}. Set sheet to one.")
    rows = sheets[titles[0]] if titles else []
    start = header_row - 1 if header_row else find_header(rows[:_HEAD_ROWS], expected)[0]
    if not rows[start:]:
        raise InputError(f"{path.name} is empty. It needs a header and at least one row.")
    cells = pd.DataFrame(rows[start:], index=range(start + 1, len(rows) + 1), dtype=object)
    return cells.where(cells.notna(), "")


def _worksheets(data: bytes) -> dict[str, list[list[Any]]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones
            sheets[sheet.title] = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
    return sheets


def _shown(cell: Any) -> Any:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and cell.number_format.endswith("%"):
        return f"{cell.value * 100:.13g}%"  # what was typed, and what a CSV of it holds
    return cell.value if isinstance(cell.value, int | float) else str(cell.value)
