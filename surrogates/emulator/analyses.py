"""What a fitted emulator says of the whole simulation: sensitivity, propagation and slices."""

import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from surrogates.emulator import predicting
from surrogates.emulator.column import EmulatorWarning
from surrogates.emulator.curve_sobol import Sampled
from surrogates.emulator.inputs import ALL_BUT_FIXED, CORRELATED, listing
from surrogates.emulator.learnt import Learnt
from surrogates.emulator.propagation import Propagation
from surrogates.emulator.sobol import sobol_table
from surrogates.emulator.uncertain import Uncertain
from surrogates.layer.calibration import USUAL_LEVEL

USUAL_REGION = "designs like the training rows"
_MOST_SAMPLES = 2**20
_LEAST_R2 = 0.1  # below it a model is no better than the mean


class Analyses:
    """The part of `Emulator` that asks its models about many designs at once."""

    learnt_: Learnt
    curves_: dict[str, list[str]]
    output_names_: list[str]
    units_: dict[str, str]
    region_: str
    _seed: int

    def sensitivity(
        self, distributions: Any = None, *, samples: int = 4096, along: str | None = None
    ) -> pd.DataFrame:
        """Sobol indices: `output`, `variable`, `first`, `total`, `first_error` and `total_error`.

        `first` is the share of an output's variance that a variable causes alone, and `total`
        includes its interactions. The errors are standard errors of the sampling, which shrink
        with `samples`. They leave out the emulator's own error. An output whose held-out R² is
        below 0.1 gets NaN, with a warning.

        A curve's indices are shares of the variance of all its points together. With `along`, the
        name of a curve, the outputs are its columns. `distributions` are as for `propagate`.
        """
        check_is_fitted(self)
        if along is not None and along not in list(self.curves_):
            curves = listing(self.curves_) or "none"
            raise ValueError(f"along takes the name of a curve ({curves}), got {along!r:.80}.")
        _check_count("samples", samples, 16)
        learnt, inputs = self.learnt_, self.learnt_.inputs
        uncertain = Uncertain(inputs, distributions, self.units_)
        warn(uncertain.dependence(learnt.cells, self._least_dependence, keeps_rows=False))
        if uncertain.quantiles:
            unit = np.random.default_rng(self._seed).random((samples, len(inputs.names)))
            warn(uncertain.beyond(uncertain.independent(unit), learnt.cells))
        poor = {name: text for name, text in poor_outputs(learnt).items() if along in (None, name)}
        warn(poor.values())
        sampled = Sampled(learnt, along)
        unranked = sampled.names if along in poor else list(poor)
        indices = sampled.indices if len(unranked) < len(sampled.names) else None

        def function(unit: np.ndarray) -> np.ndarray:
            if indices is None:
                return np.zeros((len(unranked), len(unit)))
            return sampled.values(uncertain.independent(unit))

        table = sobol_table(function, inputs.names, sampled.names, samples, self._seed, indices)
        table.loc[table["output"].isin(unranked), table.columns[2:]] = np.nan
        return table

    def propagate(
        self,
        distributions: Any = None,
        *,
        thresholds: Mapping[str, float] | None = None,
        quantiles: Any = (0.1, 0.5, 0.9),
        summaries: Any = (),
        samples: int = 16384,
    ) -> pd.DataFrame:
        """How uncertain inputs spread each output: `mean`, `std`, `p10`, `p50` and `p90`.

        A curve has a row for each point. For each figure, a column such as `p90_error` has the
        standard error that is due to the emulator. It warns of draws beyond the runs.

        Parameters
        ----------
        distributions : by input, a SciPy distribution, a fixed value, weights by option, or a list
            of draws. Lists are the columns of one table, and a DataFrame of them serves too. Other
            inputs follow their variables' distributions, or else vary as in `sensitivity`.
        thresholds : by output, a value. `exceedance` is then the probability of lying above it.
        quantiles : the probabilities of the quantiles.
        summaries : further rows, such as "max(load)": a curve's sum, mean, max or min.
        samples : how many designs are drawn, at least.

        >>> from scipy import stats
        >>> from surrogates import Emulator
        >>> line = Emulator("linear").fit({"a": np.arange(12.0)}, {"f": 2 * np.arange(12.0)})
        >>> found = line.propagate({"a": stats.uniform(0, 10)}, thresholds={"f": 15})
        >>> found.loc["f", ["p10", "p90", "exceedance"]].round(2).tolist()
        [2.0, 18.0, 0.25]
        """
        check_is_fitted(self)
        _check_count("samples", samples, 16, _MOST_SAMPLES)
        learnt, rng = self.learnt_, np.random.default_rng(self._seed)
        propagation = Propagation(learnt, quantiles, thresholds, summaries)
        uncertain = Uncertain(learnt.inputs, distributions, self.units_)
        cells = uncertain.sample(samples, rng)
        warn([*uncertain.unstated(), *uncertain.beyond(cells, learnt.cells)])
        warn(uncertain.dependence(learnt.cells, self._least_dependence, keeps_rows=True))
        warn(poor_outputs(learnt, "its figures hardly follow the inputs").values())
        table = propagation.table(cells, rng)
        return table.loc[list(dict.fromkeys([*self.output_names_, *table.index]))]

    @property
    def _least_dependence(self) -> float:
        """A study's inputs are independent by definition, however its loop has moved them."""
        return CORRELATED if self.region_.startswith(USUAL_REGION) else ALL_BUT_FIXED

    def slices(
        self, through: Any = None, *, level: float = USUAL_LEVEL, points: int = 41
    ) -> pd.DataFrame:
        """Along each variable: `output`, `variable`, `value`, `predicted`, `low` and `high`.

        The other variables are as in the design `through`. Those that it lacks are at their
        median or their commonest option. A continuous variable gets so many `points`. A curve is
        its mean over its points, and is named like `mean(load)`.
        """
        check_is_fitted(self)
        _check_count("points", points, 2)
        learnt, design = self.learnt_, {} if through is None else dict(through)
        start = learnt.inputs.overlaid(learnt.typical(), design, self.units_)
        return predicting.slices(learnt, start, level, points)


def poor_outputs(learnt: Learnt, result: str = "no inputs are ranked for it") -> dict[str, str]:
    """The outputs whose models are no better than the mean, each with a sentence."""
    return {
        name: f"The model of {name!r} is little better than its mean (held-out R² {r2:.2f}), so "
        f"{result}. It needs more runs, or lacks an input."
        for name in learnt.names
        if (r2 := learnt.validation(name)["r2"]) < _LEAST_R2
    }


def _check_count(name: str, value: Any, least: int, most: float = np.inf) -> None:
    if not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} may be at most {most:,}, got {value:,}.")


def warn(notes: Iterable[str], stacklevel: int = 3) -> None:
    for note in notes:
        warnings.warn(note, EmulatorWarning, stacklevel=stacklevel)
