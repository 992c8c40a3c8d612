"""Frame: one configuration, apart from any simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm._parameters import check

__all__ = ["Frame"]

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Frame:
    """Positions (n, 2), wrapped into the periodic box (lx, ly), and angles (n,) at a step.

    `radius` is the interaction radius, which links particles into clusters.
    """

    positions: Floats
    angles: Floats
    box: tuple[float, float]
    step: int = 0
    radius: float = 1.0

    def __post_init__(self) -> None:
        positions, angles = checked_particles(self.positions, self.angles)
        if (box := check("box", self.box)) is None:
            raise ValueError("box is needed: positions do not say how large the box is")
        positions = np.mod(positions, box)
        positions[positions >= box] = 0  # a tiny negative coordinate rounds up to the side
        for name, value in (("positions", positions), ("angles", angles), ("box", box)):
            object.__setattr__(self, name, value)


def checked_particles(positions: ArrayLike, angles: ArrayLike) -> tuple[Floats, Floats]:
    xy, theta = _finite("positions", positions), _finite("angles", angles)
    if xy.ndim != 2 or xy.shape[1] != 2 or theta.shape != xy.shape[:1]:
        raise ValueError(
            "positions must have the shape (n, 2) and angles (n,), "
            f"not {xy.shape} and {theta.shape}"
        )
    check("n", len(xy))
    return xy, theta


def _finite(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise ValueError(f"{name} must be finite, and particle {where[0]}'s is not")
    return array
