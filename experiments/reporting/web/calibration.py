"""One HTML file about a calibration."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.calibration import Parameter, comparison, has_learnt, pairs, parameters
from experiments.reporting import verdicts, views
from experiments.reporting.numbers import number_text
from experiments.reporting.plots.calibration import MOST_BARS
from experiments.reporting.plots.curves import PREDICTED
from experiments.reporting.plots.style import BASELINE, FRONT, KNEE, LIMIT, OTHERS
from experiments.reporting.web import summary
from experiments.reporting.web.charts import Chart, axis_of, finite, label_text
from experiments.reporting.web.curves import points_axis, shortened
from experiments.reporting.web.summary import Table
from experiments.reporting.web.writing import write_page
from loops import Calibration

_MOST_PARAMETERS, _MOST_OUTPUTS, _MOST_ROWS = 30, 24, 400
_LEAST_PAIRS, _MOST_PAIRS, _CORRELATED, _POINTS = 3, 5, 0.3, 600
_LIMITS = {"month": "15% and ±5% for monthly values", "hour": "30% and ±10% for hourly values"}
_BAND = "rgba(0,158,115,0.35)"


def calibration_report(found: Calibration, path: str | os.PathLike[str]) -> Path:
    result, shown = found.result, parameters(found)
    charts = {f"parameter-{n}": _marginal(found, x) for n, x in enumerate(shown[:_MOST_PARAMETERS])}
    for place, (first, second, correlation) in enumerate(pairs(shown)[:_MOST_PAIRS]):
        if place < _LEAST_PAIRS or abs(correlation) >= _CORRELATED:
            charts[f"pair-{place}"] = _pair(first, second)
    names = list(found.observations)[:_MOST_OUTPUTS]
    for place, name in enumerate(names):
        charts[f"observed-{place}-values"] = _observed(found, name, is_difference=False)
        charts[f"observed-{place}-differences"] = _observed(found, name, is_difference=True)
    charts = charts if has_learnt(found) else {}
    empty = Table([], [], 0)
    failed = result.history[result.history["status"] == "failed"] if result else None
    return write_page(
        "calibration.html",
        path,
        title=(result and result.problem.name) or "Calibration",
        charts=charts,
        inputs=result._inputs if result else (),
        found=found,
        conclusion=verdicts.conclusion(found),
        figures=_figures(found),
        estimates=[_estimate(found, item) for item in shown],
        outputs={name: _measurements(found, name) for name in names},
        errors={name: verdicts.error_text(found, name) for name in names},
        notes=[note for item in found.observations.values() for note in item.notes],
        fit=_fit(found),
        limits=[text for key, text in _LIMITS.items() if key in set(found.fit["guideline"])],
        best=_best(found),
        chains=summary.plain_table(
            found.summary[["r_hat", "ess"]]
            .round({"r_hat": 3, "ess": 0})
            .set_axis(["R-hat", "effective draws"], axis=1)
            .reset_index()
        ),
        failures=summary.runs_table(result, failed, "error") if result else empty,
        records=summary.plain_table(result.records) if result else empty,
        definition=summary.definition(result.problem) if result else empty,
    )


def _figures(found: Calibration) -> list[tuple[str, str]]:
    tables = found.predicted.values()
    inside = sum(table["observed"].between(table["low"], table["high"]).sum() for table in tables)
    figures = [(f"{inside:,} of {sum(map(len, tables)):,}", "measurements within the 90% band")]
    figures = figures if has_learnt(found) else []
    if found.passes is not None:
        figures.append(
            ("met" if found.passes else "missed", "ASHRAE Guideline 14, by the best run")
        )
    if result := found.result:
        counts = {"simulations": result.n_evaluations, "given runs": result.n_initial}
        counts |= {"failed": result.n_failed, "not finished": result.n_pending}
        figures += [(f"{count:,}", word) for word, count in counts.items() if count]
    return figures


def _estimate(found: Calibration, item: Parameter) -> dict[str, Any]:
    """A row of the table. `bar` has the 90% range and the median in percent of the prior's."""
    middle, ends = verdicts.estimate(found, item.name)
    row = {"name": item.name, "middle": middle, "ends": ends, "bar": None}
    if item.name not in found.options:
        scale = np.log if item.is_log else np.asarray
        low, high = scale(item.extent(is_close=False))
        places = scale(np.nanquantile(item.after, [0.05, 0.5, 0.95]))
        row["bar"] = (100 * np.clip((places - low) / (high - low), 0, 1)).round(1).tolist()
    narrowed = found.summary.loc[item.name, "narrowed"]
    return row | {"words": verdicts.learnt(found, item.name), "narrowed": f"{narrowed:.0%}"}


