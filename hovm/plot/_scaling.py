"""Plots of finite-size scaling: peaks against size, and the data collapse."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from hovm import analysis
from hovm._support import with_error
from hovm.analysis.tables import SIZE, TableOrResult, side, split, table_of
from hovm.analysis.transitions import has_several_sizes
from hovm.plot._style import LineStyle, axes, bars, finish, plain_log_ticks, points, styled


class _Scaling(NamedTuple):
    """A quantity collapses when it is multiplied by L^(sign x exponent)."""

    exponent: str  # a column of `analysis.critical_exponents`
    sign: int
    label: str


_SCALINGS = {
    "order": _Scaling("beta_over_nu", 1, r"$\langle v_a \rangle \, L^{\beta/\nu}$"),
    "chi": _Scaling("gamma_over_nu", -1, r"$\chi \, L^{-\gamma/\nu}$"),
    "binder": _Scaling("beta_over_nu", 0, "binder"),
}


def _draw_sizes(
    ax: Axes, x: pd.Series, values: pd.DataFrame, column: str, flags: pd.Series, line: LineStyle
) -> None:
    """A marker for each size, which is hollow where it has a flag."""
    unflagged = flags == ""
    for chosen, face in ((unflagged, line["color"]), (~unflagged, "white")):
        if chosen.any():
            rows = values[chosen]
            error = bars(rows, column)
            points(ax, x[chosen], rows[column], error, **line, linestyle="", markerfacecolor=face)


def _draw_fit(ax: Axes, x: np.ndarray, y: np.ndarray, colour: str, family: str, text: str) -> None:
    """A fitted line, with the family's name and the fit's `text` in the legend."""
    if not np.isfinite(y).all():
        text = "no fit"
    if family:
        text = f"{family}, {text}"
    ax.plot(x, y, color=colour, lw=1, label=text)


def _draw_chi_peaks(ax: Axes, peaks: pd.DataFrame, fits: pd.DataFrame, length: str | None) -> Axes:
    """chi_max against L, with the power law A L^beta of each family of sizes."""
    for (rows, line), fit in zip(styled(peaks, SIZE), fits.to_dict("records"), strict=True):
        family = line.pop("label")
        x = side(rows, length)
        _draw_sizes(ax, x, rows, "chi_max", rows["chi_flag"], line)
        span = np.array([x.min(), x.max()])
        y = fit["chi_amplitude"] * span ** fit["beta"]
        text = rf"$\beta$ = {with_error(fit['beta'], fit['beta_err'])}"
        _draw_fit(ax, span, y, line["color"], family, text)
    x_label = length or "side"
    y_label = r"$\chi_\mathrm{max}$"
    if peaks["chi_max"].isna().all():  # an empty axis cannot be logarithmic
        ax.text(0.5, 0.5, "no peak is resolved: refine eta", ha="center", transform=ax.transAxes)
        return finish(ax, x_label, y_label)
    finish(ax, x_label, y_label, xscale="log", yscale="log")
    plain_log_ticks(ax.xaxis, side(peaks, length))
    ax.yaxis.set_major_formatter(LogFormatter())
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    return ax


def _draw_binder_minima(ax: Axes, peaks: pd.DataFrame, fits: pd.DataFrame) -> Axes:
    """The Binder minimum against N, with the straight line of each family of sizes."""
    for (rows, line), fit in zip(styled(peaks, SIZE), fits.to_dict("records"), strict=True):
        family = line.pop("label")
        x = rows["n"]
        _draw_sizes(ax, x, rows, "binder_min", rows["binder_flag"], line)
        span = np.array([x.min(), x.max()])
        y = fit["binder_intercept"] + fit["binder_slope"] * span
        slope = with_error(1e5 * fit["binder_slope"], 1e5 * fit["binder_slope_err"])
        _draw_fit(ax, span, y, line["color"], family, rf"slope ({slope})$\times 10^{{-5}}$")
    return finish(ax, "n", r"$G_\mathrm{min}$")


def size_scaling(
    summary: TableOrResult, quantity: str = "chi", ax: Axes | None = None, length: str | None = None
) -> Axes:
    """chi_max against L ("chi") or the Binder minimum against N ("binder"), with the fit.

    Hollow markers are sizes that were flagged and left out of the fit.

    Args:
        summary: A Result or its summary.
        quantity: "chi" or "binder".
        ax: The axes to draw on; a new figure without them.
        length: As for `analysis.finite_size_scaling`.
    """
    if quantity not in ("chi", "binder"):
        raise ValueError(f"quantity must be 'chi' or 'binder', not {quantity!r}")
    summary = table_of(summary, "summary")
    fits = analysis.finite_size_scaling(summary, length)
    ax = axes(ax, about=summary)
    families = [rows for _, rows in split(summary, (*SIZE, "eta"))]
    peaks = analysis.peaks(pd.concat(rows for rows in families if has_several_sizes(rows)))
    if quantity == "chi":
        return _draw_chi_peaks(ax, peaks, fits, length)
    return _draw_binder_minima(ax, peaks, fits)


def collapse(
    summary: TableOrResult,
    quantity: str = "order",
    ax: Axes | None = None,
    length: str | None = None,
) -> Axes:
    """The curves of all sizes, scaled by `analysis.critical_exponents`. They fall on one curve
    where those exponents hold.

    Args:
        summary: A Result or its summary, with one family of sizes.
        quantity: "order", "chi" or "binder".
        ax: The axes to draw on; a new figure without them.
        length: As for `analysis.critical_exponents`.
    """
    if quantity not in _SCALINGS:
        raise ValueError(f"quantity must be 'order', 'chi' or 'binder', not {quantity!r}")
    summary = table_of(summary, "summary")
    fits = analysis.critical_exponents(summary, length)
    if len(fits) > 1:
        raise ValueError(f"the table holds {len(fits)} families of sizes: select one")
    fit = fits.iloc[0]
    scaling = _SCALINGS[quantity]
    if fit[["eta_c", "one_over_nu", scaling.exponent]].isna().any():
        raise ValueError(f"there are no exponents to scale by: {fit['note'] or 'widen eta'}")
    ax = axes(ax, about=summary)
    for rows, line in styled(summary, along=["eta"]):
        size = side(rows, length).iloc[0]
        x = (rows["eta"] - fit["eta_c"]) * size ** fit["one_over_nu"]
        scale = size ** (scaling.sign * fit[scaling.exponent])
        points(ax, x, scale * rows[quantity], scale * bars(rows, quantity), **line, linestyle="")
    return finish(ax, r"$(\eta - \eta_c) \, L^{1/\nu}$", scaling.label)
