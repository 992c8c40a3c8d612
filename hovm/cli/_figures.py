"""Laying out figures and saving them.

Nothing here or in a report imports matplotlib until it draws, so that `status` and `analyze` need
not wait for it: `hovm.plot` is loaded on first use.
"""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import hovm
from hovm._support import PathLike
from hovm.simulation import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[..., object]  # draws on the axes that it is given as `ax`
Drawing = Callable[["Figure"], object]  # fills an empty figure
Figures = dict[str, Drawing]  # by the file's name, without its ending
_PANELS_PER_ROW = 3


def side_by_side(*panels: Panel, size: tuple[float, float] = (4.8, 3.6)) -> Drawing:
    """A drawing of panels in rows, each panel of this `size` in inches."""

    def drawing(figure: "Figure") -> None:
        width, height = size
        columns = min(len(panels), _PANELS_PER_ROW)
        rows = math.ceil(len(panels) / columns)
        figure.set_size_inches(width * columns, height * rows)
        for position, panel in enumerate(panels, start=1):
            panel(ax=figure.add_subplot(rows, columns, position))

    return drawing


def save_figures(
    figures: Figures, folder: PathLike, format: str, parameters: pd.DataFrame | None = None
) -> list[str]:
    """Draw each figure, with the `parameters` in its caption, and return the files' names."""
    from matplotlib.figure import Figure

    file_names = []
    for name, drawing in figures.items():
        figure = Figure(layout="constrained")
        drawing(figure)
        if parameters is not None:
            hovm.plot.caption(figure, parameters)
        file_name = f"{name}.{format}"
        hovm.plot.save(figure, Path(folder, file_name))
        file_names.append(file_name)
    return file_names


def run_figures(sim: Simulation, series: pd.DataFrame) -> Figures:
    """A snapshot of a single run, and its time series if it has made a step."""

    def snapshot(ax: "Axes") -> None:
        hovm.plot.snapshot(sim, ax).set_title(f"step {sim.step:,}")

    figures = {"snapshot": side_by_side(snapshot, size=hovm.plot.snapshot_size(sim.box))}
    if len(series):
        figures["series"] = side_by_side(partial(hovm.plot.series, series), size=(6.4, 3.4))
    return figures
