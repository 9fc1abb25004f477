"""A problem, and how to run it, from a TOML file. docs/command-line.md describes the format."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

from problems.definition.outputs import Constraint
from problems.errors import InputError, check_among
from problems.problem import Problem
from problems.study_file.calibration import read_calibration
from problems.study_file.contexts import read_fidelity, read_scenarios
from problems.study_file.definition import read_objective, read_variable, with_formula
from problems.study_file.entries import as_table, build, each, place
from problems.study_file.outputs import read_output
from problems.study_file.run_options import read_run_options
from problems.study_file.simulators import read_command, read_energyplus
from problems.study_file.syntax import read_toml

_SECTIONS = (
    "name",
    "variables",
    "objectives",
    "constraints",
    "outputs",
    "knowledge",
    "baseline",
    "noisy",
    "scenarios",
    "fidelity",
    "command",
    "energyplus",
    "run",
    "payback",
    "observed",
    "calibration",
)


def read_study_file(path: Path) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the options of `optimize`. Paths are taken from the file's folder."""
    document = read_toml(path)
    home = path.absolute().parent
    with place(path.name), contextlib.chdir(home):
        for key in document:
            check_among("section", key, _SECTIONS)
        settings = read_run_options(document.get("run", {}), home / path.name)
        if "payback" in document:
            settings["payback"] = as_table(document["payback"], "payback")
        if document.keys() & {"observed", "calibration"}:
            settings["calibration"] = read_calibration(document, home)
        problem = _problem(document, path.stem)
    problem.source_file = home / path.name
    return problem, settings


def _problem(document: dict[str, Any], name: str) -> Problem:
    variables = list(each(document, "variables", read_variable).values())
    objectives = each(document, "objectives", read_objective)
    constraints = each(
        document,
        "constraints",
        lambda name, entry: build(Constraint, with_formula(entry), name),
    )
    if "command" in document and "energyplus" in document:
        raise InputError("Keep one simulator: [command] or [energyplus].")
    simulate = None
    for key, make in (
        ("command", read_command),
        ("energyplus", partial(read_energyplus, variables)),
    ):
        if key in document:
            with place(f"[{key}]"):
                simulate = make(as_table(document[key], key))
    options = {key: document.get(key) for key in ("knowledge", "baseline")}
    for key, read in (("scenarios", read_scenarios), ("fidelity", read_fidelity)):
        options[key] = read(document[key]) if key in document else None
    return Problem(
        variables,
        objectives.values(),
        constraints.values(),
        simulate,
        outputs=each(document, "outputs", read_output).values(),
        name=str(document.get("name", name)),
        noisy=document.get("noisy", False),
        **options,
    )
