"""From delimited text to a grid of cells, and how a header is found and matched."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from problems.errors import InputError
from problems.tables.cells.numerals import parse_number
from problems.tables.cells.units import split_header
from problems.tables.cells.words import fold
from problems.tables.decisions import Guess, remedy

MAX_COLUMNS = 10_000
HEAD_ROWS = 200
_DELIMITERS = ("\t", ";", "|", ",")
_PREFIX = re.compile(r"(in|out)\s*:\s*", re.IGNORECASE)
# A cell in quotes may hold line breaks. A stray quote in a title starts no such cell.
# Possessive groups are avoided: before Python 3.11.5 they match wrongly.
_QUOTED = r'(?<![^,;\t|\n\r])"(?:[^"]|""){0,2000}"(?![^,;\t|\n\r])'
_LINE = re.compile(rf'(?:[^\n"]+|{_QUOTED}|")*')
_LONE_RETURN = re.compile(rf"({_QUOTED})|\r")


def split_prefix(header: str) -> tuple[str, str]:
    """Design Explorer's mark ('in', 'out' or '') and the rest of a header."""
    match = _PREFIX.match(header)
    return (match[1].lower(), header[match.end() :]) if match else ("", header)


def loose(header: Any) -> str:
    """A header without its prefix, folded, with spaces and underscores alike."""
    return fold(split_prefix(str(header).strip())[1].replace("_", " "))


def unitless(header: Any) -> str:
    """Like `loose`, and without a unit at the end or a comment sign at the start."""
    return loose(split_header(" ".join(str(header).lstrip("#% ").split()))[0])


def find_header(rows: Sequence[Sequence[Any]], expected: Sequence[str]) -> tuple[int, int]:
    """The header's index among the first rows, and how many expected names it has."""
    wanted = {loose(name) for name in expected}
    forms = (loose, unitless)
    filled = [[cell for cell in row if str(cell).strip()] for row in rows]
    hits = [len(wanted & {form(cell) for cell in row for form in forms}) for row in filled]
    if max(hits, default=0):
        best = [index for index, count in enumerate(hits) if count == max(hits)]
        # A title may be the name of a column.
        return next((index for index in best if len(filled[index]) > 1), best[0]), max(hits)
    # Titles and notes are narrower than the table below them.
    widths = Counter(len(row) for row in filled if len(row) > 1)
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    wide = [index for index, row in enumerate(filled) if len(row) >= usual]
    worded = [index for index, row in enumerate(filled) if len(row) >= max(usual - 1, 2)]
    worded = [index for index in worded if not any(map(_is_numeral, filled[index]))]
    return min(wide[:1] + worded[:1], default=0), 0


def filled_rows(rows: Sequence[Sequence[Any]]) -> list[int]:
    """The numbers of the rows that hold anything."""
    return [number for number, row in enumerate(rows, 1) if any(str(cell).strip() for cell in row)]


def _is_numeral(cell: Any) -> bool:
    return any(parse_number(str(cell).strip(), mark) is not None for mark in ".,")


def text_grid(
    text: str,
    name: str,
    delimiter: str | None,
    header_row: int | None,
    expected: Sequence[str],
    *,
    headless: bool = False,
) -> tuple[pd.DataFrame, list[int], str]:
    """The cells from the header down, indexed by their row; the title's rows; the delimiter."""
    if "\r" in text:
        text = _LONE_RETURN.sub(lambda match: match[1] or "\n", text)
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    head = _first_lines(text, HEAD_ROWS + (header_row or 0))
    delimiter = delimiter or _delimiter(head, expected)
    rows = _split(head, delimiter)
    start = header_row - 1 if header_row else find_header(rows, expected)[0]
    width = max(map(len, rows[start:]), default=0)
    if not width:
        raise InputError(f"{name} is empty. It needs a header and at least one row.")
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS:,} columns. Drop some.")
    body = text[sum(len(line) + 1 for line in head[:start]) :]
    if delimiter == " ":
        body = re.sub(r"\A\s*[#%] *", "", body.replace("\t", " "))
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
            + "Look for a stray quote or delimiter there"
            + remedy(", or set delimiter.", ".")
        ) from error
    if not headless and _has_row_names(cells, rows[start:], head[start:], delimiter, name):
        cells.iloc[0] = ["", *cells.iloc[0, :-1]]
    titles = filled_rows(rows[:start])
    return cells.set_axis(pd.RangeIndex(start + 1, start + 1 + len(cells))), titles, delimiter


def _first_lines(text: str, count: int) -> list[str]:
    lines: list[str] = []
    start = 0
    while len(lines) < count and start <= len(text) and (match := _LINE.match(text, start)):
        lines.append(match[0])
        start = match.end() + 1
    return lines


def _delimiter(lines: list[str], expected: Sequence[str]) -> str:
    """The mark that explains the lines best. Spaces count only where no other mark will do."""
    marks = [mark for mark in _DELIMITERS if any(mark in line for line in lines)] or ["\t"]
    fitness = {mark: _fitness(lines, mark, expected) for mark in marks}
    best = max(marks, key=fitness.__getitem__)
    if expected and not fitness[best][0]:
        rows = [row for row in _split(lines, " ") if row]
        start, hits = find_header(rows, expected)
        extra = {len(row) - len(rows[start]) for row in rows[start + 1 :]}
        if hits and extra in ({0}, {1}):
            return " "
    return best


def _has_row_names(
    cells: pd.DataFrame, rows: list[list[str]], lines: list[str], delimiter: str, name: str
) -> bool:
    """R writes a name before each row, and no header above those names."""
    width = len(rows[0])
    body = [(row, line) for row, line in zip(rows[1:], lines[1:], strict=True) if any(row)]
    longer = [(row, line) for row, line in body if len(row) == width + 1]
    ends = [row[-1] for row, _ in longer if row[-1].strip()]
    if len(longer) < max(1, len(body) - 1) or len(ends) <= len(body) / 2 or not rows[0][-1]:
        return False
    names = cells.iloc[1:, 0]
    if not names[names != ""].is_unique:
        return False
    if all(line.startswith('"') for line in (lines[0], *(line for _, line in longer))):
        return True
    firsts = [row[0].strip() for row, _ in longer]
    counts = any(firsts == [str(n + i) for i in range(len(firsts))] for n in (0, 1))
    # With commas the extra cell may be half a number; text at the end may be a remark.
    if delimiter == "," or not (counts or any(map(_is_numeral, ends))):
        return False
    if not counts:
        Guess.ROW_NAMES.warn(name)
    return True


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    # Line by line, so that a stray quote in a title does not swallow the table.
    rows = []
    for line in lines:
        if delimiter == " ":
            line = line.replace("\t", " ").strip().lstrip("#% ")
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
