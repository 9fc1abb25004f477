"""The one call that most users need."""

import math
import os
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from loops.algorithms.registry import resolve
from loops.core.designs import read_designs
from loops.core.loop import Loop
from loops.core.task import Task
from loops.study.recording.view import View
from loops.study.result.result import Result
from loops.study.running.checks import check_objectives
from loops.study.running.driver import Driver, Limits
from loops.study.running.engine import Engine
from loops.study.running.failures import RETRY, Failures
from loops.study.running.progress import open_display
from problems.errors import InputError, check_among, check_count, check_range, strict_options
from problems.problem import Problem
from problems.simulators.folders import check_timeout


@strict_options
def optimize(
    problem: Problem,
    *,
    budget: int | None = None,
    loop: str | Loop = "frontier",
    surrogate: Any = None,
    modelling: Any = None,
    seed: int | None = None,
    workers: int = 1,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    initial: Any = None,
    guide: Any = None,
    designs: Any = None,
    timeout: float | None = None,
    progress: bool | None = None,
    retries: int = 0,
    retry_failed: bool = False,
    time_limit: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    accept_changes: bool = False,
    fixed: Mapping[str, Any] | None = None,
) -> Result:
    """Find the Pareto front of a problem. Ctrl-C returns what is finished.

    Parameters
    ----------
    problem : a `Problem` that has a simulator.
    budget : simulations to start, failed ones included, over all resumes of a store. Without one
        the loop stops by itself. With a `Fidelity`, a cheap run counts as its share of a true one.
    loop : a name from `loops.available()`, a configured loop such as `Frontier(...)`, a pymoo
        algorithm or an Optuna sampler.
    surrogate : a name from `surrogates.available()`, any regressor with `fit` and `predict`, a list
        of those to choose among by cross-validation, or a dict of those by output. By default, the
        loop's own. It also serves the result's predictions.
    modelling : a `surrogates.Modelling`: how outputs are transformed, and models calibrated.
    seed : the same seed gives the same history, with one worker.
    workers : simulations to run at once, each in a process of its own.
    executor : a `concurrent.futures` executor or a Dask client to run them on instead.
    store : an SQLite file that gets each result as it arrives. The same call again resumes.
    initial : earlier simulations to start from, free of the budget: a table, a list of dicts, a
        `Result` or a store.
    guide : a cheap relative of the simulation, with some of the same names: a function of a design,
        an `Emulator` or its file, a `Result`, a store or a table. The models learn how far to trust
        it, and its values are never reported as results. The store keeps it.
    designs : simulate just these, whatever the budget, and stop: a table such as some rows of
        `predicted_front()`, or a list of dicts. Those that have a result already are passed over.
    timeout : seconds after which a simulation is killed and counts as failed.
    progress : whether to show progress on standard error. By default, in terminals and notebooks.
    retries : how often a design that fails in this call is tried again, at no further budget.
    retry_failed : first simulate the store's failed designs again. They cost no further budget.
    time_limit : seconds after which no simulation starts. Those that are running finish.
    callback : gets the `Result` after each simulation. If it returns true, the run stops.
    accept_changes : go on with a store although its model, weather, template or script was edited.
    fixed : variables that are given for this run, with their values. Earlier runs with other values
        train the models, and stay off the front.

    The problem's `baseline`, if it has one, is simulated first. If an error ends the run, its
    attribute `result` holds what was finished.

    Returns
    -------
    A `Result`, with the `front` and the `history`.

    >>> import problems
    >>> len(optimize(problems.get("flat"), budget=20, seed=0).history)
    20
    """
    check_options(problem, locals())
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    chosen = None
    if designs is not None and isinstance(problem, Problem):  # else the study words the error
        chosen = read_designs(designs, Task(problem), "designs")
    limits = Limits(budget or math.inf, deadline, callback)
    with Engine(
        problem,
        loop=loop,
        surrogate=surrogate,
        modelling=modelling,
        seed=seed,
        store=store,
        initial=initial,
        guide=guide,
        accept_changes=accept_changes,
        fixed=fixed,
    ) as engine:
        engine.state.budget = budget
        try:
            engine.hold(fixed)
            _drop_disallowed(engine)
            engine.begin_run()
            if chosen is not None:
                limits = limits._replace(only=_rows_to_simulate(engine, chosen))
            if not retry_failed and (unknown := len(engine.ledger.doubts().unknown)):
                warnings.warn(
                    f"{unknown} designs failed in a row before, and are not simulated again. "
                    f"If the simulator was at fault, give {RETRY}.",
                    stacklevel=3,
                )
            with open_display(progress, engine) as display:
                driver = Driver(engine, limits, Failures(engine, retries, retry_failed), display)
                reason = driver.run(workers, executor, timeout)
            if limits.only and reason != "interrupted":
                engine.reassess()
            engine.note(**engine.ending(reason))
            result = engine.result(reason)
        except Exception as error:
            error.result = engine.snapshot("interrupted")  # type: ignore[attr-defined]
            raise
    if message := _failure_warning(result) or engine.loop.stop_warning(reason):
        warnings.warn(message, stacklevel=3)
    return result


