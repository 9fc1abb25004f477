"""Checks and records what a loop proposes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from loops.base import Loop
from loops.history import History
from loops.registry import resolve
from loops.result import Result
from loops.state import State
from loops.task import Task
from problems import InputError, Problem, SimulationError
from problems.errors import strict_options
from problems.outputs import checked_outputs


@strict_options
class Study:
    """An optimisation whose simulations the caller runs."""

    def __init__(
        self,
        problem: Problem,
        *,
        loop: str | Loop = "frontier",
        surrogate: Any = None,
        seed: int | None = None,
    ) -> None:
        self.problem = problem
        self._loop = resolve(loop)
        self._seed = int(np.random.default_rng().integers(2**32)) if seed is None else seed
        task = Task(problem)
        self._loop.check(task)
        self._history = History(task)
        self._state = State(task, self._history, np.random.default_rng(self._seed), surrogate)
        self._round = 0
        self._queue = np.empty((0, len(problem.space)))
        self._outputs: dict[int, dict[str, Any]] = {}
        self._errors: dict[int, str] = {}
        self._stop_reason: str | None = None

    def ask(self, n: int = 1) -> list[dict[str, Any]]:
        designs: list[dict[str, Any]] = []
        while len(designs) < n and (len(self._queue) or self._refill(n - len(designs))):
            codes, self._queue = np.split(self._queue, [n - len(designs)])
            self._history._append(codes)
            designs += self.problem.space.decode(codes)
        return designs

    def _refill(self, n: int) -> bool:
        state = self._state
        state.rng = np.random.default_rng([self._seed, self._round])
        self._round += 1
        self._queue = state.keep_fresh(self._loop.propose(state, n))
        if not len(self._queue):
            self._queue = state.sample(n)
        if not len(self._queue) and not len(self._history):
            raise InputError("No design satisfies the formula constraints. Loosen them.")
        return len(self._queue) > 0

    def tell(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        try:
            outputs = checked_outputs(outputs, self.problem.simulated_names)
        except SimulationError as error:
            return self.fail(design, str(error))
        row = self._pending_row(design)
        exact = self.problem.formula_columns(self._history.codes[row : row + 1])
        self._outputs[row] = outputs | {name: float(value[0]) for name, value in exact.items()}
        self._history._finish(row, self._outputs[row])

    def fail(self, design: Mapping[str, Any], reason: str) -> None:
        row = self._pending_row(design)
        self._errors[row] = reason
        self._history._finish(row, None)

    def _pending_row(self, design: Mapping[str, Any]) -> int:
        codes = self.problem.space.encode(design)[None]
        row = int(self._history.rows_of(codes)[0])
        if row < 0 or row in self._outputs or row in self._errors:
            return self._history._append(codes)[0]
        return row

    def result(self) -> Result:
        history = self._history
        outputs = pd.DataFrame.from_dict(self._outputs, orient="index")
        table = self.problem.space.frame(history.codes).join(outputs)
        front = table.loc[history.front_rows()]
        table["status"] = np.where(history.ok, "ok", "failed")
        table["error"] = pd.Series(self._errors, dtype=object)
        return Result(
            problem=self.problem,
            front=front,
            history=table[~history.pending],
            n_evaluations=history.n_evaluations - history.n_pending,
            n_initial=history.n_initial,
            stop_reason=self._stop_reason,
            model_log=pd.DataFrame(self._state.model_log),
            completeness=self._loop.completeness(self._state),
            loop=self._loop.name,
            seed=self._seed,
        )
