"""The order, chi and G over runs at each step, and the difference between two groups of runs.

Arrays have the shape (runs, steps), with NaN where a run has no value.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from hovm.analysis.stats._means import (
    UNBOUNDED,
    Means,
    means_over_runs,
    samples_without_gaps,
)
from hovm.analysis.stats._sampling import TAIL, student_half_width
from hovm.analysis.stats._significance import welch
from hovm.frame import Floats

_LARGEST_VARIANCE = 0.25  # of a number between 0 and 1

# Few runs understate their own tails. These allowances were set so that the intervals hold
# for the laws of benchmarks/coverage_in_time.py, and all fade as the runs grow many.
_FOR_FEW_RUNS = 4
_FOR_UNSEEN_TAILS = 2
_RUNS_TO_SHOW_SHORT_TAILS = 200


@dataclass(frozen=True)
class _Spread:
    """A variance, or a variance over a squared mean, with an entry for each step."""

    value: Floats
    error: Floats
    low: Floats
    high: Floats


def order_over_runs(orders: Floats, n: int) -> dict[str, Means]:
    """order, chi and binder at each step, where each run gives one sample of the order v.

    chi = n var(v), and G = (2 - excess) / 3 with excess = var(v^2) / <v^2>^2. That is the usual
    1 - <v^4> / (3 <v^2>^2), but both variances divide by R - 1, since R would make them too small
    by a share 1 / R. So one run gives neither chi nor G.

    Args:
        orders: Shape (runs, steps).
        n: The number of particles.
    """
    # Runs that all have the order 1 come from an ordered start, and not from a lucky draw. So
    # the interval is only cut at the bounds, and is not made binomial as a share's would be.
    order = means_over_runs(orders, UNBOUNDED, yes_or_no=False)
    order = replace(order, low=np.clip(order.low, 0, 1), high=np.clip(order.high, 0, 1))

    variance = _without_values(orders.shape[1])
    excess = _without_values(orders.shape[1])
    for steps, sample in samples_without_gaps(orders):
        if len(sample) == 1:
            continue
        with np.errstate(all="ignore"):  # runs may tie, or all have the order 0
            _fill(variance, steps, _variance(sample))
            _fill(excess, steps, _excess(sample))

    chi = Means(
        value=n * variance.value,
        error=n * variance.error,
        low=n * variance.low,
        high=n * variance.high,
        runs=order.runs,
        runs_needed=order.runs_needed,
    )
    binder = Means(
        value=(2 - excess.value) / 3,
        error=excess.error / 3,
        low=(2 - excess.high) / 3,
        high=(2 - excess.low) / 3,
        runs=order.runs,
        runs_needed=order.runs_needed,
    )
    return {"order": order, "chi": chi, "binder": binder}


def _without_values(steps: int) -> _Spread:
    value, error, low, high = np.full((4, steps), np.nan)
    return _Spread(value, error, low, high)


def _fill(whole: _Spread, steps: np.ndarray, part: _Spread) -> None:
    for field in fields(_Spread):
        getattr(whole, field.name)[steps] = getattr(part, field.name)


def _deviations(sample: Floats) -> Floats:
    """From each column's mean. They are exactly 0 where all runs tie."""
    shifted = sample - sample[0]
    return shifted - shifted.mean(axis=0)


def _variances(deviations: Floats) -> tuple[Floats, Floats]:
    """Each column's variance, and the (runs, steps) variances that each leave one run out."""
    runs = len(deviations)
    squares = deviations**2
    total = squares.sum(axis=0)
    without_one = (total - squares * (runs / (runs - 1))) / (runs - 2)
    return total / (runs - 1), without_one


def _variance(orders: Floats) -> _Spread:
    """var(v)."""
    variance, without_one = _variances(_deviations(orders))
    return _with_interval(variance, without_one, usual_scatter=2, largest=_LARGEST_VARIANCE)


