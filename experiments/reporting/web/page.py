"""One HTML file about a result, which opens with no network."""

import os
from pathlib import Path

from experiments.decisions.payback import Payback, Yearly
from experiments.reporting import findings, views
from experiments.reporting.web import charts, summary
from experiments.reporting.web.calibration import calibration_report
from experiments.reporting.web.curves import simulated_charts
from experiments.reporting.web.emulator import emulator_report
from experiments.reporting.web.explorer import Designs
from experiments.reporting.web.models import ModelSection, model_section
from experiments.reporting.web.scenarios import scenario_section
from experiments.reporting.web.writing import write_page
from loops import Calibration, Result, load
from problems.errors import InputError, strict_options
from surrogates import Emulator


@strict_options
def report(
    result: Result | Calibration | Emulator | str | os.PathLike[str],
    path: str | os.PathLike[str] = "report.html",
    *,
    cost: str | None = None,
    yearly_cost: Yearly = None,
    yearly_saving: Yearly = None,
    models: bool = True,
) -> Path:
    """Write the report of a result, or of a store, which may still be running. Returns the path.

    Parameters
    ----------
    result, path : a `Result` or a store's path, and the HTML file to write. A fitted `Emulator`
        gets the report that `fewruns fit --report` writes, and a `Calibration` that of
        `fewruns calibrate`.
    cost, yearly_cost, yearly_saving : add the simple payback, as for `savings`.
    models : False leaves out all that needs models, which take time to fit to many runs: the
        predicted front, the accuracy, the variables' importance and the slices.

    Returns
    -------
    The path.

    >>> import loops, problems, tempfile
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=6, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report(result, f"{folder}/flat.html").name
    'flat.html'
    """
    if isinstance(result, Emulator | Calibration):
        if cost or yearly_cost or yearly_saving or not models:
            kind = "An emulator" if isinstance(result, Emulator) else "A calibration"
            raise InputError(f"{kind}'s report takes no options. Give only the path.")
        if isinstance(result, Calibration):
            return calibration_report(result, path)
        return emulator_report(result, path)
    result = result if isinstance(result, Result) else load(result)
    problem, history = result.problem, result.history
    terms = Payback.of(problem, cost=cost, yearly_cost=yearly_cost, yearly_saving=yearly_saving)
    section = model_section(result) if models else ModelSection()
    designs = Designs(result, terms, section.predicted)
    shown = simulated_charts(result) | section.charts
    if len(result.front) and result.n_evaluations:
        shown["convergence"] = charts.convergence_chart(result)
    scenarios = scenario_section(result)
    first = scenarios["designs"][0]["lines"] if scenarios else []
    return write_page(
        "report.html",
        path,
        title=problem.name or "Study",
        charts=shown,
        inputs=result._inputs,
        result=result,
        figures=summary.figures(result),
        cautions=summary.cautions(result),
        context=summary.context(result),
        scenarios=scenarios,
        first_scenarios=summary.Table(
            scenarios["headings"] if scenarios else [], first, len(first)
        ),
        scenario_columns=summary.scenario_columns(problem),
        shortlist=summary.shortlist(designs),
        limits=summary.about_limits(result),
        why=summary.why(result),
        shares=summary.plain_table(section.shares),
        shares_note=findings.SHARES_NOTE,
        knee_row=views.knee_row(result),
        knee_word=views.knee_word(result),
        payback_rule=summary.payback_rule(terms) if terms and designs.baseline is not None else "",
        designs=designs.data() if len(history) else None,
        models=section if models else None,
        model_log=summary.plain_table(result.model_log.drop_duplicates("output", keep="last")),
        failures=summary.runs_table(result, history[history["status"] == "failed"], "error"),
        suspects=summary.runs_table(result, result.suspects, "reason"),
        records=summary.plain_table(result.records),
        definition=summary.definition(problem),
    )
