"""A result's data as the pictures and the report both show it."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.scoring import Yardstick, feasible_objectives, front_of, trace
from experiments.decisions import knee
from experiments.decisions.designs import is_feasible, with_extras
from experiments.reporting.numbers import number_text
from experiments.reporting.scenarios import over_word
from loops import Result
from loops.study.result.tables import at_true_level
from problems import Constraint, Objective, Problem
from problems.tables.grid import loose, unitless
from surrogates.validation import nrmse

_STEPS = 80
_FEW_OPTIONS = 5

#: What a run can be, in the order in which the kinds are drawn.
KINDS = {
    "failed": "the simulation gave no full result",
    "suspect": "the simulator gave a marker, not a result",
    "incomplete": "it lacks a scenario's simulation, or an output",
    "cheap": "it is from a cheap level of fidelity, and no result",
    "outside": "the study's variables no longer allow this design",
    "infeasible": "its result breaks a limit",
    "dominated": "another design is at least as good in every objective",
    "single run": "one noisy result, before averaging",
    "result": "it was simulated, and breaks no limit",
    "front": "no other simulated design is at least as good in every objective and better in one",
}


def label(name: str, unit: str | None) -> str:
    """A name with its unit, unless it ends in that already."""
    has_it = not unit or name.endswith((f"[{unit}]", f"({unit})"))
    return name if has_it else f"{name} [{unit}]"


def reads_back(name: str, unit: str | None) -> bool:
    """Whether a table's reader finds the name under its `label`."""
    return unitless(label(name, unit)) == loose(name)


def with_errors(units: Mapping[str, str]) -> dict[str, str]:
    """The units, also for the columns of standard errors and deviations."""
    errors = {f"{name}_{end}": unit for name, unit in units.items() for end in ("se", "std")}
    return errors | dict(units)


def output_label(problem: Problem, name: str) -> str:
    return label(name, problem.units.get(name))


def taken_label(problem: Problem, name: str) -> str:
    """With how the output is taken over the scenarios, as in "bill [EUR], mean"."""
    return ", ".join(filter(None, [output_label(problem, name), over_word(problem, name)]))


def goal(objective: Objective) -> str:
    return f"{'higher' if objective.maximize else 'lower'} is better"


def constraints_on(problem: Problem, name: str | None) -> list[Constraint]:
    return [item for item in problem.constraints if item.name == name]


def limits_on(problem: Problem, name: str | None) -> list[float]:
    """Where an output's axis has a line."""
    ends = (end for item in constraints_on(problem, name) for end in item.limits)
    return [end for end in ends if np.isfinite(end)]


def option_labels(options: Sequence[Any], width: int = 18) -> list[str]:
    """Labels for an axis. A few long ones are wrapped. Many lose their middles, but stay distinct.

    >>> option_labels(["wood", "mineral wool, 120 mm"], 13)
    ['wood', 'mineral wool,\\n120 mm']
    """
    names, lines = list(map(str, options)), 2 if len(options) <= _FEW_OPTIONS else 1
    for most in itertools.count(width * lines):
        half = most // 2
        short = [x if len(x) <= most else f"{x[:half]}…{x[half + 1 - most :]}" for x in names]
        if len(set(short)) == len(set(names)):
            break
    return [textwrap.fill(name, width) for name in short] if lines > 1 else short


def kinds_of_rows(result: Result) -> dict[str, pd.DataFrame]:
    """The runs of each of the `KINDS` that has any.

    The front of a noisy problem holds estimates, so its single runs are listed as well. One whose
    own values break a limit is infeasible, even if its design's estimates keep it.
    """
    history = result.history
    kinds = history["status"].to_numpy(dtype=object, copy=True)
    is_ok = kinds == "ok"
    usual = "single run" if result.problem.noisy else "dominated"
    usual = usual if result.problem.objectives else "result"
    kinds[is_ok] = np.where(is_feasible(result.problem, history[is_ok]), usual, "infeasible")
    if not result.problem.noisy:
        kinds[history.index.isin(result.front.index)] = ""
    found = {kind: history[kinds == kind] for kind in KINDS}
    found["front"] = with_extras(result, result.front)
    return {kind: rows for kind, rows in found.items() if len(rows)}


