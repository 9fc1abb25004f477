"""The designs of a study and what is known of them, as arrays."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from loops.core.task import Task
from problems.definition.pareto import non_dominated
from surrogates.layer.sentinels import find_sentinels, may_be_sentinel

PENDING, OK, FAILED = 0, 1, 2
UNKNOWN = 3  # it failed, but the design was not the cause
INCOMPLETE = 4  # it lacks an output that was added since, so it may be proposed again
UNPLACED = 5  # it has a value with no code, such as a removed option
WAITING = 6  # it is simulated, and its formulas need the baseline's result
_BLANK = dict.fromkeys(("objectives", "constraints", "simulated"), np.nan)
_BLANK |= {"status": PENDING, "violation": np.inf}


class History:
    """One row per design, in the order proposed. A row keeps its number while `memory` lasts.

    The arrays are read-only views, valid until the history changes.

    Attributes
    ----------
    codes : (rows, variables).
    objectives : (rows, objectives), minimised. NaN unless the row is `ok`.
    constraints : (rows, simulated constraints), in the user's units. NaN unless `ok`.
    violation : (rows,) total over all constraints: 0 if feasible, infinite unless `ok` and inside.
    ok, failed, pending, feasible : (rows,) masks. `failed` marks failures that belong to their
        design. A row that failed in an outage, or lacks an output that was added later, has none.
    outside : (rows,) designs that the space no longer has. Their codes lie beyond its bounds or
        between its levels: train on them, and do not breed from them.
    n_initial : the first rows came from `initial=` and cost nothing.

    If the problem is noisy, each row of a design has the mean of that design's repeats.
    With scenarios, a row is `ok` once its design has been simulated in all. Until then it is
    `pending` while a run is out, and otherwise has no status and may be proposed again.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self._length = 0
        self._simulated = list(task.simulated_names)
        self._curves: dict[str, dict[int, np.ndarray]] = {name: {} for name in task.curves}
        self._arrays: dict[str, np.ndarray] = {
            "codes": np.empty((0, len(task.space))),
            "objectives": np.empty((0, task.n_objectives)),
            "constraints": np.empty((0, len(task.constraints))),
            "violation": np.empty(0),
            "status": np.empty(0, dtype=np.int8),
            "outside": np.empty(0, dtype=bool),
            "simulated": np.empty((0, len(self._simulated))),  # as they came, in the user's sign
        }
        self._rows: dict[bytes, int] = {}
        self._signs = dict(zip(task.objective_names, task.signs.tolist(), strict=True))
        self._is_noisy = task.noisy
        self._has_markers = False
        self._shown: dict[str, np.ndarray] | None = None
        self.n_initial = 0
        self.n_pending = 0
        self.version = 0  # it rises with every change

    def __len__(self) -> int:
        return self._length

    def _view(self, name: str) -> np.ndarray:
        arrays = self._arrays
        if (self._has_markers or self._is_noisy) and name not in ("codes", "outside"):
            arrays = self._shown = self._shown or self._as_loops_see_it()
        view = arrays[name][: self._length]
        view.flags.writeable = False
        return view

    def _as_loops_see_it(self) -> dict[str, np.ndarray]:
        """The arrays without sentinels, and with the means of repeats."""
        shown = {name: array[: self._length].copy() for name, array in self._arrays.items()}
        if self._has_markers:
            cells = find_sentinels(shown["simulated"])
            rows = cells.any(axis=1)
            shown["simulated"][cells] = shown["objectives"][rows] = np.nan
            shown["constraints"][rows], shown["violation"][rows] = np.nan, np.inf
            shown["status"][rows] = FAILED
        if self._is_noisy:
            self._average_repeats(shown)
        return shown

    def _average_repeats(self, shown: dict[str, np.ndarray]) -> None:
        rows = np.flatnonzero(shown["status"] == OK)
        _, design, runs = np.unique(
            self.rows_of(shown["codes"][rows]), return_inverse=True, return_counts=True
        )
        rows, design = rows[runs[design] > 1], design[runs[design] > 1]
        if not len(rows):
            return
        exact = shown["objectives"][:, self.task.is_formula]
        for values in (shown["objectives"], shown["constraints"]):
            for column in values.T:
                column[rows] = np.bincount(design, column[rows])[design] / runs[design]
        shown["objectives"][:, self.task.is_formula] = exact
        rows = rows[~shown["outside"][rows]]
        shown["violation"][rows] = self.task.cheap_violation(shown["codes"][rows])
        for constraint, values in zip(self.task.constraints, shown["constraints"].T, strict=True):
            shown["violation"][rows] += constraint.violation(values[rows])

    @property
    def codes(self) -> np.ndarray:
        return self._view("codes")

    @property
    def objectives(self) -> np.ndarray:
        return self._view("objectives")

    @property
    def constraints(self) -> np.ndarray:
        return self._view("constraints")

    @property
    def violation(self) -> np.ndarray:
        return self._view("violation")

    @property
    def ok(self) -> np.ndarray:
        return self._view("status") == OK

    @property
    def failed(self) -> np.ndarray:
        return self._view("status") == FAILED

    @property
    def pending(self) -> np.ndarray:
        return self._view("status") == PENDING

    @property
    def statuses(self) -> np.ndarray:
        return self._view("status")

    @property
    def outside(self) -> np.ndarray:
        return self._view("outside")

    @property
    def has_sentinel(self) -> np.ndarray:
        """(rows,) where the simulator gave a marker such as 1e30. Such a row is `failed`."""
        came = self._arrays["simulated"][: self._length]
        return np.asarray((np.isnan(self._view("simulated")) & ~np.isnan(came)).any(axis=1))

    def known(self, name: str) -> np.ndarray:
        """(rows,) the values of a simulated output that a model may train on; NaN where unknown.

        An objective is in its minimised sign. Rows that are not `ok` have what they gave, and
        repeats have their own values, not their mean.
        """
        column = self._view("simulated")[:, self._simulated.index(name)]
        return self._signs.get(name, 1.0) * column

    def curve(self, name: str) -> np.ndarray:
        """(rows, points) a curve's values, in the order of its index; NaN in rows that lack it."""
        values = np.full((len(self), len(self.task.curves[name].index)), np.nan)
        for row, own in self._curves[name].items():
            values[row] = own
        values[self.has_sentinel] = np.nan
        return values

    def is_pending(self, rows: np.ndarray) -> np.ndarray:
        """`pending[rows]`, at a cost that does not grow with the history."""
        return (
            np.asarray(self._arrays["status"][: self._length][rows] == PENDING)
            if len(self)
            else rows > 0
        )

    @property
    def feasible(self) -> np.ndarray:
        return self.violation == 0

    @property
    def n_evaluations(self) -> int:
        """Simulations started, failed and pending ones included."""
        return self._length - self.n_initial

    def front_rows(self, *, distinct: bool = False) -> np.ndarray:
        """Rows of the feasible, non-dominated designs. With `distinct`, no two are equal.

        If the problem is noisy, a design has one row here however often it was run.
        """
        rows = np.flatnonzero(self.feasible)
        if self._is_noisy and len(rows):
            rows = rows[self.task.space.first_occurrences(self.codes[rows])]
        return rows[non_dominated(self.objectives[rows], distinct=distinct)]

    def progress_mark(self) -> int:
        """A number that changes with the front or, before there is one, the least violation."""
        front = self.objectives[self.front_rows(distinct=True)]
        if not len(front):
            return zlib.crc32(self.violation.min(initial=np.inf).tobytes())
        return zlib.crc32(front[np.lexsort(front.T)].tobytes())

    def rows_of(self, codes: np.ndarray) -> np.ndarray:
        """Each design's latest row, or -1 if it was never proposed."""
        rows = [self._rows.get(key, -1) for key in self.task.space.keys(codes)]
        return np.array(rows, dtype=np.intp)

    # Only the study calls the methods below.

    def append(self, codes: np.ndarray, outside: np.ndarray | bool = False) -> range:
        """Add pending rows. A NaN code, in a row that is `outside`, never reaches a loop."""
        rows = range(self._length, self._length + len(codes))
        if rows.stop > len(self._arrays["status"]):
            for name, array in self._arrays.items():
                grown = np.empty((2 * rows.stop, *array.shape[1:]), dtype=array.dtype)
                grown[: rows.start] = array[: rows.start]
                self._arrays[name] = grown
        self._rows.update(zip(self.task.space.keys(codes), rows, strict=True))
        if outside is not False:
            codes = np.where(np.isnan(codes), self.task.space.lower, codes)
        new = {"codes": codes, "outside": outside, **_BLANK}
        for name, value in new.items():
            self._arrays[name][rows.start : rows.stop] = value
        self._length = rows.stop
        self._changed()
        self.n_pending += len(rows)
        return rows

    def finish(self, row: int, outputs: Mapping[str, Any] | None, status: int = OK) -> None:
        """Record a row's usable outputs, those of the formulas included. None is a failure.

        Unless the status is `OK`, some may be missing. A failed row may be finished again.
        """
        arrays, task = self._arrays, self.task
        self._changed()
        self.n_pending -= int(arrays["status"][row] == PENDING)
        arrays["status"][row] = FAILED if outputs is None and status == OK else status
        if status == INCOMPLETE:
            (key,) = task.space.keys(arrays["codes"][row : row + 1])
            if self._rows.get(key) == row:
                del self._rows[key]
        if outputs is None or status == UNPLACED:
            return
        for name in self._curves.keys() & outputs.keys():
            self._curves[name][row] = np.asarray(outputs[name])
        arrays["simulated"][row] = values = [outputs.get(n, math.nan) for n in self._simulated]
        self._has_markers = self._has_markers or any(map(may_be_sentinel, values))
        if status != OK:
            return
        arrays["objectives"][row] = [s * outputs[name] for name, s in self._signs.items()]
        if task.constraints:
            arrays["constraints"][row] = [outputs[c.name] for c in task.constraints]
        if not arrays["outside"][row]:
            arrays["violation"][row] = sum(
                c.violation(outputs[c.name]) for c in (*task.constraints, *task.cheap_constraints)
            )

    def excuse(self, rows: Sequence[int]) -> None:
        """Say which failed rows, and no others, failed through no fault of their design."""
        status = self._arrays["status"][: self._length]
        self._changed()
        status[status == UNKNOWN] = FAILED
        status[list(rows)] = UNKNOWN

    def restate(
        self, row: int, outputs: Mapping[str, Any], status: int, repeats: Sequence[int]
    ) -> None:
        """Give any row another status and other outputs. `repeats` are its design's other rows."""
        arrays = self._arrays
        self.n_pending += int(arrays["status"][row] != PENDING)
        for name, blank in _BLANK.items():
            arrays[name][row] = blank
        for curves in self._curves.values():
            curves.pop(row, None)
        self._changed()
        if status != PENDING:
            self.finish(row, outputs, status)
        counted = [own for own in (row, *repeats) if arrays["status"][own] != INCOMPLETE]
        if counted and not arrays["outside"][row]:
            self._rows[self.task.space.keys(arrays["codes"][row : row + 1])[0]] = max(counted)

    def copy(self, other: "History", codes: np.ndarray, outside: np.ndarray) -> None:
        """Take another history's rows with these codes. The rows in a mask become `outside`."""
        self._arrays = arrays = {k: x[: len(other)].copy() for k, x in other._arrays.items()}
        arrays["codes"], arrays["outside"] = codes, arrays["outside"] | outside
        arrays["violation"][outside] = np.inf
        rows = [row for row in other._rows.values() if arrays["status"][row] != UNPLACED]
        self._rows = dict(zip(self.task.space.keys(codes[rows]), rows, strict=True))
        self._length, self._curves = len(other), other._curves
        self._has_markers = other._has_markers
        self.n_initial, self.n_pending = other.n_initial, other.n_pending
        self._changed()

    def _changed(self) -> None:
        self._shown, self.version = None, self.version + 1
