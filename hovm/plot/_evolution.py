"""Plots of `evolve`: means over runs against time, the survival, and curves at several steps."""

from collections import defaultdict
from itertools import cycle, pairwise
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hovm._support import refuse_unknown
from hovm.analysis.tables import (
    OBSERVED,
    RAMP,
    TableOrResult,
    column_of,
    ramped_parameters,
    table_of,
)
from hovm.model import CONSTANT
from hovm.plot._style import (
    GUIDE,
    MOST_IN_LEGEND,
    LineStyle,
    axes,
    column_label,
    finish,
    restyled,
    styled,
    verbatim,
)

LogAxes = Literal["", "x", "y", "xy"]
PANEL_SIZE = (6.4, 3.8)  # in inches, with room for a legend beside the axes
_MOST_MARKERS = 12  # on one line
_MOST_CHANGES_NAMED = 6
_MOST_STEPS_SHOWN = 6  # of a curve
_DASHES = ("-", "--", ":", "-.")
_ONLY_SURVIVORS = "only the runs\nthat are left"


def evolution(
    result: TableOrResult,
    quantity: str = "order",
    ax: Axes | None = None,
    log: LogAxes = "",
    against: str = "step",
) -> Axes:
    """The mean over runs against time, at each point, with a band for its 95% interval.

    A line is dashed where `until` has ended some runs, so that the mean is over the others. Dotted
    upright lines mark the steps of `at`.

    Args:
        result: A Result of `hovm.evolve`, or its `evolution`, which does not tell of `at`.
        quantity: "order", "chi", "binder", or an observable that is one number.
        ax: The axes to draw on; a new figure without them.
        log: The logarithmic axes: "x", "y" or "xy". They leave out whatever is not above 0.
        against: "step", or the name of a ramped parameter. Arrows then show the way of time.
    """
    table = table_of(result, "evolution", "step", "survivors_only")
    column = _quantity_column(table, quantity)
    x_column = _abscissa_column(table, against)
    _check_log(log)
    ax = axes(ax, PANEL_SIZE, about=table)

    drawn = _drawable_rows(table, x_column, column, log)
    for rows, line in styled(drawn):
        rows = rows.sort_values("step")
        _draw_mean(ax, rows, x_column, column, line)
        if against != "step":
            _draw_arrows(ax, rows[x_column].to_numpy(), rows[column].to_numpy(), line)
    if (drawn["survivors_only"] & drawn[column].notna()).any():
        ax.plot([], [], "--", color="0.3", linewidth=1.1, label=_ONLY_SURVIVORS)
    _set_scales(ax, drawn[column], log)
    if against == "step":
        _mark_changes(ax, result, log)
    return finish_with_legend_beside(ax, column_label(against), column_label(column))


def survival(result: TableOrResult, ax: Axes | None = None, log: LogAxes = "") -> Axes:
    """The share of runs that have not yet met `until`, with a band for its 95% interval.

    Each line crosses the dotted half at the median passage time.

    Args:
        result: A Result of `hovm.evolve` with `until`, or its `survival`.
        ax: The axes to draw on; a new figure without them.
        log: The logarithmic axes: "x", "y" or "xy". With "y", a constant rate is a straight line.
    """
    table = table_of(result, "survival", "step", "survival")
    _check_log(log)
    ax = axes(ax, PANEL_SIZE, about=table)

    drawn = _drawable_rows(table, "step", "survival", log)
    for rows, line in styled(drawn):
        rows = rows.sort_values("step")
        markers = _marker_spacing(rows)
        ax.plot(rows["step"], rows["survival"], drawstyle="steps-post", markevery=markers, **line)
        _draw_band(ax, rows, "step", "survival", line["color"], step="post")
    _set_scales(ax, drawn["survival"], log)
    ax.axhline(0.5, **GUIDE)
    if "y" not in log:
        ax.set_ylim(-0.02, 1.02)
    _mark_changes(ax, result, log)
    return finish_with_legend_beside(ax, "step", "share of runs still waiting")


def draw_curves_in_time(ax: Axes, table: pd.DataFrame) -> None:
    """An observed curve at a few steps. Colour tells the step, and dashes tell the point."""
    steps = _few_steps(table["step"], _MOST_STEPS_SHOWN)
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(steps)))
    table = table[table["step"].isin(steps)]
    for step, colour in zip(steps, colours, strict=True):
        text = f"step {step:,}"
        if table.loc[table["step"] == step, "survivors_only"].any():
            text += ", runs left"
        ax.plot([], [], color=colour, label=text)

    points = list(styled(table))
    for (rows, line), dashes in zip(points, cycle(_DASHES)):
        line = restyled(line, linestyle=dashes)
        if len(points) == 1:
            line["marker"] = ""
        else:
            ax.plot([], [], **restyled(line, color="0.3"))
        for step, colour in zip(steps, colours, strict=True):
            curve = rows[rows["step"] == step]
            at_step = restyled(line, color=colour, label=None, markevery=_marker_spacing(curve))
            ax.plot(curve["abscissa"], curve["value"], **at_step)
            _draw_band(ax, curve, "abscissa", "value", colour)


def finish_with_legend_beside(ax: Axes, x: str, y: str) -> Axes:
    """As `finish`, with the legend to the right of the axes: lines in time fill all corners."""
    finish(ax, x, y)
    entries, _ = ax.get_legend_handles_labels()
    if 0 < len(entries) <= MOST_IN_LEGEND:
        ax.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _few_steps(steps: pd.Series, count: int) -> list[int]:
    """Up to `count` of the steps that were measured, from the first to the last."""
    distinct = np.unique(steps)
    places = np.linspace(0, len(distinct) - 1, min(count, len(distinct)))
    return [int(distinct[round(place)]) for place in places]


