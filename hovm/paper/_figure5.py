"""Figure 5: the fixed points of the mean field. It needs no simulation."""

from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._recipe import Data, label_panels


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(9, 3.6)
    panels = figure.subplots(1, 2)
    label_panels(panels)
    plot.meanfield_branches(0, panels[0])
    plot.meanfield_branches(1, panels[1])
