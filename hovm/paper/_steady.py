"""Not in the paper: the steady state of the triadic transition, beside the protocol's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import analysis, plot
from hovm.paper._recipe import Data, Study, label_panels, logarithmic_beyond, scale_binder, sweep
from hovm.paper._supplement import PAPER_TIMES

MAX_STEPS = 250_000
REALIZATIONS = {490: 32, 1000: 16, 2250: 8}  # about the same work for each size
LOW_NOISE = [0.8, 1.2, 1.4]
# The noises around the peak of chi, and around the dip of G.
PEAK = [1.5, 1.54, 1.56, 1.58, 1.59, 1.6]
DIP = [1.62, 1.64, 1.66]
_LANDSCAPES = [1.56, 1.59, 1.62]  # the noises whose free energy is drawn

LineStyle = dict[str, Any]  # keywords of a Matplotlib line


def _steady(n: int, eta: list[float], realizations: int, tolerance: float) -> Study:
    keywords = {"n": n, "eta": eta, "realizations": realizations, "tolerance": tolerance}
    sampling = {"observables": ["nematic"], "observe_every": 200}
    return Study(
        "steady",
        keywords | sampling | {"max_steps": MAX_STEPS},
        "steady",
        further_tables={"steady-histograms": "histograms"},
    )


STUDIES: list[Study] = [
    *(_steady(n, PEAK, runs, 0.015) for n, runs in REALIZATIONS.items()),
    # The order is small here, and G rests on rare bursts of it: a loose goal would stop too soon.
    *(_steady(n, DIP, runs, 0.003) for n, runs in REALIZATIONS.items()),
    *(_steady(n, LOW_NOISE, 8, 0.005) for n in REALIZATIONS),
    sweep(n=list(REALIZATIONS), eta=[*LOW_NOISE, *PEAK, *DIP], realizations=16),
]


def steady_rows(data: Data, table: str = "steady") -> pd.DataFrame:
    """With the starts pooled. Where they differ, values are NaN and histograms are left out."""
    return data.select(table, start="both")


def protocol_rows(data: Data, table: str = "summary") -> pd.DataFrame:
    """The same points, run for the paper's fixed times from a random start."""
    etas = LOW_NOISE + PEAK + DIP
    return data.select(table, n=list(REALIZATIONS), density=10, alpha=0, eta=etas)


def _curves_by_size(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, LineStyle]]:
    """For each size, its rows in the order of eta, and the style to draw them in."""
    for index, n in enumerate(REALIZATIONS):
        yield rows[rows["n"] == n].sort_values("eta"), plot.style(index) | {"linewidth": 1.1}


def _hollow_if_unsettled(ax: Axes, rows: pd.DataFrame, name: str, line: LineStyle) -> None:
    """Draw hollow markers over the points that have not reached a steady state."""
    unsettled = rows[rows["status"] != "steady"]
    plot.hollow(ax, unsettled["eta"], unsettled[name], line)


def _draw_beside_protocol(data: Data, name: str, ax: Axes) -> None:
    """One quantity near the transition: the steady state's points, and the protocol's dashes."""
    steady = steady_rows(data).query("eta >= 1.5")
    protocol = protocol_rows(data).query("eta >= 1.5")
    room_for_bars = plot.room_for_bars(steady, name)
    for rows, line in _curves_by_size(steady):
        label = f"$N = {rows['n'].iloc[0]}$" if name == "order" else None
        bars = plot.bars(rows, name)
        plot.points(ax, rows["eta"], rows[name], bars, room_for_bars, **line, label=label)
        _hollow_if_unsettled(ax, rows, name, line)
    for rows, line in _curves_by_size(protocol):
        ax.plot(rows["eta"], rows[name], **plot.restyled(line, linestyle="--", marker=""))
    if name == "order":
        ax.plot([], [], "--", color="0.3", linewidth=1.1, label="protocol")
    if name == "binder":
        ax.axhline(0, **plot.GUIDE)
    plot.finish(ax, "eta", name)
    ax.locator_params("x", nbins=5)


