"""`fewruns calibrate`, and what the other commands do with a calibration."""

import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import experiments
import loops
from experiments.analysis.calibration import as_table
from experiments.cli.console import Answer, say
from experiments.cli.showing import exit_status, failure_lines
from experiments.cli.sources import load_source, named_files, study_options, with_fixed
from experiments.files import PICTURES, check_targets, write_figure, write_table
from experiments.reporting import verdicts
from experiments.reporting.numbers import number_text
from loops import Calibration, Result
from loops.calibration.stored import is_calibration
from loops.study.result.loading import read_result
from loops.study.storage.format import is_store, read_study, store_path
from loops.study.storage.paths import StudyFiles
from problems import InputError, Measured, Problem
from problems.errors import check_among, listing
from problems.observations import Observations
from problems.study_file.run_options import RUN_OPTIONS
from surrogates import Emulator

_ENDINGS = {"draws": "-draws.csv", "summary": "-summary.csv", "report": ".html"}
_PLOTS = {"plot": "plot_observations", "pairs": "plot_pairs"}
_OPTIONS = [name for name in RUN_OPTIONS if name not in ("loop", "designs")]
_FAR = 3  # a ratio of measured to simulated that suggests a wrong unit
_NO_MEASUREMENTS = (
    "Nothing says what was measured. Add [observed] to the study file, or give --observed "
    "OUTPUT=FILE."
)


def calibrate(given: SimpleNamespace) -> Answer:
    source, settings = _source(given)
    own = _own_options(settings, given)
    if "observed" not in own and not (isinstance(source, Path) and is_calibration(source)):
        raise InputError(_NO_MEASUREMENTS)
    for name in settings.keys() & {"loop", "designs"}:
        say(f"[run]: {name} is for `fewruns run`, and is not used.")
    options = study_options(settings, given, _OPTIONS)
    options.pop("loop", None)  # that of the store
    options = with_fixed(options, source, settings) if isinstance(source, Problem) else options
    targets = _targets(given, options.get("store"))
    inputs = _inputs(source, given, settings | {"calibration": own}, options.get("store"))
    check_targets(targets.values(), inputs)  # before any simulation is spent
    if isinstance(source, Problem) and source.simulate is None and source.needs_simulation:
        source = _told(source, options)
        options = {key: options[key] for key in options.keys() & {"seed", "surrogate", "modelling"}}
    elif "store" in options and not given.quiet:
        is_new = not options["store"].exists()
        say(f"{'Keeping results in' if is_new else 'Resuming from'} {options['store']}")
    found = _quietly(source, **own, **options, progress=not given.quiet)
    answer = describe(found, given.as_json)
    for kind, path in targets.items():
        if kind == "report":
            experiments.report(found, path)
        elif kind in _PLOTS:
            write_figure(getattr(experiments, _PLOTS[kind])(found), path, inputs)
        else:
            write_table(as_table(found, kind), path, inputs)
        say(f"Wrote {path}")
    answer.data["files"] = {kind: str(path) for kind, path in targets.items()}
    result = found.result if isinstance(source, Problem) else None
    return answer._replace(status=exit_status(result) if result else 0)


def _source(given: SimpleNamespace) -> tuple[Any, dict[str, Any]]:
    """A problem, a store's path or an emulator, and what its file sets."""
    path = Path(given.source)
    if path.is_file() and is_store(path):
        return path, {}
    if path.suffix.lower() == ".json":
        from experiments.cli.emulating import as_mistakes

        with as_mistakes():
            return Emulator.load(path), {}
    if path.is_file() and path.suffix.lower() not in (".toml", ".py"):
        raise InputError(
            f"{path.name} is no study. For a table of runs, first make an emulator with `fewruns "
            "fit`, and calibrate that. Measurements go after --observed."
        )
    return load_source(given.source, given)


def _told(problem: Problem, options: dict[str, Any]) -> Result:
    """The runs of a study that has no simulator."""
    if "store" not in options or not options["store"].exists():
        raise InputError("This study has no simulator and no runs. Make them with ask and tell.")
    return read_result(options["store"], problem, options.get("accept_changes", False))


