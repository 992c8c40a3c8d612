"""The mean of an observable over runs, with a 95% interval within what the observable can be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hovm.analysis.stats._sampling import (
    FEWEST_TO_RESAMPLE,
    TAIL,
    clopper_pearson,
    resampling_weights,
    runs_for_heavy_tails,
    student_half_width,
)
from hovm.frame import Floats

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)
SHARE_BOUNDS: Bounds = (0, 1)
_COLUMNS_AT_ONCE = 128  # so that their resamples stay in the cache
_VALUES_AT_ONCE = 2**18  # so that little memory is needed beside the input
_MOST_FOR_BOOTSTRAP = 256  # runs; with more, a formula gives its result far more quickly
_GRAIN = 2.0**-28  # the bootstrap rounds its values, at most 1 in size, to multiples of this


@dataclass(frozen=True)
class Means:
    """An entry for each number that was averaged."""

    value: Floats
    error: Floats
    low: Floats
    high: Floats
    runs: np.ndarray
    runs_needed: np.ndarray


def means_over_runs(
    values: Floats, bounds: Bounds, yes_or_no: bool, errors: Floats | None = None
) -> Means:
    """From each run's means, (runs, numbers). A run counts wherever it is not NaN.

    Args:
        values: The runs' means.
        bounds: What the observable can never pass.
        yes_or_no: Every sample was 0 or 1, so that a run's mean is a share of its time.
        errors: The error of each run's mean. They serve where all runs tie, as a few counts may.
    """
    runs = _count_runs(values)
    value, error, low, high = np.full((4, len(runs)), np.nan)
    runs_needed = np.zeros(len(runs), int)
    for columns, sample in samples_without_gaps(values):
        count = len(sample)
        with np.errstate(invalid="ignore"):  # an observable may be infinite
            value[columns] = sample.mean(axis=0)
            if count == 1:
                continue
            error[columns] = sample.std(axis=0, ddof=1) / np.sqrt(count)
            if errors is not None:
                within = np.sqrt(np.nansum(errors[:, columns] ** 2, axis=0)) / count
                error[columns] = np.where(np.ptp(sample, axis=0) == 0, within, error[columns])
            low[columns], high[columns] = _interval(sample, value[columns], error[columns])
            runs_needed[columns] = _runs_needed(sample)
    means = Means(value, error, low, high, runs, runs_needed)
    return _within_bounds(means, runs, bounds, yes_or_no)


def _count_runs(values: Floats) -> np.ndarray:
    """How many runs have a value in each column of (runs, numbers)."""
    return len(values) - np.isnan(values).sum(axis=0)


def samples_without_gaps(values: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
    """Small groups of columns that have equally many runs: their indices, and their values
    without the NaNs, (runs, columns). Columns with no value at all are left out."""
    runs = _count_runs(values)
    for count in np.unique(runs[runs > 0]):
        alike = np.flatnonzero(runs == count)
        at_once = max(_VALUES_AT_ONCE // len(values), 1)
        for first in range(0, len(alike), at_once):
            columns = alike[first : first + at_once]
            by_column = values[:, columns].T.astype(float, copy=False)
            known = by_column[~np.isnan(by_column)]
            yield columns, known.reshape(len(columns), count).T


def means_of_one_run(
    value: Floats, error: Floats, batch_count: int, bounds: Bounds, yes_or_no: bool
) -> Means:
    """From a single run's means, and their errors from so many batches of it."""
    half_width = student_half_width(batch_count) * error
    runs = (~np.isnan(value)).astype(int)
    means = Means(value, error, value - half_width, value + half_width, runs, np.zeros_like(runs))
    return _within_bounds(means, np.full(len(value), batch_count), bounds, yes_or_no)


def _runs_needed(sample: Floats) -> np.ndarray:
    """For each column: about how many runs it takes if a few outliers dominate it, else 0."""
    with np.errstate(all="ignore"):
        deviations = sample - sample.mean(axis=0)
        return runs_for_heavy_tails(deviations / np.abs(sample).max(axis=0))


