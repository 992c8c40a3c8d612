"""Order, susceptibility and Binder cumulant, with jackknife errors."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hovm.analysis.stats import intervals, runs_needed
from hovm.frame import Floats, real_array
from hovm.model import check

BLOCKS = 32  # a run's sampling window is cut into this many
FEWEST_BLOCKS = 8


def jackknife(samples: Floats, estimator: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """A function of the mean over axis 0, and its error. `estimator` keeps leading axes."""
    count, total = len(samples), samples.sum(axis=0)
    value = estimator(total / count)
    if count < 2:
        return value, np.full_like(value, np.nan)
    without_one = estimator((total - samples) / (count - 1))
    return value, np.sqrt((count - 1) * without_one.var(axis=0))


def pool(moments: Floats, n: int, blocks: Floats | None = None) -> dict[str, float]:
    """Observables from each run's means of v, v^2 and v^4, (runs, 3).

    A single run takes its errors from `blocks`, the same means over parts of its window.
    """

    def estimator(mean: Floats) -> Floats:
        v, v2, v4 = np.moveaxis(mean, -1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.stack([v, n * np.maximum(v2 - v * v, 0), 1 - v4 / (3 * v2 * v2)], axis=-1)

    values, errors = jackknife(moments, estimator)
    samples = moments
    if len(moments) == 1 and blocks is not None and len(blocks) == BLOCKS:
        errors = jackknife(samples := _merge_correlated(blocks), estimator)[1]
    columns = {}
    for name, value, error in zip(("order", "chi", "binder"), values, errors, strict=True):
        columns[name], columns[f"{name}_err"] = float(value), float(error)
    return (
        columns
        | intervals(samples, moments.mean(axis=0), n)
        | {"runs_needed": runs_needed(moments)}
    )


def _merge_correlated(blocks: Floats) -> Floats:
    """Join neighbouring blocks until each spans 20 tau: its mean's variance is then a tenth."""
    variance = blocks[:, 1].mean() - blocks[:, 0].mean() ** 2
    while len(blocks) > FEWEST_BLOCKS and blocks[:, 0].var(ddof=1) > 0.1 * variance:
        blocks = (blocks[::2] + blocks[1::2]) / 2
    return blocks


def as_series(values: ArrayLike, fewest: int) -> Floats:
    """A finite array that is long enough along its last axis, and not constant."""
    series = real_array("the series", values)
    if series.size == 0:
        raise ValueError("the series is empty")
    if series.ndim == 0 or series.shape[-1] < fewest:
        length = series.shape[-1] if series.ndim else 1
        raise ValueError(f"the series is too short: it has {length} values and needs {fewest}")
    if not np.isfinite(series).all():
        raise ValueError("the series holds NaN or infinite values")
    if np.all(np.ptp(series, axis=-1) <= 1e-14 * np.abs(series).max()):
        raise ValueError("the series is constant, so it has no fluctuations to measure")
    return series


def _looks_transposed(series: Floats) -> bool:
    """Independent runs are no closer to their neighbours in the list than to any other run."""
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
    parts = np.array_split(np.stack([series, series**2, series**4], axis=-1), BLOCKS, axis=1)
    return np.stack([part.mean(axis=1) for part in parts], axis=1)


def observables(order: ArrayLike, n: int) -> dict[str, float]:
    """order, chi and binder, each with `_err` and the 95% ends `_low` and `_high`.

    chi = n (<v^2> - <v>^2) and binder = 1 - <v^4> / (3 <v^2>^2), with moments pooled over time
    and runs. Errors are a jackknife over runs, or over blocks of a single run. `runs_needed` is 0
    unless a few runs carry the result.

    Args:
        order: v_a, of shape (T,) or (runs, T).
        n: The number of particles.
    """
    n = check("n", 0 if n is None else n)
    blocks = block_moments(order)
    series = np.atleast_2d(np.asarray(order, dtype=np.float64))
    moments = np.stack([(series**power).mean(axis=1) for power in (1, 2, 4)], axis=-1)
    return pool(moments, n, blocks[0])
