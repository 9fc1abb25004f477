"""Made-up tables with the faults of measured ones: sharp interactions, heavy tails and noise.

Each generator takes a seed and returns a full grid whose columns `f1` and `f2` are minimised.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd


def interactions(seed: int) -> pd.DataFrame:
    """An NK landscape of 4,096 rows: the effect of each of 12 switches depends on two others."""
    rng, grid = np.random.default_rng([1, seed]), _grid([2] * 12)
    width = grid.shape[1]
    outputs = np.zeros((len(grid), 2))
    for switch in range(width):
        others = rng.choice(np.delete(np.arange(width), switch), 2, replace=False)
        effects = rng.multivariate_normal([0, 0], [[1, -0.4], [-0.4, 1]], (2, 2, 2))
        outputs += effects[tuple(grid[:, [switch, *others]].T)]
    return _table(grid, 50 + outputs)


def cliffs(seed: int) -> pd.DataFrame:
    """3,600 rows of factors that multiply, with corners where outputs are 5 to 200 times worse."""
    levels = [6, 5, 5, 4, 3, 2]
    rng, grid = np.random.default_rng([2, seed]), _grid(levels)
    logs = np.zeros((len(grid), 2))
    for column, count in enumerate(levels):
        trend = np.outer(np.linspace(-0.5, 0.5, count), rng.uniform(0.1, 0.7, 2) * [1, -1])
        logs += (trend * rng.choice([-1, 1]) + rng.normal(0, 0.2, (count, 2)))[grid[:, column]]
    for _ in range(4):
        first, second = rng.choice(len(levels), 2, replace=False)
        beyond = _one_side(grid[:, first], rng) & _one_side(grid[:, second], rng)
        logs[beyond] += rng.uniform(np.log(5), np.log(200), 2)
    return _table(grid, 10 * np.exp(logs))


def branches(seed: int) -> pd.DataFrame:
    """2,880 rows from a sum of random trees, so that what matters differs from place to place."""
    rng, grid = np.random.default_rng([3, seed]), _grid([5, 4, 4, 3, 3, 2, 2])
    outputs = np.zeros((len(grid), 2))

    def grow(rows: np.ndarray, depth: int) -> None:
        outputs[rows] += rng.multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]]) * 0.85**depth
        varied = np.flatnonzero(np.ptp(grid[rows], axis=0))
        if depth < 6 and len(varied):
            side = _one_side(grid[rows, rng.choice(varied)], rng)
            grow(rows[side], depth + 1)
            grow(rows[~side], depth + 1)

    for _ in range(3):
        grow(np.arange(len(grid)), 0)
    return _table(grid, 50 + outputs)


def settings(seed: int) -> pd.DataFrame:
    """A program's time and energy under 3,072 settings, measured once with heavy-tailed noise.

    One of four modes decides what the switches do. Threads help until they contend, and a
    small buffer thrashes.
    """
    rng, grid = np.random.default_rng([4, seed]), _grid([4, 6, 4, 2, 2, 2, 2, 2])
    mode, threads, buffer, switches = grid[:, 0], 2.0 ** grid[:, 1], grid[:, 2], grid[:, 3:]
    effects = rng.laplace(0, 0.3, (4, 5)) * (rng.random((4, 5)) < 0.6)
    work = np.exp(rng.normal(0, 0.4, 4)[mode] + (effects[mode] * switches).sum(axis=1))
    serial, contention = rng.uniform(0.03, 0.3, 4)[mode], rng.uniform(0.001, 0.02, 2)
    time = work * (serial + (1 - serial) / threads + contention[switches[:, 0]] * threads)
    time *= np.where(threads > 3 * 2.0**buffer, rng.uniform(3, 30, 4)[mode], 1)
    power = (1 + 0.8 * threads + 0.4 * buffer) * np.exp(switches @ rng.normal(0, 0.15, 5))
    noise = np.exp(0.03 * rng.standard_t(3, (len(grid), 2)))
    table = _table(grid, 100 * np.column_stack([time, np.sqrt(time * work) * power]) * noise)
    return table.assign(x1=np.array(list("abcd"))[mode], x2=threads.astype(int))


def resonances(seed: int) -> pd.DataFrame:
    """4,096 rows of a part's mass and vibration, which peaks where a mode meets a harmonic."""
    rng, grid = np.random.default_rng([5, seed]), _grid([8, 8, 4, 4, 4])
    sizes = 1 + grid / grid.max(axis=0)
    modes = np.exp(np.log(sizes) @ rng.normal(0, 0.8, (5, 3))) * rng.uniform(0.8, 2.5, 3)
    ratios = np.array([1.0, 2, 3])[:, None, None] / modes
    response = (1 / np.hypot(1 - ratios**2, 0.08 * ratios)).sum(axis=(0, 2))
    stiffness = np.exp(np.log(sizes) @ rng.uniform(0.2, 0.9, 5))
    return _table(grid, np.column_stack([sizes**2 @ rng.uniform(1, 3, 5), response / stiffness]))


