"""The runs of a study: as facts for its store, and as a history for its loop."""

import contextlib
import json
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from loops.core import history as statuses
from loops.core.encoding import features
from loops.core.history import History
from loops.core.holding import pinned
from loops.core.task import Task
from loops.study.recording.baselines import Baselines
from loops.study.recording.matching import CUT, DesignIndex
from loops.study.recording.outages import LONG_STREAK, Doubts, find_doubts
from loops.study.recording.readings import (
    WAITING,
    Reading,
    as_simulated,
    as_told,
    formula_values,
    lies_outside,
    read_run,
    with_reductions,
)
from loops.study.storage.entries import Outcome, Record, Run, dump_values, record
from loops.study.storage.store import Store
from problems.definition.formulas import apply_formulas
from problems.description import from_json
from problems.errors import InputError
from problems.problem import Problem

_STATUSES = {"ok": statuses.OK, "failed": statuses.FAILED, "incomplete": statuses.INCOMPLETE}


class Ledger:
    """Whatever it is told goes to the store first, so memory is never ahead of the disk.

    `runs`, `readings` and `history` share their row numbers, and lack the discarded runs.
    """

    def __init__(
        self,
        problem: Problem,
        runs: Sequence[Run] = (),
        records: Sequence[Record] = (),
        n_initial: int = 0,
    ) -> None:
        self.pinned = pinned(problem.space, [run.design for run in runs if not run.discarded])
        self.problem, self.task = problem, Task(problem).holding(self.pinned)
        self.store: Store | None = None
        self.records = list(records)
        self.discarded = [run for run in runs if run.discarded]
        self._initial_keys = n_initial
        self._mutex = threading.Lock()
        self._next_key = max((run.key for run in runs), default=-1) + 1
        self._last_finished = max((run.finished or 0 for run in runs), default=0)
        self._show([run for run in runs if not run.discarded])

    def _show(self, runs: list[Run]) -> None:
        """Make the history anew."""
        self.runs, self.history = runs, History(self.task)
        self.baselines = Baselines(self.problem, runs)
        self.readings: dict[int, Reading] = {}
        self.pending: dict[int, None] = {}  # an ordered set of rows
        self._blank: set[int] = set()
        self._index = DesignIndex(self.problem.space)
        self._last_success, self._streak, self._longest_streak = -1, 0, 0
        self.history.n_initial = sum(run.key < self._initial_keys for run in runs)
        self.spent = float(self.costs(range(self.history.n_initial, len(runs))).sum())
        codes = np.array(list(map(self.placed, range(len(runs))))).reshape(-1, len(self.task.space))
        rows = self.history.append(codes, lies_outside(self.task.space, codes))
        self.pending.update(dict.fromkeys(rows))
        for row in sorted(rows, key=lambda row: runs[row].finished or 0):
            if runs[row].outcome:
                self._settle(row, runs[row])

    def placed(self, row: int) -> np.ndarray:
        """A row's codes in the task's space, where a pinned variable's other values have some."""
        run = self.runs[row]
        if not self.pinned or not np.isnan(run.codes).any():
            return run.codes
        return np.where(np.isnan(run.codes), self.task.space.encode_earlier(run.design), run.codes)

    def known(self, row: int) -> dict[str, Any]:
        """A finished row's usable outputs, with the formulas' values wherever it is `placed`."""
        outputs, formulas = self.readings[row].outputs, list(self.problem.formulas.values())
        if self.pinned and formulas and np.isnan(self.runs[row].codes).any():
            with contextlib.suppress(InputError, ValueError, IndexError):  # a value with no code
                exact = apply_formulas(formulas, self.task.space, self.placed(row)[None])
                return outputs | {name: float(x[0]) for name, x in exact.items() if np.isfinite(x)}
        return outputs

    def costs(self, rows: Iterable[int]) -> np.ndarray:
        """What these rows take of a budget."""
        codes = [self.runs[row].codes for row in rows]
        return cost_of(self.problem, np.array(codes).reshape(-1, len(self.problem.space)))

    def find(
        self, design: Mapping[str, Any], among: Callable[[int], bool], worst: int = CUT
    ) -> list[int]:
        """The rows `among` some that have this design, perhaps with more digits."""
        self._index.extend(self.runs[len(self._index) :])  # most studies never need it
        return self._index.find(design, among, worst)

    def add(
        self,
        codes: np.ndarray,
        outcome: Outcome | None = None,
        facts: Mapping[str, Any] | None = None,
        model_log: Sequence[dict[str, Any]] = (),
    ) -> range:
        """Record designs of the space, as pending or with an outcome, in one write."""
        designs, exact = self.problem.space.decode(codes), formula_values(self.problem, codes)
        keys = range(self._next_key, self._next_key + len(codes))
        runs = list(map(Run, keys, codes, designs, [None] * len(codes), exact))
        if outcome:
            runs = [self._finished(run, outcome)._replace(asked=False) for run in runs]
            runs = [as_told(self.problem, run) for run in runs]
        if self.store:
            self.store.write(facts=facts, runs=runs, model_log=model_log)
        self._next_key = keys.stop
        self.runs += runs
        self.spent += float(cost_of(self.problem, codes).sum())
        rows = self.history.append(codes)
        self.pending.update(dict.fromkeys(rows))
        for row in rows if outcome else ():
            self.settle(row, self.runs[row])
        return rows

    def save(self, row: int, outcome: Outcome, is_told: bool = False) -> Run:
        """Store the outcome of a pending row, or of another try at a failed one.

        Any thread may call this; `settle` must follow.
        """
        before, records = self.runs[row], []
        run = self._finished(before, outcome)
        run = run._replace(design=as_simulated(self.problem.space, run))
        if before.outcome:
            text = f"Tried {shown(run.design)} again after: {self.readings[row].error}"
            records = [record("retry", text, run.key, _content(before.outcome))]
            if outcome.outputs is None:  # the first try may have given some
                run = run._replace(outcome=outcome._replace(outputs=before.outcome.outputs))
                run = with_reductions(self.problem, run, self.baselines)
            has_worked = self._last_success > (before.finished or 0)
            run = run._replace(confirmed=before.confirmed or has_worked, pinned=())
        run = as_told(self.problem, run) if is_told else run
        self._write([run], records)
        return run

    def settle(self, row: int, run: Run) -> None:
        """Show a saved outcome to the loop."""
        if self.problem.compared:  # the baseline may have come since the run was saved
            self.runs[row] = run
            is_baseline = self.baselines.is_one(run)
            renewed = self._compared(self.runs, None if is_baseline else row, but=row)
            self._write(list(renewed.values()), []) if renewed else None
            self.runs[row] = run = renewed.pop(row, run)
            if renewed:
                return self._show([renewed.get(at, own) for at, own in enumerate(self.runs)])
        self._settle(row, run)

    def _compared(
        self, runs: Sequence[Run], only: int | None = None, but: int = -1
    ) -> dict[int, Run]:
        """Those runs, by row, whose formulas have other values with today's baseline.

        `only` one is looked at if the baseline is as it was. Of the failures, all `but` one are
        left alone, since another thread may be saving their next try.
        """
        if not self.problem.compared:
            return {}
        if only is None:
            self.baselines = Baselines(self.problem, runs)
        renewed = {}
        for row in range(len(runs)) if only is None else [only]:
            if (outcome := runs[row].outcome) and (row == but or outcome.error is None):
                run = with_reductions(self.problem, runs[row], self.baselines)
                if dump_values(run.derived) != dump_values(runs[row].derived):
                    renewed[row] = run
        return renewed

    def _settle(self, row: int, run: Run) -> None:
        self.runs[row] = run
        self.pending.pop(row, None)
        reading = self.readings[row] = read_run(self.problem, run)
        status, outputs = _STATUSES[reading.status], reading.outputs
        status = statuses.WAITING if reading.error == WAITING else status
        if self.history.outside[row] and np.isnan(run.codes).any():
            is_placed = not np.isnan(self.placed(row)).any()
            outputs = self.known(row) if is_placed else outputs
            if not is_placed or self.problem.formulas.keys() - outputs.keys():
                status = statuses.UNPLACED
        self.history.finish(row, outputs, status)
        if reading.is_blank:
            self._blank.add(row)
            self._streak += 1
            self._longest_streak = max(self._longest_streak, self._streak)
        else:
            self._blank.discard(row)
            self._streak, self._last_success = 0, max(self._last_success, run.finished or 0)

    def correct(self, corrected: Mapping[int, Run], facts: Mapping[str, Any]) -> None:
        """Put these runs in place of finished rows', in one write."""
        records = [_correction(self.runs[row], run) for row, run in corrected.items()]
        runs = [corrected.get(row, run) for row, run in enumerate(self.runs)]
        renewed = {**corrected, **self._compared(runs)}
        self._write(list(renewed.values()), records, facts)
        self._show([renewed.get(row, run) for row, run in enumerate(runs)])

    def discard(self, rows: Sequence[int], facts: Mapping[str, Any], why: str = "") -> None:
        runs = [self.runs[row]._replace(discarded=True) for row in rows]
        records = [record("discard", f"Discarded {shown(r.design)}{why}.", r.key) for r in runs]
        gone = set(rows)
        kept = [run for row, run in enumerate(self.runs) if row not in gone]
        renewed = self._compared(kept)
        self._write([*runs, *renewed.values()], records, facts)
        self.discarded += runs
        self._show([renewed.get(row, run) for row, run in enumerate(kept)])

    @property
    def n_failed(self) -> int:
        """Simulations that failed, for whatever cause."""
        first = self.history.n_initial
        return sum(row >= first and seen.status == "failed" for row, seen in self.readings.items())

    def replaced(self) -> list[Run]:
        """The finished runs as they were before they were corrected or discarded."""
        runs = {run.key: run for run in (*self.runs, *self.discarded)}
        earlier = [run for run in self.discarded if run.outcome]
        for item in self.records:
            if item.kind == "correction" and item.key is not None:
                outcome = Outcome(_restored(item.content["outputs"]), item.content["error"])
                earlier.append(runs[item.key]._replace(outcome=outcome))
        return earlier

    def open_failures(self) -> list[int]:
        """The failed rows whose design has not been asked for or told again since."""
        rows = np.array([row for row, seen in self.readings.items() if seen.status == "failed"])
        return sorted(self._latest(rows.astype(np.intp)))

    def doubts(self) -> Doubts:
        """The failed rows that may say nothing of their design."""
        if not self._blank:
            return Doubts([], [])
        runs = self.runs
        rows = [row for row in self.readings if row not in self._blank or not runs[row].confirmed]
        order = np.array(sorted(rows, key=lambda row: runs[row].finished or 0), dtype=np.intp)
        errors = [self.readings[row].error or "" if row in self._blank else None for row in order]
        found = find_doubts(errors, features(self.task.space, self.history.codes[order]))
        return Doubts(self._latest(order[found.unknown]), order[found.outage].tolist())

    def excuse_outages(self) -> None:
        """Keep the loop from learning anything from them."""
        if self._longest_streak >= LONG_STREAK:
            placed = [r for r in self.doubts().outage if not np.isnan(self.runs[r].codes).any()]
            self.history.excuse(placed)

    def _latest(self, rows: np.ndarray) -> list[int]:
        rows = rows[~self.history.outside[rows]]
        return list(rows[self.history.rows_of(self.history.codes[rows]) == rows].tolist())

    def _finished(self, run: Run, outcome: Outcome) -> Run:
        with self._mutex:
            self._last_finished += 1
            exact = {k: x for k, x in run.derived.items() if k in self.problem.formulas}
            run = run._replace(outcome=outcome, derived=exact, finished=self._last_finished)
        return with_reductions(self.problem, run._replace(pinned=()), self.baselines)

    def _write(
        self, runs: Sequence[Run], records: Sequence[Record], facts: Mapping[str, Any] | None = None
    ) -> None:
        if self.store:
            self.store.write(facts=facts, runs=runs, records=records)
        self.records += records


