"""The posterior density of the parameters, under one set of models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from loops.calibration.likelihood import Likelihood, Prediction
from loops.calibration.priors import Prior
from loops.calibration.sampling import Mixture, temper

_STARTS = 1024
_TESTED = 64
# Under a model that is right, a Bayes factor of k has a probability under 1 / k, and far less.
_STRONG_EVIDENCE = 30.0


@dataclass(frozen=True)
class Target:
    """A point has the prior's coordinates, and then each likelihood's own.

    Each of `log_weights` takes the models' features, and adds to the log density.
    """

    prior: Prior
    likelihoods: Sequence[Likelihood]
    log_weights: Sequence[Callable[[np.ndarray], np.ndarray]] = ()

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The log density, up to a constant."""
        total = self._log_prior(points)
        if not len(rows := np.flatnonzero(np.isfinite(total))):
            return total
        designs, is_allowed = self.prior.designs(points[rows, : self.prior.ndim])
        total[rows[~is_allowed]], rows = -np.inf, rows[is_allowed]
        if len(rows):
            X = self.prior.features(designs[is_allowed])
            total[rows] += sum(weight(X) for weight in self.log_weights)
            for likelihood, prediction in self.predictions(points[rows], X):
                total[rows] += likelihood.log_density(prediction)
        return total

    def _log_prior(self, points: np.ndarray) -> np.ndarray:
        own, sizes = np.hsplit(points, [self.prior.ndim])
        is_inside = ((sizes >= 0) & (sizes <= 1)).all(axis=1)
        return np.where(is_inside, self.prior.log_density(own), -np.inf)

    def designs(self, points: np.ndarray) -> np.ndarray:
        return self.prior.designs(points[:, : self.prior.ndim])[0]

    def features(self, points: np.ndarray) -> np.ndarray:
        return self.prior.features(self.designs(points))

    def predictions(
        self, points: np.ndarray, X: np.ndarray | None = None
    ) -> list[tuple[Likelihood, Prediction]]:
        X = self.features(points) if X is None else X
        ends = self.prior.ndim + np.cumsum([item.ndim for item in self.likelihoods])
        return [
            (item, item.predict(X, points[:, end - item.ndim : end]))
            for item, end in zip(self.likelihoods, ends, strict=True)
        ]

    def sample(self, rng: np.random.Generator, near: np.ndarray | None = None) -> np.ndarray:
        """Particles of the posterior: from the prior, or from those `near` of a similar one."""
        extra = sum(item.ndim for item in self.likelihoods)
        count = int(np.clip(32 * (self.prior.ndim + extra), 192, _STARTS))
        if near is not None:
            mixture = Mixture(near, rng)
            return temper(self, mixture.log_density, mixture.sample(2 * count, rng), count, rng)
        starts = np.hstack(
            [rng.permutation(self.prior.draws)[:_STARTS], rng.random((_STARTS, extra))]
        )
        return temper(self, self._log_prior, starts, count, rng)

    def emulator_share(self, points: np.ndarray) -> float:
        """The mean of `Likelihood.emulator_share`, for the output where it is largest."""
        shares = [item.emulator_share(found).mean() for item, found in self.predictions(points)]
        return float(max(shares, default=1.0))

    def unexplained(self, points: np.ndarray) -> list[str]:
        """The outputs that call for a discrepancy. None, unless the evidence for one is strong."""
        odds = np.array(
            [item.log_odds_of_discrepancy(own) for item, own in self.predictions(points[:_TESTED])]
        )
        # Half the prior is on a discrepancy in one output, and half on one in all.
        total = np.logaddexp(special.logsumexp(odds) - np.log(len(odds)), odds.sum()) - np.log(2)
        if total < np.log(_STRONG_EVIDENCE):
            return []
        is_named = odds >= min(odds.max(), np.log(3))
        return [self.likelihoods[k].observations.name for k in np.flatnonzero(is_named).tolist()]
