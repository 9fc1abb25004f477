"""The commands that compare methods, and that fit and use emulators."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from experiments.cli import options as o
from experiments.cli.commands.acting import act

commands = typer.Typer()


@commands.command()
def compare(
    context: typer.Context,
    sources: Annotated[list[str], Argument(metavar="PROBLEM...", help=o.SOURCES)],
    loop: Annotated[
        list[str] | None,
        Option(
            "--loop",
            "-l",
            metavar="NAME",
            help="May be repeated. By default frontier and nsga2, or all of a campaign's methods.",
        ),
    ] = None,
    surrogate: o.Surrogates = None,
    budget: o.Budget = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs of each.")] = 10,
    workers: o.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="For tables, pictures, and the runs, so that it can be restarted.",
        ),
    ] = None,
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
    """Run loops and surrogates side by side, on some problems or as a campaign.toml says."""
    source = context.get_parameter_source("seeds")
    is_typed = source and source.name != "DEFAULT"  # only then does it override a campaign's
    return act("research", "compare", locals() | {"seeds": seeds if is_typed else None})


@commands.command()
def rank(
    source: Annotated[str, Argument(metavar="DATA", help="A table, a store or a built-in name.")],
    surrogate: o.Surrogates = None,
    rows: Annotated[int, Option(metavar="N", help="At most this many, drawn at random.")] = 300,
    folds: Annotated[int, Option(metavar="N", help="Of the cross-validation.")] = 5,
    seed: o.Seed = None,
    as_json: o.Json = False,
    variable: o.Variables = None,
    minimize: o.Minimized = None,
    maximize: o.Maximized = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Rank the surrogates by how well they predict each objective."""
    return act("research", "rank", locals())


@commands.command()
def fit(
    source: Annotated[Path, Argument(metavar="TABLE", help="A table of runs, or a store.")],
    output: Annotated[
        list[str] | None,
        Option(
            "--output",
            "--objective",
            "--minimize",
            metavar="COLUMN",
            help="A column to predict. May be repeated. By default those that start with out:.",
        ),
    ] = None,
    maximize: Annotated[list[str] | None, Option(hidden=True)] = None,
    curve: o.Curves = None,
    along: o.Along = None,
    groups: o.Groups = None,
    fidelity: o.FidelityColumn = None,
    valid: o.Valid = None,
    variable: o.Variables = None,
    surrogate: o.SurrogatesByOutput = None,
    modelling: o.Modelling = None,
    seed: o.Seed = None,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The emulator's file.")] = Path(
        "emulator.json"
    ),
    report: Annotated[Path | None, Option(metavar="FILE", help="Write an HTML report.")] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
    as_json: o.Json = False,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Fit an emulator to a table of runs, print how good it is, and save it."""
    return act("emulating", "fit", locals())


@commands.command()
def predict(
    emulator: Annotated[Path, Argument(metavar="EMULATOR", help="The file that fit wrote.")],
    table: Annotated[Path, Argument(metavar="DESIGNS", help="A table with its variables.")],
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Write it all as CSV or xlsx.")
    ] = None,
    level: Annotated[
        float | None, Option(metavar="SHARE", help="Also add intervals, such as 0.9.")
    ] = None,
    along: o.Along = None,
    as_json: o.Json = False,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Add an emulator's predictions to a table of designs."""
    return act("emulating", "predict", locals())


@commands.command()
def propagate(
    emulator: Annotated[
        Path, Argument(metavar="EMULATOR", help="The file that fit wrote, or a store.")
    ],
    input: o.Beliefs = None,
    draws: Annotated[
        Path | None, Option(metavar="TABLE", help="Draws of inputs that depend on each other.")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        Option(metavar="OUTPUT=NUMBER", help="Add the chance of exceeding it. May be repeated."),
    ] = None,
    quantile: Annotated[
        list[float] | None,
        Option(metavar="SHARE", help="By default 0.1, 0.5 and 0.9. May be repeated."),
    ] = None,
    summary: Annotated[
        list[str] | None,
        Option(metavar="sum(CURVE)", help="Add a curve's sum, mean, max or min. May be repeated."),
    ] = None,
    sensitivity: Annotated[bool, Option("--sensitivity", help="Also rank the inputs.")] = False,
    samples: Annotated[int, Option(metavar="N", help="How many designs are drawn.")] = 16384,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Write it all as CSV or xlsx.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it as PNG, PDF or SVG.")] = None,
    as_json: o.Json = False,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
    keep_rows: o.KeepRows = None,
) -> Any:
    """Give an emulator's P10, P50 and P90 under uncertain inputs."""
    return act("propagating", "propagate", locals())


@commands.command(name="list")
def list_names(as_json: o.Json = False) -> Any:
    """Name the built-in problems, loops and surrogates."""
    return act("research", "list_names", locals())
