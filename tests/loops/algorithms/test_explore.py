import numpy as np
import pytest

from experiments import importance
from loops import Study, optimize
from loops.algorithms.explore import Explore
from problems import Choice, Constraint, Problem, Real
from surrogates import Emulator


def wave(design):
    return {"f": np.sin(5 * design["x"]) + design["y"] ** 2}


def square(simulate=wave):
    return Problem([Real("x", 0, 1), Real("y", 0, 1)], ["f"], simulate=simulate)


def error_of(result):
    codes = result.problem.space.sample(300, np.random.default_rng(0))
    truth = np.array([wave(design)["f"] for design in result.problem.space.decode(codes)])
    return np.sqrt(np.mean((result.predictor.at(codes)["f"] - truth) ** 2)) / np.ptp(truth)


def test_it_stops_at_a_target_that_holds():
    result = optimize(square(), loop=Explore(target=0.02), budget=60, seed=0)
    assert result.stop_reason == "converged" and error_of(result) < 0.02


def test_it_simulates_where_nothing_is_known():
    study = Study(square(), loop="explore", seed=0)
    for x, y in np.random.default_rng(0).random((12, 2)) * [0.3, 1]:
        study.tell({"x": x, "y": y}, wave({"x": x, "y": y}))
    assert min(design["x"] for design in study.ask(4)) > 0.4


def test_it_leaves_a_region_that_fails():
    problem = square(lambda design: wave(design) if design["x"] < 0.5 else {"f": np.nan})
    result = optimize(problem, loop="explore", budget=30, seed=0)
    assert (result.history["status"][10:] == "failed").mean() < 0.3


def test_a_studys_emulator_knows_its_space_also_after_saving(tmp_path):
    variables = [
        Real("flow", 0.01, 100, log=True),
        Choice("roof", ["plain", "pv"]),
        Real("tilt", 0, 60, when={"roof": ["pv"]}),
    ]

    def simulate(design):
        return {"f": np.log10(design["flow"]) + (design["tilt"] or 0) / 20, "g": 9 + design["flow"]}

    problem = Problem(variables, ["f", "g"], simulate=simulate)
    study = Study(problem, loop="random", surrogate=None, seed=0)
    for index, design in enumerate(study.ask(24)):
        study.tell(design, simulate(design) | ({"g": np.nan} if index < 3 else {}))
    result = study.result()
    assert result.emulator.validation["rows"].tolist() == [24, 21]
    result.emulator.save(tmp_path / "e.json")
    emulator = Emulator.load(tmp_path / "e.json")
    said = emulator.predict([{"flow": 10, "roof": roof, "tilt": 40} for roof in ("plain", "pv")])
    assert said["f"].tolist() == pytest.approx([1, 3], abs=0.02)
    variances = np.array([16 / 12, 3 / 4, 3 / 8])  # what goes when each is fixed
    totals = variances / (16 / 12 + 15 / 16)
    assert emulator.sensitivity()["total"][:3].tolist() == pytest.approx(totals, abs=0.03)
    assert importance(result)["f"].tolist() == pytest.approx(totals, abs=0.03)


def test_indices_and_slices_keep_to_an_equality():
    whole = Constraint("whole", equals=1, formula=lambda d: d["a"] + d["b"] + d["c"])
    variables = [Real(name, 0, 1) for name in ("a", "b", "c", "free")]
    problem = Problem(
        variables, ["f"], [whole], simulate=lambda d: {"f": 9 + d["b"] + d["c"] + 0 * d["free"]}
    )
    emulator = optimize(problem, loop="random", budget=20, seed=0).emulator
    assert emulator.sensitivity(samples=256)["total"].iloc[3] < 0.01
    along = emulator.slices().query("variable == 'a'")
    assert np.allclose(along["predicted"], 10 - along["value"].astype(float), atol=0.02)


def test_it_simulates_where_the_distributions_have_weight():
    variables = [Real("x", 0, 1, distribution="normal(0.8, 0.04)"), Real("y", 0, 1)]
    result = optimize(Problem(variables, ["f"], simulate=wave), loop="explore", budget=15, seed=0)
    x, y = result.history["x"], result.history["y"]
    assert x.between(0.6, 1).all() and np.ptp(x) > 0.1 and np.ptp(y) > 0.8
