"""From what the user typed to a problem and the options of its study."""

import contextlib
import dataclasses
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cloudpickle

import loops
import problems
from experiments.cli.model_flags import typed_modelling, typed_surrogate
from loops.algorithms.registry import create
from loops.calibration.loop import Calibrate
from loops.study.result.loading import read_result
from loops.study.result.result import Result
from loops.study.running.engine import Engine
from loops.study.storage.format import is_store, read_study, store_path
from loops.study.storage.surrogate import rebuilt, stored_modelling, stored_surrogate
from problems import Constraint, InputError, Objective, Problem
from problems.errors import check_among, unknown_name
from problems.observations import read_observations
from problems.study_file.calibration import read_calibration
from problems.study_file.reading import read_study_file
from problems.study_file.run_options import read_run_options
from problems.study_file.syntax import read_toml
from problems.tables.table import Dialect

_LIMIT = re.compile(r"(.+?)\s*(<=|>=)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
_SCRIPT = re.compile(r"(.+\.py)(?::(\w+))?")
_STUDY_OPTIONS = (
    "loop",
    "surrogate",
    "modelling",
    "seed",
    "store",
    "initial",
    "guide",
    "fixed",
    "accept_changes",
)
_FILES = ("store", "initial", "guide", "designs")
_COLUMN_OPTIONS = ("variable", "minimize", "maximize", "constraint")


def dialect_of(given: SimpleNamespace) -> Dialect:
    return Dialect(**{f.name: getattr(given, f.name, None) for f in dataclasses.fields(Dialect)})


def load_source(source: str, given: SimpleNamespace) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options of `optimize` that its file sets."""
    path, script = Path(source), _SCRIPT.fullmatch(source)
    is_built_in = source in problems.available()
    if not is_built_in and getattr(given, "option", None):
        raise InputError(f"--option is for built-in problems, and {source} is none.")
    if not is_built_in and not script and path.suffix.lower() != ".toml":
        if not path.is_file():
            raise InputError(
                f"There is no file {source!r}. "
                f"{unknown_name('problem', source, problems.available())}"
            )
        if is_store(path):
            raise InputError(f"{source} is a store. Name its problem, and add --store {source}.")
        return _from_table(path, given), {}
    for name in _COLUMN_OPTIONS:
        if getattr(given, name, None):
            raise InputError(f"--{name} is for tables, and {source} is none. Leave it out.")
    if is_built_in:
        return problems.get(source, **dict(map(_setting, getattr(given, "option", None) or ()))), {}
    if script:
        return _from_script(Path(script[1]), script[2] or "problem"), {}
    return read_study_file(path)


def study_options(
    settings: dict[str, Any], given: SimpleNamespace, names: Iterable[str]
) -> dict[str, Any]:
    """The command line's options over the file's. A study that resumes keeps its loop."""
    typed = {name: getattr(given, name, None) for name in names}
    options: dict[str, Any] = {
        name: settings.get(name) if value is None or value is False or value == [] else value
        for name, value in typed.items()
    }
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(options.get("loop"), dict):
        options["loop"] = _configured_loop(options["loop"])
    if isinstance(options.get("surrogate"), list):
        options["surrogate"] = typed_surrogate(options["surrogate"])
    if isinstance(options.get("modelling"), list):
        options["modelling"] = typed_modelling(options["modelling"])
    if script := _SCRIPT.fullmatch(str(options.get("guide"))):
        options["guide"] = _function_in(Path(script[1]), script[2] or "guide")
    stored = read_study(store_path(options["store"])) if "store" in options else None
    if stored and "loop" not in options and stored.facts["loop"] in loops.available():
        options["loop"] = stored.facts["loop"]
        if "surrogate" not in options:
            options["surrogate"] = rebuilt(stored_surrogate(stored.facts))
        options.setdefault("modelling", stored_modelling(stored.facts))
    return options


def with_fixed(
    options: dict[str, Any], problem: Problem, settings: dict[str, Any]
) -> dict[str, Any]:
    """With the texts of --fixed as values of their variables, over the file's."""
    if not isinstance(texts := options.get("fixed"), list):
        return options
    variables, fixed = {v.name: v for v in problem.variables}, dict(settings.get("fixed", {}))
    for text in texts:
        if "=" not in text:
            raise InputError(f"--fixed takes NAME=VALUE, such as air=30, got {text!r}.")
        name, number = _setting(text)
        fixed[name] = number
        word = text.partition("=")[2]
        for value in getattr(variables.get(name), "values", ()):
            if word in (str(value), str(value).lower() if isinstance(value, bool) else None):
                fixed[name] = value
    return options | {"fixed": fixed}


def _configured_loop(table: dict[str, Any]) -> loops.Loop:
    if not isinstance(table.get("use"), str):
        raise InputError('[run]: a loop with options needs its name, as in use = "scalarized".')
    return create(table["use"], **{key: item for key, item in table.items() if key != "use"})


def calibration_loop(problem: Problem, settings: dict[str, Any]) -> Calibrate | None:
    """The loop for a study file's measurements, which are read and checked here."""
    if (own := settings.get("calibration")) is None:
        return None
    return Calibrate(read_observations(problem, own["observed"]), own.get("discrepancy"))


def open_study(given: SimpleNamespace, *, must_exist: bool) -> Engine:
    """The study that is run by hand. By default its store is named after its problem."""
    problem, settings = load_source(given.source, given)
    stem = Path(given.source.rpartition(".py:")[0] or given.source).stem
    options = study_options({"store": Path(f"{stem}.db")} | settings, given, _STUDY_OPTIONS)
    if must_exist and not options["store"].exists():
        raise InputError(f"There is no store {options['store']}. Run ask first, or give --store.")
    if not problem.objectives and "loop" not in options and "calibration" in settings:
        options["loop"] = calibration_loop(problem, settings)
    return Engine(problem, **with_fixed(options, problem, settings))


def read_source(path: Path) -> tuple[Result, dict[str, Any]]:
    """A store's result and no settings, or a study file's under that file as it is today."""
    if path.suffix.lower() != ".toml":
        return loops.load(path), {"store": path}
    problem, settings = read_study_file(path)
    return read_result(settings["store"], problem, settings.get("accept_changes", False)), settings


def named_files(source: Any, settings: dict[str, Any], given: SimpleNamespace) -> list[Path]:
    """The files that the command line and the study file name as inputs, scripts included."""
    sides = [settings, vars(given)]
    if Path(source).suffix == ".db":  # before format 3, a store did not list its inputs
        with contextlib.suppress(InputError, OSError):
            beside = Path(source).with_suffix(".toml").absolute()
            sides.append(read_run_options((document := read_toml(beside)).get("run", {}), beside))
            source = beside
            sides.append({"calibration": read_calibration(document, beside.parent)})
    options = [source, *(side.get(name) for side in sides for name in _FILES)]
    for side in sides:
        observed = side.get("calibration", {}).get("observed", {})
        options += [item.source for item in observed.values() if item.is_file]
    names = [str(option) for option in options if option]
    return [Path(script[1] if (script := _SCRIPT.fullmatch(name)) else name) for name in names]


def store_of(path: Path) -> Path:
    """The store itself, or that of a study file."""
    return Path(read_study_file(path)[1]["store"]) if path.suffix.lower() == ".toml" else path


def payback_options(settings: dict[str, Any], given: SimpleNamespace) -> dict[str, Any]:
    """The options of `savings`: the command line's over those of the file's [payback]."""
    options = dict(settings.get("payback", {}))
    for key in options:
        check_among("key in [payback]:", key, ("cost", "yearly_cost", "yearly_saving"))
    if getattr(given, "cost", None):
        options["cost"] = given.cost
    for key in ("yearly_cost", "yearly_saving"):
        if typed := getattr(given, key, None):
            options[key] = dict(map(_priced, typed))
    return options


def _priced(text: str) -> tuple[str, float | None]:
    name, equals, price = text.rpartition("=")
    try:
        return (name, float(price)) if equals else (text, None)
    except ValueError:
        raise InputError(f"Write NAME or NAME=PRICE, such as gas=0.08, not {text!r}.") from None


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE, got {text!r}.")
    for kind in (int, float):
        try:
            return key, kind(value)
        except ValueError:
            continue
    return key, value


def _from_table(path: Path, given: SimpleNamespace) -> Problem:
    objectives = [Objective(name) for name in getattr(given, "minimize", None) or ()]
    objectives += [
        Objective(name, maximize=True) for name in getattr(given, "maximize", None) or ()
    ]
    limits: dict[str, dict[str, Any]] = {}
    for text in getattr(given, "constraint", None) or ():
        if not (match := _LIMIT.fullmatch(text)):
            raise InputError(
                f"--constraint takes 'COLUMN<=NUMBER' or 'COLUMN>=NUMBER', got {text!r}."
            )
        limits.setdefault(match[1], {})["upper" if match[2] == "<=" else "lower"] = float(match[3])
    constraints = [Constraint(name, **sides) for name, sides in limits.items()]
    variables = getattr(given, "variable", None)
    return Problem.from_table(
        path, variables, objectives, constraints, **dataclasses.asdict(dialect_of(given))
    )


def _from_script(path: Path, name: str) -> Problem:
    with _running(path) as names:
        found = names.get(name)
        found = found() if callable(found) else found
    if not isinstance(found, Problem):
        known = [key for key, value in names.items() if isinstance(value, Problem)]
        raise InputError(unknown_name(f"Problem in {path.name}:", name, known))
    found.source_file = found.source_file or path.absolute()
    return found


def _function_in(path: Path, name: str) -> Any:
    with _running(path) as names:
        functions = {key: value for key, value in names.items() if callable(value)}
    check_among(f"function in {path.name}:", name, functions)
    return functions[name]


@contextlib.contextmanager
def _running(path: Path) -> Iterator[dict[str, Any]]:
    """The names that a script defines. An error in its code is told with its line."""
    spec = importlib.util.spec_from_file_location(f"_fewruns_script_{len(sys.modules)}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"There is no file {str(path)!r}. Check the path.")
    # Last on the path, so that a neighbour named problems.py does not hide our package.
    sys.path.append(str(path.absolute().parent))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    cloudpickle.register_pickle_by_value(module)  # workers cannot import it by that name
    try:
        spec.loader.exec_module(module)
        yield vars(module)
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin
        ]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path.name}{f', line {lines[-1]}' if lines else ''}: {cause}") from error
