"""What the terminal and the report say of scenarios and fidelities."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.reporting.numbers import column_texts
from loops import Result
from problems import Constraint, Problem

_MOST_NAMED = 3
_WORDS = {"max": "highest", "min": "lowest"}


def varying(problem: Problem) -> list[str]:
    """The outputs that may differ between scenarios."""
    if not (problem.scenarios and (contexts := problem.contexts)):
        return []
    columns, readers = problem.scenarios.columns, contexts.readers
    return [
        name
        for name, source in contexts.sources.items()
        if any(column in columns for column in readers.by_output.get(source, ()))
        or (contexts.n_cases > 1 and source not in readers.exact)
    ]


def over_word(problem: Problem, name: str) -> str:
    """How an output is taken over the scenarios, as in a heading. Empty if it does not vary."""
    if name not in varying(problem) or problem.contexts is None:
        return ""
    rule = problem.contexts.rules[name]
    return (
        "mean"
        if rule == "mean"
        else "worst"
        if isinstance(rule, str | tuple)
        else f"P{100 * rule:g}"
    )


def over_note(problem: Problem) -> str:
    """What each column means, in a sentence. Empty without scenarios."""
    if not (problem.scenarios and problem.contexts):
        return ""
    is_weighted = bool(np.ptp(problem.scenarios.weights))
    groups: dict[str, list[str]] = {}
    for name in varying(problem):
        groups.setdefault(_meaning(problem.contexts.rules[name], is_weighted), []).append(name)
    if problem.curves:
        groups.setdefault(_meaning("mean", is_weighted), []).extend(problem.curves)
    parts = [
        f"{' and '.join(names) if len(names) < 3 else ', '.join(names)} "
        f"{'is' if len(names) == 1 else 'are each'} {meaning}"
        for meaning, names in groups.items()
    ]
    return f"Over the {len(problem.scenarios):,} scenarios, {'; '.join(parts)}." * bool(parts)


def _meaning(rule: Any, is_weighted: bool) -> str:
    if isinstance(rule, tuple):
        return "the worst value, which keeps its two limits least"
    if rule == "mean":
        return f"the {'weighted ' * is_weighted}mean"
    if isinstance(rule, str):
        return f"the worst value, which is the {_WORDS[rule]}"
    among = "the scenarios' weight" if is_weighted else "them"
    return f"P{100 * rule:g}, the value that is not exceeded in {100 * rule:g}% of {among}"


def without_results(result: Result) -> list[str]:
    """Sentences on the designs that were begun or only tried cheaply."""
    problem, found = result.problem, []
    counts = result.history["status"].value_counts()
    if problem.scenarios and (count := counts.get("incomplete", 0)):
        found.append(
            f"{count:,} design{' was' if count == 1 else 's were'} simulated in only some "
            "scenarios. Such a design is marked incomplete, and is never on the front."
        )
    if problem.fidelity and (count := counts.get("cheap", 0)):
        name, true = problem.fidelity.name, problem.fidelity.levels[-1]
        found.append(
            f"{count:,} row{' is' if count == 1 else 's are'} from a cheaper level than "
            f"{name}={true}. Such a row is marked cheap, and only informs the models."
        )
    return found


def outputs_by_scenario(problem: Problem) -> list[str]:
    """The columns of `by_scenario` that vary. A limit on an objective has none of its own."""
    sources = problem.contexts.sources if problem.contexts else {}
    return list(dict.fromkeys(sources[name] for name in varying(problem)))


def limits_behind(problem: Problem, name: str) -> list[Constraint]:
    """The constraints on a column of `by_scenario`."""
    sources = problem.contexts.sources if problem.contexts else {}
    return [item for item in problem.constraints if sources.get(item.name) == name]


def baseline_in(result: Result) -> pd.DataFrame | None:
    """The baseline in each scenario."""
    return None if result.baseline is None else result.by_scenario(result.baseline.name)


def changes(own: pd.DataFrame, baseline: pd.DataFrame, name: str) -> np.ndarray:
    """The percent by which designs in `by_scenario` exceed the baseline in the same scenario."""
    before = np.tile(baseline[name].to_numpy(float), len(own) // len(baseline))
    return np.asarray(
        100 * (own[name].to_numpy(float) - before) / np.where(before, abs(before), np.nan)
    )


def scenario_texts(result: Result, rows: list[int]) -> dict[int, pd.DataFrame]:
    """For each row, a table to read: each scenario's outputs, changes and broken limits."""
    problem, table, baseline = result.problem, result.by_scenario(rows), baseline_in(result)
    assert problem.scenarios is not None
    names, count = outputs_by_scenario(problem), len(problem.scenarios)
    columns = [("scenario", list(problem.scenarios.names) * len(rows))]
    if np.ptp(weights := problem.scenarios.weights):
        columns.append(("weight", [f"{100 * x:.3g}%" for x in weights] * len(rows)))
    for name in names:
        unit = f" [{problem.units[name]}]" if problem.units.get(name) else ""
        columns.append((name + unit, column_texts(table[name].to_numpy(float))))
        if baseline is not None and name in problem.objective_names and baseline[name].any():
            texts = [f"{x:+,.1f}%" if abs(x) > 0 else "" for x in changes(table, baseline, name)]
            columns.append(("against baseline", texts))
    is_lacking = table[names].isna().any(axis=1)
    if problem.constraints or is_lacking.any():
        said = table.iloc[:, -1].where(table.iloc[:, -1] != "", "none")
        columns.append(
            ("limits broken", said.mask(is_lacking & (said == "none"), "no result").tolist())
        )
    cells = pd.DataFrame(
        list(zip(*(x for _, x in columns), strict=True)), columns=[x for x, _ in columns]
    )
    return {row: cells.iloc[at * count : (at + 1) * count] for at, row in enumerate(rows)}


