"""The rule that decides: its false alarms, its power, and what it may certify."""

import numpy as np
import pytest
from scipy import stats

import hovm
from hovm.analysis.series import judge_curve, judge_observable
from hovm.analysis.stats import Finding, Mean, compare_means, decide, welch

TRIALS = 20_000


def shares(runs, effect):
    """How often a mean of Gaussian runs is shown, and excluded as under one standard deviation."""
    mean = Mean.over(np.random.default_rng(runs).normal(effect, 1, (runs, TRIALS)))
    findings = decide(mean.value, mean.error, runs - 1, matters=1)
    return np.mean(findings == Finding.SHOWN), np.mean(findings == Finding.EXCLUDED)


@pytest.mark.parametrize("runs", [2, 3, 4, 16])
@pytest.mark.parametrize("effect", [0, 1, 10])
def test_false_alarms_and_power_are_those_of_students_t(runs, effect):
    bar = stats.t.isf(stats.norm.sf(3), runs - 1)
    expected = 0.0027
    if effect:
        shift = np.sqrt(runs) * effect
        with np.errstate(divide="ignore"):  # SciPy 1.13 divides by 0 on its way to the right value
            expected = stats.nct.sf(bar, runs - 1, shift) + stats.nct.sf(bar, runs - 1, -shift)
    shown, excluded = shares(runs, effect)
    assert shown == pytest.approx(
        expected, abs=4 * np.sqrt(expected * (1 - expected) / TRIALS) + 1e-9
    )
    if effect:
        assert excluded <= 0.05


def test_nothing_is_excluded_with_enough_runs():
    assert shares(16, 0)[1] > 0.95


def test_many_comparisons_share_the_false_alarms():
    mean = Mean.over(np.random.default_rng(0).normal(size=(4, 4000, 50)))
    findings = decide(mean.value, mean.error, 3, comparisons=50, sigmas=2)
    assert np.mean(np.any(findings == Finding.SHOWN, axis=1)) == pytest.approx(0.0445, abs=0.012)


@pytest.mark.parametrize("arguments", [(np.nan, 1, 5), (0, np.nan, 5), (0, 0.001, 0)])
def test_what_is_unknown_decides_nothing(arguments):
    assert decide(*arguments, matters=1) is Finding.CANNOT_TELL


def test_two_groups_are_compared_as_by_scipy():
    rng = np.random.default_rng(0)
    first = rng.normal(3, 1, (3, 500))
    second = rng.normal(0, 0.3, (9, 500))
    test = stats.ttest_ind(first, second, equal_var=False)
    assert welch(stats.sem(first), 2, stats.sem(second), 8)[1] == pytest.approx(test.df)
    shown = compare_means(Mean.over(first), Mean.over(second)) == Finding.SHOWN
    assert np.array_equal(shown, test.pvalue < 2 * stats.norm.sf(3))


def share_settled(runs, abscissae, gap=0.0, drift=0.0, trials=100):
    """Of Gaussian observables whose starts lie `gap` standard deviations apart."""
    rng = np.random.default_rng(0)
    settled = 0
    for _ in range(trials):
        values, earlier = rng.normal(size=(2, runs, abscissae))
        values[: runs // 2] += gap
        earlier[: runs // 2] += gap
        values += drift
        if abscissae == 1:
            verdict = judge_observable(values[:, 0], earlier[:, 0], None)
        else:
            verdict = judge_curve(values, earlier)
        settled += verdict.status == "steady"
    return settled / trials


@pytest.mark.parametrize("abscissae", [1, 100])
def test_steady_settles_what_is_steady_and_nothing_that_is_far_from_it(abscissae):
    assert share_settled(16, abscissae) >= 0.93
    for runs in (4, 6, 16):
        assert share_settled(runs, abscissae, gap=50, trials=30) == 0
        assert share_settled(runs, abscissae, drift=50, trials=30) == 0


def test_a_curve_with_nothing_to_compare_does_not_pass():
    values = np.where(np.eye(4), np.nan, 1.0)
    assert judge_curve(values, values).failed == ("not finite",)


def test_two_runs_a_start_do_not_certify_a_curve_whose_starts_lie_far_apart():
    def remembers(frame):
        is_along_x = frame.headings[:, 0].mean() > 0.9
        return np.full(100, is_along_x + 1e-2 * np.cos(700 * frame.angles[0]))

    result = hovm.steady(
        n=100, alpha=1, eta=0.05, realizations=4, seed=1, max_steps=3906, observables=[remembers]
    )
    assert "remembers: " in result.summary["failed_tests"].item()


@pytest.mark.parametrize(("runs", "finding"), [(2, Finding.CANNOT_TELL), (8, Finding.SHOWN)])
def test_a_few_runs_that_tie_show_nothing(runs, finding):
    assert compare_means(Mean.over(np.zeros(runs)), Mean.over(np.ones(runs))) == finding
