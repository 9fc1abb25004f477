"""The commands that run, mend and show one study."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from experiments.cli import options as o
from experiments.cli.commands.acting import act

commands = typer.Typer()
_ROWS = (
    "history, front or predicted. With scenarios also runs, or the front by scenarios. "
    "Of a calibration: draws, summary or measurements."
)


@commands.command()
def check(
    source: o.Source,
    budget: o.Budget = None,
    workers: o.Workers = None,
    store: o.Store = None,
    accept_changes: o.AcceptChanges = False,
    as_json: o.Json = False,
    option: o.Settings = None,
) -> Any:
    """Validate a study, simulate one design, and estimate the time."""
    return act("checking", "check", locals())


@commands.command()
def run(
    source: o.Source,
    budget: o.Budget = None,
    loop: o.LoopName = None,
    surrogate: o.SurrogatesByOutput = None,
    modelling: o.Modelling = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    store: o.Store = None,
    initial: o.Initial = None,
    guide: o.Guide = None,
    fixed: o.Fixed = None,
    designs: Annotated[
        Path | None, Option(metavar="FILE", help="Simulate just the designs in this table.")
    ] = None,
    timeout: o.Timeout = None,
    time_limit: o.TimeLimit = None,
    retries: o.Retries = None,
    retry_failed: o.RetryFailed = False,
    accept_changes: o.AcceptChanges = False,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Write the front as CSV or xlsx.")
    ] = None,
    design_explorer: o.DesignExplorer = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Save a picture of the front.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write the HTML report.")] = None,
    predicted: o.Predicted = False,
    cost: o.Cost = None,
    yearly_cost: o.YearlyCost = None,
    yearly_saving: o.YearlySaving = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
    option: o.Settings = None,
    variable: o.Variables = None,
    minimize: o.Minimized = None,
    maximize: o.Maximized = None,
    constraint: o.Limits = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Optimise a problem and print its front."""
    return act("running", "run", locals())


def _file(help: str) -> Any:
    return Option(metavar="FILE", help=help, show_default=False)


@commands.command()
def calibrate(
    source: Annotated[
        str,
        Argument(metavar="STUDY", help="A TOML study, file.py:name, a store, or a saved emulator."),
    ],
    observed: Annotated[
        list[str] | None,
        Option(metavar="OUTPUT=FILE", help="Measurements, or one number. May be repeated."),
    ] = None,
    error: Annotated[
        list[str] | None,
        Option(metavar="[OUTPUT=]SIZE", help="Such as 3% or '50 kWh'. By default it is estimated."),
    ] = None,
    discrepancy: Annotated[
        bool | None,
        Option(help="Allow for a model that differs from reality. By default, if it must."),
    ] = None,
    budget: o.Budget = None,
    surrogate: o.SurrogatesByOutput = None,
    modelling: o.Modelling = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    store: o.Store = None,
    initial: o.Initial = None,
    guide: o.Guide = None,
    fixed: o.Fixed = None,
    timeout: o.Timeout = None,
    time_limit: o.TimeLimit = None,
    retries: o.Retries = None,
    retry_failed: o.RetryFailed = False,
    accept_changes: o.AcceptChanges = False,
    draws: Annotated[Path | None, _file("CSV or xlsx. By default STUDY-draws.csv.")] = None,
    summary: Annotated[Path | None, _file("CSV or xlsx. By default STUDY-summary.csv.")] = None,
    report: Annotated[Path | None, _file("The HTML report. By default STUDY.html.")] = None,
    plot: Annotated[Path | None, _file("Save a picture of the measurements and the band.")] = None,
    pairs: Annotated[Path | None, _file("Save a picture of the parameters' draws.")] = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
    option: o.Settings = None,
) -> Any:
    """Find the parameters that explain measurements, and write a report."""
    return act("calibrating", "calibrate", locals())


@commands.command()
def ask(
    source: o.Source,
    count: Annotated[int, Option("--count", "-n", metavar="N", help="New designs.")] = 8,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="CSV or xlsx.")] = Path(
        "designs.csv"
    ),
    pending: Annotated[
        bool, Option("--pending", help="Also list the designs that are still out.")
    ] = False,
    store: o.Store = None,
    loop: o.LoopName = None,
    surrogate: o.SurrogatesByOutput = None,
    modelling: o.Modelling = None,
    seed: o.Seed = None,
    initial: o.Initial = None,
    guide: o.Guide = None,
    fixed: o.Fixed = None,
    accept_changes: o.AcceptChanges = False,
    as_json: o.Json = False,
    option: o.Settings = None,
) -> Any:
    """Write the next designs to a sheet, to simulate by hand."""
    return act("sheets", "ask", locals())


