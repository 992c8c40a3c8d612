"""Frame: one configuration, apart from any simulation.

The class stays here because pickles name it as `hovm.frame.Frame`.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hovm.frame._order import Floats, nematic_order_of, order_of, polar_order_of
from hovm.model import MODEL, check, sides_in

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Frame"]

LONGEST_SURE_MOVE = 0.4  # of a side; a longer one may have gone round the box the other way
_GIVEN_OR_DERIVED: Any = None  # the default of a field that is filled in if it is not given
_PER_PARTICLE = ("angles", "headings", "ids", "species", "unwrapped", "resting", "memory")
_FieldValues = dict[str, Any]  # values for the fields of a Frame, by name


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
        values = self._checked_fields()
        values["_original"] = {name: values[name] for name in _PER_PARTICLE}
        vars(self).update(values)  # a frozen dataclass refuses plain assignment

    def _checked_fields(self) -> _FieldValues:
        """The fields as they are kept: checked, and filled in where they were not given."""
        directions = self.headings if self.angles is None else self.angles
        positions, angles, headings = checked_particles(self.positions, directions, self.resting)
        if self.angles is not None and self.headings is not None:
            _, _, given_headings = checked_particles(positions, self.headings, self.resting)
            _refuse_conflict(headings, given_headings)

        n, dim = positions.shape
        box, walls, open_sides = _checked_space(self.box, dim, self.walls, self.open_sides)
        resting = np.zeros(n, bool) if self.resting is None else np.array(self.resting, bool)
        positions = _into_box(positions, box, walls + open_sides)
        ids = np.arange(n) if self.ids is None else np.asarray(self.ids)
        species = np.zeros(n, int) if self.species is None else np.asarray(self.species)
        unwrapped = None
        if self.unwrapped is not None:
            unwrapped = _finite_array("unwrapped", self.unwrapped)

        _require_shape("ids", ids, (n,))
        _require_shape("species", species, (n,))
        if unwrapped is not None:
            _require_shape("unwrapped", unwrapped, (n, dim))
        memory = _checked_memory(self.memory or {}, n)
        _require_shape("resting", resting, (n,))

        # A simulation's frame has a top speed. If `dataclasses.replace` moved its particles, the
        # unwrapped positions that it copied are no longer theirs.
        is_simulated = self.top_speed is not None
        if is_simulated and unwrapped is not None and not _wraps_to(unwrapped, positions, box):
            unwrapped = None

        return {
            "positions": positions,
            "angles": angles,
            "headings": headings,
            "box": box,
            "walls": walls,
            "open_sides": open_sides,
            "ids": ids,
            "species": species,
            "resting": resting,
            "unwrapped": unwrapped,
            "memory": memory,
        }

    def _drop_outdated(self, original: Mapping[str, Any]) -> None:
        """Forget what `dataclasses.replace` copied from the original, where it no longer fits."""
        copied = {name for name in _PER_PARTICLE if getattr(self, name) is original[name]}
        directions = {"angles", "headings"}
        has_new_directions = any(getattr(self, name) is not None for name in directions - copied)
        outdated = set()
        if has_new_directions:
            outdated |= copied & directions
        elif "resting" not in copied:
            _refuse_waking(original["resting"], self.resting)
        has_another_n = len(np.atleast_1d(self.positions)) != len(original["ids"])
        if has_another_n:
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
        bounded_axes = self.walls + self.open_sides
        return np.array([axis not in bounded_axes for axis in "xyz"[: self.dim]])

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each particle.

        Its columns are step, id, x, y and theta. In three dimensions z follows y, and the heading
        is mux, muy and muz. The unwrapped xu, yu and zu are there if they are known, and species
        if there are several. Particles that cannot be followed (`untracked`) get no id.

        `hovm.read_trajectory` reads such tables, joined by `pandas.concat`. They hold no box, walls
        or radius, so give it those.
        """
        import pandas as pd  # late, since it is slow to load

        axes = "xyz"[: self.dim]
        columns = {"step": np.full(self.n, self.step)}
        if not self.untracked:
            columns["id"] = self.ids
        columns.update(zip(axes, self.positions.T, strict=True))
        if self.unwrapped is not None:
            for axis, coordinate in zip(axes, self.unwrapped.T, strict=True):
                columns[f"{axis}u"] = coordinate
        if self.dim == 2:
            columns["theta"] = self.angles
        else:
            for axis, component in zip(axes, self.headings.T, strict=True):
                columns[f"mu{axis}"] = component
        if self.species.any():
            columns["species"] = self.species
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        box = ", ".join(f"{side:g}" for side in self.box)
        return f"<Frame n={self.n} box=({box}) step={self.step}>"


