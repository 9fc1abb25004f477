"""An EnergyPlus model as a simulator."""

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from problems.definition.curves import Curve
from problems.definition.variables import Variable
from problems.errors import (
    DataWarning,
    InputError,
    SimulationError,
    check_among,
    listing,
    strict_options,
    unknown_name,
)
from problems.simulators import fingerprints
from problems.simulators.derived import Derive
from problems.simulators.energyplus.combining import DerivationByWeather
from problems.simulators.energyplus.engine import Model, run_engine
from problems.simulators.energyplus.inputs.editor import Bindings, Edit, Editor
from problems.simulators.energyplus.model.files import (
    anchor_files,
    bundle_files,
    file_places,
    locate,
)
from problems.simulators.energyplus.model.idf import Idf
from problems.simulators.energyplus.model.source import Source
from problems.simulators.energyplus.outputs.calendar import period_starts, simulated_hours
from problems.simulators.energyplus.outputs.meter_names import wrong_name
from problems.simulators.energyplus.outputs.requests import Reader, request_outputs
from problems.simulators.energyplus.outputs.series import Meter
from problems.simulators.energyplus.weather import Weather, WeatherFiles
from problems.simulators.folders import PathLike, RunFolders, check_timeout, free_name
from problems.simulators.program import Change, InputFiles, Program, read_each
from problems.tables.cells.units import factor

SEVERE_ERRORS = "severe_errors"


