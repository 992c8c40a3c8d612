"""Configurations to and from other programs.

A file is read in four stages:

1. The reader of its format gives a Source: its frames as columns of numbers.
2. The survey works out its space and time from all the rows, as a Description.
3. The motion of the particles settles what identifies them, whether their tracks are
   continuous, and where headings come from.
4. A Trajectory turns each frame of the Source into a Frame, by that Description.
"""

from hovm.exchange._description import Description
from hovm.exchange._reading import describe_file, open_trajectory, read_state, read_trajectory
from hovm.exchange._writer import TrajectoryWriter

__all__ = ["Description", "TrajectoryWriter", "describe_file", "read_state", "read_trajectory"]
