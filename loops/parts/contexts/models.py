"""The models of designs that acquisitions and searches work from, built on those of runs."""

import copy
from typing import Any, cast

import numpy as np

from loops.core.state import State
from loops.parts.contexts.coverage import Coverage
from loops.parts.contexts.over_cases import OverCases
from loops.parts.contexts.runs import RunModels
from loops.parts.models.feasibility import MOST_FAILURES, FailureModel
from loops.parts.models.objectives import ObjectiveModels
from problems.definition.pareto import non_dominated
from surrogates.layer.settings import Modelling

# Where a cheap level seeks the front's ends, a far reference point has each end run many times.
_BEYOND = 0.3
# Unfinished designs, the earliest. Later ones crowd at the front, and would shrink its scale.
_FOR_SCALE = 12


class _Designs:
    """As `Models`, for outputs that are taken over the cases at the true level."""

    def __init__(self, state: State, runs: RunModels, coverage: Coverage) -> None:
        self._given, self.is_outlier = (state, runs, coverage), np.zeros(len(state.history), bool)

    def __getitem__(self, name: str) -> OverCases:
        return OverCases(name, *self._given)

    def encode(self, codes: np.ndarray) -> np.ndarray:
        return codes


class _DesignFailures:
    """A design is as likely to succeed as its least likely run at these `levels`."""

    def __init__(self, state: State) -> None:
        runs, self._contexts, self.levels = state.of_runs(), cast(Any, state.task.contexts), [-1]
        self._model, self._encode = FailureModel(runs), runs.models().encode

    def log_weight(self, codes: np.ndarray) -> np.ndarray:
        count = self._contexts.n_cases
        cases = np.tile(np.arange(count), len(codes))
        runs = [self._contexts.join(codes.repeat(count, axis=0), cases, k) for k in self.levels]
        weights = self._model.log_weight(self._encode(np.vstack(runs)))
        return np.asarray(weights.reshape(len(runs), -1, count).min(axis=(0, 2)))


class ContextModels(ObjectiveModels):
    """`front` has the complete designs, and those whose missing runs are all pending.

    `seen` goes on, after the complete designs, with what is expected of some unfinished ones.
    """

    def __init__(self, state: State, modelling: Modelling, coverage: Coverage) -> None:
        runs, self.coverage = state.of_runs().history, coverage
        designs: Any = _Designs(state, RunModels(state, modelling), coverage)
        super().__init__(state, designs, avoids_failures=False)
        if runs.failed.any():
            self._failures = cast(Any, _DesignFailures(state))
            self._condition_runs(runs.codes[runs.failed][-MOST_FAILURES:])
        known = self.predict(coverage.codes[~coverage.is_lost])
        values = self.values(known, 0.0)
        unfinished = values[coverage.missing[~coverage.is_lost] > 0]
        self.seen = np.vstack([self.seen, unfinished[:_FOR_SCALE]])
        self._expected = values[self._is_likely(known)]
        if self.cheap_levels:
            self._beyond = _BEYOND
        self.believe_runs(runs.codes[runs.pending & ~runs.outside])

    @property
    def outline(self) -> np.ndarray:
        """With the unfinished designs, which may reach far beyond the complete ones."""
        points = np.vstack([self.front, self._expected])
        return np.asarray(points[non_dominated(points, distinct=True)])

    @property
    def outputs(self) -> dict[str, OverCases]:
        return cast(dict[str, OverCases], self.posteriors)

    @property
    def cheap_levels(self) -> list[int]:
        """The levels below the true one that any output learns from."""
        levels = {level for output in self.outputs.values() for level in output.levels}
        return sorted(levels - {self.coverage.is_tried.shape[2] - 1})

    def believe_runs(self, runs: np.ndarray) -> None:
        """These runs turn out as predicted. A design that they complete joins the front."""
        if not len(runs):
            return
        coverage = self.coverage
        coverage.add(runs)
        self._condition_runs(runs)
        places = np.unique(coverage.places(runs[:, : len(self._task.space)]))
        self.believe(
            coverage.codes[places[(coverage.missing == 0)[places] & ~coverage.is_lost[places]]]
        )

    def is_open(self, codes: np.ndarray) -> np.ndarray:
        """Which designs are allowed, and still lack a true run that they can get."""
        is_open = np.zeros(len(codes), dtype=bool)
        is_open[self._task.space.first_occurrences(codes)] = True
        is_open &= np.append(self.coverage.is_unfinished, True)[self.coverage.places(codes)]
        if self._taken:
            is_open &= np.array([k not in self._taken for k in self._task.space.keys(codes)], bool)
        is_open[is_open] = self._task.allowed(codes[is_open])
        return is_open

    def scouting(self, level: int) -> tuple["ContextModels", np.ndarray]:
        """A copy in which every design with a run counts as found, and the designs of its front."""
        other, coverage = copy.copy(self), self.coverage
        known = self.predict(coverage.codes[~coverage.is_lost])
        known = known.take(self._is_likely(known))
        values = self.values(known, 0.0)
        is_best = non_dominated(values, distinct=True)
        other._beyond = ObjectiveModels._beyond
        other.front, other._taken = values[is_best], set(self._task.space.keys(coverage.codes))
        if self._failures:
            other._failures = copy.copy(self._failures)
            cast(Any, other._failures).levels = [level, -1]
        return other, known.codes[is_best]

    def _pending(self) -> np.ndarray:
        return self._state.history.codes[:0]  # the runs say which are about to be complete

    def _condition(self, codes: np.ndarray) -> None:
        """Nothing: the models are conditioned on runs."""

    def _condition_runs(self, runs: np.ndarray) -> None:
        self.posteriors = {name: output.after(runs) for name, output in self.outputs.items()}
