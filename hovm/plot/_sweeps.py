"""Plots of a sweep's summary and histograms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, NullFormatter, ScalarFormatter

from hovm import analysis
from hovm._text import with_error
from hovm.analysis._scaling import has_several_sizes
from hovm.analysis._tables import SIZE, require_columns, side, split
from hovm.plot._style import GUIDE, LABELS, axes, finish, points, styled


def curves(summary: pd.DataFrame, quantity: str = "order", ax: Axes | None = None) -> Axes:
    """A column with an `_err` partner, such as "order", "chi" or "binder", against eta."""
    require_columns(summary, "eta", quantity, f"{quantity}_err")
    ax = axes(ax)
    for rows, line in styled(summary, along=["eta"]):
        rows = rows.sort_values("eta")
        points(ax, rows["eta"], rows[quantity], rows[f"{quantity}_err"], **line)
    if quantity == "binder":
        ax.axhline(0, **GUIDE)
    return finish(ax, "eta", quantity)


def transition(summary: pd.DataFrame, panels: Any = None) -> list[Axes]:
    """Order, susceptibility and Binder cumulant against eta, on three axes."""
    if panels is None:
        import matplotlib.pyplot as plt

        panels = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")[1]
    for ax, quantity in zip(panels, ("order", "chi", "binder"), strict=True):
        if legend := curves(summary, quantity, ax).get_legend():
            legend.set_visible(quantity == "order")
    return list(panels)


def hysteresis(summary: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Both branches of each loop; the markers point the way that eta moves."""
    require_columns(summary, "eta", "direction", "order", "order_err")
    ax = axes(ax)
    for rows, line in styled(summary, along=["eta"]):
        rows, up = rows.sort_values("eta"), rows["direction"].iloc[0] == "up"
        line |= {"marker": ">" if up else "<", "markersize": 5, "linestyle": "-" if up else "--"}
        points(ax, rows["eta"], rows["order"], rows["order_err"], **line)
    return finish(ax, "eta", "order")


def _landscape(histograms: pd.DataFrame, column: str, ax: Axes | None) -> Axes:
    table, ax = analysis.free_energy(histograms), axes(ax)
    bins = len(histograms["histogram"].iloc[0])
    order = (np.arange(bins) + 0.5) / bins
    for rows, line in styled(table):
        value, error = np.full((2, bins), np.nan)  # unvisited bins stay gaps
        visited = (rows["order"] * bins).astype(int)
        value[visited], error[visited] = rows[column], rows[f"{column}_err"]
        ax.plot(order, value, **line | {"markevery": 12})
        ax.fill_between(order, value - error, value + error, color=line["color"], alpha=0.2, lw=0)
    return ax


def distribution(histograms: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """P(v_a) at each point, with a band of one standard error."""
    ax = _landscape(histograms, "probability", ax)
    return finish(ax, "order $v_a$", "probability density $P(v_a)$", xlim=(0, 1), ylim=0)


def free_energy(histograms: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """F(v_a) = -log P(v_a) at each point, with a band of one standard error."""
    ax = _landscape(histograms, "free_energy", ax)
    return finish(ax, "order $v_a$", "free energy $F(v_a)$", xlim=(0, 1), ylim=(0, 10))


def plain_log_ticks(axis: Any, ticks: Any) -> None:
    axis.set_ticks(np.unique(np.round(ticks, 1)))
    axis.set_major_formatter(ScalarFormatter())
    axis.set_minor_formatter(NullFormatter())


def size_scaling(summary: pd.DataFrame, quantity: str = "chi", ax: Axes | None = None) -> Axes:
    """chi_max against L ("chi") or the Binder minimum against N ("binder"), with the fit.

    Hollow markers are sizes that were flagged and left out of the fit.
    """
    if quantity not in ("chi", "binder"):
        raise ValueError(f"quantity must be 'chi' or 'binder', not {quantity!r}")
    fits, ax = analysis.finite_size_scaling(summary), axes(ax)
    families = [rows for _, rows in split(summary, (*SIZE, "eta"))]
    found = analysis.peaks(pd.concat(rows for rows in families if has_several_sizes(rows)))
    column = "chi_max" if quantity == "chi" else "binder_min"
    for (sizes, line), fit in zip(styled(found, SIZE), fits.to_dict("records"), strict=True):
        x = side(sizes) if quantity == "chi" else sizes["n"]
        name, good = line.pop("label"), sizes[f"{quantity}_flag"] == ""
        for chosen, face in ((good, line["color"]), (~good, "white")):
            if chosen.any():
                values = sizes.loc[chosen, column], sizes.loc[chosen, f"{column}_err"]
                points(ax, x[chosen], *values, **line, linestyle="", markerfacecolor=face)
        span = np.array([x.min(), x.max()])
        if quantity == "chi":
            y = fit["chi_amplitude"] * span ** fit["beta"]
            text = rf"$\beta = {fit['beta']:.2f} \pm {fit['beta_err']:.2f}$"
        else:
            y = fit["binder_intercept"] + fit["binder_slope"] * span
            slope = with_error(1e5 * fit["binder_slope"], 1e5 * fit["binder_slope_err"])
            text = rf"slope ({slope})$\times 10^{{-5}}$"
        text = text if np.isfinite(y).all() else "no fit"
        ax.plot(span, y, color=line["color"], lw=1, label=", ".join(filter(None, [name, text])))
    if quantity == "binder":
        return finish(ax, "n", r"$G_\mathrm{min}$")
    finish(ax, "side", r"$\chi_\mathrm{max}$", xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(found))
    ax.yaxis.set_major_formatter(LogFormatter())
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    return ax


def phase_diagram(summary: pd.DataFrame, against: str = "alpha", ax: Axes | None = None) -> Axes:
    """<v_a> over eta and "alpha" or "density", with the line of susceptibility peaks."""
    order, line = analysis.phase_diagram(summary, against)
    filled, ax = order.interpolate("index", axis=1, limit_area="inside"), axes(ax)
    levels = np.linspace(0, 1, 21)
    image = ax.contourf(filled.columns, filled.index, filled, levels=levels, cmap="viridis")
    ax.figure.colorbar(image, ax=ax, label=LABELS["order"], ticks=levels[::4])
    line = line[line["chi_flag"].isin(["", "unresolved"])]
    ax.errorbar(
        line["eta_c"], line[against], xerr=line["eta_c_err"].fillna(0), color="white",
        marker="o", markersize=4, markeredgecolor="black", linewidth=1.2, label=r"peak of $\chi$",
    )  # fmt: skip
    finish(ax, "eta", against)
    ax.legend(fontsize="small", facecolor="0.8", loc="lower right")
    return ax
