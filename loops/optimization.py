"""Ask, run, tell, until there is a reason to stop."""

from typing import Any

from loops.base import Loop
from loops.result import Result
from loops.study import Study
from problems import Problem
from problems.errors import strict_options


@strict_options
def optimize(
    problem: Problem,
    *,
    budget: int | None = None,
    loop: str | Loop = "frontier",
    surrogate: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the Pareto front of a problem."""
    study = Study(problem, loop=loop, surrogate=surrogate, seed=seed)
    study._state.budget = budget
    while True:
        if budget is not None and study._history.n_evaluations >= budget:
            study._stop_reason = "budget"
        elif not len(study._queue):
            study._stop_reason = study._loop.stop_reason(study._state)
        if study._stop_reason:
            return study.result()
        designs = study.ask()
        if not designs:
            study._stop_reason = "exhausted"
            return study.result()
        try:
            outputs = problem.simulate(dict(designs[0])) if problem.simulate else {}
        except Exception as error:
            study.fail(designs[0], f"{type(error).__name__}: {error}")
        else:
            study.tell(designs[0], outputs)
