"""Not in the paper: the steady state of the triadic transition, beside the protocol's."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import analysis, plot
from hovm.paper._recipe import Data, Study, letter, sweep
from hovm.paper._supplement import PAPER_TIMES

MAX_STEPS = 250_000
REALIZATIONS = {490: 32, 1000: 16, 2250: 8}  # about the same work for each size
LOW_NOISE = [0.8, 1.2, 1.4]
PEAK = [1.5, 1.54, 1.56, 1.58, 1.59, 1.6]
DIP = [1.62, 1.64, 1.66]
_LANDSCAPES = [1.56, 1.59, 1.62]


def _steady(n: int, eta: list[float], realizations: int, tolerance: float) -> Study:
    keywords = {"n": n, "eta": eta, "realizations": realizations, "tolerance": tolerance}
    looks = {"observables": ["nematic"], "observe_every": 200}
    return Study("steady", keywords | looks | {"max_steps": MAX_STEPS}, "steady")


STUDIES = [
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
    etas = LOW_NOISE + PEAK + DIP
    return data.select(table, n=list(REALIZATIONS), density=10, alpha=0, eta=etas)


def _sizes(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    for index, n in enumerate(REALIZATIONS):
        yield rows[rows["n"] == n].sort_values("eta"), plot.style(index) | {"linewidth": 1.1}


def _draw_beside_protocol(data: Data, name: str, ax: Axes) -> None:
    for rows, line in _sizes(steady_rows(data).query("eta >= 1.5")):
        label = f"$N = {rows['n'].iloc[0]}$" if name == "order" else None
        plot.points(ax, rows["eta"], rows[name], plot.bars(rows, name), **line, label=label)
    for rows, line in _sizes(protocol_rows(data).query("eta >= 1.5")):
        ax.plot(
            rows["eta"], rows[name], **plot.restyled(line, linestyle="--", marker="", alpha=0.7)
        )
    if name == "order":
        ax.plot([], [], "--", color="0.3", linewidth=1.1, label="protocol")
    if name == "binder":
        ax.axhline(0, **plot.GUIDE)
    plot.finish(ax, "eta", name)


def _draw_landscapes(data: Data, n: int, ax: Axes) -> None:
    both = {"-": steady_rows(data, "steady-histograms"), "--": protocol_rows(data, "histograms")}
    for index, eta in enumerate(_LANDSCAPES):
        colour = plot.style(len(REALIZATIONS) + index)["color"]
        for dashes, histograms in both.items():
            if len(rows := histograms[(histograms["n"] == n) & (histograms["eta"] == eta)]):
                energy = analysis.free_energy(rows)
                label = rf"$\eta = {eta}$" if dashes == "-" else None
                x, y = energy["order"], energy["free_energy"]
                ax.plot(x, y, dashes, color=colour, linewidth=1.1, label=label)
    plot.finish(ax, "order $v_a$", "free energy $F(v_a)$", 4, xlim=(0, 0.9), ylim=(0, 7))
    ax.set_title(f"$N = {n}$", fontsize="medium")


def _draw_starts(steady: pd.DataFrame, name: str, ax: Axes) -> None:
    for rows, line in _sizes(steady):
        for start, dashes, marker in (("random", "-", "^"), ("ordered", ":", "v")):
            values, errors = rows[f"{name}_{start}"], 1.96 * rows[f"{name}_{start}_err"]
            line |= {"linestyle": dashes, "marker": marker}
            plot.points(ax, rows["eta"], values, errors, **line)
            if rows["n"].iloc[0] == min(REALIZATIONS):
                ax.plot([], [], **plot.restyled(line, color="0.3"), label=f"{start} start")
    plot.finish(ax, "eta", "nematic order" if name == "nematic" else name)


def _draw_relaxation(steady: pd.DataFrame, ax: Axes) -> None:
    for rows, line in _sizes(steady):
        ax.plot(rows["eta"], rows["relaxation_time"], **line)
        never = rows[rows["status"] == "starts differ"]
        ax.plot(
            never["eta"], never["steps"], **plot.restyled(line, marker="x", linestyle=""), zorder=3
        )
    ax.plot([], [], "x", color="0.3", markersize=4, label="the starts never meet")
    ax.axhline(PAPER_TIMES["t_eq"], **plot.GUIDE, label=r"the protocol's $t_\mathrm{eq}$")
    plot.finish(ax, "eta", "relaxation time (steps)", yscale="log")


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(12, 10.5)
    letter(panels := figure.subplots(3, 3))
    for ax, name in zip(panels[0], ("order", "chi", "binder"), strict=True):
        _draw_beside_protocol(data, name, ax)
    for ax, n in zip(panels[1], REALIZATIONS, strict=True):
        _draw_landscapes(data, n, ax)
    _draw_relaxation(steady := steady_rows(data), panels[2, 0])
    _draw_starts(steady, "order", panels[2, 1])
    _draw_starts(steady, "nematic", panels[2, 2])
