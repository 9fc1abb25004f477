"""What all pictures share."""

import io
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from experiments.reporting.numbers import column_texts, number_text

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#555555", "#B8A800"]
FRONT, OTHERS, REFERENCE = COLOURS[0], "#BBBBBB", COLOURS[1]
BASELINE, KNEE, LIMIT = "#111111", COLOURS[4], "#B2182B"
KIND_COLOURS = {"front": FRONT, "predicted": COLOURS[2], "dominated": OTHERS, "single run": OTHERS}
KIND_COLOURS |= {"infeasible": "#D9A0A0", "outside": "#A89BC9", "incomplete": "#C9B458"}
KIND_COLOURS |= {"suspect": COLOURS[1], "failed": "#B2182B", "result": FRONT, "cheap": COLOURS[5]}
BASELINE_MARK: dict[str, Any] = {"marker": "D", "ms": 7, "color": BASELINE, "mec": "white"}
KNEE_MARK: dict[str, Any] = {"marker": "*", "ms": 14, "color": KNEE, "mec": "white", "mew": 0.6}


class _Numbers(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return number_text(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        ticks = np.asarray(values, dtype=float)
        noise = 1e-9 * abs(ticks).max(initial=0)  # a tick at 0 may come as 1e-17
        return column_texts(np.where(abs(ticks) < noise, 0, ticks))


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it even if pyplot was never imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plain(text: Any) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def footnote(figure: Figure, sentences: list[str]) -> None:
    """Small print under a figure, which grows to hold it."""
    width, height = figure.get_size_inches()
    lines = [line for text in sentences for line in textwrap.wrap(text, int(15 * width))]
    if lines:
        figure.set_size_inches(width, height + 0.14 * (len(lines) - 1))
        figure.supxlabel(plain("\n".join(lines)), fontsize=8, color="#555555")


def draw_limits(axes: Any, across: list[float], upward: list[float]) -> None:
    """Lines at the limits. They do not widen the view."""
    view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    lines = [axes.axvline(x) for x in across] + [axes.axhline(y) for y in upward]
    for place, line in enumerate(lines):  # a label with an underscore stays out of the legend
        line.set(color=LIMIT, ls=":", lw=1.2, label="_limit" if place else "limit")
    if lines:
        axes.set(**view)


def new_figure(width: float, height: float) -> Figure:
    figure = _Figure(figsize=(width, height), dpi=120, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def panels(count: int, width: float = 4.4, height: float = 3.5) -> tuple[Figure, list[Any]]:
    """A figure with this many axes, at most three in a row."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = new_figure(max(width * columns, 6.4), max(height * rows, 4.2))
    return figure, [tidy(figure.add_subplot(rows, columns, index + 1)) for index in range(count)]


def tidy(axes: Any) -> Any:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#EEEEEE")
    axes.set_axisbelow(True)
    return axes


def format_axis(axis: Any, values: Any = (0.5,), most: int = 5) -> None:
    """Give an axis the one number format, and whole ticks if all its `values` are whole."""
    values = np.asarray(values, dtype=float)
    is_whole = not (values[np.isfinite(values)] % 1).any()
    least = 1 if is_whole else 3  # with too few whole ticks in view, fractions would come back
    axis.set_major_locator(
        MaxNLocator(most, steps=[1, 2, 5, 10], integer=is_whole, min_n_ticks=least)
    )
    axis.set_major_formatter(_Numbers())
