"""The highest alpha at which a noisy measure changes its sign."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hovm.analysis.stats import Finding, Mean, decide, jackknife
from hovm.frame import Floats

_ROUGH_SHARE = 0.1  # of the samples, which is enough far from the crossing
_CLOSER_LOOK = 3  # times the samples, where they leave a positive sign open
_HALVINGS = 9  # of the distance to the lowest alpha
_FIT_REACH = 0.03  # of alpha, to each side
_LEAST_FIT_REACH = 0.001
_MOST_FITS = 3

Measure = Callable[[float, int], Floats]  # from alpha and the samples to each replica's value


class Search(StrEnum):
    FOUND = "found"
    AT_NO_ALPHA = "at no alpha tried"
    UP_TO_ONE = "up to alpha = 1"
    CANNOT_TELL = "cannot tell"


@dataclass(frozen=True)
class Crossing:
    """The highest alpha at which a measure turns from positive to negative."""

    search: Search
    alpha: float = math.nan
    error: float = math.nan


def _sign(values: Floats) -> int:
    """Of the replicas' mean, or 0 if that is within its error of zero."""
    mean = Mean.over(values)
    if decide(mean.value, mean.error, len(values) - 1) is not Finding.SHOWN:
        return 0
    return int(np.sign(mean.value))


def _sign_at(measure: Measure, alpha: float, samples: int) -> int:
    """The measure's sign, from no more samples than it takes."""
    if _sign(measure(alpha, math.ceil(_ROUGH_SHARE * samples))) < 0:
        return -1
    values = measure(alpha, samples)
    if _sign(values) == 0 and values.mean() > 0:
        values = measure(alpha, _CLOSER_LOOK * samples)
    return _sign(values)


def _fit_root(measure: Measure, left: float, right: float, samples: int) -> tuple[float, float]:
    """The root of the line through two measurements, and its error."""

    def root(values: Floats) -> Floats:
        at_left = values[..., 0]
        at_right = values[..., 1]
        return left + (right - left) * at_left / (at_left - at_right)

    values = np.column_stack([measure(left, samples), measure(right, samples)])
    if _sign(values[:, 0] - values[:, 1]) <= 0:
        return math.nan, math.nan
    alpha, error = jackknife(values, root)
    return float(alpha), float(error)


def _reach(alpha: float) -> float:
    return max(_FIT_REACH * alpha, _LEAST_FIT_REACH)


def _refine(measure: Measure, low: float, high: float, lowest: float, samples: int) -> Crossing:
    """Bisect a bracket, and then fit a line where the measure is nearly straight."""
    alpha = (low + high) / 2
    while high - low > 2 * _reach(alpha):
        if measure(alpha, samples).mean() > 0:
            low = alpha
        else:
            high = alpha
        alpha = (low + high) / 2
    for _ in range(_MOST_FITS):
        left = max(alpha - _reach(alpha), lowest)
        right = min(alpha + _reach(alpha), 1)
        alpha, error = _fit_root(measure, left, right, samples)
        if left <= alpha <= right:
            return Crossing(Search.FOUND, alpha, error)
        if not lowest <= alpha <= 1:
            break
    return Crossing(Search.CANNOT_TELL)


def highest_crossing(measure: Measure, lowest: float, samples: int) -> Crossing:
    """Go down from alpha = 1, in ever shorter strides, until the measure is shown positive."""
    alphas = [lowest + (1 - lowest) / 2**halving for halving in range(_HALVINGS + 1)]
    negative_at = []
    tried = [*alphas, lowest]
    for alpha in tried:
        sign = _sign_at(measure, alpha, samples)
        if sign < 0:
            negative_at.append(alpha)
        elif sign > 0 and negative_at:
            return _refine(measure, alpha, negative_at[-1], lowest, samples)
        elif sign > 0 and alpha == tried[0]:
            return Crossing(Search.UP_TO_ONE)
    if negative_at == tried:
        return Crossing(Search.AT_NO_ALPHA)
    return Crossing(Search.CANNOT_TELL)
