"""A problem, and how to run it, from a TOML file. docs/command-line.md describes the format."""

import contextlib
import inspect
import tomllib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from problems.errors import InputError, check_among, listing
from problems.expressions import Expression
from problems.outputs import Constraint, Objective
from problems.problem import Problem
from problems.simulators.command import Command
from problems.simulators.energyplus.bindings import Bind
from problems.simulators.energyplus.results import Meter, OutputVariable, ReportCell
from problems.simulators.energyplus.simulator import EnergyPlus
from problems.simulators.readers import Field, Pattern
from problems.tables.decoding import decode, read_bytes
from problems.variables import Choice, Integer, Ordinal, Real, Variable

_MAX_BYTES = 5_000_000
_SECTIONS = (
    "name",
    "variables",
    "objectives",
    "constraints",
    "knowledge",
    "baseline",
    "command",
    "energyplus",
    "run",
)
_VARIABLES = {"real": Real, "integer": Integer, "ordinal": Ordinal, "choice": Choice}
_GOALS = {
    "min": False,
    "minimize": False,
    "minimise": False,
    "max": True,
    "maximize": True,
    "maximise": True,
}
_RUN = {
    "budget": int,
    "loop": str,
    "surrogate": str | list,
    "seed": int,
    "workers": int,
    "store": str,
    "initial": str,
    "timeout": int | float,
}


def read_study_file(path: Path) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options of `optimize`. Paths are taken from the file's folder."""
    data = read_bytes(path)
    if len(data) > _MAX_BYTES:
        raise InputError(
            f"{path.name} is over {_MAX_BYTES // 10**6} MB, too large for a study file."
        )
    try:
        document = tomllib.loads(decode(data, path.name, None))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        hint = (
            " Write a Windows path in 'single quotes'."
            if "\\" in str(error) or "hex" in str(error)
            else ""
        )
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from error
    home = path.absolute().parent
    with _place(path.name), contextlib.chdir(home):
        for key in document:
            check_among("section", key, _SECTIONS)
        settings = {"store": f"{path.stem}.db"} | _table(document.get("run", {}), "run")
        for key, value in settings.items():
            check_among("option in [run]:", key, _RUN)
            if not isinstance(value, _RUN[key]):
                raise InputError(f"[run]: {key} cannot be {value!r}. Correct it.")
        settings |= {key: home / settings[key] for key in ("store", "initial") if key in settings}
        return _problem(document, path.stem), settings


@contextlib.contextmanager
def _place(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _table(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table of keys and values, got {value!r:.100}.")
    return dict(value)


def _each(parent: dict[str, Any], key: str, make: Callable[[str, Any], Any]) -> dict[str, Any]:
    made = {}
    for name, entry in _table(parent.get(key, {}), key).items():
        with _place(f"{key}.{name}"):
            made[name] = make(name, entry)
    return made


def _build(kind: Any, entry: Any, *given: Any, **renamed: str) -> Any:
    """An object from a table of its arguments. `renamed` maps a key in the file to its argument."""
    entry, keys = _table(entry, "It"), {argument: key for key, argument in renamed.items()}
    parameters = list(inspect.signature(kind).parameters.values())[len(given) :]
    valid = [keys.get(parameter.name, parameter.name) for parameter in parameters]
    for key in entry:
        check_among("key", key, valid)
    missing = [
        key
        for key, p in zip(valid, parameters, strict=True)
        if p.default is p.empty and key not in entry
    ]
    if missing:
        raise InputError(f"Add {listing(missing)}.")
    return kind(*given, **{renamed.get(key, key): value for key, value in entry.items()})


def _problem(document: dict[str, Any], name: str) -> Problem:
    variables = list(_each(document, "variables", _variable).values())
    objectives = _each(document, "objectives", partial(_objective, variables))
    constraints = _each(
        document,
        "constraints",
        lambda name, entry: _build(Constraint, _with_formula(entry, variables), name),
    )
    if "command" in document and "energyplus" in document:
        raise InputError("Keep one simulator: [command] or [energyplus].")
    simulate = None
    for key, make in (("command", _command), ("energyplus", partial(_energyplus, variables))):
        if key in document:
            with _place(f"[{key}]"):
                simulate = make(_table(document[key], key))
    options = {key: document.get(key) for key in ("knowledge", "baseline")}
    return Problem(
        variables,
        objectives.values(),
        constraints.values(),
        simulate,
        name=str(document.get("name", name)),
        **options,
    )


def _variable(name: str, entry: Any) -> Variable:
    entry = _table(entry, "A variable")
    if "type" not in entry:
        raise InputError(f"Add its type: one of {listing(_VARIABLES)}.")
    kind = entry.pop("type")
    check_among("type", kind, _VARIABLES)
    return _build(_VARIABLES[kind], entry, name)


def _objective(variables: Sequence[Variable], name: str, entry: Any) -> Objective:
    entry = _with_formula({"goal": entry} if isinstance(entry, str) else entry, variables)
    for key in entry:
        check_among("key", key, ("goal", "formula"))
    check_among("goal", goal := entry.get("goal", "min"), _GOALS)
    return Objective(name, maximize=_GOALS[goal], formula=entry.get("formula"))


def _with_formula(entry: Any, variables: Sequence[Variable]) -> dict[str, Any]:
    table = _table(entry, "It")
    if "vectorized" in table:
        raise InputError("Remove vectorized: it is for formulas written in Python.")
    return (
        table | {"formula": Expression(table["formula"], variables)}
        if "formula" in table
        else table
    )


def _command(entry: dict[str, Any]) -> Command:
    if isinstance(entry.get("outputs"), dict):
        entry["outputs"] = _each(entry, "outputs", _reader)
    return _build(Command, entry)


def _reader(name: str, entry: Any) -> Any:
    if "pattern" in _table(entry, "An output"):
        return _build(Pattern, entry, pattern="regex")
    return _build(Field, {"key": name} | entry)


def _energyplus(variables: Sequence[Variable], entry: dict[str, Any]) -> EnergyPlus:
    def bindings(_: str, given: Any) -> list[Bind]:
        return [_build(Bind, item) for item in (given if isinstance(given, list) else [given])]

    outputs = _each(entry, "outputs", _engine_output)
    derived = _each(entry, "derive", lambda _, text: Expression(text, variables, list(outputs)))
    entry |= {"outputs": outputs, "bind": _each(entry, "bind", bindings)}
    entry["derive"] = partial(_derive, derived) if derived else None
    return _build(EnergyPlus, entry)


def _engine_output(_: str, entry: Any) -> Any:
    if "meter" in _table(entry, "An output"):
        return _build(Meter, entry, meter="name")
    if "variable" in entry:
        return _build(OutputVariable, entry, variable="name")
    if "report" in entry:
        return _build(ReportCell, entry)
    raise InputError("Add 'meter', 'variable' or 'report'.")


def _derive(
    formulas: dict[str, Expression], outputs: dict[str, float], design: dict[str, Any]
) -> dict[str, float]:
    return {name: formula(design | outputs) for name, formula in formulas.items()}
