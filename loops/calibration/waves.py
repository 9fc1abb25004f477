"""The designs to simulate next: those that most lower the emulator's variance on the posterior."""

import numpy as np
from scipy.spatial.distance import cdist

from loops.calibration.emulation import score_unit
from loops.calibration.inference import Inference
from loops.core.state import State
from surrogates.layer.posterior import Posterior

_PARTICLES = 256


def next_wave(state: State, inference: Inference, n: int) -> np.ndarray:
    """Up to n fresh particles: the likeliest, and then the most informative one by one.

    A run at x lowers a component's variance at a particle p by cov(p, x)^2 / var(x) (Cohn, 1996).
    That counts as a share of the whole variance at p, which includes the measurement error's.
    """
    target, points = inference.target, inference.points[:_PARTICLES]
    pending = state.history.codes[state.history.pending]
    designs = np.vstack([target.designs(points), pending])
    X = target.prior.features(designs)
    covariances, noises = [], []
    for likelihood, prediction in target.predictions(points):
        error = np.median(np.hypot(prediction.error, prediction.discrepancy))
        for component in likelihood.model.components:
            size = (score_unit(component) / error) ** 2
            covariances.append(size * _covariance(component, X, state.rng))
            noises.append(size * component.noise**2 + 1e-9)
    covariance, noise = np.array(covariances), np.array(noises)[:, None]
    weights = 1 / (1 + covariance.diagonal(axis1=1, axis2=2)[:, None, : len(points)])
    success = np.exp(inference.failures.log_weight(X)) if inference.failures else np.ones(len(X))
    is_open, chosen = state.fresh(designs), list[int]()
    forced = list(range(len(points), len(designs)))
    while len(chosen) < n and is_open.any():
        variance = np.maximum(covariance.diagonal(axis1=1, axis2=2), 0)
        variance = variance + noise + 1e-6 * variance.max(axis=1, keepdims=True)
        if forced:
            best = forced.pop()
        else:
            if chosen:
                gains = ((weights @ covariance[:, : len(points)] ** 2)[:, 0] / variance).sum(axis=0)
            else:
                likelihoods = np.append(target(points), np.full(len(pending), -np.inf))
                gains = np.exp(likelihoods - likelihoods.max())
            chosen.append(best := int(np.where(is_open, gains * success, -1).argmax()))
            is_open[best] = False
        column = covariance[:, best] / np.sqrt(variance[:, best, None])
        covariance -= column[:, :, None] * column[:, None]
    return designs[chosen]


def _covariance(model: Posterior, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The model's own. If it has none, its errors are taken to fade with the distance."""
    if (covariance := model.covariance(X, X, rng)) is not None:
        return covariance
    distances, deviation = cdist(X, X), model.predict(X)[1]
    return np.asarray(
        np.outer(deviation, deviation) * np.exp(-distances / (np.median(distances) or 1))
    )
