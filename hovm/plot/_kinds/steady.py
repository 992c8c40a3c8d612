"""The main figure of `steady`: the transition, above the meeting of the two starts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm.analysis.tables import table_of
from hovm.plot._style import new_figure
from hovm.plot._sweeps import TRANSITION_SIZE, transition
from hovm.plot._times import approach
from hovm.studies import Result


def steady_figure(result: Result, figure: Figure) -> list[Axes]:
    """Fill an empty figure with the three panels of `transition`, and `approach` below them."""
    width, height = TRANSITION_SIZE
    figure.set_size_inches(width, 2 * height)
    above, below = np.ravel(np.array(figure.subfigures(2, 1)))
    return [*transition(result, above.subplots(1, 3)), approach(result, below.subplots())]


def main_figure(result: Result) -> list[Axes]:
    figure = new_figure(TRANSITION_SIZE, table_of(result, "summary"))
    return steady_figure(result, figure)
