"""The rules by which a measurement agrees with a claim, as the manual states them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from hovm._support import roughly, with_error, with_interval

AGREES, DISAGREES, UNRESOLVED = "agrees", "disagrees", "not resolved"
HALF_A_DECADE = 10**0.5
SURE = 3  # errors


@dataclass(frozen=True)
class Measure:
    """A value with its standard error, and its 95% interval where the data has one."""

    value: float
    error: float
    low: float = np.nan
    high: float = np.nan

    @staticmethod
    def of(row: pd.Series, name: str, scale: float = 1) -> "Measure":
        ends = (row.get(name + end, np.nan) for end in ("", "_err", "_low", "_high"))
        return Measure(*(scale * float(end) for end in ends))

    def error_towards(self, target: float) -> float:
        """Intervals are skewed, so it matters on which side the target lies."""
        end = self.high if target > self.value else self.low
        return float(np.fmax(self.error, abs(end - self.value) / 1.96))

    def sigmas_above(self, target: float, target_error: float = 0) -> float:
        return (self.value - target) / np.hypot(self.error_towards(target), target_error)

    def __neg__(self) -> "Measure":
        return Measure(-self.value, self.error, -self.high, -self.low)

    def __str__(self) -> str:
        return with_interval(self.value, self.error, self.low, self.high)


def cell(row: pd.Series, name: str) -> str:
    return with_error(row[name], row[f"{name}_err"])


def same_number(measure: Measure, claimed: float, claimed_error: float = 0) -> str:
    sigmas = abs(measure.sigmas_above(claimed, claimed_error))
    if sigmas > SURE:
        return DISAGREES
    precise = measure.error_towards(0) < abs(claimed) / SURE
    return AGREES if sigmas <= 2 and precise else UNRESOLVED


def positive(measure: Measure) -> str:
    sigmas = measure.sigmas_above(0)
    return AGREES if sigmas > SURE else DISAGREES if sigmas < -SURE else UNRESOLVED


def _step(first: Measure, second: Measure) -> Measure:
    errors = first.error_towards(second.value), second.error_towards(first.value)
    return Measure(second.value - first.value, float(np.hypot(*errors)))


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


def runs_to_resolve(gap: float, error: float, runs: int, sigmas: float = SURE) -> str:
    """How many runs put a gap at so many errors, if errors shrink as the root of the runs."""
    with np.errstate(divide="ignore", invalid="ignore"):
        needed = runs * np.divide(sigmas * error, gap) ** 2
    return roughly(needed) if np.isfinite(needed) else "unknown"
