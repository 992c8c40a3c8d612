"""Sums over the pairs of particles within a distance, in time and memory proportional to them."""

import math
from typing import Any

import numpy as np

from hovm._native import pairs, stages  # type: ignore[attr-defined]
from hovm.frame import Floats, Frame, periods

_AT_ONCE = 4096  # particles, between two chances for Ctrl-C


def _in_space(rows: Floats, order: np.ndarray) -> Floats:
    padded = np.zeros((len(rows), 3))
    padded[:, : rows.shape[1]] = rows[order]
    return padded


def _walk(
    frame: Frame, places: Floats, reach: float, edges: bool, vectors: Floats | None, **output: Any
) -> None:
    widths = [min(int(side / reach / 1.0001), 1 << 30) for side in frame.box]
    cells, cell = stages.folded_cells(len(places), widths), np.zeros(len(places), np.int64)
    for axis, (listed, every) in reversed(list(enumerate(cells))):
        index = (places[:, axis] * (every / frame.box[axis])).astype(np.int64)
        cell = cell * listed + np.minimum(index, every - 1) % listed
    order, shape = np.argsort(cell), [listed for listed, _ in cells]
    first = np.r_[0, np.cumsum(np.bincount(cell, minlength=math.prod(shape)))].astype(np.int64)
    arrays = _in_space(places, order), cell[order], first
    per_open_side = edges * ~frame.periodic / np.array(frame.box)
    walk = pairs.PairWalk(
        *arrays, [*shape, 1][:3], [*periods(frame), 1][:3], [*per_open_side, 0][:3], reach
    )
    sorted_vectors = None if vectors is None else _in_space(vectors, order)
    for start in range(0, len(places), _AT_ONCE):
        walk.visit(start, min(start + _AT_ONCE, len(places)), vectors=sorted_vectors, **output)


def pair_sums(
    frame: Frame,
    reach: float,
    bins: int,
    rows: np.ndarray | slice = slice(None),
    vectors: Floats | None = None,
    edges: bool = False,
) -> Floats:
    """(2, bins): the pairs among `rows` in each interval of distance, each once, and the sum of
    their `vectors`' dot products. With `edges`, a pair also stands for those cut off by sides that
    are not periodic."""
    sums, own = np.zeros((bins + 1, 2)), None if vectors is None else vectors[rows]
    _walk(frame, frame.positions[rows], reach, edges, own, sums=sums)
    return sums[:-1].T


def sizes_of_clusters(frame: Frame, radius: float) -> np.ndarray:
    parents = np.arange(frame.n, dtype=np.int64)
    _walk(frame, frame.positions, radius, False, None, parents=parents)
    while not np.array_equal(parents, older := parents[parents]):
        parents = older
    sizes = np.bincount(parents)
    return sizes[sizes > 0]
