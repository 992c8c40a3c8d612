"""The wells of F(v_a) = -log P(v_a), and the barrier between two of them."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from hovm.analysis.stats import jackknife
from hovm.analysis.tables import TableOrResult, split, table_of, with_aliases
from hovm.analysis.transitions._free_energy import bin_centres, histogram_counts
from hovm.analysis.transitions._rise import FALSE_ALARMS, clearest_rise, smooth, smoothing_radius
from hovm.frame import Floats

_FEWEST_ROWS = 4


@dataclass(frozen=True)
class _Wells:
    """The columns that `wells` describes, for one point."""

    wells: float
    order_deepest: float
    order_low: float = np.nan
    order_high: float = np.nan
    order_barrier: float = np.nan
    barrier: float = np.nan
    barrier_err: float = np.nan
    note: str = ""
    p_value: float = np.nan


def _order_at_well(counts: Floats, smoothed_bin: int) -> float:
    """The centre of the fullest bin near this one. Smoothing shifts a narrow well."""
    total = counts.sum(axis=0)
    radius = smoothing_radius(len(total))
    first = max(smoothed_bin - radius, 0)
    fullest = first + np.argmax(total[first : smoothed_bin + radius + 1])
    return float(bin_centres(len(total))[fullest])


def _emptiest_between(histogram: Floats, first: int, last: int) -> int:
    """The emptiest bin from first to last. Of several that tie, it is the middle one."""
    stretch = histogram[first : last + 1]
    emptiest = np.flatnonzero(stretch == stretch.min())
    return first + int(emptiest[len(emptiest) // 2])


def _find_wells(counts: Floats) -> _Wells:
    """From one point's independent histograms, (rows, bins)."""
    rows, bins = counts.shape
    smoothed = np.array([smooth(histogram) for histogram in counts])
    mean = smoothed.mean(axis=0)
    deepest = _order_at_well(counts, int(np.argmax(mean)))
    if rows < _FEWEST_ROWS:
        return _Wells(
            wells=np.nan, order_deepest=deepest, note=f"needs {_FEWEST_ROWS} realizations"
        )
    rise = clearest_rise(counts)
    if rise.p_value > FALSE_ALARMS:
        return _Wells(wells=1.0, order_deepest=deepest, p_value=rise.p_value)

    lower = int(np.argmax(mean[: rise.valley]))
    upper = rise.valley + int(np.argmax(mean[rise.valley :]))
    barrier = _emptiest_between(mean, lower, upper)
    shallower = min(lower, upper, key=lambda index: mean[index])

    def barrier_height(histogram: Floats) -> Floats:
        return np.log(histogram[..., shallower] / histogram[..., barrier])

    with np.errstate(divide="ignore", invalid="ignore"):
        height, error = jackknife(smoothed, barrier_height)
    found = _Wells(
        wells=2.0,
        order_deepest=deepest,
        order_low=_order_at_well(counts, lower),
        order_high=_order_at_well(counts, upper),
        order_barrier=float(bin_centres(bins)[barrier]),
        barrier=float(height),
        barrier_err=float(error),
        p_value=rise.p_value,
    )
    if not np.isfinite(height):
        return replace(found, note="no run crossed the barrier")
    return found


def wells(histograms: TableOrResult) -> pd.DataFrame:
    """A row per point: the number of `wells` of F, `order_deepest`, and the `p_value` of one well.

    A second well counts where p_value is at most 0.01, by the scatter between realizations. Then
    there are also the orders lower_well and upper_well (or order_low and order_high, which here
    are no interval), order_barrier between them, and the barrier's height above the shallower well
    (infinite where no run crossed it). Under four realizations that scatter is unknown: `wells`
    is then NaN, and `note` says so. `wells` counts those that are shown: 1 does not rule out a
    second one that is shallow or rarely visited.

    With one well, P falls all the way out from its peak. The test seeks the clearest rise on
    either side, between windows 0.05, 0.1 or 0.2 wide. `p_value` is how often noise gives a rise
    as clear anywhere. The barrier is measured after smoothing over 0.05.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    found = []
    for shared, rows in split(histograms):
        found.append(shared | asdict(_find_wells(histogram_counts(rows))))
    return with_aliases(pd.DataFrame(found), order_low="lower_well", order_high="upper_well")
