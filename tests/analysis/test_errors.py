"""Error bars and equilibration checks, on correlated data whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import ar1

import hovm
from hovm import analysis

MEAN = 0.5
SPREAD = 0.08
N = 1000
V2 = stats.norm(MEAN, SPREAD).moment(2)
V4 = stats.norm(MEAN, SPREAD).moment(4)
TRUTH = {"order": MEAN, "chi": N * SPREAD**2, "binder": 1 - V4 / (3 * V2**2)}


def order(tau, shape, seed=0):
    return MEAN + SPREAD * ar1(tau, shape, seed)


@pytest.mark.parametrize("shape", [(24, 400), (16_000,)], ids=["jackknife", "blocking"])
def test_errors_cover_the_truth_68_percent_of_the_time(shape):
    trials = pd.DataFrame(analysis.observables(order(20, shape, seed), N) for seed in range(500))
    for name, truth in TRUTH.items():
        covered = (abs(trials[name] - truth) < trials[f"{name}_err"]).mean()
        assert covered == pytest.approx(0.68, abs=0.07), name


def test_moments_are_pooled_before_chi():
    runs = np.repeat([[0.1], [0.9]], 64, axis=1) + 1e-6 * ar1(1, (2, 64))
    found = analysis.observables(runs, 100)
    assert found["chi"] == pytest.approx(100 * 0.4**2, rel=1e-4)
    assert found["order_err"] == pytest.approx(stats.sem(runs.mean(axis=1)))


@pytest.mark.parametrize("function", [analysis.equilibration, analysis.autocorrelation_time])
@pytest.mark.parametrize(
    ("series", "message"),
    [([], "empty"), ([0.1, 0.2], "short"), ([0.3] * 99, "constant"), ([np.nan] * 99, "NaN")],
)
def test_useless_series_get_a_message(function, series, message):
    with pytest.raises(ValueError, match=message):
        function(series)


@pytest.mark.parametrize("runs", [1, 2, 16])
def test_stationary_runs_are_rarely_doubted(runs):
    checks = pd.DataFrame(analysis.equilibration(order(5, (runs, 4000), s)) for s in range(100))
    assert checks["equilibrated"].mean() >= 0.97
    assert checks["ess"].median() == pytest.approx(runs * 4000 / (2 * 5), rel=0.25)


def test_each_kind_of_doubt():
    steady = order(2, (8, 4000))
    drifting = analysis.equilibration(steady + np.linspace(0, 0.04, 4000))
    assert drifting["doubt"] == "drift"
    assert drifting["drift"] == pytest.approx(0.02, abs=0.005)
    stuck = analysis.equilibration(steady + 0.08 * (-1) ** np.arange(8)[:, None])
    assert stuck["doubt"] == "rhat ess"
    assert stuck["rhat"] == pytest.approx(np.sqrt(2), rel=0.05)


def test_the_papers_protocol_is_doubted_only_where_it_fails():
    triadic = hovm.sweep(eta=[1.59, 2.2], realizations=4).summary
    pairwise = hovm.sweep(eta=1, alpha=1, realizations=4).summary
    assert [*triadic["equilibrated"], *pairwise["equilibrated"]] == [False, True, True]


def test_starts_disagree_only_beyond_their_errors():
    summary = pd.DataFrame(
        {
            "eta": [1.5, 1.6, 1.5, 1.6, 1.7],
            "start": ["random"] * 2 + ["ordered"] * 3,
            "order": [0.80, 0.29, 0.83, 0.79, 0.1],
            "order_err": 0.02,
            "realizations": 32,
        }
    )
    both = analysis.compare_starts(summary)
    assert both["disagree"].tolist() == [False, True]
    assert both["difference"].tolist() == pytest.approx([0.03, 0.5])


def test_swapped_axes_and_a_bad_n_are_noticed(recwarn):
    v = 0.5 + 0.05 * ar1(20, (40, 2000))
    analysis.observables(v, 100)
    analysis.observables(0.5 + 0.05 * ar1(0.5, (200, 40)), 100)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"pass order\.T"):
        analysis.observables(v.T, 100)
    with pytest.raises(ValueError, match=r"pass order\.T"):
        analysis.observables(v[:8].T, 100)
    with pytest.raises(ValueError, match="n must be"):
        analysis.observables(v, -5)
