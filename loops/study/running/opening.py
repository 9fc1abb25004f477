"""Starting a study, or taking one up from its store."""

import copy
import os
import warnings
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from loops.algorithms.registry import resolve
from loops.core.guide.runs import Guide
from loops.core.holding import read_fixed
from loops.core.loop import Loop
from loops.core.state import State
from loops.study.inputs.initial import check_included, read_initial
from loops.study.inputs.results import front_codes
from loops.study.recording.changes import resume
from loops.study.recording.ledger import Ledger
from loops.study.recording.view import View
from loops.study.result.loading import load, result_as_stored, stored_fixed
from loops.study.result.result import Result
from loops.study.result.watch import Watch
from loops.study.running.checks import (
    check_arguments,
    check_satisfiable,
    read_modelling,
)
from loops.study.running.job import Job
from loops.study.running.proposals import Proposals
from loops.study.storage.entries import Run, dump_values, record
from loops.study.storage.format import VERSION, Stored, check_study, is_store, store_path
from loops.study.storage.identity import loop_facts, problem_facts, without_modules
from loops.study.storage.paths import StudyFiles
from loops.study.storage.store import Store
from loops.study.storage.surrogate import model_facts, stored_modelling, stored_surrogate
from problems.description import to_json
from problems.errors import InputError
from problems.problem import Problem


