"""95% intervals for order, chi, G and any mean, which are skewed where few runs carry them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from hovm.frame import Floats

RESAMPLES = 999
_TAIL = 0.025
_FEWEST_TO_RESAMPLE = 8
_MOST_TO_RESAMPLE = 2048  # more runs are pooled into so many batches
_HEAVY_TAILS = 6  # a kurtosis; a Gaussian's is 3
_FEW_CARRIERS = 4
_ENOUGH_CARRIERS = 16  # generous, since a small sample understates its kurtosis
_TINY = 1e-300
# From pooled means to the quantities wanted, and their gradients in those means.
Scales = Callable[[Floats], tuple[Floats, Floats]]


@lru_cache(maxsize=8)
def _resampling_weights(count: int) -> Floats:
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


def _as_they_are(mean: Floats) -> tuple[Floats, Floats]:
    return mean, np.ones((*mean.shape, 1))


def _studentized_ends(deviations: Floats, mean: Floats, values: Floats, scales: Scales) -> Floats:
    """The lower and upper 2.5% points of (estimate - value) / error over resamples."""
    weights = _resampling_weights(len(deviations))
    # Not matmul, whose rounding depends on the number of threads.
    shifts = np.einsum("br,rm->bm", weights, deviations)
    products = np.einsum("rm,rn->rmn", deviations, deviations)
    covariances = np.einsum("br,rmn->bmn", weights, products) - shifts[:, None] * shifts[..., None]
    resampled, gradients = scales(mean + shifts)
    variances = np.einsum("bqm,bmn,bqn->bq", gradients, covariances, gradients)
    errors = np.sqrt(np.maximum(variances, _TINY) / (len(deviations) - 1))
    return np.quantile(np.nan_to_num((resampled - values) / errors), [_TAIL, 1 - _TAIL], axis=0)


def _batches(deviations: Floats) -> Floats:
    if len(deviations) <= _MOST_TO_RESAMPLE:
        return deviations
    starts = np.arange(_MOST_TO_RESAMPLE) * len(deviations) // _MOST_TO_RESAMPLE
    return np.add.reduceat(deviations, starts) * (_MOST_TO_RESAMPLE / len(deviations))


def student_reach(count: int) -> float:
    """How many errors of a mean of so many samples make half a 95% interval."""
    return float(stdtrit(count - 1, 1 - _TAIL))


def _ends(samples: Floats, mean: Floats, scales: Scales) -> Floats:
    """(2, quantities). Each end is the further of a studentized bootstrap's and Student's."""
    count = len(samples)
    with np.errstate(all="ignore"):
        values, gradients = scales(mean)
        if count < 2:
            return np.full((2, len(values)), np.nan)
        deviations = samples - samples.mean(axis=0)
        influences = np.einsum("rm,qm->rq", deviations, gradients)
        errors = influences.std(axis=0, ddof=1) / math.sqrt(count)
        reach = np.full((2, len(values)), student_reach(count))
        if count >= _FEWEST_TO_RESAMPLE:
            low, high = _studentized_ends(_batches(deviations), mean, values, scales)
            reach = np.maximum(reach, [high, -low])
        return values + reach * np.nan_to_num(errors, posinf=0) * [[-1], [1]]


def mean_interval(values: Floats) -> Floats:
    """The two ends for the mean of independent values, by the method that the order has."""
    mean = values.mean(keepdims=True)
    low, high = _ends(values[:, None], mean, _as_they_are)[:, 0]
    # Resamples whose values are all equal have no error, and would put an end at infinity.
    spread = np.ptp(values) * student_reach(2)
    return np.array([max(low, mean[0] - spread), min(high, mean[0] + spread)])


def intervals(samples: Floats, mean: Floats, n: int) -> dict[str, float]:
    """From independent samples (count, 3) of the moments, whose pooled value is `mean`."""
    ends = _ends(samples, mean, _on_even_scales)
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


def runs_needed(moments: Floats, observed: Floats | None = None) -> int:
    """0, or about how many runs it takes where a few of these carry the order, chi, G, or a
    column of `observed`.

    A mean of R values of kurtosis K rests on about R / K of them.
    """
    with np.errstate(all="ignore"):
        mean = moments.mean(axis=0)
        influences = np.einsum("rm,qm->rq", moments - mean, _on_even_scales(mean)[1])
        if observed is not None:
            relative = (observed - observed.mean(axis=0)) / np.abs(observed).max(axis=0)
            influences = np.hstack([influences, relative])
        squares = np.mean(influences**2, axis=0)
        kurtosis = np.where(squares > 1e-12, np.mean(influences**4, axis=0) / squares**2, 0)
    heaviest = float(np.nan_to_num(kurtosis, posinf=0).max())
    needed = 2 ** math.ceil(math.log2(max(_ENOUGH_CARRIERS * heaviest, 1)))
    return needed if heaviest > _HEAVY_TAILS and len(moments) < _FEW_CARRIERS * heaviest else 0


def redraw(values: Floats, low: Floats, high: Floats, draws: int) -> Floats:
    """(draws, len(values)): each side is half a Gaussian that reaches that end of the interval."""
    noise = np.random.default_rng(0).standard_normal((draws, len(values))) / 1.96
    return values + noise * np.where(noise > 0, high - values, values - low)


def central(draws: Floats, value: float, error: float) -> tuple[float, float]:
    """The middle 95% of the draws, and no less than two errors each way."""
    if np.isnan(error) or not np.isfinite(draws).any():
        return np.nan, np.nan
    low, high = np.quantile(draws[np.isfinite(draws)], [_TAIL, 1 - _TAIL])
    return float(min(low, value - 1.96 * error)), float(max(high, value + 1.96 * error))
