"""Checks and records what a loop proposes."""

import json
import math
import os
import warnings
import weakref
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from loops.base import Loop
from loops.initial import read_initial
from loops.ledger import Ledger
from loops.outcome import Outcome, failure
from loops.registry import resolve
from loops.result import Result, build_result
from loops.state import State
from loops.storage.format import Stored, store_path
from loops.storage.identity import check_identity, identity
from loops.storage.store import Store
from loops.threads import one_thread
from problems.description import from_json, to_json
from problems.errors import InputError, SimulationError, check_count, strict_options
from problems.outputs import checked_outputs
from problems.problem import Problem


@strict_options
class Study:
    """An optimisation whose simulations the caller runs. The options are those of `optimize`.

    With a `store` it can be closed and opened again later, with its `pending` designs.

    >>> import problems
    >>> problem = problems.get("bnh")
    >>> study = Study(problem, seed=0)
    >>> for design in study.ask(4):
    ...     study.tell(design, problem.evaluate(design))
    >>> study.result().n_evaluations
    4
    """

    def __init__(
        self,
        problem: Problem,
        *,
        loop: str | Loop = "frontier",
        surrogate: Any = None,
        seed: int | None = None,
        store: str | os.PathLike[str] | None = None,
        initial: Any = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"problem must be a Problem, such as problems.get('flat'), got {problem!r:.200}."
            )
        if seed is not None:
            check_count("seed", seed, least=0)
        self.problem, self._loop = problem, resolve(loop)
        self._ledger = Ledger(problem)
        self._state = State(
            self._ledger.task, self._ledger.history, np.random.default_rng(0), surrogate
        )
        self._loop.check(self._state.task)
        if surrogate is not None:
            from loops.modelling import checked_surrogate

            checked_surrogate(surrogate)
            if not self._loop.uses_surrogate:
                warnings.warn(
                    f"{self._loop.name} uses no surrogate: only predict will.", stacklevel=3
                )
        self._seed = int(np.random.default_rng().integers(2**32) if seed is None else seed)
        self._round = self._logged = 0
        self._queue = np.empty((0, len(problem.space)))
        self._queue_is_saved, self._exhausted = True, False
        self._former_loop: str | None = None
        earlier = read_initial(initial, problem)
        opened = None if store is None else Store(store_path(store))
        self._close = weakref.finalize(self, opened.close if opened else _nothing)
        try:
            if opened and opened.found:
                self._resume(opened, opened.found, seed, earlier[0])
            else:
                self._start(opened, *earlier)
        except BaseException:
            self._close()
            raise

    def ask(self, n: int = 1) -> list[dict[str, Any]]:
        """n new designs to simulate, or as many as are left. Earlier ones may still be out."""
        check_count("n", n, least=0)
        rows: list[int] = []
        while len(rows) < n and (len(self._queue) or not self._refill(n - len(rows), False)):
            rows += self._take(n - len(rows))
        return self._designs(rows)

    def tell(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
        """Record a simulation. One whose outputs are missing or not finite counts as failed.

        The design need not come from `ask`. If it is told twice, both results are kept.
        """
        if not hasattr(outputs, "keys"):
            raise InputError(f"outputs must be a dict of names and values, got {outputs!r:.200}.")
        try:
            outcome = Outcome(checked_outputs(outputs, self.problem.simulated_names))
        except SimulationError as error:
            outcome = failure(error)
        self._record(design, outcome)

    def fail(self, design: Mapping[str, Any], reason: str) -> None:
        """Record that a design could not be simulated."""
        self._record(design, Outcome(None, str(reason)))

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The designs that were asked for and not yet told."""
        return self._designs(self._ledger.pending_rows())

    def result(self) -> Result:
        """What is finished so far. Its `stop_reason` is None while the loop would go on."""
        return self._result(self._verdict())

    def close(self) -> None:
        """Let go of the store, so that another study can open it."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _start(self, store: Store | None, codes: np.ndarray, outcomes: list[Outcome]) -> None:
        if not len(self._state.sample(1)):
            raise InputError(
                "No design satisfies the formula constraints "
                f"({', '.join(self.problem.formulas)}). Loosen them, or check the formulas."
            )
        self._ledger.store, self._state.history.n_initial = store, len(codes)
        facts = {"seed": self._seed, "n_initial": len(codes)}
        facts |= (self._identity() | self._checkpoint()) if store else {}
        self._ledger.add(codes, dict(enumerate(outcomes)), facts)

    def _resume(self, store: Store, stored: Stored, seed: int | None, initial: np.ndarray) -> None:
        facts, ours, state = stored.facts, self._identity(), self._state
        check_identity(store.path, facts, ours, seed)
        self._ledger.add(stored.codes)
        for row, outcome in stored.outcomes.items():
            self._ledger.settle(row, outcome)
        if (state.history.rows_of(initial) < 0).any():
            raise InputError(
                f"{store.path} has begun, and initial has designs that it lacks. "
                "Leave initial out and tell() them, or choose another path."
            )
        state.history.n_initial, state.model_log = facts["n_initial"], stored.model_log
        self._seed, self._round, self._logged = facts["seed"], facts["round"], len(stored.model_log)
        self._ledger.store, store.found = store, None
        self._queue_is_saved = False  # so that the next proposal clears the stored stop reason
        if facts["settings"] == ours["settings"]:
            state.memory = from_json(facts["memory"])
            self._queue = state.keep_fresh(from_json(facts["queue"]))
        else:  # the store changes hands only at the next proposal: telling needs no loop
            self._former_loop = facts["loop"]

    def _identity(self) -> dict[str, Any]:
        return identity(self.problem, self._loop, self._state.surrogate)

    def _checkpoint(self) -> dict[str, Any]:
        """What resuming needs besides the history."""
        memory = to_json(self._state.memory)
        if '{"text": ' in json.dumps(memory):
            raise InputError(
                f"The memory of {self._loop.name} holds an object that cannot be stored. Keep only "
                "numbers, text, arrays, lists and dicts there, and the rest in state.cache."
            )
        return {
            "round": self._round,
            "queue": to_json(self._queue),
            "memory": memory,
            "completeness": self._loop.completeness(self._state),
            "stop_reason": None,
        }

    def _refill(self, n: int, may_stop: bool) -> str | None:
        """Fill the empty queue, or return the reason not to."""
        state = self._state
        if may_stop and (reason := self._loop.stop_reason(state)):
            return reason
        if self._exhausted:
            return "exhausted"
        state.rng = np.random.default_rng([self._seed, self._round])
        with one_thread():
            self._queue = state.keep_fresh(self._checked(self._loop.propose(state, n)))
        self._round += 1
        self._queue_is_saved = False
        if len(self._queue):
            return None
        if may_stop and (reason := self._loop.stop_reason(state)):
            return reason
        self._queue = state.sample(n)
        self._exhausted = not len(self._queue)
        return "exhausted" if self._exhausted else None

    def _checked(self, proposal: Any) -> np.ndarray:
        width = len(self.problem.space)
        if not isinstance(proposal, np.ndarray) or proposal.shape[1:] != (width,):
            raise InputError(
                f"{self._loop.name}.propose must return an array of codes with {width} columns, "
                f"such as state.sample(n), got {proposal!r:.200}."
            )
        return proposal.astype(float, copy=False)

    def _take(self, n: int) -> range:
        """Move up to n designs from the queue to the history, as pending."""
        facts = self._checkpoint() if self._ledger.store and not self._queue_is_saved else None
        if facts and self._former_loop:
            facts |= self._identity()
            if self._former_loop != self._loop.name:
                message = f"This study was run by {self._former_loop}; {self._loop.name} goes on."
                warnings.warn(message, stacklevel=3)
        rows = self._ledger.add(self._queue[:n], None, facts, self._state.model_log[self._logged :])
        self._queue, self._queue_is_saved = self._queue[n:], True
        self._logged, self._former_loop = len(self._state.model_log), None
        return rows

    def _designs(self, rows: Any) -> list[dict[str, Any]]:
        return self.problem.space.decode(self._state.history.codes[rows])

    def _record(self, design: Mapping[str, Any], outcome: Outcome) -> None:
        codes = self.problem.space.encode(design)[None]
        row = int(self._state.history.rows_of(codes)[0])
        if row < 0 or row in self._ledger.outcomes:
            self._ledger.add(codes, {0: outcome})
            self._queue = self._state.keep_fresh(self._queue)
        else:
            self._ledger.settle(row, self._ledger.save(row, outcome))

    def _verdict(self) -> str | None:
        history = self._state.history
        if history.n_pending or len(self._queue):
            return None
        return "exhausted" if self._exhausted else self._loop.stop_reason(self._state)

    def _result(self, stop_reason: str | None) -> Result:
        is_whole = stop_reason == "exhausted" and self.problem.size < math.inf
        return build_result(
            self._ledger,
            self._state,
            stop_reason=stop_reason,
            completeness=100.0 if is_whole else self._loop.completeness(self._state),
            loop=self._loop.name,
            seed=self._seed,
        )


def _nothing() -> None:
    """What closing does when there is no store."""
