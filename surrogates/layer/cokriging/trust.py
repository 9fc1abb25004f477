"""Deciding, output by output, whether a model does better with its relative or without it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from surrogates.encoding import Encoding, Input
from surrogates.layer.cokriging.posterior import CoKriged, WithTrend, with_trend
from surrogates.layer.cokriging.trend import Relative, Trend, best_trend, fit_trend
from surrogates.layer.fitting import Tuning
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import Modelling
from surrogates.layer.transforms import Transform

_LEAST_TO_COMPARE = 16  # with fewer results, a model's own held-out error says too little
# A relative is kept up to this ratio of held-out errors: it also knows regions without results.
_TOLERATED_RATIO = 1.1

Fit = Callable[[str, np.ndarray, np.ndarray, Encoding, Modelling], tuple[Posterior, Tuning]]


class Below(NamedTuple):
    """A cheaper level's model, and what the model log calls it."""

    posterior: Posterior
    relative: Relative
    label: str


@dataclass
class Trust:
    """What was decided for one output, and with how many results."""

    points: int = 0
    kind: str = "none"
    is_used: bool = False
    note: str = ""


class CoKriging:
    """One fit of an output, whose own features `encoding` describes.

    The relative is used if the results bear a line in its predictions out, and if the held-out
    errors are then no worse than without it. `fit(key, X, y, encoding, settings)` fits the
    surrogate, and keeps its tuning under that key. `label` is what the notes call the relative.
    """

    def __init__(
        self,
        relative: Relative,
        name: str,
        encoding: Encoding,
        settings: Modelling,
        fit: Fit,
        label: str = "guide",
    ) -> None:
        self._relative, self._name, self._encoding = relative, name, encoding
        self._settings, self._fit, self._label = settings, fit, label

    def on_guide(self, X: np.ndarray, y: np.ndarray, trust: Trust) -> tuple[Posterior, Tuning]:
        """The model and its tuning, at features that end in the guide's predictions."""
        model, tuning, trend = self._trusted(X, y, trust)
        columns = np.arange(self._encoding.width)
        return model if trend else WithTrend(model, columns, model.transform), tuning

    def on_level(
        self, cheap: Posterior, X: np.ndarray, y: np.ndarray, trust: Trust
    ) -> tuple[Posterior, Tuning]:
        """The same at the output's own features. It is `CoKriged` if the cheap level is used."""
        said = cheap.transform.inverse(cheap.mean(X))
        model, tuning, trend = self._trusted(self._relative.beside(X, said), y, trust)
        if trend is None:
            return model, tuning
        # Where the output is known, the rest has taken up the cheap model's error.
        return CoKriged(model, cheap.conditioned(X), self._relative, trend), tuning

    def _trusted(
        self, X: np.ndarray, y: np.ndarray, trust: Trust
    ) -> tuple[Posterior, Tuning, Trend | None]:
        """`trust` is revised as often as a surrogate is tuned."""
        relative = self._relative
        if len(y) < self._settings.retune_growth * trust.points:
            if not trust.is_used:
                return self._alone(X, y)
            if not relative.is_level:
                return self._after(X, y, fit_trend(relative, X, y, Transform(trust.kind, y)))
            # A new value may rule the logarithm out.
            return self._after(X, y, best_trend(relative, X, y, [trust.kind])[1])
        trust.kind, trend = best_trend(relative, X, y, self._settings.transforms)
        trust.points, trust.is_used = len(y), False
        if not trend.is_related:
            trust.note = f"{self._label}: not used, as it does not fit"
            return self._alone(X, y)
        after = self._after(X, y, trend)
        if len(y) >= _LEAST_TO_COMPARE:
            alone = self._alone(X, y)
            if _TOLERATED_RATIO * alone[1].nrmse < after[1].nrmse:
                trust.note = f"{self._label}: not used, as the model does better alone"
                return alone
        trust.is_used = True
        trust.note = f"{self._label}: used, and explains {trend.explained:.1%} alone"
        return after

    def _alone(self, X: np.ndarray, y: np.ndarray) -> tuple[Posterior, Tuning, None]:
        own = X.take(np.arange(self._encoding.width), axis=1)
        return *self._fit(self._name, own, y, self._encoding, self._settings), None

    def _after(self, X: np.ndarray, y: np.ndarray, trend: Trend) -> tuple[Posterior, Tuning, Trend]:
        columns = np.append(np.arange(self._encoding.width), trend.columns)
        encoding = Encoding([*self._encoding.inputs, *[Input()] * len(trend.columns)])
        rest, settings = trend.rest(X, y), Modelling(transforms=("none",)).over(self._settings)
        key = f"{self._name} (after the {self._label})"
        model, tuning = self._fit(key, X.take(columns, axis=1), rest, encoding, settings)
        error, z = np.nan_to_num(tuning.nrmse) * np.ptp(rest), trend.transform.forward(y)
        moved: Any = trend.transform.inverse(z + error) - y
        nrmse = float(np.sqrt(np.mean((moved / (np.ptp(y) or 1)) ** 2)))
        tuning = replace(tuning, nrmse=nrmse, transform=trend.transform.kind)
        return with_trend(model, columns, trend, rest), tuning, trend
