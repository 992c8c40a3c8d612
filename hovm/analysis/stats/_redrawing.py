"""Carrying the intervals of a table's points into a fit, by drawing the points again."""

import numpy as np
import pandas as pd

from hovm.analysis.stats._sampling import TAIL
from hovm.frame import Floats

_ERRORS_IN_HALF_WIDTH = 1.96  # of a Gaussian's 95% interval


def interval_of(rows: pd.DataFrame, name: str) -> Floats:
    """The ends of a column's 95% intervals, (2, rows).

    They are its `_low` and `_high` columns. Where those are missing, its errors count as Gaussian.
    """
    value = rows[name].to_numpy(float)
    half_width = _ERRORS_IN_HALF_WIDTH * rows[f"{name}_err"].to_numpy(float)
    stored = rows.reindex(columns=[f"{name}_low", f"{name}_high"]).to_numpy(float).T
    return np.where(np.isnan(stored), [value - half_width, value + half_width], stored)


def redraw(values: Floats, low: Floats, high: Floats, draws: int) -> Floats:
    """Random versions of the values, (draws, len(values)), of which 95% lie from low to high.

    An interval may be lopsided, so each side of a value is half a Gaussian of that side's width.
    """
    noise = np.random.default_rng(0).standard_normal((draws, len(values))) / _ERRORS_IN_HALF_WIDTH
    return values + noise * np.where(noise > 0, high - values, values - low)


def central_interval(draws: Floats, value: float, error: float) -> tuple[float, float]:
    """The middle 95% of the draws, widened to at least 1.96 errors on each side of the value."""
    finite = draws[np.isfinite(draws)]
    if np.isnan(error) or len(finite) == 0:
        return np.nan, np.nan
    low, high = np.quantile(finite, [TAIL, 1 - TAIL])
    half_width = _ERRORS_IN_HALF_WIDTH * error
    return float(min(low, value - half_width)), float(max(high, value + half_width))