def cost_of(problem: Problem, runs: np.ndarray) -> np.ndarray:
    """Of each run of a `per_run` problem, in runs of the true level."""
    return problem.part_of.cost(runs) if problem.part_of else np.ones(len(runs))


def shown(design: Mapping[str, Any]) -> str:
    """A design in a message."""
    values = [f"{k}={f'{x:.6g}' if isinstance(x, float) else x}" for k, x in design.items()]
    return ", ".join(values[:12]) + (", ..." if len(values) > 12 else "")


def _correction(before: Run, after: Run) -> Record:
    assert before.outcome is not None and after.outcome is not None
    then, now = before.outcome.outputs or {}, after.outcome.outputs or {}
    changes = [
        f"the curve {name}"
        if isinstance(now.get(name, then.get(name)), pd.Series)
        else f"{name} from {then.get(name, 'nothing')} to {now.get(name, 'nothing')}"
        for name in {**then, **now}
        if then.get(name) is not now.get(name)
        if dump_values({name: then.get(name)}) != dump_values({name: now.get(name)})
    ]
    text = f"Corrected {shown(after.design)}: {', '.join(changes) or 'no output changed'}."
    return record("correction", text, after.key, _content(before.outcome))


def _restored(outputs: dict[str, Any] | None) -> dict[str, Any] | None:
    return outputs and {name: from_json(value) for name, value in outputs.items()}


def _content(outcome: Outcome) -> dict[str, Any]:
    outputs = None if outcome.outputs is None else json.loads(dump_values(outcome.outputs))
    return {"outputs": outputs, "error": outcome.error}
