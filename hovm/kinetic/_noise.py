"""How much of a field's direction the noise leaves in the mean new heading."""

import math

import numpy as np
from scipy.special import hyp2f1

from hovm.frame import Floats

FULL_NOISE = 2 * math.pi  # of the angular kind


def angular_factor(eta: float, dim: int) -> float:
    """<cos(kick)>, for a kick that is uniform on an arc or a cap of half-angle eta / 2."""
    if dim == 3:
        return (1 + math.cos(min(eta, FULL_NOISE) / 2)) / 2
    return float(np.sinc(eta / FULL_NOISE))


def vectorial_factor(strengths: Floats, eta: float, dim: int) -> Floats:
    """<cos> of the angle between u and u + eta n, for a random unit vector n and each |u|.

    With r = |u| / eta, in 2D it is (r / 2) 2F1(1/2, 1/2; 2; r^2) for r < 1, and else
    2F1(-1/2, 1/2; 1; 1 / r^2). In 3D it is 2 r / 3, and else 1 - 1 / (3 r^2).
    """
    ratio = np.minimum(strengths, eta) / np.maximum(strengths, eta)  # r, or 1 / r if that is less
    if dim == 3:
        weak = 2 * ratio / 3
        strong = 1 - ratio**2 / 3
    else:
        weak = ratio / 2 * hyp2f1(0.5, 0.5, 2, ratio**2)
        strong = hyp2f1(-0.5, 0.5, 1, ratio**2)
    return np.where(strengths < eta, weak, strong)
