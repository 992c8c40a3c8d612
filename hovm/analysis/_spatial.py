"""Structure in space, averaged over the frames given."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hovm._parameters import check
from hovm.analysis._frames import Configurations, frames
from hovm.analysis._observables import Floats, jackknife
from hovm.frame import Frame

_PAIRS_PER_BATCH = 2_000_000
_MOST_FOCAL_PARTICLES = 2000
_QUARTERS = 4  # the box is cut 4 x 4 for the error of the fluctuation exponent


def _mean_heading(frame: Frame) -> complex:
    return complex(np.exp(1j * frame.angles).mean())


def nematic_order(source: Configurations) -> pd.DataFrame:
    """A row per frame: step, polar = |<exp(i theta)>| and nematic = |<exp(2 i theta)>|.

    Args:
        source: A Simulation, a Frame, or several.
    """
    rows = [
        (frame.step, abs(_mean_heading(frame)), abs(np.exp(2j * frame.angles).mean()))
        for frame in frames(source)
    ]
    return pd.DataFrame(rows, columns=["step", "polar", "nematic"])


def _wave_vector(frame: Frame, heading: complex) -> Floats:
    """The simple lattice direction nearest to the motion: only along those is a periodic box
    periodic, so only across them can a band close on itself."""
    steps = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2)]
    waves = np.array(steps + [(-a, -b) for a, b in steps]) / frame.box
    along = waves @ (heading.real, heading.imag) / np.linalg.norm(waves, axis=1)
    # A band's direction wobbles, so a higher direction must fit clearly better to be chosen.
    complexity = np.abs(waves * frame.box).sum(axis=1)
    return waves[np.argmax(along - 0.02 * abs(heading) * complexity)]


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
        wave = _wave_vector(frame, _mean_heading(frame))
        place = np.minimum((frame.positions @ wave) % 1 * bins, bins - 1).astype(int)
        forward = np.cos(frame.angles - np.arctan2(wave[1], wave[0]))
        own = np.array([np.bincount(place, weights, bins) for weights in (None, forward)])
        overlap = np.fft.irfft(np.fft.rfft(sums[0]) * np.fft.rfft(own[0]).conj(), bins)
        sums += np.roll(own, np.argmax(overlap), axis=1)
        count, lengths = count + 1, lengths + 1 / float(np.linalg.norm(wave))
    with np.errstate(invalid="ignore"):
        order = sums[1] / sums[0]
    position = (np.arange(bins) + 0.5) / bins * lengths / count
    density = sums[0] * bins / (count * frame.box[0] * frame.box[1])
    return pd.DataFrame({"position": position, "density": density, "order": order})


@dataclass(frozen=True)
class NumberFluctuations:
    """`table` has the mean and std of the count in windows of each size; std ~ mean^exponent,
    with the error `exponent_err`."""

    table: pd.DataFrame
    exponent: float
    exponent_err: float


def number_fluctuations(source: Configurations) -> NumberFluctuations:
    """Counts in windows from a 16th of the box down to about two particles.

    The exponent is 1/2 for Poisson points and approaches 1 for giant fluctuations. Its error is
    a jackknife over 16 regions of the box.

    Args:
        source: A Simulation, a Frame, or several.
    """
    squares, count = np.zeros(0), 0
    for frame in frames(source):
        n = len(frame.angles)
        cuts = np.unique(np.round(np.sqrt(2) ** np.arange(24)).astype(int)) * _QUARTERS
        cuts = cuts[cuts**2 <= n / 2]
        if len(cuts) < 3:
            raise ValueError(f"number fluctuations need at least 288 particles, not {n}")
        by_region = []
        for k in cuts:
            x, y = np.minimum(frame.positions / frame.box * k, k - 1).astype(int).T
            excess = np.bincount(x * k + y, minlength=k * k) - n / k**2
            regions = excess.reshape(_QUARTERS, k // _QUARTERS, _QUARTERS, -1)
            by_region.append((regions**2).mean(axis=(1, 3)).ravel())
        squares, count = np.transpose(by_region) + (squares if count else 0), count + 1
    # A fixed total lowers the variance in a window that holds a share q of the box by 1 - q.
    variances, mean = squares / count / (1 - 1 / cuts**2), n / cuts**2

    def exponent(variance: Floats) -> Floats:
        return np.polyfit(np.log(mean), np.log(variance.T) / 2, 1, w=np.sqrt(cuts))[0]

    if not np.all((variances > 0).sum(axis=0) > 1):
        raise ValueError("the counts do not fluctuate, so they have no exponent")
    value, error = jackknife(variances, exponent)
    table = pd.DataFrame({"mean": mean, "std": np.sqrt(variances.mean(axis=0))})
    return NumberFluctuations(table[::-1].reset_index(drop=True), float(value), float(error))


def _cluster_labels(frame: Frame, radius: float) -> np.ndarray:
    n, reach = len(frame.angles), np.nextafter(radius, 0)
    tree, labels = KDTree(frame.positions, boxsize=frame.box), np.arange(n)
    links = np.cumsum(tree.query_ball_point(frame.positions, reach, return_length=True))
    edges = np.flatnonzero(np.diff(links // max(_PAIRS_PER_BATCH, n))) + 1
    for batch in np.split(np.arange(n), edges):  # all pairs at once may not fit in memory
        near = KDTree(frame.positions[batch], boxsize=frame.box)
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
        n, reach = len(frame.angles), min(frame.box) / 2
        change = np.exp(1j * frame.angles) - _mean_heading(frame)
        if (variance := np.mean(np.abs(change) ** 2)) < 1e-24:
            continue
        focal = np.random.default_rng(frame.step).permutation(n)[:_MOST_FOCAL_PARTICLES]
        for batch in np.array_split(focal, -(-len(focal) * n // _PAIRS_PER_BATCH)):
            distance2 = np.zeros((len(batch), n))
            for coordinate, side in zip(frame.positions.T, frame.box, strict=True):
                gap = np.abs(coordinate[batch, None] - coordinate)
                distance2 += np.minimum(gap, side - gap) ** 2
            distance2[np.arange(len(batch)), batch] = np.inf
            place = np.minimum(np.sqrt(distance2) * (bins / reach), bins).astype(int).ravel()
            dot = (change[batch, None] * change.conj()).real.ravel() / variance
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