def _interval(sample: Floats, mean: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Student's interval, widened where a studentized bootstrap shows that the mean is skewed.

    A resample of equal values has no error, and would put an end at infinity. So the bootstrap
    widens the interval no further than to the most extreme run.
    Above 256 runs, a formula with their skewness takes its place.
    """
    half_width = student_half_width(len(sample)) * error
    low = mean - half_width
    high = mean + half_width
    if len(sample) < FEWEST_TO_RESAMPLE:
        return low, high
    varies = np.flatnonzero(np.ptp(sample, axis=0) > 0)
    for first in range(0, len(varies), _COLUMNS_AT_ONCE):
        columns = varies[first : first + _COLUMNS_AT_ONCE]
        values = sample[:, columns]
        if len(sample) <= _MOST_FOR_BOOTSTRAP:
            least_t, most_t = _resampled_t(values - mean[columns])
        else:
            least_t, most_t = _t_from_skewness(values - mean[columns])
        bootstrap_low = np.maximum(mean[columns] - most_t * error[columns], values.min(axis=0))
        bootstrap_high = np.minimum(mean[columns] - least_t * error[columns], values.max(axis=0))
        low[columns] = np.minimum(low[columns], bootstrap_low)
        high[columns] = np.maximum(high[columns], bootstrap_high)
    return low, high


def _resampled_t(deviations: Floats) -> tuple[Floats, Floats]:
    """For each column, the lower and upper 2.5% points of mean / error over resamples."""
    count = len(deviations)
    scaled = (deviations / np.abs(deviations).max(axis=0)).T
    picks = np.round(resampling_weights(count).T * count)
    # Sums of whole multiples of a grain are exact, so BLAS's threads cannot change a bit.
    means = (np.round(scaled / _GRAIN) @ picks) * (_GRAIN / count)
    squares = (np.round(scaled**2 / _GRAIN) @ picks) * (_GRAIN / count)
    t = means / np.sqrt(np.maximum(squares - means**2, _GRAIN) / (count - 1))
    t.sort(axis=1)
    return _quantile_of_sorted(t, TAIL), _quantile_of_sorted(t, 1 - TAIL)


def _t_from_skewness(deviations: Floats) -> tuple[Floats, Floats]:
    """What `_resampled_t` tends to for many runs, by Hall, J. R. Stat. Soc. B 54, 221 (1992).

    With a = skewness / (3 sqrt(runs)), z = t + a t^2 + a^2 t^3 / 3 + a / 2 is nearly Gaussian.
    So t = (root - 1) / a, where root^3 = 1 + 3 a (z - a / 2).
    """
    scaled = deviations / np.abs(deviations).max(axis=0)
    squares = scaled**2
    skewness = np.mean(squares * scaled, axis=0) / squares.mean(axis=0) ** 1.5
    a = skewness / (3 * np.sqrt(len(deviations)))

    def t_at(z: float) -> Floats:
        root = np.cbrt(1 + 3 * a * (z - a / 2))
        return 3 * (z - a / 2) / (root**2 + root + 1)  # the same t, but also sound where a = 0

    half_width = student_half_width(len(deviations))
    return t_at(-half_width), t_at(half_width)


def _quantile_of_sorted(rows: Floats, share: float) -> Floats:
    """As np.quantile gives it, which is several times as slow as sorting."""
    place = share * (rows.shape[1] - 1)
    below = int(place)
    return rows[:, below] + (place - below) * (rows[:, below + 1] - rows[:, below])


def _within_bounds(means: Means, samples: np.ndarray, bounds: Bounds, yes_or_no: bool) -> Means:
    """The means with their intervals cut at the bounds, and binomial ones for a yes or no.

    `samples` counts the values whose scatter gave each error.
    """
    low = means.low
    high = means.high
    if yes_or_no or bounds == SHARE_BOUNDS:
        # Runs that all sit at a bound have no scatter, and yet the next run might differ.
        is_binomial = yes_or_no | np.isin(means.value, SHARE_BOUNDS)
        binomial_low, binomial_high = _binomial_interval(means, samples)
        low = np.where(is_binomial, binomial_low, low)
        high = np.where(is_binomial, binomial_high, high)
    low, high = np.clip([low, high], *bounds)
    return replace(means, low=low, high=high)


def _binomial_interval(means: Means, samples: np.ndarray) -> tuple[Floats, Floats]:
    """Clopper and Pearson's interval, for as many trials as would give the same error.

    That is Korn and Graubard's method. A run is worth at least one trial, so the interval is
    exact where each run only ever said yes, or only no.
    """
    share = means.value
    with np.errstate(divide="ignore", invalid="ignore"):
        error = means.error * student_half_width(samples) / student_half_width(np.inf)
        trials = np.where(error > 0, share * (1 - share) / error**2, 0)
    trials = np.maximum(trials, means.runs)
    return clopper_pearson(share * trials, trials)
