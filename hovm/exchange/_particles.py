"""A frame's particles in the description's space, and their moves between frames."""

from dataclasses import dataclass

import numpy as np

from hovm.exchange._description import Description
from hovm.exchange._source import Record
from hovm.frame import Floats, minimum_image


@dataclass(frozen=True)
class Particles:
    record: Record
    box: Floats
    periodic: np.ndarray
    positions: Floats  # from the box's corner, and not yet wrapped
    unwrapped: Floats | None

    @property
    def ids(self) -> np.ndarray:
        ids = self.record.values.get("id")
        return np.arange(len(self.record)) if ids is None else ids

    @property
    def periods(self) -> Floats:
        return np.where(self.periodic, 1, 4) * self.box

    def directions(self, name: str) -> Floats | None:
        """The file's "orientations" or "velocities" as vectors; None if it has none."""
        record, dim = self.record, len(self.box)
        if name == "orientations" and dim == 2 and "theta" in record.values:
            with np.errstate(invalid="ignore"):
                return np.column_stack([f(record.values["theta"]) for f in (np.cos, np.sin)])
        return record.vectors("mu{}" if name == "orientations" else "v{}", dim)


def particles_of(record: Record, described: Description) -> Particles:
    dim, origin, box = described.dim, np.array(described.origin), np.array(described.box)
    periodic = np.array([a not in described.walls + described.open_sides for a in "xyz"[:dim]])
    if record.low is not None and record.high is not None:  # a periodic box may breathe
        origin = np.where(periodic, record.low[:dim], origin)
        box = np.where(periodic, (record.high - record.low)[:dim], box)
    if (positions := record.vectors(record.position_form, dim)) is None:
        raise ValueError(f"{record.place(0)} has no z")
    positions = positions - origin
    if (unwrapped := record.vectors("{}u", dim)) is not None:
        unwrapped = unwrapped - origin
    elif (images := record.vectors("i{}", dim)) is not None:
        unwrapped = positions + images * box
    elif described.unwrapped:
        unwrapped = positions
    return Particles(record, box, periodic, positions, unwrapped)


def moves(before: Particles, after: Particles) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The rows in each frame of those that are in both, and how they moved."""
    if np.array_equal(before.ids, after.ids):
        old = new = np.arange(len(after.ids))
    else:
        _, old, new = np.intersect1d(before.ids, after.ids, assume_unique=True, return_indices=True)
    if before.unwrapped is not None and after.unwrapped is not None:
        return old, new, after.unwrapped[new] - before.unwrapped[old]
    return (
        old,
        new,
        minimum_image(after.positions[new] - before.positions[old], tuple(after.periods)),
    )
