"""The main figure of a sweep: the order, chi and G side by side."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm.analysis.tables import table_of
from hovm.plot._style import new_figure
from hovm.plot._sweeps import TRANSITION_SIZE, transition
from hovm.studies import Result


def transition_figure(result: Result, figure: Figure) -> list[Axes]:
    """Fill an empty figure with the three panels of `transition`."""
    figure.set_size_inches(*TRANSITION_SIZE)
    return transition(result, figure.subplots(1, 3))


def main_figure(result: Result) -> list[Axes]:
    figure = new_figure(TRANSITION_SIZE, table_of(result, "summary"))
    return transition_figure(result, figure)
