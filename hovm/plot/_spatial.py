"""Plots of the spatial analyses. Each takes what its namesake in hovm.analysis returns."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from hovm._support import with_error
from hovm.analysis import NumberFluctuations, VelocityCorrelation
from hovm.analysis.tables import require_columns
from hovm.plot._legends import add_legend
from hovm.plot._style import (
    COLOURS,
    GUIDE,
    axes,
    explain_hollow,
    finish,
    hollow,
    label_once,
    next_style,
    numbered_label,
    restyled,
)


def profile(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Density, and order on a second axis, slice by slice. A nematic flock shows both orders.

    Args:
        table: What `hovm.analysis.profile` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "position", "density", "order")
    ax = axes(ax)
    twin = ax.twinx()
    lines = ax.plot(table["position"], table["density"], color=COLOURS[0], label="density")
    lines += twin.plot(table["position"], table["order"], "--", color=COLOURS[1], label="order")
    name = "local polar order"
    lowest = min(table["order"].min(), 0)
    if table.attrs.get("flock") == "nematic" and "nematic_order" in table:
        nematic = table["nematic_order"]
        lines += twin.plot(table["position"], nematic, ":", color=COLOURS[2], label="nematic order")
        name = "local polar and nematic order"
        lowest = min(nematic.min(), lowest)
    twin.set(ylabel=name, ylim=(lowest, 1))
    finish(ax, f"position along {table.attrs.get('along', 'the motion')}", "density", ylim=0)
    add_legend(ax, handles=lines)
    return ax


def number_fluctuations(found: NumberFluctuations, ax: Axes | None = None) -> Axes:
    """The spread of the count against its mean, beside Poisson's.

    Args:
        found: What `hovm.analysis.number_fluctuations` returns.
        ax: The axes to draw on; a new figure without them.
    """
    ax = axes(ax)
    mean = found.table["mean"]
    text = f"exponent {with_error(found.exponent, found.exponent_err)}"
    line = next_style(ax)
    ax.loglog(mean, found.table["std"], label=numbered_label(ax, text), **line)
    if "fitted" in found.table and not found.table["fitted"].all():
        others = found.table[~found.table["fitted"]]
        hollow(ax, others["mean"], others["std"], line)
        explain_hollow(ax, "not fitted")
    ax.loglog(mean, np.sqrt(mean), label=label_once(ax, "Poisson, exponent 1/2"), **GUIDE)
    for axis in (ax.xaxis, ax.yaxis):  # over a short range the default labels overlap
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    return finish(ax, r"mean count $\langle n \rangle$", r"standard deviation $\Delta n$")


def cluster_sizes(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The share of clusters of each size.

    Args:
        table: What `hovm.analysis.cluster_sizes` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "size", "probability")
    ax = axes(ax)
    ax.loglog(table["size"], table["probability"], linestyle="", **next_style(ax))
    return finish(ax, "cluster size $s$", "share of clusters $P(s)$")


def velocity_correlation(found: VelocityCorrelation, ax: Axes | None = None) -> Axes:
    """C(r), with its first zero.

    Args:
        found: What `hovm.analysis.velocity_correlation` returns.
        ax: The axes to draw on; a new figure without them.
    """
    ax = axes(ax)
    line = next_style(ax)
    ax.plot(found.table["distance"], found.table["correlation"], **line)
    ax.axhline(0, **GUIDE)
    if np.isfinite(found.length):
        text = numbered_label(ax, f"first zero at {found.length:.3g}")
        ax.axvline(found.length, color=line["color"], linewidth=1, linestyle="--", label=text)
    return finish(ax, "distance $r$", "connected correlation $C(r)$", xlim=0)


def nematic_order(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Polar and nematic order against time.

    Args:
        table: What `hovm.analysis.nematic_order` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "step", "polar", "nematic")
    ax = axes(ax)
    for name in ("polar", "nematic"):
        ax.plot(table["step"], table[name], label=numbered_label(ax, name), **next_style(ax))
    return finish(ax, "step", "global order", ylim=(0, 1.02))


def mean_squared_displacement(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The mean squared displacement against the lag, beside ballistic and diffusive slopes.

    Args:
        table: What `hovm.analysis.mean_squared_displacement` returns.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(table, "lag", "msd")
    ax = axes(ax)
    lag = table["lag"].to_numpy(float)
    msd = table["msd"].to_numpy()
    ax.plot(lag, msd, **next_style(ax))
    if msd.min() > 0:
        dashed = restyled(GUIDE, linestyle="--")
        ax.loglog(lag, msd[0] * (lag / lag[0]) ** 2, label=label_once(ax, "ballistic"), **GUIDE)
        ax.loglog(lag, msd[0] * lag / lag[0], label=label_once(ax, "diffusive"), **dashed)
    return finish(ax, "lag (steps)", "mean squared displacement")
