"""Order, susceptibility and Binder cumulant, with jackknife errors.

They come from the moments: the means of v, v^2 and v^4, where v is the order v_a.
"""

import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hovm.analysis.stats import intervals, jackknife, runs_needed
from hovm.frame import Floats, real_array
from hovm.model import check

BLOCKS = 32  # a run's sampling window is cut into this many
_FEWEST_BLOCKS = 8


def _order_chi_binder(moments: Floats, n: int) -> Floats:
    """<v>, chi and G along the last axis, from the moments along that axis."""
    v, v2, v4 = np.moveaxis(moments, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        chi = n * np.maximum(v2 - v * v, 0)
        binder = 1 - v4 / (3 * v2 * v2)
    return np.stack([v, chi, binder], axis=-1)


def pool_moments(moments: Floats, n: int, blocks: Floats | None = None) -> dict[str, float]:
    """The columns that `observables` describes, from each run's moments, (runs, 3).

    A single run takes its errors from `blocks`, the moments over parts of its window.
    """
    estimator = partial(_order_chi_binder, n=n)
    values, errors = jackknife(moments, estimator)
    independent_samples = moments
    if len(moments) == 1 and blocks is not None and len(blocks) == BLOCKS:
        independent_samples = _merge_correlated(blocks)
        _, errors = jackknife(independent_samples, estimator)
    columns = {}
    for name, value, error in zip(("order", "chi", "binder"), values, errors, strict=True):
        columns[name] = float(value)
        columns[f"{name}_err"] = float(error)
    columns |= intervals(independent_samples, moments.mean(axis=0), n)
    columns["runs_needed"] = runs_needed(moments)
    return columns


def _merge_correlated(blocks: Floats) -> Floats:
    """Join neighbouring blocks in pairs until they are about independent, or too few.

    The mean of a block of T steps has 2 tau / T of v's variance. So at a tenth it spans 20 tau.
    """
    variance = blocks[:, 1].mean() - blocks[:, 0].mean() ** 2
    while len(blocks) > _FEWEST_BLOCKS and blocks[:, 0].var(ddof=1) > 0.1 * variance:
        blocks = (blocks[::2] + blocks[1::2]) / 2
    return blocks


def as_series(values: ArrayLike, fewest: int) -> Floats:
    """A finite array that is long enough along its last axis, and not constant."""
    series = real_array("the series", values)
    if series.size == 0:
        raise ValueError("the series is empty")
    length = np.atleast_1d(series).shape[-1]
    if length < fewest:
        raise ValueError(f"the series is too short: it has {length} values and needs {fewest}")
    if not np.isfinite(series).all():
        raise ValueError("the series holds NaN or infinite values")
    if np.all(np.ptp(series, axis=-1) <= 1e-14 * np.abs(series).max()):
        raise ValueError("the series is constant, so it has no fluctuations to measure")
    return series


def _looks_transposed(series: Floats) -> bool:
    """Whether an array (runs, T) changes less from run to run than from step to step.

    Independent runs cannot, so time then probably runs down the columns.
    """
    if len(series) < BLOCKS:
        return False
    between_rows = np.mean(np.diff(series, axis=0) ** 2)
    between_columns = np.mean(np.diff(series, axis=1) ** 2)
    return bool(between_rows < 0.8 * between_columns)


def block_moments(order: ArrayLike) -> Floats:
    """Means of v, v^2 and v^4 in each block of each run: (runs, BLOCKS, 3)."""
    shape = np.shape(order)
    if len(shape) == 2 and shape[1] < BLOCKS <= shape[0]:
        raise ValueError(
            f"the series is too short: order has the shape {shape}, read as (runs, T), and needs "
            f"{BLOCKS} steps. If time runs down the columns, pass order.T"
        )
    series = np.atleast_2d(as_series(order, BLOCKS))
    if series.ndim != 2:
        raise ValueError(f"order must have the shape (T,) or (runs, T), not {series.shape}")
    if _looks_transposed(series):
        warnings.warn(
            f"order has the shape {series.shape}, read as (runs, T), but its rows follow on from "
            "each other as steps do: if time runs down the columns, pass order.T",
            stacklevel=3,
        )
    powers = np.stack([series, series**2, series**4], axis=-1)
    blocks = np.array_split(powers, BLOCKS, axis=1)
    return np.stack([block.mean(axis=1) for block in blocks], axis=1)


def observables(order: ArrayLike, n: int) -> dict[str, float]:
    """order, chi and binder, each with `_err` and the 95% ends `_low` and `_high`.

    chi = n (<v^2> - <v>^2) and binder = 1 - <v^4> / (3 <v^2>^2), with moments pooled over time
    and runs. Errors are a jackknife over runs, or over blocks of a single run. `runs_needed` is 0
    unless a few runs carry the result.

    Args:
        order: v_a, of shape (T,) or (runs, T).
        n: The number of particles.
    """
    if n is None:
        n = 0  # a model may leave n out, but here the check must refuse that
    n = check("n", n)
    blocks = block_moments(order)
    series = np.atleast_2d(np.asarray(order, dtype=np.float64))
    moments = np.stack([(series**power).mean(axis=1) for power in (1, 2, 4)], axis=-1)
    return pool_moments(moments, n, blocks[0])
