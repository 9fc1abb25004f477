"""Models of what would be measured of an output, on the `Scale` of its errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from loops.calibration.scales import Scale
from loops.core.state import State
from problems.definition.space import Space
from problems.observations import Observations
from surrogates.emulator.learnt import Learnt
from surrogates.layer.basis import Basis, CurveTransform, FoldBases
from surrogates.layer.calibration import USUAL_LEVEL, normal_multiplier
from surrogates.layer.curve_fitting import for_components
from surrogates.layer.curve_posterior import CurvePosterior
from surrogates.layer.held_out import assign_folds
from surrogates.layer.posterior import Posterior
from surrogates.layer.settings import Modelling
from surrogates.registry import surrogate_of

_MOST_COMPONENTS, _FOLDS = 12, 10
_NEGLIGIBLE = 0.08  # measurement errors: a component with a smaller deviation gets no model
_OF_ALL_RUNS = Modelling(retune_growth=1.4, max_tuning_points=120, max_points=400)
# Near the posterior the runs change with every wave, even if their number does not.
_OF_NEAR_RUNS = Modelling(retune_growth=0).over(_OF_ALL_RUNS)


@dataclass(frozen=True)
class MeasurementModel:
    """A normal distribution of the simulated measurements at each design.

    `predict(X)` gives scores and variances, a row a design. The mean is centre + scores @ vectors,
    where the vectors are orthonormal, and the covariance is

        factors.T diag(variances) factors + diagonal I

    Where all variances are 0 the mean is exact, and the diagonal does not count either. `noise` is
    the part of the variances that no run would remove. `components` model the scores.
    """

    centre: np.ndarray
    vectors: Any
    factors: np.ndarray
    diagonal: float
    predict: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    noise: np.ndarray
    components: Sequence[Posterior] = ()


def fit_model(
    state: State, name: str, rows: np.ndarray, Z: np.ndarray, is_near: np.ndarray, stage: int
) -> MeasurementModel:
    """Of the scaled measurements Z of these rows, through their principal components.

    On that scale a component's size says how much it can matter to the likelihood. What the basis
    leaves out is measured on the rows that are near the posterior, when held out.
    """
    modelling = _OF_NEAR_RUNS if stage else _OF_ALL_RUNS
    models = replace(state, surrogate=surrogate_of(state.surrogate, name)).models(
        modelling=modelling
    )
    basis = Basis.of(Z, min(_MOST_COMPONENTS, max(len(Z) // 2, 1)))
    basis = basis.resized(max(int((basis.scores(Z).std(axis=0) > _NEGLIGIBLE).sum()), 1))
    where = f", near the posterior {stage}" if stage else ""
    components = [
        models.fit(f"{name} (component {k}{where})", rows, scores.copy(), for_components(modelling))
        for k, scores in enumerate(basis.scores(Z).T, 1)
    ]
    bases = FoldBases(Z, assign_folds(state.history.codes[rows], 0, _FOLDS), len(basis))
    unchanged = CurveTransform("none", np.ones(1))
    curve = CurvePosterior.of(unchanged, basis, components, bases.residuals(len(basis))[is_near])
    noise = np.zeros(len(curve.factors))
    if state.task.noisy:
        noise[: len(basis)] = [(model.noise * score_unit(model)) ** 2 for model in components]
        noise[len(basis) :] = 1
    diagonal = float(curve.diagonal.mean())
    model = MeasurementModel(
        basis.centre, basis.vectors, curve.factors, diagonal, curve.moments, noise, components
    )
    if state.task.noisy or state.task.space.is_continuous.any():
        return model
    return _exact_at_runs(model, models.encode(state.history.codes[rows]), Z)


def _exact_at_runs(model: MeasurementModel, runs: np.ndarray, Z: np.ndarray) -> MeasurementModel:
    """In a discrete space the posterior sits on simulated designs, and those need no model."""
    whole = np.linalg.qr((Z - model.centre).T)[0].T
    known, turn = (Z - model.centre) @ whole.T, model.vectors @ whole.T
    places = dict(zip(Space.keys(runs), range(len(runs)), strict=True))

    def predict(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores, variances = model.predict(X)
        found = np.array([places.get(key, -1) for key in Space.keys(X)])
        is_new = (found < 0)[:, None]
        return np.where(is_new, scores @ turn, known[found]), variances * is_new

    return replace(model, vectors=whole, predict=predict)


def score_unit(component: Posterior) -> float:
    """The size, as a score, of 1 on the scale that a component is modelled on."""
    return float(np.diff(component.transform.inverse(np.arange(2.0)))[0])


def emulated_measurements(learnt: Learnt, observations: Observations, X: np.ndarray) -> np.ndarray:
    """(designs, observations) what a fitted emulator expects to be measured."""
    name = observations.name
    if name in learnt.curves:
        return observations.of(learnt.curves[name].posterior.median(X))
    return observations.of(learnt.models[name].posterior.median(X)[:, None])


def adopt_model(
    learnt: Learnt, observations: Observations, scale: Scale, nearest: np.ndarray
) -> MeasurementModel:
    """From a fitted emulator. Its errors are linearised where the outputs are like those measured.

    `nearest` (1, features) is such a design.
    """
    name, n = observations.name, len(observations)
    slope = scale.slope(observations.values)
    if name in learnt.curves:
        curve = learnt.curves[name].posterior
        normal = curve.low_rank(nearest)
        factors = slope * observations.of(normal.factors * normal.slope)
        by_point = observations.weights.power(2) @ (normal.diagonal * normal.slope[0] ** 2)
        diagonal = float((slope**2 * by_point).mean())

        def moments(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            scores, variances = curve.moments(X)
            return curve.curves(scores), variances

    else:
        model, y = learnt.models[name], learnt.outputs[name].dropna().to_numpy()
        factors, diagonal = slope * observations.of(np.ones((1, 1))), 0.0
        reach = np.ptp(learnt.ends(name, USUAL_LEVEL)) / 2 / normal_multiplier(USUAL_LEVEL)

        def moments(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            middle, width, _ = model.shape(X, y)[..., None]
            return middle.clip(*learnt.limits(name)), (reach * width) ** 2

    centre = scale.forward(observations.values)

    def predict(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outputs, variances = moments(X)
        return scale.forward(observations.of(outputs)) - centre, variances

    identity = sparse.eye_array(n, format="csr")
    return MeasurementModel(centre, identity, factors, diagonal, predict, np.zeros(len(factors)))
