"""Each measure's share of a design's saving, as Shapley values of the models' predictions."""

import math
import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import comb

from experiments.analysis.insight import uninformative
from experiments.decisions.designs import check_result, simulated_designs
from experiments.decisions.limits import binding_limits
from experiments.decisions.ranking import knee
from loops import Result
from loops.study.result.handover import row_number
from problems import InputError, Problem
from problems.definition.space import Space

_MOST_EXACT = 11  # measures, for 2**11 predictions
_ORDERS = 100  # random ones beyond that, each also taken in reverse


class Explanation(NamedTuple):
    """Why a design is as good as it is, and no better.

    Attributes
    ----------
    row : the design's row in the history.
    measures : a row for each change from the baseline. `NAME_saving_predicted` is its share of the
        predicted saving in an objective, and `NAME_share_percent` the same in percent. Both are
        NaN if the objective's model is no better than the mean. Empty without a baseline.
        A constraint whose formula uses the baseline has `NAME_change_predicted` likewise.
    limits : the limits that bind: `constraint`, `value`, `limit`, `excess_percent` (negative, as
        the design keeps them) and `rules_out`, the row of a better design that breaks only this
        limit, or -1.
    """

    row: int
    measures: pd.DataFrame
    limits: pd.DataFrame


def explain(result: Result, row: int | None = None) -> Explanation:
    """Why this design? Each measure's share of its saving, and the limits that bind.

    A measure is a variable that differs from the baseline, with the variables that it switches on
    or off, or that an equality ties to it. Its share is its Shapley value: what it saves, averaged
    over all orders of taking the measures. The designs in between were not simulated, so the shares
    are predictions. They add up to the predicted saving.

    Parameters
    ----------
    result, row : a `Result`, and a row of its history. By default that of the knee.

    Returns
    -------
    An `Explanation`, with `row`, `measures` and `limits`.

    >>> from loops import optimize
    >>> from problems import Integer, Objective, Problem
    >>> heat = Objective("heat", formula=lambda d: 100 - 30 * d["wall"] - 10 * d["roof"])
    >>> variables = [Integer("wall", 0, 1), Integer("roof", 0, 1)]
    >>> problem = Problem(variables, [heat], baseline={"wall": 0, "roof": 0})
    >>> explain(optimize(problem, loop="random", budget=4)).measures["heat_share_percent"].to_dict()
    {'wall: 0 to 1': 75.0, 'roof: 0 to 1': 25.0}
    """
    check_result(result)
    row = int(str(knee(result).name)) if row is None else row_number(row)
    if not isinstance(row, numbers.Integral) or row not in simulated_designs(result).index:
        raise InputError(
            f"Row {row!r:.100} is not the first run of a design that has a result. Give a row of "
            "the front, or one of the history whose status is ok."
        )
    number = int(row)
    return Explanation(number, _measures(result, number), binding_limits(result, number))


def explained_outputs(problem: Problem) -> dict[str, tuple[str, float]]:
    """For each, what its shares are called, and the sign that makes them of its fall."""
    signs = zip(problem.objective_names, problem.signs.tolist(), strict=True)
    found = {name: ("saving", sign) for name, sign in signs}
    for item in problem.constraints:
        if item.name in problem.compared:
            found.setdefault(item.name, ("change", -1.0))
    return found


def _measures(result: Result, row: int) -> pd.DataFrame:
    problem, space = result.problem, result.problem.space
    if problem.baseline is None:
        return pd.DataFrame()
    start = space.encode(problem.baseline | result.fixed)
    end = space.encode(result.history.astype(object).loc[row, list(space.names)].to_dict())
    groups, outputs = _groups(space, start, end), explained_outputs(problem)
    signs = np.array([sign for _, sign in outputs.values()])
    if not len(groups):
        return pd.DataFrame()

    def saving(taken: np.ndarray) -> np.ndarray:
        codes = space.canonical(np.where(taken @ groups, end, start))
        predicted = result.predictor.at(codes)[list(outputs)]
        return np.asarray(-signs * predicted.to_numpy(dtype=float))

    shares = shapley_values(saving, len(groups), np.random.default_rng(result.seed))
    poor, columns = uninformative(result), {}
    for (name, (word, _)), share in zip(outputs.items(), shares.T, strict=True):
        share = share * math.nan if name in poor else share + 0.0
        columns[f"{name}_{word}_predicted"] = share
        columns[f"{name}_share_percent"] = 100 * share / (share.sum() or math.nan) + 0.0
    before, after = space.decode(np.array([start, end]))
    names = [
        "; ".join(_change(name, before[name], after[name]) for name in np.array(space.names)[group])
        for group in groups
    ]
    return pd.DataFrame(columns, pd.Index(names, name="measure"))


def _groups(space: Space, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(measures, variables) the variables that can only change together."""
    was, is_now = space.active(np.array([start, end]))
    differs = (was != is_now) | (was & (start != end))
    linked = np.outer(space.is_tied, space.is_tied)
    for child in np.flatnonzero(was != is_now):
        linked[child, [space.names.index(name) for name in space.variables[child].when]] = True
    _, labels = connected_components(linked & np.outer(differs, differs), directed=False)
    return np.asarray(labels == np.unique(labels[differs])[:, None])


def _change(name: str, before: object, after: object) -> str:
    texts = [
        "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
        for value in (before, after)
    ]
    return f"{name}: {texts[0]} to {texts[1]}"


def shapley_values(
    worth: Callable[[np.ndarray], np.ndarray], count: int, rng: np.random.Generator
) -> np.ndarray:
    """(players, outputs) for a function from masks (coalitions, players) to (coalitions, outputs).

    Exact for few players: the sum over coalitions S without i of
    (worth(S + i) - worth(S)) / (n * C(n - 1, |S|)). Else the mean over antithetic random orders.
    """
    players = np.arange(count)
    if count <= _MOST_EXACT:
        masks = (np.arange(2**count)[:, None] >> players & 1).astype(bool)
        values, shares = worth(masks), []
        for player in players:
            without = np.flatnonzero(~masks[:, player])
            weights = 1 / (count * comb(count - 1, masks[without].sum(axis=1)))
            shares.append(weights @ (values[without + 2**player] - values[without]))
        return np.array(shares)
    turns = rng.permuted(np.tile(players, (_ORDERS, 1)), axis=1)
    turns = np.vstack([turns, count - 1 - turns])  # (orders, players): when each one joins
    masks = turns[:, None, :] < np.arange(count + 1)[:, None]
    steps = np.diff(worth(masks.reshape(-1, count)).reshape(len(turns), count + 1, -1), axis=1)
    return np.asarray(np.take_along_axis(steps, turns[..., None], axis=1).mean(axis=0))