def _draw_landscapes(data: Data, n: int, ax: Axes) -> None:
    """The free energy at one size: solid in the steady state, and dashed by the protocol."""
    steady = steady_rows(data, "steady-histograms")
    protocol = protocol_rows(data, "histograms")
    for index, eta in enumerate(_LANDSCAPES):
        colour = plot.style(len(REALIZATIONS) + index)["color"]
        for dashes, histograms in (("-", steady), ("--", protocol)):
            rows = histograms[(histograms["n"] == n) & (histograms["eta"] == eta)]
            if not rows.empty:
                energy = analysis.free_energy(rows)
                ax.plot(energy["order"], energy["free_energy"], dashes, color=colour, linewidth=1.1)
        if n == min(REALIZATIONS):
            ax.plot([], [], color=colour, linewidth=1.1, label=rf"$\eta = {eta}$")
    plot.finish(ax, "order $v_a$", "free energy $F(v_a)$", xlim=(0, 1), ylim=(0, 7))
    ax.set_title(f"$N = {n}$", fontsize="medium")


def _draw_gap(steady: pd.DataFrame, ax: Axes) -> None:
    """The difference in order between the two starts, with 95% bars."""
    for rows, line in _curves_by_size(steady):
        gap = rows["order_ordered"] - rows["order_random"]
        error = np.hypot(rows["order_ordered_err"], rows["order_random_err"])
        plot.points(ax, rows["eta"], gap, 1.96 * error, **line)
    ax.axhline(0, **plot.GUIDE)
    plot.finish(ax, "eta", r"$\langle v_a \rangle$: ordered minus random start")


def _draw_nematic(steady: pd.DataFrame, ax: Axes) -> None:
    for start, dashes, marker in (("random", "-", "^"), ("ordered", ":", "v")):
        for rows, line in _curves_by_size(steady):
            line = plot.restyled(line, linestyle=dashes, marker=marker)
            name = f"nematic_{start}"
            plot.points(ax, rows["eta"], rows[name], plot.bars(rows, name), **line)
        ax.plot([], [], **plot.restyled(line, color="0.3"), label=f"{start} start")
    plot.finish(ax, "eta", "nematic order")


def _draw_relaxation(steady: pd.DataFrame, ax: Axes) -> None:
    """The steps until the two starts meet. A cross at the top marks those that never do."""
    cross_height = 1.5 * steady["steps"].max()
    for rows, line in _curves_by_size(steady):
        ax.plot(rows["eta"], rows["relaxation_time"], **line)
        _hollow_if_unsettled(ax, rows, "relaxation_time", line)
        never = rows.loc[rows["relaxation_time"].isna(), "eta"]
        ax.plot(never, np.full(len(never), cross_height), "x", color=line["color"])
    ax.plot([], [], "x", color="0.3", label="not met when the runs end")
    ax.axhline(PAPER_TIMES["t_eq"], **plot.GUIDE, label=r"the protocol's $t_\mathrm{eq}$")
    lowest = np.fmin(steady["relaxation_time"].min(), PAPER_TIMES["t_eq"])
    limits = (lowest / 2.5, 1.3 * max(cross_height, lowest))  # with room for the legend below
    plot.finish(ax, "eta", "relaxation time (steps)", yscale="log", ylim=limits)


def draw(data: Data, figure: Figure) -> None:
    """Rows: the transition beside the protocol, the free energies, and the two starts."""
    figure.set_size_inches(12, 10.5)
    panels = figure.subplots(3, 3)
    label_panels(panels)
    for ax, name in zip(panels[0], ("order", "chi", "binder"), strict=True):
        _draw_beside_protocol(data, name, ax)
    logarithmic_beyond(panels[0, 1], 60, [0, 20, 40, 60, 100, 300])
    scale_binder(panels[0, 2])
    for ax, n in zip(panels[1], REALIZATIONS, strict=True):
        _draw_landscapes(data, n, ax)
    steady = steady_rows(data)
    _draw_relaxation(steady, panels[2, 0])
    _draw_gap(steady, panels[2, 1])
    _draw_nematic(steady, panels[2, 2])
