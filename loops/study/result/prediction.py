"""What-if questions to the emulator of a history."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from loops.core.encoding import encoding_of
from loops.core.outliers import wild_runs
from loops.core.threads import one_thread
from loops.study.result.tables import ESTIMATED, at_true_level
from problems.definition.curves import Curve
from problems.definition.space import Space
from problems.definition.variables import Choice, Ordinal, Variable, is_number
from problems.errors import InputError
from problems.problem import Problem
from problems.tables.curves import headings
from surrogates.emulator.column import Column, EmulatorWarning, tail_grid
from surrogates.emulator.estimator import Emulator
from surrogates.emulator.inputs import Inputs
from surrogates.layer.settings import Modelling

_EVEN_LOOPS = ("random", "explore")


def region_of(loop: str) -> str:
    """In words, the designs for which the held-out errors of a study by this loop hold."""
    if loop in _EVEN_LOOPS:
        return "designs like the simulated ones, which are spread over the whole space"
    return (
        "designs like the simulated ones, which crowd along the front; elsewhere the errors can "
        "be much larger"
    )


def known_outputs(problem: Problem, table: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """A history's codes and simulated outputs, with NaN for whatever is no result."""
    space = problem.space
    table = at_true_level(problem, table[table["status"] != "suspect"])
    designs = table[list(space.names)].to_dict("records")
    codes = np.array(list(map(space.encode_earlier, designs))).reshape(-1, len(space))
    has_place = np.isfinite(codes).all(axis=1)
    outputs = (
        table[list(problem.simulated_names)].apply(pd.to_numeric, errors="coerce").astype(float)
    )
    for output in problem.scalars:
        if output.name in outputs:
            is_valid = outputs[output.name].between(*output.valid_range)
            outputs[output.name] = outputs[output.name].where(is_valid)
    codes, outputs = codes[has_place], outputs[has_place]
    is_sane = ~wild_runs(space, codes, outputs.to_numpy().T)
    return codes[is_sane], outputs[is_sane]


class Predictor:
    """Every output of a history, in the user's units: formulas as they are, the rest emulated.

    The emulator learns from each simulation that gave an output, unless that was a marker or wild.
    """

    def __init__(
        self,
        problem: Problem,
        table: pd.DataFrame,
        surrogate: Any,
        seed: int,
        loop: str = "",
        modelling: Modelling | None = None,
        curves: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        self._problem, space = problem, problem.space
        codes, outputs = known_outputs(problem, table)
        estimated = table.index[table["status"] == ESTIMATED]  # their curves may be cheap ones
        runs = {
            name: _valid_runs(problem.curves[name], own).drop(estimated).reindex(own.index)
            for name, own in (curves or {}).items()
        }
        valid = {item.name: item.valid_range for item in problem.scalars if item.name in outputs}
        valid |= {name: problem.curves[name].valid_range for name in runs}
        columns = {name: list(own) for name, own in runs.items()}
        outputs = pd.concat([outputs, *(own.loc[outputs.index] for own in runs.values())], axis=1)
        counts = outputs.count()
        if (counts.iloc[: len(problem.simulated_names) or None] < 2).any():
            raise InputError("Predicting needs at least two simulations that succeeded. Run more.")
        self._inputs, self._emulator = inputs_of(space), None
        if valid:
            if isinstance(surrogate, Mapping):  # the problem may have lost an output since
                surrogate = {name: item for name, item in surrogate.items() if name in valid}
            limits = {
                n: ends
                for n, ends in valid.items()
                if ends[1] - ends[0] > 0 and np.isfinite(ends).any()
            }
            self._emulator = Emulator(
                surrogate,
                curves=columns or None,
                valid=limits or None,
                modelling=modelling,
                random_state=seed,
            )
            with one_thread(), warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore",
                    "The (output|curve) .* (is constant|is the same|has only)",
                    EmulatorWarning,
                )
                frame = space.frame(codes).set_axis(outputs.index)
                self._emulator.fit(frame, outputs, inputs=self._inputs)
            self._emulator.region_, self._emulator.units_ = region_of(loop), dict(problem.units)
            if count := int(outputs.reindex(estimated).notna().any(axis=1).sum()):
                self._emulator.region_ += (
                    f". {count:,} of the rows are estimates, for designs with only some of their "
                    "runs or a cheap one"
                )

    @property
    def emulator(self) -> Emulator:
        if self._emulator is None:
            raise InputError("Every output of this problem is a formula, so nothing is emulated.")
        return self._emulator

    def predict(self, designs: Any) -> pd.DataFrame:
        index = designs.index if isinstance(designs, pd.DataFrame) else None
        codes = self._encode(designs)
        frame = self._problem.space.frame(codes)
        frame = frame if index is None else frame.set_axis(index)
        said = self._emulator.predict(frame) if self._emulator else pd.DataFrame()
        table = self._with_formulas(codes, said, frame.index)
        if self._emulator and self._emulator.curves_:
            table = pd.concat(
                [table, said.iloc[:, 2 * len(self._problem.simulated_names) :]], axis=1
            )
        return table

    def at(self, codes: np.ndarray) -> pd.DataFrame:
        """`predict` for a matrix of codes: without curves, or warnings of designs far away."""
        said, frame = pd.DataFrame(), self._problem.space.frame(codes)
        if self._problem.simulated_names:
            scalars = copy.copy(self.emulator)
            scalars.learnt_, scalars.curves_ = replace(scalars.learnt_, curves={}), {}
            scalars.output_names_ = scalars.learnt_.columns
            with warnings.catch_warnings(action="ignore", category=EmulatorWarning):
                said = scalars.predict(frame)
        return self._with_formulas(codes, said, pd.RangeIndex(len(codes)))

    def means_in_cube(self, unit: np.ndarray) -> pd.DataFrame:
        """Each output at the valid designs that points of the unit cube stand for."""
        cells, columns = self._inputs.draw(unit), {}
        if self._emulator:
            means = self._emulator.learnt_.means(cells)
            columns = dict(zip(self._emulator.learnt_.models, means, strict=True))
        if self._problem.formulas:
            space = self._problem.space
            columns |= self._problem.formula_columns(_codes_of(space, self._inputs.columns, cells))
        return pd.DataFrame(columns)

    def _with_formulas(
        self, codes: np.ndarray, said: pd.DataFrame, index: pd.Index
    ) -> pd.DataFrame:
        exact, columns = self._problem.formula_columns(codes), {}
        names = self._problem.output_names
        for name in names:
            for key, factor in ((name, 1), (f"{name}_std", 0)):
                values = factor * exact[name] if name in exact else np.asarray(said[key])
                while not factor and (key in names or key in columns):  # an output has that name
                    key += "_"
                columns[key] = values
        return pd.DataFrame(columns, index)

    def _encode(self, designs: Any) -> np.ndarray:
        if isinstance(designs, pd.DataFrame):
            designs = designs.to_dict("records")
        elif isinstance(designs, Mapping | pd.Series) or not hasattr(designs, "__iter__"):
            designs = [designs]
        space, designs = self._problem.space, list(designs)
        _check_no_context(self._problem, designs)
        return np.array([space.encode(design) for design in designs]).reshape(-1, len(space))


