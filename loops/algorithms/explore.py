"""Simulating where the emulator gains most: active learning by expected variance (Cohn, 1996)."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from loops.algorithms.model_based import ModelBased, Parts
from loops.core.memory import Memory
from loops.core.state import State
from loops.core.task import Task
from loops.parts.acquisition.base import FunctionAcquisition
from loops.parts.acquisition.variance import VarianceReduction
from loops.parts.base import settings_text
from loops.parts.models.outputs import OutputModels
from problems.errors import InputError, check_range, strict_options

if TYPE_CHECKING:
    from loops.core.modelling import Models

_USUAL_TARGET = 0.01
_CHECK_GROWTH = 1.15
_STALL_GAIN, _LEAST_STALL = 0.9, 50


class _Checks(Memory):
    rows: int = 0
    error: float = np.inf
    best: float = np.inf
    best_rows: int = 0


@strict_options
@dataclass(frozen=True, kw_only=True, repr=False)
class Explore(ModelBased):
    """Learns every simulated output over the whole space, with no regard to the front.

    Each design is the one that most lowers the models' variance, averaged over allowed designs.
    If variables have distributions, that average and the first sample follow them. Use
    `result.emulator` afterwards.

    Parameters
    ----------
    target : stop once every output's held-out NRMSE is at most this, such as 0.02. Without it a
        budget is spent in full, and with no budget either it is 0.01. With no budget the loop
        also stops when twice the simulations have gained less than a tenth.
    initial_size : designs in the first Latin hypercube. By default 10 to 30, by the variables.
    initial, scalarization, weights, acquisition, search, selection, escape, stop : the parts, as
        for `ModelBased`.

    >>> loop = Explore(target=0.02)
    """

    target: float | None = None

    needs_objectives = False
    _models_type = OutputModels

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target is not None:
            check_range("target", self.target, 0, 1)

    def __repr__(self) -> str:
        names = dict.fromkeys(["target", *(field.name for field in fields(self))])
        return settings_text(self, Parts._fields, list(names))

    def preset(self) -> dict[str, Any]:
        return {"initial": likely_designs, "acquisition": "variance_reduction", "search": "random"}

    def check(self, task: Task) -> None:
        parts = self.parts()
        learns = isinstance(parts.acquisition, VarianceReduction | FunctionAcquisition)
        if not task.n_objectives and (parts.scalarization or not learns):
            raise InputError(
                "This problem has no objectives, so Explore takes no scalarization, and no "
                "acquisition that improves on a front. Leave them out."
            )
        super().check(task)

    def stop_reason(self, state: State) -> str | None:
        if (reason := super().stop_reason(state)) or not self._has_target(state):
            return reason
        checks = _Checks(state.memory)
        if checks.error <= (_USUAL_TARGET if self.target is None else self.target):
            return "converged"
        has_stalled = checks.rows >= 2 * max(checks.best_rows, _LEAST_STALL)
        return "converged" if has_stalled and state.budget is None else None

    def _has_target(self, state: State) -> bool:
        return self.target is not None or (state.budget is None and self.stop is None)

    def _usual_initial_size(self, task: Task) -> int:
        return int(np.clip(task.space.is_free.sum() + 4, 10, 30))

    def _output_models(self, state: State) -> "Models":
        from surrogates.layer.settings import Modelling

        # Ranks would hide the tails, where most of the error in the output's own units lies.
        return state.models(modelling=Modelling(transforms=("none", "log")))

    def _batch(self, state: State, parts: Parts, n: int) -> np.ndarray:
        checks, known = _Checks(state.memory), int(state.history.ok.sum())
        if not state.task.simulated_names and not state.task.curves:
            return state.sample(n)
        size = self.initial_size or self._usual_initial_size(state.task)
        if known >= max(_CHECK_GROWTH * checks.rows, 2 * size) and self._has_target(state):
            checks.rows, checks.error = known, _held_out_error(state)
            if checks.error < _STALL_GAIN * checks.best:
                checks.best, checks.best_rows = checks.error, checks.rows
        return super()._batch(state, parts, n)


def likely_designs(state: State, n: int) -> np.ndarray:
    """A Latin hypercube in the quantiles of the variables' distributions."""
    from scipy.stats import qmc

    space = state.task.space
    if not space.is_uncertain.any():
        return state.latin_hypercube(n)
    shares = qmc.LatinHypercube(len(space), rng=state.rng).random(n)
    shares = np.vstack([shares, state.rng.random((20 * n, len(space)))])  # for those not allowed
    return state.keep_fresh(space.snap(space.quantiles(shares)))[:n]


def _held_out_error(state: State) -> float:
    """The worst output's NRMSE, as the emulator validates it. The loop's own models flatter."""
    models, task = state.models(), state.task
    return max(map(models.validated_nrmse, [*task.curves, *task.simulated_names]))