def bottlenecks(seed: int) -> pd.DataFrame:
    """A line of five stages in 3,125 rows: the slowest sets the delay, and prices rise in steps."""
    rng, grid = np.random.default_rng([6, seed]), _grid([5] * 5)
    stages = np.arange(5)
    rates = np.cumsum(rng.lognormal(0, 0.6, (5, 5)), axis=1)[stages, grid]
    prices = np.cumsum(rng.lognormal(0, 0.9, (5, 5)), axis=1)[stages, grid]
    mismatch = abs(np.diff(np.log(rates), axis=1)).max(axis=1)
    delay = 100 / rates.min(axis=1) * (1 + 0.3 * mismatch) * rng.lognormal(0, 0.03, len(grid))
    return _table(grid, np.column_stack([prices.sum(axis=1), delay]))


def timeouts(seed: int) -> pd.DataFrame:
    """A solver's time and error under 3,840 settings. The slowest fifth are cut off at one time."""
    levels = [5, 4, 4, 3, 2, 2, 2, 2]
    rng, grid = np.random.default_rng([7, seed]), _grid(levels)
    logs = 0.08 * rng.standard_t(2, (len(grid), 2)).clip(-3, 40)
    for _ in range(10):
        first, second = rng.choice(len(levels), 2, replace=False)
        shape = levels[first], levels[second]
        effects = rng.multivariate_normal([0, 0], [[0.1, -0.05], [-0.05, 0.1]], shape)
        logs += effects[grid[:, first], grid[:, second]]
    is_cut = logs[:, 0] > (limit := np.quantile(logs[:, 0], 0.8))
    logs[is_cut] = limit, logs[:, 1].max()
    return _table(grid, 10 * np.exp(logs))


def packings(seed: int) -> pd.DataFrame:
    """3,456 tilings of a job: time and memory jump wherever a tile fails to divide its side."""
    rng, grid = np.random.default_rng([8, seed]), _grid([12, 12, 6, 2, 2])
    tiles, sides = grid[:, :3] + [2, 2, 1], rng.integers(20, 60, 3)
    counts = np.ceil(sides / tiles)
    work = (counts * tiles).prod(axis=1) + rng.uniform(20, 60) * counts.prod(axis=1)
    memory = tiles.prod(axis=1) * (1 + grid[:, 3]) + 30 * grid[:, 4]
    spills = np.where(memory > rng.uniform(400, 900), 2.5, 1)
    aligned = np.where((tiles[:, 0] % 4 == 0) & (grid[:, 4] == 1), 0.6, 1)
    time = work * spills * aligned * (1 - 0.15 * grid[:, 3]) / 1000
    return _table(grid, np.column_stack([time, memory]))


TUNED_ON = (interactions, cliffs, branches, settings)
UNSEEN = (resonances, bottlenecks, timeouts, packings)  # no rule of a loop was chosen on these
GENERATORS: dict[str, Callable[[int], pd.DataFrame]] = {
    generator.__name__: generator for generator in TUNED_ON + UNSEEN
}


def _grid(levels: Sequence[int]) -> np.ndarray:
    return np.indices(levels).reshape(len(levels), -1).T


def _one_side(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which values lie on a random side of a random cut. Neither side is empty."""
    return (values > rng.integers(values.min(), values.max())) == (rng.random() < 0.5)


def _table(grid: np.ndarray, outputs: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(grid, columns=[f"x{i + 1}" for i in range(grid.shape[1])])
    return table.assign(f1=outputs[:, 0].round(4), f2=outputs[:, 1].round(4))
