"""Posteriors on top of a cheap relative: z(x) = trend(x) + size * residual(x)."""

from collections.abc import Callable

import numpy as np

from surrogates.layer.cokriging.trend import Relative, Trend
from surrogates.layer.posterior import Posterior
from surrogates.layer.transforms import Transform

_LEAST_SIZE = 1e-7


class WithTrend(Posterior):
    """`residual` reads only some `columns` of the features, and `trend` reads them all.

    The sum is on the scale of `transform`. With no trend it is just `residual` on those columns.
    """

    def __init__(
        self,
        residual: Posterior,
        columns: np.ndarray,
        transform: Transform,
        trend: Callable[[np.ndarray], np.ndarray] | None = None,
        size: float = 1,
    ) -> None:
        super().__init__(residual.regressor, transform)
        self._residual, self._columns, self._trend, self._size = residual, columns, trend, size
        self.noise = size * residual.noise

    @property
    def is_joint(self) -> bool:
        return self._residual.is_joint

    @property
    def has_covariance(self) -> bool:
        return self._residual.has_covariance

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self._offset(X) + self._size * self._residual.mean(self._own(X))

    def predict(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, deviation = self._residual.predict(self._own(X))
        return self._offset(X) + self._size * mean, np.fmax(self._size * deviation, 1e-9)

    def sample(
        self, X: np.ndarray, n: int, rng: np.random.Generator, with_noise: bool = True
    ) -> np.ndarray:
        draws = self._residual.sample(self._own(X), n, rng, with_noise)
        return np.asarray(self._offset(X)[:, None] + self._size * draws)

    def covariance(
        self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | None:
        found = self._residual.covariance(self._own(first), self._own(second), rng)
        return None if found is None else self._size**2 * found

    def conditioned(self, X: np.ndarray) -> "WithTrend":
        residual = self._residual.conditioned(self._own(X))
        return WithTrend(residual, self._columns, self.transform, self._trend, self._size)

    def _own(self, X: np.ndarray) -> np.ndarray:
        return X.take(self._columns, axis=1)

    def _offset(self, X: np.ndarray) -> np.ndarray:
        return self._trend(X) if self._trend else np.zeros(len(X))


def with_trend(
    residual: Posterior, columns: np.ndarray, trend: Trend, rest: np.ndarray
) -> WithTrend:
    """The trend plus a model of the `rest`, which was fitted with the transform "none"."""
    size = float(rest.std()) or _LEAST_SIZE
    return WithTrend(residual, columns, trend.transform, trend.__call__, size)


class CoKriged(Posterior):
    """An output on top of a cheaper level that is itself uncertain.

        variance = that of `given` + (the trend's slope)^2 * that of `cheap`

    `given` is the posterior at features that end in the cheap prediction.
    """

    def __init__(self, given: Posterior, cheap: Posterior, relative: Relative, trend: Trend):
        super().__init__(given.regressor, given.transform)
        self.given, self.cheap, self._relative, self._trend = given, cheap, relative, trend
        self.noise = given.noise

    @property
    def is_joint(self) -> bool:
        return self.given.is_joint and self.cheap.is_joint

    @property
    def has_covariance(self) -> bool:
        return self.given.has_covariance and self.cheap.has_covariance

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self.given.mean(self._beside(X, self.cheap.mean(X)))

    def predict(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        extended, slope, cheap = self._linearised(X)
        mean, deviation = self.given.predict(extended)
        return mean, np.hypot(deviation, slope * cheap)

    def slope(self, X: np.ndarray) -> np.ndarray:
        """How far the mean moves with that of `cheap`, each on its own scale."""
        return self._linearised(X)[1]

    def sample(
        self, X: np.ndarray, n: int, rng: np.random.Generator, with_noise: bool = True
    ) -> np.ndarray:
        extended, slope, _ = self._linearised(X)
        errors = self.cheap.sample(X, n, rng, with_noise=False) - self.cheap.mean(X)[:, None]
        return np.asarray(self.given.sample(extended, n, rng, with_noise) + slope[:, None] * errors)

    def covariance(
        self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | None:
        (left, down, _), (right, across, _) = self._linearised(first), self._linearised(second)
        own = self.given.covariance(left, right, rng)
        cheap = self.cheap.covariance(first, second, rng)
        return None if own is None or cheap is None else own + np.outer(down, across) * cheap

    def conditioned(self, X: np.ndarray) -> "CoKriged":
        if not len(X):
            return self
        given = self.given.conditioned(self._beside(X, self.cheap.mean(X)))
        return CoKriged(given, self.cheap.conditioned(X), self._relative, self._trend)

    def on(self, cheap: Posterior) -> "CoKriged":
        """A copy on a cheap level that has been `conditioned`."""
        return CoKriged(self.given, cheap, self._relative, self._trend)

    def _beside(self, X: np.ndarray, cheap: np.ndarray) -> np.ndarray:
        return self._relative.beside(X, self.cheap.transform.inverse(cheap))

    def _linearised(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The features for `given`, the trend's slope across one cheap deviation, and that one."""
        mean, deviation = self.cheap.predict(X)
        deviation = np.maximum(self.cheap.without_noise(deviation), 1e-9)
        low, high = (self._trend(self._beside(X[:, :0], mean + s * deviation)) for s in (-1, 1))
        return self._beside(X, mean), (high - low) / (2 * deviation), deviation
