"""Order, clusters and correlations, averaged over the frames given."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hovm.analysis._frames import Configurations, frames
from hovm.frame import Frame, known_headings, nematic_order_of, periods, polar_order_of
from hovm.model import check

_PAIRS_PER_BATCH = 2_000_000
_MOST_FOCAL_PARTICLES = 2000


def orders_of(frame: Frame) -> tuple[float, float]:
    """Polar and nematic; NaN where no particle has a heading."""
    headings = known_headings(frame)
    return (
        (polar_order_of(headings), nematic_order_of(headings)) if len(headings) else (np.nan,) * 2
    )


def nematic_order(source: Configurations) -> pd.DataFrame:
    """A row per frame: step, polar = |<exp(i theta)>| and nematic = |<exp(2 i theta)>|.
    In three dimensions, nematic is the largest eigenvalue of (3 <e e> - 1) / 2.

    Args:
        source: A Simulation, a Frame, or several.
    """
    rows = [(frame.step, *orders_of(frame)) for frame in frames(source, one_box=False)]
    return pd.DataFrame(rows, columns=["step", "polar", "nematic"])


def _tree(frame: Frame) -> KDTree:
    return KDTree(frame.positions, boxsize=periods(frame))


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
    for frame in frames(source, one_box=False):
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
        headings, places = known_headings(frame), frame.positions[~frame.resting]
        n, reach = len(headings), min(frame.box) / 2
        if n < 2:
            continue
        change = headings - headings.mean(axis=0)
        if (variance := np.sum(change**2) / n) < 1e-24:
            continue
        focal = np.random.default_rng(abs(int(frame.step))).permutation(n)[:_MOST_FOCAL_PARTICLES]
        for batch in np.array_split(focal, -(-len(focal) * n // _PAIRS_PER_BATCH)):
            distance2 = np.zeros((len(batch), n))
            for coordinate, side in zip(places.T, periods(frame), strict=True):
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


def mean_neighbours(frame: Frame) -> float:
    tree = _tree(frame)
    return float(tree.count_neighbors(tree, np.nextafter(frame.radius, 0)) / frame.n - 1)
