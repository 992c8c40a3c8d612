"""The order, chi and G over runs at each step, and the difference between two groups of runs.

Arrays have the shape (runs, steps), with NaN where a run has no value.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import chdtri

from hovm.analysis.stats._means import (
    UNBOUNDED,
    Means,
    means_over_runs,
    samples_without_gaps,
)
from hovm.analysis.stats._sampling import TAIL, runs_for_heavy_tails, student_half_width
from hovm.analysis.stats._significance import welch
from hovm.frame import Floats

_LARGEST_VARIANCE = 0.25  # of a number between 0 and 1
_UNSEEN_TAILS = 16


@dataclass(frozen=True)
class _Spread:
    """A variance, or a variance over a squared mean, with an entry for each step."""

    value: Floats
    error: Floats
    low: Floats
    high: Floats
    runs_needed: np.ndarray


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
        if len(sample) > 1:
            _fill(variance, steps, _variance(sample))
            _fill(excess, steps, _excess(sample))

    chi = Means(
        value=n * variance.value,
        error=n * variance.error,
        low=n * variance.low,
        high=n * variance.high,
        runs=order.runs,
        runs_needed=variance.runs_needed,
    )
    binder = Means(
        value=(2 - excess.value) / 3,
        error=excess.error / 3,
        low=(2 - excess.high) / 3,
        high=(2 - excess.low) / 3,
        runs=order.runs,
        runs_needed=excess.runs_needed,
    )
    return {"order": order, "chi": chi, "binder": binder}


def _without_values(steps: int) -> _Spread:
    value, error, low, high = np.full((4, steps), np.nan)
    return _Spread(value, error, low, high, runs_needed=np.zeros(steps, int))


def _fill(whole: _Spread, steps: np.ndarray, part: _Spread) -> None:
    for field in fields(_Spread):
        getattr(whole, field.name)[steps] = getattr(part, field.name)


def _deviations(sample: Floats) -> Floats:
    """From each column's mean. They are exactly 0 where all runs tie."""
    shifted = sample - sample[0]
    return shifted - shifted.mean(axis=0)


def _over_their_mean(values: Floats) -> Floats:
    """Values that are not negative, in units of their column's mean. A column of 0 stays 0."""
    mean = values.mean(axis=0)
    return values / np.where(mean > 0, mean, 1)


def _variance(orders: Floats) -> _Spread:
    """var(v)."""
    squares = _deviations(orders) ** 2
    variance = squares.sum(axis=0) / (len(orders) - 1)
    return _with_interval(variance, _over_their_mean(squares), _LARGEST_VARIANCE)


def _excess(orders: Floats) -> _Spread:
    """var(v^2) / <v^2>^2."""
    v2 = orders**2
    deviations = _deviations(_over_their_mean(v2))
    squares = deviations**2
    mean_v2 = v2.mean(axis=0)
    excess = np.where(mean_v2 > 0, squares.sum(axis=0) / (len(orders) - 1), np.nan)
    influence = _over_their_mean(squares) - 2 * deviations
    return _with_interval(excess, influence, largest=np.inf)


def _with_interval(value: Floats, influence: Floats, largest: float) -> _Spread:
    """A variance-like estimate with its error and its 95% interval.

    Its squared relative error is var(influence) / R + 2 / (R (R - 1)). For a variance that is the
    exact formula, since var(influence) is then the kurtosis less 1. The interval is that of a
    chi-squared law with the same relative error (Satterthwaite).

    Args:
        value: The estimate at each step.
        influence: (runs, steps): R times each run's effect on log(value), up to a constant.
        largest: What the true value cannot pass. An unbiased estimate from few runs can, and the
            interval then ends at the estimate.
    """
    runs = len(influence)
    scatter = influence.var(axis=0, ddof=1)
    relative_variance = scatter / runs + 2 / (runs * (runs - 1))
    cautious_variance = relative_variance + _UNSEEN_TAILS / runs**2
    freedom = 2 / cautious_variance
    low = value * freedom / chdtri(freedom, TAIL)
    high = value * freedom / chdtri(freedom, 1 - TAIL)
    high = np.maximum(np.minimum(high, largest), value)
    with np.errstate(all="ignore"):
        runs_needed = runs_for_heavy_tails(influence - influence.mean(axis=0))
    return _Spread(value, value * np.sqrt(relative_variance), low, high, runs_needed)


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
