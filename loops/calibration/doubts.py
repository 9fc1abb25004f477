"""Sentences on why a calibration should not be taken at face value."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from loops.calibration.inference import Inference
from loops.calibration.sampling import LEAST_ESS, MOST_R_HAT, Chains
from loops.study.result.result import Result
from problems.errors import listing

_SHARE_THAT_MATTERS = 0.2  # it widens a range by a ninth at most
_UNKNOWN_SIZE = 10.0  # the ratio of the ends of an estimated error's range
_LIKELY_SUCCESS = 0.7


def of_chains(chains: Chains) -> Iterator[str]:
    if not chains.have_converged:
        yield (
            f"The chains have not converged: R-hat is up to {chains.r_hat.max():.3f} (wanted: "
            f"{MOST_R_HAT}), and the effective draws are as few as {chains.ess.min():.0f} (wanted: "
            f"{LEAST_ESS}). The ranges are rough. Fix a parameter that others stand in for."
        )


def of_bounds(summary: pd.DataFrame) -> Iterator[str]:
    pressed = summary.loc[summary["at_bound"] != "", "at_bound"]
    if len(pressed):
        ends = ", ".join(f"the {end} end of {name!r}" for name, end in pressed.items())
        yield (
            f"The posterior presses on {ends}. The measurements may call for values beyond: widen "
            "the prior if such values are possible, and else suspect the model."
        )


def of_emulator(share: float, result: Result | None) -> Iterator[str]:
    if share > _SHARE_THAT_MATTERS:
        remedy = "Fit it to more runs like the draws."
        if result is not None and result.stop_reason == "converged" and not result.problem.noisy:
            remedy = (
                "More simulations have stopped helping. If the simulator gives another result "
                "each time, say so with noisy=True. Otherwise try another surrogate."
            )
        elif result is not None:
            remedy = "More simulations would narrow them: calibrate again with a larger budget."
        yield (
            f"The emulator's own uncertainty still matters: it makes up to {share:.0%} of the "
            f"variance, so the ranges are wider than the data warrant, and less sure. {remedy}"
        )


def of_misfit(
    unexplained: tuple[str, ...], predicted: Mapping[str, pd.DataFrame], is_allowed: bool
) -> Iterator[str]:
    if not unexplained:
        return
    places = []
    for name, table in predicted.items():
        gaps = table["discrepancy"] if is_allowed else table["observed"] - table["median"]
        for word, side in (("low", gaps > 0), ("high", gaps < 0)):
            labels = table.index[table["unexplained"] & side]
            if len(labels):
                where = f" at {listing(labels, 5)}" if len(table) > 1 else ""
                places.append(f"too {word} in {name!r}{where}")
    where = f" The model is {', and '.join(places[:6])}." if places else ""
    ranges = (
        "The ranges allow for such a discrepancy, and are wider for it."
        if is_allowed
        else "With discrepancy=False the ranges ignore that, and are too narrow."
    )
    yield (
        f"No parameters explain the measurements of {listing(unexplained, 6)} within their errors."
        f"{where} {ranges} Look for what the model lacks, a prior that is too tight, or a larger "
        "measurement error."
    )


def of_errors(errors: pd.DataFrame) -> Iterator[str]:
    vague = errors.index[~errors["given"] & (errors["high"] > _UNKNOWN_SIZE * errors["low"])]
    if len(vague):
        yield (
            f"The measurements of {listing(vague, 6)} cannot tell how large their error is, so the "
            'ranges rest on a guess. Give it, as in error="3%".'
        )


def of_failures(inference: Inference, rng: np.random.Generator) -> Iterator[str]:
    if inference.failures:
        # The posterior itself has moved away from the failures, so ask where it would have been.
        target = replace(inference.target, log_weights=inference.target.log_weights[1:])
        X = target.features(target.sample(rng, inference.points))
        if np.exp(inference.failures.log_share(X)).mean() < _LIKELY_SUCCESS:
            yield (
                "Simulations tend to fail near the parameters that fit best. Such values count as "
                "unlikely, which shifts the ranges if the failures are the simulator's fault."
            )


def of_lost_constraints(result: Result) -> Iterator[str]:
    problem = result.problem
    if lost := [item.name for item in problem.constraints if item.name in problem.lost_formulas]:
        yield (
            f"The draws may break {listing(lost)}: a store does not hold Python functions. Give "
            "calibrate the problem, with this store as store=."
        )
