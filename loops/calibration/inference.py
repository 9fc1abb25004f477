"""From runs to the posterior, by models that are fitted ever nearer to it.

A model of all runs spends its few components and its length scales on designs that the data have
ruled out. So, as in history matching (Vernon, Goldstein and Bower, 2010), each stage keeps only
the region that the stage before found plausible, and fits the runs in that region alone.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from loops.calibration.emulation import (
    MeasurementModel,
    adopt_model,
    emulated_measurements,
    fit_model,
)
from loops.calibration.likelihood import Likelihood
from loops.calibration.priors import EmulatorPrior, Prior, SpacePrior
from loops.calibration.scales import scale_of
from loops.calibration.target import Target
from loops.core.history import History
from loops.core.state import State
from loops.parts.models.feasibility import FailureModel
from problems.observations import Observations
from surrogates.emulator.learnt import Learnt

LEAST_RUNS = 4
NEGLIGIBLE_SHARE = 0.02
_MOST_STAGES = 4
_MARGIN = 1.3  # a region's radius, over that of the farthest particle
_RUNS_A_PARAMETER = 5
_WORTH_A_STAGE = 0.85  # the share of the runs that a region may keep, at most


@dataclass(frozen=True)
class Inference:
    """`points` are particles of `target`. `unexplained` has the outputs that no parameters fit.

    If there are `failures`, the first of the target's weights is theirs.
    """

    target: Target
    points: np.ndarray
    emulator_share: float
    unexplained: tuple[str, ...] = ()
    failures: FailureModel | None = None


def simulated_measurements(
    history: History, observed: Mapping[str, Observations]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The rows that have every observed output, and what each would have measured."""
    task = history.task
    outputs = {
        name: history.curve(name)
        if name in task.curves
        else task.sign_of(name) * history.known(name)[:, None]
        for name in observed
    }
    rows = np.flatnonzero(np.all([np.isfinite(Y[:, 0]) for Y in outputs.values()], axis=0))
    return rows, {name: observed[name].of(Y[rows]) for name, Y in outputs.items()}


def prior_of(state: State) -> SpacePrior:
    if "prior" not in state.cache:
        state.cache["prior"] = SpacePrior(state.task, state.models().encode)
    prior: SpacePrior = state.cache["prior"]
    return prior


def infer_from_runs(
    state: State, observed: Mapping[str, Observations], discrepancy: bool | None
) -> Inference | None:
    """None if too few simulations have succeeded."""
    history, prior = state.history, prior_of(state)
    rows, simulated = simulated_measurements(history, observed)
    is_sane = ~state.models().is_outlier[rows]
    rows, simulated = rows[is_sane], {name: Y[is_sane] for name, Y in simulated.items()}
    if len(rows) < min(LEAST_RUNS, state.task.space.size):
        return None
    scales = {name: scale_of(observed[name], Y) for name, Y in simulated.items()}
    runs = prior.features(history.codes[rows])
    failures = FailureModel(state) if history.failed.any() else None

    @cache
    def model(name: str, stage: int, kept: tuple[int, ...], near: int) -> MeasurementModel:
        """The first `near` of the runs that are kept are near the posterior."""
        order = np.argsort(kept)  # in the history's order, whose latest runs are never thinned out
        places = np.array(kept)[order]
        Z = scales[name].forward(simulated[name][places])
        return fit_model(state, name, rows[places], Z, order < near, stage)

    def infer(allows: bool) -> Inference:
        kept, near, points = np.arange(len(rows)), len(rows), None
        weights: list[Callable[[np.ndarray], np.ndarray]] = [failures.log_share] if failures else []
        for stage in range(_MOST_STAGES):
            likelihoods = [
                Likelihood(item, scales[name], model(name, stage, tuple(kept), near), allows)
                for name, item in observed.items()
            ]
            target = Target(prior, likelihoods, tuple(weights))
            points = target.sample(state.rng, points)
            share = target.emulator_share(points)
            region = Region(target.features(points), runs, _RUNS_A_PARAMETER * (prior.ndim + 1))
            if share <= NEGLIGIBLE_SHARE or len(region.runs) > _WORTH_A_STAGE * len(kept):
                break
            kept, near = region.runs, region.n_near
            weights = [*weights[: bool(failures)], region.log_weight]
        assert points is not None
        return Inference(target, points, share, failures=failures)

    return _with_discrepancy_if_needed(infer, discrepancy)


def infer_from_emulator(
    learnt: Learnt,
    observed: Mapping[str, Observations],
    discrepancy: bool | None,
    rng: np.random.Generator,
) -> Inference:
    prior: Prior = EmulatorPrior(learnt.inputs)
    X, parts = prior.features(prior.designs(prior.draws[:512])[0]), []
    for item in observed.values():
        emulated = emulated_measurements(learnt, item, X)
        scale = scale_of(item, emulated)
        misfits = ((scale.forward(emulated) - scale.forward(item.values)) ** 2).sum(axis=1)
        parts.append((item, scale, adopt_model(learnt, item, scale, X[[misfits.argmin()]])))

    def infer(allows: bool) -> Inference:
        target = Target(prior, [Likelihood(*part, allows) for part in parts])
        points = target.sample(rng)
        return Inference(target, points, target.emulator_share(points))

    return _with_discrepancy_if_needed(infer, discrepancy)


def _with_discrepancy_if_needed(
    infer: Callable[[bool], Inference], discrepancy: bool | None
) -> Inference:
    """Parameters shift a misfit from one output to another, so then all get a discrepancy."""
    found = infer(False)
    unexplained = tuple(found.target.unexplained(found.points))
    if discrepancy or (unexplained and discrepancy is None):
        found = infer(True)
    return replace(found, unexplained=unexplained)


class Region:
    """An ellipsoid around the features of particles, large enough to hold the `least` runs.

    `runs` are the places of those inside, the nearest first. `n_near` of them would be inside
    without that enlargement, or are among the nearer half.
    """

    def __init__(self, particles: np.ndarray, runs: np.ndarray, least: int) -> None:
        self._centre, covariance = particles.mean(axis=0), np.atleast_2d(np.cov(particles.T))
        # A settled choice has no variance, but its other options must not be infinitely far.
        covariance += np.diag(np.where(np.ptp(particles, axis=0) > 0, 1e-10, 1e-2))
        self._whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
        distances, reach = self._distances(runs), _MARGIN * self._distances(particles).max()
        self._radius = max(reach, np.sort(distances)[:least][-1])
        self.runs = np.argsort(distances, kind="stable")[: (distances <= self._radius).sum()]
        self.n_near = max(int((distances <= reach).sum()), (len(self.runs) + 1) // 2)

    def _distances(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm((X - self._centre) @ self._whitener, axis=1))

    def log_weight(self, X: np.ndarray) -> np.ndarray:
        return np.where(self._distances(X) <= self._radius, 0, -np.inf)
