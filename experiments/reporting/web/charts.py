"""The small charts of a page, as Plotly figures in plain JSON data."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.slicing import broken_spans
from experiments.reporting import views
from experiments.reporting.numbers import column_texts
from experiments.reporting.plots.style import BASELINE, FRONT, KIND_COLOURS, KNEE, LIMIT, OTHERS
from loops import Result

Chart = dict[str, Any]

_MOST_BARS = 12
_ROOM_FOR_TICKS = 20  # characters that fit side by side under a slice
_PREDICTED = KIND_COLOURS["predicted"]
_MARKS = {
    "baseline": {"symbol": "diamond", "size": 10, "color": BASELINE},
    "knee": {"symbol": "star", "size": 13, "color": KNEE},
}


def finite(values: Any) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [x if math.isfinite(x) else None for x in np.asarray(values, dtype=float).tolist()]


def label_text(value: Any, width: int = 44) -> str:
    """Plotly reads a little HTML in every label, and breaks no line by itself."""
    return "<br>".join(html.escape(line, quote=False) for line in textwrap.wrap(str(value), width))


def axis_of(title: str, values: Any = (0.5,)) -> Chart:
    """`extent` and `isWhole` are for the page's script, which chooses the ticks."""
    known = [x for x in finite(values) if x is not None] or [0.5]
    whole = all(x.is_integer() for x in known)
    return {
        "title": {"text": label_text(title)},
        "extent": [min(known), max(known)],
        "isWhole": whole,
    }


def _chart(traces: list[Chart], x: Chart, y: Chart, caption: str = "", note: str = "") -> Chart:
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y}, "caption": caption, "note": note}


def _points(x: Any, y: Any, mode: str, names: tuple[str, str], **style: Any) -> Chart:
    texts = zip(column_texts(x), column_texts(y), strict=True)
    hover = [f"{label_text(names[0])}: {a}<br>{label_text(names[1])}: {b}" for a, b in texts]
    return {"x": finite(x), "y": finite(y), "mode": mode, "hovertext": hover} | style


def _mark(kind: str, x: float, y: float, word: str = "") -> Chart:
    marker = _MARKS[kind] | {"line": {"color": "white", "width": 1}}
    point = {"x": finite([x]), "y": finite([y]), "hovertext": [word or kind]}
    return point | {"mode": "markers", "marker": marker, "cliponaxis": False}


def convergence_chart(result: Result) -> Chart:
    steps, values = views.convergence_curve(result)
    names = (views.spent_label(result), views.convergence_label(result))
    traces = [_points(steps, values, "lines", names, line={"color": FRONT, "shape": "hv"})]
    if (level := views.convergence_baseline(result)) is not None:
        line = {"color": BASELINE, "dash": "dash", "width": 1}
        label = {"text": ["", "baseline"], "textposition": "top left", "cliponaxis": False}
        traces.append(_points(steps[[0, -1]], [level] * 2, "lines+text", names, line=line, **label))
    return _chart(traces, axis_of(names[0], steps), axis_of(names[1], values))


def accuracy_chart(
    label: str, simulated: Any, predicted: Any, note: str, baseline: int | None = None
) -> Chart:
    """Predicted against simulated. `baseline` is the place of its pair."""
    x, y = np.asarray(simulated, dtype=float), np.asarray(predicted, dtype=float)
    ends, names = finite([x.min(), x.max()]), ("simulated", "predicted")
    traces = [
        {"x": ends, "y": ends, "mode": "lines", "line": {"color": OTHERS}, "hoverinfo": "skip"},
        _points(x, y, "markers", names, marker={"color": FRONT, "size": 5}),
    ]
    if baseline is not None:
        traces.append(_mark("baseline", x[baseline], y[baseline]))
    return _chart(traces, axis_of(names[0], x), axis_of(names[1], x), label, note)


def importance_chart(label: str, shares: pd.Series) -> Chart:
    """The largest shares of an output's variance, by variable."""
    note = f"the {_MOST_BARS} largest of {len(shares)}" if len(shares) > _MOST_BARS else ""
    shares = 100 * shares.nlargest(_MOST_BARS)[::-1]
    places = list(range(len(shares)))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": finite(shares),
        "y": places,
        "marker": {"color": FRONT},
        "hovertext": [f"{share:.1f}%" for share in shares],
    }
    names = {"tickvals": places, "ticktext": [label_text(name, 24) for name in shares.index]}
    across = axis_of("share of the variance (%)") | {"rangemode": "tozero"}
    return _chart([trace], across, names | {"showgrid": False}, label, note)


