"""The predictions of an emulator's scalars and curves together. `names` are y's columns."""

import numbers

import numpy as np
import pandas as pd

from surrogates.emulator.learnt import Learnt


def means(learnt: Learnt, names: list[str], cells: np.ndarray) -> np.ndarray:
    """(columns, rows), for designs whose options are all known."""
    parts = [learnt.means(cells)]
    parts += [c.posterior.median(learnt.inputs.features(cells)).T for c in learnt.curves.values()]
    return _in_order(learnt, names, parts)


def bands(learnt: Learnt, names: list[str], cells: np.ndarray, level: float) -> np.ndarray:
    """(3, columns, rows): the predictions, and the low and high ends of their intervals."""
    parts = [_scalar_bands(learnt, cells, level)]
    if not len(cells):
        return np.empty((3, len(names), 0))
    for curve in learnt.curves.values():
        parts.append(curve.bands(learnt.inputs, cells, level).transpose(2, 0, 1))
    return _in_order(learnt, names, parts).swapaxes(0, 1)


def bands_by_level(
    learnt: Learnt, names: list[str], cells: np.ndarray, fidelities: np.ndarray, level: float
) -> np.ndarray:
    """As `bands`, each row at its own fidelity. A column that one lacks is NaN there."""
    if (fidelities == len(learnt.chain) - 1).all():
        return bands(learnt, names, cells, level)
    found = np.full((3, len(names), len(cells)), np.nan)
    for index, own in enumerate(learnt.chain):
        if (is_own := fidelities == index).any() and own.names:
            places = np.ix_(np.arange(3), pd.Index(names).get_indexer(own.columns), is_own)
            found[places] = bands(own, own.columns, cells[is_own], level)
    return found


def slices(learnt: Learnt, start: np.ndarray, level: float, points: int) -> pd.DataFrame:
    """The table of `Emulator.slices`, through the design `start`."""
    tables: list[pd.DataFrame] = []
    for index, column in enumerate(learnt.inputs.columns):
        cells = learnt.line(start, index, points)
        values = pd.Series(column.values(cells[:, index]), dtype=object)
        found = dict(zip(learnt.models, _scalar_bands(learnt, cells, level), strict=True))
        for name, curve in learnt.curves.items():
            found[f"mean({name})"] = curve.mean_bands(learnt.inputs.features(cells), level)
        for name, (mean, low, high) in found.items():
            place = {"output": name, "variable": column.name, "value": values}
            band = {"predicted": mean, "low": low, "high": high}
            tables += [pd.DataFrame(place | band)] if column.levels != 1 else []
    return pd.concat(tables, ignore_index=True)


def _scalar_bands(learnt: Learnt, cells: np.ndarray, level: float) -> np.ndarray:
    """(outputs, 3, rows)"""
    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise ValueError(f"level must lie between 0 and 1, such as 0.9, got {level!r}.")
    return learnt.intervals(cells, level)


def _in_order(learnt: Learnt, names: list[str], parts: list[np.ndarray]) -> np.ndarray:
    """The scalars' rows and then each curve's, put in the order of y's columns."""
    if not learnt.curves:
        return parts[0]
    return np.asarray(np.concatenate(parts)[pd.Index(learnt.columns).get_indexer(names)])
