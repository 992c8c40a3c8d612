"""Correlations of velocity and of position against distance, averaged over the frames given."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations, frames
from hovm.analysis.structure._pairs import pair_sums
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Floats, Frame, known_headings
from hovm.model import check

_ALL_PAIRS_UP_TO = 2000  # particles
_NEAR = 5  # the first fifth of the distances has few pairs, and gets a larger sample

# The sign of C(r) must rest on enough pairs. One pair may stay together through all frames, so
# those are counted per frame, unless the flock is too small to have that many.
_FEWEST_PAIRS = 10
_ENOUGH_PAIRS_PER_FRAME = 30
_ENOUGH_SHARE_OF_PAIRS = 0.05


@dataclass(frozen=True)
class VelocityCorrelation:
    """`table` has distance, correlation and pairs. `length` is the first zero, or NaN.
    A dip below zero that rests on a few pairs does not count."""

    table: pd.DataFrame
    length: float


def _correlation_sums(frame: Frame, bins: int) -> Floats:
    """(2, bins): the ordered pairs at each distance, and their sum of de_i . de_j / <|de|^2>,
    with de = e - <e>. A large flock gives the pairs of a random sample."""
    moving = np.flatnonzero(~frame.resting)
    if len(moving) < 2:
        return np.zeros((2, bins))
    fluctuations = frame.headings - known_headings(frame).mean(axis=0)
    variance = np.sum(fluctuations[moving] ** 2) / len(moving)
    if variance < 1e-24:  # all headings are equal, up to rounding
        return np.zeros((2, bins))

    reach = min(frame.box) / 2
    shuffled = np.random.default_rng(abs(int(frame.step))).permutation(moving)
    # A long box has fewer of its pairs within reach.
    elongation = math.prod(frame.box) / min(frame.box) ** frame.dim
    sample_size = _ALL_PAIRS_UP_TO * math.sqrt(elongation)
    sums = pair_sums(frame, reach, bins, shuffled[: int(sample_size)], fluctuations)
    near_bins = bins // _NEAR
    if len(shuffled) > sample_size and near_bins > 0:
        larger_sample = shuffled[: int(sample_size * _NEAR ** (frame.dim / 2))]
        near_reach = reach * near_bins / bins
        sums[:, :near_bins] = pair_sums(frame, near_reach, near_bins, larger_sample, fluctuations)
    pairs, products = sums  # of each pair once
    return np.array([pairs * 2, products * (2 / variance)])


def _first_zero(distance: Floats, correlation: Floats, pairs: Floats, frame_count: int) -> float:
    """Where the curve first falls to zero, by linear interpolation; NaN if it never does.

    A bin with too few `pairs` cannot decide that. It is pooled with the following ones until they
    hold enough, and counts only if their mean is not positive either. Each side of the zero needs
    _FEWEST_PAIRS.
    """
    enough = min(_ENOUGH_PAIRS_PER_FRAME * frame_count, _ENOUGH_SHARE_OF_PAIRS * pairs.sum())
    enough = max(enough, _FEWEST_PAIRS)
    for below in np.flatnonzero(correlation <= 0):
        further_bins = np.searchsorted(np.cumsum(pairs[below:]), enough)
        pooled = slice(below, below + further_bins + 1)
        if pairs[pooled].sum() < _FEWEST_PAIRS or correlation[pooled] @ pairs[pooled] > 0:
            continue
        positive = np.flatnonzero(correlation[:below] > 0)
        if pairs[positive].sum() < _FEWEST_PAIRS:
            return np.nan
        bracket = [below, positive[-1]]  # in order of rising correlation
        return float(np.interp(0, correlation[bracket], distance[bracket]))
    return np.nan


def velocity_correlation(source: Configurations, bins: int = 50) -> VelocityCorrelation:
    """C(r) = <de_i . de_j> over pairs at distance r, over <|de|^2>, with de = e - <e>.

    It reaches half the shorter side. Above 2000 particles it takes the pairs of a random sample,
    which is larger for the short distances.

    The `length` is its first zero. A bin with under 30 pairs a frame, and under 5% of all pairs,
    is pooled with the next ones before its sign counts, so one close pair cannot decide it.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Intervals of distance.
    """
    bins = check("bins", bins)
    sums = np.zeros((2, bins))
    frame_count = 0
    for frame in frames(source):
        sums += _correlation_sums(frame, bins)
        frame_count += 1
    pairs, products = sums
    if not pairs.any():
        raise ValueError("no correlation: all headings are equal, or no two particles are in reach")
    reach = min(frame.box) / 2
    seen = pairs > 0
    distance = (np.flatnonzero(seen) + 0.5) * reach / bins
    correlation = products[seen] / pairs[seen]
    table = pd.DataFrame({"distance": distance, "correlation": correlation, "pairs": pairs[seen]})
    unordered_pairs = pairs[seen] / 2
    length = _first_zero(distance, correlation, unordered_pairs, frame_count)
    return VelocityCorrelation(table, length)


def _advice_on_g(table: pd.DataFrame) -> str:
    """How to get a pair correlation that allows for the arena's shape."""
    if "g_shuffled" not in table:
        return "Give the box walls, and the column g_shuffled allows for that"
    if table["g_shuffled"].isna().all():
        return "g_shuffled would allow for that, but needs frames in which all cross the arena"
    return "The column g_shuffled allows for that"


