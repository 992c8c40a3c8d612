"""What every recipe is made of: the studies it needs, and a drawing from their tables."""

from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes


@dataclass(frozen=True)
class Study:
    """A call of hovm.sweep, hovm.hysteresis or hovm.autocorr, at the standard budget.

    Studies with one `folder` share their runs. The quick budget skips a `refinement`.
    """

    kind: str
    keywords: dict[str, Any]
    folder: str
    refinement: bool = False


def sweep(**keywords: Any) -> Study:
    return Study("sweep", keywords, "sweep")


def refine(**keywords: Any) -> Study:
    """A sweep that only pays with many realizations."""
    return Study("sweep", keywords, "sweep", refinement=True)


@dataclass(frozen=True)
class Data:
    """The tables that the figures are drawn from, by name, and the record of how they were made."""

    record: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def select(self, table: str, **where: Any) -> pd.DataFrame:
        """Rows with these values, or any of a list; the default rule and start unless given."""
        rows = self.tables[table]
        for name, values in ({"rule": "figures", "start": "random"} | where).items():
            rows = rows[rows[name].isin(np.ravel(values))]
        return rows


def letter(panels: Any) -> None:
    for ax, name in zip(np.ravel(panels), ascii_lowercase, strict=False):
        ax.set_title(f"({name})", loc="left", fontsize="medium")


def shrink(inset: Axes) -> None:
    inset.tick_params(which="both", labelsize="x-small", pad=1)
    for axis in (inset.xaxis, inset.yaxis):
        axis.label.set_fontsize("x-small")
        axis.labelpad = 0
    if inset.get_legend():
        inset.legend(fontsize="x-small", frameon=False, handlelength=0, borderaxespad=0)


def zoom(inset: Axes, **limits: Any) -> None:
    """An inset that repeats its panel over a smaller range."""
    inset.set(xlabel="", ylabel="", **limits)
    if legend := inset.get_legend():
        legend.remove()
    shrink(inset)
