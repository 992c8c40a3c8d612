"""The main figure of `autocorr`: the correlation time at each point."""

from matplotlib.axes import Axes

from hovm.plot._times import tau
from hovm.studies import Result


def main_figure(result: Result) -> list[Axes]:
    return [tau(result)]
