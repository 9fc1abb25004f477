"""The likelihood of one output's measurements, as in Kennedy and O'Hagan (2001).

    measured = emulator's mean + emulator's error + discrepancy + measurement error

All three are normal on the output's `Scale`, and their covariance is F' W F + s I, with few rows
in F. By Woodbury's identity, a design then costs the same however many measurements there are.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from loops.calibration.emulation import MeasurementModel
from loops.calibration.scales import Scale
from problems.observations import Observations

_COSINES, _SMOOTHNESS = 12, 3.0
_ROUGH = 0.25  # the variance of the discrepancy's independent part, over that of its smooth part
_IMITATED, _MOST_INDEPENDENT = 6, 24
_LARGEST_RATIO = 30.0
_RATIOS, _SHRINKAGES = 8, (1.0, 0.85, 0.6, 0.4, 0.25, 0.15, 0.07)


class Prediction(NamedTuple):
    """A row a design: the model's scores and variances, and the deviations of the errors."""

    scores: np.ndarray
    variances: np.ndarray
    error: np.ndarray
    discrepancy: np.ndarray


class Likelihood:
    """The sizes of the error, if it is estimated, and of the discrepancy, if allowed, are unknown.

    Each has a log-uniform prior, and is sampled as a coordinate from 0 to 1. The discrepancy's is
    a multiple of the error's.
    """

    def __init__(
        self, observations: Observations, scale: Scale, model: MeasurementModel, discrepancy: bool
    ) -> None:
        self.observations, self.scale, self.model = observations, scale, model
        self.has_discrepancy, self._n = discrepancy, len(observations)
        self.ndim = (scale.limits is not None) + discrepancy
        self._rough = 0.0 if scale.limits else _ROUGH  # an estimated error takes that part
        self._ratios = min(2 / np.sqrt(self._n), 1), max(_LARGEST_RATIO, 3 * scale.misfit)
        shapes = [_discrepancy_shapes(observations, model)] if discrepancy else []
        self._factors = np.vstack([model.factors, *shapes])
        self._gram, self._rank = self._factors @ self._factors.T, len(model.factors)
        self._centred = scale.forward(observations.values) - model.centre
        self._scores = model.vectors @ self._centred
        rest = self._centred - self._scores @ model.vectors
        self._rest, self._rest_square = self._factors @ rest, rest @ rest
        self._overlap = model.vectors @ self._factors.T

    def predict(self, X: np.ndarray, coordinates: np.ndarray) -> Prediction:
        error, ratio = np.ones(len(X)), np.zeros(len(X))
        if self.scale.limits is not None:
            error = _log_uniform(coordinates[:, 0], *self.scale.limits)
        if self.has_discrepancy:
            ratio = _log_uniform(coordinates[:, -1], *self._ratios)
        return Prediction(*self.model.predict(X), error, ratio * error)

    def log_density(self, prediction: Prediction) -> np.ndarray:
        """(designs,) up to a constant."""
        system, _, white = self._system(prediction)
        pivots = np.linalg.cholesky(system).diagonal(axis1=1, axis2=2)
        log_determinant = 2 * np.log(pivots[:, :-1]).sum(axis=1) + self._n * np.log(white)
        return np.asarray(-(pivots[:, -1] ** 2 + log_determinant) / 2)

    def _system(self, prediction: Prediction) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """I + A A', where A = [W^1/2 F; residual] / s^1/2; and with it (W / s)^1/2 and s.

        The last pivot of its Cholesky factor, squared, is 1 + the squared Mahalanobis distance.
        """
        missed, rank = self._scores - prediction.scores, len(self._gram)
        square = (missed**2).sum(axis=1) + self._rest_square
        weights = np.empty((len(missed), rank))
        weights[:, : self._rank] = prediction.variances
        weights[:, self._rank :] = prediction.discrepancy[:, None] ** 2
        white = prediction.error**2 + self._rough * prediction.discrepancy**2
        white += self._diagonal(prediction)
        white += 1e-12 * (weights @ self._gram.diagonal() + square)  # so that the factor exists
        roots = np.sqrt(weights / white[:, None])
        system = np.empty((len(missed), rank + 1, rank + 1))
        np.multiply(roots[:, :, None] * self._gram, roots[:, None], out=system[:, :-1, :-1])
        along = roots * (missed @ self._overlap + self._rest) / np.sqrt(white)[:, None]
        system[:, -1, :-1] = system[:, :-1, -1] = along
        system[:, -1, -1] = square / white
        system.reshape(len(missed), -1)[:, :: rank + 2] += 1
        return system, roots, white

    def _diagonal(self, prediction: Prediction) -> np.ndarray:
        return np.asarray(self.model.diagonal * prediction.variances.any(axis=1))

    def emulator_share(self, prediction: Prediction) -> np.ndarray:
        """(designs,) the emulator's share of the variance, in the direction where it is largest.

        It bounds the emulator's share of the variance of any linear estimate of a parameter.
        """
        noise = np.minimum(self.model.noise, prediction.variances)
        system, roots, white = self._system(prediction._replace(variances=noise))
        cross = roots[:, :, None] * self._gram[:, : self._rank]
        explained = cross.swapaxes(1, 2) @ np.linalg.solve(system[:, :-1, :-1], cross)
        precision = self._gram[: self._rank, : self._rank] - explained
        sizes = np.sqrt((prediction.variances - noise) / white[:, None])
        ratio = np.linalg.eigvalsh(sizes[:, :, None] * precision * sizes[:, None])[:, -1]
        ratio = np.maximum(ratio, 0)
        if not self.model.noise.any():
            ratio += self._diagonal(prediction) / white
        return np.asarray(ratio / (1 + ratio))

    def log_odds_of_discrepancy(self, prediction: Prediction) -> float:
        """The log Bayes factor of a discrepancy, from draws of the posterior without one.

        It is their mean ratio of likelihoods, over the discrepancy's prior. An estimated error has
        swollen to cover any misfit, so smaller ones within its prior are tried too.
        """
        other = Likelihood(self.observations, self.scale, self.model, discrepancy=True)
        base, count = self.log_density(prediction), len(prediction.error)
        ratios = _log_uniform((np.arange(_RATIOS) + 0.5) / _RATIOS, *self._ratios)
        tiled = Prediction(*(np.concatenate([part] * _RATIOS) for part in prediction))
        found = []
        least = self.scale.limits[0] if self.scale.limits else 1.0
        for shrinkage in _SHRINKAGES if self.scale.limits else _SHRINKAGES[:1]:
            error = np.maximum(shrinkage * tiled.error, least)
            trial = tiled._replace(error=error, discrepancy=ratios.repeat(count) * error)
            gains = other.log_density(trial).reshape(_RATIOS, count) - base
            found.append(special.logsumexp(gains, axis=1) - np.log(count))
        return float(special.logsumexp(np.max(found, axis=0)) - np.log(_RATIOS))

    def simulated(self, prediction: Prediction, rng: np.random.Generator) -> np.ndarray:
        """(designs, observations) draws of what the simulator would give, on the scale."""
        model, variances = self.model, prediction.variances
        errors = (np.sqrt(variances) * rng.normal(size=variances.shape)) @ model.factors
        errors += np.sqrt(self._diagonal(prediction))[:, None] * rng.normal(size=errors.shape)
        return np.asarray(model.centre + prediction.scores @ model.vectors + errors)

    def discrepancies(self, prediction: Prediction, rng: np.random.Generator) -> np.ndarray:
        """(designs, observations) draws of the discrepancy, given the measurements."""
        system, roots, white = self._system(prediction)
        upper = np.linalg.cholesky(system).swapaxes(1, 2)
        shifted = upper[:, :-1, -1:] + rng.normal(size=(*roots.shape, 1))
        sizes = np.linalg.solve(upper[:, :-1, :-1], shifted)[..., 0] * roots * white[:, None] ** 0.5
        left = self._centred - prediction.scores @ self.model.vectors - sizes @ self._factors
        share = (self._rough * prediction.discrepancy**2 / white)[:, None]
        spread = np.sqrt(share * (1 - share) * white[:, None])
        rough = share * left + spread * rng.normal(size=left.shape)
        return np.asarray(sizes[:, self._rank :] @ self._factors[self._rank :] + rough)


def _log_uniform(coordinates: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.asarray(low * (high / low) ** coordinates)


def _discrepancy_shapes(observations: Observations, model: MeasurementModel) -> np.ndarray:
    """Factors of the smooth part of a discrepancy, which has about the variance 1 at each point.

    They are an offset and cosines along the curve, with the spectrum of a Matérn 3/2 kernel. What
    a parameter can imitate never shows in the residuals, and many measurements do not average it
    away. So a long curve also gets the leading shapes of the model itself.
    """
    n, places = len(observations), observations.positions
    if observations.weights.shape[1] == 1 or not np.ptp(places):
        return np.ones((1, n))
    orders = np.arange(min(_COSINES, n))[:, None]
    shapes = np.cos(np.pi * orders * (0.5 + (n - 1) * (places - places.min()) / np.ptp(places)) / n)
    shapes /= 1 + (orders / _SMOOTHNESS) ** 2
    shapes /= np.sqrt((shapes**2).sum(axis=0).mean())
    if n <= _MOST_INDEPENDENT:
        return np.asarray(shapes)
    own = model.factors[:_IMITATED]
    own = own / np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-300)
    return np.vstack([shapes, own * np.sqrt(n / _MOST_INDEPENDENT)])
