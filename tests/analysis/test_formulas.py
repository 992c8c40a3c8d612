"""The pieces behind the errors, each against its formula written out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from synthetic import ar1

import hovm
from hovm import analysis
from hovm.analysis.series import _observables
from hovm.analysis.stats import _intervals
from hovm.analysis.structure import _fluctuations
from hovm.analysis.tables import as_axis
from hovm.analysis.transitions import disordered_binder


def test_tau_has_sokals_window_wolffs_factor_and_the_madras_sokal_error():
    series = ar1(1.5, 400)
    running = np.cumsum(analysis.autocorrelation(series)) - 0.5
    window = next(lag for lag in range(1, 40) if lag >= 6 * running[lag])
    tau = running[window] * (1 + (2 * window + 1) / 400)
    found = analysis.autocorrelation_time(series)
    assert (found.tau, found.error) == pytest.approx((tau, tau * np.sqrt((4 * window + 2) / 400)))


def test_the_gradients_behind_the_intervals_are_those_of_their_values():
    moments = np.array([0.4, 0.2, 0.07])
    nudged = [_intervals._transform(moments + sign * 1e-7 * np.eye(3))[0] for sign in (1, -1)]
    slopes = (nudged[0] - nudged[1]).T / 2e-7
    assert_allclose(_intervals._transform(moments)[1], slopes, atol=1e-5)


def test_joined_blocks_keep_their_mean():
    v = 0.5 + 0.05 * ar1(20, 256)
    blocks = np.column_stack([v, v**2, v**4])
    joined = _observables._merge_correlated(blocks)
    assert len(joined) < len(blocks)
    assert_allclose(joined.mean(axis=0), blocks.mean(axis=0))


def test_frames_of_several_runs_have_the_standard_error_of_the_runs():
    values = np.random.default_rng(0).normal(size=(5, 7))
    error = _fluctuations._error_of_mean(values.ravel(), [*range(7)] * 5)
    assert error == pytest.approx(stats.sem(values.mean(axis=1)))


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
@pytest.mark.parametrize(("factor", "differing"), [(2, "mine"), (1 + 1e-14, "")])
def test_starts_are_compared_whatever_an_observables_unit(unit, factor, differing):
    mine = np.array([1, factor]) * unit
    summary = pd.DataFrame(
        {"eta": 1, "start": ["random", "ordered"], "realizations": 8, "order": 0.5}
        | {"order_err": 0.01, "mine": mine, "mine_err": 0.0, "mine_low": mine, "mine_high": mine}
    )
    assert analysis.compare_starts(summary)["differing"].item() == differing


def test_one_row_tells_the_plateau_of_g():
    row = pd.DataFrame({"dim": [3], "order_parameter": ["polar"]})
    assert disordered_binder(row) == pytest.approx(4 / 9)


@pytest.mark.parametrize("texts", [["share=0.1", "speed=0.2"], ["speed=0.1", "share=0.2"]])
def test_values_that_differ_in_more_than_a_number_stay_text(texts):
    assert as_axis(pd.Series(texts, name="species"))[0].tolist() == texts


@pytest.mark.parametrize(("turn", "order"), [(0, "polar"), (np.pi, "nematic")])
def test_a_profile_names_the_order_that_it_shows(turn, order):
    positions = np.random.default_rng(0).uniform(0, 10, (400, 2))
    frame = hovm.Frame(positions, np.arange(400) % 2 * turn, 10)
    assert analysis.profile(frame).attrs["flock"] == order