def slice_chart(
    variable: str,
    label: str,
    curve: pd.DataFrame,
    *,
    options: Sequence[str] = (),
    point: tuple[float, float, str] | None = None,
    baseline: float | None = None,
    extent: tuple[float, float] | None = None,
    is_log: bool = False,
    limits: Sequence[float] = (),
) -> Chart:
    """An output along one variable, with its band.

    `curve` has `x`, `predicted`, `low` and `high`; with `options`, `x` is a place among them.
    Where it has a text under `breaks`, the chart is shaded. `limits` are the output's own.
    `point` is the design that it passes through, with a word for it, and `baseline` the `x` of
    the baseline. Charts of one `extent` can be compared.
    """
    x, mean, low, high = (curve[name].to_numpy(float) for name in ("x", "predicted", "low", "high"))
    middle = _points(x, mean, "lines", (variable, "predicted"), line={"color": _PREDICTED})
    across = axis_of(variable, x) | ({"type": "log"} if is_log else {})
    if options:
        bars = {"array": finite(high - mean), "arrayminus": finite(mean - low), "thickness": 1.5}
        middle |= {"mode": "markers", "marker": {"color": _PREDICTED, "size": 7}}
        middle["error_y"] = bars | {"symmetric": False, "color": _PREDICTED}
        names = [options[int(place)] for place in x]
        pairs = zip(names, column_texts(mean), strict=True)
        middle["hovertext"] = [f"{label_text(name)}<br>predicted: {text}" for name, text in pairs]
        short = views.option_labels(names)
        # Slanted to the left, where the other axis leaves room. Plotly hides what overflows.
        is_crowded = len(short) * max(map(len, short)) > _ROOM_FOR_TICKS
        ticks = {
            "tickvals": finite(x),
            "ticktext": [html.escape(text, quote=False).replace("\n", "<br>") for text in short],
        }
        across = {"title": across["title"], "range": [x.min() - 0.5, x.max() + 0.5]} | ticks
        across |= {
            "tickangle": -90 if len(x) > 8 else -50 * is_crowded,
            "ticklabeloverflow": "allow",
        }
        traces = [middle]
    else:
        outline = {"x": finite([*x, *x[::-1]]), "y": finite([*low, *high[::-1]]), "mode": "none"}
        band = {"fill": "toself", "fillcolor": "rgba(0,158,115,0.18)", "hoverinfo": "skip"}
        traces = [outline | band, middle]
    ends = np.array(extent or (low.min(), high.max()))
    if baseline is not None:
        upright = {"x": [baseline] * 2, "y": finite(ends), "mode": "lines", "hovertext": "baseline"}
        traces.append(upright | {"line": {"color": BASELINE, "dash": "dash", "width": 1}})
    if point:
        traces.append(_mark("knee", *point))
    upward = axis_of("", [*ends, *mean]) | {"title": {"text": label_text(label, 24)}}
    if np.ptp(ends) > 0:
        upward["range"] = finite(ends + 0.06 * np.ptp(ends) * np.array([-1, 1]))
    breaks = curve["breaks"].tolist() if "breaks" in curve else [""] * len(x)
    middle["hovertext"] = [
        text + (f"<br>breaks the limit on {label_text(names)}" if names else "")
        for text, names in zip(middle["hovertext"], breaks, strict=True)
    ]
    chart = _chart(traces, across, upward)
    chart["layout"]["shapes"] = _limit_shapes(x, np.array(breaks) != "", bool(options), limits)
    return chart


def _limit_shapes(
    x: np.ndarray, is_broken: np.ndarray, has_options: bool, limits: Sequence[float]
) -> list[Chart]:
    spans = [(at - 0.5, at + 0.5) for at in x[is_broken].tolist()]
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
    shade |= {"fillcolor": LIMIT, "opacity": 0.12, "layer": "below"}
    line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    line |= {"line": {"color": LIMIT, "dash": "dot", "width": 1.5}}
    return [
        shade | {"x0": low, "x1": high}
        for low, high in (spans if has_options else broken_spans(x, is_broken))
    ] + [line | {"y0": limit, "y1": limit} for limit in limits]
