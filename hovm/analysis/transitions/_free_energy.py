"""P(v_a) and F(v_a) = -log P from stored histograms."""

import numpy as np
import pandas as pd

from hovm.analysis.series import jackknife
from hovm.analysis.tables import TableOrResult, split, table_of
from hovm.frame import Floats


def counts_of(rows: pd.DataFrame) -> Floats:
    counts = np.stack(rows["histogram"].to_list()).astype(np.float64)
    if not np.all(counts.sum(axis=1) > 0):
        raise ValueError("a histogram is empty")
    return counts


def centres_of(bins: int) -> Floats:
    return (np.arange(bins) + 0.5) / bins


def _shares(mean: Floats) -> Floats:
    return mean / mean.sum(axis=-1, keepdims=True)


def free_energy(histograms: TableOrResult) -> pd.DataFrame:
    """A row per point and visited bin: order (the bin's centre), probability (a density) and
    free_energy = -log probability less its minimum, with jackknife errors over the input rows.

    Args:
        histograms: A Result, its histograms or its runs.
    """
    histograms = table_of(histograms, "histograms", "histogram")
    tables = []
    for shared, rows in split(histograms):
        share, error = jackknife(counts_of(rows), _shares)
        bins, seen = len(share), share > 0
        columns = {
            "order": centres_of(bins)[seen],
            "probability": share[seen] * bins,
            "probability_err": error[seen] * bins,
            "free_energy": np.log(share.max() / share[seen]),
            "free_energy_err": error[seen] / share[seen],
        }
        tables.append(pd.DataFrame(shared | columns))
    return pd.concat(tables, ignore_index=True)
