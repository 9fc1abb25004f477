"""`fewruns fit` and `fewruns predict`."""

import contextlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import loops
import problems
import surrogates
from experiments.analysis.insight import emulator_indices, noted_warnings, uninformative
from experiments.cli.console import Answer, say
from experiments.cli.exports import exported_variables
from experiments.cli.long_form import lengthened, points_of
from experiments.cli.model_flags import typed_modelling, typed_surrogate
from experiments.cli.sources import dialect_of
from experiments.files import check_targets, write_table
from loops.core.model_options import checked_modelling, checked_surrogate
from loops.study.result.prediction import Predictor
from loops.study.storage.format import is_store
from loops.study.storage.surrogate import rebuilt
from problems import Choice, InputError, Real
from problems.definition.variables import Variable
from problems.errors import check_among, check_count, listing
from problems.tables.frames import read_designs, read_runs
from surrogates import Emulator, FitError, Modelling

_ROWS_SHOWN, _COLUMNS_SHOWN = 40, 12


def fit(given: SimpleNamespace) -> Answer:
    check_count("--seed", seed := given.seed or 0, least=0)
    for name in given.surrogate or ():
        check_among("surrogate", name.rpartition("=")[2], surrogates.available())
    modelling = checked_modelling(typed_modelling(given.modelling)) if given.modelling else None
    read = loops.load(given.source)._inputs if is_store(given.source) else ()
    check_targets([given.out, given.report], [given.source, *read])
    surrogate = typed_surrogate(given.surrogate) if given.surrogate else None
    with as_mistakes():
        with noted_warnings() as said:  # the table's reader warns too
            emulator = _fitted(given, surrogate, modelling, seed)
        emulator.warnings_ = list(dict.fromkeys([*said, *emulator.warnings_]))
        emulator.save(given.out)
    say(f"Wrote {given.out}")
    validation, (indices, notes) = emulator.validation.reset_index(), emulator_indices(emulator)
    if given.report:
        from experiments.reporting.web.emulator import emulator_report

        path = emulator_report(emulator, given.report, given.source.stem, (indices, notes))
        say(f"Wrote {path}")
    totals = indices.pivot_table("total", "variable", "output", sort=False)
    totals = totals.iloc[(-totals.sum(axis=1)).argsort(kind="stable")].rename_axis(columns=None)
    parts = {
        f"Errors on held-out rows, for {emulator.region_}": as_text(validation),
        "The models tried, best first": as_text(emulator.ranking),
    }
    if len(totals):
        heading = "Each variable's share of the variance (total Sobol index)"
        parts[heading] = as_text(totals.round(2).reset_index(allow_duplicates=True))
    data = {"validation": validation, "ranking": emulator.ranking, "sensitivity": indices}
    data["warnings"] = list(dict.fromkeys([*emulator.warnings_, *notes]))
    blocks = [f"{heading}:\n{table}" for heading, table in parts.items()]
    text = "\n\n".join([*blocks, *uninformative(emulator).values()])
    return Answer(data | {"region": emulator.region_, "file": str(given.out)}, text, given.as_json)


def _fitted(
    given: SimpleNamespace, surrogate: Any, modelling: Modelling | None, seed: int
) -> Emulator:
    outputs = [*(given.output or ()), *(given.maximize or ())]
    emulator = Emulator(
        surrogate, modelling=modelling, random_state=seed, progress=False if given.quiet else None
    )
    if str(given.source) in problems.available() and not given.source.exists():
        raise InputError(
            f"{given.source} is a built-in problem. Simulate some of it with `fewruns run "
            f"{given.source} --loop explore --budget 60 --store runs.db`, and fit runs.db."
        )
    if is_store(given.source):
        shape = given.curve or given.along or given.groups or given.valid or given.fidelity
        if outputs or given.variable or shape:
            raise InputError(f"{given.source} names its variables and outputs. Leave those out.")
        result = loops.load(given.source)
        checked_surrogate(surrogate, [*result.problem.simulated_names, *result.problem.curves])
        surrogate = rebuilt(result._surrogate) if surrogate is None else surrogate
        facts = result.problem, result._training, surrogate, seed, result.loop
        return Predictor(*facts, modelling or result._modelling, result.curves).emulator
    variables = given.variable or exported_variables(given, outputs)
    fidelity, column = _fidelity(given.fidelity)
    if variables and column and column not in variables:
        variables = [*variables, column]
    layout = {"curves": given.curve or (), "along": given.along, "groups": given.groups}
    runs = read_runs(given.source, variables, outputs, **layout, dialect=dialect_of(given))
    emulator.set_params(curves=runs.curves or None, valid=dict(map(_limits, given.valid or ())))
    emulator.set_params(fidelity=fidelity)
    groups = given.groups if given.groups and not given.along else None
    if groups and groups in (given.variable or ()):  # so it is an input too
        groups = runs.inputs[groups].to_numpy()
    emulator.fit(runs.inputs, runs.outputs, groups=groups).units_ = runs.units
    return emulator


