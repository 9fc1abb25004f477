"""How good a result is, measured against the true front."""

import bisect
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments import metrics
from loops import Result
from problems import InputError, Problem, SimulationError
from problems.definition.pareto import non_dominated
from problems.errors import check_among, check_range, listing, strict_options

REFERENCE_POINT = 1.1
_DISTANCES: dict[str, Callable[..., float]] = {
    "IGD": metrics.igd,
    "IGD+": metrics.igd_plus,
    "epsilon": metrics.additive_epsilon,
}
METRICS = ("NE", "PS", "C", "nPD", "HV", *_DISTANCES, "spread", "convergence", "best", "regret")


def minimised(table: pd.DataFrame, problem: Problem) -> np.ndarray:
    """A table's objectives, with the maximised ones negated."""
    return table[problem.objective_names].to_numpy(dtype=float) * problem.signs


def feasible_objectives(result: Result) -> np.ndarray:
    """The minimised objectives of each row of the history. NaN where it is not feasible."""
    values = minimised(result.history, result.problem)
    values[result.history["status"] != "ok"] = np.nan  # a failed row may have partial outputs
    for constraint in result.problem.constraints:
        values[constraint.violation(result.history[constraint.name]) > 0] = np.nan
    return values


def trace(result: Result) -> np.ndarray:
    """`feasible_objectives` with a row for each unit of the budget, after the initial rows.

    With scenarios or a fidelity, a design stands where its last run was paid for.
    """
    values = feasible_objectives(result)
    if result.problem.contexts is None:
        return values
    spread = np.full((result.n_initial + math.ceil(result.cost), values.shape[1]), np.nan)
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))
    spent = np.ceil(result.spent.to_numpy()[rows]).astype(int)
    spread[np.where(spent > 0, result.n_initial + spent - 1, rows)] = values[rows]
    return spread


def front_of(values: np.ndarray) -> np.ndarray:
    """The distinct non-dominated rows of a trace."""
    values = values[np.isfinite(values).all(axis=1)]
    return values[non_dominated(values, distinct=True)]


def tabled_baseline(problem: Problem) -> np.ndarray | None:
    """The baseline's minimised objectives, if a table has them. No simulator is run for a score."""
    if problem.baseline and hasattr(problem.simulate, "fingerprint"):
        with contextlib.suppress(SimulationError):
            outputs = pd.DataFrame([problem.evaluate(problem.baseline)])
            return np.asarray(minimised(outputs, problem)[0])
    return None


def read_reference(given: Any, problem: Problem) -> np.ndarray:
    """The minimised points of a front that is given as a table, or as an array of objectives."""
    names = problem.objective_names
    if isinstance(given, pd.DataFrame):
        if missing := [name for name in names if name not in given]:
            raise InputError(f"The reference front has no column {listing(missing)}. Add it.")
        given = given[names]
    points = _numbers(given)
    points = points.reshape(-1, 1) if len(names) == 1 and points.ndim < 2 else points
    if points.shape[1:] != (len(names),) or not len(points) or not np.isfinite(points).all():
        raise InputError(
            f"A reference front is a table or an array with finite numbers for {listing(names)} "
            f"in each row, got {given!r:.200}."
        )
    return points * problem.signs


def read_reference_point(given: Any, problem: Problem) -> float | np.ndarray:
    """A multiple of the front's range as it is, or a value for each objective, minimised."""
    if not isinstance(given, list | tuple | np.ndarray):
        check_range("reference_point", given, 1)
        return float(given)
    point = _numbers(given)
    if point.shape != problem.signs.shape or not np.isfinite(point).all():
        raise InputError(
            f"reference_point needs a finite number for each of {listing(problem.objective_names)}"
            f", got {given!r:.200}."
        )
    return point * problem.signs


def _numbers(given: Any) -> np.ndarray:
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


