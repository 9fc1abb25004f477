"""Pictures of an emulator: its held-out predictions, its Sobol indices and its slices."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.analysis import curves, insight, slicing
from experiments.reporting import findings, views
from experiments.reporting.plots.curves import curves_figure, draw_curve
from experiments.reporting.plots.style import (
    BASELINE,
    BASELINE_MARK,
    COLOURS,
    FRONT,
    LIMIT,
    OTHERS,
    draw_limits,
    footnote,
    format_axis,
    new_figure,
    panels,
    plain,
    tidy,
)
from loops import Result
from problems.errors import InputError, check_among
from surrogates import Emulator

_MOST_BARS, _IN_A_ROW, _MOST_RANGES = 15, 4, 300
NOT_RANKED = "not ranked"


def plot_validation(emulator: Emulator | Result) -> Figure:
    """Held-out predictions against the simulations, with their 90% intervals.

    A curve gets two panels: the run with the median error, and the worst.

    Parameters
    ----------
    emulator : a fitted `Emulator`, or a `Result` for that of its study.

    Returns
    -------
    A Matplotlib figure with a panel for each output.

    >>> from surrogates import Emulator
    >>> line = Emulator("linear").fit(np.arange(12.0), np.arange(12.0) ** 2)
    >>> len(plot_validation(line).axes)
    1
    """
    baseline, emulator = _baseline_of(emulator), emulator_of(emulator)
    pairs, validation = insight.scalars_held_out(emulator), emulator.validation
    figure, all_axes = panels(len(validation) + len(emulator.curves_))
    for name, scores in validation.iterrows():
        axes = all_axes.pop(0)
        if name in emulator.curves_:
            for own, view in zip(
                [axes, all_axes.pop(0)], curves.held_out(emulator, name), strict=True
            ):
                draw_curve(own, view, label_of(emulator, name))
            axes.set_title(f"{axes.get_title()}\n{scores_text(scores)}", fontsize=10)
            continue
        rows = pairs[pairs["output"] == name]
        x = rows["simulated"]
        axes.plot([x.min(), x.max()], [x.min(), x.max()], color="#555555", lw=0.8)
        if len(rows) <= _MOST_RANGES:
            axes.vlines(x, rows["low"], rows["high"], color=OTHERS, lw=0.8)
        axes.plot(x, rows["predicted"], "o", ms=3, color=FRONT)
        if baseline is not None and baseline.name in rows.index:
            point = rows.loc[baseline.name, ["simulated", "predicted"]]
            axes.plot(*point, ls="", label="baseline", **BASELINE_MARK)
            axes.legend(frameon=False)
        axes.set_title(f"{plain(label_of(emulator, name))}\n{scores_text(scores)}", fontsize=10)
        axes.set(xlabel="simulated", ylabel="predicted without that row")
        format_axis(axes.xaxis)
        format_axis(axes.yaxis)
    footnote(figure, [f"The errors are for {emulator.region_}.", *cautions_of(emulator)])
    return figure


def plot_sensitivity(emulator: Emulator | Result) -> Figure:
    """Each output's largest Sobol indices, with two standard errors to each side.

    An output whose model is no better than the mean has none. A curve has them as a whole, and
    in a further panel along its points.

    Parameters
    ----------
    emulator : a fitted `Emulator`, or a `Result` for that of its study.

    Returns
    -------
    A Matplotlib figure with a panel for each output.

    >>> from surrogates import Emulator
    >>> line = Emulator("linear").fit(np.arange(12.0), np.arange(12.0) ** 2)
    >>> len(plot_sensitivity(line).axes)
    1
    """
    emulator = emulator_of(emulator)
    height = 1.4 + 0.35 * min(len(emulator.input_names_), _MOST_BARS)
    (indices, notes), poor = insight.emulator_indices(emulator), insight.uninformative(emulator)
    count, along = len(emulator.learnt_.names), [n for n in emulator.curves_ if n not in poor]
    figure, all_axes = panels(count + len(along), height=height)
    for axes, name in zip(all_axes[count:], along, strict=True):
        view = curves.sensitivity(emulator, name, insight.indices_along(emulator, name))
        draw_curve(axes, view, "share, with interactions", are_variables=True)
    for axes, (name, rows) in zip(all_axes, indices.groupby("output", sort=False), strict=False):
        if name in poor:
            axes.set(title=plain(name), xticks=[], yticks=[])
            axes.text(0.5, 0.5, NOT_RANKED, ha="center", transform=axes.transAxes)
            continue
        shown = rows.nlargest(_MOST_BARS, "total")[::-1]
        places = np.arange(len(shown))
        for shift, kind, label, colour in (
            (0.2, "total", "with interactions", FRONT),
            (-0.2, "first", "alone", COLOURS[1]),
        ):
            error = 2 * shown[f"{kind}_error"]
            axes.barh(places + shift, shown[kind], 0.4, xerr=error, color=colour, label=label)
        axes.set_yticks(places, map(plain, shown["variable"]))
        axes.set(title=plain(name), xlabel="share of the variance", xlim=(0, None))
    for axes in [axes for axes in all_axes if axes.containers][:1]:
        keys = axes.get_legend_handles_labels()
        figure.legend(*keys, loc="outside upper center", ncols=2, frameon=False)
    footnote(figure, notes)
    return figure


def plot_slices(
    emulator: Emulator | Result, *, through: Any = None, output: str | None = None
) -> Figure:
    """The outputs along one variable at a time, with their 90% bands.

    A line beneath names the design that they pass through. For a `Result`, the designs that are
    expected to break a limit are shaded.

    Parameters
    ----------
    emulator : a fitted `Emulator`, or a `Result` for that of its study.
    through : the design that gives the other variables. By default they are at their middles.
    output : the name of the only output to draw.

    Returns
    -------
    A Matplotlib figure with a panel for each output and variable.

    >>> from surrogates import Emulator
    >>> line = Emulator("linear").fit(np.arange(12.0), np.arange(12.0) ** 2)
    >>> len(plot_slices(line).axes)
    1
    """
    source, baseline, emulator = emulator, _baseline_of(emulator), emulator_of(emulator)
    check_among("output", output, (None, *emulator.learnt_.names))
    slices, sliced = slicing.slices(source, through), slicing.sliced_names(emulator)
    outputs = list(sliced) if output is None else [output]
    count = slices["variable"].nunique()
    columns = count if count <= _IN_A_ROW + 2 else _IN_A_ROW
    rows = math.ceil(count / columns)
    figure = new_figure(max(2.5 * columns, 5), max(2.4 * rows * len(outputs), 3.4))
    known = {column.name: column for column in emulator.learnt_.inputs.columns}
    for block, name in enumerate(outputs):
        lines, axes = slices[slices["output"] == sliced[name]].groupby("variable", sort=False), None
        label = "mean of " * (name in emulator.curves_) + label_of(emulator, name)
        for place, (variable, curve) in enumerate(lines):
            number = block * rows * columns + place + 1
            axes = tidy(figure.add_subplot(rows * len(outputs), columns, number, sharey=axes))
            has_options, values = known[variable].options is not None, curve["value"].tolist()
            _draw_slice(axes, curve, has_options, known[variable].log)
            today = None if baseline is None else baseline[variable]
            if today in values if has_options else pd.notna(today):
                at = values.index(today) if has_options else today
                axes.axvline(at, color=BASELINE, ls="--", lw=0.8)
            axes.set_xlabel(plain(label_of(emulator, variable)))
            axes.set_ylabel("" if place % columns else plain(label))
            axes.tick_params(labelleft=not place % columns)
            format_axis(axes.yaxis)
        # Only now, as the panels share their scale.
        for axes in figure.axes[-count:] if isinstance(source, Result) else ():
            draw_limits(axes, [], views.limits_on(source.problem, name))
    key = "" if baseline is None else ". The baseline is dashed."
    figure.suptitle(f"Predicted along one variable at a time, with 90% bands{key}", fontsize=10)
    notes = [f"Through {findings.design_text(slicing.origin(emulator, through))}."]
    if broken := dict.fromkeys(filter(None, slices["breaks"])):
        notes.append(f"Shaded designs are expected to break the limit on {' or '.join(broken)}.")
    poor = insight.uninformative(emulator)
    footnote(figure, notes + [poor[name] for name in outputs if name in poor])
    return figure


def plot_curves(
    source: Emulator | Result, *, design: Any = None, output: str | None = None
) -> Figure:
    """A design's curves among the simulated ones, and beside the baseline's if there is one.

    A long curve gets two panels: its means, which for hours are daily, and a close-up of its peak.

    Parameters
    ----------
    source : a fitted `Emulator`, or a `Result`.
    design : a dict, whose curves are predicted with their 90% bands. Variables that it lacks are
        at their middles. For a `Result` it may be the number of a row of `history`, whose
        simulated curves are drawn. By default that is the knee's, if there is a front.
    output : the name of the only curve to draw.

    Returns
    -------
    A Matplotlib figure with a panel for each curve.

    >>> from surrogates import Emulator
    >>> x = np.arange(12.0)
    >>> waves = Emulator("linear", curves={"wave": range(9)}).fit(x, np.outer(x, np.sin(range(9))))
    >>> len(plot_curves(waves, design={"x": 2.5}).axes)
    1
    """
    result: Result | None = source if isinstance(source, Result) else None
    names = list(emulator_of(source).curves_ if result is None else result.curves)
    if not names:
        raise InputError("There are no curves. Declare a Curve, or give the Emulator curves=.")
    check_among("output", output, (None, *names))
    names = names if output is None else [output]
    is_design = isinstance(design, Mapping | pd.Series)
    if result is not None and not is_design and (design is not None or len(result.front)):
        rows = views.marked_rows(result)
        if design is not None:
            if not isinstance(design, Hashable) or design not in result.history.index:
                raise InputError(f"design is a dict or a row of history, got {design!r:.100}.")
            if design not in views.true_curves(result, names[0]).index:
                raise InputError(f"Row {design} is of a cheap level. result.curves has its values.")
            rows = {f"row {design}": design} | {k: v for k, v in rows.items() if k == "baseline"}
        shown = [
            (view, views.output_label(result.problem, name))
            for name in names
            for view in curves.simulated(name, views.true_curves(result, name), rows)
        ]
        return curves_figure(shown)
    if design is not None and not is_design:
        raise InputError(f"design is a dict of the variables' values, got {design!r:.100}.")
    emulator = emulator_of(source)
    figure = curves_figure(
        [
            (view, label_of(emulator, name))
            for name in names
            if name in emulator.curves_
            for view in curves.predicted(
                emulator,
                name,
                design,
                None if result is None else views.baseline_curve(result, name),
            )
        ]
    )
    poor = insight.uninformative(emulator)
    notes = [f"Predicted for {findings.design_text(slicing.origin(emulator, design))}."]
    footnote(figure, notes + [poor[name] for name in names if name in poor])
    return figure


def _draw_slice(axes: Any, curve: pd.DataFrame, has_options: bool, is_log: bool) -> None:
    is_broken = (curve["breaks"] != "").to_numpy()
    shade = {"color": LIMIT, "alpha": 0.12, "lw": 0, "gid": "broken"}
    if has_options:
        places = np.arange(len(curve))
        for place in places[is_broken]:
            axes.axvspan(place - 0.5, place + 0.5, **shade)
        axes.vlines(places, curve["low"], curve["high"], color=FRONT, alpha=0.4, lw=5)
        axes.plot(places, curve["predicted"], "o", ms=4, color=FRONT)
        labels = list(map(plain, views.option_labels(curve["value"].tolist())))
        slant = {"rotation": 45, "ha": "right"} if sum(map(len, labels)) > 18 else {}
        axes.set_xticks(places, labels, fontsize=8, **slant)
        axes.set_xlim(-0.5, len(curve) - 0.5)
        return
    x = curve["value"].astype(float)
    for span in slicing.broken_spans(x.to_numpy(), is_broken):
        axes.axvspan(*span, **shade)
    axes.fill_between(x, curve["low"], curve["high"], color=FRONT, alpha=0.2, lw=0)
    axes.plot(x, curve["predicted"], ".-" if len(x) <= 12 else "-", color=FRONT)
    if is_log:
        axes.set_xscale("log")
    else:
        format_axis(axes.xaxis, x, most=4)


def cautions_of(emulator: Emulator) -> list[str]:
    """What the fit warned of, and which models are of no use, which an old file does not say."""
    poor = insight.uninformative(emulator).values()
    return list(dict.fromkeys([*emulator.warnings_, *poor]))


def label_of(emulator: Emulator, name: str) -> str:
    unit = emulator.units_.get(name, "")
    return name if unit in name else f"{name} ({unit})"


def scores_text(scores: pd.Series) -> str:
    return f"NRMSE {100 * scores['nrmse']:.2g}%, {scores['coverage']:.0%} inside their intervals"


def _baseline_of(source: Emulator | Result) -> pd.Series | None:
    return source.baseline if isinstance(source, Result) else None


def emulator_of(source: Emulator | Result) -> Emulator:
    if not isinstance(source, Emulator | Result):
        raise InputError(f"Give a fitted Emulator or a Result, got {source!r:.100}.")
    return source.emulator if isinstance(source, Result) else source
