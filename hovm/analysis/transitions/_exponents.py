"""The critical point and exponents of a continuous transition, by finite-size scaling.

Each size's curves are interpolated onto one fine grid of eta. The critical point is where the
Binder cumulant G does not change with the size L, and the exponents are slopes against log L there.
Errors come from doing all this for many draws of the points within their errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

from hovm.analysis.stats import Finding
from hovm.analysis.tables import (
    SIZE,
    Row,
    TableOrResult,
    curves,
    side,
    split,
    table_of,
    why_no_scaling_length,
    with_aliases,
)
from hovm.analysis.transitions._binder import (
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    disordered_binder,
    find_dip,
)
from hovm.analysis.transitions._scaling import has_several_sizes
from hovm.frame import Floats

EXPONENTS = ("eta_c", "binder_c", "beta_over_nu", "gamma_over_nu", "one_over_nu")
_DRAWS = 400
_FINE_POINTS = 1001
_FEWEST_POINTS = 4
_LARGEST_FALL = 0.4  # of G's way from order to disorder, between two points of the grid
_ABOVE_PLATEAU = 0.05  # G must be this far above its disordered plateau for a crossing to count
_MOST_WITHOUT_CROSSING = 0.16  # the share of the draws, as lies beyond one sigma on one side

# Takes x, y and `axis`, and returns the function that joins the points.
_Interpolator = Callable[..., Callable[[Floats], Floats]]


@dataclass(frozen=True)
class _FineCurves:
    """Draws of the curves on the fine grid, each (sizes, draws, eta). Draw 0 is the data."""

    binder: Floats
    order: Floats
    chi: Floats


class _NoFit(Exception):
    """The sizes give no exponents. The message is the note for the user."""


def _interpolate(
    sizes: list[pd.DataFrame], eta: Floats, interpolator: _Interpolator, draws: int
) -> _FineCurves:
    """Draw each size's points within their errors, and interpolate them at `eta`."""
    rng = np.random.default_rng(0)

    def draw(name: str) -> Floats:
        fine = []
        for curve in sizes:
            noise = rng.standard_normal((draws, len(curve))) * curve[f"{name}_err"].to_numpy()
            noise[0] = 0
            joined = interpolator(curve["eta"], curve[name].to_numpy() + noise, axis=1)
            fine.append(joined(eta))
        return np.array(fine)

    return _FineCurves(binder=draw("binder"), order=draw("order"), chi=draw("chi"))


def _straight_lines(x: pd.Series, y: Floats, axis: int) -> Callable[[Floats], Floats]:
    return make_interp_spline(x, y, k=1, axis=axis)


def _slope(log_side: Floats, values: Floats) -> Floats:
    """The least-squares slope against log L of values whose first axis is the size."""
    centred = log_side - log_side.mean()
    return np.tensordot(centred, values, 1) / (centred @ centred)


def _transition_widths(binder: Floats, binder_c: Floats, plateau: float) -> Floats:
    """The range of eta in which G lies between two levels round binder_c, (sizes, draws).

    It shrinks as L^(-1/nu). Its unit is the step of the fine grid, and parts of a step count.
    """
    top = (binder_c + ORDERED_BINDER) / 2
    bottom = binder_c - 0.4 * (binder_c - plateau)
    measured = binder[:, 0]  # every size must reach both levels
    top = np.minimum(top, measured[:, 0].min())
    bottom = np.maximum(bottom, measured.min(axis=1).max())
    change = np.abs(np.diff(binder))
    change_between_levels = np.abs(np.diff(np.clip(binder, bottom[:, None], top[:, None])))
    return np.sum(change_between_levels / np.maximum(change, 1e-300), axis=-1)


def _estimates(eta: Floats, log_side: Floats, fine: _FineCurves, plateau: float) -> Floats:
    """The EXPONENTS of each draw, (len(EXPONENTS), draws). NaN where its curves do not cross."""
    is_above_plateau = fine.binder.min(axis=0) > plateau + _ABOVE_PLATEAU
    before_disorder = np.logical_and.accumulate(is_above_plateau, axis=1)
    # G grows with size below eta_c and falls above it, so the slope's running sum peaks there.
    growth = _slope(log_side, fine.binder)
    below = np.argmax(np.cumsum(growth * before_disorder, axis=1), axis=1)
    crosses = (below > 0) & (below < before_disorder.sum(axis=1) - 1)
    below = np.where(crosses, below, 0)  # for each draw, the grid point just below the crossing
    draws = np.arange(len(below))

    with np.errstate(divide="ignore", invalid="ignore"):
        # How far on towards the next grid point the growth is 0.
        fraction = growth[draws, below] / (growth[draws, below] - growth[draws, below + 1])

        def at_crossing(values: Floats) -> Floats:
            return values[:, draws, below] * (1 - fraction) + values[:, draws, below + 1] * fraction

        eta_c = eta[below] + fraction * (eta[1] - eta[0])
        binder_c = at_crossing(fine.binder).mean(axis=0)
        widths = _transition_widths(fine.binder, binder_c, plateau)
        beta_over_nu = -_slope(log_side, np.log(at_crossing(fine.order)))
        gamma_over_nu = _slope(log_side, np.log(at_crossing(fine.chi)))
        one_over_nu = -_slope(log_side, np.log(widths))
    found = np.array([eta_c, binder_c, beta_over_nu, gamma_over_nu, one_over_nu])
    return np.where(crosses & np.isfinite(found), found, np.nan)


