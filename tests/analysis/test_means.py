"""Intervals for the mean of an observable, against SciPy's and against known laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hovm.analysis.stats import SHARE_BOUNDS, UNBOUNDED, means_of_one_run, means_over_runs


def coverage(means, truth):
    return np.mean((means.low <= truth) & (truth <= means.high))


@pytest.mark.parametrize(("yes", "runs"), [(13, 16), (0, 16), (16, 16), (1, 2), (0, 1), (3, 100)])
def test_yes_or_no_has_the_exact_binomial_interval(yes, runs):
    means = means_over_runs((np.arange(runs) < yes)[:, None] * 1.0, UNBOUNDED, yes_or_no=True)
    assert_allclose([means.low[0], means.high[0]], stats.binomtest(yes, runs).proportion_ci())


@pytest.mark.parametrize("runs", [2, 4, 16])
@pytest.mark.parametrize(("a", "b"), [(0.3, 0.1), (2, 2), (5, 95)])
def test_shares_of_time_are_covered_within_0_and_1(a, b, runs):
    rng = np.random.default_rng(0)
    shares = rng.binomial(100, rng.beta(a, b, (runs, 1000))) / 100
    means = means_over_runs(shares, UNBOUNDED, yes_or_no=True)
    assert 0 <= means.low.min() <= means.high.max() <= 1
    assert coverage(means, a / (a + b)) > 0.85  # 0.88 for four runs that are mostly stuck


def test_one_run_that_never_says_yes_excludes_little():
    means = means_of_one_run(np.zeros(1), np.zeros(1), 8, UNBOUNDED, yes_or_no=True)
    assert (means.low[0], means.high[0]) == pytest.approx((0, 0.975))


def test_a_share_that_sits_at_its_bound_may_still_leave_it():
    means = means_over_runs(np.array([[0, 0.4]] * 16), SHARE_BOUNDS, yes_or_no=False)
    assert_allclose(means.high, [0.206, 0.4], atol=1e-3)


def test_two_values_in_any_unit_keep_the_interval_between_them():
    means = means_over_runs(np.array([[5.0]] * 13 + [[2.0]] * 3), UNBOUNDED, yes_or_no=False)
    assert 2 <= means.low[0] < 3.8 < 5 < means.high[0] < 5.1


def test_a_skewed_mean_is_covered_better_than_by_student():
    values = np.random.default_rng(0).exponential(size=(12, 2000))
    low, high = stats.t.interval(0.95, 11, values.mean(axis=0), stats.sem(values))
    by_student = np.mean((low <= 1) & (high >= 1))
    assert by_student + 0.02 < coverage(means_over_runs(values, UNBOUNDED, False), 1) < 0.98


def test_a_run_counts_wherever_it_has_a_value():
    values = np.random.default_rng(0).normal(size=(12, 3))
    values[[0, 5], 1] = np.nan
    values[:, 2] = np.nan
    means = means_over_runs(values, UNBOUNDED, False)
    alone = means_over_runs(np.delete(values[:, [1]], [0, 5], axis=0), UNBOUNDED, False)
    assert means.runs.tolist() == [12, 10, 0]
    assert_allclose([means.low[1], means.high[1]], [alone.low[0], alone.high[0]])
    assert np.isnan(means.value[2])
