"""From a store to a `Result`."""

import math
import os
import warnings
from pathlib import Path
from typing import Any

from loops.core.guide.runs import Guide
from loops.core.holding import read_fixed
from loops.study.recording.changes import resume
from loops.study.recording.ledger import Ledger
from loops.study.recording.recoding import check_codes, with_objects
from loops.study.recording.view import View
from loops.study.result.building import build_result
from loops.study.result.result import Result
from loops.study.storage.damage import blamed_on
from loops.study.storage.entries import Run
from loops.study.storage.format import Stored, read_study, store_path
from loops.study.storage.identity import without_modules
from loops.study.storage.paths import StudyFiles
from loops.study.storage.surrogate import stored_modelling, stored_surrogate
from problems.description import describe, from_json, rebuild, to_json
from problems.errors import InputError
from problems.problem import Problem


def load(path: str | os.PathLike[str]) -> Result:
    """A store's result, without the problem's code. The study may still be running.

    Parameters
    ----------
    path : the store's file.

    Returns
    -------
    A `Result` of what is finished so far.

    >>> import loops, problems, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = loops.optimize(problems.get("flat"), budget=5, store=f"{folder}/flat.db")
    ...     loops.load(f"{folder}/flat.db").n_evaluations
    5
    """
    return read_result(path)


def read_result(
    path: str | os.PathLike[str], problem: Problem | None = None, accept_changes: bool = False
) -> Result:
    """A store's result under the problem as it is today, or else as it was stored. Only reads."""
    stored = read_study(store := store_path(path))
    if stored is None:
        raise InputError(f"There is no study in {os.fspath(path)!r}. Check the path.")
    if problem is None:
        return result_as_stored(stored, store)
    runs, changes, _ = resume(problem, stored, store, accept_changes, only_reading=True)
    for item in changes:
        warnings.warn(item.text, stacklevel=2)
    if any(item.kind != "simulator" for item in changes):  # the loop judged another problem
        stored.facts |= dict.fromkeys(("stop_reason", "completeness", "completeness_range"))
    return _result(problem, stored, runs, store)


def result_as_stored(stored: Stored, path: Path) -> Result:
    with blamed_on(path):
        problem = rebuild(stored.facts["problem"])
        check_codes(problem.per_run.space, stored.runs)
    return _result(problem, stored, stored.runs, path)


def stored_fixed(data: Any, problem: Problem) -> dict[str, Any]:
    """A stored `fixed=`, as far as the problem still has its values."""
    space, described = problem.space, without_modules(describe(problem)["variables"])
    given = with_objects(space, from_json(data) if data else {}, described)
    variables = [v for v in space.variables if v.name in given]
    known = {v.name: given[v.name] for v in variables if math.isfinite(v.code_of(given[v.name]))}
    return read_fixed(known, problem)


def _result(problem: Problem, stored: Stored, runs: list[Run], store: Path) -> Result:
    facts = stored.facts
    view = View(problem, Ledger(problem.per_run, runs, stored.records, facts["n_initial"]))
    view.hold(stored_fixed(facts["fixed"], problem) if facts.get("fixed") else {})
    if facts.get("held", to_json({})) != (facts.get("fixed") or to_json({})):
        facts = facts | dict.fromkeys(("completeness", "completeness_range"))  # of another front
    shown = ("stop_reason", "completeness", "loop", "seed")
    bounds, guide = facts.get("completeness_range"), Guide.from_json(facts.get("guide"))
    return build_result(
        view,
        stored.model_log,
        completeness_range=bounds,
        surrogate=stored_surrogate(facts),
        modelling=stored_modelling(facts),
        _guide=guide,
        _tunings=from_json(facts["memory"]).get("tunings"),
        _inputs=StudyFiles(store, facts, problem.input_files()).protected(runs),
        **{name: facts.get(name) for name in shown},
    )
