"""From what a user gives as measurements to `Observations`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from problems.definition.curves import span
from problems.definition.scalars import in_unit, plain_value
from problems.errors import InputError, listing, unknown_name
from problems.observations.accuracy import read_error
from problems.observations.conversion import rule_of, to_unit
from problems.observations.labelled import as_table
from problems.observations.layout import names_it
from problems.observations.matching import Target, of_points
from problems.observations.measured import Measured
from problems.observations.observed import Observations
from problems.observations.sheets import Reading, read_sheet
from problems.observations.timeline import Timeline
from problems.simulators.program import Program
from problems.tables.cells.numerals import is_ambiguous, parse_number, split_unit
from problems.tables.cells.units import meaning
from problems.tables.decisions import offering
from problems.tables.table import read_table

_TABLES = (str, os.PathLike, pd.DataFrame)


def read_observations(problem: Any, observed: Any, error: Any = None) -> dict[str, Observations]:
    """The measurements of each output, checked against the problem.

    `problem` needs `curves`, `output_names` and `units`. `observed` is a dict by output, or one
    table with a column for each. `error` is one for all, or a dict.
    """
    outputs = [*problem.curves, *problem.output_names]
    if isinstance(observed, _TABLES):
        headers = read_table(observed, expected=outputs).headers
        named = [name for name in outputs if any(names_it(text, name) for text in headers)]
        observed = dict.fromkeys(named, observed)
    if not isinstance(observed, Mapping) or not observed:
        raise InputError(
            "Give the measurements as a dict from an output's name to its values or their file. "
            f"The outputs are {listing(outputs)}."
        )
    errors = error if isinstance(error, Mapping) else dict.fromkeys(observed, error)
    for name in (name for name in observed if name not in outputs):
        raise InputError(unknown_name("output", name, outputs))
    for name in (name for name in errors if name not in observed):
        raise InputError(unknown_name("observed output in error:", name, observed))
    found: dict[str, Observations] = {}
    places: dict[Any, str] = {}
    for name, given in observed.items():
        target, others = _target(problem, name), [other for other in outputs if other != name]
        reading = _read(target, given, others)
        source = given.source if isinstance(given, Measured) else given
        key = str(source) if isinstance(source, str | os.PathLike) else id(source), reading.cells
        is_guessed = isinstance(source, _TABLES) and not getattr(given, "column", None)
        if is_guessed and (rival := places.setdefault(key, name)) != name:
            raise InputError(
                f"{reading.cells[0]}: this would be read for both {rival!r} and {name!r}. Set "
                "column, where or sheet for each."
            )
        own = given.error if isinstance(given, Measured) else None
        chosen = next((x for x in (errors.get(name), own, reading.errors) if x is not None), None)
        if isinstance(chosen, pd.Series) and isinstance(source, pd.Series):
            chosen = chosen if chosen.index.equals(source.index) else chosen.reindex(source.index)
        found[name] = _completed(problem, reading, target, chosen)
    return found


def _target(problem: Any, name: str) -> Target:
    unit, curve = problem.units.get(name) or "", problem.curves.get(name)
    simulator, hours, rule = getattr(problem, "simulate", None), None, None
    if isinstance(simulator, Program) and simulator.own_curves():
        hours, rule = simulator.hours(), simulator.period_rule(name)
    index = None if curve is None else curve.index
    line = None if index is None else Timeline.of(index, hours)
    return Target(name, unit, index, line, rule or rule_of(unit))


def _read(target: Target, given: Any, others: Collection[str]) -> Reading:
    if isinstance(given, Observations):
        points = 1 if target.points is None else len(target.points)
        if given.weights.shape[1] != points:
            raise InputError(
                f"The observations of {target.name!r} are for {given.weights.shape[1]:,} points, "
                f"but it now has {points:,}. Give the measurements again."
            )
        return Reading(given, np.arange(len(given)), len(given))
    measured = given if isinstance(given, Measured) else Measured(given)
    target = target._replace(rule=measured.reduce or target.rule)
    try:
        with offering("encoding", "delimiter", "decimal", "sheet", "header_row"):
            if isinstance(measured.source, pd.Series | pd.DataFrame | dict):
                return read_sheet(target, as_table(measured, target), others)
            if measured.is_file and not _is_quantity(measured.source):
                return read_sheet(target, measured, others)
            return _of_values(target, measured)
    except InputError as error:
        has_options = measured is not given and re.search(r"\b[Ss]et |name it with", str(error))
        hint = " Such options go in problems.Measured(source, ...)." if has_options else ""
        raise InputError(f"The measurements of {target.name!r}: {error}{hint}") from error


def _is_quantity(source: Any) -> bool:
    """True for '52 MWh', which names no file."""
    digits, unit = split_unit(source) if isinstance(source, str) else ("", "")
    is_number = parse_number(digits, ".") is not None and not (
        "," in digits and is_ambiguous(digits)
    )
    return is_number and (not unit or meaning(unit) is not None)


def _of_values(target: Target, given: Measured) -> Reading:
    """A number, or a list with a value for each point."""
    source, own = given.source, given.unit or ""
    for option in ("column", "where", "start", "end", "at", "cumulative", "error_column", "sheet"):
        if getattr(given, option):
            raise InputError(f"{option} is for a table, and these are plain values. Leave it out.")
    if isinstance(source, str):
        digits, unit = split_unit(source)
        source, own = parse_number(digits, "."), unit or own
    elif np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        plain = in_unit(source, target.unit or None)
        plain = plain_value(getattr(plain, "magnitude", plain))
        cells = np.atleast_1d(np.squeeze(np.array(plain, dtype=object)))
        values = np.where(pd.isna(cells), np.nan, cells).astype(float)
    except (ValueError, TypeError):
        values = np.empty((0, 0))
    if values.ndim > 1 or np.isinf(values).any() or isinstance(source, bool):
        raise InputError(
            f"they are {source!r:.100}. Give a number, a list of finite numbers with NaN for a "
            "gap, a Series, a DataFrame or a file's path."
        )
    if target.points is not None and len(values) != len(target.points):
        raise InputError(
            f"there are {len(values):,}, but the index is {span(target.points)}. Put NaN in "
            "the gaps, or give a Series or a table that says when each was measured."
        )
    if not len(rows := np.flatnonzero(np.isfinite(values))):
        raise InputError("none of them is a number. Add at least one.")
    converted = to_unit(values[rows], own, target.unit, given.heating_value, repr(target.name))
    return Reading(of_points(target, converted, rows), rows, len(values))


def _completed(problem: Any, reading: Reading, target: Target, error: Any) -> Observations:
    found, name = replace(reading.observations, name=target.name, unit=target.unit), target.name
    if error is not None:
        own = read_error(error, name, target.unit, reading.rows, reading.given)
        found = replace(found, error=own)
    values = found.values
    for place in np.flatnonzero((values <= 0) & (found.error.kind == "log"))[:1].tolist():
        raise InputError(
            f"{name!r} was measured as {values[place]:g} for {found.labels[place]}, which has no "
            "logarithm. Give it a relative or an absolute error."
        )
    curve = problem.curves.get(name)
    low, high = curve.valid_range if curve else getattr(problem, "valid", {}).get(name, (0, 0))
    if low < high:
        # Noise may carry a measurement a little past a limit. A wrong sign or unit goes further.
        totals, slack = found.weights.sum(axis=1), 0.2 * np.ptp(values) + 0.05 * abs(values)
        is_out = (values + slack < low * totals) | (values - slack > high * totals)
        for place in np.flatnonzero(is_out)[:1].tolist():
            raise InputError(
                f"{name!r} was measured as {values[place]:g} for {found.labels[place]}, which no "
                f"simulation within its valid range from {low:g} to {high:g} can give. Correct it."
            )
    return found
