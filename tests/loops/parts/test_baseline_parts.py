"""The baselines' parts against Monte Carlo, moocore, closed forms and cases worked by hand."""

from types import SimpleNamespace

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loops import ModelBased, State, optimize, parts
from loops.core.history import History
from loops.core.task import Task
from loops.parts.acquisition.s_metric import s_metric
from loops.parts.acquisition.tchebycheff import TchebycheffSubproblems, moments_of_maximum
from loops.parts.directed import DirectedCandidates
from loops.parts.directions import reference_vectors, spread_weights
from loops.parts.search.rvea import angle_penalized_distances
from problems import InputError, Objective, Problem, Real
from tests.helpers import plain_front


def prediction_of(mean, std=0.0, codes=None):
    mean, zeros = np.array(mean, dtype=float), np.zeros(len(mean))
    codes = np.linspace(0.1, 0.9, len(mean))[:, None] if codes is None else codes
    return parts.Prediction(codes, mean, std + 0 * mean, zeros, zeros)


def state_with(results):
    task = Task(Problem([Real("x", 0, 1)], ["f", "g"]))
    history = History(task)
    rows = history.append(np.linspace(0, 1, len(results))[:, None])
    for row, (f, g) in zip(rows, results, strict=True):
        history.finish(row, {"f": f, "g": g})
    return State(task, history, np.random.default_rng(0))


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 4))
def test_the_moments_of_a_maximum_match_monte_carlo(seed, count):
    rng = np.random.default_rng(seed)
    mean, std = rng.normal(size=count), rng.uniform(0.5, 1, count)
    draws = rng.normal(mean, std, (40_000, count)).max(axis=1)
    slack = 0.02 if count <= 2 else 0.06  # beyond two it is an approximation
    assert moments_of_maximum(mean, std) == pytest.approx((draws.mean(), draws.std()), abs=slack)


def test_the_moments_of_a_maximum_survive_exact_values_and_large_means():
    assert moments_of_maximum(np.array([2.0, 5.0]), np.zeros(2)) == pytest.approx((5, 0))
    # Of two equal normals the maximum's variance is 1 - 1 / pi times theirs.
    std = moments_of_maximum(np.full(2, 1e6), np.full(2, 1e-4))[1]
    assert std == pytest.approx(1e-4 * (1 - 1 / np.pi) ** 0.5)


