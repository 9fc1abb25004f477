"""Whether a study can be run as it is given, and whether it has found anything feasible."""

import warnings
from typing import Any

import numpy as np

from loops.core.loop import Loop
from loops.core.state import State
from loops.study.recording.readings import WAITING
from loops.study.recording.view import View
from loops.study.result.result import Result
from problems.errors import InputError, SimulationError, check_among, check_count, listing
from problems.problem import Problem
from surrogates.layer.settings import Modelling


def check_arguments(
    problem: Any, loop: Loop, surrogate: Any, seed: Any, accept_changes: Any
) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, such as problems.get('flat'), got {problem!r:.200}."
        )
    if seed is not None:
        check_count("seed", seed, least=0)
    check_among("accept_changes", accept_changes, (True, False))
    if surrogate is not None:
        from loops.core.model_options import checked_surrogate

        checked_surrogate(surrogate, [*problem.simulated_names, *problem.curves])
        if not loop.uses_surrogate:
            warnings.warn(f"{loop.name} uses no surrogate: only predict will.", stacklevel=5)


def read_modelling(modelling: Any) -> Modelling | None:
    if modelling is None:
        return None
    from loops.core.model_options import checked_modelling

    return checked_modelling(modelling)


def check_objectives(problem: Problem, loop: Loop) -> None:
    if loop.needs_objectives and not problem.objectives:
        raise InputError(
            f"The loop {loop.name} needs an objective, and this problem has only outputs. Use the "
            "loop 'explore' or 'random', give designs, or add an objective such as a curve's sum."
        )


def check_satisfiable(problem: Problem, state: State) -> None:
    known = state.history.codes[~state.history.outside]
    if not len(state.sample(1)) and not state.task.allowed(known).any():
        held = " with the fixed values" * bool(state.task.is_held.any())
        raise InputError(
            f"No design{held} satisfies the formula constraints "
            f"({', '.join(problem.formulas)}). Loosen them, or check the formulas."
        )


def check_baseline(view: View) -> None:
    """Raise an error if formulas need a result of the baseline that is not going to come."""
    problem, ledger = view.problem, view.ledger
    if not problem.compared or problem.baseline is None:
        return
    need = f"The formula of {listing(problem.compared)} needs the baseline's outputs"
    codes = problem.space.encode(problem.baseline)[None]
    runs = problem.contexts.expand(codes) if problem.contexts else codes
    for row in ledger.history.rows_of(runs).tolist():
        if row < 0 and not (problem.space.contains(codes) & view.keeps(codes))[0]:
            cause = "it has other values than the fixed ones. Simulate it first, without fixed"
            if not problem.space.contains(codes)[0]:
                cause = (
                    "it is no design of this problem. Choose one that the table or the limits allow"
                )
            raise InputError(f"{need}, and {cause}.")
        if row not in ledger.readings:
            continue
        run, error = ledger.runs[row], ledger.readings[row].error
        known = ledger.baselines.of(run) or {}
        values = ledger.problem.reduced(known, run.design, known) if known else {}
        if ledger.history.has_sentinel[row]:
            values, error = {}, "The simulator gave a marker, not a result."
        if not values.keys() >= set(ledger.problem.compared):
            raise SimulationError(
                f"{need}, and its simulation failed. Mend that and give retry_failed=True "
                f"(--retry-failed), or correct its outputs, or choose another baseline. {error}"
            )


def warn_if_front_is_empty(result: Result) -> None:
    problem, history = result.problem, result.history
    if not problem.objectives or not result.front.empty:
        return
    done, contexts = history[history["status"] == "ok"], problem.contexts
    if len(done):
        violation = np.sum([c.violation(done[c.name]) for c in problem.constraints], axis=0)
        nearest = done.index[np.argmin(violation)]
        names = [*problem.space.names, *problem.output_names]
        warnings.warn(
            "No simulated design is feasible, so the front is empty. The least violating is "
            f"row {nearest}: {history.loc[[nearest], names].to_dict('records')[0]}",
            stacklevel=5,
        )
    elif result.runs["error"].eq(WAITING).any():
        warnings.warn(
            f"The front is empty, because the formula of {listing(problem.compared)} needs the "
            "baseline's result. Tell that, or go on with a larger budget.",
            stacklevel=5,
        )
    elif contexts and result.stop_reason == "budget" and result.n_failed < result.n_evaluations:
        wanted = ["in every scenario"] * bool(problem.scenarios)
        wanted += ["at the true level"] * bool(problem.fidelity)
        warnings.warn(
            f"No design has been simulated {' and '.join(wanted)}, so the front is empty. One "
            f"takes {contexts.n_cases} of the budget. Go on with a larger one.",
            stacklevel=5,
        )
