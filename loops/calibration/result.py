"""What a calibration has found."""

import html
from dataclasses import dataclass

import pandas as pd

from loops.study.result.result import Result
from problems.errors import listing
from problems.observations import Observations
from problems.problem import Problem

_HARDLY = 0.15  # a parameter that is narrowed by less is still its prior


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The parameters that explain the measurements, and how far to trust them.

    Attributes
    ----------
    draws, prior_draws : the posterior and the prior, with a column a variable, in your values.
    summary : a row a variable that is not fixed. `median`, and `low` to `high`, which is the 90%
        range; `narrowed`, the share of the prior's width that the data took away; `r_hat` and
        `ess` of its chains; and `at_bound`, which is "low", "high" or "". A choice has its
        likeliest option and no range.
    options : for each choice, the probability of each option.
    tradeoffs : sentences on which parameters can stand in for each other, or have several values.
    errors : a row an output: the `kind` of its measurement error, whether it was `given`, and the
        `median`, `low` and `high` of its size.
    predicted : for each output, a row a measurement: `observed`; `median`, `low` and `high`, the
        90% band of a new measurement if the model were right; the `best` run's value; the
        `discrepancy` with its `discrepancy_low` and `discrepancy_high`; and `unexplained`, which
        marks where the model misses most.
    best : the simulated run that is nearest to the measurements, as a row of `result.history`.
    fit : that run's `cv_rmse` and `nmbe` in percent, by output; the `guideline` ("month" or "hour")
        whose limits in ASHRAE Guideline 14 apply; whether it `passes`; and the `runs_passing`.
    passes, n_passing : whether the best run passes on all outputs, and how many runs do. None if
        no limits apply.
    warnings : sentences on what is in doubt. `calibrate` also gives each as a warning.
    has_discrepancy : whether the ranges allow for a difference between the model and reality.
    converged : whether the chains have.
    emulator_share : at most this share of the posterior's variance is the emulator's own.
    observations : the measurements as they were read.
    result : the simulations, as `optimize` returns them. None for an `Emulator`.

    >>> import loops
    >>> from problems import Output, Problem, Real
    >>> double = lambda design: {"y": 2 * design["x"]}
    >>> problem = Problem([Real("x", 0, 9)], outputs=[Output("y")], simulate=double)
    >>> found = loops.calibrate(problem, {"y": 8}, error=1, seed=0)
    >>> [round(found.summary.loc["x", end]) for end in ("low", "median", "high")]
    [3, 4, 5]
    """

    draws: pd.DataFrame
    prior_draws: pd.DataFrame
    summary: pd.DataFrame
    options: dict[str, pd.Series]
    tradeoffs: list[str]
    errors: pd.DataFrame
    predicted: dict[str, pd.DataFrame]
    best: pd.Series | None
    fit: pd.DataFrame
    passes: bool | None
    n_passing: int | None
    warnings: list[str]
    has_discrepancy: bool
    converged: bool
    emulator_share: float
    observations: dict[str, Observations]
    result: Result | None

    @property
    def problem(self) -> Problem | None:
        return self.result.problem if self.result else None

    @property
    def n_evaluations(self) -> int:
        """The simulations that were finished, initial ones apart."""
        return self.result.n_evaluations if self.result else 0

    def headline(self) -> str:
        """What was run, how well the best run fits, and what the data leave open."""
        count = sum(map(len, self.observations.values()))
        data = f"{count:,} measurement{'s' * (count != 1)} of {listing(self.observations, 6)}"
        source = self.result.headline().partition("\n")[0] if self.result else "An emulator."
        lines = [source, f"Calibrated to {data}."]
        if self.best is not None:
            fit = self.fit.dropna(subset="cv_rmse")
            figures = [
                f"{name} CV(RMSE) {row.cv_rmse:.1f}%, NMBE {row.nmbe:+z.1f}%"
                for name, row in fit.iloc[:4].iterrows()
            ]
            told = f": {'; '.join(figures)}" if figures else ""
            lines.append(f"The best run is row {self.best.name}{told}.")
        if self.passes is not None:
            others = (self.n_passing or 0) - self.passes
            text = f"It {'meets' if self.passes else 'misses'} the limits of ASHRAE Guideline 14."
            if others:
                text += (
                    f" {others:,} other run{'s meet' if others > 1 else ' meets'} them, so go by"
                )
                text += " the ranges and not by one run."
            lines.append(text)
        if len(open_ := self.summary.index[self.summary["narrowed"] < _HARDLY]):
            lines.append(f"The data say little about {listing(open_, 8)}.")
        return "\n".join(lines)

    def _shown(self) -> pd.DataFrame:
        table = self.summary[["median", "low", "high"]].map(
            lambda x: "" if x != x else f"{x:.4g}" if isinstance(x, float) else x
        )
        return table.assign(narrowed=self.summary["narrowed"].map("{:.0%}".format))

    def _remarks(self) -> list[str]:
        return [*self.tradeoffs, *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        return "\n".join([self.headline(), self._shown().to_string(max_rows=40), *self._remarks()])

    def _repr_html_(self) -> str:
        before, after = (
            "".join(f"<p>{html.escape(line)}</p>" for line in lines)
            for lines in (self.headline().splitlines(), self._remarks())
        )
        table = self._shown().to_html(max_rows=40, escape=True, border=0)
        # The classes keep a notebook from taking text between two dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{before}{table}{after}</div>'