def test_the_expected_tchebycheff_improvement_matches_monte_carlo():
    weights, span = np.array([[1, 0], [0.7, 0.3], [0.5, 0.5], [0.2, 0.8]]), np.array([1, 100])
    front, ideal = np.array([[1.4, 90], [1.6, 60], [2, 45]]), np.array([1, 10])
    mean, std = np.array([1.5, 55]), np.array([0.2, 15])

    def tchebycheff(points):
        return ((points - ideal)[:, None] / span * weights).max(axis=2)

    draws = np.random.default_rng(0).normal(mean, std, (100_000, 2))
    expected = np.maximum(tchebycheff(front).min(axis=0) - tchebycheff(draws), 0).mean(axis=0)
    score, one = TchebycheffSubproblems(weights, front, ideal, span), prediction_of([mean], std)
    assert np.exp(score.on(one, np.arange(4)[None])[0]) == pytest.approx(expected, rel=0.1)
    assert np.exp(score(one)[0]) == pytest.approx(expected.max(), rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_s_metric_is_the_gain_in_hypervolume(count):
    rng = np.random.default_rng(count)
    front, points = 0.3 + rng.random((12, count)), rng.random((40, count))
    front = front[plain_front(front)]
    reference = front.max(axis=0) + 1

    def volume(some):
        return reference[0] - some.min() if count == 1 else moocore.hypervolume(some, ref=reference)

    gains = np.array([volume(np.vstack([front, point])) - volume(front) for point in points])
    scores = s_metric(front, np.zeros(count), rng)(points)
    assert np.maximum(scores, 0) == pytest.approx(gains, abs=1e-9)
    assert (scores > 0).any() and (scores[gains < 1e-12] < 0).all()


def test_the_s_metric_penalises_what_is_dominated_within_epsilon():
    value = s_metric(np.array([[0.0, 1], [1, 0]]), np.full(2, 0.1), np.random.default_rng(0))
    points = np.array([[0.95, 0.5], [2, 1.5], [0.85, 0.5]])
    by_both = (3 * 1.5 - 1) + (2 * 2.5 - 1)
    assert value(points) == pytest.approx([-0.5, -by_both, 0.15 * 0.5])


def test_the_s_metric_takes_the_papers_bound_and_epsilon():
    state, front = state_with([(0, 1), (1, 0)]), np.array([[0.0, 1], [1, 0]])
    models = SimpleNamespace(front=front, outline=front, seen=front)
    score = parts.SMetric(planned=26).prepare(models, state)  # epsilon = 1 / (2 + 0.75 * 24)
    assert np.sign(score(prediction_of([[0.949, 0.5], [0.951, 0.5]]))).tolist() == [1, -1]
    assert score(prediction_of([[0.5, 0.5]], 1.0)) == pytest.approx((0.5 + 0.3757) ** 2, rel=1e-3)


def test_the_numbers_of_vectors_are_the_papers():
    counts = [len(reference_vectors(objectives)) for objectives in (3, 4, 6, 8, 10)]
    assert counts == [105, 120, 132, 156, 275]
    assert (len(spread_weights(2, 300)), len(spread_weights(3, 595))) == (300, 595)
    assert spread_weights(8, 156).sum(axis=1) == pytest.approx(1)


def test_the_angle_penalized_distance_by_hand():
    points = np.array([[3**0.5, 1], [0, 3]])  # 30 degrees from its vector, and on it
    nearest, distances = angle_penalized_distances(points, np.eye(2), 0.25)
    assert nearest.tolist() == [0, 1]
    assert distances == pytest.approx([(1 + 2 * 0.25 * 30 / 90) * 2, 3])


@pytest.mark.parametrize(
    "search", [parts.MOEADSearch(generations=40), parts.RVEASearch(generations=40)]
)
def test_a_search_finds_a_known_front_whatever_the_units(search):
    """Both objectives are formulas, so the search is judged without a model's error."""
    far = "(1 + (y - 0.4) ** 2 + (z - 0.7) ** 2)"
    objectives = [Objective("f", formula=f"x * {far}")]
    objectives += [Objective("g", formula=f"1e6 * (1 - x ** 2) * {far}")]
    problem = Problem([Real(name, 0, 1) for name in "xyz"], objectives, simulate=lambda d: {})
    found = []

    def keep(candidates, state, n):
        found.append(candidates.codes)
        return candidates.codes[:1]

    loop = ModelBased(initial_size=8, acquisition="mean", search=search, selection=keep)
    optimize(problem, loop=loop, budget=9, seed=0)
    x, y, z = found[0].T
    assert np.median(np.hypot(y - 0.4, z - 0.7)) < 0.05  # at random it is 0.45
    assert np.diff(np.sort(x), prepend=0, append=1).max() < 0.15


def directed(angles, std=0.0):
    """Candidates on a quarter circle, the best first."""
    points = np.column_stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))])
    score = -np.arange(float(len(points)))
    return DirectedCandidates(prediction_of(points, std), score, 0 * score, points)


def test_each_cluster_gives_its_best_feasible_design():
    candidates, state = directed([2, 1, 44, 0, 90, 45, 89]), state_with([(0, 1), (1, 0)])
    select = parts.BestOfClusters(size=3)
    assert np.array_equal(select(candidates, state, 1), candidates.codes[[0, 2, 4]])
    plain = parts.Candidates(candidates.prediction, candidates.score, candidates.violation)
    assert np.array_equal(select(plain, state, 1), candidates.codes[[0, 2, 4]])
    candidates.violation[2], candidates.codes[0] = 1, 1 - 1e-7  # all but a known design
    assert np.array_equal(select(candidates, state, 1), candidates.codes[[1, 4, 5]])


def test_lost_diversity_turns_to_the_least_certain():
    state, select = state_with([(0, 1), (1, 0)]), parts.AdaptiveClusters(size=2)
    wide = directed(np.linspace(0, 90, 30))
    narrow = directed([0, 90, 1, 89], np.array([[0.1], [0.1], [0.3], [0.2]]))
    select(wide, state, 1)
    assert np.array_equal(select(narrow, state, 1), narrow.codes[[2, 3]])
    assert np.array_equal(select(narrow, state, 1), narrow.codes[[0, 1]])  # no more was lost


@pytest.mark.parametrize(
    ("part", "options"),
    [
        (parts.SMetric, {"kappa": -1}),
        (parts.SMetric, {"planned": 0.5}),
        (parts.ExpectedTchebycheffImprovement, {"subproblems": 1}),
        (parts.MOEADSearch, {"neighbours": 1}),
        (parts.RVEASearch, {"generations": 0}),
        (parts.BestOfClusters, {"size": 0}),
        (parts.AdaptiveClusters, {"delta": 5}),
    ],
)
def test_bad_options_are_named(part, options):
    with pytest.raises(InputError, match=next(iter(options))):
        part(**options)
