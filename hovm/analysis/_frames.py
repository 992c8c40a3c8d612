"""What the spatial analyses accept: a Simulation, a Frame, or a trajectory of frames."""

from collections.abc import Iterable, Iterator

from hovm.frame import Frame
from hovm.simulation import Simulation

Configuration = Simulation | Frame
Configurations = Configuration | Iterable[Configuration]


def as_frame(configuration: Configuration) -> Frame:
    if isinstance(configuration, Frame):
        return configuration
    if isinstance(configuration, Simulation):
        return configuration.frame
    raise ValueError(
        f"a Simulation or a Frame is needed, not {configuration!r:.40}; "
        "hovm.read_trajectory gives the frames of a file"
    )


def frames(source: Configurations) -> Iterator[Frame]:
    """One frame in memory at a time, all in one box."""
    single = not isinstance(source, Iterable) or isinstance(source, str)
    first = None
    for configuration in [source] if single else source:  # type: ignore[union-attr]
        frame = as_frame(configuration)  # type: ignore[arg-type]
        first = first or (frame.box, frame.n)
        if (frame.box, frame.n) != first:
            raise ValueError(f"the box or the number of particles changes at step {frame.step}")
        yield frame
    if first is None:
        raise ValueError("the trajectory has no frames")
