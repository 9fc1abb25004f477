"""The extension point: a loop."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from loops.core.state import State
from loops.core.task import Task


class Loop(ABC):
    """Proposes designs from the history. Only `propose` must be written.

    A loop holds its settings and nothing else, so one object can serve many studies: what it
    learns goes in `state.memory`. The study gives it the budget, the check for duplicates,
    failures, parallel work and resuming.

    >>> class Centre(Loop):
    ...     def propose(self, state, n):
    ...         space = state.task.space
    ...         return space.from_unit(state.rng.normal(0.5, 0.2, (n, len(space))))
    """

    #: If true, `optimize` lets every running simulation finish before it calls `propose` again.
    #: `Study.ask` does not wait, so `propose` must still cope with pending designs.
    waits_for_batch: ClassVar[bool] = False

    #: Raise it when the layout of `state.memory` changes: a store's older memory is then dropped.
    memory_version: ClassVar[int] = 1

    #: If false, giving this loop a `surrogate=` draws a warning.
    uses_surrogate: ClassVar[bool] = True

    #: If true, and the problem is noisy, a design may be proposed again.
    may_repeat: ClassVar[bool] = False

    #: If true, its `stop_reason` may never come, so a run on a large space needs a limit.
    needs_budget: bool = False

    #: If false, the loop can also run a problem that has only `outputs=`.
    needs_objectives: ClassVar[bool] = True

    @property
    def name(self) -> str:
        """How tables and stores name this loop."""
        return type(self).__name__.lower()

    @abstractmethod
    def propose(self, state: State, n: int) -> np.ndarray:
        """The next designs, as (designs, variables) codes. `n` are wanted now.

        More than n, such as a whole generation, are queued and handed out before the next call.
        Designs that are not `state.fresh` are dropped. If none is left, random ones are used.
        With scenarios, the study simulates a design in each. A loop that would choose its runs
        returns their codes instead, from `state.task.contexts.join`.
        """

    def check(self, task: Task) -> None:  # noqa: B027
        """Raise InputError if the loop cannot work on this task. Called before any simulation."""

    def stop_reason(self, state: State) -> str | None:
        """Why to stop now ("converged", "threshold" or "budget"), or None to go on.

        It is asked before each call of `propose` and after one that gave nothing, and
        must change nothing. A loop that never
        stops by itself needs a budget.
        """
        return None

    def completeness(self, state: State) -> float | None:
        """The estimated percent of the true front found, or None. It must change nothing."""
        return None

    def completeness_range(self, state: State) -> tuple[float, float] | None:
        """The lowest and the highest that `completeness` may well be, or None."""
        return None

    def stop_warning(self, reason: str) -> str | None:
        return None

    def _stored_facts(self) -> dict[str, Any]:
        """JSON data that a store keeps beside the loop's name, for those who read it later."""
        return {}
