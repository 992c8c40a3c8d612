"""Structure in space, averaged over the frames given."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hovm._order import nematic_order_of, polar_order_of
from hovm._parameters import check
from hovm.analysis._frames import Configurations, frames
from hovm.analysis._observables import Floats, jackknife
from hovm.frame import Frame, periods

_PAIRS_PER_BATCH = 2_000_000
_MOST_FOCAL_PARTICLES = 2000
_REGIONS_PER_SIDE = {2: 4, 3: 2}  # by dimension, for the error of the fluctuation exponent


def nematic_order(source: Configurations) -> pd.DataFrame:
    """A row per frame: step, polar = |<exp(i theta)>| and nematic = |<exp(2 i theta)>|.
    In three dimensions, nematic is the largest eigenvalue of (3 <e e> - 1) / 2.

    Args:
        source: A Simulation, a Frame, or several.
    """
    rows = [
        (frame.step, polar_order_of(frame.headings), nematic_order_of(frame.headings))
        for frame in frames(source)
    ]
    return pd.DataFrame(rows, columns=["step", "polar", "nematic"])


def _wave_vector(frame: Frame) -> Floats:
    """The simple lattice direction nearest to the motion: only along those is a periodic box
    periodic, so only across them can a band close on itself."""
    heading = frame.headings.mean(axis=0)
    every = itertools.product((1, 0, -1, 2, -2), repeat=frame.dim)
    steps = np.array([step for step in every if math.gcd(*step) == 1])
    waves = steps / frame.box
    along = waves @ heading / np.linalg.norm(waves, axis=1)
    # A band's direction wobbles, so a higher direction must fit clearly better to be chosen.
    return waves[np.argmax(along - 0.02 * np.linalg.norm(heading) * np.abs(steps).sum(axis=1))]


def profile(source: Configurations, bins: int = 50) -> pd.DataFrame:
    """position along the direction of motion, density, and order (the mean heading along it).

    Each later frame is shifted to overlap the earlier ones best, so that travelling bands add
    up. That also lifts noise a little: judge a faint band from single frames.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Slices of the box.
    """
    bins, count = check("bins", bins), 0
    sums, lengths = np.zeros((2, bins)), 0.0
    for frame in frames(source):
        wave = _wave_vector(frame)
        place = np.minimum((frame.positions @ wave) % 1 * bins, bins - 1).astype(int)
        forward = frame.headings @ wave / np.linalg.norm(wave)
        own = np.array([np.bincount(place, weights, bins) for weights in (None, forward)])
        overlap = np.fft.irfft(np.fft.rfft(sums[0]) * np.fft.rfft(own[0]).conj(), bins)
        sums += np.roll(own, np.argmax(overlap), axis=1)
        count, lengths = count + 1, lengths + 1 / float(np.linalg.norm(wave))
    with np.errstate(invalid="ignore"):
        order = sums[1] / sums[0]
    position = (np.arange(bins) + 0.5) / bins * lengths / count
    density = sums[0] * bins / (count * math.prod(frame.box))
    return pd.DataFrame({"position": position, "density": density, "order": order})


@dataclass(frozen=True)
class NumberFluctuations:
    """`table` has the mean and std of the count in windows of each size; std ~ mean^exponent,
    with the error `exponent_err`."""

    table: pd.DataFrame
    exponent: float
    exponent_err: float


def number_fluctuations(source: Configurations) -> NumberFluctuations:
    """Counts in windows from a 16th of the box (in 3D an 8th) down to about two particles.

    The exponent is 1/2 for Poisson points and approaches 1 for giant fluctuations. Its error is
    a jackknife over those largest windows.

    Args:
        source: A Simulation, a Frame, or several.
    """
    squares, count = np.zeros(0), 0
    for frame in frames(source):
        n = frame.n
        dim, regions = frame.dim, _REGIONS_PER_SIDE[frame.dim]
        cuts = np.unique(np.round(np.sqrt(2) ** np.arange(24)).astype(int)) * regions
        if n < (fewest := 2 * cuts[2] ** dim):
            raise ValueError(f"number fluctuations need at least {fewest} particles, not {n}")
        cuts = cuts[cuts**dim <= n / 2]
        by_region = []
        for k in cuts:
            places = np.minimum(frame.positions / frame.box * k, k - 1).astype(int).T
            windows = np.ravel_multi_index(tuple(places), (k,) * dim)
            excess = np.bincount(windows, minlength=k**dim) - n / k**dim
            grouped = excess.reshape((regions, k // regions) * dim)
            by_region.append((grouped**2).mean(axis=(1, 3, 5)[:dim]).ravel())
        squares, count = np.transpose(by_region) + (squares if count else 0), count + 1
    # A fixed total lowers the variance in a window that holds a share q of the box by 1 - q.
    variances, mean = squares / count / (1 - 1 / cuts**dim), n / cuts**dim

    def exponent(variance: Floats) -> Floats:
        return np.polyfit(np.log(mean), np.log(variance.T) / 2, 1, w=np.sqrt(cuts))[0]

    if not np.all((variances > 0).sum(axis=0) > 1):
        raise ValueError("the counts do not fluctuate, so they have no exponent")
    value, error = jackknife(variances, exponent)
    table = pd.DataFrame({"mean": mean, "std": np.sqrt(variances.mean(axis=0))})
    return NumberFluctuations(table[::-1].reset_index(drop=True), float(value), float(error))


def _tree(frame: Frame) -> KDTree:
    return KDTree(frame.positions, boxsize=periods(frame.box, frame.walls))


def _cluster_labels(frame: Frame, radius: float) -> np.ndarray:
    n, reach = frame.n, np.nextafter(radius, 0)
    tree, labels = _tree(frame), np.arange(n)
    links = np.cumsum(tree.query_ball_point(frame.positions, reach, return_length=True))
    edges = np.flatnonzero(np.diff(links // max(_PAIRS_PER_BATCH, n))) + 1
    for batch in np.split(np.arange(n), edges):  # all pairs at once may not fit in memory
        near = KDTree(frame.positions[batch], boxsize=tree.boxsize)
        pairs = near.sparse_distance_matrix(tree, reach, output_type="ndarray")
        ends = labels[batch[pairs["i"]]], labels[pairs["j"]]
        graph = coo_array((np.ones(len(pairs), bool), ends), shape=(n, n))
        labels = connected_components(graph, directed=False)[1][labels]
    return labels


def cluster_sizes(source: Configurations, radius: float | None = None) -> pd.DataFrame:
    """size, count and probability of clusters: particles chained by short distances.

    Args:
        source: A Simulation, a Frame, or several.
        radius: The longest link; the interaction radius without it.
    """
    sizes: Counter[int] = Counter()
    for frame in frames(source):
        labels = _cluster_labels(frame, check("radius", frame.radius if radius is None else radius))
        sizes.update(np.unique(labels, return_counts=True)[1].tolist())
    table = pd.DataFrame(sorted(sizes.items()), columns=["size", "count"])
    return table.assign(probability=table["count"] / table["count"].sum())


@dataclass(frozen=True)
class VelocityCorrelation:
    """`table` has distance, correlation and pairs. `length` is the first zero, or NaN."""

    table: pd.DataFrame
    length: float


def velocity_correlation(source: Configurations, bins: int = 50) -> VelocityCorrelation:
    """C(r) = <de_i . de_j> over pairs at distance r, over <|de|^2>, with de = e - <e>.

    It reaches half the shorter side. Above 2000 particles, that many serve as i, with every j.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Intervals of distance.
    """
    bins = check("bins", bins)
    products, pairs = np.zeros((2, bins))
    for frame in frames(source):
        n, reach = frame.n, min(frame.box) / 2
        change = frame.headings - frame.headings.mean(axis=0)
        if (variance := np.sum(change**2) / n) < 1e-24:
            continue
        focal = np.random.default_rng(frame.step).permutation(n)[:_MOST_FOCAL_PARTICLES]
        for batch in np.array_split(focal, -(-len(focal) * n // _PAIRS_PER_BATCH)):
            distance2 = np.zeros((len(batch), n))
            for coordinate, side in zip(
                frame.positions.T, periods(frame.box, frame.walls), strict=True
            ):
                gap = np.abs(coordinate[batch, None] - coordinate)
                distance2 += np.minimum(gap, side - gap) ** 2
            distance2[np.arange(len(batch)), batch] = np.inf
            place = np.minimum(np.sqrt(distance2) * (bins / reach), bins).astype(int).ravel()
            dot = (change[batch] @ change.T).ravel() / variance
            products += np.bincount(place, dot, bins + 1)[:bins]
            pairs += np.bincount(place, minlength=bins + 1)[:bins]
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


def _mean_neighbours(frame: Frame) -> float:
    tree = _tree(frame)
    return float(tree.count_neighbors(tree, np.nextafter(frame.radius, 0)) / frame.n - 1)


BUILT_IN_OBSERVABLES: dict[str, Callable[[Frame], float]] = {
    "polar": lambda frame: polar_order_of(frame.headings),
    "nematic": lambda frame: nematic_order_of(frame.headings),
    "neighbours": _mean_neighbours,
    "largest_cluster": lambda frame: (
        np.bincount(_cluster_labels(frame, frame.radius)).max() / frame.n
    ),
}
