"""Checking the runs that an emulator is to learn from."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogates.emulator.column import numbers_in
from surrogates.emulator.curve import CurveModel
from surrogates.emulator.declared import Limits, curve_values
from surrogates.emulator.fidelity import Levels
from surrogates.emulator.groups import guessed_groups, named_groups
from surrogates.emulator.inference import infer_columns
from surrogates.emulator.inputs import Inputs, listing, rows_of
from surrogates.emulator.learnt import Learnt
from surrogates.layer.outliers import find_bad_values

_LEAST_ROWS = 2
_FEW_ROWS = 10


def training_data(
    designs: pd.DataFrame,
    results: pd.DataFrame,
    inputs: Inputs | None,
    are_indexed: bool,
    curves: dict[str, list[str]],
    valid: dict[str, Limits],
    groups: Any = None,
    levels: Levels | None = None,
) -> tuple[Learnt, list[str]]:
    """The usable rows and columns, and what the user should know of the rest."""
    if len(designs) != len(results):
        raise ValueError(
            f"X has {len(designs):,} rows but y has {len(results):,}. They must match."
        )
    is_shuffled = not designs.index.equals(results.index)
    if are_indexed and is_shuffled and set(designs.index) == set(results.index):
        raise ValueError(
            "X and y have the same row labels in different orders. Pass y.loc[X.index] to match "
            "them by label, or reset both indexes to match them by position."
        )
    results, (designs, groups) = results.set_axis(designs.index), named_groups(designs, groups)
    if levels:
        designs, placed = designs.drop(columns=levels.name), levels.of(designs)
    outputs, notes = _outputs(results.drop(columns=[c for own in curves.values() for c in own]))
    used, runs = outputs.notna().any(axis=1).to_numpy(), {}
    for name, points in curves.items():
        values, more = curve_values(name, results[points])
        notes += more
        if values is not None:
            used, runs[name] = used | ~np.isnan(values[:, 0]), values
    if not used.any():
        raise ValueError(" ".join([f"Fitting needs an output with {_LEAST_ROWS} values.", *notes]))
    designs, outputs = designs[used], outputs[used]
    is_screened = inputs is not None  # a study has left its bad values out already
    if inputs is None:
        columns, more = infer_columns(designs)
        inputs, notes = Inputs(columns), notes + more
    cells = inputs.read(designs)
    names = dict.fromkeys([*outputs, *runs, *(column for name in runs for column in curves[name])])
    for name in names:
        if name in inputs.names:
            raise ValueError(f"{name!r} is both an input and an output. Drop it from one of them.")
        if f"{name}_std" in names:
            raise ValueError(f"The output '{name}_std' has the name of a deviation. Rename it.")
    for name, y in outputs.items():
        if y.nunique() == 1:
            notes.append(f"The output {name!r} is constant ({y.max():g}), and is predicted so.")
        elif y.count() < _FEW_ROWS:
            notes.append(f"The output {name!r} has only {y.count()} values: its errors are rough.")
    notes += [
        f"The input {column.name!r} is empty in {rows_of(designs, np.isnan(values))}. "
        "That is read as a state of its own, in which the input does not exist."
        for column, values in zip(inputs.columns, cells.T, strict=True)
        if column.absent_share
    ]
    if groups is not None:
        groups = groups[used]
    elif not is_screened:
        groups, more = guessed_groups(inputs.names, cells)
        notes += more
    learnt = Learnt(inputs, cells, outputs, valid=valid, groups=groups)
    notes += [
        f"The output {name!r} is outside its valid range in {rows_of(y, is_outside)}, where no "
        "prediction can follow it. Widen the range, or empty those cells."
        for name, y in outputs.items()
        if (is_outside := (y.notna() & ~y.between(*learnt.limits(str(name)))).to_numpy()).any()
    ]
    for name, values in runs.items():
        learnt.curves[name] = CurveModel(name, curves[name], values[used], learnt.limits(name))
    if levels:
        learnt, more = _by_level(learnt, levels, placed[used])
        notes += more
    return learnt, notes + [n for own in learnt.chain if not is_screened for n in _bad_values(own)]


def _by_level(whole: Learnt, levels: Levels, placed: np.ndarray) -> tuple[Learnt, list[str]]:
    """The true level, on top of the others. Each keeps the outputs of which it has enough."""
    learnt, notes = None, []
    for index, value in enumerate(levels.values):
        is_own, is_true = placed == index, index == len(levels.values) - 1
        outputs = whole.outputs.where(np.broadcast_to(is_own[:, None], whole.outputs.shape))
        curves = {
            name: CurveModel(name, c.columns, np.where(is_own[:, None], c.values, np.nan), c.limits)
            for name, c in whole.curves.items()
        }
        counts = dict(outputs.count()) | {name: c.is_known.sum() for name, c in curves.items()}
        few, place = [n for n in counts if counts[n] < _LEAST_ROWS], f"{levels.name} = {value!r}"
        if few and is_true:
            raise ValueError(
                f"{listing(few)} needs at least {_LEAST_ROWS} runs at the true level, {place}."
            )
        if lone := [name for name in few if counts[name]]:
            notes.append(f"{listing(lone)} has only 1 run at {place}, which is left out.")
        if is_true and (least := min(counts.values())) < _FEW_ROWS:
            notes.append(f"The true level, {place}, has only {least} runs: its errors are rough.")
        outputs = outputs.drop(columns=few, errors="ignore")
        curves = {name: curve for name, curve in curves.items() if name not in few}
        learnt = replace(whole, outputs=outputs, curves=curves, cheap=learnt, levels=levels)
    assert learnt is not None
    return learnt, notes


def _bad_values(learnt: Learnt) -> list[str]:
    notes, outputs = [], learnt.outputs
    for name in outputs:
        data = learnt.data(name)
        if (is_bad := find_bad_values(data.X, data.y)).any():
            notes.append(
                f"The output {name!r} is far from all its other values in "
                f"{rows_of(outputs[name].dropna(), is_bad)} ({data.y[is_bad][0]:g}), which may "
                "spoil its model. If that run failed, empty the cell."
            )
    return notes


def _outputs(results: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    kept, notes = {}, []
    for name, values in results.items():
        y = numbers_in(values, f"The output {name!r}")
        if np.isinf(y).any():
            notes.append(
                f"The output {name!r} is infinite, so missing, in {rows_of(results, np.isinf(y))}."
            )
            y = np.where(np.isinf(y), np.nan, y)
        if (count := int(np.isfinite(y).sum())) < _LEAST_ROWS:
            state = "has only 1 sample" if count else "is empty"
            notes.append(f"The output {name!r} {state}, so it is left out.")
            continue
        kept[name] = y
    return pd.DataFrame(kept, index=results.index), notes
