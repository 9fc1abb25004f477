import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.decomposition import PCA

from surrogates import Emulator, EmulatorWarning
from surrogates.emulator.curve import CurveModel
from surrogates.layer.basis import Basis

T = np.linspace(0, 1, 40)
COLUMNS = [f"load_{i}" for i in range(len(T))]

pytestmark = pytest.mark.filterwarnings(
    "error::surrogates.EmulatorWarning", "ignore:.*outside the training range"
)


def designs(rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).random((rows, 2)), columns=["a", "b"])


def two_shapes(X):
    return pd.DataFrame(np.outer(X["a"], 2 * T) + np.outer(X["b"], 1 - T) - 0.5, columns=COLUMNS)


def with_noise(X, seed):
    """A smooth part of rank 2, and a random walk that no input explains."""
    walk = np.random.default_rng(seed).normal(0, 0.01, (len(X), len(T))).cumsum(axis=1)
    return two_shapes(X) + walk


def fitted(X, Y, surrogate="linear", **options):
    return Emulator(surrogate, curves={"load": COLUMNS}, **options).fit(X, Y)


@pytest.fixture(scope="module")
def noisy():
    return fitted(X := designs(70), with_noise(X, 1))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 9), st.integers(1, 9), st.integers(0, 99))
def test_the_basis_is_scikit_learns(rows, points, seed):
    Z = np.random.default_rng(seed).normal(size=(rows, points))
    basis = Basis.of(Z, 3)
    assert len(basis) == min(rows - 1, points, 3)
    assert np.allclose(abs(basis.scores(Z)), abs(PCA(len(basis)).fit_transform(Z)))


@pytest.mark.parametrize(
    ("columns", "points"),
    [
        (["co2_-1", "co2_0.5"], [-1, 0.5]),
        (["co2-1", "co2-2"], [1, 2]),
        (["co2[1]", "co2[2]"], [1, 2]),
        (["-3", "-2"], [-3, -2]),
        (["t=9", "t=10"], [9, 10]),
        (["co2_2025-01-31", "co2_2025-02-01"], list(pd.date_range("2025-01-31", periods=2))),
        (["co2_root", "co2_tip"], ["root", "tip"]),
    ],
)
def test_the_points_are_read_from_the_columns_names(columns, points):
    assert list(CurveModel("co2", columns, np.empty((0, 2))).index) == points


def test_it_gives_the_columns_that_a_model_a_column_would():
    X, new = designs(12), designs(3, 1)
    Y = two_shapes(X)
    Y.insert(5, "cost", 3 * X["a"])
    emulator = fitted(X, Y)
    said = emulator.predict(new)
    assert list(said) == [name + end for name in Y for end in ("", "_std")]
    assert np.allclose(said[COLUMNS], two_shapes(new), atol=0.01)
    assert np.allclose(said["cost"], 3 * new["a"], atol=0.01)
    assert list(emulator.validation.index) == ["cost", "load"] and emulator.score(X, Y) > 0.999
    assert emulator.validation.loc["load", "surrogate"] == "linear on 2 components"
    assert emulator.predict(new[:0]).shape == (0, 2 * Y.shape[1])
    arrays = clone(emulator).set_params(curves={"load": range(40)}).fit(X, Y[COLUMNS].to_numpy())
    assert np.allclose(arrays.predict(new), said[COLUMNS])


def test_what_the_basis_leaves_out_is_in_the_intervals(noisy):
    new = designs(400, 2)
    truth = with_noise(new, 3).to_numpy()
    for level in (0.5, 0.9):
        low, high = noisy.predict_interval(new, level).to_numpy().reshape(400, -1, 2).T
        assert ((truth >= low.T) & (truth <= high.T)).mean() == pytest.approx(level, abs=0.05)
    rmse = np.sqrt(np.mean((noisy.predict(new)[COLUMNS] - truth).to_numpy() ** 2))
    assert noisy.validation.loc["load", "rmse"] == pytest.approx(rmse, rel=0.15)


