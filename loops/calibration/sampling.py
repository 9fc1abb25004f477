"""Sampling a density that is cheap for many points at once.

Adaptive tempering (sequential Monte Carlo; Del Moral, Doucet and Jasra, 2006) finds its modes and
their weights. emcee then moves all particles together, by independent proposals from a Gaussian
mixture that is fitted to them, and by differential evolution.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import emcee
import numpy as np
from scipy import special, stats
from sklearn.mixture import GaussianMixture

LogDensity = Callable[[np.ndarray], np.ndarray]

MOST_R_HAT, LEAST_ESS = 1.05, 400
_MOST_STAGES, _MOST_MOVES, _MOVED = 80, 16, 0.75
_MOST_SINKINGS, _RISING = 20, 2.5  # the second in standard errors
_POINTS_A_DIMENSION, _MOST_COMPONENTS = 10, 8
_WIDE, _WIDE_SHARE = 1.8, 0.2  # the mixture's tails must be heavier than the target's
_INDEPENDENT_SHARE = 0.7
_CHAINS, _STEPS, _MOST_ROUNDS = 96, 72, 10


class Mixture:
    """A Gaussian mixture that is fitted to points. Each component has a wider twin."""

    def __init__(self, points: np.ndarray, rng: np.random.Generator) -> None:
        ndim, self._centre = points.shape[1], points.mean(axis=0)
        covariance = np.atleast_2d(np.cov(points.T))
        self._root = np.linalg.cholesky(covariance + np.diag(1e-6 * covariance.diagonal() + 1e-14))
        self._whitener = np.linalg.inv(self._root)
        distinct = len(np.unique(points, axis=0))
        count = int(np.clip(distinct // (_POINTS_A_DIMENSION * ndim), 1, _MOST_COMPONENTS))
        model = GaussianMixture(
            count,
            reg_covar=min(0.01, (20 / distinct) ** 2),  # many points can show narrow modes
            max_iter=12,
            tol=0.02,
            init_params="k-means++",
            random_state=int(rng.integers(2**31)),
        )
        with warnings.catch_warnings(action="ignore"):  # a proposal need not have converged
            model.fit((points - self._centre) @ self._whitener.T)
        roots = np.linalg.cholesky(model.covariances_)
        self._means = np.vstack([model.means_, model.means_])
        self._roots = np.vstack([roots, _WIDE * roots])
        self._inverses = np.linalg.inv(self._roots).swapaxes(1, 2)
        self._weights = np.outer([1 - _WIDE_SHARE, _WIDE_SHARE], model.weights_).ravel()
        self._log_heights = np.log(self._weights) - np.linalg.slogdet(self._roots)[1]

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        which = rng.choice(len(self._weights), n, p=self._weights)
        steps = self._roots[which] @ rng.normal(size=(n, len(self._centre), 1))
        return np.asarray(self._centre + (self._means[which] + steps[..., 0]) @ self._root.T)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        white = (points - self._centre) @ self._whitener.T
        squares = (((white - self._means[:, None]) @ self._inverses) ** 2).sum(axis=2)
        return np.asarray(np.logaddexp.reduce(self._log_heights[:, None] - squares / 2, axis=0))


def _states(
    log_density: LogDensity,
    points: np.ndarray,
    rng: np.random.Generator,
    mixture: Mixture,
    known: np.ndarray | None = None,
) -> Iterator[emcee.State]:
    def independent(current: np.ndarray, _: object) -> tuple[np.ndarray, np.ndarray]:
        proposed = mixture.sample(len(current), rng)
        return proposed, mixture.log_density(current) - mixture.log_density(proposed)

    moves = [
        (emcee.moves.MHMove(independent), _INDEPENDENT_SHARE),
        (emcee.moves.DEMove(sigma=0.4, live_dangerously=True), 1 - _INDEPENDENT_SHARE),
    ]
    sampler = emcee.EnsembleSampler(*points.shape, log_density, moves=moves, vectorize=True)
    seeded = np.random.RandomState(rng.integers(2**31)).get_state()
    start = emcee.State(points, log_prob=known, random_state=seeded)
    yield from sampler.sample(start, iterations=None, store=False, skip_initial_state_check=True)


def walk(
    log_density: LogDensity, points: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The points after each step of their Markov chains, without end."""
    for state in _states(log_density, points, rng, Mixture(points, rng)):
        yield state.coords.copy()


