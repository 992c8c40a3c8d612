"""How the count of particles in a window fluctuates."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.series import covariance_sums, jackknife, pooled_time
from hovm.analysis.structure._frames import Configurations, frames
from hovm.frame import Floats, Frame, real_array

_REGIONS_PER_SIDE = {2: 4, 3: 2}  # of a square or a cube
_CUTS = np.unique(np.round(np.sqrt(2) ** np.arange(24)).astype(int))  # of a region's side
_FEWEST_RUNS = 4
_SURELY_VISITED = 8  # a mean count that leaves under 0.1% of Poisson windows empty
_TOO_SHORT = (
    "the frames do not span many correlation times, so the error is that of a single frame: "
    f"for a smaller one, give the frames of {_FEWEST_RUNS} or more runs, one run after another"
)


@dataclass(frozen=True)
class NumberFluctuations:
    """`table` has the mean and std of the count in windows of each size, and whether it was
    `fitted`; std ~ mean^exponent, with the error `exponent_err`. `note` says where that error
    is only the scatter of single frames."""

    table: pd.DataFrame
    exponent: float
    exponent_err: float
    note: str = ""


def _regions(box: tuple[float, ...]) -> np.ndarray:
    """How many of the largest windows lie along each axis, so that they are nearly square."""
    widest = math.prod(box) ** (1 / len(box)) / _REGIONS_PER_SIDE[len(box)]
    side = min(box) / max(round(min(box) / widest), 1)
    return np.round(np.divide(box, side)).astype(int)


def _counts(frame: Frame, shape: np.ndarray) -> np.ndarray:
    places = np.minimum(frame.positions / frame.box * shape, shape - 1).astype(int)
    return np.bincount(np.ravel_multi_index(tuple(places.T), shape), minlength=shape.prod())


def _squared_excess(counts: np.ndarray, regions: np.ndarray, cuts: int) -> Floats:
    """The mean over each region's windows of (count - its mean)^2."""
    grouped = (counts - counts.mean()).reshape([k for r in regions for k in (r, cuts)])
    # A fixed total lowers the variance in a window that holds a share q of the box by 1 - q.
    return (grouped**2).mean(axis=(1, 3, 5)[: len(regions)]).ravel() / (1 - 1 / len(counts))


def _cuts_for(frame: Frame, regions: np.ndarray) -> np.ndarray:
    """Into how many windows a region's side is cut, for each size."""
    dim = frame.dim
    fewest = 2 * max((3 * _REGIONS_PER_SIDE[dim]) ** dim, regions.prod() * 2**dim)
    if frame.n < fewest:
        raise ValueError(f"number fluctuations need at least {fewest} particles, not {frame.n}")
    return _CUTS[(regions.prod() * _CUTS.astype(float) ** dim <= frame.n / 2) | (_CUTS <= 3)]


def _warn_of_unvisited(visits: list[np.ndarray]) -> None:
    """`visits` has the count in each window, summed over frames, from large windows to small."""
    telling = [counts for counts in visits if counts.mean() >= _SURELY_VISITED]
    if telling and (share := max(np.mean(counts == 0) for counts in telling)) > 0.01:
        warnings.warn(
            f"{share:.0%} of the box is never visited in these frames. If that space lies outside "
            "the arena, as round a circular tank, the fluctuation exponent measures the arena's "
            "shape and not the flock",
            stacklevel=3,
        )


def _persistence(values: Floats) -> float:
    """The correlation between neighbours in a series, in errors: von Neumann's test."""
    ratio = np.mean(np.diff(values) ** 2) / max(2 * values.var(ddof=1), 1e-300)
    return float((1 - ratio) * math.sqrt(len(values)))


def _error_of_mean(values: Floats, steps: Sequence[float]) -> float | None:
    """Of a value per frame, or None where the frames cannot tell. A step that does not rise
    begins another run."""
    runs = np.split(values, np.flatnonzero(np.diff(steps) <= 0) + 1)
    if len(runs) >= _FEWEST_RUNS:
        shares = np.array([np.sum(run - values.mean()) for run in runs]) * len(runs) / len(values)
        if _persistence(shares) < 3:  # or they are one run, whose frames were given no steps
            return float(shares.std(ddof=1) / math.sqrt(len(runs)))
    time = pooled_time(covariance_sums(values[None])[None], len(values))
    return math.sqrt(2 * time.tau * values.var(ddof=1) / len(values)) if time.reliable else None


