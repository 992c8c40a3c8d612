"""Plots against time, and of the autocorrelation time."""

import numpy as np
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
from hovm.model import pair_among
from hovm.plot._evolution import PANEL_SIZE, finish_with_legend_beside
from hovm.plot._style import (
    COLOURS,
    GUIDE,
    along_axis,
    axes,
    bars,
    column_label,
    error_band,
    explain_hollow,
    finish,
    hollow,
    next_style,
    plain_log_ticks,
    points,
    styled,
    verbatim,
)

# The multiples of tau_max that are drawn: each with its label, dashes and marker.
_TAU_MULTIPLES = (
    (1, r"$\tau_\mathrm{max}$", "-", "o"),
    (5, r"$5\tau_\mathrm{max}$", "--", "s"),
    (10, r"$10\tau_\mathrm{max}$", "-.", "^"),
)
_PROTOCOL_TIMES = (
    ("t_eq", r"$t_\mathrm{eq}$", "black"),
    ("t_sample", r"$t_\mathrm{sample}$", "0.6"),
)


def series(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """v_a against the step.

    Args:
        table: What `Simulation.run` or `Result.series` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "step", "order")
    ax = axes(ax, (6.4, 3.2))
    ax.plot(table["step"], table["order"], color=next_style(ax)["color"], linewidth=0.8)
    return finish(ax, "step", "order $v_a$", ylim=(0, 1.02))


def approach(table: TableOrResult, ax: Axes | None = None) -> Axes:
    """The two starts of a steady study meeting in time, at its slowest points.

    Args:
        table: A steady Result or its approach.
        ax: The axes to draw on; a new figure without them.
    """
    table = table_of(table, "approach", "start", "step", "order", "order_err")
    ax = axes(ax, PANEL_SIZE, about=table)
    by_point = [rows for _, rows in split(table, ["start"])]
    by_point.sort(key=lambda rows: rows["step"].max(), reverse=True)
    slowest = pd.concat(by_point[: len(COLOURS)])
    first, second = pair_among(table["start"])
    for rows, line in styled(slowest, along=["start"]):
        for start, dashes, name in ((first, "-", line["label"]), (second, "--", None)):
            branch = rows[rows["start"] == start]
            step = branch["step"].to_numpy(float)
            order = branch["order"].to_numpy()
            ax.plot(step, order, dashes, color=line["color"], linewidth=1.1, label=name)
            error_band(ax, step, order, branch["order_err"].to_numpy(), line)
    for start, dashes in ((first, "-"), (second, "--")):
        ax.plot([], [], dashes, color="0.3", linewidth=1.1, label=f"{verbatim(start)} start")
    ax.set(xscale="log", ylim=(0, 1.02))
    return finish_with_legend_beside(ax, "step", "order")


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
    ax = axes(ax, about=summary)
    against = against or abscissa(summary)
    for x, rows, line in along_axis(ax, summary, against):
        reliable = rows["tau_reliable"]
        error = np.where(reliable, bars(rows, "tau"), 0)  # a lower bound has no bar
        points(ax, x, rows["tau"], error, **line)
        hollow(ax, x[~reliable], rows["tau"][~reliable], line)
    if not summary["tau_reliable"].all():
        explain_hollow(ax, "lower bound")
    ax.set(yscale="log")
    low, high = ax.get_ylim()
    top = high * (high / low) ** 0.25  # room for the legend above the data
    _, x_column = as_axis(summary[against])
    return finish(ax, column_label(x_column), "tau", ylim=(low, top), legend_columns=3)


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
    table = analysis.decorrelation(summary, t_eq, t_sample)
    ax = axes(ax, about=summary)
    for rows, line in styled(table, along=(*SIZE, "eta")):
        family = line.pop("label")
        x = side(rows)
        reliable = rows["reliable"]
        error = np.where(reliable, bars(rows, "tau_max"), 0)  # a lower bound has no bar
        for factor, symbol, dashes, marker in _TAU_MULTIPLES:
            line["marker"] = marker
            y = factor * rows["tau_max"]
            points(ax, x, y, factor * error, linestyle=dashes, label=f"{symbol} {family}", **line)
            hollow(ax, x[~reliable], y[~reliable], line)
    for column, symbol, colour in _PROTOCOL_TIMES:
        for index, steps in enumerate(table[column].unique()):
            name = symbol if index == 0 else None  # once in the legend
            ax.axhline(steps, color=colour, lw=1, linestyle=":", label=name)
    if not table["reliable"].all():
        explain_hollow(ax, "lower bound")
    finish(ax, "side", "steps", xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(table))
    return ax
