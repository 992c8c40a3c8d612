"""Which figures a study's data supports."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm._support import PathLike
from hovm.analysis import critical_exponents
from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    curves,
    observed_names,
    split,
    table_of,
    varying_parameters,
)
from hovm.analysis.transitions import EXPONENTS, has_several_sizes, phase_planes
from hovm.plot import label
from hovm.simulation import Simulation
from hovm.studies import Result

Drawing = Callable[[Figure], Any]
_MOST_CURVES = 200
_MOST_PANELS = 12
_POINTS_PER_PANEL = 5


def panels(*draws: Callable[..., Any], size: tuple[float, float] = (4.8, 3.6)) -> Drawing:
    """A figure with a panel for each function that takes `ax`."""

    def drawing(figure: Figure) -> None:
        columns = min(len(draws), 3)
        rows = -(-len(draws) // columns)
        figure.set_size_inches(size[0] * columns, size[1] * rows)
        for index, draw_panel in enumerate(draws):
            draw_panel(ax=figure.add_subplot(rows, columns, index + 1))

    return drawing


def draw(
    figures: dict[str, Drawing], folder: PathLike, format: str, about: pd.DataFrame | None = None
) -> list[str]:
    for name, drawing in figures.items():
        drawing(figure := Figure(layout="constrained"))
        if about is not None:
            plot.caption(figure, about)
        plot.save(figure, Path(folder, f"{name}.{format}"))
    return [f"{name}.{format}" for name in figures]


def spatial_figures(findings: dict[str, Any]) -> dict[str, Drawing]:
    return {name: panels(partial(getattr(plot, name), found)) for name, found in findings.items()}


def run_figures(sim: Simulation, series: pd.DataFrame) -> dict[str, Drawing]:
    def snapshot(ax: Any) -> None:
        plot.snapshot(sim, ax).set_title(f"step {sim.step:,}")

    figures = {"snapshot": panels(snapshot, size=plot.snapshot_size(sim.box))}
    if len(series):
        figures["series"] = panels(partial(plot.series, series), size=(6.4, 3.4))
    return figures


def main_figures(result: Result) -> dict[str, Drawing]:
    summary = table_of(result, "summary")
    if (
        count := sum(1 for _ in split(summary, columns_moving_with(summary, abscissa(summary))))
    ) > _MOST_CURVES:
        warnings.warn(f"{count:,} curves are too many for one figure", stacklevel=2)
        return {}

    figures: dict[str, Drawing] = {"transition": partial(plot.transition_figure, result)}
    if names := observed_names(summary):
        figures["observables"] = panels(*(partial(plot.curves, summary, name) for name in names))
    if names := result.curve_names:
        figures["curves"] = panels(*(partial(plot.observed, result, name) for name in names))
    if {"two_phases", "gas_density", "liquid_density"} <= set(summary):
        figures["binodals"] = panels(partial(plot.binodals, summary))
    if "direction" in summary:
        figures["hysteresis"] = panels(partial(plot.hysteresis, summary))
    if "tau" in summary and summary["tau"].notna().any():
        times: list[Callable[..., Any]] = [plot.tau]
        times += [plot.tau_max] if has_several_sizes(summary) else []
        figures["tau"] = panels(*(partial(function, summary) for function in times))
        figures["correlation"] = _per_curve(plot.correlation, result.correlations, summary, False)
    return figures


def _per_curve(
    function: Callable[..., Any], table: pd.DataFrame, summary: pd.DataFrame, near_peak: bool
) -> Drawing:
    """A panel per curve, with a few of its points: those round the peak, or spread over it."""

    def panel(shared: dict[str, Any], curve: pd.DataFrame, ax: Any) -> None:
        count = min(_POINTS_PER_PANEL, len(curve))
        first = np.clip(np.argmax(curve["chi"].fillna(0)) - count // 2, 0, len(curve) - count)
        spread = np.linspace(0, len(curve) - 1, count).round().astype(int)
        etas = curve["eta"].iloc[first + np.arange(count) if near_peak else spread]
        same = [table[k] == v for k, v in shared.items() if v != "both" and not pd.isna(v)]
        own = np.all(same, axis=0)
        function(table[own & table["eta"].isin(etas)], ax=ax)
        ax.set_title(label(shared, varying_parameters(summary, skip=["eta"])), fontsize="medium")

    every = list(curves(summary))
    if len(every) > _MOST_PANELS:
        message = f"{function.__name__}: the first {_MOST_PANELS} of {len(every)} curves are drawn"
        warnings.warn(message, stacklevel=2)
    return panels(*(partial(panel, *curve) for curve in every[:_MOST_PANELS]))


def further_figures(result: Result, length: str | None) -> dict[str, Drawing]:
    summary = table_of(result, "summary")
    figures = {
        function.__name__: _per_curve(function, result.histograms, summary, near_peak=True)
        for function in (plot.free_energy, plot.distribution)
    }
    if has_several_sizes(summary) and summary["eta"].nunique() >= 3:
        fits = (
            partial(plot.size_scaling, summary, name, length=length) for name in ("chi", "binder")
        )
        figures["scaling"] = panels(*fits)
        exponents = critical_exponents(summary, length)
        if len(exponents) == 1 and exponents[list(EXPONENTS)].notna().all(axis=None):
            scaled = (
                partial(plot.collapse, summary, name, length=length)
                for name in ("order", "chi", "binder")
            )
            figures["collapse"] = panels(*scaled)
    for against in ("alpha", "density"):
        if planes := phase_planes(summary, against)[:_MOST_PANELS]:
            names = varying_parameters(
                pd.concat(plane.head(1) for plane in planes), skip=["eta", against]
            )
            figures[f"phase_diagram_{against}"] = panels(
                *(partial(_phase_diagram, plane, against, names) for plane in planes)
            )
    return figures


def _phase_diagram(plane: pd.DataFrame, against: str, names: list[str], ax: Any) -> None:
    plot.phase_diagram(plane, against, ax).set_title(label(plane.iloc[0], names))
