"""The line from a cheap relative's predictions to an output."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from surrogates.layer.cokriging.slope import learn_slopes
from surrogates.layer.transforms import Transform

_SIGNIFICANT = 0.01  # level of the F test against an unrelated guide
_LEAST_REST = 1e-7  # of the output's deviation: a perfect relative leaves only rounding


class Relative(NamedTuple):
    """Cheap predictions among the last `columns` of the features, as (value - low) / span.

    A level of fidelity is the same quantity as the output, so its slope is expected near 1. Of a
    guide nothing is expected: its units, offset and sign do not matter. From three results on, a
    level is trusted while the probability that it is unrelated is below `most_doubt`.
    """

    columns: list[int]
    low: np.ndarray
    span: np.ndarray
    is_level: bool = False
    most_doubt: float = 0.5

    @classmethod
    def of_level(cls, y: np.ndarray) -> "Relative":
        """A cheaper level that has given these values."""
        span = np.ptp(y) or abs(y[0]) or 1.0
        return cls([-1], np.array([y.min()]), np.array([span]), is_level=True)

    def beside(self, X: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The features with a level's values as their last column."""
        return np.column_stack([X, scaled(values, self.low, self.span)])


def scaled(values: np.ndarray, low: np.ndarray, span: np.ndarray) -> np.ndarray:
    """With the known range taken as 0 to 1, and wild extrapolations cut off."""
    return np.asarray(np.clip((values - low) / span, -3, 4))


class Trend(NamedTuple):
    """A line from a relative's columns of the features to a transformed output.

    `offsets` has, for a logarithmic line, what makes those proportional to the relative's values
    again. `is_related` says whether the results bear it out. A lower `loss` is a better line.
    """

    transform: Transform
    columns: list[int]
    offsets: np.ndarray | None
    weights: np.ndarray
    explained: float = 0.0  # share of the variance
    is_related: bool = False
    loss: float = 1.0

    def terms(self, X: np.ndarray) -> np.ndarray:
        said = X[:, self.columns]
        if self.offsets is not None:
            said = np.log(np.maximum(said + self.offsets, self.offsets / 2))
        return np.column_stack([said, np.ones(len(X))])

    def __call__(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.terms(X) @ self.weights)

    def rest(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """What the line leaves unexplained, on the scale of its transform."""
        z = self.transform.forward(y)
        rest = z - self(X)
        return rest if rest.std() > _LEAST_REST * z.std() else np.zeros(len(z))


def fit_trend(relative: Relative, X: np.ndarray, y: np.ndarray, transform: Transform) -> Trend:
    """Its residuals have the mean 0."""
    offsets = relative.low / relative.span
    is_logarithmic = transform.kind == "log" and (offsets > 0).all()
    line = Trend(transform, relative.columns, offsets if is_logarithmic else None, np.empty(0))
    return _of_level(line, relative, X, y) if relative.is_level else _least_squares(line, X, y)


def best_trend(
    relative: Relative, X: np.ndarray, y: np.ndarray, kinds: Sequence[str]
) -> tuple[str, Trend]:
    """Linear in the values, or in their logarithms if that is clearly better."""
    is_positive = y.min() > 0 and relative.low.min() > 0
    barred = ("rank", "log") if relative.is_level and not is_positive else ("rank",)
    kinds = [kind for kind in kinds if kind not in barred] or ["none"]
    trends = {kind: fit_trend(relative, X, y, Transform(kind, y)) for kind in kinds}
    kind = min(trends, key=lambda kind: trends[kind].loss)
    return kind, trends[kind]


def _least_squares(line: Trend, X: np.ndarray, y: np.ndarray) -> Trend:
    """A logarithmic line must halve the unexplained variance."""
    terms, z = line.terms(X), line.transform.forward(y)
    weights, _, rank, _ = np.linalg.lstsq(terms, z, rcond=1e-9)
    line = line._replace(weights=weights, loss=1 + (line.transform.requested == "log"))
    if rank < 2 or len(y) < rank + 2 or np.ptp(y) == 0:
        return line
    left = min(float(np.var(z - terms @ weights) / np.var(z)), 1.0)
    p_value = special.betainc((len(y) - rank) / 2, (rank - 1) / 2, left)  # the F test
    return line._replace(
        explained=1 - left, is_related=bool(p_value < _SIGNIFICANT), loss=left * line.loss
    )


def _of_level(line: Trend, relative: Relative, X: np.ndarray, y: np.ndarray) -> Trend:
    """A logarithmic line must have e times the evidence."""
    transform, ends = line.transform, np.array([[0.0], [1.0]])
    span = float(np.ptp(transform.forward(relative.low + ends * relative.span)))
    unit = span / np.ptp(line.terms(ends)[:, 0])  # the weight that is a slope of 1
    cheap, z = unit * line.terms(X)[:, 0], transform.forward(y)
    found = learn_slopes(X[:, :-1], cheap[:, None], z[:, None], np.array([span]))
    slope, p_unrelated, evidence = np.ravel(found).tolist()
    rest = z - slope * cheap
    jacobian = (len(y) - 1) * transform.log_slope(y).mean()
    return line._replace(
        weights=np.array([slope * unit, rest.mean()]),
        explained=max(1 - rest.var() / z.var(), 0) if z.var() else 0.0,
        is_related=p_unrelated < (relative.most_doubt if len(y) > 2 else 0.5),
        loss=(transform.requested == "log") - evidence - jacobian,
    )
