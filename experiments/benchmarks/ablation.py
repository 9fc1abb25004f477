"""Turns each rule of the default loop off in turn, and measures what is lost.

python -m experiments.benchmarks.ablation [CASE ...] [--public DATA] [--seeds 3]

The same command goes on where it stopped, unless the loops' source has changed.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import problems
from experiments.analysis.scoring import front_of
from experiments.benchmarks.cases import NAMES, load
from experiments.benchmarks.cases.named import GROUPS, PUBLIC
from experiments.benchmarks.functions import FUNCTIONS
from experiments.benchmarks.recording.records import versions
from experiments.files import write_table
from loops import Frontier, State, optimize
from loops.algorithms.frontier.schedule import SCHEDULE, Rule
from surrogates import Modelling

_SWITCHES = ("robust", "shared_curvature")
_LEAST_REGRET = 1e-3  # added to each, so that two runs that are all but perfect count as equal


@dataclass(frozen=True, kw_only=True)
class Ablated(Frontier):
    """The default loop less one rule. It notes the rules that have changed a turn."""

    without: Rule | None = None
    used: set[Rule] = field(default_factory=set, repr=False)

    def _schedule(self) -> tuple[Rule, ...]:
        return tuple(rule for rule in SCHEDULE if rule != self.without)

    def _next_turn(self, state: State) -> list[Rule]:
        rules = super()._next_turn(state)
        self.used.update(rules)
        return rules


def scores(name: str, public: Path | None, seed: int, **options: Any) -> dict[str, float]:
    """The regret of a function, or else the hypervolume that is missing, and PS on a table."""
    options |= {"seed": seed, "progress": False}
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        if name in FUNCTIONS:
            result = optimize(problems.get(name, instance=seed, **FUNCTIONS[name]), **options)
            regret, found = result.history["f"].min(), np.nan
        else:
            case = load(name, public)
            front = optimize(case.problem(seed), **options).front
            regret = max(1 - case.hypervolume(front), 0)
            found = case.yardstick.share_found(front_of(case.true_objectives(front)))
    return {"regret": regret, "PS": found, "CPU": time.process_time() - started}


def pairs(name: str, public: Path | None, seed: int, budget: int) -> Iterator[dict[str, Any]]:
    """A row for each rule that mattered to this run. Without any other, the history is the same."""
    whole = Ablated()
    usual = scores(name, public, seed, loop=whole, budget=budget)
    variants: dict[str, Any] = {
        str(r): {"loop": Ablated(without=r)} for r in SCHEDULE if r in whole.used
    }
    variants |= {switch: {"modelling": Modelling(**{switch: False})} for switch in _SWITCHES}  # type: ignore[arg-type]
    if name not in FUNCTIONS:
        del variants["shared_curvature"]
    for rule, options in variants.items():
        found = scores(name, public, seed, budget=budget, **options)
        ratio = (found["regret"] + _LEAST_REGRET) / (usual["regret"] + _LEAST_REGRET)
        yield {
            "rule": rule,
            "case": name,
            "seed": seed,
            "ratio": ratio,
            "PS": found["PS"] - usual["PS"],
            "CPU": found["CPU"] / usual["CPU"],
        }


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """For each rule: the regret without it over that with it, Wilcoxon's p, and PS's change."""

    def describe(runs: pd.DataFrame) -> pd.Series:
        logs = np.log(runs["ratio"])
        p = stats.wilcoxon(logs).pvalue if logs.any() else 1.0
        found = {"runs": len(runs), "regret without it": np.exp(logs.mean()), "p": p}
        return pd.Series(found | {"change in PS": runs["PS"].mean(), "CPU": runs["CPU"].median()})

    return pd.DataFrame({rule: describe(runs) for rule, runs in rows.groupby("rule", sort=False)}).T


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="by default all, and the functions")
    parser.add_argument("--public", type=Path, help="the folder with other people's tables")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--out", type=Path, default=Path("results/ablation.csv"))
    options = parser.parse_args(arguments)
    left_out = [*GROUPS["unseen"], *([] if options.public else PUBLIC)]
    names = options.cases or [name for name in [*NAMES, *FUNCTIONS] if name not in left_out]
    setting = {"budget": options.budget, "source": versions("frontier")}
    kept = pd.read_csv(options.out, dtype={"source": str}) if options.out.exists() else None
    rows = [] if kept is None else kept.to_dict("records")
    rows = [row for row in rows if setting.items() <= row.items()]
    done = {(row["case"], row["seed"]) for row in rows}
    for seed, name in itertools.product(range(options.seeds), names):
        if (name, seed) not in done:
            rows += [row | setting for row in pairs(name, options.public, seed, options.budget)]
            write_table(pd.DataFrame(rows), options.out)
    asked = [row for row in rows if row["case"] in names and row["seed"] < options.seeds]
    print(summary(pd.DataFrame(asked)).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
