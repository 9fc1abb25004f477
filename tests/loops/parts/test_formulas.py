"""The parts' numbers against BoTorch, moocore and Monte Carlo."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loops import parts
from loops.parts.acquisition.geometry import nondominated_boxes
from loops.parts.acquisition.thompson import random_field
from loops.parts.scalarization import simplex_lattice
from loops.study.running.engine import Engine
from problems import Problem, Real
from problems.definition.pareto import non_dominated


def models_of(values):
    """Models whose front is that of these values, with predictions left to the test."""
    names = [f"f{i}" for i in range(values.shape[1])]
    engine = Engine(Problem([Real("x", 0, 1)], names), surrogate="linear", seed=0)
    for x, row in zip(np.linspace(0, 1, len(values)), values, strict=True):
        engine.tell({"x": x}, engine.job.read(dict(zip(names, row, strict=True))))
    engine.state.rng = np.random.default_rng(0)
    return parts.ObjectiveModels(engine.state), engine.state


def said(mean, std):
    return parts.Prediction(mean, mean, std, np.zeros(len(mean)), np.zeros(len(mean)))


def botorch_model(mean, std):
    """A model that maximises, with these normal predictions for the rows 0, 1, ..."""
    pytest.importorskip("botorch")
    import torch
    from botorch.utils.testing import MockModel, MockPosterior

    posterior = MockPosterior(torch.tensor(-mean[:, None]), torch.tensor(std[:, None] ** 2))
    return MockModel(posterior), torch.zeros(len(mean), 1, 1, dtype=torch.float64)


def test_log_expected_improvement_is_botorchs():
    mean, std = np.array([[-3, 0, 1, 5, 40, 3000, 1e5]]).T, np.array([[1, 2, 0.1, 1, 1, 1, 1]]).T
    model, X = botorch_model(mean, std)
    from botorch.acquisition.analytic import LogExpectedImprovement

    score = parts.ExpectedImprovement().prepare(*models_of(np.array([[0.5], [2], [3], [4]])))
    assert score(said(mean, std)) == pytest.approx(LogExpectedImprovement(model, -0.5)(X).numpy())


@pytest.mark.filterwarnings("ignore:.*numerical issues")
@pytest.mark.parametrize("count", [2, 3, 4])
def test_expected_hypervolume_improvement_is_botorchs(count):
    rng = np.random.default_rng(count)
    values, mean, std = rng.random((9, count)), *rng.uniform(0.1, 0.9, (2, 6, count))
    model, X = botorch_model(mean, std)
    import torch
    from botorch.acquisition.multi_objective import ExpectedHypervolumeImprovement
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    reference = torch.full((count,), -1.25, dtype=torch.float64)
    boxes = FastNondominatedPartitioning(reference, torch.tensor(-values))
    theirs = ExpectedHypervolumeImprovement(model, reference.tolist(), boxes)(X).numpy()
    ours = parts.ExpectedHypervolumeImprovement(reference=(1.25,) * count)
    assert np.exp(ours.prepare(*models_of(values))(said(mean, std))) == pytest.approx(theirs)


@given(st.integers(1, 4), st.integers(1, 12), st.integers(0, 99))
def test_the_boxes_and_the_hypervolume_fill_the_cube(count, size, seed):
    points = np.random.default_rng(seed).integers(0, 6, (size, count)) / 4  # ties, and some beyond
    front = points[non_dominated(points, distinct=True)]
    lower, upper = nondominated_boxes(front, np.ones(count), 10**6)
    dominated = moocore.hypervolume(np.pad(front, ((0, 0), (0, 1))), ref=np.ones(count + 1))
    assert (upper - np.maximum(lower, 0)).prod(axis=1).sum() == pytest.approx(1 - dominated)


def test_an_exact_objective_has_the_plain_hypervolume_improvement():
    front = np.array([[0.0, 1], [0.5, 0.5], [1, 0], [1, 1]])
    score = parts.ExpectedHypervolumeImprovement(reference=(2, 2)).prepare(*models_of(front))
    points = np.array([[0.25, 0.25], [0.75, 0.75]])
    assert np.exp(score(said(points, 0 * points))) == pytest.approx([0.3125, 0])


@pytest.mark.parametrize("surrogate", ["mixed_gp", "rbf"])
def test_thompsons_draws_have_the_posteriors_variance_and_correlation(surrogate):
    engine = Engine(Problem([Real("x", 0, 1)], ["f"]), surrogate=surrogate, seed=0)
    for x in (0.0, 0.1, 0.2, 0.3, 0.4, 0.5):
        engine.tell({"x": x}, engine.job.read({"f": np.sin(6 * x)}))
    posterior, rng = engine.state.models()["f"], np.random.default_rng(0)
    X, landmarks = np.array([[0.7], [0.75], [1.0]]), rng.random((16, 1))
    std = posterior.predict(X)[1]
    draws = std * [random_field(posterior, landmarks, rng)(X, std) for _ in range(600)]
    assert draws.std(axis=0) == pytest.approx(posterior.without_noise(std), rel=0.1)
    if surrogate == "mixed_gp":
        assert np.cov(draws.T) == pytest.approx(posterior.covariance(X, X, rng), rel=0.25)


def test_greedy_hypervolume_picks_as_moocore_would():
    rng = np.random.default_rng(0)
    front, points = rng.random((6, 2)) + 0.2, rng.random((30, 2))
    _, state = models_of(front)
    candidates = parts.Candidates(said(points, 0 * points), -points, np.zeros(30))
    together = np.vstack([front[non_dominated(front)], points[non_dominated(points)]])
    reference, chosen = together.max(axis=0) + 0.1 * np.ptp(together, axis=0), []
    for _ in range(2):
        volumes = [moocore.hypervolume([*front, *chosen, p], ref=reference) for p in points]
        chosen.append(points[np.argmax(volumes)])
    assert parts.GreedyHypervolume()(candidates, state, 2) == pytest.approx(np.array(chosen))


def test_lattice_weights():
    assert len(simplex_lattice(3, 595)) == 595 and simplex_lattice(1, 5).tolist() == [[1]]
    _, state = models_of(np.eye(4)[:, :3])
    drawn = {tuple(parts.RandomWeights(divisions=4)(state)) for _ in range(300)}
    assert drawn == set(map(tuple, simplex_lattice(3, 15)))


def test_a_known_design_keeps_a_limit_or_breaks_it_for_certain():
    from loops.parts.models.feasibility import log_between

    plain = SimpleNamespace(transform=SimpleNamespace(forward=lambda y: y))
    found = log_between(plain, np.array([0.0, 5.0]), np.zeros(2), np.array([3, np.inf]))
    assert np.exp(found).tolist() == [0, 1]
