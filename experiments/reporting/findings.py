"""The sentences about a result that the terminal and the report both give."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments.decisions import Explanation, near_misses
from experiments.decisions.attribution import explained_outputs
from experiments.decisions.designs import feasible_designs, mean_baseline, simulated_designs
from experiments.decisions.limits import breaches, least_infeasible
from experiments.reporting import scenarios
from experiments.reporting.numbers import column_texts, number_text
from loops import Result
from loops.study.recording.ledger import shown
from problems import Constraint, Problem
from problems.definition.variables import is_number

MOST_MISSES = 3


def plural(count: int, noun: str) -> str:
    return noun if count == 1 else f"{noun}s"


def typed(value: Any) -> str:
    """A value that the user gave, unrounded."""
    return f"{value:,.12g}" if is_number(value) else str(value)


def design_text(design: Any) -> str:
    """Every variable that a design has, as `name=value`."""
    return ", ".join(
        f"{name}={f'{value:.6g}' if isinstance(value, float) else value}"
        for name, value in design.items()
        if not pd.isna(value)
    )


def row_text(result: Result, row: int) -> str:
    design = result.history.astype(object).loc[row, list(result.problem.space.names)]
    return f"row {row} ({shown(design.dropna().to_dict())})"


def limit_text(item: Constraint, *, short: bool = False) -> str:
    """What a constraint allows.

    >>> band = Constraint("t", lower=18, upper=26)
    >>> limit_text(band), limit_text(band, short=True)
    ('at least 18 and at most 26', '≥ 18, ≤ 26')
    """
    if item.target is not None:
        slack = f" ± {typed(item.tolerance)}" if item.tolerance else ""
        return f"{'=' if short else 'equals'} {typed(item.target)}{slack}"
    sides = zip(("≥", "≤") if short else ("at least", "at most"), item.limits, strict=True)
    joint = ", " if short else " and "
    return joint.join(f"{word} {typed(limit)}" for word, limit in sides if math.isfinite(limit))


def margin_text(problem: Problem, margin: Any) -> str:
    """One row of `margins`, such as "peak is 13.5 kW, 35% above its limit of 10"."""
    value, limit, excess = margin.value, margin.limit, abs(margin.excess_percent)
    text = number_text(value)
    text = column_texts([value, limit])[0] if text == number_text(limit) else text
    text = f"{margin.constraint} is {text} {problem.units.get(margin.constraint, '')}".rstrip()
    side = "above" if value > limit else "below" if value < limit else "at"
    is_plain = any(c.name == margin.constraint and c.target is None for c in problem.constraints)
    amount = f"{_percent(excess)} " if limit and excess and is_plain else ""
    if amount and margin.excess_percent < 0:
        amount, side = f"within {amount}", "of"
    return f"{text}, {amount}{side} its limit of {typed(limit)}"


def _percent(value: float) -> str:
    return f"{number_text(float(f'{value:.2g}'))}%"


def breach_texts(result: Result, table: pd.DataFrame) -> dict[int, str]:
    """For each row of a table that breaks limits, which and by how much."""
    found: dict[int, list[str]] = {}
    for breach in breaches(result, table).itertuples():
        found.setdefault(breach.Index, []).append(margin_text(result.problem, breach))
    return {row: "; ".join(texts) for row, texts in found.items()}


def cautions(result: Result) -> list[str]:
    """What a reader must know before trusting the front and the savings."""
    found, designs = [], simulated_designs(result)
    if feasible_designs(result).empty and (row := least_infeasible(result)) is not None:
        text = breach_texts(result, designs.loc[[row]])[row]
        found.append(
            f"The closest to feasible is {row_text(result, row)}: {text}."
            + scenarios.where_broken(result, row)
        )
    if (baseline := mean_baseline(result)) is not None:
        own = _compared(result)
        texts = breach_texts(result, designs.loc[[baseline.name]].assign(**own))
        found += [
            f"The baseline is infeasible: {text}."
            + ("" if own else scenarios.where_broken(result, row))
            for row, text in texts.items()
        ]
    return found


def _compared(result: Result) -> dict[str, float]:
    """NaN for each limit that uses the baseline: that it saves nothing itself is no news."""
    problem = result.problem
    sources = problem.contexts.sources if problem.contexts else {}
    names = (item.name for item in problem.constraints)
    return {name: math.nan for name in names if sources.get(name, name) in problem.compared}


def why_empty(result: Result) -> str:
    if result.problem.contexts and len(result.history) and simulated_designs(result).empty:
        return "No design has a whole result yet, so the front is empty."
    return "No simulated design is feasible, so the front is empty."


def infeasible_runs(result: Result) -> list[str]:
    """How many runs break each limit, if any does."""
    runs = result.history[result.history["status"] == "ok"]
    if result.baseline is not None and (own := _compared(result)):
        is_other = runs.index != result.baseline.name
        runs = runs.assign(**{name: runs[name].where(is_other) for name in own})
    count = breaches(result, runs).index.nunique()
    counts = [
        (
            int((item.violation(runs[item.name].dropna()) > 0).sum()),
            f"with {item.name} {_beyond(item)}",
        )
        for item in result.problem.constraints
    ]
    parts = [text if n == count else f"{n:,} {text}" for n, text in counts if n]
    noun = "design" if result.problem.scenarios else "run"
    verb = f"{noun} is" if count == 1 else f"{noun}s are"
    return [f"{count:,} {verb} infeasible, {', '.join(parts)}."] if count else []


def _beyond(item: Constraint) -> str:
    if item.target is not None:
        return limit_text(item).replace("equals", "other than")
    sides = zip(("below", "above"), item.limits, strict=True)
    return " or ".join(f"{word} {typed(limit)}" for word, limit in sides if math.isfinite(limit))


def misses(result: Result) -> dict[int, str]:
    """A sentence for each of the best `near_misses`, by row."""
    table, found = near_misses(result).head(MOST_MISSES), {}
    broken = breach_texts(result, table)
    for row, *_, objective, gain, rival in table.itertuples():
        found[row] = (
            f"Just missed: {row_text(result, row)} is {_percent(gain)} better in {objective} than "
            f"row {rival} of the front, but {broken[row]}."
            + scenarios.where_broken(result, row)
            + " These are means of noisy runs." * result.problem.noisy
        )
    return found


def binding(result: Result, row: int, limits: pd.DataFrame) -> list[str]:
    """A sentence for each of a design's `binding_limits`."""
    if broken := breach_texts(result, simulated_designs(result).loc[[row]]):
        return [f"It is infeasible: {broken[row]}.{scenarios.where_broken(result, row)}"]
    found = [
        f"A limit binds: {margin_text(result.problem, limit)}{_place(result, row, limit)}."
        + f" It rules out row {limit.rules_out}, which would be better." * (limit.rules_out >= 0)
        for limit in limits.itertuples()
    ]
    has_limits = any(item.target is None for item in result.problem.constraints)
    return found or ["No limit binds."] * has_limits


