"""Colours, labels and saving, shared by every plot."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm._support import PathLike, atomic
from hovm.analysis.tables import (
    OBSERVED,
    as_axis,
    columns_moving_with,
    format_value,
    natural_sort_key,
    shared_parameters,
    sort_ranks,
    split,
    varying_parameters,
)
from hovm.analysis.transitions import interval_of
from hovm.model import CONSTANT, SETTINGS

# Okabe and Ito's palette, which stays distinct under colour blindness; markers back it up.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>P"
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.8, "linestyle": ":", "zorder": 0}
_MOST_IN_LEGEND = 16
_RANKS = {"up": "", "figures": "", "random": ""}  # these lead their alternatives in a legend

_SYMBOLS = {"alpha": r"\alpha", "eta": r"\eta", "density": r"\rho", "n": "N", "speed": "v_0"}
_SYMBOLS |= {
    "lz": "L_z",
    "lx": "L_x",
    "ly": "L_y",
    "radius": "R",
    "triad_weight": "w",
    "nearest": "k",
}
_SYMBOLS |= {"t_eq": r"t_\mathrm{eq}", "t_sample": r"t_\mathrm{s}", "side": "L"}
_TERMS_PER_INCH = 1.1

_TEX_ESCAPES = {letter: "\\" + letter for letter in "$_%&#{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
LABELS = {
    "eta": r"noise $\eta$",
    "alpha": r"pairwise share $\alpha$",
    "density": r"density $\rho$",
    "n": "particles $N$",
    "side": "box side $L$",
    "lx": "box side $L_x$",
    "speed": "speed $v_0$",
    "radius": "interaction radius $R$",
    "nearest": "nearest neighbours $k$",
    "order": r"order $\langle v_a \rangle$",
    "chi": r"susceptibility $\chi$",
    "binder": "Binder cumulant $G$",
    "tau": r"autocorrelation time $\tau$ (steps)",
}


class Verbatim(str):
    """A user's words, escaped so that matplotlib shows them as they are."""

    __slots__ = ()


def verbatim(text: object) -> Verbatim:
    """Every name or value that a user chose passes through here on its way into a figure."""
    escapes = _TEX_ESCAPES if mpl.rcParams["text.usetex"] else {"$": r"\$"}
    return Verbatim("".join(escapes.get(letter, letter) for letter in str(text)))


def column_label(column: str) -> str:
    """The axis label for a table's column, which may be hovm's or a user's."""
    if column in LABELS:
        return LABELS[column]
    if column.startswith(CONSTANT):
        return verbatim(column.removeprefix(CONSTANT))
    return verbatim(column.removeprefix(OBSERVED))


def new_figure(size: tuple[float, float], about: pd.DataFrame | None = None) -> Figure:
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=size, layout="constrained")
    if about is not None:
        caption(figure, about)
    return figure


def axes(
    ax: Axes | None, size: tuple[float, float] = (4.8, 3.8), about: pd.DataFrame | None = None
) -> Axes:
    """The axes given, or a new figure's, headed by what the rows of `about` share."""
    return new_figure(size, about).subplots() if ax is None else ax


def caption(figure: Figure, table: pd.DataFrame) -> None:
    shared = shared_parameters(table)
    if "lz" in shared and shared["lz"] == shared.get("lx") == shared.get("ly"):
        del shared["lz"]
    if "lx" in shared and shared["lx"] == shared.get("ly"):
        shared = {"side" if k == "lx" else k: v for k, v in shared.items() if k != "ly"}
    names, per_line = list(shared), int(_TERMS_PER_INCH * figure.get_figwidth())
    lines = [label(shared, names[k : k + per_line]) for k in range(0, len(names), per_line)]
    if "order_low" in table and "realizations" in table:
        alone = (table["realizations"] == 1).all()
        lines.append("bars: 95% intervals, from " + ("blocks of one run" if alone else "the runs"))
    figure.suptitle("\n".join(lines), fontsize="small", color="0.25")


def label(values: Mapping[str, Any], names: Iterable[str]) -> str:
    def term(name: str) -> str:
        value = values[name]
        if name == "nearest" and not value:
            return "by radius"
        text = f"{value:.4g}" if isinstance(value, float) else format_value(value)
        if name in _SYMBOLS:
            return f"${_SYMBOLS[name]} = {text}$"
        if name.startswith(CONSTANT):
            return "" if pd.isna(value) else verbatim(f"{name.removeprefix(CONSTANT)} = {text}")
        if value == "":
            return verbatim(f"no {name}")
        return verbatim(text if name == "direction" else f"{name}: {text}")

    terms = ", ".join(filter(None, map(term, names)))
    # A legend leaves out any label that begins with an underscore.
    return f" {terms}" if terms.startswith("_") else terms


def style(index: int, count: int = 1) -> dict[str, Any]:
    crowded = count > len(COLOURS)
    colour = mpl.colormaps["viridis"](0.9 * index / (count - 1)) if crowded else COLOURS[index]
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)], "markersize": 3.5}


