"""A study by row numbers. `Study`, `optimize` and the command line are thin layers over it."""

import copy
import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from loops.study.recording.ledger import cost_of
from loops.study.recording.readings import as_simulated, derive_again
from loops.study.recording.view import View
from loops.study.result.building import build_result, discounted, discounted_range
from loops.study.result.result import Result
from loops.study.running.checks import (
    check_baseline,
    check_objectives,
    warn_if_front_is_empty,
)
from loops.study.running.opening import OpenStudy
from loops.study.storage.entries import Outcome, Run
from problems.description import to_json
from problems.errors import InputError


class Engine(OpenStudy):
    """Joins the loop's proposals to the ledger."""

    # Asking

    @property
    def n_ready(self) -> int:
        """How many designs `take` can give without asking the loop."""
        return len(self._baseline) or len(self._proposals.queue)

    def n_affordable(self, room: float) -> int:
        """How many of those fit into what is left of a budget."""
        ready = self._baseline if len(self._baseline) else self._proposals.queue
        return int((cost_of(self.problem, ready).cumsum() <= room).sum())

    def propose(self, n: int, may_stop: bool = True) -> str | None:
        """Have some designs ready, or return the reason why there are none."""
        check_objectives(self.whole, self.loop)  # only now: any loop will do for telling
        if self.n_ready:
            return None
        self.ledger.excuse_outages()
        return self._proposals.refill(n, may_stop)

    def take(self, n: int) -> range:
        """Record up to n of the designs that are ready as pending, and return their rows."""
        proposals, model_log = self._proposals, self.state.model_log
        if len(self._baseline):
            rows = self.ledger.add(self._baseline[:n], facts={"stop_reason": None})
            self._baseline = self._baseline[n:]
            proposals.drop_known()
            return rows
        facts = proposals.checkpoint(n) if self.ledger.store and not proposals.is_saved else None
        if facts and self._former_loop:
            facts |= self._loop_facts()
            self._result_models = copy.copy(self._surrogate), self._modelling
            if self._former_loop != self.loop.name:
                message = f"This study was run by {self._former_loop}; {self.loop.name} goes on."
                warnings.warn(message, stacklevel=4)
        rows = self.ledger.add(proposals.queue[:n], None, facts, model_log[self._logged :])
        proposals.drop(n)
        self._logged, self._former_loop = len(model_log), None
        return rows

    def ask(self, n: int) -> list[int]:
        """The rows of n new designs, or of as many as are left, whether or not the loop is done."""
        check_baseline(self.view)
        rows: list[int] = []
        while len(rows) < n and not self.propose(n - len(rows), may_stop=False):
            rows += self.take(n - len(rows))
        return rows

    def put(self, codes: np.ndarray) -> range:
        """Record designs of the user's choice as pending, and return their rows."""
        rows = self.ledger.add(codes)
        self._baseline = self.view.unasked_baseline()
        self._proposals.drop_known()
        return rows

    def design(self, row: int) -> dict[str, Any]:
        """A row's design, for the caller to keep or change."""
        design = as_simulated(self.problem.space, self.ledger.runs[row])
        return {name: design.get(name) for name in self.problem.space.names}

    # Telling

    def find(self, design: Mapping[str, Any], rows: Collection[int]) -> int | None:
        """The last of these rows that has the design, perhaps with more digits."""
        if not hasattr(design, "keys"):
            self.problem.space.encode(design)  # it words the error
        return max(self.ledger.find(design, rows.__contains__), default=None) if rows else None

    def tell(self, design: Mapping[str, Any], outcome: Outcome) -> None:
        ledger, space = self.ledger, self.problem.space
        try:
            codes = space.encode(design)[None]
            latest = int(ledger.history.rows_of(codes)[0])
        except InputError:
            if (row := self.find(design, ledger.pending)) is None:
                raise
        else:
            row = latest if latest in ledger.pending else self.find(design, ledger.pending)
        if row is None:
            self.add(codes, outcome)
        else:
            self.settle(row, ledger.save(row, outcome, is_told=True))

    def add(self, codes: np.ndarray, outcome: Outcome) -> None:
        """Record a result of one design that was not asked for."""
        ledger = self.ledger
        latest = int(ledger.history.rows_of(codes)[0])
        (row,) = ledger.add(codes, outcome)
        self._baseline = self.view.unasked_baseline() if len(self._baseline) else self._baseline
        self._proposals.drop_known()
        if latest in ledger.readings:
            self._watch.compare(latest, row)
        self._watch.see(row)

    def settle(self, row: int, run: Run) -> None:
        """Take in a run that `ledger.save` has stored."""
        self.ledger.settle(row, run)
        self._watch.see(row)

    def correct(self, corrections: Mapping[int, Mapping[str, Any]]) -> None:
        """Replace some outputs of these finished rows."""
        runs = []
        for row, outputs in corrections.items():
            run = self.ledger.runs[row]
            assert run.outcome is not None
            outcome = self.job.read({**(run.outcome.outputs or {}), **outputs})
            pinned = (*run.pinned, *outputs)
            runs.append(run._replace(outcome=outcome, confirmed=False, pinned=pinned))
        renewed = dict(zip(corrections, derive_again(self.problem, runs), strict=True))
        self.ledger.correct(renewed, self._proposals.blank_checkpoint())
        self._start_afresh()

    def discard(self, rows: Sequence[int], why: str = "") -> None:
        self.ledger.discard(rows, self._proposals.blank_checkpoint(), why)
        self._baseline = self.view.unasked_baseline()
        self._start_afresh()

    def reconsider(self) -> None:
        """Have the loop start again from the history, in which a failure has become a result."""
        self.note(**self._proposals.blank_checkpoint())
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._proposals.forget()

    # Reporting

    def note(self, **facts: Any) -> None:
        if self.ledger.store:
            self.ledger.store.write(facts=facts)

    def begin_run(self) -> None:
        """With the baseline, and for readers of the store the front, of what it has `fixed`."""
        self.view.moves_baseline = True
        self._baseline = self.view.unasked_baseline()
        fixed = to_json(self.fixed) if self.fixed else None
        self.note(stop_reason=None, **({} if fixed == self._stored_fixed else {"fixed": fixed}))

    def stop_reason(self) -> str | None:
        """Why the loop would stop now, if it would."""
        if self.ledger.pending or self.n_ready:
            return None
        return "exhausted" if self._proposals.is_exhausted else self.loop.stop_reason(self.state)

    def completeness(self) -> float | None:
        estimate = self.loop.completeness(self.state)
        return estimate and discounted(estimate, self.ledger, len(self.ledger.doubts().unknown))

    def completeness_range(self) -> tuple[float, float] | None:
        bounds = self.loop.completeness_range(self.state)
        return bounds and discounted_range(bounds, self.ledger, len(self.ledger.doubts().unknown))

    def snapshot(self, stop_reason: str | None) -> Result:
        """With the front among the designs that have the `fixed` values."""
        view, ending = self.view, self.ending(stop_reason)
        if to_json(self.fixed) != to_json(view.fixed):  # the loop has judged another front
            view, ending = View(self.whole, self.ledger), dict.fromkeys(ending)
            view.hold(self.fixed)
        return build_result(
            view,
            self.state.model_log,
            **ending,
            loop=self.loop.name,
            seed=self.seed,
            surrogate=self._result_models[0],
            modelling=self._result_models[1],
            _guide=self._guide,
            _tunings=self.state.memory.get("tunings"),
            _inputs=self.files.protected(self.ledger.runs),
        )

    def ending(self, stop_reason: str | None) -> dict[str, Any]:
        is_whole = stop_reason == "exhausted" and self.view.task.space.size < math.inf
        is_whole = is_whole and not self.problem.noisy and bool(self.whole.objectives)
        whole = {"completeness": 100.0, "completeness_range": None}
        return {"stop_reason": stop_reason} | (whole if is_whole else self._proposals.outlook())

    def reassess(self) -> None:
        self._proposals.reassess()

    def result(self, stop_reason: str | None) -> Result:
        """A snapshot, and warnings of what is wrong with it."""
        self._watch.look()
        result = self.snapshot(stop_reason)
        warn_if_front_is_empty(result)
        return result
