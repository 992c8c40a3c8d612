"""The polar and the nematic order of headings e, with the same bits on every platform."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# For each dimension, the entries of the tensor <e e> that the core records. The rest follow,
# since the tensor is symmetric and its trace is 1.
_RECORDED_ENTRIES = {
    2: ((0, 0), (0, 1)),  # xx, xy
    3: ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2)),  # xx, xy, yy, xz, yz
}
_JACOBI_SWEEPS = 5


def order_of(means: Floats, dim: int) -> Floats:
    """The order parameter, from the means that the core records along the first axis.

    The first `dim` are the components of the polarization <e>, whose length is the polar order.
    If the entries of <e e> follow them, the nematic order is given instead.
    `_native/order.h` repeats these operations, to the last bit: change both.
    """
    if len(means) == dim:
        return _length(means)
    return _nematic_order(means[dim:], dim)


def polar_order_of(headings: Floats) -> float:
    return float(_length(headings.mean(axis=0)))


def nematic_order_of(headings: Floats) -> float:
    dim = headings.shape[1]
    entries = [np.mean(headings[:, a] * headings[:, b]) for a, b in _RECORDED_ENTRIES[dim]]
    return float(_nematic_order(np.array(entries, np.float64), dim))


def _length(components: Floats) -> Floats:
    """The length of a mean of unit vectors, which rounding must not lift above 1."""
    # Not hypot, whose last bit depends on the platform.
    return np.minimum(np.sqrt(sum(np.square(row) for row in components)), 1.0)


def _nematic_order(entries: Floats, dim: int) -> Floats:
    """The largest eigenvalue of Q = (dim <e e> - 1) / (dim - 1), from the recorded entries."""
    if dim == 2:
        xx, xy = entries
        return _length(np.array([2 * xx - 1, 2 * xy]))  # <cos 2 theta> and <sin 2 theta>
    return np.clip(1.5 * _largest_eigenvalue(*entries) - 0.5, 0, 1)


def _largest_eigenvalue(xx: Floats, xy: Floats, yy: Floats, xz: Floats, yz: Floats) -> Floats:
    """Of a symmetric 3 x 3 matrix with trace 1. LAPACK's bits would depend on the processor.

    This is Jacobi's method (Numerical Recipes, section 11.1): each rotation about an axis k makes
    the entry between the other two axes, p and q, zero.
    """
    diagonal = [xx, yy, 1 - xx - yy]
    off_diagonal = [yz, xz, xy]  # entry k joins the two axes other than k
    for _ in range(_JACOBI_SWEEPS):
        for k, p, q in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            pq = off_diagonal[k]
            kp = off_diagonal[q]
            kq = off_diagonal[p]
            half_gap = (diagonal[q] - diagonal[p]) / 2
            # The tiny term avoids 0 / 0 where there is nothing to rotate.
            denominator = np.abs(half_gap) + np.sqrt(half_gap * half_gap + pq * pq) + 1e-150
            tangent = pq / np.copysign(denominator, half_gap)
            cosine = 1 / np.sqrt(1 + tangent * tangent)
            diagonal[p] = diagonal[p] - tangent * pq
            diagonal[q] = diagonal[q] + tangent * pq
            off_diagonal[q] = cosine * (kp - tangent * kq)
            off_diagonal[p] = cosine * (kq + tangent * kp)
            off_diagonal[k] = 0 * pq
    return np.max(diagonal, axis=0)
