"""A problem as JSON data: enough to recognise it, and to read its results without its code."""

import datetime
import json
import re
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from problems.contexts.fidelity import Fidelity
from problems.contexts.reading import Readers
from problems.definition.curves import Curve
from problems.definition.expressions import Expression
from problems.definition.outputs import Constraint, Objective, Output, Scalar, units_of
from problems.definition.scalars import plain_value
from problems.definition.space import Space
from problems.definition.variables import Choice, Integer, Ordinal, Real, Variable
from problems.packing import can_pack, pack_index, pack_series, unpack_index, unpack_series
from problems.problem import Problem

# Types that come back from their text. A subclass stands before its base.
_FROM_TEXT: dict[str, tuple[type, Any]] = {
    "path": (PurePath, Path),
    "decimal": (Decimal, Decimal),
    "fraction": (Fraction, Fraction),
    "complex": (complex, complex),
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
}


def to_json(value: Any) -> Any:
    """Any value as JSON data.

    Plain values keep their type and every bit, other libraries' numbers become plain ones, and
    other objects become text.
    """
    return _to_json(value, are_numbers=True)


def _to_json(value: Any, are_numbers: bool = False) -> Any:
    """Options are not taken as numbers: 10 mm and 10 cm must stay apart."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    inner = partial(_to_json, are_numbers=are_numbers)
    if isinstance(value, list):
        return [inner(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [inner(item) for item in value]}
    if isinstance(value, dict):
        return {"dict": [[inner(key), inner(item)] for key, item in value.items()]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    for tag, (kind, _) in _FROM_TEXT.items():
        if isinstance(value, kind):
            return {tag: str(value)}
    if are_numbers and can_pack(value):
        return {"curve": pack_series(value)}
    if are_numbers and type(value) is not np.ndarray and (plain := plain_value(value)) is not value:
        return inner(plain)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        array = np.asarray(value, dtype=float if value.dtype.itemsize > 8 else None)
        return {"array": [array.dtype.name, list(array.shape), array.ravel().tolist()]}
    # An address differs in every process, and would make a problem look new.
    return {"text": re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))}


def from_json(data: Any) -> Any:
    """The inverse of `to_json`."""
    if isinstance(data, list):
        return [from_json(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    if tag == "tuple":
        return tuple(from_json(content))
    if tag == "dict":
        return dict(from_json(content))
    if tag == "bytes":
        return bytes.fromhex(content)
    if tag == "curve":
        return unpack_series(content)
    if tag == "array":
        return np.array(content[2], dtype=content[0]).reshape(content[1])
    return content if tag == "text" else _FROM_TEXT[tag][1](content)


def describe(problem: Problem) -> dict[str, Any]:
    """Everything about a problem but its code. Options that are not used are left out."""
    objectives, constraints, outputs = problem.declared
    given = units_of([*problem.objectives, *problem.constraints, *problem.outputs])
    found = {name: unit for name, unit in problem.units.items() if name not in given}
    texts = {
        item.name: formula.text
        for item in (*objectives, *constraints, *outputs)
        if isinstance(formula := getattr(item, "formula", None), Expression)
    }
    optional = {"noisy": problem.noisy, "found_units": found, "formula_texts": texts}
    optional["outputs"] = [{"name": item.name} | _options(item) for item in outputs]
    optional["contexts"] = _describe_contexts(problem)
    baseline = None if problem.part_of else problem.baseline
    exact = problem.contexts.readers.exact if problem.contexts else problem.formulas
    return {
        "name": problem.name,
        "variables": [_describe_variable(variable, problem) for variable in problem.variables],
        "objectives": [
            {"name": item.name, "maximize": bool(item.maximize)} | _options(item)
            for item in objectives
        ],
        "constraints": [
            {"name": item.name, "lower": to_json(item.lower), "upper": to_json(item.upper)}
            | _options(item)
            for item in constraints
        ],
        "formulas": list(dict.fromkeys([*exact, *problem.lost_formulas])),
        "knowledge": problem.knowledge,
        "baseline": baseline and problem.space.encode(baseline).tolist(),
    } | {key: value for key, value in optional.items() if value}


def _describe_contexts(problem: Problem) -> dict[str, Any] | None:
    if (contexts := problem.contexts) is None:
        return None
    found: dict[str, Any] = contexts.readers._asdict()
    found["variables"] = [_describe_variable(v, problem.per_run) for v in contexts.variables]
    if scenarios := problem.scenarios:
        found["names"], found["weights"] = list(scenarios.names), scenarios.weights.tolist()
        found["columns"] = {name: _to_json(values) for name, values in scenarios.columns.items()}
    if fidelity := problem.fidelity:
        found["costs"] = list(fidelity.costs)
    return found


def run_variables(description: dict[str, Any]) -> list[Any]:
    """The described inputs of a run: the design's variables, and then its context."""
    return [*description["variables"], *description.get("contexts", {}).get("variables", ())]


