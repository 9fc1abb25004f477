"""The front of a noisy problem, whose values are estimates."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from loops.core.history import History
from loops.core.state import State
from loops.core.threads import one_thread
from loops.study.storage.surrogate import rebuilt
from problems.definition.pareto import non_dominated
from problems.problem import Problem
from surrogates.layer.settings import Modelling

if TYPE_CHECKING:
    from loops.core.modelling import Models

_LEAST_DESIGNS = 12  # fewer tell a model too little of their neighbours


def estimated_front(
    problem: Problem,
    history: History,
    rows: np.ndarray,
    table: pd.DataFrame,
    surrogate: Any,
    modelling: Modelling | None,
) -> pd.DataFrame:
    """One row a design of the front: each output's mean, `NAME_se` and `runs`.

    `table` shows these `rows` of the history, and a design has the index of its first run there.
    The means are a model's, which pools each design's runs with its neighbours', so that a lucky
    draw is not taken at its word. With few designs they are plain means, and one that was run once
    gets the deviation pooled over the repeats of the others, if any.
    """
    is_ok = history.ok[rows] & ~history.outside[rows]
    designs = history.rows_of(history.codes[rows[is_ok]])
    noisy = [name for name in problem.simulated_names if name in table]
    repeats = table.loc[is_ok, noisy].astype(float).groupby(designs)
    runs, variance = repeats.size(), repeats.var()
    if len(runs) >= _LEAST_DESIGNS:
        state = State(history.task, history, np.random.default_rng(0), rebuilt(surrogate))
        state.modelling = modelling
        best, estimates = _by_models(state, noisy)
        chosen = history.rows_of(history.codes[best])
    else:
        pooled = variance.mul(runs - 1, axis=0).sum() / ((runs - 1).sum() or np.nan)
        error = variance.fillna(pooled).div(runs, axis=0) ** 0.5
        best = history.front_rows()
        chosen = history.rows_of(history.codes[best])
        estimates = {name: (repeats[name].mean()[chosen], error[name][chosen]) for name in noisy}
    front = table.iloc[np.searchsorted(rows, best)][[*problem.space.names, *problem.output_names]]
    for name, (mean, standard_error) in estimates.items():
        front[name] = np.asarray(mean)
        front[unused_name(f"{name}_se", front)] = np.asarray(standard_error)
    front[unused_name("runs", front)] = runs[chosen].to_numpy()
    return front


def basis_of_estimates(problem: Problem, table: pd.DataFrame) -> str:
    """In words, what `estimated_front` makes of this history."""
    designs = table.loc[table["status"] == "ok", list(problem.space.names)].map(repr)
    if len(designs.drop_duplicates()) >= _LEAST_DESIGNS:
        return "a model's estimates, which pool each design's runs with those of similar designs"
    return "estimates: means over each design's runs"


def _by_models(state: State, names: list[str]) -> tuple[np.ndarray, dict[str, Any]]:
    """The rows whose estimated means are feasible and not dominated, and those estimates."""
    history = state.history
    task, rows = history.task, np.flatnonzero(history.ok & ~history.outside)
    rows = rows[task.space.first_occurrences(history.codes[rows])]
    rows = rows[task.allowed(history.codes[rows])]
    with one_thread():
        models = state.models()
        said = {name: _estimate(state, models, name, rows) for name in names}
    values, is_kept = task.formula_objectives(history.codes[rows]), np.ones(len(rows), dtype=bool)
    for column in np.flatnonzero(~task.is_formula):
        values[:, column] = said[task.objective_names[column]][0]
    for constraint in task.constraints:
        is_kept &= (
            constraint.violation(task.sign_of(constraint.name) * said[constraint.name][0]) == 0
        )
    is_kept[is_kept] = non_dominated(values[is_kept])
    return rows[is_kept], {
        name: (task.sign_of(name) * mean[is_kept], error[is_kept])
        for name, (mean, error) in said.items()
    }


def _estimate(
    state: State, models: "Models", name: str, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An output's mean at these rows' designs, and its standard error."""
    history, model = state.history, models[name]
    mean, error = model.estimate(models.encode(history.codes[rows]))
    if model.noise:
        return mean, error
    # A surrogate that knows no noise may follow it, and be sure of a lucky draw. Held-out squared
    # errors exceed the residuals by twice the variance that its fit takes from the noise.
    # That is a lower bound on the squared standard error of one run.
    values = history.known(name)
    known = np.flatnonzero(np.isfinite(values) & ~models.is_outlier)
    residuals = values[known] - model.median(models.encode(history.codes[known]))
    nrmse = next(row["nrmse"] for row in state.model_log if row["output"] == name)
    nrmse = models.validated_nrmse(name) if np.isnan(nrmse) else nrmse
    optimism = max((nrmse * np.ptp(values[known])) ** 2 - np.mean(residuals**2), 0)
    designs = history.rows_of(history.codes)
    runs = np.bincount(designs[known], minlength=len(designs))[designs[rows]]
    return mean, np.maximum(error, np.sqrt(optimism / 2 / np.maximum(runs, 1)))


def unused_name(name: str, table: pd.DataFrame) -> str:
    return unused_name(f"{name}_", table) if name in table else name
