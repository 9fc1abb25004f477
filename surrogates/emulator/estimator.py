"""The `Emulator` that users see."""

import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from surrogates.base import make_rng
from surrogates.emulator import predicting, saving
from surrogates.emulator.analyses import USUAL_REGION, Analyses, poor_outputs, warn
from surrogates.emulator.column import is_duration, numbers_in
from surrogates.emulator.declared import curve_columns, valid_limits
from surrogates.emulator.fidelity import levels_of
from surrogates.emulator.inputs import Inputs, as_table, listing
from surrogates.emulator.learnt import Learnt
from surrogates.emulator.progress import progress_bar
from surrogates.emulator.training import training_data
from surrogates.layer.calibration import USUAL_LEVEL, normal_multiplier
from surrogates.layer.settings import Modelling, check_modelling
from surrogates.registry import check_surrogate


class Emulator(Analyses, RegressorMixin, BaseEstimator):
    """Learns a simulation from a table of runs, and says how far to trust each prediction.

    Each output gets an average of models, weighted by their errors on rows that neither their
    fit nor their tuning saw. The same errors calibrate the intervals and fill `validation`.

    Parameters
    ----------
    surrogate : a name, a regressor, a list of those to average, or a dict of those by output. None
        averages `mixed_gp`, `trees` and, up to 500 rows, `rbf`. Each also tries the logarithm.
    curves : the columns of y that form each curve, such as `{"load": columns}`. A curve is modelled
        through its principal components, and has one row in `validation`.
    valid : (low, high) by output or curve, with None for no limit. No prediction lies outside.
    fidelity : the column of X that says how finely each row was simulated, or that with its levels,
        the true one last: `{"mesh": ["coarse", "fine"]}`. Each level is modelled on top of the one
        below, and all figures are for the true one. None recognises a clear case, with a warning,
        and False never does.
    modelling : a `Modelling`, for other transforms, or to select in place of averaging.
    random_state : seeds the folds and the models.
    progress : whether to show a bar. None shows one for a long fit in a terminal or a notebook.

    Attributes
    ----------
    input_names_, output_names_ : the columns that it has learnt from.
    curves_ : the columns of each curve.
    region_ : in words, the designs for which `validation` holds.
    units_ : a unit for each column that has one. They are labels, and are saved with the rest.
    warnings_ : the fit's warnings and its poor outputs, as a list of sentences. They are saved too.

    >>> runs = pd.DataFrame({"wall_cm": [0, 4, 8, 12, 16, 20] * 2, "glass": [*"aaaaaabbbbbb"]})
    >>> runs["heat"] = 100 - 2 * runs["wall_cm"] - 10 * (runs["glass"] == "b")
    >>> emulator = Emulator().fit(runs[["wall_cm", "glass"]], runs[["heat"]])
    >>> emulator.predict({"wall_cm": 10, "glass": "b"})["heat"].round().tolist()
    [70.0]
    """

    _protected: tuple[os.PathLike[str], ...] = ()  # the inputs of the study that it emulates

    def __init__(
        self,
        surrogate: Any = None,
        *,
        curves: Mapping[str, Any] | None = None,
        valid: Mapping[str, tuple[float | None, float | None]] | None = None,
        fidelity: Any = None,
        modelling: Modelling | None = None,
        random_state: Any = 0,
        progress: bool | None = None,
    ) -> None:
        self.surrogate = surrogate
        self.curves = curves
        self.valid = valid
        self.fidelity = fidelity
        self.modelling = modelling
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: Any, *, groups: Any = None, inputs: Inputs | None = None) -> Self:
        """Learn the outputs y (rows, outputs) from the designs X (rows, inputs).

        Text columns are choices, and an empty input is an absent one. A row counts for the
        outputs that it has. Where several rows are of one run, `groups` has each row's run, or is
        the name of that column. Runs are held out whole. `inputs` is how a study describes its
        space; leave it out.
        """
        check_modelling(self.modelling)
        table, results = as_table(X, "X", "x"), as_table(y, "y", "y")
        curves = curve_columns(self.curves, results, _has_names(y))
        names = [*results.columns.drop([c for own in curves.values() for c in own]), *curves]
        check_surrogate(self.surrogate, names)
        valid = valid_limits(self.valid, names)
        levels, guesses = levels_of(self.fidelity, table, may_guess=inputs is None)
        learnt, notes = training_data(
            table, results, inputs, _are_indexed(X, y), curves, valid, groups, levels
        )
        warn(notes := guesses + notes)
        for level in learnt.chain:
            level.modelling = self.modelling
        seed = int(make_rng(self.random_state).integers(2**31))
        count = sum(len(level.names) for level in learnt.chain)
        with progress_bar("Fitting", count, self.progress) as advance:
            failures = learnt.learn(self.surrogate, seed, advance)
        warn(failures)
        shape = "table" if isinstance(y, pd.DataFrame | Mapping) else f"{np.ndim(y)}d"
        units = {str(name): "s" for name in learnt.outputs if is_duration(results[name])}
        notes += [*failures, *poor_outputs(learnt).values()]
        region = USUAL_REGION + (f", at {levels.name} = {levels.values[-1]}" if levels else "")
        facts = saving.Facts(list(table), shape, seed, region, units, notes)
        if learnt.curves:
            facts.output_names = list(results.columns[results.columns.isin(learnt.columns)])
        return self._adopt(learnt, facts)

    def _adopt(self, learnt: Learnt, facts: saving.Facts) -> Self:
        self.learnt_, self._shape, self._seed = learnt, facts.shape, facts.seed
        self.feature_names_in_ = np.array(facts.given_names, dtype=object)
        self.n_features_in_ = len(facts.given_names)
        self.input_names_, self.output_names_ = (
            learnt.inputs.names,
            facts.output_names or learnt.columns,
        )
        self.curves_ = {name: curve.columns for name, curve in learnt.curves.items()}
        self.region_, self.units_, self.warnings_ = facts.region, facts.units, facts.warnings
        return self

    def predict(self, X: Any, return_std: bool | None = None) -> Any:
        """A DataFrame with NAME and NAME_std for each output, in its own units.

        NAME ± 1.645 NAME_std is as wide as the 90% interval, which `predict_interval` gives with
        its skew. `return_std=False` leaves the deviations out.
        If y was an array or a Series, the result is as in scikit-learn: an array of that form,
        and with `return_std=True` a second one. It warns of designs unlike the training rows.
        A design is predicted at the true fidelity, unless X has that column.
        """
        cells, fidelities, index = self._read(X)
        learnt, names, is_table = self.learnt_, self.output_names_, self._shape == "table"
        wants_std = is_table if return_std is None else return_std
        if wants_std or not len(cells) or learnt.cheap or learnt.inputs.unknown(cells).any():
            mean, low, high = predicting.bands_by_level(
                learnt, names, cells, fidelities, USUAL_LEVEL
            )
            std = (high - low) / 2 / normal_multiplier(USUAL_LEVEL)
        else:
            mean = std = predicting.means(learnt, names, cells)
        if is_table:
            return self._table({"": mean, "_std": std} if wants_std else {"": mean}, index)
        mean, std = (mean[0], std[0]) if self._shape == "1d" else (mean.T, std.T)
        return (mean, std) if wants_std else mean

    def predict_interval(self, X: Any, level: float = USUAL_LEVEL) -> pd.DataFrame:
        """NAME_low and NAME_high for each output. They hold the share `level` of new results."""
        (cells, fidelities, index), names = self._read(X), self.output_names_
        _, low, high = predicting.bands_by_level(self.learnt_, names, cells, fidelities, level)
        return self._table({"_low": low, "_high": high}, index)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² on these rows, averaged over the outputs. Missing outputs are passed over."""
        truth, said = as_table(y, "y", "y"), self.predict(X, return_std=False)
        truth = truth[self.output_names_] if set(self.output_names_) <= set(truth) else truth
        weights = np.ones(len(truth)) if sample_weight is None else np.asarray(sample_weight)
        columns = [numbers_in(values, f"The output {name!r}") for name, values in truth.items()]
        pairs = zip(columns, np.reshape(said, (len(truth), -1)).T, strict=True)
        scores = [
            r2_score(values[known], guess[known], sample_weight=weights[known])
            for values, guess in pairs
            if (known := np.isfinite(values)).any()
        ]
        return float(np.mean(scores))

    @property
    def validation(self) -> pd.DataFrame:
        """One row an output: `surrogate`, `nrmse`, `r2`, `coverage`, `rmse` and `rows`.

        The figures are from held-out rows. `nrmse` is `rmse` over the output's range, and
        `coverage` is the share that lay inside their 90% intervals. A curve has one row, for
        all its points together. Its `r2` is against the mean curve.
        """
        check_is_fitted(self)
        rows = map(self.learnt_.validation, self.learnt_.names)
        return pd.DataFrame(rows, index=pd.Index(self.learnt_.names, name="output"))

    @property
    def ranking(self) -> pd.DataFrame:
        """Each model tried, best first: `output`, `surrogate`, `transform`, `nrmse`, `weight`."""
        check_is_fitted(self)
        return pd.DataFrame(self.learnt_.ranking)

    @property
    def held_out(self) -> pd.DataFrame:
        """The rows behind `validation`: `output`, `simulated`, `predicted`, `low` and `high`.

        A curve has a row for each run and point, which `column` names.
        """
        check_is_fitted(self)
        return pd.concat(map(self.learnt_.held_out, self.learnt_.names))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, the settings and what was learnt to a JSON file, which `load` reads."""
        check_is_fitted(self)
        names = self.feature_names_in_.tolist()
        facts = saving.Facts(
            names, self._shape, self._seed, self.region_, self.units_, self.warnings_
        )
        facts.output_names = self.output_names_ if self.curves_ else []
        saving.write(path, self.learnt_, facts, self.get_params(deep=False), self._protected)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The emulator that `save` wrote. No code in the file is run.

        It must repeat some stored predictions. If it does not, it warns and is fitted anew.
        """
        learnt, facts, settings, drift = saving.read(path)
        if drift:
            warn([f"{os.fspath(path)}: {drift}, so it is fitted anew to its data. Save it again."])
            warn(learnt.learn(settings["surrogate"], facts.seed, lambda share: None))
        return cls(**settings)._adopt(learnt, facts)

    def _read(self, X: Any) -> tuple[np.ndarray, np.ndarray, pd.Index]:
        """The designs' cells, their levels of fidelity and their labels."""
        check_is_fitted(self)
        if isinstance(X, pd.Series) and set(map(str, X.index)) & set(self.input_names_):
            X = X.to_frame().T  # a table's row
        inputs = self.learnt_.inputs
        X = [X] if isinstance(X, Mapping) and inputs.is_one_design(X) else X
        table = as_table(X, "X", "x")
        if not _has_names(X) and list(table) in (["x"], [f"x{i}" for i in range(table.shape[1])]):
            if table.shape[1] != self.n_features_in_:
                raise ValueError(
                    f"X has {table.shape[1]} features, but Emulator is expecting "
                    f"{self.n_features_in_} features as input: {listing(self.feature_names_in_)}."
                )
            table = table.set_axis(self.feature_names_in_, axis=1)
        cells = inputs.read(table, self.units_)
        if notes := inputs.novelties(table, cells, self.learnt_.cells):
            warn([f"{'; '.join(notes)}. There the intervals may not hold."], stacklevel=4)
        levels = self.learnt_.levels
        return cells, levels.of(table) if levels else np.zeros(len(table), int), table.index

    def _table(self, parts: dict[str, np.ndarray], index: pd.Index) -> pd.DataFrame:
        names = [name + suffix for name in self.output_names_ for suffix in parts]
        values = np.stack(list(parts.values()), axis=1).reshape(len(names), len(index))
        return pd.DataFrame(values.T, index, names)

    def _repr_html_(self) -> str:
        from html import escape

        if not hasattr(self, "learnt_"):
            return f"<p><code>{escape(repr(self))}</code>, not fitted</p>"
        return (
            f"<p><b>Emulator</b> of {len(self.learnt_.cells):,} rows of "
            f"{escape(listing(self.input_names_))}. "
            f"Held-out errors, for {escape(self.region_)}:</p>"
            + self.validation.to_html(float_format="{:.3g}".format)
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.target_tags.multi_output = True
        return tags


def _has_names(X: Any) -> bool:
    first = X[0] if isinstance(X, list | tuple) and X else X
    return isinstance(first, pd.DataFrame | Mapping)


def _are_indexed(X: Any, y: Any) -> bool:
    return all(isinstance(data, pd.DataFrame | pd.Series) for data in (X, y))
