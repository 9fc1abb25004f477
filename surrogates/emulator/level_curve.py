"""One curve of an emulator, on top of its model at a cheaper level of fidelity.

    transform(curve) = slope * transform(cheap curve) + rest

Each point has its own slope. The rest is a curve with components of its own,
so the sum has those of both.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogates.emulator.curve import CurveModel, one_a_row
from surrogates.emulator.level_output import twins
from surrogates.layer.basis import Basis
from surrogates.layer.calibration import USUAL_LEVEL, multiplier, normal_multiplier, scores_of
from surrogates.layer.cokriging.slope import learn_slopes
from surrogates.layer.curve_posterior import CurvePosterior
from surrogates.layer.data import Data
from surrogates.layer.settings import Modelling

_ROWS_A_COMPONENT = 4  # with fewer runs than this, the rest is only their mean


@dataclass
class LevelCurve(CurveModel):
    """`place_on` gives it the cheap curve. It then learns, or its `rest` is restored."""

    rest: CurveModel = field(init=False)

    @property
    def fitted(self) -> CurveModel:
        return self.rest

    def place_on(self, cheap: CurveModel, features: np.ndarray) -> None:
        """`features` are those of all the emulator's rows."""
        self._cheap, X, forward = cheap, features[self.is_known], cheap.posterior.transform.forward
        Z, (said, deviation) = forward(self.values[self.is_known]), cheap.posterior.predict(X)
        span = np.ptp(forward(cheap.values[cheap.is_known]), axis=0)
        self._runs, self._span = (X, said.copy(), Z), np.where(span > 0, span, 1)
        self._slope = self._slopes(slice(None))
        rest = np.full(self.values.shape, np.nan)
        rest[self.is_known] = Z - self._slope * said
        self.rest = CurveModel(self.name, self.columns, rest, most=len(X) // _ROWS_A_COMPONENT)
        # A held-out design is new to the cheap level too.
        rows, theirs = twins(X, features[cheap.held_rows])
        said[rows], deviation[rows] = cheap.unseen[:, theirs]
        self._below = np.array([said, deviation])

    def _slopes(self, rows: np.ndarray | slice) -> np.ndarray:
        """(points,) from these runs. All are 0 if the cheap level does not fit them."""
        X, said, Z = (part[rows] for part in self._runs)
        found = learn_slopes(X, said, Z, self._span)
        return found.value * (found.p_unrelated.mean() < 0.5)

    def _unseen_trend(self) -> np.ndarray:
        """(2, `held_rows`, points): the first term's mean and deviation, without each fold."""
        found, said = self._below.copy(), self._runs[1]
        for fold in np.unique(self.folds[self.folds >= 0]):
            out = self.folds == fold
            found[:, out] *= (slope := self._slopes(~out))
            found[0, out] += (self._slope - slope) * said[~out].mean(
                axis=0
            )  # the rest's mean moves
        return found[:, self.folds >= 0]

    def learn(
        self,
        data: Data,
        surrogate: Any,
        modelling: Modelling,
        seed: int,
        advance: Callable[[float], None],
    ) -> tuple[list[dict[str, Any]], list[str]]:
        plain = Modelling(transforms=("none",)).over(modelling)
        notes = self.rest.learn(data, surrogate, plain, seed, advance)[1]
        self.add_up(modelling.calibrate)
        found = self.validation()
        row = {"output": self.name, "surrogate": found["surrogate"]}
        row |= {"transform": self.posterior.transform.kind, "nrmse": found["nrmse"], "weight": 1.0}
        return [row], notes

    def add_up(self, calibrate: bool) -> None:
        """Make the posterior from both parts, and calibrate it by the held-out runs."""
        rest, transform = self.rest, self._cheap.posterior.transform
        unit = float(rest.posterior.transform.inverse(np.ones(1))[0])
        self.components, self.folds = [*self._cheap.components, *rest.components], rest.folds
        posterior = _sum(self._cheap.posterior, self._slope, rest.posterior, unit)
        (said, inherited), (own, spread) = self._unseen_trend(), unit * rest.unseen
        mean, deviation = said + own, np.hypot(inherited, spread)
        factors, self._scores = np.ones(len(mean)), None
        if calibrate and (varies := np.ptp(self.values[self.is_known], axis=0) > 0).any():
            missed = transform.forward(self.values[self.held_rows]) - mean
            scores, folds = scores_of(missed, deviation)[:, varies], self.folds[self.folds >= 0]
            for fold in np.unique(folds):
                factors[folds == fold] = multiplier(one_a_row(scores[folds != fold]), USUAL_LEVEL)
            factors, self._scores = factors / normal_multiplier(USUAL_LEVEL), one_a_row(scores)
        factor = self._multiplier(USUAL_LEVEL) / normal_multiplier(USUAL_LEVEL)
        posterior = posterior.widened(np.ones(len(self.components)), np.full(mean.shape[1], factor))
        self.posterior = replace(posterior, transform=transform, limits=self.limits)
        self.unseen = np.array([mean, factors[:, None] * deviation])


def _sum(first: CurvePosterior, a: np.ndarray, second: CurvePosterior, b: float) -> CurvePosterior:
    """Of a * first + b * second, whose errors are independent. The components' factors lead."""
    basis = Basis(
        a * first.basis.centre + b * second.basis.centre,
        np.vstack([a * first.basis.vectors, b * second.basis.vectors]),
    )
    ones = np.split(a * first.factors, [len(first.basis)])
    others = np.split(b * second.factors, [len(second.basis)])
    return CurvePosterior(
        first.transform,
        basis,
        [*first.components, *second.components],
        np.vstack([ones[0], others[0], ones[1], others[1]]),
        a**2 * first.diagonal + b**2 * second.diagonal,
    )
