"""Whole calibrations of a straight line, whose posterior is known in closed form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import loops
from loops.calibration.loop import Calibrate
from loops.calibration.stored import is_calibration, stored_measurements
from problems import (
    Choice,
    Constraint,
    Curve,
    InputError,
    Integer,
    Objective,
    Output,
    Problem,
    Real,
)
from surrogates import Emulator

T = np.linspace(0, 1, 12)
DESIGN = np.column_stack([np.ones(12), T])
Y = 1 + 2 * T + 0.1 * np.random.default_rng(0).normal(size=12)
CURVE = [Curve("y", index=range(1, 13))]
RANGES = [Real("a", 0, 4), Real("b", 0, 4)]


def line(design):
    return {"y": design["a"] + design["b"] * T}


LINE = Problem(RANGES, outputs=CURVE, simulate=line)


def assert_is_least_squares(draws, y=Y, error=0.1):
    covariance = error**2 * np.linalg.inv(DESIGN.T @ DESIGN)
    mean, deviation = np.linalg.lstsq(DESIGN, y)[0], np.sqrt(covariance.diagonal())
    assert (abs(draws[["a", "b"]].mean() - mean) < 0.15 * deviation).all()
    assert draws[["a", "b"]].std().to_numpy() == pytest.approx(deviation, rel=0.1)


@pytest.fixture(scope="module")
def found():
    return loops.calibrate(LINE, {"y": Y}, error=0.1, seed=0)


def test_it_stops_by_itself_at_the_exact_posterior(found):
    assert_is_least_squares(found.draws)
    assert found.result.stop_reason == "converged" and found.n_evaluations < 30
    assert found.converged and not found.warnings and not found.has_discrepancy
    assert found.summary.loc["b", "high"] == pytest.approx(found.draws["b"].quantile(0.95), 1e-3)
    assert "higher a fits about as well with lower b" in found.tradeoffs[0]
    assert found.tradeoffs[0] in repr(pickle.loads(pickle.dumps(found)))


def test_the_band_is_the_prediction_interval_and_the_best_run_was_simulated(found):
    table, curves = found.predicted["y"], found.result.curves["y"]
    leverage = np.diag(DESIGN @ np.linalg.pinv(DESIGN))
    width = 2 * 1.645 * 0.1 * np.sqrt(1 + leverage)
    assert (table["high"] - table["low"]).to_numpy() == pytest.approx(width, rel=0.1)
    assert found.best.name == ((curves - Y) ** 2).sum(axis=1).idxmin()
    assert table["best"].tolist() == pytest.approx(line(found.best)["y"])
    assert found.passes and 1 < found.n_passing < found.n_evaluations


def test_an_estimated_error_gives_students_t(found):
    other = loops.calibrate(found.result, {"y": Y}, error="absolute")
    variance = np.linalg.lstsq(DESIGN, Y)[1][0] / 10
    assert_is_least_squares(other.draws, error=np.sqrt(variance * 10 / 8))
    median = np.sqrt(10 * variance / stats.chi2(10).median())
    assert other.errors.loc["y", "median"] == pytest.approx(median, rel=0.05)


def test_what_the_model_lacks_is_found_and_widens_the_ranges(found):
    is_extra = np.isin(np.arange(12), [5, 6, 7])
    with pytest.warns(UserWarning, match="No parameters explain.*too low in 'y' at '6', '7', '8'"):
        wrong = loops.calibrate(found.result, {"y": Y + is_extra}, error=0.1)
    table = wrong.predicted["y"]
    assert (table["discrepancy"][is_extra] > 0.4).all() and wrong.has_discrepancy
    assert (wrong.draws.std() > 3 * found.draws.std()).all()
    assert pd.Series({"a": 1, "b": 2}).between(wrong.summary["low"], wrong.summary["high"]).all()


def test_a_posterior_on_a_bound_is_told(found):
    with pytest.warns(UserWarning, match="presses on the high end of 'b'"):
        pressed = loops.calibrate(found.result, {"y": Y + 2.2 * T}, error=0.1)
    assert pressed.summary["at_bound"].tolist() == ["", "high"]


def test_a_fixed_variable_gives_the_conditional_posterior_from_the_old_runs(found):
    options = {"initial": found.result, "fixed": {"a": 1}, "budget": 1, "seed": 0}
    draws = loops.calibrate(LINE, {"y": Y}, error=0.1, **options).draws
    assert (draws["a"] == 1).all()
    assert draws["b"].mean() == pytest.approx(T @ (Y - 1) / (T @ T), abs=0.01)
    assert draws["b"].std() == pytest.approx(0.1 / (T @ T) ** 0.5, rel=0.1)


def test_a_store_resumes_exactly_and_remembers_its_measurements(found):
    loop = Calibrate(found.observations)
    loops.optimize(LINE, loop=loop, budget=2, seed=0, store="a.db")
    assert is_calibration("a.db")
    with pytest.warns(UserWarning, match="nothing is learnt yet"):
        early = loops.calibrate(LINE, {"y": Y + 1}, error=0.1, budget=2, store="a.db")
    assert stored_measurements("a.db")[0]["y"].values == pytest.approx(Y + 1)
    assert early.draws["a"].std() == pytest.approx(4 / 12**0.5, rel=0.1)
    loops.optimize(LINE, loop=loop, budget=11, store="a.db")
    loops.calibrate(LINE, {"y": Y}, error=0.1, store="a.db")
    pd.testing.assert_frame_equal(loops.load("a.db").history, found.result.history)
    pd.testing.assert_frame_equal(loops.calibrate("a.db").draws, found.draws)


def test_a_rough_surrogate_widens_the_ranges_and_says_so(found):
    runs = loops.optimize(LINE, loop="random", budget=8, seed=0)
    with pytest.warns(UserWarning, match="emulator's own uncertainty still matters"):
        rough = loops.calibrate(runs, {"y": Y}, error=0.1, surrogate={"y": Flat()})
    assert (rough.draws.std() > 5 * found.draws.std()).all()


class Flat:
    def fit(self, X, y):
        self.mean = y.mean()
        return self

    def predict(self, X):
        return np.full(len(X), self.mean)


def test_an_emulator_needs_no_simulation():
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 4, (20, 2)), columns=["a", "b"])
    curves = pd.DataFrame(X.to_numpy() @ DESIGN[:-1].T).add_prefix("y_")
    outputs = curves.assign(last=X["a"] + X["b"])
    emulator = Emulator("linear", curves={"y": list(curves)}).fit(X, outputs)
    found = loops.calibrate(emulator, {"y": Y[:-1], "last": Y[-1]}, error=0.1, seed=0)
    assert_is_least_squares(found.draws)
    assert found.best is found.result is None
    with pytest.raises(InputError, match="leave out 'budget'"):
        loops.calibrate(emulator, {"last": 3}, budget=9)


def test_a_maximised_scalar_and_a_normal_prior_give_the_conjugate_posterior():
    variable = Real("x", -9, 9, distribution=stats.norm(0, 1))
    problem = Problem([variable], [Objective("y", maximize=True)], simulate=lambda d: {"y": d["x"]})
    draws = loops.calibrate(problem, {"y": [1, 2]}, error=1, seed=0, surrogate="linear").draws
    assert [draws["x"].mean(), draws["x"].std()] == pytest.approx([1, 3**-0.5], abs=0.05)


def test_a_discrete_space_gets_its_exact_probabilities():
    shapes = {"line": T, "bent": T**1.12, "flat": 0 * T}
    variables = [Choice("shape", list(shapes)), Integer("a", 0, 1, when={"shape": ["line"]})]

    def simulate(design):
        return {"y": (1 if design["a"] is None else design["a"]) + 2 * shapes[design["shape"]]}

    found = loops.calibrate(
        Problem(variables, outputs=CURVE, simulate=simulate), {"y": Y}, error=0.1, seed=0
    )
    odds = np.exp([stats.norm(1 + 2 * shape, 0.1).logpdf(Y).sum() for shape in shapes.values()])
    odds[0] /= 2  # the other half of its prior has a = 0, which fits nothing
    assert found.options["shape"].to_numpy() == pytest.approx(odds / odds.sum(), abs=0.04)
    assert (found.draws["a"].isna() == (found.draws["shape"] != "line")).all()


def test_failures_and_formula_constraints_cut_the_posterior(found):
    def fragile(design):
        if design["b"] > 1.9:
            raise RuntimeError("diverged")
        return line(design)

    limit = Constraint("most", upper=1.15, formula="a")
    problem = Problem(RANGES, [], [limit], outputs=CURVE, simulate=fragile)
    with pytest.warns(UserWarning, match="tend to fail"):
        cut = loops.calibrate(problem, {"y": Y}, error=0.1, seed=0, budget=24)
    assert cut.draws["a"].max() <= 1.15
    assert (cut.draws["b"] > 1.95).mean() < (found.draws["b"] > 1.95).mean() / 2


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((LINE,), {}, "Give the measurements"),
        ((LINE, {"z": Y}), {}, "'z'"),
        ((LINE, {"y": Y}), {"discrepancy": "yes"}, "discrepancy"),
        ((LINE, {"y": Y}), {"fixed": {"a": 1, "b": 2}}, "is fixed"),
        ((line, {"y": Y}), {}, "takes a Problem"),
        ((Emulator(), {"y": Y}), {}, "Fit it first"),
        ((Problem([Real("a", 1, 1)], outputs=CURVE, simulate=line), {"y": Y}), {}, "is fixed"),
    ],
)
def test_a_mistake_is_refused_before_any_simulation(arguments, options, message):
    with pytest.raises(InputError, match=message):
        loops.calibrate(*arguments, **options)


def test_models_near_the_posterior_resolve_what_one_model_of_all_runs_cannot():
    def wave(design):
        return {
            "y": np.sin(design["rate"] * T) + 40 * (design["rate"] > 6) * np.cos(9 * design["rate"])
        }

    y = wave({"rate": 3})["y"] + (Y - 1 - 2 * T) / 10
    problem = Problem([Real("rate", 0, 9)], outputs=CURVE, simulate=wave)
    found = loops.calibrate(problem, {"y": y}, error=0.01, seed=0, budget=25)
    grid = np.linspace(2.9, 3.1, 999)
    weights = np.exp(-(((np.sin(grid[:, None] * T) - y) / 0.01) ** 2).sum(axis=1) / 2)
    deviation = np.sqrt(np.cov(grid, aweights=weights, ddof=0))
    assert found.result.stop_reason == "converged" and found.emulator_share < 0.05
    assert abs(found.draws["rate"].mean() - np.average(grid, weights=weights)) < deviation / 4
    assert found.draws["rate"].std() == pytest.approx(deviation, rel=0.1)


def test_the_answer_is_as_sharp_as_the_loop_was_on_a_wavy_output():
    def wave(design):
        return {"y": design["x"] * np.sin(2 * design["x"])}

    problem = Problem([Real("x", 0, 10)], outputs=[Output("y")], simulate=wave)
    found = loops.calibrate(problem, {"y": 2.3373}, error=0.2, seed=2)
    assert found.emulator_share < 0.02 and "5 separate values of x fit" in found.tradeoffs[0]


def test_measurements_with_hardly_any_error_are_not_taken_for_a_misfit(found):
    exact = loops.calibrate(found.result, {"y": 1 + 2 * T}, surrogate="linear")
    assert not exact.has_discrepancy and exact.converged
    assert exact.draws.mean().tolist() == pytest.approx([1, 2], abs=1e-3)
