"""One weather file, one for each option of a variable, or several as scenarios or combined."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.aggregation import aggregate
from problems.definition.variables import Variable
from problems.errors import InputError, check_among, listing, unknown_name
from problems.simulators import fingerprints
from problems.simulators.folders import PathLike, existing_path

WeatherFiles = PathLike | Sequence[PathLike] | Mapping[Any, PathLike]

_COMBINATIONS = ("mean", "sum", "min", "max")
_COLUMN = "weather"  # of the scenarios


def combine(values: list[Any], rule: str) -> Any:
    """One value from those of all the weathers. Curves are combined point by point."""
    combined = aggregate(np.stack(values, axis=-1), rule)
    if isinstance(first := values[0], pd.Series):
        return pd.Series(combined, first.index, name=first.name)
    return combined if combined.ndim else float(combined)


class Weather:
    """The files by their labels. In a list, a file's label is its name without the ending."""

    def __init__(
        self,
        files: WeatherFiles,
        variable: str | None,
        combine: str | Mapping[str, str] | None,
        outputs: Collection[str],
        engine: Path,
    ) -> None:
        self._files = _labelled(files, engine.resolve().parent / "WeatherData")
        self.variable = variable
        self.labels = list(self._files)
        self.rules: dict[str, str] = {}  # how each output is combined
        self.derived_rules: dict[str, str] = {}  # and those derived values that have their own
        if variable is not None and combine is not None:
            raise InputError("Give weather_by or combine, not both.")
        self._are_scenarios = variable is None and combine is None and len(self._files) > 1
        if self._are_scenarios:
            self.variable = _COLUMN
        if combine is not None:
            rules = combine if isinstance(combine, Mapping) else dict.fromkeys(outputs, combine)
            for name in [*rules, *outputs]:
                check_among(f"combine for {name!r}:", rules.get(name), _COMBINATIONS)
            self.rules = {name: rule for name, rule in rules.items() if name in outputs}
            self.derived_rules = {name: rules[name] for name in rules if name not in outputs}
        self.names = [*outputs, *(f"{n}_{label}" for n in self.rules for label in self._files)]
        if len(set(self.names)) < len(self.names):
            raise InputError("An output is named like another with a weather's label. Rename it.")

    def scenarios(self) -> dict[str, list[Any]]:
        """Several files are scenarios, unless a variable chooses one or they are combined."""
        return {_COLUMN: self.labels} if self._are_scenarios else {}

    def check(self, variables: Sequence[Variable]) -> set[str]:
        """Raise InputError unless each option has a file. Returns the variables used."""
        if self.variable is None:
            return set()
        by_name = {variable.name: variable for variable in variables}
        check_among("variable in weather_by:", self.variable, by_name)
        variable = by_name[self.variable]
        if not hasattr(variable, "values") or getattr(variable, "when", None):
            raise InputError(
                f"weather_by: {self.variable!r} must be a choice or an ordinal that always exists."
            )
        for option in variable.values:
            self.files({self.variable: option})
        return {self.variable}

    def files(self, design: Mapping[str, Any]) -> dict[str, Path]:
        """The files to run for a design."""
        if self.variable is None:
            return self._files
        if self._are_scenarios and _COLUMN not in design:
            raise InputError(f"There are several weather files. Name one as {_COLUMN!r}.")
        option = str(design[self.variable])
        if option in self._files:
            return {option: self._files[option]}
        named = {label: path for label, path in self._files.items() if path.name == option}
        if len(named) > 1:
            raise InputError(
                f"The weather files {listing(named)} are all named {option!r}. "
                f"Make these labels the options of {self.variable!r}."
            )
        if not named:
            raise InputError(unknown_name("weather", option, self._files))
        return named

    def has_leap_days(self) -> bool:
        """Whether the files say that they have 29 February. Raises InputError if they differ."""
        said = set()
        for path in self._files.values():
            with path.open("rb") as file:
                header = b"".join(itertools.islice(file, 8))
            said.add(bool(re.search(rb"(?im)^HOLIDAYS[^,]*,\s*y", header)))
        if len(said) > 1:
            raise InputError(
                "Only some of the weather files have leap years, so their curves may differ in "
                "length. Use files of one kind."
            )
        return said.pop()

    def seen_in(self, label: str, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """The outputs, with one weather's own values in place of the combined ones."""
        own = {name: outputs[key] for name in self.rules if (key := f"{name}_{label}") in outputs}
        return {name: value for name, value in outputs.items() if name not in self.rules} | own

    def combined(self, results: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
        """A design's outputs, from those of each file. Each file's own are named OUTPUT_LABEL."""
        if not self.rules:
            return {name: value for outputs in results.values() for name, value in outputs.items()}
        found = {}
        for name, rule in self.rules.items():
            each = {f"{name}_{label}": got[name] for label, got in results.items() if name in got}
            if len(each) == len(self._files):
                found[name] = combine(list(each.values()), rule)
            found |= each
        return found

    @property
    def paths(self) -> list[Path]:
        return list(self._files.values())

    def fingerprints(self) -> dict[str, str]:
        prints = {label: fingerprints.of_file(path) for label, path in self._files.items()}
        if self.variable is not None:
            return {f"the weather file for {label!r}": text for label, text in prints.items()}
        rules = {f"how {name!r} is combined": rule for name, rule in self.rules.items()}
        whole = fingerprints.of_data(prints) if len(prints) > 1 else next(iter(prints.values()))
        return {"the weather file": whole} | rules

    def __str__(self) -> str:
        return ", ".join(path.name for path in self._files.values())


def _labelled(files: Any, shipped: Path) -> dict[str, Path]:
    if isinstance(files, Mapping):
        pairs = [(str(label), _epw(path, shipped)) for label, path in files.items()]
    else:
        paths = [_epw(x, shipped) for x in (files if isinstance(files, list | tuple) else [files])]
        pairs = [(path.stem, path) for path in paths]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("Give a weather file, or several as a dict from a label to the path.")
    return dict(pairs)


def _epw(weather: PathLike, shipped: Path) -> Path:
    """A bare name may also be that of a file that comes with the engine."""
    try:
        path = existing_path(weather, "weather file")
    except InputError:
        if str(weather) not in [file.name for file in shipped.glob("*.epw")]:
            raise
        path = shipped / weather
    if path.is_file():
        with path.open("rb") as file:
            if b"LOCATION" in file.read(20).upper():
                return path
    raise InputError(f"{path.name} is no EPW file: it must start with LOCATION. Give another.")
