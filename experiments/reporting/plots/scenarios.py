"""One design, scenario by scenario."""

import numpy as np
from matplotlib.figure import Figure

from experiments.reporting import findings, scenarios, views
from experiments.reporting.plots.style import (
    BASELINE_MARK,
    FRONT,
    LIMIT,
    OTHERS,
    footnote,
    format_axis,
    new_figure,
    plain,
    tidy,
)
from loops import Result
from loops.study.result.handover import row_number
from problems import InputError

_MOST_OUTPUTS = 4


def plot_scenarios(result: Result, row: int | None = None) -> Figure:
    """A design's outputs in each scenario, beside the baseline's in the same scenario.

    A limit is dotted, and a value beyond it is a red cross.

    Parameters
    ----------
    result, row : the `Result` of a problem with scenarios, and a row of its history. By default
        that of the knee.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops
    >>> from problems import Integer, Objective, Problem
    >>> bill = Objective("bill", formula="price * (1 + x)")
    >>> problem = Problem([Integer("x", 0, 3)], [bill], scenarios={"price": [1, 2]})
    >>> plot_scenarios(loops.optimize(problem, loop="random", budget=4)).axes[0].get_xlabel()
    'bill'
    """
    problem, row = result.problem, views.knee_row(result) if row is None else row_number(row)
    if problem.scenarios is None or not (names := scenarios.outputs_by_scenario(problem)):
        raise InputError("No output of this problem depends on a scenario. Give it scenarios=.")
    if row is None:
        raise InputError("The front is empty. Give a row of the history.")
    own, baseline = result.by_scenario(row), scenarios.baseline_in(result)
    status, places = result.history.loc[row, "status"], np.arange(len(own))
    if status == "cheap" or (baseline is not None and row == baseline.iloc[0, 0]):
        baseline = None
    shown = names[:_MOST_OUTPUTS]
    figure = new_figure(max(2.4 + 2.6 * len(shown), 6.4), max(1.9 + 0.22 * len(own), 3.2))
    label = f"row {row}" + f" ({status})" * (status != "ok")
    for index, name in enumerate(shown):
        axes, values = tidy(figure.add_subplot(1, len(shown), index + 1)), own[name].to_numpy(float)
        if baseline is not None:
            axes.hlines(places, baseline[name], values, color=OTHERS, linewidth=1, zorder=1)
            axes.plot(baseline[name], places, label="baseline", linestyle="none", **BASELINE_MARK)
        is_broken = np.zeros(len(own), dtype=bool)
        for item in scenarios.limits_behind(problem, name):
            is_broken |= np.isfinite(values) & (item.violation(values) > 0)
            for limit in filter(np.isfinite, item.limits):
                axes.axvline(limit, color=LIMIT, linestyle=":", linewidth=1.2, label="limit")
        axes.plot(values[~is_broken], places[~is_broken], "o", color=FRONT, label=label)
        if is_broken.any():
            axes.plot(values[is_broken], places[is_broken], "X", color=LIMIT, label="beyond it")
        labels = views.option_labels(problem.scenarios.names, 32) if index == 0 else []
        axes.set_yticks(places, list(map(plain, labels)))
        axes.set(xlabel=plain(views.output_label(problem, name)), ylim=(len(own) - 0.5, -0.5))
        format_axis(axes.xaxis, values, 4)
    handles = (x for axes in figure.axes for x in axes.get_legend_handles_labels()[0])
    keys = {str(handle.get_label()): handle for handle in handles}
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=4, frameon=False)
    more = f" Not drawn: {', '.join(names[_MOST_OUTPUTS:])}." * (len(names) > _MOST_OUTPUTS)
    footnote(figure, [f"This is {findings.row_text(result, row)}.{more}"])
    return figure