def test_a_basis_that_has_seen_a_run_does_not_judge_it():
    """Twenty runs of pure noise lie in a basis of their own exactly."""
    Y = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 40)), columns=COLUMNS)
    emulator = fitted(designs(20), Y)
    assert emulator.validation.loc["load", "rmse"] == pytest.approx(1, abs=0.1)
    assert emulator.predict(designs(5, 1)).iloc[:, 1::2].mean().mean() == pytest.approx(1, abs=0.15)
    with pytest.warns(EmulatorWarning, match="little better than its mean"):
        assert emulator.sensitivity(along="load")["total"].isna().all()


def test_draws_and_covariance_know_the_correlation_along_the_curve(noisy):
    posterior = noisy.learnt_.curves["load"].posterior
    X = noisy.learnt_.inputs.features(np.array([[0.5, 0.5]]))
    (covariance,), truth = posterior.low_rank(X).dense(), np.minimum.outer(T, T) * 39 + 1
    assert covariance.sum() == pytest.approx(1e-4 * truth.sum(), rel=0.35)
    assert np.allclose(covariance.diagonal() ** 0.5, noisy.predict([[0.5, 0.5]]).iloc[0, 1::2])
    (draws,) = posterior.sample(X, 4000, np.random.default_rng(0))
    assert abs(np.cov(draws) - covariance).max() < 0.1 * covariance.max()
    assert np.allclose(np.quantile(draws, 0.8, axis=1), posterior.quantile(X, 0.8)[0], atol=0.005)
    assert np.allclose(posterior.at([3, 9]).low_rank(X).dense(), covariance[np.ix_([3, 9], [3, 9])])
    line = noisy.slices({"b": 0.5}).query("variable == 'a'").iloc[20]
    assert line["output"] == "mean(load)"
    assert line["high"] - line["low"] == pytest.approx(3.29 * covariance.mean() ** 0.5, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "bend"), [("log", lambda z: np.exp(4 * z)), ("sqrt", lambda z: (T * (z + 0.6)) ** 2)]
)
def test_a_curve_is_modelled_on_the_scale_on_which_it_is_linear(kind, bend):
    X, new = designs(14), designs(5, 1)
    emulator = fitted(X, bend(two_shapes(X) + np.random.default_rng(0).normal(0, 3e-4, (14, 40))))
    assert set(emulator.ranking["transform"]) == {kind}
    said = emulator.predict(new)
    assert np.allclose(said[COLUMNS], bend(two_shapes(new)), rtol=0.03)
    features = emulator.learnt_.inputs.features(new.to_numpy())
    covariances = emulator.learnt_.curves["load"].posterior.low_rank(features).dense()
    assert np.allclose(np.einsum("ijj->ij", covariances) ** 0.5, said.iloc[:, 1::2], 0.01, 0)


def test_the_default_average_is_saved():
    emulator = fitted(X := designs(10), two_shapes(X.assign(a=np.sin(3 * X["a"]), b=0)), None)
    assert "GaussianProcessRegressor" in set(emulator.ranking["surrogate"])
    emulator.save("e.json")
    # scikit-learn's process is tuned again on loading, which magnifies the scores' rounding.
    assert np.allclose(Emulator.load("e.json").predict(X / 2), emulator.predict(X / 2), atol=2e-5)


def test_valid_holds_and_a_constant_point_is_exact():
    X, new = designs(25), designs(50, 1)
    emulator = fitted(X, two_shapes(X).clip(0).assign(load_0=7.1), valid={"load": (0, None)})
    said = emulator.predict(new).join(emulator.predict_interval(new, 0.99))
    assert said.min().min() == 0 and emulator.held_out["low"].min() == 0
    assert (said[["load_0", "load_0_low", "load_0_high"]] == 7.1).all().all()


