"""One value from those of several scenarios: their mean, the worst, or a quantile."""

import warnings
from typing import Any

import numpy as np

from problems.definition.outputs import Constraint, Objective, Scalar

#: "mean", "sum", "min", "max", a quantile, or two limits, for the value that keeps them worst.
Rule = str | float | tuple[float, float]

_ROUNDING = 1e-12  # so that nine weights of 0.1 reach the quantile 0.9


def aggregate(values: Any, rule: Rule, weights: np.ndarray | None = None) -> np.ndarray:
    """From (..., scenarios) to (...). It is NaN where any value is. The weights sum to 1.

    A quantile q is the least value that is not exceeded in scenarios of total weight q (the
    inverted distribution function), so it is always one scenario's own value.

    >>> float(aggregate([3.0, 1.0, 2.0], 0.6, np.array([0.25, 0.5, 0.25])))
    2.0
    """
    values = np.asarray(values, dtype=float)
    if weights is None:
        weights = np.full(values.shape[-1], 1 / values.shape[-1])
    if rule == "mean":  # about the first value, so that equal ones keep every digit
        return np.asarray(values[..., 0] + ((values - values[..., :1]) * weights).sum(axis=-1))
    if isinstance(rule, str):
        return np.asarray(getattr(np, rule)(values, axis=-1))
    if isinstance(rule, tuple):
        chosen = np.maximum(rule[0] - values, values - rule[1]).argmax(axis=-1, keepdims=True)
    else:
        order = values.argsort(axis=-1)
        reached = weights[order].cumsum(axis=-1) >= max(rule - _ROUNDING, _ROUNDING)
        chosen = np.take_along_axis(order, reached.argmax(axis=-1, keepdims=True), axis=-1)
    picked = np.take_along_axis(values, chosen, axis=-1)[..., 0]
    return np.where(np.isnan(values).any(axis=-1), np.nan, picked)


def over_of(item: Scalar) -> str | float:
    """An output's `over`. By default a limit holds in every scenario, and the rest are means."""
    over = getattr(item, "over", None)
    return over if over is not None else "worst" if isinstance(item, Constraint) else "mean"


def rule_of(item: Scalar) -> Rule:
    """How an output is taken over the scenarios."""
    if (over := over_of(item)) != "worst":
        return over
    if not isinstance(item, Constraint):
        return "min" if isinstance(item, Objective) and item.maximize else "max"
    low, high = item.limits
    return "max" if low == -np.inf else "min" if high == np.inf else (low, high)


def warn_of_lenient_quantile(item: Objective | Constraint) -> None:
    """A quantile is of the values as they are, and is easily taken for a share of safety."""
    if isinstance(share := over_of(item), str) or share == 0.5:
        return
    is_high_good = item.maximize if isinstance(item, Objective) else item.limits[1] == np.inf
    is_band = isinstance(item, Constraint) and np.isfinite(item.limits).all()
    if not is_band and is_high_good == (share > 0.5):
        warnings.warn(
            f"{item.name!r}: over={share:g} is a quantile of its values, and takes one of its "
            f"best scenarios. For one of its worst, give over={1 - share:g}.",
            stacklevel=5,
        )
