"""The order parameter, from the means that the core records at each step."""

import numpy as np

from hovm.frame import Floats


def _length(components: Floats) -> Floats:
    # Not hypot, whose last bit depends on the platform.
    return np.minimum(np.sqrt(sum(np.square(row) for row in components)), 1.0)


def _largest_eigenvalue(xx: Floats, xy: Floats, yy: Floats, xz: Floats, yz: Floats) -> Floats:
    """Of (3 <e e> - 1) / 2, by Jacobi's rotations: LAPACK's bits depend on the processor."""
    diagonal, facing = [xx, yy, 1 - xx - yy], [yz, xz, xy]  # facing[k] joins the other two axes
    for k in (0, 1, 2) * 5:
        p, q = (k + 1) % 3, (k + 2) % 3
        gap, off = (diagonal[q] - diagonal[p]) / 2, facing[k]
        tangent = off / np.copysign(np.abs(gap) + np.sqrt(gap * gap + off * off) + 1e-150, gap)
        cosine = 1 / np.sqrt(1 + tangent * tangent)
        diagonal[p], diagonal[q] = diagonal[p] - tangent * off, diagonal[q] + tangent * off
        with_p, with_q = facing[q], facing[p]
        facing[q], facing[p] = (
            cosine * (with_p - tangent * with_q),
            cosine * (with_q + tangent * with_p),
        )
        facing[k] = 0 * off
    return np.clip(1.5 * np.max(diagonal, axis=0) - 0.5, 0, 1)


def order_of(means: Floats, dim: int) -> Floats:
    """|P| from its components alone; nematic order where those of <e e> follow them."""
    if len(means) == dim:
        return _length(means)
    if dim == 2:
        return _length(np.array([2 * means[2] - 1, 2 * means[3]]))
    return _largest_eigenvalue(*means[3:])


def nematic_order_of(headings: Floats) -> float:
    dim = headings.shape[1]
    pairs = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))[: 5 if dim == 3 else 2]
    products = [np.mean(headings[:, a] * headings[:, b]) for a, b in pairs]
    return float(order_of(np.array([*np.zeros(dim), *products]), dim))


def polar_order_of(headings: Floats) -> float:
    return float(_length(headings.mean(axis=0)))
