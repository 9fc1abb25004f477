"""The probability that a simulation succeeds and keeps its constraints."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from loops.core.state import State

if TYPE_CHECKING:
    from surrogates.layer.posterior import Posterior

MOST_FAILURES = 200  # bounds the cost of a long run of failures
_LABEL_NOISE = 0.4  # a regression on labels overshoots, and is then sure in the wrong places
_RECENT, _CAUTION = 12, 40  # after a run of failures, only almost sure designs are tried


class FailureModel:
    """Regression on the labels -1 (failed) and 1, read as a probit classifier."""

    def __init__(self, state: State) -> None:
        from surrogates.layer.settings import Modelling

        history, models = state.history, state.models()
        finished = np.flatnonzero(history.ok | history.failed)
        labels = np.where(history.failed[finished], -1.0, 1.0)
        self._posterior = models.fit("(success)", finished, labels, Modelling(transforms=("none",)))
        # Failures that strike anywhere are no reason to avoid a design.
        successes = models.encode(history.codes[history.ok][-MOST_FAILURES:])
        self._usual = np.median(self._log_success(successes))
        # A failure teaches nothing about the outputs, so the promise that led to it stays. Each
        # recent one therefore raises the power of the probability.
        self._power = 2 + _CAUTION * history.failed[finished][-_RECENT:].mean()

    def log_weight(self, features: np.ndarray) -> np.ndarray:
        """At most 0: power * log(P(success) / that of the median successful design)."""
        return np.asarray(self._power * self.log_share(features))

    def log_share(self, features: np.ndarray) -> np.ndarray:
        """`log_weight` at the power 1."""
        return np.asarray(np.minimum(self._log_success(features) - self._usual, 0))

    def _log_success(self, features: np.ndarray) -> np.ndarray:
        mean, std = self._posterior.predict(features)
        return log_between(
            self._posterior, mean, np.hypot(std, _LABEL_NOISE), np.array([0, np.inf])
        )


def log_between(
    posterior: "Posterior", mean: np.ndarray, std: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """log P(lower <= output <= upper), from a mean and deviation on the posterior's scale."""
    edges, finite = limits.astype(float), np.isfinite(limits)
    edges[finite] = posterior.transform.forward(edges[finite])
    edges += [-1e-6, 1e-6]  # an output that sits on its limit keeps it
    low, high = (edges[:, None] - mean) / np.maximum(std, 1e-12)  # a known design has none
    # Mirrored into the lower tail, where the logarithm stays exact.
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    upper = special.log_ndtr(high)
    return np.asarray(upper + np.log1p(-np.exp(np.minimum(special.log_ndtr(low) - upper, -1e-12))))
