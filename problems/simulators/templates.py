"""Text with {{placeholders}} for the variables."""

import codecs
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems.definition.expressions import Expression, is_inactive
from problems.definition.names import find_name, name_key
from problems.definition.variables import Variable
from problems.errors import InputError, unknown_name
from problems.simulators.program import Change
from problems.tables.decoding import marked_encoding, read_bytes

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]+)\}\}")
_FALLBACK = re.compile(r"\|(?![<>^=])([^|]*)$")  # in a format, |> pads with bars
_LITERAL = "!"
_WIDE_FORMAT = re.compile(r"\d{4}")


class _Placeholder(NamedTuple):
    name: str  # of the variable, if it stands alone or before a property
    formula: Expression | None
    spec: str
    if_inactive: str | None


class Template:
    """`{{name}}` is a value, `{{name:.3f}}` a formatted one, `{{name:json}}` one quoted as JSON.

    `{{glass.u}}` is an option's property, and `{{wall_cm / 100}}` a formula. An inactive variable
    gives no text, or what follows a bar, as in `{{soil_cm|0}}`. `{{!}}` is two opening braces.
    A value is inserted once, and never read as a template.
    """

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        self.properties: set[tuple[str, str]] = set()  # those in use, known after `check`
        self._variables: dict[str, Variable] = {}

    def fill(self, design: Mapping[str, Any]) -> str:
        return _PLACEHOLDER.sub(lambda match: self._value(match, design), self.text)

    def changes(self, design: Mapping[str, Any]) -> list[Change]:
        return [
            Change(self._place(match), match[0], self._value(match, design))
            for match in _PLACEHOLDER.finditer(self.text)
            if match[1] != _LITERAL
        ]

    def check(self, variables: Sequence[Variable]) -> set[str]:
        """Raise InputError for a placeholder that cannot be filled. Returns the names used."""
        self._variables = {variable.name: variable for variable in variables}
        used = set()
        for match in _PLACEHOLDER.finditer(self.text):
            if match[1] == _LITERAL:
                continue
            name, formula, spec, _ = self._parse(match, self._variables)
            if formula:
                used |= formula.names
                self.properties |= formula.properties
                self._formatted(match, _tidy(1.0), spec)
            else:
                used.add(name)
                variable = self._variables[name]
                for value in getattr(variable, "values", None) or variable.decode(np.zeros(1)):
                    self._value(match, {name: value})
        return used

    def _parse(self, match: re.Match[str], names: Mapping[str, Any]) -> _Placeholder:
        """A variable's name may itself hold a colon or a bar, so the longest reading wins."""
        inner = match[1]
        if inner in names:
            return _Placeholder(inner, None, "", None)
        body, fallback = inner.strip(), None
        is_named = body in names or ("|" in (head := body.rpartition(":")[0]) and head in names)
        if not is_named and (bar := _FALLBACK.search(body)):
            body, fallback = body[: bar.start()].strip(), bar[1].strip()
        text, spec = (body, "") if body in names or ":" not in body else body.rsplit(":", 1)
        text, spec = find_name(text.strip(), names), spec.strip()
        if text in names:
            return _Placeholder(text, None, spec, fallback)
        try:
            if text.isidentifier() or not any(name_key(n) in name_key(text) for n in names):
                raise InputError(unknown_name("placeholder", text, names))
            formula = Expression(text, list(self._variables.values()))
        except InputError as error:
            raise InputError(
                f"{self._place(match)}: {error} "
                "Write {{!}} for two braces that are no placeholder."
            ) from error
        alone = next((name for name, key in formula.properties if text == f"{name}.{key}"), "")
        return _Placeholder(alone, formula, spec, fallback)

    def _value(self, match: re.Match[str], design: Mapping[str, Any]) -> str:
        if match[1] == _LITERAL:
            return "{{"
        name, formula, spec, fallback = self._parse(match, design)
        absent = {
            used
            for used in (formula.names if formula else [name])
            if is_inactive(self._variables.get(used), design[used])
        }
        if absent and fallback is not None:
            return fallback
        if name in absent:
            return "null" if spec == "json" else ""
        return self._formatted(match, _tidy(formula(design)) if formula else design[name], spec)

    def _formatted(self, match: re.Match[str], value: Any, spec: str) -> str:
        if spec == "json":
            return json.dumps(value, default=str)
        try:
            if _WIDE_FORMAT.search(spec):
                raise ValueError("it is over 999 wide")
            return format(value, spec)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"{self._place(match)}: the format {spec!r} does not suit {value!r} "
                f"({error}). Use one like .3f or 10d, or none."
            ) from error

    def _place(self, match: re.Match[str]) -> str:
        line = self.text.count("\n", 0, match.start()) + 1
        return f"{self.source}, line {line}" if "\n" in self.text else self.source


def _tidy(number: float) -> float:
    """A formula's value as a person would type it: 0.3 for 0.1 * 3, and 4 for 2 * 2."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


class FileTemplate(Template):
    """A template whose copies keep its encoding and line ends."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self.encoding = marked_encoding(data) or "utf-8"
        if data.startswith(codecs.BOM_UTF16_BE):
            self.encoding = "utf-16-be"  # plain "utf-16" would write this machine's byte order
        try:
            text = data.decode(self.encoding)
        except UnicodeError:
            self.encoding = "cp1252"
            text = data.decode(self.encoding, errors="surrogateescape")
        super().__init__(text, path.name)

    def write(self, design: Mapping[str, Any], path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.filled(design))

    def filled(self, design: Mapping[str, Any]) -> bytes:
        return self._encoded(self.fill(design))

    def _value(self, match: re.Match[str], design: Mapping[str, Any]) -> str:
        value = super()._value(match, design)
        self._encoded(value)
        return value

    def _encoded(self, text: str) -> bytes:
        try:
            return text.encode(self.encoding, errors="surrogateescape")
        except UnicodeEncodeError as error:
            raise InputError(
                f"{self.source} is in {self.encoding}, which cannot hold "
                f"{text[error.start]!r}. Save it as UTF-8."
            ) from error
