"""Works out the space of a file: its dimensions, its box, and how each axis ends."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hovm.exchange._extent import ROUNDING, Extent
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import AXES
from hovm.exchange._source import Bounds, Source
from hovm.frame import Floats
from hovm.model import sides_in


class BoxBasis(StrEnum):
    """Where the box comes from, in the words of the description."""

    GIVEN = "as given"
    FILE = "from the file"
    TRACKS = "as far as the tracks reach, since no box was given"


@dataclass(frozen=True)
class Space:
    origin: Floats  # the file's coordinates of the box's lower corner
    box: Floats
    walls: str  # letters of axes
    open_sides: str
    basis: BoxBasis

    @property
    def dim(self) -> int:
        return len(self.box)

    @property
    def periodic_axes(self) -> str:
        return _axes_except(self.walls + self.open_sides, self.dim)


def _axes_among(letters: str, dim: int) -> str:
    return "".join(letter for letter in AXES[:dim] if letter in letters)


def _axes_except(letters: str, dim: int) -> str:
    return "".join(letter for letter in AXES[:dim] if letter not in letters)


def _find_dim(source: Source, options: Options, extent: Extent) -> int:
    """What the user or the file states, or else 3 if anything varies along z."""
    path = source.path
    has_z = not np.isnan(extent.min_position[2])
    size_in_plane = np.fmax.reduce([*extent.position_spans[:2], *extent.bound_spans[:2]])
    z_varies = extent.position_spans[2] > ROUNDING * size_in_plane
    given_sides = len(options.box or ())
    advice = f"to ignore z, give {spell_option('dim', 2)}"
    if options.dim is None and source.dim == 2 and z_varies:
        raise ValueError(f"{path} has a flat box, and particles at different z: {advice}")
    if options.dim is None and extent.heads_along_z and not has_z:
        raise ValueError(f"{path} has motion along z, and no column z: {advice}")

    dim = options.dim or source.dim
    if dim is None:
        looks_3d = z_varies or extent.heads_along_z or given_sides == 3
        dim = 3 if looks_3d else 2
    if dim == 3 and not has_z:
        raise ValueError(f"three dimensions were asked for, and {path} has no column z")
    if dim == 3 and given_sides == 2:
        raise ValueError(f"{path} is three-dimensional, so box needs one side or three; {advice}")
    return dim


def _find_walls(source: Source, options: Options, dim: int) -> str:
    if options.walls is None:
        return _axes_among(source.walls, dim)
    if dim == 2 and "z" in options.walls:
        raise ValueError(f"walls has z, and {source.path} is read in two dimensions")
    return _axes_among(options.walls, dim)


def _lower_wall(source: Source, extent: Extent, axis: int, side: float) -> float:
    """At 0 if the positions fit between walls at 0 and L, and else at -L/2."""
    lowest = extent.min_position[axis]
    highest = extent.max_position[axis]
    for wall in (0, -side / 2):
        overshoot = max(wall - lowest, highest - wall - side)
        if overshoot <= ROUNDING * side:
            return wall
    raise ValueError(
        f"{source.path} has {AXES[axis]} from {lowest:g} to {highest:g}, which is beyond a "
        f"wall of a box of {side:g}: give a larger box, or none to fit it to the tracks"
    )


def _given_space(source: Source, extent: Extent, box: Floats, walls: str) -> Space:
    """The user's box. It begins at 0, unless its walls can only be centred there."""
    origin = np.zeros(len(box))
    for letter in walls:
        axis = AXES.index(letter)
        origin[axis] = _lower_wall(source, extent, axis, box[axis])
    return Space(origin, box, walls, open_sides="", basis=BoxBasis.GIVEN)


def _without_zero_sides(box: Floats) -> Floats:
    """Give an axis along which nothing varies the longest side, or 1 if all are so."""
    return np.where(box > 0, box, box.max() or 1)


def _space_around_tracks(source: Source, extent: Extent, dim: int, walls: str) -> Space:
    """The smallest box that holds all positions. It is open where it has no walls."""
    if not source.has_tracks:
        raise ValueError(f"box is needed: {source.path} does not say how large the box is")
    return Space(
        origin=extent.min_position[:dim],
        box=_without_zero_sides(extent.position_spans[:dim]),
        walls=walls,
        open_sides=_axes_except(walls, dim),
        basis=BoxBasis.TRACKS,
    )


def _space_from_file(
    source: Source, extent: Extent, last_bounds: Bounds, dim: int, walls: str
) -> Space:
    """The file's box.

    A periodic axis has the bounds of the last frame. Any other has the widest bounds of all
    frames, and is widened further if particles lie outside them by more than rounding.
    """
    stated_open = _axes_among(source.open_sides, dim)
    open_sides = "".join(letter for letter in stated_open if letter not in walls)
    low = np.fmin(extent.min_bound, extent.min_position)
    high = np.fmax(extent.max_bound, extent.max_position)
    all_inside = high - low <= extent.bound_spans * (1 + 2 * ROUNDING)
    low = np.where(all_inside, extent.min_bound, low)
    high = np.where(all_inside, extent.max_bound, high)
    periodic = [letter not in walls + open_sides for letter in AXES]
    low = np.where(periodic, last_bounds.low, low)
    high = np.where(periodic, last_bounds.high, high)
    box = _without_zero_sides((high - low)[:dim])
    return Space(low[:dim], box, walls, open_sides, BoxBasis.FILE)


def _refuse_another_box(source: Source, given: tuple[float, ...], in_file: Floats) -> None:
    fits_dim = len(given) in (1, len(in_file))
    if not fits_dim or not np.allclose(given, in_file, rtol=ROUNDING):
        raise ValueError(f"box is {given}, but {source.path} has the box {tuple(in_file.tolist())}")


def find_space(source: Source, options: Options, extent: Extent) -> Space:
    """Take the box from the file, or else from the user, or else from the tracks."""
    dim = _find_dim(source, options, extent)
    last_bounds = source.read_frame(len(source.times) - 1).bounds
    walls = _find_walls(source, options, dim)
    if last_bounds is not None:
        if options.box:
            _refuse_another_box(source, options.box, last_bounds.sides[:dim])
        return _space_from_file(source, extent, last_bounds, dim, walls)
    if options.box is not None:
        return _given_space(source, extent, np.array(sides_in(options.box, dim)), walls)
    return _space_around_tracks(source, extent, dim, walls)
