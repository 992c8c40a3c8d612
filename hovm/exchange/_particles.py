"""The particles of some frames in the description's space, and their moves between frames."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hovm.exchange._description import Description
from hovm.exchange._options import StoredHeadings
from hovm.exchange._roles import AXES, Vector
from hovm.exchange._source import Record, Source
from hovm.frame import Floats, minimum_image

HEADING_VECTORS: dict[StoredHeadings, Vector] = {
    "orientations": Vector.ORIENTATION,
    "velocities": Vector.VELOCITY,
}
_UNREACHED_PERIOD = 4  # sides


def periods_of(box: Floats, periodic: np.ndarray) -> Floats:
    """The period of each axis. One that has none gets a period too long to matter."""
    return np.where(periodic, 1, _UNREACHED_PERIOD) * box


@dataclass(frozen=True)
class Particles:
    """The particles of one frame, or of several in a row that share their box. Positions count
    from the box's lower corner."""

    record: Record
    frames: range
    sizes: np.ndarray  # of each frame
    box: Floats
    periodic: np.ndarray  # whether each axis is
    positions: Floats  # not yet wrapped into the box
    unwrapped: Floats | None

    @cached_property
    def ids(self) -> np.ndarray:
        return self.record.ids(self.sizes)

    @property
    def frame_of_each(self) -> np.ndarray:
        return np.repeat(self.frames, self.sizes)

    @property
    def periods(self) -> Floats:
        return periods_of(self.box, self.periodic)

    @property
    def has_angles(self) -> bool:
        """Whether the orientations are given as angles, which serve in two dimensions only."""
        return len(self.box) == 2 and "theta" in self.record.values

    def directions(self, stored: StoredHeadings) -> Floats | None:
        """The file's orientations or velocities as vectors; None if it has none."""
        if stored == "orientations" and self.has_angles:
            theta = self.record.values["theta"]
            with np.errstate(invalid="ignore"):
                return np.column_stack([np.cos(theta), np.sin(theta)])
        return self.record.vectors(HEADING_VECTORS[stored], len(self.box))


def space_of(record: Record, description: Description) -> tuple[Floats, Floats, np.ndarray]:
    """The origin and the sides of the record's box, and whether each axis is periodic."""
    dim = description.dim
    origin = np.array(description.origin)
    box = np.array(description.box)
    not_periodic = description.walls + description.open_sides
    periodic = np.array([letter not in not_periodic for letter in AXES[:dim]])
    if record.bounds is not None:  # a periodic box may change its size from frame to frame
        origin = np.where(periodic, record.bounds.low[:dim], origin)
        box = np.where(periodic, record.bounds.sides[:dim], box)
    return origin, box, periodic


def particles_of(source: Source, description: Description, frames: range) -> Particles:
    """Place the frames' rows in the box, and unwrap their positions if the file allows it."""
    record, sizes = source.read_frames(frames)
    origin, box, periodic = space_of(record, description)
    dim = description.dim
    positions = record.vectors(record.position_vector, dim)
    if positions is None:
        raise ValueError(f"{record.place(0)} has no z")
    positions = positions - origin

    unwrapped = record.vectors(Vector.UNWRAPPED, dim)
    if unwrapped is not None:
        unwrapped = unwrapped - origin
    else:
        images = record.vectors(Vector.IMAGE, dim)
        if images is not None:
            unwrapped = positions + images * box
        elif description.unwrapped:
            unwrapped = positions
    return Particles(record, frames, sizes, box, periodic, positions, unwrapped)


@dataclass(frozen=True)
class Moves:
    """How the particles that are in two successive frames moved from one to the other."""

    before: Particles
    after: Particles
    rows_before: np.ndarray  # where each of them is in the earlier frame
    rows_after: np.ndarray
    displacements: Floats

    def directions(self, stored: StoredHeadings) -> Floats | None:
        """Their orientations or velocities, averaged over the two frames."""
        before = self.before.directions(stored)
        after = self.after.directions(stored)
        if before is None or after is None:
            return None
        return (before[self.rows_before] + after[self.rows_after]) / 2


def _matching_rows(before: Particles, after: Particles) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have the same id, in a frame of `before` and in the next frame, of `after`."""
    is_shifted_by_one = range(before.frames.start + 1, before.frames.stop + 1) == after.frames
    has_same_sizes = is_shifted_by_one and np.array_equal(before.sizes, after.sizes)
    if has_same_sizes and np.array_equal(before.ids, after.ids):
        rows = np.arange(len(after.ids))
        return rows, rows
    tracks, ids = pd.factorize(np.concatenate([before.ids, after.ids]))
    later_frames = np.concatenate([before.frame_of_each + 1, after.frame_of_each])
    keys_before, keys_after = np.split(later_frames * len(ids) + tracks, [len(before.ids)])
    _, rows_before, rows_after = np.intersect1d(
        keys_before, keys_after, assume_unique=True, return_indices=True
    )
    return rows_before, rows_after


def moves_between(before: Particles, after: Particles) -> Moves:
    """Match particles by id. Without unwrapped positions, a move is the minimum image."""
    rows_before, rows_after = _matching_rows(before, after)
    if before.unwrapped is not None and after.unwrapped is not None:
        displacements = after.unwrapped[rows_after] - before.unwrapped[rows_before]
    else:
        differences = after.positions[rows_after] - before.positions[rows_before]
        displacements = minimum_image(differences, tuple(after.periods))
    return Moves(before, after, rows_before, rows_after, displacements)
