"""The rules by which a measurement agrees with a claim, as the manual states them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hovm._support import roughly, with_error, with_interval
from hovm.analysis.stats import SIGMAS, Finding, decide, freedom_of, student_half_width, welch

AGREES, DISAGREES, UNRESOLVED = "agrees", "disagrees", "not resolved"
HALF_A_DECADE = 10**0.5
_CLOSE = 2  # sigmas


@dataclass(frozen=True)
class Measure:
    """A value with its standard error, and its 95% interval where the data has one."""

    value: float
    error: float
    low: float = np.nan
    high: float = np.nan
    freedom: float = np.inf  # that of a fit, which rests on many points, is taken as infinite

    @staticmethod
    def of(row: pd.Series, name: str, scale: float = 1) -> "Measure":
        ends = (row.get(name + end, np.nan) for end in ("", "_err", "_low", "_high"))
        value, error, low, high = (scale * float(end) for end in ends)
        runs = row.get("realizations", np.inf)
        if name.endswith(("_random", "_ordered")):
            runs /= 2
        return Measure(value, error, low, high, float(freedom_of(runs)))

    def error_towards(self, target: float) -> float:
        """Intervals are skewed, so it matters on which side the target lies."""
        return float(np.fmax(self.error, self._half_width_towards(target) / 1.96))

    def student_error_towards(self, target: float) -> float:
        """For `decide`, which allows for few runs itself, as the interval already has."""
        errors_in_half_width = student_half_width(self.freedom + 1)
        return float(np.fmax(self.error, self._half_width_towards(target) / errors_in_half_width))

    def _half_width_towards(self, target: float) -> float:
        end = self.high if target > self.value else self.low
        return abs(end - self.value)

    def sigmas_above(self, target: float, target_error: float = 0) -> float:
        return (self.value - target) / np.hypot(self.error_towards(target), target_error)

    def less(self, amount: float) -> "Measure":
        ends = (self.low - amount, self.high - amount)
        return Measure(self.value - amount, self.error, *ends, self.freedom)

    def __neg__(self) -> "Measure":
        return Measure(-self.value, self.error, -self.high, -self.low, self.freedom)

    def __str__(self) -> str:
        return with_interval(self.value, self.error, self.low, self.high)


def cell(row: pd.Series, name: str) -> str:
    return with_error(row[name], row[f"{name}_err"])


def same_number(measure: Measure, claimed: float, claimed_error: float = 0) -> str:
    error, freedom = welch(
        measure.student_error_towards(claimed), measure.freedom, claimed_error, np.inf
    )
    gap = measure.value - claimed
    if decide(gap, error, freedom) == Finding.SHOWN:
        return DISAGREES
    is_close = np.isfinite(gap) and decide(gap, error, freedom, sigmas=_CLOSE) != Finding.SHOWN
    # To agree, the measurement must be good enough to tell the claimed value from zero.
    has_power = decide(claimed, measure.student_error_towards(0), measure.freedom) == Finding.SHOWN
    return AGREES if is_close and has_power else UNRESOLVED


def positive(measure: Measure) -> str:
    if decide(measure.value, measure.student_error_towards(0), measure.freedom) != Finding.SHOWN:
        return UNRESOLVED
    return AGREES if measure.value > 0 else DISAGREES


def absent(finding: Finding) -> str:
    """The verdict on a claim that there is no such effect."""
    verdicts = {Finding.SHOWN: DISAGREES, Finding.EXCLUDED: AGREES, Finding.CANNOT_TELL: UNRESOLVED}
    return verdicts[finding]


def _step(first: Measure, second: Measure) -> Measure:
    error, freedom = welch(
        first.student_error_towards(second.value),
        first.freedom,
        second.student_error_towards(first.value),
        second.freedom,
    )
    return Measure(second.value - first.value, float(error), freedom=float(freedom))


def rising(measures: Sequence[Measure]) -> str:
    if any(positive(_step(*pair)) == DISAGREES for pair in pairwise(measures)):
        return DISAGREES
    return positive(_step(measures[0], measures[-1]))


def of_order(lowest: float, highest: float, claimed: float, only_lower_bounds: bool) -> str:
    if lowest > claimed * HALF_A_DECADE:
        return DISAGREES
    if only_lower_bounds:
        return UNRESOLVED
    if highest < claimed / HALF_A_DECADE:
        return DISAGREES
    within = claimed / HALF_A_DECADE <= lowest and highest <= claimed * HALF_A_DECADE
    return AGREES if within else UNRESOLVED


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
