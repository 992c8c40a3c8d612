"""The main figure of `hysteresis`: the order on the way up in noise, and on the way down."""

from matplotlib.axes import Axes

from hovm.plot._sweeps import hysteresis
from hovm.studies import Result


def main_figure(result: Result) -> list[Axes]:
    return [hysteresis(result)]
