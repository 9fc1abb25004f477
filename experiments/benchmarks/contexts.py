"""What 0.98 of the true hypervolume costs when the loop chooses scenarios and fidelities."""

import argparse
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.scoring import Yardstick, front_of, minimised
from experiments.benchmarks.cases.contexts import WITH_FIDELITY, WITH_SCENARIOS, Case, Function
from experiments.benchmarks.guided import TARGET, searched_front
from experiments.reporting.formatting import markdown_table
from loops import Result, optimize
from problems import Fidelity, Objective, Problem
from problems.definition.pareto import non_dominated
from problems.definition.space import Space

KINDS = {"scenarios": ("all", "chosen"), "fidelity": ("fine", "related", "useless")}


def true_values(case: Case, designs: pd.DataFrame) -> np.ndarray:
    """(designs, objectives) over all scenarios."""
    contexts = [{}] if case.scenarios is None else case.scenarios.to_dict("records")
    each = np.array([case.function(designs, context) for context in contexts])
    return np.asarray(each.max(axis=0) if case.over == "worst" else each.mean(axis=0))


def quality_of(case: Case) -> Callable[[np.ndarray], float]:
    """A front's share of the hypervolume. For one objective, of the way from the median design."""
    space = Space(case.variables)

    def values(unit: np.ndarray) -> np.ndarray:
        return true_values(case, space.frame(space.from_unit(unit)))

    if space.size < math.inf:
        reference = front_of(true_values(case, space.frame(space.enumerate())))
    else:
        reference = searched_front(values, len(space))
    if reference.shape[1] > 1:
        return Yardstick(reference, space.size, False).hypervolume_share
    usual = np.median(values(np.random.default_rng(0).random((10_000, len(space)))))
    return lambda front: float((usual - front.min(initial=np.inf)) / (usual - reference.min()))


def useless(case: Case, seed: int) -> Function:
    """A random smooth function with about the true one's mean and spread."""
    space, rng = Space(case.variables), np.random.default_rng(seed)
    codes = space.sample(500, rng)
    true = true_values(case, space.frame(codes))
    waves = rng.normal(0, 3 / math.sqrt(len(space)), (space.features(codes).shape[1], 8))
    phases, mix = rng.uniform(0, 7, 8), rng.normal(size=(8, true.shape[1])) / 2

    def function(designs: pd.DataFrame, context: Any) -> np.ndarray:
        features = space.features(np.vstack(list(map(space.encode, designs.to_dict("records")))))
        return np.asarray(true.mean(0) + true.std(0) * (np.sin(features @ waves + phases) @ mix))

    return function


def problem_of(case: Case, kind: str, seed: int) -> Problem:
    """With "all" and "fine" it is a plain problem, whose simulator gives the true values."""
    coarse = useless(case, seed) if kind == "useless" else case.coarse

    def simulate(run: dict[str, Any]) -> dict[str, float]:
        design = pd.DataFrame([{variable.name: run[variable.name] for variable in case.variables}])
        if kind in ("all", "fine"):
            values = true_values(case, design)
        else:
            function = coarse if coarse and run.get("mesh") == "coarse" else case.function
            values = function(design, run)
        return dict(zip(case.objectives, values[0], strict=True))

    if kind == "chosen":
        objectives = [Objective(name, over=case.over) for name in case.objectives]
        return Problem(case.variables, objectives, simulate=simulate, scenarios=case.scenarios)
    fidelity = None if kind in ("all", "fine") else Fidelity("mesh", {"coarse": 1, "fine": 10})
    return Problem(case.variables, case.objectives, simulate=simulate, fidelity=fidelity)


def cost_needed(
    case: Case, kind: str, seed: int, quality: Callable[[np.ndarray], float], most: int
) -> float:
    """In true simulations. It gives up at the cost of `most` complete designs."""
    problem = problem_of(case, kind, seed)
    cases = 1 if case.scenarios is None else len(case.scenarios)

    def is_there(result: Result) -> bool:
        return quality(minimised(result.front, problem)) >= TARGET

    budget, each = (most, cases) if kind == "all" else (most * cases, 1)
    result = optimize(problem, seed=seed, budget=budget, callback=is_there, progress=False)
    return round(each * result.cost, 1) if result.stop_reason == "callback" else math.inf


def disagreement(case: Case) -> pd.DataFrame:
    """How each scenario's own front fares over all scenarios."""
    assert case.scenarios is not None
    space, rows = Space(case.variables), []
    designs = space.frame(space.enumerate())
    true = true_values(case, designs)
    is_best, yardstick = non_dominated(true), Yardstick(front_of(true), space.size, False)
    for name, context in case.scenarios.to_dict("index").items():
        own = non_dominated(case.function(designs, context))
        row = {"scenario": name, "its front": own.sum(), "also on the true": (own & is_best).sum()}
        rows.append(row | {"hypervolume": f"{yardstick.hypervolume_share(true[own]):.3f}"})
    return pd.DataFrame([*rows, {"scenario": "all six", "its front": is_best.sum()}])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=[*KINDS, "disagreement"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--kinds", nargs="+", choices=sum(KINDS.values(), ()))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--most", type=int, default=100, help="designs at whose cost to give up")
    options, rows = parser.parse_args(arguments), []
    if options.what == "disagreement":
        print(markdown_table(disagreement(WITH_SCENARIOS["house"]())))
        return
    cases = WITH_SCENARIOS if options.what == "scenarios" else WITH_FIDELITY
    for name in options.cases or cases:
        case, row = cases[name](), {"problem": name}
        quality = quality_of(case)
        for kind in options.kinds or KINDS[options.what]:
            started, seeds = time.process_time(), range(options.seeds)
            costs = [cost_needed(case, kind, seed, quality, options.most) for seed in seeds]
            row[kind] = f"{np.median(costs):g} ({min(costs):g} to {max(costs):g})"
            print(f"{name}, {kind}: {costs}, {time.process_time() - started:.0f} s", flush=True)
        rows.append(row)
    print(markdown_table(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
