"""What every loop must do, with every surrogate."""

import itertools
import logging
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loops
import surrogates
from loops import Study, optimize
from problems import Choice, Constraint, InputError, Integer, Objective, Ordinal, Problem, Real
from tests.helpers import (
    QUICK_BASELINES,
    QUICK_LOOPS,
    every_loop,
    grid_problem,
    lightly,
    mixed_outputs,
    mixed_problem,
    plain_front,
    python,
)
from tests.quick_surrogates import SURROGATE_NAMES, quick_surrogate

MODELLED = [name for name, loop in QUICK_LOOPS.items() if loop.uses_surrogate]
# The baselines reach a surrogate by one path, so each surrogate meets just one of them.
PAIRS = [
    *itertools.product(QUICK_LOOPS, [None]),
    *itertools.product([name for name in MODELLED if name not in QUICK_BASELINES], SURROGATE_NAMES),
    *zip(itertools.cycle(QUICK_BASELINES), SURROGATE_NAMES),
]


def test_the_suite_covers_every_loop():
    assert set(QUICK_LOOPS) == set(loops.available())


@pytest.mark.parametrize(("name", "surrogate"), PAIRS)
def test_the_contract(name, surrogate):
    calls = []
    problem = mixed_problem(lambda design: calls.append(design) or mixed_outputs(design))
    options = {
        "loop": QUICK_LOOPS[name],
        "surrogate": surrogate and quick_surrogate(surrogate),
        "seed": 1,
    }
    # Four steps after the start take a given surrogate through tunings and updates.
    budget, stop = (12, 10) if surrogate and name != "ammnsga2" else (16, 13)
    result = optimize(problem, budget=budget, **options)
    history = result.history
    assert (len(calls), result.n_evaluations, result.stop_reason) == (budget, budget, "budget")
    assert history[list(calls[0])].to_dict("records") == calls
    assert not history.duplicated(list(calls[0])).any()
    assert history[["energy", "cost"]].to_dict("records") == list(map(mixed_outputs, calls))
    assert (
        sorted(result.front.index)
        == np.flatnonzero(plain_front(history[["energy", "cost"]])).tolist()
    )
    assert len(result.model_log) > 0 if name in MODELLED else result.model_log.empty
    if name in MODELLED:
        assert not result.model_log["note"].str.contains("failed").any()
        assert set(result.model_log["surrogate"]) <= {
            *surrogates.available(),
            "ExtraTreesRegressor",
        }
    # The same seed, stopped on the way and resumed, gives the same history.
    optimize(problem, budget=stop, store="study.db", **options)
    pd.testing.assert_frame_equal(
        optimize(problem, budget=budget, store="study.db", **options).history, history
    )


@pytest.mark.parametrize("loop", QUICK_LOOPS.values(), ids=QUICK_LOOPS)
def test_directions_formulas_and_constraints(loop):
    def area(design):
        return design["wall"] + design["tilt"]

    problem = mixed_problem(
        objectives=[Objective("energy", maximize=True), Objective("area", formula=area)],
        constraints=[
            Constraint("area", upper=7),
            Constraint("cost", lower=0.5, upper=1.5),
            Constraint("energy", upper=1.6),
        ],
    )
    result = optimize(problem, loop=loop, budget=20, seed=0)
    history = result.history
    assert history["area"].tolist() == (history["wall"] + history["tilt"]).tolist()
    assert history["area"].max() <= 7
    feasible = history[history["cost"].between(0.5, 1.5) & (history["energy"] <= 1.6)]
    assert set(result.front.index) == set(
        feasible.index[plain_front(feasible[["energy", "area"]] * [-1, 1])]
    )


@every_loop
def test_a_warm_start_is_free_and_never_repeated(loop):
    problem = grid_problem(6, 6)
    earlier = optimize(problem, loop="random", budget=20, seed=0)
    result = optimize(problem, initial=earlier, budget=30, seed=0, **lightly(loop))
    assert (result.n_initial, result.n_evaluations, result.stop_reason) == (20, 16, "exhausted")
    pd.testing.assert_frame_equal(result.history[:20], earlier.history, check_dtype=False)


@every_loop
def test_results_may_come_late_and_out_of_order(loop):
    study, out = Study(mixed_problem(), loop=loop, seed=0), []
    for _ in range(7):
        out += study.ask(3)
        for design in (out.pop(), out.pop(0)):
            study.tell(design, mixed_outputs(design))
    assert study.pending == out
    assert (study.result().n_evaluations, study.result().n_pending) == (14, 7)


