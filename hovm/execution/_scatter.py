"""Running sums that tell how an observable's samples scatter, and how many are independent.

A `scatter` array has the rows named below, and a column for each number that the observable
gives. Checkpoints store it, so the order of the rows is fixed.
"""

import numpy as np

from hovm.frame import Floats

COUNT = 0  # of the finite samples
_FIRST = 1  # the first sample
_LAST = 2  # the latest sample
_SUM = 3  # of the differences from the first sample, which keep their digits beside a large mean
_SQUARES = 4  # the sum of the squares of those differences
_SQUARED_STEPS = 5  # the sum of the squared differences between successive samples
YES_OR_NO = 6  # how many samples were 0 or 1
WHOLE = 7  # how many were whole numbers, and not negative
SCATTER_ROWS = 8


def add_to_scatter(scatter: Floats, numbers: Floats) -> None:
    """Add one sample, leaving out those of its numbers that are not finite."""
    known = np.isfinite(numbers)
    is_first = known & (scatter[COUNT] == 0)
    np.copyto(scatter[_FIRST], numbers, where=is_first)
    np.copyto(scatter[_LAST], numbers, where=is_first)
    difference = np.where(known, numbers - scatter[_FIRST], 0)
    step = np.where(known, numbers - scatter[_LAST], 0)
    with np.errstate(over="ignore"):
        scatter[_SQUARES] += difference**2
        scatter[_SQUARED_STEPS] += step**2
    scatter[_SUM] += difference
    scatter[COUNT] += known
    scatter[YES_OR_NO] += (numbers == 0) | (numbers == 1)
    scatter[WHOLE] += known & (numbers >= 0) & (numbers == np.round(numbers))
    np.copyto(scatter[_LAST], numbers, where=known)


def effective_samples(scatter: Floats) -> Floats:
    """count (1 - r) / (1 + r), where r is the correlation between successive samples.

    Von Neumann's ratio of the squared steps to the squared deviations is 2 (1 - r). The result
    is NaN for a number that never changed.
    """
    count = scatter[COUNT]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        squared_deviations = scatter[_SQUARES] - scatter[_SUM] ** 2 / count
        correlation = np.maximum(1 - scatter[_SQUARED_STEPS] / (2 * squared_deviations), 0)
        return count * (1 - correlation) / (1 + correlation)
