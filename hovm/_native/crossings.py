"""Counts how often each particle has crossed the periodic box, which the core does not."""

import math

import numpy as np
from numpy.typing import NDArray

from hovm.model import Model

Floats = NDArray[np.float64]


def strides(model: Model) -> Floats:
    """How far each species moves in a step."""
    dt = model.dt if model.dynamics == "langevin" else 1
    return dt * np.array([kind.speed for kind in model.kinds])


def species_of(model: Model) -> np.ndarray:
    return np.searchsorted([kind.end for kind in model.kinds], np.arange(model.n), "right")


def _periodic(model: Model) -> np.ndarray:
    return np.array([axis not in (model.walls or "") for axis in "xyz"[: model.dim]])


def sure_steps(model: Model) -> int:
    """In so many steps a particle moves under half a side, so its place shows each crossing."""
    shortest_side = np.min(model.box, where=_periodic(model), initial=math.inf)
    return int(min(0.49 * shortest_side / max(strides(model).max(), 1e-100), 1e18))


def one_step(model: Model, headings: Floats) -> Floats:
    return strides(model)[species_of(model), None] * headings


def crossed(model: Model, before: Floats, after: Floats, ways: Floats | float = 0) -> np.ndarray:
    """Between two positions. Moves that are too long to tell need their `ways`."""
    return np.round((before + ways - after) / model.box * _periodic(model)).astype(np.int64)