def _axis(item: Parameter, *, is_close: bool) -> Chart:
    ends = np.array(item.extent(is_close=is_close))
    axis = axis_of(item.name, ends) | {"range": finite(np.log10(ends) if item.is_log else ends)}
    if not item.options:
        return axis | {"isWhole": False, "nticks": 5} | ({"type": "log"} if item.is_log else {})
    step = -(-len(item.options) // 8)
    texts = [label_text(text, 14) for text in views.option_labels(item.options)[::step]]
    return axis | {"tickvals": list(range(0, len(item.options), step)), "ticktext": texts}


def _marginal(found: Calibration, item: Parameter) -> Chart:
    edges, after, before = item.shares(is_close=False)
    outline = {"x": shortened(np.repeat(edges, 2)), "mode": "lines", "hoverinfo": "skip"}
    traces = [
        outline
        | {"y": shortened(np.pad(np.repeat(shares, 2), 1)), "fill": "tozeroy", "fillcolor": fill}
        | {"line": {"color": colour, "width": 1.2}}
        for shares, colour, fill in (
            (before, OTHERS, "rgba(187,187,187,0.45)"),
            (after, FRONT, "rgba(0,114,178,0.3)"),
        )
    ]
    layout = {"xaxis": _axis(item, is_close=False), "yaxis": {"visible": False}}
    layout["margin"] = {"t": 8, "r": 14, "l": 14, "b": 42}
    return {"data": traces, "layout": layout, "caption": ""}


def _pair(first: Parameter, second: Parameter) -> Chart:
    x, y = (shortened(item.scattered(_POINTS)) for item in (first, second))
    marker = {"color": FRONT, "size": 3.5, "opacity": 0.35}
    trace = {"x": x, "y": y, "mode": "markers", "marker": marker, "hoverinfo": "skip"}
    layout = {"xaxis": _axis(first, is_close=True), "yaxis": _axis(second, is_close=True)}
    return {"data": [trace], "layout": layout, "caption": ""}


def _observed(found: Calibration, name: str, *, is_difference: bool) -> Chart:
    places, table = comparison(found, name)
    (x, across), unit = points_axis(places), found.observations[name].unit
    zero, is_few = table["median"] if is_difference else 0, len(table) <= MOST_BARS
    low, high, middle, seen = (table[key] - zero for key in ("low", "high", "median", "observed"))
    line: Chart = {"x": x, "mode": "lines", "hoverinfo": "skip"}
    if is_few:  # bars leave the gaps open
        ends = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
        bars = {"x": [at for at in x for _ in range(3)], "y": shortened(ends), "name": "90% band"}
        traces = [line | bars | {"line": {"color": _BAND, "width": min(12, 200 / len(x))}}]
    else:
        traces = _band(line, low, high, _BAND, "90% band")
    traces.append(line | {"y": shortened(middle), "name": "model"})
    traces[-1]["line"] = {"color": PREDICTED, "width": 1.2}
    if is_difference and found.has_discrepancy and table["discrepancy"].any():
        edges = table["discrepancy_low"], table["discrepancy_high"]
        traces += _band(line, *edges, "rgba(178,24,43,0.12)", None)
        traces.append(line | {"y": shortened(table["discrepancy"]), "name": "discrepancy"})
        traces[-1]["line"] = {"color": LIMIT, "width": 1.5}
    dots = line | {"mode": "markers"}
    if is_few and not is_difference and table["best"].notna().any():
        dash = {"symbol": "line-ew", "size": 11, "line": {"color": KNEE, "width": 1.5}}
        traces.append(dots | {"y": shortened(table["best"]), "marker": dash, "name": "best run"})
    texts = zip(
        table["label"], *(_texts(table, key) for key in ("observed", "median")), strict=True
    )
    hover = [f"{label_text(at)}<br>measured: {a}<br>model: {b}" for at, a, b in texts]
    colours = np.where(table["unexplained"], LIMIT, BASELINE).tolist()
    marker = {"color": colours if LIMIT in colours else BASELINE, "size": 6 if is_few else 2.5}
    measured = {"y": shortened(seen), "marker": marker, "name": "measured", "hovertext": hover}
    traces.append(dots | measured | {"hoverinfo": "text"})
    title = views.label("measured - model" if is_difference else name, unit)
    layout = {"xaxis": across, "yaxis": axis_of(title, [*low, *high, *seen]), "showlegend": True}
    layout["legend"] = {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    caption = f"{name}: the differences" if is_difference else verdicts.fit_text(found, name)
    return {"data": traces, "layout": layout, "caption": caption, "note": ""}


def _band(line: Chart, low: Any, high: Any, colour: str, name: str | None) -> list[Chart]:
    """An outline for each stretch between gaps, since Plotly would fill across them."""
    x, y, known = [], [], np.flatnonzero(low.notna())
    for rows in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x += [*(line["x"][row] for row in (*rows, *rows[::-1])), None]
        y += [*low.iloc[rows], *high.iloc[rows[::-1]], np.nan]
    fill = {"fill": "toself", "fillcolor": colour, "name": name, "showlegend": bool(name)}
    return [line | fill | {"x": x, "y": shortened(y), "mode": "none"}]


def _texts(table: pd.DataFrame, key: str) -> list[str]:
    """With the digits that the band's width warrants."""
    width = float((table["high"] - table["low"]).median())
    return verdicts.rounded(table[key].tolist(), width if width == width else 0)


def _measurements(found: Calibration, name: str) -> Table:
    table = comparison(found, name)[1].dropna(subset="observed")
    head = table.head(_MOST_ROWS)
    ends = zip(_texts(head, "low"), _texts(head, "high"), strict=True)
    columns = {
        "when or where": head["label"].tolist(),
        "measured": _texts(head, "observed"),
        "model": _texts(head, "median"),
        "90% band": [f"{low} to {high}" if low else "" for low, high in ends],
    }
    if head["best"].notna().any():
        columns["best run"] = _texts(head, "best")
    return Table(list(columns), list(zip(*columns.values(), strict=True)), len(table))


def _fit(found: Calibration) -> Table:
    fit = found.fit.dropna(subset="cv_rmse")
    headings = ["output", "typical error, CV(RMSE)", "bias, NMBE"]
    rows: list[tuple[str, ...]] = [
        (str(n), f"{x.cv_rmse:.1f}%", f"{x.nmbe:+z.1f}%") for n, x in fit.iterrows()
    ]
    if found.passes is not None:
        headings += ["Guideline 14"]
        words = {True: "met", False: "missed", None: "does not apply"}
        rows = [(*row, words[x.passes]) for row, x in zip(rows, fit.itertuples(), strict=True)]
    return Table(headings, rows, len(rows))


def _best(found: Calibration) -> str:
    if found.best is None:
        return ""
    values = found.best[list(found.summary.index)].dropna()
    return ", ".join(
        f"{name} = {number_text(x) if isinstance(x, float) else x}" for name, x in values.items()
    )
