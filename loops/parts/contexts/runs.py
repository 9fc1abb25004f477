"""Models of single runs: one across all cases, at each level of fidelity."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from loops.core.outliers import wild_runs
from loops.core.state import State
from surrogates.layer.cokriging.posterior import CoKriged
from surrogates.layer.cokriging.trend import Relative, best_trend
from surrogates.layer.cokriging.trust import Below
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import Modelling

# A misleading level wastes true runs, and a doubted one is soon trusted again. So the results must
# speak for it by a Bayes factor of 3, from a prior doubt of 0.25.
_MOST_DOUBT = 0.1
_LEAST_CHEAP = 3  # results, from which a cheap level is built on


@dataclass(frozen=True)
class Ladder:
    """An output's best `posterior`, and the `levels` that it rests on, from its own downwards."""

    posterior: Posterior
    levels: tuple[int, ...]

    def conditioned(self, X: np.ndarray, level: int) -> Self:
        """After runs at this level have turned out as predicted."""
        return replace(self, posterior=_conditioned(self.posterior, self._depth(level), X))

    def resolved(self, X: np.ndarray, level: int) -> np.ndarray:
        """The part of the deviation that a run at this level would remove."""
        posterior, slope = self.posterior, np.ones(len(X))
        if (depth := self._depth(level)) is None:
            return 0 * slope
        for _ in range(depth):
            assert isinstance(posterior, CoKriged)
            slope = slope * posterior.slope(X)
            posterior = posterior.cheap
        return np.asarray(abs(slope) * posterior.without_noise(posterior.predict(X)[1]))

    def _depth(self, level: int) -> int | None:
        if level >= self.levels[0]:
            return 0
        return self.levels.index(level) if level in self.levels else None


def _conditioned(posterior: Posterior, depth: int | None, X: np.ndarray) -> Posterior:
    if not depth:
        return posterior if depth is None else posterior.conditioned(X)
    assert isinstance(posterior, CoKriged)
    return posterior.on(_conditioned(posterior.cheap, depth - 1, X))


class RunModels:
    """`encode` gives the features of runs, which are the same at every level."""

    def __init__(self, state: State, modelling: Modelling) -> None:
        contexts, runs = state.task.contexts, state.of_runs()
        assert contexts is not None
        self._fidelity, self._history = contexts.fidelity, runs.history
        self._models = runs.models(
            modelling=modelling, guide=state.guide, shares_levels=bool(contexts.fidelity)
        )
        self.encode, codes = self._models.encode, runs.history.codes
        levels = codes[:, -1] if contexts.fidelity else np.zeros(len(codes))
        self._rows = [self._tame(np.flatnonzero(levels == k)) for k in range(contexts.n_levels)]
        self._fitted: dict[str, Ladder] = {}

    def ladder(self, name: str, source: str, sign: float) -> Ladder:
        """Of sign times a run's output. `source` is the name that its surrogate goes by."""
        if name not in self._fitted:
            values, below = sign * self._history.known(name), list[tuple[Ladder, np.ndarray]]()
            for level, rows in enumerate(self._rows):
                rows = rows[np.isfinite(values[rows])]
                if len(rows) >= (1 if level == len(self._rows) - 1 or not below else _LEAST_CHEAP):
                    usable = [(ladder, y) for ladder, y in below if len(y) >= _LEAST_CHEAP]
                    fitted = self._fit(name, source, level, rows, values[rows], usable)
                    below.append((fitted, values[rows]))
            self._fitted[name] = below[-1][0]
        return self._fitted[name]

    def _fit(
        self,
        name: str,
        source: str,
        level: int,
        rows: np.ndarray,
        y: np.ndarray,
        below: list[tuple[Ladder, np.ndarray]],
    ) -> Ladder:
        """On top of the cheaper level that explains y best, if any does."""
        label = f"{name} at {self._label(level)}" if self._fidelity else name
        if not below:
            return Ladder(self._models.fit_level(label, source, rows, y), (level,))
        X = self.encode(self._history.codes[rows])

        def loss(cheap: tuple[Ladder, np.ndarray]) -> float:
            relative, said = Relative.of_level(cheap[1]), cheap[0].posterior.median(X)
            return best_trend(relative, relative.beside(X, said), y, ["none"])[1].loss

        ladder, theirs = min(below[::-1], key=loss) if len(below) > 1 else below[0]
        relative = Relative.of_level(theirs)._replace(most_doubt=_MOST_DOUBT)
        on = Below(ladder.posterior, relative, self._label(ladder.levels[0]))
        posterior = self._models.fit_level(label, source, rows, y, on)
        return Ladder(posterior, (level, *ladder.levels * isinstance(posterior, CoKriged)))

    def _label(self, level: int) -> str:
        assert self._fidelity is not None
        return f"{self._fidelity.name} {self._fidelity.levels[level]}"

    def _tame(self, rows: np.ndarray) -> np.ndarray:
        """Without outliers, which are sought among the runs of one level."""
        history = self._history
        outputs = (history.known(name)[rows] for name in history.task.simulated_names)
        return (
            rows[~wild_runs(history.task.space, history.codes[rows], outputs)]
            if len(rows)
            else rows
        )
