"""The susceptibility peak and the Binder dip of a curve, between its grid points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis._observables import Floats
from hovm.analysis._tables import curves, require_columns

DRAWS = 400
TOP = 0.6  # points above this share of the highest, and one more each side, shape the fit
INTERPOLATION_ERROR = 0.1  # of the grid spacing: what the fit leaves of a lopsided peak's bias
DEEP_ORDER = 0.8
DISORDERED_BINDER = 1 / 3
ORDERED_BINDER = 2 / 3


@dataclass(frozen=True)
class Peak:
    position: float
    position_err: float
    height: float
    height_err: float
    flag: str  # "", "edge", "unresolved" or "too few points"


def run_above(y: Floats, share: float) -> tuple[int, int]:
    """The first and last index of the unbroken run round the maximum above a share of it."""
    first = last = top = int(np.argmax(y))
    while first > 0 and y[first - 1] >= share * y[top]:
        first -= 1
    while last < len(y) - 1 and y[last + 1] >= share * y[top]:
        last += 1
    return first, last


def _vertex(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    """The top of a cubic fitted to log y round the highest point; that point if none fits.

    Real peaks are lopsided: a parabola misplaces them by many times its statistical error.
    """
    top = int(np.argmax(y))
    first, last = run_above(y, TOP)
    near = slice(max(first - 1, 0), last + 2)
    if 0 < top < len(y) - 1 and y[near].min() > 0:
        scale = np.ptp(x[near])
        offsets = (x[near] - x[top]) / scale
        degree, closeness = min(len(offsets) - 1, 3), np.maximum(y[near] / y[top], 0.01) ** 2
        fit = np.polyfit(offsets, np.log(y[near]), degree, w=weights[near] * closeness)
        cubic, a, b = np.append(np.zeros(3 - degree), fit[:-1])
        if (discriminant := a * a - 3 * cubic * b) > 0 and (bend := np.sqrt(discriminant) - a) > 0:
            shift = b / bend  # the root of the slope at which the curve bends down
            if offsets[0] <= shift <= offsets[-1]:
                return float(x[top] + shift * scale), float(np.exp(np.polyval(fit, shift)))
    return float(x[top]), float(y[top])


def find_peak(x: Floats, y: Floats, errors: Floats, realizations: Floats) -> Peak:
    """The maximum of a positive curve, with errors from redrawing each point within its own."""
    if len(x) < 3 or not np.isfinite(y).all():
        return Peak(np.nan, np.nan, np.nan, np.nan, "too few points")
    top = int(np.argmax(y))
    if top in (0, len(y) - 1):
        return Peak(float(x[top]), np.nan, float(y[top]), float(errors[top]), "edge")
    weights = np.sqrt(realizations)
    position, height = _vertex(x, y, weights)
    position_err = height_err = np.nan
    if np.isfinite(errors).all():
        redrawn = y + errors * np.random.default_rng(0).standard_normal((DRAWS, len(y)))
        position_err, height_err = np.std([_vertex(x, draw, weights) for draw in redrawn], axis=0)
    first, last = run_above(y, 1 / 3)
    resolved = last - first >= 2
    spacing = (x[top + 1] - x[top - 1]) / 2
    if resolved:
        position_err = np.hypot(position_err, INTERPOLATION_ERROR * spacing)
    else:  # all that is known is that it lies between the two neighbours
        position_err = np.maximum(position_err, spacing / np.sqrt(3))
    flag = "" if resolved else "unresolved"
    return Peak(position, float(position_err), height, float(height_err), flag)


def _without_deep_order(curve: pd.DataFrame) -> pd.DataFrame:
    """Runs stuck at low noise can give a larger chi than the transition does."""
    deep = np.flatnonzero(np.asarray(curve.get("order", [])) > DEEP_ORDER)
    return curve.iloc[deep[-2] :] if len(deep) > 1 and deep[-1] < len(curve) - 2 else curve


def curve_peaks(curve: pd.DataFrame) -> dict[str, float | str]:
    curve = _without_deep_order(curve)
    eta, chi, chi_err, binder, binder_err = (
        curve[name].to_numpy(float) for name in ("eta", "chi", "chi_err", "binder", "binder_err")
    )
    counts = np.asarray(curve.get("realizations", np.ones(len(curve))), dtype=float)
    peak = find_peak(eta, chi, chi_err, counts)
    dip = find_peak(eta, ORDERED_BINDER - binder, binder_err, counts)
    lowest = ORDERED_BINDER - dip.height
    levels_off = lowest > DISORDERED_BINDER - 0.1 and binder[-1] < 0.4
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
        "binder_flag": "no dip" if levels_off else dip.flag,
    }


def peaks(summary: pd.DataFrame) -> pd.DataFrame:
    """A row per curve against eta: eta_c and chi_max at the susceptibility peak, and eta_binder
    and binder_min at the Binder minimum, each with a bootstrap error.

    chi_flag and binder_flag are empty for a sound value. "edge": the extreme is the grid's first
    or last point. "unresolved": fewer than three points reach a third of its height. "no dip":
    G only levels off near 1/3. "too few points": the curve has under three.
    """
    require_columns(summary, "eta", "chi", "chi_err", "binder", "binder_err")
    return pd.DataFrame([shared | curve_peaks(curve) for shared, curve in curves(summary)])
