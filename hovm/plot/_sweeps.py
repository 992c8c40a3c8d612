"""Plots of a sweep's summary and histograms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullFormatter, ScalarFormatter

from hovm import analysis
from hovm._support import with_error
from hovm.analysis.tables import (
    SIZE,
    TableOrResult,
    abscissa,
    as_axis,
    column_of,
    require_columns,
    side,
    split,
    table_of,
)
from hovm.analysis.transitions import has_several_sizes
from hovm.model import CONSTANT
from hovm.plot._style import (
    GUIDE,
    LABELS,
    along_axis,
    axes,
    bars,
    column_label,
    explain_hollow,
    finish,
    hollow,
    new_figure,
    points,
    room_for_bars,
    styled,
)

TRANSITION_SIZE = (11, 3.6)
_BRANCH_MARKERS = {"random": "^", "ordered": "v"}


def _curve(
    ax: Axes,
    x: pd.Series,
    rows: pd.DataFrame,
    quantity: str,
    line: dict[str, Any],
    room: float = np.inf,
) -> None:
    points(ax, x, rows[quantity], bars(rows, quantity), room, **line)
    apart = _apart(rows)
    for start, marker in _BRANCH_MARKERS.items() if len(apart) else ():
        branch = line | {"marker": marker, "linestyle": "", "label": None, "markersize": 5}
        name = f"{quantity}_{start}"
        points(ax, x[apart.index], apart[name], bars(apart, name), room, **branch)
    doubtful = _doubtful(rows)
    hollow(ax, x[doubtful.index], doubtful[quantity], line)


def _apart(rows: pd.DataFrame) -> pd.DataFrame:
    """The points of a steady study that have a value from each start, and none from both."""
    return rows[rows["order"].isna()] if {"order", "order_random"} <= set(rows) else rows[:0]


def _doubtful(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["equilibrated"].astype(bool)] if "equilibrated" in rows else rows[:0]


def _finish_curves(ax: Axes, summary: pd.DataFrame, against: str, quantity: str) -> Axes:
    if len(_doubtful(summary).dropna(subset=quantity)):
        explain_hollow(ax, "doubtful")
    for start, marker in _BRANCH_MARKERS.items() if len(apart := _apart(summary)) else ():
        text = f"{start} start,\nstill apart at step {apart['steps'].min():,}"
        ax.plot([], [], marker, color="0.3", markersize=5, label=text)
    return finish(ax, column_label(as_axis(summary[against])[1]), column_label(quantity))


def curves(
    summary: TableOrResult,
    quantity: str = "order",
    ax: Axes | None = None,
    against: str | None = None,
) -> Axes:
    """One quantity against what was swept, with 95% intervals. Hollow markers are doubtful.

    Args:
        summary: A Result or its summary.
        quantity: A column with an `_err` partner, such as "order", "chi" or an observable.
        ax: The axes to draw on; a new figure without them.
        against: The parameter or constant along x. By default eta, or else the one swept most
            finely.
    """
    summary = table_of(summary, "summary")
    quantity = column_of(quantity, summary)
    require_columns(summary, quantity, f"{quantity}_err")
    if against not in summary and f"{CONSTANT}{against}" in summary:
        against = f"{CONSTANT}{against}"
    summary = table_of(summary, "summary", against or "eta")
    ax, against = axes(ax, about=summary), against or abscissa(summary)
    room = room_for_bars(summary, quantity)
    for x, rows, line in along_axis(ax, summary, against):
        _curve(ax, x, rows, quantity, line, room)
    if quantity == "binder" and summary["binder"].min() < 0.1:
        ax.axhline(0, **GUIDE)
    return _finish_curves(ax, summary, against, quantity)


def transition(
    summary: TableOrResult, panels: Any = None, against: str | None = None
) -> list[Axes]:
    """Order, susceptibility and Binder cumulant side by side.

    Args:
        summary: A Result or its summary.
        panels: Three axes to draw on; a new figure without them.
        against: As for `curves`.
    """
    summary = table_of(summary, "summary")
    if panels is None:
        panels = new_figure(TRANSITION_SIZE, summary).subplots(1, 3)
    for ax, quantity in zip(panels, ("order", "chi", "binder"), strict=True):
        if legend := curves(summary, quantity, ax, against).get_legend():
            legend.set_visible(quantity == "order")
    return list(panels)


def hysteresis(summary: TableOrResult, ax: Axes | None = None) -> Axes:
    """Both branches of each loop; the markers point the way that eta moves.

    Args:
        summary: A Result or its summary.
        ax: The axes to draw on; a new figure without them.
    """
    summary = table_of(summary, "summary", "eta", "direction", "order", "order_err")
    ax = axes(ax, about=summary)
    for x, rows, line in along_axis(ax, summary, "eta"):
        up = rows["direction"].iloc[0] == "up"
        line |= {"marker": ">" if up else "<", "markersize": 5, "linestyle": "-" if up else "--"}
        _curve(ax, x, rows, "order", line)
    return _finish_curves(ax, summary, "eta", "order")


def _landscape(histograms: TableOrResult, column: str, ax: Axes | None) -> Axes:
    histograms = table_of(histograms, "histograms")
    table, ax = analysis.free_energy(histograms), axes(ax, about=histograms)
    bins = len(histograms["histogram"].iloc[0])
    order = (np.arange(bins) + 0.5) / bins
    for rows, line in styled(table):
        value, error = np.full((2, bins), np.nan)  # unvisited bins stay gaps
        visited = (rows["order"] * bins).astype(int)
        value[visited], error[visited] = rows[column], rows[f"{column}_err"]
        ax.plot(order, value, markevery=12, **line)
        ax.fill_between(order, value - error, value + error, color=line["color"], alpha=0.2, lw=0)
    return ax


def distribution(histograms: TableOrResult, ax: Axes | None = None) -> Axes:
    """P(v_a) at each point, with a band of one standard error.

    Args:
        histograms: A Result, its histograms or its runs.
        ax: The axes to draw on; a new figure without them.
    """
    ax = _landscape(histograms, "probability", ax)
    return finish(ax, "order $v_a$", "probability density $P(v_a)$", xlim=(0, 1), ylim=0)


def free_energy(histograms: TableOrResult, ax: Axes | None = None) -> Axes:
    """F(v_a) = -log P(v_a) at each point, with a band of one standard error.

    Args:
        histograms: A Result, its histograms or its runs.
        ax: The axes to draw on; a new figure without them.
    """
    ax = _landscape(histograms, "free_energy", ax)
    return finish(ax, "order $v_a$", "free energy $F(v_a)$", xlim=(0, 1), ylim=(0, 10))


def plain_log_ticks(axis: Any, ticks: Any) -> None:
    axis.set_ticks(np.unique(np.round(ticks, 1)))
    axis.set_major_formatter(ScalarFormatter())
    axis.set_minor_formatter(NullFormatter())


def size_scaling(
    summary: TableOrResult, quantity: str = "chi", ax: Axes | None = None, length: str | None = None
) -> Axes:
    """chi_max against L ("chi") or the Binder minimum against N ("binder"), with the fit.

    Hollow markers are sizes that were flagged and left out of the fit.

    Args:
        summary: A Result or its summary.
        quantity: "chi" or "binder".
        ax: The axes to draw on; a new figure without them.
        length: As for `analysis.finite_size_scaling`.
    """
    if quantity not in ("chi", "binder"):
        raise ValueError(f"quantity must be 'chi' or 'binder', not {quantity!r}")
    summary = table_of(summary, "summary")
    fits, ax = analysis.finite_size_scaling(summary, length), axes(ax, about=summary)
    families = [rows for _, rows in split(summary, (*SIZE, "eta"))]
    found = analysis.peaks(pd.concat(rows for rows in families if has_several_sizes(rows)))
    column = "chi_max" if quantity == "chi" else "binder_min"
    for (sizes, line), fit in zip(styled(found, SIZE), fits.to_dict("records"), strict=True):
        x = side(sizes, length) if quantity == "chi" else sizes["n"]
        name, good = line.pop("label"), sizes[f"{quantity}_flag"] == ""
        for chosen, face in ((good, line["color"]), (~good, "white")):
            if chosen.any():
                values = sizes.loc[chosen, column], bars(sizes[chosen], column)
                points(ax, x[chosen], *values, **line, linestyle="", markerfacecolor=face)
        span = np.array([x.min(), x.max()])
        if quantity == "chi":
            y = fit["chi_amplitude"] * span ** fit["beta"]
            text = rf"$\beta$ = {with_error(fit['beta'], fit['beta_err'])}"
        else:
            y = fit["binder_intercept"] + fit["binder_slope"] * span
            slope = with_error(1e5 * fit["binder_slope"], 1e5 * fit["binder_slope_err"])
            text = rf"slope ({slope})$\times 10^{{-5}}$"
        text = text if np.isfinite(y).all() else "no fit"
        ax.plot(span, y, color=line["color"], lw=1, label=", ".join(filter(None, [name, text])))
    if quantity == "binder":
        return finish(ax, "n", r"$G_\mathrm{min}$")
    if found[column].isna().all():  # an empty axis cannot be logarithmic
        ax.text(0.5, 0.5, "no peak is resolved: refine eta", ha="center", transform=ax.transAxes)
        return finish(ax, length or "side", r"$\chi_\mathrm{max}$")
    finish(ax, length or "side", r"$\chi_\mathrm{max}$", xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(found, length))
    ax.yaxis.set_major_formatter(LogFormatter())
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    return ax


def phase_diagram(summary: TableOrResult, against: str = "alpha", ax: Axes | None = None) -> Axes:
    """<v_a> over eta and "alpha" or "density", with the line of susceptibility peaks.

    Args:
        summary: A Result or its summary.
        against: "alpha" or "density".
        ax: The axes to draw on; a new figure without them.
    """
    summary = table_of(summary, "summary")
    order, line = analysis.phase_diagram(summary, against)
    filled, ax = order.interpolate("index", axis=1, limit_area="inside"), axes(ax, about=summary)
    levels = np.linspace(0, 1, 21)
    image = ax.contourf(filled.columns, filled.index, filled, levels=levels, cmap="viridis")
    ax.figure.colorbar(image, ax=ax, label=LABELS["order"], ticks=levels[::4])
    line = line[~line["chi_flag"].isin(["edge", "too few points"])]
    ax.errorbar(
        line["eta_c"], line[against], xerr=np.nan_to_num(bars(line, "eta_c")), color="white",
        marker="o", markersize=4, markeredgecolor="black", linewidth=1.2, label=r"peak of $\chi$",
    )  # fmt: skip
    finish(ax, "eta", column_label(against))
    ax.legend(fontsize="small", facecolor="0.8", loc="lower right")
    return ax
