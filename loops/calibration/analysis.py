"""From finished runs or an emulator to a `Calibration`."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from loops.calibration import doubts
from loops.calibration.goodness import goodness
from loops.calibration.inference import (
    LEAST_RUNS,
    NEGLIGIBLE_SHARE,
    Inference,
    infer_from_emulator,
    infer_from_runs,
    prior_of,
)
from loops.calibration.likelihood import Likelihood, Prediction
from loops.calibration.parameters import ENDS, Parameters
from loops.calibration.result import Calibration
from loops.calibration.sampling import Chains, run_chains
from loops.calibration.target import Target
from loops.core.guide.emulation import guide_model
from loops.core.holding import Holding, pinned
from loops.core.state import State
from loops.core.task import Task
from loops.study.result.predicted import history_of
from loops.study.result.result import Result
from loops.study.storage.surrogate import rebuilt
from problems.observations import Observations
from surrogates.emulator.learnt import Learnt
from surrogates.layer.settings import Modelling

_DRAWS, _JUDGED = 4000, 1000
_BAND_DRAWS, _LEAST_BAND_DRAWS, _BAND_CELLS = 2000, 300, 2**21
_MISSED = 2.0  # measurement errors


def analyse_runs(
    result: Result,
    observed: dict[str, Observations],
    discrepancy: bool | None,
    seed: int,
    surrogate: Any = None,
    modelling: Modelling | None = None,
) -> Calibration:
    """With the result's own surrogate and modelling, unless others are given."""
    problem, rng = result.problem, np.random.default_rng(seed)
    table, task = result.history, Task(problem)
    # Runs with other values of a variable that is fixed now still train the models.
    task = task.holding(pinned(task.space, table.to_dict("records")))
    task = Holding(task, result.fixed).task if result.fixed else task
    history = history_of(task, problem.output_names, table, result.curves)
    is_own = surrogate is None and result.loop == "calibrate"
    tunings = result._tunings if is_own else None
    surrogate = rebuilt(result._surrogate) if surrogate is None else surrogate
    state = State(history.task, history, rng, surrogate, modelling=modelling or result._modelling)
    state.guide = guide_model(result._guide, history.task)
    notes = list(doubts.of_lost_constraints(result))
    if (inference := infer_from_runs(state, observed, discrepancy)) is None:
        prior = prior_of(state)
        inference, tunings = Inference(Target(prior, []), prior.draws, 1.0), None
        notes.append(
            f"Fewer than {LEAST_RUNS} simulations have succeeded, so nothing is learnt yet: the "
            "draws are the prior's. Simulate more."
        )
    found = _drawn(inference, rng)
    if tunings and found[0].emulator_share > NEGLIGIBLE_SHARE:
        # Tuned from scratch, a model can take a wavy output for noise. The loop's own may not have.
        due = {name: copy.deepcopy(kept) | {"points": 0} for name, kept in tunings.items()}
        if other := infer_from_runs(replace(state, memory={"tunings": due}), observed, discrepancy):
            found = min(found, _drawn(other, rng), key=lambda pair: pair[0].emulator_share)
    return _calibration(*found, observed, result, rng, notes)


def analyse_emulator(
    learnt: Learnt,
    observed: dict[str, Observations],
    discrepancy: bool | None,
    rng: np.random.Generator,
) -> Calibration:
    found = _drawn(infer_from_emulator(learnt, observed, discrepancy, rng), rng)
    return _calibration(*found, observed, None, rng, [])


def _drawn(inference: Inference, rng: np.random.Generator) -> tuple[Inference, Chains]:
    """Chains reach corners that the particles miss, so the emulator is judged on their draws."""
    chains = run_chains(inference.target, inference.points, _DRAWS, rng)
    share = inference.target.emulator_share(chains.draws[:_JUDGED])
    return replace(inference, emulator_share=share), chains


