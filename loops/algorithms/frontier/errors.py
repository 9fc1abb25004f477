"""Prequential errors: what the models said of each proposal, against its result."""

import numpy as np

from loops.algorithms.frontier.memory import Outlook
from loops.core.state import State
from loops.parts.acquisition.sampled import front_scale
from loops.parts.criterion import Candidates
from loops.parts.models.objectives import ObjectiveModels
from surrogates.layer.calibration import error_scale

RECENT = 12  # enough for a scale, and few enough to follow the search into a new region
_BETTER_SHARE = 0.3  # of those errors, which judge the models: exploring errs by design
_RUGGED = 0.015  # error, as a share of the front's range, past which the outputs count as rugged
_RUGGED_IF_FINITE = 0.04  # designs lie further apart, so rougher models still tell them apart


def record(state: State, models: ObjectiveModels, codes: np.ndarray, ranked: Candidates) -> None:
    """Keep what is predicted for these proposals, which are mostly the first of `ranked`."""
    outlook, first = Outlook(state.memory), ranked.prediction.take(slice(len(codes)))
    said = first if np.array_equal(first.codes, codes) else models.predict(codes)
    low, median, high = models.values(said, np.array([-1.0, 0, 1])[:, None, None])
    earlier = [] if outlook.noted is None else [outlook.noted]
    noted = np.hstack([codes, median, (high - low) / 2])
    outlook.noted = np.vstack([*earlier, noted])[-4 * RECENT :]


def error_ratio(state: State, models: ObjectiveModels) -> np.ndarray:
    """(objectives,) the rms ratio of recent errors to predicted ones, and at least 1."""
    errors, std = _recent(state, models)
    scores = errors / np.where(std > 0, std, np.inf)
    return np.array([max(error_scale(column, prior=2), 1) for column in scores.T])


def is_rugged(state: State, models: ObjectiveModels) -> bool:
    """Whether even the better recent predictions erred by much, beside the front's range.

    So it is too while a run that the models leave out as an outlier stands on the front.
    """
    if not state.task.noisy and not np.isin(state.history.front_rows(), models.rows).all():
        return True
    errors, _ = _recent(state, models)
    if len(errors) < RECENT or not len(models.front):
        return False
    limit = _RUGGED if state.task.space.size == np.inf else _RUGGED_IF_FINITE
    return bool((np.quantile(errors, _BETTER_SHARE, axis=0) > limit * front_scale(models)[1]).any())


def _recent(state: State, models: ObjectiveModels) -> tuple[np.ndarray, np.ndarray]:
    """(proposals, objectives) absolute errors, and the deviations that were predicted."""
    width, noted = len(state.task.space), Outlook(state.memory).noted
    if noted is None:
        return models.seen[:0], models.seen[:0]
    rows = state.history.rows_of(noted[:, :width])
    done = np.flatnonzero(np.isin(rows, models.rows))[-RECENT:]
    median, std = np.hsplit(noted[done, width:], 2)
    return abs(state.history.objectives[rows[done]] - median), std
