"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _option(*flags: str, metavar: str, help: str) -> Any:
    return Option(*flags, metavar=metavar, help=help, show_default=False)


SOURCES = "A built-in name, a table, file.py:name, or a TOML study."
Source = Annotated[str, Argument(metavar="PROBLEM", help=SOURCES)]
Budget = Annotated[
    int | None,
    _option(
        "--budget",
        "-b",
        metavar="N",
        help="Simulations to spend. Without it, the loop stops by itself.",
    ),
]
LoopName = Annotated[
    str | None,
    _option(
        "--loop",
        "-l",
        metavar="NAME",
        help="See `fewruns list`. By default frontier, or the store's.",
    ),
]
Curves = Annotated[
    list[str] | None,
    _option(
        "--curve",
        metavar="NAME[=FIRST..LAST]",
        help="A curve to predict, in the columns NAME_1, NAME_2 and so on, or in that range.",
    ),
]
Along = Annotated[
    str | None,
    _option("--along", metavar="COLUMN", help="Long form: the column of the curves' points."),
]
Groups = Annotated[
    str | None, _option("--groups", metavar="COLUMN", help="The column that names each row's run.")
]
FidelityColumn = Annotated[
    str | None,
    _option(
        "--fidelity",
        metavar="COLUMN",
        help="The column of coarse and fine runs, or COLUMN=coarse,fine with the true level last.",
    ),
]
Valid = Annotated[
    list[str] | None,
    _option("--valid", metavar="OUTPUT=LOW..HIGH", help="Limits on predictions, as in load=0.."),
]
Beliefs = Annotated[
    list[str] | None,
    _option(
        "--input",
        "-i",
        metavar="NAME=WHAT",
        help="A value, 'normal(20, 2)', or weights such as 'double:3,triple:1'. May be repeated.",
    ),
]
Surrogates = Annotated[
    list[str] | None,
    _option("--surrogate", "-s", metavar="NAME", help="See `fewruns list`. May be repeated."),
]
SurrogatesByOutput = Annotated[
    list[str] | None,
    _option(
        "--surrogate", "-s", metavar="[OUTPUT=]NAME", help="See `fewruns list`. May be repeated."
    ),
]
Modelling = Annotated[
    list[str] | None,
    _option(
        "--modelling",
        metavar="KEY=VALUE",
        help="A setting of surrogates.Modelling, or plain. May be repeated.",
    ),
]
Seed = Annotated[int | None, _option("--seed", metavar="N", help="Makes the run repeatable.")]
Workers = Annotated[int | None, _option("--workers", "-w", metavar="N", help="Processes at once.")]
Store = Annotated[
    Path | None,
    _option(
        "--store",
        metavar="FILE",
        help="The file that keeps every result, and from which a study resumes.",
    ),
]
Initial = Annotated[
    Path | None,
    _option("--initial", metavar="FILE", help="Earlier simulations: a table or a store."),
]
Guide = Annotated[
    str | None,
    _option(
        "--guide",
        metavar="FILE",
        help="A cheap relative: a store, a table, a saved emulator, or file.py:function.",
    ),
]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="For one simulation.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Start no simulation after this long.")
]
Retries = Annotated[
    int | None, Option(metavar="N", help="Try a design that fails this often again.")
]
RetryFailed = Annotated[
    bool, Option("--retry-failed", help="First simulate the store's failed designs again.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Fixed = Annotated[
    list[str] | None,
    _option(
        "--fixed", metavar="NAME=VALUE", help="A variable that is given this time. May be repeated."
    ),
]
Predicted = Annotated[
    bool, Option("--predicted", help="Also show the predicted front. It takes some seconds.")
]
AcceptChanges = Annotated[
    bool,
    Option("--accept-changes", help="Keep the store's results although the simulator was edited."),
]
StoreOrStudy = Annotated[
    Path, Argument(metavar="STORE", help="A store, or the TOML study that has one.")
]
DesignExplorer = Annotated[
    bool, Option("--design-explorer", help="Name the columns in:... and out:...")
]
Cost = Annotated[
    str | None, _option("--cost", metavar="NAME", help="Payback: the output that is paid once.")
]
YearlyCost = Annotated[
    list[str] | None,
    _option(
        "--yearly-cost",
        metavar="NAME[=PRICE]",
        help="Payback: an output that is paid each year. May be repeated.",
    ),
]
YearlySaving = Annotated[
    list[str] | None,
    _option(
        "--yearly-saving",
        metavar="NAME[=PRICE]",
        help="Payback: an output that is saved or earned each year. May be repeated.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON, for scripts.")]
Settings = Annotated[
    list[str] | None,
    _option("--option", metavar="KEY=VALUE", help="An option of a built-in problem."),
]

Variables = Annotated[
    list[str] | None,
    _option("--variable", "-v", metavar="COLUMN", help="Table: a variable. May be repeated."),
]
Minimized = Annotated[
    list[str] | None,
    _option(
        "--minimize",
        "--objective",
        metavar="COLUMN",
        help="Table: an objective to minimise. May be repeated.",
    ),
]
Maximized = Annotated[
    list[str] | None,
    _option("--maximize", metavar="COLUMN", help="Table: an objective to maximise."),
]
Limits = Annotated[
    list[str] | None,
    _option("--constraint", metavar="TEXT", help="Table: a limit such as 'glare<=10'."),
]
Encoding = Annotated[
    str | None,
    _option("--encoding", metavar="NAME", help="Table: such as cp1250, if it is misread."),
]
Delimiter = Annotated[
    str | None, _option("--delimiter", metavar="MARK", help="Table: such as ';' or tab.")
]
Decimal = Annotated[str | None, _option("--decimal", metavar="MARK", help="Table: '.' or ','.")]
Sheet = Annotated[
    str | None, _option("--sheet", metavar="NAME", help="Table: the workbook's sheet.")
]
HeaderRow = Annotated[
    int | None,
    _option("--header-row", metavar="N", help="Table: the header's row, counting from 1."),
]
KeepRows = Annotated[
    list[int] | None,
    _option(
        "--keep-row",
        metavar="N",
        help="Table: a row that is a result, though it looks like none. May be repeated.",
    ),
]
