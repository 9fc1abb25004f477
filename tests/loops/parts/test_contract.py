"""Every part, by name and as a plain function, in `ModelBased` on a mixed, constrained problem."""

import numpy as np
import pandas as pd
import pytest

import loops
from loops import ModelBased, Study, optimize, parts
from loops.parts.acquisition.names import ACQUISITIONS
from loops.parts.escape import ESCAPES
from loops.parts.initial import INITIAL_DESIGNS
from loops.parts.scalarization import SCALARIZATIONS, WEIGHTS
from loops.parts.search.names import SEARCHES
from loops.parts.selection import SELECTIONS
from loops.parts.stopping import STOPS
from problems import Choice, Constraint, InputError, Integer, Objective, Ordinal, Problem, Real
from tests.helpers import PRICES, mixed_outputs, mixed_problem

TABLE = [{"wall": wall, "tilt": 0.5, "pipe": 15, "frame": "wood"} for wall in (0, 2, 4, 6, 8)]
FUNCTIONS = {
    "initial": lambda state, n: state.sample(n),
    "scalarization": lambda objectives, weights: objectives**2 @ weights,
    "weights": lambda state: [0.3, 0.7],
    "acquisition": lambda prediction, state: -(prediction.mean - 2 * prediction.std)[:, 0],
    "search": lambda criterion, state: state.sample(50),
    "selection": lambda candidates, state, n: candidates.codes[1:2],
    "escape": lambda design, state: state.sample(1),
    "stop": lambda state: len(state.history) > 99,
}
NAMES = {
    "initial": INITIAL_DESIGNS,
    "scalarization": SCALARIZATIONS,
    "weights": WEIGHTS,
    "acquisition": ACQUISITIONS,
    "search": SEARCHES,
    "selection": SELECTIONS,
    "escape": ESCAPES,
    "stop": STOPS,
}
# What a part needs beside it, to be allowed or to matter.
COMPANY = {
    "expected_improvement": {"scalarization": "tchebycheff"},
    "weights": {"scalarization": "weighted_sum"},
    "escape": {"scalarization": "weighted_sum", "acquisition": "mean", "search": "ga"},
    "nsga2": {"acquisition": "confidence_bound"},
}
CASES = [(kind, name) for kind, names in NAMES.items() for name in [*names, "function"]]


def simulate(design):
    if design["tilt"] < 0.3:
        raise RuntimeError("diverged")
    return mixed_outputs(design)


def constrained(simulate=simulate, step=None):
    variables = [
        Integer("wall", 0, 10),
        Real("tilt", 0, 1, step=step),
        Ordinal("pipe", [15, 22, 28]),
        Choice("frame", list(PRICES)),
    ]
    limits = [Constraint("cost", upper=1.5), Constraint("room", upper=9.5, formula="wall + tilt")]
    knowledge = {"energy": {"wall": "increase"}}
    return Problem(variables, ["energy", "cost"], limits, simulate, knowledge=knowledge)


@pytest.mark.parametrize(("kind", "name"), [*CASES, ("initial", "table")])
def test_the_contract(kind, name):
    part = {"function": FUNCTIONS[kind], "table": pd.DataFrame(TABLE)}.get(name, name)
    company = COMPANY.get(name, COMPANY.get(kind, {}))
    if kind != "acquisition":  # the default search is slow, and only an acquisition meets it
        company = {"search": parts.RandomSearch(size=50)} | company
    loop = ModelBased(initial_size=7, **company | {kind: part})
    problem = constrained(step=0.1 if name == "enumeration" else None)
    options = {"loop": loop, "seed": 3, "surrogate": "rbf"}
    result = optimize(problem, budget=10, **options)
    history = result.history
    assert len(history.drop_duplicates(list(TABLE[0]))) == 10
    assert (history["wall"] + history["tilt"]).max() <= 9.5 and result.front["cost"].max() <= 1.5
    assert (history["status"] == "failed").any() or kind == "initial"
    assert not result.model_log.empty
    if name == "table":
        assert history[list(TABLE[0])][:5].to_dict("records") == TABLE
    optimize(problem, budget=8, store="study.db", **options)
    resumed = optimize(problem, budget=10, store="study.db", **options)
    pd.testing.assert_frame_equal(resumed.history, history)


