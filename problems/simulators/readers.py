"""Getting outputs from the files that a program wrote."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from problems.errors import InputError, SimulationError, check_among, strict_options, unknown_name
from problems.simulators.processes import STDOUT
from problems.tables.columns import output_values
from problems.tables.decoding import decode, read_bytes
from problems.tables.numerals import decimal_marks, is_ambiguous, parse_number
from problems.tables.table import Dialect, read_table

REDUCTIONS: dict[str, Callable[[np.ndarray], Any]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "sum": np.sum,
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
}


def _written(folder: Path, file: str | None) -> Path:
    path = folder / (STDOUT if file in (None, "stdout") else str(file))
    if not path.is_file():
        raise SimulationError(f"The program wrote no file {file!r}.")
    return path


def _text(path: Path) -> str:
    data = read_bytes(path)
    try:
        return decode(data, path.name, None if b"\0" in data[:100] else "utf-8")
    except InputError:  # a log may hold anything; the numbers in it are ASCII
        return data.decode("latin-1")


@strict_options
@dataclass(frozen=True)
class Pattern:
    """The number that a regular expression's group matches, in a file or in standard output.

    `reduce` says what to do with several matches: first, last, sum, mean, min or max.

    >>> energy = Pattern(r"Total energy: (\\S+)", file="log.txt")
    """

    regex: str
    _: KW_ONLY
    file: str | None = None
    reduce: str = "last"
    decimal: str | None = None

    def __post_init__(self) -> None:
        check_among("reduce", self.reduce, REDUCTIONS)
        check_among("decimal", self.decimal, (None, ".", ","))
        try:
            groups = re.compile(self.regex).groups
        except (re.error, TypeError, OverflowError) as error:
            raise InputError(f"{self.regex!r} is no regular expression: {error}.") from error
        if groups != 1:
            raise InputError(f"The pattern {self.regex!r} needs one (group), around the number.")

    def __call__(self, folder: Path) -> float:
        path = _written(folder, self.file)
        texts = [text.strip() for text in re.findall(self.regex, _text(path), re.MULTILINE)]
        if not texts:
            raise SimulationError(f"Nothing in {path.name} matches {self.regex!r}.")
        if self.reduce in ("first", "last"):
            texts = [REDUCTIONS[self.reduce](np.array(texts, dtype=object))]
        return float(REDUCTIONS[self.reduce](np.array([self._number(text) for text in texts])))

    def _number(self, text: str) -> float:
        if not self.decimal and "," in text and is_ambiguous(text):
            raise SimulationError(f"{text!r} is ambiguous. Set decimal to '.' or to ','.")
        number = parse_number(text, self.decimal or min(decimal_marks([text]), default="."))
        if number is None:
            raise SimulationError(f"{self.regex!r} matched {text[:100]!r}, which is no number.")
        return number


@strict_options
@dataclass(frozen=True)
class Field:
    """A value in a JSON file, by its key (dots reach inside), or a column of a CSV or xlsx file.

    A list, or a column of several rows, needs `reduce`: first, last, sum, mean, min or max.

    >>> energy = Field("out.json", "energy.total")
    >>> peak = Field("hourly.csv", "load_kw", reduce="max")
    """

    file: str
    key: str
    _: KW_ONLY
    reduce: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        check_among("reduce", self.reduce, (None, *REDUCTIONS))
        check_among("decimal", self.decimal, (None, ".", ","))
        if not isinstance(self.file, str) or not isinstance(self.key, str):
            raise InputError("A Field takes a file's name and a key, both as text.")

    def __call__(self, folder: Path) -> Any:
        path = _written(folder, self.file)
        if _is_json(path):
            found = _flatten(_json(path))
            if self.key not in found:
                raise SimulationError(unknown_name(f"key of {path.name}:", self.key, found))
            values = found[self.key]
        else:
            table = read_table(path, Dialect(decimal=self.decimal), [self.key])
            values = output_values(table, table.column(self.key)).tolist()
        if not isinstance(values, list):
            return values
        if not values or (len(values) > 1 and not self.reduce):
            raise SimulationError(
                f"{path.name} has {len(values)} values of {self.key!r}. Make one of them with "
                f"Field({self.file!r}, {self.key!r}, reduce='sum')."
            )
        return float(REDUCTIONS[self.reduce or "last"](np.array(values, dtype=float)))


def read_whole_file(folder: Path, file: str, names: Sequence[str]) -> dict[str, Any]:
    """All outputs in a JSON object, a table of one row, or a table of names beside values."""
    path = _written(folder, file)
    if _is_json(path):
        found = _flatten(_json(path))
        return {key: value for key, value in found.items() if not isinstance(value, list)}
    table = read_table(path, None, names)
    columns = [column for column, header in enumerate(table.headers) if header]
    if len(columns) == 2 and np.isnan(table.numbers(columns[0])).all():
        return _named_values(path, names)
    if len(table) != 1:
        raise SimulationError(
            f"{path.name} has {len(table)} rows, not one. Say what to take from each column, as in "
            f"Field({file!r}, {table.headers[0]!r}, reduce='sum')."
        )
    wanted = {table.headers[column]: column for column in columns}
    wanted |= {name: column for name in names if (column := table.find(name)) is not None}
    found = {name: float(output_values(table, column)[0]) for name, column in wanted.items()}
    return {name: value for name, value in found.items() if name in names or np.isfinite(value)}


def _named_values(path: Path, names: Sequence[str]) -> dict[str, Any]:
    table = read_table(path, Dialect(header_row=1), names)
    inverse, labels = table.cells(0)
    found = dict(zip(labels[inverse].tolist(), table.numbers(1).tolist(), strict=True))
    for mark in ".,":  # the first line is a pair too if it holds a number
        if (number := parse_number(table.headers[1], mark)) is not None:
            found.setdefault(table.headers[0], number)
    spelling = {name.casefold(): name for name in names}
    return {
        spelling.get(str(label).casefold(), str(label)): value for label, value in found.items()
    }


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json" or path.name == STDOUT


def _json(path: Path) -> Any:
    text = _text(path)
    # On standard output the object may follow a log.
    starts = [0, *reversed([match.start() for match in re.finditer(r"^\{", text, re.MULTILINE)])]
    for start in starts[:100]:
        try:
            found = json.JSONDecoder().raw_decode(text[start:].lstrip())[0]
        except (ValueError, RecursionError):
            continue
        if isinstance(found, dict):
            return found
    raise SimulationError(f"{path.name} holds no JSON object. It ends with {text[-200:]!r}.")


def _flatten(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in data.items():
        name = prefix + key
        flat |= _flatten(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
