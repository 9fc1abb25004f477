"""What is believed of a curve, as in Higdon, Gattiker, Williams and Rightley (2008).

    transform(curve) = centre + sum_k score_k(x) vector_k + residual

Each score has a posterior of its own. The residual is what the basis leaves out. It is the same
normal distribution at every design, and is correlated along the curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from surrogates.layer.basis import Basis, CurveTransform, principal_directions
from surrogates.layer.posterior import Posterior

_RESIDUAL_RANK = 16


class LowRank(NamedTuple):
    """A normal distribution of the curve at each design, in the curve's units.

    Design i has the mean `mean[i]`, and with S = diag(slope[i]) the covariance

        S (factors.T diag(variances[i]) factors + diag(diagonal)) S

    `slope` is one number throughout, unless the curve is transformed. Then this is the
    linearisation at the median.
    """

    mean: np.ndarray  # (designs, points)
    variances: np.ndarray  # (designs, rank)
    factors: np.ndarray  # (rank, points)
    diagonal: np.ndarray  # (points,)
    slope: np.ndarray  # (designs, points)

    def dense(self) -> np.ndarray:
        """(designs, points, points): the covariances written out, for short curves."""
        inner = (self.factors.T * self.variances[:, None]) @ self.factors + np.diag(self.diagonal)
        return np.asarray(self.slope[:, :, None] * inner * self.slope[:, None])


@dataclass(frozen=True)
class CurvePosterior:
    """Takes features X, and gives arrays of (designs, points).

    | on the scale of `transform` | `predict` |
    | in the curve's units | `median`, `quantile`, `sample`, `low_rank` |

    The error's covariance is factors.T diag(v) factors + diag(diagonal), where v has the variances
    of the `components` and then ones. All values but `low_rank`'s mean are held within `limits`.
    """

    transform: CurveTransform
    basis: Basis
    components: Sequence[Posterior]
    factors: np.ndarray
    diagonal: np.ndarray
    limits: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(
        cls,
        transform: CurveTransform,
        basis: Basis,
        components: Sequence[Posterior],
        residuals: np.ndarray,
    ) -> "CurvePosterior":
        """`residuals` (rows, points) are what the basis left out of held-out curves."""
        # Half the rows at most, so that the diagonal keeps a share for shapes not yet seen.
        directions = principal_directions(residuals, min(_RESIDUAL_RANK, len(residuals) // 2))
        scores = residuals @ directions.T
        factors = np.sqrt((scores**2).mean(axis=0))[:, None] * directions
        diagonal = ((residuals - scores @ directions) ** 2).mean(axis=0)
        return cls(transform, basis, components, np.vstack([basis.vectors, factors]), diagonal)

    def at(self, points: Any) -> "CurvePosterior":
        """Of only these points: a slice, a mask or positions. It is cheaper in proportion."""
        basis = Basis(self.basis.centre[points], self.basis.vectors[:, points])
        return replace(
            self, basis=basis, factors=self.factors[:, points], diagonal=self.diagonal[points]
        )

    def widened(self, by_component: np.ndarray, by_point: np.ndarray) -> "CurvePosterior":
        """With the deviations of the components, and then those of the points, multiplied."""
        factors = self.factors * by_point
        factors[: len(self.basis)] *= by_component[:, None]
        return replace(self, factors=factors, diagonal=self.diagonal * by_point**2)

    def scores(self, X: np.ndarray) -> np.ndarray:
        """(designs, components): all that `median` needs of the models."""
        return np.reshape([m.median(X) for m in self.components], (len(self.basis), len(X))).T

    def curves(self, scores: np.ndarray) -> np.ndarray:
        return self.in_units(self.basis.curves(scores))

    def in_units(self, Z: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip(self.transform.inverse(Z), *self.limits))

    def median(self, X: np.ndarray) -> np.ndarray:
        return self.curves(self.scores(X))

    def predict(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the deviation at each point."""
        scores, variances = self.moments(X)
        return self.basis.curves(scores), self._deviation(variances)

    def quantile(self, X: np.ndarray, q: Any) -> np.ndarray:
        """(*q.shape, designs, points) quantiles of a new curve, point by point."""
        mean, deviation = self.predict(X)
        return self.in_units(mean + np.asarray(special.ndtri(q))[..., None, None] * deviation)

    def low_rank(self, X: np.ndarray) -> LowRank:
        """The mean and the covariance along the curve, without a matrix of points by points."""
        scores, variances = self.moments(X)
        Z = self.basis.curves(scores)
        slope = self.transform.slope(Z, lambda: self._deviation(variances))
        return LowRank(self.transform.inverse(Z), variances, self.factors, self.diagonal, slope)

    def sample(self, X: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """(designs, points, n) draws that are joint along the curve.

        They are joint over the designs too, as far as the components' are. Residuals are not.
        """
        scores, errors = self.scores(X), rng.normal(size=(len(X), n, len(self.factors)))
        for k, model in enumerate(self.components):
            errors[..., k] = model.transform.inverse(model.sample(X, n, rng)) - scores[:, k, None]
        Z = self.basis.curves(scores)[:, None] + errors @ self.factors
        Z += np.sqrt(self.diagonal) * rng.normal(size=Z.shape)
        return self.in_units(Z).swapaxes(1, 2)

    def conditioned(self, X: np.ndarray) -> "CurvePosterior":
        """A copy in which pending designs have turned out as predicted."""
        return replace(self, components=[model.conditioned(X) for model in self.components])

    def _deviation(self, variances: np.ndarray) -> np.ndarray:
        return np.asarray(np.sqrt(variances @ self.factors**2 + self.diagonal))

    def moments(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores, and the variance that goes with each of the `factors`."""
        scores, deviations = (
            np.empty((len(X), len(self.basis))),
            np.ones((len(X), len(self.factors))),
        )
        for k, model in enumerate(self.components):
            scores[:, k], deviations[:, k] = model.bands(X)
        return scores, deviations**2
