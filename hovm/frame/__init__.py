"""Frame: one configuration, apart from any simulation, and the order of its headings."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm.model import check, sides_in

__all__ = ["Frame"]

Floats = NDArray[np.float64]
LONGEST_SURE_MOVE = 0.4  # of a side; a longer one may have gone round the box the other way
_GIVEN_OR_DERIVED: Any = None
_PER_PARTICLE = ("angles", "headings", "ids", "species", "unwrapped", "resting", "memory")


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One configuration.

    `dataclasses.replace` gives a changed copy. New angles bring their headings, and new headings
    their angles. A particle that rests goes on resting, unless `resting` is replaced too.

    Args:
        positions: Shape (n, dim). They are wrapped into the box.
        angles: Shape (n,), in radians. In three dimensions it is None.
        box: A side, or a side for each dimension.
        step: When it was taken.
        radius: The interaction radius, which links particles into clusters.
        headings: Shape (n, dim): unit vectors. Give these or the angles.
        ids: Shape (n,): names that follow the particles from frame to frame; 0 to n - 1 without.
        unwrapped: Shape (n, dim): the positions had they never been wrapped, where that is known.
        species: Shape (n,): each particle's species, counted from 0.
        walls: The letters of the axes that end in walls.
        open_sides: The letters of the axes that have neither walls nor a period. Along those, the
            box is only where the particles were seen.
        resting: Shape (n,): true for a particle that has no heading, such as an animal that
            stands still. Its heading is 0 and its angle NaN. Averages over headings leave it out.
        top_speed: The furthest that a particle moves in a step, where that is known.
        untracked: Why particles cannot be followed from frame to frame, if they cannot.
        memory: What a behaviour's particles remember: for each name, the shape (n,).
        _original: Leave it out. Through it, `dataclasses.replace` tells which arrays it copied.
    """

    positions: Floats
    angles: Floats = _GIVEN_OR_DERIVED
    box: tuple[float, ...] = _GIVEN_OR_DERIVED
    step: int = 0
    radius: float = 1.0
    _: KW_ONLY
    headings: Floats = _GIVEN_OR_DERIVED
    ids: np.ndarray = _GIVEN_OR_DERIVED
    unwrapped: Floats | None = None
    species: np.ndarray = _GIVEN_OR_DERIVED
    walls: str = ""
    open_sides: str = ""
    resting: np.ndarray = _GIVEN_OR_DERIVED
    top_speed: float | None = None
    untracked: str = ""
    memory: Mapping[str, Floats] = _GIVEN_OR_DERIVED
    _original: InitVar[Mapping[str, Any] | None] = None

    def __post_init__(self, _original: Mapping[str, Any] | None) -> None:
        if _original is not None:
            self._drop_outdated(_original)
        directions = self.headings if self.angles is None else self.angles
        positions, angles, headings = checked_particles(self.positions, directions, self.resting)
        if self.angles is not None and self.headings is not None:
            _refuse_conflict(headings, checked_particles(positions, self.headings, self.resting)[2])
        space = self.box, positions.shape[1], self.walls, self.open_sides
        hashable = type(self.box) is tuple and {*map(type, (*self.box, *space[2:]))} == {float, str}
        box, walls, open_sides = (_space if hashable else _space.__wrapped__)(*space)
        n = len(positions)
        resting = np.zeros(n, bool) if self.resting is None else np.array(self.resting, bool)
        values = {"angles": angles, "headings": headings, "box": box, "walls": walls}
        values |= {"open_sides": open_sides, "resting": resting}
        values["positions"] = _into_box(positions, box, walls + open_sides)
        values["ids"] = np.arange(n) if self.ids is None else np.asarray(self.ids)
        values["species"] = np.zeros(n, int) if self.species is None else np.asarray(self.species)
        if self.unwrapped is not None:
            values["unwrapped"] = _finite("unwrapped", self.unwrapped)
        for name, shape in (("ids", (n,)), ("species", (n,)), ("unwrapped", positions.shape)):
            if name in values and np.shape(values[name]) != shape:
                raise ValueError(
                    f"{name} must have the shape {shape}, not {np.shape(values[name])}"
                )
        values["memory"] = {k: real_array(k, v) for k, v in (self.memory or {}).items()}
        for name, array in (*values["memory"].items(), ("resting", resting)):
            if array.shape != (n,):
                raise ValueError(f"{name} must have the shape {(n,)}, not {array.shape}")
        if self.unwrapped is not None and self.top_speed is not None:
            strays = minimum_image(values["unwrapped"] - values["positions"], box)
            if np.abs(strays / box).max() > 1e-3:  # dataclasses.replace moved a simulation's
                values["unwrapped"] = None
        for name, value in values.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "_original", {name: values.get(name) for name in _PER_PARTICLE})

    def _drop_outdated(self, original: Mapping[str, Any]) -> None:
        """Forget what `dataclasses.replace` copied from the original, where it no longer fits."""
        copied = {name for name in _PER_PARTICLE if getattr(self, name) is original[name]}
        directions = {"angles", "headings"}
        outdated = set()
        if any(getattr(self, name) is not None for name in directions - copied):
            outdated |= copied & directions
        elif "resting" not in copied:
            _refuse_waking(original["resting"], self.resting)
        if len(np.atleast_1d(self.positions)) != len(original["ids"]):
            outdated |= copied - directions
        for name in outdated:
            object.__setattr__(self, name, None)

    @property
    def n(self) -> int:
        """The number of particles."""
        return len(self.positions)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.box)

    @property
    def periodic(self) -> np.ndarray:
        """For each axis, whether the box repeats along it."""
        return np.array([axis not in self.walls + self.open_sides for axis in "xyz"[: self.dim]])

    def __repr__(self) -> str:
        return f"<Frame n={self.n} box=({', '.join(f'{s:g}' for s in self.box)}) step={self.step}>"


