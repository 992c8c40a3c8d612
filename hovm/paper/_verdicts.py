"""The rules by which a measurement agrees with a claim, as the manual states them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, Literal

import numpy as np
import pandas as pd

from hovm._support import roughly, with_error, with_interval
from hovm.analysis.stats import SIGMAS, Finding, decide, freedom_of, student_half_width, welch

Verdict = Literal["agrees", "disagrees", "not resolved"]
AGREES: Final = "agrees"
DISAGREES: Final = "disagrees"
UNRESOLVED: Final = "not resolved"

HALF_A_DECADE = 10**0.5
_AGREEMENT_SIGMAS = 2  # two numbers must be this close to agree


@dataclass(frozen=True)
class Measure:
    """A value with its standard error, and its 95% interval where the data has one."""

    value: float
    error: float
    low: float = np.nan
    high: float = np.nan
    freedom: float = np.inf  # degrees of freedom of the error; infinite for a fit to many points

    @staticmethod
    def from_row(row: pd.Series, name: str, scale: float = 1) -> "Measure":
        """Read the column `name`, with its `_err`, `_low` and `_high`. A missing one is NaN."""
        value = scale * float(row.get(name, np.nan))
        error = scale * float(row.get(f"{name}_err", np.nan))
        low = scale * float(row.get(f"{name}_low", np.nan))
        high = scale * float(row.get(f"{name}_high", np.nan))
        runs = row.get("realizations", np.inf)
        if name.endswith(("_random", "_ordered")):  # each start has half of the runs
            runs /= 2
        return Measure(value, error, low, high, float(freedom_of(runs)))

    def error_towards(self, target: float) -> float:
        """The standard error, or the one that the interval implies if that is larger.

        Intervals are skewed, so the half on the target's side is used.
        """
        return float(np.fmax(self.error, self._half_width_towards(target) / 1.96))

    def student_error_towards(self, target: float) -> float:
        """As `error_towards`, with Student's t in place of 1.96.

        The interval is already widened for few runs, and `decide` would widen it a second time.
        """
        errors_in_half_width = student_half_width(self.freedom + 1)
        return float(np.fmax(self.error, self._half_width_towards(target) / errors_in_half_width))

    def _half_width_towards(self, target: float) -> float:
        end = self.high if target > self.value else self.low
        return abs(end - self.value)

    def sigmas_above(self, target: float, target_error: float = 0) -> float:
        return (self.value - target) / np.hypot(self.error_towards(target), target_error)

    def minus(self, amount: float) -> "Measure":
        return Measure(
            self.value - amount, self.error, self.low - amount, self.high - amount, self.freedom
        )

    def __neg__(self) -> "Measure":
        return Measure(-self.value, self.error, -self.high, -self.low, self.freedom)

    def __str__(self) -> str:
        return with_interval(self.value, self.error, self.low, self.high)


def value_with_error(row: pd.Series, name: str) -> str:
    """The column `name` with its standard error, as text."""
    return with_error(row[name], row[f"{name}_err"])


def same_number(measure: Measure, claimed: float, claimed_error: float = 0) -> Verdict:
    """The verdict on a claim that the measured quantity equals `claimed`."""
    error, freedom = welch(
        measure.student_error_towards(claimed), measure.freedom, claimed_error, np.inf
    )
    gap = measure.value - claimed
    if decide(gap, error, freedom) == Finding.SHOWN:
        return DISAGREES
    is_close = (
        np.isfinite(gap) and decide(gap, error, freedom, sigmas=_AGREEMENT_SIGMAS) != Finding.SHOWN
    )
    # To agree, the measurement must be good enough to tell the claimed value from zero.
    has_power = decide(claimed, measure.student_error_towards(0), measure.freedom) == Finding.SHOWN
    if is_close and has_power:
        return AGREES
    return UNRESOLVED


def positive(measure: Measure) -> Verdict:
    """The verdict on a claim that the measured quantity is above zero."""
    if decide(measure.value, measure.student_error_towards(0), measure.freedom) != Finding.SHOWN:
        return UNRESOLVED
    if measure.value > 0:
        return AGREES
    return DISAGREES


def absent(finding: Finding) -> Verdict:
    """The verdict on a claim that there is no such effect."""
    if finding == Finding.SHOWN:
        return DISAGREES
    if finding == Finding.EXCLUDED:
        return AGREES
    return UNRESOLVED


def difference(first: Measure, second: Measure) -> Measure:
    """second - first, with Welch's error and degrees of freedom."""
    error, freedom = welch(
        first.student_error_towards(second.value),
        first.freedom,
        second.student_error_towards(first.value),
        second.freedom,
    )
    return Measure(second.value - first.value, float(error), freedom=float(freedom))


def rising(measures: Sequence[Measure]) -> Verdict:
    """The verdict on a claimed rise: the last is above the first, and no step is shown to fall."""
    if any(positive(difference(*pair)) == DISAGREES for pair in pairwise(measures)):
        return DISAGREES
    return positive(difference(measures[0], measures[-1]))


def of_order(lowest: float, highest: float, claimed: float, only_lower_bounds: bool) -> Verdict:
    """The verdict on a claim that values lie within half a decade of `claimed`.

    If they are only lower bounds, they can refute the claim but never confirm it.
    """
    if lowest > claimed * HALF_A_DECADE:
        return DISAGREES
    if only_lower_bounds:
        return UNRESOLVED
    if highest < claimed / HALF_A_DECADE:
        return DISAGREES
    if claimed / HALF_A_DECADE <= lowest and highest <= claimed * HALF_A_DECADE:
        return AGREES
    return UNRESOLVED


def runs_to_resolve(gap: float, error: float, runs: int) -> str:
    """How many runs would show a gap, if errors shrink as the root of the runs."""
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = runs * np.divide(SIGMAS * error, gap) ** 2
    if not np.isfinite(needed):
        return "unknown"
    count = max(math.floor(needed), 2)
    # Student's t asks for a few runs more than a Gaussian does.
    while decide(gap, error * math.sqrt(runs / count), count - 1) != Finding.SHOWN:
        count = max(count + 1, math.floor(1.001 * count))
    return roughly(count)
