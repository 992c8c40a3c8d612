"""How the count of particles in a window fluctuates.

The box is tiled by regions, which are the largest windows. Cutting each side of a region into
`cuts` parts gives the smaller windows. The scatter between regions gives an error in space.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.series import covariance_sums, jackknife, pooled_tau
from hovm.analysis.structure._frames import Configurations
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Floats, Frame, real_array

_REGIONS_PER_SIDE = {2: 4, 3: 2}  # of a square or a cube
_CUTS = np.unique(np.round(np.sqrt(2) ** np.arange(24)).astype(int))  # of a region's side
_FEWEST_RUNS = 4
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


def _window_counts(frame: Frame, shape: np.ndarray) -> np.ndarray:
    """The particles in each window of a grid of that shape, flattened."""
    indices = np.minimum(frame.positions / frame.box * shape, shape - 1).astype(int)
    return np.bincount(np.ravel_multi_index(tuple(indices.T), shape), minlength=shape.prod())


def _variance_by_region(counts: np.ndarray, regions: np.ndarray, cuts: int) -> Floats:
    """The mean over each region's windows of (count - its mean)^2."""
    # Split each axis of the grid in two: the region, and the window within it.
    split_shape = []
    for regions_along_axis in regions:
        split_shape += [regions_along_axis, cuts]
    within_region = tuple(range(1, len(split_shape), 2))
    deviations = (counts - counts.mean()).reshape(split_shape)
    variances = (deviations**2).mean(axis=within_region).ravel()
    # A fixed total lowers the variance in a window that holds a share q of the box by 1 - q.
    return variances / (1 - 1 / len(counts))


def _cuts_for(frame: Frame, regions: np.ndarray) -> np.ndarray:
    """Into how many windows a region's side is cut, for each size."""
    dim = frame.dim
    fewest = 2 * max((3 * _REGIONS_PER_SIDE[dim]) ** dim, regions.prod() * 2**dim)
    if frame.n < fewest:
        raise ValueError(f"number fluctuations need at least {fewest} particles, not {frame.n}")
    windows = regions.prod() * _CUTS.astype(float) ** dim
    # Down to two particles a window, but always three sizes.
    return _CUTS[(windows <= frame.n / 2) | (_CUTS <= 3)]


def _persistence(values: Floats) -> float:
    """The correlation between neighbours in a series, in errors: von Neumann's test."""
    ratio = np.mean(np.diff(values) ** 2) / max(2 * values.var(ddof=1), 1e-300)
    return float((1 - ratio) * math.sqrt(len(values)))


def _error_of_mean(values: Floats, steps: Sequence[float]) -> float | None:
    """The standard error of the mean of a value per frame, or None where the frames cannot tell.

    It comes from the scatter between runs, or else from the autocorrelation time. A step that
    does not rise begins another run.
    """
    run_starts = np.flatnonzero(np.diff(steps) <= 0) + 1
    runs = np.split(values, run_starts)
    if len(runs) >= _FEWEST_RUNS:
        # Each run's deviation from the mean, weighted by its length.
        summed = np.array([np.sum(run - values.mean()) for run in runs])
        deviations = summed * len(runs) / len(values)
        if _persistence(deviations) < 3:  # or they are one run, whose frames were given no steps
            return float(deviations.std(ddof=1) / math.sqrt(len(runs)))
    time = pooled_tau(covariance_sums(values[None])[None], len(values))
    if not time.reliable:
        return None
    return math.sqrt(2 * time.tau * values.var(ddof=1) / len(values))


def _sizes_to_fit(mean: Floats, fit: tuple[float, float] | None) -> np.ndarray:
    """Which sizes of window have their `mean` count within the user's range."""
    ends = real_array("fit", (0, np.inf) if fit is None else fit)
    if ends.shape != (2,):
        raise ValueError(f"fit must be two mean counts, such as (10, 1000), not {fit!r:.40}")
    fitted = (ends[0] <= mean) & (mean <= ends[1])
    if fitted.sum() < 2:
        sizes = ", ".join(f"{value:.4g}" for value in mean[::-1])
        raise ValueError(f"fit={fit} holds fewer than two of the windows' mean counts: {sizes}")
    return fitted


