"""P(v_a) and F(v_a) = -log P from stored histograms."""

import numpy as np
import pandas as pd

from hovm.analysis.stats import jackknife
from hovm.analysis.tables import TableOrResult, split, table_of
from hovm.frame import Floats


def histogram_counts(rows: pd.DataFrame) -> Floats:
    """The rows' histograms of v_a, (rows, bins)."""
    counts = np.stack(rows["histogram"].to_list()).astype(np.float64)
    if not np.all(counts.sum(axis=1) > 0):
        raise ValueError("a histogram is empty")
    return counts


def bin_centres(bins: int) -> Floats:
    """Of equal bins from 0 to 1."""
    return (np.arange(bins) + 0.5) / bins


def _normalize(counts: Floats) -> Floats:
    return counts / counts.sum(axis=-1, keepdims=True)


def free_energy(histograms: TableOrResult) -> pd.DataFrame:
    """A row per point and visited bin: order (the bin's centre), probability (a density) and
    free_energy = -log probability less its minimum, with jackknife errors over the input rows.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    tables = []
    for shared, rows in split(histograms):
        share, error = jackknife(histogram_counts(rows), _normalize)
        bins = len(share)
        visited = share > 0
        columns = {
            "order": bin_centres(bins)[visited],
            "probability": share[visited] * bins,
            "probability_err": error[visited] * bins,
            "free_energy": np.log(share.max() / share[visited]),
            "free_energy_err": error[visited] / share[visited],
        }
        tables.append(pd.DataFrame(shared | columns))
    return pd.concat(tables, ignore_index=True)
