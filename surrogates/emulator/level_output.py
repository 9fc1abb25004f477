"""One output of an emulator, on top of its model at a cheaper level of fidelity."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.emulator.output import OutputModel, chosen_model
from surrogates.encoding import Encoding, Input
from surrogates.layer.average import Average, leaning_bands
from surrogates.layer.calibration import HeldOut, error_scale, skew_of
from surrogates.layer.choice import CrossValidation
from surrogates.layer.cokriging.posterior import CoKriged, with_trend
from surrogates.layer.cokriging.trend import Relative, Trend, best_trend, fit_trend
from surrogates.layer.data import ByFold, Data
from surrogates.layer.fitting import ModelLayer
from surrogates.layer.held_out import assign_folds
from surrogates.layer.repeats import units_of
from surrogates.layer.settings import Modelling

_SAME_DESIGN = 1e-3  # in features, whose range is 1


def twins(X: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of X whose design is `among` the others too, and where."""
    gaps = cdist(X, among, "chebyshev")
    rows = np.flatnonzero(gaps.min(axis=1) < _SAME_DESIGN)
    return rows, gaps[rows].argmin(axis=1)


class LevelOutput:
    """An output's `data`, and the model `cheap` of its data `below`. `kinds` are the scales."""

    def __init__(self, data: Data, cheap: OutputModel, below: Data, kinds: tuple[str, ...]) -> None:
        self._data, self._found, self._below = data, cheap.held_out, below
        self._scale = error_scale(cheap.held_out.scores(below.y))
        self._cheap = Average(
            cheap.posterior.members, cheap.posterior.weights, below.y, self._scale
        )
        self._relative = Relative.of_level(below.y)
        self._X = self._relative.beside(data.X, self._cheap.median(data.X))
        self._kind, trend = best_trend(self._relative, self._X, data.y, kinds)
        self._trend = self._if_related(trend, slice(None))
        assert data.encoding is not None
        self._encoding = Encoding([*data.encoding.inputs, Input()], data.encoding.max_one_hot)
        #: What the members learn.
        self.rest = self._rest_of(self._trend)

    def learn(
        self, surrogate: object, modelling: Modelling, seed: int, advance: Callable[[float], None]
    ) -> tuple[OutputModel, CrossValidation, list[str]]:
        """As `learn_output`. A held-out design is new to both levels, and to the trend."""
        data, transform, notes = self._data, self._trend.transform, list[str]()
        folds = assign_folds(data.X, seed, groups=data.groups)
        low, middle, high = (self._relative.beside(data.X, said) for said in self._unseen())
        (line, inherited), training = np.zeros((2, len(data))), {}
        for fold in np.unique(folds[folds >= 0]):
            out = folds == fold
            trend = fit_trend(self._relative, self._X[~out], data.y[~out], transform)
            trend = self._if_related(trend, ~out)
            line[out], inherited[out] = trend(middle[out]), (trend(high) - trend(low))[out] / 2
            training[fold] = self._rest_of(trend)
        rest = transform.forward(data.y) - line
        unseen = ByFold(middle, rest, self._encoding, folds=folds, training=training)
        modelling = Modelling(transforms=("none",)).over(modelling)
        with warnings.catch_warnings(action="ignore"):  # a fit's own would repeat for every fold
            layer = ModelLayer(surrogate, modelling, notes.append)
            comparison = layer.validate(unseen, folds, seed=seed, advance=advance)
            model = chosen_model(comparison, self.rest, folds, modelling)
        rows = model.held_out.rows

        def bands(rest: np.ndarray, spread: np.ndarray) -> np.ndarray:
            sides = np.outer([-1, 0, 1], np.hypot(spread, inherited[rows]))
            return leaning_bands(*transform.inverse(line[rows] + rest + sides))

        predicted, spread, lean = bands(model.held_out.predicted, model.held_out.spread)
        units = units_of(data.X, data.groups)[rows]
        found = HeldOut(rows, folds[rows], predicted, spread, skew_of(spread, lean), units)
        # The ranking is of the whole output, and not of the rest.
        whole = [
            replace(record, y=data.y[rows], bands=bands(*record.bands[:2]))
            for record in comparison.records
        ]
        ranked = replace(comparison, records=whole)
        ranked.weights = comparison.weights
        return self.on_top(replace(model, held_out=found)), ranked, notes

    def on_top(self, model: OutputModel) -> OutputModel:
        """The output's model, from that of the rest."""
        columns = np.arange(self._X.shape[1])
        given = with_trend(model.posterior, columns, self._trend, self.rest.y)
        whole = CoKriged(given, self._cheap, self._relative, self._trend)
        posterior = Average([whole], np.ones(1), self._data.y)
        return replace(model, posterior=posterior, rest=model.posterior, trend=self._kind)

    def _if_related(self, trend: Trend, rows: np.ndarray | slice) -> Trend:
        """Otherwise a constant. The cheap prediction is then only an input."""
        mean = trend.transform.forward(self._data.y[rows]).mean()
        return trend if trend.is_related else trend._replace(weights=np.array([0, mean]))

    def _rest_of(self, trend: Trend) -> Data:
        return Data(self._X, trend.rest(self._X, self._data.y), self._encoding)

    def _unseen(self) -> np.ndarray:
        """(3, rows): the cheap level's `one_sigma`, held out where it has run the same design."""
        found, (middle, spread) = self._found, self._cheap.bands(self._data.X)
        rows, theirs = twins(self._data.X, self._below.X[found.rows])
        middle[rows], spread[rows] = found.predicted[theirs], self._scale * found.spread[theirs]
        return np.asarray(middle + np.outer([-1, 0, 1], spread))
