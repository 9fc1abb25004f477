"""The slope of an output on a cheaper level of itself, from as few as one run.

Least squares would credit the slope with any smooth discrepancy that happens to follow the cheap
level. So y - slope * cheap is taken as a Gaussian process, with its mean and variance integrated
out and a few length scales averaged over. The slope's prior is a spike at 0 and a Cauchy slab at 1.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

from surrogates.base import spread_subset

_UNRELATED, _SLAB_WIDTH = 0.25, 0.3  # the spike's prior probability, and the slab's scale
_LEAST_DISCREPANCY = 0.003  # of the cheap level's range: two runs fit some slope exactly
_LENGTHS, _NUGGETS = (0.5, 2.0, 15.0), (1e-4, 3e-2)  # the lengths are in usual distances
_MOST_ROWS, _BLOCK = 100, 128
_CAUCHY = np.tan(np.pi * (np.linspace(0, 1, 43)[1:-1] - 0.5))  # its quantiles


class Slopes(NamedTuple):
    """By output: the slab's posterior median, the spike's probability and the log evidence."""

    value: np.ndarray
    p_unrelated: np.ndarray
    evidence: np.ndarray


def learn_slopes(X: np.ndarray, cheap: np.ndarray, Y: np.ndarray, span: np.ndarray) -> Slopes:
    """`cheap` and Y are (rows, outputs), and `span` (outputs,) is the cheap level's range."""
    rows = spread_subset(len(Y), _MOST_ROWS)
    pair = np.stack([cheap[rows], Y[rows]]) / span
    forms, volumes = map(np.array, zip(*(_form(K, pair) for K in _kernels(X[rows])), strict=True))
    blocks = np.array_split(forms, len(span) // _BLOCK + 1, axis=-1)
    value, p_unrelated, total = np.hstack([_integrated(f, volumes, len(rows)) for f in blocks])
    evidence = (total - (len(rows) - 1) * np.log(span)) * len(Y) / len(rows)
    return Slopes(value, p_unrelated, evidence)


def _integrated(forms: np.ndarray, volumes: np.ndarray, rows: int) -> np.ndarray:
    """(3, outputs) as in `Slopes`, from the forms (kernels, 2, 2, outputs)."""
    a, b, c = forms[:, 0, 0, :, None], forms[:, 0, 1, :, None], forms[:, 1, 1, :, None]

    def log_likelihood(slopes: np.ndarray) -> np.ndarray:
        squares = np.maximum(c - 2 * b * slopes + a * slopes**2, 0) + _LEAST_DISCREPANCY**2
        return np.asarray(special.logsumexp(volumes[:, None, None] - rows / 2 * np.log(squares), 0))

    # The grid is dense around the prior's centre and around each kernel's best slope.
    best = b / (a + 1e-12)
    width = np.sqrt((abs(c - b * best) + _LEAST_DISCREPANCY**2) / (a + 1e-12) / rows)
    prior = np.tile(1 + _SLAB_WIDTH * _CAUCHY, (forms.shape[-1], 1))
    grid = np.sort(np.hstack([prior, *(best + width * _CAUCHY)]))
    mass = np.gradient(np.arctan((grid - 1) / _SLAB_WIDTH), axis=1) / np.pi
    slab = log_likelihood(grid) + np.log((1 - _UNRELATED) * mass + 1e-300)
    spike = log_likelihood(np.zeros(1))[:, 0] + np.log(_UNRELATED)
    total = np.logaddexp(special.logsumexp(slab, axis=1), spike)
    middle = (special.softmax(slab, axis=1).cumsum(axis=1) >= 0.5).argmax(axis=1)
    return np.array([grid[np.arange(len(grid)), middle], np.exp(spike - total), total])


def _kernels(X: np.ndarray) -> Iterator[np.ndarray]:
    """Noise alone, and squared exponentials with a little of it."""
    squares = cdist(X, X, "sqeuclidean")
    squares /= squares.mean() or 1.0
    yield np.eye(len(X))
    for length in _LENGTHS:
        # Scaled so that two designs at the usual distance differ as much as under noise.
        gram = np.exp(-squares / (2 * length**2)) / -np.expm1(-1 / (2 * length**2))
        yield from (gram + nugget * np.eye(len(X)) for nugget in _NUGGETS)


def _form(gram: np.ndarray, pair: np.ndarray) -> tuple[np.ndarray, float]:
    """The pair's 2 x 2 products in the restricted likelihood, and that one's log determinant."""
    root = linalg.cholesky(gram, lower=True)
    whitener = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    ones, white = whitener.sum(axis=1), whitener @ (pair - pair.mean(axis=1, keepdims=True))
    white -= ones[:, None] * (ones @ white)[:, None] / (ones @ ones)
    volume = -np.log(root.diagonal()).sum() - np.log(ones @ ones) / 2
    return np.einsum("irp,jrp->ijp", white, white), float(volume)