def _rebuild_contexts(problem: Problem, found: dict[str, Any] | None) -> dict[str, Any]:
    """The options of `Problem`, for one that is about to be set up."""
    if found is None:
        return {}
    problem._stored_readers, options = Readers(*map(found.__getitem__, Readers._fields)), {}
    if "names" in found:
        columns = {name: from_json(values) for name, values in found["columns"].items()}
        options["scenarios"] = {
            name: {key: values[row] for key, values in columns.items()} | {"weight": weight}
            for row, (name, weight) in enumerate(zip(found["names"], found["weights"], strict=True))
        }
    if "costs" in found:
        last = found["variables"][-1]
        levels = dict(zip(from_json(last["values"]), found["costs"], strict=True))
        return options | {"fidelity": Fidelity(last["name"], levels)}
    return options


def rebuild(description: dict[str, Any]) -> Problem:
    """A problem with no simulator. Formulas in Python, which are code, become plain outputs."""
    stored = {fields["name"]: fields for fields in description["variables"]}
    variables = [_rebuild_variable(dict(fields), stored) for fields in description["variables"]]
    texts = description.get("formula_texts", {})
    formulas = dict(texts)
    objectives = [
        Objective(**fields, formula=formulas.pop(fields["name"], None))
        for fields in description["objectives"]
    ]
    constraints = [
        Constraint(
            **{key: from_json(value) for key, value in fields.items()},
            formula=formulas.pop(fields["name"], None),
        )
        for fields in description["constraints"]
    ]
    outputs = [
        Curve(**fields | {"index": unpack_index(fields["index"])})
        if "index" in fields
        else Output(**fields, formula=formulas.pop(fields["name"], None))
        for fields in description.get("outputs", ())
    ]
    codes, space = description["baseline"], Space(variables)
    problem = Problem.__new__(Problem)
    Problem.__init__(
        problem,
        variables,
        objectives,
        constraints,
        outputs=outputs,
        knowledge=description["knowledge"],
        name=description["name"],
        baseline=space.decode(np.array([codes]))[0] if codes else None,
        noisy=description.get("noisy", False),
        **_rebuild_contexts(problem, description.get("contexts")),
    )
    problem.lost_formulas = tuple(name for name in description["formulas"] if name not in texts)
    problem.set_known(description.get("found_units", {}), problem.baseline)
    return problem


def _options(output: Scalar | Curve) -> dict[str, Any]:
    options = {key: getattr(output, key, None) for key in ("equals", "tolerance", "unit", "over")}
    options["valid"] = output.valid and list(output.valid)
    options["index"] = pack_index(output.index) if isinstance(output, Curve) else None
    return {key: to_json(value) for key, value in options.items() if value is not None}


def _describe_variable(variable: Variable, problem: Problem) -> dict[str, Any]:
    fields: dict[str, Any]
    if isinstance(variable, Real | Integer):
        fields = {"low": variable.low, "high": variable.high, "step": variable.step}
        fields |= {"kind": "real", "log": variable.log} if isinstance(variable, Real) else {}
    elif isinstance(variable, Choice):
        properties = {str(name): list(column) for name, column in variable.properties.items()}
        fields = {"kind": "choice", "values": _to_json(list(variable.values))}
        fields["properties"] = properties
    else:
        assert isinstance(variable, Ordinal)
        fields = {"kind": "ordinal", "values": _to_json(list(variable.values))}
    if variable.distribution:
        fields["distribution"] = variable.distribution.described()
    space = problem.space
    if rule := space.conditions.rules.get(space.names.index(variable.name)):
        fields["when"] = {
            space.names[parent]: _to_json(space.variables[parent].decode(codes))
            for parent, codes in rule.items()
        }
    return {"kind": "integer", "name": variable.name} | fields


def _rebuild_variable(fields: dict[str, Any], everyone: dict[str, Any]) -> Variable:
    kind = {"real": Real, "integer": Integer, "choice": Choice, "ordinal": Ordinal}[
        fields.pop("kind")
    ]
    fields["when"] = {
        parent: _rebuild_values(everyone[parent].get("values", wanted), wanted)
        for parent, wanted in fields.get("when", {}).items()
    }
    if "values" not in fields:
        return kind(**fields)
    stored = fields.pop("values")
    return kind(fields.pop("name"), _rebuild_values(stored, stored), **fields)


def _rebuild_values(stored: list[Any], wanted: list[Any]) -> list[Any]:
    texts = set(map(json.dumps, wanted))  # as text, True is not 1
    # Different objects may share a text, and options must differ.
    return [
        f"{data['text']} #{index + 1}"
        if isinstance(data, dict) and "text" in data and stored.count(data) > 1
        else from_json(data)
        for index, data in enumerate(stored)
        if json.dumps(data) in texts
    ]
