"""A history's models: where designs and outputs meet the model layer of `surrogates`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from loops.core.encoding import encoding_of, features, input_values
from loops.core.forecasts import RECORDER, Target
from loops.core.guide.emulation import GuideModel
from loops.core.history import History
from loops.core.outliers import wild_runs
from problems.definition.pareto import pareto_ranks
from surrogates.emulator.curve import CurveModel
from surrogates.encoding import Encoding, Input
from surrogates.layer.basis import curve_transforms
from surrogates.layer.cokriging.trust import Below, CoKriging, Trust
from surrogates.layer.curve_fitting import CurveTuning, fit_curve, for_components
from surrogates.layer.curve_posterior import CurvePosterior
from surrogates.layer.data import Data
from surrogates.layer.fitting import ModelLayer, Tuning
from surrogates.layer.held_out import assign_folds
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import EMULATION, USUAL, Modelling
from surrogates.registry import surrogate_of
from surrogates.validation import nrmse


class Models:
    """A model of each simulated output, by name, each fitted when it is first used.

    Objectives are minimised, as in the history. `surrogate` is the user's, and `default` the
    loop's own for what that leaves open. `State.models` makes this. With `shares_levels`, the last
    variable is a fidelity, and is no feature.
    """

    def __init__(
        self,
        history: History,
        surrogate: Any,
        rng: np.random.Generator,
        tunings: dict[str, Any],
        log: Callable[[str, str, float, str], None],
        modelling: Modelling = USUAL,
        rows: np.ndarray | None = None,
        guide: GuideModel | None = None,
        default: Any = None,
        shares_levels: bool = False,
    ) -> None:
        self._guide, self._inputs = guide, slice(-1 if shares_levels else None)
        self._history, self._task, self._rng = history, history.task, rng
        self._tunings, self._log, self._settings, self._rows = tunings, log, modelling, rows
        self._surrogate, self._default = surrogate, default
        self._joint_fits: dict[Any, Any] = {}
        self._encoding = encoding_of(self._task.space)
        if shares_levels:
            self._encoding = Encoding(self._encoding.inputs[self._inputs])
        self._fitted: dict[str, Posterior] = {}
        self._curves: dict[tuple[str, int], CurvePosterior] = {}
        self._part_of: dict[
            str, str
        ] = {}  # the output whose surrogate serves a component or a level
        self._errors: dict[str, float] = {}

    @cached_property
    def is_outlier(self) -> np.ndarray:
        """(rows,) runs that no model learns from."""
        history = self._history
        outputs = map(history.known, self._task.simulated_names)
        return wild_runs(self._task.space, history.codes, outputs)

    def __getitem__(self, name: str) -> Posterior:
        if name not in self._fitted:
            values = self._history.known(name)
            rows = np.arange(len(values)) if self._rows is None else self._rows
            rows = rows[np.isfinite(values[rows]) & ~self.is_outlier[rows]]
            self._fitted[name] = self.fit(name, rows, values[rows])
        return self._fitted[name]

    def curve(self, name: str, most: int = 12) -> CurvePosterior:
        """A model of a curve through at `most` so many components. It takes what `encode` gives."""
        if (name, most) not in self._curves:
            values = self._history.curve(name)
            rows = np.arange(len(values)) if self._rows is None else self._rows
            rows = rows[np.isfinite(values[rows, 0]) & ~self.is_outlier[rows]]
            settings, Y = for_components(self._settings), values[rows]

            def fit(kind: str, k: int, scores: np.ndarray) -> tuple[Posterior, float]:
                part = f"{name} (component {k + 1}{'' if kind == 'none' else f' of its {kind}'})"
                self._part_of[part] = name
                model = self.fit(part, rows, scores, settings)
                return model, self._errors[part] * np.ptp(scores)

            key = f"{name} (basis of {most})"
            tuning = CurveTuning(**self._tunings.get(key, {}))
            folds = assign_folds(self._history.codes[rows], 0)
            kinds = curve_transforms(Y, self._settings.transforms)
            posterior = fit_curve(
                Y, folds, fit, kinds, tuning, most=most, retune_growth=settings.retune_growth
            )
            self._tunings[key] = vars(tuning)
            self._curves[name, most] = replace(
                posterior, limits=self._task.curves[name].valid_range
            )
        return self._curves[name, most]

    def on_all_rows(self) -> "Models":
        """With the same tuning, given the rows that were held back too."""
        tunings = {
            name: kept | {"points": len(self._history)} for name, kept in self._tunings.items()
        }
        return Models(
            self._history,
            self._surrogate,
            self._rng,
            tunings,
            self._log,
            self._settings,
            guide=self._guide,
            default=self._default,
        )

    def encode(self, codes: np.ndarray) -> np.ndarray:
        """The features that the models take. They end in the guide's predictions, if any."""
        own = self._encoding(input_values(self._task.space, codes)[:, self._inputs])
        return own if self._guide is None else np.hstack([own, self._guide.scaled(codes)])

    def predict(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each objective's mean and deviation, both (designs, objectives). Formulas are exact."""
        mean, X = self._task.formula_objectives(codes), self.encode(codes)
        deviation = np.zeros(mean.shape)
        for column in np.flatnonzero(~self._task.is_formula):
            model = self[self._task.objective_names[column]]
            mean[:, column], deviation[:, column] = model.moments(X)
        return mean, deviation

    def violation(self, codes: np.ndarray) -> np.ndarray:
        """(designs,) by how much the simulated constraints are expected to be broken."""
        total = np.zeros(len(codes))
        for constraint in self._task.constraints:
            model, sign = self[constraint.name], self._task.sign_of(constraint.name)
            values = model.transform.inverse(model.mean(self.encode(codes)))
            total += constraint.violation(sign * values)
        return total

    def fit(
        self,
        name: str,
        rows: np.ndarray,
        values: np.ndarray,
        modelling: Modelling | None = None,
        *,
        target: Target | None = None,
    ) -> Posterior:
        """A model of any quantity that has these values in these rows of the history.

        `target(objectives)` gives the quantity for later rows, so that a comparison can measure
        the model's error on them.
        """
        model = self._logged_fit(name, rows, values, (modelling or USUAL).over(self._settings))
        if forecasts := RECORDER.get():
            forecasts.see(self._history, name, values, partial(self._point, model), target)
        return model

    def fit_level(
        self, name: str, output: str, rows: np.ndarray, y: np.ndarray, on: Below | None = None
    ) -> Posterior:
        """A model of an output at one level of fidelity, perhaps `on` top of a cheaper one."""
        self._part_of[name] = output
        return self._logged_fit(name, rows, y, self._settings, on)

    def _logged_fit(
        self,
        name: str,
        rows: np.ndarray,
        y: np.ndarray,
        settings: Modelling,
        on: Below | None = None,
    ) -> Posterior:
        X, encoding = self.encode(self._history.codes[rows]), self._encoding
        fit, tuned = partial(self._fit, name, rows), self._tunings_so_far()
        key = f"{name} (trust in {on.label})" if on else f"{name} (trust)"
        trust = Trust(**self._tunings.get(key, {}))
        if on:  # the lowest level builds on the guide, whose predictions are only inputs here
            encoding = Encoding([*encoding.inputs, *[Input()] * (X.shape[1] - encoding.width)])
            cokriging = CoKriging(on.relative, name, encoding, settings, fit, on.label)
            model, tuning = cokriging.on_level(on.posterior, X, y, trust)
        elif self._guide:
            guided = self._part_of[name] if self._part_of.get(name) in self._guide.names else name
            cokriging = CoKriging(self._guide.relative(guided), name, encoding, settings, fit)
            model, tuning = cokriging.on_guide(X, y, trust)
        else:
            model, tuning = fit(name, X, y, encoding, settings)
        if trust.note:
            self._tunings[key] = vars(trust)
        self._errors[name] = tuning.nrmse
        if tuned != self._tunings_so_far():
            notes = [tuning.note or f"transform: {tuning.transform}", trust.note]
            self._log(name, tuning.surrogate, tuning.nrmse, "; ".join(filter(None, notes)))
        return model

    def validated_nrmse(self, name: str) -> float:
        """The error that an emulator would report. The model log's is optimistic."""
        is_curve, surrogate = name in self._task.curves, surrogate_of(self._surrogate, name)
        values = self._history.curve(name) if is_curve else self._history.known(name)
        rows = np.flatnonzero(np.isfinite(values[:, 0] if is_curve else values))
        X = features(self._task.space, self._history.codes[rows])
        if is_curve:
            data, settings = (
                Data(X, values[rows, 0], self._encoding),
                self._settings.over(EMULATION),
            )
            curve = CurveModel(name, [], values[rows], self._task.curves[name].valid_range)
            curve.learn(data, surrogate, settings, 0, lambda share: None)
            return float(curve.validation()["nrmse"])
        data, folds = self._data(name, rows, X, values[rows], self._encoding), assign_folds(X, 0)
        with warnings.catch_warnings(action="ignore"):  # `fit` has given them
            comparison = ModelLayer(surrogate, self._settings.over(EMULATION)).validate(data, folds)
        found = comparison.held_out(folds)
        return nrmse(data.y[found.rows], found.predicted)

    def _point(self, model: Posterior, codes: np.ndarray) -> np.ndarray:
        return model.transform.inverse(model.mean(self.encode(codes)))

    def _tunings_so_far(self) -> dict[str, tuple[int, str]]:
        tunings = self._tunings.items()
        return {key: (kept["count"], kept["surrogate"]) for key, kept in tunings if "count" in kept}

    def _fit(
        self,
        name: str,
        rows: np.ndarray,
        key: str,
        X: np.ndarray,
        y: np.ndarray,
        encoding: Encoding,
        settings: Modelling,
    ) -> tuple[Posterior, Tuning]:
        tuning = Tuning(**self._tunings.get(key, {}))
        surrogate = surrogate_of(self._surrogate, self._part_of.get(name, name))
        model = ModelLayer(self._default if surrogate is None else surrogate, settings).fit(
            self._data(key, rows, X, y, encoding),
            tuning,
            seed=int(self._rng.integers(2**31)) if settings.always_tune else len(rows),
            thin=partial(self._thin, rows),
            size=len(self._history) if settings.always_tune else len(rows),
        )
        self._tunings[key] = vars(tuning)
        return model, tuning

    def _data(
        self, name: str, rows: np.ndarray, X: np.ndarray, y: np.ndarray, encoding: Encoding
    ) -> Data:
        """With the other outputs too, if y is one of them, in case the surrogate is `Joint`."""
        names = list(self._task.simulated_names)
        if self._surrogate is None or name not in names:
            return Data(X, y, encoding)
        outputs = np.column_stack([y if n == name else self._history.known(n)[rows] for n in names])
        return Data(X, y, encoding, outputs, names.index(name), self._joint_fits)

    def _thin(self, rows: np.ndarray, most: int) -> np.ndarray:
        """Places in `rows`: all, or if they are too many, the latest, the best and some others."""
        places = np.arange(len(rows))
        if len(rows) <= most:
            return places
        order, feasible = self._rng.permutation(places), self._history.feasible[rows]
        ranks = np.full(len(rows), len(rows))
        ranks[feasible] = pareto_ranks(self._history.objectives[rows[feasible]])
        best = order[np.argsort(ranks[order], kind="stable")][: most // 2]
        wanted = np.concatenate([places[-most // 6 :], best, order])
        return np.sort(wanted[np.sort(np.unique(wanted, return_index=True)[1])][:most])
