"""Plots of the kinetic theory."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hovm.analysis.tables import require_columns
from hovm.kinetic import Disorder
from hovm.plot._style import axes, explain_hollow, finish, hollow, restyled, styled


def kinetic_diagram(
    thresholds: pd.DataFrame, boundaries: pd.DataFrame | None = None, ax: Axes | None = None
) -> Axes:
    """The (eta, alpha) plane. Left of the line, disorder is unstable. Bars are standard errors.

    Args:
        thresholds: A table of `hovm.kinetic.threshold`, with several alphas.
        boundaries: A table of `hovm.kinetic.boundaries`, whose alphas are drawn as lines.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(thresholds, "alpha", "eta_c", "eta_c_err", "disorder")
    ax = axes(ax, about=thresholds)
    for rows, line in styled(thresholds.sort_values("alpha"), along=["alpha"]):
        line["label"] = line["label"] or "disorder loses stability"
        ax.errorbar(rows["eta_c"], rows["alpha"], xerr=rows["eta_c_err"], **line)
        stable = rows["alpha"][rows["disorder"] == Disorder.ALWAYS_STABLE]
        hollow(ax, np.zeros(len(stable)), stable, restyled(line, clip_on=False))
    if (thresholds["disorder"] == Disorder.ALWAYS_STABLE).any():
        explain_hollow(ax, "disorder is always stable")
    if boundaries is not None:
        require_columns(boundaries, "alpha_stable", "alpha_first_order")
        _draw_levels(ax, boundaries["alpha_stable"], ":", "below this, disorder is always stable")
        _draw_levels(ax, boundaries["alpha_first_order"], "--", "below this, a first-order window")
    return finish(ax, "eta", "alpha", xlim=0)


def _draw_levels(ax: Axes, alphas: pd.Series, linestyle: str, meaning: str) -> None:
    for index, alpha in enumerate(alphas.dropna()):
        label = meaning if index == 0 else None
        ax.axhline(alpha, color="0.4", linewidth=0.8, linestyle=linestyle, label=label)


def kinetic_order(orders: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The stationary order against eta. Bars are standard errors. A point without a stationary
    order is drawn hollow, at its last order.

    Args:
        orders: A table of `hovm.kinetic.order`.
        ax: The axes to draw on; a new figure without them.
    """
    require_columns(orders, "eta", "order", "order_err", "last_order")
    ax = axes(ax, about=orders)
    for rows, line in styled(orders.sort_values("eta"), along=["eta"]):
        ax.errorbar(rows["eta"], rows["order"], yerr=rows["order_err"], **line)
        unsettled = rows[rows["order"].isna()]
        hollow(ax, unsettled["eta"], unsettled["last_order"], line)
    if orders["order"].isna().any():
        explain_hollow(ax, "not shown to be stationary")
    return finish(ax, "eta", "order", ylim=(-0.02, 1.02))
