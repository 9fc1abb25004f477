"""A result as text for the terminal, and as data for scripts."""

import math
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.insight import uninformative
from experiments.cli.console import FAILED, INTERRUPTED, Answer, say
from experiments.decisions import broken_limits, explain, near_misses
from experiments.decisions.designs import mean_baseline, unused
from experiments.decisions.payback import Payback
from experiments.decisions.saving import quickest_payback, savings_of
from experiments.reporting import findings, scenarios
from experiments.reporting.numbers import column_texts, number_text
from experiments.reporting.views import knee_row, knee_word, predicted_name
from loops import Result
from loops.study.recording.ledger import shown
from loops.study.recording.outages import kind_of
from problems import InputError
from problems.simulators.program import Program
from surrogates import FitError

_MOST_ROWS = 40
_MOST_KINDS = 3
_HOW_TO_SIMULATE = (
    "To simulate some, write them with `export --rows predicted`, keep the rows that you want, "
    "and give that file to `run --designs`."
)
_FIELDS = (
    "loop",
    "seed",
    "n_evaluations",
    "n_failed",
    "n_unknown",
    "n_pending",
    "stop_reason",
    "completeness",
    "completeness_range",
    "front",
    "suspects",
)
_SCORES = {
    "NE": "of all designs were simulated",
    "PS": "of the true front was found",
    "C": "of the designs reported are not on the true front",
}


def describe(result: Result, as_json: bool) -> Answer:
    data = {"problem": result.problem.name} | {name: getattr(result, name) for name in _FIELDS}
    data["baseline"] = None if (row := mean_baseline(result)) is None else dict(row.items())
    data["broken_limits"] = _with_rows(broken_limits(result))
    data["near_misses"] = _with_rows(near_misses(result))
    if result.problem.contexts or result.fixed:
        data |= {"cost": result.cost, "fixed": result.fixed}
    if result.problem.scenarios:
        data["by_scenario"] = result.by_scenario()
    lines = [
        *_front(result),
        result.headline(),
        *filter(None, [scenarios.over_note(result.problem)]),
    ]
    lines += [*scenarios.without_results(result), *_baseline(result), *findings.cautions(result)]
    lines += [*findings.infeasible_runs(result), *findings.misses(result).values()]
    lines += failure_lines(result)
    return Answer(data, "\n".join(lines), as_json)


def _with_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(names=unused("row", table))


def _front(result: Result) -> list[str]:
    """The variables, objectives and constraints. Other outputs are left to the export."""
    problem, front = result.problem, result.front
    if front.empty:
        return []
    wanted = {*problem.space.names, *problem.output_names}
    if problem.noisy:
        wanted |= {"runs", *(f"{name}_se" for name in problem.output_names)}
    table = result.with_units(front[[name for name in front if name in wanted]])
    if problem.contexts or isinstance(problem.simulate, Program):  # for --why and `inputs`
        table.insert(0, unused("row", table), front.index)
    if (is_suspect := front.index.isin(result.suspects.index)).any():
        table[unused("suspect", table)] = np.where(is_suspect, "yes", "")
    lines = _table(table)
    if others := len(set(front) - wanted - set(problem.context_names)):
        lines.append(f"`export` and `run --out` add {others:,} more output{'s' * (others > 1)}.")
    return [*lines, ""]


def _table(table: pd.DataFrame) -> list[str]:
    """Aligned lines. A long table is shown by rows spread evenly along it."""
    rows = np.unique(np.linspace(0, len(table) - 1, _MOST_ROWS).round().astype(int))
    rows = rows if len(table) > _MOST_ROWS else np.arange(len(table))
    columns = [[str(name), *_texts(values.iloc[rows])] for name, values in table.items()]
    padded = [[text.rjust(max(map(len, column))) for text in column] for column in columns]
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    if len(rows) < len(table):
        lines.append(f"These are {len(rows)} of {len(table):,} rows, taken evenly.")
    return lines