variables = st.one_of(
    st.builds(
        lambda low, width, step: lambda n: Integer(n, low, low + width, step=step),
        st.integers(-9, 9),
        st.integers(0, 400),
        st.integers(1, 3),
    ),
    st.builds(
        lambda low, width, step, log: lambda n: Real(n, low, low + width, step=step, log=log),
        st.sampled_from([1e-6, 0.1, 1e6]),
        st.sampled_from([0, 0.2, 50]),
        st.sampled_from([None, 0.1]),
        st.booleans(),
    ),
    st.builds(
        lambda values: lambda n: Ordinal(n, values),
        st.lists(st.integers(0, 10**6), min_size=1, max_size=12, unique=True),
    ),
    st.builds(
        lambda count: lambda n: Choice(n, ["a", None, 2.5, (1, 2), True][:count]), st.integers(1, 5)
    ),
)


@settings(max_examples=70)
@given(
    st.lists(variables, min_size=1, max_size=4),
    st.sampled_from(list(QUICK_LOOPS)),
    st.integers(1, 4),
    st.integers(1, 18),
    st.sampled_from([0, 0.3]),
    st.integers(0, 99),
)
def test_any_space_with_any_loop_and_random_failures(makers, name, count, budget, failing, seed):
    rng, calls, names = np.random.default_rng(seed), [], [f"f{i}" for i in range(count)]

    def simulate(design):
        calls.append(design)
        if len(calls) > 1 and rng.random() < failing:
            raise RuntimeError("flaky")
        return dict(
            zip(
                names, rng.integers(-2, 3, count) * 10.0 ** rng.integers(3, size=count), strict=True
            )
        )

    problem = Problem([make(f"x{i}") for i, make in enumerate(makers)], names, simulate=simulate)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*wildly unlike")  # random outputs may well look wild
        result = optimize(problem, loop=QUICK_LOOPS[name], budget=budget, seed=seed)
    assert (
        len(calls)
        == len(set(map(repr, calls)))
        == result.n_evaluations
        == min(budget, problem.size)
    )
    for variable, design in itertools.product(problem.variables, calls):
        value = design[variable.name]
        if isinstance(variable, Integer | Real):
            assert type(value) is (int if isinstance(variable, Integer) else float)
            assert variable.low <= value <= variable.high
        else:
            assert any(value is option for option in variable.values)
    done = result.history[result.history["status"] == "ok"]
    assert set(result.front.index) == set(done.index[plain_front(done[names])])


def test_a_users_loop_is_one_small_class(monkeypatch):
    class Diagonal(loops.Loop):
        def propose(self, state, n):
            state.memory["step"] = state.memory.get("step", -1) + 1
            return np.full((2, 2), state.memory["step"] % 5)

    monkeypatch.setattr(
        loops.algorithms.registry, "_FACTORIES", dict(loops.algorithms.registry._FACTORIES)
    )
    loops.register("diagonal", Diagonal)
    optimize(grid_problem(5, 5), loop="diagonal", budget=3, store="s.db")
    history = optimize(grid_problem(5, 5), loop="diagonal", store="s.db").history
    assert history["x0"][:5].tolist() == history["x1"][:5].tolist() == [0, 1, 2, 3, 4]
    assert len(history.drop_duplicates()) == 25


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"loop": "nsga"}, "Did you mean 'nsga2'"),
        ({"surrogate": "forest"}, "Valid: 'linear'"),
        ({"surrogate": [object()]}, "scikit-learn regressor"),
        ({"budgit": 3}, "Did you mean 'budget'"),
        ({"budget": 0}, "at least 1"),
        ({"workers": 1.5}, "whole number"),
        ({"seed": -1}, "at least 0"),
        ({"timeout": 0}, "timeout"),
        ({"loop": "random"}, "Give a budget"),
        ({"loop": loops.Scalarized(thresholds={"co2": 1})}, "Valid: 'energy'"),
        ({"loop": loops.NSGA2(mutation=loops.evolution.SmartMutation())}, "knowledge"),
    ],
)
def test_bad_options_cost_no_simulation(options, cause):
    with pytest.raises(InputError, match=cause):
        optimize(mixed_problem(lambda design: pytest.fail("simulated")), store="s.db", **options)


def test_global_state_is_left_alone():
    def state():
        return (
            np.random.get_state()[1].tobytes(),  # noqa: NPY002
            random.getstate(),
            list(warnings.filters),
            list(logging.root.handlers),
            np.geterr(),
        )

    optimize(mixed_problem(), budget=14)  # libraries set their filters as they are imported
    before = state()
    optimize(mixed_problem(), budget=14, store="s.db").predict([])
    assert state() == before


def test_the_default_loop_needs_no_torch():
    code = "import sys, loops, problems; loops.optimize(problems.get('flat'), budget=14)"
    code += "; print('torch' in sys.modules)"
    assert python(code).stdout == "False\n"
