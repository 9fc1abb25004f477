"""A table's column of fidelities: as the user names it, or as its words show."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from surrogates.emulator.column import UNKNOWN, Column, factorized, option_key
from surrogates.emulator.inputs import listing, rows_of

_MOST_LEVELS = 10
_RANKS = {"coarse": 0, "medium": 1, "fine": 2}
_VAGUE_RANKS = {"low": 0, "lo": 0, "lf": 0, "medium": 1, "mid": 1, "high": 2, "hi": 2, "hf": 2}
_NAME = re.compile(r"(.*[\W_])?(fidelity|mesh|resolution)([\W_].*)?", re.IGNORECASE)


class Levels(NamedTuple):
    """A column's name and its values, from the cheapest to the true one."""

    name: str
    values: list[Any]

    def of(self, table: pd.DataFrame) -> np.ndarray:
        """Each row's level as a number. Without the column, it is the true one."""
        if self.name not in table:
            return np.full(len(table), len(self.values) - 1)
        found = Column(self.name, self.values).cells(table[self.name])
        if (is_wrong := np.isnan(found) | (found == UNKNOWN)).any():
            raise ValueError(
                f"The fidelity {self.name!r} is {table[self.name][is_wrong].tolist()[0]!r:.80} in "
                f"{rows_of(table, is_wrong)}. Its levels are {listing(self.values)}."
            )
        return found.astype(np.intp)


def levels_of(
    fidelity: Any, designs: pd.DataFrame, may_guess: bool
) -> tuple[Levels | None, list[str]]:
    """What `fidelity=` means for this table, and a message for each guess."""
    if fidelity is None or fidelity is False:
        return _guessed(designs) if fidelity is None and may_guess else (None, [])
    name, values = fidelity, None
    if isinstance(fidelity, Mapping) and len(fidelity) == 1:
        ((name, values),) = fidelity.items()
    elif hasattr(fidelity, "levels"):  # a problem's Fidelity
        name, values = fidelity.name, fidelity.levels
    if not isinstance(name, str) or not (values is None or is_list_like(values)):
        raise ValueError(
            "fidelity takes the name of a column, or that with its levels and the true one last, "
            f"such as {{'mesh': ['coarse', 'fine']}}. Got {fidelity!r:.80}."
        )
    if name not in designs:
        raise ValueError(f"fidelity: X has no column {name!r}. It has {listing(designs)}.")
    values, notes = (list(values), []) if values is not None else _ordered(designs[name])
    if not 0 < len(set(map(option_key, values))) == len(values) <= _MOST_LEVELS:
        raise ValueError(
            f"A fidelity has 1 to {_MOST_LEVELS} different levels, and {name!r} has "
            f"{listing(values) or 'none'}."
        )
    return Levels(name, values), notes


def _by_words(column: pd.Series, ranks: dict[str, int]) -> list[Any] | None:
    values = factorized(column)[1]
    found = [ranks.get(option_key(value).lower(), -1) for value in values]
    is_clear = -1 not in found and len(set(found)) == len(found)
    return [values[index] for index in np.argsort(found)] if is_clear else None


def _ordered(column: pd.Series) -> tuple[list[Any], list[str]]:
    """By their words, or as an ordered category has them, or else the rarest last."""
    if values := _by_words(column, _RANKS | _VAGUE_RANKS):
        return values, []
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        return column.cat.remove_unused_categories().cat.categories.tolist(), []
    found, distinct = factorized(column)
    counts = np.bincount(found[found >= 0])
    values = [distinct[index] for index in np.argsort(-counts, kind="stable")]
    if not 1 < len(values) <= _MOST_LEVELS:
        return values, []
    remedy = f"List the levels with the true one last: {_example(column.name, values)}."
    if (counts == counts.min()).sum() > 1:
        raise ValueError(f"It is unclear which level of {column.name!r} is the true one. {remedy}")
    return values, [
        f"The true level of {column.name!r} is taken to be {values[-1]!r}, which has the fewest "
        f"runs. {remedy}"
    ]


def _guessed(designs: pd.DataFrame) -> tuple[Levels | None, list[str]]:
    """A column with a fidelity's name whose levels are unevenly run. Only clear words are used."""
    for name, column in designs.items():
        found, values = factorized(column)
        if not _NAME.fullmatch(str(name)) or not 1 < len(values) <= 4 or found.min() < 0:
            continue
        counts = np.bincount(found)
        if 2 * counts.min() > counts.max() or designs.shape[1] == 1:
            continue
        ordered = _by_words(column, _RANKS | _VAGUE_RANKS)
        if ordered and counts[values.index(ordered[-1])] == counts.min() > 1:
            return Levels(str(name), ordered), [
                f"The input {name!r} is taken for a fidelity, so the errors and the analyses "
                f"are for {ordered[-1]!r}. To say so, pass fidelity={name!r} (--fidelity {name}). "
                "If it is an input like the others, pass fidelity=False (--fidelity none)."
            ]
        rarest_last = [values[index] for index in np.argsort(-counts, kind="stable")]
        return None, [
            f"The input {name!r} may be a fidelity. The errors are mostly those of its commonest "
            f"level, {rarest_last[0]!r}. For those of the true one, list the levels with it last: "
            f"{_example(name, ordered or rarest_last)}."
        ]
    return None, []


def _example(name: Any, values: list[Any]) -> str:
    return f"fidelity={ ({name: values}) } (--fidelity {name}={','.join(map(str, values))})"
