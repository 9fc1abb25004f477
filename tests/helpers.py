"""Small problems and quick settings that many tests share.

Workers and subprocesses import this module, so it must not import scikit-learn.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import loops
from loops import parts
from problems import Choice, Integer, Ordinal, Problem, Real

ROOT = Path(__file__).resolve().parents[1]
PRICES = {"wood": 0.0, "brick": 0.3, "steel": 0.7}

# Small enough that 20 simulations reach each loop's models and later generations.
QUICK_BASELINES = {
    "parego": loops.ParEGO(
        initial_size=8, search=parts.GeneticSearch(population=12, generations=3)
    ),
    "moead_ego": loops.MOEADEGO(
        initial_size=8,
        acquisition=parts.ExpectedTchebycheffImprovement(subproblems=20),
        search=parts.MOEADSearch(population=20, generations=3),
    ),
    "sms_ego": loops.SMSEGO(initial_size=8, search=parts.RandomSearch(size=50)),
    "krvea": loops.KRVEA(initial_size=8, search=parts.RVEASearch(vectors=20, generations=3)),
    "tsemo": loops.TSEMO(initial_size=8, search=parts.NSGA2Search(population=12, generations=1)),
    "ehvi": loops.EHVI(initial_size=8, search=parts.RandomSearch(size=50)),
}
QUICK_LOOPS = {
    "frontier": loops.Frontier(initial_size=8),
    "scalarized": loops.Scalarized(
        initial_size=8, early_stop=False, ga_population=12, ga_generations=4
    ),
    "ammnsga2": loops.AmmNSGA2(population=6, simulated=2, cycle=4),
    "ansga2": loops.ANSGA2(population=6),
    "nsga2": loops.NSGA2(population=6),
    "spea2": loops.SPEA2(population=6),
    "random": loops.Random(),
    "explore": loops.Explore(initial_size=8),
} | QUICK_BASELINES
# The loops' contract covers all. For the study's own tests `krvea`, which has both batches and a
# memory, stands for the baselines: they differ only in their parts.
DISTINCT_LOOPS = {
    n: QUICK_LOOPS[n] for n in QUICK_LOOPS if n == "krvea" or n not in QUICK_BASELINES
}
every_loop = pytest.mark.parametrize("loop", DISTINCT_LOOPS.values(), ids=DISTINCT_LOOPS)


def lightly(loop):
    """Options for a test that is not about the models. Only the default loop keeps its own."""
    is_own = not loop.uses_surrogate or isinstance(loop, loops.Frontier)
    return {"loop": loop, "surrogate": None if is_own else "linear"}


def mixed_outputs(d):
    penalty = PRICES[d["frame"]]
    return {
        "energy": (1 - d["wall"] / 10) ** 2 + (d["tilt"] - 0.3) ** 2 + 0.7 - penalty,
        "cost": d["wall"] / 10 + d["pipe"] / 50 + penalty,
    }


def mixed_problem(simulate=mixed_outputs, objectives=("energy", "cost"), **options):
    variables = [
        Integer("wall", 0, 10),
        Real("tilt", 0, 1),
        Ordinal("pipe", [15, 22, 28]),
        Choice("frame", list(PRICES)),
    ]
    return Problem(variables, objectives, simulate=simulate, **options)


def grid_outputs(d):
    x, *rest = d.values()
    return {"f": x + sum(rest), "g": (9 - x) ** 2 + sum(rest)}


def grid_problem(*sizes, simulate=grid_outputs, **options):
    variables = [Integer(f"x{i}", 0, size - 1) for i, size in enumerate(sizes)]
    return Problem(variables, ["f", "g"], simulate=simulate, **options)


def plain_front(values):
    """Which rows are not dominated, by the definition."""
    values = np.asarray(values, dtype=float)
    return np.array([not ((values <= row).all(1) & (values < row).any(1)).any() for row in values])


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