def _excess(orders: Floats) -> _Spread:
    """var(v^2) / <v^2>^2."""
    runs = len(orders)
    v2 = orders**2
    mean_v2 = v2.mean(axis=0)
    deviations = _deviations(v2 / mean_v2)
    excess, variance_without_one = _variances(deviations)
    mean_without_one = 1 - deviations / (runs - 1)
    least_mean_v2 = mean_v2 * np.maximum(1 - student_half_width(runs) * np.sqrt(excess / runs), 0)
    return _with_interval(
        excess,
        variance_without_one / mean_without_one**2,
        usual_scatter=2 * (1 + excess),  # if v^2 has a gamma law, as in a disordered flock
        largest=1 / least_mean_v2 - 1,  # since <v^4> <= <v^2>
    )


def _with_interval(
    value: Floats, without_one: Floats, usual_scatter: ArrayLike, largest: ArrayLike
) -> _Spread:
    """A variance-like estimate with its jackknife error and its 95% interval.

    The interval is that of a chi-squared law with the same relative error (Satterthwaite), and
    a little wider. A sample that misses a tail has a small value and a small error at once, so
    an error below the usual one is believed only from many runs.

    Args:
        value: The estimate at each step.
        without_one: The estimates that each leave one run out, (runs, steps).
        usual_scatter: R - 1 times the squared relative error, for a law with ordinary tails.
            For the variance of a Gaussian it is 2.
        largest: What the true value cannot pass. An unbiased estimate from few runs can, and the
            interval then ends at the estimate.
    """
    runs = len(without_one)
    changes = _deviations(without_one / value)
    by_jackknife = (runs - 1) * np.mean(changes**2, axis=0)
    usual = np.divide(usual_scatter, runs - 1)
    # There is no jackknife of two runs, or of runs that all tie.
    squared_error = np.where(np.isfinite(by_jackknife), by_jackknife, usual)

    largest_credible = squared_error * (1 + _RUNS_TO_SHOW_SHORT_TAILS / runs)
    cautious = np.clip(usual, squared_error, largest_credible)
    freedom_below = 2 / (cautious + _FOR_FEW_RUNS / runs**2)
    freedom_above = freedom_below / (1 + _FOR_UNSEEN_TAILS / np.sqrt(runs))
    # With less freedom than this, the high end would be millions of times the value.
    freedom_above = np.maximum(freedom_above, min(runs - 1, 2))
    low = value * freedom_below / chdtri(freedom_below, TAIL)
    high = value * freedom_above / chdtri(freedom_above, 1 - TAIL)
    return _Spread(
        value=value,
        error=value * np.sqrt(squared_error),
        low=np.minimum(low, value),
        high=np.maximum(np.minimum(high, largest), value),
    )


def difference_of_means(first: Floats, second: Floats, paired: bool) -> Means:
    """The mean of `second` less that of `first`, at each step.

    Args:
        first: Shape (runs, steps).
        second: The same steps, and any number of runs.
        paired: Row k of both has the same seed. The result is then the mean of the differences,
            over the seeds that have a value in both.
    """
    if paired:
        shared = min(len(first), len(second))
        return means_over_runs(second[:shared] - first[:shared], UNBOUNDED, yes_or_no=False)
    return _independent_difference(
        means_over_runs(first, UNBOUNDED, yes_or_no=False),
        means_over_runs(second, UNBOUNDED, yes_or_no=False),
    )


def _errors_below_and_above(means: Means) -> tuple[Floats, Floats]:
    """The error, enlarged on each side by as much as skew widened the interval there."""
    half_width = student_half_width(means.runs)
    return (means.value - means.low) / half_width, (means.high - means.value) / half_width


def _independent_difference(first: Means, second: Means) -> Means:
    """Welch's interval, widened where either mean is skewed."""
    value = second.value - first.value
    error, freedom = welch(first.error, first.runs - 1, second.error, second.runs - 1)
    half_width = student_half_width(freedom + 1)
    first_below, first_above = _errors_below_and_above(first)
    second_below, second_above = _errors_below_and_above(second)
    return Means(
        value=value,
        error=error,
        low=value - half_width * np.hypot(second_below, first_above),
        high=value + half_width * np.hypot(second_above, first_below),
        runs=np.minimum(first.runs, second.runs),
        runs_needed=np.maximum(first.runs_needed, second.runs_needed),
    )
