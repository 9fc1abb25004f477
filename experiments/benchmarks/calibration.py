"""How near `calibrate` comes to a long Markov chain on the formula itself, and how honest it is."""

import argparse
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import emcee
import numpy as np
import pandas as pd

import loops
import problems
from experiments.reporting.formatting import markdown_table
from problems import Problem

Curves = Mapping[str, np.ndarray]

_ERROR = 0.03
_WALKERS, _STEPS = 128, 2400
# kWh a month that the model knows nothing of: a kitchen's gas in term, and a summer's ice rink.
_MISSING_LOADS = {
    "gas": 2500 * np.array([1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1]),
    "electricity": 3000 * np.array([0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 0, 0]),
}


def long_chain(problem: Problem, observed: Curves, error: float, seed: int) -> pd.DataFrame:
    """emcee on the formula, which takes arrays, with flat priors and log-normal errors."""
    space, rng = problem.space, np.random.default_rng(seed)
    simulate: Any = problem.simulate

    def log_posterior(points: np.ndarray) -> np.ndarray:
        inside = points.clip(space.lower, space.upper)
        curves = simulate(dict(zip(space.names, inside.T, strict=True)))
        squares = [(np.log(observed[name] / y) ** 2).sum(axis=1) for name, y in curves.items()]
        found = -np.sum(squares, axis=0) / (2 * error**2)
        return np.where((points == inside).all(axis=1), found, -np.inf)

    starts = rng.uniform(space.lower, space.upper, (50_000, len(space)))
    starts = starts[np.argsort(-log_posterior(starts))[:_WALKERS]]
    moves = emcee.moves.DEMove(sigma=0.3)
    sampler = emcee.EnsembleSampler(*starts.shape, log_posterior, moves=moves, vectorize=True)
    state = emcee.State(starts, random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, _STEPS)
    draws = sampler.get_chain(discard=sampler.iteration // 3, flat=True)
    return pd.DataFrame(draws, columns=space.names)


def hidden_bills(seed: int) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """A truth from the prior, and its bills with log-normal errors of 3%."""
    problem, rng = problems.get("bills"), np.random.default_rng([seed, 14])
    (truth,) = problem.space.decode(problem.space.sample(1, rng))
    curves = {name: problem.evaluate(truth)[name].to_numpy() for name in problem.curves}
    return truth, {name: y * np.exp(_ERROR * rng.normal(size=12)) for name, y in curves.items()}


def measure(
    problem: Problem, observed: Curves, seed: int, **options: Any
) -> tuple[loops.Calibration, dict[str, Any]]:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = loops.calibrate(problem, observed, seed=seed, **options)
    return found, {
        "seed": seed,
        "runs": found.n_evaluations,
        "CPU, s": time.process_time() - started,
        "emulator's share": found.emulator_share,
        "chains converged": found.converged,
        "discrepancy": found.has_discrepancy,
        "at a bound": (found.summary["at_bound"] != "").any(),
    }


def against(draws: pd.DataFrame, exact: pd.DataFrame) -> dict[str, float]:
    """Over the parameters: the worst mean, in deviations, and the extreme ratios of 90% ranges."""
    ours, theirs = (table.quantile(0.95) - table.quantile(0.05) for table in (draws, exact))
    shift = abs(draws.mean() - exact.mean()) / exact.std()
    return {
        "worst mean": shift.max(),
        "least width": (ours / theirs).min(),
        "most width": (ours / theirs).max(),
    }


def covered(found: loops.Calibration, truth: Mapping[str, float]) -> float:
    return float(pd.Series(truth).between(found.summary["low"], found.summary["high"]).mean())


def building(seed: int, options: argparse.Namespace) -> dict[str, Any]:
    problem, (truth, bills) = problems.get("bills"), hidden_bills(seed)
    error = None if options.estimated else "3%"
    found, row = measure(problem, bills, seed, error=error, budget=options.budget or 60)
    row["covered"] = covered(found, truth)
    if seed < options.chains and not options.estimated:
        row |= against(found.draws, long_chain(problem, bills, _ERROR, seed))
    return row


def missing_load(seed: int, options: argparse.Namespace) -> dict[str, Any]:
    truth, bills = hidden_bills(seed)
    name = list(_MISSING_LOADS)[seed % 2]
    bills[name] = bills[name] + _MISSING_LOADS[name]
    error = None if options.estimated else "3%"
    found, row = measure(
        problems.get("bills"), bills, seed, error=error, budget=options.budget or 60
    )
    with warnings.catch_warnings(action="ignore"):
        naive = loops.calibrate(found.result, bills, error=error, discrepancy=False)
    return row | {"covered": covered(found, truth), "covered without": covered(naive, truth)}


def lynx_and_hare(
    options: argparse.Namespace,
) -> Callable[[int, argparse.Namespace], dict[str, Any]]:
    table, problem = pd.read_csv(options.pelts), problems.get("lotka_volterra")
    pelts = {name: table[name].to_numpy() for name in problem.curves}
    exact = long_chain(problem, pelts, 0.25, 0)
    print(markdown_table(exact.agg(["mean", "std"]).reset_index(names="the long chain")), "\n")

    def one(seed: int, options: argparse.Namespace) -> dict[str, Any]:
        found, row = measure(problem, pelts, seed, error="log 0.25", budget=options.budget or 200)
        return row | against(found.draws, exact)

    return one


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["building", "missing_load", "lynx_hare"])
    parser.add_argument("--seeds", type=int, default=10, help="each has its own hidden truth")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--chains", type=int, default=10, help="seeds that get a long chain")
    parser.add_argument("--budget", type=int)
    parser.add_argument("--estimated", action="store_true", help="do not give the bills' error")
    parser.add_argument("--pelts", type=Path, help="a CSV file with the columns hare and lynx")
    options = parser.parse_args()
    if options.case == "lynx_hare" and options.pelts is None:
        parser.error("lynx_hare needs --pelts")
    cases = {"building": building, "missing_load": missing_load}
    one, rows = cases.get(options.case) or lynx_and_hare(options), []
    for seed in range(options.first, options.first + options.seeds):
        rows.append(one(seed, options))
        print(", ".join(f"{name} {value:.3g}" for name, value in rows[-1].items()), flush=True)
    table = pd.DataFrame(rows).set_index("seed").astype(float)
    print(f"\n{markdown_table(table.agg(['median', 'mean', 'min', 'max']).reset_index(names=''))}")


if __name__ == "__main__":
    main()
