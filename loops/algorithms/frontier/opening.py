"""The first designs of a study that has a guide."""

import numpy as np
from scipy.spatial.distance import cdist

from loops.algorithms.frontier.errors import error_ratio, record
from loops.algorithms.frontier.schedule import INFLATION
from loops.core.guide.emulation import GuideModel
from loops.core.state import State
from loops.parts.acquisition.geometry import HypervolumeGain
from loops.parts.acquisition.sampled import SampledHypervolumeImprovement
from loops.parts.criterion import Criterion
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.search.local import LocalSearch, climb, gather
from surrogates.layer.cokriging.trend import best_trend
from surrogates.layer.settings import MINIMISING

_ON_ITS_FRONT, _FIRST = 2, 4  # designs. The others spread out, which puts the guide to the test
_MOST_OFFERED = 200  # designs of its front, as candidates
_LEAST_BY_GAIN = 24  # results, up to which a guide that is borne out leads the search
_INFLATE_EVERY = 3
_TRIED = 12  # designs, of which the farthest from all others is taken


def guided_opening(state: State, guide: GuideModel, n: int, size: int) -> np.ndarray:
    """The next designs, or none once the usual search takes over.

    A few lie along the guide's front. If the results bear the guide out, the models then seek
    hypervolume at once. If not, the first sample is filled up to its usual `size`.
    """
    history = state.history
    if len(history) >= max(2 * size, _LEAST_BY_GAIN):
        return history.codes[:0]
    if history.ok.sum() >= min(_FIRST, size) and _is_borne_out(state, guide):
        return _by_gain(state, guide, n)
    if len(history) >= size:
        return history.codes[:0]
    chosen, wanted = history.codes[:0], max(n, min(_FIRST, size) - len(history))
    along = _along_front(state, guide, max(_ON_ITS_FRONT, size // 2))
    due, along = _ON_ITS_FRONT - (~state.fresh(along)).sum(), state.keep_fresh(along)
    for row in range(len(history), len(history) + wanted):
        # A batch that cannot wait for results hedges: every third design is on the front.
        is_blind = history.ok.sum() < _FIRST <= row
        if len(along) and (len(chosen) < due or (is_blind and row % 3 == 0)):
            design, along = along[:1], along[1:]
        else:
            design = _farthest(state, chosen)
        chosen = np.vstack([chosen, design])
    return chosen


def _is_borne_out(state: State, guide: GuideModel) -> bool:
    """Whether the guide foretells every simulated output so far."""
    rows = np.flatnonzero(state.history.ok)
    said = guide.scaled(state.history.codes[rows])
    trends = [
        best_trend(guide.relative(name), said, state.history.known(name)[rows], ("none", "log"))[1]
        for name in state.task.simulated_names
    ]
    return all(trend.is_related for trend in trends)


def _along_front(state: State, guide: GuideModel, n: int) -> np.ndarray:
    """Up to n designs of the guide's front, each adding the most hypervolume to those before."""
    codes, values = guide.front
    if not len(codes):
        return codes
    span = np.ptp(values, axis=0)
    points = ((values - values.min(axis=0)) / np.where(span > 0, span, 1))[:, span > 0]
    if points.shape[1] < 2:
        return codes[:1]
    reference = np.full(points.shape[1], 1.1)
    chosen = [int((reference - points).prod(axis=1).argmax())]
    while len(chosen) < n:
        gains = HypervolumeGain(points[chosen], reference, np.random.default_rng(0))(points)
        if gains.max() <= 0:
            break
        chosen.append(int(gains.argmax()))
    return codes[chosen]


def _farthest(state: State, chosen: np.ndarray) -> np.ndarray:
    tried, features = state.latin_hypercube(_TRIED), state.task.space.features
    others = np.vstack([state.history.codes, chosen])
    if not len(tried) or not len(others):
        return tried[:1]
    return tried[[cdist(features(tried), features(others)).min(axis=1).argmax()]]


def _by_gain(state: State, guide: GuideModel, n: int) -> np.ndarray:
    models, chosen = (
        ObjectiveModels(state, state.models(modelling=MINIMISING)),
        state.history.codes[:0],
    )
    models.error_ratio = error_ratio(state, models)
    for _ in range(n):
        offered = state.rng.permutation(guide.front[0])[:_MOST_OFFERED]
        if not len(codes := gather(models, state, offered)):
            break
        # The far reference point and the inflation find pieces of the front that the guide lacks.
        inflation = 1 if (len(state.history) + len(chosen)) % _INFLATE_EVERY else INFLATION
        acquisition = SampledHypervolumeImprovement(inflation=inflation, far=True)
        criterion = Criterion(acquisition, models, state)
        best = climb(criterion, state, criterion.evaluate(codes), LocalSearch.rounds).best_first()
        record(state, models, best.codes[:1], best)
        models.believe(best.codes[:1])
        chosen = np.vstack([chosen, best.codes[:1]])
    return chosen
