"""Coarse and fine runs in one table."""

import json

import numpy as np
import pandas as pd
import pytest

from surrogates import Emulator, EmulatorWarning

pytestmark = pytest.mark.filterwarnings("ignore::surrogates.EmulatorWarning")


def coarse(X):
    return np.sin(5 * X["a"]) + 3 * (X["b"] - 0.4) ** 2


def fine(X):
    return 1.5 * coarse(X) + 0.8 * X["a"] * X["b"] + 2


def designs(n, seed):
    return pd.DataFrame(np.random.default_rng(seed).random((n, 2)), columns=["a", "b"])


def table(cheap=coarse, true=fine, n=(40, 8), seed=0):
    """The fine runs repeat designs of the coarse ones."""
    X = designs(n[0], seed)
    parts = [X.assign(mesh="coarse", y=cheap(X)), X.assign(mesh="fine", y=true(X))[: n[1]]]
    runs = pd.concat(parts, ignore_index=True)
    return runs[["a", "b", "mesh"]], runs[["y"]]


def rmse(emulator, truth=fine, **level):
    new = designs(300, 99)
    return np.sqrt(((emulator.predict(new.assign(**level))["y"] - truth(new)) ** 2).mean())


@pytest.fixture(scope="module")
def both():
    return Emulator("mixed_gp", fidelity="mesh").fit(*table())


def test_coarse_runs_improve_the_fine_model_whose_errors_are_reported(both):
    X, y = table()
    assert rmse(both) < 0.3 * rmse(Emulator("mixed_gp").fit(X[-8:][["a", "b"]], y[-8:]))
    assert both.held_out.index.tolist() == list(range(40, 48))
    assert 0.3 < both.validation.loc["y", "rmse"] / rmse(both) < 4
    new = designs(300, 99)
    assert fine(new).between(*both.predict_interval(new).T.to_numpy()).mean() > 0.8
    assert both.input_names_ == ["a", "b"]


def test_a_design_is_predicted_at_the_level_that_it_names(both):
    assert rmse(both, coarse, mesh="coarse") < 0.05
    assert rmse(both, mesh="fine") == rmse(both)
    with pytest.raises(ValueError, match=r"'mesh' is 'Fine' in .* 'coarse', 'fine'"):
        rmse(both, mesh="Fine")


def test_the_analyses_are_of_the_true_level(both):
    many = designs(100_000, 1)
    assert both.propagate(samples=1024).loc["y", "mean"] == pytest.approx(
        fine(many).mean(), abs=0.15
    )
    assert both.sensitivity(samples=256)["total"].argmax() == 0


def test_the_cheap_models_own_error_counts():
    """The levels are equal where both were run, so only the coarse model's error is left."""

    def wavy(X):
        return np.sin(9 * X["a"]) * np.cos(7 * X["b"])

    emulator = Emulator("trees", fidelity="mesh").fit(*table(wavy, wavy, (30, 10)))
    assert emulator.validation.loc["y", "rmse"] > 0.5 * rmse(emulator, wavy)
    new = designs(300, 99)
    assert wavy(new).between(*emulator.predict_interval(new).T.to_numpy()).mean() > 0.75


def test_a_useless_level_does_little_harm():
    X, y = table(lambda X: np.cos(11 * X["b"]), lambda X: X["a"] ** 2, (20, 10))
    emulator = Emulator("mixed_gp", fidelity="mesh").fit(X, y)
    assert rmse(emulator, lambda X: X["a"] ** 2) < 0.03


def test_it_saves_and_loads_with_three_levels_and_a_curve(tmp_path):
    X = designs(60, 2).assign(grid=[10] * 36 + [20] * 16 + [40] * 8)
    Y = pd.DataFrame({f"p{k}": np.exp(X["a"] * k) + X["b"] * X["grid"] / 20 for k in range(3)})
    Y["y"] = np.exp(3 * X["a"]) * X["grid"]
    with pytest.warns(EmulatorWarning, match="taken to be 40"):
        emulator = Emulator("rbf", curves={"p": ["p0", "p1", "p2"]}, fidelity="grid").fit(X, Y)
    emulator.save(path := tmp_path / "e.json")
    with np.testing.assert_no_warnings():
        loaded = Emulator.load(path)
    assert loaded.fidelity == {"grid": [10, 20, 40]}
    pd.testing.assert_frame_equal(loaded.predict(X), emulator.predict(X))
    pd.testing.assert_frame_equal(loaded.validation, emulator.validation)
    assert emulator.predict(X[:20].assign(grid=40))["y"].to_numpy() == pytest.approx(
        4 * Y["y"][:20], rel=0.05
    )
    content = json.loads(path.read_text())
    content["cheap_runs"][0]["outputs"]["y"][0] += 1
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="damaged"):
        Emulator.load(path)


def test_an_undeclared_column_is_recognised_or_pointed_out():
    X, y = table()
    with pytest.warns(EmulatorWarning, match="'mesh' is taken for a fidelity"):
        assert Emulator("linear").fit(X, y).validation.loc["y", "rows"] == 8
    assert Emulator("linear", fidelity=False).fit(X, y).validation.loc["y", "rows"] == 48
    with pytest.warns(EmulatorWarning, match="may be a fidelity.*--fidelity mesh=64,512"):
        Emulator("linear").fit(X.assign(mesh=[64] * 40 + [512] * 8), y)
    assert "mesh" in Emulator("linear").fit(*table(n=(20, 20))).input_names_


@pytest.mark.parametrize(
    ("fidelity", "message"),
    [
        ("grid", "no column 'grid'"),
        ("a", "1 to 10 different levels"),
        (["coarse", "fine"], "takes the name of a column"),
        ({"mesh": ["coarse", "exact"]}, "is 'fine' in 8 rows"),
        ({"mesh": ["coarse", "fine", "exact"]}, "at least 2 runs at the true level"),
    ],
)
def test_a_wrong_fidelity_is_refused(fidelity, message):
    with pytest.raises(ValueError, match=message):
        Emulator(fidelity=fidelity).fit(*table())


def test_three_fine_spectra_correct_fifty_coarse_ones(shared_data):
    runs = pd.read_csv(shared_data / "public" / "spectrum.csv")
    train, test = (runs[runs["split"] == split] for split in ("train", "test"))
    inputs, points = [*runs.columns[:5], "fidelity"], list(runs.columns[5:54])
    emulator = Emulator("rbf", curves={"power": points}, fidelity="fidelity")
    errors = emulator.fit(train[inputs], train[points]).predict(test[inputs])[points] - test[points]
    assert np.sqrt((errors**2).mean(axis=None)) < 0.0094