def _require_shape(name: str, array: np.ndarray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")


def _checked_memory(memory: Mapping[str, ArrayLike], n: int) -> dict[str, Floats]:
    arrays = {name: real_array(name, values) for name, values in memory.items()}
    for name, array in arrays.items():
        _require_shape(name, array, (n,))
    return arrays


def _wraps_to(unwrapped: Floats, positions: Floats, box: tuple[float, ...]) -> bool:
    """Whether the two differ by whole sides of the box, to a thousandth of a side."""
    mismatch = minimum_image(unwrapped - positions, box)
    return bool(np.abs(mismatch / box).max() <= 1e-3)


def _refuse_conflict(from_angles: Floats, headings: Floats) -> None:
    differing = np.abs(from_angles - headings).max(axis=1) > 1e-4  # fixed precision is that coarse
    if differing.any():
        raise ValueError(
            f"the angles and the headings disagree for particle {np.argmax(differing)}: "
            "give one of them, and None for the other"
        )


def _refuse_waking(rested: np.ndarray, resting: ArrayLike | None) -> None:
    """A particle that `rested` has no heading, so it cannot stop resting unless it gets one."""
    if resting is None:
        resting = np.zeros_like(rested)
    if np.shape(resting) != rested.shape:
        return  # the check of shapes refuses it later
    woken = rested & ~np.asarray(resting, bool)
    if woken.any():
        raise ValueError(
            f"particle {np.argmax(woken)} has no heading, so it must rest: "
            "give new angles or headings together with resting"
        )


def _check_space(
    box: Any, dim: int, walls: Any, open_sides: Any
) -> tuple[tuple[float, ...], str, str]:
    """The box as `dim` sides, and the letters of the axes with walls and with open sides."""
    sides = check("box", box)
    if sides is None:
        raise ValueError("box is needed: positions do not say how large the box is")
    return sides_in(sides, dim), check("walls", walls) or "", check("walls", open_sides) or ""


_check_space_once = lru_cache(16)(_check_space)


def _checked_space(
    box: Any, dim: int, walls: Any, open_sides: Any
) -> tuple[tuple[float, ...], str, str]:
    """`_check_space`, from a cache where the arguments are plain enough to be its keys.

    The frames of a file share their box, and checking it costs as much as 1000 particles.
    """
    box_is_plain = type(box) is tuple and set(map(type, box)) == {float}
    if box_is_plain and type(walls) is str and type(open_sides) is str:
        return _check_space_once(box, dim, walls, open_sides)
    return _check_space(box, dim, walls, open_sides)


def split_frame(frame: Frame, sizes: list[int], steps: list[int]) -> list[Frame]:
    """Frames of so many particles each, in turn. They need no second check, and share no memory."""
    fields = vars(frame)
    arrays = {name: fields[name] for name in ("positions", *_PER_PARTICLE) if name != "memory"}
    frames = []
    start = 0
    for size, step in zip(sizes, steps, strict=True):
        rows = slice(start, start + size)
        start += size
        its_arrays: _FieldValues = {
            name: None if array is None else array[rows].copy() for name, array in arrays.items()
        }
        its_arrays["memory"] = {name: array[rows].copy() for name, array in frame.memory.items()}
        part = object.__new__(Frame)
        vars(part).update(fields, **its_arrays, step=step, _original=its_arrays)
        frames.append(part)
    return frames


def periods(frame: Frame) -> tuple[float, ...]:
    """The sides; an axis that is not periodic gets a period too long to be the shorter way."""
    return tuple(np.where(frame.periodic, 1, 4) * frame.box)


def known_headings(frame: Frame) -> Floats:
    """The headings of the particles that do not rest."""
    if frame.resting.any():
        return frame.headings[~frame.resting]
    return frame.headings


def minimum_image(separations: Floats, box: tuple[float, ...]) -> Floats:
    """The separations, each by the shortest way through the periodic box."""
    return separations - np.round(separations / box) * box


def _into_box(positions: Floats, box: tuple[float, ...], bounded_axes: str) -> Floats:
    """A copy of the positions in [0, side): wrapped, or along `bounded_axes` clipped."""
    if positions.min() >= 0 and all(positions[:, k].max() < side for k, side in enumerate(box)):
        return positions + 0.0  # a copy, without negative zeros
    wrapped = np.mod(positions, box)
    wrapped[wrapped >= box] = 0  # a tiny negative coordinate rounds up to the side
    for axis, side in enumerate(box):
        letter = "xyz"[axis]
        if letter not in bounded_axes:
            continue
        beyond = np.abs(positions[:, axis] / side - 0.5) > 0.5 + 1e-6  # by more than rounding
        if beyond.any():
            raise ValueError(f"particle {np.argmax(beyond)} is beyond a wall along {letter}")
        wrapped[:, axis] = np.clip(positions[:, axis], 0, np.nextafter(side, 0))
    return wrapped


def checked_particles(
    positions: ArrayLike, directions: ArrayLike, resting: ArrayLike | None = None
) -> tuple[Floats, Any, Floats]:
    """Positions, angles (None in 3D) and headings, from angles (n,) or vectors (n, dim).

    The positions are not yet wrapped. Where `resting` is true, the direction may be missing.
    """
    if directions is None:
        raise ValueError("angles or headings are needed")
    if resting is not None and np.any(resting):
        return _checked_with_resting(positions, directions, np.asarray(resting, bool))
    positions = _finite_array("positions", positions)
    directions = _finite_array("angles", directions)

    is_planar = positions.shape[1:] == (2,)
    is_spatial = positions.shape[1:] == (3,)
    are_angles = is_planar and directions.shape == (len(positions),)
    are_vectors = (is_planar or is_spatial) and directions.shape == positions.shape
    if not (are_angles or are_vectors):
        raise ValueError(
            "positions must have the shape (n, 2) or (n, 3), with headings of that shape or, in "
            f"two dimensions, angles (n,); not {positions.shape} and {directions.shape}"
        )
    if len(positions) == 0:
        raise MODEL["n"].refusal(0)
    if are_angles:
        return positions, directions, np.column_stack([np.cos(directions), np.sin(directions)])

    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if not lengths.all():
        raise ValueError(f"particle {np.argmin(lengths)}'s heading is 0, which has no direction")
    angles = None
    if is_planar:
        angles = np.arctan2(directions[:, 1], directions[:, 0])
    return positions, angles, directions / lengths


def _checked_with_resting(
    positions: ArrayLike, directions: ArrayLike, resting: np.ndarray
) -> tuple[Floats, Any, Floats]:
    """`checked_particles`, where those that rest get the heading 0 and the angle NaN."""
    directions = real_array("angles", directions).copy()
    _require_shape("resting", resting, directions.shape[:1])
    directions[resting] = 1  # any valid direction, so that only the others are checked
    positions, angles, headings = checked_particles(positions, directions)
    headings[resting] = 0
    if angles is not None:
        angles = np.where(resting, np.nan, angles)
    return positions, angles, headings


def real_array(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex, and its imaginary part would be lost")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _finite_array(name: str, values: ArrayLike) -> Floats:
    array = real_array(name, values)
    if not np.isfinite(array).all():
        first_bad_index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise ValueError(f"{name} must be finite, and particle {first_bad_index[0]}'s is not")
    return array
