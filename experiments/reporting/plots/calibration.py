"""The posterior of a calibration, and the measurements beside what it predicts."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from experiments.analysis.calibration import Parameter, checked, comparison, pairs, parameters
from experiments.reporting import verdicts, views
from experiments.reporting.plots.curves import PREDICTED, format_points
from experiments.reporting.plots.style import (
    BASELINE,
    FRONT,
    KNEE,
    LIMIT,
    OTHERS,
    footnote,
    format_axis,
    new_figure,
    plain,
    tidy,
)
from loops import Calibration
from problems.errors import all_of, check_among, strict_options

MOST_BARS = 60  # more measurements get a band that runs through
_MOST_VARIABLES, _MOST_OUTPUTS, _POINTS = 8, 6, 1500


@strict_options
def plot_pairs(calibration: Calibration, *, variables: Sequence[str] | None = None) -> Figure:
    """Each parameter's posterior over its prior, and the draws of each two.

    A slanted cloud shows two parameters that can stand in for each other.

    Parameters
    ----------
    calibration : what `calibrate` returned.
    variables : those to show. By default all, or the eight that are most correlated.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops
    >>> from problems import Problem, Real
    >>> both = lambda design: {"y": design["a"] + design["b"]}
    >>> problem = Problem([Real("a", 0, 1), Real("b", 0, 1)], outputs=["y"], simulate=both)
    >>> found = loops.calibrate(problem, {"y": 1}, error=0.1, surrogate="linear", seed=0)
    >>> len(plot_pairs(found).axes)
    3
    """
    shown, notes = parameters(checked(calibration), variables), []
    if variables is None and len(shown) > _MOST_VARIABLES:
        ranked = dict.fromkeys(item.name for pair in pairs(shown) for item in pair[:2])
        notes = [f"The {_MOST_VARIABLES} most correlated of {len(shown)} parameters."]
        shown = [item for item in shown if item.name in list(ranked)[:_MOST_VARIABLES]]
    count = len(shown)
    figure = new_figure(max(1.65 * count + 0.6, 6), max(1.55 * count + 0.8, 5))
    grid = figure.add_gridspec(count, count)
    for row, upward in enumerate(shown):
        for column, across in enumerate(shown[: row + 1]):
            axes = tidy(figure.add_subplot(grid[row, column]))
            axes.tick_params(labelsize=8, labelbottom=row == count - 1, labelleft=not column)
            if row == column:
                _draw_marginal(axes, across, calibration)
            else:
                x, y = across.scattered(_POINTS), upward.scattered(_POINTS)
                axes.plot(x, y, ".", color=FRONT, ms=2.5, alpha=0.3, mew=0, rasterized=True)
                _scale(axes, "y", upward, is_named=not column)
            _scale(axes, "x", across, is_named=row == count - 1)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper right", frameon=False, fontsize=9)
    notes.append("Titles give the median and the 90% range. Each dot explains the measurements.")
    footnote(figure, [*notes, *calibration.warnings])
    return figure


def _draw_marginal(axes: Any, item: Parameter, found: Calibration) -> None:
    edges, after, before = item.shares(is_close=True)
    axes.stairs(before, edges, fill=True, color=OTHERS, alpha=0.6, label="before the measurements")
    axes.stairs(after, edges, fill=True, color=FRONT, alpha=0.25, lw=0)
    axes.stairs(after, edges, color=FRONT, lw=1.4, label="after them")
    middle, ends = verdicts.estimate(found, item.name)
    title = f"{_wrapped(item.name)}\n{_wrapped(f'{middle} ({ends})', 30)}"
    axes.set_title(plain(title), fontsize=8.5)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def _wrapped(text: str, width: int = 22) -> str:
    return textwrap.fill(text, width, max_lines=2)


def _scale(axes: Any, side: str, item: Parameter, *, is_named: bool) -> None:
    axis = getattr(axes, f"{side}axis")
    axes.set(**{f"{side}scale": "log" if item.is_log else "linear"})
    low, high = item.extent(is_close=True)
    if item.options:
        step = math.ceil(len(item.options) / 8)
        texts = [plain(text) for text in views.option_labels(item.options)[::step]]
        slant = {"rotation": 45, "ha": "right"} if side == "x" and len("".join(texts)) > 14 else {}
        axis.set_ticks(range(0, len(item.options), step), texts, **slant)
    elif item.is_log and high > 10 * low:
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.minorticks_off()
        format_axis(axis, most=3)
    axes.set(**{f"{side}lim": (low, high)})
    axis.set_label_text(plain(_wrapped(item.name)) if is_named else "", fontsize=9)


@strict_options
def plot_observations(calibration: Calibration, *, outputs: Sequence[str] | None = None) -> Figure:
    """The measurements within the calibrated model's 90% band, and beside it their differences.

    If the model has a discrepancy, that is drawn among the differences.

    Parameters
    ----------
    calibration : what `calibrate` returned.
    outputs : those to show. By default the first six.

    Returns
    -------
    A Matplotlib figure with two panels for each output.

    >>> import loops
    >>> from problems import Problem, Real
    >>> problem = Problem([Real("a", 0, 2)], outputs=["y"], simulate=lambda d: {"y": d["a"]})
    >>> found = loops.calibrate(problem, {"y": [0.9, 1.1]}, error=0.1, surrogate="linear", seed=0)
    >>> len(plot_observations(found).axes)
    2
    """
    known = list(checked(calibration).observations)
    names = known[:_MOST_OUTPUTS] if outputs is None else all_of(outputs, str, "outputs", "a name")
    for name in names:
        check_among("observed output", name, known)
    figure = new_figure(11, 1.1 + 2.9 * len(names))
    grid = figure.subplots(max(len(names), 1), 2, squeeze=False)
    for name, (left, right) in zip(names, grid, strict=False):
        places, table = comparison(calibration, name)
        x = np.arange(len(places)) if places.dtype == object else places
        label = views.label(name, calibration.observations[name].unit)
        _draw_values(tidy(left), x, table, 0)
        left.set_title(plain(verdicts.fit_text(calibration, name)), fontsize=10)
        left.set_ylabel(plain(label))
        _draw_values(tidy(right), x, table.assign(best=np.nan), table["median"].to_numpy())
        if calibration.has_discrepancy and table["discrepancy"].any():
            ends = table["discrepancy_low"], table["discrepancy_high"]
            right.fill_between(x, *ends, color=LIMIT, alpha=0.12, lw=0)
            right.plot(x, table["discrepancy"], color=LIMIT, label="discrepancy, with its 90% band")
        right.set_title("Above 0, more was measured than the model gives", fontsize=10)
        right.set_ylabel(
            plain(views.label("measured - model", calibration.observations[name].unit))
        )
        for axes in (left, right):
            format_axis(axes.yaxis)
            format_points(axes, places)
            if places.dtype == object and max(map(len, places)) > 4 and len(places) > 4:
                for text in axes.get_xticklabels():
                    text.set(rotation=35, ha="right")
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        list(entries.values()), list(entries), loc="outside upper center", ncols=6, frameon=False
    )
    left_out = [f"The first {len(names)} of {len(known)} outputs."] * (
        outputs is None and len(names) < len(known)
    )
    footnote(figure, [*left_out, *calibration.warnings])
    return figure


def _draw_values(axes: Any, x: Any, table: pd.DataFrame, zero: Any) -> None:
    low, high, middle, seen = (table[key] - zero for key in ("low", "high", "median", "observed"))
    is_few = len(table) <= MOST_BARS
    band = {"color": PREDICTED, "alpha": 0.35, "label": "90% band"}
    if is_few:  # bars leave the gaps open
        axes.vlines(x, low, high, lw=min(12, 200 / len(table)), **band)
    else:
        axes.fill_between(x, low, high, lw=0, **band)
    axes.plot(x, middle, color=PREDICTED, lw=1, label="calibrated model")
    if is_few and table["best"].notna().any():
        axes.plot(x, table["best"], "_", color=KNEE, ms=13, mew=1.3, label="best run")
    size = 4.5 if is_few else 1.5
    axes.plot(x, seen, "o", color=BASELINE, ms=size, mew=0, label="measured")
    if (missed := table["unexplained"].to_numpy()).any():
        ring = {"mfc": "none", "mec": LIMIT, "ms": 2.3 * size}
        axes.plot(x[missed], seen[missed], "o", label="unexplained", **ring)