def _own_options(settings: dict[str, Any], given: SimpleNamespace) -> dict[str, Any]:
    """The command line's over the file's."""
    own = dict(settings.get("calibration", {}))
    for text in given.observed or ():
        name, equals, source = text.partition("=")
        if not equals:
            raise InputError(f"--observed takes OUTPUT=FILE or OUTPUT=NUMBER, got {text!r}.")
        own["observed"] = own.get("observed", {}) | {name: Measured(source)}
    pairs = [text.rpartition("=") for text in given.error or ()]
    if any(name for name, _, _ in pairs):
        general = [error for name, _, error in pairs if not name]
        own["error"] = dict.fromkeys(own.get("observed", ()), general[-1]) if general else {}
        own["error"] |= {name: error for name, _, error in pairs if name}
    elif pairs:
        own["error"] = pairs[-1][2]
    return own if given.discrepancy is None else own | {"discrepancy": given.discrepancy}


def _targets(given: SimpleNamespace, store: Path | None) -> dict[str, Path]:
    """The files to write. By default they are named after the store, and lie beside it."""
    base = store or Path(given.source.rpartition(".py:")[0] or given.source)
    found = {
        kind: getattr(given, kind) or base.with_name(f"{base.stem}{ending}")
        for kind, ending in _ENDINGS.items()
    }
    if base.suffix == ".json" and not given.report:  # the emulator's own report may have its name
        found["report"] = base.with_name(f"{base.stem}-calibration.html")
    for kind in _PLOTS:
        if path := getattr(given, kind):
            check_among(f"ending of --{kind}:", path.suffix.lower(), PICTURES)
            found[kind] = path
    return found


def _inputs(
    source: Any, given: SimpleNamespace, settings: dict[str, Any], store: Path | None
) -> list[Path]:
    found = named_files(given.source, settings, given)
    found += source.input_files() if isinstance(source, Problem) else []
    store = source if isinstance(source, Path) else store
    if store and (stored := read_study(store_path(store))):
        found += StudyFiles(store_path(store), stored.facts, ()).protected(stored.runs)
    return found


def _quietly(source: Any, **options: Any) -> Calibration:
    """The calibration's own warnings are part of the answer, so they are not said twice."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)
        return loops.calibrate(source, **options)


def calibration_of(result: Result, settings: dict[str, Any]) -> Calibration | None:
    """That of a study file's measurements as they are today, or else of those in the store."""
    if result.problem.objectives and result.loop != "calibrate":
        return None
    if "calibration" in settings:
        return _quietly(result, **settings["calibration"])
    return _quietly(settings["store"]) if is_calibration(settings["store"]) else None


def describe(found: Calibration, as_json: bool) -> Answer:
    result = found.result
    data: dict[str, Any] = {
        name: getattr(found, name).reset_index() for name in ("summary", "fit", "errors")
    }
    names = "options tradeoffs best passes n_passing warnings has_discrepancy converged"
    data |= {name: getattr(found, name) for name in (*names.split(), "emulator_share")}
    data["best_row"] = None if found.best is None else found.best.name
    if result:
        fields = ("seed", "n_evaluations", "n_failed", "stop_reason")
        data |= {"problem": result.problem.name} | {key: getattr(result, key) for key in fields}
    rows = [("parameter", "estimate", "90% range", "the measurements leave it")]
    rows += [
        (name, *verdicts.estimate(found, name), verdicts.learnt(found, name))
        for name in found.summary.index
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += ["", found.headline(), *found.tradeoffs, *(failure_lines(result) if result else ())]
    lines += [f"Warning: {text}" for text in found.warnings]
    return Answer(data, "\n".join(lines), as_json)


def read_lines(observed: dict[str, Observations]) -> list[str]:
    """For `check`: what was read, so that a slip shows before it costs anything."""
    lines = ["Measurements:"]
    for name, item in observed.items():
        ends = "; ".join(dict.fromkeys((item.labels[0], item.labels[-1])))
        size = " to ".join(dict.fromkeys(map(number_text, (item.values.min(), item.values.max()))))
        count = f"{len(item):,} values (first and last: {ends}), " * (len(item) > 1)
        lines.append(f"  {name}: {count}{f'{size} {item.unit}'.strip()}; error {item.error}")
    return lines


def compared_lines(observed: dict[str, Observations], outputs: dict[str, Any]) -> list[str]:
    """For `check`: one design's outputs beside the measurements."""
    lines, far = ["On average over the measurements:"], []
    for name, item in observed.items():
        measured, simulated = item.values.mean(), item.of(outputs[name]).mean()
        texts = [f"{number_text(x)} {item.unit}".strip() for x in (measured, simulated)]
        lines.append(f"  {name}: {texts[0]} measured, {texts[1]} simulated")
        sizes = np.abs([measured, simulated])
        far += [name] * bool(sizes.max() > _FAR * sizes.min())
    if far:
        lines.append(f"That is far apart for {listing(far)}. Check the units and the ranges.")
    return lines
