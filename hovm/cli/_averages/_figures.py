"""Figures that follow from long-time averages. Each function gives those that the data support."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import hovm
from hovm.analysis import critical_exponents
from hovm.analysis.tables import curves, observed_names, varying_parameters
from hovm.analysis.transitions import EXPONENTS, has_several_sizes, phase_planes
from hovm.cli._averages._sections import (
    FEWEST_ETAS,
    PHASE_DIAGRAM_AXES,
    has_correlation_times,
    has_phase_densities,
)
from hovm.cli._figures import Drawing, Figures, Panel, side_by_side
from hovm.studies import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
_POINTS_PER_PANEL = 5


def observables(result: Result, summary: pd.DataFrame) -> Figures:
    """What the study observed beside the order: numbers, curves, and the phases' densities."""
    plot = hovm.plot
    figures = {}
    panels: list[Panel] = [partial(plot.curves, summary, name) for name in observed_names(summary)]
    if panels:
        figures["observables"] = side_by_side(*panels)
    panels = [partial(plot.observed, result, name) for name in result.curve_names]
    if panels:
        figures["curves"] = side_by_side(*panels)
    if has_phase_densities(summary):
        figures["binodals"] = side_by_side(partial(plot.binodals, summary))
    return figures


def correlation_times(result: Result, summary: pd.DataFrame) -> Figures:
    if not has_correlation_times(summary) or summary["tau"].isna().all():
        return {}
    plot = hovm.plot
    panels: list[Panel] = [partial(plot.tau, summary)]
    if has_several_sizes(summary):
        panels.append(partial(plot.tau_max, summary))
    correlation = _panel_per_curve(plot.correlation, result.correlations, summary, _etas_all_over)
    return {"tau": side_by_side(*panels), "correlation": correlation}


def distributions(histograms: pd.DataFrame, summary: pd.DataFrame) -> Figures:
    """The distribution of the order near each transition, and its free energy."""
    plot = hovm.plot
    return {
        "free_energy": _panel_per_curve(plot.free_energy, histograms, summary, _etas_round_peak),
        "distribution": _panel_per_curve(plot.distribution, histograms, summary, _etas_round_peak),
    }


def finite_size_scaling(summary: pd.DataFrame, length: str | None) -> Figures:
    """The peaks against the size, and a collapse if there is one full set of exponents."""
    if not has_several_sizes(summary) or summary["eta"].nunique() < FEWEST_ETAS:
        return {}

    def panel_per_quantity(plot_function: Panel, *quantities: str) -> Drawing:
        panels = [partial(plot_function, summary, name, length=length) for name in quantities]
        return side_by_side(*panels)

    figures = {"scaling": panel_per_quantity(hovm.plot.size_scaling, "chi", "binder")}
    exponents = critical_exponents(summary, length)
    if len(exponents) == 1 and exponents[list(EXPONENTS)].notna().all(axis=None):
        figures["collapse"] = panel_per_quantity(hovm.plot.collapse, "order", "chi", "binder")
    return figures


def phase_diagrams(summary: pd.DataFrame) -> Figures:
    """A panel for each plane of eta and alpha, and for each of eta and the density."""
    figures = {}
    for against in PHASE_DIAGRAM_AXES:
        planes = phase_planes(summary, against)[:_MOST_PANELS]
        if not planes:
            continue
        first_rows = pd.concat(plane.head(1) for plane in planes)
        in_title = varying_parameters(first_rows, skip=["eta", against])
        panels = [partial(_draw_phase_diagram, plane, against, in_title) for plane in planes]
        figures[f"phase_diagram_{against}"] = side_by_side(*panels)
    return figures


def _draw_phase_diagram(plane: pd.DataFrame, against: str, in_title: list[str], ax: "Axes") -> None:
    hovm.plot.phase_diagram(plane, against, ax)
    ax.set_title(hovm.plot.label(plane.iloc[0], in_title))


def _etas_round_peak(curve: pd.DataFrame) -> pd.Series:
    """A few neighbouring values of eta, centred on the peak of chi as far as the ends allow."""
    count = min(_POINTS_PER_PANEL, len(curve))
    peak = np.argmax(curve["chi"].fillna(0))
    first = np.clip(peak - count // 2, 0, len(curve) - count)
    return curve["eta"].iloc[first : first + count]


def _etas_all_over(curve: pd.DataFrame) -> pd.Series:
    """A few values of eta, spread evenly from the curve's first point to its last."""
    count = min(_POINTS_PER_PANEL, len(curve))
    positions = np.linspace(0, len(curve) - 1, count).round().astype(int)
    return curve["eta"].iloc[positions]


def _panel_per_curve(
    plot_function: Panel,
    table: pd.DataFrame,
    summary: pd.DataFrame,
    choose_etas: Callable[[pd.DataFrame], pd.Series],
) -> Drawing:
    """For each curve of the summary, plot the table's rows at a few of its points."""

    def panel(shared: dict[str, object], curve: pd.DataFrame, ax: "Axes") -> None:
        chosen = table["eta"].isin(choose_etas(curve))
        for name, value in shared.items():
            if value != "both" and not pd.isna(value):  # start="both" stands for either start
                chosen &= table[name] == value
        plot_function(table[chosen], ax=ax)
        title = hovm.plot.label(shared, varying_parameters(summary, skip=["eta"]))
        ax.set_title(title, fontsize="medium")

    all_curves = list(curves(summary))
    if len(all_curves) > _MOST_PANELS:
        warnings.warn(
            f"{plot_function.__name__}: the first {_MOST_PANELS} of {len(all_curves)} curves are "
            "drawn",
            stacklevel=2,
        )
    panels = [partial(panel, shared, curve) for shared, curve in all_curves[:_MOST_PANELS]]
    return side_by_side(*panels)
