"""The figure of the verdict: why triads flock, and how sudden their transition is."""

from matplotlib.figure import Figure

from hovm.paper import _kinetic, _lifetimes, _ramps, _speed
from hovm.paper._recipe import Data, Study, label_panels

STUDIES: list[Study] = [*_speed.STUDIES, *_lifetimes.STUDIES, *_ramps.STUDIES]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(10, 7.5)
    panels = figure.subplots(2, 2)
    label_panels(panels)
    theory, speed, lifetimes, loops = panels.flat
    _kinetic.draw_diagram(data, theory)
    _speed.draw_order(data, 0, "random", speed)
    _lifetimes.draw_lifetimes(data, lifetimes)
    _ramps.draw_areas(data, loops)
