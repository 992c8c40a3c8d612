"""How long runs take to get somewhere: the survival curve, its median, and the share that did.

A run that ends first is censored: its passage time is only known to be longer than its last check.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr

from hovm.analysis.stats._rate import passage_rate
from hovm.analysis.stats._sampling import TAIL, clopper_pearson
from hovm.frame import Floats

_COARSE_SHARE = 0.1  # of the median: more unchecked steps just before it get a note
COARSE_NOTE = (
    "the checks are coarse beside the median, which may be much too long: use check_every=1"
)


@dataclass(frozen=True)
class Passages:
    """The passage times of one point's runs. Each `_low` and `_high` ends a 95% interval.

    Attributes:
        survival: The share that has not got there yet, at each step that was asked for.
        reached: The share that got there.
        median: The first step at which the survival is a half or less, or NaN if there is none.
            An end of its interval that the runs cannot give is 0 or infinity. With fewer than six
            runs, both are. The lower end reaches back to just after the check before it.
        rate: k in survival = exp(-k step), or NaN unless the survival has that form.
        note: Why there is no rate, or what it leaves out, and whether the checks are coarse
            beside the median. Otherwise it is empty.
    """

    survival: Floats
    survival_low: Floats
    survival_high: Floats
    reached: float
    reached_err: float
    reached_low: float
    reached_high: float
    median: float
    median_low: float
    median_high: float
    rate: float
    rate_err: float
    rate_low: float
    rate_high: float
    note: str


def passage_statistics(
    steps: ArrayLike, reached: ArrayLike, at: ArrayLike, checked: ArrayLike | None = None
) -> Passages:
    """Kaplan and Meier's survival curve with exact intervals, and what sums it up.

    Args:
        steps: Shape (runs,): each run's passage time, or its last check if it was censored.
            A run with NaN is left out.
        reached: Shape (runs,): false for a censored run.
        at: The steps at which to give the survival.
        checked: The rising steps at which the condition was checked. By default, every step.
    """
    steps = np.asarray(steps, dtype=float)
    known = ~np.isnan(steps)
    reached = np.asarray(reached, dtype=bool)[known]
    steps = steps[known]
    if len(steps) == 0:
        raise ValueError("passage times need at least one run")
    passed = np.sort(steps[reached])
    censored = np.sort(steps[~reached])

    at = np.asarray(at, dtype=float)
    if checked is None:
        checks_before = np.maximum(passed - 1, 0)
        first_gap = 1.0
    else:
        checks = np.union1d(0.0, checked)
        checks_before = _last_check(checks, passed - 1)
        first_gap = np.min(checks[1:], initial=np.inf)
        at = _last_check(checks, at)  # nothing is learnt between two checks

    times, curve = _kaplan_meier(passed, censored)
    survival_low, survival_high = _survival_interval(passed, censored, at)
    earliest = np.minimum(checks_before + 1, passed)  # at which each passage may have happened
    median = _median(times, curve)
    median_low, median_high = _median_interval(earliest, passed, censored)
    reached_low, reached_high = clopper_pearson(len(passed), len(steps))
    rate = passage_rate(checks_before, passed, censored, first_gap)
    notes = [rate.note]
    if checked is not None and unchecked_share(median, checked) > _COARSE_SHARE:
        notes.append(COARSE_NOTE)
    return Passages(
        survival=curve[np.searchsorted(times, at, side="right") - 1],
        survival_low=survival_low,
        survival_high=survival_high,
        reached=float(reached.mean()),
        reached_err=_error_of_share(reached),
        reached_low=float(reached_low),
        reached_high=float(reached_high),
        median=median,
        median_low=median_low,
        median_high=median_high,
        rate=rate.value,
        rate_err=rate.error,
        rate_low=rate.low,
        rate_high=rate.high,
        note="; ".join(note for note in notes if note),
    )


def unchecked_share(median: float, checked: ArrayLike) -> float:
    """The unchecked steps just before a median passage time, as a share of it. 0 if it is NaN."""
    if np.isnan(median) or median == 0:
        return 0.0
    checks = np.union1d(0.0, checked)
    check_before = checks[checks < median][-1]
    return float((median - check_before - 1) / median)


def _last_check(checks: Floats, steps: Floats) -> Floats:
    """The last check at or before each step. The checks begin with 0."""
    return checks[np.searchsorted(checks, np.maximum(steps, 0), side="right") - 1]


def _error_of_share(reached: np.ndarray) -> float:
    if len(reached) < 2:
        return np.nan
    return float(reached.std(ddof=1) / np.sqrt(len(reached)))


def _kaplan_meier(passed: Floats, censored: Floats) -> tuple[Floats, Floats]:
    """The steps at which the survival falls, and its value from each on. It begins at (-inf, 1).

    At each such step it is multiplied by 1 - (the passages there) / (the runs checked there).
    """
    times, passages = np.unique(passed, return_counts=True)
    ended_earlier = np.searchsorted(passed, times) + np.searchsorted(censored, times)
    at_risk = len(passed) + len(censored) - ended_earlier
    curve = np.cumprod(1 - passages / at_risk)
    return np.append(-np.inf, times), np.append(1.0, curve)


def _survival_interval(passed: Floats, censored: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The exact binomial interval of the share that still waits.

    A run that was censored at an earlier step may or may not, so each end takes the worse case.
    """
    runs = len(passed) + len(censored)
    may_wait = runs - np.searchsorted(passed, at, side="right")
    surely_wait = may_wait - np.searchsorted(censored, at)
    low, _ = clopper_pearson(surely_wait, runs)
    _, high = clopper_pearson(may_wait, runs)
    return low, high


def _median(times: Floats, curve: Floats) -> float:
    is_past_half = curve <= 0.5 + 1e-9  # the product may miss an exact half by rounding
    if not is_past_half.any():
        return np.nan
    return float(times[is_past_half][0])


def _median_interval(earliest: Floats, passed: Floats, censored: Floats) -> tuple[float, float]:
    """From the k-th shortest passage time to the k-th longest, which holds for any law.

    Each run falls short of the true median as a coin falls heads. So k is the largest number for
    which fewer than k heads have a chance of at most 2.5%. A passage lies anywhere from `earliest`
    to the check that found it, so each end takes the worse case.
    """
    runs = len(passed) + len(censored)
    k = np.count_nonzero(bdtr(np.arange(runs), runs, 0.5) <= TAIL)
    if k == 0:
        return 0.0, np.inf
    at_the_earliest = np.sort(np.append(earliest, censored))
    at_the_latest = np.append(passed, np.full(len(censored), np.inf))
    return float(at_the_earliest[k - 1]), float(at_the_latest[runs - k])
