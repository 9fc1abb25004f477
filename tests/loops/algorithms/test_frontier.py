import moocore
import numpy as np
import pandas as pd
import pytest

import problems
from experiments import score
from experiments.benchmarks.speed import zdt1
from loops import Frontier, Study, load, optimize
from loops.parts.acquisition.geometry import HypervolumeGain, margin
from problems import Choice, Constraint, Integer, Objective, Problem, Real
from surrogates.layer.settings import USUAL
from tests.helpers import grid_problem, mixed_outputs, mixed_problem, plain_front


def sphere_front(n, count, rng):
    points = abs(rng.normal(size=(n, count)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-12), (3, 0.08), (5, 0.08)])
def test_the_gain_matches_moocores_hypervolume(count, tolerance):
    rng, corner = np.random.default_rng(0), np.full(count, 1.2)
    front, points = sphere_front(15, count, rng), rng.uniform(-0.2, 1.3, (100, count))
    before = moocore.hypervolume(front, ref=corner)
    exact = [
        moocore.hypervolume(np.vstack([front, point]), ref=corner) - before for point in points
    ]
    assert HypervolumeGain(front, corner, rng)(points) == pytest.approx(exact, abs=tolerance)
    assert margin(points, front) == pytest.approx((front[:, None] - points).max(axis=2).min(axis=0))
    assert (margin(points, front) > 0).tolist() == [
        plain_front([point, *front])[0] for point in points
    ]


@pytest.mark.parametrize(("name", "front"), [("flat", 31), ("penthouse", 139)])
def test_it_finds_the_front_and_stops_by_itself(name, front):
    result = optimize(problems.get(name), seed=11)
    assert result.stop_reason == "converged" and result.n_evaluations <= 1.5 * front + 30
    assert score(result)["PS"] >= 95 and result.completeness >= 95


def test_a_budget_is_spent_in_full_unless_it_may_stop_early():
    problem, options = grid_problem(6, 9), {"budget": 36, "surrogate": "rbf", "seed": 0}
    assert optimize(problem, loop=Frontier(patience=4), **options).n_evaluations == 36
    hasty = Frontier(patience=4, early_stop=True)
    assert optimize(problem, loop=hasty, **options).n_evaluations < 36


def test_it_converges_on_a_continuous_space():
    result = optimize(problems.get("bnh"), seed=0)
    assert (result.stop_reason, result.completeness) == ("converged", None)
    assert result.n_evaluations < 150 and score(result)["HV"] > 0.99


def test_it_solves_zdt1_in_30_variables():
    front = optimize(zdt1(), budget=70, seed=0).front
    assert moocore.hypervolume(front[["f1", "f2"]].to_numpy(), ref=[1.1, 1.1]) > 0.95 * (
        0.21 + 2 / 3
    )


@pytest.mark.parametrize("count", [1, 8])
def test_one_to_eight_objectives(count):
    centres = np.random.default_rng(0).uniform(0.4, 0.6, (count, 3))
    names = [f"f{i}" for i in range(count)]
    problem = Problem(
        [Real(n, 0, 1) for n in "xyz"],
        names,
        simulate=lambda d: dict(
            zip(names, ((centres - list(d.values())) ** 2).sum(axis=1), strict=True)
        ),
    )
    history = optimize(problem, budget=35, seed=0).history
    assert (history[["x", "y", "z"]][25:] - 0.5).abs().median().max() < 0.12
    assert history[names].min().max() < 0.01


def test_it_finds_a_small_feasible_region_from_none():
    def simulate(d):
        return {"f": d["x"], "g": d["y"], "miss": sum((value - 0.7) ** 2 for value in d.values())}

    problem = Problem(
        [Real(n, 0, 1) for n in "wxyz"], ["f", "g"], [Constraint("miss", upper=0.01)], simulate
    )
    result = optimize(problem, budget=50, seed=0)
    assert (result.history["miss"][:12] > 0.01).all()
    assert len(result.front) >= 8 and result.front["f"].min() < 0.62


def test_properties_let_it_judge_untried_options():
    u = np.random.default_rng(0).permutation(150) / 150
    wall = Choice("wall", [f"w{i}" for i in range(150)], properties={"u": u})
    problem = Problem(
        [wall, Integer("n", 0, 20)],
        ["f"],
        simulate=lambda d: {"f": (u[int(d["wall"][1:])] - 0.4) ** 2 + d["n"] / 100},
    )
    assert optimize(problem, budget=25, seed=0).front["f"].iloc[0] < 1e-4


def test_knowledge_sends_it_to_the_corners_first():
    history = optimize(problems.get("aalborg"), budget=2, seed=0).history
    assert history["pv_mw"].tolist() == [1500, 0]


def test_batches_cost_little_more():
    flat = problems.get("flat")
    study = Study(flat, seed=11)
    for _ in range(9):
        for design in study.ask(8):
            study.tell(design, flat.evaluate(design))
    assert score(study.result())["PS"] >= 90


