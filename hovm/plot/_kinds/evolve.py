"""The main figure of `evolve`: the order against time and against each ramp, and the survival."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm.analysis.tables import ramped_parameters, table_of
from hovm.plot._evolution import PANEL_SIZE, LogAxes, evolution, survival
from hovm.plot._style import new_figure
from hovm.studies import Result

_UNEVEN = 10  # the ratio of the longest gap between listed steps to the shortest


def time_axis(result: Result) -> LogAxes:
    """Logarithmic if the measured steps were chosen so, or are listed at very uneven gaps."""
    if result.settings.get("every") == "log":
        return "x"
    gaps = np.diff(result.settings.get("times", ()))
    if len(gaps) and gaps.max() >= _UNEVEN * gaps.min():
        return "x"
    return ""


def evolution_figure(result: Result, figure: Figure) -> list[Axes]:
    """Fill an empty figure with a panel above the other."""
    log = time_axis(result)
    panels: list[Callable[..., Axes]] = [partial(evolution, result, log=log)]
    for name in ramped_parameters(table_of(result, "evolution")):
        panels.append(partial(evolution, result, against=name))
    if "until" in result.settings:
        panels.append(partial(survival, result, log=log))
    width, height = PANEL_SIZE
    figure.set_size_inches(width, height * (1 + 0.8 * (len(panels) - 1)))
    column = figure.subplots(len(panels), 1, squeeze=False).ravel()
    return [panel(ax=ax) for panel, ax in zip(panels, column, strict=True)]


def main_figure(result: Result) -> list[Axes]:
    figure = new_figure(PANEL_SIZE, table_of(result, "evolution"))
    return evolution_figure(result, figure)
