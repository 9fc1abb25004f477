"""The commands and their arguments. What they do is imported later, so that help is quick."""

import importlib
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any

import typer
from typer import Argument, Option

from experiments.cli import options as o
from experiments.cli.console import run_guarded

app = typer.Typer(
    help="Find the Pareto front of an expensive simulation in as few runs as possible.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _do(module: str, action: str, arguments: dict[str, Any]) -> Any:
    actions = importlib.import_module(f"{__package__}.{module}")
    return getattr(actions, action)(SimpleNamespace(**arguments))


@app.command()
def run(
    source: o.Source,
    budget: o.Budget = None,
    loop: o.LoopName = None,
    surrogate: o.Surrogates = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    store: o.Store = None,
    initial: o.Initial = None,
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="For one simulation.")] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Write the front as CSV or xlsx.")
    ] = None,
    design_explorer: Annotated[
        bool, Option("--design-explorer", help="Name its columns in:... and out:...")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Save a picture of the front.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write the HTML report.")] = None,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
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
) -> Any:
    """Optimise a problem and print its front."""
    return _do("running", "run", locals())


@app.command()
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
    surrogate: o.Surrogates = None,
    seed: o.Seed = None,
    initial: o.Initial = None,
    as_json: o.Json = False,
    option: o.Settings = None,
) -> Any:
    """Write the next designs to a sheet, to simulate by hand."""
    return _do("sheets", "ask", locals())


@app.command()
def tell(
    source: o.Source,
    table: Annotated[Path, Argument(metavar="SHEET", help="The sheet, filled in.")] = Path(
        "designs.csv"
    ),
    fail_empty: Annotated[
        bool, Option("--fail-empty", help="Count untouched rows as failed, not as still out.")
    ] = False,
    store: o.Store = None,
    as_json: o.Json = False,
    option: o.Settings = None,
    encoding: o.Encoding = None,
    delimiter: o.Delimiter = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    header_row: o.HeaderRow = None,
) -> Any:
    """Read that sheet back, filled in."""
    return _do("sheets", "tell", locals())


@app.command()
def report(
    store: Annotated[
        Path, Argument(metavar="STORE", help="A store, or the TOML study that has one.")
    ],
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The file to write.")] = Path(
        "report.html"
    ),
    as_json: o.Json = False,
) -> Any:
    """Write the HTML report of a study, also while it runs."""
    return _do("running", "report", locals())


@app.command()
def compare(
    sources: Annotated[list[str], Argument(metavar="PROBLEM...", help=o.SOURCES)],
    loop: Annotated[
        list[str] | None,
        Option(
            "--loop", "-l", metavar="NAME", help="May be repeated. By default frontier and nsga2."
        ),
    ] = None,
    surrogate: o.Surrogates = None,
    budget: o.Budget = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs of each.")] = 10,
    workers: o.Workers = None,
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
) -> Any:
    """Run loops and surrogates side by side."""
    return _do("research", "compare", locals())


@app.command()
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
) -> Any:
    """Rank the surrogates by how well they predict each objective."""
    return _do("research", "rank", locals())


@app.command(name="list")
def list_names(as_json: o.Json = False) -> Any:
    """Name the built-in problems, loops and surrogates."""
    return _do("research", "list_names", locals())


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return run_guarded(app, arguments)
