"""Every loop keeps to conditions and equalities, and never proposes one design twice."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loops
from loops import Study, optimize
from problems import Choice, Constraint, Integer, Ordinal, Problem, Real
from tests.helpers import QUICK_LOOPS, every_loop, lightly

pytestmark = pytest.mark.filterwarnings("ignore:scalarized spent")


def outputs(design):
    numbers = np.array([x if isinstance(x, int | float) else 0 for x in design.values()])
    weights = np.arange(len(numbers))
    return {"f": numbers**2 @ weights, "g": (1 - numbers) ** 2 @ weights[::-1]}


def supply(design):
    return design["a"] + design["b"] + (design["c"] or 0)


def roof():
    variables = [
        Choice("roof", ["plain", "green", "pv"]),
        Integer("soil_cm", 10, 50, step=10, when={"roof": ["green"]}),
        Ordinal("tilt", [0, 15, 30, 45], when={"roof": ["pv"]}),
    ]
    return Problem(variables, ["f", "g"], simulate=outputs)


def nested_shares(step):
    variables = [
        Choice("plant", ["boiler", "pump"]),
        Choice("source", ["air", "ground"], when={"plant": ["pump"]}),
        Integer("depth", 1, 9, when={"source": ["ground"]}),
        Real("a", 0, 1, step=step),
        Real("b", 0, 0.8, step=step),
        Real("c", 0.1, 1, step=step, when={"plant": ["pump"]}),
    ]
    limits = [
        Constraint("supply", equals=1, formula=supply),
        Constraint("lead", lower=-0.5, formula=lambda d: d["a"] - d["b"]),
    ]
    return Problem(variables, ["f", "g"], limits, outputs)


@every_loop
def test_the_roof_takes_ten_simulations(loop):
    result = optimize(roof(), loop=loop, budget=60, seed=0)
    assert (result.n_evaluations, result.stop_reason) == (10, "exhausted")
    assert not result.history.duplicated(["roof", "soil_cm", "tilt"]).any()


@every_loop
def test_all_231_shares_in_steps_are_reached(loop):
    variables = [Real(name, 0, 1, step=0.05) for name in "abc"]
    whole = Constraint("supply", equals=1, formula=supply)
    problem, quick = (
        Problem(variables, ["f", "g"], [whole]),
        "linear" if loop.uses_surrogate else None,
    )
    study, seen = Study(problem, loop=loop, surrogate=quick, seed=0), []
    # Most are told unasked, which saves fitting a model 200 times.
    space = problem.space
    for design in space.decode(np.random.default_rng(0).permutation(space.enumerate())[:226]):
        study.tell(design, outputs(design))
        seen.append(design)
    seen += study.ask(6)
    steps = sorted((round(20 * d["a"]), round(20 * d["b"]), round(20 * d["c"])) for d in seen)
    assert steps == [(a, b, 20 - a - b) for a in range(21) for b in range(21 - a)]


@every_loop
@pytest.mark.parametrize("step", [None, 0.02])
@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_proposals_are_valid_and_distinct(loop, step, seed):
    study, seen = Study(nested_shares(step), seed=seed, **lightly(loop)), []
    while len(seen) < (10 if loop.uses_surrogate and not loop.waits_for_batch else 18):
        for design in study.ask(2):
            assert (
                (design["source"] is None) == (design["c"] is None) == (design["plant"] != "pump")
            )
            assert (design["depth"] is None) == (design["source"] != "ground")
            assert supply(design) == pytest.approx(1, abs=1e-12)
            assert design["a"] - design["b"] >= -0.5 - 1e-12
            assert design not in seen
            seen.append(design)
            study.tell(design, outputs(design))


def test_a_loop_that_knows_nothing_of_structure_is_heeded():
    class Corner(loops.Loop):
        def propose(self, state, n):
            return state.task.space.from_unit(state.rng.uniform(0.9, 1, (n, 6)))

    history = optimize(nested_shares(None), loop=Corner(), budget=10, seed=0).history
    assert (history["depth"] == 9).all()
    assert history["supply"].to_numpy() == pytest.approx(1)


def test_a_store_keeps_absence_and_resumes_to_the_same_history():
    options = {"loop": QUICK_LOOPS["nsga2"], "seed": 0}
    whole = optimize(nested_shares(None), budget=20, **options).history
    optimize(nested_shares(None), budget=9, store="study.db", **options)
    optimize(nested_shares(None), budget=20, store="study.db", **options)
    pd.testing.assert_frame_equal(loops.load("study.db").history, whole)
    assert (whole["c"].isna() == (whole["plant"] == "boiler")).all()
