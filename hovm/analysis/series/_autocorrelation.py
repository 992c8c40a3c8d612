"""The autocorrelation function, and its integral cut by Sokal's window."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hovm.analysis.series._observables import as_series
from hovm.frame import Floats, real_array

WINDOW_IN_TAUS = 6
LENGTH_IN_TAUS = 100  # a shorter series cannot show that tau is not larger
SHORTEST_SERIES = 32
RUNS_FOR_SCATTER = 8  # enough to see runs differ, which the formula for tau's error cannot
_NO_VARIANCE = 1e-24  # a run with less is constant but for rounding


@dataclass(frozen=True)
class AutocorrelationTime:
    """tau and its error, in steps, summed up to the lag `window`. Where `reliable` is false,
    tau is only a lower bound."""

    tau: float
    error: float
    window: int
    reliable: bool


def autocovariance(components: Floats) -> Floats:
    """<dP(t0) . dP(t0 + t)> over time origins, for components of shape (d, T)."""
    length = components.shape[1]
    # Padding to a power of two of at least 2 T keeps the FFT from joining the two ends.
    size = 2 ** (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(components - components.mean(axis=1, keepdims=True), size)
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    origins = np.arange(length, 0, -1)  # the lag t has T - t of them
    return np.fft.irfft(power, size)[:length] / origins


@cache
def stored_lags(length: int) -> NDArray[np.int64]:
    """Every lag up to 40, then steps of 5%, up to half the series."""
    lags = []
    lag = 0
    while lag <= length // 2:
        lags.append(lag)
        lag += max(1, lag // 20)
    return np.array(lags)


def covariance_sums(components: Floats) -> Floats:
    """The running sum of the autocovariance at `stored_lags`: all that pooling needs."""
    return np.cumsum(autocovariance(components))[stored_lags(components.shape[1])]


def _windowed_tau(sums: Floats, lags: NDArray[np.int64], length: int) -> tuple[float, int, bool]:
    """tau, its window, and whether it is reliable, from the autocovariance summed up to `lags`.

    Sokal's window is the first lag W with W >= 6 tau(W), where tau(W) = 1/2 + C(1) + ... + C(W).
    If there is none, it is the lag at which tau(W) is largest.
    """
    tau_up_to_lag = sums / sums[0] - 0.5
    # The floor keeps an anticorrelated series from closing the window at the first lag.
    is_wide_enough = lags >= WINDOW_IN_TAUS * np.maximum(tau_up_to_lag, 0.5)
    has_window = bool(is_wide_enough.any())
    index = int(np.argmax(tau_up_to_lag))
    if has_window:
        index = int(np.flatnonzero(is_wide_enough)[0])
    window = int(lags[index])
    # Subtracting the series' mean biases tau low (Wolff, Comput. Phys. Commun. 156, 143).
    tau = float(tau_up_to_lag[index]) * (1 + (2 * window + 1) / length)
    reliable = has_window and tau > 0 and length >= LENGTH_IN_TAUS * tau
    largest_in_window = tau_up_to_lag[: index + 1].max()
    if not reliable and tau_up_to_lag[index] < largest_in_window:
        tau = float(largest_in_window)  # the fall after the top is that same bias
    return tau, window, reliable


def _madras_sokal_error(tau: float, window: int, samples: float) -> float:
    return abs(tau) * float(np.sqrt(2 * (2 * window + 1) / samples))


def pooled_tau(sums: Floats, length: int) -> AutocorrelationTime:
    """tau of the polarization P, from the `covariance_sums` (runs, lags) of runs of this length."""
    runs = len(sums)
    total = sums.sum(axis=0)
    lags = stored_lags(length)
    if length < SHORTEST_SERIES or total[0] < _NO_VARIANCE * runs:
        return AutocorrelationTime(np.nan, np.nan, 0, False)
    tau, window, reliable = _windowed_tau(total, lags, length)
    if runs >= RUNS_FOR_SCATTER:  # a jackknife over the runs
        without_one = [_windowed_tau(total - run, lags, length)[0] for run in sums]
        error = float(np.sqrt((runs - 1) * np.var(without_one)))
    else:  # each step counts as two samples, for two components of P
        error = _madras_sokal_error(tau, window, 2 * runs * length)
    return AutocorrelationTime(tau, error, window, reliable)


def pooled_correlation(sums: Floats, length: int) -> tuple[Floats, Floats]:
    """Lags and C, from the `covariance_sums` (runs, lags) of runs of this length.

    Each C is the mean over the interval between two stored lags, and stands at its middle.
    """
    total = sums.sum(axis=0)
    lags = stored_lags(length)
    widths = np.diff(lags, prepend=-1)
    middles = lags - (widths - 1) / 2
    variance = total[0]
    if variance <= _NO_VARIANCE * len(sums):
        variance = np.nan
    return middles, np.diff(total, prepend=0) / widths / variance


def _components(series: ArrayLike) -> Floats:
    """A user's series, checked, with a row per component: (dim, T)."""
    values = real_array("the series", series)
    is_scalar = values.ndim == 1
    is_vector = values.ndim == 2 and values.shape[1] <= 3
    if values.size and not (is_scalar or is_vector):
        raise ValueError(f"the series must have the shape (T,) or (T, dim), not {values.shape}")
    return np.atleast_2d(as_series(values.T, SHORTEST_SERIES))


def autocorrelation(series: ArrayLike) -> Floats:
    """C(t) for t = 0 to T - 1 of a `series` (T,) or (T, dim), by FFT, with C(0) = 1."""
    covariance = autocovariance(_components(series))
    return covariance / covariance[0]


def autocorrelation_time(series: ArrayLike) -> AutocorrelationTime:
    """tau = 1/2 + sum of C(t) up to the first window W >= 6 tau, for a `series` (T,) or (T, dim).

    The error is Madras and Sokal's, J. Stat. Phys. 50, 109. White noise has tau = 1/2: emcee's
    tau is twice this one. A series shorter than 100 tau gets a warning and `reliable=False`.
    """
    components = _components(series)
    length = components.shape[1]
    sums = np.cumsum(autocovariance(components))[: length // 2 + 1]
    tau, window, reliable = _windowed_tau(sums, np.arange(len(sums)), length)
    if not reliable:
        warnings.warn(
            f"the series is too short for its tau: {length} steps show only that tau is at least "
            f"about {tau:.3g}, and measuring it takes {LENGTH_IN_TAUS} tau",
            stacklevel=2,
        )
    # How many independent components fluctuate: the participation ratio of their variances.
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(components)))
    dimensions = variances.sum() ** 2 / (variances**2).sum()
    error = _madras_sokal_error(tau, window, dimensions * length)
    return AutocorrelationTime(tau, error, window, reliable)
