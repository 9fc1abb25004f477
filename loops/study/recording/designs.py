"""The runs of a study with scenarios or a fidelity, put together design by design."""

from typing import Any

import numpy as np

from loops.core import history as statuses
from loops.core.history import History
from loops.core.task import Task
from loops.study.recording.ledger import Ledger
from loops.study.recording.readings import lies_outside
from problems.problem import Problem

# A design has the first of these that any of its runs has.
_PRECEDENCE = (
    statuses.PENDING,
    statuses.FAILED,
    statuses.UNKNOWN,
    statuses.INCOMPLETE,
    statuses.WAITING,
)


class Designs:
    """One row for each design that has a run at one level. It follows from the ledger alone.

    If the problem is noisy, a second run in the same case starts another row. Otherwise it takes
    the place of the first.

    Attributes
    ----------
    runs : for each row, the ledger's row in each case, or -1.
    outputs : for each row, its outputs over the scenarios, as far as its runs give them.
    """

    def __init__(self, problem: Problem, ledger: Ledger, level: int = -1) -> None:
        assert problem.contexts
        self._problem, self._ledger, self._contexts = problem, ledger, problem.contexts
        self._level = level % self._contexts.n_levels
        self.task = Task(problem).holding(ledger.pinned)
        self._source: History | None = None
        self.update()

    def _start(self) -> None:
        self._source, self._version = self._ledger.history, -1
        self._history, self._statuses = History(self.task), np.empty(0, dtype=np.int8)
        self.runs: list[np.ndarray] = []
        self.outputs: list[dict[str, Any]] = []
        self._rows: dict[Any, list[int]] = {}  # by design
        self._keys: list[Any] = []
        self._row_of: dict[int, int] = {}  # by run

    def update(self) -> History:
        """The history of the designs, with all that the ledger has taken in."""
        if self._source is not (source := self._ledger.history):
            self._start()
        if self._version != source.version:
            known, now = len(self._statuses), source.statuses.copy()
            for run in range(known, len(now)):
                self._place(run)
            changed = [*np.flatnonzero(now[:known] != self._statuses), *range(known, len(now))]
            self._statuses, self._version = now, source.version
            for row in sorted({self._row_of[run] for run in changed if run in self._row_of}):
                self._restate(row)
        return self._history

    def missing(self, codes: np.ndarray) -> np.ndarray:
        """The runs that would complete these designs, or else repeat them."""
        self.update()
        wanted = np.ones((len(codes), self._contexts.n_cases), dtype=bool)
        for place, key in enumerate(self.task.space.keys(codes)):
            if key in self._rows and self._problem.noisy:
                lacking = self.runs[self._rows[key][-1]] < 0
                wanted[place] = lacking if lacking.any() else True
        return np.asarray(self._contexts.expand(codes)[wanted.ravel()])

    def _place(self, run: int) -> None:
        ledger, space = self._ledger, self.task.space
        codes, (case,), (level,) = self._contexts.split(ledger.placed(run)[None])
        if level != self._level:
            return
        key: Any = space.keys(codes)[0]
        if np.isnan(codes).any():  # its values tell it from others that have no code
            key = repr([ledger.runs[run].design.get(name) for name in space.names])
        rows = self._rows.setdefault(key, [])
        free = [row for row in rows if self.runs[row][case] < 0 or not self._problem.noisy]
        if not free:
            free = list(self._history.append(codes, lies_outside(space, codes)))
            self._history.n_initial += run < ledger.history.n_initial
            self.runs.append(np.full(self._contexts.n_cases, -1))
            self.outputs.append({})
            self._keys.append(key)
            rows += free
        self.runs[free[0]][case], self._row_of[run] = run, free[0]

    def _restate(self, row: int) -> None:
        ledger, runs, history = self._ledger, self.runs[row].tolist(), self._history
        own = {int(self._statuses[run]) if run >= 0 else statuses.INCOMPLETE for run in runs}
        status = next((status for status in _PRECEDENCE if status in own), statuses.OK)
        has_marker = ledger.history.has_sentinel if status == statuses.FAILED else None
        each = [
            ledger.known(run) if run in ledger.readings and not _is_set(has_marker, run) else {}
            for run in runs
        ]
        self.outputs[row] = outputs = self._contexts.outputs(each, list(self._problem.curves))
        if statuses.UNPLACED in own and status != statuses.PENDING:
            status = statuses.UNPLACED
        others = [other for other in self._rows[self._keys[row]] if other != row]
        history.restate(row, outputs, status, others)


def _is_set(mask: np.ndarray | None, row: int) -> bool:
    return mask is not None and bool(mask[row])
