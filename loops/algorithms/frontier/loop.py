"""The default loop: `ModelBased`, with a schedule of acquisitions and its own stopping rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loops.algorithms.frontier.errors import is_rugged, record
from loops.algorithms.frontier.gaps import GAPS, in_a_gap
from loops.algorithms.frontier.memory import Outlook
from loops.algorithms.frontier.schedule import SCHEDULE, Rule, rules_due
from loops.algorithms.frontier.turn import IN_TRUST_REGION, global_turn, trust_region_turn
from loops.algorithms.model_based import ModelBased, Parts
from loops.core.state import State
from loops.core.task import Task
from loops.parts.initial import LatinHypercube
from loops.parts.models.objectives import ObjectiveModels
from problems.errors import check_among, check_count, check_range, strict_options

_LAST_STALL, _LAST_STALL_SHARE = 80, 0.4
_NOISY_TOLERANCE = 5  # times the usual: under noise a gain falls only as fast as repeats add up
_SUREST = 99.0  # only an exhausted space proves a front complete


@strict_options
@dataclass(frozen=True, kw_only=True, repr=False)
class Frontier(ModelBased):
    """Models each output, and simulates the designs that are most likely to be on the front.

    With no budget it runs until it has converged. A budget is spent in full unless `early_stop`.

    Parameters
    ----------
    initial_size : designs in the first Latin hypercube. By default one a variable, from 6 to 30.
        With a guide that the first results bear out, the models take over after 4.
    early_stop : whether to stop on convergence although some budget is left.
    target : on a finite space, the `completeness` in percent that counts as converged.
    tolerance : on a continuous space, the expected gain in hypervolume that does. It is a share of
        the box that the front spans.
    patience : proposals in a row for which that must hold.
    initial, scalarization, weights, acquisition, search, selection, escape, stop : the parts, as
        for `ModelBased`. An acquisition or a scalarization replaces the schedule of turns, and
        with it the estimate of completeness.

    It also converges once nothing has entered the front for the last 40% of the simulations, and
    for at least 80: on rugged outputs the models always expect some gain.

    >>> loop = Frontier(early_stop=True, target=95)
    """

    early_stop: bool = False
    target: float = 98.0
    tolerance: float = 1e-4
    patience: int = 12

    memory_version = 2
    may_repeat = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_among("early_stop", self.early_stop, (True, False))
        check_range("target", self.target, 0, 100)
        check_range("tolerance", self.tolerance, 0)
        check_count("patience", self.patience)

    def preset(self) -> dict[str, Any]:
        return {"initial": LatinHypercube(corners=True), "acquisition": "sampled_ehvi"}

    def propose(self, state: State, n: int) -> np.ndarray:
        contexts = state.task.contexts
        if self._is_scheduled and contexts and contexts.n_cases * contexts.n_levels > 1:
            from loops.algorithms.frontier.contexts import propose_runs

            return propose_runs(self, state, n)
        return super().propose(state, n)

    def stop_reason(self, state: State) -> str | None:
        if self.stop is not None:
            return super().stop_reason(state)
        outlook, spent = Outlook(state.memory), state.history.n_evaluations
        if outlook.mark is None or (state.budget is not None and not self.early_stop):
            return None
        stall = spent - outlook.changed_at if outlook.mark == state.history.progress_mark() else 0
        # On a finite space, a new point on the front may have neighbours that belong there too.
        is_quiet = outlook.gain is not None or stall >= self.patience // 2
        has_settled = outlook.settled >= self.patience and is_quiet
        has_stalled = stall >= max(_LAST_STALL, _LAST_STALL_SHARE * spent)
        return "converged" if has_settled or has_stalled else None

    def completeness(self, state: State) -> float | None:
        outlook = Outlook(state.memory)
        is_unknown = outlook.completeness is None or outlook.is_rugged
        return None if is_unknown else min(outlook.completeness or 0, _SUREST)

    def completeness_range(self, state: State) -> tuple[float, float] | None:
        bounds, estimate = Outlook(state.memory).bounds, self.completeness(state)
        return None if bounds is None or estimate is None else (min(bounds[0], estimate), bounds[1])

    @property
    def needs_budget(self) -> bool:  # type: ignore[override]
        return self.stop is None and not self._is_scheduled

    @property
    def _is_scheduled(self) -> bool:
        return self.acquisition is None and self.scalarization is None

    def _usual_initial_size(self, task: Task) -> int:
        return int(np.clip(task.space.is_free.sum(), 6, 30))

    def _opening(self, state: State, parts: Parts, n: int) -> np.ndarray:
        if state.guide and self.initial is None and self._is_scheduled:
            from loops.algorithms.frontier.opening import guided_opening

            size = self.initial_size or self._usual_initial_size(state.task)
            if len(first := guided_opening(state, state.guide, n, size)):
                return first
        if len(first := super()._opening(state, parts, n)):
            return first
        self._note_progress(state)
        return first

    def _note_progress(self, state: State) -> None:
        outlook = Outlook(state.memory)
        if outlook.mark != (mark := state.history.progress_mark()):
            outlook.mark, outlook.changed_at = mark, state.history.n_evaluations

    def _batch(self, state: State, parts: Parts, n: int) -> np.ndarray:
        if not self._is_scheduled:
            return super()._batch(state, parts, n)
        outlook = Outlook(state.memory)
        models = ObjectiveModels(state, self._output_models(state))
        outlook.is_rugged = is_rugged(state, models)
        chosen = picked = self._turn(state, parts, models, n)
        first = outlook.completeness, outlook.bounds, outlook.gain
        while len(picked) and len(chosen) < n:
            models.believe(picked)
            picked = self._turn(state, parts, models, n - len(chosen))
            chosen = np.vstack([chosen, picked])
        # Later turns count the earlier picks as found, so the first has the true outlook.
        outlook.completeness, outlook.bounds, outlook.gain = first
        outlook.settled = outlook.settled + n if self._is_settled(state) else 0
        return chosen

    def _schedule(self) -> tuple[Rule, ...]:
        return SCHEDULE

    def _next_turn(self, state: State) -> list[Rule]:
        Outlook(state.memory).turn += 1
        return rules_due(self._schedule(), state)

    def _turn(self, state: State, parts: Parts, models: ObjectiveModels, n: int) -> np.ndarray:
        actions = {rule.action for rule in self._next_turn(state)}
        search = self.search and parts.search
        for action in filter(actions.__contains__, GAPS):
            if len(gap := in_a_gap(state, models, action)):
                return gap
        sure = 0
        if in_region := actions & IN_TRUST_REGION.keys():
            candidates = trust_region_turn(state, models, search, in_region.pop())
        else:
            candidates, repeat, sure = global_turn(state, models, search, actions)
            if len(repeat):
                return repeat
        if sure and "several sure designs" in actions and self.selection is None:
            picked = candidates.codes[:sure]
        else:
            picked = self._select(state, parts, models, candidates, n)
        record(state, models, picked, candidates)
        return picked

    def _is_settled(self, state: State) -> bool:
        outlook = Outlook(state.memory)
        if outlook.gain is None:
            return not outlook.is_rugged and (outlook.completeness or -1) >= self.target
        return outlook.gain < self.tolerance * (_NOISY_TOLERANCE if state.task.noisy else 1)
