"""Whether a study can be run as it is given, and whether it has found anything feasible."""

import warnings
from typing import Any

import numpy as np

from loops.core.loop import Loop
from loops.core.state import State
from loops.study.result.result import Result
from problems.errors import InputError, check_among, check_count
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
        from loops.core.modelling import checked_surrogate

        checked_surrogate(surrogate, [*problem.simulated_names, *problem.curves])
        if not loop.uses_surrogate:
            warnings.warn(f"{loop.name} uses no surrogate: only predict will.", stacklevel=5)


def read_modelling(modelling: Any) -> Modelling | None:
    if modelling is None:
        return None
    from loops.core.modelling import checked_modelling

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
    elif contexts and result.stop_reason == "budget" and result.n_failed < result.n_evaluations:
        wanted = ["in every scenario"] * bool(problem.scenarios)
        wanted += ["at the true level"] * bool(problem.fidelity)
        warnings.warn(
            f"No design has been simulated {' and '.join(wanted)}, so the front is empty. One "
            f"takes {contexts.n_cases} of the budget. Go on with a larger one.",
            stacklevel=5,
        )
