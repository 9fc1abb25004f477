"""The default loop: models, candidates and two scores, put together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from loops.base import Loop
from loops.state import State
from problems.errors import check_count, check_range, strict_options

if TYPE_CHECKING:
    from loops.frontier.beliefs import Beliefs

_LEAST_POINTS = 4
_CARRIED = 300
_CLIMBS = 4
_MANY_LEVELS = 200
K = dict(every=4, worth=0.3, doubt=3.0, init=12, dev=0)


@strict_options
@dataclass(frozen=True, kw_only=True)
class Frontier(Loop):
    initial_size: int | None = None
    early_stop: bool = False
    target: float = 99.0
    tolerance: float = 2e-4

    def propose(self, state: State, n: int) -> np.ndarray:
        from loops.frontier.beliefs import Beliefs

        history, space = state.history, state.task.space
        size = self.initial_size or int(np.clip(space.is_free.sum() + 4, K["init"], 30))
        if len(history) < size:
            return state.latin_hypercube(size - len(history))
        if history.ok.sum() < _LEAST_POINTS:
            return state.sample(n)
        beliefs = Beliefs(state)
        chosen = np.empty((0, len(space)))
        for _ in range(n):
            beliefs.expect(chosen[-1:])
            best = self._choose(state, beliefs, chosen)
            if not len(best):
                break
            chosen = np.vstack([chosen, best])
        return chosen

    def _choose(self, state: State, beliefs: "Beliefs", chosen: np.ndarray) -> np.ndarray:
        from loops.frontier.acquisition import Acquisition
        from loops.frontier.candidates import climb, gather

        memory, space = state.memory, state.task.space
        turn = memory["turn"] = memory.get("turn", 0) + 1
        codes = gather(state, memory.get("carried", chosen[:0]))
        codes = state.keep_fresh(np.vstack([chosen, codes]))[len(chosen) :]
        if not len(codes):
            return codes
        countable = not space.is_continuous.any() and (
            space.listed is not None or space.levels.max() <= _MANY_LEVELS
        )
        acquisition = Acquisition(state, beliefs, 1.0)
        wants_gain = not countable or not acquisition.has_front or turn % K["every"] == 0
        pool, scores = climb(
            state,
            beliefs,
            beliefs.forecast(codes),
            acquisition.gain,
            _CLIMBS if not countable else 1 if wants_gain else 0,
        )
        order = np.argsort(-scores, kind="stable")
        if acquisition.has_front and countable:
            census = acquisition.census(pool)
            memory["completeness"] = 100 * census.found / (census.found + census.missing)
            memory["best"] = census.chance.max()
            by_chance = np.lexsort((-scores, -census.chance))
            memory["carried"] = pool.codes[by_chance[:_CARRIED]]
            if not wants_gain:
                order = by_chance
            if (census.chance.max() < K["worth"] and turn % 2 == 0) or (
                K["dev"] and turn % K["dev"] == 0
            ):
                order = np.argsort(
                    -Acquisition(state, beliefs, K["doubt"]).gain(pool), kind="stable"
                )
        else:
            memory["carried"] = pool.codes[order[:30]]
        taken = set(space.keys(chosen))
        best = pool.take(
            [next(row for row in order if space.keys(pool.codes[[row]])[0] not in taken)]
        )
        beliefs.note(best)
        return best.codes

    def completeness(self, state: State) -> float | None:
        return state.memory.get("completeness")