def _fitted(mean: Floats, fit: tuple[float, float] | None) -> np.ndarray:
    ends = real_array("fit", (0, np.inf) if fit is None else fit)
    if ends.shape != (2,):
        raise ValueError(f"fit must be two mean counts, such as (10, 1000), not {fit!r:.40}")
    fitted = (ends[0] <= mean) & (mean <= ends[1])
    if fitted.sum() < 2:
        sizes = ", ".join(f"{value:.4g}" for value in mean[::-1])
        raise ValueError(f"fit={fit} holds fewer than two of the windows' mean counts: {sizes}")
    return fitted


def number_fluctuations(
    source: Configurations, fit: tuple[float, float] | None = None
) -> NumberFluctuations:
    """Counts in square windows, from a 16th of the box (in 3D an 8th) down to two particles.

    The exponent is 1/2 for Poisson points and approaches 1 for giant fluctuations. Its error
    comes from the scatter between runs, where the frames of four or more follow one another.
    One run's frames share its slow changes: unless they span many correlation times, the error
    is that of a single frame, and `note` says so.

    Args:
        source: A Simulation, a Frame, or several.
        fit: The smallest and largest mean count to fit; all without it. The exponent depends on
            this range, often by more than its error.
    """
    by_region, scatter, by_frame, steps, visits = (
        np.zeros(()),
        np.zeros(()),
        [],
        list[int](),
        list[np.ndarray](),
    )
    for frame in frames(source):
        if not steps:
            cuts = _cuts_for(frame, regions := _regions(frame.box))
        counts = [_counts(frame, regions * k) for k in cuts]
        visits = list(map(np.add, visits, counts)) if visits else counts
        squares = np.array(
            [_squared_excess(c, regions, k) for c, k in zip(counts, cuts, strict=True)]
        )
        by_region, scatter = by_region + squares.T, scatter + np.cov(squares) / regions.prod()
        by_frame.append(squares.mean(axis=1))
        steps.append(frame.step)
    _warn_of_unvisited(visits)
    variances, mean = by_region / len(steps), np.array([v.mean() for v in visits]) / len(steps)
    fitted, variance = _fitted(mean, fit), variances.mean(axis=0)
    if not np.all((variances[:, fitted] > 0).sum(axis=0) > 1):
        raise ValueError("the counts do not fluctuate, so they have no exponent")
    # The slope is linear in log std, with these weights.
    weights = np.polyfit(np.log(mean[fitted]), np.eye(fitted.sum()), 1, w=np.sqrt(cuts[fitted]))[0]
    exponent, in_space = jackknife(variances[:, fitted], lambda v: np.log(v) @ weights / 2)
    gradient = np.zeros(len(cuts))
    gradient[fitted] = weights / (2 * variance[fitted])
    values, note = np.array(by_frame) @ gradient, ""
    if (in_time := _error_of_mean(values, steps)) is None:
        one_frame = gradient @ np.divide(scatter, len(steps)) @ gradient
        in_time, note = math.sqrt(max(one_frame, values.var())), _TOO_SHORT
    table = pd.DataFrame({"mean": mean, "std": np.sqrt(variance), "fitted": fitted})
    table, error = table[::-1].reset_index(drop=True), max(float(in_space), in_time)
    return NumberFluctuations(table, float(exponent), error, note)


def count_variances(frame: Frame) -> pd.Series:
    """One frame's variance of the count against the mean count, which adds up over frames."""
    cuts = _cuts_for(frame, regions := _regions(frame.box))[::-1]
    variances = [_squared_excess(_counts(frame, regions * k), regions, k).mean() for k in cuts]
    return pd.Series(variances, pd.Index(frame.n / regions.prod() / cuts**frame.dim, name="mean"))