class OpenStudy:
    """A ledger, its store and its loop, ready to go on. The options are those of `optimize`.

    A row is a run, and `problem` is that of one run. `whole` is the problem as the user gave it.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        loop: str | Loop = "frontier",
        surrogate: Any = None,
        modelling: Any = None,
        seed: int | None = None,
        store: str | os.PathLike[str] | None = None,
        initial: Any = None,
        guide: Any = None,
        accept_changes: bool = False,
        fixed: Any = None,
    ) -> None:
        self.whole, self.loop = problem, resolve(loop)
        check_arguments(problem, self.loop, surrogate, seed, accept_changes)
        self.problem, self.fixed = problem.per_run, read_fixed(fixed, problem)
        self.job, self._surrogate = Job.of(problem), surrogate
        self._modelling = read_modelling(modelling)
        self._result_models = copy.copy(surrogate), self._modelling
        self._former_loop: str | None = None
        self._stored_fixed = None
        initial = load(initial) if is_store(source := initial) else initial
        earlier = read_initial(initial, self.problem)
        self._guide: Guide | None = None
        read = [*problem.input_files(), source, guide]
        opened = None if store is None else Store(store_path(store))
        self.close = weakref.finalize(self, opened.close if opened else _nothing)
        try:
            if opened and opened.found:
                check_study(opened.found, opened.path)
                self.files = StudyFiles(opened.path, opened.found.facts, read)
                self._settle_guide(opened.found.facts.get("guide"), guide, accept_changes)
                self._resume(opened, opened.found, seed, earlier, accept_changes)
            else:
                self.files = StudyFiles(opened.path if opened else None, {}, read)
                self._settle_guide(None, guide, accept_changes)
                self._start(opened, seed, earlier, initial)
            if self.fixed:
                self.hold(self.fixed)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _settle_guide(self, data: Any, given: Any, accept_changes: bool) -> None:
        self._guide = stored = Guide.from_json(data)
        if given is not None:
            from loops.study.guiding.sources import choose_guide  # it imports scikit-learn

            self._guide = choose_guide(stored, given, self.whole, accept_changes)
            if not self.loop.uses_surrogate:
                message = f"{self.loop.name} uses no surrogate, so the guide will not steer it."
                warnings.warn(message, stacklevel=4)
        self._is_guide_new = self._guide is not stored

    def _guide_facts(self) -> dict[str, Any]:
        return {"guide": self._guide.to_json()} if self._guide and self._is_guide_new else {}

    def _loop_facts(self) -> dict[str, Any]:
        models = self._surrogate, self._modelling
        return loop_facts(self.loop, *models) | model_facts(*models)

    def _set_up(self, ledger: Ledger, seed: int) -> None:
        self.view = view = View(self.whole, ledger)
        if self.whole.objectives or not self.loop.needs_objectives:
            self.loop.check(view.task)
        self.ledger, self.seed, self._watch = ledger, seed, Watch(ledger)
        state = State(view.task, view.history, np.random.default_rng(0), self._surrogate)
        state.modelling = self._modelling
        self._proposals = Proposals(self.loop, state, view, seed)
        self._logged = 0
        self._see({})

    def _see(self, fixed: Mapping[str, Any]) -> None:
        self.view.hold(fixed)
        self._baseline = self.view.unasked_baseline()
        if self._guide:
            from loops.core.guide.emulation import guide_model

            self.state.guide = guide_model(self._guide, self.view.task)

    @property
    def state(self) -> State:
        return self._proposals.state

    def hold(self, fixed: Any) -> None:
        """From now on, propose only designs with these values."""
        before, fixed = self.view.fixed, read_fixed(fixed, self.whole)
        if to_json(fixed) != to_json(before):
            try:
                self._see(fixed)
                check_satisfiable(self.whole, replace(self.state, rng=np.random.default_rng(0)))
            except InputError:
                self._see(before)
                raise
            self._proposals.change_context()

    def _start(self, store: Store | None, seed: int | None, earlier: list[Run], given: Any) -> None:
        seed = int(np.random.default_rng().integers(2**32) if seed is None else seed)
        self._set_up(Ledger(self.problem, earlier, n_initial=len(earlier)), seed)
        check_satisfiable(self.whole, self.state)
        if self.whole.scenarios and isinstance(given, Result):
            self._proposals.begin_with(front_codes(given, self.whole))
        if store:
            facts = problem_facts(self.whole) | self._loop_facts()
            facts |= {"seed": seed, "n_initial": len(earlier)} | self._proposals.checkpoint()
            facts["inputs"] = self.files.listed
            store.write(facts=facts | self._guide_facts(), runs=earlier)
        self.ledger.store = store

    def _resume(
        self, store: Store, stored: Stored, seed: int | None, earlier: list[Run], accept: bool
    ) -> None:
        runs, records, changed = resume(self.whole, stored, store.path, accept)
        facts, store.found = stored.facts, None
        if seed not in (None, facts["seed"]):
            raise InputError(
                f"{store.path} was started with seed {facts['seed']}, not {seed}. "
                "Leave the seed out to resume it, or choose another path."
            )
        check_included(earlier, runs, self.problem, store.path)
        if self._guide and self._is_guide_new:
            text = (
                f"From here on, the guide is {len(self._guide):,} rows of this {self._guide.kind}."
            )
            records, changed = [*records, record("guide", text)], changed | self._guide_facts()
        if self.files.listed != facts.get("inputs", []):
            changed["inputs"] = self.files.listed
        ledger = Ledger(self.problem, runs, stored.records + records, facts["n_initial"])
        self._set_up(ledger, facts["seed"])
        self.state.model_log, self._logged = stored.model_log, len(stored.model_log)
        ours = self._loop_facts()
        is_same_loop = without_modules(facts["settings"]) == ours["settings"]
        if not is_same_loop:  # the store changes hands only at the next proposal
            self._former_loop = facts["loop"]
            if self._surrogate is None and self._modelling is None:
                self._result_models = stored_surrogate(facts), stored_modelling(facts)
        if is_same_loop and not records and facts.get("held"):
            self._see(stored_fixed(facts["held"], self.whole))
        self._proposals.restore(facts, is_same_loop and not records)
        if records:
            check_satisfiable(self.whole, self.state)
            changed |= self._proposals.blank_checkpoint()
        if records and self.whole.scenarios:  # the front so far is tried under them first
            self._proposals.begin_with(
                front_codes(result_as_stored(stored, store.path), self.whole)
            )
            changed["queue"] = to_json(self._proposals.queue)
        self._stored_fixed = facts.get("fixed")
        then, now = ([dump_values(run.derived) for run in side] for side in (stored.runs, runs))
        if changed or then != now or stored.version < VERSION:
            # Only looking at a study leaves it as it is.
            store.write(facts=changed, runs=runs, records=records, later=not records)
        ledger.store = store
        for item in records:
            warnings.warn(item.text, stacklevel=5)


def _nothing() -> None:
    """What closing does when there is no store."""
