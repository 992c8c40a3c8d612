"""Density and order in small cells of the box."""

import math

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations, frames
from hovm.analysis.structure._spatial import nematic_excess
from hovm.frame import Floats, Frame
from hovm.model import check

_PER_CELL = 64  # particles, on average
_DENSEST = 5  # times the mean density; denser cells count as that


def directions_of(frame: Frame) -> Floats:
    """A row per component of a unit vector whose mean is the flock's own kind of order."""
    e, dim = frame.headings.T, frame.dim
    if nematic_excess(frame) <= 0:
        return e
    tensor = (e[:, None] * e - np.eye(dim)[..., None] / dim).reshape(dim * dim, -1)
    return tensor * math.sqrt(dim / (dim - 1)) * ~frame.resting


def cell_shape(frame: Frame, side: float | None = None) -> np.ndarray:
    side = side or (_PER_CELL * math.prod(frame.box) / frame.n) ** (1 / frame.dim)
    shape = np.maximum(np.round(np.divide(frame.box, side)), 1)
    if shape.prod() > 100 * frame.n:
        raise ValueError(f"side = {side:g} gives over 100 cells a particle: choose a longer one")
    return shape.astype(int)


def cell_of(frame: Frame, shape: np.ndarray) -> np.ndarray:
    places = np.minimum(frame.positions * (shape / frame.box), shape - 1).astype(int)
    return np.ravel_multi_index(tuple(places.T), tuple(shape))


def cell_sums(frame: Frame, directions: Floats, cell: np.ndarray, cells: int) -> Floats:
    """(3, cells): the particles, those with a heading, and the squared length of their sum."""
    squares = sum(np.bincount(cell, row, cells) ** 2 for row in directions)
    return np.array([*(np.bincount(cell, w, cells) for w in (None, 1.0 - frame.resting)), squares])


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
    bins, side, shape = check("bins", bins), check("side", side), None
    total = np.zeros(bins * bins)
    for frame in frames(source):
        if shape is None:
            shape = cell_shape(frame, side)
            width = math.ceil(_DENSEST * frame.n / shape.prod() / bins)  # in whole particles
        sums = cell_sums(frame, directions_of(frame), cell_of(frame, shape), int(shape.prod()))
        order = np.sqrt(sums[2]) / np.maximum(sums[1], 1)
        rows, columns = np.minimum([sums[0] // width, order * bins], bins - 1).astype(int)
        total += np.bincount(rows * bins + columns, minlength=bins * bins)
    counts, order = np.indices((bins, bins)).reshape(2, -1) + 0.5
    density = (counts * width - 0.5) * np.prod(np.divide(shape, frame.box))  # type: ignore[arg-type]
    table = {"density": density, "order": order / bins, "probability": total / np.sum(total)}
    return pd.DataFrame(table)