def restyled(line: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return line | changes


def styled(
    table: pd.DataFrame, along: Iterable[str] = ()
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each line of a plot, with its colour, marker and a label naming what sets it apart."""
    along = list(along)
    lines, names = list(split(table, along)), varying_parameters(table, skip=along)
    lines.sort(
        key=lambda line: [natural_sort_key(_RANKS.get(line[0][k], line[0][k])) for k in names]
    )
    for index, (shared, rows) in enumerate(lines):
        yield rows, style(index, len(lines)) | {"label": label(shared, names), "linewidth": 1.1}


def along_axis(
    ax: Axes, table: pd.DataFrame, against: str
) -> Iterator[tuple[pd.Series, pd.DataFrame, dict[str, Any]]]:
    """Each line of a plot against a parameter: its x, its rows in that order, and its style."""
    table = table.sort_values(against, key=sort_ranks, ignore_index=True)
    x = as_axis(table[against])[0]
    if choices := x.dtype.kind not in "fi":
        ax.xaxis.update_units(x.unique().tolist())  # or the first line would fix their order
        ax.set_xmargin(0.3)
    for rows, line in styled(table, along=columns_moving_with(table, against)):
        # No line leads from one choice to another.
        yield x[rows.index], rows, line | ({"linestyle": ""} if choices else {})


def bars(rows: pd.DataFrame, name: str) -> np.ndarray:
    """How far a column's 95% intervals reach down and up."""
    return np.abs(interval_of(rows, name) - rows[name].to_numpy(float))


def room_for_bars(rows: pd.DataFrame, name: str) -> float:
    """How much of a bar the axis makes room for: one huge interval would flatten every curve."""
    rows = rows.dropna(subset=name)
    if rows.empty:
        return np.inf
    return max(0.2 * np.ptp(rows[name]), 3 * np.median(np.nan_to_num(bars(rows, name))))


def points(ax: Axes, x: Any, y: Any, error: Any, room: float = np.inf, **line: Any) -> None:
    """A line with bars behind it. Those longer than `room` are faint, and may leave the panel."""
    error, earlier = np.nan_to_num(np.asarray(error, float)), ax.dataLim.intervaly.copy()
    curve, caps, (drawn,) = ax.errorbar(x, y, error, elinewidth=0.9, capsize=1.5, **line)
    for cap in caps:
        cap.set(zorder=1, alpha=0.35)
    too_long = np.ravel(np.atleast_2d(error > room).any(axis=0))
    drawn.set(zorder=1, color=[(curve.get_color(), 0.22 if own else 0.7) for own in too_long])
    if too_long.any():
        ends = np.ravel(np.asarray(y, float) + np.minimum(error, room) * [[-1], [1]])
        ax.dataLim.intervaly = earlier
        ax.update_datalim(np.column_stack([ends, ends]), updatex=False)


def hollow(ax: Axes, x: Any, y: Any, line: dict[str, Any]) -> None:
    """Marks those of a line's points that are not to be trusted."""
    if len(x):
        marks = restyled(line, label=None, markerfacecolor="white", linestyle="", markersize=4.5)
        ax.plot(x, y, zorder=3, **marks)


def explain_hollow(ax: Axes, meaning: str) -> None:
    ax.plot([], [], "o", color="0.3", markerfacecolor="white", ms=4.5, label=meaning)


def finish(ax: Axes, x: str, y: str, legend_columns: int = 1, **settings: Any) -> Axes:
    """Label the axes and add the legend. `x` and `y` are keys of LABELS, hovm's own mathtext, or
    what `verbatim` or `column_label` made of a user's words."""
    xlabel, ylabel = (
        name if isinstance(name, Verbatim) else LABELS.get(name, name) for name in (x, y)
    )
    ax.set(xlabel=xlabel, ylabel=ylabel, **settings)
    if 0 < len(ax.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        place: Any = "best" if legend_columns == 1 else "upper center"
        ax.legend(
            fontsize="small", frameon=False, ncols=legend_columns, loc=place, columnspacing=0.8
        )
    return ax


def save(drawing: Figure | Axes | Iterable[Axes], path: PathLike, dpi: int = 200) -> None:
    """Write a figure to a file.

    Args:
        drawing: A figure, or whatever a plot returns.
        path: A name that ends in .png, .pdf or .svg.
        dpi: Pixels per inch of a PNG.
    """
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in SETTINGS["format"].choices:
        raise ValueError(f"a figure's file must end in .png, .pdf or .svg, not {str(path)!r}")
    first = next(iter(np.ravel(np.array(drawing, object))), None)
    if not isinstance(first, Figure | Axes) or (figure := first.get_figure(root=True)) is None:
        raise ValueError(f"a figure or its axes are needed, not {drawing!r:.40}")
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with atomic(path) as partial, mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, format=kind, dpi=dpi)
