"""The test for a second well in F(v_a) = -log P(v_a).

With one well, P falls all the way out from its peak. The test seeks the clearest rise between two
windows on one side of the peak, and asks how often noise like the rows' gives one as clear.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from hovm.analysis.stats import jackknife
from hovm.frame import Floats

FALSE_ALARMS = 0.01
_WINDOW_WIDTHS = (0.05, 0.1, 0.2)  # in v_a: a shallow well shows only in wide windows
_DRAWS = 2000
_PLATEAU_SIGMAS = 2  # a smaller fall may be a plateau, where false rises are likeliest
_STEEP_FALL_SIGMAS = 4  # noise never turns a steeper fall into the clearest rise
_FEWEST_FOR_CORRELATIONS = 12  # rows


@dataclass(frozen=True)
class Rise:
    """The clearest rise of P away from its peak, from the bin `valley` outwards.

    It stands `sigmas` high, where `threshold` would show a well; `height` is its step in F.
    """

    p_value: float
    sigmas: float = np.nan
    threshold: float = np.nan
    height: float = np.nan
    height_err: float = np.nan
    valley: int = 0


def smoothing_radius(bins: int) -> int:
    """Half the narrowest window, in bins."""
    return round(_WINDOW_WIDTHS[0] * bins / 2)


def smooth(histogram: Floats) -> Floats:
    """For each bin, the sum over those within `smoothing_radius` of it."""
    kernel = np.ones(2 * smoothing_radius(len(histogram)) + 1)
    return np.convolve(histogram, kernel, "same")


def _windows(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Overlapping windows of every width: the first bin of each, and the one after its last."""
    starts = []
    stops = []
    for width in _WINDOW_WIDTHS:
        size = max(round(width * bins), 1)
        stride = max(smoothing_radius(bins), size // 4, 1)
        for start in range(0, bins - size + 1, stride):
            starts.append(start)
            stops.append(start + size)
    return np.array(starts), np.array(stops)


def _as_gaussian(t: Floats, rows: int) -> Floats:
    """The Gaussian sigmas that are as rare as Student's t of a mean over so many rows."""
    chance = stdtr(rows - 1, -t)
    return -ndtri(np.clip(chance, 1e-300, 1 - 1e-16))


def _noise_like(scatter: Floats) -> Floats:
    """Gaussian noise (draws, rises), correlated as the columns of `scatter` (rows, rises) are."""
    rng = np.random.default_rng(0)
    rows, rises = scatter.shape
    if rows < _FEWEST_FOR_CORRELATIONS:  # independent rises are the cautious guess
        return rng.standard_normal((_DRAWS, rises))
    return rng.standard_normal((_DRAWS, rows)) @ scatter


def _clearest_by_chance(rises: Floats, variance: Floats, sigmas: Floats) -> Floats:
    """The sigmas of the clearest rise, in each of many simulated studies with a single well.

    In those, each pair of windows is level, or falls by somewhat less than it was seen to.
    """
    expected = np.minimum(sigmas + _PLATEAU_SIGMAS, 0)
    expected[np.argmax(sigmas)] = 0
    can_win = expected > -_STEEP_FALL_SIGMAS
    deviations = rises - rises.mean(axis=0)
    scatter = deviations[:, can_win] / np.sqrt(variance[can_win] * (len(rises) - 1))
    return (_noise_like(scatter) + expected[can_win]).max(axis=1)


def clearest_rise(counts: Floats) -> Rise:
    """The clearest rise of P away from its peak, from independent histograms (rows, bins)."""
    rows, bins = counts.shape
    peak = np.argmax(smooth(counts.sum(axis=0)))
    start, stop = _windows(bins)
    counts_before = np.cumsum(np.pad(counts, ((0, 0), (1, 0))), axis=1)
    density = (counts_before[:, stop] - counts_before[:, start]) / (stop - start)
    mean_density = density.mean(axis=0)

    # The pairs [outer, inner] of windows that lie on one side of the peak and do not overlap.
    both_left = (stop[:, None] <= start) & (stop <= peak)
    both_right = (start[:, None] >= stop) & (start > peak)
    outer_is_visited = mean_density[:, None] > 0
    outer, inner = np.nonzero((both_left | both_right) & outer_is_visited)
    if len(outer) == 0:
        return Rise(p_value=1.0)

    rises = density[:, outer] - density[:, inner]
    poisson_variance = mean_density / (stop - start)  # the least that counts can have
    least_variance = poisson_variance[outer] + poisson_variance[inner]
    variance = np.maximum(rises.var(axis=0, ddof=1), least_variance)
    sigmas = _as_gaussian(rises.mean(axis=0) / np.sqrt(variance / rows), rows)
    by_chance = _clearest_by_chance(rises, variance, sigmas)

    best = int(np.argmax(sigmas))
    pair = density[:, [outer[best], inner[best]]]
    with np.errstate(divide="ignore", invalid="ignore"):
        height, error = jackknife(pair, lambda mean: np.log(mean[..., 0] / mean[..., 1]))
    return Rise(
        p_value=(1 + np.sum(by_chance >= sigmas[best])) / (1 + _DRAWS),
        sigmas=float(sigmas[best]),
        threshold=float(np.quantile(by_chance, 1 - FALSE_ALARMS)),
        height=float(height),
        height_err=float(error),
        valley=int(start[inner[best]] + stop[inner[best]]) // 2,
    )
