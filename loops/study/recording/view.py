"""What a loop sees of a ledger, and which runs its proposals stand for."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from loops.core.history import History
from loops.core.holding import Holding
from loops.core.task import Task
from loops.study.recording.designs import Designs
from loops.study.recording.ledger import Ledger
from problems.errors import InputError
from problems.problem import Problem


class View:
    """The ledger's runs as designs, with some variables `fixed`.

    For a problem with no contexts and nothing fixed, that is the ledger's own task and history.
    Runs have the ledger's codes, and proposals those of `task`.
    """

    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.problem, self.ledger, self.contexts = problem, ledger, problem.contexts
        self.designs = Designs(problem, ledger) if self.contexts else None
        self._whole = self.designs.task if self.designs else ledger.task
        # A run simulates the baseline with its fixed values. Asks do not, or each would get it.
        self.moves_baseline = False
        self.hold({})

    def hold(self, fixed: Mapping[str, Any]) -> None:
        self._held = Holding(self._whole, fixed) if fixed else None
        self._held_runs = Holding(self.ledger.task, fixed) if fixed and self.contexts else None
        self.fixed = dict(fixed)

    @property
    def task(self) -> Task:
        return self._held.task if self._held else self._whole

    @property
    def history(self) -> History:
        history = self.designs.update() if self.designs else self.ledger.history
        return self._held.history(history) if self._held else history

    @property
    def runs(self) -> History | None:
        """The history of the runs, where that is another."""
        if self._held_runs:
            return self._held_runs.history(self.ledger.history)
        return self.ledger.history if self.contexts else None

    def runs_of(self, proposal: np.ndarray) -> np.ndarray:
        """The runs that designs of `task` need, or the ledger's codes for runs that were chosen."""
        width = len(self.task.space)
        codes = self._held.whole(proposal[:, :width]) if self._held else proposal[:, :width]
        if proposal.shape[1] > width:
            return np.hstack([codes, proposal[:, width:]])
        return self.designs.missing(codes) if self.designs else codes

    def is_allowed(self, runs: np.ndarray) -> np.ndarray:
        """Which runs are of an allowed design with the fixed values, in a context that exists."""
        codes, is_placed = runs, np.ones(len(runs), dtype=bool)
        if self.contexts:
            codes, case, _ = self.contexts.split(runs)
            is_placed = case >= 0
        return np.asarray(is_placed & self.keeps(runs) & self._whole.allowed(codes))

    def keeps(self, runs: np.ndarray) -> np.ndarray:
        """Which runs have the fixed values."""
        if self._held is None:
            return np.ones(len(runs), dtype=bool)
        return self._held.keeps(runs[:, : len(self.task.space)])

    def new(self, runs: np.ndarray) -> np.ndarray:
        """Those that are allowed, were never asked for, and repeat no row above."""
        runs = runs[self.ledger.task.space.first_occurrences(runs)]
        runs = runs[self.ledger.history.rows_of(runs) < 0]
        return runs[self.is_allowed(runs)]

    def baseline(self) -> np.ndarray:
        """The baseline's codes with the fixed values. No row if the space has no such design."""
        space = self.problem.space
        with contextlib.suppress(InputError):  # a fixed option may bring variables that it lacks
            if self.problem.baseline is not None:
                codes = space.encode(self.problem.baseline | self.fixed)[None]
                return np.asarray(codes[space.contains(codes)])
        return np.empty((0, len(space)))

    def unasked_baseline(self) -> np.ndarray:
        """The baseline's runs that have not been asked for, nor discarded if it can be spared."""
        ledger = self.ledger
        runs = self.contexts.expand(self.baseline()) if self.contexts else self.baseline()
        is_open = ledger.history.rows_of(runs) < 0
        if self.fixed and len(runs) and not self.moves_baseline:
            is_open &= self.keeps(self.problem.space.encode(self.problem.baseline or {})[None])
        for run in () if self.problem.compared else ledger.discarded:
            is_open &= (runs != run.codes).any(axis=1)
        return np.asarray(runs[is_open])
