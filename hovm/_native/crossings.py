"""Counts how often each particle has crossed the periodic box, which the core does not."""

import math

import numpy as np
from numpy.typing import NDArray

from hovm.model import Model

Floats = NDArray[np.float64]


def strides(model: Model) -> Floats:
    """How far each species moves in a step."""
    dt = model.dt if model.dynamics == "langevin" else 1
    return dt * np.array([species.speed for species in model.resolved_species])


def species_of(model: Model) -> np.ndarray:
    """The species of each particle. Each species has a consecutive range of ids."""
    ends = [species.end for species in model.resolved_species]
    return np.searchsorted(ends, np.arange(model.n), side="right")


def _periodic_axes(model: Model) -> np.ndarray:
    walls = model.walls or ""
    return np.array([axis not in walls for axis in "xyz"[: model.dim]])


def steps_within_half_box(model: Model) -> int:
    """In so many steps a particle moves under half a side, so its position shows each crossing."""
    shortest_side = np.min(model.box, where=_periodic_axes(model), initial=math.inf)
    longest_stride = max(strides(model).max(), 1e-100)  # the particles may stand still
    return int(min(0.49 * shortest_side / longest_stride, 1e18))


def step_displacements(model: Model, headings: Floats) -> Floats:
    """Each particle's displacement in one step along these headings."""
    return strides(model)[species_of(model), None] * headings


def count_crossings(
    model: Model, before: Floats, after: Floats, displacements: Floats | float = 0
) -> np.ndarray:
    """The signed crossings between two positions: round((before + displacement - after) / side).

    The displacements are needed only for moves of half a side or more.
    """
    sides = (before + displacements - after) / model.box
    return np.round(sides * _periodic_axes(model)).astype(np.int64)
