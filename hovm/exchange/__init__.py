"""Configurations to and from other programs.

A reader of each format gives a Source. The survey works out one Description of all of it, and
the frames are then read by that.
"""

from hovm.exchange._description import Description
from hovm.exchange._reading import describe_file, open_trajectory, read_state, read_trajectory
from hovm.exchange._writer import TrajectoryWriter

__all__ = ["Description", "TrajectoryWriter", "describe_file", "read_state", "read_trajectory"]
