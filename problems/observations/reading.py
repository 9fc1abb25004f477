"""From what a user gives as measurements to `Observations`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from problems.errors import InputError, unknown_name
from problems.observations.accuracy import read_error
from problems.observations.observed import Observations


def read_observations(
    problem: Any, observed: Mapping[str, Any], error: Any = None
) -> dict[str, Observations]:
    """The measurements of each output, checked against the problem.

    `problem` needs `curves`, `output_names` and `units`. `error` is one for all, or a dict.
    """
    outputs = [*problem.curves, *problem.output_names]
    errors = error if isinstance(error, Mapping) else dict.fromkeys(observed, error)
    found = {}
    for name, given in observed.items():
        if name not in outputs:
            raise InputError(unknown_name("output", name, outputs))
        unit, curve = problem.units.get(name, ""), problem.curves.get(name)
        if isinstance(given, Observations):
            measured = np.ones(len(given), dtype=bool)
        else:
            if curve and isinstance(given, pd.Series):
                given = given.reindex(curve.index)
            values = np.atleast_1d(np.asarray(given, dtype=float))
            measured, count = np.isfinite(values), len(values)
            weights = sparse.eye_array(count, format="csr") if curve else np.ones((count, 1))
            points = curve.index if curve else pd.RangeIndex(1, count + 1)
            places = points if points.dtype.kind in "if" else np.arange(count)
            given = Observations(
                name,
                values[measured],
                sparse.csr_array(weights)[np.flatnonzero(measured)],
                tuple(map(str, points[measured])),
                np.asarray(places, dtype=float)[measured],
                unit=unit,
                interval="month" if curve and count == 12 else None,
            )
        if errors.get(name) is not None:
            given = replace(given, error=read_error(errors[name], name, unit, measured))
        found[name] = given
    return found