@commands.command()
def tell(
    source: o.Source,
    table: Annotated[Path, Argument(metavar="SHEET", help="The sheet, filled in.")] = Path(
        "designs.csv"
    ),
    fail_empty: Annotated[
        bool, Option("--fail-empty", help="Count untouched rows as failed, not as still out.")
    ] = False,
    predicted: o.Predicted = False,
    store: o.Store = None,
    fixed: o.Fixed = None,
    accept_changes: o.AcceptChanges = False,
    as_json: o.Json = False,
    option: o.Settings = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Read that sheet back, filled in."""
    return act("sheets", "tell", locals())


@commands.command()
def correct(
    source: o.Source,
    table: Annotated[Path | None, Argument(metavar="[SHEET]", help="A told sheet, mended.")] = None,
    row: Annotated[int | None, Option(metavar="N", help="A row, as export numbers it.")] = None,
    set: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Its right output. May be repeated.")
    ] = None,
    store: o.Store = None,
    accept_changes: o.AcceptChanges = False,
    as_json: o.Json = False,
    option: o.Settings = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Replace results that were wrong."""
    return act("mending", "correct", locals())


@commands.command()
def discard(
    source: o.Source,
    table: Annotated[Path | None, Argument(metavar="[SHEET]", help="Their variables.")] = None,
    row: Annotated[
        list[int] | None, Option(metavar="N", help="A row, as export numbers it. May be repeated.")
    ] = None,
    pending: Annotated[bool, Option("--pending", help="All that are still out.")] = False,
    store: o.Store = None,
    accept_changes: o.AcceptChanges = False,
    as_json: o.Json = False,
    option: o.Settings = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Take designs back, as if they were never asked for."""
    return act("mending", "discard", locals())


@commands.command()
def front(
    store: o.StoreOrStudy,
    predicted: o.Predicted = False,
    why: Annotated[
        int | None,
        Option(
            metavar="ROW", help="Give each measure's share of this row's saving, and its limits."
        ),
    ] = None,
    as_json: o.Json = False,
) -> Any:
    """Print a study's front or its calibration, also while it runs."""
    return act("running", "front", locals())


@commands.command()
def export(
    store: o.StoreOrStudy,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="CSV or xlsx.")] = Path(
        "runs.csv"
    ),
    rows: Annotated[str, Option(metavar="WHICH", help=_ROWS)] = "history",
    design_explorer: o.DesignExplorer = False,
    units: Annotated[bool, Option(help="Put the outputs' units in the headings.")] = True,
    curves: Annotated[bool, Option(help="Add a column for each point of each curve.")] = True,
    savings: Annotated[
        bool, Option("--savings", help="Add what each design saves against the baseline.")
    ] = False,
    cost: o.Cost = None,
    yearly_cost: o.YearlyCost = None,
    yearly_saving: o.YearlySaving = None,
    as_json: o.Json = False,
) -> Any:
    """Write all the runs of a study, or its front, as a table."""
    return act("running", "export", locals())


@commands.command()
def inputs(
    source: o.Source,
    row: Annotated[
        str | None,
        Option(metavar="N", help="A row, as front numbers it, or knee. By default the one best."),
    ] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FOLDER", help="By default design-ROW.")
    ] = None,
    scenario: Annotated[str | None, Option(metavar="NAME", help="Only this scenario's.")] = None,
    store: o.Store = None,
    as_json: o.Json = False,
) -> Any:
    """Write a design's input files, such as its IDF, to send or to run by hand."""
    return act("handover", "inputs", locals())


@commands.command()
def records(store: o.StoreOrStudy, as_json: o.Json = False) -> Any:
    """List what was corrected, discarded, tried again or changed."""
    return act("running", "records", locals())


@commands.command()
def report(
    store: o.StoreOrStudy,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The file to write.")] = Path(
        "report.html"
    ),
    models: Annotated[
        bool, Option(help="Fit models, for the predicted front, the accuracy and the slices.")
    ] = True,
    cost: o.Cost = None,
    yearly_cost: o.YearlyCost = None,
    yearly_saving: o.YearlySaving = None,
    as_json: o.Json = False,
) -> Any:
    """Write the HTML report of a study, also while it runs."""
    return act("running", "report", locals())
