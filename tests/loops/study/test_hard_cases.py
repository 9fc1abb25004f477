"""Inputs that break other optimisers. Those about processes and stores are in their own files."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from loops import Study, optimize
from problems import (
    Choice,
    Constraint,
    DataWarning,
    InputError,
    Integer,
    Problem,
    Real,
    SimulationError,
)
from tests.helpers import (
    DISTINCT_LOOPS,
    QUICK_LOOPS,
    every_loop,
    grid_outputs,
    grid_problem,
    lightly,
    mixed_outputs,
    mixed_problem,
)
from tests.quick_surrogates import SURROGATE_NAMES, quick_surrogate

MODELLED = {name: loop for name, loop in DISTINCT_LOOPS.items() if loop.uses_surrogate}
# Each surrogate meets the default loop and one other. The loops' contract has all the pairs.
PAIRS = [
    *itertools.product(QUICK_LOOPS, [None]),
    *itertools.product(["frontier"], SURROGATE_NAMES),
    *zip(itertools.cycle(name for name in MODELLED if name != "frontier"), SURROGATE_NAMES),
]


class Broken(Ridge):
    def fit(self, X, y):
        raise RuntimeError("always")


@pytest.mark.parametrize(("name", "surrogate"), PAIRS)
def test_a_constant_objective_fixed_variables_and_noisy_repeats(name, surrogate):
    variables = [Real("x", 0, 1), Real("r", 2, 2), Integer("i", 3, 3), Choice("c", ["only"])]
    problem = Problem(variables, ["f", "same"], simulate=lambda d: {"f": d["x"], "same": 4})
    model = surrogate and quick_surrogate(surrogate)
    study = Study(problem, loop=QUICK_LOOPS[name], surrogate=model, seed=0)
    twice = {"x": 0.5, "r": 2, "i": 3, "c": "only"}
    for value in (0.4, 0.6):
        study.tell(twice, {"f": value, "same": 4})
    for _ in range(9 if surrogate and name != "ammnsga2" else 11):
        (design,) = study.ask()
        study.tell(design, problem.evaluate(design))
    result = study.result()
    assert result.history["f"][:2].tolist() == [0.4, 0.6]
    assert result.history[["r", "i", "c"]].drop_duplicates().to_numpy().tolist() == [[2, 3, "only"]]
    if name == "frontier":  # predictions do not depend on the loop
        predicted = result.predict(twice)
        assert np.isfinite(predicted.to_numpy()).all() and predicted["same"][0] == pytest.approx(4)


@every_loop
def test_a_space_of_four_is_exhausted(loop):
    result = optimize(grid_problem(2, 2), loop=loop, budget=20)
    assert (result.n_evaluations, result.stop_reason) == (4, "exhausted")


@every_loop
def test_asking_without_telling(loop):
    study = Study(grid_problem(3, 3, 3), loop=loop)
    batches = [study.ask(4) for _ in range(8)]
    assert list(map(len, batches)) == [4] * 6 + [3, 0]
    assert len({repr(design) for batch in batches for design in batch}) == 27


@every_loop
def test_steps_print_as_typed_and_reach_the_top(loop):
    problem = Problem([Real("x", 0.1, 0.3, step=0.1)], ["f"], simulate=lambda d: {"f": -d["x"]})
    assert sorted(map(str, optimize(problem, loop=loop, budget=9).history["x"])) == [
        "0.1",
        "0.2",
        "0.3",
    ]


@pytest.mark.parametrize("name", ["frontier", "scalarized"])
def test_an_optimum_on_a_bound_is_reached(name):
    problem = Problem(
        [Real("x", 0.1, 0.7), Real("y", -1, 3)], ["f"], simulate=lambda d: {"f": d["y"] - d["x"]}
    )
    result = optimize(problem, loop=QUICK_LOOPS[name], budget=25, seed=0)
    assert result.front[["x", "y"]].to_numpy().tolist() == [[0.7, -1]]


@every_loop
@pytest.mark.parametrize("radius", [0.124, 0.01])
def test_cheap_constraints_that_leave_almost_nothing(loop, radius):
    ball = Constraint(
        "r",
        upper=radius,
        formula=lambda d: np.sqrt(sum((v - 0.3) ** 2 for v in d.values())),
        vectorized=True,
    )
    problem = Problem([Real(n, 0, 1) for n in "wxyz"], ["f", "g"], [ball], grid_outputs)
    history = optimize(problem, budget=14, seed=0, **lightly(loop)).history
    assert len(history) == 14 and history["r"].max() <= radius


@pytest.mark.parametrize(
    "problem", [mixed_problem, lambda **options: grid_problem(5, 5, **options)]
)
def test_cheap_constraints_that_leave_nothing(problem):
    with pytest.raises(InputError, match=r"No design satisfies.*never"):
        optimize(problem(constraints=[Constraint("never", upper=0, formula=lambda d: 1)]), budget=5)


@every_loop
def test_no_feasible_design(loop):
    with pytest.warns(UserWarning, match="least violating") as caught:
        result = optimize(
            mixed_problem(constraints=[Constraint("cost", upper=-1)]),
            budget=15,
            seed=0,
            **lightly(loop),
        )
    assert result.front.empty
    assert f"row {result.history['cost'].idxmin()}:" in str(caught[-1].message)


FAULTS = {
    "ZeroDivisionError": lambda: 1 / 0,
    "SystemExit": lambda: exit(3),
    "is nan": lambda: {"energy": math.nan, "cost": 1},
    "is inf": lambda: {"energy": 1, "cost": math.inf},
    "is '7'": lambda: {"energy": "7", "cost": 1},
    "'cost' is missing": lambda: {"energy": 1},
    "returned None": lambda: None,
}


@every_loop
def test_each_fault_fails_one_design_with_its_reason(loop):
    plan = iter([step for fault in FAULTS.values() for step in (None, fault)])
    problem = mixed_problem(lambda d: fault() if (fault := next(plan, None)) else mixed_outputs(d))
    history = optimize(problem, budget=20, seed=0, **lightly(loop)).history
    failed = history[history["status"] == "failed"]
    assert len(history) == 20 and failed[["energy", "cost"]].isna().sum().tolist() == [5, 5]
    assert all(cause in error for cause, error in zip(FAULTS, failed["error"], strict=True))


@pytest.mark.parametrize("seed", [0, 4])
def test_the_default_loop_stays_out_of_a_failing_region(seed):
    def simulate(d):
        if d["x"] + d["y"] < 0.8:  # where the outputs would be best
            raise RuntimeError("diverged")
        return {"f": d["x"] + d["z"], "g": d["y"] + d["z"]}

    problem = Problem([Real(name, 0, 1) for name in "xyz"], ["f", "g"], simulate=simulate)
    result = optimize(problem, budget=70, seed=seed)
    assert (result.history["status"][35:] == "failed").mean() < 0.35
    assert (result.front["f"] + result.front["g"]).median() < 0.87


@every_loop
def test_ten_failures_at_the_start_stop_the_run(loop):
    def my_model(design):
        raise KeyError("typo")

    with pytest.raises(SimulationError, match=r"(?s)first 10.*Traceback.*my_model.*typo") as caught:
        optimize(mixed_problem(my_model), loop=loop, budget=50, store="s.db")
    assert caught.value.result.n_evaluations == 10
    assert optimize(mixed_problem(), loop=loop, budget=13, store="s.db").n_failed == 10


@pytest.mark.parametrize("loop", MODELLED.values(), ids=MODELLED)
@pytest.mark.parametrize(
    ("surrogate", "serving"), [([Broken(), "linear"], "linear"), (Broken(), "rbf")]
)
def test_a_surrogate_that_always_raises(loop, surrogate, serving):
    with pytest.warns(UserWarning, match="Broken failed.*always"):
        result = optimize(mixed_problem(), loop=loop, surrogate=surrogate, budget=15, seed=0)
    assert set(result.model_log["surrogate"]) == {serving}


@every_loop
@pytest.mark.parametrize("budget", [1, 5])
def test_a_budget_below_the_initial_sample(loop, budget):
    assert len(optimize(mixed_problem(), loop=loop, budget=budget).history) == budget


@pytest.mark.parametrize(
    ("variables", "objectives"),
    [(["status"], ["f"]), (["x"], ["error"]), (["x", "x"], ["f"]), (["x"], ["x"])],
)
def test_clashing_names_are_refused(variables, objectives):
    with pytest.raises(InputError, match=r"taken|twice"):
        Problem([Real(name, 0, 1) for name in variables], objectives)


def test_further_outputs_with_clashing_names_are_kept_apart():
    problem = mixed_problem(lambda d: mixed_outputs(d) | {"status": "mine", "wall": -1})
    (row,) = optimize(problem, budget=1).history.to_dict("records")
    assert (row["status"], row["output.status"], row["output.wall"]) == ("ok", "mine", -1)


def test_initial_rows_outside_the_space_are_reported():
    Path("old.csv").write_text("X0;X1;f;g\n1;1;2,5;3\n99;1;0;0\n2;2;;1\n")
    with pytest.warns(DataWarning) as caught:
        result = optimize(grid_problem(5, 5), initial="old.csv", budget=1)
    assert "row 3, '99' is no value" in str(caught[0].message) and "row 4" in str(caught[1].message)
    assert result.history["status"].tolist() == ["ok", "outside", "failed", "ok"]
    assert result.history["f"][0] == 2.5


def test_initial_takes_dicts_of_numpy_numbers():
    row = {"x0": np.int64(1), "x1": 2.0, "f": np.float32(0.5), "g": np.int32(3)}
    result = optimize(grid_problem(5, 5), initial=[row], budget=1)
    assert result.history.iloc[0].tolist() == [1, 2, 0.5, 3, "ok", None]
