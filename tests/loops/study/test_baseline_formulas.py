"""Formulas that use the baseline's outputs, against the same arithmetic done by hand."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loops
from problems import (
    Choice,
    Constraint,
    Curve,
    Fidelity,
    InputError,
    Integer,
    Objective,
    Output,
    Problem,
    SimulationError,
)

TEXT = "1 - energy / baseline.energy"
FORMULAS = [TEXT, lambda d: 1 - d["energy"] / d["baseline"]["energy"]]


def energy(d):
    return {"energy": d.get("cold", 1) * 60 + 120 / (1 + d["wall"]) + 9 * (d.get("mesh") == "low")}


def make(formula=TEXT, simulate=energy, wall=0, **options):
    return Problem(
        [Integer("wall", 0, 7)],
        [Objective("cost", formula="10 * wall")],
        [Constraint("saving", lower=0.45, formula=formula)],
        simulate,
        outputs=["energy"],
        baseline={"wall": wall},
        **options,
    )


def run(problem, **options):
    return loops.optimize(problem, **{"loop": "random", "seed": 0, "budget": 8} | options)


def check(result, wall=0):
    history = result.history
    assert set(history["status"]) == {"ok"}
    expected = 1 - history["energy"] / energy({"wall": wall})["energy"]
    np.testing.assert_allclose(history["saving"], expected, atol=1e-12)


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_cheapest_that_saves_enough(formula, tmp_path):
    result = run(make(formula), store=tmp_path / "a.db")
    check(result)
    assert result.front["wall"].tolist() == [3]  # 90 of 180; 2 gives 100
    assert result.history["wall"][0] == 0
    for other in (loops.load(tmp_path / "a.db"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(other.front, result.front)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_baseline_that_finishes_last_among_workers(formula, tmp_path):
    others_done, calls = threading.Event(), []

    def slow(d):
        calls.append(d["wall"])
        if len(calls) == 8:
            others_done.set()
        assert d["wall"] or others_done.wait(20)
        return energy(d)

    with ThreadPoolExecutor(2) as pool:
        result = run(make(formula, slow), executor=pool, workers=2, store=tmp_path / "a.db")
    check(result)
    check(loops.load(tmp_path / "a.db"))
    assert sorted(calls) == list(range(8))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.permutations(range(5)))
def test_any_order_of_telling_gives_the_same(order):
    study = loops.Study(make(simulate=None), loop="random", seed=0)
    designs = study.ask(5)
    for place in order:
        study.tell(designs[place], energy(designs[place]))
    check(study.result())


def test_designs_wait_for_the_baseline_and_are_not_asked_for_again():
    study = loops.Study(make(simulate=None), loop="random", seed=0)
    first, *others = study.ask(5)
    for design in others:
        study.tell(design, energy(design))
    with pytest.warns(UserWarning, match="needs the baseline's result"):
        assert set(study.result().history["status"]) == {"incomplete"}
    assert sorted(d["wall"] for d in [first, *others, *study.ask(3)]) == list(range(8))


@pytest.mark.filterwarnings("ignore:1 designs failed in a row")
def test_a_failed_baseline_stops_the_run_until_it_is_mended(tmp_path):
    calls, is_broken = [], [True]

    def flaky(d):
        calls.append(d["wall"])
        assert not is_broken, "no licence"
        return energy(d)

    problem, store = make(simulate=flaky), tmp_path / "a.db"
    for _ in range(2):
        with pytest.raises(SimulationError, match=r"baseline's outputs.*no licence"):
            run(problem, store=store)
    assert calls == [0]
    is_broken.clear()
    check(run(problem, store=store, retry_failed=True))


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("budget", [3, 8])
def test_another_baseline_renews_every_row(formula, budget, tmp_path):
    known = run(make(formula), budget=budget, store=tmp_path / "a.db").history["wall"].tolist()
    wall = min(set(range(1, 8)) - set(known), default=1)
    with pytest.warns(UserWarning) as said:
        result = run(make(formula, wall=wall), store=tmp_path / "a.db")
    assert "another baseline" in str(said[0].message)
    check(result, wall)
    check(loops.load(tmp_path / "a.db"), wall)


def test_correcting_or_discarding_the_baseline(tmp_path):
    run(make(), budget=4, store=tmp_path / "a.db")
    with loops.Study(make(), loop="random", store=tmp_path / "a.db") as study:
        study.correct({"wall": 0}, {"energy": 200})
        history = loops.load(tmp_path / "a.db").history
        np.testing.assert_allclose(history["saving"], 1 - history["energy"] / 200)
        study.discard({"wall": 0})
        assert loops.load(tmp_path / "a.db").history["saving"].isna().all()
        assert study.ask(1) == [{"wall": 0}]
        study.tell({"wall": 0}, energy({"wall": 0}))
        check(study.result())


@pytest.mark.parametrize("walls", [[5, 0], [5, 6]])
def test_initial_rows_and_chosen_designs(walls):
    rows = [{"wall": wall, "saving": 0.99} | energy({"wall": wall}) for wall in walls]
    check(run(make(), initial=rows, budget=2))
    result = run(make(), designs=[{"wall": wall} for wall in walls], budget=None)
    check(result)
    assert sorted(result.history["wall"]) == sorted({0, *walls})


@pytest.mark.filterwarnings("ignore:No simulated design")
def test_a_noisy_baseline_is_the_mean_of_its_runs():
    study = loops.Study(make(simulate=None, noisy=True), loop="random", surrogate=None, seed=0)
    for wall, value in [(0, 100), (3, 55), (0, 120)]:
        study.tell({"wall": wall}, {"energy": value})
    np.testing.assert_allclose(study.result().history["saving"], [1 / 11, 0.5, -1 / 11])


@pytest.mark.filterwarnings("ignore:No simulated design")
@pytest.mark.parametrize(
    "formula",
    [
        "baseline.bill - bill",
        lambda d: d["baseline"]["price"] * d["baseline"]["energy"] - d["price"] * d["energy"],
    ],
)
def test_each_scenario_has_its_own_baseline(formula, tmp_path):
    problem = Problem(
        [Integer("wall", 0, 3)],
        [Objective("saved", maximize=True, formula=formula, over="worst")],
        simulate=lambda d: {"energy": d["cold"] * 120 / (1 + d["wall"]) + (d["mesh"] == "low")},
        outputs=["energy", Output("bill", formula="price * energy")],
        baseline={"wall": 0},
        scenarios={"cold": [1, 2, 2], "price": [3, 1, 5]},
        fidelity=Fidelity("mesh", {"low": 1, "high": 5}),
    )
    result = run(problem, store=tmp_path / "a.db")
    for found in (result, loops.load(tmp_path / "a.db")):
        assert found.by_scenario()["saved"].tolist() == [270, 180, 900]
    assert problem.evaluate({"wall": 3})["saved"] == 180


def test_evaluate_simulates_the_baseline_once():
    calls = []
    problem = make(simulate=lambda d: calls.append(d["wall"]) or energy(d))
    assert [problem.evaluate({"wall": w})["saving"] for w in (3, 0, 3)] == [0.5, 0, 0.5]
    assert calls == [3, 0, 0, 3]


def test_a_table_and_its_true_front():
    table = pd.DataFrame({"wall": range(4), "energy": [100, 80, 65, 60], "cost": [0, 1, 2, 3]})
    limit = Constraint("saving", lower=0.3, formula=TEXT)
    problem = Problem.from_table(table, ["wall"], ["energy", "cost"], [limit], baseline={"wall": 0})
    assert sorted(problem.true_front()["wall"]) == sorted(run(problem).front["wall"]) == [2, 3]


def test_curves_properties_and_formulas_that_stay_exact():
    glass = Choice("glass", ["single", "double"], properties={"price": [5, 30]})
    problem = Problem(
        [glass],
        [Objective("extra", formula="cost - baseline.cost + 0 * baseline.glass.price")],
        simulate=lambda d: {"load": [4, 1, 6] if d["glass"] == "single" else [2, 3, 5]},
        outputs=[
            Curve("load", index=range(3)),
            Output("cost", formula="2 * glass.price"),
            Output("worse", formula="sum(load > baseline.load)"),
            Output("peak", formula=lambda d: d["baseline"]["load"].max() - d["load"].max()),
        ],
        baseline={"glass": "single"},
    )
    assert set(problem.formulas) == {"extra", "cost"}
    found = problem.evaluate({"glass": "double"})
    assert [found[name] for name in ("extra", "worse", "peak")] == [50, 1, 1]


def test_a_name_of_the_users_own_wins():
    goal = Objective("y", formula=lambda d: d["baseline"] + 1)
    assert Problem([Integer("baseline", 0, 3)], [goal]).evaluate({"baseline": 2}) == {"y": 3}


@pytest.mark.parametrize(
    ("formula", "baseline", "message"),
    [
        *((formula, None, "the problem has none") for formula in FORMULAS),
        ("baseline.enrgy", {"wall": 0}, "energy"),
        (lambda d: d["baseline"]["enrgy"], {"wall": 0}, "enrgy"),
        ("y + 1", None, "computed from itself"),
    ],
)
def test_mistakes_are_refused_at_once(formula, baseline, message):
    with pytest.raises(InputError, match=message):
        goals = ["energy", Objective("y", formula=formula)]
        Problem([Integer("wall", 0, 7)], goals, baseline=baseline)


def test_fixed_values_that_rule_out_an_unsimulated_baseline():
    with pytest.raises(InputError, match="without fixed"):
        run(make(), fixed={"wall": 4})
