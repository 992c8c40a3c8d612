"""The tables that a simulation gives. pandas is imported late, since it is slow to load."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from hovm.frame import Floats, Frame

if TYPE_CHECKING:
    import pandas as pd


def series_table(last_step: int, polarization: Floats, order: Floats) -> pd.DataFrame:
    """A row for each step up to `last_step`. `polarization` has the shape (dim, steps)."""
    import pandas as pd

    columns = {"step": np.arange(last_step - len(order), last_step) + 1}
    for axis, component in zip("xyz", polarization, strict=False):
        columns[f"p{axis}"] = component
    return pd.DataFrame({**columns, "order": order})


def particle_table(frame: Frame, velocities: Floats, with_species: bool) -> pd.DataFrame:
    """A row for each particle, as `Simulation.to_frame` describes it."""
    import pandas as pd

    axes = "xyz"[: frame.dim]
    columns = dict(zip(axes, frame.positions.T, strict=True))
    if frame.dim == 2:
        columns["theta"] = frame.angles
    for axis, component in zip(axes, velocities.T, strict=True):
        columns[f"v{axis}"] = component
    if with_species:
        columns["species"] = frame.species
    for name, values in frame.memory.items():
        columns[f"memory_{name}"] = values
    return pd.DataFrame(columns)
