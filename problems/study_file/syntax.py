"""TOML as people save it: in a code page, or pasted from a web page or a word processor."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from problems.errors import InputError
from problems.tables.decisions import Guess
from problems.tables.decoding import code_page, decode, marked_encoding, mostly_utf8, read_bytes

_MAX_BYTES = 5_000_000
_TEXT = r'"""(?:\\.|[^\\])*?"""|' + r"'''.*?'''|" + r'"(?:\\.|[^"\\\n])*"|' + r"'[^'\n]*+'"
_COMMENT = r"#[^\n]*"
_SPACES = "[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]"
_INVISIBLE = "[\u00ad\u200b-\u200f\u202a-\u202e\u2060]"
_PIECE = re.compile(f"({_TEXT})|({_COMMENT})|({_SPACES})|{_INVISIBLE}", re.DOTALL)
# Western text has its accents among plain letters. Other scripts come out as runs of signs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[\ufffd\u0192\u2020\u2021\u02c6\u02dc]|[^\x00-\x7f]\\")
_HINTS = (
    ("[\u2018-\u201f\u00ab\u00bb]", "Replace the curly quotes by straight ones."),
    (r'"[^"]*\\[^"]*"', "Write a Windows path or a pattern in 'single quotes'."),
    (r"=\s*-?\d+,\d+\s*(?:[,}#]|$)", "Write a number with a decimal point, and no separators."),
    (r"=\s*-?\.\d", "Write a digit before the decimal point."),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (
        r"\b(?:None|null)\b(?![\"'])",
        "TOML has no None. Leave the key out, or write inf for no limit.",
    ),
    (r"(?:^|[{,])\s*[\w\"]+\s*:", "Write = between a key and its value."),
    (r"^\s*(?://|;)", "Start a comment with #."),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in "quotes".'),
    (
        r"^\s*\[*[\w. -]*?(?:[^\W\x00-\x7f]|\w +\w)[\w. -]*[=\]]",
        'Put a name with spaces or accents in "quotes".',
    ),
    (r"\{[^}]*$", "A table in braces must fit on one line."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """A study file's tables. An error shows the line, and says what to change in it."""
    data = read_bytes(path)
    if len(data) > _MAX_BYTES:
        raise InputError(
            f"{path.name} is over {_MAX_BYTES // 10**6} MB, too large for a study file."
        )
    text = _PIECE.sub(_plain, _decoded(data, path.name))
    try:
        document = tomllib.loads(text)
        _check_text(document, path.name)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}.{_advice(text, error)}"
        ) from error
    return document


def _check_text(value: Any, place: str) -> None:
    """No path, argument or name can hold a null character."""
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{place}: {value!r:.100} holds a null character. Remove it.")
    for item in value if isinstance(value, list | dict) else ():
        _check_text(item, place)
        if isinstance(value, dict):
            _check_text(value[item], f"{place}, {item}")


def _plain(piece: re.Match[str]) -> str:
    """Outside of text, any space is a space. Comments go, as TOML is strict about theirs too."""
    return piece[1] or " " * bool(piece[3])


def _decoded(data: bytes, name: str) -> str:
    if marked_encoding(data) or data == data.decode(errors="replace").encode() or mostly_utf8(data):
        return decode(data, name, None)
    page = code_page(data)[0]
    text = decode(data.decode(page, errors="replace").encode(), name, None)
    lines = _PIECE.sub(_plain, text).split("\n")
    foreign = [(number, line) for number, line in enumerate(lines, 1) if not line.isascii()]
    for number, line in foreign:
        if page == "cp1252" and (_NOT_WESTERN.search(line) or re.search("Ã[^\x00-\x7f]", line)):
            raise InputError(
                f"{name}, line {number}: the file's encoding is not UTF-8, but a code page such as "
                "cp932 or cp1251, so this line cannot be read. Save the file as UTF-8."
            )
    if foreign:
        Guess.CODE_PAGE.warn(name, page=page, example=foreign[0][1].strip()[:60])
    return text


def _advice(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1]
    shown, line = f" The line is: {line.strip()[:200]}\n", line[:1000]
    if "overwrite" in str(error) or "twice" in str(error):
        return f"{shown}This name is given twice. Remove one."
    sign = line[int(place[2]) - 1 :][:1] if place else ""
    if not sign.isascii() and not sign.isalpha() and not re.match(_HINTS[0][0], sign):
        kind = unicodedata.name(sign, "control character").lower()
        return f"{shown}{sign!r} is a {kind}. Type the plain character in its place."
    escapes = "\\" in str(error) or "hex" in str(error) or "Unicode" in str(error)
    hints = _HINTS[1:2] if escapes else _HINTS[:1] + _HINTS[2:]
    return (shown + next((hint for sign, hint in hints if re.search(sign, line)), "")).rstrip()