def _check_no_context(problem: Problem, designs: list[Any]) -> None:
    """Whoever names a scenario or a cheap level would take the answer to be for that."""
    true = {problem.fidelity.name: problem.fidelity.levels[-1]} if problem.fidelity else {}
    for design in (x for x in designs if isinstance(x, Mapping | pd.Series)):
        for name in (name for name in problem.context_names if name in design):
            if name not in true or design[name] != true[name]:
                kind = "of the true level" if name in true else "over all scenarios"
                raise InputError(
                    f"predict gives values {kind}, so leave {name!r} out. To predict with it as "
                    "an input, fit an Emulator to result.runs."
                )


def _valid_runs(curve: Curve, table: pd.DataFrame) -> pd.DataFrame:
    """Under the headings of an export, with NaN for a run that has a value outside `valid`."""
    (low, high), values = curve.valid_range, table.to_numpy(dtype=float, copy=True)
    values[((values < low) | (values > high)).any(axis=1)] = np.nan
    return pd.DataFrame(values, table.index, headings(curve))


def inputs_of(space: Space) -> Inputs:
    """A space as plain data, which an emulator can use and save without the problem."""
    columns = []
    for variable, item in zip(space.variables, encoding_of(space).inputs, strict=True):
        when = {}
        for name, values in variable.when.items():
            parent = space.variables[space.names.index(name)]
            codes = list(map(parent.encode, values))
            when[name] = codes if _has_options(parent) else parent.decode(np.array(codes))
        shape: dict[str, Any] = {"levels": item.levels, "when": when}
        if _has_options(variable):
            codes_ = np.arange(float(item.levels))
            shape |= {
                "options": variable.decode(codes_),
                "places": variable.position(codes_).tolist(),
            }
            shape["properties"] = None if item.properties is None else item.properties.tolist()
        else:
            column = space.names.index(variable.name)
            is_listed = item.places is not None or isinstance(variable, Ordinal)
            ends = np.array([space.lower[column], space.upper[column]])
            codes_ = np.arange(float(item.levels)) if is_listed else ends
            shape["knots"] = list(map(float, variable.decode(codes_)))
            shape["places"] = variable.position(codes_).tolist()
            shape["log"] = getattr(variable, "log", False)
        columns.append(_with_distribution(Column(variable.name, **shape), variable))
    return Inputs(columns, partial(_rebalanced, space, columns) if space.is_tied.any() else None)


def _with_distribution(column: Column, variable: Variable) -> Column:
    if variable.distribution is None or variable.levels == 1:
        return column
    if column.is_listed:
        table = np.diff(variable.cdf(np.arange(column.levels + 1) - 0.5))
    else:
        table = variable.distribution.quantile(tail_grid())
    return replace(column, distribution=table.tolist())


def _has_options(variable: Variable) -> bool:
    return isinstance(variable, Choice) or not all(map(is_number, getattr(variable, "values", ())))


def _codes_of(space: Space, columns: list[Column], cells: np.ndarray) -> np.ndarray:
    codes = cells.copy()
    for index, column in enumerate(columns):
        if column.options is None and column.levels:
            ends = np.linspace(0, column.levels - 1, len(column.knots))
            codes[:, index] = np.interp(cells[:, index], column.knots, ends)
    return space.clip(np.where(np.isnan(cells), space.lower, codes))


def _rebalanced(
    space: Space, columns: list[Column], cells: np.ndarray, held: int | None
) -> np.ndarray:
    """With the equalities met, by other variables than `held` wherever they can."""
    codes = _codes_of(space, columns, cells)
    # Repair draws lots. Designs that differ only elsewhere must get the same one, or that noise
    # would count as the effect of the other variables.
    keys = np.where(space.active(codes), codes, np.inf)[:, space.is_tied]
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    codes = codes[first]
    if held is not None:
        may_move = np.broadcast_to(np.arange(len(space)) != held, codes.shape)
        moved, has_worked = space.rebalance(codes, may_move)
        codes = np.where(has_worked[:, None], moved, codes)
    frame = space.frame(space.repair(codes))
    repaired = np.column_stack([column.cells(frame[column.name]) for column in columns])
    repaired = repaired[inverse.ravel()]
    return np.where(space.is_tied & ~np.isnan(repaired), repaired, cells)
