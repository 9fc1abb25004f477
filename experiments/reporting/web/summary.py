"""What the report says in words and plain tables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.decisions.limits import binding_limits
from experiments.decisions.payback import Payback
from experiments.reporting import findings, scenarios, views
from experiments.reporting.columns import Column, output_column, variable_column
from experiments.reporting.findings import limit_text, plural, typed
from experiments.reporting.numbers import number_text
from experiments.reporting.web.explorer import Designs
from loops import Result
from loops.study.result.estimates import basis_of_estimates
from problems import Problem
from problems.definition.variables import Variable

_MOST_ROWS = 500
_MOST_EXTREMES = 4
_MOST_OPTIONS = 20
_GROUPS = {
    "Results": ("objective", "constraint"),
    "Payback": ("money", "payback"),
    "Design": ("variable",),
}


class Table(NamedTuple):
    """Cells as text. `total` counts the rows, also those that were left out."""

    headings: list[str]
    rows: list[tuple[str, ...]]
    total: int


def figures(result: Result) -> list[tuple[str, str]]:
    """The few numbers at the top, each with its meaning."""
    given = f", after {result.n_initial:,} given" if result.n_initial else ""
    found = [
        (f"{len(result.front):,}", f"{plural(len(result.front), 'design')} on the front"),
        (f"{result.n_evaluations:,}", plural(result.n_evaluations, "simulation") + given),
    ]
    if result.problem.fidelity:
        found.append(
            (
                f"{result.cost:,.4g}" if result.cost < 1e3 else f"{result.cost:,.0f}",
                views.spent_label(result),
            )
        )
    if result.problem.scenarios:
        found.append((f"{len(result.problem.scenarios):,}", "scenarios"))
    counts = {"failed": result.n_failed, "suspect": len(result.suspects)}
    counts["not finished"] = result.n_pending
    found += [(f"{count:,}", word) for word, count in counts.items() if count]
    if not result.problem.objectives:
        return found[1:]
    if result.completeness is None:
        return [*found, ("unknown", "how much of the true front is found")]
    ends = result.completeness_range
    spread = f", likely {ends[0]:.0f} to {ends[1]:.0f}%" if ends else ""
    return [
        *found,
        (f"{result.completeness:.0f}%", f"of the true front found: an estimate{spread}"),
    ]


def cautions(result: Result) -> list[str]:
    """What a reader must know before trusting the numbers."""
    problem, found = result.problem, []
    if not problem.objectives:
        found.append("The problem has no objectives, so it has no front.")
    elif not len(result.front):
        found.append(findings.why_empty(result))
    if problem.noisy:
        found.append(
            "The simulation is noisy. The front's values are "
            f"{basis_of_estimates(problem, result.history)}. The ± is one standard error."
        )
    found += findings.cautions(result)
    if doubted := [str(row) for row in result.suspects.index if row in result.front.index]:
        found.append(
            f"The front has results that look wrong: {plural(len(doubted), 'row')} "
            f"{', '.join(doubted)}. See Suspects, below."
        )
    if problem.baseline is not None and result.baseline is None:
        found.append("The baseline has no result, so no savings can be given.")
    if result.n_unknown:
        found.append(
            f"Nothing is known of {result.n_unknown:,} {plural(result.n_unknown, 'design')} that "
            "failed in a row, as in an outage."
        )
    return found


def context(result: Result) -> list[str]:
    """What the numbers mean where there are scenarios, levels or fixed variables."""
    fixed = f"The front and the baseline are for {findings.design_text(result.fixed)}."
    found = [fixed * bool(result.fixed), scenarios.over_note(result.problem)]
    return [*filter(None, found), *scenarios.without_results(result)]


def scenario_columns(problem: Problem) -> Table:
    if problem.scenarios is None:
        return Table([], [], 0)
    table, weights = problem.scenarios.table, problem.scenarios.weights
    shown = plain_table(table)
    rows = zip(table.index, weights, shown.rows, strict=True)
    lines = [(name, f"{100 * weight:.3g}%", *cells) for name, weight, cells in rows]
    return Table(["scenario", "weight", *shown.headings], lines, len(lines))


def about_limits(result: Result) -> list[str]:
    """Which limits the runs break, and the designs that were just missed."""
    return [*findings.infeasible_runs(result), *findings.misses(result).values()]


def why(result: Result) -> list[str]:
    """The limits that bind at the knee."""
    row = views.knee_row(result)
    return [] if row is None else findings.binding(result, row, binding_limits(result, row))


def shortlist(designs: Designs) -> dict[str, Any] | None:
    """The baseline, the knee, the quickest payback and the front's extremes, side by side."""
    if designs.knee is None:
        return None
    front = np.flatnonzero(designs.kinds == "front")
    problem, by_name = designs.result.problem, {c.name: c for c in reversed(designs.columns)}
    picks = [(designs.baseline, "baseline"), (designs.knee, views.knee_word(designs.result))]
    picks.append((designs.quickest, "quickest payback"))
    if picks[1][1] == "knee":
        for item, sign in list(zip(problem.objectives, problem.signs, strict=True))[
            :_MOST_EXTREMES
        ]:
            best = front[(sign * by_name[item.name].values[front]).argmin()]
            picks.append((best, f"{'highest' if item.maximize else 'lowest'} {item.name}"))
    titles: dict[int, list[str]] = {}
    for place, title in picks:
        if place is not None:
            titles.setdefault(int(place), []).append(title)
    for place, words in titles.items():
        words += ["suspect"] * (designs.rows[place] in designs.result.suspects.index)
        words += ["infeasible"] * (place in designs.breaches)
    return {
        "heads": [
            (place, ", ".join(words), designs.rows[place]) for place, words in titles.items()
        ],
        "groups": {
            heading: lines
            for heading, roles in _GROUPS.items()
            if (
                lines := [
                    _line(designs, c, list(titles)) for c in designs.columns if c.role in roles
                ]
            )
        },
    }


