"""The slope between two levels, and the posterior on top of an uncertain one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogates.encoding import Encoding, Input
from surrogates.layer.cokriging.slope import learn_slopes
from surrogates.layer.cokriging.trend import Relative
from surrogates.layer.cokriging.trust import CoKriging, Trust
from surrogates.layer.data import Data
from surrogates.layer.fitting import ModelLayer, Tuning
from surrogates.layer.settings import Modelling


def forrester(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def test_a_smooth_discrepancy_is_not_credited_to_the_slope():
    """Forrester's pair has the slope 2, which least squares misses."""
    x = np.array([[0], [0.2], [0.4], [0.6], [1]])
    cheap = forrester(x) / 2 + 10 * x - 10
    found = learn_slopes(x, cheap, forrester(x), np.ptp(cheap, axis=0))
    assert found.value[0] == pytest.approx(2, abs=0.05)
    assert np.polyfit(cheap[:, 0], forrester(x[:, 0]), 1)[0] < 1.5
    assert found.p_unrelated[0] < 0.05


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from([-3, 0, 0.5, 1, 1000]), st.floats(-1e3, 1e3), st.integers(0, 99))
def test_any_slope_and_offset_are_found(slope, offset, seed):
    X = np.random.default_rng(seed).random((12, 2))
    cheap = np.sin(9 * X[:, :1]) * np.cos(7 * X[:, 1:])
    found = learn_slopes(X, cheap, slope * cheap + X[:, :1] + offset, np.array([2.0]))
    assert found.value[0] == pytest.approx(slope, abs=0.05)
    assert (found.p_unrelated[0] > 0.5) == (slope == 0)


def test_the_deviation_is_the_cheap_models_times_the_slope_where_the_rest_is_known():
    def fit(key, X, y, encoding, settings):
        return ModelLayer(None, settings).fit(Data(X, y, encoding), tuning := Tuning()), tuning

    x, new = np.linspace(0, 0.6, 9)[:, None], np.array([[0.8], [1.0]])
    encoding, plain, y = Encoding([Input()]), Modelling.plain(), np.sin(9 * x[:, 0])
    cheap = fit("", x, y, encoding, plain)[0]
    cokriging = CoKriging(Relative.of_level(y), "y", encoding, plain, fit)
    model, rng = cokriging.on_level(cheap, x, 3 * y + 1, Trust())[0], np.random.default_rng(0)
    assert model.bands(new)[1] == pytest.approx(3 * cheap.conditioned(x).bands(new)[1], rel=0.02)
    deviation = model.predict(new)[1]
    assert np.sqrt(model.covariance(new, new, rng).diagonal()) == pytest.approx(deviation, rel=0.02)
    assert model.sample(new, 4000, rng).std(axis=1) == pytest.approx(deviation, rel=0.05)
    assert (model.conditioned(new).predict(new)[1] < 0.1 * deviation).all()
