"""In which cases and at which levels each design has been run."""

import numpy as np

from loops.core.state import State

# Beside one complete design, the incomplete ones may cost so many designs, and be so many. A small
# budget then ends with a design that the models chose.
_LEAD, _MOST_AHEAD = 2.0, 12
# Times that for each further one, since a design that is completed early is often beaten. Not with
# a fidelity: only true runs can show that a cheap level misleads.
_LATER = 3


class Coverage:
    """The designs that have any run, with those of the batch being chosen.

    Attributes
    ----------
    codes : (designs, variables).
    is_tried : (designs, cases, levels) whether that run was proposed.
    rows : (designs, cases) the row in `state.runs` of a result at the true level, or -1.
    is_lost : (designs,) whether it can never be complete: it failed, or is no longer allowed.
    """

    def __init__(self, state: State) -> None:
        contexts, runs = state.task.contexts, state.runs
        assert contexts is not None and runs is not None
        self._contexts, self._space = contexts, state.task.space
        self._shape = contexts.n_cases, contexts.n_levels
        designs = contexts.split(runs.codes[~runs.outside])[0]
        self.codes = designs[self._space.first_occurrences(designs)]
        self._places = {key: place for place, key in enumerate(self._space.keys(self.codes))}
        cases, levels = np.indices(self._shape).reshape(2, -1)
        count = len(self.codes)
        every = contexts.join(
            self.codes.repeat(len(cases), axis=0), np.tile(cases, count), np.tile(levels, count)
        )
        rows = runs.rows_of(every).reshape(count, *self._shape)
        self.is_tried, rows = rows >= 0, rows[..., -1]
        self.rows = np.where(np.append(runs.ok, False)[rows], rows, -1)
        is_alive = np.append(runs.ok | runs.pending, True)[rows]
        self.is_lost = ~is_alive.all(axis=1) | ~state.task.allowed(self.codes)

    def places(self, codes: np.ndarray) -> np.ndarray:
        """Of designs among `codes`, or -1 for one with no run."""
        return np.array([self._places.get(k, -1) for k in self._space.keys(codes)], dtype=np.intp)

    def tried(self, design: np.ndarray) -> np.ndarray:
        """(cases, levels) for one design (1, variables)."""
        (place,) = self.places(design)
        return np.zeros(self._shape, dtype=bool) if place < 0 else self.is_tried[place].copy()

    @property
    def missing(self) -> np.ndarray:
        """(designs,) the true runs that have yet to be proposed."""
        return np.asarray((~self.is_tried[..., -1]).sum(axis=1))

    @property
    def is_unfinished(self) -> np.ndarray:
        return np.asarray((self.missing > 0) & ~self.is_lost)

    @property
    def is_far_ahead(self) -> bool:
        """Whether the incomplete designs have cost so much that another should be completed."""
        tried = self.is_tried[self.is_unfinished]
        cost = (tried * self._contexts.costs).sum() / self._contexts.n_cases
        later = 1 if self._contexts.n_levels > 1 else _LATER
        leads = 1 + later * (((self.missing == 0) & ~self.is_lost).sum() - 1)
        return bool(cost >= _LEAD * leads or len(tried) >= _MOST_AHEAD * leads)

    def add(self, runs: np.ndarray) -> None:
        """Count these runs as proposed."""
        designs, cases, levels = self._contexts.split(runs)
        for design, key in zip(designs, self._space.keys(designs), strict=True):
            if self._places.setdefault(key, len(self.codes)) == len(self.codes):
                self.codes, self.is_lost = (
                    np.vstack([self.codes, design]),
                    np.append(self.is_lost, False),
                )
                self.is_tried = np.pad(self.is_tried, [(0, 1), (0, 0), (0, 0)])
                self.rows = np.pad(self.rows, [(0, 1), (0, 0)], constant_values=-1)
        self.is_tried[self.places(designs), cases, levels] = True
