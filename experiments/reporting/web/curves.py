"""The reports' charts of curves."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis import curves, insight
from experiments.analysis.curves import CurveView
from experiments.reporting import views
from experiments.reporting.plots.curves import colours_of
from experiments.reporting.plots.emulator import label_of
from experiments.reporting.plots.style import BASELINE, OTHERS
from experiments.reporting.web.charts import Chart, axis_of, finite, label_text
from loops import Result
from surrogates import Emulator

_MOST_CURVES, _MOST_LABELS = 6, 12


def simulated_charts(result: Result) -> dict[str, Chart]:
    """The knee's curves beside the baseline's. They need no model."""
    rows = views.marked_rows(result)
    return {
        f"curve-simulated-{index}-{place}": curve_chart(
            view, views.output_label(result.problem, name)
        )
        for index, name in enumerate(list(result.curves)[:_MOST_CURVES])
        for place, view in enumerate(curves.simulated(name, views.true_curves(result, name), rows))
    }


def emulated_charts(emulator: Emulator, result: Result | None = None) -> dict[str, Chart]:
    """Each curve's held-out runs, its prediction among the runs, and its indices point by point."""
    found, poor = {}, insight.uninformative(emulator)
    for index, name in enumerate(list(emulator.curves_)[:_MOST_CURVES]):
        label = label_of(emulator, name)
        baseline = None if result is None else views.baseline_curve(result, name)
        for place, view in enumerate(curves.held_out(emulator, name)):
            found[f"curve-held-{index}-{place}"] = curve_chart(view, label)
        if name not in poor:
            for place, view in enumerate(curves.predicted(emulator, name, baseline=baseline)):
                found[f"curve-predicted-{index}-{place}"] = curve_chart(view, label)
            view = curves.sensitivity(emulator, name, insight.indices_along(emulator, name))
            found[f"curve-along-{index}"] = curve_chart(view, "share of the variance", True)
    return found


def points_axis(index: pd.Index) -> tuple[list[Any], Chart]:
    """Where a curve's points are drawn, and their axis."""
    if isinstance(index, pd.DatetimeIndex):
        return list(index.tz_localize(None).astype(str)), {"type": "date"}
    if index.dtype.kind in "if":
        return index.tolist(), axis_of("", index)
    x, step = list(range(len(index))), -(-len(index) // _MOST_LABELS)
    return x, {"tickvals": x[::step], "ticktext": [label_text(t, 12) for t in index[::step]]}


def curve_chart(view: CurveView, label: str, are_variables: bool = False) -> Chart:
    x, across = points_axis(view.index)
    quiet = {"x": x, "mode": "lines", "hoverinfo": "skip", "showlegend": False}
    traces = [
        quiet
        | {"y": shortened(run), "line": {"color": OTHERS, "width": 0.6}, "name": "simulated runs"}
        | {"showlegend": not place, "legendgroup": "runs"}
        for place, run in enumerate(view.runs)
    ]
    if view.band is not None:
        low, high = (quiet | {"y": shortened(end), "line": {"width": 0}} for end in view.band)
        fill = {"fill": "tonexty", "fillcolor": "rgba(0,158,115,0.3)"}
        traces += [low, high | fill | {"name": "90% band", "showlegend": True}]
    for (name, y), colour in zip(view.lines.items(), colours_of(view, are_variables), strict=True):
        width = 3.5 if name == "simulated" else 1.4  # or a good prediction would hide it
        line = {"color": colour, "width": width, "dash": "dot" if colour == BASELINE else "solid"}
        trace = {"x": x, "y": shortened(y), "mode": "lines", "line": line, "hoverinfo": "x+y+name"}
        traces.append(trace | {"name": label_text(name)})
    values = np.concatenate([view.runs.ravel(), *view.lines.values()])
    layout = {"xaxis": across, "yaxis": axis_of(label, values), "showlegend": True}
    layout["legend"] = {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    return {"data": traces, "layout": layout, "caption": view.caption, "note": view.note}


def shortened(values: Any) -> list[float | None]:
    """Seven digits are more than a chart shows, and halve the page."""
    return [x and float(f"{x:.7g}") for x in finite(values)]