def saving_ranges(result: Result, row: int) -> str:
    """A design's least and greatest gain over the baseline in the same scenario, in a sentence."""
    problem = result.problem
    if problem.scenarios is None or (baseline := baseline_in(result)) is None:
        return ""
    own, parts = result.by_scenario(row), []
    for name, sign in zip(problem.objective_names, problem.signs, strict=True):
        gains = -sign * changes(own, baseline, name)
        if name in varying(problem) and np.isfinite(gains).all() and gains.any():
            least, most = (
                f"{abs(x):.1f}% {'worse' if x < 0 else 'better'}" for x in (min(gains), max(gains))
            )
            span = f"{least} in each" if least == most else f"from {least} to {most}"
            parts.append(f"{name} {span}")
    return f"Against the baseline in the same scenario: {', '.join(parts)}." * bool(parts)


def where_broken(result: Result, row: int) -> str:
    """The scenarios in which a design breaks a limit, in a sentence that starts with a space."""
    if (scenarios := result.problem.scenarios) is None:
        return ""
    names = np.array(scenarios.names)[(result.by_scenario(row).iloc[:, -1] != "").to_numpy()]
    if len(names) in (0, len(scenarios)):
        return " It breaks a limit in every scenario." * bool(len(names))
    named = "; ".join(names[:_MOST_NAMED]) + "; ..." * (len(names) > _MOST_NAMED)
    return f" It breaks a limit in {len(names)} of the {len(scenarios)} scenarios ({named})."


def deciding_scenario(result: Result, row: int, name: str) -> str | None:
    """The scenario that gives an output its worst value or its quantile, if one does."""
    problem = result.problem
    if over_word(problem, name) in ("", "mean") or not (problem.scenarios and problem.contexts):
        return None
    values = result.by_scenario(row)[problem.contexts.sources[name]].to_numpy(float)
    (same,) = np.nonzero(values == result.history.loc[row, name])
    return problem.scenarios.names[same[0]] if 0 < len(same) < len(values) else None
