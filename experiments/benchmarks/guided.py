"""How many simulations 0.98 of the hypervolume takes with a guide, and without one."""

import argparse
import functools
import importlib.util
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import problems
from experiments.analysis.scoring import Yardstick, front_of, trace
from experiments.metrics import scale
from experiments.reporting.formatting import markdown_table
from loops import Result, optimize
from loops.parts.acquisition.geometry import HypervolumeGain
from loops.study.guiding.sources import read_guide
from problems import Problem, Real
from problems.definition.pareto import non_dominated

TARGET = 0.98
GOLDEN = Path(__file__).parent / "cases" / "flat-golden.csv"
#: The functions of `mf2` have one output, so two of them on one cube make a problem.
PAIRS = {
    "park": ("park91a", "park91b"),
    "branin-currin": ("branin", "currin"),
    "booth-bohachevsky": ("booth", "bohachevsky"),
}
KINDS = ("none", "related", "useless", "opposite")
_MAXIMISED = ("currin", "park91a")


class Case(NamedTuple):
    problem: Problem
    yardstick: Yardstick
    related: Any


def flat_case() -> Case:
    """The flat in Newark, guided by a study of it in Golden, Colorado."""
    problem = problems.get("flat")
    yardstick = Yardstick.of(problem)
    assert yardstick is not None
    return Case(problem, yardstick, pd.read_csv(GOLDEN))


@functools.cache
def _mf2() -> Any:
    """It asks pkg_resources for its own version, and setuptools no longer has that module."""
    if importlib.util.find_spec("mf2") is None:
        raise SystemExit("These cases need the package mf2: pip install mf2")
    with mock.patch.dict(sys.modules, pkg_resources=mock.Mock()):
        return importlib.import_module("mf2")


def mf2_values(names: tuple[str, ...], fidelity: str, unit: np.ndarray) -> np.ndarray:
    """(points, names) minimised, at points of the unit cube."""
    columns = []
    for name in names:
        function = getattr(_mf2(), name)
        low, high = np.array(function.l_bound), np.array(function.u_bound)
        y = getattr(function, fidelity)(low + unit[:, : function.ndim] * (high - low))
        columns.append(-y if name in _MAXIMISED else y)
    return np.column_stack(columns)


def mf2_case(names: tuple[str, ...]) -> Case:
    """The high fidelities are simulated, and the low ones are the guide."""
    width = max(getattr(_mf2(), name).ndim for name in names)
    values = functools.partial(mf2_values, names)

    def simulator(fidelity: str) -> Callable[[dict[str, float]], dict[str, float]]:
        return lambda design: dict(
            zip(names, values(fidelity, np.array([list(design.values())]))[0], strict=True)
        )

    variables = [Real(f"x{index}", 0, 1) for index in range(width)]
    problem = Problem(variables, names, simulate=simulator("high"))
    reference = searched_front(lambda unit: values("high", unit), width)
    return Case(problem, Yardstick(reference, math.inf, False), simulator("low"))


def searched_front(values: Callable[[np.ndarray], np.ndarray], width: int) -> np.ndarray:
    """By 200,000 evaluations: at random, and then in ever smaller steps from the best."""
    rng = np.random.default_rng(0)
    unit = rng.random((50_000, width))
    for step in np.geomspace(0.3, 0.003, 60):
        unit = unit[non_dominated(values(unit), distinct=True)]
        moved = unit[rng.integers(len(unit), size=2_500)]
        moved += step * rng.normal(size=moved.shape) * (rng.random(moved.shape) < 0.5)
        unit = np.vstack([unit, np.clip(moved, 0, 1)])
    return front_of(values(unit))


def guide_of(case: Case, kind: str, seed: int) -> Any:
    """A useless guide is a random smooth function, another for each seed."""
    space, names = case.problem.space, case.problem.objective_names
    if kind == "useless":
        rng = np.random.default_rng(seed)
        codes = space.latin_hypercube(60, rng)
        features = space.features(codes)
        waves = rng.normal(0, 3 / math.sqrt(len(space)), (features.shape[1], 8))
        outputs = np.sin(features @ waves + rng.uniform(0, 7, 8)) @ rng.normal(size=(8, len(names)))
        return space.frame(codes).join(pd.DataFrame(outputs, columns=names))
    guide = read_guide(case.related, case.problem)
    if kind == "opposite":
        guide.outputs = {name: -values for name, values in guide.outputs.items()}
    return None if kind == "none" else guide


def simulations_needed(case: Case, guide: Any, seed: int, most: int) -> float:
    def is_there(result: Result) -> bool:
        return case.yardstick.hypervolume_share(front_of(trace(result))) >= TARGET

    result = optimize(
        case.problem, guide=guide, seed=seed, budget=most, callback=is_there, progress=False
    )
    return result.n_evaluations if result.stop_reason == "callback" else math.inf


def with_hindsight(yardstick: Yardstick) -> int:
    """How many designs it takes if each is the one of the true front that adds the most."""
    front = yardstick.reference
    points, corner = scale(front, front), np.full(front.shape[1], 1.1)
    chosen, rng = [int((corner - points).prod(axis=1).argmax())], np.random.default_rng(0)
    while len(chosen) < len(front) and yardstick.hypervolume_share(front[chosen]) < TARGET:
        chosen.append(int(HypervolumeGain(points[chosen], corner, rng)(points).argmax()))
    return len(chosen)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["flat", *PAIRS])
    parser.add_argument("--guides", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--most", type=int, default=100, help="simulations at which to give up")
    options, rows = parser.parse_args(arguments), []
    for name in options.cases:
        case, row = flat_case() if name == "flat" else mf2_case(PAIRS[name]), {"problem": name}
        row["with hindsight"] = str(with_hindsight(case.yardstick))
        for kind in options.guides:
            started, guide, counts = time.process_time(), None, []
            for seed in range(options.seeds):
                guide = guide_of(case, kind, seed) if kind == "useless" or not seed else guide
                counts.append(simulations_needed(case, guide, seed, options.most))
            row[kind] = f"{np.median(counts):g} ({min(counts):g} to {max(counts):g})"
            print(f"{name}, {kind}: {counts}, {time.process_time() - started:.0f} s", flush=True)
        rows.append(row)
    print(markdown_table(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