def pair_correlation(
    source: Configurations, bins: int = 50, reach: float | None = None
) -> pd.DataFrame:
    """distance and g: the density of others at that distance from a particle, over the mean.

    g is 1 for Poisson points, also between walls or open sides, whose edges it allows for.

    g takes the box for the arena. So a recording with walls or open sides also gets `g_shuffled`:
    the pairs within a frame, over those of two individuals at different times. It is 1 for
    individuals that ignore each other, in an arena of any shape. They must cross the arena many
    times: it is NaN for one frame, or where they stay near their places.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Intervals of distance.
        reach: The longest distance, at most half the shorter side. Without it, three times the
            radius or the mean spacing, whichever is larger.
    """
    bins = check("bins", bins)
    found = np.zeros(bins)
    uncorrected = np.zeros(bins)  # for the edges, which shuffled pairs feel too
    pairs_per_volume = 0.0  # that Poisson points would have, summed over the frames
    region = VisitedRegion(source)
    for frame in region.frames():
        volume = math.prod(frame.box)
        half = min(frame.box) / 2
        if reach is None:
            spacing = (volume / frame.n) ** (1 / frame.dim)
            reach = min(3 * max(frame.radius, spacing), half)
        if not 0 < check("reach", reach) <= half:
            raise ValueError(f"reach must be at most half the shorter side, {half:g}, not {reach}")
        pairs, _ = pair_sums(frame, reach, bins, correct_edges=True)
        found += pairs
        if region.is_bounded_recording:
            pairs, _ = pair_sums(frame, reach, bins)
            uncorrected += pairs
        pairs_per_volume += frame.n * (frame.n - 1) / 2 / volume
    if not pairs_per_volume:
        raise ValueError("a pair correlation needs two or more particles")
    assert reach is not None
    edges = np.linspace(0, reach, bins + 1)
    unit_ball = np.pi if frame.dim == 2 else 4 / 3 * np.pi
    shell_volumes = np.diff(edges**frame.dim) * unit_ball
    centres = edges[1:] - edges[1] / 2
    table = pd.DataFrame({"distance": centres, "g": found / shell_volumes / pairs_per_volume})
    if region.is_bounded_recording:
        table["g_shuffled"] = np.nan
        shares = region.shuffled_pair_shares(edges)
        if shares is not None:
            expected = shares * pairs_per_volume * volume
            table["g_shuffled"] = uncorrected / np.where(expected > 0, expected, np.nan)
    region.warn_if_box_is_not_filled(f"g shows the arena's shape. {_advice_on_g(table)}")
    return table


def mean_neighbours(frame: Frame) -> float:
    """How many other particles lie within the interaction radius of one, on average."""
    pairs, _ = pair_sums(frame, frame.radius, bins=1)
    return float(2 * pairs[0] / frame.n)


def correlation_curve(frame: Frame, bins: int = 50) -> pd.Series:
    """One frame's C(r), with NaN where it has no pair."""
    pairs, products = _correlation_sums(frame, bins)
    distance = pd.Index((np.arange(bins) + 0.5) * min(frame.box) / 2 / bins, name="distance")
    return pd.Series(products / np.where(pairs > 0, pairs, np.nan), distance)