def temper(
    target: LogDensity, reference: LogDensity, points: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """n particles of `target`, from `points` that are drawn from `reference`.

    They follow reference^(1 - b) target^b while b rises from 0 to 1, by steps that leave a
    third of the particles effective.
    """
    gaps, power = target(points) - reference(points), 0.0
    for stage in range(_MOST_STAGES):
        step = 1 - power if stage == _MOST_STAGES - 1 else _step(gaps, 1 - power, n / 3)
        picked, power = _resampled(special.softmax(step * gaps), n, rng), power + step

        def tempered(points: np.ndarray, power: float = power) -> np.ndarray:
            found = target(points)
            is_inside = np.isfinite(found)
            found[is_inside] *= power
            found[is_inside] += (1 - power) * reference(points[is_inside])
            return found

        starts = points[picked]
        known = reference(starts) + power * gaps[picked]
        state = _settled(tempered, starts, known, rng)
        points, gaps = state.coords, (state.log_prob - reference(state.coords)) / power
        if power > 1 - 1e-12:
            break
    return points


def _settled(
    log_density: LogDensity, points: np.ndarray, known: np.ndarray, rng: np.random.Generator
) -> emcee.State:
    """The particles once most have moved, and their log density, now `known`, has stopped rising.

    It rises while they sink into a funnel, as where an estimated error turns out to be tiny.
    """
    for _ in range(_MOST_SINKINGS):
        states = _states(log_density, points, rng, Mixture(points, rng), known.copy())
        for count, state in enumerate(itertools.islice(states, _MOST_MOVES), 1):
            if count > 1 and (state.coords != points).any(axis=1).mean() >= _MOVED:
                break
        rises = state.log_prob - known
        points, known = state.coords, state.log_prob
        if not rises.mean() > _RISING * rises.std() / np.sqrt(len(rises)):
            break
    return state


def _step(gaps: np.ndarray, most: float, effective: float) -> float:
    """The largest rise in the power, on a grid, that leaves so many effective particles."""
    gaps = gaps[np.isfinite(gaps)]
    steps = most * 0.85 ** np.arange(170)
    sizes = 1 / (special.softmax(steps[:, None] * gaps, axis=1) ** 2).sum(axis=1)
    return float(steps[min((sizes < min(effective, len(gaps) / 3)).sum(), len(steps) - 1)])


def _resampled(weights: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, in random order."""
    edges = np.cumsum(weights)
    return rng.permutation(np.searchsorted(edges / edges[-1], (np.arange(n) + rng.random()) / n))


class Chains(NamedTuple):
    """`draws` (n, ndim) in random order, and each coordinate's R-hat and effective sample size."""

    draws: np.ndarray
    r_hat: np.ndarray
    ess: np.ndarray

    @property
    def have_converged(self) -> bool:
        return bool((self.r_hat <= MOST_R_HAT).all() and (self.ess >= LEAST_ESS).all())


def run_chains(target: LogDensity, points: np.ndarray, n: int, rng: np.random.Generator) -> Chains:
    """n draws from chains that start at particles, and run until they converge or seem not to."""
    walkers = min(max(_CHAINS, 4 * points.shape[1]), len(points))
    chain, pool = np.empty((0, walkers, points.shape[1])), points
    for _ in range(_MOST_ROUNDS):
        starts = chain[-1] if len(chain) else points[:walkers]
        states = _states(target, starts.copy(), rng, Mixture(pool, rng))
        more = [state.coords.copy() for state in itertools.islice(states, _STEPS)]
        chain = np.concatenate([chain, more])
        kept = chain[len(chain) // 6 :]
        pool = rng.permutation(kept.reshape(-1, points.shape[1]))[:n]
        if (found := Chains(pool, *diagnose(kept))).have_converged:
            break
    return found


def diagnose(chain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split R-hat and the effective sample size of (steps, chains, ndim), on normal scores.

    Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
    """
    half, ndim = len(chain) // 2, chain.shape[2]
    split = np.hstack([chain[:half], chain[half : 2 * half]])
    ranks = stats.rankdata(split.reshape(-1, ndim), axis=0)
    scores = special.ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(split.shape)
    within = np.maximum(scores.var(axis=0, ddof=1).mean(axis=0), 1e-12)
    total = within * (half - 1) / half + scores.mean(axis=0).var(axis=0, ddof=1)
    spectrum = np.fft.rfft(scores - scores.mean(axis=0), 2 * half, axis=0)
    covariances = np.fft.irfft(abs(spectrum) ** 2, axis=0)[:half].mean(axis=1) / half
    correlations = 1 - (within - covariances) / total
    pairs = correlations[: half // 2 * 2].reshape(-1, 2, ndim).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum(axis=0) - 1  # Geyer's sequence
    return np.sqrt(total / within), len(ranks) / np.maximum(time, 1)
