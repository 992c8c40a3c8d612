"""steady, longer runs in one folder, and the stopping rule on a chain whose mean is known."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import hovm
from hovm.analysis import judge
from hovm.studies import _rounds

SMALL = {"n": 30, "realizations": 8, "precision": "fixed", "box": 2}


def two_state_trial(seed, flip_time, share, tolerance):
    """Runs that flip between the orders 0.1 and 0.8, and spend `share` of their time at 0.8."""
    rng, horizon = np.random.default_rng(seed), _rounds.end_of(14)
    paths = []
    for high in np.repeat([False, True], 8):
        states = (np.arange(2 * horizon // flip_time + 100) + high) % 2
        stays = rng.exponential(2 * flip_time * np.where(states, share, 1 - share))
        paths.append((np.cumsum([0, *stays]), np.cumsum([0, *stays * (0.1 + 0.7 * states)])))
    for number in range(1, 15):
        first, last = _rounds.end_of(number - 1), _rounds.end_of(number)
        edges = np.linspace(first - (last - first) / 2, last, 13)
        parts = np.array([np.diff(np.interp(edges, *path)) / np.diff(edges) for path in paths])
        parts += rng.normal(0, 0.002, parts.shape)
        if (verdict := judge(parts[:8], parts[8:], tolerance)).status == "steady":
            return abs(parts[:, 4:].mean() - 0.1 - 0.7 * share) / verdict.error
    return np.inf


@pytest.mark.parametrize(("share", "tolerance"), [(0.5, 0.02), (0.15, 0.02), (0.7, 0.05)])
def test_two_errors_cover_the_mean_of_a_two_state_chain(share, tolerance):
    deviations = np.array([two_state_trial(seed, 20_000, share, tolerance) for seed in range(100)])
    assert np.sum(deviations < 2) >= 90
    assert np.median(deviations) > 0.3


def test_large_errors_do_not_pass_for_agreement():
    rng = np.random.default_rng(0)
    spread = np.tile([-0.035, 0.035], 4)[:, None] + rng.normal(0, 1e-4, (8, 12))
    assert judge(0.5 + spread, 0.5 + spread, 0.01).status == "steady"
    verdict = judge(0.5 + spread, 0.512 + spread, 0.0095)
    assert (verdict.status, verdict.error < 0.0095) == ("budget", True)
    assert judge(0.5 + spread / 10, 0.52 + spread / 10, 0.01).status == "starts differ"
    rising = 0.5 + spread / 10 + np.linspace(0, 0.03, 12)
    assert judge(rising, rising, 0.01).status == "budget"


def test_an_easy_point_ends_in_the_first_round_as_the_plain_runs_it_is_made_of():
    result = hovm.steady(eta=3, alpha=1, observables=["nematic"], **SMALL)
    row = result.summary.iloc[0]
    assert (row["status"], row["steps"], row["discarded"]) == ("steady", 3906, 1953)
    assert row["relaxation_time"] < 500
    plain = hovm.sweep(
        eta=3, alpha=1, start=["random", "ordered"], t_eq=1953, t_sample=1953,
        observables=["nematic"], **SMALL | {"realizations": 4},
    )  # fmt: skip
    assert row["order"] == pytest.approx(plain.runs["order"].mean(), rel=1e-12)
    assert row["nematic"] == pytest.approx(plain.runs["nematic"].mean(), rel=1e-12)
    assert row["order_ordered"] == plain.summary.query("start == 'ordered'")["order"].item()
    assert sum(map(sum, result.histograms["histogram"])) == 8 * 1953
    again = result.simulation(2, start="ordered")
    assert np.array_equal(again.angles, plain.simulation(2, start="ordered").angles)


def test_starts_that_cannot_meet_are_both_reported():
    frozen = {"n": 30, "box": 100, "speed": 0, "eta": 0, "realizations": 8}
    result = hovm.steady(max_steps=10_000, **frozen)
    row = result.summary.iloc[0]
    assert (row["status"], row["steps"], row["order_ordered"]) == ("starts differ", 7812, 1)
    assert row["order_random"] < 0.3
    assert np.isnan([row["order"], row["chi"], row["relaxation_time"]]).all()
    assert set(result.histograms["start"]) == {"random", "ordered"}
    assert [len(ax.lines) > 0 for ax in result.plot()] == [True] * 4


def test_it_carries_on_in_its_folder_without_repeating_a_step(
    tmp_path, steps_taken, assert_same_tables
):
    keywords = SMALL | {"eta": [3, 6], "alpha": 1, "tolerance": 1e-6, "out": tmp_path}
    first = hovm.steady(max_steps=4000, **keywords)
    assert first.summary["status"].tolist() == ["budget"] * 2
    assert hovm.estimate("steady", max_steps=16_000, **keywords).runs == 2 * 2 * 8
    longer = hovm.steady(max_steps=16_000, **keywords)
    assert sum(steps_taken) == 2 * 8 * 15_625
    assert len(list(tmp_path.glob("states/*"))) == 16
    assert_same_tables(hovm.load(tmp_path), longer)
    assert_same_tables(longer, hovm.steady(max_steps=16_000, **keywords | {"out": None}))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"t_eq": 5}, "chooses t_eq"), ({"realizations": 7}, "even"), ({"max_steps": 10}, "3906")],
)
def test_refusals(keywords, message):
    with pytest.raises(ValueError, match=message):
        hovm.steady(eta=1, **keywords)


@pytest.mark.parametrize("precision", ["double", "fixed"])
def test_longer_runs_go_on_from_kept_states_to_the_bit(tmp_path, steps_taken, precision):
    keywords = {"eta": 2, "n": 50, "realizations": 3, "precision": precision, "keep_series": True}
    hovm.sweep(t_eq=100, t_sample=20, keep_states=True, out=tmp_path, **keywords)
    steps_taken.clear()
    both = hovm.sweep(t_eq=[50, 200], t_sample=70, out=tmp_path, **keywords)
    assert sum(steps_taken) == 3 * (120 + 270 - 120)
    assert both.settings["t_eq"] == both.summary["t_eq"].tolist() == [50, 100, 200]
    fresh = hovm.sweep(t_eq=200, t_sample=70, **keywords)
    assert_frame_equal(both.runs[6:].reset_index(drop=True), fresh.runs, check_exact=True)
    assert both.simulation(1, t_eq=200).order == fresh.series(1)["order"].iloc[-1]


def test_a_broken_state_only_costs_its_steps(tmp_path):
    keywords = {"eta": 2, "n": 20, "realizations": 1, "t_sample": 40}
    hovm.sweep(t_eq=0, keep_states=True, out=tmp_path, **keywords)
    next(tmp_path.glob("states/*")).write_bytes(b"")
    with pytest.warns(UserWarning, match="taken again"):
        longer = hovm.sweep(t_eq=40, out=tmp_path, **keywords)
    assert longer.runs["order"][1] == hovm.sweep(t_eq=40, **keywords).runs["order"][0]
