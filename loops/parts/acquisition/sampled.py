"""Acquisitions estimated from draws of the models, so that skewed predictions count as they are."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from loops.core.state import State
from loops.parts.acquisition.base import Acquisition
from loops.parts.acquisition.geometry import HypervolumeGain, margin
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.models.prediction import Prediction
from problems.definition.pareto import non_dominated
from problems.errors import check_among, check_range, strict_options

DRAWS = 16  # more did not find the front sooner
_REACH = 3.0  # deviations within which a candidate is worth drawing


class Membership(NamedTuple):
    """Each candidate's probability of being on the front, and that front's make-up in each draw."""

    probability: np.ndarray
    found: np.ndarray
    unfound: np.ndarray

    @property
    def missing(self) -> float:
        return float(self.unfound.mean())

    @property
    def shares(self) -> np.ndarray:
        return np.asarray(100 * self.found / (self.found + self.unfound))

    @property
    def completeness(self) -> float:
        return float(100 * self.found.sum() / (self.found + self.unfound).sum())


def front_scale(models: ObjectiveModels) -> tuple[np.ndarray, np.ndarray]:
    """The front's ideal point and range. A front of few points borrows from the other results."""
    front, seen = models.outline, models.seen
    ideal = front.min(axis=0)
    typical = np.median(seen, axis=0) - ideal
    # Capped, so that a penalty value such as 1e10 does not shrink the front to a dot.
    usual = np.clip(
        0.1 * np.ptp(seen, axis=0), typical, np.where(typical > 0, 20 * typical, np.inf)
    )
    span = np.maximum(np.ptp(front, axis=0), usual / len(front))
    return ideal, np.where(span > 0, span, np.maximum(abs(ideal), 1))


