"""The order, chi, G and differences over runs at one step, against NumPy, SciPy and known laws."""

import tracemalloc
from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from hovm.analysis.stats import UNBOUNDED, difference_of_means, means_over_runs, order_over_runs

# The order follows one of two beta laws, with equal chances. Each is (a, b).
LAWS = {
    "disordered": [(3, 50), (3, 50)],
    "skewed": [(20, 1), (20, 1)],
    "two peaks": [(3, 30), (40, 10)],
}


def draw(law, runs, steps, seed=0):
    rng = np.random.default_rng(seed)
    a, b = np.transpose(LAWS[law])
    peak = rng.integers(2, size=(runs, steps))
    return rng.beta(a[peak], b[peak])


def truth_of(law):
    v, v2, v4 = (np.mean([stats.beta(*peak).moment(k) for peak in LAWS[law]]) for k in (1, 2, 4))
    return {"order": v, "chi": v2 - v**2, "binder": 1 - v4 / (3 * v2**2)}


def coverage(means, truth):
    return np.mean((means.low <= truth) & (truth <= means.high))


@pytest.mark.parametrize(
    ("name", "literal"),
    [
        ("order", np.mean),
        ("chi", lambda v: 50 * np.var(v, ddof=1)),
        ("binder", lambda v: (2 - np.var(v**2, ddof=1) / np.mean(v**2) ** 2) / 3),
    ],
)
def test_values_and_errors_are_the_literal_ones(name, literal):
    orders = draw("two peaks", 9, 1)
    found = order_over_runs(orders, 50)[name]
    without_one = [literal(np.delete(orders, run)) for run in range(9)]
    assert_allclose(found.value, literal(orders))
    assert_allclose(found.error, np.sqrt(8 * np.var(without_one)))


@pytest.mark.parametrize("runs", [2, 4])
def test_chi_of_few_runs_is_not_biased(runs):
    chi = order_over_runs(draw("disordered", runs, 20_000), 1)["chi"].value
    assert abs(chi.mean() - truth_of("disordered")["chi"]) < 3 * stats.sem(chi)


@pytest.mark.parametrize("runs", [4, 16, 100])
@pytest.mark.parametrize("law", LAWS)
def test_intervals_hold_the_truth_within_bounds(law, runs):
    found = order_over_runs(draw(law, runs, 1500), 1)
    # Four runs all lie in one of two peaks one time in eight.
    least = 0.85 if runs == 4 else 0.9
    for name, truth in truth_of(law).items():
        means = found[name]
        assert coverage(means, truth) > least
        assert np.all((means.low <= means.value) & (means.value <= means.high))
        if runs == 100:
            assert np.sqrt(np.mean(means.error**2)) == pytest.approx(means.value.std(), rel=0.2)
            assert np.median((means.high - means.low) / means.error) < 10
    assert 0 <= found["order"].low.min() <= found["order"].high.max() <= 1
    assert found["chi"].low.min() >= 0
    assert np.all(found["chi"].high <= np.maximum(found["chi"].value, 0.25))
    assert found["binder"].high.max() <= 2 / 3


def test_one_run_has_an_order_and_nothing_else():
    found = order_over_runs(np.array([[0.3, 1.0, np.nan]]), 10)
    assert_array_equal(found["order"].value, [0.3, 1, np.nan])
    for means in found.values():
        assert np.isnan([means.error, means.low, means.high]).all()
        assert means.runs.tolist() == [1, 1, 0]
    assert np.isnan([found["chi"].value, found["binder"].value]).all()


@pytest.mark.parametrize("runs", [2, 3, 10])
@pytest.mark.parametrize("order", [0.1, 1.0])
def test_runs_from_one_start_have_no_spread(order, runs):
    found = order_over_runs(np.full((runs, 1), order), 10)
    for name, expected in {"order": order, "chi": 0, "binder": 2 / 3}.items():
        means = found[name]
        assert_allclose([means.low, means.value, means.high], expected)
        assert_allclose(means.error, 0, atol=1e-16)


def test_each_step_has_the_bits_of_its_own_runs_alone():
    orders = draw("skewed", 300, 40)
    last_step = np.random.default_rng(1).geometric(0.1, 300)
    orders[np.arange(40) >= last_step[:, None]] = np.nan
    together = order_over_runs(orders, 10)
    for step, column in enumerate(orders.T):
        alone = order_over_runs(column[~np.isnan(column), None], 10)
        for name, means in alone.items():
            for field, values in asdict(means).items():
                assert getattr(together[name], field)[step] == values[0]


def test_a_skewed_mean_of_many_runs_is_missed_about_equally_on_both_sides():
    values = np.random.default_rng(0).gamma(0.1, 10, size=(300, 3000))
    means = means_over_runs(values, UNBOUNDED, False)
    _, students_high = stats.t.interval(0.95, 299, means.value, means.error)
    assert np.mean(means.high < 1) < 0.035 < 0.05 < np.mean(students_high < 1)
    assert 0.95 < coverage(means, 1) < 0.975


def test_many_runs_need_less_memory_than_their_orders():
    orders = np.random.default_rng(0).random((4000, 800))
    tracemalloc.start()
    order_over_runs(orders, 10)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < orders.nbytes


def test_a_difference_of_few_runs_has_scipys_intervals():
    first = draw("skewed", 5, 3)
    second = draw("two peaks", 7, 3, seed=1)
    apart = difference_of_means(first, second, paired=False)
    welch = stats.ttest_ind(second, first, equal_var=False)
    assert_allclose([apart.low, apart.high], welch.confidence_interval())
    assert_allclose(apart.value / apart.error, welch.statistic)

    first[0] = np.nan
    paired = difference_of_means(first, second, paired=True)
    by_pairs = stats.ttest_rel(second[1:5], first[1:])
    assert_allclose([paired.low, paired.high], by_pairs.confidence_interval())
    assert paired.runs.tolist() == [4, 4, 4]


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("runs", [4, 16, 100])
def test_a_difference_is_covered(runs, paired):
    first = draw("disordered", runs, 1500)
    second = draw("skewed", runs, 1500, seed=1)
    truth = truth_of("skewed")["order"] - truth_of("disordered")["order"]
    assert 0.92 < coverage(difference_of_means(first, second, paired), truth) < 0.985


@pytest.mark.parametrize("paired", [False, True])
def test_a_difference_from_one_run_or_none_has_no_error(paired):
    found = difference_of_means(np.array([[1.0, np.nan]]), np.full((3, 2), 3.0), paired)
    assert_array_equal(found.value, [2, np.nan])
    assert np.isnan([found.error, found.low, found.high]).all()
