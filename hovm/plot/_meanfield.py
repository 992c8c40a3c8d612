"""Plots of the mean-field theory."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from hovm import meanfield
from hovm.plot._style import COLOURS, axes, finish, style

_NOISE = r"mean-field noise $\eta$"


def meanfield_branches(alpha: ArrayLike, ax: Axes | None = None) -> Axes:
    """Fixed points against eta: circles on a solid line are stable, squares on a dashed not.

    Args:
        alpha: One value or several.
        ax: The axes to draw on; a new figure without them.
    """
    ax = axes(ax)
    alphas = np.ravel(alpha)
    for index, value in enumerate(alphas):
        colour = style(index, len(alphas))["color"]
        for _, rows in meanfield.branches(value).groupby("branch"):
            shape = "o-" if rows["stable"].iloc[0] else "s--"
            ax.plot(
                rows["eta"],
                rows["order"],
                shape,
                color=colour,
                linewidth=1.1,
                markevery=0.05,
                markersize=4,
                markerfacecolor="white",
            )
        ax.plot([], [], color=colour, label=rf"$\alpha = {value:g}$")
    for shape, name in (("o-", "stable"), ("s--", "unstable")):
        ax.plot([], [], shape, color="0.3", lw=1.1, ms=4, markerfacecolor="white", label=name)
    return finish(ax, _NOISE, "fixed point $v_a^*$", xlim=0)


def meanfield_diagram(ax: Axes | None = None) -> Axes:
    """The ordered, bistable and disordered regions of the (eta, alpha) plane.

    Args:
        ax: The axes to draw on; a new figure without them.
    """
    ax = axes(ax)
    table = meanfield.spinodals(np.linspace(0, 1, 201))
    alpha = table["alpha"]
    lower = table["eta_lower"]
    upper = table["eta_upper"]
    ax.fill_betweenx(alpha, 0, lower, color=COLOURS[0], alpha=0.25, linewidth=0)
    ax.fill_betweenx(alpha, lower, upper, color=COLOURS[4], alpha=0.5, linewidth=0)
    ax.plot(lower, alpha, color=COLOURS[0], label="disorder loses stability")
    folds = table["discontinuous"]
    ax.plot(upper[folds], alpha[folds], "--", color=COLOURS[1], label="order ends")
    tricritical_alpha, tricritical_eta = meanfield.tricritical_point()
    ax.plot(tricritical_eta, tricritical_alpha, "ko", label="tricritical point")
    for x, y, name in (
        (0.13, 0.75, "ordered"),
        (0.11, 0.06, "bistable"),
        (0.45, 0.5, "disordered"),
    ):
        ax.text(x, y, name, horizontalalignment="center")
    finish(ax, _NOISE, "alpha", xlim=(0, 0.6), ylim=(0, 1))
    ax.legend(fontsize="small", frameon=False, loc="lower right")
    return ax
