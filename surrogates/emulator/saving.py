"""The file of a saved emulator: JSON with its data, its settings and what it has learnt.

Every later release must read each version, and predict the same from it. The file keeps some
predictions, so that a model or a library that has changed is noticed.

Version 2 added checksums, the outputs' `order`, the fit's warnings, `modelling`, `max_one_hot`, and
the types of options and row labels, and `curves`, `valid` and `groups` where there are any. A
member's hyperparameters moved from `tuning` to `start`. A model has `widths`, and its held-out rows
`skew` and `units`. Without those, its intervals are symmetric. With a `fidelity`, `cheap_runs` and
`cheap_models` have the same keys for each cheaper level, and a model on top of one has a `trend`.
"""

import json
import numbers
import os
import warnings
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from surrogates.emulator import curve_saving
from surrogates.emulator.checksums import canonical, checksums, is_intact
from surrogates.emulator.column import Column, option_key
from surrogates.emulator.declared import valid_limits
from surrogates.emulator.fidelity import Levels
from surrogates.emulator.inputs import Inputs
from surrogates.emulator.learnt import Learnt
from surrogates.emulator.model_saving import listed, models_data, require, restore
from surrogates.files import write_atomically
from surrogates.layer.settings import UNLIMITED, Modelling
from surrogates.recipes import from_recipe, to_recipe
from surrogates.registry import check_surrogate

FORMAT, VERSION = "fewruns emulator", 2
_PROBES = 16


@dataclass
class Facts:
    """`given_names` are X's columns, unused ones too. `shape` is y's: "table", "1d" or "2d".

    `output_names` are the columns that are predicted, in y's order, if some are of curves.
    """

    given_names: list[str]
    shape: str
    seed: int
    region: str
    units: dict[str, str]
    warnings: list[str] = field(default_factory=list)
    output_names: list[str] = field(default_factory=list)


def write(
    path: str | os.PathLike[str],
    learnt: Learnt,
    facts: Facts,
    parameters: dict[str, Any],
    inputs: tuple[os.PathLike[str], ...] = (),
) -> None:
    """`parameters` are the emulator's own. `inputs` are files that must not be replaced."""
    probes = learnt.inputs.draw(np.random.default_rng(0).random((_PROBES, learnt.cells.shape[1])))
    state, modelling = parameters["random_state"], parameters["modelling"]
    settings = {
        "surrogate": parameters["surrogate"],
        "random_state": state if isinstance(state, numbers.Integral) else None,
        "modelling": modelling and modelling.given,
    }
    if parameters["fidelity"] is False:
        settings["fidelity"] = False
    content = {
        "format": FORMAT,
        "version": VERSION,
        "settings": to_recipe(settings),
        "facts": asdict(facts),
        "max_one_hot": learnt.inputs.encoding.max_one_hot,
        "columns": [
            vars(c) | {"options": c.options and list(map(_label_data, c.options))}
            for c in learnt.inputs.columns
        ],
        "rows": list(map(_label_data, learnt.outputs.index.tolist())),
        "cells": listed(learnt.cells),
        "probes": listed(probes),
    }
    content |= _runs_data(learnt) | models_data(learnt, probes)
    if levels := learnt.levels:
        content["fidelity"] = {"name": levels.name, "levels": list(map(_label_data, levels.values))}
        content["cheap_runs"] = list(map(_runs_data, learnt.chain[:-1]))
        content["cheap_models"] = [models_data(level, probes) for level in learnt.chain[:-1]]
    if learnt.groups is not None:
        content["groups"] = learnt.groups.tolist()
    if learnt.valid:
        content["valid"] = {
            name: [end if np.isfinite(end) else None for end in ends]
            for name, ends in learnt.valid.items()
        }
    content = json.loads(json.dumps(content, default=str, allow_nan=False))
    content["checksums"] = checksums(content)
    write_atomically(path, (json.dumps(content) + "\n").encode(), inputs)


def read(path: str | os.PathLike[str]) -> tuple[Learnt, Facts, dict[str, Any], str | None]:
    """What was saved, the constructor's arguments, and why the models are unfit, if they are."""
    shown = repr(os.fspath(path))
    try:
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{shown} is not a saved emulator, or it is cut short.")
    if content.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{shown} has format version {content.get('version')!r:.40}, and this release reads up "
            f"to {VERSION}. Upgrade fewruns."
        )
    try:
        content = canonical(content) if content["version"] > 1 else content
        parameters = _parameters(content)
    except Exception as error:
        cause = error if type(error) is ValueError else f"it is damaged ({error!r:.200})"
        raise ValueError(f"{shown} cannot be loaded: {cause}") from error
    try:
        with warnings.catch_warnings(action="ignore"):
            learnt, facts = _data(content, parameters["modelling"])
        parameters["curves"] = {name: own.columns for name, own in learnt.curves.items()} or None
        valid = content.get("valid", {}).items()
        parameters["valid"] = {n: tuple(ends) for n, ends in valid if n in learnt.names} or None
        if learnt.levels:
            parameters["fidelity"] = {learnt.levels.name: learnt.levels.values}
    except Exception as error:
        raise ValueError(f"{shown} cannot be loaded: it is damaged ({error!r:.200})") from error
    try:
        with warnings.catch_warnings(action="ignore"):
            return learnt, facts, parameters, restore(learnt, content)
    except Exception as error:  # the data are whole, so they can be fitted again
        return learnt, facts, parameters, f"its models cannot be restored ({error})"


