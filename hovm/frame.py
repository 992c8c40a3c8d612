"""Frame: one configuration, apart from any simulation."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm._parameters import check

__all__ = ["Frame"]

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One configuration.

    Args:
        positions: Shape (n, 2). They are wrapped into the periodic box.
        angles: Shape (n,), in radians.
        box: A side, or the sides (lx, ly).
        step: When it was taken.
        radius: The interaction radius, which links particles into clusters.
        ids: Shape (n,): names that follow the particles from frame to frame; 0 to n - 1 without.
        unwrapped: Shape (n, 2): the positions had they never been wrapped, where that is known.
    """

    positions: Floats
    angles: Floats
    box: tuple[float, ...]
    step: int = 0
    radius: float = 1.0
    _: KW_ONLY
    ids: np.ndarray = None  # type: ignore[assignment]
    unwrapped: Floats | None = None

    def __post_init__(self) -> None:
        positions, angles = checked_particles(self.positions, self.angles)
        if (box := check("box", self.box)) is None:
            raise ValueError("box is needed: positions do not say how large the box is")
        positions = np.mod(positions, box)
        positions[positions >= box] = 0  # a tiny negative coordinate rounds up to the side
        ids = np.arange(len(positions)) if self.ids is None else np.asarray(self.ids)
        unwrapped = None if self.unwrapped is None else _finite("unwrapped", self.unwrapped)
        if ids.shape != (len(positions),) or (
            unwrapped is not None and unwrapped.shape != positions.shape
        ):
            raise ValueError("ids and unwrapped must have an entry for each position")
        checked = {"positions": positions, "angles": angles, "box": box, "ids": ids}
        for name, value in (checked | {"unwrapped": unwrapped}).items():
            object.__setattr__(self, name, value)

    @property
    def n(self) -> int:
        """The number of particles."""
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Frame n={self.n} box=({', '.join(f'{s:g}' for s in self.box)}) step={self.step}>"


def shortest(separations: Floats, box: tuple[float, ...]) -> Floats:
    """The separations, each by the shortest way through the periodic box."""
    return separations - np.round(separations / box) * box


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
