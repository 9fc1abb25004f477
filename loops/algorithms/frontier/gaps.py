"""Trying a gap in the search of a continuous front, whatever the models say.

A model that has seen only one piece of a front can be sure, and wrong, that there is no other.
"""

import numpy as np
from scipy.spatial.distance import cdist

from loops.algorithms.frontier.memory import Outlook
from loops.core.encoding import features
from loops.core.neighbours import settle
from loops.core.state import State
from loops.parts.models.objectives import ObjectiveModels
from loops.parts.search.local import LIST_ALL

_TRIED = 150
_STILL_SHARE = 0.2  # of the gaps are sought in variables that are constant along the front
_VARIES, _WIDE = 0.1, 0.3  # shares of a variable's range: along the front, and left unvisited


def in_a_gap(state: State, models: ObjectiveModels, action: str) -> np.ndarray:
    """One design that is probably feasible, or none."""
    if not len(front := state.history.codes[models.front_rows]):
        return front
    gaps = models.predict(models.keep_open(GAPS[action](state, front))[:20])
    return gaps.codes[gaps.log_feasible > -1][:1]


def _in_unvisited_range(state: State, front: np.ndarray) -> np.ndarray:
    """Designs of the front, with a variable moved into the widest stretch that no turn has tried.

    Only variables that vary along the front count, and only wide stretches, so these soon run out.
    """
    space, rng = state.task.space, state.rng
    tried = space.to_unit(state.history.codes[-Outlook(state.memory).turn :])
    edges = np.sort(np.vstack([np.zeros(len(space)), tried, np.ones(len(space))]), axis=0)
    counts = space.is_continuous & (np.ptp(space.to_unit(front), axis=0) > _VARIES)
    widths = np.where(counts, np.diff(edges, axis=0), 0)
    if widths.max() < _WIDE:
        return front[:0]
    row, column = np.unravel_index(widths.argmax(), widths.shape)
    starts = rng.permutation(front)
    unit = np.full(starts.shape, edges[row, column] + widths[row, column] / 2)
    moved = space.fill_absent(starts, rng).copy()
    moved[:, column] = space.from_unit(unit)[:, column]
    return space.snap(settle(space, starts, moved, rng))


def _far_from_all(state: State, front: np.ndarray) -> np.ndarray:
    """Designs of the front with one variable drawn anew, the farthest from all others first.

    The variable is mostly one that varies along the front, whose missing pieces lie that way.
    """
    space, rng = state.task.space, state.rng
    spread = np.ptp(space.to_unit(front), axis=0) ** 2
    weights = (spread + _STILL_SHARE * (spread.sum() or 1) / len(space)) * space.is_free
    column = rng.choice(len(space), p=weights / weights.sum())
    starts = front[rng.integers(len(front), size=_TRIED)]
    moved = space.fill_absent(starts, rng).copy()
    moved[:, column] = space.from_unit(rng.random(moved.shape))[:, column]
    moved = space.snap(settle(space, starts, moved, rng))
    gaps = cdist(features(space, moved), features(space, state.history.codes[-LIST_ALL:]))
    return moved[np.argsort(-gaps.min(axis=1), kind="stable")]


GAPS = {"unvisited range": _in_unvisited_range, "gap": _far_from_all}
