"""A frame's particles in the description's space, and their moves between frames."""

from dataclasses import dataclass

import numpy as np

from hovm.exchange._description import Description
from hovm.exchange._options import StoredHeadings
from hovm.exchange._roles import AXES, Vector
from hovm.exchange._source import Record
from hovm.frame import Floats, minimum_image

HEADING_VECTORS: dict[StoredHeadings, Vector] = {
    "orientations": Vector.ORIENTATION,
    "velocities": Vector.VELOCITY,
}
_UNREACHED_PERIOD = 4  # sides


@dataclass(frozen=True)
class Particles:
    """The particles of one frame, with positions that count from the box's lower corner."""

    record: Record
    box: Floats
    periodic: np.ndarray  # whether each axis is
    positions: Floats  # not yet wrapped into the box
    unwrapped: Floats | None

    @property
    def ids(self) -> np.ndarray:
        """The file's ids, or else the index of each row."""
        if "id" in self.record.values:
            return self.record.values["id"]
        return np.arange(len(self.record))

    @property
    def periods(self) -> Floats:
        """The period of each axis. One that has none gets a period too long to matter."""
        return np.where(self.periodic, 1, _UNREACHED_PERIOD) * self.box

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


def particles_of(record: Record, description: Description) -> Particles:
    """Place a frame's rows in the box, and unwrap their positions if the file allows it."""
    dim = description.dim
    origin = np.array(description.origin)
    box = np.array(description.box)
    not_periodic = description.walls + description.open_sides
    periodic = np.array([letter not in not_periodic for letter in AXES[:dim]])
    if record.bounds is not None:  # a periodic box may change its size from frame to frame
        origin = np.where(periodic, record.bounds.low[:dim], origin)
        box = np.where(periodic, record.bounds.sides[:dim], box)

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
    return Particles(record, box, periodic, positions, unwrapped)


@dataclass(frozen=True)
class Moves:
    """How the particles that are in both of two frames moved from one to the other."""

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


def moves_between(before: Particles, after: Particles) -> Moves:
    """Match particles by id. Without unwrapped positions, a move is the minimum image."""
    if np.array_equal(before.ids, after.ids):
        rows_before = np.arange(len(after.ids))
        rows_after = rows_before
    else:
        _, rows_before, rows_after = np.intersect1d(
            before.ids, after.ids, assume_unique=True, return_indices=True
        )
    if before.unwrapped is not None and after.unwrapped is not None:
        displacements = after.unwrapped[rows_after] - before.unwrapped[rows_before]
    else:
        differences = after.positions[rows_after] - before.positions[rows_before]
        displacements = minimum_image(differences, tuple(after.periods))
    return Moves(before, after, rows_before, rows_after, displacements)
