"""The susceptibility peak and the Binder dip of a curve, between its grid points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.stats import (
    Finding,
    anywhere,
    central,
    decide,
    freedom_of,
    redraw,
    student_half_width,
)
from hovm.analysis.tables import TableOrResult, curves, table_of, with_aliases
from hovm.frame import Floats

DRAWS = 400
TOP = 0.6  # points above this share of the highest, and one more each side, shape the fit
INTERPOLATION_ERROR = 0.1  # of the grid spacing: what the fit leaves of a lopsided peak's bias
# What it leaves on exact Lorentzian and Gumbel peaks: however fine the grid, this share of the
# height and of the fit's width; and on a coarse one this share of log y's bend at the top,
# or three times as much where the peak is unresolved.
_SHAPE_ERROR, _BEND_ERROR = 0.005, 0.03
DEEP_ORDER = 0.8
_SMALLEST_JUMP = 0.25  # in v_a
_JUMP_OVER_NEIGHBOURS = 2.5  # it is so many times the change on either side
_TINY = 1e-300
# G of a Gaussian vector's length in 2D and 3D, and of a Gaussian tensor's largest eigenvalue.
_DISORDERED_BINDER = {(3, "polar"): 4 / 9, (3, "nematic"): 0.503}
ORDERED_BINDER = 2 / 3
DIP_THAT_MATTERS = 0.1  # below the disordered plateau of G
_NEGLIGIBLE_DIP = 0.05


@dataclass(frozen=True)
class Peak:
    position: float
    position_err: float
    height: float
    height_err: float
    flag: str  # "", "edge", "unresolved", "between a and b" or "too few points"
    position_ends: tuple[float, float] = (np.nan, np.nan)
    height_ends: tuple[float, float] = (np.nan, np.nan)


def disordered_binder(rows: pd.DataFrame) -> float:
    """The plateau of G in disorder."""
    if rows.empty or not {"dim", "order_parameter"} <= set(rows):
        return 1 / 3
    return _DISORDERED_BINDER.get((rows["dim"].iloc[0], rows["order_parameter"].iloc[0]), 1 / 3)


def interval_of(rows: pd.DataFrame, name: str) -> Floats:
    """The ends of a column's 95% intervals, (2, rows): its own, or else from its errors."""
    value, reach = rows[name].to_numpy(float), 1.96 * rows[f"{name}_err"].to_numpy(float)
    own = rows.reindex(columns=[f"{name}_low", f"{name}_high"]).to_numpy(float).T
    return np.where(np.isnan(own), [value - reach, value + reach], own)


def find_dip(curve: pd.DataFrame, negligible: float = _NEGLIGIBLE_DIP) -> Finding:
    """Whether G lies below its disordered plateau at any of these points.

    The intervals of G are skewed, so each answer takes the error on the side against it.
    """
    binder = curve["binder"].to_numpy(float)
    errors = curve["binder_err"].to_numpy(float)
    freedom = freedom_of(curve.get("realizations", np.full(len(curve), np.inf)))
    half_widths = np.abs(interval_of(curve, "binder") - binder)
    errors_in_half_width = [student_half_width(count + 1) for count in freedom]
    error_below, error_above = np.maximum(half_widths / errors_in_half_width, errors)
    depth = disordered_binder(curve) - binder

    shown = decide(
        depth, error_above, freedom, negligible=negligible, comparisons=len(curve), signed=True
    )
    if anywhere(shown) == Finding.SHOWN:
        return Finding.SHOWN
    excluded = decide(depth, error_below, freedom, negligible=DIP_THAT_MATTERS, signed=True)
    if anywhere(excluded) == Finding.EXCLUDED:
        return Finding.EXCLUDED
    return Finding.CANNOT_TELL


def _surest_top(y: Floats, errors: Floats) -> int:
    """The highest point once each is lowered by its error."""
    return int(np.argmax(y - np.nan_to_num(errors)))


def _standing(y: Floats, errors: Floats, floor: float) -> Floats:
    """How far above the floor each point could be, against how far the peak surely is.

    Judged so, a noisy spike does not pass for a narrow peak, nor a noisy dip for its flank.
    """
    errors = np.nan_to_num(errors)
    # An error from few runs is itself noisy: none counts as less than the curve's typical one.
    errors = np.maximum(errors, y * np.median(errors / np.maximum(y, _TINY)))
    y = y - min(floor, y.max() / 2)
    return (y + 2 * errors) / max(np.max(y - errors), y.max() / 4, _TINY)


