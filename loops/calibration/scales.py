"""The scale on which an output's measurement errors are normal, and all of one size."""

from dataclasses import dataclass

import numpy as np

from problems.observations import Observations

_RELATIVE_FLOOR = 0.01  # of the mean measurement: below it, a relative error stops shrinking
_LOG_FLOOR = 1e-3  # of the least measurement: it only keeps a simulated 0 finite
_FEW = 3
_FARTHEST_LOG = 300.0


@dataclass(frozen=True)
class Scale:
    """z = y / unit for an absolute error, and else z = asinh(y / knee) / unit.

    asinh is the logarithm for values well above the knee, and allows zeros and negative ones.
    `unit` (observations,) is the error's size. If that is to be estimated, `unit` is a guess, and
    the true size on this scale has a log-uniform prior between `limits`. `misfit` is the root mean
    square on this scale by which the nearest run misses the measurements.
    """

    kind: str
    knee: float
    unit: np.ndarray
    limits: tuple[float, float] | None = None
    misfit: float = 0.0

    def forward(self, y: np.ndarray) -> np.ndarray:
        return np.asarray((np.arcsinh(y / self.knee) if self.knee else y) / self.unit)

    def inverse(self, z: np.ndarray) -> np.ndarray:
        bent = z * self.unit
        return self.knee * np.sinh(bent.clip(-_FARTHEST_LOG, _FARTHEST_LOG)) if self.knee else bent

    def slope(self, y: np.ndarray) -> np.ndarray:
        """The derivative of `forward`."""
        return np.asarray(1 / self.unit / (np.hypot(y, self.knee) if self.knee else 1))


def scale_of(observations: Observations, simulated: np.ndarray) -> Scale:
    """`simulated` (runs, observations) is what some runs would have measured.

    An error of no stated kind is relative if that makes the nearest run's residuals likelier.
    """
    y, error = observations.values, observations.error
    if error.kind is not None or y.min() <= 0:
        return _scale(error.kind or "absolute", observations, simulated)

    def log_likelihood(scale: Scale) -> float:
        return float(np.log(scale.slope(y) / max(scale.misfit, 1)).sum())

    kinds = ("relative",) if len(y) < _FEW else ("relative", "absolute")
    return max((_scale(kind, observations, simulated) for kind in kinds), key=log_likelihood)


def _scale(kind: str, observations: Observations, simulated: np.ndarray) -> Scale:
    y, size = observations.values, observations.error.size
    typical = float(abs(y).mean() or abs(simulated).mean() or 1.0)
    knee = {"relative": _RELATIVE_FLOOR * typical, "log": _LOG_FLOOR * abs(y).min()}.get(kind, 0.0)
    scale = Scale(kind, knee, np.ones(len(y)) if size is None else size)
    z = scale.forward(y)
    misfit = float(np.sqrt(((scale.forward(simulated) - z) ** 2).mean(axis=1).min()))
    if size is not None:
        return Scale(kind, knee, size, None, misfit)
    if len(y) >= _FEW and np.ptp(z) > 0:
        low, high = 1e-3 * z.std(), 3 * z.std()
    else:
        low, high = np.multiply([1e-3, 0.3], 1.0 if knee else typical)
    guess = max(misfit, low)
    limits = low / guess, max(high / guess, 3.0)
    return Scale(kind, knee, np.full(len(y), guess), limits, misfit / guess)