def _statistical_error(draws: Floats) -> float:
    """The larger of the errors that the draws' one-sigma and two-sigma ranges give.

    Curves that nearly touch cross far off in some draws, which one sigma alone would miss.
    """
    one_sigma_range = np.ptp(np.nanpercentile(draws, [15.87, 84.13]))
    two_sigma_range = np.ptp(np.nanpercentile(draws, [2.28, 97.72]))
    return max(one_sigma_range / 2, two_sigma_range / 4)


def _fit(sizes: list[pd.DataFrame], length: str | None, plateau: float) -> dict[str, float]:
    """Those EXPONENTS that two or more sizes give, each with its `_err`. Raises _NoFit."""
    low = max(curve["eta"].min() for curve in sizes)
    high = min(curve["eta"].max() for curve in sizes)
    if low >= high:
        raise _NoFit("the sizes share no range of eta")
    eta = np.linspace(low, high, _FINE_POINTS)
    log_side = np.log([side(curve, length).iloc[0] for curve in sizes])

    def estimate(interpolator: _Interpolator, draws: int) -> Floats:
        return _estimates(eta, log_side, _interpolate(sizes, eta, interpolator, draws), plateau)

    by_spline = estimate(CubicSpline, _DRAWS)
    by_other_means = np.hstack([estimate(PchipInterpolator, 1), estimate(_straight_lines, 1)])
    lacks_crossing = np.isnan(by_spline[EXPONENTS.index("eta_c")])
    if lacks_crossing[0] or lacks_crossing.mean() > _MOST_WITHOUT_CROSSING:
        raise _NoFit("no clear crossing of G in this range of eta")
    columns = {}
    for name, draws, alternatives in zip(EXPONENTS, by_spline, by_other_means, strict=True):
        value = draws[0]
        if np.isfinite(value):
            interpolation_error = np.nan_to_num(np.abs(alternatives - value)).max()
            columns[name] = value
            columns[f"{name}_err"] = np.hypot(_statistical_error(draws), interpolation_error)
    return columns


def _is_resolved(curve: pd.DataFrame, plateau: float) -> bool:
    """Whether the grid follows the fall of G. A spline cannot know what lies between points."""
    falls = -np.diff(np.maximum(curve["binder"], plateau))
    errors = curve["binder_err"].to_numpy()
    fall_errors = np.hypot(errors[1:], errors[:-1])
    return bool(np.all(falls - fall_errors < _LARGEST_FALL * (ORDERED_BINDER - plateau)))


def _exponents_of_family(rows: pd.DataFrame, length: str | None) -> Row:
    """The columns that `critical_exponents` describes, for the sizes at one density."""
    plateau = disordered_binder(rows)
    rows = rows.dropna(subset=["order_err", "chi_err", "binder_err"])
    sizes = [curve for _, curve in curves(rows) if len(curve) >= _FEWEST_POINTS]
    resolved = [curve for curve in sizes if _is_resolved(curve, plateau)]
    coarse = [curve for curve in sizes if not _is_resolved(curve, plateau)]

    row: Row = {}
    for name in EXPONENTS:
        row[name] = np.nan
        row[f"{name}_err"] = np.nan
    row["sizes"] = len(resolved)

    notes = []
    if len(sizes) < 2:
        notes.append(f"needs two sizes, each with errors at {_FEWEST_POINTS} values of eta")
    else:
        obstacle = why_no_scaling_length(rows, length)
        if obstacle:
            return row | {"note": obstacle}
    if len(resolved) > 1:
        try:
            row |= _fit(resolved, length, plateau)
        except _NoFit as reason:
            notes.append(str(reason))
    if coarse:
        left_out = ", ".join(str(curve["n"].iloc[0]) for curve in coarse)
        notes.append(f"left out n={left_out}, where G falls between grid points: refine eta")
    if not rows.empty and find_dip(rows, DIP_THAT_MATTERS) == Finding.SHOWN:
        notes.append("G dips: the transition may be discontinuous")
    return row | {"note": "; ".join(notes)}


def critical_exponents(summary: TableOrResult, length: str | None = None) -> pd.DataFrame:
    """A row per family of sizes at one density: `eta_crossing` (or `eta_c`) and `binder_c`, where
    G does not change with size, and there the exponents in <v_a> ~ L^-(beta/nu),
    chi ~ L^(gamma/nu) and dG/deta ~ L^(1/nu): `beta_over_nu`, `gamma_over_nu` and `one_over_nu`.

    Each has an `_err`, from redrawing every point and from joining the points in other ways. It
    leaves out corrections to scaling: to see those, drop the smallest size. `note` names sizes
    that the grid of eta is too coarse for, and says why where there is no answer.

    Curves are joined by cubic splines, and 1/nu comes from how the span of eta between two levels
    of G narrows. A size is left out if its G falls by 40% of its range between two grid points.

    Args:
        summary: A Result or its summary, with two or more sizes.
        length: The side that is L: "lx", "ly" or "lz". Without it, the boxes must have one shape.
    """
    summary = table_of(summary, "summary", "n", "lx", "ly", "eta", "order", "chi", "binder")
    if not has_several_sizes(summary):
        raise ValueError("critical exponents need two or more sizes at one density")
    found = []
    for shared, rows in split(summary, along=(*SIZE, "eta")):
        if rows["n"].nunique() > 1:
            found.append(shared | _exponents_of_family(rows, length))
    return with_aliases(pd.DataFrame(found), eta_c="eta_crossing")
