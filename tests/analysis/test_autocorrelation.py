import emcee
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from synthetic import ar1

from hovm import analysis
from hovm.analysis.series import covariance_sums, pooled_correlation, pooled_tau


def test_fft_equals_the_direct_sum():
    series = ar1(5, (2, 300)).T + 3
    change = series - series.mean(axis=0)
    direct = np.array([(change[: 300 - t] * change[t:]).sum(axis=1).mean() for t in range(300)])
    assert_allclose(analysis.autocorrelation(series), direct / direct[0], atol=1e-12)


@pytest.mark.parametrize("tau", [0.5, 3, 40])
@pytest.mark.parametrize("components", [1, 2])
def test_tau_and_its_error_on_ar1(tau, components):
    found = [
        analysis.autocorrelation_time(ar1(tau, (components, 20_000), seed).T) for seed in range(120)
    ]
    taus, errors = np.array([(time.tau, time.error) for time in found]).T
    median_error = 1.25 * taus.std() / np.sqrt(len(taus))
    assert abs(np.median(taus) - tau) < 3 * median_error < 0.08 * tau
    # The Madras-Sokal formula is known to err a little on the safe side.
    assert 0.6 < np.mean(abs(taus - tau) < errors) < 0.85


def test_tau_is_half_of_emcees():
    series = ar1(12, 200_000)
    theirs = emcee.autocorr.integrated_time(series, c=3)[0]  # 3 of its taus are 6 of ours
    assert analysis.autocorrelation_time(series).tau == pytest.approx(theirs / 2, rel=0.005)


@pytest.mark.parametrize("seed", range(10))
def test_a_series_too_short_for_its_tau_is_flagged(seed):
    with pytest.warns(UserWarning, match="too short"):
        time = analysis.autocorrelation_time(ar1(500, (2, 3000), seed).T)
    assert not time.reliable
    assert time.tau > 0


def test_transposed_series_is_refused():
    with pytest.raises(ValueError, match=r"\(T, dim\)"):
        analysis.autocorrelation_time(ar1(2, (2, 500)))


def test_pooling_runs():
    sums = np.array([covariance_sums(run) for run in ar1(30, (64, 2, 6000))])
    time = pooled_tau(sums, 6000)
    assert time.reliable
    assert abs(time.tau - 30) < 3 * time.error < 4
    lag, correlation = pooled_correlation(sums, 6000)
    assert_allclose(correlation[lag < 150], (59 / 61) ** lag[lag < 150], atol=0.03)


def test_protocol_checks():
    summary = pd.DataFrame(
        {
            "n": [1, 1, 2, 2, 3],
            "eta": [1, 2, 1, 2, 1],
            "tau": [5, 90, 150, 1, 10],
            "tau_err": 1.0,
            "tau_reliable": [True, True, True, True, False],
        }
    )
    table = analysis.decorrelation(summary, t_eq=1000, t_sample=800)
    assert table["tau_max"].tolist() == [90, 150, 10]
    assert table["t_eq_ok"].tolist() == ["yes", "no", "unknown"]
    assert table["t_sample_ok"].tolist() == ["yes", "yes", "unknown"]