@dataclass
class Yardstick:
    """A reference front, and how fronts are measured against it.

    Attributes
    ----------
    is_countable : whether a run can hit its very points.
    reference_point : of the hypervolume, where the reference front runs from 0 to 1.
    is_scaled : whether IGD, IGD+ and epsilon are on that scale too, or in the objectives' units.
    sign : -1 if the first objective is maximised.
    """

    reference: np.ndarray
    size: float
    is_countable: bool
    baseline: np.ndarray | None = None
    reference_point: float | np.ndarray = REFERENCE_POINT
    is_scaled: bool = True
    sign: float = 1.0

    @classmethod
    def of(cls, problem: Problem, reference: np.ndarray | None = None) -> "Yardstick | None":
        """By default from the true front; None if that is unknown."""
        is_countable = problem.size < math.inf
        if reference is None:
            known = problem.true_front()
            if known is None:
                return None
            reference = minimised(known, problem)
            is_countable = is_countable and not known.attrs.get("is_sample")
        baseline, sign = tabled_baseline(problem), float(problem.signs[0])
        return cls(front_of(reference), problem.size, is_countable, baseline, sign=sign)

    def with_settings(self, point: float | np.ndarray, is_scaled: bool) -> "Yardstick":
        """With a `point` that `read_reference_point` gave."""
        if isinstance(point, np.ndarray) and len(self.reference):
            if not (self.reference < point).all(axis=1).any():
                raise InputError(
                    "No point of the reference front is better than reference_point in every "
                    "objective, so there is no hypervolume. Move it beyond the front."
                )
            point = metrics.scale(point, self.reference)
        return replace(self, reference_point=point, is_scaled=is_scaled)

    def defines(self, metric: str) -> bool:
        """Whether a score has a meaning on this problem."""
        if metric in ("PS", "C", "whole_front_at"):
            return self.is_countable
        if metric in ("best", "regret"):
            return bool(self.reference.shape[1] == 1)
        if metric == "nPD":
            return len(self.reference) > 1
        return metric != "NE" or self.size < 1e300

    def share_found(self, values: np.ndarray) -> float:
        """PS."""
        if not self.is_countable or not len(self.reference):
            return math.nan
        return 100 * float(metrics.found_among(self.reference, values).mean())

    def whole_front_at(self, values: np.ndarray) -> float:
        """How many rows of a trace it takes to have the whole reference front."""
        if self.share_found(values) != 100:
            return math.inf
        return bisect.bisect_left(
            range(len(values)), 100.0, key=lambda n: self.share_found(values[:n])
        )

    def hypervolume_share(self, front: np.ndarray) -> float:
        if not len(self.reference):
            return math.nan
        ours = metrics.hypervolume(metrics.scale(front, self.reference), self.reference_point)
        return ours / self._volume if self._volume else math.nan

    def measure(self, front: np.ndarray, simulations: int) -> dict[str, float]:
        scores = {metric: self.value(metric, front, simulations) for metric in METRICS}
        return scores | {"simulations": simulations}

    def value(self, metric: str, front: np.ndarray, simulations: int) -> float:
        """One of `METRICS`. NaN where it is undefined, as a distance from an empty front is."""
        reference = self.reference
        if not self.defines(metric):
            return math.nan
        if metric == "NE":
            return 100 * simulations / self.size
        if metric in ("PS", "HV"):
            return (self.share_found if metric == "PS" else self.hypervolume_share)(front)
        if not len(front) or not len(reference):
            return math.nan
        match metric:
            case "C":
                return 100 * float((~metrics.found_among(front, reference)).mean())
            case "nPD":
                return 100 * metrics.pure_diversity(self._relative(front)) / self._diversity
            case "best":
                return self.sign * float(front.min())
            case "regret":
                return float(front.min() - reference.min())
            case "convergence":
                return metrics.convergence(front, reference)
        if self.is_scaled or metric == "spread":
            front, reference = (metrics.scale(points, reference) for points in (front, reference))
        return (metrics.spread if metric == "spread" else _DISTANCES[metric])(front, reference)

    def _relative(self, points: np.ndarray) -> np.ndarray:
        if self.baseline is not None and self.baseline.all():
            return points / abs(self.baseline)
        return metrics.scale(points, self.reference)

    @cached_property
    def _volume(self) -> float:
        scaled = metrics.scale(self.reference, self.reference)
        return metrics.hypervolume(scaled, self.reference_point)

    @cached_property
    def _diversity(self) -> float:
        return metrics.pure_diversity(self._relative(self.reference))


@strict_options
def score(
    result: Result,
    problem: Problem | None = None,
    *,
    reference: Any = None,
    reference_point: Any = REFERENCE_POINT,
    scale: bool = True,
) -> dict[str, float]:
    """A result's quality against the problem's true front, or against a `reference` front.

    In percent, counting distinct objective vectors: `NE`, simulations over the size of the space;
    `PS`, the share of the true front found; `C`, the share of the reported front that is not on it;
    `nPD`, pure diversity over the true front's. The first three are NaN on a continuous space.

    With objectives scaled by the true front's range: `HV`, the share of its hypervolume up to 1.1;
    `IGD`, `IGD+`, `epsilon`, `spread` and `convergence`. Also `simulations`, and with one
    objective its `best` value and the `regret`, which is how far that is from the optimum.

    Parameters
    ----------
    result : a `Result`.
    problem : the one whose true front counts. By default the result's own.
    reference : a table of a front's objectives, to score against instead.
    reference_point : of the hypervolume: a multiple of the reference front's range, counted from
        its best values, or a list with a value for each objective.
    scale : False leaves IGD, IGD+ and epsilon in the objectives' own units.

    Returns
    -------
    A dict of the scores by name.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=20, seed=0)
    >>> round(score(result)["NE"], 1)  # 20 of 630 designs
    3.2
    """
    problem = problem or result.problem
    if problem.objective_names != result.problem.objective_names:
        raise InputError(
            f"The result has the objectives {result.problem.objective_names}, not "
            f"{problem.objective_names}."
        )
    check_among("scale", scale, (True, False))
    if result.fixed and reference is None:
        raise InputError(
            "This result has fixed variables, and the problem's true front is that of all their "
            "values. Give score a reference front."
        )
    points = None if reference is None else read_reference(reference, problem)
    yardstick = Yardstick.of(problem, points)
    if yardstick is None:
        raise InputError(
            "The true front of this problem is not known. Give score a reference front, "
            "or use compare, which pools the fronts of all its runs."
        )
    yardstick = yardstick.with_settings(read_reference_point(reference_point, problem), scale)
    return yardstick.measure(front_of(minimised(result.front, problem)), math.ceil(result.cost))
