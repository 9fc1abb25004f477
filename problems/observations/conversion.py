"""Measurements in the output's unit, and whether they add up over time."""

import re

import numpy as np

from problems.errors import InputError
from problems.tables.cells.numerals import is_ambiguous, parse_number, split_unit
from problems.tables.cells.units import factor, is_money, meaning, split_header
from problems.tables.decisions import Doubt, Guess

_CUBIC_FOOT = 0.3048**3
# In cubic metres. Gas is billed by the hundred or the thousand cubic feet.
_VOLUMES = {"m3": 1.0, "nm3": 1.0, "sm3": 1.0, "smc": 1.0, "cbm": 1.0, "l": 1e-3, "litres": 1e-3}
_VOLUMES |= {"liters": 1e-3, "ft3": _CUBIC_FOOT, "cf": _CUBIC_FOOT, "mcf": 1000 * _CUBIC_FOOT}
_VOLUMES |= dict.fromkeys(("ccf", "hcf"), 100 * _CUBIC_FOOT)
# Kelvin are slope * value + offset.
_SCALES = {"K": (1.0, 0.0), "°C": (1.0, 273.15), "°F": (5 / 9, 459.67 * 5 / 9)}
_RATES = ("W", "%", "ppm", "Pa", "lx", "V", "A", "m/s", "m3/s", "l/s", "kg/s", "W/m2", "J/s")


def _volume(unit: str) -> float | None:
    return _VOLUMES.get(unit.casefold().replace("³", "3").replace("^", ""))


def temperature_scale(unit: str) -> tuple[float, float] | None:
    return next((scale for name, scale in _SCALES.items() if factor(unit, name) == 1), None)


def _ratio(source: str, target: str) -> float | None:
    first, second = _volume(source), _volume(target)
    return first / second if first and second else factor(source, target)


def converts(source: str, target: str) -> bool:
    """Whether numbers in one unit can be had in the other, with nothing more to know."""
    is_degrees = temperature_scale(source) and temperature_scale(target)
    return bool(source and target and (is_degrees or _ratio(source, target)))


def unit_in(text: str) -> str:
    """The unit in a header or a label: 'Gas (ccf)', 'gas_kwh', 'kWh used' or 'Therms'."""
    if unit := split_header(text)[1]:
        return unit
    words = re.findall(r"[^\s_(),]+", text)
    known = (w for w in reversed(words) if _volume(w) or (len(w) > 1 and _is_of_meter(w)))
    return next(known, "")


def _is_of_meter(word: str) -> bool:
    return is_money(word) or any(factor(word, unit) for unit in ("J", "W", "kg", "°C", "°F"))


def rule_of(unit: str) -> str | None:
    """How points in this unit make a period's value: amounts are added, and states averaged."""
    if temperature_scale(unit) or any(factor(unit, rate) for rate in _RATES):
        return "mean"
    amount = re.sub(r"/ ?(?:m|ft)[2²]$", "", unit)
    is_amount = _volume(amount) or any(factor(amount, other) for other in ("J", "kg", "m3"))
    return "sum" if is_amount or (is_money(amount) and "/" not in amount) else None


def to_unit(
    values: np.ndarray,
    own: str,
    unit: str,
    heating_value: str | None,
    place: str,
    *,
    are_differences: bool = False,
) -> np.ndarray:
    """Numbers in the output's `unit`. The user is told of a conversion."""
    if heating_value and not converts(own, unit):
        size = _heat(heating_value, own, unit)
        return np.asarray(values * size)
    if not own or own == unit:
        return values
    if not unit:
        Guess.NO_UNIT.warn(place, source=own)
        return values
    if (first := temperature_scale(own)) and (second := temperature_scale(unit)):
        shift = 0 if are_differences else first[1] - second[1]
        return np.asarray((values * first[0] + shift) / second[0])
    ratio = _ratio(own, unit)
    if ratio is None and factor(unit, "J") and (_volume(own) or factor(own, "kg")):
        raise Doubt.HEATING_VALUE.refusal(place, source=own, target=unit)
    if ratio is None and (meaning(own) or _volume(own)) and (meaning(unit) or _volume(unit)):
        raise InputError(
            f"{place} is in {own}, which does not convert to the output's {unit}. Set column to "
            "another, or correct the unit."
        )
    if ratio is None:
        Guess.RELABELLED.warn(place, source=own, target=unit)
    elif ratio != 1:
        Guess.CONVERTED.warn(place, source=own, target=unit, size=ratio)
    return np.asarray(values * (ratio or 1))


def _heat(heating_value: str, own: str, unit: str) -> float:
    """The output's units of energy in one of the sheet's units of fuel."""
    amount, _, per = (part.strip() for part in heating_value.rpartition("/"))
    digits, energy = split_unit(amount)
    number = parse_number(digits, ".") or parse_number(digits, ",")
    if not number or number < 0 or not factor(energy, "J") or not per:
        raise InputError(
            f'heating_value is an energy for each unit of fuel, as in "10.9 kWh/m3", got '
            f"{heating_value!r:.100}."
        )
    if "," in digits and is_ambiguous(digits):
        raise InputError(f"heating_value is {heating_value!r}. Write it without a comma.")
    heat, fuel = factor(energy, unit), _ratio(own, per) if own else 1
    if not heat:
        raise InputError("heating_value needs an output whose unit is an energy. Give it one.")
    if not fuel:
        raise InputError(f"heating_value is for each {per}, but the values are in {own}.")
    return number * heat * fuel
