"""What a run amounts to under the present problem. None of this is a stored fact."""

import contextlib
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from loops.study.recording.baselines import Baselines
from loops.study.storage.entries import Run
from problems.definition.curves import read_curves
from problems.definition.outputs import read_outputs
from problems.definition.space import Space
from problems.errors import InputError, listing
from problems.problem import Problem
from problems.simulators.program import Program

LACKING = "It was simulated without"
WAITING = "Its formulas need the baseline's result, which is not there."
_OWN_BASELINE = " If it divides by a saving, say what holds without one: a / b if b > 0 else 99."


class Reading(NamedTuple):
    status: str  # ok, failed or incomplete
    outputs: dict[str, Any]  # the usable ones, with those of the formulas
    error: str | None = None
    is_blank: bool = False  # the simulator gave nothing usable


def read_run(problem: Problem, run: Run) -> Reading:
    assert run.outcome is not None
    came, error = run.outcome.outputs, run.outcome.error
    if came is None:
        return Reading("failed", {}, error, is_blank=True)
    given = {**came, **run.derived}
    for name in (name for name, value in run.derived.items() if value is None):
        del given[name]  # today's `derive` cannot give it
    has_codes = not problem.formulas or not np.isnan(run.codes).any()
    required = problem.output_names if has_codes else problem.simulated_names
    if problem.curves:  # one that was stored with other points is lacking
        given = read_curves(given, problem.curves)[0]
    outputs, unusable = given, None
    if not all(_is_finite(given.get(name)) for name in required):
        outputs, unusable = read_outputs(given, [name for name in required if name in given])
    invalid = problem.invalid_outputs(outputs)
    missing = [name for name in (*required, *problem.curves) if name not in outputs]
    if not invalid and not missing:
        return Reading("ok", outputs)
    outputs = {name: value for name, value in outputs.items() if name not in invalid}
    if not (invalid or unusable or error):
        is_waiting = set(missing) <= set(problem.compared)
        return Reading(
            "incomplete", outputs, WAITING if is_waiting else f"{LACKING} {listing(missing)}."
        )
    for name in missing:
        if name in run.derived and name in given:
            unusable = f"The formula of {name!r} is undefined for this design."
            unusable += _OWN_BASELINE * (name in problem.compared)
    names = [name for name in problem.simulated_names if name in came or name not in run.derived]
    names += problem.curves
    is_blank = bool(names) and not any(name in outputs for name in names)
    if is_blank:
        outputs = {name: value for name, value in outputs.items() if name not in run.derived}
    return Reading("failed", outputs, " ".join(invalid.values()) or error or unusable, is_blank)


def _is_finite(value: Any) -> bool:
    return type(value) in (float, int) and abs(value) <= sys.float_info.max


def lies_outside(space: Space, codes: np.ndarray) -> np.ndarray:
    """Which designs are beyond the bounds, off the grid, or have a value with no code."""
    return np.asarray((codes != space.clip(codes)).any(axis=1))


def as_simulated(space: Space, run: Run) -> dict[str, Any]:
    """A run's design with None for each variable that today's `when=` makes absent."""
    if not space.conditions.rules or np.isnan(run.codes[space.conditions.parents]).any():
        return run.design
    absent = np.flatnonzero(~space.active(run.codes[None])[0]).tolist()
    return run.design | {space.names[column]: None for column in absent}


def formula_values(problem: Problem, codes: np.ndarray) -> list[dict[str, Any]]:
    """For each design, the value of each formula. Outside the space they may have none."""
    values: list[dict[str, Any]] = [{} for _ in codes]
    if not problem.formulas:
        return values

    def fill(rows: np.ndarray) -> None:
        for name, column in problem.formula_columns(codes[rows]).items():
            for row, value in zip(rows.tolist(), column.tolist(), strict=True):
                values[row][name] = value

    outside = lies_outside(problem.space, codes)
    fill(np.flatnonzero(~outside))
    for row in np.flatnonzero(outside & ~np.isnan(codes).any(axis=1)).tolist():
        with contextlib.suppress(InputError):
            fill(np.array([row]))
    return values


def derive_again(problem: Problem, runs: Sequence[Run]) -> list[Run]:
    """The runs with today's formulas, and today's `derive` of the simulator."""
    codes = np.array([run.codes for run in runs]).reshape(-1, len(problem.space))
    renewed = []
    for run, exact in zip(runs, formula_values(problem, codes), strict=True):
        came, derived = run.outcome and run.outcome.outputs, {}
        if came and isinstance(problem.simulate, Program):
            now = problem.simulate.rederive(came, as_simulated(problem.space, run))
            derived = dict.fromkeys(came.keys() - now.keys())
            derived |= {k: x for k, x in now.items() if k not in came or not _equal(x, came[k])}
            derived = {k: x for k, x in derived.items() if k not in run.pinned}
        renewed.append(run._replace(derived=derived | exact))
    baselines = Baselines(problem, renewed)
    return [with_reductions(problem, run, baselines) for run in renewed]


def with_reductions(problem: Problem, run: Run, baselines: Baselines) -> Run:
    """With the values of the formulas that use its outputs, but for those that were corrected.

    One that lacks the baseline's outputs is None.
    """
    if not problem.reductions or run.outcome is None or (came := run.outcome.outputs) is None:
        return run
    design = as_simulated(problem.space, run)
    values: dict[str, Any] = dict.fromkeys(problem.compared)
    values |= problem.reduced({**came, **run.derived}, design, baselines.of(run))
    values = {name: value for name, value in values.items() if name not in run.pinned}
    return run._replace(derived={**run.derived, **values})


def as_told(problem: Problem, run: Run) -> Run:
    """With each derived value pinned that was given without what it is derived from."""
    came = run.outcome and run.outcome.outputs
    if not came or not isinstance(problem.simulate, Program):
        return run
    again = problem.simulate.rederive(came, as_simulated(problem.space, run))
    return run._replace(pinned=tuple(n for n in came if n not in again or n in run.pinned))


def _equal(first: Any, second: Any) -> bool:
    return first is second or np.array_equal(first, second)
