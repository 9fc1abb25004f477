"""What the emulator of a study has learnt, and how far to trust it."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from loops import Result
from problems import InputError
from surrogates import Emulator, EmulatorWarning
from surrogates.emulator.estimator import poor_outputs
from surrogates.emulator.sobol import sobol_table
from surrogates.validation import nrmse

_SAMPLES = 2048
_HELD_OUT = ["output", "simulated", "predicted", "low", "high"]


def is_emulated(result: Result) -> bool:
    """Whether any of its outputs needs a model."""
    return bool(result.problem.simulated_names or result.problem.curves)


def uninformative(source: Result | Emulator) -> dict[str, str]:
    """The outputs whose models predict held-out rows no better than the mean, with a sentence."""
    if isinstance(source, Result) and not is_emulated(source):
        return {}
    return poor_outputs((source.emulator if isinstance(source, Result) else source).learnt_)


@contextlib.contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """The warnings are issued as ever, and afterwards their texts are in the list."""
    texts: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield texts
    finally:
        for item in caught:
            texts += [str(item.message)] if issubclass(item.category, UserWarning) else []
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def _affordable(samples: int, inputs: int) -> int:
    """The work grows with samples * inputs^2, so past 64 inputs there are fewer samples."""
    return max(min(samples, 4096 * 64**2 // inputs**2), 256)


def emulator_indices(emulator: Emulator) -> tuple[pd.DataFrame, list[str]]:
    """`Emulator.sensitivity`, and what it warns of."""
    with noted_warnings() as notes:
        table = emulator.sensitivity(samples=_affordable(4096, len(emulator.input_names_)))
    return table, notes


def indices_along(emulator: Emulator, curve: str) -> pd.DataFrame:
    """`Emulator.sensitivity` at each point, exact enough for a picture, and with no warnings."""
    with warnings.catch_warnings(action="ignore", category=EmulatorWarning):
        return emulator.sensitivity(samples=_SAMPLES // 2, along=curve)


def sensitivity(result: Result) -> pd.DataFrame:
    """`Emulator.sensitivity` for a study's objectives, those that are formulas included."""
    problem, names = result.problem, list(result.problem.objective_names)

    def function(unit: np.ndarray) -> np.ndarray:
        return np.asarray(result.predictor.means_in_cube(unit)[names].to_numpy(dtype=float).T)

    table = sobol_table(
        function, problem.space.names, names, _affordable(_SAMPLES, len(problem.space)), result.seed
    )
    table.loc[table["output"].isin(list(uninformative(result))), table.columns[2:]] = np.nan
    return table


def importance(result: Result) -> pd.DataFrame:
    """How much each variable matters for each objective of a `result`, over the whole space.

    These are the emulator's total Sobol indices: the share of the variance that goes when the
    variable is fixed. Interactions can make a column sum to more than one. An objective whose model
    predicts held-out runs no better than their mean gets NaN, and a warning.

    Returns
    -------
    A table with a row for each variable and a column for each objective.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=20, seed=0)
    >>> importance(result).columns.tolist()
    ['primary_energy', 'global_cost']
    """
    for name, text in uninformative(result).items():
        if name in result.problem.objective_names:
            warnings.warn(text, EmulatorWarning, stacklevel=2)
    return total_indices(result)


def total_indices(result: Result) -> pd.DataFrame:
    """`importance` without its warning."""
    problem = result.problem
    if not problem.objectives:
        raise InputError("This problem has no objectives. Use result.emulator.sensitivity().")
    totals = sensitivity(result)["total"].to_numpy().reshape(-1, len(problem.space))
    return pd.DataFrame(totals.T, list(problem.space.names), list(problem.objective_names))


def held_out(result: Result) -> pd.DataFrame:
    """`output`, `simulated`, `predicted`, `low` and `high`, indexed as the history is.

    Each prediction and its 90% interval are from models fitted and tuned without that row.
    """
    if not result.problem.simulated_names:
        return pd.DataFrame(columns=_HELD_OUT)
    pairs = scalars_held_out(result.emulator)
    if result.problem.contexts:  # the others' values are estimates
        pairs = pairs[~result.history["status"][pairs.index].isin(["incomplete", "cheap"]).values]
    return pairs


def scalars_held_out(emulator: Emulator) -> pd.DataFrame:
    """`Emulator.held_out` without the many rows of its curves."""
    tables = list(map(emulator.learnt_.held_out, emulator.learnt_.models))
    return pd.concat(tables) if tables else pd.DataFrame(columns=_HELD_OUT)


def errors_by_output(pairs: pd.DataFrame) -> dict[str, float]:
    """The NRMSE of each output in a table from `held_out`."""
    return {
        name: nrmse(rows["simulated"].to_numpy(dtype=float), rows["predicted"].to_numpy())
        for name, rows in pairs.groupby("output", sort=False)
    }


def region(result: Result) -> str:
    """The designs for which the held-out errors hold, in words that can follow "for"."""
    from loops.study.result.prediction import region_of

    return region_of(result.loop)
