"""The design space, and its encoding as matrices of codes (one row a design)."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.conditions import Conditions, with_parents_named
from problems.definition.diagram import Diagram, TooLargeError
from problems.definition.names import respelled
from problems.definition.variables import Choice, Real, Variable
from problems.definition.variables.held import Held
from problems.errors import InputError, listing, unknown_name


class Space:
    """Variables taken together. Every method works on whole matrices of codes.

    Attributes with one entry per variable: `names`; `levels` (0 if continuous); `is_continuous`,
    `is_choice`, `is_free` (not held fixed), `is_conditional`, `is_uncertain` (has a distribution);
    `lower` and `upper`, the bounds of the codes. An absent variable has the code `lower`.
    `listed` holds the only designs that exist, for a table with missing combinations.
    """

    def __init__(self, variables: Sequence[Variable], listed: np.ndarray | None = None) -> None:
        self.variables = variables = with_parents_named(variables)
        self.names = tuple(variable.name for variable in variables)
        self.levels = np.array([variable.levels or 0 for variable in variables], dtype=np.int64)
        self.is_continuous = self.levels == 0
        self.is_choice = np.array([isinstance(variable, Choice) for variable in variables])
        self.is_free = self.levels != 1
        self.is_conditional = np.array([bool(variable.when) for variable in variables])
        self.is_uncertain = self.is_free & [bool(variable.distribution) for variable in variables]
        self.conditions = Conditions(variables)
        self.lower, self.upper = np.zeros(len(self)), self.levels - 1.0
        self._logarithmic: dict[int, Real] = {}
        for column, variable in enumerate(variables):
            if isinstance(variable, Real) and variable.levels is None:
                self.lower[column], self.upper[column] = variable.low, variable.high
            if isinstance(variable, Real) and variable.log and variable.levels != 1:
                self._logarithmic[column] = variable
        # Each level owns a cell of the unit interval, so that all are equally likely.
        self._origin = np.where(self.is_continuous, self.lower, -0.5)
        self._width = np.where(self.is_continuous, self.upper - self.lower, self.levels)
        self._grid_size = math.inf if self.is_continuous.any() else math.prod(self.levels.tolist())
        self.listed = None if listed is None or len(listed) == self._grid_size else listed

    @cached_property
    def size(self) -> int | float:
        """The number of distinct designs, or `math.inf`."""
        if self.listed is not None:
            return len(self.listed)
        return self._branches.size if self._branches else self._grid_size

    @property
    def is_tied(self) -> np.ndarray:
        """(variables,) which cannot move alone, such as shares of a whole. See `rebalance`."""
        return np.zeros(len(self), dtype=bool)

    @property
    def has_structure(self) -> bool:
        """Whether it has conditions or tied variables."""
        return bool(self.conditions.rules)

    @cached_property
    def _branches(self) -> Diagram | None:
        if self.conditions.rules and self._grid_size < math.inf:
            with contextlib.suppress(TooLargeError):
                return Diagram(self.levels, self.conditions)
        return None

    def with_variables(self, variables: Sequence[Variable], listed: np.ndarray | None) -> "Space":
        """The same kind of space, as when some variables are held."""
        return Space(variables, listed)

    def __len__(self) -> int:
        return len(self.variables)

    def encode(self, design: Mapping[str, Any]) -> np.ndarray:
        """One design's codes. Raises InputError for a missing, unknown or impossible value.

        What the design says of an absent variable is ignored.
        """
        if not hasattr(design, "keys"):
            raise InputError(f"A design is a dict of {listing(self.names)}, got {design!r:.200}.")
        design, active = respelled(design, self.names), [True] * len(self)
        if self.conditions.rules:
            parents = (self.names[column] for column in self.conditions.parents)
            codes = self.encode_earlier({name: design[name] for name in parents if name in design})
            active = self.active(codes[None])[0].tolist()
        missing = [
            n for n, used in zip(self.names, active, strict=True) if used and n not in design
        ]
        if missing:
            strangers = [name for name in design if name not in self.names]
            hint = f" {unknown_name('variable', strangers[0], self.names)}" if strangers else ""
            raise InputError(f"The design has no value for {listing(missing)}.{hint}")
        return np.array(
            [
                variable.encode(design[variable.name]) if used else absent
                for variable, used, absent in zip(self.variables, active, self.lower, strict=True)
            ]
        )

    def encode_earlier(self, design: Mapping[str, Any]) -> np.ndarray:
        """The codes of a design that was simulated under an earlier form of the problem.

        A number outside the bounds or off the grid gets a code that is too, which `contains`
        refuses and which `decode`, `positions`, `features` and `to_unit` follow. NaN stands where
        there is no code: a missing value, a removed option, another value of a fixed variable.
        """
        design = respelled(design, self.names)
        codes = [
            v.encode_earlier(design[v.name]) if v.name in design else math.nan
            for v in self.variables
        ]
        return self.canonical(np.array([codes]))[0]

    def active(self, codes: np.ndarray) -> np.ndarray:
        """(designs, variables) which variables exist in each design."""
        return self.conditions.active(codes)

    def canonical(self, codes: np.ndarray) -> np.ndarray:
        """The same designs, with `lower` for each absent variable, so that equal ones are equal."""
        return np.where(self.active(codes), codes, self.lower) if self.conditions.rules else codes

    def fill_absent(self, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """With random codes for absent variables, in case a change is to bring them into being."""
        if not self.conditions.rules:
            return codes
        return np.where(self.active(codes), codes, self.from_unit(rng.random(codes.shape)))

    def columns(self, codes: np.ndarray) -> dict[str, list[Any]]:
        """The user's values, by variable. None where a variable is absent."""
        columns = {v.name: v.decode(codes[:, column]) for column, v in enumerate(self.variables)}
        if self.conditions.rules:
            active = self.active(codes)
            for column in self.conditions.rules:
                pairs = zip(columns[self.names[column]], active[:, column].tolist(), strict=True)
                columns[self.names[column]] = [value if used else None for value, used in pairs]
        return columns

    def decode(self, codes: np.ndarray) -> list[dict[str, Any]]:
        """The user's values, as one dict a design."""
        rows = codes.tolist() if self._is_plain else zip(*self.columns(codes).values(), strict=True)
        return [dict(zip(self.names, row, strict=True)) for row in rows]

    @cached_property
    def _is_plain(self) -> bool:
        return bool(self.is_continuous.all())

    def frame(self, codes: np.ndarray) -> pd.DataFrame:
        """The user's values, as a table. The cell of an absent variable is empty."""
        columns = self.columns(codes)
        return pd.DataFrame(
            {v.name: pd.Series(columns[v.name], dtype=_column_type(v)) for v in self.variables}
        )

    @staticmethod
    def keys(codes: np.ndarray) -> list[bytes]:
        """One hashable key a design, equal for equal designs."""
        rows = np.ascontiguousarray(codes + 0.0, dtype=np.float64)  # adding 0.0 turns -0.0 to 0.0
        return list(rows.view(f"V{8 * rows.shape[1]}").ravel().tolist())

    def first_occurrences(self, codes: np.ndarray) -> np.ndarray:
        """The rows that repeat no earlier one, in order."""
        first = dict(zip(self.keys(codes)[::-1], range(len(codes) - 1, -1, -1), strict=True))
        return np.sort(np.fromiter(first.values(), dtype=np.intp, count=len(first)))

    def to_unit(self, codes: np.ndarray) -> np.ndarray:
        """Map codes into the unit cube, a level to the middle of its cell."""
        unit = (codes - self._origin) / self._width
        for column, variable in self._logarithmic.items():
            unit[:, column] = variable.position(codes[:, column])
        return unit

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        """The codes at points of the unit cube. Points outside go to the nearest bound."""
        unit = np.clip(unit, 0, 1)
        codes = self._origin + unit * self._width
        for column, variable in self._logarithmic.items():
            values = variable.low * (variable.high / variable.low) ** unit[:, column]
            codes[:, column] = (values - variable.low) / variable.step if variable.step else values
        return self.clip(np.where(unit == 1, self.upper, codes))

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """The codes at these quantiles of each variable's distribution. With none it is even."""
        codes = self.from_unit(probabilities)
        for column in np.flatnonzero(self.is_uncertain):
            codes[:, column] = self.variables[column].quantile(probabilities[:, column].clip(0, 1))
        return self.clip(codes)

    def probabilities(self, codes: np.ndarray) -> np.ndarray:
        """The inverse of `quantiles`. A level maps to the middle of its share."""
        unit = self.to_unit(codes)
        for column in np.flatnonzero(self.is_uncertain):
            sides = codes[:, column] + np.array([[-0.5], [0.5]]) * (self.levels[column] > 0)
            unit[:, column] = self.variables[column].cdf(sides).mean(axis=0)
        return unit

    def clip(self, codes: np.ndarray) -> np.ndarray:
        """Round discrete codes to a level and bring all within bounds."""
        return np.clip(np.where(self.is_continuous, codes, np.rint(codes)), self.lower, self.upper)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Uniformly random designs. They may repeat.

        Where there are infinitely many, each option of a variable is as likely as another.
        """
        if self.listed is not None:
            return self.listed[rng.integers(len(self.listed), size=n)]
        codes = self.from_unit(rng.random((n, len(self))))
        return self.canonical(self._branches.draw(codes, rng) if self._branches else codes)

    def latin_hypercube(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Designs that cover each variable's range evenly. They may repeat."""
        from scipy.stats import qmc

        unit = qmc.LatinHypercube(len(self), rng=rng).random(n)
        for column in self.conditions.rules:  # evenly among the designs that have it
            rows = np.flatnonzero(self.active(self.from_unit(unit))[:, column])
            unit[rows, column] = (rng.permutation(len(rows)) + rng.random(len(rows))) / len(rows)
        return self.snap(self.from_unit(unit))

    def enumerate(self) -> np.ndarray:
        """Every design. Check `size` first."""
        if self.listed is not None:
            return self.listed
        if self._branches:
            return self._branches.designs()
        flat = np.arange(self.size)
        strides = np.cumprod(np.append(1, self.levels[:0:-1]))[::-1]
        return (flat[:, None] // strides % self.levels).astype(float)

    def contains(self, codes: np.ndarray) -> np.ndarray:
        """Which rows are designs of this space."""
        inside = (codes == self.canonical(self.clip(codes))).all(axis=1)
        if self.listed is not None:
            known = self._listed_keys
            inside &= np.array([key in known for key in self.keys(codes)], dtype=bool)
        return inside

    def snap(self, codes: np.ndarray) -> np.ndarray:
        """Make any codes designs of this space, changing as little as it can.

        Codes are rounded and brought within bounds, absent variables get their one code,
        equalities are met, and a combination that a table lacks becomes the nearest that it has.
        """
        codes = self.canonical(self.clip(codes))
        if self.listed is None or (inside := self.contains(codes)).all():
            return codes
        snapped = codes.copy()
        snapped[~inside] = self.listed[self._listed_tree.query(self.features(codes[~inside]))[1]]
        return snapped

    def repair(self, codes: np.ndarray) -> np.ndarray:
        """`snap` for the proposals of a loop that may know nothing of conditions and equalities.

        Without those the codes come back as they are.
        """
        return self.snap(codes[np.isfinite(codes).all(axis=1)]) if self.has_structure else codes

    def rebalance(self, codes: np.ndarray, may_move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Designs with their equalities met by the variables in a mask, and where that worked."""
        return self.canonical(self.clip(codes)), np.ones(len(codes), dtype=bool)

    @cached_property
    def _listed_keys(self) -> frozenset[bytes]:
        return frozenset(self.keys(self.enumerate()))

    @cached_property
    def _listed_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.features(self.enumerate()))

    def positions(self, codes: np.ndarray) -> np.ndarray:
        """Each variable scaled so that its first value is 0 and its last is 1."""
        return np.column_stack([v.position(codes[:, i]) for i, v in enumerate(self.variables)])

    def features(self, codes: np.ndarray) -> np.ndarray:
        """A surrogate's inputs, in [0, 1]: positions, and choices' indicators and properties.

        A choice of two is one column and a fixed variable none, but there is always one column.
        A conditional variable has one more, which is 1 where it exists. Where it does not, a
        single column holds 0.5 and a one-hot block holds 0, as in the model layer's encoding.
        """
        blocks = [
            self._option_features[column][codes[:, column].astype(np.intp)]
            if column in self._option_features
            else self.variables[column].position(codes[:, column])[:, None]
            for column in self._described
        ]
        if self.conditions.rules:
            active = self.active(codes)
            for index, column in enumerate(self._described):
                if self.is_conditional[column]:
                    exists = active[:, column, None]
                    absent = 0.0 if column in self._option_features else 0.5
                    blocks[index] = np.hstack([np.where(exists, blocks[index], absent), exists])
        return np.hstack(blocks) if blocks else np.zeros((len(codes), 1))

    @cached_property
    def _described(self) -> list[int]:
        """The columns in which two runs may differ."""
        return [i for i, v in enumerate(self.variables) if v.levels != 1 or isinstance(v, Held)]

    @cached_property
    def _option_features(self) -> dict[int, np.ndarray]:
        return {
            column: np.hstack([variable.indicators(), variable.scaled_properties()])
            for column, variable in enumerate(self.variables)
            if isinstance(variable, Choice) and variable.levels > 2
        }


def _column_type(variable: Variable) -> Any:
    """Left to guess, pandas would turn None into NaN, and 1 beside 2.5 into 1.0."""
    if variable.when and isinstance(variable, Real):
        return float
    is_mixed = len(set(map(type, getattr(variable, "values", ())))) > 1
    return object if is_mixed or variable.when else None
