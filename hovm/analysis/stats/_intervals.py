"""95% intervals for order, chi and G, which are skewed where few runs carry them.

"Moments" are the means of v, v^2 and v^4, where v is the order. The intervals are found for three
transformed quantities, which scatter more symmetrically than chi and G do, and then mapped back:

    <v>                                     the order itself
    log(<v^2> - <v>^2)                      chi = n times this variance
    log(<v^4> / <v^2>^2 - 1)                G = (2 - this excess) / 3

In einsum, r counts runs, b resamples, m and n moments, and q transformed quantities. It stands in
place of matmul, whose rounding depends on the number of threads.
"""

import math

import numpy as np

from hovm.analysis.stats._sampling import (
    FEWEST_TO_RESAMPLE,
    TAIL,
    batch_if_many,
    resampling_weights,
    runs_for_heavy_tails,
    student_half_width,
)
from hovm.frame import Floats

_TINY = 1e-300
_LARGEST_LOG = 700  # whose exponential is still finite
_LARGEST_VARIANCE = 0.25  # of a number between 0 and 1


def _transform(moments: Floats) -> tuple[Floats, Floats]:
    """The transformed quantities (..., q), and their gradients in the moments (..., q, m)."""
    v, v2, v4 = np.moveaxis(moments, -1, 0)
    variance_of_v = np.maximum(v2 - v * v, _TINY)
    variance_of_v2 = np.maximum(v4 - v2 * v2, _TINY)
    v2 = np.maximum(v2, _TINY)
    log_excess = np.log(variance_of_v2) - 2 * np.log(v2)
    values = np.stack([v, np.log(variance_of_v), log_excess], axis=-1)
    zero = 0 * v
    gradients = [
        [zero + 1, zero, zero],
        [-2 * v / variance_of_v, 1 / variance_of_v, zero],
        [zero, -2 * v4 / (v2 * variance_of_v2), 1 / variance_of_v2],
    ]
    return values, np.moveaxis(np.array(gradients), (0, 1), (-2, -1))


def _resampled_t(deviations: Floats, moments: Floats, values: Floats) -> Floats:
    """The lower and upper 2.5% points of t = (estimate - value) / error over resamples.

    Each resample's error comes from its covariance of the moments, through the gradients.
    """
    weights = resampling_weights(len(deviations))
    shifts = np.einsum("br,rm->bm", weights, deviations)
    products = np.einsum("rm,rn->rmn", deviations, deviations)
    covariances = np.einsum("br,rmn->bmn", weights, products) - shifts[:, None] * shifts[..., None]
    estimates, gradients = _transform(moments + shifts)
    variances = np.einsum("bqm,bmn,bqn->bq", gradients, covariances, gradients)
    errors = np.sqrt(np.maximum(variances, _TINY) / (len(deviations) - 1))
    t = np.nan_to_num((estimates - values) / errors)
    return np.quantile(t, [TAIL, 1 - TAIL], axis=0)


def _transformed_ends(samples: Floats, moments: Floats) -> Floats:
    """The low and high ends, (2, q). Each is the further of the bootstrap's and Student's."""
    count = len(samples)
    if count < 2:
        return np.full((2, 3), np.nan)
    with np.errstate(all="ignore"):
        values, gradients = _transform(moments)
        deviations = samples - samples.mean(axis=0)
        transformed_deviations = np.einsum("rm,qm->rq", deviations, gradients)
        errors = transformed_deviations.std(axis=0, ddof=1) / math.sqrt(count)
        errors = np.nan_to_num(errors, posinf=0)
        errors_below = student_half_width(count)
        errors_above = errors_below
        if count >= FEWEST_TO_RESAMPLE:
            least_t, most_t = _resampled_t(batch_if_many(deviations), moments, values)
            errors_below = np.maximum(errors_below, most_t)
            errors_above = np.maximum(errors_above, -least_t)
        return np.array([values - errors_below * errors, values + errors_above * errors])


def intervals(samples: Floats, moments: Floats, n: int) -> dict[str, float]:
    """The columns `_low` and `_high` of order, chi and binder, within what 0 <= v <= 1 allows.

    Args:
        samples: Independent samples of the moments, (count, 3).
        moments: Their pooled values.
        n: The number of particles.
    """
    order, log_variance, log_excess = _transformed_ends(samples, moments).T
    order_low, order_high = np.clip(order, 0, 1)

    variance = np.exp(np.minimum(log_variance, 0))
    chi_low, chi_high = n * np.minimum(variance, _LARGEST_VARIANCE)

    excess = np.exp(np.minimum(log_excess, _LARGEST_LOG))
    mean_v2 = max(moments[1], _TINY)
    largest_excess = max(1 / mean_v2 - 1, 0)  # since <v^4> <= <v^2>
    binder_high, binder_low = (2 - np.minimum(excess, largest_excess)) / 3
    return {
        "order_low": float(order_low),
        "order_high": float(order_high),
        "chi_low": float(chi_low),
        "chi_high": float(chi_high),
        "binder_low": float(binder_low),
        "binder_high": float(binder_high),
    }


def runs_needed(moments: Floats) -> int:
    """About how many runs it takes, if a few outlying runs dominate the order, chi or G. Else 0.

    `moments` has a row per run.
    """
    with np.errstate(all="ignore"):
        pooled = moments.mean(axis=0)
        _, gradients = _transform(pooled)
        transformed_deviations = np.einsum("rm,qm->rq", moments - pooled, gradients)
        return int(runs_for_heavy_tails(transformed_deviations).max())
