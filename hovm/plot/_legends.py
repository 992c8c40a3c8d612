"""Legends that keep clear of the data.

Where a legend fits is known only once the panels have their sizes and limits. So it is placed by
the figure's layout engine, which runs before each drawing.
"""

from collections.abc import Iterator
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, ScaledTranslation

_MOVABLE = "movable legend"  # the label of those that hovm places, unlike a user's own
_PLACES_INSIDE: Final = (
    "upper right",
    "upper left",
    "lower left",
    "lower right",
    "center right",
    "center left",
    "lower center",
    "upper center",
    "center",
)
_CLEARANCE = 0.03  # inches between a legend and the middle of a line or marker


class _LayoutWithClearLegends(ConstrainedLayoutEngine):
    """Constrained layout, which also moves each of hovm's legends off the data."""

    def execute(self, fig: Figure) -> Any:
        layout = super().execute(fig)
        # A legend that leaves its panel makes all panels smaller, so the others are placed again.
        while _place_legends(fig):
            layout = super().execute(fig)
        return layout


def add_legend(ax: Axes, **options: Any) -> Legend:
    """A legend in a free part of the panel, or else outside it. `options` go to `ax.legend`.

    Only constrained layout makes room outside. In other figures it covers as little as it can.
    """
    defaults: dict[str, Any] = {"fontsize": "small", "frameon": False, "columnspacing": 0.8}
    legend = ax.legend(loc="best", **defaults | options)
    legend.set_label(_MOVABLE)
    figure = ax.get_figure(root=True)
    if figure is not None:
        engine = figure.get_layout_engine()
        if type(engine) is ConstrainedLayoutEngine:
            figure.set_layout_engine(_LayoutWithClearLegends(**engine.get()))
    return legend


def _place_legends(figure: Figure) -> bool:
    """Give each movable legend a free place. Return whether any had to leave its panel."""
    any_left = False
    for ax in figure.axes:
        legend = ax.get_legend()
        if legend is None or legend.get_label() != _MOVABLE or not legend.get_visible():
            continue
        if not _place_inside(legend, ax):
            _place_outside(legend, ax)
            any_left = True
    return any_left


def _twins(ax: Axes) -> list[Axes]:
    """The axes that draw in the same panel, this one included."""
    sharing = ax.get_shared_x_axes().get_siblings(ax)
    return [other for other in sharing if other.bbox.bounds == ax.bbox.bounds]


def _place_inside(legend: Legend, ax: Axes) -> bool:
    """Move the legend to the first place at which it covers nothing, if there is one."""
    for place in _PLACES_INSIDE:
        legend.set_loc(place)
        box = legend.get_window_extent()
        if box.width > ax.bbox.width or box.height > ax.bbox.height:
            return False
        box = box.padded(_CLEARANCE * ax.figure.dpi)
        if not any(_covers_data(box, twin) for twin in _twins(ax)):
            return True
    return False


def _place_outside(legend: Legend, ax: Axes) -> None:
    """Move the legend beside the panel or below it, whichever takes less of the figure."""
    legend.set_label("")  # it stays there
    box = legend.get_window_extent()
    page = ax.figure.bbox
    cell = ax.get_subplotspec()
    is_rightmost = cell is None or cell.is_last_col()
    right_is_free = is_rightmost and len(_twins(ax)) == 1
    if right_is_free and box.width / page.width < box.height / page.height:
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1, 1))
        return
    labels = ax.xaxis.get_tightbbox() or ax.bbox
    inches_down = (ax.bbox.y0 - labels.y0) / ax.figure.dpi
    below_labels = ScaledTranslation(0, -inches_down, ax.figure.dpi_scale_trans)
    legend.set_loc("upper center")
    legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + below_labels)


def _covers_data(box: Bbox, ax: Axes) -> bool:
    """Whether a box, in pixels, lies on a line, marker, bar, band, text or inset of these axes."""
    # Guide lines lie behind everything, and are no data.
    lines = [line for line in ax.lines if line.get_zorder() > 0]
    if any(_covers_line(box, line) for line in lines):
        return True
    if any(_covers_collection(box, collection) for collection in ax.collections):
        return True
    others = [*ax.texts, *ax.patches, *ax.child_axes]
    extents = [artist.get_tightbbox() for artist in others]
    return any(extent is not None and box.overlaps(extent) for extent in extents)


def _covers_line(box: Bbox, line: Line2D) -> bool:
    path = line.get_transform().transform_path(line.get_path())
    if line.get_linestyle() == "None":
        return box.count_contains(path.vertices) > 0
    return any(piece.intersects_bbox(box, filled=False) for piece in _unbroken_pieces(path))


def _covers_collection(box: Bbox, collection: Collection) -> bool:
    if isinstance(collection, PathCollection):  # the markers of a scatter plot
        centres = collection.get_offset_transform().transform(collection.get_offsets())
        return box.count_contains(centres) > 0
    is_filled = not isinstance(collection, LineCollection)
    for path in collection.get_paths():
        in_pixels = collection.get_transform().transform_path(path)
        if any(piece.intersects_bbox(box, is_filled) for piece in _unbroken_pieces(in_pixels)):
            return True
    return False


def _unbroken_pieces(path: Path) -> Iterator[Path]:
    """The stretches of a path between its NaNs, which matplotlib draws as gaps."""
    vertices = np.asarray(path.vertices)
    gaps = np.flatnonzero(~np.isfinite(vertices).all(axis=1))
    for stretch in np.split(vertices, gaps):
        finite = stretch[np.isfinite(stretch).all(axis=1)]
        if len(finite):
            yield Path(finite)
