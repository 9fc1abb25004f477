"""`fewruns run`, and those that read its store: `front`, `report`, `export` and `records`."""

from types import SimpleNamespace
from typing import Any

import experiments
from experiments.analysis.calibration import TABLES, as_table
from experiments.cli import calibrating
from experiments.cli.console import Answer, say
from experiments.cli.showing import (
    describe,
    exit_status,
    explained,
    with_explanation,
    with_predicted,
    with_savings,
    with_scenarios,
)
from experiments.cli.sources import (
    load_source,
    named_files,
    payback_options,
    read_source,
    store_of,
    study_options,
    with_fixed,
)
from experiments.decisions.designs import check_objectives
from experiments.decisions.payback import Payback
from experiments.files import PICTURES, check_targets, write_figure, write_table
from experiments.reporting.exporting import ROWS
from loops import Result, load, optimize
from loops.study.storage.format import read_study, store_path
from loops.study.storage.paths import StudyFiles
from problems import InputError
from problems.errors import check_among
from problems.study_file.run_options import RUN_OPTIONS


def run(given: SimpleNamespace) -> Answer:
    problem, settings = load_source(given.source, given)
    options = with_fixed(study_options(settings, given, RUN_OPTIONS), problem, settings)
    if "calibration" in settings and not (
        problem.objectives or options.keys() & {"loop", "designs"}
    ):
        raise InputError(
            f"This study has measurements and no objective. Run `fewruns calibrate {given.source}`."
        )
    if given.plot:
        check_objectives(problem)
        check_among("ending of --plot:", given.plot.suffix.lower(), PICTURES)
    inputs = [*problem.input_files(), *named_files(given.source, settings, given)]
    targets = [given.out, given.plot, given.report]
    if any(targets) and "store" in options and (stored := read_study(store_path(options["store"]))):
        inputs += StudyFiles(store_path(options["store"]), stored.facts, ()).protected(stored.runs)
    check_targets(targets, inputs)  # before any simulation is spent
    payback = payback_options(settings, given)
    Payback.of(problem, **payback)
    if "store" in options and not given.quiet:
        say(
            f"{'Resuming from' if options['store'].exists() else 'Keeping results in'} "
            f"{options['store']}"
        )
    result = optimize(problem, **options, progress=not given.quiet)
    answer = describe(result, given.as_json)
    true_front = None if result.fixed else problem.true_front()
    if result.n_failed and not result.n_unknown and "store" in options and not given.retry_failed:
        answer = answer._replace(text=f"{answer.text}\n--retry-failed simulates them again.")
    payback = _usable(result, payback)
    answer = with_scenarios(with_savings(answer, result, payback), result, None)
    if true_front is not None:
        answer.data["score"] = experiments.score(result) | {"true_front_size": len(true_front)}
        answer = answer._replace(text=f"{answer.text}\n{explained(answer.data['score'])}")
    answer = with_predicted(answer, result) if given.predicted else answer
    if given.out:
        path = experiments.export(
            result, given.out, design_explorer=given.design_explorer, **payback
        )
        say(f"Wrote {path}")
    if given.plot:
        predicted = answer.data.get("predicted_front") is not None
        figure = experiments.plot_front(result, true_front=true_front, predicted=predicted)
        write_figure(figure, given.plot)
        say(f"Wrote {given.plot}")
    if given.report:
        say(f"Wrote {experiments.report(result, given.report, **payback)}")
    return answer._replace(status=exit_status(result))


def _usable(result: Result, payback: dict[str, Any]) -> dict[str, Any]:
    """Only a result shows a misspelt extra output, and that must not cost the run its files."""
    try:
        if payback:
            experiments.savings(result, **payback)
    except InputError as error:
        say(f"No payback is given. {error}")
        return {}
    return payback


def _load_for(given: SimpleNamespace) -> tuple[Result, dict[str, Any], dict[str, Any]]:
    """The result, its study's settings, and the options of its payback."""
    result, settings = read_source(given.store)
    check_targets([given.out], [*result._inputs, *named_files(given.store, settings, given)])
    return result, settings, payback_options(settings, given)


def front(given: SimpleNamespace) -> Answer:
    result, settings = read_source(given.store)
    if found := calibrating.calibration_of(result, settings):
        return calibrating.describe(found, given.as_json)
    payback = _usable(result, payback_options(settings, given))
    answer = with_savings(describe(result, given.as_json), result, payback)
    answer = answer if given.why is None else with_explanation(answer, result, given.why)
    answer = with_scenarios(answer, result, given.why)
    return with_predicted(answer, result) if given.predicted else answer


def report(given: SimpleNamespace) -> Answer:
    result, settings, payback = _load_for(given)
    if given.models and (found := calibrating.calibration_of(result, settings)):
        path = experiments.report(found, given.out)
        data = calibrating.describe(found, True).data
        return Answer(data | {"report": str(path)}, str(path), given.as_json)
    path = experiments.report(result, given.out, models=given.models, **payback)
    return Answer(describe(result, True).data | {"report": str(path)}, str(path), given.as_json)


def export(given: SimpleNamespace) -> Answer:
    check_among("--rows", given.rows, (*ROWS, *TABLES))
    result, settings, payback = _load_for(given)
    if given.rows in TABLES:
        if not (found := calibrating.calibration_of(result, settings)):
            raise InputError(f"--rows {given.rows} needs a calibration. Run `fewruns calibrate`.")
        path = write_table(as_table(found, given.rows), given.out, result._inputs)
        return Answer({"file": str(path)}, str(path), given.as_json)
    # A study file's [payback] must not keep the runs from someone whose baseline has failed,
    # or who asks for single runs, which have no savings.
    has_savings = result.baseline is not None and not (given.rows == "runs" and result._of_runs)
    payback = payback if given.cost or has_savings else {}
    options = {
        n: getattr(given, n) for n in ("rows", "design_explorer", "units", "savings", "curves")
    }
    # Numbered as `correct` and `discard` take them.
    path = experiments.export(result, given.out, numbered=True, **options, **payback)
    return Answer({"file": str(path)}, str(path), given.as_json)


def records(given: SimpleNamespace) -> Answer:
    table = load(store_of(given.store)).records
    lines = [f"{time}  {kind:<10}  {text}" for time, kind, text in table.itertuples(index=False)]
    return Answer(table, "\n".join(lines) or "Nothing was corrected or changed.", given.as_json)