def _fidelity(text: str | None) -> tuple[Any, str | None]:
    """The emulator's `fidelity=`, and its column."""
    if text is None or text == "none":
        return (None if text is None else False), None
    name, _, levels = text.partition("=")
    return ({name: [level.strip() for level in levels.split(",")]} if levels else name), name


def _limits(text: str) -> tuple[str, tuple[float | None, ...]]:
    name, _, ends = text.rpartition("=")
    with contextlib.suppress(ValueError):
        low, high = ends.split("..")
        return name, tuple(float(end) if end.strip() else None for end in (low, high))
    raise InputError(f"--valid takes OUTPUT=LOW..HIGH, where an end may be empty, got {text!r}.")


def predict(given: SimpleNamespace) -> Answer:
    check_targets([given.out], [given.emulator, given.table])
    with as_mistakes():
        emulator = Emulator.load(given.emulator)
        table = _designs(emulator, given)
        levels = emulator.learnt_.levels
        read = [*emulator.input_names_, *([levels.name] if levels else [])]
        designs = table[[name for name in read if name in table]]
        if given.along:  # its rows repeat each design
            rows = designs.groupby(list(designs), dropna=False, sort=False).ngroup().to_numpy()
            designs = designs.iloc[np.unique(rows, return_index=True)[1]]
        parts = [emulator.predict(designs, return_std=True)]
        if isinstance(parts[0], tuple):  # it was fitted to arrays
            names, (mean, std) = emulator.output_names_, parts.pop()
            parts = [pd.DataFrame(mean, designs.index, names)]
            parts += [pd.DataFrame(std, designs.index, names).add_suffix("_std")]
        if given.level is not None:
            parts.append(emulator.predict_interval(designs, given.level))
    added = pd.concat(parts, axis=1)
    if given.along:
        suffixes = ["", "_std", *(() if given.level is None else ("_low", "_high"))]
        table, added = lengthened(emulator, table, rows, added, given.along, suffixes)
    if taken := [name for name in added if name in table]:
        shared = ", ".join(taken) if len(taken) <= _ROWS_SHOWN else listing(taken)
        say(f"The table has {shared} already. Those columns now end in _given.")
        table = table.rename(columns={name: f"{name}_given" for name in taken})
    table = pd.concat([table, added], axis=1)
    if given.out:
        say(f"Wrote {write_table(table, given.out)}")
    elif len(table) > _ROWS_SHOWN and not given.as_json:
        say(f"These are {_ROWS_SHOWN} of {len(table):,} rows. --out FILE writes them all.")
    shown = table.head(_ROWS_SHOWN)
    if emulator.curves_ and table.shape[1] > _COLUMNS_SHOWN and not given.as_json:
        shown = shown.iloc[:, : max(_COLUMNS_SHOWN, len(emulator.input_names_) + 4)]
        say(
            f"These are {shown.shape[1]} of {table.shape[1]:,} columns. --out FILE writes them all."
        )
    return Answer(table, as_text(shown, "{:.6g}"), given.as_json)


def _designs(emulator: Emulator, given: SimpleNamespace) -> pd.DataFrame:
    """The whole table, with the emulator's inputs read as `fit` read them."""
    columns, points = emulator.learnt_.inputs.columns, []
    if given.along and points_of(emulator).dtype.kind in "if":
        points = [Real(given.along, 0, 1)]  # so that its numbers are read as `fit` read them
    variables, units = input_variables(emulator)
    return read_designs(
        given.table,
        variables + points,
        optional=[c.name for c in columns if c.levels == 1 or c.may_be_absent] + [given.along],
        units=units,
        dialect=dialect_of(given),
    )


def input_variables(emulator: Emulator) -> tuple[list[Variable], dict[str, str]]:
    """Its inputs and their units, as the readers of tables take them."""
    columns = emulator.learnt_.inputs.columns
    variables: list[Variable] = [
        Real(c.name, c.knots[0], c.knots[-1]) if c.options is None else Choice(c.name, c.options)
        for c in columns
    ]
    return variables, {c.name: c.suffix for c in columns if c.suffix} | emulator.units_


@contextlib.contextmanager
def as_mistakes() -> Iterator[None]:
    """`surrogates` knows nothing of InputError, which the command shows in one line."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"There is no file {error.filename}. Check the path.") from error
    except (ValueError, FitError) as error:
        raise InputError(str(error)) from error


def as_text(table: pd.DataFrame, style: str = "{:.3g}") -> str:
    return str(table.to_string(index=False, float_format=style.format, na_rep=""))