def _place(result: Result, row: int, limit: Any) -> str:
    name = scenarios.deciding_scenario(result, row, limit.constraint)
    return f" (in the scenario {name})" if name else ""


def shares_table(result: Result, explanation: Explanation) -> pd.DataFrame:
    """Each measure's predicted saving as text, their sum, and the saving that was simulated."""
    problem, measures, baseline = result.problem, explanation.measures, mean_baseline(result)
    if measures.empty:
        return pd.DataFrame()
    design = simulated_designs(result).loc[explanation.row]
    last = (
        [] if baseline is None else ["all, as estimated" if problem.noisy else "all, as simulated"]
    )
    columns = {"measure": [*measures.index, "all, as predicted", *last]}
    for name, (word, sign) in explained_outputs(problem).items():
        shares = measures[f"{name}_{word}_predicted"].to_numpy()
        actual = [] if baseline is None else [sign * (baseline[name] - design[name])]
        values = np.array([*shares, shares.sum(), *actual], dtype=float)
        # One precision for the column, so that a model's rounding error does not show as a saving.
        size = np.nanmax(abs(values), initial=0)
        decimals = max(3 - math.floor(math.log10(size)), 0) if size else 0
        texts = column_texts(values.round(decimals))
        for place, percent in enumerate(measures[f"{name}_share_percent"]):
            texts[place] += f" ({round(percent):,}%)" if math.isfinite(percent) else ""
        unit = f" [{problem.units[name]}]" if problem.units.get(name) else ""
        columns[f"{word} in {name}{unit}"] = [text or "unknown" for text in texts]
    return pd.DataFrame(columns)


SHARES_NOTE = (
    "The shares are predicted, not simulated: each is what the measure saves against the baseline, "
    "averaged over all orders of taking the measures. A negative saving is a cost."
)
