"""Choosing among surrogates by cross-validation."""

import math
import time
import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from surrogates.base import FitError, Start, Surrogate, make_rng, require
from surrogates.registry import name_of, resolve, seeded

_BUILT_IN = ("linear", "svr", "gp", "ann", "horseshoe", "rbf")
_REGROWTH = 1.25


def held_out_predictions(
    model: Any, X: np.ndarray, y: np.ndarray, folds: int, seed: int
) -> np.ndarray:
    """Each point as predicted by a copy of the model that has not seen it."""
    assignment = np.random.default_rng(seed).permutation(len(y)) % folds
    predictions = np.full(len(y), y.mean())
    for fold in range(min(folds, len(y)) if len(y) > 1 else 0):
        out = assignment == fold
        predictions[out] = seeded(model, seed).fit(X[~out], y[~out]).predict(X[out])
    return predictions


def nrmse(y: np.ndarray, predictions: np.ndarray) -> float:
    """The root mean squared error over the range of y (Xu et al., 2016, eq. 5)."""
    return float(np.sqrt(np.mean(((y - predictions) / (np.ptp(y) or 1.0)) ** 2)))


def rank(
    X: Any, y: Any, candidates: Iterable[Any] | None = None, *, folds: int = 10, seed: int = 0
) -> pd.DataFrame:
    """Surrogates in order of their cross-validated error on X (points, inputs) and y (points,).

    The columns are `surrogate`, `nrmse`, `rmse`, `r2`, `fit_seconds` (of one fit, with its
    predictions) and `error` (why it failed, if it did). The index is the place in `candidates`.
    Text columns of a DataFrame are one-hot encoded.

    >>> X = np.random.default_rng(0).random((30, 2))
    >>> rank(X, X[:, 0] * X[:, 1], ["linear", "rbf"])["surrogate"].tolist()
    ['rbf', 'linear']
    """
    if not isinstance(folds, int) or folds < 2:
        raise ValueError(f"folds must be a whole number of at least 2, got {folds!r}.")
    X = pd.get_dummies(X, dtype=float) if isinstance(X, pd.DataFrame) else X
    X, y = check_X_y(X, y, y_numeric=True, dtype=np.float64)
    rows = []
    for candidate in _listed(candidates):
        model, started, error = resolve(candidate), time.perf_counter(), None
        try:
            score = nrmse(y, held_out_predictions(model, X, y.astype(float), folds, seed))
            if not math.isfinite(score):
                raise FitError("its predictions are not finite")
        except Exception as raised:
            score, error = math.nan, f"{type(raised).__name__}: {raised}"
        span = float(np.ptp(y)) or 1.0
        rows.append(
            {
                "surrogate": name_of(candidate),
                "nrmse": score,
                "rmse": score * span,
                "r2": 1 - score**2 / np.var(y / span) if np.ptp(y) else math.nan,
                "fit_seconds": (time.perf_counter() - started) / min(folds, len(y)),
                "error": error,
            }
        )
    return pd.DataFrame(rows).sort_values("nrmse", kind="stable")


def _listed(candidates: Any) -> list[Any]:
    if candidates is None:
        return list(_BUILT_IN)
    listed = (
        [candidates]
        if isinstance(candidates, str) or hasattr(candidates, "fit")
        else list(candidates)
    )
    if not listed:
        raise ValueError("The list of surrogates is empty. Name at least one.")
    return listed


class Auto(RegressorMixin, BaseEstimator):
    """The candidate with the least cross-validated NRMSE. One that fails is named and passed over.

    Parameters
    ----------
    candidates : names or regressors. By default every other built-in surrogate.
    folds : of the cross-validation.

    Attributes
    ----------
    best_, best_name_, nrmse_ : the fitted winner, its name and its error.
    start_ : given to `fit` as `start`, it keeps the choice until the data have grown by a quarter.

    >>> Auto(["linear", "rbf"]).fit([[0], [1], [2], [3]], [0, 1, 2, 3]).predict([[4]]).round(6)
    array([4.])
    """

    def __init__(self, candidates: Any = None, *, folds: int = 5, random_state: Any = None) -> None:
        self.candidates = candidates
        self.folds = folds
        self.random_state = random_state

    def fit(self, X: Any, y: Any, start: Start | None = None) -> Self:
        require(self, "folds", least=2)
        X, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        candidates, seed = (
            _listed(self.candidates),
            int(make_rng(self.random_state).integers(2**31)),
        )
        start = dict(start or {})
        # The winner's place, its error, the points at that time, and the fits since.
        place, error, points, fits = start.pop("choice", np.zeros(4))
        causes: dict[str, str] = {}
        is_current = len(y) < _REGROWTH * points and fits < points and place < len(candidates)
        if is_current and self._serve(candidates[int(place)], X, y, seed, start, causes):
            return self._chosen(place, error, points, fits + 1)
        table = rank(X, y, candidates, folds=self.folds, seed=seed)
        causes |= dict(table.dropna(subset="error")[["surrogate", "error"]].to_numpy())
        for place, error in table["nrmse"].dropna().items():
            if self._serve(candidates[place], X, y, seed, {}, causes):
                for name, cause in causes.items():
                    warnings.warn(
                        f"The surrogate {name} failed, so another serves. {cause}", stacklevel=2
                    )
                return self._chosen(place, error, len(y), 0)
        raise FitError(f"No surrogate could be fitted: {causes}")

    def _serve(
        self,
        candidate: Any,
        X: np.ndarray,
        y: np.ndarray,
        seed: int,
        start: Start,
        causes: dict[str, str],
    ) -> bool:
        try:
            self.best_ = fit_from(seeded(resolve(candidate), seed), X, y, start)
        except Exception as error:
            causes[name_of(candidate)] = f"{type(error).__name__}: {error}"
            return False
        self.best_name_ = name_of(candidate)
        return True

    def _chosen(self, place: float, error: float, points: float, fits: float) -> Self:
        self.nrmse_ = float(error)
        choice = np.array([place, error, points, fits], dtype=float)
        self.start_: Start = getattr(self.best_, "start_", {}) | {"choice": choice}
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        return self.best_.predict(X, return_std=return_std)


def fit_from(model: Any, X: np.ndarray, y: np.ndarray, start: Start | None) -> Any:
    """Fit a resolved surrogate, with a warm start if it takes one."""
    return model.fit(X, y, start=start) if isinstance(model, Surrogate | Auto) else model.fit(X, y)
