"""The default loop chooses the scenario and the level of each run."""

import numpy as np
import pandas as pd
import pytest

from loops import Frontier, optimize
from problems import Constraint, Fidelity, Integer, Objective, Problem, Real

SHIFTS = pd.DataFrame({"shift": [0.0, 0.1, 0.3, 0.8]})
SQUARE = [Real("x", 0, 1), Real("y", 0, 1)]
MESH = Fidelity("mesh", {"coarse": 1, "fine": 10})
CORNER = {"x": 1, "y": 1}


def bowl(run):
    value = (run["x"] - run.get("shift", 0.3)) ** 2 + (run["y"] - 0.6) ** 2
    error = {"coarse": 0.3 * value + 0.05 * run["x"] + 1, "medium": 0.01 * run["y"]}
    return {"f": value + error.get(run.get("mesh"), 0), "g": run["y"] + run.get("shift", 0) / 4}


def shifted_bowl(run):
    return bowl(run | {"shift": run["shift"]})


def run(problem, budget, **options):
    return optimize(problem, budget=budget, seed=0, progress=False, **options)


@pytest.mark.parametrize(("over", "x"), [("mean", 0.3), ("worst", 0.4)])
def test_it_finds_the_best_design_over_the_scenarios_and_completes_few(over, x):
    problem = Problem(SQUARE, [Objective("f", over=over)], simulate=shifted_bowl, scenarios=SHIFTS)
    result = run(problem, 40)
    assert result.front[["x", "y"]].iloc[0].tolist() == pytest.approx([x, 0.6], abs=0.05)
    status = result.history["status"]
    assert (status == "incomplete").sum() > (status == "ok").sum()


def test_a_limit_holds_in_every_scenario_and_failures_are_avoided():
    def simulate(run):
        if run["x"] > 0.7 and run["shift"] > 0.2:
            raise RuntimeError("diverged")
        return {"f": -bowl(run)["f"], "g": bowl(run)["g"]}

    problem = Problem(
        SQUARE,
        [Objective("f", maximize=True)],
        constraints=[Constraint("g", lower=0.1, upper=0.7)],
        simulate=simulate,
        scenarios=SHIFTS,
    )
    result = run(problem, 48, workers=1)
    assert result.front[["x", "y"]].iloc[0].tolist() == pytest.approx([0.3, 0.5], abs=0.06)
    assert (result.runs["status"] == "failed").sum() < 8


def test_a_related_level_does_the_searching_and_a_useless_one_is_dropped():
    def useless(run):
        return (
            {"f": np.sin(17 * run["x"] + 11 * run["y"])} if run["mesh"] == "coarse" else bowl(run)
        )

    related = run(Problem(SQUARE, ["f"], simulate=bowl, fidelity=MESH), 6)
    assert related.front["f"].iloc[0] < 1e-3
    assert related.model_log["note"].str.contains("mesh coarse: used").any()
    wasted = run(Problem(SQUARE, ["f"], simulate=useless, fidelity=MESH), 18)
    assert wasted.front["f"].iloc[0] < 3e-3
    assert "mesh coarse: not used" in wasted.model_log["note"].iloc[-1]
    assert (wasted.runs["mesh"] == "fine").sum() >= 13


def test_scenarios_and_three_levels_resume_to_the_same_runs(tmp_path):
    levels = Fidelity("mesh", {"coarse": 1, "medium": 4, "fine": 10})
    problem = Problem(SQUARE, ["f"], simulate=shifted_bowl, scenarios=SHIFTS[2:], fidelity=levels)
    whole = run(problem, 11)
    run(problem, 7, store=tmp_path / "s.db")
    columns = ["x", "y", "shift", "mesh", "f"]
    resumed = run(problem, 11, store=tmp_path / "s.db")
    pd.testing.assert_frame_equal(resumed.runs[columns], whole.runs[columns])
    assert whole.front[["x", "y"]].iloc[0].tolist() == pytest.approx([0.55, 0.6], abs=0.06)


def test_a_small_space_ends_with_its_whole_front():
    def simulate(run):
        return {"a": (run["n"] - 10 * run["shift"]) ** 2, "b": run["n"] + run["shift"]}

    problem = Problem([Integer("n", 0, 19)], ["a", "b"], simulate=simulate, scenarios=SHIFTS)
    result = run(problem, None, loop=Frontier(patience=4))
    assert sorted(result.front["n"]) == [0, 1, 2, 3]
    assert result.stop_reason == "converged"
    assert len(result.runs) < 60


def test_a_small_budget_gets_past_an_infeasible_first_design():
    limit = Constraint("g", upper=0.35)
    problem = Problem(SQUARE, ["f"], [limit], shifted_bowl, scenarios=SHIFTS, baseline=CORNER)
    result = run(problem, 16)
    assert len(result.front) == 1 and result.front["g"].item() <= 0.35


def test_a_cheap_level_that_always_fails_is_given_up():
    def simulate(run):
        if run["mesh"] == "coarse":
            raise RuntimeError("too coarse")
        return bowl(run)

    result = run(Problem(SQUARE, ["f"], simulate=simulate, fidelity=MESH), 8)
    assert result.n_failed <= 13 and (result.runs["status"] == "ok").sum() >= 6


def test_a_table_of_initial_designs_runs_in_full_and_the_cheap_level_follows():
    loop = Frontier(initial=pd.DataFrame({"x": [0.1, 0.5], "y": [0.9, 0.2]}))
    result = run(Problem(SQUARE, ["f"], simulate=bowl, fidelity=MESH), 3, loop=loop)
    assert result.runs["mesh"].tolist() == ["fine"] * 2 + ["coarse"] * 10
