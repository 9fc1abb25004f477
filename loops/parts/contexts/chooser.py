"""Choosing the next run: of which design, in which case, and at which level.

Only a complete design reaches the front, but any run teaches the models. So a search by single or
cheap runs, the scouting, goes ahead, and designs are completed behind it. Each step takes whichever
promises more expected hypervolume improvement for its cost.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loops.core.memory import Memory
from loops.core.state import State
from loops.parts.acquisition.geometry import margin
from loops.parts.acquisition.sampled import FrontDraws, SampledHypervolumeImprovement, front_scale
from loops.parts.contexts.models import ContextModels
from loops.parts.criterion import CARRIED, Carried, Criterion
from loops.parts.models.prediction import Prediction
from loops.parts.search.local import LocalSearch

# A design that is completed early is often beaten later, so its gain counts only up to this share
# of the front's box.
_LASTING_GAIN = 0.01
_OPTIMISM = 2.0  # on the deviations: a run at a cheap level may take more of a chance
_REUSE = 3.0  # designs that the lesson of a run at a cheap level is taken to serve
_LEAST_GAIN = 1e-4  # that is worth scouting for
_DRAWS = 64
_LIKELY = 0.25  # the probability of entering the front, from which a design is worth completing


class _Progress(Memory):
    is_completing: bool = False


class Step(NamedTuple):
    """A run (1, variables and context), and what it would teach, in hypervolume for its cost."""

    run: np.ndarray
    rate: float


class RunChooser:
    """`turn()` is the loop's own choice of a design (1, variables) from the `models`, or none.

    `note(design)` is told before a design gets its first true run.
    """

    def __init__(
        self,
        state: State,
        models: ContextModels,
        turn: Callable[[], np.ndarray],
        note: Callable[[np.ndarray], None],
    ) -> None:
        assert state.task.contexts is not None
        self._state, self._models, self._turn, self._note = state, models, turn, note
        self._contexts, self._coverage = state.task.contexts, models.coverage

    def batch(self, n: int) -> np.ndarray:
        """Up to n runs. Each is believed before the next is sought."""
        chosen = self._contexts.expand(self._coverage.codes[:0])
        while len(chosen) < n and len(runs := self._next()):
            chosen = np.vstack([chosen, runs])
            if len(chosen) < n:
                self._models.believe_runs(runs)
        return chosen

    def _next(self) -> np.ndarray:
        progress, draws = _Progress(self._state.memory), FrontDraws(self._models, self._state)
        unfinished, rates = self._worth_completing(draws)
        if not (progress.is_completing and len(unfinished)):
            progress.is_completing = False
            is_urgent = len(unfinished) and not draws.has_front
            if not is_urgent and (step := self._scout(draws, rates.max(initial=0))):
                return step.run
            carried = Carried(self._state.memory)
            earlier = unfinished[:0] if carried.carried is None else carried.carried
            carried.carried = np.vstack([unfinished[: CARRIED // 3], earlier])
            if not len(unfinished := self._turn()):
                return self._contexts.expand(unfinished)
        design = unfinished[:1]
        if (tried := self._coverage.tried(design)[:, -1]).all():  # a repeat, under noise
            return self._contexts.expand(design)
        run = self._run_of(design, draws)
        is_true = self._contexts.split(run)[2][0] == self._contexts.n_levels - 1
        if is_true and not tried.any():
            self._note(design)
        progress.is_completing = bool(not is_true or (~tried).sum() > 1)
        return run

    def _worth_completing(self, draws: FrontDraws) -> tuple[np.ndarray, np.ndarray]:
        """The unfinished designs that may enter the front, best first, and their gains a run."""
        is_unfinished = self._coverage.is_unfinished
        known = self._models.predict(self._coverage.codes[is_unfinished])
        if not len(known):
            return known.codes, np.zeros(0)
        missing = self._coverage.missing[is_unfinished]
        gains = draws(known) if draws.has_front else np.exp(known.log_feasible)
        chances = self._chances(known) if draws.has_front else gains
        order = np.argsort(-gains / missing, kind="stable")
        order = order[(chances >= _LIKELY)[order]]
        return known.codes[order], (gains.clip(0, _LASTING_GAIN) / missing)[order]

    def _chances(self, known: Prediction) -> np.ndarray:
        """Of being feasible, and dominated by no complete design."""
        normals = self._state.rng.normal(size=(_DRAWS, *known.latent_mean.shape))
        values = self._models.values(known, normals).reshape(-1, normals.shape[2])
        enters = (margin(values, self._models.front) > 0).reshape(_DRAWS, -1)
        return np.asarray(enters.mean(axis=0) * np.exp(known.log_feasible))

    def _scout(self, draws: FrontDraws, bar: float) -> Step | None:
        """The best run of a new design, if it beats the rate `bar` and that of completing it."""
        contexts, state, cheap = self._contexts, self._state, self._models.cheap_levels
        levels = cheap + [contexts.n_levels - 1] * (contexts.n_cases > 1)
        if not levels or self._coverage.is_far_ahead:
            return None
        models, front = self._models.scouting(levels[0])
        far = len(self._coverage.codes) % 3 == 0
        if cheap:
            models.error_ratio = np.maximum(models.error_ratio, _OPTIMISM)
        apart = replace(state, memory=state.memory.setdefault("scouting", {}))
        carried, some = Carried(apart.memory), state.rng.permutation(front)[: 2 * CARRIED // 3]
        carried.carried = some if carried.carried is None else np.vstack([some, carried.carried])
        criterion = Criterion(SampledHypervolumeImprovement(far=far), models, apart)
        search = LocalSearch() if state.task.space.is_continuous.any() else LocalSearch(rounds=1)
        best = search(criterion, apart).best_first()
        carried.carried = best.codes[:CARRIED]
        if not len(best):
            return None
        gain = float(best.score[0]) if len(models.front) else 1.0
        if gain < _LEAST_GAIN:
            return None
        step = self._lesson(best.codes[:1], models, gain, levels)
        if draws.has_front:
            own = min(draws(self._models.predict(best.codes[:1]))[0], _LASTING_GAIN)
            bar = max(bar, own / contexts.n_cases)
        reuse = _REUSE if contexts.cost(step.run)[0] < 1 else 1
        return step if reuse * step.rate > bar else None

    def _run_of(self, design: np.ndarray, draws: FrontDraws) -> np.ndarray:
        """Its most telling true run or, where that would pay, a cheap one first."""
        true, models = self._contexts.n_levels - 1, self._models
        gain = float(draws(models.predict(design))[0]) if draws.has_front else 1.0
        step = self._lesson(design, models, gain, [true])
        cheap = models.cheap_levels
        # A design with no gain was chosen to put the models to the test, which takes a true run.
        if cheap and gain > 0 and not self._coverage.is_far_ahead:
            other = self._lesson(design, models, gain, cheap)
            missing = (~self._coverage.tried(design)[:, -1]).sum()
            if other.rate > max(step.rate, gain / missing, 0):
                return other.run
        return step.run

    def _lesson(
        self, design: np.ndarray, models: ContextModels, gain: float, levels: list[int]
    ) -> Step:
        """The design's most telling run for its cost, among the untried ones at these levels.

        With m objectives, a `gain` g is a gap of the front whose face is g^(1 - 1/m). A run that
        resolves a deviation s moves that face by s. Learning whether a design is feasible is worth
        its whole gain.
        """
        count, prediction = self._state.task.n_objectives, models.predict(design)
        gain, sides = max(gain, 1e-12), np.outer([-1, 1], models.error_ratio)
        spread = np.ptp(prediction.at(sides[:, None]), axis=0)[0] / 2
        spread = spread / front_scale(models)[1] if len(models.front) else np.ones(count)
        weights = {
            name: (spread[i] / gain ** (1 / count)) ** 2 for i, name in models.columns.items()
        }
        doubt = -np.expm1(prediction.log_feasible[0])
        for constraint in self._state.task.constraints:
            weights[constraint.name] = weights.get(constraint.name, 0) + doubt
        total = max(sum(weights.values()), 1)  # no run is worth more than the gain
        shares = [
            sum(
                w / total * models.outputs[name].resolved(design, k)[0]
                for name, w in weights.items()
            )
            for k in levels
        ]
        rates = gain * np.sqrt(np.column_stack(shares)) / self._contexts.costs[levels]
        tried = self._coverage.tried(design)
        rates = np.where(tried[:, levels] | tried[:, -1:], -1, np.nan_to_num(rates))
        case, place = np.unravel_index(rates.argmax(), rates.shape)
        return Step(self._contexts.join(design, case, levels[place]), float(rates[case, place]))
