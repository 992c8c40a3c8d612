"""steady, longer runs in one folder, and the stopping rule on a chain whose mean is known."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import hovm
from hovm.analysis.series import judge_fluctuations, judge_observable, judge_order, meeting_time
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
        if (verdict := judge_order(parts[:8], parts[8:], tolerance)).status == "steady":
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
    assert judge_order(0.5 + spread, 0.5 + spread, 0.01).status == "steady"
    verdict = judge_order(0.5 + spread, 0.512 + spread, 0.0095)
    assert (verdict.status, verdict.error < 0.0095) == ("budget", True)
    assert judge_order(0.5 + spread / 10, 0.52 + spread / 10, 0.01).status == "starts differ"
    rising = 0.5 + spread / 10 + np.linspace(0, 0.03, 12)
    assert judge_order(rising, rising, 0.01).status == "budget"


def runs_about(mean, spread):
    """Eight runs that each stay at one value; their mean has the error spread / sqrt(7)."""
    return np.repeat(mean + spread * np.tile([-1, 1], 4)[:, None], 12, axis=1)


@pytest.mark.parametrize(
    ("gap", "spread", "failed"),
    [
        (0.0, 0.01, ()),
        (0.001, 0.0, ()),  # sure, but negligible
        (0.0, 0.04, ("error",)),
        (0.013, 0.01, ("gap",)),
        (0.0, 0.1, ("error", "agreement not shown")),
        (0.1, 0.01, ("starts differ",)),
    ],
)
def test_each_test_of_the_order_fails_alone(gap, spread, failed):
    verdict = judge_order(runs_about(0.5, spread), runs_about(0.5 + gap, spread), 0.01)
    assert verdict.failed == failed
    assert verdict.error >= 0.499 * gap


def test_a_small_error_by_luck_gives_way_to_the_earlier_one_and_to_the_quarters():
    lucky, wobbling = runs_about(0.5, 1e-4), runs_about(0.5, 1e-4)
    lucky[:, :4] = runs_about(0.5, 0.1)[:, :4]
    assert judge_order(lucky, lucky, 1).error == pytest.approx(0.1 / np.sqrt(7) / 2)
    wobbling[:, 4:] += 0.1 * np.array([1, 1, -1, -1, -1, -1, 1, 1])
    assert judge_order(wobbling, wobbling, 1).error == pytest.approx(0.1 / np.sqrt(63), rel=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_observable_is_judged_in_any_unit(unit):
    level = 1000 + np.tile([-0.01, 0.01], 8)
    apart, risen = level + np.repeat([0, 0.1], 8), level[::-1] + 0.1
    cases = [(level, level), (apart, apart), (risen, level), (level * np.nan, level)]
    failed = [judge_observable(unit * now, unit * before, None).failed for now, before in cases]
    assert failed == [(), ("starts differ",), ("drift",), ("not finite",)]
    assert judge_observable(level, level, 0.001).failed == ("error", "agreement not shown")


def test_starts_with_one_order_and_two_susceptibilities_differ():
    def verdicts(*spreads):
        noise = np.random.default_rng(0).standard_normal((16, 8, 500))
        v = 0.5 + np.repeat(spreads, 8)[:, None, None] * noise
        moments = np.stack([np.mean(v**k, axis=2) for k in (1, 2, 4)], axis=-1)
        return judge_fluctuations(moments, 100, 0.01)

    assert [v.status for v in verdicts(0.05, 0.05).values()] == ["steady"] * 2
    assert [v.status for v in verdicts(0.001, 0.002).values()] == ["steady"] * 2
    chi, binder = verdicts(0.05, 0.1).values()
    assert (chi.status, binder.status) == ("starts differ",) * 2
    assert chi.error == pytest.approx(100 * (0.1**2 - 0.05**2) / 2, rel=0.05)
    exact = [
        1 - d.moment(4) / 3 / d.moment(2) ** 2 for d in (stats.norm(0.5, s) for s in (0.05, 0.1))
    ]
    assert binder.error == pytest.approx((exact[0] - exact[1]) / 2, rel=0.1)


def test_the_starts_meet_when_their_gap_has_decayed_to_the_tolerance():
    steps, level = np.arange(1, 13) * 100.0, runs_about(0.5, 0.001)
    assert meeting_time(steps, level, level + np.exp(-steps / 200), 0.01) == 1000
    assert np.isnan(meeting_time(steps, level, level + 0.1, 0.01))


def test_relaxation_time_and_errors_follow_from_the_runs():
    """Lone particles lose their order as (sin(eta/2) / (eta/2))^t, in some 1,200 steps here."""
    result = hovm.steady(
        n=400, radius=1e-3, box=1, eta=0.25, alpha=1, realizations=4, max_steps=8000
    )
    row, paths = result.summary.iloc[0], result.approach.pivot(index="step", columns="start")
    assert 600 < row["relaxation_time"] < 2000
    decay = (np.sin(0.125) / 0.125) ** np.arange(1, 245)
    assert paths["order", "ordered"].iloc[0] == pytest.approx(decay.mean(), abs=0.03)
    last = result.runs.query(f"t_eq == {row['discarded']}")
    assert row["order_err"] > 1.01 * stats.sem(last["order"])
    reach = stats.t.ppf(0.975, 3) * row["order_err"]
    assert row[["order_low", "order_high"]].tolist() == pytest.approx(
        row["order"] + reach * np.array([-1, 1])
    )


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"observables": ["polar"]}, "polar"),
        ({"species": "share=0.5/share=0.5", "observables": ["polar"], "dim": 3, "box": 1}, "polar"),
    ],
)
def test_an_observable_whose_starts_differ_gets_no_mean(keywords, name):
    model = {"n": 60, "alpha": 1, "alignment": "nematic", "eta": 0.5} | keywords
    result = hovm.steady(realizations=8, max_steps=4000, **model)
    row = result.summary.iloc[0]
    assert (row["status"], row["failed_tests"]) == ("starts differ", f"{name}: starts differ")
    assert row[[name, f"{name}_low", "order"]].isna().all()
    assert row[f"{name}_random_high"] < 0.5 < 0.9 < row[f"{name}_ordered_low"]
    legend = hovm.plot.curves(result, name).get_legend().get_texts()
    assert "ordered start,\nstill apart at step 3,906" in [text.get_text() for text in legend]


def test_a_species_that_stays_apart_is_seen_under_an_order_that_agrees():
    species = "share=0.01,eta=0/share=0.99"  # four frozen particles, among lone ones
    model = {"n": 400, "radius": 1e-3, "box": 1, "eta": 6.3, "species": species}
    row = hovm.steady(realizations=16, max_steps=4000, tolerance=0.05, **model).summary.iloc[0]
    assert row["failed_tests"] == "order_0: starts differ"


def test_a_stopped_study_gives_no_mean_over_starts_that_differ(tmp_path):
    frozen = {"n": 30, "box": 100, "speed": 0, "eta": 0, "realizations": 8, "out": tmp_path}
    hovm.steady(max_steps=4000, **frozen)
    plan = tmp_path / "study.json"
    plan.write_text(plan.read_text().replace('"max_steps": 4000', '"max_steps": 8000'))
    stopped = hovm.load(tmp_path)
    assert stopped.summary["status"].item() == "unfinished"
    assert np.isnan(stopped.summary["order"].item())
    assert set(stopped.histograms["start"]) == {"random", "ordered"}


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
