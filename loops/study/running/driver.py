"""Ask, run, tell, until there is a reason to stop."""

import contextlib
import math
import queue
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from loops.study.result.result import Result
from loops.study.running.base import Runner
from loops.study.running.checks import check_baseline
from loops.study.running.engine import Engine
from loops.study.running.failures import Failures
from loops.study.running.interrupts import Interrupts
from loops.study.running.progress import Display
from loops.study.storage.entries import Outcome, Run
from problems.errors import SimulationError

_WAKE_SECONDS = 0.5  # to refresh the display, and to notice a cluster that has grown
_ROUNDING = 1e-7  # so that ten runs at a tenth of the cost fit into a budget of one


class Limits(NamedTuple):
    """When a call of `optimize` ends. The `deadline` is on the clock of `time.monotonic`.

    With `only`, just those pending rows are simulated, and the loop is not asked.
    """

    budget: float = math.inf
    deadline: float = math.inf
    callback: Callable[[Result], Any] | None = None
    only: list[int] | None = None


class Driver:
    """Drives one study for one call of `optimize`."""

    def __init__(
        self, engine: Engine, limits: Limits, failures: Failures, display: Display
    ) -> None:
        self._engine, self._limits = engine, limits
        self._failures, self._display = failures, display
        self._interrupts = Interrupts()
        self._arrivals: queue.SimpleQueue[tuple[int, Run | BaseException]] = queue.SimpleQueue()
        self._running = 0
        self._reason, self._has_stopped = "budget", False
        # Designs that an earlier call left unfinished come first, as far as the budget goes.
        ledger, pending = engine.ledger, np.array(list(engine.ledger.pending), dtype=np.intp)
        room = self._room() + ledger.costs(pending).sum()
        pending = pending[engine.view.keeps(ledger.history.codes[pending])]
        first = pending[ledger.costs(pending).cumsum() <= room].tolist()
        first = first if limits.only is None else limits.only
        self._waiting = deque([*failures.retrying, *first])

    def run(self, workers: int, executor: Any, timeout: float | None) -> str:
        """Returns the reason for stopping."""
        with self._interrupts:
            try:
                if executor is None and workers == 1 and timeout is None:
                    self._run_here()
                else:
                    self._run_on(self._runner(workers, executor, timeout))
            except KeyboardInterrupt:
                return "interrupted"
        return self._reason

    def _runner(self, workers: int, executor: Any, timeout: float | None) -> Runner:
        from loops.study.running.executors import OnExecutor
        from loops.study.running.workers import Workers

        if executor is None:
            return Workers(self._engine.job, workers, timeout, self._arrive)
        return OnExecutor(self._engine.job, executor, workers, timeout, self._arrive)

    def _run_here(self) -> None:
        engine = self._engine
        while (row := self._next(1)) is not None:
            outcome = self._interrupts.allow(engine.job.run, engine.design(row))
            if self._is_cut_short(outcome):
                raise KeyboardInterrupt
            self._tell(row, engine.ledger.save(row, outcome))

    def _run_on(self, runner: Runner) -> None:
        try:
            while True:
                while (free := runner.capacity - self._running) > 0:
                    if (row := self._next(free)) is None:
                        break
                    runner.start(row, self._engine.design(row))
                    self._running += 1
                if not self._running:
                    return
                with contextlib.suppress(queue.Empty):
                    self._receive(*self._arrivals.get(timeout=_WAKE_SECONDS))
                self._interrupts.allow(self._display.update)
                while not self._arrivals.empty():
                    self._receive(*self._arrivals.get())
        finally:
            runner.close()
            while not self._arrivals.empty():
                row, run = self._arrivals.get()
                if isinstance(run, Run):
                    self._engine.ledger.settle(row, run)

    def _arrive(self, row: int, outcome: Outcome | None) -> None:
        """Store a result at once, on the runner's thread: the loop may be busy for seconds."""
        try:
            if outcome is None or self._is_cut_short(outcome):
                self._arrivals.put((row, KeyboardInterrupt()))
            else:
                self._arrivals.put((row, self._engine.ledger.save(row, outcome)))
        except Exception as error:
            self._arrivals.put((row, error))

    def _is_cut_short(self, outcome: Outcome) -> bool:
        """Ctrl-C also reaches a simulator's own programs. That is no fault of the design."""
        return outcome.error is not None and self._interrupts.is_due

    def _receive(self, row: int, run: Run | BaseException) -> None:
        self._running -= 1
        if isinstance(run, BaseException):
            raise run
        self._tell(row, run)

    def _next(self, free: int) -> int | None:
        """The row to simulate next. None if there is none for now."""
        if self._has_stopped or not (self._waiting or self._ask(free)) or self._is_late():
            return None
        return self._waiting.popleft()

    def _ask(self, n: int) -> bool:
        engine, limits = self._engine, self._limits
        room, contexts = self._room(), engine.whole.contexts
        if room < (contexts.costs.min() if contexts else 1) or limits.only is not None:
            self._reason = "budget" if limits.only is None else "designs"
            return False
        if self._is_late() or self._failures.retrying:
            return False
        try:
            check_baseline(engine.view)
        except SimulationError:
            if self._running:  # those are paid for, and may be another try at the baseline
                return False
            raise
        if not engine.n_ready:
            if self._running and engine.loop.waits_for_batch:
                return False
            if reason := self._interrupts.allow(engine.propose, max(int(min(n, room)), 1)):
                self._reason = reason
                return False
            if self._is_late():
                return False
        # One write for a whole batch is quicker, but a run that stops early would leave it pending.
        may_stop_early = limits.callback or limits.deadline < math.inf
        if not (count := engine.n_affordable(room)):
            self._reason = "budget"
            return False
        self._waiting += engine.take(min(n, count) if may_stop_early else count)
        return True

    def _room(self) -> float:
        """What is left of the budget."""
        return self._limits.budget - self._engine.ledger.spent + _ROUNDING

    def _is_late(self) -> bool:
        if time.monotonic() >= self._limits.deadline:
            self._stop("time_limit")
        return self._has_stopped

    def _stop(self, reason: str) -> None:
        """Start nothing more. What is running may finish."""
        if not self._has_stopped:
            self._reason, self._has_stopped = reason, True

    def _tell(self, row: int, run: Run) -> None:
        engine = self._engine
        engine.settle(row, run)
        if (reading := engine.ledger.readings[row]).status == "failed":
            self._display.show_failure(reading.error)
        self._display.update()
        self._waiting.extendleft(self._failures.to_repeat(row))
        if self._failures.is_outage:
            self._stop("failures")
        callback = self._limits.callback
        if callback and self._interrupts.allow(callback, engine.snapshot(None)):
            self._stop("callback")