def _texts(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        return column_texts(column.to_numpy(float, na_value=np.nan))
    return [
        "" if x is None or x is pd.NA else number_text(x) if isinstance(x, float) else str(x)
        for x in column.tolist()
    ]


def with_predicted(answer: Answer, result: Result) -> Answer:
    """Add the predicted front, apart from the results. A study too young for one is no error."""
    say("Predicting the front...")
    try:
        answer.data["predicted_front"] = front = result.predicted_front()
    except InputError as error:
        answer.data["predicted_front"] = None
        say(f"No front is predicted. {error}")
        return answer
    problem, chance = result.problem, predicted_name(result, "probability")
    is_simulated = front[predicted_name(result, "simulated")].astype(bool)
    new = front[~is_simulated]
    lines = [
        f"Predicted front, not results: the models expect {len(front):,} designs on the true front"
        if problem.size < math.inf
        else f"Predicted front, not results: a sample of {len(front):,} designs"
    ]
    if new.empty:
        lines[0] += ", and all are simulated."
    else:
        lines[0] += f". {is_simulated.sum():,} are simulated, and {len(new):,} only predicted:"
        table = new[list(problem.space.names)].copy()
        for name in problem.output_names:
            unit = f" [{problem.units[name]}]" if problem.units.get(name) else ""
            deviations = new[predicted_name(result, f"{name}_std")]
            table[f"predicted {name}{unit}"] = _with_deviations(new[name], deviations)
        table[chance] = [f"{share:.0%}" for share in new[chance]]
        lines += [*_table(table), _HOW_TO_SIMULATE]
    return answer._replace(text="\n".join([answer.text, "", *lines]))


def _with_deviations(means: pd.Series, deviations: pd.Series) -> list[str]:
    texts = column_texts(means)
    if not deviations.any():  # a formula
        return texts
    decimals = len(texts[0].partition(".")[2])
    spreads = column_texts(deviations, decimals)
    width = max(map(len, spreads))
    return [f"{text} +/- {spread:>{width}}" for text, spread in zip(texts, spreads, strict=True)]


def with_savings(answer: Answer, result: Result, payback: dict[str, Any]) -> Answer:
    """Add what the front and its knee save against the baseline, and the quickest payback."""
    if result.baseline is None or (row := knee_row(result)) is None:
        return answer
    terms = Payback.of(result.problem, **payback)
    found = savings_of(result, result.front, terms)
    percents = {item.of: item.values[row] for item in found if item.of}  # each comes last
    changes = [
        f"{name} {abs(percent):.1f}% {'better' if percent > 0 else 'worse'}"
        for name, percent in percents.items()
        if abs(percent) > 0
    ]
    if terms and not math.isnan(years := found[-1].values[row]):
        changes.append(f"payback in {years:,.1f} years" if years < math.inf else "no payback")
    design = shown(
        result.front.astype(object).loc[row, list(result.problem.space.names)].dropna().to_dict()
    )
    line = f"The {knee_word(result)} design is row {row}: {design}.\n"
    line += f"Against the baseline: {', '.join(changes)}."
    answer.data["savings"] = pd.DataFrame({item.name: item.values for item in found})
    lines = [answer.text, line] if changes else [answer.text]
    lines += filter(None, [scenarios.saving_ranges(result, row)])
    if quickest := quickest_payback(result, terms):
        row, years = quickest
        answer.data["quickest_payback"] = {"row": row, "years": years}
        where = "" if row in result.front.index else ", which is not on the front"
        lines.append(
            f"The quickest payback is {years:,.1f} years, "
            f"by {findings.row_text(result, row)}{where}."
        )
    return answer._replace(text="\n".join(lines))


def with_scenarios(answer: Answer, result: Result, row: int | None) -> Answer:
    """Add a design, by default the knee, in each scenario."""
    row = knee_row(result) if row is None else row
    if row is None or not scenarios.varying(result.problem):
        return answer
    table = scenarios.scenario_texts(result, [row])[row]
    lines = [answer.text, "", f"Row {row}, scenario by scenario:", *_table(table)]
    return answer._replace(text="\n".join(lines))


def with_explanation(answer: Answer, result: Result, row: int) -> Answer:
    """Add why a design saves what it does, and which limits bind."""
    try:
        found = explain(result, row)
    except FitError as error:
        raise InputError(f"The emulator could not be fitted. {error}") from error
    answer.data["why"] = {
        "row": row,
        "measures": found.measures.reset_index(),
        "limits": found.limits,
    }
    if result.problem.scenarios:
        answer.data["why"]["by_scenario"] = result.by_scenario(row)
    lines = [answer.text, "", f"Why {findings.row_text(result, row)}?"]
    if len(found.measures):
        shares = findings.shares_table(result, found)
        lines += [*_table(shares), findings.SHARES_NOTE, *uninformative(result).values()]
    elif result.problem.baseline is None:
        lines.append("Savings are counted from a baseline, and the problem has none.")
    else:
        lines.append("It is the baseline.")
    return answer._replace(text="\n".join([*lines, *findings.binding(result, row, found.limits)]))


def with_unit(units: dict[str, str], name: str, value: Any) -> str:
    if isinstance(value, pd.Series) and value.dtype == float:
        text = f"a curve of {len(value):,} points, from {value.min():.6g} to {value.max():.6g}"
    else:
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return f"{text} {units.get(name, '')}".rstrip()


def _baseline(result: Result) -> list[str]:
    if (row := mean_baseline(result)) is None or not result.problem.objectives:
        return []
    units, names = result.problem.units, result.problem.objective_names
    return [f"The baseline has {', '.join(f'{n} {with_unit(units, n, row[n])}' for n in names)}."]


def exit_status(result: Result) -> int:
    if result.stop_reason == "interrupted":
        return INTERRUPTED
    has_only_failures = 0 < result.n_failed == result.n_evaluations
    return FAILED if has_only_failures or result.stop_reason == "failures" else 0


def failure_lines(result: Result) -> list[str]:
    """Why simulations failed: the latest example of each of the commonest kinds."""
    runs = result._of_runs or result
    simulated, kinds = runs.history.iloc[runs.n_initial :], defaultdict(list)
    for error in simulated.loc[simulated["status"] == "failed", "error"]:
        kinds[kind_of(error)].append(error)
    commonest = sorted(kinds.values(), key=len, reverse=True)
    lines = [
        f"{len(errors):,} failed like this:\n{textwrap.indent(str(errors[-1]), '    ')}"
        for errors in commonest[:_MOST_KINDS]
    ]
    if others := sum(map(len, commonest[_MOST_KINDS:])):
        lines.append(f"{others:,} failed in other ways. `fewruns export` lists every run.")
    return lines


def explained(scores: dict[str, Any]) -> str:
    lines = [
        f"  {f'{name} {scores[name]:.3g}%':<20}{meaning}"
        for name, meaning in _SCORES.items()
        if not math.isnan(scores[name])
    ]
    volume = f"hypervolume {scores['HV']:.2%}"
    heading = f"Against the true front of {scores['true_front_size']:,} designs:"
    return "\n".join([heading, *lines, f"  {volume:<20}of the true front's"])