def _calibration(
    inference: Inference,
    chains: Chains,
    observed: dict[str, Observations],
    result: Result | None,
    rng: np.random.Generator,
    notes: list[str],
) -> Calibration:
    target = inference.target
    parameters = Parameters(target.prior, chains)
    count = np.clip(_BAND_CELLS // max(map(len, observed.values())), _LEAST_BAND_DRAWS, _BAND_DRAWS)
    found = {pair[0].observations.name: pair for pair in target.predictions(chains.draws[:count])}
    rows, simulated = _runs(result, observed)
    best = _nearest(found, simulated) if len(rows) and found else None
    predicted = {}
    for name, item in observed.items():
        predicted[name] = table = _predicted(
            item, found.get(name), bool(inference.unexplained), rng
        )
        table.insert(4, "best", np.nan if best is None else simulated[name][best])
    errors = _errors(observed, found)
    has_discrepancy = any(item.has_discrepancy for item in target.likelihoods)
    return Calibration(
        draws=parameters.draws,
        prior_draws=parameters.prior_draws,
        summary=parameters.summary,
        options=parameters.options,
        tradeoffs=parameters.tradeoffs,
        errors=errors,
        predicted=predicted,
        best=None if result is None or best is None else result.history.loc[rows[best]],
        **goodness(observed, simulated, best)._asdict(),
        warnings=[
            *notes,
            *doubts.of_misfit(inference.unexplained, predicted, has_discrepancy),
            *(doubts.of_emulator(inference.emulator_share, result) if found else ()),
            *doubts.of_chains(chains),
            *doubts.of_bounds(parameters.summary),
            *doubts.of_errors(errors),
            *doubts.of_failures(inference, rng),
        ],
        has_discrepancy=has_discrepancy,
        converged=chains.have_converged,
        emulator_share=inference.emulator_share,
        observations=observed,
        result=result,
    )


def _runs(
    result: Result | None, observed: Mapping[str, Observations]
) -> tuple[pd.Index, dict[str, np.ndarray]]:
    """The rows of the history that succeeded, and what each would have measured."""
    if result is None:
        return pd.Index([]), {}
    table = result.history[result.history["status"] == "ok"]
    outputs = {
        name: result.curves[name].loc[table.index] if name in result.curves else table[[name]]
        for name in observed
    }
    is_whole = np.all([own.notna().all(axis=1) for own in outputs.values()], axis=0)
    simulated = {n: observed[n].of(own.to_numpy(float)[is_whole]) for n, own in outputs.items()}
    return table.index[is_whole], simulated


def _nearest(
    found: Mapping[str, tuple[Likelihood, Prediction]], simulated: Mapping[str, np.ndarray]
) -> int:
    """The run with the least sum of squared residuals, each over its measurement error."""
    squares = [
        (
            (item.scale.forward(simulated[name]) - item.scale.forward(item.observations.values))
            ** 2
        ).sum(axis=1)
        / np.median(prediction.error) ** 2
        for name, (item, prediction) in found.items()
    ]
    return int(np.sum(squares, axis=0).argmin())


def _predicted(
    observations: Observations,
    found: tuple[Likelihood, Prediction] | None,
    is_unexplained: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    table = observations.frame().assign(median=np.nan, low=np.nan, high=np.nan)
    gaps, is_missed = np.zeros((3, len(table))), np.zeros(len(table), dtype=bool)
    if found:
        likelihood, prediction = found
        scale, simulated = likelihood.scale, likelihood.simulated(prediction, rng)
        measured = simulated + prediction.error[:, None] * rng.normal(size=simulated.shape)
        table["median"] = scale.inverse(np.median(simulated, axis=0))
        table["low"], table["high"] = scale.inverse(np.quantile(measured, ENDS, axis=0))
        missed = scale.forward(observations.values) - np.median(simulated, axis=0)
        if likelihood.has_discrepancy:
            shifts = likelihood.discrepancies(prediction, rng)
            differences = scale.inverse(simulated + shifts) - scale.inverse(simulated)
            gaps, missed = np.quantile(differences, [0.5, *ENDS], axis=0), np.median(shifts, axis=0)
        least = max(_MISSED * np.median(prediction.error), abs(missed).max() / 2)
        is_missed = (abs(missed) >= least) & is_unexplained
    columns = dict(zip(("discrepancy", "discrepancy_low", "discrepancy_high"), gaps, strict=True))
    return table.assign(**columns, unexplained=is_missed)


def _errors(
    observed: Mapping[str, Observations], found: Mapping[str, tuple[Likelihood, Prediction]]
) -> pd.DataFrame:
    rows = []
    for name, item in observed.items():
        kind, sizes = item.error.kind, [np.nan] if item.error.size is None else item.error.size
        if name in found and item.error.size is None:
            scale, prediction = found[name][0].scale, found[name][1]
            kind, sizes = scale.kind, prediction.error * scale.unit[0]
        ends = dict(zip(("median", "low", "high"), np.quantile(sizes, [0.5, *ENDS]), strict=True))
        rows.append({"kind": kind, "given": item.error.size is not None} | ends)
    return pd.DataFrame(rows, pd.Index(list(observed), name="output"))