def _line(designs: Designs, column: Column, places: list[int]) -> dict[str, Any]:
    texts, base = column.texts(), designs.baseline
    errors = [designs.columns[place] for place in designs.errors_of(column)]
    cells = []
    for place in places:
        cell = {"text": texts[place] or "\u2013", "change": "", "tone": ""}
        for error in (error for error in errors if error.values[place] > 0):
            cell["text"] += f" ± {error.texts()[place]}"
        if base is not None and place != base:
            if column.role == "objective":
                cell |= _change(designs.result.problem, column, place, base)
            elif column.role == "variable" and texts[place] != texts[base]:
                cell["tone"] = "changed"
        elif column.role in ("money", "payback"):
            cell["text"] = "\u2013"
        if place in designs.broken(column):
            cell["tone"] += " broken"
        cells.append(cell)
    return {"label": column.label, "rule": column.rule, "cells": cells}


def _change(problem: Problem, column: Column, place: int, base: int) -> dict[str, str]:
    before = column.values[base]
    rise = column.values[place] - before
    if not rise or not before:
        return {}
    is_better = problem.signs[problem.objective_names.index(column.name)] * rise < 0
    return {"change": f"{rise / abs(before):+,.1%}", "tone": "better" if is_better else "worse"}


def runs_table(result: Result, rows: pd.DataFrame, reason: str) -> Table:
    """Runs with the reason why they are listed, and their designs."""
    head = rows.head(_MOST_ROWS)
    problem = result.problem
    variables = [*problem.variables, *([problem.fidelity.variable] if problem.fidelity else [])]
    design = [variable_column(item, head[item.name]).texts() for item in variables]
    cells = zip(map(str, head.index), map(str, head[reason]), *design, strict=True)
    return Table(["row", reason, *(item.name for item in variables)], list(cells), len(rows))


def plain_table(table: pd.DataFrame) -> Table:
    columns = [output_column(table[name].tail(_MOST_ROWS), "extra").texts() for name in table]
    return Table(list(table), list(zip(*columns, strict=True)), len(table))


def definition(problem: Problem) -> Table:
    """What was asked, for a reader who did not write the study."""
    rows: list[tuple[str, ...]] = [
        (views.taken_label(problem, item.name), "objective", views.goal(item))
        for item in problem.objectives
    ]
    rows += [
        (views.taken_label(problem, item.name), "constraint", limit_text(item))
        for item in problem.constraints
    ]
    rows += [(item.name, "variable", _range(item)) for item in problem.variables]
    if fidelity := problem.fidelity:
        costs = zip(fidelity.levels, fidelity.costs, strict=True)
        text = ", ".join(f"{level} (cost {typed(cost)})" for level, cost in costs)
        rows.append((fidelity.name, "fidelity", f"{text}; the last is the true one"))
    return Table(["name", "role", "what is allowed or wanted"], rows, len(rows))


def _range(variable: Variable) -> str:
    if options := getattr(variable, "values", ()):
        text = ", ".join(map(str, options[:_MOST_OPTIONS]))
        text += f" and {len(options) - _MOST_OPTIONS:,} more" * (len(options) > _MOST_OPTIONS)
    else:
        low, high, step = (getattr(variable, name) for name in ("low", "high", "step"))
        text = f"{typed(low)} to {typed(high)}" + (f" in steps of {typed(step)}" if step else "")
    needs = [f"{name} is {' or '.join(map(str, values))}" for name, values in variable.when.items()]
    return f"{text}; only if {' and '.join(needs)}" if needs else text


def payback_rule(terms: Payback) -> str:
    """How the payback was counted, in a sentence."""
    parts = [
        f"the {'rise' if worth > 0 else 'fall'} in {name}"
        + (f" times {number_text(abs(worth))}" if abs(worth) != 1 else "")
        for name, worth in terms.worth.items()
    ]
    return (
        f"Simple payback is the extra {terms.cost} over the yearly saving, which is "
        f"{' plus '.join(parts)}. It has no interest and no change in prices."
    )
