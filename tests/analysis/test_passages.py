"""Passage times, against SciPy's estimators for censored data and against known laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hovm.analysis.stats import passage_statistics

EXPONENTIAL = stats.expon(scale=100)
NOT_EXPONENTIAL = "the survival is not exponential"


def observe(times, every=1, last=1000, at=(50,)):
    """What runs with these true passage times give, if they are checked every so many steps."""
    steps = np.ceil(np.asarray(times) / every) * every
    checks = np.arange(0, last + 1, every)
    return passage_statistics(np.minimum(steps, last), steps <= last, at, checks)


def studies(law, runs, count, **checks):
    return [observe(times, **checks) for times in law.rvs((count, runs), random_state=0)]


def evenly_from(law, runs):
    return law.ppf((np.arange(runs) + 0.5) / runs)


@pytest.mark.parametrize("seed", range(5))
def test_the_survival_is_scipys_wherever_runs_are_censored(seed):
    rng = np.random.default_rng(seed)
    steps = rng.integers(0, 20, 40)
    reached = rng.random(40) < 0.7
    at = np.arange(25)
    found = passage_statistics(steps, reached, at)
    expected = stats.ecdf(stats.CensoredData.right_censored(steps, ~reached)).sf.evaluate(at)
    assert_allclose(found.survival, expected)
    assert np.all((found.survival_low <= expected) & (expected <= found.survival_high))
    assert found.median == at[expected <= 0.5 + 1e-12][0]


def test_intervals_are_scipys_exact_ones():
    steps = np.ceil(EXPONENTIAL.rvs(30, random_state=0))
    at = [0, 50, 200]
    found = observe(steps, last=200, at=at)
    exact = [stats.binomtest(np.sum(steps > step), 30).proportion_ci() for step in at]
    assert_allclose(np.transpose([found.survival_low, found.survival_high]), exact)
    share = stats.binomtest(np.sum(steps <= 200), 30)
    assert_allclose([found.reached_low, found.reached_high], share.proportion_ci())
    assert (found.reached, found.reached_err) == (share.statistic, stats.sem(steps <= 200))
    assert (found.median_low, found.median_high) == stats.quantile_test(steps).confidence_interval()


def test_the_survival_after_the_last_check_is_that_at_it():
    found = passage_statistics([10, 20, 20], [True, False, False], [20, 25], checked=[0, 10, 20])
    assert found.survival_low[0] == found.survival_low[1] > 0


def test_too_few_passages_give_a_lower_bound_of_the_median():
    found = observe([10, 20] + [5000] * 14)
    assert_allclose([found.median, found.median_low, found.median_high], [np.nan, 1000, np.inf])


def test_five_runs_cannot_bound_a_median():
    found = observe([10, 20, 30, 40, 50])
    assert (found.median_low, found.median, found.median_high) == (0, 30, np.inf)


def test_no_passage_gives_an_upper_bound_of_the_rate():
    found = observe([5000] * 16, at=[1000])
    assert np.isnan(found.rate)
    assert (found.reached, found.rate_low) == (0, 0)
    assert np.exp(-1000 * found.rate_high) == pytest.approx(found.survival_low[0])
    assert "assumes a constant rate" in found.note


def test_one_run_has_no_errors_and_a_run_without_a_value_is_left_out():
    found = passage_statistics([7, np.nan], [True, False], [6, 7])
    assert (found.survival.tolist(), found.reached, found.median) == ([1, 0], 1, 7)
    assert np.isnan([found.reached_err, found.rate, found.rate_err]).all()


@pytest.mark.parametrize("every", [1, 100])
def test_the_rate_at_even_checks_is_that_of_a_geometric_law(every):
    checks_taken = np.ceil(evenly_from(EXPONENTIAL, 200) / every)
    chance = 1 / checks_taken.mean()
    found = observe(checks_taken * every, every)
    assert found.rate == pytest.approx(-np.log(1 - chance) / every)
    assert found.rate_err == pytest.approx(chance / np.sqrt(200 * (1 - chance)) / every)
    assert found.rate == pytest.approx(0.01, rel=0.01)
    if every == 1:
        assert found.note == ""
    else:
        assert found.note.startswith("the checks are coarse beside the median")


@pytest.mark.parametrize(
    ("every", "low", "median", "is_coarse"),
    [(1, 35, 35, False), (3, 34, 36, False), (10, 31, 40, True), (100, 1, 100, True)],
)
def test_the_medians_interval_reaches_back_to_the_check_before(every, low, median, is_coarse):
    found = observe([35] * 20, every)
    assert (found.median_low, found.median, found.median_high) == (low, median, median)
    assert ("checks are coarse" in found.note) == is_coarse


@pytest.mark.parametrize("every", [10, 50, 500])
def test_coarse_checks_still_cover_the_true_median(every):
    median = np.ceil(EXPONENTIAL.median())
    found = studies(EXPONENTIAL, 100, 40, every=every)
    assert np.mean([s.median_low <= median <= s.median_high for s in found]) > 0.9


def test_a_median_of_step_0_is_exact():
    found = observe([0] * 20, every=100)
    assert (found.median_low, found.median, found.median_high) == (0, 0, 0)
    assert "coarse" not in found.note


def test_the_rate_at_uneven_checks_is_scipys_fit():
    checks = np.array([0, 1, 3, 10, 30, 100, 300])
    after = np.searchsorted(checks, evenly_from(EXPONENTIAL, 200))
    reached = after < len(checks)
    gaps = np.transpose([checks[after[reached] - 1], checks[after[reached]]])
    data = stats.CensoredData(interval=gaps, right=[300] * np.sum(~reached))
    _, scale = stats.expon.fit(data, floc=0)
    found = passage_statistics(checks.take(after, mode="clip"), reached, [0], checks)
    assert found.rate == pytest.approx(1 / scale, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "runs", "reason"),
    [
        (stats.expon(15, 100), 100, "no run got there in the first 15 steps"),
        (stats.weibull_min(1.5, scale=100), 100, "the rate rises"),
        (stats.weibull_min(0.6, scale=100), 100, "the rate falls"),
        (stats.lognorm(1.05, scale=60), 1500, "the rate changes"),
    ],
)
def test_other_laws_are_shown_not_to_be_exponential(law, runs, reason):
    found = observe(evenly_from(law, runs), last=5000)
    assert found.note.startswith(f"{NOT_EXPONENTIAL}: {reason}")
    assert np.isnan([found.rate, found.rate_err, found.rate_low, found.rate_high]).all()


@pytest.mark.parametrize(
    ("times", "every", "note"),
    [
        (evenly_from(EXPONENTIAL, 6), 1, "too few passages (6)"),
        ([11], 1, "too few passages (1)"),
        ([1] * 30 + [150] * 8 + [250] * 2, 100, "the passages fall on too few checks"),
        ([0] * 20 + list(evenly_from(EXPONENTIAL, 80)), 1, f"{NOT_EXPONENTIAL}: 20 of 100"),
        ([0] * 8, 1, f"{NOT_EXPONENTIAL}: 8 of 8"),
        ([40] * 50, 1, f"{NOT_EXPONENTIAL}: no run"),
        ([1] * 50, 100, "every run got there by the first check"),
        ([1] * 50 + [5000] * 50, 1000, "one check cannot tell"),
    ],
)
def test_the_note_says_why_there_is_no_rate(times, every, note):
    found = observe(times, every)
    assert np.isnan(found.rate)
    assert found.note.startswith(note)


def test_a_condition_without_memory_may_hold_at_step_0():
    steps = evenly_from(stats.geom(0.2), 300) - 1
    found = passage_statistics(steps, np.ones(300, bool), [0])
    assert found.rate == pytest.approx(-np.log(0.8), rel=0.01)
    assert found.note.startswith("60 of 300 runs were already there at step 0")


@pytest.mark.parametrize("runs", [4, 16, 100])
@pytest.mark.parametrize("law", [stats.weibull_min(1.5, scale=100), stats.expon(30, 100)])
def test_other_laws_are_covered_and_seldom_get_a_rate(law, runs):
    found = studies(law, runs, 100)
    median = np.ceil(law.median())
    assert np.mean([s.median_low <= median <= s.median_high for s in found]) > 0.9
    assert np.mean([s.survival_low <= law.sf(50) <= s.survival_high for s in found]) > 0.9
    assert np.mean([np.isfinite(s.rate) for s in found]) < 0.15


def test_an_exponential_law_gets_a_rate_with_an_honest_error():
    found = studies(EXPONENTIAL, 100, 200, every=20, last=200)
    with_rate = [s for s in found if np.isfinite(s.rate)]
    assert len(with_rate) > 180
    assert 0.91 < np.mean([s.rate_low <= 0.01 <= s.rate_high for s in with_rate]) < 0.99
    scatter = np.std([s.rate for s in with_rate])
    assert np.mean([s.rate_err for s in with_rate]) == pytest.approx(scatter, rel=0.15)
