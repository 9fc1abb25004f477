"""Asking the loop for designs, checking them, and keeping those that are not wanted yet."""

import copy
import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from loops.core.loop import Loop
from loops.core.state import State
from loops.core.threads import one_thread
from loops.study.recording.view import View
from problems.description import from_json, to_json
from problems.errors import InputError


class Proposals:
    """The loop's side of a study. Together with the history, its `checkpoint` resumes it."""

    def __init__(self, loop: Loop, state: State, view: View, seed: int) -> None:
        self._loop, self._shown, self._view, self._seed = loop, state, view, seed
        self._may_repeat = view.problem.noisy and getattr(loop, "may_repeat", False)
        self._has_held = False
        self._round = 0
        self._reassessed: State | None = None
        self.queue = np.empty((0, len(view.ledger.task.space)))  # of runs
        self.is_exhausted = False
        # Also false after resuming, so that the next proposal clears the stored stop reason.
        self.is_saved = False

    @property
    def state(self) -> State:
        """With all that the ledger has taken in."""
        state, view = self._shown, self._view
        state.task, state.history, state.runs = view.task, view.history, view.runs
        state.spent = view.ledger.spent
        return state

    def refill(self, n: int, may_stop: bool) -> str | None:
        """Fill the empty queue for n runs, or return the reason not to."""
        state, view = self.state, self._view
        n = math.ceil(n / view.contexts.n_cases) if view.contexts else n
        if may_stop and (reason := self._loop.stop_reason(state)):
            return reason
        if self.is_exhausted:
            return "exhausted"
        self._reassessed = None
        state.rng = np.random.default_rng([self._seed, self._round])
        with one_thread():
            self.queue = self._usable(view.runs_of(self._checked(self._loop.propose(state, n))))
        self._round += 1
        self.is_saved = False
        if len(self.queue):
            return None
        if may_stop and (reason := self._loop.stop_reason(state)):
            return reason
        self.queue = view.runs_of(state.sample(n))
        self.queue = self._usable(self.queue) if view.contexts else self.queue
        if not len(self.queue) and self._may_repeat and (state.budget or not may_stop):
            self.queue = view.runs_of(self._least_repeated(n))
        self.is_exhausted = not len(self.queue)
        return "exhausted" if self.is_exhausted else None

    def drop(self, n: int) -> None:
        """The first n of the queue are in the history now, and the checkpoint is stored."""
        self.queue = self.queue[n:]
        # On resuming, the history shows what was taken from the queue, unless designs may repeat.
        self.is_saved = not self._may_repeat

    def drop_known(self) -> None:
        self.queue = self._usable(self.queue)

    def checkpoint(self, taken: int = 0) -> dict[str, Any]:
        memory = to_json(self.state.memory)
        if '{"text": ' in json.dumps(memory):
            raise InputError(
                f"The memory of {self._loop.name} holds an object that cannot be stored. Keep only "
                "numbers, text, arrays, lists and dicts there, and the rest in state.cache."
            )
        self._has_held |= bool(self._view.fixed)
        held = {"held": to_json(self._view.fixed)} if self._has_held else {}
        return (
            held
            | {
                "round": self._round,
                "queue": to_json(self.queue[taken:]),
                "memory": memory,
                "stop_reason": None,
            }
            | self.outlook()
        )

    def outlook(self) -> dict[str, Any]:
        """How much of the true front the loop believes to be found."""
        state = self._reassessed or self.state
        bounds = self._loop.completeness_range(state)
        return {
            "completeness": self._loop.completeness(state),
            "completeness_range": bounds and tuple(map(float, bounds)),
        }

    def reassess(self) -> None:
        """Bring the `outlook` up to date with results that the loop did not ask for.

        A loop judges while it proposes, so it proposes on a copy of its memory.
        """
        state = self.state
        if self._loop.completeness(state) is not None:
            rng, memory = np.random.default_rng(self._seed), copy.deepcopy(state.memory)
            self._reassessed = replace(state, rng=rng, memory=memory, cache={}, model_log=[])
            with one_thread():
                self._loop.propose(self._reassessed, 1)

    def restore(self, facts: dict[str, Any], is_same_loop: bool) -> None:
        self._round = facts["round"]
        self._has_held = "held" in facts
        if is_same_loop:
            self.state.memory = from_json(facts["memory"])
            self.queue = self._usable(from_json(facts["queue"]))

    def begin_with(self, designs: np.ndarray) -> None:
        """Queue the runs that these designs lack."""
        self.queue = self._view.new(self._view.runs_of(designs))

    def blank_checkpoint(self) -> dict[str, Any]:
        """What the store must hold once the loop has been made to `forget`."""
        blank = {"queue": to_json(self.queue[:0]), "memory": to_json({})}
        blank |= {"held": to_json({})} if self._has_held else {}
        return blank | {"completeness": None, "completeness_range": None, "stop_reason": None}

    def forget(self) -> None:
        """What the loop concluded rests on facts that have changed. It starts from the history."""
        self.state.memory, self.state.cache = {}, {}
        self.queue, self.is_exhausted, self.is_saved = self.queue[:0], False, False

    def change_context(self) -> None:
        """Other variables are fixed now. Only the models' tunings hold in every context."""
        memory = self._shown.memory
        self.forget()
        self._shown.memory = {key: memory[key] for key in memory if key == "tunings"}
        self._reassessed = None

    def _checked(self, proposal: Any) -> np.ndarray:
        space = self._view.task.space
        widths = (len(space),), self.queue.shape[1:]
        if not isinstance(proposal, np.ndarray) or proposal.shape[1:] not in widths:
            raise InputError(
                f"{self._loop.name}.propose must return an array of codes with {len(space)} "
                f"columns, such as state.sample(n), got {proposal!r:.200}."
            )
        codes = proposal.astype(float, copy=False)
        if codes.shape[1] == len(space):
            return space.repair(codes)
        codes = codes[np.isfinite(codes).all(axis=1)]
        return np.hstack([space.repair(codes[:, : len(space)]), codes[:, len(space) :]])

    def _usable(self, runs: np.ndarray) -> np.ndarray:
        return runs[self._view.is_allowed(runs)] if self._may_repeat else self._view.new(runs)

    def _least_repeated(self, n: int) -> np.ndarray:
        history = self.state.history
        codes = history.codes[(history.ok | history.pending) & ~history.outside]
        codes = codes[history.task.allowed(codes)]
        designs, runs = np.unique(codes, axis=0, return_counts=True)
        return np.asarray(designs[np.argsort(runs, kind="stable")[:n]])
