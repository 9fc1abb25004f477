"""One turn of the default loop: its search, and what that shows of the work that is left."""

import math
from typing import Any, NamedTuple

import numpy as np

from loops.algorithms.frontier.errors import error_ratio
from loops.algorithms.frontier.memory import Outlook
from loops.algorithms.frontier.schedule import INFLATION, LITTLE_GAIN, is_continuous
from loops.core.state import State
from loops.parts.acquisition.improvement import ExpectedImprovement
from loops.parts.acquisition.sampled import DRAWS, FrontDraws, SampledHypervolumeImprovement
from loops.parts.criterion import CARRIED, Candidates, Criterion
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.search.local import LIST_ALL, LocalSearch
from loops.parts.search.names import candidates_of, run_search
from loops.parts.search.trust_region import TrustRegion

_CARRIED_IF_LISTED = 300  # the likeliest designs, kept so that the next turn need not find them
_VAST_FRONT = 100  # missing designs, past which a front cannot be listed, only approached
_POOR_PROBABILITY = 0.3  # of the likeliest design, below which exploring costs little
_MOST_SURE = 3  # designs that one fit may propose, if each is on the front in every draw

IN_TRUST_REGION = {
    "trust region": TrustRegion(),
    "trust region with a climb": TrustRegion(rounds=4),
}


class Found(NamedTuple):
    ranked: Candidates  # the best first
    repeat: np.ndarray  # under noise, perhaps a known design to run again
    sure: int = 0  # how many of the first candidates no further result is likely to unseat


def trust_region_turn(
    state: State, models: ObjectiveModels, search: Any, action: str
) -> Candidates:
    """The candidates near the best design, the best first."""
    criterion = Criterion(ExpectedImprovement(), models, state)
    ranked = run_search(search or IN_TRUST_REGION[action], criterion, state)
    if len(ranked) and len(models.front):
        gains = FrontDraws(models, state)(ranked.prediction.take([0]))
        Outlook(state.memory).gain = max(float(gains[0]), 0)
    return ranked


def global_turn(state: State, models: ObjectiveModels, search: Any, actions: set[str]) -> Found:
    """A search of the whole space.

    Where the front can be listed the candidates are ranked by the probability of being on it,
    unless the turn is for hypervolume. The outlook is left in the memory.
    """
    outlook, inflates, far = Outlook(state.memory), "inflate" in actions, "far reference" in actions
    if "widen by recent errors" in actions:
        models.error_ratio = error_ratio(state, models)
    by_gain = "hypervolume" in actions or not len(models.front)
    search = search or _usual_search(state, int(by_gain))
    acquisition = SampledHypervolumeImprovement(inflation=INFLATION if inflates else 1, far=far)
    criterion = Criterion(acquisition, models, state)
    pool = candidates_of(search, criterion, state)
    draws = FrontDraws(models, state, far=far) if inflates else criterion.score
    if not len(pool):
        return Found(pool, _repeat(state, models, draws, -np.inf))
    ranked, gain, sure = pool.best_first(), float(pool.score.max()), 0
    outlook.carried = ranked.codes[:CARRIED]
    if is_plain := draws.has_front and not inflates and not far:
        outlook.latest_gain = gain
    if (probability := _probabilities(state, draws, pool, search)) is not None:
        likeliest = pool.take(np.lexsort((-pool.score, -probability)))
        outlook.carried, outlook.gain = likeliest.codes[:_CARRIED_IF_LISTED], None
        outlook.is_poor = bool(probability.max() < _POOR_PROBABILITY)
        if not by_gain and not inflates:
            ranked, sure = likeliest, min(int((probability == 1).sum()), _MOST_SURE)
    elif is_plain:
        outlook.gain, outlook.is_poor = max(gain, 0), gain < LITTLE_GAIN
    return Found(ranked, _repeat(state, models, draws, gain, "repeat" in actions), sure)


def _usual_search(state: State, rounds_if_discrete: int) -> LocalSearch:
    is_fine = is_continuous(state.task.space)
    return LocalSearch() if is_fine else LocalSearch(rounds=rounds_if_discrete)


def _probabilities(
    state: State, draws: FrontDraws, pool: Candidates, search: Any
) -> np.ndarray | None:
    """Of being on the front, if that can be listed. Notes the completeness."""
    if state.task.space.size == math.inf or not draws.has_front or state.task.noisy:
        return None
    outlook, usual = Outlook(state.memory), draws.membership(pool.prediction)
    if getattr(search, "covers_front", False):  # a narrow pool would miss most of what is left
        inflated = draws.membership(pool.prediction, INFLATION, DRAWS // 4)
        outlook.completeness = usual.completeness
        lowest = min(inflated.shares.mean(), usual.shares.min())
        outlook.bounds = [float(lowest), float(usual.shares.max())]
    is_vast = is_continuous(state.task.space) and usual.missing >= _VAST_FRONT
    return None if is_vast else usual.probability


def _repeat(
    state: State, models: ObjectiveModels, draws: FrontDraws, bar: float, is_due: bool = False
) -> np.ndarray:
    """Under noise, the design whose next run would move the front most, if that beats `bar`."""
    history, outlook = state.history, Outlook(state.memory)
    if not state.task.noisy or not draws.has_front:
        return history.codes[:0]
    codes = history.codes[models.rows][-LIST_ALL:]
    codes = codes[state.task.space.first_occurrences(codes)]
    known = models.predict(codes[state.task.allowed(codes)])
    gains = draws(known)
    if bar == -np.inf or (outlook.gain is not None and gains.max() > outlook.gain):
        outlook.gain = max(float(gains.max()), 0)
    return known.codes[[gains.argmax()]] if is_due or gains.max() > bar else history.codes[:0]
