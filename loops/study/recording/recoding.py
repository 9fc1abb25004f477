"""Placing earlier designs in today's space. Their values are facts, and only their codes change."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from loops.study.recording.readings import lies_outside
from loops.study.storage.entries import Run
from loops.study.storage.identity import without_modules
from problems.definition.space import Space
from problems.problem import Problem


def completed(problem: Problem, design: Mapping[str, Any]) -> dict[str, Any]:
    """An earlier design, with the baseline's value for each variable that it lacks."""
    filled = dict(design)
    for variable in problem.variables:
        if variable.name in filled or variable.name in problem.context_names:
            continue
        if problem.baseline and problem.baseline[variable.name] is not None:
            filled[variable.name] = problem.baseline[variable.name]
        elif variable.levels == 1:
            filled[variable.name] = variable.decode(np.zeros(1))[0]
    return filled


def with_objects(space: Space, design: dict[str, Any], described: list[Any]) -> dict[str, Any]:
    """The design with options that are objects in place of their text, which is all a store has.

    `described` is the description of the space's variables. Objects that share a text are told
    apart by their place, as in "<function <lambda>> #2".
    """
    design = dict(design)
    for variable, fields in zip(space.variables, described, strict=True):
        options, value = fields.get("values", ()), design.get(variable.name)
        if options and isinstance(value, str) and value not in options:
            text = without_modules(value)
            places = [place for place, option in enumerate(options) if option == {"text": text}]
            stem, _, number = text.rpartition(" #")
            if (
                not places
                and number.isdecimal()
                and {"text": stem} in options[int(number) - 1 :][:1]
            ):
                places = [int(number) - 1]
            if len(places) == 1:
                design[variable.name] = variable.decode(np.array(places))[0]
    return design


def recoded(
    problem: Problem, runs: Sequence[Run], before: list[Any], after: list[Any]
) -> list[Run]:
    """The runs with codes in today's space. `before` and `after` describe the variables."""
    space, found = problem.space, []
    columns = {fields["name"]: column for column, fields in enumerate(before)}
    # Objects may share their text. While their list is unchanged, the old code says which it was.
    unchanged = [
        (variable, columns[variable.name])
        for variable, fields in zip(space.variables, after, strict=True)
        if any(isinstance(x, dict) and "text" in x for x in fields.get("values", ()))
        if variable.name in columns and before[columns[variable.name]] == fields
    ]
    for run in runs:
        design = completed(problem, run.design)
        given = with_objects(space, design, after)
        for variable, column in unchanged:
            if math.isfinite(run.codes[column]) and design.get(variable.name) is not None:
                given[variable.name] = variable.decode(run.codes[[column]])[0]
        found.append(run._replace(codes=space.encode_earlier(given), design=design))
    return found


def decoded(space: Space, runs: Sequence[Run]) -> list[Run]:
    """With the problem's own objects as values. A variable that is now absent keeps its value."""
    codes = codes_of(space, runs)
    inside = np.flatnonzero(~lies_outside(space, codes))
    found = list(runs)
    for row, design in zip(inside.tolist(), space.decode(codes[inside]), strict=True):
        stored = runs[row].design
        own = {name: x for name, x in design.items() if x is not None or name not in stored}
        found[row] = runs[row]._replace(design=stored | own)
    return found


def codes_of(space: Space, runs: Sequence[Run]) -> np.ndarray:
    return np.array([run.codes for run in runs]).reshape(len(runs), len(space))


def check_codes(space: Space, runs: Sequence[Run]) -> None:
    """Raise ValueError if a run's codes and its design, which are both stored, disagree."""
    codes = codes_of(space, runs)
    is_odd = np.isinf(codes) | (space.is_choice & np.isfinite(codes) & (codes != space.clip(codes)))
    wrong = np.flatnonzero(is_odd.any(axis=1)).tolist()
    rows = np.flatnonzero(np.isfinite(codes).all(axis=1) & ~is_odd.any(axis=1))
    for variable, values in zip(space.variables, space.columns(codes[rows]).values(), strict=True):
        texts = {x for x in getattr(variable, "values", ()) if isinstance(x, str)}
        span = getattr(variable, "high", 0) - getattr(variable, "low", 0)
        for row, value in zip(rows.tolist(), values, strict=True):
            stored: Any = runs[row].design.get(variable.name)
            if value is None or stored == value:
                continue
            if type(stored) in (int, float) and type(value) in (int, float):
                is_near = math.isclose(stored, value, rel_tol=1e-8, abs_tol=1e-8 * (span or 1))
                wrong += [] if is_near else [row]
            elif isinstance(stored, str) and stored in texts:
                wrong.append(row)
    if wrong:
        raise ValueError(f"the codes and the design of row {runs[min(wrong)].key} disagree")
