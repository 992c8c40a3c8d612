"""The error of any function of a mean."""

from collections.abc import Callable

import numpy as np

from hovm.frame import Floats


def jackknife(samples: Floats, estimator: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """A function of the mean of R independent samples, and its error, which is NaN for R = 1.

    error^2 = (R - 1) times the variance of the R estimates that each leave one sample out.

    Args:
        samples: A row per sample.
        estimator: The function. It gets one mean, or a stack of them along a new first axis.
    """
    count = len(samples)
    total = samples.sum(axis=0)
    value = estimator(total / count)
    if count < 2:
        return value, np.full_like(value, np.nan)
    without_one = estimator((total - samples) / (count - 1))
    return value, np.sqrt((count - 1) * without_one.var(axis=0))
