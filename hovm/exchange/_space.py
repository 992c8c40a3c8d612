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
    basis: str  # a BoxBasis; that of a file goes on to say what the file left open

    @property
    def dim(self) -> int:
        return len(self.box)

    @property
    def periodic_axes(self) -> str:
        return _axes_except(self.walls + self.open_sides, self.dim)


@dataclass(frozen=True)
class _Interval:
    """Where the box lies along one axis."""

    low: float
    side: float
    remark: str = ""  # for the description, if the file alone does not settle it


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


def _holds_positions(extent: Extent, axis: int, low: float, side: float) -> bool:
    overshoot = max(low - extent.min_position[axis], extent.max_position[axis] - low - side)
    return bool(overshoot <= ROUNDING * side)


def _lower_wall(source: Source, extent: Extent, axis: int, side: float) -> float:
    """At 0 if the positions fit between walls at 0 and L, and else at -L/2."""
    for wall in (0, -side / 2):
        if _holds_positions(extent, axis, wall, side):
            return wall
    lowest = extent.min_position[axis]
    highest = extent.max_position[axis]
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
        message = f"box is needed: {source.path} does not say how large the box is"
        if len(source.times) > 1:
            message += (
                ". Tracks need none, but they need ids, or if the rows keep their order, "
                + spell_option("columns", {"id": "row"})
            )
        raise ValueError(message)
    return Space(
        origin=extent.min_position[:dim],
        box=_without_zero_sides(extent.position_spans[:dim]),
        walls=walls,
        open_sides=_axes_except(walls, dim),
        basis=BoxBasis.TRACKS,
    )


def _stated_interval(extent: Extent, axis: int) -> _Interval:
    """The widest bounds of all frames, widened if particles lie outside by more than rounding."""
    side = extent.bound_spans[axis]
    low = min(extent.min_bound[axis], extent.min_position[axis])
    high = max(extent.max_bound[axis], extent.max_position[axis])
    if high - low <= side * (1 + 2 * ROUNDING):
        return _Interval(extent.min_bound[axis], side)
    return _Interval(low, high - low, "is widened to hold the positions")


def _placed_interval(extent: Extent, axis: int) -> _Interval:
    """Place a side whose origin the file omits, as LAMMPS's extended XYZ does, by the positions."""
    side = extent.bound_spans[axis]
    if _holds_positions(extent, axis, 0, side):
        return _Interval(0, side, "is taken from 0, which holds the positions")
    if _holds_positions(extent, axis, -side / 2, side):
        remark = f"is taken from {-side / 2:g}, since a box centred on 0 holds the positions"
        return _Interval(-side / 2, side, remark)
    lowest = extent.min_position[axis]
    span = extent.position_spans[axis]
    if span > side:
        return _Interval(lowest, span, f"is taken from {lowest:g}, and widened to the positions")
    margin = (side - span) / 2
    low = lowest - margin
    return _Interval(low, side, f"is taken from {low:g} +- {margin:.2g}, around the positions")


def _file_interval(extent: Extent, last_bounds: Bounds, axis: int, is_periodic: bool) -> _Interval:
    if is_periodic:  # any origin will do, since it only shifts the whole system
        remark = "" if extent.origin_is_stated else f"is taken from {last_bounds.low[axis]:g}"
        return _Interval(last_bounds.low[axis], last_bounds.sides[axis], remark)
    if extent.origin_is_stated:
        return _stated_interval(extent, axis)
    return _placed_interval(extent, axis)


def _space_from_file(
    source: Source, extent: Extent, last_bounds: Bounds, dim: int, walls: str
) -> Space:
    """The file's box. A periodic axis is as in the last frame, and any other holds all frames."""
    stated_open = _axes_among(source.open_sides, dim)
    open_sides = "".join(letter for letter in stated_open if letter not in walls)
    intervals = []
    remarks = []
    for axis, letter in enumerate(AXES[:dim]):
        is_periodic = letter not in walls + open_sides
        interval = _file_interval(extent, last_bounds, axis, is_periodic)
        intervals.append(interval)
        if interval.remark:
            remarks.append(f"{letter} {interval.remark}")

    basis = str(BoxBasis.FILE)
    if not extent.origin_is_stated:
        basis += ", which states no Origin"
    if remarks:
        basis += f" ({'; '.join(remarks)})"
    origin = np.array([interval.low for interval in intervals], float)
    box = _without_zero_sides(np.array([interval.side for interval in intervals]))
    return Space(origin, box, walls, open_sides, basis)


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
