"""Plots against time, and of the autocorrelation time."""

import pandas as pd
from matplotlib.axes import Axes

from hovm import analysis
from hovm.analysis.tables import (
    SIZE,
    TableOrResult,
    abscissa,
    as_axis,
    require_columns,
    side,
    split,
    table_of,
)
from hovm.plot._style import (
    COLOURS,
    GUIDE,
    along_axis,
    axes,
    bars,
    column_label,
    explain_hollow,
    finish,
    hollow,
    points,
    styled,
)
from hovm.plot._sweeps import plain_log_ticks


def series(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """v_a against the step.

    Args:
        table: What `Simulation.run` or `Result.series` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "step", "order")
    ax = axes(ax, (6.4, 3.2))
    ax.plot(table["step"], table["order"], color=COLOURS[0], linewidth=0.8)
    return finish(ax, "step", "order $v_a$", ylim=(0, 1.02))


def approach(table: TableOrResult, ax: Axes | None = None) -> Axes:
    """The two starts of a steady study meeting in time, at its slowest points.

    Args:
        table: A steady Result or its approach.
        ax: The axes to draw on; a new figure without them.
    """
    table = table_of(table, "approach", "start", "step", "order", "order_err")
    ax = axes(ax, about=table)
    every = sorted((rows for _, rows in split(table, ["start"])), key=lambda r: -r["step"].max())
    for rows, line in styled(pd.concat(every[: len(COLOURS)]), along=["start"]):
        for start, dashes in (("random", "-"), ("ordered", "--")):
            step, order, error = rows.loc[
                rows["start"] == start, ["step", "order", "order_err"]
            ].T.to_numpy()
            name = line["label"] if start == "random" else None
            ax.plot(step, order, dashes, color=line["color"], linewidth=1.1, label=name)
            ax.fill_between(
                step, order - error, order + error, color=line["color"], alpha=0.2, lw=0
            )
    ax.plot([], [], "--", color="0.3", linewidth=1.1, label="ordered start")
    finish(ax, "step", "order", xscale="log", ylim=(0, 1.02))
    ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def correlation(correlations: TableOrResult, ax: Axes | None = None) -> Axes:
    """C(t) at each point, from an autocorr study.

    Args:
        correlations: A Result or its correlations.
        ax: The axes to draw on; a new figure without them.
    """
    correlations = table_of(correlations, "correlations", "lag", "correlation")
    ax = axes(ax, about=correlations)
    for rows, line in styled(correlations):
        rows = rows.dropna(subset="correlation")  # a flock without noise has none
        if len(rows) > 1:
            ax.plot(rows["lag"], rows["correlation"], markevery=0.1, **line)
    ax.axhline(0, **GUIDE)
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    return finish(ax, "lag $t$ (steps)", "autocorrelation $C(t)$", xlim=0)


def tau(summary: TableOrResult, ax: Axes | None = None, against: str | None = None) -> Axes:
    """tau against what was swept. A hollow marker is a lower bound, from too short a series.

    Args:
        summary: A Result or its summary.
        ax: The axes to draw on; a new figure without them.
        against: As for `curves`.
    """
    summary = table_of(summary, "summary", "eta", "tau", "tau_err", "tau_reliable")
    ax, against = axes(ax, about=summary), against or abscissa(summary)
    for x, rows, line in along_axis(ax, summary, against):
        short = ~rows["tau_reliable"]
        points(ax, x, rows["tau"], bars(rows, "tau") * ~short.to_numpy(), **line)
        hollow(ax, x[short], rows["tau"][short], line)
    if not summary["tau_reliable"].all():
        explain_hollow(ax, "lower bound")
    ax.set(yscale="log")
    low, high = ax.get_ylim()  # room for the legend above the data
    name = column_label(as_axis(summary[against])[1])
    return finish(ax, name, "tau", ylim=(low, high * (high / low) ** 0.25), legend_columns=3)


def tau_max(
    summary: TableOrResult,
    ax: Axes | None = None,
    t_eq: int | None = None,
    t_sample: int | None = None,
) -> Axes:
    """tau_max, 5 tau_max and 10 tau_max against size, beside t_eq and t_sample.

    Args:
        summary: A Result or its summary.
        ax: The axes to draw on; a new figure without them.
        t_eq: The wait to mark, in place of the study's.
        t_sample: The window to mark, in place of the study's.
    """
    summary = table_of(summary, "summary")
    table, ax = analysis.decorrelation(summary, t_eq, t_sample), axes(ax, about=summary)
    for rows, line in styled(table, along=(*SIZE, "eta")):
        name, x, short = line.pop("label"), side(rows), ~rows["reliable"]
        for factor, dashes, marker in ((1, "-", "o"), (5, "--", "s"), (10, "-.", "^")):
            line["marker"] = marker
            text = rf"${factor if factor > 1 else ''}\tau_\mathrm{{max}}$ {name}"
            y, error = factor * rows["tau_max"], factor * bars(rows, "tau_max") * ~short.to_numpy()
            points(ax, x, y, error, linestyle=dashes, label=text, **line)
            hollow(ax, x[short], y[short], line)
    for name, colour in (("t_eq", "black"), ("t_sample", "0.6")):
        text = rf"$t_\mathrm{{{name[2:]}}}$"
        for index, steps in enumerate(table[name].unique()):
            ax.axhline(steps, color=colour, lw=1, linestyle=":", label=None if index else text)
    if not table["reliable"].all():
        explain_hollow(ax, "lower bound")
    finish(ax, "side", "steps", xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(table))
    return ax
