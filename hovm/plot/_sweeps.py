"""Plots of a sweep's summary and histograms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, Formatter, MaxNLocator, NullLocator

from hovm import analysis
from hovm.analysis.tables import (
    OBSERVED,
    TableOrResult,
    abscissa,
    as_axis,
    column_of,
    require_columns,
    table_of,
)
from hovm.model import CONSTANT, starts_in_columns
from hovm.plot._style import (
    GUIDE,
    LABELS,
    LineStyle,
    along_axis,
    axes,
    bars,
    column_label,
    error_band,
    explain_hollow,
    finish,
    hollow,
    new_figure,
    points,
    restyled,
    room_for_bars,
    styled,
    verbatim,
)

TRANSITION_SIZE = (11, 3.6)
_LEAST_SHARE_FOR_CURVES = 0.25  # of a panel's height


def _branch_markers(summary: pd.DataFrame) -> dict[str, str]:
    """For each of the starts that a steady study compares."""
    return dict(zip(starts_in_columns(summary), "^v", strict=False))


def _draw_curve(
    ax: Axes,
    x: pd.Series,
    rows: pd.DataFrame,
    quantity: str,
    line: LineStyle,
    room: float = np.inf,
) -> None:
    """One line with its bars. Where two starts are still apart, each gets a marker."""
    points(ax, x, rows[quantity], bars(rows, quantity), room, **line)
    _draw_unbounded(ax, x, rows, quantity, line)
    apart = _rows_with_starts_apart(rows)
    if len(apart):
        for start, marker in _branch_markers(rows).items():
            branch = restyled(line, marker=marker, linestyle="", label=None, markersize=5)
            column = f"{quantity}_{start}"
            if column not in apart:
                column = column.removeprefix(OBSERVED)
            points(ax, x[apart.index], apart[column], bars(apart, column), room, **branch)
    doubtful = _doubtful_rows(rows)
    hollow(ax, x[doubtful.index], doubtful[quantity], line)


def _draw_unbounded(
    ax: Axes, x: pd.Series, rows: pd.DataFrame, quantity: str, line: LineStyle
) -> None:
    """An arrow to the panel's top for each interval without an upper end.

    It starts at the value. Where there is none, it starts at a hollow marker for the lower bound.
    """
    ends = rows.reindex(columns=[quantity, f"{quantity}_low", f"{quantity}_high"])
    ends = ends.set_axis(["value", "low", "high"], axis="columns")
    unbounded = ends[ends["high"] == np.inf]
    lower_bounds = unbounded.loc[unbounded["value"].isna(), "low"].dropna()
    if len(lower_bounds):
        hollow(ax, x[lower_bounds.index], lower_bounds, line)
        explain_hollow(ax, "lower bound")
    arrow = {"arrowstyle": "->", "color": line["color"], "alpha": 0.4, "linewidth": 0.9}
    starts = unbounded["value"].fillna(lower_bounds).dropna()
    for place, start in zip(x[starts.index], starts, strict=True):
        ax.annotate(
            "",
            xy=(place, 1),
            xycoords=("data", "axes fraction"),
            xytext=(place, start),
            textcoords="data",
            arrowprops=arrow,
        )


def _rows_with_starts_apart(rows: pd.DataFrame) -> pd.DataFrame:
    """The points of a steady study that have a value from each start, and none from both."""
    if "order" not in rows or f"order_{starts_in_columns(rows)[0]}" not in rows:
        return rows.head(0)
    return rows[rows["order"].isna()]


def _doubtful_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The points that may not have reached their steady state."""
    if "equilibrated" not in rows:
        return rows.head(0)
    return rows[~rows["equilibrated"].astype(bool)]


def _compress_huge_bars(ax: Axes, room: float) -> None:
    """Where a few bars would flatten the curves, make the axis logarithmic beyond all values."""
    drawn = [line for line in ax.lines if line.get_zorder() > 1]  # caps and guides lie lower
    values = np.concatenate([[], *(line.get_ydata(orig=False) for line in drawn)])
    values = values[np.isfinite(values)]
    if ax.get_yscale() != "linear" or not values.any():
        return
    height_of_curves = np.ptp(values) + 2 * room
    if height_of_curves >= _LEAST_SHARE_FOR_CURVES * ax.dataLim.height:
        return
    largest = np.abs(values).max()
    linear_ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(-largest, largest)
    threshold = linear_ticks[-1]
    decades = 10 ** (np.ceil(np.log10(2 * threshold)) + np.arange(12))
    ax.set_yscale("symlog", linthresh=threshold, linscale=2)
    ax.yaxis.set_major_locator(FixedLocator([*-decades[::-1], *linear_ticks, *decades]))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(lambda tick, _: Formatter.fix_minus(f"{tick:g}"))


def _finish_curves(ax: Axes, summary: pd.DataFrame, against: str, quantity: str) -> Axes:
    """Label the axes, and explain the special markers in the legend."""
    if len(_doubtful_rows(summary).dropna(subset=quantity)):
        explain_hollow(ax, "doubtful")
    apart = _rows_with_starts_apart(summary)
    if len(apart):
        for start, marker in _branch_markers(summary).items():
            text = f"{verbatim(start)} start,\nstill apart at step {apart['steps'].min():,}"
            ax.plot([], [], marker, color="0.3", markersize=5, label=text)
    _, x_column = as_axis(summary[against])
    return finish(ax, column_label(x_column), column_label(quantity))


