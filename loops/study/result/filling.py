"""Estimates for the designs that were only begun, or only run at a cheap level.

The default loop completes hardly any design off the front. Models of the complete designs alone
cannot tell apart the variables that rise together along it, and do not know that they cannot.
"""

from typing import Any

import numpy as np
import pandas as pd

from loops.core.history import History
from loops.core.state import State
from loops.core.task import Task
from loops.core.threads import one_thread
from loops.parts.contexts.runs import RunModels
from loops.study.result.predicted import history_of
from loops.study.result.tables import ESTIMATED, at_true_level
from problems.contexts.layout import Contexts
from problems.problem import Problem
from surrogates.layer.settings import MINIMISING, Modelling

_SURE = 0.1  # an estimate's deviation, in those of the output over the designs


def with_estimates(
    problem: Problem,
    history: pd.DataFrame,
    runs: pd.DataFrame,
    surrogate: Any,
    seed: int,
    modelling: Modelling | None,
) -> pd.DataFrame:
    """The history for models to learn from, never to be shown.

    A design without a whole result gets the outputs that its own runs and the models of all runs
    leave little doubt of. Its row is then `ESTIMATED`, and of the true level.
    """
    contexts, space, status = problem.contexts, problem.space, history["status"]
    if contexts is None or not (status == "ok").any():
        return history
    codes = np.array(list(map(space.encode_earlier, history[list(space.names)].to_dict("records"))))
    keys = pd.Series(list(map(tuple, codes.tolist())), history.index)
    is_begun = status.isin(["incomplete", "cheap"]) & np.isfinite(codes).all(axis=1)
    true = at_true_level(problem, history).index
    is_begun &= ~keys.isin(set(keys[true.difference(history.index[is_begun])]))
    rows = [*history.index[is_begun].intersection(true), *history.index[is_begun].difference(true)]
    if not (rows := keys[rows].drop_duplicates().index.tolist()):
        return history
    task, own = Task(problem), codes[history.index.get_indexer(pd.Index(rows))]
    state = State(task, History(task), np.random.default_rng(seed), surrogate)
    state.runs = history_of(Task(problem.per_run), problem.per_run.output_names, runs)
    state.modelling, fidelity, filled = modelling, problem.fidelity, history.copy()
    levels = np.zeros(len(rows))
    if fidelity:
        levels = np.array(list(map(fidelity.variable.code_of, history.loc[rows, fidelity.name])))
        filled.loc[rows, fidelity.name] = fidelity.levels[-1]
    with one_thread():
        models = RunModels(state, MINIMISING)
        for name in problem.simulated_names:
            low, middle, high = _estimates(contexts, models, task, name, own, levels)
            spread = pd.Series([*middle, *history.loc[status == "ok", name]], dtype=float).std()
            filled[name] = filled[name].astype(float)
            filled.loc[rows, name] = np.where(abs(high - low) / 2 <= _SURE * spread, middle, np.nan)
    filled["status"] = status.astype(object).mask(history.index.isin(rows), ESTIMATED)
    return filled


def _estimates(
    contexts: Contexts,
    models: RunModels,
    task: Task,
    name: str,
    codes: np.ndarray,
    levels: np.ndarray,
) -> np.ndarray:
    """(3, designs) with every run one deviation low, as expected, and one deviation high.

    They are NaN for a design whose level the models do not trust: its run then says nothing.
    """
    X, source, cases = models.encode(contexts.expand(codes)), contexts.sources[name], {}
    sign, is_used = task.sign_of(source), np.ones(len(codes), dtype=bool)
    for own in contexts.run_names(name):
        ladder = models.ladder(own, source, sign)
        mean, deviation = ladder.posterior.predict(X)
        values = ladder.posterior.transform.inverse(mean + np.outer([-1, 0, 1], deviation))
        cases[own] = sign * values.reshape(3, len(codes), -1)
        is_used &= np.isin(levels, ladder.levels)
    return np.where(is_used, contexts.combine(name, cases), np.nan)
