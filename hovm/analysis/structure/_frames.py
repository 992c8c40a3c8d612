"""What the spatial analyses accept: a Simulation, a Frame, or a trajectory of frames."""

from collections.abc import Iterable, Iterator

from hovm.frame import Frame
from hovm.simulation import Simulation, plain_frame

Configuration = Simulation | Frame
Configurations = Configuration | Iterable[Configuration]


def as_frame(configuration: Configuration, in_a_series: bool = False) -> Frame:
    if isinstance(configuration, Frame):
        return configuration
    if isinstance(configuration, Simulation):
        return configuration.frame if in_a_series else plain_frame(configuration)
    raise ValueError(
        f"a Simulation or a Frame is needed, not {configuration!r:.40}; "
        "hovm.read_trajectory gives the frames of a file"
    )


def frames(source: Configurations, one_box: bool = True) -> Iterator[Frame]:
    """One frame in memory at a time. Their number of particles may change."""
    single = not isinstance(source, Iterable) or isinstance(source, str)
    first = None
    for configuration in [source] if single else source:  # type: ignore[union-attr]
        frame = as_frame(configuration, in_a_series=not single)  # type: ignore[arg-type]
        first = first or frame.box
        if frame.dim != len(first) or (one_box and frame.box != first):
            raise ValueError(f"the box changes at step {frame.step}")
        yield frame
    if first is None:
        raise ValueError("the trajectory has no frames")
