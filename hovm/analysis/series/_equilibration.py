"""Do a point's runs still drift, do they agree, and were they sampled for long enough?"""

from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from hovm.analysis.series._observables import BLOCKS, block_moments
from hovm.analysis.stats import Finding, decide
from hovm.frame import Floats

EIGHTHS = 8
MAX_RHAT = 1.1
MIN_EFFECTIVE_SAMPLES = 40
NEGLIGIBLE_ORDER = 0.002  # smaller differences in v_a are not worth a warning
_NO_VARIANCE = 1e-14  # smaller fluctuations are lost in rounding
_RUNS_FOR_DRIFT_ERROR = 4
_FEWEST_BATCHES = 8


class Equilibration(TypedDict):
    """The checks of one point, as the columns that `equilibration` describes."""

    drift: float
    drift_err: float
    rhat: float
    ess: float
    equilibrated: bool
    doubt: str  # the names of the checks that failed, with spaces between


def eighths(blocks: Floats) -> Floats:
    """Means of v, v^2 and v^4 over each eighth of the window, from blocks (runs, BLOCKS, 3)."""
    if blocks.shape[1] < BLOCKS:
        return np.full((len(blocks), EIGHTHS, 3), np.nan)
    return blocks.reshape(len(blocks), EIGHTHS, -1, 3).mean(axis=2)


def _split_rhat(within: float, between: float) -> float:
    """Gelman and Rubin's statistic, from the variances within half runs and between their means."""
    if within >= _NO_VARIANCE:
        return float(np.sqrt(1 + between / within))
    if between < _NO_VARIANCE:
        return 1.0
    return np.inf


def _drift(half_means: Floats, eighth_means: Floats) -> tuple[float, float, int]:
    """The mean change of v from a run's first half to its second, its error, and the degrees of
    freedom of that error. The means of v have the shapes (runs, 2) and (runs, EIGHTHS)."""
    runs = len(half_means)
    changes = half_means[:, 1] - half_means[:, 0]
    drift = float(changes.mean())
    if runs >= _RUNS_FOR_DRIFT_ERROR:
        return drift, float(changes.std(ddof=1) / np.sqrt(runs)), runs - 1
    # Too few runs to show their scatter: take that of the four eighths within each half.
    variance = eighth_means.reshape(2 * runs, -1).var(axis=1, ddof=1).mean()
    return drift, float(np.sqrt(variance / (2 * runs))), (EIGHTHS - 2) * runs


def _variance_of_mean(eighth_means: Floats) -> float:
    """By batch means. The batches are whole runs, or the longest pieces that make enough."""
    batch_count = len(eighth_means)
    while batch_count < _FEWEST_BATCHES:
        batch_count *= 2
    batch_means = eighth_means.reshape(batch_count, -1).mean(axis=1)
    return max(batch_means.var(ddof=1) / batch_count, 1e-300)


def diagnose_equilibration(moments: Floats, t_sample: int) -> Equilibration:
    """Drift, split R-hat and effective sample size, from the `eighths` of every run."""
    if np.isnan(moments).any():
        return Equilibration(
            drift=np.nan,
            drift_err=np.nan,
            rhat=np.nan,
            ess=np.nan,
            equilibrated=False,
            doubt="short",
        )
    runs = len(moments)
    eighth_means = moments[..., 0]
    half_moments = moments.reshape(2 * runs, EIGHTHS // 2, -1).mean(axis=1)
    half_means = half_moments[:, 0]
    half_mean_squares = half_moments[:, 1]
    within = max(float(np.mean(half_mean_squares - half_means**2)), 0.0)
    between = float(half_means.var(ddof=1))
    variance = within + between

    drift, drift_err, freedom = _drift(half_means.reshape(runs, 2), eighth_means)
    rhat = _split_rhat(within, between)
    if within < _NO_VARIANCE:
        ess = np.nan
    else:
        ess = float(min(variance / _variance_of_mean(eighth_means), runs * t_sample))

    doubts = []
    if decide(drift, drift_err, freedom, negligible=NEGLIGIBLE_ORDER) == Finding.SHOWN:
        doubts.append("drift")
    if rhat > MAX_RHAT and np.sqrt(between) > NEGLIGIBLE_ORDER:
        doubts.append("rhat")
    if ess < MIN_EFFECTIVE_SAMPLES and np.sqrt(variance) > NEGLIGIBLE_ORDER:
        doubts.append("ess")
    return Equilibration(
        drift=drift,
        drift_err=drift_err,
        rhat=rhat,
        ess=ess,
        equilibrated=not doubts,
        doubt=" ".join(doubts),
    )


def equilibration(order: ArrayLike) -> Equilibration:
    """drift, drift_err, rhat, ess, equilibrated and doubt, from a series of v_a.

    drift is the second half's mean less the first's. rhat is Gelman and Rubin's statistic over
    half runs. ess is the variance of v_a over the variance of its mean.

    Args:
        order: v_a, of shape (T,) or (runs, T).
    """
    return diagnose_equilibration(eighths(block_moments(order)), np.shape(order)[-1])
