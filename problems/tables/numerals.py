"""Numbers as people write them: decimal commas, thousands separators, units."""

import re
from collections.abc import Iterable

_SPACES = " \u00a0\u202f\u2009'\u2019"
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys(_SPACES)})
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    point, gap = re.escape(decimal), f"[{re.escape(group)}{_SPACES}]"
    # Groups of two before the last group of three are the Indian style.
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{2,3}})*{gap}[0-9]{{3}}|[0-9]+)"
    return re.compile(
        rf"[-+\u2212\u2013]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    )


_GROUP = {".": ",", ",": "."}
_PATTERNS = {decimal: _pattern(decimal, group) for decimal, group in _GROUP.items()}
_QUANTITY = re.compile(
    rf"(?P<sign>[-+\u2212]?)(?P<before>[$€£¥₹]?)\s*"
    rf"(?P<number>[-+\u2212\u2013]?[.,]?[0-9](?:[0-9.,{_SPACES}]*[0-9])?(?:[eE][-+]?[0-9]+)?)"
    r"\s*(?P<after>(?:[^\W\d_]|[%°$€£¥₹‰\"/])[^\s]*)?"
)
_LONGEST = 100


def parse_number(text: str, decimal: str) -> float | None:
    """The number that a text is with this decimal mark, or None."""
    if len(text) > _LONGEST:
        return None
    text = text.translate(_FULL_WIDTH)
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):  # as accountants write
        text = "-" + text[:-1].removeprefix("(")
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    plain = text.translate(_SIGNS).replace(_GROUP[decimal], "").replace(decimal, ".")
    return float(plain.lower().replace("d", "e"))


def split_unit(text: str) -> tuple[str, str]:
    """The number's text and its unit: '30 %' gives ('30', '%'). Other text comes back whole."""
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None or parse_number(text, ".") is not None:
        return text, ""
    return match["sign"] + match["number"], match["before"] + (match["after"] or "")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts prove, by being numbers with that mark alone."""
    proven: set[str] = set()
    for text in texts:
        if "," in text or ("." in text and "." not in proven):
            number = split_unit(text)[0]
            fitting = [mark for mark in _GROUP if parse_number(number, mark) is not None]
            if len(fitting) == 1:
                proven.update(fitting)
    return proven


def is_ambiguous(text: str) -> bool:
    """True for a text like 1,234, whose value depends on the decimal mark."""
    number = split_unit(text)[0]
    values = {parse_number(number, mark) for mark in _GROUP}
    return len(values) == 2 and None not in values
