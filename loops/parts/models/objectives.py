"""A model of each objective, with the constraints, the failures and the pending designs."""

from typing import TYPE_CHECKING, Any

import numpy as np

from loops.core.state import State
from loops.parts.models.feasibility import MOST_FAILURES, FailureModel, log_between
from loops.parts.models.prediction import Prediction
from problems.definition.pareto import non_dominated

if TYPE_CHECKING:
    from loops.core.modelling import Models
    from surrogates.layer.posterior import Posterior

LOG_HALF = float(np.log(0.5))
_TIES_FOR_A_FLOOR = 3  # two equal best values may be chance
_SLACK = 0.1  # of each objective's range


class ObjectiveModels:
    """What every acquisition and search works from, for one call of `propose`.

    Attributes
    ----------
    rows, seen : the history's rows that the models learnt from, and their objectives.
    front_rows, front : the simulated front. `front` also has what is expected of pending designs.
        Under noise it is the front of the models' means.
    posteriors : the model layer's posterior of each simulated output, by name.
    columns : the name of the posterior behind each column that is no formula.
    noise : (objectives,) the deviation that more runs would not remove, on the models' scales.
    floor : (objectives,) a best value that keeps coming back, such as 0 hours of glare, or -inf.
    error_ratio : (objectives,) a factor on the deviations, for a loop that tracks their errors.
    cache : for what a part wants to keep through one batch.

    >>> class Nearest(Acquisition):
    ...     def prepare(self, models, state):
    ...         ideal = models.front.min(axis=0)
    ...         return lambda prediction: -abs(prediction.mean - ideal).sum(axis=1)
    """

    _beyond = 1.0  # the most by which a reference point lies past the front, in its ranges

    def __init__(
        self,
        state: State,
        models: "Models | None" = None,
        *,
        with_std: bool = True,
        avoids_failures: bool = True,
    ) -> None:
        self._state, self._task, self._with_std = state, state.task, with_std
        self._models = models = models or state.models()
        history, self.encode = state.history, models.encode
        self.cache: dict[str, Any] = {}
        self._taken: set[bytes] = set()
        self.posteriors: dict[str, Posterior] = {}
        self.scales: dict[str, float] = {}  # of those posteriors that are not of an output
        self.rows = self._training_rows()
        self.columns = self._fit()
        self._failures = FailureModel(state) if avoids_failures and history.failed.any() else None
        if self._failures:  # or their deviations would draw the search back to them
            self._condition(history.codes[history.failed][-MOST_FAILURES:])
        self.seen = self.observed(self.rows)
        best = self.seen.min(axis=0)
        self.floor = np.where((self.seen == best).sum(axis=0) >= _TIES_FOR_A_FLOOR, best, -np.inf)
        self.noise, self.error_ratio = np.zeros(len(best)), np.ones(len(best))
        self.noise[list(self.columns)] = [self.posteriors[n].noise for n in self.columns.values()]
        self.front_rows, self.front = self._front()
        if self._task.is_held.any():
            self._judge_within_context()
        self.believe(self._pending())

    @property
    def outline(self) -> np.ndarray:
        """The points that show how far the true front reaches."""
        return self.front

    def observed(self, rows: np.ndarray) -> np.ndarray:
        """The history's results in the columns that `predict` has."""
        return np.asarray(self._state.history.objectives[rows])

    def predict(self, codes: np.ndarray) -> Prediction:
        """Of any designs. Without `with_std` the deviations are 0."""
        task, features = self._task, self.encode(codes)
        said = {name: self._latent(model, features) for name, model in self.posteriors.items()}
        log_feasible, violation = np.zeros((2, len(codes)))
        for constraint in task.constraints if len(codes) else ():
            posterior, sign = self.posteriors[constraint.name], task.sign_of(constraint.name)
            mean, std = said[constraint.name]
            violation += constraint.violation(sign * posterior.transform.inverse(mean))
            if self._with_std:
                limits = np.sort(sign * np.array(constraint.limits))
                log_feasible += log_between(posterior, mean, std, limits)
        if self._failures:
            log_success = self.log_success(features)
            log_feasible += log_success
            violation += np.maximum(LOG_HALF - log_success, 0)
        mean, std, transforms = self._objectives(codes, said)
        return Prediction(codes, mean, std, log_feasible, violation, transforms)

    def _judge_within_context(self) -> None:
        """With variables held, results with other values give way to what is expected with these.

        Until one result has these values, the front is the expected one, set back a little: its
        designs have not been run, so they too may come next.
        """
        history, space = self._state.history, self._task.space
        if not (is_other := history.outside[self.rows]).any() or not self.seen.shape[1]:
            return
        moved = self.predict(space.snap(history.codes[self.rows[is_other]]))
        self.seen = self.seen.copy()
        self.seen[is_other] = expected = moved.at(0.0)
        self.seen[~np.isfinite(self.seen).all(axis=1)] = np.nanmedian(self.seen, axis=0)
        ties = (self.seen[~is_other] == self.floor).sum(axis=0)
        self.floor = np.where(ties >= _TIES_FOR_A_FLOOR, self.floor, -np.inf)
        likely = expected[self._is_likely(moved) & self._task.allowed(moved.codes)]
        if not len(self.front) and len(likely):
            slack = _SLACK * np.ptp(self.seen, axis=0)
            self.front = likely[non_dominated(likely, distinct=True)] + slack

    def log_success(self, features: np.ndarray) -> np.ndarray:
        """The share of `log_feasible` that is about failing, and not about constraints."""
        if self._failures is None or not len(features):
            return np.zeros(len(features))
        return self._failures.log_weight(features)

    def values(self, prediction: Prediction, z: np.ndarray | float) -> np.ndarray:
        """`prediction.at(z)`, held above the `floor`."""
        return np.asarray(np.maximum(prediction.at(z), self.floor))

    def believe(self, codes: np.ndarray) -> None:
        """Kriging believer (Ginsbourger et al., 2010): these designs turn out as predicted."""
        if not len(codes):
            return
        self._taken.update(self._task.space.keys(codes))
        if self.front.shape[1]:
            prediction = self.predict(codes)
            front = np.vstack(
                [self.front, self.values(prediction, 0.0)[self._is_likely(prediction)]]
            )
            self.front = front[non_dominated(front, distinct=True)]
        self._condition(codes)

    def is_open(self, codes: np.ndarray) -> np.ndarray:
        """Which designs are fresh, and not in the batch being chosen."""
        is_open = self._state.fresh(codes)
        if self._taken:
            keys = self._task.space.keys(codes)
            is_open &= np.array([key not in self._taken for key in keys], dtype=bool)
        return is_open

    def keep_open(self, codes: np.ndarray) -> np.ndarray:
        """The designs that may be proposed."""
        return codes[self.is_open(codes)]

    def _pending(self) -> np.ndarray:
        return np.asarray(self._state.history.codes[self._state.history.pending])

    def _training_rows(self) -> np.ndarray:
        return np.flatnonzero(self._state.history.ok & ~self._models.is_outlier)

    def _fit(self) -> dict[int, str]:
        task = self._task
        columns = {i: name for i, name in enumerate(task.objective_names) if not task.is_formula[i]}
        self._fit_constraints()
        self.posteriors |= {name: self._models[name] for name in columns.values()}
        return columns

    def _fit_constraints(self) -> None:
        self.posteriors |= {c.name: self._models[c.name] for c in self._task.constraints}

    def _objectives(
        self, codes: np.ndarray, said: dict[str, Any]
    ) -> tuple[np.ndarray, np.ndarray, dict[int, Any]]:
        mean = self._task.formula_objectives(codes)
        std = np.zeros(mean.shape)
        for column, name in self.columns.items():
            mean[:, column], std[:, column] = said[name]
        return mean, std, {i: self.posteriors[name].transform for i, name in self.columns.items()}

    def _latent(self, posterior: "Posterior", features: np.ndarray) -> Any:
        if not len(features):
            return np.zeros((2, 0))
        if self._with_std:
            return posterior.predict(features)
        return posterior.mean(features), np.zeros(len(features))

    def _front(self) -> tuple[np.ndarray, np.ndarray]:
        history = self._state.history
        is_feasible = history.feasible[self.rows]
        rows, values = self.rows[is_feasible], self.seen[is_feasible]
        if not values.shape[1]:
            return rows[:0], values[:0]
        if self._task.noisy:  # a lucky draw is no front
            rows = self.rows[~history.outside[self.rows]]
            known = self.predict(history.codes[rows])
            is_kept = self._is_likely(known) & self._task.allowed(known.codes)
            rows, values = rows[is_kept], self.values(known, 0.0)[is_kept]
        is_best = non_dominated(values, distinct=True)
        return rows[is_best], values[is_best]

    def _is_likely(self, prediction: Prediction) -> np.ndarray:
        return prediction.log_feasible > LOG_HALF if self._with_std else prediction.violation == 0

    def _condition(self, codes: np.ndarray) -> None:
        if self._with_std:
            features = self.encode(codes)
            self.posteriors = {n: p.conditioned(features) for n, p in self.posteriors.items()}
