"""Does F(v_a) have a second well?

With one well, P falls all the way out from its peak. The test seeks the clearest rise between two
windows on one side of the peak, and asks how often noise like the rows' own gives one as clear.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from hovm.analysis.series import jackknife
from hovm.analysis.tables import TableOrResult, split, table_of, with_aliases
from hovm.analysis.transitions._free_energy import centres_of, counts_of
from hovm.frame import Floats

_FALSE_ALARMS = 0.01
_WIDTHS = (0.05, 0.1, 0.2)  # in v_a: a shallow well shows only in wide windows
_DRAWS = 2000
_STILL_LEVEL = 2  # errors: a smaller fall may be a plateau, where false rises are likeliest
_FEWEST_ROWS = 4
_FEWEST_FOR_CORRELATIONS = 12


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


def _smoothing(bins: int) -> Floats:
    return np.ones(2 * round(_WIDTHS[0] * bins / 2) + 1)


def _windows(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The first bin of each, and the one after its last."""
    spans = [
        (first, first + size)
        for size in (max(round(width * bins), 1) for width in _WIDTHS)
        for first in range(0, bins - size + 1, max(round(_WIDTHS[0] * bins / 2), size // 4, 1))
    ]
    first, stop = np.array(spans).T
    return first, stop


def _as_gaussian(t: Floats, rows: int) -> Floats:
    return -ndtri(np.clip(stdtr(rows - 1, -t), 1e-300, 1 - 1e-16))


def _noise_like(scatter: Floats) -> Floats:
    rng, (rows, rises) = np.random.default_rng(0), scatter.shape
    if rows < _FEWEST_FOR_CORRELATIONS:  # independent rises are the cautious guess
        return rng.standard_normal((_DRAWS, rises))
    return rng.standard_normal((_DRAWS, rows)) @ scatter


def clearest_rise(counts: Floats) -> Rise:
    """From independent histograms, (rows, bins)."""
    rows, bins = counts.shape
    peak = np.argmax(np.convolve(counts.sum(axis=0), _smoothing(bins), "same"))
    first, stop = _windows(bins)
    sums = np.cumsum(np.pad(counts, ((0, 0), (1, 0))), axis=1)
    density = (sums[:, stop] - sums[:, first]) / (stop - first)
    mean = density.mean(axis=0)
    leftwards = (stop[:, None] <= first) & (stop <= peak)
    rightwards = (first[:, None] >= stop) & (first > peak)
    outer, inner = np.nonzero((leftwards | rightwards) & (mean[:, None] > 0))

    rises = density[:, outer] - density[:, inner]
    counting = mean / (stop - first)  # the least variance that counts can have
    variance = np.maximum(rises.var(axis=0, ddof=1), counting[outer] + counting[inner])
    sigmas = _as_gaussian(rises.mean(axis=0) / np.sqrt(variance / rows), rows)
    if not len(sigmas):
        return Rise(1.0)

    best = int(np.argmax(sigmas))
    level = np.minimum(sigmas + _STILL_LEVEL, 0)
    level[best] = 0
    near = level > -4  # the others never come out on top
    scatter = (rises - rises.mean(axis=0))[:, near] / np.sqrt(variance[near] * (rows - 1))
    by_chance = (_noise_like(scatter) + level[near]).max(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        pair = density[:, [outer[best], inner[best]]]
        height, error = jackknife(pair, lambda m: np.log(m[..., 0] / m[..., 1]))
    return Rise(
        (1 + np.sum(by_chance >= sigmas[best])) / (1 + _DRAWS),
        float(sigmas[best]),
        float(np.quantile(by_chance, 1 - _FALSE_ALARMS)),
        float(height),
        float(error),
        int(first[inner[best]] + stop[inner[best]]) // 2,
    )


def _find_wells(counts: Floats) -> dict[str, Any]:
    rows, bins = counts.shape
    centres, window = centres_of(bins), _smoothing(bins)
    smooth = np.array([np.convolve(row, window, "same") for row in counts])
    mean, raw = smooth.mean(axis=0), counts.sum(axis=0)

    def bottom(index: int) -> float:  # smoothing shifts a narrow well, so look at the raw bins
        first = max(index - len(window) // 2, 0)
        return float(centres[first + np.argmax(raw[first : index + len(window) // 2 + 1])])

    found: dict[str, Any] = {"wells": 1.0, "order_deepest": bottom(int(np.argmax(mean)))}
    found |= dict.fromkeys(
        ("order_low", "order_high", "order_barrier", "barrier", "barrier_err"), np.nan
    )
    found |= {"note": "", "p_value": np.nan}
    if rows < _FEWEST_ROWS:
        return found | {"wells": np.nan, "note": f"needs {_FEWEST_ROWS} realizations"}
    rise = clearest_rise(counts)
    found["p_value"] = rise.p_value
    if rise.p_value > _FALSE_ALARMS:
        return found

    low = int(np.argmax(mean[: rise.valley]))
    high = rise.valley + int(np.argmax(mean[rise.valley :]))
    path = mean[low : high + 1]
    lowest = np.flatnonzero(path == path.min())
    barrier, well = low + int(lowest[len(lowest) // 2]), min(low, high, key=lambda k: mean[k])
    with np.errstate(divide="ignore", invalid="ignore"):
        height, error = jackknife(smooth, lambda m: np.log(m[..., well] / m[..., barrier]))
    return found | {
        "wells": 2.0,
        "order_low": bottom(low),
        "order_high": bottom(high),
        "order_barrier": float(centres[barrier]),
        "barrier": float(height),
        "barrier_err": float(error),
        "note": "" if np.isfinite(height) else "no run crossed the barrier",
    }


def wells(histograms: TableOrResult) -> pd.DataFrame:
    """A row per point: the number of `wells` of F, `order_deepest`, and the `p_value` of one well.

    A second well counts where p_value is at most 0.01, by the scatter between realizations. Then
    there are also the orders lower_well and upper_well (or order_low and order_high, which here
    are no interval), order_barrier between them, and the barrier's height above the shallower well
    (infinite where no run crossed it). Under four realizations that scatter is unknown: `wells`
    is then NaN, and `note` says so. `wells` counts those that are shown: 1 does not rule out a
    second one that is shallow or rarely visited.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    found = [shared | _find_wells(counts_of(rows)) for shared, rows in split(histograms)]
    return with_aliases(pd.DataFrame(found), order_low="lower_well", order_high="upper_well")
