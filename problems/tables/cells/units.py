"""Units as they are written beside numbers and in headers: which are alike, and by what factor."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from problems.definition.scalars import SECONDS
from problems.tables.cells.words import fold

_SIGNS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "₩": "KRW"}
_SIGNS |= {"₽": "RUB", "₺": "TRY", "₪": "ILS", "R$": "BRL", "C$": "CAD", "CA$": "CAD", "A$": "AUD"}
_SIGNS |= {"AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "zł": "PLN", "Kč": "CZK"}
_SIGNS |= {"kr": "kr", "kr.": "kr", "Fr.": "CHF", "Rs": "INR", "Rs.": "INR", "円": "JPY"}
_SIGNS |= {"元": "CNY", "Euro": "EUR", "euro": "EUR", "euros": "EUR", "eur": "EUR", "usd": "USD"}
_CODES = "SEK NOK DKK ISK HUF RON MXN ZAR AED SAR THB IDR MYR TWD CLP COP ARS UAH RMB"
CURRENCIES = _SIGNS | {code: code for code in (*_SIGNS.values(), *_CODES.split())}
CURRENCY = "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))

#: Suffixes that can only be magnitudes, and those that are also units: kelvin, metres, bytes.
MAGNITUDES = {"k": 1e3, "thousand": 1e3, "Tsd": 1e3, "M": 1e6, "mn": 1e6, "mln": 1e6, "Mio": 1e6}
MAGNITUDES |= {"million": 1e6, "Million": 1e6, "bn": 1e9, "Mrd": 1e9, "billion": 1e9}
MAGNITUDES |= {"千": 1e3, "万": 1e4, "億": 1e8, "亿": 1e8}
DOUBTFUL_MAGNITUDES = {"K": 1e3, "m": 1e6, "MM": 1e6, "B": 1e9, "G": 1e9}

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "m": 1e-3, "µ": 1e-6, "u": 1e-6}
_PREFIXES |= {"μ": 1e-6, "n": 1e-9}
_METRIC = {name: (name, 1.0) for name in ("m", "g", "s", "W", "J", "Pa", "N", "Hz", "V", "A", "B")}
_METRIC |= {"Wh": ("J", 3600.0), "bar": ("Pa", 1e5), "l": ("l", 1.0), "L": ("l", 1.0)}
_BTU = 1055.05585262
_ATOMS = {
    prefix + name: (kind, size * factor)
    for prefix, factor in _PREFIXES.items()
    for name, (kind, size) in _METRIC.items()
}
_OTHERS: dict[str, dict[str, float]] = {
    "m": {"cm": 0.01, "dm": 0.1, "in": 0.0254, '"': 0.0254, "inch": 0.0254, "ft": 0.3048},
    "g": {"t": 1e6, "kt": 1e9, "Mt": 1e12, "tonnes": 1e6, "lb": 453.59237, "lbs": 453.59237},
    "s": SECONDS,
    "a": {"a": 1, "y": 1, "yr": 1, "year": 1, "years": 1},
    "J": {"Btu": _BTU, "kBtu": 1e3 * _BTU, "MMBtu": 1e6 * _BTU, "therm": 1e5 * _BTU},
    "Pa": {"hPa": 100, "psi": 6894.757293168},
    "B": {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30},
    "%": {"%": 1, "‰": 0.1, "percent": 1, "pct": 1},
    "°": {"°": 1, "deg": 1, "degrees": 1},
    "°C": {"°C": 1, "℃": 1, "degC": 1, "C": 1},
    "°F": {"°F": 1, "degF": 1, "F": 1},
}
_OTHERS["J"] |= dict.fromkeys(("therms", "thm"), 1e5 * _BTU) | {"Dth": 1e6 * _BTU}
_ATOMS |= {name: (kind, size) for kind, sizes in _OTHERS.items() for name, size in sizes.items()}
_ATOMS |= {n: (n, 1.0) for n in ("K", "Kh", "rad", "ppm", "lx", "lux", "dB", "rpm", "ach", "kWp")}
_ATOMS |= {
    prefix + name: (code, factor)
    for name, code in CURRENCIES.items()
    for prefix, factor in (("", 1.0), ("k", 1e3), ("K", 1e3), ("T", 1e3), ("M", 1e6))
}
# In the wrong case, 'mwh' is mega and 'MM' milli: the one that people mean.
_ANY_CASE = {name.casefold(): atom for name, atom in _ATOMS.items() if len(name) > 1}
_ANY_CASE |= {name.casefold(): _ATOMS[name] for name in ("MW", "MWh", "MJ", "MPa", "MB", "MHz")}
# Only a whole text is one of these, since 'M EUR' is a million.
_MOLAR = {p + end: _PREFIXES[p] for p in ("", "m", "µ", "μ", "u", "n") for end in ("M", "mol/L")}
_POWERS = str.maketrans({"²": "2", "³": "3", "^": None, "(": None, ")": None})
_SUBSTANCE = re.compile(r"[ _-]?CO[2₂][ -]?(?:eq?)?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\{([^{}]*)\})(?:\s*\(\w+\))?", re.DOTALL)
_TRAILING = re.compile(r"(.+?)(?:[\s_]*\((.+)\)|(?: in | / |, )(.+))")


class Unit(NamedTuple):
    """Units of one `kind` convert by the ratio of their `size`."""

    kind: frozenset[tuple[str, int]]
    size: float


@lru_cache(maxsize=1024)
def meaning(text: str) -> Unit | None:
    """What 'kWh/m²a', '1/h' or '1000 EUR' stands for. None if it is no unit that is known."""
    if not text or len(text) > 40 or text.casefold() in ("na", "n/a", "n.a."):  # no amperes
        return None
    if text in _MOLAR:
        return Unit(frozenset({("mol/L", 1)}), _MOLAR[text])
    powers: Counter[str] = Counter()
    size = 1.0
    for place, part in enumerate(_SUBSTANCE.sub(" ", text).translate(_POWERS).split("/")):
        sign = -1 if place else 1
        for word in re.findall(r"1[,.']?0[0,.']*|[^\s*·⋅.\d]+\d?|\d+", part):
            name, power = (word[:-1], int(word[-1])) if word[-1] in "23" else (word, 1)
            if re.fullmatch(r"1[0,.']*", word):
                size *= (10.0 ** word.count("0")) ** sign
            elif atom := _ATOMS.get(name) or _ANY_CASE.get(name.casefold()):
                powers[atom[0]] += sign * power
                size *= atom[1] ** (sign * power)
            elif word in MAGNITUDES:
                size *= MAGNITUDES[word] ** sign
            else:
                return None
    return Unit(frozenset(powers.items()), size) if powers and 0 < size < 1e100 else None


def factor(source: str, target: str) -> float | None:
    """What turns a number in one unit into the other. None if nothing known does."""
    first, second = meaning(source), meaning(target)
    if first and second:
        return first.size / second.size if first.kind == second.kind else None
    singular = {re.sub(r"(?<=\w\w)s$", "", fold(text)) for text in (source, target)}
    return 1.0 if len(singular) == 1 else None


def is_scale(cell: object) -> bool:
    """True for '1000 EUR' and '1/h', which look like numbers but may be units."""
    return bool(re.match(r"1(?:00|(?:[,.' ]?000)+) ?\D|1 ?/", str(cell)) and meaning(str(cell)))


def is_money(text: str) -> bool:
    unit = meaning(text)
    return unit is not None and any(kind in CURRENCIES for kind, _ in unit.kind)


def split_header(header: str) -> tuple[str, str]:
    """A header's name and unit: 'Energy [kWh]' and 'Energy (kWh)' give ('Energy', 'kWh')."""
    if len(header) > 200:
        return header, ""
    if match := _BRACKETED.fullmatch(header):
        unit = (match[2] or match[3] or "").strip()
        if not unit.isdigit():  # x[1] is an element
            return match[1], unit.strip("-\u2013\u2014")
    elif match := _TRAILING.fullmatch(header):
        unit = (match[2] or match[3]).strip()
        # 'Wall (N)' faces north, and 'Load (min)' is the least.
        if unit == "-" or (meaning(unit) and unit not in ("N", "A", "B", "a", "d", "y", "min")):
            return match[1], unit.strip("-")
    return header, ""


def unit_in_name(name: str) -> str:
    """The unit that ends a name such as 'wall_cm', or ''."""
    stem, _, last = name.replace(" ", "_").rpartition("_")
    if not stem or last in ("min", "in", "a", "d", "t") or stem.endswith("_per"):
        return ""
    last = last.upper() if last in ("mw", "mwh", "mj") else last
    return last if meaning(last) else ""
