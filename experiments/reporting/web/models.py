"""The part of the report that comes from models, not from simulations."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from experiments.analysis import insight, slicing
from experiments.decisions import explain
from experiments.reporting import findings, views
from experiments.reporting.columns import variable_column
from experiments.reporting.plots.emulator import cautions_of
from experiments.reporting.web import charts, summary
from experiments.reporting.web.charts import Chart
from experiments.reporting.web.curves import emulated_charts
from loops import Result
from problems import InputError
from problems.definition.variables import Variable
from surrogates import EmulatorWarning, FitError

_LEAST_RUNS = 8
_MOST_SLICED_OUTPUTS, _MOST_SLICES = 6, 8


@dataclass
class ModelSection:
    """`slices` has the prefix of each output's charts, and `gaps` says what is missing and why."""

    charts: dict[str, Chart] = field(default_factory=dict)
    predicted: pd.DataFrame | None = None
    region: str = ""
    slices: list[str] = field(default_factory=list)
    slices_leave_out: bool = False
    slices_break_limits: bool = False
    cautions: list[str] = field(default_factory=list)
    shares: pd.DataFrame = field(default_factory=pd.DataFrame)
    gaps: list[str] = field(default_factory=list)
    origin: str = ""
    curve_errors: summary.Table | None = None


def model_section(result: Result) -> ModelSection:
    """A model that cannot be fitted leaves a gap, and the rest of the report stands."""
    section = ModelSection(region=insight.region(result))
    if (result.history["status"] == "ok").sum() < _LEAST_RUNS:
        kind = "designs with a whole result" if result.problem.contexts else "simulations"
        section.gaps.append(f"There are too few {kind} to judge a model.")
        return section
    try:
        _add_accuracy(section, result)
        for index, (name, shares) in enumerate(_shares(result).items()):
            section.charts[f"importance-{index}"] = charts.importance_chart(name, shares)
        if insight.is_emulated(result):
            section.cautions = cautions_of(result.emulator)
            _add_curves(section, result)
        if result.problem.simulated_names:
            _add_slices(section, result)
        if len(result.front):
            section.shares = findings.shares_table(result, explain(result))
    except (InputError, FitError) as error:
        section.gaps.append(f"The emulator could not be fitted. {error}")
    if not result.problem.objectives:
        return section
    try:
        predicted = result.predicted_front()
        section.predicted = predicted if len(views.unsimulated(result, predicted)) else None
    except (InputError, FitError) as error:
        section.gaps.append(f"There is no predicted front. {error}")
    return section


def _shares(result: Result) -> dict[str, pd.Series]:
    """The total indices of the objectives and the curves, or with no objectives of all outputs."""
    problem = result.problem
    found = dict(insight.total_indices(result).dropna(axis=1).items()) if problem.objectives else {}
    if problem.curves or (problem.simulated_names and not problem.objectives):
        with warnings.catch_warnings(action="ignore", category=EmulatorWarning):
            table = result.emulator.sensitivity(samples=2048).dropna(subset="total")
        for name, rows in table.groupby("output", sort=False):
            if name in problem.curves or not problem.objectives:
                found[name] = rows.set_index("variable")["total"]
    return found


def _add_curves(section: ModelSection, result: Result) -> None:
    if names := list(result.emulator.curves_):
        section.charts |= emulated_charts(result.emulator, result)
        section.origin = findings.design_text(slicing.origin(result.emulator))
        errors = result.emulator.validation.loc[names].reset_index()
        section.curve_errors = summary.plain_table(errors)


def _add_accuracy(section: ModelSection, result: Result) -> None:
    for index, (name, rows) in enumerate(insight.held_out(result).groupby("output", sort=False)):
        section.charts[f"accuracy-{index}"] = charts.accuracy_chart(
            views.output_label(result.problem, name),
            rows["simulated"],
            rows["predicted"],
            views.error_text(rows),
            views.baseline_place(result, rows),
        )


def _add_slices(section: ModelSection, result: Result) -> None:
    """Through the knee, along the variables that it has and that move each output most."""
    if (row := views.knee_row(result)) is None:
        return
    knee = result.front.astype(object).loc[row]
    variables = {
        v.name: v for v in result.problem.variables if not v.when or pd.notna(knee[v.name])
    }
    table = slicing.slices(result, knee[list(result.problem.space.names)].to_dict())
    poor = insight.uninformative(result)
    table = table[table["output"].isin(set(result.problem.simulated_names) - poor.keys())]
    outputs = list(table[table["variable"].isin(variables)].groupby("output", sort=False))
    section.slices_leave_out = len(outputs) > _MOST_SLICED_OUTPUTS
    for index, (output, curves) in enumerate(outputs[:_MOST_SLICED_OUTPUTS]):
        spans = curves.groupby("variable", sort=False)["predicted"].agg(np.ptp)
        section.slices_leave_out |= len(spans) > _MOST_SLICES
        curves = curves[curves["variable"].isin(spans.nlargest(_MOST_SLICES).index)]
        extent = min(curves["low"].min(), knee[output]), max(curves["high"].max(), knee[output])
        section.slices_break_limits |= bool((curves["breaks"] != "").any())
        section.slices.append(prefix := f"slice-{index}-")
        for place, (name, curve) in enumerate(curves.groupby("variable", sort=False)):
            chart = _slice(result, variables[name], output, curve, knee, extent)
            section.charts[f"{prefix}{place}"] = chart


def _slice(
    result: Result,
    variable: Variable,
    output: str,
    curve: pd.DataFrame,
    knee: pd.Series,
    extent: tuple[float, float],
) -> Chart:
    marked = [knee] if result.baseline is None else [knee, result.baseline]
    cells = pd.Series(
        [*curve["value"], *(design[variable.name] for design in marked)], dtype=object
    )
    column = variable_column(variable, cells)
    x, at_knee, at_baseline = np.split(column.values, [len(curve), len(curve) + 1])
    how = "estimated" if result.problem.noisy else "simulated"
    return charts.slice_chart(
        variable.name,
        views.output_label(result.problem, output),
        curve.assign(x=x).dropna(subset="x").sort_values("x"),
        options=column.options,
        point=(at_knee[0], knee[output], f"{views.knee_word(result)} design, as {how}"),
        limits=views.limits_on(result.problem, output),
        baseline=next((value for value in at_baseline if np.isfinite(value)), None),
        extent=extent,
        is_log=column.is_log,
    )
