"""What a study has found."""

import html
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from loops.core.guide.runs import Guide
from loops.study.result.estimates import basis_of_estimates
from loops.study.result.handover import chosen_row, files_of, row_number, write_folder
from loops.study.result.scenarios import scenario_table
from loops.study.storage.surrogate import rebuilt
from problems.description import describe, rebuild
from problems.errors import InputError, listing
from problems.problem import Problem
from surrogates.layer.settings import Modelling

if TYPE_CHECKING:
    from loops.study.result.prediction import Predictor
    from surrogates import Emulator

_REASONS = {
    "budget": "the budget is spent",
    "converged": "it has converged",
    "threshold": "a design meets every threshold",
    "exhausted": "no design is left",
    "interrupted": "it was interrupted",
    "time_limit": "the time is up",
    "callback": "the callback asked for it",
    "designs": "the chosen designs are simulated",
    "failures": "simulations failed one after another",
}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The front, and the history that led to it. Every value in them was simulated.

    Attributes
    ----------
    front : the feasible, non-dominated designs with their outputs, indexed as in `history`. For a
        noisy problem it has estimated means, their standard errors `NAME_se`, and the `runs`.
    history : one row per finished simulation, in the order proposed: variables, outputs, `status`
        and `error`. The first `n_initial` rows came from `initial=`. The status is `ok`, `failed`,
        `outside` (the space no longer has the design), `incomplete` (it lacks an output that was
        added later) or `suspect` (it has a marker such as 1e30). Only `ok` can be on the front.
        With scenarios or a fidelity it has a row for each design and level, with the outputs over
        the scenarios. A design is `incomplete` until it has run in all, and `cheap` below the true
        level. With `fixed`, designs with other values are `outside`.
    runs : one row per finished simulation, with its context. Without one, it is `history`.
    run_curves : as `curves`, with the rows of `runs`. With scenarios, `curves` has their mean.
    fixed : the variables that were given, with their values.
    cost : what the finished simulations took of the budget, in runs of the true level.
    spent : for each row of `history`, the `cost` up to its last run.
    curves : for each `Curve` by name, a table with the rows of `history` and a column for each
        point. A row that lacks the curve is NaN.
    baseline : the row of the problem's baseline, or None if that has no result.
    suspects : the rows of `history` that look like no results, with the `reason`.
    records : what was corrected, discarded, tried again or changed: `time`, `kind` and `text`.
    n_evaluations : simulations finished, failed ones included and initial rows not.
    n_pending : designs proposed and not finished.
    n_unknown : failed designs that may be sound, because they failed in a row with others.
    stop_reason : budget, converged, threshold, exhausted, interrupted, time_limit, callback,
        designs or failures; None if it has not stopped.
    model_log : which surrogate served which output from when, with its cross-validated NRMSE.
    completeness : the estimated percent of the true front found. None if the models are too poor
        to say, the loop has none, or the front is continuous.
    completeness_range : the lowest and the highest that it may well be, or None.
    problem, loop, seed : what was run. The seed repeats the run, also if none was given.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=9, seed=0)
    >>> bool(result.front["primary_energy"].min() < result.baseline["primary_energy"])
    True
    """

    problem: Problem
    front: pd.DataFrame
    history: pd.DataFrame
    n_evaluations: int
    n_initial: int
    n_pending: int
    stop_reason: str | None
    model_log: pd.DataFrame
    completeness: float | None
    loop: str
    seed: int
    _surrogate: Any = None
    n_unknown: int = 0
    baseline: pd.Series | None = None
    completeness_range: tuple[float, float] | None = None
    _doubted: dict[int, str] = field(default_factory=dict)
    _records: tuple[tuple[Any, ...], ...] = ()
    _guide: Guide | None = None
    _modelling: Modelling | None = None
    _tunings: dict[str, Any] | None = None  # of the loop's models, as a start for later ones
    _pinned: dict[int, tuple[str, ...]] = field(default_factory=dict)  # outputs given by hand
    _inputs: tuple[Path, ...] = ()  # the files that the study reads, which no export replaces
    curves: dict[str, pd.DataFrame] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)
    _of_runs: "Result | None" = None  # with contexts, the result of the `per_run` problem
    _run_rows: Any = None  # (rows of history, cases) rows of `runs`, or -1
    _run_costs: Any = None  # (runs,)

    @property
    def runs(self) -> pd.DataFrame:
        return (self._of_runs or self).history

    @property
    def run_curves(self) -> dict[str, pd.DataFrame]:
        return (self._of_runs or self).curves

    @property
    def cost(self) -> float:
        return float(self._run_costs.sum().round(9) if self._of_runs else self.n_evaluations)

    @property
    def spent(self) -> pd.Series:
        if self._of_runs is None:
            return pd.Series((np.arange(len(self.history)) + 1.0 - self.n_initial).clip(0))
        return pd.Series(self._run_costs.cumsum().round(9)[self._run_rows.max(axis=1)])

    @property
    def n_failed(self) -> int:
        runs = self._of_runs or self
        return int((runs.history["status"].iloc[runs.n_initial :] == "failed").sum())

    def by_scenario(self, rows: Any = None) -> pd.DataFrame:
        """Some rows of `history`, by default the front, with a line for each scenario.

        The columns are the `design` (its row), the `scenario` with its `weight` and its columns,
        each output, each objective's `NAME_saving` against the baseline in the same scenario, and
        the limits that are `broken` there. An output is NaN where the design was not simulated.

        >>> import loops
        >>> from problems import Integer, Objective, Problem
        >>> bill = Objective("bill", formula="price * abs(x - 2)")
        >>> problem = Problem([Integer("x", 0, 3)], [bill], scenarios={"price": [1, 2]})
        >>> loops.optimize(problem, budget=4).by_scenario()["scenario"].tolist()
        ['price=1', 'price=2']
        """
        if self.problem.scenarios is None:
            raise InputError("This problem has no scenarios. Give Problem scenarios=.")
        rows = self.front if rows is None else row_number(rows)
        rows = rows.index if isinstance(rows, pd.DataFrame) else np.atleast_1d(rows)
        for row in (row for row in rows if row not in self.history.index):
            raise InputError(f"history has no row {row}. Give numbers from its index.")
        baseline = None if self.baseline is None else self._repeats(self.baseline.name)
        designs = {row: self._repeats(row) for row in rows}
        return scenario_table(self.problem, self.runs, designs, baseline)

    def _repeats(self, row: Any) -> np.ndarray:
        """(repeats, cases) the rows of `runs` that a row of `history` is judged by."""
        history, is_it = self.history, self.history.index == row
        if self.problem.noisy and history.loc[row, "status"] == "ok":
            designs = history[list(self.problem.space.names)].map(repr)
            is_it = (designs == designs.loc[row]).all(axis=1) & (history["status"] == "ok")
        return np.asarray(self._run_rows[np.asarray(is_it)])

    def write_inputs(
        self, folder: str | os.PathLike[str], *, row: int | None = None, scenario: str | None = None
    ) -> Path:
        """Write a design's input files, such as its IDF and weather, and a note on running them.

        Parameters
        ----------
        folder : where to write. No file in it is replaced.
        row : of `history`. It may be left out if the front has one design.
        scenario : the name of one. By default all are written, in a folder each if they differ.

        Returns
        -------
        The folder.

        >>> result.write_inputs("for-client", row=result.front.index[0])  # doctest: +SKIP
        """
        row, folder = chosen_row(self.history, self.front, row), Path(folder).expanduser()
        contents = files_of(self.problem, self.history.astype(object).loc[row], scenario)
        write_folder(folder, contents, [*self._inputs, *self.problem.input_files()])
        return folder

    @property
    def suspects(self) -> pd.DataFrame:
        rows = self.history.loc[list(self._doubted)].drop(columns=["status", "error"])
        reasons = pd.Series(self._doubted, dtype=object)
        return rows.rename(columns={"reason": "reason_"}).assign(reason=reasons)

    @property
    def records(self) -> pd.DataFrame:
        return pd.DataFrame([item[:3] for item in self._records], columns=["time", "kind", "text"])

    def predict(self, designs: Any) -> pd.DataFrame:
        """What the models expect of designs: a dict, a list of dicts or a DataFrame.

        Each output gets a column with the mean, and one ending in `_std` with the standard
        deviation (`_std_` if an output has that name). A curve gets both for each point, headed
        like `gas_1`. The models are fitted to the whole history on first use. With scenarios the
        values are those over all of them, and with a fidelity those of the true level.
        """
        return self.predictor.predict(designs)

    @cached_property
    def _training(self) -> pd.DataFrame:
        if self._of_runs is None:
            return self.history
        from loops.study.result.filling import with_estimates

        given = rebuilt(self._surrogate), self.seed, self._modelling
        return with_estimates(self.problem, self.history, self.runs, *given)

    @cached_property
    def predictor(self) -> "Predictor":
        from loops.study.result.prediction import Predictor

        return Predictor(
            self.problem,
            self._training,
            rebuilt(self._surrogate),
            self.seed,
            self.loop,
            self._modelling,
            self.curves,
        )

    @property
    def emulator(self) -> "Emulator":
        """The `surrogates.Emulator` of the simulated outputs, fitted on first use."""
        emulator = self.predictor.emulator
        emulator._protected = self._inputs
        return emulator

    def predicted_front(self) -> pd.DataFrame:
        """The designs that the models expect on the true front. They are predictions, not results.

        The columns are the variables, each objective and constraint with its deviation `NAME_std`,
        the `probability` that the design is on the true front, and whether it was `simulated`, in
        which case its values are its results. The probability counts the risks that the design
        breaks a limit and that its simulation fails. On a continuous space it is a well-spread
        sample, and the probability is that no other design of the sample beats it. It takes some
        seconds.

        >>> import loops, problems
        >>> result = loops.optimize(problems.get("flat"), budget=30, seed=0)
        >>> len(result.predicted_front()) > len(result.front)
        True
        """
        return self._predicted_front.copy()

    @cached_property
    def _predicted_front(self) -> pd.DataFrame:
        if not self.problem.objectives:
            raise InputError("This problem has no objectives, so it has no front. Add one.")
        from loops.study.result.predicted import predicted_front

        return predicted_front(
            self.problem,
            self._training,
            rebuilt(self._surrogate),
            self.seed,
            self._guide,
            self._modelling,
            self.fixed,
        )

    def why_stopped(self) -> str:
        if self.stop_reason is None:
            return "Not stopped: it is still running, or was killed, or is run by ask and tell."
        return f"Stopped because {_REASONS.get(self.stop_reason, self.stop_reason)}."

    def headline(self) -> str:
        counts = {"failed": self.n_failed, "suspect": len(self._doubted)}
        counts |= {"pending": self.n_pending, "initial": (self._of_runs or self).n_initial}
        extras = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        text = f"{self.problem.name or 'Study'}: {_counted(self.n_evaluations, 'simulation')}"
        extras += f"{', ' * bool(extras)}costing {self.cost:g}" if self.problem.fidelity else ""
        text += f"{f' ({extras})' if extras else ''} by {self.loop}, seed {self.seed}. "
        if not self.problem.objectives:
            curves = f", and curves has {listing(self.curves)}" if self.curves else ""
            return (
                f"{text}{self.why_stopped()}\nIt has no objectives. history has the runs{curves}."
            )
        text += f"{self.why_stopped()}\nThe front has {_counted(len(self.front), 'design')}"
        if self.fixed:
            text += f" with {', '.join(f'{name}={x}' for name, x in self.fixed.items())}"
        if scenarios := self.problem.scenarios:
            text += f" over {_counted(len(scenarios), 'scenario')}"
        if self.completeness is not None:
            text += f", an estimated {self.completeness:.0f}% of the true front"
        if self.completeness_range is not None:
            text += " ({:.0f} to {:.0f}%)".format(*self.completeness_range)
        elif self.completeness is None and len(self.model_log) and self.problem.size < np.inf:
            text += "; what share of the true front that is, is unknown"
        text += "."
        if self.problem.noisy:
            text += f" Its values are {basis_of_estimates(self.problem, self.history)}."
            text += " NAME_se is the standard error."
        if doubted := [str(row) for row in self._doubted if row in self.front.index]:
            numbers = ", ".join(doubted[:9]) + ", ..." * (len(doubted) > 9)
            text += (
                f"\nOn the front and suspect: row{'s' * (len(doubted) > 1)} {numbers}. "
                "Such a run counts until you correct or discard it."
            )
        if self.n_unknown:
            text += (
                f"\nNothing is known of {_counted(self.n_unknown, 'design')} that failed in a row, "
                "as in an outage. retry_failed=True (--retry-failed) simulates them again."
            )
        return text

    def with_units(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of this result, such as `front`, with each output's unit in its heading."""
        units = self.problem.units
        units = {f"{name}_se": unit for name, unit in units.items() if self.problem.noisy} | units
        return table.rename(columns={name: f"{name} [{unit}]" for name, unit in units.items()})

    def __repr__(self) -> str:
        table = self.with_units(self.front).to_string(max_rows=12, max_cols=14)
        return self.headline() + ("" if self.front.empty else f"\n{table}")

    def _repr_html_(self) -> str:
        table = self.with_units(self.front).to_html(max_rows=20, max_cols=30, escape=True, border=0)
        headline = html.escape(self.headline()).replace("\n", "<br>")
        # The classes keep a notebook from taking text between two dollar signs for mathematics.
        content = f"<p>{headline}</p>{'' if self.front.empty else table}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'

    def __getstate__(self) -> dict[str, Any]:
        # The user's functions may not pickle, and a table may be large.
        state = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return state | {"problem": rebuild(describe(self.problem))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_doubted": {}, "_pinned": {}, "curves": {}, "fixed": {}} | state)
        if self._of_runs:
            vars(self._of_runs)["problem"] = self.problem.per_run


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
