"""What is believed of the parameters before the measurements, in a sampler's coordinates."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from loops.calibration.sampling import walk
from loops.core.encoding import features
from loops.core.task import Task
from problems.errors import InputError
from surrogates.emulator.inputs import Inputs

N_DRAWS = 4096
_MOST_BATCHES, _WALKERS, _MIXING_STEPS = 16, 256, 160
_MOST_SUBSETS = 200


class Prior(ABC):
    """A point has a coordinate for each variable that `is_sampled`.

    That is its cumulative probability, which is uniform, or for a variable that `has_distribution`
    the normal score of that. Either way the coordinate is close to linear in the value, so a ridge
    of confounded parameters stays straight. The arrays have an entry for each variable, and
    `levels` is 0 for a continuous one.
    """

    names: list[str]
    levels: np.ndarray
    is_choice: np.ndarray
    is_sampled: np.ndarray
    has_distribution: np.ndarray

    @abstractmethod
    def _designs(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def features(self, designs: np.ndarray) -> np.ndarray:
        """What the models take."""

    @abstractmethod
    def frame(self, designs: np.ndarray) -> pd.DataFrame:
        """The user's values."""

    @abstractmethod
    def positions(self, designs: np.ndarray) -> np.ndarray:
        """From 0 at the lower bound to 1 at the upper, and NaN where a variable is absent."""

    @property
    def ndim(self) -> int:
        return int(self.is_sampled.sum())

    @cached_property
    def is_normal(self) -> np.ndarray:
        """(ndim,) which coordinates are normal scores."""
        return np.asarray((self.has_distribution & ~self.is_choice)[self.is_sampled])

    def designs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The designs at these points, and which of them are allowed."""
        probabilities = np.full((len(points), len(self.names)), 0.5)
        probabilities[:, self.is_sampled] = np.where(self.is_normal, special.ndtr(points), points)
        return self._designs(probabilities)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant, and regardless of what is allowed."""
        is_inside = (self.is_normal | ((points >= 0) & (points <= 1))).all(axis=1)
        return np.where(is_inside, -0.5 * points**2 @ self.is_normal, -np.inf)

    @cached_property
    def draws(self) -> np.ndarray:
        """(N_DRAWS, ndim) allowed points: by rejection, or if those are rare by a Markov chain."""
        rng, found = np.random.default_rng(0), np.empty((0, self.ndim))
        for _ in range(_MOST_BATCHES):
            points = self._points(rng.random((N_DRAWS, len(self.names))))
            found = np.vstack([found, points[self.designs(points)[1]]])
            if len(found) >= N_DRAWS:
                return found[:N_DRAWS]
        found = np.vstack([found, self._rare_points(rng)])
        if not len(found):
            raise InputError(
                "No design that the variables' distributions make likely meets the formula "
                "constraints. Loosen them."
            )

        def log_allowed(points: np.ndarray) -> np.ndarray:
            return np.where(self.designs(points)[1], self.log_density(points), -np.inf)

        starts = found[np.arange(_WALKERS) % len(found)]
        chain = np.array(list(itertools.islice(walk(log_allowed, starts, rng), _MIXING_STEPS)))
        return chain[_MIXING_STEPS // 2 :: 5].reshape(-1, self.ndim)[:N_DRAWS]

    def _rare_points(self, rng: np.random.Generator) -> np.ndarray:
        return np.empty((0, self.ndim))

    def _points(self, probabilities: np.ndarray) -> np.ndarray:
        own = probabilities[:, self.is_sampled]
        return np.where(self.is_normal, special.ndtri(own.clip(1e-12, 1 - 1e-12)), own)


class SpacePrior(Prior):
    """A problem's ranges and distributions, cut to its formula constraints.

    For each equality one variable is solved for, and is not sampled.
    """

    def __init__(
        self, task: Task, encode: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        self._task, space, self._encode = task, task.space, encode
        self.names, self.levels, self.is_choice = list(space.names), space.levels, space.is_choice
        self.has_distribution, self._is_solved = space.is_uncertain, _solved_variables(task)
        self.is_sampled = space.is_free & ~self._is_solved

    def _designs(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space = self._task.space
        codes = space.canonical(space.quantiles(probabilities))
        if self._is_solved.any():
            codes = space.rebalance(codes, np.broadcast_to(self._is_solved, codes.shape))[0]
        return codes, self._task.allowed(codes)

    def features(self, designs: np.ndarray) -> np.ndarray:
        return self._encode(designs) if self._encode else features(self._task.space, designs)

    def frame(self, designs: np.ndarray) -> pd.DataFrame:
        return self._task.space.frame(designs)

    def positions(self, designs: np.ndarray) -> np.ndarray:
        space = self._task.space
        return np.where(space.active(designs), space.positions(designs), np.nan)

    def _rare_points(self, rng: np.random.Generator) -> np.ndarray:
        from loops.core.history import History
        from loops.core.sampling import sample_fresh

        space = self._task.space
        codes = space.fill_absent(sample_fresh(History(self._task), _WALKERS, rng), rng)
        points = self._points(space.probabilities(codes))
        return np.asarray(points[self.designs(points)[1]])


def _solved_variables(task: Task) -> np.ndarray:
    """A mask of as many tied variables as there are equalities, which can best restore them."""
    space, rng = task.space, np.random.default_rng(0)
    count = sum(constraint.target is not None for constraint in task.cheap_constraints)
    tied = np.flatnonzero(space.is_tied & space.is_free)
    best, best_share = np.zeros(len(space), dtype=bool), 0.0
    if not count or not len(tied):
        return best
    codes = space.sample(64, rng)
    disturbed = space.from_unit(rng.random(codes.shape))
    tied = tied[np.argsort(space.is_uncertain[tied], kind="stable")]  # a solved one has no prior
    for size in range(1, count + 1):  # an equality may follow from others
        for subset in itertools.islice(itertools.combinations(tied, size), _MOST_SUBSETS):
            mask = np.broadcast_to(np.isin(np.arange(len(space)), subset), codes.shape)
            moved = np.where(space.is_tied & ~mask, 0.9 * codes + 0.1 * disturbed, codes)
            share = space.rebalance(np.where(mask, disturbed, moved), mask)[1].mean()
            if share > best_share + 0.1:
                best, best_share = mask[0], share
    return best


class EmulatorPrior(Prior):
    """The distributions of an emulator's inputs, or else their spread in its training rows."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, columns = inputs, inputs.columns
        self.names, self.levels = inputs.names, np.array([column.levels for column in columns])
        self.is_choice = np.array([column.options is not None for column in columns])
        self.has_distribution = np.array([column.distribution is not None for column in columns])
        self.is_sampled = self.levels != 1

    def _designs(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._inputs.draw(probabilities.clip(0, 1)), np.ones(len(probabilities), dtype=bool)

    def features(self, designs: np.ndarray) -> np.ndarray:
        return self._inputs.features(designs)

    def frame(self, designs: np.ndarray) -> pd.DataFrame:
        return self._inputs.frame(designs)

    def positions(self, designs: np.ndarray) -> np.ndarray:
        pairs = zip(self._inputs.columns, designs.T, strict=True)
        return np.column_stack([column.place(cells) for column, cells in pairs])
