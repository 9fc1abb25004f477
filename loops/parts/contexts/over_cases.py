"""The posterior of a design's output, from those of its runs.

Each design gets joint draws of all its cases, with results in place of the cases that have one. The
mean, the worst or a quantile is taken in each draw, and a normal distribution is fitted to those.
Every case has its own deviation, but all designs share one correlation matrix between the cases.
"""

import copy
from functools import cache

import numpy as np
from scipy import special

from loops.core.state import State
from loops.parts.contexts.coverage import Coverage
from loops.parts.contexts.runs import RunModels
from surrogates.layer.posterior import Posterior
from surrogates.layer.transforms import Transform

_DRAWS, _CELLS = 48, 2**20  # and the numbers in one temporary array
_FOR_CORRELATION = 120  # runs, of random designs
_UNKNOWN_CORRELATION = 0.5  # for a surrogate that has no covariance
_SCORES = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
_MIDDLE = abs(_SCORES) < 1.5  # the sorted draws that count: after a logarithm, the tails explode


class OverCases(Posterior):
    """Its features are the designs' codes. With one case, it has the scale of that one's model."""

    def __init__(self, name: str, state: State, models: RunModels, coverage: Coverage) -> None:
        contexts, runs = state.task.contexts, state.runs
        assert contexts is not None and runs is not None
        self._name, self._contexts, self._models, self._coverage = name, contexts, models, coverage
        source = contexts.sources[name]
        self._sign, self._run_sign = state.task.sign_of(name), state.task.sign_of(source)
        names = contexts.run_names(name)
        self._ladders = {own: models.ladder(own, source, self._run_sign) for own in names}
        self._results = {} if state.task.noisy else {own: runs.known(own) for own in names}
        first = self._ladders[names[0]].posterior
        self._only = names[0] if contexts.n_cases * len(names) == 1 else None
        super().__init__(None, first.transform if self._only else Transform("raw", np.zeros(1)))
        self.noise = first.noise if self._only else 0.0
        self._correlation = self._between_cases(first, state)
        values, vectors = np.linalg.eigh(self._correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
        self._normals = _normals(contexts.n_cases) @ root.T
        if state.task.noisy and not self._only:
            self.noise = self._noise(coverage.codes[-1:])

    @property
    def levels(self) -> set[int]:
        """Those that it learns from."""
        return {level for ladder in self._ladders.values() for level in ladder.levels}

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self.predict(X)[0]

    def predict(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._only:
            return self._ladders[self._only].posterior.predict(self._features(X))
        blocks = np.array_split(X, len(X) * _DRAWS * len(self._contexts.weights) // _CELLS + 1)
        mean, deviation = np.hstack([_normal_fit(self._draws(block)) for block in blocks])
        return mean, np.fmax(deviation, 1e-12 * abs(mean) + 1e-300)

    def resolved(self, codes: np.ndarray, level: int) -> np.ndarray:
        """(designs, cases) the share of the variance that one run at this level would remove."""
        X, shares = self._features(codes), []
        for ladder in self._ladders.values():
            shares.append((ladder.resolved(X, level) / ladder.posterior.predict(X)[1]) ** 2)
        share = np.minimum(np.mean(shares, axis=0), 1).reshape(len(codes), -1)
        if self._only:
            return np.asarray(share)
        draws = self._draws(codes)
        draws -= draws.mean(axis=1, keepdims=True)
        draws /= np.maximum(abs(draws).max(axis=1, keepdims=True), 1e-300)
        squares = np.outer((draws**2).sum(axis=1), (self._normals**2).sum(axis=0))
        return np.asarray(share * (draws @ self._normals) ** 2 / np.maximum(squares, 1e-300))

    def after(self, runs: np.ndarray) -> "OverCases":
        """A copy in which these runs have turned out as predicted."""
        other, X, levels = copy.copy(self), self._models.encode(runs), self._contexts.split(runs)[2]
        for level in np.unique(levels[levels >= 0]).tolist():
            own = X[levels == level]
            other._ladders = {n: old.conditioned(own, level) for n, old in other._ladders.items()}
        return other

    def _features(self, codes: np.ndarray) -> np.ndarray:
        return self._models.encode(self._contexts.expand(codes))

    def _draws(self, codes: np.ndarray) -> np.ndarray:
        """(designs, draws)"""
        X, places, values = self._features(codes), self._coverage.places(codes), {}
        rows = np.where(places[:, None] < 0, -1, self._coverage.rows[places])
        for name, ladder in self._ladders.items():
            mean, deviation = np.reshape(ladder.posterior.predict(X), (2, len(codes), 1, -1))
            drawn = ladder.posterior.transform.inverse(mean + deviation * self._normals)
            values[name] = self._run_sign * drawn
            if name in self._results:
                results = np.append(self._results[name], np.nan)[rows][:, None]
                values[name] = np.where(np.isnan(results), values[name], results)
        return self._combined(values)

    def _combined(self, values: dict[str, np.ndarray]) -> np.ndarray:
        found = self._contexts.combine(self._name, values)
        if isinstance(band := self._contexts.rules[self._name], tuple):
            # The worst case may lie at either end. Mirrored to the upper one, it is near normal.
            found = np.maximum(found, sum(band) - found)
        return np.asarray(self._sign * found)

    def _noise(self, codes: np.ndarray) -> float:
        """The deviation that independent noise in every case gives this design."""
        X, values = self._features(codes), {}
        for name, ladder in self._ladders.items():
            z = ladder.posterior.mean(X) + ladder.posterior.noise * _normals(len(X))
            values[name] = self._run_sign * ladder.posterior.transform.inverse(z)
        return float(self._combined(values).std())

    def _between_cases(self, posterior: Posterior, state: State) -> np.ndarray:
        """(cases, cases) the mean correlation of the errors within a design."""
        count = self._contexts.n_cases
        found = np.full((count, count), _UNKNOWN_CORRELATION)
        if count > 1 and posterior.has_covariance:
            designs = max(_FOR_CORRELATION // count, 2)
            X = self._features(state.task.space.sample(designs, state.rng))
            deviation = posterior.predict(X)[1]
            whole = posterior.covariance(X, X, state.rng) / np.outer(deviation, deviation)
            found = np.einsum("iaib->ab", whole.reshape(designs, count, designs, count)) / designs
        return np.where(np.eye(count), 1, found.clip(-1, 1))


@cache
def _normals(count: int) -> np.ndarray:
    """(draws, count) stratified and antithetic, and uncorrelated as far as so few draws can be."""
    half = np.tile(_SCORES[: _DRAWS // 2], (count, 1))
    rng = np.random.default_rng(0)
    half = (rng.permuted(half, axis=1) * rng.choice([-1, 1], half.shape)).T
    lead = min(count, len(half))
    half[:, :lead] = np.linalg.qr(half[:, :lead])[0] * np.sqrt(len(half))
    return np.vstack([half, -half])


def _normal_fit(draws: np.ndarray) -> np.ndarray:
    """(2, designs) the line through the middle of the draws' normal quantile plot."""
    middle, scores = np.sort(draws, axis=1)[:, _MIDDLE], _SCORES[_MIDDLE]
    offsets = middle - middle[:, :1]  # so that equal draws keep every digit
    return np.array([middle[:, 0] + offsets.mean(axis=1), offsets @ scores / (scores @ scores)])
