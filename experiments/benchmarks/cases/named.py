"""Every benchmark problem by name, with its usual budget and its fixed reference front."""

import copy
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import problems
from experiments.analysis.scoring import Yardstick, front_of, minimised
from experiments.benchmarks.cases import continuous, rugged
from problems import InputError, Objective, Problem
from problems.errors import unknown_name

DWELLINGS = {"flat": 60, "penthouse": 200, "house": 330}
# Other people's tables: file, objectives (a leading + maximises) and budget.
PUBLIC = {
    "facade": ("deerns_facade.csv", ["ASE_[%]", "Total_EUI_[kWh/m²]"], 150),
    "room": ("designexplorer_room.csv", ["Cooling[kWh]", "Heating[kWh]", "Lighting[kWh]"], 80),
    "storm": ("moot_SS-J.csv", ["+Throughput+", "Latency-"], 200),
    "SS-O": ("moot_SS-O.csv", ["Performance-", "Cpu-"], 100),
    "SS-Q": ("moot_SS-Q.csv", ["Performance-", "Energy-", "Cpu-"], 100),
}
GROUPS = {
    "tables": [*DWELLINGS, *PUBLIC],
    "rugged": [f"{make.__name__}-{seed}" for seed in (1, 2) for make in rugged.TUNED_ON],
    "unseen": [f"{make.__name__}-1" for make in rugged.UNSEEN],
    "continuous": list(continuous.PYMOO_NAMES),
    "awkward": ["plateau", "noisy"],
}
NAMES = [name for group in GROUPS.values() for name in group]


@dataclass(frozen=True)
class Case:
    """A benchmark problem. `truth` is free of noise; `noise` is a relative standard deviation."""

    name: str
    truth: Problem
    budget: int
    noise: float = 0

    def problem(self, seed: int = 0) -> Problem:
        """The problem to optimise. Take a new one for each run: the seed starts its noise."""
        if not self.noise:
            return self.truth
        rng = np.random.default_rng([seed, 5])

        def simulate(design: dict[str, Any]) -> dict[str, float]:
            exact = self.truth.evaluate(design)
            return {name: value * rng.normal(1, self.noise) for name, value in exact.items()}

        noisy = copy.copy(self.truth)
        noisy.simulate, noisy.name, noisy.noisy = simulate, self.name, True
        return noisy

    @cached_property
    def yardstick(self) -> Yardstick:
        """Scores against the reference front, which no run changes."""
        yardstick = Yardstick.of(self.truth)
        if yardstick is None:
            raise InputError(f"The true front of {self.name} is not known. Use compare for it.")
        return yardstick

    def true_objectives(self, designs: pd.DataFrame) -> np.ndarray:
        """The minimised objectives, free of noise, of the designs in a table's rows."""
        rows = designs[list(self.truth.space.names)].to_dict("records")
        outputs = pd.DataFrame(map(self.truth.evaluate, rows), columns=self.truth.output_names)
        return minimised(outputs, self.truth)

    def hypervolume(self, front: pd.DataFrame) -> float:
        """The share of the reference hypervolume that the designs of a front truly have."""
        return self.yardstick.hypervolume_share(front_of(self.true_objectives(front)))


@cache
def load(name: str, public: Path | str | None = None) -> Case:
    """The case of this name, one of `NAMES` or a built-in problem.

    A rugged table takes any seed, as in "cliffs-7". `public` is the folder with the files
    of the `PUBLIC` tables.

    >>> from loops import optimize
    >>> case = load("flat")
    >>> result = optimize(case.problem(), loop="random", budget=case.budget, seed=0)
    >>> 0 < case.hypervolume(result.front) < 1
    True
    """
    generator, _, seed = name.partition("-")
    if name in DWELLINGS:
        return Case(name, problems.get(name), DWELLINGS[name])
    if name in PUBLIC:
        file, objectives, budget = PUBLIC[name]
        if public is None:
            raise InputError(f"{name} is read from {file}. Name its folder with --public.")
        with warnings.catch_warnings(action="ignore"):  # their gaps are known
            return Case(name, table_problem(Path(public, file), objectives), budget)
    if generator in rugged.GENERATORS and seed.isdecimal():
        table = rugged.GENERATORS[generator](int(seed))
        return Case(name, Problem.from_table(table, objectives=["f1", "f2"], name=name), 100)
    if name in continuous.PYMOO_NAMES:
        return Case(name, continuous.from_pymoo(name), 150)
    if name == "plateau":
        return Case(name, continuous.plateau(), 100)
    if name == "noisy":
        return Case(name, continuous.bowls(), 100, noise=0.05)
    if name in problems.available():
        return Case(name, problems.get(name), 200)
    raise InputError(unknown_name("case", name, dict.fromkeys([*NAMES, *problems.available()])))


def table_problem(
    path: Path, objectives: list[str] | None, variables: list[str] | None = None
) -> Problem:
    """A table as a problem. A leading + maximises an objective."""
    goals = [Objective(o.removeprefix("+"), maximize=o[0] == "+") for o in objectives or ()]
    return Problem.from_table(path, variables, goals)
