import numpy as np
import pytest

import problems
from loops import Study, load, optimize
from problems import Constraint, InputError, Integer, Objective, Problem, Real
from tests.helpers import grid_problem


def test_it_names_the_true_front_long_before_that_is_simulated():
    problem = problems.get("flat")
    result = optimize(problem, budget=36, seed=0, store="s.db")
    predicted, names = result.predicted_front(), list(problem.space.names)
    assert list(predicted) == [
        *names,
        *("primary_energy", "primary_energy_std", "global_cost", "global_cost_std"),
        *("probability", "simulated"),
    ]
    right = len(predicted.merge(problem.true_front(), on=names))
    assert right > 0.85 * 31 > len(result.front)
    assert predicted["probability"].mean() == pytest.approx(right / len(predicted), abs=0.2)
    done = predicted[predicted["simulated"]].merge(result.history, on=names)
    assert len(done) == predicted["simulated"].sum() > 0
    assert done["global_cost_x"].tolist() == done["global_cost_y"].tolist()
    assert not done["global_cost_std"].any()
    assert load("s.db").predicted_front().equals(predicted)


def test_on_a_continuous_space_it_is_a_spread_sample_within_the_constraints():
    problem = Problem(
        [Real("x", 0, 1), Real("y", 0, 1)],
        ["f", Objective("g", maximize=True)],
        [Constraint("load", upper=1.6)],
        lambda d: {"f": d["x"] + d["y"], "g": d["x"] ** 0.5 - d["y"], "load": 2 * d["x"]},
    )
    predicted = optimize(problem, surrogate="mixed_gp", budget=20, seed=0).predicted_front()
    assert predicted["y"].max() < 0.02 and 0.77 < predicted["x"].max() < 0.81
    assert np.diff(predicted["x"]).max() < 0.05
    assert predicted["g"][5:].tolist() == pytest.approx(predicted["x"][5:] ** 0.5, abs=0.03)


def test_too_few_results_are_an_error():
    with pytest.raises(InputError, match="Run more"):
        optimize(grid_problem(9, 9), budget=5, seed=0).predicted_front()


def test_it_has_the_constraints_and_counts_them():
    def simulate(d):
        return {"f": d["x0"] + 3 * d["x1"], "g": (19 - d["x0"]) ** 2 + d["x1"], "load": 2 * d["x0"]}

    limits = [Constraint("load", upper=25), Constraint("size", upper=99, formula=lambda d: d["x0"])]
    problem = grid_problem(20, 4, simulate=simulate, constraints=limits)
    predicted = optimize(problem, loop="random", budget=16, seed=0).predicted_front()
    assert list(predicted)[6:10] == ["load", "load_std", "size", "size_std"]
    assert predicted["x0"].tolist() == predicted["size"].tolist() == list(range(13))
    assert predicted["load"].tolist() == pytest.approx(2 * predicted["x0"], abs=0.5)
    assert not predicted["size_std"].any() and not predicted["simulated"].all()


@pytest.mark.filterwarnings("ignore:random uses no surrogate")
def test_a_design_among_failures_is_unlikely():
    problem = Problem([Integer("x", 0, 39), Integer("y", 0, 2)], ["f", "g"])
    study = Study(problem, loop="random", surrogate="linear", seed=0)
    failed = {(3, 2), (8, 1), (14, 2), (19, 0), (21, 0), (20, 1), (27, 1), (31, 2), (37, 1)}
    for x in range(40):
        for y in range(3):
            if (x, y) in failed:
                study.fail({"x": x, "y": y}, "no mesh")
            elif (x, y) not in [(20, 0), (10, 0)]:
                study.tell({"x": x, "y": y}, {"f": x + 3 * y, "g": 40 - x + 3 * y})
    chance = study.result().predicted_front().query("y == 0").set_index("x")["probability"]
    assert chance.get(20, 0) < 0.3 and chance[10] > 0.8
