"""One output of an emulator: the members that the layer chose, and their held-out errors."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogates.base import FitError, Start
from surrogates.layer.average import Average
from surrogates.layer.calibration import HeldOut, skew_of
from surrogates.layer.choice import CrossValidation
from surrogates.layer.data import Data
from surrogates.layer.fitting import ModelLayer
from surrogates.layer.held_out import assign_folds
from surrogates.layer.members import Member
from surrogates.layer.repeats import units_of
from surrogates.layer.settings import Modelling
from surrogates.layer.widths import Widths, learn_widths


@dataclass
class OutputModel:
    """`members`, their hyperparameters `starts` and the data give the same `posterior` again.

    On top of a cheaper level, the members model the `rest`, after a line on the scale `trend`.
    """

    members: list[Member]
    starts: list[Start]
    held_out: HeldOut
    posterior: Average
    widths: Widths | None = None
    rest: Average | None = None
    trend: str | None = None

    @classmethod
    def restored(
        cls, members: list[Member], starts: list[Start], weights: Any, held_out: HeldOut, data: Data
    ) -> "OutputModel":
        with warnings.catch_warnings(action="ignore"):
            fits = [m.fit(data, s, tunes=False) for m, s in zip(members, starts, strict=True)]
        return cls(members, starts, held_out, Average(fits, np.array(weights), data.y))

    def shape(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(3, rows): the predictions, and the widths and skews that the scores are in units of."""
        middle, spread, lean = bands = self.posterior.leaning_bands(X)
        skew = 0 * lean if self.held_out.skew is None else skew_of(spread, lean)
        return np.array([middle, self.widths(X, bands, y) if self.widths else spread, skew])

    @property
    def weights(self) -> np.ndarray:
        """Of the members."""
        return (self.rest or self.posterior).weights

    @property
    def name(self) -> str:
        """The surrogates in use, the weightiest first."""
        order = np.argsort(-self.weights, kind="stable")
        return " + ".join(dict.fromkeys(self.members[index].name for index in order))


def learn_output(
    data: Data,
    surrogate: Any,
    modelling: Modelling,
    seed: int,
    advance: Callable[[float], None],
    probes: np.ndarray,
) -> tuple[OutputModel, CrossValidation, list[str]]:
    """The model, the comparison behind it, and a message for each surrogate that failed.

    `probes` are the features of designs that are no training rows.
    """
    notes: list[str] = []
    folds = assign_folds(data.X, seed, groups=data.groups)
    layer = ModelLayer(surrogate, modelling, notes.append)
    with warnings.catch_warnings(action="ignore"):  # a fit's own would repeat for every fold
        comparison = layer.validate(data, folds, seed=seed, advance=advance)
        model = chosen_model(comparison, data, folds, modelling)
        found = replace(model.held_out, units=units_of(data.X, data.groups)[folds >= 0])
        if modelling.calibrate:
            model.widths, found = learn_widths(found, data, model.posterior, probes)
    return replace(model, held_out=found), comparison, notes


def chosen_model(
    comparison: CrossValidation, data: Data, folds: np.ndarray, modelling: Modelling
) -> OutputModel:
    """The members that have weight in a comparison, fitted to all rows."""
    used = np.flatnonzero(comparison.weights)
    members, weights = [comparison.records[i].member for i in used], comparison.weights[used]
    try:
        fits = [member.fit(data) for member in members]
    except Exception as error:
        if modelling.fallback is None:
            raise
        raise FitError(f"the fit to all rows failed with {error!r}") from error
    starts = [fit.start for fit in fits]
    # As loading will, so that both give the same predictions.
    fits = [
        member.fit(data, fit.start, tunes=False) if fit.start else fit
        for member, fit in zip(members, fits, strict=True)
    ]
    return OutputModel(members, starts, comparison.held_out(folds), Average(fits, weights, data.y))