def test_sobol_indices_along_the_curve_and_of_the_whole():
    X = pd.DataFrame([(a, b) for a in range(5) for b in range(5)], columns=["a", "b"])
    emulator, of_a, of_b = fitted(X, two_shapes(X)), (2 * T) ** 2, (1 - T) ** 2
    along = emulator.sensitivity(along="load").query("variable == 'a'")
    assert list(along["output"]) == COLUMNS
    assert np.allclose(along[["first", "total"]].T, of_a / (of_a + of_b), atol=0.02)
    share = of_a.sum() / (of_a + of_b).sum()
    assert np.allclose(emulator.sensitivity()["total"], [share, 1 - share], atol=0.01)


def test_an_unknown_option_widens_the_band():
    X = designs(16).assign(kind=["x", "y"] * 8)
    emulator = fitted(X, two_shapes(X).add(X["kind"] == "y", axis=0))
    with pytest.warns(EmulatorWarning, match="'z'"):
        said = emulator.predict(X[:2].assign(kind=["x", "z"]))
    assert said["load_3_std"][0] < 0.1 and said["load_3_std"][1] > 0.9


def test_gaps_and_constant_curves_are_named():
    X = designs(12)
    Y = two_shapes(X)
    Y.iloc[4, 7], Y.iloc[5] = np.nan, np.nan
    with pytest.warns(EmulatorWarning, match="lacks points in row 4, most often 'load_7'"):
        assert fitted(X, Y).validation.loc["load", "rows"] == 10
    with pytest.warns(EmulatorWarning, match="the same in every run"):
        flat = fitted(X, pd.DataFrame(np.tile(T, (12, 1)), columns=COLUMNS))
    assert (flat.predict(X)[COLUMNS] == T).all().all() and not flat.sensitivity()["total"].any()
    flat.save("flat.json")
    assert Emulator.load("flat.json").predict(X).equals(flat.predict(X))


@pytest.mark.parametrize(("rows", "size"), [(2, 1.0), (3, 1e-200), (6, 1e200)])
def test_few_runs_of_any_size_give_finite_bands(rows, size):
    with pytest.warns(EmulatorWarning, match="errors are rough"):
        emulator = fitted(X := designs(rows), size * two_shapes(X), "rbf")
    bounds = emulator.predict_interval(designs(2, 1)).to_numpy() / size
    assert (np.diff(bounds)[:, ::2] > 0).all() and abs(bounds).max() < 1e3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"curves": COLUMNS}, "takes a dict"),
        ({"curves": {"load": "load_1"}}, "needs a list"),
        ({"curves": {"load": ["load_1", "lod_2"]}}, "names 'lod_2', but y has"),
        ({"curves": {"x": COLUMNS, "y": COLUMNS[:1]}}, "'load_0' twice"),
        ({"curves": {"load_0": COLUMNS[1:]}}, "both a curve and a column"),
        ({"curves": {"a": COLUMNS}}, "both an input and an output"),
        ({"curves": {"load": COLUMNS}, "valid": {"load_1": (0, 1)}}, "outputs are 'load'"),
        ({"curves": {"load": COLUMNS}, "valid": {"load": (1, 0)}}, r"must be \(low, high\)"),
    ],
)
def test_bad_declarations_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        Emulator(**options).fit(X := designs(12), two_shapes(X))


def test_it_is_saved_and_damage_is_found(noisy):
    noisy.save("e.json")
    loaded, new = Emulator.load("e.json"), designs(3, 1)
    assert np.allclose(loaded.predict_interval(new), noisy.predict_interval(new), atol=1e-12)
    pd.testing.assert_frame_equal(loaded.validation, noisy.validation)
    assert loaded.get_params()["curves"] == {"load": COLUMNS}
    content = json.loads(Path("e.json").read_text())
    content["components"]["load"]["blends"].pop()
    Path("e.json").write_text(json.dumps(content))
    with pytest.warns(EmulatorWarning, match="fitted anew"):
        assert np.allclose(Emulator.load("e.json").predict(new), noisy.predict(new))
    content["curves"]["load"]["columns"].reverse()
    Path("e.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="checksum of its data"):
        Emulator.load("e.json")
