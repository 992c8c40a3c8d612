"""The susceptibility peak and the Binder dip of a curve against eta."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm.analysis.stats import Finding, interval_of
from hovm.analysis.tables import TableOrResult, curves, table_of, with_aliases
from hovm.analysis.transitions._binder import (
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    disordered_binder,
    find_dip,
)
from hovm.analysis.transitions._peak_fit import Peak, PeakFlag, find_peak
from hovm.frame import Floats

_DEEP_ORDER = 0.8  # in v_a
_SMALLEST_JUMP = 0.25  # in v_a
_JUMP_OVER_NEIGHBOURS = 2.5  # a jump is at least so many times the fall on either side of it
_NEAR_PLATEAU = 1 / 15  # G has reached its disordered plateau once it is no further above it


@dataclass(frozen=True)
class CurvePeaks:
    """The maximum of chi and the minimum of G. The `height` of `binder` is G at its minimum."""

    chi: Peak
    binder: Peak

    def columns(self) -> dict[str, float | str]:
        """As a row of the table that `peaks` returns."""
        return {
            "eta_c": self.chi.position,
            "eta_c_err": self.chi.position_err,
            "chi_max": self.chi.height,
            "chi_max_err": self.chi.height_err,
            "chi_flag": self.chi.flag_text,
            "eta_binder": self.binder.position,
            "eta_binder_err": self.binder.position_err,
            "binder_min": self.binder.height,
            "binder_min_err": self.binder.height_err,
            "binder_flag": self.binder.flag_text,
            "eta_c_low": self.chi.position_ends[0],
            "eta_c_high": self.chi.position_ends[1],
            "chi_max_low": self.chi.height_ends[0],
            "chi_max_high": self.chi.height_ends[1],
            "binder_min_low": self.binder.height_ends[0],
            "binder_min_high": self.binder.height_ends[1],
        }


def _without_deep_order(curve: pd.DataFrame) -> pd.DataFrame:
    """The curve from its last two deeply ordered points on, if two more points follow them.

    Runs stuck at low noise can give a larger chi than the transition does.
    """
    if "order" not in curve:
        return curve
    deep = np.flatnonzero(curve["order"].to_numpy() > _DEEP_ORDER)
    if len(deep) < 2 or deep[-1] >= len(curve) - 2:
        return curve
    return curve.iloc[deep[-2] :]


def jump_in(curve: pd.DataFrame) -> tuple[float, float] | None:
    """The two values of eta between which the order jumps, or None if it falls gradually.

    A jump is the largest fall from one point to the next, if it far exceeds those beside it.
    """
    if "order" not in curve or len(curve) < 3:
        return None
    eta = curve["eta"].to_numpy(float)
    order = curve["order"].to_numpy(float)
    chi = curve["chi"].to_numpy(float)
    falls = np.pad(-np.diff(order), 1)  # falls[k] leads to point k, and is 0 beyond the ends
    after = int(np.argmax(falls))
    before = after - 1
    jump = falls[after]
    if np.isnan(jump) or jump <= _SMALLEST_JUMP:
        return None
    previous_fall = falls[before]
    next_fall = falls[after + 1]
    if jump < _JUMP_OVER_NEIGHBOURS * max(previous_fall, next_fall):
        return None
    if next_fall > 0.1 * jump and chi[after] > chi[before]:
        # The order still falls and chi has risen, so the peak may lie beyond that point too.
        return eta[before], eta[after + 1]
    return eta[before], eta[after]


def _peak_within(jump: tuple[float, float]) -> Peak:
    """A peak of unknown height that is equally likely to lie anywhere in the jump."""
    low, high = jump
    return Peak(
        PeakFlag.IN_JUMP,
        position=(low + high) / 2,
        position_err=(high - low) / np.sqrt(12),
        position_ends=jump,
        jump=jump,
    )


def _realizations(curve: pd.DataFrame) -> Floats:
    if "realizations" in curve:
        return curve["realizations"].to_numpy(float)
    return np.ones(len(curve))


def _chi_maximum(curve: pd.DataFrame) -> Peak:
    return find_peak(
        curve["eta"].to_numpy(float),
        curve["chi"].to_numpy(float),
        curve["chi_err"].to_numpy(float),
        interval_of(curve, "chi"),
        _realizations(curve),
    )


def _binder_minimum(curve: pd.DataFrame, plateau: float) -> Peak:
    """The minimum of G, found as the maximum of its depth below the ordered value, 2/3 - G."""
    binder_low, binder_high = interval_of(curve, "binder")
    depth = find_peak(
        curve["eta"].to_numpy(float),
        ORDERED_BINDER - curve["binder"].to_numpy(float),
        curve["binder_err"].to_numpy(float),
        ORDERED_BINDER - np.array([binder_high, binder_low]),
        _realizations(curve),
        floor=ORDERED_BINDER - plateau,
    )
    least_depth, most_depth = depth.height_ends
    return replace(
        depth,
        height=ORDERED_BINDER - depth.height,
        height_ends=(ORDERED_BINDER - most_depth, ORDERED_BINDER - least_depth),
    )


def _levels_off(curve: pd.DataFrame, minimum: Peak, plateau: float) -> bool:
    """Whether G reaches its disordered plateau, and seems not to dip below it on the way."""
    is_shallow = minimum.height > plateau - DIP_THAT_MATTERS
    return is_shallow and curve["binder"].iloc[-1] < plateau + _NEAR_PLATEAU


def _flag_of_shallow_minimum(curve: pd.DataFrame, minimum: Peak, plateau: float) -> PeakFlag:
    """NO_DIP where both the points and the fit between them rule a dip out."""
    points_allow_a_dip = find_dip(curve, DIP_THAT_MATTERS) != Finding.EXCLUDED
    fit_allows_a_dip = minimum.height_ends[0] < plateau - DIP_THAT_MATTERS
    if points_allow_a_dip or fit_allows_a_dip:
        return PeakFlag.CANNOT_TELL
    return PeakFlag.NO_DIP


def peaks_of_curve(curve: pd.DataFrame) -> CurvePeaks:
    """The peak of chi and the dip of G, from one curve's rows of a summary, sorted by eta."""
    if "status" in curve:  # where the starts differ there is no one value
        curve = curve.dropna(subset="chi")
    plateau = disordered_binder(curve)
    curve = _without_deep_order(curve)
    chi = _chi_maximum(curve)
    binder = _binder_minimum(curve, plateau)
    levels_off = _levels_off(curve, binder, plateau)

    jump = jump_in(curve)
    if jump is not None:
        chi = _peak_within(jump)
        if levels_off or binder.flag is not PeakFlag.SOUND:  # a dip could hide in the jump too
            binder = _peak_within(jump)
    elif levels_off:
        binder = replace(binder, flag=_flag_of_shallow_minimum(curve, binder, plateau))
    return CurvePeaks(chi, binder)


def peak_columns(curve: pd.DataFrame) -> dict[str, float | str]:
    """`peaks_of_curve`, as a row of a table."""
    return peaks_of_curve(curve).columns()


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

    The peak is the maximum of a cubic through log chi. The fit takes the points that are not
    clearly below 60% of the highest, and one more on each side. A maximum at an end of the fit
    counts no higher than the highest point. Stuck runs at low noise can have a large chi too, so
    of the points with an order above 0.8 only the last two are kept. The lowest G is found in the
    same way from 2/3 - G, with the 60% counted from its disordered value.

    Errors come from drawing each point again within its own. Interpolation adds a tenth of the
    grid's spacing to that of a position, and half a percent or more to that of a height.

    Args:
        summary: A Result or its summary.
    """
    summary = table_of(summary, "summary", "eta", "chi", "chi_err", "binder", "binder_err")
    rows = [shared | peak_columns(curve) for shared, curve in curves(summary)]
    return with_aliases(pd.DataFrame(rows), eta_c="eta_peak")
