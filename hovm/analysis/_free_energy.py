"""P(v_a) and F(v_a) = -log P from stored histograms, and the wells of F."""

from typing import Any

import numpy as np
import pandas as pd

from hovm.analysis._equilibration import student_threshold
from hovm.analysis._observables import Floats, jackknife
from hovm.analysis._tables import Table, split, table_of

_SMOOTHING = 0.05  # the width in v_a over which counts are averaged when seeking wells
_SIGMAS = 3.5  # above the usual 3, since the best of many candidate bumps is tested
_FEWEST_ROWS = 4


def _counts(rows: pd.DataFrame) -> Floats:
    counts = np.stack(rows["histogram"].to_list()).astype(np.float64)
    if not np.all(counts.sum(axis=1) > 0):
        raise ValueError("a histogram is empty")
    return counts


def _centres(bins: int) -> Floats:
    return (np.arange(bins) + 0.5) / bins


def _shares(mean: Floats) -> Floats:
    return mean / mean.sum(axis=-1, keepdims=True)


def free_energy(histograms: Table) -> pd.DataFrame:
    """A row per point and visited bin: order (the bin's centre), probability (a density) and
    free_energy = -log probability less its minimum, with jackknife errors over the input rows.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    tables = []
    for shared, rows in split(histograms):
        share, error = jackknife(_counts(rows), _shares)
        bins, seen = len(share), share > 0
        columns = {
            "order": _centres(bins)[seen],
            "probability": share[seen] * bins,
            "probability_err": error[seen] * bins,
            "free_energy": np.log(share.max() / share[seen]),
            "free_energy_err": error[seen] / share[seen],
        }
        tables.append(pd.DataFrame(shared | columns))
    return pd.concat(tables, ignore_index=True)


def wells(histograms: Table) -> pd.DataFrame:
    """A row per point: the number of `wells` of F, and `order_deepest`.

    With two, also order_low and order_high, order_barrier between them, and the barrier's height
    above the shallower well (infinite where no run crossed it). A second well counts only if it
    stands 3.5 standard errors above the barrier, by the scatter between realizations. Under four
    realizations that scatter is unknown: `wells` is then NaN, and `note` says so.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    return pd.DataFrame([shared | _find_wells(_counts(rows)) for shared, rows in split(histograms)])


def _find_wells(counts: Floats) -> dict[str, Any]:
    rows, bins = counts.shape
    centres, window = _centres(bins), np.ones(2 * round(_SMOOTHING * bins / 2) + 1)
    smooth = np.array([np.convolve(row, window, "same") for row in counts])
    mean, raw = smooth.mean(axis=0), counts.sum(axis=0)

    def bottom(index: int) -> float:  # smoothing shifts a narrow well, so look at the raw bins
        first = max(index - len(window) // 2, 0)
        return float(centres[first + np.argmax(raw[first : index + len(window) // 2 + 1])])

    deepest = int(np.argmax(mean))
    found: dict[str, Any] = {"wells": 1.0, "order_deepest": bottom(deepest)}
    found |= dict.fromkeys(
        ("order_low", "order_high", "order_barrier", "barrier", "barrier_err"), np.nan
    )
    if rows < _FEWEST_ROWS:
        return found | {"wells": np.nan, "note": f"needs {_FEWEST_ROWS} realizations"}

    rises = []
    padded = np.pad(mean, 1)
    for well in np.flatnonzero((mean >= padded[:-2]) & (mean > padded[2:])).tolist():
        low, high = sorted((well, deepest))
        path = mean[low : high + 1]
        lowest = np.flatnonzero(path == path.min())
        barrier = low + int(lowest[len(lowest) // 2])
        rise = smooth[:, well] - smooth[:, barrier]
        counting = (mean[well] + mean[barrier]) / rows  # the least error that counts can have
        error = np.sqrt(max(rise.var(ddof=1) / rows, counting))
        if rise.mean() > student_threshold(rows, _SIGMAS) * error:
            rises.append((rise.mean(), low, high, well, barrier))
    if not rises:
        return found | {"note": ""}

    _, low, high, well, barrier = max(rises)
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
