"""Configurations to and from other programs: tables, LAMMPS dumps and GSD trajectories."""

from hovm.exchange._reading import read_state, read_trajectory
from hovm.exchange._writer import TrajectoryWriter

__all__ = ["TrajectoryWriter", "read_state", "read_trajectory"]