def test_a_long_history_is_thinned(monkeypatch):
    monkeypatch.setitem(vars(USUAL), "max_points", 40)
    monkeypatch.setitem(vars(USUAL), "max_tuning_points", 30)
    earlier = optimize(zdt1(3), loop="random", budget=200, seed=0)
    result = optimize(zdt1(3), initial=earlier, budget=12, seed=0)
    assert result.history[["x1", "x2"]][200:].median().max() < 0.01


@pytest.mark.filterwarnings("ignore:random uses no surrogate")
def test_predictions_are_in_the_users_terms_also_from_a_store():
    objectives = [
        Objective("energy", maximize=True),
        "cost",
        Objective("twice", formula=lambda d: 2 * d["wall"]),
    ]
    problem = mixed_problem(objectives=objectives)
    result = optimize(problem, loop="random", surrogate="rbf", budget=50, seed=0, store="s.db")
    designs = problem.space.frame(problem.space.sample(40, np.random.default_rng(1))).set_axis(
        range(100, 140)
    )
    truth = pd.DataFrame(map(mixed_outputs, designs.to_dict("records")), index=designs.index)
    for predicted in (load("s.db").predict(designs), result.predict(designs)):
        errors = (predicted[["energy", "cost"]] - truth).abs()
        assert errors.max(axis=None) < 0.05
        assert (errors["energy"] < 4 * predicted["energy_std"]).mean() > 0.8
    assert (
        predicted["twice"].tolist() == (2 * designs["wall"]).tolist()
        and not predicted["twice_std"].any()
    )


def test_a_penalty_value_does_not_blind_it():
    def simulate(d):
        penalty = 1e10 * (d["y"] > 0.8)
        return {"f": d["x"] + penalty, "g": (1 - d["x"]) ** 2 + (d["y"] - 0.3) ** 2 + penalty}

    problem = Problem([Real(name, 0, 1) for name in "xy"], ["f", "g"], simulate=simulate)
    front = optimize(problem, loop=Frontier(early_stop=True), budget=60, seed=0).front
    assert moocore.hypervolume(front[["f", "g"]].to_numpy(), ref=[1, 1]) > 0.95 * 2 / 3


@pytest.mark.filterwarnings("ignore::problems.DataWarning")
def test_a_table_of_scattered_rows():
    table = pd.DataFrame(np.random.default_rng(0).random((4000, 4)), columns=list("abcd"))
    table = table.eval("f = a + (c - 0.4) ** 2").eval("g = (1 - a) ** 2 + b * d")
    problem = Problem.from_table(table, objectives=["f", "g"])
    result = optimize(problem, budget=len(problem.true_front()) + 40, seed=0)
    assert score(result)["PS"] >= 95


def test_rugged_outputs_leave_the_completeness_unknown():
    table = pd.DataFrame(np.indices([6, 6, 6, 6]).reshape(4, -1).T, columns=list("abcd"))
    table[["f", "g"]] = np.random.default_rng(0).normal(size=(len(table), 2))
    result = optimize(Problem.from_table(table, objectives=["f", "g"]), budget=36, seed=0)
    assert result.completeness is None and "unknown" in repr(result)


def test_it_finds_the_pieces_of_a_wavy_front():
    def simulate(d):
        x, rest = d["x0"], 1 + 3 * (d["x1"] + d["x2"] + d["x3"])
        return {"f": x, "g": rest * (1 - (x / rest) ** 0.5) - x * np.sin(10 * np.pi * x)}

    problem = Problem([Real(f"x{i}", 0, 1) for i in range(4)], ["f", "g"], simulate=simulate)
    front = optimize(problem, budget=70, seed=0).front
    assert set((front["f"] // 0.18).clip(upper=4)) == {0, 1, 2, 3, 4}
    assert front["g"].min() < -0.7  # the last piece ends at -0.773


def test_it_finds_all_four_pieces_of_dtlz7():
    """A model that has seen one piece is sure that the rest is worse."""
    front = optimize(problems.get("dtlz7", n_var=4, n_obj=3), budget=45, seed=0).front
    assert len((front[["f1", "f2"]] > 0.5).drop_duplicates()) == 4


def test_one_fit_proposes_several_sure_designs_whatever_the_budget():
    """On a straight trade-off every design with no `waste` is on the front."""
    problem = Problem(
        [Integer("x", 0, 59), Integer("waste", 0, 3)],
        ["f", "g"],
        simulate=lambda d: {"f": d["x"] + 2 * d["waste"], "g": 2 * d["waste"] - d["x"]},
    )
    sizes = []

    class Counted(Frontier):
        def propose(self, state, n):
            sizes.append(len(codes := super().propose(state, n)))
            return codes

    short, long = (optimize(problem, loop=Counted(), budget=n, seed=0).history for n in (31, 35))
    assert short.equals(long[:31]) and (long["waste"][20:] == 0).mean() > 0.8
    assert 3 in sizes
