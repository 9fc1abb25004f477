"""How well single runs fit the measurements, by the indices of ASHRAE Guideline 14."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from problems.observations import Observations
from problems.observations.conversion import temperature_scale

_LIMITS = {"month": (15.0, 5.0), "hour": (30.0, 10.0)}  # of CV(RMSE) and |NMBE|, in percent


class Goodness(NamedTuple):
    """As the attributes of `Calibration` with these names."""

    fit: pd.DataFrame
    passes: bool | None
    n_passing: int | None


def indices(observed: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """CV(RMSE) and NMBE in percent, of simulated (runs, n). NMBE is positive if a run is too low.

    Both divide by n - p with p = 1, and by the mean measurement. They are NaN if that says
    nothing of the measurements' size, as for a signal that swings about 0.
    """
    residuals, freedom = observed - simulated, max(len(observed) - 1, 1)
    size = abs(observed.mean())
    percent = size / 100 if size > abs(observed).mean() / 2 else np.nan
    rmse = np.sqrt((residuals**2).sum(axis=1) / freedom)
    return rmse / percent, residuals.sum(axis=1) / freedom / percent


def goodness(
    observed: Mapping[str, Observations], simulated: Mapping[str, np.ndarray], best: int | None
) -> Goodness:
    """Of the run `best` among those `simulated`, or with no figures if there is none."""
    rows, verdicts = {}, []
    for name, item in observed.items():
        row: dict[str, Any] = {"cv_rmse": np.nan, "nmbe": np.nan, "guideline": None}
        rows[name] = row = row | {"passes": None, "runs_passing": 0}
        if best is None or temperature_scale(item.unit):  # a percentage of °C means nothing
            continue
        cv_rmse, nmbe = indices(item.values, simulated[name])
        row |= {"cv_rmse": cv_rmse[best], "nmbe": nmbe[best]}
        if np.isfinite(cv_rmse[best]) and (limits := _LIMITS.get(item.interval or "")):
            verdicts.append(passing := (cv_rmse <= limits[0]) & (abs(nmbe) <= limits[1]))
            row |= {"guideline": item.interval, "passes": bool(passing[best])}
            row["runs_passing"] = int(passing.sum())
    fit = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="output"), dtype=object)
    fit = fit.astype({"cv_rmse": float, "nmbe": float, "runs_passing": int})
    if not verdicts:
        return Goodness(fit, None, None)
    passing = np.all(verdicts, axis=0)
    return Goodness(fit, bool(passing[best]), int(passing.sum()))