class _WindowSums:
    """Counts and their variances, summed over frames, for each size of window from large to
    small. The first frame sets the sizes."""

    def __init__(self, first: Frame) -> None:
        self.regions = _regions(first.box)
        self.cuts = _cuts_for(first, self.regions)
        sizes = len(self.cuts)
        self.steps: list[int] = []
        self.particles = 0
        self.variance_by_frame: list[Floats] = []
        self.variance_by_region = np.zeros((sizes, self.regions.prod())).T
        self.covariance = np.zeros((sizes, sizes))  # of the errors of one frame's variances

    def add(self, frame: Frame) -> None:
        by_size = []
        for cuts in self.cuts:
            counts = _window_counts(frame, self.regions * cuts)
            by_size.append(_variance_by_region(counts, self.regions, cuts))
        variances = np.array(by_size)
        self.steps.append(frame.step)
        self.particles += frame.n
        self.variance_by_frame.append(variances.mean(axis=1))
        self.variance_by_region += variances.T
        self.covariance += np.cov(variances) / self.regions.prod()


def _error_in_time(sums: _WindowSums, gradient: Floats) -> tuple[float, str]:
    """The exponent's error from the scatter between frames, and a note if that is only a single
    frame's. `gradient` is the exponent's derivative by the variance at each size."""
    by_frame = np.array(sums.variance_by_frame) @ gradient
    error = _error_of_mean(by_frame, sums.steps)
    if error is not None:
        return error, ""
    within_a_frame = gradient @ (sums.covariance / len(sums.steps)) @ gradient
    return math.sqrt(max(within_a_frame, by_frame.var())), _TOO_SHORT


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
    region = VisitedRegion(source)
    trajectory = region.frames()
    first = next(trajectory)
    sums = _WindowSums(first)
    sums.add(first)
    for frame in trajectory:
        sums.add(frame)
    region.warn_if_box_is_not_filled("the exponent measures the arena's shape, not the flock")

    frame_count = len(sums.steps)
    windows = sums.regions.prod() * sums.cuts**first.dim
    mean = sums.particles / windows / frame_count
    by_region = sums.variance_by_region / frame_count
    variance = by_region.mean(axis=0)
    fitted = _sizes_to_fit(mean, fit)
    fluctuating_regions = (by_region[:, fitted] > 0).sum(axis=0)
    if not np.all(fluctuating_regions > 1):
        raise ValueError("the counts do not fluctuate, so they have no exponent")

    # A least-squares slope is linear in the data: fitting unit vectors gives each point's weight.
    unit_vectors = np.eye(fitted.sum())
    weights, _ = np.polyfit(np.log(mean[fitted]), unit_vectors, 1, w=np.sqrt(sums.cuts[fitted]))

    def exponent_of(variances: Floats) -> Floats:
        return np.log(variances) @ weights / 2

    exponent, error_in_space = jackknife(by_region[:, fitted], exponent_of)
    gradient = np.zeros(len(mean))
    gradient[fitted] = weights / (2 * variance[fitted])
    error_in_time, note = _error_in_time(sums, gradient)
    error = max(float(error_in_space), error_in_time)

    table = pd.DataFrame({"mean": mean, "std": np.sqrt(variance), "fitted": fitted})
    smallest_first = table[::-1].reset_index(drop=True)
    return NumberFluctuations(smallest_first, float(exponent), error, note)


def count_variances(frame: Frame) -> pd.Series:
    """One frame's variance of the count against the mean count, which adds up over frames."""
    regions = _regions(frame.box)
    finest_first = _cuts_for(frame, regions)[::-1]
    variances = []
    for cuts in finest_first:
        counts = _window_counts(frame, regions * cuts)
        variances.append(_variance_by_region(counts, regions, cuts).mean())
    mean_counts = frame.n / regions.prod() / finest_first**frame.dim
    return pd.Series(variances, pd.Index(mean_counts, name="mean"))
