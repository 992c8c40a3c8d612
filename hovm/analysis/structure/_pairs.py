"""Sums over the pairs of particles within a distance, in time and memory proportional to them."""

import math
from collections.abc import Iterable

import numpy as np

from hovm._native import pairs, stages  # type: ignore[attr-defined]
from hovm.frame import Floats, Frame, periods

_AT_ONCE = 4096  # particles, between two chances for Ctrl-C


def _in_three_dimensions(vectors: Floats) -> Floats:
    """The native walk always takes three components, so z = 0 is added in two dimensions."""
    padded = np.zeros((len(vectors), 3))
    padded[:, : vectors.shape[1]] = vectors
    return padded


def _per_axis(values: Iterable[float], missing_z: float) -> list[float]:
    """A value for each of x, y and z."""
    three = list(values)
    if len(three) == 2:
        three.append(missing_z)
    return three


def _cell_list(frame: Frame, positions: Floats, reach: float) -> tuple[np.ndarray, list[int]]:
    """Each particle's cell, in a grid of cells at least `reach` wide, and the grid's shape.

    Where the box has too many such cells to list, distant ones share an entry.
    """
    most_cells = [min(int(side / reach / 1.0001), 2**30) for side in frame.box]
    folded = stages.folded_cells(len(positions), most_cells)
    cell = np.zeros(len(positions), np.int64)
    for axis in reversed(range(frame.dim)):  # x runs fastest
        listed, across_box = folded[axis]
        index = (positions[:, axis] * (across_box / frame.box[axis])).astype(np.int64)
        cell = cell * listed + np.minimum(index, across_box - 1) % listed
    return cell, [listed for listed, _ in folded]


def _visit_pairs(
    frame: Frame,
    positions: Floats,
    reach: float,
    *,
    correct_edges: bool = False,
    vectors: Floats | None = None,
    sums: Floats | None = None,
    parents: np.ndarray | None = None,
) -> None:
    """Visit each pair closer than `reach` once. Add it to `sums`, as `pair_sums` describes, or
    join its two particles in `parents`, a union-find forest over the particles sorted by cell."""
    cell, shape = _cell_list(frame, positions, reach)
    by_cell = np.argsort(cell)
    occupancy = np.bincount(cell, minlength=math.prod(shape))
    cell_starts = np.concatenate([[0], np.cumsum(occupancy)]).astype(np.int64)
    inverse_sides = np.zeros(frame.dim)  # 0 along an axis that needs no correction
    if correct_edges:
        inverse_sides = np.where(frame.periodic, 0, 1 / np.array(frame.box))
    sorted_positions = _in_three_dimensions(positions[by_cell])
    sorted_cells = cell[by_cell]
    walk = pairs.PairWalk(
        sorted_positions,
        sorted_cells,
        cell_starts,
        _per_axis(shape, missing_z=1),
        _per_axis(periods(frame), missing_z=1),
        _per_axis(inverse_sides, missing_z=0),
        reach,
    )
    if vectors is not None:
        vectors = _in_three_dimensions(vectors[by_cell])
    for start in range(0, len(positions), _AT_ONCE):
        stop = min(start + _AT_ONCE, len(positions))
        walk.visit(start, stop, sums=sums, vectors=vectors, parents=parents)


def pair_sums(
    frame: Frame,
    reach: float,
    bins: int,
    rows: np.ndarray | slice = slice(None),
    vectors: Floats | None = None,
    correct_edges: bool = False,
) -> Floats:
    """(2, bins): the pairs among `rows` in each interval of distance, each once, and the sum of
    their `vectors`' dot products. With `correct_edges`, a pair also stands for those cut off by
    sides that are not periodic."""
    if vectors is not None:
        vectors = vectors[rows]
    sums = np.zeros((bins + 1, 2))  # the last row catches pairs that round up to the reach
    positions = frame.positions[rows]
    _visit_pairs(frame, positions, reach, correct_edges=correct_edges, vectors=vectors, sums=sums)
    return sums[:-1].T


def sizes_of_clusters(frame: Frame, radius: float) -> np.ndarray:
    """The number of particles in each group that is chained by links shorter than `radius`."""
    parents = np.arange(frame.n, dtype=np.int64)
    _visit_pairs(frame, frame.positions, radius, parents=parents)
    # Climb the trees until each particle points at the root of its cluster.
    grandparents = parents[parents]
    while not np.array_equal(parents, grandparents):
        parents = grandparents
        grandparents = parents[parents]
    sizes = np.bincount(parents)
    return sizes[sizes > 0]