@pytest.mark.parametrize("name", ACQUISITIONS)
def test_each_acquisition_fills_a_batch_beside_pending_designs_and_does_its_job(name):
    loop = ModelBased(initial_size=8, acquisition=name, **COMPANY.get(name, {}))
    variables = [Real("x", 0, 1), Real("y", 0, 1)]
    study = Study(Problem(variables, ["f", "g"]), loop=loop, seed=0)
    for d in study.ask(8):
        study.tell(d, {"f": d["x"] + d["y"], "g": 1 - d["x"] + d["y"]})
    asked = pd.DataFrame(study.ask(3) + study.ask(2))
    assert len(asked.drop_duplicates()) == 5
    assert name == "variance_reduction" or asked["y"].median() < (
        0.15 if name == "density_ratio" else 0.05
    )


@pytest.mark.parametrize("preset", [loops.Frontier, loops.Scalarized, loops.Explore])
@pytest.mark.parametrize("kind", ["initial", "acquisition", "search", "selection", "stop"])
def test_a_preset_calls_the_part_that_it_is_given(preset, kind):
    calls = []

    def part(*arguments):
        calls.append(kind)
        return FUNCTIONS[kind](*arguments)

    loop = preset(initial_size=6, **{kind: part})
    assert optimize(mixed_problem(), loop=loop, surrogate="rbf", budget=8).n_evaluations == 8
    assert calls


def test_a_plain_acquisition_sees_minimised_objectives_in_their_units():
    seen = []

    def spy(prediction, state):
        seen.append(prediction)
        return -prediction.mean[:, 0]

    problem = Problem(
        [Real("x", 1, 2)],
        [Objective("gain", maximize=True)],
        simulate=lambda d: {"gain": -1000 * d["x"] ** 4},
    )
    result = optimize(problem, loop=ModelBased(acquisition=spy), budget=13, seed=0)
    assert seen[0].mean[:, 0] == pytest.approx(1000 * seen[0].codes[:, 0] ** 4, rel=0.01)
    assert seen[0].std.shape == seen[0].mean.shape and 0 < seen[0].std.max() < 100
    assert result.history["x"].iloc[-1] == 1


def test_ammnsga2_takes_an_acquisition_and_a_search():
    def run(**options):
        loop = loops.AmmNSGA2(population=6, simulated=2, cycle=4, **options)
        return optimize(mixed_problem(), loop=loop, surrogate="rbf", budget=16, seed=0).history

    usual = run()
    for other in (run(acquisition="confidence_bound"), run(search="local")):
        assert other[:8].equals(usual[:8]) and not other.equals(usual)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"acquisition": "expected_improvement"}, "needs one objective"),
        ({"search": "enumeration"}, "at most 1,000,000"),
        ({"initial": "smart"}, "knowledge"),
        ({"initial": [{"wall": 3}]}, "no value for 'tilt'"),
        ({"search": "locale"}, "Did you mean 'local'"),
        ({"acquisition": lambda prediction: 0}, r"function of \(prediction, state\)"),
        ({"search": parts.Mean()}, "another kind"),
        ({"weights": "random"}, "needs a scalarization"),
        ({"stop": parts.Thresholds({"co2": 1})}, "Valid: 'energy'"),
        ({"acquisition": parts.ExpectedHypervolumeImprovement(reference=(1,))}, "2 objectives"),
    ],
)
def test_what_cannot_work_is_refused_before_any_simulation(options, cause):
    with pytest.raises(InputError, match=cause):
        problem = mixed_problem(lambda design: pytest.fail("simulated"))
        optimize(problem, loop=ModelBased(**options), budget=20)


def test_a_scalarization_refuses_a_surrogate_for_each_objective():
    problem = mixed_problem(lambda design: pytest.fail("simulated"))
    with pytest.raises(InputError, match="models one scalarized value"):
        optimize(problem, loop="scalarized", surrogate={"energy": "rbf"}, budget=40)


def test_stopping_rules():
    problem = Problem([Real("x", 0, 1)], ["f"], simulate=lambda d: {"f": max(d["x"], 0.5)})
    with pytest.raises(InputError, match="Give a budget"):
        optimize(problem, loop=ModelBased())
    result = optimize(problem, loop=ModelBased(stop=parts.Stall(simulations=15)), seed=0)
    first_best = int(np.argmax(result.history["f"] == 0.5))
    assert (result.stop_reason, result.n_evaluations) == ("converged", first_best + 16)
    result = optimize(problem, loop=ModelBased(stop=parts.Thresholds({"f": 0.6})), seed=0)
    assert result.stop_reason == "threshold"


def test_a_store_knows_a_preset_by_the_text_that_it_was_released_with():
    assert repr(loops.Explore()) == "Explore(target=None, initial_size=None)"
    assert repr(loops.Frontier()).startswith("Frontier(initial_size=None, early_stop=False, t")
    assert "search='ga'" in repr(loops.Frontier(search="ga"))
