"""The main figure of `locate` is that of a sweep over the points that it tried."""

from hovm.plot._kinds.sweep import main_figure

__all__ = ["main_figure"]