def curves(
    summary: TableOrResult,
    quantity: str = "order",
    ax: Axes | None = None,
    against: str | None = None,
) -> Axes:
    """One quantity against what was swept, with 95% intervals. Hollow markers are doubtful.

    A bar far longer than the rest is faint. If it would flatten the curves, the axis turns
    logarithmic beyond the values; `ax.set_yscale("linear")` undoes that. An interval without an
    upper end is an arrow.

    Args:
        summary: A Result or its summary.
        quantity: A column with an `_err` partner, or with `_low` and `_high`, such as "order",
            "chi", "passage_median" or an observable.
        ax: The axes to draw on; a new figure without them.
        against: The parameter or constant along x. By default eta, or else the one swept most
            finely.
    """
    summary = table_of(summary, "summary")
    quantity = column_of(quantity, summary)
    has_interval = f"{quantity}_low" in summary and f"{quantity}_high" in summary
    if has_interval and f"{quantity}_err" not in summary:
        summary = summary.assign(**{f"{quantity}_err": np.nan})
    require_columns(summary, quantity, f"{quantity}_err")
    if against not in summary and f"{CONSTANT}{against}" in summary:
        against = f"{CONSTANT}{against}"
    summary = table_of(summary, "summary", against or "eta")
    ax = axes(ax, about=summary)
    against = against or abscissa(summary)
    room = room_for_bars(summary, quantity)
    for x, rows, line in along_axis(ax, summary, against):
        _draw_curve(ax, x, rows, quantity, line, room)
    _compress_huge_bars(ax, room)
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
        curves(summary, quantity, ax, against)
        legend = ax.get_legend()
        if legend is not None:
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
        if rows["direction"].iloc[0] == "up":
            line.update(marker=">", markersize=5, linestyle="-")
        else:
            line.update(marker="<", markersize=5, linestyle="--")
        _draw_curve(ax, x, rows, "order", line)
    return _finish_curves(ax, summary, "eta", "order")


def _draw_histograms(histograms: TableOrResult, column: str, ax: Axes | None) -> Axes:
    """A column of `analysis.free_energy` against v_a, with a line for each point."""
    histograms = table_of(histograms, "histograms")
    table = analysis.free_energy(histograms)
    ax = axes(ax, about=histograms)
    bins = len(histograms["histogram"].iloc[0])
    order = (np.arange(bins) + 0.5) / bins
    for rows, line in styled(table):
        visited = (rows["order"] * bins).astype(int)  # the other bins stay gaps
        value = np.full(bins, np.nan)
        value[visited] = rows[column]
        error = np.full(bins, np.nan)
        error[visited] = rows[f"{column}_err"]
        ax.plot(order, value, markevery=12, **line)
        error_band(ax, order, value, error, line)
    return ax


def distribution(histograms: TableOrResult, ax: Axes | None = None) -> Axes:
    """P(v_a) at each point, with a band of one standard error.

    Args:
        histograms: A Result, its histograms or its runs.
        ax: The axes to draw on; a new figure without them.
    """
    ax = _draw_histograms(histograms, "probability", ax)
    return finish(ax, "order $v_a$", "probability density $P(v_a)$", xlim=(0, 1), ylim=0)


def free_energy(histograms: TableOrResult, ax: Axes | None = None) -> Axes:
    """F(v_a) = -log P(v_a) at each point, with a band of one standard error.

    Args:
        histograms: A Result, its histograms or its runs.
        ax: The axes to draw on; a new figure without them.
    """
    ax = _draw_histograms(histograms, "free_energy", ax)
    return finish(ax, "order $v_a$", "free energy $F(v_a)$", xlim=(0, 1), ylim=(0, 10))


def phase_diagram(summary: TableOrResult, against: str = "alpha", ax: Axes | None = None) -> Axes:
    """<v_a> over eta and "alpha" or "density", with the line of susceptibility peaks.

    Args:
        summary: A Result or its summary.
        against: "alpha" or "density".
        ax: The axes to draw on; a new figure without them.
    """
    summary = table_of(summary, "summary")
    order, peaks = analysis.phase_diagram(summary, against)
    filled = order.interpolate("index", axis=1, limit_area="inside")
    ax = axes(ax, about=summary)
    levels = np.linspace(0, 1, 21)
    image = ax.contourf(filled.columns, filled.index, filled, levels=levels, cmap="viridis")
    ax.figure.colorbar(image, ax=ax, label=LABELS["order"], ticks=levels[::4])
    peaks = peaks[~peaks["chi_flag"].isin(["edge", "too few points"])]
    ax.errorbar(
        peaks["eta_c"],
        peaks[against],
        xerr=np.nan_to_num(bars(peaks, "eta_c")),
        color="white",
        marker="o",
        markersize=4,
        markeredgecolor="black",
        linewidth=1.2,
        label=r"peak of $\chi$",
    )
    finish(ax, "eta", column_label(against))
    ax.legend(fontsize="small", facecolor="0.8", loc="lower right")
    return ax
