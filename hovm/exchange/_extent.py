"""Extent: what one pass over all the rows of a file finds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hovm.exchange._options import Options
from hovm.exchange._roles import Vector
from hovm.exchange._source import Record, Source
from hovm.frame import Floats

ROUNDING = 1e-6  # a relative error that single precision may cause
_LARGEST_RADIANS = 4 * np.pi


def _unknown_xyz() -> Floats:
    return np.full(3, np.nan)


@dataclass
class Extent:
    """What the rows reach. Arrays run along x, y and z, and are NaN where the file has nothing."""

    min_position: Floats = field(default_factory=_unknown_xyz)
    max_position: Floats = field(default_factory=_unknown_xyz)
    min_bound: Floats = field(default_factory=_unknown_xyz)  # of the box, in any frame
    max_bound: Floats = field(default_factory=_unknown_xyz)
    origin_is_stated: bool = True  # by every frame that has a box
    heads_along_z: bool = False  # whether any velocity or orientation leaves the plane
    has_unwrapped: bool = True  # whether every frame has unwrapped positions or image flags
    rows_per_record: list[int] = field(default_factory=list)
    species: set[Any] = field(default_factory=set)

    @property
    def position_spans(self) -> Floats:
        return self.max_position - self.min_position

    @property
    def bound_spans(self) -> Floats:
        return self.max_bound - self.min_bound


def _include_positions(extent: Extent, record: Record, dim: int) -> None:
    """Widen the extent to the record's positions. Any coordinate that is missing is refused."""
    for vector in (Vector.POSITION, Vector.UNWRAPPED, Vector.IMAGE):
        for axis, role in enumerate(record.components(vector, dim)):
            values = record.require_finite(role)
            if vector is record.position_vector:
                extent.min_position[axis] = np.fmin(extent.min_position[axis], values.min())
                extent.max_position[axis] = np.fmax(extent.max_position[axis], values.max())


def _heads_along_z(record: Record) -> bool:
    """Whether a velocity or an orientation has a z component beyond rounding."""
    for vector in (Vector.VELOCITY, Vector.ORIENTATION):
        roles = record.components(vector)
        if len(roles) == 3:
            largest = [np.fmax.reduce(np.abs(record.values[role])) for role in roles]
            if largest[2] > ROUNDING * max(largest):
                return True
    return False


def _refuse_degrees(record: Record) -> None:
    theta = record.values["theta"]
    if max(np.fmax.reduce(theta), -np.fmin.reduce(theta)) <= _LARGEST_RADIANS:
        return
    magnitudes = np.nan_to_num(np.abs(theta), posinf=0)
    row = int(np.argmax(magnitudes))
    if magnitudes[row] > _LARGEST_RADIANS:
        raise ValueError(
            f"{record.place(row)}: the angle {theta[row]:g} looks like degrees; "
            "give radians, between -4 pi and 4 pi"
        )


def measure_extent(source: Source, options: Options) -> Extent:
    """Go through all rows. Missing positions and angles in degrees are refused on the way."""
    extent = Extent()
    for record in source.records():
        extent.rows_per_record.append(len(record))
        _include_positions(extent, record, options.dim or 3)
        if record.bounds is not None:
            extent.min_bound = np.fmin(extent.min_bound, record.bounds.low)
            extent.max_bound = np.fmax(extent.max_bound, record.bounds.high)
            if not record.bounds.origin_is_stated:
                extent.origin_is_stated = False
        if _heads_along_z(record):
            extent.heads_along_z = True
        if not record.has(Vector.UNWRAPPED) and not record.has(Vector.IMAGE):
            extent.has_unwrapped = False
        if "species" in record.values:
            extent.species.update(pd.unique(record.values["species"]).tolist())
        if "theta" in record.values and options.headings in (None, "orientations"):
            _refuse_degrees(record)
    return extent
