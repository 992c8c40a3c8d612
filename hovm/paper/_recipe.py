"""What every recipe is made of: the studies it needs, and a drawing from their tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hovm.analysis.tables import table_of
from hovm.studies import Result

Keywords = dict[str, Any]  # the keyword arguments of a study, such as hovm.sweep
StudyKind = Literal["sweep", "hysteresis", "autocorr", "steady", "evolve"]
ALIGNMENTS = {0: "triadic", 1: "pairwise"}  # by alpha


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
    """

    kind: StudyKind
    keywords: Keywords
    folder: str
    refinement: bool = False
    table: str = ""
    reduce: Callable[[Result], pd.DataFrame] = summary_with

    @property
    def table_name(self) -> str:
        return self.table or self.folder


def sweep(**keywords: Any) -> Study:
    """A sweep that shares its runs with those of the other figures."""
    return Study("sweep", keywords, "sweep")


def refine(**keywords: Any) -> Study:
    """A sweep that only pays with many realizations."""
    return Study("sweep", keywords, "sweep", refinement=True)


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
