"""The likelihood, the sampler, the priors and the indices, each against an independent answer."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, signal, stats

import problems
from loops.calibration import doubts
from loops.calibration.emulation import MeasurementModel
from loops.calibration.goodness import goodness
from loops.calibration.likelihood import Likelihood, Prediction
from loops.calibration.parameters import Parameters
from loops.calibration.priors import SpacePrior
from loops.calibration.sampling import Chains, diagnose, temper
from loops.calibration.scales import scale_of
from loops.core.task import Task
from problems import Choice, Constraint, Curve, Output, Problem, Real
from problems.observations import read_observations


def observations(values, error):
    curves = {"y": Curve("y", index=range(1, len(values) + 1))}
    outputs = SimpleNamespace(curves=curves, output_names=[], units={})
    return read_observations(outputs, {"y": values}, error)["y"]


def likelihood_of(y, vectors, factors, diagonal=0.0, discrepancy=False):
    model = MeasurementModel(0 * y, vectors, factors, diagonal, None, np.zeros(len(factors)))
    observed = observations(y, 1.0)
    return Likelihood(observed, scale_of(observed, y[None]), model, discrepancy)


def prior_of(variables, constraints=()):
    return SpacePrior(Task(Problem(variables, [], constraints, outputs=[Output("y")])))


@given(st.integers(2, 30), st.integers(1, 6), st.integers(0, 99))
def test_the_likelihood_and_the_share_are_those_of_the_dense_covariance(n, rank, seed):
    rng = np.random.default_rng(seed)
    y, factors, variances = rng.normal(size=n), rng.normal(size=(rank, n)), rng.random((3, rank))
    vectors, scores = linalg.orth(rng.normal(size=(n, 2))).T, rng.normal(size=(3, 2))
    prediction = Prediction(scores, variances, 0.5 + rng.random(3), np.zeros(3))
    emulator = [factors.T * own @ factors for own in variances]
    dense = [
        stats.multivariate_normal(mean, own + (error**2 + 0.1) * np.eye(n)).logpdf(y)
        for mean, own, error in zip(scores @ vectors, emulator, prediction.error, strict=True)
    ]
    found = likelihood_of(y, vectors, factors, 0.1).log_density(prediction)
    assert np.diff(found) == pytest.approx(np.diff(dense), abs=1e-6)
    largest = np.linalg.eigvalsh(emulator)[:, -1]
    share = likelihood_of(y, vectors, factors).emulator_share(prediction)
    assert share == pytest.approx(largest / (largest + prediction.error**2))


def test_a_discrepancy_is_seldom_found_in_noise_and_mostly_in_a_bump():
    rng, level = np.random.default_rng(0), np.full((1, 12), 12**-0.5)

    def is_found(y):
        scores = level @ y + rng.normal(size=(32, 1))  # the posterior of a level
        prediction = Prediction(scores, np.zeros((32, 1)), np.ones(32), np.zeros(32))
        return likelihood_of(y, level, level).log_odds_of_discrepancy(prediction) > np.log(30)

    assert sum(map(is_found, rng.normal(size=(60, 12)))) <= 1
    assert sum(map(is_found, rng.normal(size=(20, 12)) + 5 * (np.arange(12) // 3 == 2))) >= 18


def test_errors_on_their_scale_are_standard_and_an_unstated_kind_is_recognised():
    y, noise = np.geomspace(1, 100, 40), np.random.default_rng(0).normal(size=40)
    scale = scale_of(observations(np.append(y, 0), "3%"), np.ones((1, 41)))
    shifts = scale.forward(np.append(1.03 * y, 1e-4)) - scale.forward(np.append(y, 0))
    assert shifts[[5, -2, -1]] == pytest.approx([1, 1, 0], abs=0.05)
    assert scale.inverse(scale.forward(np.append(y, -2))) == pytest.approx(np.append(y, -2))
    for kind, measured in {"absolute": y + 0.2 * noise, "relative": y * (1 + 0.05 * noise)}.items():
        assert scale_of(observations(measured, None), y[None]).kind == kind


def test_tempering_finds_narrow_modes_with_their_weights():
    def modes(points):
        squares = ((points[:, None] - [[-2, -2], [2, 1]]) ** 2).sum(axis=2) / 0.02**2
        return np.logaddexp.reduce(np.log([0.25, 0.75]) - squares / 2, axis=1)

    rng = np.random.default_rng(0)
    starts = rng.normal(0, 3, (2000, 2))
    points = temper(modes, lambda x: -(x**2).sum(axis=1) / 18, starts, 600, rng)
    assert (points[:, 0] > 0).mean() == pytest.approx(0.75, abs=0.06)
    assert points[points[:, 0] > 0].std(axis=0) == pytest.approx([0.02, 0.02], rel=0.15)


def test_chains_are_diagnosed_by_their_autocorrelation_and_their_disagreement():
    noise = np.random.default_rng(0).normal(size=(1100, 16, 2))
    chain = signal.lfilter([1], [1, -0.6], noise, axis=0)[100:]
    chain[:, :4, 1] += 3
    r_hat, ess = diagnose(chain)
    assert ess[0] == pytest.approx(16_000 * 0.4 / 1.6, rel=0.15) and ess[1] < 100
    assert r_hat[0] < 1.01 and r_hat[1] > 1.2
    assert "not converged" in next(doubts.of_chains(Chains(chain[0], r_hat, ess)))


def test_shares_of_a_whole_have_a_flat_dirichlet_prior():
    whole = Constraint("whole", equals=1, formula="a + b + c")
    prior = prior_of([Real(name, 0, 1) for name in "abc"], [whole])
    shares = prior.designs(prior.draws)[0]
    assert shares.sum(axis=1) == pytest.approx(1)
    assert all(stats.kstest(column, stats.beta(1, 2).cdf).statistic < 0.03 for column in shares.T)


def test_a_sum_of_three_and_two_solutions_are_put_into_words():
    rng, prior = np.random.default_rng(0), prior_of([Real(name, 0, 1) for name in "abcde"])
    draws = rng.normal(0, 0.05, (4000, 5))
    draws[:, :3] += 0.5 - draws[:, :3].mean(axis=1, keepdims=True)
    draws[:, 3] = rng.choice([0.2, 0.8], 4000) + draws[:, 3] / 10
    draws[:, 4] = rng.random(4000)
    found = Parameters(prior, Chains(draws, np.ones(5), np.ones(5)))
    together, apart = found.tradeoffs
    assert together.startswith("a, ") and "lower b" in together and "lower c" in together
    assert "Two separate values of d fit" in apart
    assert found.summary["narrowed"].iloc[3:].tolist() == pytest.approx([0.96, 0], abs=0.04)
    assert not found.summary["at_bound"].any()


def test_a_ring_and_three_solutions_are_put_into_words_and_a_long_tail_is_not():
    rng, prior = np.random.default_rng(0), prior_of([Real(name, 0, 1) for name in "abcd"])
    angle, tail = rng.uniform(0, 2 * np.pi, 4000), rng.lognormal(0, 2, 4000)
    three = rng.choice([0.1, 0.5, 0.8], 4000, p=[0.1, 0.6, 0.3])
    draws = np.column_stack([0.5 + np.cos(angle) / 3, 0.5 + np.sin(angle) / 3, three, tail])
    draws[:, :3] += rng.normal(0, 0.002, (4000, 3))
    draws[:, 3] /= tail.max()
    ring, apart = Parameters(prior, Chains(draws, np.ones(4), np.ones(4))).tradeoffs
    assert ring.startswith("a and b can stand in for each other along a curve")
    assert apart.startswith("3 separate values of c fit") and "and 0.8 (30%)" in apart


def test_a_conditional_variable_does_not_stand_in_for_its_parent():
    prior = prior_of([Choice("kind", [*"abc"]), Real("extra", 0, 1, when={"kind": ["b"]})])
    assert not Parameters(prior, Chains(prior.draws, np.ones(2), np.ones(2))).tradeoffs


def test_guideline_14_by_hand():
    runs = 100 + np.array([[-4.0] * 12, [-5.0] * 12, [14, -14] * 6, [15, -15] * 6])
    fit, passes, count = goodness({"y": observations(np.full(12, 100), 1)}, {"y": runs}, 0)
    assert fit.loc["y", "nmbe"] == pytest.approx(48 / 11)
    assert fit.loc["y", "cv_rmse"] == pytest.approx((12 * 16 / 11) ** 0.5)
    assert (passes, count) == (True, 2)
    temperatures = replace(observations(np.full(12, 100), 1), unit="°C")
    assert goodness({"y": temperatures}, {"y": runs}, 0).passes is None
    swinging = goodness({"y": observations(np.array([9.0, -8] * 6), 1)}, {"y": runs}, 0)
    assert swinging.passes is None and swinging.fit["cv_rmse"].isna().all()


def test_the_built_in_populations_solve_their_equations():
    design = {"alpha": 0.55, "beta": 0.028, "gamma": 0.8, "delta": 0.024, "hare_0": 34, "lynx_0": 6}

    def rates(y, _):
        return (0.55 - 0.028 * y[1]) * y[0], (0.024 * y[0] - 0.8) * y[1]

    found = pd.DataFrame(problems.get("lotka_volterra").evaluate(design))[["hare", "lynx"]]
    assert found.to_numpy() == pytest.approx(integrate.odeint(rates, [34, 6], range(21)), rel=1e-3)
