"""All that a fitted emulator knows, and the arithmetic on it. Designs are matrices of cells."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from surrogates.base import FitError
from surrogates.emulator.curve import CurveModel
from surrogates.emulator.fidelity import Levels
from surrogates.emulator.inputs import Inputs
from surrogates.emulator.level_curve import LevelCurve
from surrogates.emulator.level_output import LevelOutput
from surrogates.emulator.output import OutputModel, learn_output
from surrogates.layer.calibration import USUAL_LEVEL, deviate, normal_multiplier
from surrogates.layer.curve_fitting import for_components
from surrogates.layer.data import Data
from surrogates.layer.settings import EMULATION, Modelling
from surrogates.registry import surrogate_of
from surrogates.validation import nrmse

_BATCH_ROWS, _BATCH_CELLS = 4096, 2**18
_PROBES = 128
_FEW_TRUE_RUNS = 20
_SIDES = np.array([[0], [-1], [1]])


@dataclass
class Learnt:
    """`cells` (rows, inputs) and `outputs` (NaN where unknown) are the training data.

    `outputs`, `models`, `means` and `intervals` are of single numbers, and `curves` has the rest.
    Rows with equal `groups` are one run. With `levels` of fidelity, all this is of the last, and
    `cheap` is the same for the one below. Each has every row, and only its own rows' outputs.
    """

    inputs: Inputs
    cells: np.ndarray
    outputs: pd.DataFrame
    modelling: Modelling | None = None
    models: dict[str, OutputModel] = field(default_factory=dict)
    ranking: list[dict[str, Any]] = field(default_factory=list)
    curves: dict[str, CurveModel] = field(default_factory=dict)
    valid: dict[str, tuple[float, float]] = field(default_factory=dict)
    groups: np.ndarray | None = None
    levels: Levels | None = None
    cheap: "Learnt | None" = None
    _joint_fits: dict[Any, Any] = field(default_factory=dict)

    @property
    def chain(self) -> list["Learnt"]:
        """Each level of fidelity, from the cheapest to this one."""
        return [*self.cheap.chain, self] if self.cheap else [self]

    def below(self, name: str) -> "Learnt | None":
        """The nearest cheaper level that has this output."""
        return next((level for level in self.chain[-2::-1] if name in level.names), None)

    def on_level(self, name: str, kinds: tuple[str, ...]) -> LevelOutput | None:
        """A single number on top of the level below, which must have learnt it."""
        if (below := self.below(name)) is None:
            return None
        return LevelOutput(self.data(name), below.models[name], below.data(name), kinds)

    def place_curves(self) -> None:
        """Put each curve on top of the level below, which must have learnt it."""
        for name, curve in self.curves.items():
            if below := self.below(name):
                self.curves[name] = own = LevelCurve(
                    name, curve.columns, curve.values, curve.limits
                )
                own.place_on(below.curves[name], self.inputs.features(self.cells))

    @property
    def names(self) -> list[str]:
        """The outputs, with each curve as one."""
        return [*self.outputs, *self.curves]

    @property
    def columns(self) -> list[str]:
        """The outputs, with each point of a curve as one."""
        return [*self.outputs, *(c for curve in self.curves.values() for c in curve.columns)]

    def limits(self, name: str) -> tuple[float, float]:
        return self.valid.get(name, (-np.inf, np.inf))

    def data(self, name: str) -> Data:
        """The rows that have this output."""
        column = list(self.outputs).index(name)
        is_known = self.outputs[name].notna().to_numpy()
        X, outputs = self.inputs.features(self.cells[is_known]), self.outputs.to_numpy()[is_known]
        y = np.ascontiguousarray(outputs[:, column])
        groups = None if self.groups is None else self.groups[is_known]
        return Data(X, y, self.inputs.encoding, outputs, column, self._joint_fits, groups)

    def learn(self, surrogate: Any, seed: int, advance: Callable[[float], None]) -> list[str]:
        """Fit every output at every level. Returns a message for each surrogate that failed."""
        notes = []
        lowest: dict[str, float] = {}
        for level in self.chain[::-1]:
            for name, curve in level.curves.items():
                lowest[name] = min(lowest.get(name, np.inf), np.nanmin(curve.values))
        for level in self.chain:
            notes += level._learn(surrogate, seed, advance, lowest)
        return list(dict.fromkeys(notes))

    def _learn(
        self,
        surrogate: Any,
        seed: int,
        advance: Callable[[float], None],
        lowest: dict[str, float],
    ) -> list[str]:
        """`lowest` is each curve's least value at any level, all of which share its scale."""
        self.models, self.ranking, notes = {}, [], []
        modelling = EMULATION if self.modelling is None else self.modelling.over(EMULATION)
        unit = np.random.default_rng(seed).random((_PROBES, len(self.inputs.names)))
        probes = self.inputs.features(self.inputs.draw(unit))
        for name in self.outputs:
            data, own = self.data(name), surrogate_of(surrogate, name)
            try:
                self.models[name], found, said = (
                    on_level.learn(own, modelling, seed, advance)
                    if (on_level := self.on_level(name, modelling.transforms))
                    else learn_output(data, own, modelling, seed, advance, probes)
                )
            except FitError as error:
                raise FitError(f"No model of {name!r} could be fitted: {error}") from error
            notes += [f"For {name!r}: {note}" for note in said]
            self.ranking += [
                {
                    "output": name,
                    "surrogate": found.records[index].member.name,
                    "transform": found.records[index].member.transform,
                    "nrmse": float(found.rmse[index] / (np.ptp(data.y) or 1.0)),
                    "weight": float(found.weights[index]),
                }
                for index in np.argsort(found.rmse, kind="stable")
            ]
        self._joint_fits.clear()
        self.place_curves()
        for name, curve in self.curves.items():
            data, own = curve.data(self.inputs, self.cells), surrogate_of(surrogate, name)
            if self.groups is not None:
                data = replace(data, groups=self.groups[curve.is_known])
            is_bounded = lowest[name] > 0 or lowest[name] == np.nanmin(curve.values)
            settings = modelling if is_bounded else for_components(modelling)
            try:
                ranking, said = curve.learn(data, own, settings, seed, advance)
            except FitError as error:
                raise FitError(f"No model of {name!r} could be fitted: {error}") from error
            notes += [f"For {name!r}: {note}" for note in said]
            self.ranking += ranking
        return notes

    def means(self, cells: np.ndarray) -> np.ndarray:
        """(outputs, rows), for designs whose options are all known."""

        def batch(some: np.ndarray) -> np.ndarray:
            features = self.inputs.features(some)
            return np.array([model.posterior.median(features) for model in self.models.values()])

        return (
            self._clipped(_in_batches(batch, cells)) if self.models else np.empty((0, len(cells)))
        )

    def bands(self, cells: np.ndarray) -> np.ndarray:
        """(outputs, 2, rows): the models' own predictions and spreads, before calibration."""
        X = self.inputs.features(cells)
        return np.reshape([m.posterior.bands(X) for m in self.models.values()], (-1, 2, len(X)))

    def shapes(self, cells: np.ndarray) -> np.ndarray:
        """(outputs, 3, rows): each `OutputModel.shape`, for designs whose options are all known."""
        values = {name: y.dropna().to_numpy() for name, y in self.outputs.items()}

        def batch(some: np.ndarray) -> np.ndarray:
            X = self.inputs.features(some)
            return np.array([model.shape(X, values[name]) for name, model in self.models.items()])

        return _in_batches(batch, cells) if self.models else np.empty((0, 3, len(cells)))

    def intervals(self, cells: np.ndarray, level: float) -> np.ndarray:
        """(outputs, 3, rows): predictions, and the low and high ends of their intervals."""
        if not len(cells) or not self.models:
            return np.empty((len(self.models), 3, len(cells)))
        scores = np.array([[0, *self.ends(name, level)] for name in self.models])[..., None]

        def known(some: np.ndarray) -> np.ndarray:
            middle, width, skew = self.shapes(some).swapaxes(0, 1)[:, :, None]
            return np.asarray(middle + width * deviate(scores, skew))

        def batch(some: np.ndarray) -> np.ndarray:
            unknown = self.inputs.unknown(some)
            found, rows = known(np.where(unknown, 0, some)), unknown.any(axis=1)
            if rows.any():
                guesses = self.inputs.guesses()[:, None]
                tried = np.array([known(np.where(unknown[rows], g, some[rows])) for g in guesses])
                # It may lie beyond the known options, so their whole range counts.
                reach = np.ptp(tried[:, :, :1], axis=0) * normal_multiplier(level)
                mean = tried.mean(axis=0)
                found[..., rows] = mean[:, :1] + _SIDES * np.hypot(mean - mean[:, :1], reach)
            return found

        return self._clipped(_in_batches(batch, cells))

    def _clipped(self, values: np.ndarray) -> np.ndarray:
        return np.array(
            [own.clip(*self.limits(name)) for name, own in zip(self.models, values, strict=True)]
        )

    @property
    def _calibrates(self) -> bool:
        return self.modelling is None or self.modelling.calibrate

    def scores(self, name: str) -> np.ndarray:
        """The signed scores of an output's held-out rows."""
        y = self.outputs[name].dropna().to_numpy()
        return self.models[name].held_out.signed_scores(y, self.limits(name))

    def ends(self, name: str, level: float) -> np.ndarray:
        """The scores at the two ends of an output's intervals."""
        if not self._calibrates:
            return normal_multiplier(level) * np.array([-1, 1])
        found = self.models[name].held_out
        ends = found.ends(self.scores(name), level)
        if self.cheap and found.count < _FEW_TRUE_RUNS:
            # So few scores may all be lucky, so they only widen the models' own Student's t.
            least = special.stdtrit(found.count, (1 + level) / 2)
            return np.asarray([-1, 1] * np.maximum(abs(ends), least))
        return ends

    def held_out(self, name: str) -> pd.DataFrame:
        if name in self.curves:
            return self.curves[name].held_out(self.outputs.index)
        found, y = self.models[name].held_out, self.outputs[name].dropna()
        ends = self.ends(name, USUAL_LEVEL)[:, None]
        if self._calibrates:
            ends = found.ends_by_fold(self.scores(name))
        sides = found.spread * (ends if found.skew is None else deviate(ends, found.skew))
        bands = np.vstack([found.predicted, found.predicted + sides]).clip(*self.limits(name))
        columns = {"output": name, "simulated": y.to_numpy()[found.rows]}
        columns |= dict(zip(("predicted", "low", "high"), bands, strict=True))
        return pd.DataFrame(columns, index=y.index[found.rows])

    def validation(self, name: str) -> dict[str, Any]:
        if name in self.curves:
            return self.curves[name].validation()
        pairs = self.held_out(name)
        y, rounding = pairs["simulated"].to_numpy(), 1e-12 * pairs["simulated"].abs().max()
        span, error = float(np.ptp(y)), nrmse(y, pairs["predicted"].to_numpy())
        is_inside = (pairs["low"] - rounding <= y) & (y <= pairs["high"] + rounding)
        return {
            "surrogate": self.models[name].name,
            "nrmse": error * (span or 1.0) / (float(np.ptp(self.outputs[name].dropna())) or 1.0),
            "r2": 1 - error**2 / np.var(y / span) if span else np.nan,
            "coverage": float(is_inside.mean()),
            "rmse": error * (span or 1.0),
            "rows": int(self.outputs[name].count()),
        }

    def typical(self) -> np.ndarray:
        """A design with every input at its median or its commonest option, absent ones too."""
        cells = []
        for column, values in zip(self.inputs.columns, self.cells.T, strict=True):
            values = values[~np.isnan(values)]
            if not len(values):
                cells.append(column.draw(np.array([0.5]))[0])
            elif column.properties is not None:
                cells.append(np.bincount(values.astype(np.intp)).argmax())
            else:
                cells.append(np.quantile(values, 0.5, method="nearest"))
        return np.array(cells, dtype=float)

    def line(self, through: np.ndarray, index: int, points: int) -> np.ndarray:
        """Valid designs along one input, with the others as in `through` where they may be."""
        column, start = self.inputs.columns[index], through.copy()
        self.inputs.bring_into_being(start, index)
        count = column.levels if column.is_listed else points
        cells = np.tile(start, (count, 1))
        cells[:, index] = column.draw(np.linspace(0, 1, count))
        cells = self.inputs.valid(cells, index)
        cells = cells[~np.isnan(cells[:, index])]
        return np.asarray(cells[np.unique(cells[:, index], return_index=True)[1]])


def _in_batches(function: Callable[[np.ndarray], np.ndarray], cells: np.ndarray) -> np.ndarray:
    """A function whose last axis is the rows, in bounded memory."""
    size = max(min(_BATCH_ROWS, _BATCH_CELLS // cells.shape[1]), 1)
    starts = range(0, len(cells), size)
    return np.concatenate([function(cells[start : start + size]) for start in starts], axis=-1)
