"""The main figure of a study, whatever its kind."""

from importlib import import_module

from matplotlib.axes import Axes

from hovm.studies import Result, kind_of


def main_figure(result: Result) -> list[Axes]:
    """Draw on a new figure, by the file in `_kinds` that has the name of the study's kind."""
    counterpart = import_module(f"hovm.plot._kinds.{kind_of(result).name}")
    axes: list[Axes] = counterpart.main_figure(result)
    return axes
