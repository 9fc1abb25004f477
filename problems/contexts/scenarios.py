"""The conditions that a design must face, such as weathers and prices."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.contexts.sampling import representative, stratified
from problems.contexts.tables import LABELS, WEIGHT, read_rows
from problems.definition.variables import Choice, Ordinal, Variable, is_number
from problems.errors import (
    DataWarning,
    InputError,
    all_of,
    check_among,
    check_count,
    listing,
    strict_options,
)

MAX_SCENARIOS = 200
_USUAL_SIZE = 10
_LONGEST_NAME = 40
_LIKE_WEIGHT = {"weights", "weighting", "probability", "probabilities", "prob", "likelihood"}


@strict_options
class Scenarios:
    """A table with a row for each scenario. `first * second` has every combination of two.

    Parameters
    ----------
    table : a DataFrame, a CSV or xlsx file, a list of rows, a dict of columns, or a dict of rows
        by name. A column `weight` says how likely each is, and one headed `scenario` or `name`
        names them. The others reach the simulator and the formulas, beside the design's variables.
    simulated : columns that the simulator needs although a formula reads them, where that cannot
        be seen from its code.

    `names`, `weights` (which sum to 1) and `table` are what was read.

    >>> years = Scenarios({"mild": {"air": 10, "weight": 3}, "cold": {"air": 4, "weight": 1}})
    >>> both = years * Scenarios({"price": [1, 2]})
    >>> both.names[-1], float(both.weights[-1])
    ('cold, price=2', 0.125)
    """

    def __init__(self, table: Any, *, simulated: Iterable[str] = ()) -> None:
        columns, names = read_rows(table)
        _check_size(count := len(next(iter(columns.values()))))
        self.weights = _weights_among(columns, count)
        if not columns:
            raise InputError("scenarios has only weights. Add a column for what differs.")
        #: The column of the names. It reaches the simulator only if that asks for it.
        self.label = next((x for x in LABELS if x in columns and len(columns) > 1), None)
        if self.label and _repeated(columns[self.label]):  # it is an ordinary column, then
            self.label = None
        names = names or (list(map(str, columns[self.label])) if self.label else _names(columns))
        for name in _repeated(names):
            raise InputError(f"Two scenarios are named {name!r}. Give each its own name.")
        self.columns, self.names = columns, tuple(names)
        self.simulated = all_of(simulated, str, "simulated", "a column's name")
        for name in self.simulated:
            check_among("column in simulated:", name, columns)
        is_file = isinstance(table, str | os.PathLike)
        self.files = (Path(table).expanduser().absolute(),) if is_file else ()

    @staticmethod
    @strict_options
    def sample(
        distributions: Mapping[str, Any], n: int = _USUAL_SIZE, *, seed: int = 0
    ) -> "Scenarios":
        """n equally likely scenarios that cover some independent distributions evenly.

        Parameters
        ----------
        distributions : for each column, a SciPy distribution or a text such as "normal(20, 2)".
        n, seed : how many, and the seed that pairs the columns' values.

        >>> sorted(Scenarios.sample({"price": "uniform(0, 8)"}, 4).table["price"])
        [1.0, 3.0, 5.0, 7.0]
        """
        _check_sample(n, seed)
        if not isinstance(distributions, Mapping) or not distributions:
            raise InputError(
                f'distributions has the form {{"air": "normal(9, 2)"}}, got {distributions!r:.99}.'
            )
        return Scenarios(stratified(distributions, n, seed))

    @staticmethod
    @strict_options
    def from_draws(draws: Any, n: int = _USUAL_SIZE, *, seed: int = 0) -> "Scenarios":
        """The n rows that stand best for a long table, such as a calibration's `draws`.

        They are equally likely, and keep the columns' means, spreads and correlations roughly.

        Parameters
        ----------
        draws : a table as for `Scenarios`, of any length.
        n, seed : how many, and the seed that thins a table of over 2,000 rows first.

        >>> Scenarios.from_draws({"leak": range(1, 100)}, 3).table["leak"].tolist()
        [17, 50, 83]
        """
        _check_sample(n, seed)
        columns = read_rows(draws).columns
        weights = _weights_among(columns, len(next(iter(columns.values()))))
        if not columns:
            raise InputError("The draws have only weights. Add a column for what differs.")
        likely = np.flatnonzero(weights)
        points = np.column_stack([_coordinates(values) for values in columns.values()])[likely]
        rows = likely[representative(points, weights[likely], n, seed)]
        chosen = {name: [values[row] for row in rows] for name, values in columns.items()}
        found = Scenarios(chosen | ({WEIGHT: weights[rows]} if len(likely) <= n else {}))
        if found.names == tuple(str(row + 1) for row in range(len(found))):
            found.names = tuple(f"draw {name}" for name in found.names)
        if isinstance(draws, str | os.PathLike):
            found.files = (Path(draws).expanduser().absolute(),)
        return found

    @property
    def table(self) -> pd.DataFrame:
        """The columns but for the weights and the names, which are the index."""
        columns = {name: values for name, values in self.columns.items() if name != self.label}
        return pd.DataFrame(columns, pd.Index(self.names, name="scenario"))

    def variables(self) -> list[Variable]:
        """Each column as a variable that takes its values."""
        found: list[Variable] = []
        for name, values in self.columns.items():
            kind = Ordinal if all(map(is_number, values)) else Choice
            distinct = {_key(value): value for value in values}
            found.append(kind(name, list(distinct.values())))
        return found

    def __len__(self) -> int:
        return len(self.names)

    def __mul__(self, other: Any) -> "Scenarios":
        other = as_scenarios(other)
        _check_size(len(self) * len(other))
        first, second = (
            {k: x for k, x in side.columns.items() if k != side.label or k in side.simulated}
            for side in (self, other)
        )
        if shared := [name for name in first if name in second]:
            raise InputError(f"Both tables of scenarios have {listing(shared)}. Keep it in one.")
        rows = {
            f"{name}, {other_name}": {key: values[i] for key, values in first.items()}
            | {key: values[j] for key, values in second.items()}
            | {WEIGHT: self.weights[i] * other.weights[j]}
            for i, name in enumerate(self.names)
            for j, other_name in enumerate(other.names)
        }
        product = Scenarios(rows, simulated=[*self.simulated, *other.simulated])
        product.files = (*self.files, *other.files)
        return product

    def __repr__(self) -> str:
        return f"<Scenarios: {listing(self.names, 8)}>"


def as_scenarios(given: Any) -> Scenarios:
    """From a `Scenarios`, a table, or a dict of distributions."""
    if isinstance(given, Scenarios):
        return given
    values = given.values() if isinstance(given, Mapping) else ()
    if values and all(hasattr(x, "cdf") or (isinstance(x, str) and "(" in x) for x in values):
        return Scenarios.sample(given)
    return Scenarios(given)


def _check_size(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(
            f"A problem may have {MAX_SCENARIOS} scenarios, got {count:,}. A design on the front "
            "is simulated in each. Take a few that stand for all: Scenarios.from_draws(table, 10), "
            "or draws and n in a study file."
        )


def _check_sample(n: int, seed: int) -> None:
    check_count("n", n)
    check_count("seed", seed, least=0)
    _check_size(n)


def _weights_among(columns: dict[str, list[Any]], count: int) -> np.ndarray:
    """They are taken out of the columns."""
    for name in (x for x in columns if WEIGHT not in columns and x.lower() in _LIKE_WEIGHT):
        warnings.warn(
            f"scenarios: {name!r} is an input like any other, and the scenarios are equally "
            f"likely. If it says how likely each is, name it {WEIGHT!r}.",
            DataWarning,
            stacklevel=4,
        )
    given = columns.pop(WEIGHT, [1] * count)
    for weight in (x for x in given if not is_number(x) or x < 0):
        raise InputError(f"scenarios: a weight is a number of 0 or more, got {weight!r:.99}.")
    weights = np.array(given, dtype=float)
    if not weights.any():
        raise InputError("scenarios: every weight is 0. Give at least one a weight above 0.")
    if abs(weights.sum() - 1) < 1e-12:  # as they come from a store, to the last digit
        return weights
    return np.asarray(weights / weights.max() / (weights / weights.max()).sum())


def _names(columns: Mapping[str, list[Any]]) -> list[str]:
    """The values, where those are short and tell the rows apart; else the rows' numbers."""
    parts = [[_part(name, value) for value in values] for name, values in columns.items()]
    names = list(map(", ".join, zip(*parts, strict=True)))
    is_clear = not _repeated(names) and max(map(len, names)) <= _LONGEST_NAME
    return names if is_clear else [str(row + 1) for row in range(len(names))]


def _part(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"


def _repeated(values: Iterable[Any]) -> list[str]:
    return [text for text, count in Counter(map(str, values)).items() if count > 1]


def _key(value: Any) -> Any:
    """Equal for the values that a variable takes for one."""
    return value if is_number(value) else (type(value), repr(value))


def _coordinates(values: list[Any]) -> np.ndarray:
    """Numbers as they are, and other values as indicators of the commonest."""
    if all(map(is_number, values)):
        return np.array(values, dtype=float)
    texts = np.array(list(map(str, values)))
    common = [text for text, _ in Counter(texts.tolist()).most_common(MAX_SCENARIOS)]
    return np.asarray(texts[:, None] == np.array(common), dtype=float)
