"""Nested cross-validation for curves: each fold learns its own basis and hyperparameters."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from surrogates.layer.basis import Basis, CurveTransform, FoldBases, curve_transforms
from surrogates.layer.calibration import error_scale, scores_of
from surrogates.layer.choice import CrossValidation
from surrogates.layer.curve_fitting import CurveTuning, choose_size, fit_curve, for_components
from surrogates.layer.data import ByFold, Data
from surrogates.layer.fitting import ModelLayer, Tuning
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import USUAL, Modelling
from surrogates.registry import DEFAULT

MOST_COMPONENTS = 30
_PILOT_COMPONENTS = 6
_PRIOR_ROWS, _CAP = 5, 5.0  # a point's factor shrinks towards 1, and its scores are winsorised


class CurveValidation:
    """The curves Y (rows, points) on one transform, with the basis of all rows and of each fold."""

    def __init__(
        self, Y: np.ndarray, folds: np.ndarray, kind: str, most: int = MOST_COMPONENTS
    ) -> None:
        self.transform, self.folds = CurveTransform(kind, Y), folds
        self.Z = self.transform.forward(Y)
        self.basis = Basis.of(self.Z, most)
        self.bases = FoldBases(self.Z, folds, len(self.basis))
        self.scores = np.ascontiguousarray(self.basis.scores(self.Z).T)

    def compare(
        self, data: Data, layer: ModelLayer, seed: int, advance: Callable[[float], None]
    ) -> list[CrossValidation]:
        """The members compared on each component worth a model. `data` gives the features."""
        scores = {fold: basis.scores(self.Z) for fold, basis in self.bases.bases.items()}
        found, is_held = [], self.folds >= 0

        def squared_error(k: int) -> float:
            y = np.zeros(len(data))
            y[is_held] = self.bases.scores[:, k]
            training = {fold: Data(data.X, s[:, k], data.encoding) for fold, s in scores.items()}
            component = ByFold(data.X, y, data.encoding, folds=self.folds, training=training)
            found.append(layer.validate(component, self.folds, seed=seed))
            advance(0.15 * 0.85**k)  # their number is not known yet
            return float(((found[-1].held_out(self.folds).predicted - y[is_held]) ** 2).mean())

        size = choose_size(self.bases, squared_error)
        advance(0.85 ** len(found))
        return _bounded(found[:size])

    def alone(self, comparisons: list[CrossValidation]) -> Iterator[tuple[str, np.ndarray, float]]:
        """Each surrogate's name, its held-out curves if it served alone, and its mean weight.

        A component counts by its variance. Where a surrogate failed, it predicts the mean.
        """
        shares = self.scores[: len(comparisons)].var(axis=1)
        found: dict[tuple[int, str], np.ndarray] = {}
        weights: dict[tuple[int, str], float] = defaultdict(float)
        for k, comparison in enumerate(comparisons):
            for record, weight in zip(comparison.records, comparison.weights, strict=True):
                key = record.member.place, record.member.name
                found.setdefault(key, np.zeros((len(record.y), len(shares))))[:, k] = record.bands[
                    0
                ]
                weights[key] += float(weight * shares[k] / shares.sum())
        return ((key[1], self.bases.curves(own), weights[key]) for key, own in found.items())

    def errors(self, predicted: np.ndarray, spread: np.ndarray, calibrate: bool) -> "CurveErrors":
        """From the components' held-out predictions and spreads, both (rows, size)."""
        bases, size = self.bases, predicted.shape[1]
        scores = scores_of(bases.scores[:, :size] - predicted, spread)
        by_component = np.array([error_scale(column) if calibrate else 1.0 for column in scores.T])
        mean, modelled = bases.curves(predicted), bases.variances((by_component * spread) ** 2)
        squares, residuals = (bases.Z - mean) ** 2, bases.residuals(size)
        least = (residuals**2).mean(axis=0) / len(residuals)  # where only one run varies

        def calibration(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left_out = np.maximum((residuals[rows] ** 2).mean(axis=0), least)
            variance = np.maximum(modelled[rows] + left_out, 1e-300)
            total = np.minimum(squares[rows] / variance, _CAP**2).sum(axis=0)
            by_point = np.sqrt((total + _PRIOR_ROWS) / (rows.sum() + _PRIOR_ROWS))
            return left_out, by_point if calibrate else np.ones(len(total))

        deviation = np.empty(mean.shape)
        for fold in bases.bases:
            is_in = bases.folds == fold
            left_out, by_point = calibration(~is_in)
            deviation[is_in] = by_point * np.sqrt(modelled[is_in] + left_out)
        left_out, by_point = calibration(bases.folds >= 0)
        fitted = by_point * np.sqrt(modelled + left_out)
        return CurveErrors(mean, deviation, fitted, residuals, by_component, by_point)


@dataclass
class CurveErrors:
    """Held-out curves on the transform's scale, and the factors that calibrate the deviations.

    The components' errors are not independent, which `by_point` makes up for. A row's `deviation`
    has the factors and the residuals of the other folds, and `fitted` those that the posterior has.
    """

    mean: np.ndarray
    deviation: np.ndarray
    fitted: np.ndarray
    residuals: np.ndarray
    by_component: np.ndarray
    by_point: np.ndarray


def _bounded(comparisons: list[CrossValidation]) -> list[CrossValidation]:
    """With each run's influence on the weights bounded, as in Cauchy's robust loss.

    A run at the edge of the data can hold most of the error, and would set every component's.
    """
    squares = sum(np.min([(r.bands[0] - r.y) ** 2 for r in c.records], axis=0) for c in comparisons)
    influence = (1 + squares / (np.mean(squares) or 1)) ** -0.5
    return [replace(comparison, influence=influence) for comparison in comparisons]


def pilot_transform(data: Data, Y: np.ndarray, folds: np.ndarray, modelling: Modelling) -> str:
    """The transform on which the stand-in predicts best, with a few components tuned once."""
    kinds = curve_transforms(Y, modelling.transforms)
    if len(kinds) == 1:
        return kinds[0]
    layer = ModelLayer(modelling.stand_in or DEFAULT, for_components(USUAL))

    def fit(kind: str, k: int, scores: np.ndarray) -> tuple[Posterior, float]:
        tuning = Tuning()
        return layer.fit(replace(data, y=scores), tuning), tuning.nrmse * np.ptp(scores)

    with warnings.catch_warnings(action="ignore"):
        pilot = fit_curve(Y, folds, fit, kinds, CurveTuning(), most=_PILOT_COMPONENTS)
    return pilot.transform.kind
