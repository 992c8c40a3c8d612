"""The main figure of each kind of study."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import plot
from hovm.analysis.tables import table_of
from hovm.plot._style import new_figure
from hovm.plot._sweeps import TRANSITION_SIZE, transition
from hovm.plot._times import approach
from hovm.studies import KINDS, Result


def transition_figure(result: Result, figure: Figure) -> list[Axes]:
    if not hasattr(result, "approach"):
        figure.set_size_inches(*TRANSITION_SIZE)
        return transition(result, figure.subplots(1, 3))
    figure.set_size_inches(TRANSITION_SIZE[0], 2 * TRANSITION_SIZE[1])
    above, below = np.ravel(np.array(figure.subfigures(2, 1)))
    return [*transition(result, above.subplots(1, 3)), approach(result, below.subplots())]


def main_figure(result: Result) -> list[Axes]:
    if (name := KINDS[result.kind].main_plot) != "transition":
        return [getattr(plot, name)(result)]
    return transition_figure(result, new_figure(TRANSITION_SIZE, table_of(result, "summary")))
