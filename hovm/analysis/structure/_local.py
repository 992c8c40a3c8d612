"""Density and order in small cells of the box."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations
from hovm.analysis.structure._order import nematic_excess
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Floats, Frame
from hovm.model import check

_PER_CELL = 64  # particles, on average
_DENSEST = 5  # times the mean density; denser cells count as that


def order_vectors(frame: Frame) -> Floats:
    """(components, n): for each particle a unit vector, whose mean's length is the order.

    That is the heading e, or in a nematic flock the tensor sqrt(d / (d - 1)) (e e - 1 / d),
    flattened. A resting particle's is zero.
    """
    headings = frame.headings.T
    if nematic_excess(frame) <= 0:
        return headings
    dim = frame.dim
    tensor = headings[:, None] * headings - np.eye(dim)[..., None] / dim
    return tensor.reshape(dim * dim, -1) * math.sqrt(dim / (dim - 1)) * ~frame.resting


def cell_shape(frame: Frame, side: float | None = None) -> np.ndarray:
    """The number of cells along each axis. Without a `side`, a cell holds about _PER_CELL."""
    if side is None:
        side = (_PER_CELL * math.prod(frame.box) / frame.n) ** (1 / frame.dim)
    shape = np.maximum(np.round(np.divide(frame.box, side)), 1)
    if shape.prod() > 100 * frame.n:
        raise ValueError(f"side = {side:g} gives over 100 cells a particle: choose a longer one")
    return shape.astype(int)


def cell_of(frame: Frame, shape: np.ndarray) -> np.ndarray:
    """Each particle's cell, as an index into the flattened grid of that shape."""
    indices = np.minimum(frame.positions * (shape / frame.box), shape - 1).astype(int)
    return np.ravel_multi_index(tuple(indices.T), tuple(shape))


class CellSums(NamedTuple):
    """A value for each cell, or each slice, of the box."""

    counts: Floats  # of particles
    moving: Floats  # those of them that have a heading
    squares: Floats  # the squared length of the sum of their order vectors


def cell_sums(frame: Frame, vectors: Floats, cell: np.ndarray, cells: int) -> CellSums:
    """From the frame's `order_vectors`, and each particle's `cell` among that many `cells`."""
    squares = np.zeros(cells)
    for component in vectors:
        squares += np.bincount(cell, component, cells) ** 2
    counts = np.bincount(cell, minlength=cells).astype(float)
    moving = np.bincount(cell, 1.0 - frame.resting, cells).astype(float)
    return CellSums(counts, moving, squares)


def local_distribution(
    source: Configurations, side: float | None = None, bins: int = 40
) -> pd.DataFrame:
    """density, order and probability: the share of the box's cells that have that pair of values.

    Two phases show as two hills, whatever their shape in space. The order is nematic in a nematic
    flock, and 0 in an empty cell. The last bin of density also holds all that is denser.

    Args:
        source: A Simulation, a Frame, or several.
        side: The side of a cell. Without it, a cell holds 64 particles on average.
        bins: The most intervals of density, up to five times the mean, and those of order.
    """
    bins = check("bins", bins)
    side = check("side", side)
    shape = None
    histogram = np.zeros(bins * bins)
    region = VisitedRegion(source)
    for frame in region.frames():
        if shape is None:
            shape = cell_shape(frame, side)
            bin_width = math.ceil(_DENSEST * frame.n / shape.prod() / bins)  # in whole particles
        sums = cell_sums(frame, order_vectors(frame), cell_of(frame, shape), int(shape.prod()))
        order = np.sqrt(sums.squares) / np.maximum(sums.moving, 1)
        count_bin = np.minimum(sums.counts // bin_width, bins - 1).astype(int)
        order_bin = np.minimum(order * bins, bins - 1).astype(int)
        histogram += np.bincount(count_bin * bins + order_bin, minlength=bins * bins)
    region.warn_if_box_is_not_filled("the cells outside it count as thin and disordered")
    assert shape is not None
    centres = np.arange(bins) + 0.5
    middle_counts = centres * bin_width - 0.5  # of the whole numbers in each bin
    cells_per_volume = np.prod(shape / frame.box)
    return pd.DataFrame(
        {
            "density": np.repeat(middle_counts * cells_per_volume, bins),
            "order": np.tile(centres / bins, bins),
            "probability": histogram / np.sum(histogram),
        }
    )