def extent(y: Floats, errors: Floats, share: float = TOP, floor: float = 0) -> tuple[int, int]:
    """The first and last index round the maximum that are not clearly below a share of it."""
    standing = _standing(y, errors, floor)
    first = last = _surest_top(y, errors)
    while first > 0 and standing[first - 1] >= share:
        first -= 1
    while last < len(y) - 1 and standing[last + 1] >= share:
        last += 1
    return first, last


def _local_maxima(x: Floats, logs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Where a cubic fitted to each row of `logs` is highest within x, and exp of that height.

    Real peaks are lopsided: a parabola misplaces them by many times its statistical error.
    """
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    fit = np.polyfit((x - middle) / half, logs.T, min(len(x) - 1, 3), w=weights)
    cubic, a, b, c = np.vstack([np.zeros((4 - len(fit), len(logs))), fit])
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = b / (np.sqrt(a * a - 3 * cubic * b) - a)  # the turning point that bends down
    inside = np.abs(turn) < 1
    place = np.where(inside, turn, np.sign(cubic + b))
    height = ((cubic * place + a) * place + b) * place + c
    # The ends barely weigh, so a cubic that finds no summit can run far above every point there.
    height = np.where(inside, height, np.minimum(height, logs.max(axis=1)))
    return middle + half * place, np.exp(height)


def _fit_has_a_summit(x: Floats, y: Floats, weights: Floats) -> bool:
    position = _local_maxima(x, np.log(y)[None], weights)[0][0]
    return not np.isclose(position, x[[0, -1]], rtol=1e-12).any()


def find_peak(
    x: Floats, y: Floats, errors: Floats, ends: Floats, realizations: Floats, floor: float = 0
) -> Peak:
    """The maximum of a positive curve that stands on a floor, with errors from redrawing each
    point within its own, and intervals from redrawing it within its `ends`."""
    if len(x) < 3 or not np.isfinite(y).all():
        return Peak(np.nan, np.nan, np.nan, np.nan, "too few points")
    top = _surest_top(y, errors)
    if top in (0, len(y) - 1):
        return Peak(
            float(x[top]),
            np.nan,
            float(y[top]),
            float(errors[top]),
            "edge",
            height_ends=tuple(ends[:, top]),
        )
    spacing = (x[top + 1] - x[top - 1]) / 2
    first, last = extent(y, errors, floor=floor)
    near = slice(max(first - 1, 0), last + 2)
    values = np.maximum(y, 1e-6 * y[top])
    weights = np.sqrt(realizations) * np.clip(_standing(y, errors, floor), 0.01, 1) ** 2
    if not _fit_has_a_summit(x[near], values[near], weights[near]):
        near = slice(top - 1, top + 2)  # as where a narrow peak stands on a long plateau
    values = values[near]
    weights = weights[near]
    noise = np.random.default_rng(0).standard_normal((DRAWS, len(values)))
    noise[0] = 0  # the first row is the curve itself
    logs = np.log(values) + noise * np.minimum(np.nan_to_num(errors[near]) / values, 1)
    positions, heights = _local_maxima(x[near], logs, weights)
    unknown = np.nan if np.isnan(errors[near]).any() else 0.0
    # A few draws bend the cubic wildly, so the height's error is the central 68%.
    height_err = np.ptp(np.percentile(heights, [15.87, 84.13])) / 2 + unknown
    bend = np.log(np.maximum(y[top - 1 : top + 2], y[top] / 100)) @ [-1, 2, -1]
    position_err = positions.std() + unknown
    first, last = extent(y, errors, 1 / 3)
    if last - first < 2:  # all that is known is that it lies between the two neighbours
        position_err, flag = np.maximum(position_err, spacing / np.sqrt(3)), "unresolved"
        bend *= 3
    else:
        bias = max(INTERPOLATION_ERROR * spacing, _SHAPE_ERROR * np.ptp(x[near]))
        position_err, flag = np.hypot(position_err, bias), ""
    height_err = np.hypot(height_err, heights[0] * max(_SHAPE_ERROR, _BEND_ERROR * bend))
    low, high = np.log(np.clip(np.nan_to_num(ends[:, near]), values / 100, values * 100))
    places, tops = _local_maxima(x[near], redraw(np.log(values), low, high, 2 * DRAWS), weights)
    position_ends = central(places, positions[0], position_err)
    return Peak(
        positions[0],
        position_err,
        heights[0],
        height_err,
        flag,
        position_ends,
        central(tops, heights[0], height_err),
    )


def _without_deep_order(curve: pd.DataFrame) -> pd.DataFrame:
    """Runs stuck at low noise can give a larger chi than the transition does."""
    deep = np.flatnonzero(np.asarray(curve.get("order", [])) > DEEP_ORDER)
    return curve.iloc[deep[-2] :] if len(deep) > 1 and deep[-1] < len(curve) - 2 else curve


def jump_in(curve: pd.DataFrame) -> tuple[float, float] | None:
    """The two values of eta between which the order falls, if no point lies on the way."""
    if "order" not in curve or len(curve) < 3:
        return None
    eta, order, chi = (curve[name].to_numpy(float) for name in ("eta", "order", "chi"))
    falls = np.pad(-np.diff(order), 1)
    k = int(np.argmax(falls))  # from point k - 1 to point k
    if not falls[k] > _SMALLEST_JUMP:
        return None
    if falls[k] < _JUMP_OVER_NEIGHBOURS * max(falls[k - 1], falls[k + 1]):
        return None
    # A point at the very foot of the jump may still lie before the peak.
    on_the_foot = falls[k + 1] > 0.1 * falls[k] and chi[k] > chi[k - 1]
    return eta[k - 1], eta[k + 1 if on_the_foot else k]


def _somewhere_between(low: float, high: float) -> Peak:
    flag = f"between {low:g} and {high:g}"
    return Peak((low + high) / 2, (high - low) / np.sqrt(12), np.nan, np.nan, flag, (low, high))


def curve_peaks(curve: pd.DataFrame) -> dict[str, float | str]:
    if "status" in curve:  # where the starts differ there is no one value
        curve = curve.dropna(subset="chi")
    curve, plateau = _without_deep_order(curve), disordered_binder(curve)
    eta, chi, chi_err, binder, binder_err = (
        curve[name].to_numpy(float) for name in ("eta", "chi", "chi_err", "binder", "binder_err")
    )
    counts = np.asarray(curve.get("realizations", np.ones(len(curve))), dtype=float)
    peak = find_peak(eta, chi, chi_err, interval_of(curve, "chi"), counts)
    dip = find_peak(
        eta,
        ORDERED_BINDER - binder,
        binder_err,
        ORDERED_BINDER - interval_of(curve, "binder")[::-1],
        counts,
        ORDERED_BINDER - plateau,
    )
    lowest = ORDERED_BINDER - dip.height
    levels_off = lowest > plateau - DIP_THAT_MATTERS and binder[-1] < plateau + 1 / 15
    if jump := jump_in(curve):
        peak = _somewhere_between(*jump)
        if levels_off or dip.flag:  # a dip could hide in the jump too
            dip, lowest, levels_off = peak, np.nan, False
    binder_flag = dip.flag
    if levels_off:
        is_excluded = find_dip(curve, DIP_THAT_MATTERS) == Finding.EXCLUDED
        if ORDERED_BINDER - dip.height_ends[1] < plateau - DIP_THAT_MATTERS:
            is_excluded = False  # the fit between the points allows one
        binder_flag = "no dip" if is_excluded else "cannot tell"
    return {
        "eta_c": peak.position,
        "eta_c_err": peak.position_err,
        "chi_max": peak.height,
        "chi_max_err": peak.height_err,
        "chi_flag": peak.flag,
        "eta_binder": dip.position,
        "eta_binder_err": dip.position_err,
        "binder_min": lowest,
        "binder_min_err": dip.height_err,
        "binder_flag": binder_flag,
        "eta_c_low": peak.position_ends[0],
        "eta_c_high": peak.position_ends[1],
        "chi_max_low": peak.height_ends[0],
        "chi_max_high": peak.height_ends[1],
        "binder_min_low": ORDERED_BINDER - dip.height_ends[1],
        "binder_min_high": ORDERED_BINDER - dip.height_ends[0],
    }


def peaks(summary: TableOrResult) -> pd.DataFrame:
    """A row per curve against eta: eta_peak and chi_max at the susceptibility peak, and
    eta_binder and binder_min at the Binder minimum, each with a bootstrap error. eta_peak, chi_max
    and binder_min also have the 95% ends `_low` and `_high`. eta_c is another name for eta_peak.

    chi_flag and binder_flag are empty for a sound value. "edge": the extreme is the grid's first
    or last point. "unresolved": fewer than three points reach a third of its height. "no dip":
    G levels off at its disordered value, and at no point lies 0.1 below it. "cannot tell": it
    seems to level off, but the errors allow a dip. "too few points": the curve has under three.
    "between 1.5 and 2": the order jumps between those points, so the position is only their
    middle, and the height is NaN.

    Args:
        summary: A Result or its summary.
    """
    summary = table_of(summary, "summary", "eta", "chi", "chi_err", "binder", "binder_err")
    found = pd.DataFrame([shared | curve_peaks(curve) for shared, curve in curves(summary)])
    return with_aliases(found, eta_c="eta_peak")
