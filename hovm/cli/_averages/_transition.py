"""What one curve of the order, chi and the Binder cumulant G says about a transition."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from hovm._support import with_error
from hovm.analysis.stats import Finding, Mean, compare_means
from hovm.analysis.tables import format_value, sort_ranks
from hovm.analysis.transitions import (
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    PeakFlag,
    disordered_binder,
    find_dip,
    peaks_of_curve,
)
from hovm.cli._text import format_measured

DescribeOrder = Callable[[pd.Series], str]  # gives the order at one point, with its error
_SMALLEST_FALL = 0.1  # of the order, for a peak of chi to be called a transition
_FEWEST_POINTS = 3  # that can show a peak


def describe_transition(curve: pd.DataFrame, against: str, describe_order: DescribeOrder) -> str:
    """Where the transition lies, if the curve shows one. Otherwise, the order at its ends."""
    ends = _describe_ends(curve, against, describe_order)
    known = curve.dropna(subset="chi")
    if against != "eta" or len(known) < _FEWEST_POINTS:
        return ends
    known = known.sort_values("eta")
    fall = _find_fall_of_order(known)
    if fall == Finding.EXCLUDED and len(known) == len(curve):
        return (
            f"the order changes by less than {_SMALLEST_FALL:g} over these values of eta, so look "
            f"for a transition outside them: {ends}"
        )
    if fall != Finding.SHOWN:
        return f"these runs cannot tell whether there is a transition in this range: {ends}"

    peak = peaks_of_curve(curve.sort_values("eta")).chi
    if peak.flag is PeakFlag.IN_JUMP:
        return (
            f"the transition lies somewhere {peak.flag_text} in eta. {describe_binder_dip(known)}"
        )
    if peak.flag in (PeakFlag.EDGE, PeakFlag.TOO_FEW_POINTS) or not _peak_is_a_transition(known):
        return (
            f"{ends} It falls, but no peak of chi is shown inside this range, so these points "
            "cannot tell where a transition lies. That takes a wider or finer --eta."
        )
    sentence = f"the transition lies at eta = {with_error(peak.position, peak.position_err)}"
    if peak.flag is PeakFlag.UNRESOLVED:
        sentence += " (the grid is coarse there)"
    return f"{sentence}. {describe_binder_dip(known)}"


def describe_binder_dip(curve: pd.DataFrame) -> str:
    """Whether G dips, as it does at a first-order transition."""
    finding = find_dip(curve)
    if finding == Finding.EXCLUDED:
        return (
            f"At these points the Binder cumulant G has no dip deeper than {DIP_THAT_MATTERS:g}, "
            "though a narrow one could lie between them."
        )
    lowest = curve.loc[curve["binder"].idxmin()]
    place = f"{format_measured(lowest, 'binder')} at eta = {lowest['eta']:g}"
    if finding == Finding.SHOWN:
        return (
            f"The Binder cumulant G dips to {place}, which is a sign of a first-order "
            "(discontinuous) transition."
        )
    return f"These runs cannot tell whether the Binder cumulant G dips: its lowest is {place}."


def _describe_ends(curve: pd.DataFrame, against: str, describe_order: DescribeOrder) -> str:
    """The order at the first point, and at the last."""
    curve = curve.sort_values(against, key=sort_ranks)
    ends = [curve.iloc[0]]
    if len(curve) > 1:
        ends.append(curve.iloc[-1])
    phrases = [f"{describe_order(end)} at {against} = {format_value(end[against])}" for end in ends]
    return f"the order is {', and '.join(phrases)}."


def _find_fall_of_order(curve: pd.DataFrame) -> Finding:
    """Whether the order falls from the first point to the last.

    A fall is ruled out only if even the highest and the lowest order are shown to lie close.
    """
    first = Mean.of(curve.iloc[0], "order")
    last = Mean.of(curve.iloc[-1], "order")
    if compare_means(first, last, negligible=_SMALLEST_FALL, signed=True) == Finding.SHOWN:
        return Finding.SHOWN
    highest = Mean.of(curve.loc[curve["order"].idxmax()], "order")
    lowest = Mean.of(curve.loc[curve["order"].idxmin()], "order")
    change = compare_means(highest, lowest, negligible=_SMALLEST_FALL, matters=_SMALLEST_FALL)
    if change == Finding.EXCLUDED:
        return Finding.EXCLUDED
    return Finding.CANNOT_TELL


def _peak_is_a_transition(curve: pd.DataFrame) -> bool:
    """Either G passes from order to disorder, or chi's peak is shown to lie above both ends."""
    halfway = (ORDERED_BINDER + disordered_binder(curve)) / 2
    if curve["binder"].iloc[0] > halfway > curve["binder"].iloc[-1]:
        return True
    top = Mean.of(curve.loc[curve["chi"].idxmax()], "chi")
    ends = Mean.of(curve.iloc[[0, -1]], "chi")
    inner_points = len(curve) - 2  # any of them might have been the highest by chance
    findings = compare_means(top, ends, comparisons=inner_points, signed=True)
    return bool(np.all(findings == Finding.SHOWN))
