"""Configurations to and from other tools: tables, and GSD trajectories."""

import warnings
from pathlib import Path

import numpy as np

from hovm._files import PathLike, require_file
from hovm._parameters import check
from hovm.exchange._gsd import TrajectoryWriter, read_trajectory
from hovm.exchange._tables import MAX_BYTES, read_parquet, read_text_table
from hovm.frame import Frame

__all__ = ["TrajectoryWriter", "read_state", "read_trajectory"]

_MAGIC = {b"PAR1": "parquet", b"\xdfe\xdfe": "gsd", b"PK\x03\x04": "zip"}


def read_state(path: PathLike, box: float | tuple[float, float] | None = None) -> Frame:
    """A configuration from CSV, Parquet or GSD (the last frame), told apart by content.

    A table needs `box`, the columns x and y, and theta or angle in radians or else vx and vy.
    A GSD file brings its own box.
    """
    require_file(path)
    with Path(path).open("rb") as file:
        kind = _MAGIC.get(file.read(4), "text")
    if kind == "zip":
        raise ValueError(
            f"{path} is a spreadsheet or an archive: save a table as CSV, "
            "and open a checkpoint with Simulation.load"
        )
    if kind == "gsd":
        frame = next(read_trajectory(path, start=-1))
        if box is not None and not np.allclose(check("box", box), frame.box, rtol=1e-6):
            raise ValueError(f"box is {box}, but {path} has the box {frame.box}")
        return frame
    if box is None:
        raise ValueError(f"box is needed: {path} does not say how large the box is")
    require_file(path, MAX_BYTES)
    positions, angles = (read_parquet if kind == "parquet" else read_text_table)(path)
    sides = check("box", box)
    if np.any(np.ptp(positions, axis=0) > np.multiply(sides, 1 + 1e-6)):
        spans = " x ".join(f"{span:g}" for span in np.ptp(positions, axis=0))
        warnings.warn(f"positions in {path} span {spans}: wrapped into the box", stacklevel=2)
    return Frame(positions, angles, sides)
