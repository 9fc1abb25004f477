"""The baseline's outputs, for the formulas that compare a run with it."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from loops.study.storage.entries import Run
from problems.definition.scalars import as_number
from problems.errors import InputError
from problems.problem import Problem


class Baselines:
    """What some runs say of the baseline. With scenarios there is one for each case.

    It is that of the latest run or, if the problem is noisy, the mean over the runs.
    """

    def __init__(self, problem: Problem, runs: Iterable[Run]) -> None:
        self._problem, self._keys = problem, dict[bytes, bytes | None]()
        self._width = len(problem.space) - len(problem.context_names)
        found = defaultdict(list)
        for run in filter(self.is_one, runs if problem.compared else ()):
            if not run.discarded and run.outcome and run.outcome.outputs is not None:
                given = {**run.outcome.outputs, **run.derived}
                found[self._key(run)].append((problem.usable(given), run.outcome.error))
        self._outputs = {}
        for key, tries in found.items():
            whole = [outputs for outputs, error in tries if error is None] or [tries[-1][0]]
            self._outputs[key] = _mean(whole) if problem.noisy else whole[-1]

    def is_one(self, run: Run) -> bool:
        """Whether this is a run that others are compared with."""
        return self._key(run) == self._problem.space.keys(run.codes[None])[0]

    def of(self, run: Run) -> dict[str, Any] | None:
        """The variables and outputs that a run is compared with, if there are any yet."""
        outputs = self._outputs.get(self._key(run)) if self._outputs else None
        return None if outputs is None else outputs | (self._problem.baseline_for(run.design) or {})

    def _key(self, run: Run) -> bytes | None:
        """That of the run's baseline. None in a context that the problem no longer has."""
        space, context = self._problem.space, run.codes[self._width :].tobytes()
        if context not in self._keys:
            self._keys[context] = None
            with contextlib.suppress(InputError):
                codes = space.encode(self._problem.baseline_for(run.design) or {})
                self._keys[context] = space.keys(codes[None])[0]
        return self._keys[context]


def _mean(runs: list[dict[str, Any]]) -> dict[str, Any]:
    means = dict(runs[-1])
    for name, last in means.items():
        values = [run[name] for run in runs if name in run]
        if isinstance(last, pd.Series):
            means[name] = last.copy() if len(values) == 1 else sum(values) / len(values)
        elif np.isfinite(numbers := list(map(as_number, values))).all():
            means[name] = float(np.mean(numbers))
    return means
