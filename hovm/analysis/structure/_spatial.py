"""Order, clusters and correlations, averaged over the frames given."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.structure._frames import Configurations, frames
from hovm.analysis.structure._pairs import pair_sums, sizes_of_clusters
from hovm.frame import Floats, Frame, known_headings, nematic_order_of, polar_order_of
from hovm.model import check

_ALL_PAIRS_UP_TO = 2000  # particles
_NEAR = 5  # the first fifth of the distances has few pairs, and gets a larger sample


def orders_of(frame: Frame) -> tuple[float, float]:
    """Polar and nematic; NaN where no particle has a heading."""
    headings = known_headings(frame)
    return (
        (polar_order_of(headings), nematic_order_of(headings)) if len(headings) else (np.nan,) * 2
    )


def nematic_excess(frame: Frame) -> float:
    """Above 0 where nematic order clearly exceeds polar order."""
    return float(np.nan_to_num(np.diff(orders_of(frame))[0] - 2 / math.sqrt(frame.n)))


def director(frame: Frame) -> Floats:
    return np.linalg.eigh(frame.headings.T @ frame.headings)[1][:, -1]


def common_axis(frame: Frame) -> Floats:
    """The direction of the motion, or in a nematic flock its axis."""
    mean = frame.headings.mean(axis=0)
    return (
        director(frame) if nematic_excess(frame) > 0 or not mean.any() else mean / math.hypot(*mean)
    )


def nematic_order(source: Configurations) -> pd.DataFrame:
    """A row per frame: step, polar = |<exp(i theta)>| and nematic = |<exp(2 i theta)>|.
    In three dimensions, nematic is the largest eigenvalue of (3 <e e> - 1) / 2.

    Args:
        source: A Simulation, a Frame, or several.
    """
    rows = [(frame.step, *orders_of(frame)) for frame in frames(source, one_box=False)]
    return pd.DataFrame(rows, columns=["step", "polar", "nematic"])


def cluster_sizes(source: Configurations, radius: float | None = None) -> pd.DataFrame:
    """size, count and probability of clusters: particles chained by short distances.

    Args:
        source: A Simulation, a Frame, or several.
        radius: The longest link; the interaction radius without it.
    """
    sizes: Counter[int] = Counter()
    for frame in frames(source, one_box=False):
        link = check("radius", frame.radius if radius is None else radius)
        sizes.update(sizes_of_clusters(frame, link).tolist())
    table = pd.DataFrame(sorted(sizes.items()), columns=["size", "count"])
    return table.assign(probability=table["count"] / table["count"].sum())


@dataclass(frozen=True)
class VelocityCorrelation:
    """`table` has distance, correlation and pairs. `length` is the first zero, or NaN."""

    table: pd.DataFrame
    length: float


def correlation_sums(frame: Frame, bins: int) -> Floats:
    """(2, bins): the ordered pairs at each distance, and the sum of their normalized products."""
    moving, reach = np.flatnonzero(~frame.resting), min(frame.box) / 2
    if len(moving) < 2:
        return np.zeros((2, bins))
    change = frame.headings - known_headings(frame).mean(axis=0)
    if (variance := np.sum(change[moving] ** 2) / len(moving)) < 1e-24:
        return np.zeros((2, bins))
    sample = np.random.default_rng(abs(int(frame.step))).permutation(moving)
    # A long box has fewer of its pairs within reach.
    size = _ALL_PAIRS_UP_TO * math.sqrt(math.prod(frame.box) / min(frame.box) ** frame.dim)
    sums = pair_sums(frame, reach, bins, sample[: int(size)], change)
    if len(sample) > size and (near := bins // _NEAR):
        rows = sample[: int(size * _NEAR ** (frame.dim / 2))]
        sums[:, :near] = pair_sums(frame, reach * near / bins, near, rows, change)
    return sums * [[2], [2 / variance]]


def velocity_correlation(source: Configurations, bins: int = 50) -> VelocityCorrelation:
    """C(r) = <de_i . de_j> over pairs at distance r, over <|de|^2>, with de = e - <e>.

    It reaches half the shorter side. Above 2000 particles it takes the pairs of a random sample,
    which is larger for the short distances.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Intervals of distance.
    """
    bins = check("bins", bins)
    pairs, products = sums = np.zeros((2, bins))
    for frame in frames(source):
        sums += correlation_sums(frame, bins)
    reach = min(frame.box) / 2
    if not pairs.any():
        raise ValueError("no correlation: all headings are equal, or no two particles are in reach")
    seen = pairs > 0
    distance, correlation = (
        (np.flatnonzero(seen) + 0.5) * reach / bins,
        products[seen] / pairs[seen],
    )
    length = np.nan
    if k := int(np.argmax(correlation <= 0)):
        length = np.interp(0, correlation[[k, k - 1]], distance[[k, k - 1]])
    table = pd.DataFrame({"distance": distance, "correlation": correlation, "pairs": pairs[seen]})
    return VelocityCorrelation(table, float(length))


def pair_correlation(
    source: Configurations, bins: int = 50, reach: float | None = None
) -> pd.DataFrame:
    """distance and g: the density of others at that distance from a particle, over the mean.

    g is 1 for Poisson points, also between walls or open sides, whose edges it allows for.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Intervals of distance.
        reach: The longest distance, at most half the shorter side. Without it, three times the
            radius or the mean spacing, whichever is larger.
    """
    bins, found, expected = check("bins", bins), 0, 0.0
    for frame in frames(source):
        volume, half = math.prod(frame.box), min(frame.box) / 2
        if reach is None:
            reach = min(3 * max(frame.radius, (volume / frame.n) ** (1 / frame.dim)), half)
        if not 0 < check("reach", reach) <= half:
            raise ValueError(f"reach must be at most half the shorter side, {half:g}, not {reach}")
        found += pair_sums(frame, reach, bins, edges=True)[0]
        expected += frame.n * (frame.n - 1) / 2 / volume
    if not expected:
        raise ValueError("a pair correlation needs two or more particles")
    edges = np.linspace(0, reach or 0, bins + 1)
    shells = np.diff(edges**frame.dim) * (np.pi if frame.dim == 2 else 4 / 3 * np.pi)
    return pd.DataFrame({"distance": edges[1:] - edges[1] / 2, "g": found / shells / expected})


def mean_neighbours(frame: Frame) -> float:
    return float(2 * pair_sums(frame, frame.radius, 1)[0, 0] / frame.n)


def correlation_curve(frame: Frame, bins: int = 50) -> pd.Series:
    """One frame's C(r), with NaN where it has no pair."""
    pairs, products = correlation_sums(frame, bins)
    distance = pd.Index((np.arange(bins) + 0.5) * min(frame.box) / 2 / bins, name="distance")
    return pd.Series(products / np.where(pairs > 0, pairs, np.nan), distance)


def cluster_shares(frame: Frame) -> pd.Series:
    """The share of the particles in clusters of 1, 2 to 3, 4 to 7, and so on."""
    sizes, octaves = sizes_of_clusters(frame, frame.radius), frame.n.bit_length()
    shares = np.bincount(np.frexp(sizes)[1] - 1, sizes / frame.n, octaves)
    return pd.Series(shares, pd.Index(2 ** np.arange(octaves), name="size"))
