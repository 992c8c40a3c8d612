"""What the spatial analyses accept: a Simulation, a Frame, or a trajectory of frames."""

from collections.abc import Iterable, Iterator
from typing import cast

from hovm._support import is_table_or_array
from hovm.frame import Frame
from hovm.simulation import Simulation, frame_without_counting

Configuration = Simulation | Frame
Configurations = Configuration | Iterable[Configuration]


def as_frame(configuration: Configuration, in_a_series: bool = False) -> Frame:
    """The Frame itself, or a Simulation's present one.

    A frame `in_a_series` needs its unwrapped positions, which a single picture can do without.
    """
    if isinstance(configuration, Frame):
        return configuration
    if isinstance(configuration, Simulation):
        if in_a_series:
            return configuration.frame
        return frame_without_counting(configuration)
    if is_table_or_array(configuration):
        raise ValueError(
            "a Simulation or a Frame is needed: a table or an array goes through "
            "hovm.read_trajectory for all its frames, or hovm.read_state for the last"
        )
    raise ValueError(
        f"a Simulation or a Frame is needed, not {configuration!r:.40}; "
        "hovm.read_trajectory gives the frames of a file"
    )


def frames(source: Configurations, one_box: bool = True) -> Iterator[Frame]:
    """The source's frames, one in memory at a time. Their number of particles may change, and
    without `one_box` so may the box's sides."""
    if isinstance(source, str) or not isinstance(source, Iterable) or is_table_or_array(source):
        yield as_frame(cast("Configuration", source))
        return
    first_box = None
    for configuration in source:
        frame = as_frame(configuration, in_a_series=True)
        if first_box is None:
            first_box = frame.box
        if frame.dim != len(first_box) or (one_box and frame.box != first_box):
            raise ValueError(f"the box changes at step {frame.step}")
        yield frame
    if first_box is None:
        raise ValueError("the trajectory has no frames")
