"""Draws how pairs and a triad steer a particle, with the field that hovm computes.

python docs/draw_rule.py
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

import hovm

PLACES = np.array([[0, 0], [-0.62, 0.42], [-0.5, -0.6]])  # of i, j and k, in radii
NEIGHBOUR_ANGLES = [30, -10]  # degrees
OWN_ANGLES = {"i flies with its neighbours": 60, "i flies against them": 240}
HEADING_LENGTH = 0.36
FIELD_LENGTH = 0.95  # of a field of 1
BLUE = "#0072B2"
GREEN = "#009E73"
RED = "#D55E00"
COLOURS = ["black", BLUE, GREEN]  # of i, j and k


def arrow(ax: Axes, start: np.ndarray, vector: np.ndarray, colour: str, width: float) -> None:
    shape = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tuple(start + vector), tuple(start), arrowprops=shape)


def weights(headings: np.ndarray, alpha: int) -> np.ndarray:
    """How much of the headings of i, j and k the rule puts into the field of i."""
    if alpha == 1:
        return np.full(3, 1 / 3)
    e_i, e_j, e_k = headings
    return np.array([0, e_k @ e_i, e_j @ e_i]) / 2


def draw_particles(ax: Axes, headings: np.ndarray, alpha: int) -> None:
    """The three particles inside the radius of i, joined as two pairs or as one triad."""
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6", linestyle=":"))
    if alpha == 1:
        ax.plot(*PLACES[[1, 0, 2]].T, color="0.88", linewidth=5, zorder=0)
    else:
        ax.add_patch(Polygon(PLACES, color="0.92", zorder=0))
    for name, place, heading, colour in zip("ijk", PLACES, headings, COLOURS, strict=True):
        ax.plot(*place, "o", color=colour, markersize=8, zorder=4)
        ax.text(place[0] - 0.13, place[1] + 0.08, f"${name}$", color=colour, fontsize=14)
        arrow(ax, place, HEADING_LENGTH * heading, colour, 2)


def draw_sum(ax: Axes, sim: hovm.Simulation, alpha: int) -> None:
    """Beside the circle, the weighted headings laid end to end, and hovm's field of i."""
    field = sim.alignment_field()[0]
    shares = weights(sim.headings, alpha)
    np.testing.assert_allclose(shares @ sim.headings, field, atol=1e-12)
    arrow(ax, PLACES[0], FIELD_LENGTH * field, RED, 3)

    enlarged = 1.5
    tail = np.array([1.95, 0.3]) - enlarged * field / 2
    arrow(ax, tail, enlarged * field, RED, 3)
    for row, index in enumerate(np.flatnonzero(shares)):
        term = enlarged * shares[index] * sim.headings[index]
        arrow(ax, tail, term, COLOURS[index], 1.3)
        tail = tail + term
        text = rf"${shares[index]:+.2f}\ e_{'ijk'[index]}$"
        ax.text(2.3, -0.5 - 0.2 * row, text, color=COLOURS[index], ha="right", fontsize=11)
    ax.text(1.3, -0.5, "$u_i =$", color=RED, fontsize=12)


def main() -> None:
    rules = {
        1: "pairs, $\\alpha = 1$\n$u_i = (e_i + e_j + e_k)\\,/\\,3$",
        0: "a triad, $\\alpha = 0$\n$u_i = [(e_k \\cdot e_i) e_j + (e_j \\cdot e_i) e_k]\\,/\\,2$",
    }
    figure = Figure((10, 5.8), layout="constrained")
    for row, (alpha, rule) in zip(figure.subplots(2, 2), rules.items(), strict=True):
        for ax, (title, angle) in zip(row, OWN_ANGLES.items(), strict=True):
            angles = np.radians([angle, *NEIGHBOUR_ANGLES])
            sim = hovm.Simulation.from_state(5 + PLACES, angles, box=10, alpha=alpha, seed=0)
            draw_sum(ax, sim, alpha)
            draw_particles(ax, sim.headings, alpha)
            ax.set(xlim=(-1.1, 2.8), ylim=(-1.1, 1.1), aspect="equal", xticks=[], yticks=[])
            ax.set_title(title)
        row[0].set_ylabel(rule, fontsize=12)
    hovm.plot.save(figure, Path(__file__).parent / "figures" / "rule.png", dpi=100)


if __name__ == "__main__":
    main()
