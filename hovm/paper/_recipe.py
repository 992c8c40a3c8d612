"""What every recipe is made of: the studies it needs, and a drawing from their tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from string import ascii_lowercase
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, StrMethodFormatter

from hovm import plot
from hovm.analysis.tables import table_of
from hovm.studies import Result

Keywords = dict[str, Any]  # the keyword arguments of a study, such as hovm.sweep
StudyKind = Literal["sweep", "hysteresis", "autocorr", "steady", "evolve"]
ALIGNMENTS = {0: "triadic", 1: "pairwise"}  # by alpha
ETA_C = {0: 1.58, 1: 4.59}  # by alpha: the measured peak of chi at N = 1000 and density 10
StyledRows = tuple[pd.DataFrame, dict[str, Any]]  # rows, and the keywords of their line


class Record(TypedDict, total=False):
    """How a data folder was made: the content of its record.json."""

    hovm_version: str
    command: str
    budget: str
    seed: int
    figures: list[str]
    precision: str  # older folders lack it


def summary_with(result: Result, **columns: Any) -> pd.DataFrame:
    """The summary, with columns for what sets its study apart from others in one table."""
    return table_of(result, "summary").assign(**columns)


@dataclass(frozen=True)
class Study:
    """A call of the hovm function that `kind` names, at the standard budget.

    Studies with one `folder` share their runs. The quick budget skips a `refinement`. The data
    folder keeps what `reduce` makes of the result, as `table` or else under the folder's name.
    It also keeps the result's attributes that `further_tables` lists, by their names as tables.
    The paper budget gives the paper's realizations to a study that is `in_the_paper`.
    """

    kind: StudyKind
    keywords: Keywords
    folder: str
    refinement: bool = False
    table: str = ""
    reduce: Callable[[Result], pd.DataFrame] = summary_with
    further_tables: dict[str, str] = field(default_factory=dict)
    in_the_paper: bool = False

    @property
    def table_name(self) -> str:
        return self.table or self.folder


def sweep(**keywords: Any) -> Study:
    """A sweep that shares its runs with those of the other figures."""
    return Study(
        "sweep",
        keywords,
        "sweep",
        table="summary",
        further_tables={"histograms": "histograms"},
        in_the_paper=True,
    )


def refine(**keywords: Any) -> Study:
    """A sweep that only pays with many realizations."""
    return replace(sweep(**keywords), refinement=True)


@dataclass(frozen=True)
class Data:
    """The tables that the figures are drawn from, by name, and the record of how they were made."""

    record: Record
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    versions: tuple[str, ...] = ()  # of the hovms that wrote the tables

    @property
    def is_quick(self) -> bool:
        """Whether the runs are those of the quick budget, which are too short for any verdict."""
        return self.record["budget"] == "quick"

    def select(self, table: str, **where: Any) -> pd.DataFrame:
        """Rows with these values, or any of a list; the default rule and start unless given."""
        rows = self.tables[table]
        where = {"rule": "figures", "start": "random"} | where
        for name, values in where.items():
            rows = rows[rows[name].isin(np.ravel(values))]
        return rows


def label_panels(panels: Any) -> None:
    """Title the panels (a), (b) and so on, row by row."""
    for ax, name in zip(np.ravel(panels), ascii_lowercase, strict=False):
        ax.set_title(f"({name})", loc="left", fontsize="medium")


def side_by_side(ax: Axes, names: list[str], column: str, series: list[StyledRows]) -> None:
    """Draw a column at named places, with each series shifted so that equal values both show."""
    places = np.arange(len(names))
    shifts = np.linspace(-0.1, 0.1, len(series))
    for (rows, line), shift in zip(series, shifts, strict=True):
        markers = plot.restyled(line, linestyle="none")
        plot.points(ax, places + shift, rows[column], plot.bars(rows, column), **markers)
    ax.set_xticks(places, names)
    ax.set_xlim(-0.5, len(names) - 0.5)


def share_legend(figure: Figure, panels: Any) -> None:
    """Replace the equal legends of these panels by one below the figure."""
    handles, labels = panels[0].get_legend_handles_labels()
    for ax in panels:
        ax.get_legend().remove()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def logarithmic_beyond(ax: Axes, threshold: float, ticks: list[float]) -> None:
    """Keep the y axis linear within ±threshold, so that long bars fit without flattening it."""
    ax.set_yscale("symlog", linthresh=threshold)
    ax.autoscale(axis="y")  # or the margins stay those of the linear axis
    ax.yaxis.set_major_locator(FixedLocator(ticks))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def scale_binder(ax: Axes) -> None:
    """The axis of G, whose intervals reach far down at its dip."""
    logarithmic_beyond(ax, 1, [-30, -10, -3, -1, -0.5, 0, 0.5])
    ax.set_ylim(top=0.8)


def scale_chi(ax: Axes) -> None:
    """The axis of a chi that spans decades, and nearly vanishes at low noise."""
    logarithmic_beyond(ax, 0.1, [0, 0.1, 1, 10, 100])


def shrink_labels(inset: Axes) -> None:
    """Make an inset's text small enough to fit."""
    inset.tick_params(which="both", labelsize="x-small", pad=1)
    for axis in (inset.xaxis, inset.yaxis):
        axis.label.set_fontsize("x-small")
        axis.labelpad = 0
    if inset.get_legend():
        inset.legend(fontsize="x-small", frameon=False, handlelength=0, borderaxespad=0)


def zoom(inset: Axes, **limits: Any) -> None:
    """An inset that repeats its panel over a smaller range."""
    inset.set(xlabel="", ylabel="", **limits)
    legend = inset.get_legend()
    if legend:
        legend.remove()
    shrink_labels(inset)
