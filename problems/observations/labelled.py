"""Measurements in a Series, a dict or a DataFrame, whose index may say when they were taken."""

from dataclasses import replace

import numpy as np
import pandas as pd

from problems.definition.curves import span
from problems.observations.conversion import unit_in
from problems.observations.matching import Target
from problems.observations.measured import Measured
from problems.observations.timeline import DAY, standard_time
from problems.tables.decisions import Guess


def as_table(given: Measured, target: Target) -> Measured:
    """With a DataFrame that has the index among its columns, if that says anything."""
    source = (
        pd.Series(given.source, dtype=object) if isinstance(given.source, dict) else given.source
    )
    index = source.index
    if isinstance(source, pd.Series):
        unit = unit_in(source.name) if isinstance(source.name, str) else ""
        header = f"{target.name} [{unit}]" if unit else target.name
        source, given = source.to_frame(header), replace(given, column=header)
    if isinstance(index, pd.IntervalIndex):
        source = source.assign(start=index.left, end=index.right).reset_index(drop=True)
    elif any(index.names) or _is_labelled(source, target):
        names = [name or f"level_{level}" for level, name in enumerate(index.names)]
        names = names if any(index.names) or index.nlevels > 1 else ["index"]
        source = source.reset_index(names=names, allow_duplicates=True)
    if _are_points(index, given, target):
        given = replace(given, at=str(source.columns[0]))
    return replace(given, source=_on_the_curves_clock(source, target))


def _is_labelled(source: pd.DataFrame, target: Target) -> bool:
    """Whether an index without a name holds points, and does not just count the rows."""
    index, points = source.index, target.points
    if points is None or index.dtype.kind not in "iu":
        return index.dtype.kind not in "iu"
    is_plain = index.equals(pd.RangeIndex(len(index)))
    if source.shape[1] > 1:  # then a column may hold them
        return not is_plain and bool(index.isin(points).all())
    if not is_plain or len(index) != len(points) or index.isin(points).all():
        return True
    if points.dtype.kind in "if":
        Guess.IN_ORDER.warn(f"The index of {target.name!r}", points=span(points))
    return False


def _are_points(index: pd.Index, given: Measured, target: Target) -> bool:
    """Some of a coarse curve's own times are, unless they are evenly further apart: quarters."""
    line, points = target.timeline, target.points
    if not isinstance(index, pd.DatetimeIndex) or not isinstance(points, pd.DatetimeIndex):
        return False
    if not line or line.step <= DAY or given.start or given.end or given.cumulative:
        return False
    if index.tz != points.tz or not index.is_unique or not index.isin(points).all():
        return False
    steps = np.diff(np.sort(points.get_indexer(index)))
    return not (len(steps) > 1 and steps.min() == steps.max() > 1)


def _on_the_curves_clock(source: pd.DataFrame, target: Target) -> pd.DataFrame:
    zone, source = getattr(target.points, "tz", None), source.copy()
    for place, kind in enumerate(source.dtypes):
        if isinstance(kind, pd.DatetimeTZDtype) and target.timeline:
            times = pd.DatetimeIndex(source.iloc[:, place])
            source.isetitem(place, standard_time(times.tz_convert(zone) if zone else times))
    return source
