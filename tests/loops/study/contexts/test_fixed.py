import pandas as pd
import pytest

import experiments
import problems
from loops import Study, load, optimize
from problems import Choice, Constraint, InputError, Integer, Objective, Problem, Real
from tests.helpers import QUICK_LOOPS, mixed_problem
from tests.loops.study.contexts.house import assert_right, house

pytestmark = pytest.mark.filterwarnings("ignore:(initial|The problem has changed|This study was)")
AIR = Real("air", 0, 40)


def valve(air=AIR, *more):
    def simulate(design):
        given = {"low": 8, "middle": 20, "high": 30}.get(design["air"], design["air"])
        return {"loss": (design["valve"] - given / 40) ** 2 + given / 400}

    return Problem([Real("valve", 0, 1), air], ["loss"], more, simulate)


def earlier(air=AIR, *more, **options):
    return optimize(valve(air, *more), loop="random", budget=25, seed=0, **options)


def test_each_ask_is_best_for_its_own_context():
    study = Study(valve(), initial=earlier(), seed=0)
    for air in (30, 8, 36):
        (design,) = study.ask(fixed={"air": air})
        assert design == {"valve": pytest.approx(air / 40, abs=0.04), "air": air}
        study.tell(design, valve().evaluate(design))
    assert study.result(fixed={"air": 30}).front["air"].tolist() == [30]
    assert study.result().front["air"].item() < 20 and study.ask()[0]["air"] < 20


@pytest.mark.parametrize(
    ("whole", "pinned"),
    [
        (AIR, Real("air", 30, 30)),
        (Integer("air", 0, 40), Integer("air", 30, 30)),
        (Choice("air", ["low", "high", "middle"]), Choice("air", ["high"])),
    ],
)
def test_a_pinned_variable_still_learns_from_its_other_values(whole, pinned):
    limit = Constraint("twice", upper=2, formula="2 * valve")
    first, problem = earlier(whole, limit, store="s.db"), valve(pinned, limit)
    for options in ({"store": "s.db"}, {"initial": first, "seed": 0}):
        with Study(problem, **options) as study:
            assert study.ask()[0]["valve"] == pytest.approx(0.75, abs=0.05)
            assert study.result().history["air"].tolist() == first.history["air"].tolist()


def test_a_run_has_the_front_of_its_context_also_when_loaded():
    earlier(store="s.db")
    result = optimize(valve(), budget=28, store="s.db", fixed={"air": 30})
    assert result.history["status"].tolist() == ["outside"] * 25 + ["ok"] * 3
    assert result.front["loss"].item() == pytest.approx(30 / 400, abs=0.002)
    assert load("s.db").front.equals(result.front) and "air=30" in repr(result)
    assert set(result.predicted_front()["air"]) == {30}
    free = optimize(valve(), budget=28, store="s.db")
    assert load("s.db").front.equals(free.front) and free.front["air"].item() < 20


@pytest.mark.parametrize("loop", QUICK_LOOPS.values(), ids=QUICK_LOOPS)
def test_every_loop_keeps_the_fixed_values(loop):
    first = optimize(mixed_problem(), loop="random", budget=9, seed=0)
    fixed = {"pipe": 22, "frame": first.history["frame"][0]}
    result = optimize(mixed_problem(), loop=loop, budget=3, seed=0, initial=first, fixed=fixed)
    for table in (result.history[9:], result.front):
        assert table[list(fixed)].drop_duplicates().to_dict("records") == [fixed]


def test_resuming_with_fixed_values_is_exact():
    options = {"loop": QUICK_LOOPS["nsga2"], "seed": 0, "fixed": {"wall": 3}}
    for budget in (4, 9, 15):
        broken = optimize(mixed_problem(), budget=budget, store="s.db", **options)
    assert broken.history.equals(optimize(mixed_problem(), budget=15, **options).history)


def test_fixed_values_keep_to_conditions_equalities_and_tables():
    variables = [Choice("roof", ["flat", "pv"]), Integer("tilt", 0, 3, when={"roof": "pv"})]
    variables += [Integer(name, 0, 4) for name in "abc"]
    total = Constraint("total", equals=4, formula="a + b + c")
    problem = Problem(variables, [Objective("y", formula="a - tilt")], [total])
    for fixed, count in (({"roof": "flat", "a": 1}, 4), ({"tilt": 2, "b": 3}, 4)):
        table = optimize(problem, loop="random", fixed=fixed).history
        assert len(table) == count and (table["total"] == 4).all()
        assert all(table[name].dropna().eq(value).all() for name, value in fixed.items())
    runs = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 2, 3], "y": [4, 3, 2, 1]})
    with pytest.warns(problems.DataWarning):
        replayed = Problem.from_table(runs, ["a", "b"], ["y"])
    result = optimize(replayed, fixed={"a": 1})
    assert result.front["y"].tolist() == [3] and result.n_evaluations == 2
    with pytest.raises(InputError, match="reference front"):
        experiments.score(result)


def test_fixed_values_combine_with_scenarios_and_move_the_baseline():
    first = optimize(house(), loop="random", budget=12, seed=0)
    result = optimize(house(), budget=8, seed=0, initial=first, fixed={"glass": 2})
    assert set(result.runs["glass"][12:]) == set(result.front["glass"]) == {2}
    assert result.baseline[["wall", "glass"]].tolist() == [0, 2]
    assert_right(result.front)


def test_an_ask_in_a_new_context_is_not_spent_on_the_baseline():
    problem = Problem([Real("valve", 0, 1), AIR], ["loss"], baseline={"valve": 0, "air": 5})
    study = Study(problem, loop="random", seed=0)
    assert [study.ask(fixed={"air": air})[0]["valve"] == 0 for air in (9, 5)] == [False, True]


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"wal": 1}, "Did you mean 'wall'"),
        ({"wall": 9}, "from 0 to 5"),
        ({"air": 4}, "belongs to the scenarios"),
        (["wall"], "a dict"),
    ],
)
def test_wrong_fixed_values_are_refused(fixed, message):
    with pytest.raises(InputError, match=message):
        Study(house()).ask(fixed=fixed)


def test_fixed_values_that_allow_no_design_leave_the_study_usable():
    study = Study(valve(AIR, Constraint("cap", upper=20, formula="air")), seed=0)
    with pytest.raises(InputError, match="with the fixed values"):
        study.ask(fixed={"air": 30})
    assert study.ask()[0]["air"] <= 20