def _refuse_conflict(from_angles: Floats, headings: Floats) -> None:
    differing = np.abs(from_angles - headings).max(axis=1) > 1e-4  # fixed precision is that coarse
    if differing.any():
        raise ValueError(
            f"the angles and the headings disagree for particle {np.argmax(differing)}: "
            "give one of them, and None for the other"
        )


def _refuse_waking(rested: np.ndarray, resting: ArrayLike | None) -> None:
    if resting is None:
        resting = np.zeros_like(rested)
    if np.shape(resting) != rested.shape:
        return
    woken = rested & ~np.asarray(resting, bool)
    if woken.any():
        raise ValueError(
            f"particle {np.argmax(woken)} has no heading, so it must rest: "
            "give new angles or headings together with resting"
        )


@lru_cache(16)  # the frames of a file share theirs, and checking it costs as much as 1000 particles
def _space(box: Any, dim: int, walls: Any, open_sides: Any) -> tuple[tuple[float, ...], str, str]:
    if (sides := check("box", box)) is None:
        raise ValueError("box is needed: positions do not say how large the box is")
    return sides_in(sides, dim), check("walls", walls) or "", check("walls", open_sides) or ""


def periods(frame: Frame) -> tuple[float, ...]:
    """The sides; an axis that is not periodic gets a period too long to be the shorter way."""
    return tuple(np.where(frame.periodic, 1, 4) * frame.box)


def known_headings(frame: Frame) -> Floats:
    return frame.headings[~frame.resting] if frame.resting.any() else frame.headings


def minimum_image(separations: Floats, box: tuple[float, ...]) -> Floats:
    """The separations, each by the shortest way through the periodic box."""
    return separations - np.round(separations / box) * box


def _into_box(positions: Floats, box: tuple[float, ...], walls: str) -> Floats:
    if positions.min() >= 0 and all(positions[:, k].max() < side for k, side in enumerate(box)):
        return positions + 0.0  # a copy, without negative zeros
    wrapped = np.mod(positions, box)
    wrapped[wrapped >= box] = 0  # a tiny negative coordinate rounds up to the side
    for axis, side in enumerate(box):
        if "xyz"[axis] in walls:
            if (beyond := np.abs(positions[:, axis] / side - 0.5) > 0.5 + 1e-6).any():
                raise ValueError(
                    f"particle {np.argmax(beyond)} is beyond a wall along {'xyz'[axis]}"
                )
            wrapped[:, axis] = np.clip(positions[:, axis], 0, np.nextafter(side, 0))
    return wrapped


def checked_particles(
    positions: ArrayLike, directions: ArrayLike, resting: ArrayLike | None = None
) -> tuple[Floats, Any, Floats]:
    """Positions, angles (None in 3D) and headings, from angles (n,) or vectors (n, dim)."""
    if directions is None:
        raise ValueError("angles or headings are needed")
    if resting is not None and np.any(resting):
        still, given = np.asarray(resting, bool), real_array("angles", directions).copy()
        if still.shape != given.shape[:1]:
            raise ValueError(f"resting must have the shape {given.shape[:1]}, not {still.shape}")
        given[still] = 1
        places, angles, headings = checked_particles(positions, given)
        headings[still] = 0
        return places, None if angles is None else np.where(still, np.nan, angles), headings
    places, given = _finite("positions", positions), _finite("angles", directions)
    as_angles = places.ndim == 2 and places.shape[1] == 2 and given.shape == places.shape[:1]
    if not as_angles and (places.shape[1:] not in ((2,), (3,)) or given.shape != places.shape):
        raise ValueError(
            "positions must have the shape (n, 2) or (n, 3), with headings of that shape or, in "
            f"two dimensions, angles (n,); not {places.shape} and {given.shape}"
        )
    if not len(places):
        check("n", 0)
    if as_angles:
        return places, given, np.column_stack([np.cos(given), np.sin(given)])
    if not (lengths := np.linalg.norm(given, axis=1, keepdims=True)).all():
        raise ValueError(f"particle {np.argmin(lengths)}'s heading is 0, which has no direction")
    angles = np.arctan2(given[:, 1], given[:, 0]) if places.shape[1] == 2 else None
    return places, angles, given / lengths


def real_array(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex, and its imaginary part would be lost")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _finite(name: str, values: ArrayLike) -> Floats:
    array = real_array(name, values)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise ValueError(f"{name} must be finite, and particle {where[0]}'s is not")
    return array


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