def knee_row(result: Result) -> int | None:
    """The row to point out: the knee or, with one objective, the best design."""
    return int(str(knee(result).name)) if len(result.front) else None


def knee_word(result: Result) -> str:
    """Where one design is best in everything, nothing is traded."""
    distinct = result.front[result.problem.objective_names].drop_duplicates()
    return "knee" if len(distinct) > 1 else "best"


def marked_rows(result: Result) -> dict[str, Any]:
    """The rows of the knee and the baseline, by their words, as far as there are any."""
    rows = {} if (row := knee_row(result)) is None else {f"{knee_word(result)} design": row}
    return rows | ({} if result.baseline is None else {"baseline": result.baseline.name})


def true_curves(result: Result, name: str) -> pd.DataFrame:
    """A curve's rows without those of a cheap level."""
    return result.curves[name].loc[at_true_level(result.problem, result.history).index]


def baseline_curve(result: Result, name: str) -> np.ndarray | None:
    if result.baseline is None:
        return None
    values = result.curves[name].loc[result.baseline.name].to_numpy(float)
    return values if np.isfinite(values).all() else None


def baseline_place(result: Result, rows: pd.DataFrame) -> int | None:
    """Where the baseline stands among these rows of the history."""
    is_it = rows.index == (None if result.baseline is None else result.baseline.name)
    return int(is_it.argmax()) if is_it.any() else None


def predicted_name(result: Result, name: str) -> str:
    """What the predicted front calls `probability` or `simulated`, if the user took that name."""
    taken = (*result.problem.space.names, *result.problem.output_names)
    return predicted_name(result, f"{name}_") if name in taken else name


def unsimulated(result: Result, predicted: pd.DataFrame) -> pd.DataFrame:
    return predicted[~predicted[predicted_name(result, "simulated")].astype(bool)]


def error_text(pairs: pd.DataFrame) -> str:
    """How far one output's held-out predictions are off."""
    simulated, predicted = (
        pairs[side].to_numpy(dtype=float) for side in ("simulated", "predicted")
    )
    typical = float(f"{np.sqrt(np.mean((predicted - simulated) ** 2)):.2g}")
    return f"typical error {number_text(typical)}, NRMSE {nrmse(simulated, predicted):.1%}"


def convergence_curve(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """What was spent, and the hypervolume by then in percent of that of the final front.

    With one objective it is the best value by then.
    """
    values, problem = trace(result), result.problem
    if len(problem.objectives) == 1:
        best = np.fmin.accumulate(np.append(np.nan, values))[result.n_initial :]
        return np.arange(len(best)), problem.signs[0] * best
    yardstick = Yardstick(front_of(values), problem.size, is_countable=False)
    steps = np.unique(np.linspace(0, len(values) - result.n_initial, _STEPS).astype(int))
    shares = [yardstick.hypervolume_share(front_of(values[: result.n_initial + n])) for n in steps]
    return steps, 100 * np.array(shares)


def spent_label(result: Result) -> str:
    fidelity = result.problem.fidelity
    return (
        f"cost, in simulations with {fidelity.name}={fidelity.levels[-1]}"
        if fidelity
        else "simulations"
    )


def convergence_label(result: Result) -> str:
    names = result.problem.objective_names
    text = "hypervolume (% of the final front's)"
    text = f"best {taken_label(result.problem, names[0])}" if len(names) == 1 else text
    return f"{text}, of single runs" if result.problem.noisy else text


def convergence_baseline(result: Result) -> float | None:
    """Where the baseline alone stands on that curve."""
    problem, baseline = result.problem, result.baseline
    if baseline is None or not len(result.front):
        return None
    if len(problem.objectives) == 1:
        return float(baseline[problem.objective_names[0]])
    values = feasible_objectives(result)
    yardstick = Yardstick(front_of(values), problem.size, is_countable=False)
    return 100 * yardstick.hypervolume_share(front_of(values[[baseline.name]]))
