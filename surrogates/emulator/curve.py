"""One curve of an emulator: its runs, the models of its components, and their held-out errors."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from surrogates.emulator.inputs import Inputs
from surrogates.emulator.output import OutputModel, chosen_model
from surrogates.layer.calibration import USUAL_LEVEL, multiplier, normal_multiplier, scores_of
from surrogates.layer.curve_fitting import for_components
from surrogates.layer.curve_posterior import CurvePosterior
from surrogates.layer.curve_validation import MOST_COMPONENTS, CurveValidation, pilot_transform
from surrogates.layer.data import Data
from surrogates.layer.fitting import ModelLayer
from surrogates.layer.held_out import assign_folds
from surrogates.layer.members import candidates_of
from surrogates.layer.settings import Modelling

_MANY_ROWS = 60  # past them, 5 folds overstate the error little, and cost half of what 10 do
_MOST_POOLED = 2**16
_NUMBER = re.compile(r"((?<![^\W_])-)?\.?\d")  # a hyphen after a word is no sign


@dataclass
class CurveModel:
    """`values` (rows, points) has the training rows of the emulator, NaN in those without it.

    `posterior` takes features. Its deviations give the 90% interval, as NAME_std does. `unseen`
    (2, `held_rows`, points) has the held-out means and such deviations, on its transform's scale.
    """

    name: str
    columns: list[str]
    values: np.ndarray
    limits: tuple[float, float] = (-np.inf, np.inf)
    most: int = MOST_COMPONENTS
    components: list[OutputModel] = field(init=False)
    posterior: CurvePosterior = field(init=False)
    folds: np.ndarray = field(init=False)
    unseen: np.ndarray = field(init=False)

    @property
    def fitted(self) -> "CurveModel":
        """The curve whose components are fitted and saved with this one."""
        return self

    @property
    def is_known(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.values[:, 0]))

    @cached_property
    def index(self) -> pd.Index:
        """The points: the numbers or times in which the columns' names end, or else those names."""
        first = self.columns[0]
        number = _NUMBER.search(first, len(self.name) if first.startswith(self.name) else 0)
        stem = first[: number.start()] if number else ""
        ends = pd.Index([column.removeprefix(stem).rstrip("])") for column in self.columns])
        readers: list[Callable[[Any], Any]] = [
            pd.to_numeric,
            lambda texts: pd.to_datetime(texts, format="ISO8601"),
        ]
        for read in readers:
            try:
                if (found := pd.Index(read(ends))).is_unique and not found.hasnans:
                    return found
            except (ValueError, OverflowError):
                continue
        return pd.Index([column.removeprefix(f"{self.name}_") for column in self.columns])

    def data(self, inputs: Inputs, cells: np.ndarray) -> Data:
        """The features of the rows that have the curve."""
        return Data(
            inputs.features(cells[self.is_known]), self.values[self.is_known, 0], inputs.encoding
        )

    def learn(
        self,
        data: Data,
        surrogate: Any,
        modelling: Modelling,
        seed: int,
        advance: Callable[[float], None],
    ) -> tuple[list[dict[str, Any]], list[str]]:
        """Returns its rows of the ranking, and a message for each surrogate that failed."""
        notes: list[str] = []
        Y, folds = self.values[self.is_known], curve_folds(data, seed)
        if surrogate is None and modelling.combine == "average" and len(data) <= _MANY_ROWS:
            surrogate = [*candidates_of(None, "average"), _plain_process(data.X.shape[1])]
        layer = ModelLayer(surrogate, for_components(modelling), notes.append)
        with warnings.catch_warnings(action="ignore"):  # a fit's own would repeat for every fold
            study = CurveValidation(Y, folds, pilot_transform(data, Y, folds, modelling), self.most)
            comparisons = study.compare(data, layer, seed, advance)
            components = [
                chosen_model(comparison, replace(data, y=scores), folds, modelling)
                for comparison, scores in zip(comparisons, study.scores, strict=False)
            ]
        self.adopt(study, components, modelling.calibrate)
        span = float(np.ptp(Y)) or 1.0
        ranking = [
            {"output": self.name, "surrogate": name, "transform": study.transform.kind}
            | {"nrmse": self._rmse(study.transform.inverse(curves)) / span, "weight": weight}
            for name, curves, weight in study.alone(comparisons)
        ]
        return sorted(ranking, key=lambda row: row["nrmse"]), list(dict.fromkeys(notes))

    def adopt(self, study: CurveValidation, components: list[OutputModel], calibrate: bool) -> None:
        """Make the posterior of these models, and calibrate it by their held-out predictions."""
        bands = [(model.held_out.predicted, model.held_out.spread) for model in components]
        predicted, spread = np.reshape(bands, (-1, 2, len(study.bases.Z))).transpose(1, 2, 0)
        errors = study.errors(predicted, spread, calibrate)
        basis, models = study.basis.resized(len(components)), [m.posterior for m in components]
        posterior = CurvePosterior.of(study.transform, basis, models, errors.residuals)
        self.components, self.folds, self._scores = components, study.folds, None
        factors = np.full(len(errors.mean), normal_multiplier(USUAL_LEVEL))
        if calibrate and len(varying := np.flatnonzero(np.ptp(study.Z, axis=0))):
            count = max(_MOST_POOLED // len(errors.mean), 1)
            some = np.random.default_rng(0).permutation(varying)[:count]
            missed = (study.bases.Z - errors.mean)[:, some]
            scores = scores_of(missed, errors.deviation[:, some])
            for fold in study.bases.bases:
                is_in = study.bases.folds == fold
                factors[is_in] = multiplier(one_a_row(scores[~is_in]), USUAL_LEVEL)
            self._scores = one_a_row(scores_of(missed, errors.fitted[:, some]))
        by_point = errors.by_point * self._multiplier(USUAL_LEVEL) / normal_multiplier(USUAL_LEVEL)
        posterior = posterior.widened(errors.by_component, by_point)
        self.posterior = replace(posterior, limits=self.limits)
        factors /= normal_multiplier(USUAL_LEVEL)
        self.unseen = np.array([errors.mean, factors[:, None] * errors.deviation])

    @property
    def _held_out(self) -> np.ndarray:
        return self._interval(self.unseen[0], normal_multiplier(USUAL_LEVEL) * self.unseen[1])

    def _multiplier(self, level: float) -> float:
        return normal_multiplier(level) if self._scores is None else multiplier(self._scores, level)

    def reach(self, level: float) -> float:
        """How many of the posterior's deviations to each side hold this share of new values."""
        usual = self._multiplier(USUAL_LEVEL) / normal_multiplier(USUAL_LEVEL)
        return self._multiplier(level) / (usual or 1.0)

    def _interval(self, mean: np.ndarray, half: np.ndarray) -> np.ndarray:
        return np.array([self.posterior.in_units(mean + side * half) for side in (0, -1, 1)])

    def bands(self, inputs: Inputs, cells: np.ndarray, level: float) -> np.ndarray:
        """(3, rows, points): the predictions, and the low and high ends of their intervals."""
        unknown = inputs.unknown(cells)
        mean, deviation = self.posterior.predict(inputs.features(np.where(unknown, 0, cells)))
        for row in np.flatnonzero(unknown.any(axis=1)):
            tried = np.where(unknown[row], inputs.guesses(), cells[row])
            means, deviations = self.posterior.predict(inputs.features(tried))
            # An unknown option may lie beyond the known ones, so their whole range counts.
            mean[row] = means.mean(axis=0)
            deviation[row] = np.hypot(deviations.mean(axis=0), np.ptp(means, axis=0))
        return self._interval(mean, self.reach(level) * deviation)

    def mean_bands(self, X: np.ndarray, level: float) -> np.ndarray:
        """(3, rows): as `bands`, of the mean over the points, whose errors are correlated."""
        normal = self.posterior.low_rank(X)
        unit = abs(normal.slope).max() or 1.0  # dividing by it keeps squares finite
        weights = normal.slope / unit / len(self.columns)
        variance = ((weights @ normal.factors.T) ** 2 * normal.variances).sum(axis=1)
        half = self.reach(level) * unit * np.sqrt(variance + weights**2 @ normal.diagonal)
        mean = np.clip(normal.mean, *self.limits).mean(axis=1)
        return np.asarray(np.clip([mean, mean - half, mean + half], *self.limits))

    @property
    def held_rows(self) -> np.ndarray:
        """The places of the held-out rows among the emulator's."""
        return np.asarray(np.flatnonzero(self.is_known)[self.folds >= 0])

    def held_out(self, labels: pd.Index) -> pd.DataFrame:
        """A row for each held-out run and point. `labels` are those of the emulator's rows."""
        rows, (predicted, low, high) = self.held_rows, self._held_out.reshape(3, -1)
        columns = {"output": self.name, "simulated": self.values[rows].ravel()}
        columns |= {"predicted": predicted, "low": low, "high": high}
        columns["column"] = np.tile(np.array(self.columns, dtype=object), len(rows))
        return pd.DataFrame(columns, index=labels[rows].repeat(len(self.columns)))

    def held_out_curves(self) -> np.ndarray:
        """(4, `held_rows`, points): simulated, predicted, low and high."""
        return np.array([self.values[self.held_rows], *self._held_out])

    def validation(self) -> dict[str, Any]:
        """Over all points. R² is against the mean curve, and a constant point is no test."""
        Y, (predicted, low, high) = self.values[self.held_rows], self._held_out
        rmse, rounding, varies = self._rmse(predicted), 1e-12 * abs(Y).max(), np.ptp(Y, axis=0) > 0
        is_inside = (low - rounding <= Y) & (high + rounding >= Y)
        weights: dict[str, float] = {}
        for model, share in zip(self.components, self._shares(), strict=True):
            for member, weight in zip(model.members, model.weights, strict=True):
                weights[member.name] = weights.get(member.name, 0) + share * weight
        names = " + ".join(sorted(weights, key=weights.__getitem__, reverse=True)) or "the mean"
        size = len(self.components)
        return {
            "surrogate": f"{names} on {size} component{'s' * (size != 1)}",
            "nrmse": rmse / (float(np.ptp(self.values[self.is_known])) or 1.0),
            "r2": 1 - (rmse / self._rmse(Y.mean(axis=0))) ** 2 if varies.any() else np.nan,
            "coverage": float(is_inside[:, varies].mean()) if varies.any() else 1.0,
            "rmse": rmse,
            "rows": int(self.is_known.sum()),
        }

    def _shares(self) -> np.ndarray:
        return np.array([model.held_out.predicted.var() for model in self.components])

    def _rmse(self, predicted: np.ndarray) -> float:
        errors = predicted - self.values[self.held_rows]
        size = float(abs(errors).max()) or 1.0
        return size * float(np.sqrt(np.mean((errors / size) ** 2)))


def curve_folds(data: Data, seed: int) -> np.ndarray:
    return assign_folds(data.X, seed, 5 if _MANY_ROWS < len(data) <= 150 else None, data.groups)


def _plain_process(features: int) -> GaussianProcessRegressor:
    """Leading components are smooth, and on few runs the fewest hyperparameters learn that best."""
    kernel = kernels.ConstantKernel() * kernels.Matern([1.0] * features, (0.03, 300), nu=2.5)
    kernel += kernels.WhiteKernel(1e-4, (1e-10, 1))
    return GaussianProcessRegressor(kernel, normalize_y=True)


def one_a_row(scores: np.ndarray) -> np.ndarray:
    """As many quantiles as rows: the points of a run are far from independent evidence."""
    return np.asarray(np.quantile(scores, (np.arange(len(scores)) + 0.5) / len(scores)))
