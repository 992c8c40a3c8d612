"""Plots of autocorrelation and its time."""

import pandas as pd
from matplotlib.axes import Axes

from hovm import analysis
from hovm.analysis._tables import SIZE, require_columns, side
from hovm.plot._style import GUIDE, axes, finish, points, styled
from hovm.plot._sweeps import plain_log_ticks


def correlation(correlations: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """C(t) at each point, from `result.correlations`."""
    require_columns(correlations, "lag", "correlation")
    ax = axes(ax)
    for rows, line in styled(correlations):
        ax.plot(rows["lag"], rows["correlation"], markevery=0.1, **line)
    ax.axhline(0, **GUIDE)
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    return finish(ax, "lag $t$ (steps)", "autocorrelation $C(t)$", xlim=0)


def _mark_lower_bounds(ax: Axes, x: pd.Series, y: pd.Series, line: dict) -> None:
    hollow = line | {"label": None, "markerfacecolor": "white", "linestyle": "", "markersize": 4.5}
    ax.plot(x, y, zorder=3, **hollow)


def _explain_lower_bounds(ax: Axes, reliable: pd.Series) -> None:
    if not reliable.all():
        ax.plot([], [], "o", color="0.3", markerfacecolor="white", ms=4.5, label="lower bound")


def tau(summary: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """tau against eta. A hollow marker is a lower bound: its series were too short."""
    require_columns(summary, "eta", "tau", "tau_err", "tau_reliable")
    ax = axes(ax)
    for rows, line in styled(summary, along=["eta"]):
        rows = rows.sort_values("eta")
        points(ax, rows["eta"], rows["tau"], rows["tau_err"].where(rows["tau_reliable"]), **line)
        short = rows[~rows["tau_reliable"]]
        _mark_lower_bounds(ax, short["eta"], short["tau"], line)
    _explain_lower_bounds(ax, summary["tau_reliable"])
    return finish(ax, "eta", "tau", yscale="log")


def tau_max(
    summary: pd.DataFrame,
    ax: Axes | None = None,
    t_eq: int | None = None,
    t_sample: int | None = None,
) -> Axes:
    """tau_max, 5 tau_max and 10 tau_max against size, beside t_eq and t_sample."""
    table, ax = analysis.decorrelation(summary, t_eq, t_sample), axes(ax)
    for rows, line in styled(table, along=(*SIZE, "eta")):
        name, x, short = line.pop("label"), side(rows), ~rows["reliable"]
        for factor, dashes, marker in ((1, "-", "o"), (5, "--", "s"), (10, "-.", "^")):
            line["marker"] = marker
            text = rf"${factor if factor > 1 else ''}\tau_\mathrm{{max}}$ {name}"
            y, error = factor * rows["tau_max"], factor * rows["tau_max_err"].mask(short)
            points(ax, x, y, error, linestyle=dashes, label=text, **line)
            _mark_lower_bounds(ax, x[short], y[short], line)
    for name, colour in (("t_eq", "black"), ("t_sample", "0.6")):
        text = rf"$t_\mathrm{{{name[2:]}}}$"
        ax.axhline(table[name].iloc[0], color=colour, linewidth=1, linestyle=":", label=text)
    _explain_lower_bounds(ax, table["reliable"])
    finish(ax, "side", "steps", xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(table))
    return ax
