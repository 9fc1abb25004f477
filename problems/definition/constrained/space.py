"""A space that keeps to its formula constraints where chance alone would not."""

import contextlib
import math
import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from problems.definition.constrained.anchors import find_anchors, why_impossible
from problems.definition.constrained.region import Region
from problems.definition.constrained.rules import LinearRule, read_rules
from problems.definition.diagram import Diagram, Sums, TooLargeError
from problems.definition.formulas import apply_formulas
from problems.definition.outputs import Constraint
from problems.definition.space import Space
from problems.definition.variables import Choice, Variable
from problems.errors import InputError

_FEW_DESIGNS, _MOST_LISTED = 4096, 100_000
_TRIALS, _TIGHT = 1024, 0.01
_MOST_EDGES, _MOST_EDGES_UNCOUNTED = 1_100_000, 100_000
_ANCHORS, _CANDIDATES = 512, 8
_BRANCH_WEIGHT = 4.0  # rather move every share than change a choice


class ConstrainedSpace(Space):
    """Its samples and snapped designs meet the equalities, and the linear inequalities with them.

    Without an equality it does so only if under 1% of a large space would by chance. Otherwise it
    behaves as a plain `Space`. No formula is called before the space is used.
    """

    def __init__(self, variables: Sequence[Variable], constraints: Sequence[Constraint]) -> None:
        super().__init__(variables)
        self._plain, self._constraints = Space(variables), constraints
        self._has_equality = any(constraint.target is not None for constraint in constraints)

    def with_variables(self, variables: Sequence[Variable], listed: np.ndarray | None) -> Space:
        return ConstrainedSpace(variables, self._constraints)

    @cached_property
    def size(self) -> int | float:
        """With an equality, the designs that meet the constraints, or a bound on them."""
        if not self._has_equality:
            return self._plain.size
        if self._listing is not None:
            return len(self._listing)
        if not len(self._anchors):
            return 0
        return self._diagram.size if self._diagram and self._is_finite else self._plain.size

    @property
    def is_tied(self) -> np.ndarray:
        return self._region.movable if self._region else self._plain.is_tied

    @property
    def has_structure(self) -> bool:
        return bool(self._region) or self._plain.has_structure

    def enumerate(self) -> np.ndarray:
        if not self._has_equality:
            return self._plain.enumerate()
        self._check_possible()
        if self._listing is not None:
            return self._listing
        return self._diagram.designs() if self._diagram else self._plain.enumerate()

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        if not self._region:
            return self._plain.sample(n, rng)
        self._check_possible()
        if self._listing is not None:
            return self._listing[rng.integers(len(self._listing), size=n)]
        codes = self.from_unit(rng.random((n, len(self))))
        codes = self.canonical(self._diagram.draw(codes, rng) if self._diagram else codes)
        if self._diagram and self._region.meets(codes).all():
            return codes
        return self._region.mix(self.snap(codes), rng)

    def latin_hypercube(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """The tied variables cannot be stratified. They take the farthest of a few even draws."""
        codes = self._plain.latin_hypercube(n, rng)
        if not self._region or not n:
            return codes
        codes = codes.repeat(_CANDIDATES, axis=0)
        codes = np.where(self.is_tied, self.from_unit(rng.random(codes.shape)), codes)
        codes = self._region.mix(self.snap(codes), rng)
        points, gaps, chosen = self.features(codes), np.full(len(codes), np.inf), []
        for start in range(0, len(codes), _CANDIDATES):
            chosen.append(start + gaps[start : start + _CANDIDATES].argmax())
            gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        return codes[chosen]

    def snap(self, codes: np.ndarray) -> np.ndarray:
        codes = self._plain.snap(codes)
        if not self._region:
            return codes
        codes, is_met = self._region.tidied(codes)
        if not len(rows := np.flatnonzero(~is_met)):
            return codes
        self._check_possible()
        rng = _rng_of(codes)
        if self._listing is None:
            found, is_met = self._region.search(codes[rows], rng)
            codes[rows[is_met]], rows = found[is_met], rows[~is_met]
        if len(rows):
            codes[rows] = self._towards_anchors(self._region, codes[rows], rng)
        return codes

    def rebalance(self, codes: np.ndarray, may_move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self._region:
            return self._plain.rebalance(codes, may_move)
        return self._region.repair(self._plain.snap(codes), _rng_of(codes), may_move)

    def _towards_anchors(
        self, region: Region, codes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """The nearest design known to meet the rules, or one that does on the way to it."""
        tree, anchors = self._anchor_tree
        points = self._coordinates(region, codes)
        nearest = anchors[tree.query(rng.normal(points, 1e-9))[1]]  # so that ties fall at random
        nearest = self.canonical(np.where(region.columns, nearest, codes))
        if self._listing is not None:
            return nearest
        between = self._plain.snap(np.where(region.movable, (codes + nearest) / 2, nearest))
        found, is_met = region.repair(between, rng)
        return np.where(is_met[:, None], found, nearest)

    def _coordinates(self, region: Region, codes: np.ndarray) -> np.ndarray:
        """An absent variable stands at its lower bound, as a share of nothing does."""
        blocks = [np.zeros((len(codes), 1))]
        for column in np.flatnonzero(region.columns & self.is_free).tolist():
            block = (variable := self.variables[column]).position(codes[:, column, None])
            if isinstance(variable, Choice):
                block = variable.indicators()[codes[:, column].astype(np.intp)]
            blocks.append(block * (1 if region.movable[column] else _BRANCH_WEIGHT))
        return np.hstack(blocks)

    @cached_property
    def _anchor_tree(self) -> tuple[Any, np.ndarray]:
        from scipy.spatial import KDTree

        assert self._region
        anchors = self._anchors[self.first_occurrences(self._anchors * self._region.columns)]
        return KDTree(self._coordinates(self._region, anchors)), anchors

    def _check_possible(self) -> None:
        if self._region and not len(self._anchors):
            raise InputError(why_impossible(self._region, self._plain, self._constraints))

    @property
    def _is_finite(self) -> bool:
        return self._plain.size < math.inf

    @cached_property
    def _region(self) -> Region | None:
        if not self._has_equality:
            if self._plain.size <= _FEW_DESIGNS:
                return None
            trials = self._plain.sample(_TRIALS, np.random.default_rng(0))
            if self._satisfied(trials).mean() >= _TIGHT:
                return None
        rules = read_rules(self._constraints, self._plain)
        region = Region(rules, self._plain) if rules else None
        if region and not self._has_equality and region.meets(trials).mean() >= _TIGHT:
            return None
        return region

    def _satisfied(self, codes: np.ndarray) -> np.ndarray:
        """By the formulas themselves."""
        values = apply_formulas(self._constraints, self._plain, codes)
        return ~np.any([c.violation(values[c.name]) for c in self._constraints], axis=0)

    @cached_property
    def _diagram(self) -> Diagram | None:
        """Of the linear rules on discrete variables, or else of the equalities among them."""
        assert self._region
        rules = [r for r in self._region.rules if isinstance(r, LinearRule) and r.is_discrete]
        equalities = [rule for rule in rules if rule.constraint.target is not None]
        for chosen in [rules, equalities][: 1 + (equalities != rules)]:
            most = _MOST_EDGES if chosen == equalities else _MOST_EDGES_UNCOUNTED
            with contextlib.suppress(TooLargeError):
                if chosen:
                    return Diagram(self.levels, self.conditions, self._sums(chosen, most), most)
        return None

    def _sums(self, rules: list[LinearRule], most: int) -> Sums:
        counts = np.where(np.any([rule.columns for rule in rules], axis=0), self.levels, 1)
        if counts.max() > most:
            raise TooLargeError
        terms = {
            column: np.column_stack([rule.terms(column, count) / rule.scale for rule in rules])
            for column, count in enumerate(counts.tolist())
        }
        low, high = np.array([(np.array(r.limits) - r.constant) / r.scale for r in rules]).T
        return Sums(terms, low, high)

    @cached_property
    def _listing(self) -> np.ndarray | None:
        """Every design that meets the constraints, if there are few enough to try."""
        if not self._has_equality or not self._is_finite:
            return None
        if self._plain.size <= _MOST_LISTED:
            codes = self._plain.enumerate()
        elif self._diagram and self._diagram.size <= _MOST_LISTED:
            codes = self._diagram.designs()
        else:
            return None
        return np.asarray(codes[self._satisfied(codes)])

    @cached_property
    def _anchors(self) -> np.ndarray:
        """Designs that meet the rules, to fall back on. Empty if there is none."""
        assert self._region
        if self._listing is not None:
            return self._listing
        if self._diagram:
            if not self._diagram.size:
                return np.empty((0, len(self)))
            rng = np.random.default_rng(0)
            codes = self._diagram.draw(self.from_unit(rng.random((_ANCHORS, len(self)))), rng)
            found, is_met = self._region.repair(self.canonical(codes), rng)
            if is_met.any():
                return np.asarray(found[is_met])
        return find_anchors(self._region, self._plain)


def _rng_of(codes: np.ndarray) -> np.random.Generator:
    """The same codes always give the same answer."""
    return np.random.default_rng(zlib.crc32(codes.tobytes()))
