"""What the simulators that run another program have in common."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from problems.definition.curves import Curve, read_curves, read_result
from problems.definition.mentions import mentioned
from problems.definition.outputs import Output, as_number
from problems.definition.variables import Variable
from problems.errors import InputError, SimulationError
from problems.simulators.derived import Derivation, Derive
from problems.simulators.folders import IncompleteRunError, reason_of


class Change(NamedTuple):
    """A place in the program's input, what the user's file has there, and what a design puts."""

    place: str
    before: str
    after: str


class InputFiles(NamedTuple):
    """What it takes to run a design by hand, in a folder of its own."""

    files: dict[str, bytes | Path]  # by the path in that folder, the data or a file to copy
    commands: list[list[str]]
    environment: tuple[str, ...] = ()  # only the names, since a value may be a secret


class Program(ABC):
    """A simulator that can tell, before any run, whether it suits a problem."""

    def __init__(self, derive: Derive | None, raw: Sequence[str] | None) -> None:
        self._derivation = Derivation(derive, raw)
        self._required: tuple[str, ...] = ()
        self._curves: dict[str, Curve] = {}
        self._raw_units: dict[str, str] = {}

    def expect_units(self, units: Mapping[str, str]) -> None:
        """Take the problem's units. An output that `derive` may replace is read as it is."""
        derivation = self._derivation
        own = [] if derivation.function else units.keys() - derivation.texts.keys()
        self._raw_units = {name: units[name] for name in sorted(own)}

    def own_curves(self) -> dict[str, Curve]:
        """The curves whose points the simulator knows before a run."""
        return {}

    def hours(self) -> pd.DatetimeIndex | None:
        """The start of each hour that its own curves cover, if they are curves of times."""
        return None

    def period_rule(self, name: str) -> str | None:
        """How a curve's point sums up its period, if that is known: "sum", "mean" and so on."""
        return None

    def declare(self, outputs: Sequence[Curve | Output]) -> list[Curve | Output]:
        """A problem's `outputs`, completed by the simulator's curves. `check` follows."""
        own = self.own_curves()
        own |= self._derivation.curves_from(own)
        items = [
            _completed_by(own[item.name], item) if item.name in own else item for item in outputs
        ]
        named = {item.name for item in items}
        items += [curve for name, curve in self.own_curves().items() if name not in named]
        self._curves = {item.name: item for item in items if isinstance(item, Curve)}
        self._derivation.curves = self._curves
        return items

    def own_scenarios(self) -> dict[str, list[Any]]:
        """Columns of scenarios that the simulator brings, such as its weather files."""
        return {}

    def reads(self, columns: Collection[str], inputs: Sequence[Variable]) -> set[str]:
        """The columns of the scenarios that a run needs. The `inputs` are all that it may get."""
        derived = self.derived_from(columns, inputs)
        replacing = (derived.get(name, ()) for name in self._derivation.replaced)
        return mentioned(self._derivation.function, columns).union(*replacing)

    def derived_from(
        self, columns: Collection[str], inputs: Sequence[Variable]
    ) -> dict[str, set[str]]:
        """For each formula of `derive` that reads some of these columns, which."""
        with warnings.catch_warnings(action="ignore"):  # `check` gives them
            self._derivation.compile(inputs)
        return self._derivation.inputs_of(columns)

    def defer(self, columns: Collection[str], inputs: Sequence[Variable]) -> None:
        """A run will lack these columns. What is derived from them is left to `rederive`."""
        self._derivation.deferred = self.derived_from(columns, inputs)

    @property
    def deferred(self) -> dict[str, set[str]]:
        return self._derivation.deferred

    @abstractmethod
    def check(self, variables: Sequence[Variable], outputs: Sequence[str]) -> None:
        """Raise InputError for what would make every run fail. `Problem` calls this."""

    @abstractmethod
    def __call__(self, design: dict[str, Any]) -> dict[str, Any]:
        """Simulate one design. Raises SimulationError with the reason if that fails.

        If some outputs could be read, it is an `IncompleteRunError`, which has them.
        """

    @abstractmethod
    def fingerprints(self) -> dict[str, str]:
        """A hash of each thing that decides the raw outputs, by a label such as 'the model'.

        They do not depend on where the files lie or on their line ends. An added variable, option
        or output adds a label. Python functions and derived values have none.
        """

    @abstractmethod
    def changes(self, design: Mapping[str, Any]) -> list[Change]:
        """What a design puts into the program's input. Nothing is run or written."""

    def files_for(self, design: Mapping[str, Any]) -> InputFiles:
        """The program's input for a run, without what is added only to read its outputs."""
        raise InputError(f"{type(self).__name__} cannot give a design's input files.")

    def input_files(self) -> list[Path]:
        """The user's files and folders that a run reads, which no export may replace."""
        return []

    def check_reductions(self, formulas: Mapping[str, Any]) -> None:  # noqa: B027
        """Warn of those formulas of the problem that would misread the outputs."""

    def units(self) -> dict[str, str]:
        """The units of those outputs whose reader names one."""
        return {}

    def rederive(self, outputs: Mapping[str, Any], design: Mapping[str, Any]) -> dict[str, Any]:
        """Stored outputs, with the derived values as today's `derive` gives them.

        One that cannot be computed, as from a run that lacks an output, is left out.
        """
        return self._derivation.refresh(outputs, design)

    def _completed(
        self, raw: Mapping[str, Any], errors: Sequence[Exception], design: Mapping[str, Any]
    ) -> dict[str, Any]:
        """A run's result, from the outputs that were read and the errors in reading the rest."""
        raw, reasons = read_curves(raw, self._curves)
        outputs, underived = self._derivation.extend(raw, design)
        errors = [*errors, *map(SimulationError, reasons)] or underived
        outputs, error = read_result(outputs, self._required, self._curves)
        if not errors and not error:
            return outputs
        errors = errors or [SimulationError(error)]
        usable = {
            name: value
            for name, value in outputs.items()
            if isinstance(value, pd.Series) or math.isfinite(as_number(value))
        }
        reason = " ".join(dict.fromkeys(map(reason_of, errors)))
        raise IncompleteRunError(reason, usable) from errors[0]


def _completed_by(own: Curve, given: Curve | Output) -> Curve:
    """An output that the simulator gives as a curve, with the simulator's index if it has none."""
    if isinstance(given, Output) and given.formula is not None:
        raise InputError(
            f"The simulator gives the curve {own.name!r}. Give the formula another name."
        )
    if isinstance(given, Output) or given.index is None:
        return Curve(own.name, index=own.index, unit=given.unit, valid=given.valid)
    try:
        given.read(pd.Series(0.0, index=own.index))
    except SimulationError as error:
        cause = str(error).partition(" Give the values")[0]
        raise InputError(f"{cause} Leave its index out: the simulator knows it.") from error
    return given


def read_each(
    readers: Mapping[str, Callable[[Any], Any]], source: Any
) -> tuple[dict[str, Any], list[Exception]]:
    """The outputs that can be read from a run's folder or database, and the others' errors."""
    outputs, errors = {}, []
    for name, read in readers.items():
        try:
            outputs[name] = read(source)
        except Exception as error:
            errors.append(error)
    return outputs, errors
