"""Everything that a loop works from."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from loops.core.history import History
from loops.core.sampling import fresh, sample_fresh
from loops.core.task import Task

if TYPE_CHECKING:
    from loops.core.guide.emulation import GuideModel
    from loops.core.modelling import Models
    from surrogates import Modelling


@dataclass
class State:
    """What a study hands to its loop.

    Attributes
    ----------
    task, history : the problem without its simulator, and the designs so far.
    rng : the only source of randomness. It is made anew for each call of `propose` from the seed
        and the call's number, so a resumed study draws what an unbroken one would.
    surrogate : the user's `surrogate=`, or None for the loop's own default.
    budget : the number of simulations allowed, or None. It may decide when to stop, but never
        what to propose: a larger budget must continue the same history.
    memory : what the loop keeps between calls. It is stored with each proposal, so it holds
        only numbers, text, NumPy arrays, and lists and dicts of those. Keep it small. It is empty
        at first, even when `initial=` has filled the history.
    cache : what can be worked out again from the rest. It is not stored, and losing it must not
        change any proposal.
    model_log : the rows that `log_model` has added.
    guide : what the study's `guide=` says of designs, or None. `models` uses it by itself.
    modelling : the user's `modelling=`, or None. `models` uses it by itself.
    runs : with scenarios or a fidelity, the history of the single runs; else None. Its codes end
        in a run's context, as `task.contexts` lays them out. A loop may propose such codes.
    spent : what the simulations so far cost, pending ones included, in the unit of `budget`.

    >>> import problems
    >>> class Spread(Loop):
    ...     def propose(self, state, n):
    ...         return state.latin_hypercube(10)
    >>> optimize(problems.get("flat"), loop=Spread(), budget=20).n_evaluations
    20
    """

    task: Task
    history: History
    rng: np.random.Generator
    surrogate: Any = None
    budget: int | None = None
    memory: dict[str, Any] = field(default_factory=dict)
    cache: dict[str, Any] = field(default_factory=dict)
    model_log: list[dict[str, Any]] = field(default_factory=list)
    guide: "GuideModel | None" = None
    modelling: "Modelling | None" = None
    runs: History | None = None
    spent: float = 0

    def of_runs(self) -> "State":
        """With the same memory and generator, but with the task and the history of `runs`."""
        if self.runs is None:
            return self
        return replace(self, task=self.runs.task, history=self.runs, runs=None, guide=None)

    def fresh(self, codes: np.ndarray) -> np.ndarray:
        """Which designs may be proposed: allowed, never proposed, and no repeat of a row above."""
        return fresh(self.history, codes)

    def keep_fresh(self, codes: np.ndarray) -> np.ndarray:
        """The designs that are `fresh`, in order."""
        return codes[self.fresh(codes)]

    def sample(self, n: int) -> np.ndarray:
        """n random fresh designs, or as many as are left."""
        return sample_fresh(self.history, n, self.rng)

    def top_up(self, codes: np.ndarray, n: int) -> np.ndarray:
        """The fresh ones among these designs, and random ones after them if they are under n."""
        codes = self.keep_fresh(codes)
        if len(codes) >= n:
            return codes
        return self.keep_fresh(np.vstack([codes, self.sample(n)]))[:n]

    def latin_hypercube(self, n: int) -> np.ndarray:
        """n fresh designs that cover the space evenly, or as many as are left."""
        return self.top_up(self.task.space.latin_hypercube(n, self.rng), n)

    def models(self, default: Any = None, **options: Any) -> "Models":
        """A model of each simulated output: the user's surrogate, else `default`, else ours.

        `models().predict(codes)` gives the objectives' means and deviations.

        `violation(codes)` gives by how much the simulated constraints are expected to be broken.
        Further `options` are for the built-in loops.
        """
        from loops.core.modelling import Models  # scikit-learn is imported on first use

        tunings = self.memory.setdefault("tunings", {})
        options = {"guide": self.guide, "default": default} | options
        if self.modelling is not None:
            options["modelling"] = self.modelling.over(options.get("modelling", self.modelling))
        return Models(self.history, self.surrogate, self.rng, tunings, self.log_model, **options)

    def log_model(self, output: str, surrogate: str, nrmse: float, note: str = "") -> None:
        """Add a row to `Result.model_log`: which surrogate serves an output, and its error."""
        self.model_log.append(
            {
                "simulations": (self.history if self.runs is None else self.runs).n_evaluations,
                "output": output,
                "surrogate": surrogate,
                "nrmse": float(nrmse),
                "note": note,
            }
        )