def _parameters(content: dict[str, Any]) -> dict[str, Any]:
    settings = from_recipe(content["settings"])
    check_surrogate(settings["surrogate"])
    given = settings["modelling"] if content["version"] > 1 else None
    modelling = None if given is None else Modelling(**given)
    found = {"modelling": modelling, "fidelity": settings.get("fidelity")}
    return found | {key: settings[key] for key in ("surrogate", "random_state")}


def _data(content: dict[str, Any], modelling: Modelling | None) -> tuple[Learnt, Facts]:
    columns, rows, max_one_hot = content["columns"], content["rows"], UNLIMITED
    if content["version"] > 1:
        require(is_intact(content, "data"), "the checksum of its data")
        columns = [c | {"options": from_recipe(c["options"])} for c in columns]
        rows, max_one_hot = from_recipe(rows), content["max_one_hot"]
    for column in columns:  # before arrays are made of that size
        options = column["options"]
        require(options is None or len(options) == column["levels"], "a number of options")
    inputs = Inputs(list(map(_column, columns)), max_one_hot=max_one_hot)
    index = pd.Index([tuple(row) if isinstance(row, list) else row for row in rows])
    cells = np.array(content["cells"], dtype=float).reshape(len(index), len(inputs.names))
    learnt = Learnt(inputs, cells, pd.DataFrame(index=index), modelling)
    facts = Facts(**content["facts"])
    if "groups" in content:
        learnt.groups = np.array(content["groups"], dtype=np.intp).reshape(len(cells))
    learnt.valid = valid_limits(content.get("valid"), list(content.get("valid", ())))
    if kept := content.get("fidelity"):
        learnt.levels = Levels(str(kept["name"]), from_recipe(kept["levels"]))
    cheap = None
    for runs in content.get("cheap_runs", ()):
        cheap = _with_runs(learnt, runs, cheap)
    learnt = _with_runs(learnt, content, cheap)
    require(len(learnt.chain) == (len(kept["levels"]) if kept else 1), "the levels of fidelity")
    names = facts.output_names or learnt.outputs
    require(learnt.names and sorted(names) == sorted(learnt.columns), "the outputs' names")
    texts = [*facts.given_names, facts.region, *facts.warnings, *facts.units.values()]
    require(all(isinstance(text, str) for text in [*texts, *inputs.names]), "a name or a text")
    require(isinstance(facts.given_names, list) and isinstance(facts.warnings, list), "a list")
    require(facts.shape in ("table", "1d", "2d"), "the shape of the outputs")
    require(isinstance(facts.seed, int) and 0 <= facts.seed < 2**32, "the seed")
    # Whatever predicting will do with the columns must work.
    designs = np.vstack([inputs.read(inputs.frame(cells)), inputs.draw(np.eye(2, len(columns)))])
    require(np.isfinite(inputs.features(designs)).all(), "the inputs")
    return learnt, facts


def _runs_data(learnt: Learnt) -> dict[str, Any]:
    """The outputs of one level."""
    outputs = {name: listed(y.to_numpy()) for name, y in learnt.outputs.items()}
    curves = {name: curve_saving.runs_data(curve) for name, curve in learnt.curves.items()}
    return {"order": learnt.names, "outputs": outputs} | ({"curves": curves} if curves else {})


def _with_runs(blank: Learnt, runs: dict[str, Any], cheap: Learnt | None) -> Learnt:
    """One level, from its `_runs_data`. The first format has no order."""
    order, index = runs.get("order", runs["outputs"]), blank.outputs.index
    values = {name: runs["outputs"][name] for name in order if name in runs["outputs"]}
    outputs = pd.DataFrame(values, range(len(index)), dtype=float).set_axis(index)
    require((outputs.count() >= 2).all() and not np.isinf(outputs.to_numpy()).any(), "the outputs")
    curves = {
        name: curve_saving.from_runs_data(name, runs["curves"][name], blank)
        for name in order
        if name not in values
    }
    return replace(blank, outputs=outputs, curves=curves, models={}, cheap=cheap)


def _column(data: dict[str, Any]) -> Column:
    scales = [key for key in ("knots", "places", "quantiles", "distribution") if data.get(key)]
    floats: dict[str, Any] = {key: list(map(float, data[key])) for key in scales}
    return Column(**data | floats)


def _label_data(label: Any) -> Any:
    """An option or a row's label with its type, or else the text by which it is recognised."""
    try:
        recipe = to_recipe(label)
        return recipe if option_key(from_recipe(recipe)) == option_key(label) else option_key(label)
    except (ValueError, TypeError):
        return option_key(label)