@strict_options
class EnergyPlus(Program):
    """Runs an EnergyPlus model once per design. The model's file is never changed.

    Parameters
    ----------
    model : an IDF or epJSON file, or epJSON as a dict.
    weather : an EPW file; or several, as a list or a dict from a label to the file. Those are
        scenarios of the problem, in a column `weather`, unless `weather_by` or `combine` is given.
        Outputs cover the run period only, never the design days.
    outputs : each output's name, and its `Meter`, `OutputVariable` or `ReportCell`. Those with
        `per` are curves of the problem, which need not declare them.
    bind : each variable's name, and the `Bind` or `WindowRatio`, or the list of them, that takes
        its value.
    edit : a function `(model, design)` that changes the epJSON dict in place, after `bind`.
    derive : further outputs, such as a cost: a dict of formulas as text, which may use variables,
        outputs and each other, or a function `(outputs, design)` that returns a dict.
    weather_by : the variable, or the scenarios' column, whose values are the weather files' labels.
    combine : run every weather file, and take the "mean", "sum", "min" or "max" of each output; or
        a dict with one of those for each output. Each file's own value is named OUTPUT_LABEL.
        A value that is derived from several outputs is computed in each weather, then combined.
    severe : what a severe error means if the engine finishes in spite of it: "warn", "fail" or
        "ignore". A run that warns has their number as the output `severe_errors`.
    engine : the program or its folder. By default it is looked for on the path, in the standard
        install folders and in the `energyplus` extra; the first of the model's version serves.
    timeout, workdir, keep : as for `Command`. The time-out is for each weather file.

    >>> from problems import Bind, Meter
    >>> office = EnergyPlus(
    ...     "office.idf",
    ...     "chicago.epw",
    ...     bind={"wall_cm": Bind("Material", "Wall Insulation", "Thickness", scale=0.01)},
    ...     outputs={"gas": Meter("NaturalGas:Facility")},
    ...     derive={"bill": "0.04 * gas"},
    ... )  # doctest: +SKIP
    """

    def __init__(
        self,
        model: PathLike | Model,
        weather: WeatherFiles,
        *,
        outputs: Mapping[str, Reader],
        bind: Bindings | None = None,
        edit: Edit | None = None,
        derive: Derive | None = None,
        weather_by: str | None = None,
        combine: str | Mapping[str, str] | None = None,
        severe: str = "warn",
        engine: PathLike | None = None,
        timeout: float | None = None,
        workdir: PathLike = "runs",
        keep: str = "failed",
    ) -> None:
        if not isinstance(outputs, Mapping) or not all(
            isinstance(item, Reader) for item in outputs.values()
        ):
            raise InputError("outputs must be a dict of Meter, OutputVariable and ReportCell.")
        check_among("severe", severe, ("warn", "fail", "ignore"))
        check_timeout(timeout)
        self._outputs, self._severe = dict(outputs), severe
        self._warned_of: set[str] = set()
        self._timeout, self._folders = timeout, RunFolders(workdir, keep)
        self._source = Source(model, engine)
        self._weather = Weather(weather, weather_by, combine, self._outputs, self._source.engine)
        raw = [*self._weather.names, SEVERE_ERRORS]
        super().__init__(derive, raw)
        if self._weather.rules:
            self._derivation = DerivationByWeather(derive, raw, self._weather)
        self._editor = Editor(self._source, bind, edit)
        request_outputs(self._source.model(), self._source.schema, self._outputs.values())
        self._own_curves = self._find_curves()
        self.declare([])  # for a call without a Problem

    def _find_curves(self) -> dict[str, Curve]:
        periods = {name: getattr(item, "per", None) for name, item in self._outputs.items()}
        if not any(periods.values()):
            return {}
        hours, curves = self.hours(), {}
        for name, per in periods.items():
            if per:
                index = period_starts(hours, per).unique()
                labels = self._weather.labels if self._weather.rules else []
                for own in (name, *(f"{name}_{label}" for label in labels)):
                    curves[own] = Curve(own, index=index)
        return curves

    def hours(self) -> pd.DatetimeIndex:
        return simulated_hours(self._source.model(), self._weather.has_leap_days())

    def period_rule(self, name: str) -> str | None:
        reader = None if name in self._derivation.texts else self._outputs.get(name)
        return getattr(reader, "reduce", None) or ("sum" if isinstance(reader, Meter) else None)

    def own_curves(self) -> dict[str, Curve]:
        return dict(self._own_curves)

    def own_scenarios(self) -> dict[str, list[Any]]:
        return self._weather.scenarios()

    def reads(self, columns: Collection[str], inputs: Sequence[Variable]) -> set[str]:
        used = self._editor.reads(columns, inputs) | super().reads(columns, inputs)
        return used | {name for name in columns if name == self._weather.variable}

    def check(self, variables: Sequence[Variable], outputs: Sequence[str]) -> None:
        used = self._editor.check(variables) | self._weather.check(variables)
        used |= self._derivation.compile(variables)
        # A variable also counts if it decides whether a used one exists.
        for _ in variables:
            used.update(*(getattr(v, "when", None) or () for v in variables if v.name in used))
        unused = sorted(variable.name for variable in variables if variable.name not in used)
        if unused and not self._editor.edit and not self._derivation.function:
            message = f"Nothing in the model depends on {listing(unused)}. Add to bind."
            if not self._derivation.texts:
                raise InputError(message)
            warnings.warn(message, DataWarning, stacklevel=2)
        known = [*self._weather.names, *self._derivation.names, SEVERE_ERRORS]
        for name in (*outputs, *self._curves) if not self._derivation.function else ():
            if name not in known:
                raise InputError(unknown_name("EnergyPlus output", name, known))
        for name in self._curves.keys() & self._outputs.keys() - self._own_curves.keys():
            raise InputError(
                f"{name!r} is declared as a curve, but is read as one number. Make it a Meter or "
                "an OutputVariable with per set to 'month', 'day' or 'hour'."
            )
        model = self._source.model()
        for output in self._outputs.values() if not self._editor.edit else ():
            if isinstance(output, Meter) and (
                slip := wrong_name(output.name, model, has_run=False)
            ):
                raise InputError(slip)
        for name, unit in self._raw_units.items():
            own = getattr(self._outputs.get(name), "units", None)
            if own and factor(own, unit) not in (None, 1):
                raise InputError(
                    f"{name!r} is read in {own}, but the problem gives its unit as {unit}. Set the "
                    "units of its reader, or leave the other out."
                )
        self._required = tuple(outputs)

    def check_reductions(self, formulas: Mapping[str, Any]) -> None:
        rules = {name: rule for name, rule in self._weather.rules.items() if rule in ("min", "max")}
        for name, formula in formulas.items():
            used = sorted(rules.keys() & getattr(formula, "names", set()))
            if not used or "".join(formula.text.split()) == f"{rules[used[0]]}({used[0]})":
                continue
            if len(used) > 1 or used[0] in self._curves:
                warnings.warn(
                    f"The formula of {name!r} uses the extremes of {listing(used)}, which may come "
                    "from different weathers. Move it to derive, which computes in each weather.",
                    DataWarning,
                    stacklevel=4,
                )

    def units(self) -> dict[str, str]:
        given = {name: item.units for name, item in self._outputs.items() if item.units}
        return {name: unit for name, unit in given.items() if name not in self._derivation.texts}

    def fingerprints(self) -> dict[str, str]:
        outputs = {
            f"the output {name!r}": fingerprints.of_data(_settings(output))
            for name, output in self._outputs.items()
        }
        model = {"the model": self._source.fingerprint}
        return model | self._weather.fingerprints() | self._editor.fingerprints() | outputs

    def input_files(self) -> list[Path]:
        model, found = self._source.model(), [*self._source.paths, *self._weather.paths]
        for place in file_places(model):
            with contextlib.suppress(InputError):  # a binding may give the name
                found.append(locate(place.holder(model)[place.field], place, self._source.homes))
        return found

    def changes(self, design: Mapping[str, Any]) -> list[Change]:
        written = self._source.model(as_written=True)
        changes = self._editor.set_fields(written, design, templates=True)
        changes += self._editor.apply(self._source.model(), design)[1]
        if self._weather.variable is not None:
            changes += [Change("Weather", "", p.name) for p in self._weather.files(design).values()]
        return changes

    def __call__(self, design: dict[str, Any]) -> dict[str, Any]:
        with self._folders.new(design) as folder:
            model, file = self._write(design, folder)
            readers = {name: partial(self._read, name, model) for name in self._outputs}
            files = self._weather.files(design)
            results, n_severe = {}, 0
            errors: list[Exception] = []
            for number, (label, weather) in enumerate(files.items(), 1):
                into = f"weather-{number}" if len(files) > 1 else "."
                try:
                    n_severe += self._run(["-w", str(weather), file], folder, into)
                except SimulationError as error:
                    if len(files) == 1:
                        raise
                    errors.append(SimulationError(f"With the weather {label!r}: {error}"))
                    break
                with contextlib.closing(
                    sqlite3.connect(folder / into / "eplusout.sql")
                ) as database:
                    database.text_factory = _text
                    results[label], unread = read_each(readers, database)
                errors += unread
            outputs = self._weather.combined(results)
            is_wanted = SEVERE_ERRORS in self._derivation.needs(self._required)
            if is_wanted or (n_severe and self._severe == "warn"):
                outputs.setdefault(SEVERE_ERRORS, n_severe)
            return self._completed(outputs, errors, design)

    def _read(self, name: str, model: Model, database: sqlite3.Connection) -> Any:
        value = self._outputs[name].read(database, model)
        if (curve := self._own_curves.get(name)) is None:
            return value
        is_absent = not isinstance(value, pd.Series)  # a fuel that this design lacks
        return curve.read(pd.Series(value, index=curve.index) if is_absent else value)

    def files_for(self, design: Mapping[str, Any]) -> InputFiles:
        source, files = self._source, dict[str, Any]()
        with tempfile.TemporaryDirectory() as folder:
            model, expanded = self._edited(design, Path(folder))
        for control in model.get("SimulationControl", {}).values():
            control["run_simulation_for_weather_file_run_periods"] = "Yes"
        bundle_files(model, source.homes, files)
        data, ending = source.encoded(model, expanded)
        stem = source.paths[0].stem.lstrip("-") if source.paths else "in"
        files[name := free_name(stem + ending, Path(), files)] = data
        weathers, commands = dict[str, Any](), []
        for path in self._weather.paths:  # all are named, so that no two share a name
            weathers[own := free_name(path.name.lstrip("-"), path, files | weathers)] = path
            if path in self._weather.files(design).values() and own not in files:
                files[own], into = path, f"output-{Path(own).stem}"
                commands.append(["energyplus", "-w", own, "-d", into, name])
        return InputFiles(files, commands)

    def _write(self, design: Mapping[str, Any], folder: Path) -> tuple[Model, str]:
        """A design's model, and the name of its file in the folder."""
        source, (model, expanded) = self._source, self._edited(design, folder)
        anchor_files(model, source.homes, folder)
        request_outputs(model, source.schema, self._outputs.values())
        return model, source.write(model, folder, expanded)

    def _edited(self, design: Mapping[str, Any], folder: Path) -> tuple[Model, Idf | None]:
        """A design's model, and its expanded text if the design changes a template."""
        source, expanded = self._source, None
        model = source.model(as_written=self._editor.edits_templates)
        if self._editor.edits_templates:
            self._editor.set_fields(model, design, templates=True)
            expanded = source.expand(model, folder, self._timeout)
            model = expanded.model(source.schema)
        return self._editor.apply(model, design)[0], expanded

    def _run(self, arguments: Sequence[str], folder: Path, into: str) -> int:
        """Returns the number of severe errors."""
        count, first = run_engine(self._source.engine, arguments, folder, self._timeout, into)
        if count and self._severe == "fail":
            raise SimulationError(f"EnergyPlus finished with a severe error: {first}")
        kind = re.sub(r"\d", "", first)[:60]
        if count and self._severe == "warn" and kind not in self._warned_of:
            self._warned_of.add(kind)
            warnings.warn(
                f"EnergyPlus finished with a severe error, so its results may be wrong: {first} "
                "Mend the model, or set severe to 'fail' or 'ignore'.",
                DataWarning,
                stacklevel=2,
            )
        return count

    def __repr__(self) -> str:
        return f"<EnergyPlus: {listing(self._outputs)} with {self._weather}>"


def _text(data: bytes) -> str:
    """The engine writes the model's names in UTF-8, and its own degree signs in Latin-1."""
    return data.decode(errors="replace")


def _settings(output: Reader) -> dict[str, Any]:
    """Setting multipliers to False only silences a warning."""
    settings = fingerprints.settings(output)
    return {key: value for key, value in settings.items() if (key, value) != ("multipliers", False)}