def _rows_to_simulate(engine: Engine, codes: np.ndarray) -> list[int]:
    """The pending rows of the chosen designs, which are added if they are new."""
    ledger, history = engine.ledger, engine.ledger.history
    if not engine.view.keeps(codes).all():
        raise InputError("designs has other values than fixed. Correct them, or leave fixed out.")
    codes = engine.view.designs.missing(codes) if engine.view.designs else codes
    rows = history.rows_of(codes)
    if engine.problem.space.is_continuous.any():  # a spreadsheet drops digits
        for place in np.flatnonzero(rows < 0):
            (design,) = engine.problem.space.decode(codes[[place]])
            near = np.isclose(history.codes, codes[place], rtol=1e-5, atol=0).all(axis=1)
            found = engine.find(design, set(np.flatnonzero(near).tolist()))
            rows[place] = -1 if found is None else found
    is_out = np.isin(rows, list(ledger.pending))
    is_new = ~is_out if engine.problem.noisy else rows < 0
    failed = np.isin(rows, ledger.open_failures()) & ~is_new
    if failed.any():
        message = f"{failed.sum()} of these designs failed before. Only {RETRY} tries them again."
        warnings.warn(message, stacklevel=4)
    new, first = codes[is_new], engine.view.unasked_baseline()
    if engine.problem.compared:  # no design has its formulas' values without the baseline's
        new = np.vstack([first[~(first[:, None] == new).all(axis=2).any(axis=1)], new])
    chosen = [*dict.fromkeys(rows[is_out].tolist()), *engine.put(new)]
    finished = ledger.spent - ledger.costs(ledger.pending).sum()
    engine.state.budget = round(finished) + len(chosen)
    return chosen


def _drop_disallowed(engine: Engine) -> None:
    """Pending designs that a change of the problem has ruled out are not worth simulating."""
    if not engine.ledger.pending:
        return
    ledger, view = engine.ledger, View(engine.whole, engine.ledger)
    rows = np.array(list(ledger.pending), dtype=int)
    codes, is_out = ledger.history.codes[rows], ledger.history.outside[rows]
    is_spared = view.is_allowed(codes)
    for baseline in (*view.baseline(), *engine.view.baseline()):
        is_spared |= (codes[:, : len(baseline)] == baseline).all(axis=1)
    is_out = is_out | ~is_spared
    if is_out.any():
        engine.discard(rows[is_out].tolist(), ", which was pending and is no longer allowed")


def _failure_warning(result: Result) -> str | None:
    simulated = result.runs.iloc[len(result.runs) - result.n_evaluations :]
    errors = simulated.loc[simulated["status"] == "failed", "error"]
    if len(errors) and len(errors) == len(simulated):
        return f"Every simulation failed. The first error: {errors.iloc[0]}"
    if result.stop_reason == "failures":
        return (
            "Simulations failed one after another, as in an outage, so the front may be "
            f"incomplete. With a store, run again with {RETRY}."
            + (f" The last error: {errors.iloc[-1]}" if len(errors) else "")
        )
    return None


def check_options(problem: Problem, options: Mapping[str, Any]) -> None:
    """Raise InputError for an option about running that is wrong. The study checks its own."""
    given = {name: value for name, value in options.items() if value is not None}
    loop = resolve(options.get("loop", "frontier"))
    check_count("workers", options.get("workers", 1))
    check_count("budget", given.get("budget", 1))
    check_count("retries", options.get("retries", 0), least=0)
    check_range("time_limit", given.get("time_limit", 0), 0)
    check_timeout(given.get("timeout"))
    check_among("progress", given.get("progress"), (None, True, False))
    check_among("retry_failed", given.get("retry_failed", False), (True, False))
    if "executor" in given and not hasattr(given["executor"], "submit"):
        raise InputError(
            "executor takes a concurrent.futures executor or a Dask client, "
            f"got {given['executor']!r:.99}."
        )
    if "callback" in given and not callable(given["callback"]):
        raise InputError(f"callback takes a function of a Result, got {given['callback']!r:.200}.")
    if not isinstance(problem, Problem):
        return  # the study words that error
    if "designs" not in given:
        check_objectives(problem, loop)
    if problem.simulate is None and problem.needs_simulation:
        raise InputError(
            "This problem has no simulator. Give Problem a simulate= function, "
            "or run the simulations yourself with ask and tell."
        )
    has_end = given.keys() & {"budget", "time_limit", "callback", "designs"}
    is_endless = loop.needs_budget or type(loop).stop_reason is Loop.stop_reason
    if not has_end and is_endless and problem.size > 10**7:
        raise InputError(f"The loop {loop.name} never stops by itself. Give a budget.")
