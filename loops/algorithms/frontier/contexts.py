"""The default loop with scenarios or fidelities: its turns choose designs, and this their runs."""

from typing import Any

import numpy as np

from loops.algorithms.frontier.errors import error_ratio, is_rugged, record
from loops.algorithms.frontier.memory import Outlook
from loops.core.state import State
from loops.parts.contexts.chooser import RunChooser
from loops.parts.contexts.coverage import Coverage
from loops.parts.contexts.models import ContextModels
from loops.parts.contexts.opening import first_runs
from loops.parts.criterion import Candidates
from loops.parts.initial import GivenDesigns
from loops.parts.search.names import as_codes

_LARGER_START = 2  # times the usual initial design, since each of its designs costs only one run


def propose_runs(loop: Any, state: State, n: int) -> np.ndarray:
    """The next runs of a `Frontier`. A table of initial designs is run in full."""
    parts, coverage, outlook = loop.parts(), Coverage(state), Outlook(state.memory)
    wanted = (n - 1) * coverage.rows.shape[1] + 1  # n counts designs, rounded up from runs
    size = loop.initial_size or _LARGER_START * loop._usual_initial_size(state.task)
    if isinstance(parts.initial, GivenDesigns):
        if len(given := state.keep_fresh(parts.initial.codes(state.task))):
            return given
        size *= coverage.is_tried.shape[2] > 1  # the cheap levels still need runs of their own

    def initial(count: int) -> np.ndarray:
        found = as_codes("An initial design", parts.initial(state, count), state)
        return state.top_up(found, count)

    if (
        len(first := first_runs(state, coverage, initial, size, wanted))
        or not state.history.ok.any()
    ):
        return first
    loop._note_progress(state)
    models, outlooks = ContextModels(state, loop._modelling(state.task), coverage), []
    outlook.is_rugged = is_rugged(state, models)
    models.error_ratio = error_ratio(state, models)

    def note(design: np.ndarray) -> None:
        record(state, models, design, Candidates(models.predict(design), *np.zeros((2, 1))))

    def turn() -> np.ndarray:
        noted = outlook.noted
        picked: np.ndarray = loop._turn(state, parts, models, 1)
        outlook.noted = noted  # the design may never get a true run
        # Later turns count the earlier picks as found, so the first has the true outlook.
        outlooks.append((outlook.completeness, outlook.bounds, outlook.gain))
        outlook.completeness, outlook.bounds, outlook.gain = outlooks[0]
        outlook.settled = outlook.settled + 1 if loop._is_settled(state) else 0
        return picked

    return RunChooser(state, models, turn, note).batch(wanted)
