"""A design's input files, in a folder that can be sent to someone."""

import numbers
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from loops.study.storage.format import is_store
from problems.errors import InputError, listing, unknown_name
from problems.problem import Problem
from problems.simulators.program import InputFiles, Program
from surrogates.files import check_replaceable, write_atomically

_NOTE = "HOW-TO-RUN.txt"
_LONGEST_NAME = 60

Contents = dict[str, bytes | Path]  # by the path inside the folder, the data or a file to copy


def row_number(row: Any) -> Any:
    """A row of the history, such as the knee or the baseline, stands for its number."""
    return row.name if isinstance(row, pd.Series) and row.index.inferred_type == "string" else row


def chosen_row(history: pd.DataFrame, front: pd.DataFrame, row: Any) -> int:
    """The row that was named, or else the only one of the front."""
    row = row_number(row)
    if row is None and len(front) == 1:
        return int(front.index[0])
    if row is None:
        found = f"has the rows {listing(front.index.tolist())}" if len(front) else "is empty"
        raise InputError(f"No one design is the best: the front {found}. Name a row.")
    if isinstance(row, bool) or not isinstance(row, numbers.Integral) or row not in history.index:
        raise InputError(
            f"The history has no row {row!r:.100}. Its {len(history):,} rows are numbered from 0."
        )
    return int(row)


def files_of(problem: Problem, row: pd.Series, scenario: str | None) -> Contents:
    """A row's files, with a note on how to run them.

    Cases whose files differ get a folder each. Those that differ only in which of the files they
    use, such as the weather, share one.
    """
    if not isinstance(program := problem.simulate, Program):
        raise InputError(
            "Only a Command or an EnergyPlus has input files, and a store does not hold it. Name "
            "the study file, or take the result of optimize or of a Study with its problem."
        )
    design = _design(problem, row)
    cases = _cases(problem, row, scenario)
    sets = [program.files_for(design | context) for _, context in cases]
    places = _places([own.files for own in sets])
    served: list[list[str]] = [[] for _ in set(places)]
    for place, (names, _) in zip(places, cases, strict=True):
        served[place] += names
    titles = _folder_names(served) if len(served) > 1 else [""]
    folders = [titles[place] for place in places]
    contents = {
        folder + name: data
        for folder, own in zip(folders, sets, strict=True)
        for name, data in own.files.items()
        if isinstance(data, bytes) or not is_store(data)  # a run may get the study's own folder
    }
    lines = [f"{problem.name or 'Study'}, row {row.name}", "", *_listed(design)]
    results = {name: row[name] for name in problem.output_names if pd.notna(row[name])}
    over = ", taken over its scenarios" * bool(problem.scenarios)
    lines += ["", f"Its status is {row['status']}. Results{over}:"]
    lines += _listed(results, problem.units)
    for (names, context), folder, own in zip(cases, folders, sets, strict=True):
        lines += ["", *(f"Scenario {name}" for name in names), *_listed(context)]
        lines += _how_to_run(own, folder)
    return {_NOTE: "\n".join([*lines, ""]).encode()} | contents


def _design(problem: Problem, row: pd.Series) -> dict[str, Any]:
    cells = {
        name: None if pd.isna(row[name]) is True else row[name] for name in problem.space.names
    }
    try:
        return problem.space.decode(problem.space.encode(cells)[None])[0]
    except InputError as error:
        raise InputError(
            f"Row {row.name} is no longer a design of this problem. {error}"
        ) from error


def _cases(
    problem: Problem, row: pd.Series, scenario: str | None
) -> list[tuple[list[str], dict[str, Any]]]:
    """For each simulation of a row, the scenarios that it serves and what it gets from them."""
    contexts, names = problem.contexts, list(problem.scenarios.names if problem.scenarios else ())
    if scenario is not None and scenario not in names:
        absent = "This problem has no scenarios. Leave scenario out."
        raise InputError(unknown_name("scenario", scenario, names) if names else absent)
    if contexts is None:
        return [([], {})]
    level = int(f.variable.encode(row[f.name])) if (f := problem.fidelity) else -1
    wanted = (
        range(contexts.n_cases) if scenario is None else [contexts.case_of[names.index(scenario)]]
    )
    return [
        (
            [names[at] for at in np.flatnonzero(contexts.case_of == case) if names],
            contexts.values(case, level),
        )
        for case in wanted
    ]


def _places(sets: Sequence[Mapping[str, Any]]) -> list[int]:
    """For each set of files, the first folder in which none of them meets another of its name."""
    folders: list[dict[str, Any]] = [{} for _ in sets]
    places = []
    for files in sets:
        fits = (all(held.get(name, x) == x for name, x in files.items()) for held in folders)
        places.append(next(place for place, does in enumerate(fits) if does))
        folders[places[-1]] |= files
    return places


def _folder_names(cases: Sequence[Sequence[str]]) -> list[str]:
    """A number, and those parts of its scenarios' names that they have in common."""
    found = []
    for number, names in enumerate(cases, 1):
        first, *others = (name.split(", ") for name in names)
        shared = [part for part in first if all(part in other for other in others)] or first
        words = re.sub(r"[^\w.]+", "-", " ".join(shared))[:_LONGEST_NAME].strip("-.")
        found.append(f"{number:0{len(str(len(cases)))}}-{words}".rstrip("-") + "/")
    return found


def _listed(values: Mapping[str, Any], units: Mapping[str, str] = {}) -> list[str]:
    return [
        f"  {name} = {f'{x:.8g}' if isinstance(x, float) else x} {units.get(name, '')}".rstrip()
        for name, x in values.items()
        if x is not None
    ]


def _how_to_run(inputs: InputFiles, folder: str) -> list[str]:
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    needs = f", with {', '.join(inputs.environment)} set" if inputs.environment else ""
    where = f"the folder {folder[:-1]}" if folder else "this folder"
    return [f"Run in {where}{needs}:", *(f"  {join(words)}" for words in inputs.commands)]


def write_folder(folder: Path, contents: Contents, inputs: Iterable[Path]) -> None:
    """Nothing is written unless all may be. An older file stays only if it is the same."""
    inputs = list(inputs)
    for path in (path for path in inputs if folder.resolve().is_relative_to(path.resolve())):
        raise InputError(f"{path} is an input of the study. Choose a folder outside it.")
    try:
        for name, data in contents.items():
            check_replaceable(target := folder / name, inputs)
            if target.exists() and (not target.is_file() or target.read_bytes() != _bytes(data)):
                raise InputError(f"{target} exists, and is not overwritten. Choose a new folder.")
        for name, data in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            target = write_atomically(folder / name, _bytes(data), inputs)
            if isinstance(data, Path) and os.access(data, os.X_OK):
                shutil.copymode(data, target)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error}") from error


def _bytes(data: bytes | Path) -> bytes:
    return data.read_bytes() if isinstance(data, Path) else data
