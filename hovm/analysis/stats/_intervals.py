"""95% intervals for order, chi and G, which are skewed where few runs carry them."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from hovm.frame import Floats

RESAMPLES = 999
TAIL = 0.025
FEWEST_TO_RESAMPLE = 8
_MOST_TO_RESAMPLE = 2048  # more runs are pooled into so many batches
_HEAVY_TAILS = 6  # a kurtosis; a Gaussian's is 3
_FEW_CARRIERS = 4
_ENOUGH_CARRIERS = 16  # generous, since a small sample understates its kurtosis
_TINY = 1e-300


@lru_cache(maxsize=8)
def resampling_weights(count: int) -> Floats:
    picks = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    return np.array([np.bincount(row, minlength=count) for row in picks]) / count


def _on_even_scales(mean: Floats) -> tuple[Floats, Floats]:
    """<v>, log var(v) and log(<v^4> / <v^2>^2 - 1), and their gradients in the three moments."""
    v, v2, v4 = np.moveaxis(mean, -1, 0)
    variance, spread = np.maximum(v2 - v * v, _TINY), np.maximum(v4 - v2 * v2, _TINY)
    v2, zero = np.maximum(v2, _TINY), 0 * v
    values = np.stack([v, np.log(variance), np.log(spread) - 2 * np.log(v2)], axis=-1)
    gradients = [
        [zero + 1, zero, zero],
        [-2 * v / variance, 1 / variance, zero],
        [zero, -2 * v4 / (v2 * spread), 1 / spread],
    ]
    return values, np.moveaxis(np.array(gradients), (0, 1), (-2, -1))


def _studentized_ends(deviations: Floats, mean: Floats, values: Floats) -> Floats:
    """The lower and upper 2.5% points of (estimate - value) / error over resamples."""
    weights = resampling_weights(len(deviations))
    # Not matmul, whose rounding depends on the number of threads.
    shifts = np.einsum("br,rm->bm", weights, deviations)
    products = np.einsum("rm,rn->rmn", deviations, deviations)
    covariances = np.einsum("br,rmn->bmn", weights, products) - shifts[:, None] * shifts[..., None]
    resampled, gradients = _on_even_scales(mean + shifts)
    variances = np.einsum("bqm,bmn,bqn->bq", gradients, covariances, gradients)
    errors = np.sqrt(np.maximum(variances, _TINY) / (len(deviations) - 1))
    return np.quantile(np.nan_to_num((resampled - values) / errors), [TAIL, 1 - TAIL], axis=0)


def batches(deviations: Floats) -> Floats:
    if len(deviations) <= _MOST_TO_RESAMPLE:
        return deviations
    starts = np.arange(_MOST_TO_RESAMPLE) * len(deviations) // _MOST_TO_RESAMPLE
    return np.add.reduceat(deviations, starts) * (_MOST_TO_RESAMPLE / len(deviations))


def student_half_width(count: ArrayLike) -> Any:
    """How many errors of a mean of so many samples make half a 95% interval."""
    return stdtrit(np.subtract(count, 1), 1 - TAIL)


def _ends(samples: Floats, mean: Floats) -> Floats:
    """(2, quantities). Each end is the further of a studentized bootstrap's and Student's."""
    count = len(samples)
    with np.errstate(all="ignore"):
        values, gradients = _on_even_scales(mean)
        if count < 2:
            return np.full((2, len(values)), np.nan)
        deviations = samples - samples.mean(axis=0)
        influences = np.einsum("rm,qm->rq", deviations, gradients)
        errors = influences.std(axis=0, ddof=1) / math.sqrt(count)
        reach = np.full((2, len(values)), student_half_width(count))
        if count >= FEWEST_TO_RESAMPLE:
            low, high = _studentized_ends(batches(deviations), mean, values)
            reach = np.maximum(reach, [high, -low])
        return values + reach * np.nan_to_num(errors, posinf=0) * [[-1], [1]]


def intervals(samples: Floats, mean: Floats, n: int) -> dict[str, float]:
    """From independent samples (count, 3) of the moments, whose pooled value is `mean`."""
    ends = _ends(samples, mean)
    order, variance, excess = (
        ends[:, 0],
        np.exp(np.minimum(ends[:, 1], 0)),
        np.exp(np.minimum(ends[:, 2], 700)),
    )
    binder = (2 - np.minimum(excess, max(1 / max(mean[1], _TINY) - 1, 0)))[::-1] / 3  # as v <= 1
    found = {"order": np.clip(order, 0, 1), "chi": n * np.minimum(variance, 0.25), "binder": binder}
    return {
        f"{k}_{end}": float(v[i]) for k, v in found.items() for i, end in enumerate(("low", "high"))
    }


def runs_for_heavy_tails(values: Floats) -> np.ndarray:
    """For each column: 0, or about how many runs it takes where a few of these carry its mean.

    A mean of R values of kurtosis K rests on about R / K of them.
    """
    with np.errstate(all="ignore"):
        return _runs_to_carry((values - values.mean(axis=0)) / np.abs(values).max(axis=0))


def _runs_to_carry(influences: Floats) -> np.ndarray:
    squares = influences**2
    variance = squares.mean(axis=0)
    kurtosis = np.where(variance > 1e-12, np.mean(squares**2, axis=0) / variance**2, 0)
    kurtosis = np.nan_to_num(kurtosis, posinf=0)
    needed = 2 ** np.ceil(np.log2(np.maximum(_ENOUGH_CARRIERS * kurtosis, 1))).astype(int)
    has_few_carriers = (kurtosis > _HEAVY_TAILS) & (len(influences) < _FEW_CARRIERS * kurtosis)
    return np.where(has_few_carriers, needed, 0)


def runs_needed(moments: Floats) -> int:
    """0, or about how many runs it takes where a few of these carry the order, chi or G."""
    with np.errstate(all="ignore"):
        mean = moments.mean(axis=0)
        influences = np.einsum("rm,qm->rq", moments - mean, _on_even_scales(mean)[1])
        return int(_runs_to_carry(influences).max())
