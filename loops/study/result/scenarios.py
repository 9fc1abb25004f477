"""A result's designs, scenario by scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from loops.study.result.estimates import unused_name
from problems.problem import Problem


def scenario_table(
    problem: Problem, runs: pd.DataFrame, designs: Mapping[Any, np.ndarray], baseline: Any
) -> pd.DataFrame:
    """See `Result.by_scenario`. A design, and the baseline, is (repeats, cases) rows of `runs`."""
    scenarios, contexts = problem.scenarios, problem.contexts
    assert scenarios and contexts
    groups = [*designs.values(), *([] if baseline is None else [baseline])]
    values = {}
    for name in dict.fromkeys(contexts.sources.values()):
        given = {
            own: _means(runs, own, groups, contexts.n_cases) for own in contexts.run_names(name)
        }
        values[name] = contexts.by_scenario(name, given)
    count, rows = len(designs), np.tile(np.arange(len(scenarios)), len(designs))
    table = scenarios.table.iloc[rows].reset_index(drop=True)
    table = table.assign(**{name: own[:count].ravel() for name, own in values.items()})
    first = {
        "design": np.repeat(np.array(list(designs), dtype=int), len(scenarios)),
        "scenario": np.array(scenarios.names, dtype=object)[rows],
        "weight": scenarios.weights[rows],
    }
    table = table.rename(columns={name: unused_name(name, table) for name in first})
    table = pd.concat([pd.DataFrame(first), table], axis=1)
    for item, sign in zip(problem.objectives, problem.signs, strict=True):
        if baseline is not None:
            saved = sign * (values[item.name][-1] - values[item.name][:count]) + 0.0
            table[unused_name(f"{item.name}_saving", table)] = saved.ravel()
    broken: list[list[str]] = [[] for _ in rows]
    for limit in problem.constraints:
        own = values[contexts.sources[limit.name]][:count].ravel()
        for row in np.flatnonzero(np.isfinite(own) & (limit.violation(own) > 0)):
            broken[row].append(contexts.sources[limit.name])
    table[unused_name("broken", table)] = pd.Series(map(", ".join, broken), dtype=object)
    return table


def _means(runs: pd.DataFrame, name: str, groups: list[np.ndarray], n_cases: int) -> np.ndarray:
    """(designs, cases) an output's mean over the repeats. NaN where there is no result."""
    column = pd.to_numeric(runs[name], errors="coerce").where(runs["status"] != "suspect")
    values = np.append(column.to_numpy(dtype=float), np.nan)  # the last serves the row -1
    return np.array([values[rows].mean(axis=0) for rows in groups]).reshape(-1, n_cases)
