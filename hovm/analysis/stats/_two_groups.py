"""Do two groups of runs have the same mean?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from hovm.analysis.stats._significance import SIGMAS, decide, welch
from hovm.frame import Floats

# In unknown units, the one yardstick is the scatter between runs. A difference of this many
# standard deviations must be ruled out before two means are said to agree.
SCATTERS_THAT_MATTER = 10
_TIED = 1e-12  # of the gap: so small an error is only rounding
_FEWEST_PIECES = 8  # a single run's error comes from at least so many blocks of it


def freedom_of(runs: ArrayLike) -> Any:
    """The degrees of freedom of an error in a table, from its number of runs."""
    runs = np.asarray(runs, dtype=float)
    return np.where(runs == 1, _FEWEST_PIECES, runs) - 1


@dataclass(frozen=True)
class Mean:
    """A mean over runs with its standard error, or arrays of them."""

    value: Any
    error: Any
    runs: Any

    @staticmethod
    def over(values: Floats) -> "Mean":
        """Of an array with a row per run."""
        error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        return Mean(values.mean(axis=0), error, len(values))

    @staticmethod
    def of(rows: pd.DataFrame | pd.Series, name: str, suffix: str = "") -> "Mean":
        """Of a table's column, or of one row. `suffix` is the one that a merge gave it."""
        return Mean(
            value=np.asarray(rows[f"{name}{suffix}"], dtype=float),
            error=np.asarray(rows[f"{name}_err{suffix}"], dtype=float),
            runs=np.asarray(rows[f"realizations{suffix}"], dtype=float),
        )

    @property
    def scatter(self) -> Any:
        """The standard deviation between runs."""
        return self.error * np.sqrt(self.runs)


def compare_means(
    first: Mean,
    second: Mean,
    *,
    negligible: ArrayLike = 0.0,
    matters: ArrayLike | None = None,
    comparisons: int = 1,
    sigmas: float = SIGMAS,
    signed: bool = False,
) -> Any:
    """What `decide` finds of first - second. By default, `gap_that_matters` is what `matters`."""
    error, freedom = welch(
        first.error, freedom_of(first.runs), second.error, freedom_of(second.runs)
    )
    if matters is None:
        matters = np.maximum(gap_that_matters(first, second), negligible)
    gap = first.value - second.value
    # Runs of a count, or of a yes or no, can all tie by chance, as coins can. An error of 0 is
    # then no error, unless so many ties are rare enough.
    chance_of_ties = 0.5 ** np.add(first.runs, second.runs)
    may_be_luck = (error < _TIED * np.abs(gap)) & (chance_of_ties > ndtr(-sigmas) / comparisons)
    may_be_luck &= np.abs(gap) > negligible
    return decide(
        gap,
        np.where(may_be_luck, np.nan, error),
        freedom,
        negligible=negligible,
        matters=matters,
        comparisons=comparisons,
        sigmas=sigmas,
        signed=signed,
    )


def gap_that_matters(first: Mean, second: Mean) -> Any:
    """For a quantity in unknown units: a multiple of the groups' root mean square scatter."""
    return SCATTERS_THAT_MATTER * np.hypot(first.scatter, second.scatter) / np.sqrt(2)
