"""The first runs of a problem with scenarios or fidelities."""

from collections.abc import Callable

import numpy as np

from loops.core.state import State
from loops.parts.contexts.coverage import Coverage

_AT_MIDDLE_LEVELS = 4  # designs: enough to show how a level follows the one below
_LEAST_RESULTS = 4


def first_runs(
    state: State, coverage: Coverage, initial: Callable[[int], np.ndarray], size: int, n: int
) -> np.ndarray:
    """What is left of an initial design of this size, or n more while there is nothing to model.

    Each design gets one run, at the cheapest level and in each case in turn, and the first few get
    the levels between too. The first is run in full: that shows how the cases and the levels
    differ, and gives even the smallest budget a result. It pauses when another should be completed.
    """
    contexts, runs = state.task.contexts, state.of_runs()
    assert contexts is not None
    start, chosen = coverage.is_tried[..., 0].any(axis=1).sum(), runs.history.codes[:0]
    start += runs.history.outside.sum()  # such as those with other values of `fixed=`
    can_model = state.history.ok.any() and runs.history.ok.sum() >= _LEAST_RESULTS
    if (missing := max(size - start, 0 if can_model else n)) == 0:
        return chosen
    if can_model and coverage.is_far_ahead:
        return chosen
    failed = runs.history.failed[contexts.split(runs.history.codes)[2] == 0]
    only_fails = start >= size and len(failed) and failed.all()
    designs = initial(missing) if size > start else state.sample(missing)
    for place, design in enumerate(designs[coverage.places(designs) < 0, None], start):
        levels = np.arange(max(contexts.n_levels - 1, 1) if place < _AT_MIDDLE_LEVELS else 1)
        own = contexts.join(design, place % contexts.n_cases, levels)
        if only_fails:
            own = contexts.expand(design)
        elif coverage.is_far_ahead:
            if len(chosen):
                break
            own = np.vstack([contexts.expand(design), own])
        coverage.add(own)
        chosen = np.vstack([chosen, own])
    return runs.keep_fresh(chosen)
