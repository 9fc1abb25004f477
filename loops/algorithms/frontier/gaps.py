"""Trying what the search has neglected, whatever the models say.

A model that has seen only one piece of a front can be sure, and wrong, that there is no other.
So can one that has seen a value only in poor designs.
"""

import numpy as np

from loops.algorithms.frontier.memory import Outlook
from loops.core.neighbours import settle
from loops.core.state import State
from loops.parts.models.objectives import ObjectiveModels

_VARIES, _WIDE = 0.1, 0.3  # shares of a variable's range: along the front, and left unvisited
_MOST_BINS, _RARE = 8, 0.3  # a value is rare with under this part of an even share of the designs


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
    space = state.task.space
    tried = space.to_unit(state.history.codes[-Outlook(state.memory).turn :])
    edges = np.sort(np.vstack([np.zeros(len(space)), tried, np.ones(len(space))]), axis=0)
    counts = space.is_continuous & (np.ptp(space.to_unit(front), axis=0) > _VARIES)
    widths = np.where(counts, np.diff(edges, axis=0), 0)
    if widths.max() < _WIDE:
        return front[:0]
    row, column = np.unravel_index(widths.argmax(), widths.shape)
    return _moved(state, front, int(column), edges[row, column] + widths[row, column] / 2)


def _with_rare_value(state: State, front: np.ndarray) -> np.ndarray:
    """Designs of the front, with a discrete variable set to the value that was tried least.

    This is tabu search's diversification by frequency (Glover, 1990). Many levels count in bins.
    """
    space, rng, codes = state.task.space, state.rng, state.history.codes
    bins = np.where(space.is_choice, space.levels, np.minimum(space.levels, _MOST_BINS))
    cells, is_active = (space.to_unit(codes) * bins).astype(int), space.active(codes)
    rare = []
    for column in np.flatnonzero((bins > 1) & space.active(front).any(axis=0)).tolist():
        counts = np.bincount(cells[is_active[:, column], column], minlength=bins[column])
        for cell in np.flatnonzero(counts < _RARE * counts.mean()):
            rare.append((counts[cell] + rng.random(), column, (cell + rng.random()) / bins[column]))
    # A value may be rare because few designs can have it, so there are others to fall back on.
    moved = [_moved(state, front, column, place) for _, column, place in sorted(rare)[:_MOST_BINS]]
    return np.vstack([front[:0], *moved])


def _moved(state: State, front: np.ndarray, column: int, place: float) -> np.ndarray:
    """The front's designs in a random order, with a variable at this share of its range."""
    space, rng = state.task.space, state.rng
    starts = rng.permutation(front)
    moved = space.fill_absent(starts, rng).copy()
    moved[:, column] = value = space.from_unit(np.full((1, len(space)), place))[0, column]
    moved = space.snap(settle(space, starts, moved, rng))
    return moved[moved[:, column] == value]


GAPS = {"unvisited range": _in_unvisited_range, "rare value": _with_rare_value}
