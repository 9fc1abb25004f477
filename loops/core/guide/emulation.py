"""A guide's predictions for any design of a study."""

import hashlib
from functools import cached_property

import numpy as np
import pandas as pd

from loops.core.guide.features import SharedFeatures
from loops.core.guide.front import evolve, objectives_of, standings
from loops.core.guide.runs import Guide
from loops.core.task import Task
from surrogates.layer.cokriging.trend import Relative, scaled
from surrogates.layer.data import Data
from surrogates.layer.fitting import ModelLayer
from surrogates.layer.outliers import find_outliers
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import Modelling
from surrogates.registry import DEFAULT

_MOST_POINTS = 400  # every candidate of every proposal is predicted from these
_SETTINGS = Modelling(transforms=("none", "log"), max_tuning_points=150)
_LIST_ALL = 20_000
_FIRST, _ROUNDS, _BRED = 1000, 15, 150  # the search for the front of a larger space


class GuideModel:
    """A guide's rows as a function of the task's designs. It never sees the study's results.

    A guide that lists most of the space is looked up, which keeps rugged detail. Elsewhere the
    default surrogate emulates it. `names` are the simulated outputs that it has.
    """

    def __init__(self, guide: Guide, task: Task) -> None:
        self._guide, self._task = guide, task
        self._features = SharedFeatures(guide, task.space)
        wanted = task.simulated_names if self._features.is_related else ()
        self.names = [name for name in wanted if name in guide.outputs]
        known = [guide.outputs[name] for name in self.names]
        self.low = np.array([np.nanmin(y) for y in known])
        self.span = np.array([np.nanmax(y) - np.nanmin(y) or 1.0 for y in known])
        self._models: dict[str, Posterior] = {}

    def predict(self, codes: np.ndarray) -> dict[str, np.ndarray]:
        """Each output, in the guide's own units."""
        features, said = self._features(codes), {}
        rows = np.full(len(codes), -1)
        if listed := self._listed[0]:
            rows[:] = [listed.get(key, -1) for key in self._task.space.keys(features)]
        for name, values in zip(self.names, self._listed[1][rows].T, strict=True):
            if (is_open := np.isnan(values)).any():
                model = self._model(name)
                values[is_open] = model.transform.inverse(model.mean(features[is_open]))
            said[name] = values
        return said

    def scaled(self, codes: np.ndarray) -> np.ndarray:
        """(designs, names) with the range of the guide's rows taken as 0 to 1.

        Of a run's codes it reads those of the design, which come first.
        """
        codes = codes[:, : len(self._task.space)]
        values = np.column_stack(list(self.predict(codes).values()))
        return scaled(values, self.low, self.span)

    def relative(self, name: str) -> Relative:
        """Its output of this name or, if it has none, all its outputs."""
        chosen = [self.names.index(name)] if name in self.names else list(range(len(self.names)))
        columns = [column - len(self.names) for column in chosen]
        return Relative(columns, self.low[chosen], self.span[chosen])

    @cached_property
    def front(self) -> tuple[np.ndarray, np.ndarray]:
        """The allowed designs that are best by the guide, and their minimised objectives."""
        task, rng = self._task, np.random.default_rng(0)
        is_small = task.space.size <= _LIST_ALL
        codes = task.allowed_designs if is_small else task.space.sample(_FIRST, rng)
        if not len(codes := codes[task.allowed(codes)]):
            return codes, np.empty((0, task.n_objectives))
        codes, said = evolve(task, self.predict, codes, 0 if is_small else _ROUNDS, _BRED, rng)
        values = objectives_of(task, codes, said)
        is_best = standings(task, values, said) == 0
        return codes[is_best], values[is_best]

    @cached_property
    def _listed(self) -> tuple[dict[bytes, int], np.ndarray]:
        """Each listed design's row in a table of means, whose last row is NaN."""
        blank, space = np.full((1, len(self.names)), np.nan), self._task.space
        groups, keys = pd.factorize(np.array(space.keys(self._features.rows), dtype=object))
        if 2 * len(keys) < space.size:
            return {}, blank
        means = pd.DataFrame(self._guide.outputs)[self.names].groupby(groups).mean()
        return {key: row for row, key in enumerate(keys)}, np.vstack([means, blank])

    def _model(self, name: str) -> Posterior:
        if name not in self._models:
            y = self._guide.outputs[name]
            rows = best_and_others(self._guide, self._task, np.isfinite(y), _MOST_POINTS)
            rows = rows[~find_outliers(self._features.rows[rows], y[rows])]
            X, y, encoding = self._features.rows[rows], y[rows], self._features.encoding
            key = hashlib.sha256(X.tobytes() + y.tobytes() + repr(encoding.inputs).encode())
            if key.digest() not in self._guide.fitted:
                model = ModelLayer(DEFAULT, _SETTINGS).fit(Data(X, y, encoding))
                self._guide.fitted[key.digest()] = model
            self._models[name] = self._guide.fitted[key.digest()]
        return self._models[name]


def best_and_others(guide: Guide, task: Task, is_usable: np.ndarray, most: int) -> np.ndarray:
    """At most so many of the guide's rows: half from its front inwards, and half at random."""
    rows = np.flatnonzero(is_usable)
    if len(rows) <= most:
        return rows
    rows = np.random.default_rng(0).permutation(rows)
    outputs = {name: y[rows] for name, y in guide.outputs.items()}
    values = [task.sign_of(n) * outputs[n] for n in task.objective_names if n in outputs]
    ranks = standings(task, np.column_stack(values or [np.zeros(len(rows))]), outputs)
    best = np.argsort(ranks, kind="stable")[: most // 2]
    others = np.delete(np.arange(len(rows)), best)[: most - len(best)]
    return np.sort(rows[np.append(best, others)])


def guide_model(guide: Guide | None, task: Task) -> GuideModel | None:
    """None if there is no guide, or if the problem has changed until they share nothing."""
    model = None if guide is None else GuideModel(guide, task)
    return model if model and model.names else None
