"""What has changed between an earlier frame, the origin, and a later one of the same particles."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from hovm.frame import Frame, periods

_PAIRS_AT_ONCE = 2**15  # so that their separations stay in the cache

# Many frames are compared with one origin. Its pairs are kept for as long as it lives.
_PAIRS_OF_ORIGIN: WeakKeyDictionary[Frame, np.ndarray] = WeakKeyDictionary()


def _require_same_particles(frame: Frame, origin: Frame) -> None:
    if frame.dim != origin.dim or not np.array_equal(frame.ids, origin.ids):
        raise ValueError("a frame and its origin must have the same particles, in the same order")


def squared_displacement(frame: Frame, origin: Frame) -> float:
    """The mean over particles of |r(t) - r(0)|^2, from the unwrapped positions."""
    _require_same_particles(frame, origin)
    if frame.unwrapped is None or origin.unwrapped is None:
        raise ValueError("msd needs the unwrapped positions of both the frame and its origin")
    return float(np.sum((frame.unwrapped - origin.unwrapped) ** 2) / frame.n)


def heading_correlation(frame: Frame, origin: Frame) -> float:
    """The mean over particles of e(t) . e(0)."""
    _require_same_particles(frame, origin)
    correlation = np.sum(frame.headings * origin.headings) / frame.n
    return float(np.clip(correlation, -1, 1))  # rounding may pass the bounds


def _are_within(radius: float, frame: Frame, pairs: np.ndarray) -> np.ndarray:
    """Whether each of the pairs, (count, 2), is closer than the radius by the shortest way."""
    coordinates = np.ascontiguousarray(frame.positions.T)
    sides = periods(frame)
    within = np.empty(len(pairs), bool)
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        first, second = pairs[part].T
        squared_distance = np.zeros(len(first))
        for x, side in zip(coordinates, sides, strict=True):
            direct = np.abs(x[first] - x[second])
            squared_distance += np.minimum(direct, side - direct) ** 2
        within[part] = squared_distance < radius**2
    return within


def _pairs_of(origin: Frame) -> np.ndarray:
    """The indices, (count, 2), of each pair that is closer than the radius."""
    if origin not in _PAIRS_OF_ORIGIN:
        tree = KDTree(origin.positions, boxsize=periods(origin))
        pairs = tree.query_pairs(origin.radius, output_type="ndarray")
        # The tree also counts a pair at exactly the radius, as on a lattice.
        _PAIRS_OF_ORIGIN[origin] = pairs[_are_within(origin.radius, origin, pairs)]
    return _PAIRS_OF_ORIGIN[origin]


def neighbour_retention(frame: Frame, origin: Frame) -> float | None:
    """Of the pairs within the origin's radius at the origin, the share that are within it now.

    It is None if the origin has no such pair.
    """
    _require_same_particles(frame, origin)
    pairs = _pairs_of(origin)
    if len(pairs) == 0:
        return None
    return float(_are_within(origin.radius, frame, pairs).mean())
