"""Plots of large flocks: observed curves, spectra, and coexisting phases."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hovm import analysis
from hovm.analysis import Coexistence
from hovm.analysis.tables import TableOrResult, require_columns, table_of
from hovm.analysis.transitions import coexisting
from hovm.plot._evolution import PANEL_SIZE, draw_curves_in_time, finish_with_legend_beside
from hovm.plot._style import (
    COLOURS,
    GUIDE,
    axes,
    bars,
    error_band,
    finish,
    restyled,
    style,
    styled,
    verbatim,
)

_POWER_LAWS = ("q", "mean", "size")  # abscissae of built-in curves that need logarithmic axes
_PHASE_LABELS = {"liquid": "liquid (median)", "gas": "gas"}


def observed(source: Any, name: str | None = None, ax: Axes | None = None) -> Axes:
    """An observed curve at each point of a study, with a band of one standard error.

    A curve of `evolve` is drawn at up to six of its steps, coloured by time, with 95% bands. To
    choose the steps, pass only their rows.

    Args:
        source: A Result, or the table that its `observed` gives.
        name: The observable, where the source is a Result.
        ax: The axes to draw on; a new figure without them.
    """
    table = source if isinstance(source, pd.DataFrame) else source.observed(name)
    require_columns(table, "abscissa", "value", "value_err")
    axis = table.attrs.get("axis", "abscissa")
    labels = verbatim(axis), verbatim(name or table.attrs.get("name", "value"))
    if "step" in table:
        ax = axes(ax, PANEL_SIZE, about=table)
        draw_curves_in_time(ax, table)
        _scale_for_power_law(ax, table, axis)
        return finish_with_legend_beside(ax, *labels)
    ax = axes(ax, about=table)
    for rows, line in styled(table):
        x = rows["abscissa"]
        ax.plot(x, rows["value"], markevery=max(len(x) // 12, 1), **line)
        error_band(ax, x, rows["value"], rows["value_err"], line)
    _scale_for_power_law(ax, table, axis)
    return finish(ax, *labels)


def _scale_for_power_law(ax: Axes, table: pd.DataFrame, axis: str) -> None:
    if axis in _POWER_LAWS and (table["abscissa"] > 0).all():
        all_positive = (table["value"] > 0).all()
        ax.set(xscale="log", yscale="log" if all_positive else "linear")


def structure_factor(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The spectra of density and velocity, along and across the motion.

    Args:
        table: What `hovm.analysis.structure_factor` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "q", "density", "velocity")
    ax = axes(ax)
    for index, name in enumerate(("density", "velocity")):
        for column, text, dashes in (
            (name, f"{name} ", "-"),
            (f"{name}_along", f"{name} along", "--"),
            (f"{name}_across", f"{name} across", ":"),
        ):
            shown = table[table[column] > 0]
            ax.plot(shown["q"], shown[column], dashes, color=COLOURS[index], label=text)
    ax.axhline(1, **GUIDE)
    return finish(ax, "wave number $q$", "spectrum $S(q)$", xscale="log", yscale="log")


def pair_correlation(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """g(r), and `g_shuffled` where there is one, beside the 1 of Poisson points.

    Args:
        table: What `hovm.analysis.pair_correlation` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "distance", "g")
    ax = axes(ax)
    ax.plot(table["distance"], table["g"], **style(0), label="in the box")
    if "g_shuffled" in table and table["g_shuffled"].notna().any():
        ax.plot(table["distance"], table["g_shuffled"], **style(1), label="in the visited region")
    ax.axhline(1, **GUIDE)
    return finish(ax, "distance $r$", "pair correlation $g(r)$", xlim=0, ylim=0)


def local_distribution(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The share of the cells at each local density and order.

    Args:
        table: What `hovm.analysis.local_distribution` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "density", "order", "probability")
    ax = axes(ax)
    shares = table.pivot(index="order", columns="density", values="probability")
    image = ax.pcolormesh(shares.columns, shares.index, shares.where(shares > 0), norm="log")
    ax.figure.colorbar(image, ax=ax, label="share of the cells")
    return finish(ax, "local density", "local order")


def coexistence(found: Coexistence, ax: Axes | None = None) -> Axes:
    """The gas's density and the liquid's median one, in each frame that has both.

    Args:
        found: What `hovm.analysis.coexistence` returns.
        ax: The axes to draw on; a new figure without them.
    """
    ax = axes(ax)
    steps = found.table["step"]
    for index, (name, label) in enumerate(_PHASE_LABELS.items()):
        ax.plot(steps, found.table[f"{name}_density"], label=label, **style(index))
    ax.set_title(found.verdict)
    return finish(ax, "step", "density", ylim=0, xlim=(steps.min() - 1, steps.max() + 1))


def _draw_binodals(ax: Axes, table: pd.DataFrame) -> None:
    """A line for the gas and one for the liquid, for each family in `analysis.binodals`."""
    for rows, line in styled(table, ["eta"]):
        for phase, marker in (("gas", "o"), ("liquid", "s")):
            column = f"{phase}_density"
            branch = restyled(line, marker=marker, label=f"{_PHASE_LABELS[phase]} {line['label']}")
            error = np.nan_to_num(bars(rows, column))
            ax.errorbar(rows[column], rows["eta"], xerr=error, capsize=1.5, **branch)


def binodals(summary: TableOrResult, ax: Axes | None = None) -> Axes:
    """The densities of gas and liquid against the noise. Crosses are the points that were run:
    black where they showed two phases, and grey where they did not.

    Args:
        summary: A Result or its summary, of a study with `observables=["coexistence"]`.
        ax: The axes to draw on; a new figure without them.
    """
    summary = table_of(summary, "summary")
    table = analysis.binodals(summary)
    ax = axes(ax, about=summary)
    if len(table):
        _draw_binodals(ax, table)
    colours = np.where(coexisting(summary), "black", "0.7")
    ax.scatter(summary["density"], summary["eta"], s=14, c=colours, marker="x", linewidths=0.8)
    return finish(ax, "density", "eta", xlim=0)
