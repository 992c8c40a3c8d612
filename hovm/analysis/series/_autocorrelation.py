"""The autocorrelation function, and its integral cut by Sokal's window."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hovm.analysis.series._observables import as_series
from hovm.analysis.tables import TableOrResult, curves, table_of
from hovm.frame import Floats, real_array
from hovm.model import check

WINDOW_IN_TAUS = 6
LENGTH_IN_TAUS = 100  # a shorter series cannot show that tau is not larger
SHORTEST_SERIES = 32
RUNS_FOR_SCATTER = 8  # enough to see runs differ, which the formula for tau's error cannot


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
    size = 1 << (2 * length - 1).bit_length()  # padding keeps the two ends apart
    spectrum = np.fft.rfft(components - components.mean(axis=1, keepdims=True), size)
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    return np.fft.irfft(power, size)[:length] / np.arange(length, 0, -1)


@cache
def stored_lags(length: int) -> NDArray[np.int64]:
    """Every lag up to 40, then steps of 5%, up to half the series."""
    lags = [0]
    while (lag := lags[-1] + max(1, lags[-1] // 20)) <= length // 2:
        lags.append(lag)
    return np.array(lags)


def covariance_sums(components: Floats) -> Floats:
    """The running sum of the autocovariance at `stored_lags`: all that pooling needs."""
    return np.cumsum(autocovariance(components))[stored_lags(components.shape[1])]


def _windowed(sums: Floats, lags: NDArray[np.int64], length: int) -> tuple[float, int, bool]:
    running = sums / sums[0] - 0.5
    # The floor keeps an anticorrelated series from closing the window at the first lag.
    closes = lags >= WINDOW_IN_TAUS * np.maximum(running, 0.5)
    index = int(np.argmax(closes)) if closes.any() else int(np.argmax(running))
    window = int(lags[index])
    # Subtracting the series' own mean biases tau low (Wolff, Comput. Phys. Commun. 156, 143).
    tau = float(running[index]) * (1 + (2 * window + 1) / length)
    reliable = bool(closes.any()) and tau > 0 and length >= LENGTH_IN_TAUS * tau
    if not reliable and running[index] < running[: index + 1].max():
        tau = float(running[: index + 1].max())  # the fall after the top is that same bias
    return tau, window, reliable


def _madras_sokal_error(tau: float, window: int, samples: float) -> float:
    return abs(tau) * float(np.sqrt(2 * (2 * window + 1) / samples))


def pooled_time(sums: Floats, length: int) -> AutocorrelationTime:
    """tau of the vector P from each run's `covariance_sums`, (runs, lags)."""
    total, lags, runs = sums.sum(axis=0), stored_lags(length), len(sums)
    if length < SHORTEST_SERIES or total[0] < 1e-24 * runs:
        return AutocorrelationTime(np.nan, np.nan, 0, False)
    tau, window, reliable = _windowed(total, lags, length)
    error = _madras_sokal_error(tau, window, 2 * runs * length)
    if runs >= RUNS_FOR_SCATTER:
        without_one = [_windowed(total - row, lags, length)[0] for row in sums]
        error = float(np.sqrt((runs - 1) * np.var(without_one)))
    return AutocorrelationTime(tau, error, window, reliable)


def pooled_correlation(sums: Floats, length: int) -> tuple[Floats, Floats]:
    """Lags, and C averaged over the interval that each stands for."""
    total, lags = sums.sum(axis=0), stored_lags(length)
    widths = np.diff(lags, prepend=-1)
    scale = total[0] if total[0] > 1e-24 * len(sums) else np.nan
    return lags - (widths - 1) / 2, np.diff(total, prepend=0) / widths / scale


def _components(series: ArrayLike) -> Floats:
    values = real_array("the series", series)
    if values.size and (values.ndim not in (1, 2) or (values.ndim == 2 and values.shape[1] > 3)):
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
    tau, window, reliable = _windowed(sums, np.arange(len(sums)), length)
    if not reliable:
        warnings.warn(
            f"the series is too short for its tau: {length} steps show only that tau is at least "
            f"about {tau:.3g}, and measuring it takes {LENGTH_IN_TAUS} tau",
            stacklevel=2,
        )
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(components)))
    dimensions = variances.sum() ** 2 / (variances**2).sum()
    error = _madras_sokal_error(tau, window, dimensions * length)
    return AutocorrelationTime(tau, error, window, reliable)


def decorrelation(
    summary: TableOrResult, t_eq: int | None = None, t_sample: int | None = None
) -> pd.DataFrame:
    """A row per curve: tau_max, where it lies, and the checks t_eq >= 10 tau_max and
    t_sample >= 5 tau_max, for the times given or else the study's own.

    A check reads "yes", "no", or "unknown" where it passes against a mere lower bound.

    Args:
        summary: A Result with tau, or its summary.
        t_eq: The wait to check, in place of the study's.
        t_sample: The window to check, in place of the study's.
    """
    summary = table_of(summary, "summary", "eta", "tau", "tau_err", "tau_reliable")
    rows = []
    for shared, curve in curves(summary):
        top = curve.iloc[int(np.argmax(curve["tau"].fillna(0)))]
        reliable = bool(curve["tau_reliable"].all())
        row = shared | {"eta": top["eta"], "tau_max": top["tau"], "tau_max_err": top["tau_err"]}
        row["reliable"] = reliable
        for name, given, factor in (("t_eq", t_eq, 10), ("t_sample", t_sample, 5)):
            row[name] = int(top[name]) if given is None else check(name, given)
            fails = row[name] < factor * top["tau"]
            row[f"{name}_ok"] = "no" if fails else "yes" if reliable else "unknown"
        rows.append(row)
    return pd.DataFrame(rows)
