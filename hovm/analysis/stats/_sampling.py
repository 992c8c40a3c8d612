"""What all 95% intervals share: Student's t, the bootstrap's resamples, and a check of tails."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from hovm.frame import Floats

TAIL = 0.025  # the chance that lies beyond each end of an interval
FEWEST_TO_RESAMPLE = 8
_MOST_TO_RESAMPLE = 2048
_RESAMPLES = 999

_HEAVY_TAILS = 6  # a kurtosis; a Gaussian's is 3
_FEW_CARRIERS = 4
_ENOUGH_CARRIERS = 16  # generous, since a small sample understates its kurtosis


def student_half_width(count: ArrayLike) -> Any:
    """How many errors of a mean of so many samples make half a 95% interval."""
    return stdtrit(np.subtract(count, 1), 1 - TAIL)


def clopper_pearson(yes: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """The exact 95% interval of a chance, from how many of the trials said yes."""
    yes = np.asarray(yes, dtype=float)
    no = np.asarray(trials, dtype=float) - yes
    low = np.where(yes == 0, 0, betaincinv(yes, no + 1, TAIL))
    high = np.where(no == 0, 1, betaincinv(yes + 1, no, 1 - TAIL))
    return low, high


@lru_cache(maxsize=8)
def resampling_weights(count: int) -> Floats:
    """(resamples, count): the share that each sample has in each resample of the bootstrap."""
    picks = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    return np.array([np.bincount(row, minlength=count) for row in picks]) / count


def batch_if_many(deviations: Floats) -> Floats:
    """The rows themselves, or the means of batches of them if they are too many to resample."""
    count = len(deviations)
    if count <= _MOST_TO_RESAMPLE:
        return deviations
    starts = np.arange(_MOST_TO_RESAMPLE) * count // _MOST_TO_RESAMPLE
    return np.add.reduceat(deviations, starts) * (_MOST_TO_RESAMPLE / count)


def runs_for_heavy_tails(deviations: Floats) -> np.ndarray:
    """For each column: about how many runs it takes if a few outliers dominate it, else 0.

    A mean of R values of kurtosis K rests on about R / K of them, its carriers. The answer is the
    power of two at which there would be enough carriers.

    Args:
        deviations: Each run's deviation from the mean, (runs, columns), in units in which the
            values are of order 1.
    """
    squares = deviations**2
    variance = squares.mean(axis=0)
    kurtosis = np.where(variance > 1e-12, np.mean(squares**2, axis=0) / variance**2, 0)
    kurtosis = np.nan_to_num(kurtosis, posinf=0)
    enough_runs = np.maximum(_ENOUGH_CARRIERS * kurtosis, 1)
    next_power_of_two = 2 ** np.ceil(np.log2(enough_runs)).astype(int)
    has_few_carriers = (kurtosis > _HEAVY_TAILS) & (len(deviations) < _FEW_CARRIERS * kurtosis)
    return np.where(has_few_carriers, next_power_of_two, 0)