def _quantity_column(table: pd.DataFrame, quantity: str) -> str:
    known = [name.removeprefix(OBSERVED) for name in table if f"{name}_low" in table]
    what = f"quantity (this study has {', '.join(known)}; `observed` draws a curve):"
    refuse_unknown([quantity], known, what)
    return column_of(quantity, table)


def _abscissa_column(table: pd.DataFrame, against: str) -> str:
    if against == "step":
        return "step"
    ramped = ramped_parameters(table)
    for name in (against, CONSTANT + against):
        if name in ramped:
            return RAMP + name
    names = ", ".join(name.removeprefix(CONSTANT) for name in ramped)
    raise ValueError(
        f"against must be 'step' or a ramped parameter, not {against!r}: this study ramps "
        f"{names or 'none'}"
    )


def _check_log(log: object) -> None:
    if log not in ("", "x", "y", "xy"):
        raise ValueError(f"log must be '', 'x', 'y' or 'xy', not {log!r}")


def _drawable_rows(table: pd.DataFrame, x: str, y: str, log: LogAxes) -> pd.DataFrame:
    """The table with NaN for each y that the axes have no place for, which breaks its line."""
    has_place = np.isfinite(table[y].astype(float))
    if "x" in log:
        has_place &= table[x] > 0
    if "y" in log:
        has_place &= table[y] > 0
    drawn = table.copy()
    drawn.loc[~has_place, [y, f"{y}_low", f"{y}_high"]] = np.nan
    return drawn


def _marker_spacing(rows: pd.DataFrame) -> int:
    return max(len(rows) // _MOST_MARKERS, 1)


def _draw_band(
    ax: Axes, rows: pd.DataFrame, x: str, y: str, colour: Any, alpha: float = 0.2, **shape: Any
) -> None:
    """Each way of a ramp gets a band of its own, since one that overlaps itself has holes."""
    advances = np.diff(rows[x].to_numpy(float))
    moving = np.flatnonzero(advances)
    turns = moving[1:][np.diff(np.sign(advances[moving])) != 0]
    for first, last in pairwise([0, *turns, len(rows)]):
        way = rows.iloc[first : last + 1]
        low = way[f"{y}_low"].to_numpy(float)
        high = way[f"{y}_high"].to_numpy(float)
        ax.fill_between(way[x], low, high, color=colour, alpha=alpha, linewidth=0, **shape)


def _draw_mean(ax: Axes, rows: pd.DataFrame, x: str, y: str, line: LineStyle) -> None:
    """One point's line: solid while all runs go on, and then dashed, with a paler band."""
    line = restyled(line, markevery=_marker_spacing(rows))
    whole_count = int((~rows["survivors_only"]).sum())
    whole = rows.iloc[:whole_count]
    ax.plot(whole[x], whole[y], **line)
    _draw_band(ax, whole, x, y, line["color"])
    if whole_count == len(rows):
        return
    left = rows.iloc[max(whole_count - 1, 0) :]  # it begins where the solid line ends
    ax.plot(left[x], left[y], **restyled(line, linestyle="--", label=None, marker=""))
    # The last two or three runs have huge intervals, which must not set the axis.
    limits = ax.dataLim.frozen()
    _draw_band(ax, left, x, y, line["color"], alpha=0.1)
    ax.dataLim.set(limits)


def _draw_arrows(ax: Axes, x: np.ndarray, y: np.ndarray, line: LineStyle) -> None:
    """An arrow along the line, in the middle of each stretch over which x goes one way."""
    directions = np.sign(np.diff(x))
    turns = np.flatnonzero(np.diff(directions)) + 1
    arrow = {"arrowstyle": "-|>", "color": line["color"], "mutation_scale": 18, "linewidth": 0}
    for first, last in pairwise([0, *turns, len(directions)]):
        head = (first + last + 1) // 2
        tail = head - max((last - first) // 10, 1)  # far enough back for noise not to tilt it
        if first < last and np.isfinite(y[[tail, head]]).all():
            ax.annotate("", (x[head], y[head]), (x[tail], y[tail]), arrowprops=arrow)


def _set_scales(ax: Axes, values: pd.Series, log: LogAxes) -> None:
    """Make the axes logarithmic as asked. Without values they get limits, as matplotlib needs."""
    if values.isna().all():
        ax.set(xlim=(1, 10), ylim=(0.1, 1))
        text = "no value above 0 to draw" if log else "no value to draw"
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color="0.4")
    if "x" in log:
        ax.set_xscale("log")
    if "y" in log:
        ax.set_yscale("log")


def _mark_changes(ax: Axes, result: Any, log: LogAxes) -> None:
    """An upright line at each step of `at`. If they are few, what happens stands above each."""
    if isinstance(result, pd.DataFrame):
        return
    changes = defaultdict(list)
    for text in result.settings.get("at", ()):
        step, _, change = text.partition(":")
        changes[int(step)].append(change)
    if "x" in log and 0 in changes:  # the axis has no place for it
        text = verbatim(f"at step 0: {', '.join(changes.pop(0))}")
        ax.set_title(text, loc="left", fontsize="small", color="0.3")
    for step in changes:
        ax.axvline(step, **GUIDE)
    if 0 < len(changes) <= _MOST_CHANGES_NAMED:
        above = ax.secondary_xaxis("top")
        names = [verbatim(", ".join(at_step)) for at_step in changes.values()]
        above.set_xticks(list(changes), names, fontsize="small", color="0.3")
        above.tick_params(which="both", length=0)
        above.tick_params(which="minor", labeltop=False)
