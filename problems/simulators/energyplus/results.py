"""Outputs of EnergyPlus: requesting them in the model, and reading them from its SQLite file."""

import sqlite3
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from problems.errors import InputError, SimulationError, check_among, strict_options, unknown_name
from problems.simulators.energyplus.engine import Model

# Each unit's dimension, and its size in that dimension's SI unit.
_UNITS = {
    **{
        unit: ("energy", joules)
        for unit, joules in {
            "J": 1,
            "kJ": 1e3,
            "MJ": 1e6,
            "GJ": 1e9,
            "Wh": 3600,
            "kWh": 3.6e6,
            "MWh": 3.6e9,
            "kBtu": 1_055_055.85262,
            "therm": 105_505_585.262,
        }.items()
    },
    **{f"{unit}/m2": ("intensity", size) for unit, size in {"MJ": 1e6, "kWh": 3.6e6}.items()},
    "W": ("power", 1),
    "kW": ("power", 1e3),
    "MW": ("power", 1e6),
    "m3": ("volume", 1),
    "L": ("volume", 1e-3),
    "kg": ("mass", 1),
    "t": ("mass", 1e3),
}
_WEATHER_RUN_PERIOD = 3
_SERIES = """
    FROM ReportData JOIN ReportDataDictionary AS d USING (ReportDataDictionaryIndex)
    JOIN Time USING (TimeIndex) JOIN EnvironmentPeriods USING (EnvironmentPeriodIndex)
    WHERE EnvironmentType = :period AND NOT IFNULL(WarmupFlag, 0)
    AND d.Name = :name COLLATE NOCASE AND d.ReportingFrequency = :frequency
    AND (:key = '*' OR d.KeyValue = :key COLLATE NOCASE)
"""


def convert(value: float, source: str, target: str | None) -> float:
    if target is None or source == target:
        return value
    if source not in _UNITS or target not in _UNITS or _UNITS[source][0] != _UNITS[target][0]:
        raise SimulationError(f"The engine reports this in {source!r}, which is not {target!r}.")
    return float(value * _UNITS[source][1] / _UNITS[target][1])


class _Series:
    """A meter or a variable over the weather run period."""

    name: str
    key: str
    reduce: str | None
    units: str | None
    _request: ClassVar[str]

    def _check(self) -> None:
        check_among("reduce", self.reduce, (None, "sum", "mean", "min", "max"))
        if not all(isinstance(text, str) for text in (self.name, self.key, self.units or "")):
            raise InputError(f"The name, key and units of {self!r} must be text.")

    @property
    def _hourly(self) -> bool:
        return self.reduce is not None

    def request(self, model: Model, label: str) -> None:
        fields = {"reporting_frequency": "Hourly" if self._hourly else "RunPeriod"}
        if self._request == "Output:Meter":
            fields["key_name"] = self.name
        else:
            fields |= {"variable_name": self.name, "key_value": self.key}
        requests = model.setdefault(self._request, {})
        for other in requests.values():
            # The engine merges equal requests, but reports a scheduled twin apart: it would add in.
            if other.get("variable_name", "").casefold() == self.name.casefold():
                other.pop("schedule_name", None)
        requests[label] = fields

    def read(self, database: sqlite3.Connection) -> float:
        frequency = "Hourly" if self._hourly else "Run Period"
        # An amount adds up over zones, and a state such as a temperature is their mean.
        rows = database.execute(
            "SELECT IIF(d.Type = 'Sum' OR d.Units = 'W', SUM(Value), AVG(Value)), d.Type, d.Units,"
            f" IFNULL(Interval, 1) {_SERIES} GROUP BY TimeIndex",
            {
                "period": _WEATHER_RUN_PERIOD,
                "name": self.name,
                "key": self.key,
                "frequency": frequency,
            },
        ).fetchall()
        if not rows:
            raise SimulationError(
                f"EnergyPlus reported no {self.name!r}"
                + (f" for {self.key!r}" if self.key != "*" else "")
                + ". The files eplusout.rdd and eplusout.mdd list what this model has."
            )
        values = [row[0] for row in rows]
        reduce = self.reduce or ("sum" if rows[0][1] == "Sum" else "mean")
        if reduce == "mean":
            value = sum(row[0] * row[3] for row in rows) / sum(row[3] for row in rows)
        else:
            value = {"sum": sum, "min": min, "max": max}[reduce](values)  # type: ignore[operator]
        return convert(value, rows[0][2], self.units)


@strict_options
@dataclass(frozen=True)
class Meter(_Series):
    """A meter's total, in `units`. With `reduce` (min, max, mean), that of its hourly totals.

    >>> gas = Meter("NaturalGas:Facility", units="GJ")
    """

    name: str
    _: KW_ONLY
    units: str = "kWh"
    reduce: str | None = None
    key: ClassVar[str] = "*"  # type: ignore[misc]
    _request = "Output:Meter"

    def __post_init__(self) -> None:
        self._check()
        check_among("units", self.units, _UNITS)


@strict_options
@dataclass(frozen=True)
class OutputVariable(_Series):
    """An output variable's total if it is an amount, and its mean if it is a state.

    Over several keys, amounts and powers are added and other states averaged. With `reduce` (sum,
    mean, min, max), that of the hourly values. Without `units`, the engine's own SI unit is kept.

    >>> hottest = OutputVariable("Zone Mean Air Temperature", key="Core_ZN", reduce="max")
    """

    name: str
    _: KW_ONLY
    key: str = "*"
    units: str | None = None
    reduce: str | None = None
    _request = "Output:Variable"

    def __post_init__(self) -> None:
        self._check()


@strict_options
@dataclass(frozen=True)
class ReportCell:
    """A cell of a tabular report, named as in the HTML. Without `units`, it is in SI and GJ.

    >>> site = ReportCell("AnnualBuildingUtilityPerformanceSummary", "Site and Source Energy",
    ...                   "Total Site Energy", "Total Energy", units="kWh")
    """

    report: str
    table: str
    row: str
    column: str
    _: KW_ONLY
    units: str | None = None

    def __post_init__(self) -> None:
        if not all(
            isinstance(text, str) for text in (self.report, self.table, self.row, self.column)
        ):
            raise InputError("ReportCell takes a report, a table, a row and a column, as text.")

    def request(self, model: Model, label: str) -> None:
        requests = model.setdefault("Output:Table:SummaryReports", {})
        reports = next(iter(requests.values()), None) or requests.setdefault(label, {})
        if {"report_name": "AllSummary"} not in reports.setdefault("reports", []):
            reports["reports"].append({"report_name": "AllSummary"})

    def read(self, database: sqlite3.Connection) -> float:
        cells = database.execute(
            "SELECT ReportName, TableName, RowName, ColumnName, Value, Units"
            " FROM TabularDataWithStrings"
        ).fetchall()
        for index, part in enumerate(("report", "table", "row", "column")):
            wanted = _plain(getattr(self, part))
            matching = [cell for cell in cells if _plain(cell[index]) == wanted]
            if not matching:
                known = dict.fromkeys(cell[index] for cell in cells)
                raise SimulationError(unknown_name(part, getattr(self, part), known))
            cells = matching
        try:
            return convert(float(cells[0][4]), cells[0][5].strip(), self.units)
        except ValueError:
            raise SimulationError(f"{self!r} holds {cells[0][4]!r}, not a number.") from None


def _plain(name: str) -> str:
    """The HTML has spaces in a report's name and a unit after a column's; the database has not."""
    return "".join(name.partition(" [")[0].casefold().split())
