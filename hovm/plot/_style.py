"""Colours, labels and saving, shared by every plot."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from hovm._support import PathLike, atomic
from hovm.analysis.tables import (
    OBSERVED,
    as_axis,
    columns_moving_with,
    format_value,
    is_of_evolve,
    natural_sort_key,
    ramped_parameters,
    shared_parameters,
    sort_ranks,
    split,
    varying_parameters,
)
from hovm.analysis.transitions import interval_of
from hovm.model import CONSTANT, SETTINGS
from hovm.plot._legends import add_legend

# Okabe and Ito's palette, which stays distinct under colour blindness; markers back it up.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>P"
LineStyle = dict[str, Any]  # keyword arguments of matplotlib's `plot`
GUIDE: LineStyle = {"color": "0.55", "linewidth": 0.8, "linestyle": ":", "zorder": 0}
MOST_IN_LEGEND = 16
# These values come before their alternatives in a legend, whatever the alphabet says.
_FIRST_IN_LEGEND = {"up", "figures", "random"}

_SYMBOLS = {
    "alpha": r"\alpha",
    "eta": r"\eta",
    "density": r"\rho",
    "n": "N",
    "speed": "v_0",
    "lz": "L_z",
    "lx": "L_x",
    "ly": "L_y",
    "radius": "R",
    "triad_weight": "w",
    "nearest": "k",
    "t_eq": r"t_\mathrm{eq}",
    "t_sample": r"t_\mathrm{s}",
    "steps": r"\mathrm{steps}",
    "side": "L",
}
_TERMS_PER_INCH = 1.1  # of a caption's line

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
    "passage_median": "median passage time (steps)",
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
    """A figure of that size in inches, headed by what the rows of `about` share."""
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=size, layout="constrained")
    if about is not None:
        caption(figure, about)
    return figure


def axes(
    ax: Axes | None, size: tuple[float, float] = (4.8, 3.8), about: pd.DataFrame | None = None
) -> Axes:
    """The axes given, or a new figure's, headed by what the rows of `about` share."""
    if ax is not None:
        return ax
    return new_figure(size, about).subplots()


