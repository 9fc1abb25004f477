"""The front among the other simulations."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from experiments.decisions.designs import check_objectives, mean_baseline
from experiments.reporting import findings, scenarios, views
from experiments.reporting.plots.style import (
    BASELINE_MARK,
    KIND_COLOURS,
    KNEE_MARK,
    REFERENCE,
    draw_limits,
    footnote,
    format_axis,
    new_figure,
    plain,
    tidy,
)
from loops import Result
from problems import Objective
from problems.errors import strict_options

_RING = {"facecolors": "none", "linewidths": 0.8}
_STYLES: dict[str, dict[str, Any]] = {
    "outside": {"marker": "s", "s": 12, "edgecolors": KIND_COLOURS["outside"], **_RING},
    "infeasible": {"marker": "x", "s": 12, "color": KIND_COLOURS["infeasible"], "linewidths": 0.8},
    "dominated": {"s": 10, "color": KIND_COLOURS["dominated"], "linewidths": 0},
    "single run": {"s": 10, "color": KIND_COLOURS["single run"], "linewidths": 0},
    "true front": {"s": 46, "edgecolors": REFERENCE, **_RING},
    "predicted": {"marker": "^", "s": 30, "edgecolors": KIND_COLOURS["predicted"], **_RING},
    "front": {"s": 16, "color": KIND_COLOURS["front"], "linewidths": 0},
}
_SUSPECT_MARK = {"marker": "o", "ms": 15, "mfc": "none", "mec": KIND_COLOURS["failed"]}
_MISSED_MARK = {"marker": "s", "ms": 9, "mfc": "none", "mec": KIND_COLOURS["failed"]}
_MARGIN = 0.4  # of the front's range, on each side of a zoomed view
_LEAST_TO_ZOOM = 5
_FRONTS = ("front", "true front", "predicted")
_SQUEEZED = 0.15  # of the view's area
_INSET, _CORNERS = 0.43, ((0.55, 0.09), (0.1, 0.52), (0.55, 0.52), (0.1, 0.09))


@strict_options
def plot_front(
    result: Result,
    *,
    true_front: pd.DataFrame | None = None,
    zoom: bool = True,
    predicted: bool = False,
) -> Figure:
    """The front among the other simulations; beyond two objectives, for each pair of them.

    The baseline and the knee are marked, and a noisy problem's estimates have error bars. An
    objective's limits are dotted, and a line beneath says which limits the infeasible runs break.

    Parameters
    ----------
    result : a `Result`.
    true_front : such as `problem.true_front()`. It is drawn beneath.
    zoom : leave simulations far from the front out of view. The picture says how many.
    predicted : add the designs of `result.predicted_front()` that were not simulated. The less
        probable a design, the paler it is.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=20, seed=0)
    >>> len(plot_front(result).axes)
    1
    """
    check_objectives(result.problem)
    objectives, found = result.problem.objectives, views.kinds_of_rows(result)
    if true_front is not None and len(objectives) > 1:
        found["true front"] = true_front
    if predicted:
        found["predicted"] = views.unsimulated(result, result.predicted_front())
    layers = {kind: found[kind] for kind in _STYLES if len(found.get(kind, ()))}
    side = max(len(objectives) - 1, 1)
    figure = new_figure(*((7.2, 5.1) if side == 1 else (3.1 * side + 0.9, 2.7 * side + 0.9)))
    cropped: set[int] = set()
    marks = _marks(result)
    for row in range(side):
        for column in range(row + 1):
            axes = tidy(figure.add_subplot(side, side, row * side + column + 1))
            x, y = objectives[column], objectives[min(row + 1, len(objectives) - 1)]
            names = (x.name if x is not y else None, y.name)
            _draw(axes, result, layers, marks, names)
            if zoom and x is not y:
                cropped |= _zoom(axes, result, layers, [x.name, y.name])
                if side == 1:
                    cropped |= _add_close_up(axes, result, layers, marks, (x.name, y.name))
            draw_limits(axes, *(views.limits_on(result.problem, name) for name in names))
            if row == side - 1:
                axes.set_xlabel(_title(result, x, side) if x is not y else "row of the history")
            if column == 0:
                axes.set_ylabel(_title(result, y, side))
            for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
                format_axis(axis, result.history[name] if name else [0], 6 if side == 1 else 4)
            if side > 1:
                axes.tick_params(labelsize=9)
                axes.tick_params("x", labelrotation=30)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
        for handle in filter(None, legend.legend_handles):
            if str(handle.get_label()).startswith("predicted"):  # else as pale as its first design
                handle.set(edgecolor=KIND_COLOURS["predicted"])
    footnote(
        figure,
        [
            scenarios.over_note(result.problem),
            *findings.infeasible_runs(result),
            _note(found, len(cropped)),
        ],
    )
    return figure


def _title(result: Result, objective: Objective, side: int) -> str:
    name = textwrap.fill(views.taken_label(result.problem, objective.name), 30 + 20 * (side == 1))
    return plain(name) + (" " if side == 1 else "\n") + f"({views.goal(objective)})"


def _marks(result: Result) -> list[tuple[str, pd.Series, dict[str, Any]]]:
    baseline = mean_baseline(result)
    marks = [] if baseline is None else [("baseline", baseline, BASELINE_MARK)]
    if (row := views.knee_row(result)) is not None:
        marks.append((f"{views.knee_word(result)} (row {row})", result.front.loc[row], KNEE_MARK))
    doubted = result.front.index.intersection(result.suspects.index)
    for place, row in enumerate(doubted):  # a label with an underscore stays out of the legend
        marks.append(("_" if place else "suspect", result.front.loc[row], _SUSPECT_MARK))
    for place, row in enumerate(() if result.problem.noisy else findings.misses(result)):
        marks.append(("_" if place else "just missed", result.history.loc[row], _MISSED_MARK))
    return marks


def _draw(
    axes: Any,
    result: Result,
    layers: dict[str, pd.DataFrame],
    marks: list[tuple[str, pd.Series, dict[str, Any]]],
    names: tuple[str | None, str],
) -> None:
    x, y = names
    for kind, rows in layers.items():
        across = rows[x] if x else np.full(len(rows), len(result.history))
        across = across if x or kind == "predicted" else rows.index
        style, text = dict(_STYLES[kind]), kind
        if kind == "predicted":
            chance = rows[views.predicted_name(result, "probability")].to_numpy(dtype=float)
            style["edgecolors"] = [to_rgba(style["edgecolors"], 0.2 + 0.8 * p) for p in chance]
            text = f"predicted, {chance.mean():.0%} likely on average"
        elif kind == "front" and result.problem.noisy:
            text = "front: estimated means ± standard error"
            errors = [rows.get(f"{name}_se") for name in (y, x)]
            axes.errorbar(across, rows[y], *errors, fmt="none", color=style["color"], lw=0.7)
        axes.scatter(across, rows[y], label=f"{text} ({len(rows):,})", zorder=2, **style)
    for text, row, style in marks:
        axes.plot(row[x] if x else row.name, row[y], label=text, linestyle="none", **style)


def _zoom(axes: Any, result: Result, layers: dict[str, pd.DataFrame], names: list[str]) -> set[int]:
    """Close in on the fronts and the baseline. Returns the rows that are then out of view."""
    points = {kind: rows[names].to_numpy(dtype=float) for kind, rows in layers.items()}
    fronts = [points.pop(kind) for kind in _FRONTS if kind in points]
    if sum(map(len, fronts)) < _LEAST_TO_ZOOM or not np.ptp(np.vstack(fronts), axis=0).all():
        return set()
    low, high = np.vstack(fronts).min(axis=0), np.vstack(fronts).max(axis=0)
    low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    if result.baseline is not None:
        baseline = result.baseline[names].to_numpy(dtype=float)
        room = 0.05 * (np.maximum(high, baseline) - np.minimum(low, baseline))
        low, high = np.minimum(low, baseline - room), np.maximum(high, baseline + room)
    # What is far away must not widen the margin on the near side either.
    everything = np.vstack([*fronts, *points.values()])
    low = np.fmax(low, np.nanmin(everything, axis=0) - 0.05 * (high - low))
    high = np.fmin(high, np.nanmax(everything, axis=0) + 0.05 * (high - low))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return {
        row
        for kind, values in points.items()
        for row in layers[kind].index[((values < low) | (values > high)).any(axis=1)]
    }


def _add_close_up(
    axes: Any,
    result: Result,
    layers: dict[str, pd.DataFrame],
    marks: list[tuple[str, pd.Series, dict[str, Any]]],
    names: tuple[str, str],
) -> set[int]:
    """Where a far baseline squeezes the front, show that again. Returns the rows it covers."""
    fronts = [layers[kind][list(names)] for kind in _FRONTS if kind in layers]
    if result.baseline is None or sum(map(len, fronts)) < _LEAST_TO_ZOOM:
        return set()
    points, view = np.vstack(fronts).astype(float), np.array([axes.get_xlim(), axes.get_ylim()]).T
    span, size = np.ptp(points, axis=0), view[1] - view[0]
    if not span.all() or (span / size).prod() > _SQUEEZED:
        return set()
    kept = (np.vstack([points, result.baseline[list(names)].to_numpy(float)]) - view[0]) / size
    low, high = points.min(axis=0) - 0.08 * span, points.max(axis=0) + 0.08 * span
    others = (np.vstack([rows[list(names)] for rows in layers.values()]) - view[0]) / size

    free = [corner for corner in _CORNERS if not _is_under(kept, corner, 0.05).any()]
    if not free:
        return set()
    corner = min(free, key=lambda corner: _is_under(others, corner, 0.05).sum())
    inset = axes.inset_axes([*corner, _INSET, _INSET])
    _draw(inset, result, layers, marks, names)
    inset.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    inset.tick_params(labelsize=7)
    inset.set_title("the front, enlarged", fontsize=8, pad=2)
    for axis, name in zip((inset.xaxis, inset.yaxis), names, strict=True):
        format_axis(axis, result.history[name], 3)
    index = np.concatenate([rows.index for rows in layers.values()])
    return set(index[_is_under(others, corner)].tolist())


def _is_under(shares: np.ndarray, corner: tuple[float, float], margin: float = 0) -> np.ndarray:
    low, high = np.subtract(corner, margin), np.add(corner, _INSET + margin)
    return np.asarray(((shares > low) & (shares < high)).all(axis=1))


def _note(found: dict[str, pd.DataFrame], cropped: int) -> str:
    """What the picture leaves out."""
    notes = []
    if cropped:
        are = "simulation is" if cropped == 1 else "simulations are"
        notes.append(f"{cropped:,} {are} out of view (zoom=False shows all).")
    if undrawn := [f"{len(rows):,} {kind}" for kind, rows in found.items() if kind not in _STYLES]:
        notes.append(f"Not drawn: {', '.join(undrawn)}.")
    return " ".join(notes)
