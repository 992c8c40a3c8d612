"""The main figure of each kind of study."""

from matplotlib.axes import Axes

from hovm.plot._sweeps import hysteresis, transition
from hovm.plot._times import tau
from hovm.studies import Result


def main_figure(result: Result) -> list[Axes]:
    if result.kind == "hysteresis":
        return [hysteresis(result)]
    return [tau(result)] if result.kind == "autocorr" else transition(result)
