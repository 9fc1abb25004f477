"""Where an acquisition meets a search. Neither knows the other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loops.core.memory import Memory
from loops.core.state import State
from loops.parts.acquisition.base import Acquisition
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.models.prediction import Prediction
from loops.parts.scalarization import Tchebycheff
from problems.definition.pareto import non_dominated, pareto_ranks
from problems.errors import InputError

CARRIED = 30
_PENALTY = 1e200
_SAMPLE_FOR_SCALES = 100


class Carried(Memory):
    carried: np.ndarray | None = None  # the last search's best candidates, where the next starts


@dataclass(frozen=True)
class Candidates:
    """Designs with their scores, as a search leaves them to a selection.

    Attributes
    ----------
    prediction, codes : what the models expect of them, and the designs.
    score : (designs,), or (designs, k) for an acquisition with several. Larger is better.
    violation : (designs,) above 0 for one that ranks below all with 0, whatever its score.

    >>> def least_certain(candidates, state, n):
    ...     return candidates.codes[[candidates.prediction.std[:10].sum(axis=1).argmax()]]
    """

    prediction: Prediction
    score: np.ndarray
    violation: np.ndarray

    def __len__(self) -> int:
        return len(self.prediction)

    @property
    def codes(self) -> np.ndarray:
        return self.prediction.codes

    @property
    def penalised(self) -> np.ndarray:
        """The scores, but far below all others where there is a violation."""
        violation = self.violation if self.score.ndim == 1 else self.violation[:, None]
        return np.where(violation > 0, -_PENALTY * (1 + np.minimum(violation, 1e100)), self.score)

    def take(self, rows: Any) -> "Candidates":
        return Candidates(self.prediction.take(rows), self.score[rows], self.violation[rows])

    def join(self, other: "Candidates") -> "Candidates":
        if not len(other) or not len(self):
            return other if len(other) else self
        return Candidates(
            self.prediction.join(other.prediction),
            np.concatenate([self.score, other.score]),
            np.concatenate([self.violation, other.violation]),
        )

    def best_first(self) -> "Candidates":
        """Sorted by violation and then by score. With several scores the order is kept."""
        keys = (-self.score, self.violation) if self.score.ndim == 1 else (self.violation,)
        return self.take(np.lexsort(keys))


class Criterion:
    """The function that a search maximises: `criterion(codes)` gives one score a design.

    A design that is expected to break a constraint or to fail scores below all others. If the
    acquisition gives a score for each objective, they are combined by augmented Tchebycheff with
    random weights (Paria et al., 2019), unless the search asks for all of them.

    Attributes
    ----------
    models : the `ObjectiveModels`.
    score : the acquisition's function of a prediction.

    >>> def random_search(criterion, state):
    ...     codes = state.sample(500)
    ...     return codes[[criterion(codes).argmax()]]
    """

    def __init__(self, acquisition: Acquisition, models: ObjectiveModels, state: State) -> None:
        self.acquisition, self.models, self._state = acquisition, models, state

    def __call__(self, codes: np.ndarray) -> np.ndarray:
        return self.evaluate(codes).penalised

    @cached_property
    def score(self) -> Any:
        return self.acquisition.prepare(self.models, self._state)

    @property
    def carried(self) -> np.ndarray:
        """The last search's best candidates."""
        carried = Carried(self._state.memory).carried
        return self._state.history.codes[:0] if carried is None else carried

    def best_known(self, n: int) -> np.ndarray:
        """Up to n simulated designs, by violation and then by non-dominated rank."""
        history, rows = self._state.history, self.models.rows
        seen = self.models.observed(rows)
        ranks = pareto_ranks(seen) if seen.shape[1] > 1 else seen.sum(axis=1)
        best = rows[np.lexsort((ranks, history.violation[rows]))[:n]]
        return self._state.task.space.snap(history.codes[best])

    def evaluate(self, codes: np.ndarray, *, several: bool = False) -> Candidates:
        """The designs with one score each or, with `several`, all that the acquisition gives."""
        prediction = self.models.predict(codes)
        score = self._checked(prediction)
        if score.ndim == 2 and not several:
            ideal, span, weights = self._scales
            score = -Tchebycheff(rho=0.05)((-score - ideal) / span, weights)
        is_weighed = self.acquisition.weighs_feasibility
        violation = np.zeros(len(codes)) if is_weighed else prediction.violation
        return Candidates(prediction, np.where(np.isnan(score), -np.inf, score), violation)

    def _checked(self, prediction: Prediction) -> np.ndarray:
        function = self.score
        if not len(prediction):
            return np.zeros(0)
        score = np.asarray(function(prediction), dtype=float)
        if score.ndim not in (1, 2) or len(score) != len(prediction):
            raise InputError(
                f"An acquisition must return one score for each of the {len(prediction)} designs "
                f"in its prediction, got an array of shape {score.shape}."
            )
        return score[:, 0] if score.shape[1:] == (1,) else score

    @cached_property
    def _scales(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The scores' ideal point and range over a sample's front, and the weights."""
        space, rng = self._state.task.space, self._state.rng
        some = [self.best_known(_SAMPLE_FOR_SCALES), space.sample(_SAMPLE_FOR_SCALES, rng)]
        costs = -self._checked(self.models.predict(np.vstack(some)))
        costs = costs[np.isfinite(costs).all(axis=1)] if np.isfinite(costs).all(1).any() else costs
        span = np.ptp(costs[non_dominated(costs)], axis=0)
        span = np.where(span > 0, span, np.ptp(costs, axis=0))
        return costs.min(axis=0), np.where(span > 0, span, 1), rng.dirichlet(np.ones(len(span)))
