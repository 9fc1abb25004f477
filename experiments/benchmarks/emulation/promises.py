"""The emulator's Sobol indices and quantiles, the `explore` loop, and a large fit."""

import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from scipy import stats

from experiments.benchmarks import cases
from loops import optimize
from surrogates import Emulator

# Of sin(a) + 7 sin(b)² + 0.1 c⁴ sin(a), from the closed form of its variances.
_ALONE = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
_TOGETHER = 0.01 * np.pi**8 * 8 / 225
ISHIGAMI_FIRST = _ALONE / (_ALONE.sum() + _TOGETHER)
ISHIGAMI_TOTAL = (_ALONE + _TOGETHER * np.array([1, 0, 1])) / (_ALONE.sum() + _TOGETHER)


def ishigami(seeds: int) -> pd.DataFrame:
    """The largest miss of an index, from 250 random rows."""
    rows = []
    for seed in range(seeds):
        X = np.random.default_rng(seed).uniform(-np.pi, np.pi, (250, 3))
        y = np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2
        found = Emulator(random_state=seed).fit(X, y).sensitivity()
        misses = found[["first", "total"]] - np.column_stack([ISHIGAMI_FIRST, ISHIGAMI_TOTAL])
        rows.append({"seed": seed, **misses.abs().max().add_prefix("largest miss, ")})
    return pd.DataFrame(rows).set_index("seed")


# The borehole function's ranges and usual distributions, as the R package gek documents them.
_BOREHOLE = {"rw": (0.05, 0.15), "r": (100, 50000), "Tu": (63070, 115600), "Hu": (990, 1110)}
_BOREHOLE |= {"Tl": (63.1, 116), "Hl": (700, 820), "L": (1120, 1680), "Kw": (9855, 12045)}


def _flow(X: pd.DataFrame) -> pd.Series:
    reach = np.log(X["r"] / X["rw"])
    loss = 1 + 2 * X["L"] * X["Tu"] / (reach * X["rw"] ** 2 * X["Kw"]) + X["Tu"] / X["Tl"]
    return 2 * np.pi * X["Tu"] * (X["Hu"] - X["Hl"]) / (reach * loss)


def borehole(seeds: int) -> pd.DataFrame:
    """From 80 random runs: each quantile's miss and stated error, in the flow's deviations.

    With a table of draws, both sides use the same designs, so the miss is the emulator's alone.
    """
    even = {name: stats.uniform(low, high - low) for name, (low, high) in _BOREHOLE.items()}
    usual = even | {"rw": stats.norm(0.1, 0.0161812), "r": stats.lognorm(1.0056, 0, np.exp(7.71))}

    def draw(inputs: dict[str, Any], n: int, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        return pd.DataFrame({name: own.rvs(n, rng) for name, own in inputs.items()})

    cases, rows = {"uniform": even, "usual": usual}, {}
    direct = {name: _flow(draw(inputs, 10**6, seeds)) for name, inputs in cases.items()}
    table = draw(usual, 16384, seeds)
    given, direct = cases | {"draws": table}, direct | {"draws": _flow(table)}
    for seed in range(seeds):
        X = draw(even, 80, seed)
        emulator = Emulator(random_state=seed).fit(X, _flow(X).rename("flow"))
        for name, flow in direct.items():
            with warnings.catch_warnings(action="ignore"):  # random runs miss the ranges' ends
                found = emulator.propagate(given[name]).iloc[0]
            misses = found[["p10", "p50", "p90"]] - flow.quantile([0.1, 0.5, 0.9]).to_numpy()
            rows[name, seed] = pd.concat([misses, found.filter(regex="^p.*error")]) / flow.std()
    return pd.DataFrame(rows).T.rename_axis(["inputs", "seed"]).sort_index()


def exploring(names: Sequence[str], seeds: int, public: Path | None) -> pd.DataFrame:
    """After 60 simulations, the RMSE over the standard deviation on 2,000 random designs."""
    rows = []
    for name in names:
        problem = cases.load(name, public).truth
        space, outputs = problem.space, list(problem.objective_names)
        codes = space.sample(2000, np.random.default_rng(0))
        truth = pd.DataFrame(map(problem.evaluate, space.decode(codes)))[outputs]
        for loop, seed in ((loop, seed) for loop in ("explore", "random") for seed in range(seeds)):
            with warnings.catch_warnings(action="ignore"):
                result = optimize(problem, loop=loop, budget=60, seed=seed, progress=False)
                errors = result.predictor.at(codes)[outputs] - truth
            error = ((errors**2).mean() ** 0.5 / truth.std()).mean()
            rows.append({"table": name, "loop": loop, "error": error})
    table = pd.DataFrame(rows).pivot_table("error", "table", "loop", sort=False)
    return table.assign(ratio=table["explore"] / table["random"])


def large(predictions: int) -> pd.DataFrame:
    """5,000 rows of 30 inputs and one output, and then many predictions with their deviations."""
    rng = np.random.default_rng(0)

    def simulate(X: np.ndarray) -> np.ndarray:
        waves = np.sin(3 * X) @ 0.85 ** np.arange(30)
        return np.asarray(np.exp(X[:, 0] * X[:, 1] + waves / 2) + 2 * (X[:, 2] > 0.6))

    X, started = rng.random((5000, 30)), time.process_time()
    emulator = Emulator().fit(X, simulate(X))
    claimed = emulator.validation["rmse"].iloc[0]
    fitting = {"CPU s": time.process_time() - started, "peak GB": _peak(), "RMSE": claimed}
    X, started = rng.random((predictions, 30)), time.process_time()
    mean = emulator.predict(X, return_std=True)[0]
    predicting = {"CPU s": time.process_time() - started, "peak GB": _peak()}
    predicting["RMSE"] = np.sqrt(np.mean((mean - simulate(X)) ** 2))
    return pd.DataFrame([fitting, predicting], ["fit", f"{predictions:,} predictions"])


def _peak() -> float:
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 1e9)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
