"""No legend covers data. The judge is the picture itself, drawn without the legend."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hovm import plot

X = np.linspace(0, 1, 30)
ZIGZAG = np.arange(30) % 2


def panel():
    figure = Figure((4, 3), dpi=60, layout="constrained")
    FigureCanvasAgg(figure)
    return figure.subplots()


def legend_box_and_ink(ax):
    """Where the legend is drawn, and how many pixels under it are not white."""
    figure = ax.figure
    figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)
    figure.set_layout_engine("none")
    ax.get_legend().set_visible(False)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    left, bottom, right, top = box.extents.astype(int)
    return box, np.count_nonzero(pixels[bottom:top, left:right] < 255)


FILLING = {
    "line": lambda ax: ax.plot(X, ZIGZAG),
    "markers": lambda ax: ax.plot(*np.meshgrid(X, X), "."),
    "scatter": lambda ax: ax.scatter(*np.meshgrid(X, X), s=2),
    "bars": lambda ax: plot.points(ax, X, 0 * X, 1 + 0 * X),
    "band": lambda ax: ax.fill_between(X, 0, 1),
    "twin": lambda ax: ax.twinx().plot(X, ZIGZAG),
}


@pytest.mark.parametrize("entries", [1, 8])
@pytest.mark.parametrize("kind", FILLING)
def test_a_legend_leaves_a_full_panel(kind, entries):
    ax = panel()
    for entry in range(entries):
        ax.plot([], [], label=f"line {entry}")
    plot.finish(ax, "eta", "order")
    FILLING[kind](ax)
    box, ink = legend_box_and_ink(ax)
    assert ink == 0
    assert not box.overlaps(ax.bbox)


def test_a_legend_stays_in_a_free_corner():
    ax = panel()
    ax.plot(X, np.where(X < 0.5, ZIGZAG, np.nan), label="with a gap")
    ax.plot([0, 1], [1, 1])
    ax.plot([0, 1], [0.5, 0.5])
    plot.finish(ax, "eta", "order")
    box, ink = legend_box_and_ink(ax)
    assert ink == 0
    assert ax.bbox.contains(*box.min)
    assert ax.bbox.contains(*box.max)


def test_a_users_own_legend_is_not_moved():
    ax = panel()
    ax.plot(X, ZIGZAG, label="line")
    plot.finish(ax, "eta", "order").legend(loc="center")
    _, ink = legend_box_and_ink(ax)
    assert ink > 0