class FrontDraws:
    """Draws of the candidates against the front, on objectives scaled to the front's range."""

    def __init__(
        self, models: ObjectiveModels, state: State, inflation: float = 1, far: bool = False
    ) -> None:
        self._models, self._rng, self._inflation = models, state.rng, inflation
        self._is_noisy, self.has_front = state.task.noisy, len(models.front) > 0
        if not self.has_front:
            return
        self._ideal, self._span = front_scale(models)
        self._front = (models.front - self._ideal) / self._span
        count = self._front.shape[1]
        reference = np.full(count, 1 + 10 ** state.rng.uniform(-1, np.log10(models._beyond)))
        if far:
            most = (np.quantile(models.seen, 0.97, axis=0) - self._ideal) / self._span
            reference = np.clip(most, reference, 10)
        self._gain = HypervolumeGain(self._front, reference, state.rng)
        # Common random numbers, one in each stratum, so that a search sees a smooth score.
        strata = state.rng.permuted(np.tile(np.arange(DRAWS), (count, 1)), axis=1).T
        self._normals = special.ndtri((strata[:, None] + 0.5) / DRAWS)

    def __call__(self, prediction: Prediction) -> np.ndarray:
        """EHVI times P(feasible). Where that is 0, a negative score that rises toward the front."""
        if not self.has_front:
            return np.asarray(prediction.log_feasible)
        if self._is_noisy:
            prediction = self._preposterior(prediction)
        else:
            prediction = self._inflated(prediction, self._inflation)
        rows = np.flatnonzero(margin(self._scaled(prediction, -_REACH), self._front) > 0)
        draws = self._scaled(prediction.take(rows), self._normals)
        gains = np.zeros(len(prediction))
        gains[rows] = self._gain(draws.reshape(-1, draws.shape[2])).reshape(DRAWS, -1).mean(axis=0)
        gains *= np.exp(prediction.log_feasible)
        nearness = np.arctan(margin(self._scaled(prediction, -1.5), self._front)) - 2
        return np.where(gains > 1e-14, gains, nearness + np.minimum(prediction.log_feasible + 1, 0))

    def membership(
        self, prediction: Prediction, inflation: float = 1, n: int = DRAWS
    ) -> Membership:
        """Draws every candidate n times, and sorts each draw together with the front."""
        prediction = self._inflated(prediction, inflation)
        may_enter = margin(self._scaled(prediction, -_REACH), self._front) > 0
        rows = np.flatnonzero(may_enter & (prediction.log_feasible > -7))
        rivals = prediction.take(rows)
        draws = self._scaled(rivals, self._rng.normal(size=(n, *rivals.latent_mean.shape)))
        counts = self._rng.random(draws.shape[:2]) < np.exp(rivals.log_feasible)
        counts &= (margin(draws.reshape(-1, draws.shape[2]), self._front) > 0).reshape(counts.shape)
        probability, found, unfound = np.zeros(len(prediction)), np.zeros(n), np.zeros(n)
        for draw, (values, entered) in enumerate(zip(draws, counts, strict=True)):
            # Of equal draws, as at an output's limit, one counts.
            joint = non_dominated(np.vstack([self._front, values[entered]]), distinct=True)
            known, new = joint[: len(self._front)], joint[len(self._front) :]
            probability[rows[entered][new]] += 1 / n
            found[draw], unfound[draw] = known.sum(), new.sum()
        return Membership(probability, found, unfound)

    def _scaled(self, prediction: Prediction, z: np.ndarray | float) -> np.ndarray:
        values = self._models.values(prediction, z * self._models.error_ratio)
        return np.asarray(np.clip((values - self._ideal) / self._span, -1e6, 1e6))

    def _inflated(self, prediction: Prediction, factor: float) -> Prediction:
        """With the epistemic deviation so many times as large. Noise stays as it is."""
        if factor == 1:
            return prediction
        variance = prediction.latent_std**2
        extra = (factor**2 - 1) * np.maximum(variance - self._models.noise**2, 0)
        return replace(prediction, latent_std=np.sqrt(variance + extra))

    def _preposterior(self, prediction: Prediction) -> Prediction:
        """With the deviation of the mean after one more noisy run, as in the knowledge gradient."""
        epistemic = np.maximum(prediction.latent_std**2 - self._models.noise**2, 0)
        std = epistemic / np.maximum(prediction.latent_std, 1e-12)
        return replace(prediction, latent_std=self._inflation * std)


class _RankedDraws(FrontDraws):
    def rank(self, prediction: Prediction, score: np.ndarray) -> np.ndarray:
        """The candidates compete with each other, so this can be judged only after the search."""
        return self.membership(prediction).probability if self.has_front else score


@strict_options
@dataclass(frozen=True, kw_only=True)
class SampledHypervolumeImprovement(Acquisition):
    """EHVI times P(feasible), from 16 stratified draws. It suits any number of objectives.

    The reference point lies a random 10% to 100% of the front's range beyond it.

    Parameters
    ----------
    inflation : a factor on the models' deviations. Above 1 it explores more.
    far : move the reference point out to most of the results, so that a separate piece of the
        front, beyond its known ends, counts too.

    >>> acquisition = SampledHypervolumeImprovement(inflation=2)
    """

    inflation: float = 1.0
    far: bool = False

    weighs_feasibility = True

    def __post_init__(self) -> None:
        check_range("inflation", self.inflation, 0)
        check_among("far", self.far, (True, False))

    def prepare(self, models: ObjectiveModels, state: State) -> FrontDraws:
        return FrontDraws(models, state, self.inflation, self.far)


@strict_options
@dataclass(frozen=True, kw_only=True)
class ProbabilityOnFront(Acquisition):
    """The share of draws in which no result and no other candidate dominates a design.

    It finds a finite front's every design, however little hypervolume each adds. The search climbs
    the sampled EHVI, which also breaks ties, and its candidates are then ranked by this.

    >>> acquisition = ProbabilityOnFront()
    """

    weighs_feasibility = True

    def prepare(self, models: ObjectiveModels, state: State) -> FrontDraws:
        return _RankedDraws(models, state)