def _with_equal_sides_merged(parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    """The parameters, with one "side" in place of a square's or a cube's lx, ly and lz."""
    if "lx" not in parameters or parameters["lx"] != parameters.get("ly"):
        return parameters
    merged = {}
    for name, value in parameters.items():
        if name == "lx":
            merged["side"] = value
        elif name not in ("ly", "lz") or value != parameters["lx"]:
            merged[name] = value
    return merged


def _meaning_of_errors(table: pd.DataFrame) -> str:
    """What the bars or bands of a table's plots show. It is empty if that is not known."""
    if is_of_evolve(table):
        if "survival" not in table and (table["realizations"] <= 1).all():
            return "one run, so the means have no intervals"
        return "bands: 95% intervals, from the runs"
    if "order_low" not in table or "realizations" not in table:
        return ""
    if (table["realizations"] == 1).all():
        return "bars: 95% intervals, from blocks of one run"
    return "bars: 95% intervals, from the runs"


def caption(figure: Figure, table: pd.DataFrame) -> None:
    """Head the figure with the parameters that all rows share, and with what the bars mean."""
    shared = _with_equal_sides_merged(shared_parameters(table))
    names = list(shared)
    if is_of_evolve(table):  # the axis shows the steps, and a ramped parameter has no one value
        left_out = ["t_sample", *ramped_parameters(table)]
        if shared.get("t_eq") == 0:
            left_out.append("t_eq")
        names = [name for name in names if name not in left_out]
    per_line = int(_TERMS_PER_INCH * figure.get_figwidth())
    lines = []
    for first in range(0, len(names), per_line):
        lines.append(label(shared, names[first : first + per_line]))
    meaning = _meaning_of_errors(table)
    if meaning:
        lines.append(meaning)
    figure.suptitle("\n".join(lines), fontsize="small", color="0.25")


def _with_power_of_ten(number: str) -> str:
    """Mathtext for a number such as "2.5e-06", whose "e" would look like a variable."""
    scientific = re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", number)
    if scientific is None:
        return number
    mantissa, exponent = scientific.groups()
    power = f"10^{{{int(exponent)}}}"
    if mantissa == "1":
        return power
    return rf"{mantissa} \times {power}"


def _label_term(name: str, value: Any) -> str:
    """One parameter in a label, such as "$N = 100$". A constant without a value gives ""."""
    if name == "nearest" and not value:
        return "by radius"
    text = f"{value:.4g}" if isinstance(value, float) else format_value(value)
    if name in _SYMBOLS:
        return f"${_SYMBOLS[name]} = {_with_power_of_ten(text)}$"
    if name.startswith(CONSTANT):
        if pd.isna(value):
            return ""
        return verbatim(f"{name.removeprefix(CONSTANT)} = {text}")
    if value == "":
        return verbatim(f"no {name}")
    if name == "direction":
        return verbatim(text)
    return verbatim(f"{name}: {text}")


def label(values: Mapping[str, Any], names: Iterable[str]) -> str:
    """The parameters of these `names` with their values, for a legend or a caption."""
    terms = [_label_term(name, values[name]) for name in names]
    text = ", ".join(term for term in terms if term)
    if text.startswith("_"):  # a legend would leave such a label out
        return f" {text}"
    return text


def point_label(values: Mapping[str, Any], names: list[str], table: pd.DataFrame) -> str:
    """The `label` of one of a table's points, with the keywords of the study that made it."""
    if "t_sample" in names and is_of_evolve(table):
        values = {**values, "steps": values["t_sample"]}
        names = ["steps" if name == "t_sample" else name for name in names]
    return label(values, names)


def style(index: int, count: int = 1) -> LineStyle:
    """The colour and marker of one of `count` lines. Too many for the palette get a gradient."""
    colour: Any
    if count > len(COLOURS):
        colour = mpl.colormaps["viridis"](0.9 * index / (count - 1))
    else:
        colour = COLOURS[index]
    return {"color": colour, "marker": MARKERS[index % len(MARKERS)], "markersize": 3.5}


def next_style(ax: Axes) -> LineStyle:
    """The first style whose colour has been used least by the lines of these axes."""
    drawn = [to_hex(line.get_color()) for line in ax.lines]
    uses = [drawn.count(to_hex(colour)) for colour in COLOURS]
    return style(int(np.argmin(uses)))


def is_in_legend(ax: Axes, text: str) -> bool:
    """Whether something on these axes has this label already."""
    _, labels = ax.get_legend_handles_labels()
    return text in labels


def label_once(ax: Axes, text: str) -> str | None:
    """The label of a guide, which needs one entry however often it is drawn."""
    if is_in_legend(ax, text):
        return None
    return text


def numbered_label(ax: Axes, text: str) -> str:
    """The label of a line, with "(2)" and so on if earlier lines have it."""
    numbered = text
    count = 1
    while is_in_legend(ax, numbered):
        count += 1
        numbered = f"{text} ({count})"
    return numbered


def restyled(line: LineStyle, **changes: Any) -> LineStyle:
    """A copy of the style, with these changes."""
    return line | changes


def styled(
    table: pd.DataFrame, along: Iterable[str] = ()
) -> Iterator[tuple[pd.DataFrame, LineStyle]]:
    """Each line of a plot: its rows, and its colour, marker and a label naming what sets it apart.
    `along` names the parameters that change within one line."""
    along = list(along)
    names = varying_parameters(table, skip=along)

    def place_in_legend(line: tuple[Mapping[str, Any], pd.DataFrame]) -> list[Any]:
        parameters, _ = line
        values = [parameters[name] for name in names]
        return [natural_sort_key("" if value in _FIRST_IN_LEGEND else value) for value in values]

    lines = sorted(split(table, along), key=place_in_legend)
    for index, (parameters, rows) in enumerate(lines):
        line = style(index, len(lines))
        if "start" in names and parameters["start"] == "random":
            line["markersize"] = 6.5  # it shows behind another start's marker where they agree
        yield rows, restyled(line, label=point_label(parameters, names, table), linewidth=1.1)


def along_axis(
    ax: Axes, table: pd.DataFrame, against: str
) -> Iterator[tuple[pd.Series, pd.DataFrame, LineStyle]]:
    """Each line of a plot against a parameter: its x, its rows in that order, and its style."""
    table = table.sort_values(against, key=sort_ranks, ignore_index=True)
    x, _ = as_axis(table[against])
    is_categorical = x.dtype.kind not in "fi"
    if is_categorical:
        ax.xaxis.update_units(x.unique().tolist())  # or the first line would fix their order
        ax.set_xmargin(0.3)
    for rows, line in styled(table, along=columns_moving_with(table, against)):
        if is_categorical:
            line["linestyle"] = ""  # nothing lies between two categories
        yield x[rows.index], rows, line


def bars(rows: pd.DataFrame, name: str) -> np.ndarray:
    """How far a column's 95% intervals reach down and up."""
    return np.abs(interval_of(rows, name) - rows[name].to_numpy(float))


def room_for_bars(rows: pd.DataFrame, name: str) -> float:
    """The length beyond which a bar is drawn faintly, so that it does not drown the curves."""
    rows = rows.dropna(subset=name)
    if rows.empty:
        return np.inf
    lengths = np.nan_to_num(bars(rows, name), posinf=0)
    return max(0.2 * np.ptp(rows[name]), 3 * np.median(lengths))


def points(ax: Axes, x: Any, y: Any, error: Any, room: float = np.inf, **line: Any) -> None:
    """A line with bars behind it. Those longer than `room` are faint. No infinite one is drawn."""
    error = np.nan_to_num(np.asarray(error, float), posinf=0)
    curve, caps, (stems,) = ax.errorbar(x, y, error, elinewidth=0.9, capsize=1.5, **line)
    for cap in caps:
        cap.set(zorder=1, alpha=0.35)
    too_long = np.atleast_2d(error > room).any(axis=0)
    opacities = np.where(too_long, 0.22, 0.7).tolist()
    stems.set(zorder=1, color=[(curve.get_color(), opacity) for opacity in opacities])


def error_band(ax: Axes, x: Any, y: Any, error: Any, line: LineStyle) -> None:
    """A pale band from y - error to y + error, in the line's colour."""
    ax.fill_between(x, y - error, y + error, color=line["color"], alpha=0.2, lw=0)


def hollow(ax: Axes, x: Any, y: Any, line: LineStyle) -> None:
    """Marks those of a line's points that are not to be trusted."""
    if len(x):
        size = max(line.get("markersize", 0), 4.5)
        marks = restyled(line, label=None, markerfacecolor="white", linestyle="", markersize=size)
        ax.plot(x, y, zorder=3, **marks)


def explain_hollow(ax: Axes, meaning: str) -> None:
    """Add a hollow marker to the legend."""
    text = label_once(ax, meaning)
    ax.plot([], [], "o", color="0.3", markerfacecolor="white", ms=4.5, label=text)


def plain_log_ticks(axis: Axis, ticks: Any) -> None:
    """Label a logarithmic axis at these values only, as plain numbers."""
    axis.set_ticks(np.unique(np.round(ticks, 1)))
    axis.set_major_formatter(ScalarFormatter())
    axis.set_minor_formatter(NullFormatter())


def _axis_label(name: str) -> str:
    if isinstance(name, Verbatim):
        return name
    return LABELS.get(name, name)


def finish(ax: Axes, x: str, y: str, legend_columns: int = 1, **settings: Any) -> Axes:
    """Label the axes and add the legend. `x` and `y` are keys of LABELS, hovm's own mathtext, or
    what `verbatim` or `column_label` made of a user's words."""
    ax.set(xlabel=_axis_label(x), ylabel=_axis_label(y), **settings)
    entries, _ = ax.get_legend_handles_labels()
    if 0 < len(entries) <= MOST_IN_LEGEND:
        add_legend(ax, ncols=legend_columns)
    return ax


def _figure_of(drawing: Figure | Axes | Iterable[Axes]) -> Figure:
    """The whole figure to which a figure, one axes or an array of axes belongs."""
    parts = np.array(drawing, object).ravel()
    if len(parts) > 0 and isinstance(parts[0], Figure | Axes):
        figure = parts[0].get_figure(root=True)
        if figure is not None:
            return figure
    raise ValueError(f"a figure or its axes are needed, not {drawing!r:.40}")


def save(drawing: Figure | Axes | Iterable[Axes], path: PathLike, dpi: int = 200) -> None:
    """Write a figure to a file.

    Args:
        drawing: A figure, or whatever a plot returns.
        path: A name that ends in .png, .pdf or .svg.
        dpi: Pixels per inch of a PNG.
    """
    file_format = Path(path).suffix.lower().lstrip(".")
    if file_format not in SETTINGS["format"].choices:
        raise ValueError(f"a figure's file must end in .png, .pdf or .svg, not {str(path)!r}")
    figure = _figure_of(drawing)
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    with atomic(path) as partial, mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(partial, format=file_format, dpi=dpi)
