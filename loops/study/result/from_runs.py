"""A design's outputs as the models of single runs expect them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from loops.core.history import History
from loops.core.state import State
from loops.core.task import Task
from loops.core.threads import one_thread
from loops.parts.contexts.runs import RunModels
from loops.study.result.predicted import history_of
from problems.problem import Problem
from surrogates.layer.settings import MINIMISING, Modelling

_RUNS_AT_ONCE = 20_000


class FromRuns:
    """It learns from every run: of designs that were only begun, and of cheap levels too.

    The default loop completes hardly any design off the front, so the complete ones alone say
    little of the designs between the baseline and the front.
    """

    def __init__(
        self,
        problem: Problem,
        runs: pd.DataFrame,
        surrogate: Any,
        seed: int,
        modelling: Modelling | None,
    ) -> None:
        assert problem.contexts is not None
        self._problem, self._contexts, task = problem, problem.contexts, Task(problem)
        state = State(task, History(task), np.random.default_rng(seed), surrogate)
        state.runs = history_of(Task(problem.per_run), problem.per_run.output_names, runs)
        state.modelling = modelling
        with one_thread():
            self._task, self._models = task, RunModels(state, MINIMISING)

    def means(self, codes: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
        """These outputs, each taken over the medians that are predicted for the scenarios."""
        found = self._problem.formula_columns(codes)
        blocks = np.array_split(codes, len(codes) * self._contexts.n_cases // _RUNS_AT_ONCE + 1)
        with one_thread():
            for name in (name for name in names if name not in found):
                found[name] = np.concatenate([self._combined(block, name) for block in blocks])
        return pd.DataFrame({name: found[name] for name in names})

    def _combined(self, codes: np.ndarray, name: str) -> np.ndarray:
        contexts, cases = self._contexts, {}
        X, source = self._models.encode(contexts.expand(codes)), contexts.sources[name]
        sign = self._task.sign_of(source)
        for own in contexts.run_names(name):
            medians = self._models.ladder(own, source, sign).posterior.median(X)
            cases[own] = sign * medians.reshape(len(codes), -1)
        return contexts.combine(name, cases)
