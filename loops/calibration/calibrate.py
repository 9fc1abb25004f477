"""The one call that calibrates."""

import os
import warnings
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from loops.calibration.loop import Calibrate
from loops.calibration.result import Calibration
from loops.calibration.stored import save_measurements, stored_measurements
from loops.core.holding import Holding, read_fixed
from loops.core.task import Task
from loops.core.threads import one_thread
from loops.study.result.loading import load
from loops.study.result.result import Result
from loops.study.running.optimization import optimize
from problems.definition.curves import Curve
from problems.errors import InputError, check_among, check_count, listing, strict_options
from problems.observations import read_observations
from problems.problem import Problem


@strict_options
def calibrate(
    problem: Any,
    observed: Mapping[str, Any] | None = None,
    *,
    error: Any = None,
    discrepancy: bool | None = None,
    budget: int | None = None,
    surrogate: Any = None,
    modelling: Any = None,
    seed: int | None = None,
    workers: int = 1,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    initial: Any = None,
    guide: Any = None,
    fixed: Mapping[str, Any] | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
    retries: int = 0,
    retry_failed: bool = False,
    time_limit: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    accept_changes: bool = False,
) -> Calibration:
    """Find the values of a problem's variables that explain measurements, with honest ranges.

    The variables' ranges or distributions are the priors. It simulates where that most sharpens
    the posterior, and stops once the emulator's own uncertainty no longer matters.

    Parameters
    ----------
    problem : a `Problem` that has a simulator. A fitted `Emulator`, a `Result` or a store's path
        is calibrated as it is, with no simulation.
    observed : the measurements, by output. A store remembers its last ones.
    error : one standard deviation of a measurement, for all outputs or by output: 50, "3%" or
        "log 0.25". It is estimated where it is left out, or is "absolute", "relative" or "log".
    discrepancy : whether to allow for a systematic difference between the model and reality. By
        default that is done if no parameters explain the measurements.
    budget : the most simulations to start, over all resumes of a store.
    fixed : variables to hold at a value. Stored runs with other values still train the models.
    surrogate, modelling, seed, workers, executor, store, initial, guide : as for `optimize`.
    timeout, progress, retries, retry_failed, time_limit, callback, accept_changes : likewise.

    Returns
    -------
    A `Calibration`, with the posterior's `draws` and their `summary`.

    >>> from problems import Curve, Problem, Real
    >>> line = lambda design: {"y": [design["slope"] * x for x in (1, 2, 3)]}
    >>> curve = Curve("y", index=[1, 2, 3])
    >>> problem = Problem([Real("slope", 0, 5)], outputs=[curve], simulate=line)
    >>> found = calibrate(problem, {"y": [2.1, 3.9, 6.0]}, error=0.1, seed=0)
    >>> round(float(found.draws["slope"].mean()), 1)
    2.0
    """
    own = ("problem", "observed", "error", "discrepancy")
    options = {name: value for name, value in dict(locals()).items() if name not in (*own, "own")}
    check_among("discrepancy", discrepancy, (None, True, False))
    if isinstance(problem, Problem):
        found = _simulate(problem, observed, error, discrepancy, options)
    elif isinstance(problem, Result | str | os.PathLike):
        found = _from_runs(problem, observed, error, discrepancy, options)
    else:
        found = _from_emulator(problem, observed, error, discrepancy, options)
    for message in found.warnings:
        warnings.warn(message, stacklevel=3)
    return found


def _simulate(
    problem: Problem, observed: Any, error: Any, discrepancy: bool | None, options: dict[str, Any]
) -> Calibration:
    from loops.calibration.analysis import analyse_runs

    loop = Calibrate(_read(problem, observed, error), discrepancy)
    loop.check(Holding(Task(problem), read_fixed(options["fixed"], problem)).task)
    result = optimize(problem, loop=loop, **options)
    try:
        if options["store"] is not None:
            save_measurements(options["store"], loop)
        with one_thread():
            return analyse_runs(result, loop.observed, discrepancy, result.seed)
    except BaseException as failure:
        failure.result = result  # type: ignore[attr-defined]
        raise


def _from_runs(
    runs: Any, observed: Any, error: Any, discrepancy: bool | None, options: dict[str, Any]
) -> Calibration:
    from loops.calibration.analysis import analyse_runs
    from loops.core.model_options import checked_modelling, checked_surrogate

    _refuse_others(options, ("seed", "surrogate", "modelling"), "Finished runs need")
    result = runs if isinstance(runs, Result) else load(runs)
    if observed is None and not isinstance(runs, Result) and (kept := stored_measurements(runs)):
        observed, discrepancy = kept[0], kept[1] if discrepancy is None else discrepancy
    problem, surrogate = result.problem, options["surrogate"]
    loop = Calibrate(_read(problem, observed, error), discrepancy)
    loop.check(Task(problem))
    checked_surrogate(surrogate, [*problem.simulated_names, *problem.curves])
    models = surrogate, checked_modelling(options["modelling"])
    seed = result.seed if options["seed"] is None else options["seed"]
    with one_thread():
        return analyse_runs(result, loop.observed, discrepancy, seed, *models)


def _from_emulator(
    emulator: Any, observed: Any, error: Any, discrepancy: bool | None, options: dict[str, Any]
) -> Calibration:
    from loops.calibration.analysis import analyse_emulator
    from surrogates import Emulator

    if not isinstance(emulator, Emulator):
        raise InputError(
            "calibrate takes a Problem, a fitted Emulator, a Result or a store's path, "
            f"got {emulator!r:.200}."
        )
    if not hasattr(emulator, "learnt_"):
        raise InputError("This Emulator has learnt nothing yet. Fit it first.")
    _refuse_others(options, ("seed",), "An Emulator needs")
    learnt, units = emulator.learnt_, dict(emulator.units_)
    curves = {
        name: Curve(name, index=curve.index, unit=units.get(name))
        for name, curve in learnt.curves.items()
    }
    outputs = SimpleNamespace(curves=curves, output_names=list(learnt.models), units=units)
    observed, rng = _read(outputs, observed, error), np.random.default_rng(options["seed"])
    with one_thread():
        return analyse_emulator(learnt, observed, discrepancy, rng)


def _read(problem: Any, observed: Any, error: Any) -> dict[str, Any]:
    if observed is None:
        raise InputError(
            "Give the measurements by output, as in calibrate(problem, {'gas': bills})."
        )
    if getattr(problem, "contexts", None):
        raise InputError(
            "Measurements come from one real case, so calibrate takes a problem without scenarios "
            "or a fidelity. Give it the one weather and the true level that were measured."
        )
    return read_observations(problem, observed, error)


def _refuse_others(options: dict[str, Any], taken: tuple[str, ...], subject: str) -> None:
    if options["seed"] is not None:
        check_count("seed", options["seed"], least=0)
    idle = [
        name
        for name, value in options.items()
        if name not in (*taken, "progress")
        and not (value is None or (isinstance(value, int) and value == (name == "workers")))
    ]
    if idle:
        raise InputError(
            f"{subject} no simulation, so leave out {listing(idle)}. To simulate more, give the "
            "Problem, with the runs as initial= or store=."
        )
