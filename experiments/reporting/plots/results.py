"""Pictures of a result's progress and of its models."""

from matplotlib.figure import Figure

from experiments.analysis import insight
from experiments.reporting import views
from experiments.reporting.plots.emulator import NOT_RANKED, cautions_of
from experiments.reporting.plots.style import (
    BASELINE,
    BASELINE_MARK,
    FRONT,
    OTHERS,
    footnote,
    format_axis,
    panels,
    plain,
)
from loops import Result

_MOST_BARS = 15


def plot_convergence(result: Result) -> Figure:
    """The hypervolume as the simulations went by. A curve that still climbs asks for more.

    With one objective it shows the best value. A dashed line is what the baseline alone achieves.

    Parameters
    ----------
    result : a `Result`.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=20, seed=0)
    >>> plot_convergence(result).axes[0].get_xlabel()
    'simulations'
    """
    figure, (axes,) = panels(1)
    steps, values = views.convergence_curve(result)
    axes.plot(steps, values, color=FRONT, linewidth=2, drawstyle="steps-post")
    axes.set(xlabel=plain(views.spent_label(result)), ylabel=plain(views.convergence_label(result)))
    if len(result.problem.objectives) > 1:
        axes.set_ylim(-2, 102)
    if (level := views.convergence_baseline(result)) is not None:
        axes.axhline(level, color=BASELINE, linestyle="--", linewidth=1, label="baseline")
        axes.legend(frameon=False)
    format_axis(axes.xaxis, steps)
    format_axis(axes.yaxis, values)
    return figure


def plot_accuracy(result: Result) -> Figure:
    """Predicted against simulated, each point predicted by models that have not seen it.

    A line beneath says for which designs these errors hold.

    Parameters
    ----------
    result : a `Result`.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=10, seed=0)
    >>> len(plot_accuracy(result).axes)
    2
    """
    outputs = list(insight.held_out(result).groupby("output", sort=False))
    figure, all_axes = panels(max(len(outputs), 1), width=3.9, height=3.9)
    note = f"Held-out errors, for {insight.region(result)}."
    footnote(figure, [note, *(cautions_of(result.emulator) if outputs else ())])
    for axes, (name, rows) in zip(all_axes, outputs, strict=False):
        axes.axline((rows["simulated"].mean(),) * 2, slope=1, color=OTHERS, zorder=1)
        axes.scatter(rows["simulated"], rows["predicted"], s=12, color=FRONT, linewidths=0)
        if (place := views.baseline_place(result, rows)) is not None:
            pair = rows[["simulated", "predicted"]].iloc[place]
            axes.plot(*pair, label="baseline", linestyle="none", **BASELINE_MARK)
            axes.legend(loc="upper left")
        title = f"{plain(views.output_label(result.problem, name))}\n{views.error_text(rows)}"
        axes.set(title=title, xlabel="simulated", ylabel="predicted")
        for axis in (axes.xaxis, axes.yaxis):
            format_axis(axis, rows["simulated"], 4)
    return figure


def plot_importance(result: Result) -> Figure:
    """Which variables matter for each objective, as `importance` measures it.

    Parameters
    ----------
    result : a `Result`.

    Returns
    -------
    A Matplotlib figure.

    >>> import loops, problems
    >>> result = loops.optimize(problems.get("flat"), loop="random", budget=10, seed=0)
    >>> plot_importance(result).axes[0].get_title()
    'primary_energy'
    """
    table, poor = insight.total_indices(result), insight.uninformative(result)
    count, table = len(table), table.loc[table.max(axis=1).fillna(0).nlargest(_MOST_BARS).index]
    figure, all_axes = panels(table.shape[1], height=1.3 + 0.28 * len(table))
    notes = [f"The {len(table)} largest of {count} variables."] * (count > len(table))
    footnote(figure, notes + [poor[name] for name in table if name in poor])
    for axes, name in zip(all_axes, table, strict=True):
        if name in poor:
            axes.set(title=plain(name), xticks=[], yticks=[])
            axes.text(0.5, 0.5, NOT_RANKED, ha="center", transform=axes.transAxes)
            continue
        axes.barh(range(len(table)), 100 * table[name], color=FRONT)
        axes.set_yticks(range(len(table)), map(plain, table.index))
        axes.invert_yaxis()
        axes.set(title=plain(name), xlabel="share of the variance (%)")
    return figure
