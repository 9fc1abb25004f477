"""A few scenarios that stand for a distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from problems.definition.variables.distributions import Truncated

_MOST_DRAWS, _SWEEPS, _PAIRINGS = 2000, 5, 50


def stratified(distributions: Mapping[str, Any], n: int, seed: int) -> dict[str, list[Any]]:
    """A centred Latin hypercube: each column has the quantiles (i + 1/2) / n.

    Of some random pairings of the columns, it takes the one with the least correlation.
    """
    rng, shares = np.random.default_rng(seed), (np.arange(n) + 0.5) / n
    tried = rng.permuted(np.tile(shares, (_PAIRINGS, len(distributions), 1)), axis=2)
    products = (tried - 0.5) @ (tried - 0.5).transpose(0, 2, 1)
    best = tried[np.square(products).sum(axis=(1, 2)).argmin()]
    columns = {}
    for (name, given), own in zip(distributions.items(), best, strict=True):
        source = Truncated.of(name, given, -np.inf, np.inf)
        # Rounded, so that another release of SciPy gives a store's scenarios again.
        values = [float(f"{x:.10g}") for x in source.quantile(own)]
        columns[name] = list(map(int, values)) if _is_discrete(source.source) else values
    return columns


def _is_discrete(source: Any) -> bool:
    return hasattr(source, "pmf") and not hasattr(source, "pdf")


def representative(points: np.ndarray, weights: np.ndarray, n: int, seed: int) -> np.ndarray:
    """The n rows that, weighted alike, are nearest to all rows in energy distance.

    They minimise 2 E|X - Y| - E|X - X'| (the support points of Mak and Joseph, 2018), by greedy
    choice and exchange. Unlike the centres of clusters they keep the spread.
    """
    from scipy.spatial.distance import cdist

    rows = np.arange(len(points))
    if len(rows) > _MOST_DRAWS:
        rows = np.random.default_rng(seed).choice(rows, _MOST_DRAWS, p=weights)
        rows, counts = np.unique(rows, return_counts=True)
        weights = counts / _MOST_DRAWS
    scaled = (points[rows] - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-300)
    distances = cdist(scaled, scaled)
    pull, chosen = distances @ weights, list[int]()
    for _ in range(_SWEEPS * (n := min(n, len(rows)))):
        chosen = chosen[len(chosen) == n :]
        score = pull - distances[chosen].sum(axis=0) / (len(chosen) + 1)
        score[chosen] = np.inf
        chosen.append(int(score.argmin()))
    return np.sort(rows[chosen])
