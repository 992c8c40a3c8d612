"""evolve, against runs done by hand and against closed forms."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import hovm
from hovm.execution import _evolving, _scheduler

SMALL = {"n": 30, "realizations": 3}
FREE = {"n": 50, "box": 5, "radius": 1e-6, "speed": 0.5}


def overlap(frame, origin):
    return np.mean(np.sum((frame.unwrapped - origin.unwrapped) * origin.headings, axis=1))


def first_three(frame):
    return pd.Series(frame.headings[:3, 0], pd.Index([3, 2, 1], name="who"))


def reverse(sim, rng):
    sim.set_state(headings=-sim.headings)


def shake(sim, rng):
    sim.set_state(headings=rng.normal(size=(sim.n, sim.dim)))


def first_points_up(frame):
    return frame.headings[0, 1] > 0.9


EVERYTHING = SMALL | {
    "eta": [1, 4],
    "t_eq": [0, 7],
    "steps": 60,
    "every": 4,
    "speed": 0.4,
    "observables": ["msd", "neighbour_retention", overlap, first_three],
    "at": {10: {"speed": 0.9}, 20: shake},
    "until": "msd > 40",
    "check_every": 3,
}


def assert_same(first, second):
    for name in ("summary", "evolution", "passages", "survival"):
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    for name in first.curve_names:
        assert_frame_equal(first.observed(name), second.observed(name), check_exact=True)


@pytest.fixture
def steps_evolved(monkeypatch):
    """The length of every piece of a run. The pieces are short."""
    taken = []
    advance = _evolving.EvolvingRun.advance

    def counting(self, most):
        taken.append(advance(self, min(most, 7)))
        return taken[-1]

    monkeypatch.setattr(_evolving.EvolvingRun, "advance", counting)
    return taken


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"precision": "fixed"},
        {"dim": 3, "alignment": "nematic"},
        {"walls": "y", "species": "share=0.5/share=0.5,speed=0.2"},
    ],
    ids=str,
)
@pytest.mark.parametrize("observables", [[], [overlap]], ids=len)
def test_runs_are_those_done_by_hand(variant, observables):
    schedule = {"at": {6: {"speed": 0.7}, 9: reverse}, "ramp": {"eta": (1, 3)}}
    result = hovm.evolve(
        eta=2, t_eq=5, steps=20, every=3, observables=observables, **schedule, **SMALL, **variant
    )
    orders, overlaps = [], []
    for seed in result.runs["seed"]:
        sim = hovm.Simulation(n=30, eta=2, seed=seed, **variant)
        sim.advance(5)
        origin = sim.frame
        orders.append([sim.order])
        overlaps.append([0])
        for step in range(1, 21):
            sim.eta = np.interp(step, [0, 20], [1, 3])
            sim.advance(1)
            if step % 3 == 0 or step == 20:
                orders[-1].append(sim.order)
                moves = sim.frame.unwrapped - origin.positions
                overlaps[-1].append(np.mean(np.sum(moves * origin.headings, axis=1)))
            if step == 6:
                sim.update(speed=0.7)
            if step == 9:
                reverse(sim, None)
    table = result.evolution
    assert table["step"].tolist() == [0, 3, 6, 9, 12, 15, 18, 20]
    assert_array_equal(result.series(2)["order"], orders[2])
    assert_allclose(table["order"], np.mean(orders, axis=0))
    assert_allclose(table["order_err"], stats.sem(orders))
    assert_allclose(table["ramp_eta"], 1 + table["step"] / 10)
    assert result.summary["order"].item() == table["order"].iloc[-1]
    if observables:
        assert_allclose(table["overlap"], np.mean(overlaps, axis=0), atol=1e-12)
    assert ("order_1" in table) == ("species" in variant)


def test_free_particles_follow_the_closed_forms():
    names = ["msd", "heading_correlation"]
    result = hovm.evolve(eta=2, steps=100, every="log", observables=names, realizations=40, **FREE)
    table = result.evolution[1:]
    assert table["step"].tolist()[:12] == [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25]
    c = np.sin(1)
    msd = [0.25 * (t + 2 * sum((t - k) * c**k for k in range(1, t))) for t in table["step"]]
    assert np.all(np.abs(table["msd"] - msd) < 3.5 * table["msd_err"] + 1e-9)
    gaps = np.abs(table["heading_correlation"] - c ** table["step"])
    assert np.all(gaps < 3.5 * table["heading_correlation_err"])


def test_a_passage_time_with_a_geometric_law():
    chance = np.arccos(0.9) / np.pi
    result = hovm.evolve(n=1, eta=2 * np.pi, steps=12, until=first_points_up, realizations=400)
    row = result.summary.iloc[0]
    assert row["reached_low"] < 1 - (1 - chance) ** 13 < row["reached_high"]
    assert row["passage_median_low"] <= 4 <= row["passage_median_high"]
    assert row["passage_rate_low"] < -np.log(1 - chance) < row["passage_rate_high"]
    passages = result.passages
    assert passages["step"].isna().tolist() == (~passages["reached"]).tolist()
    censored = stats.CensoredData.right_censored(passages["step"].fillna(12), ~passages["reached"])
    assert_allclose(result.survival["survival"], stats.ecdf(censored).sf.evaluate(range(13)))
    left = result.evolution["realizations"]
    assert left.tolist() == [400 - (passages["step"] < step).sum() for step in range(13)]
    assert result.evolution["survivors_only"].tolist() == (left < 400).tolist()


@pytest.mark.parametrize(
    ("schedule", "checked"),
    [
        ({"every": 1}, range(201)),
        ({"every": 7}, [*range(0, 200, 7), 200]),
        ({"every": 50, "check_every": 3}, [*range(0, 200, 3), 200]),
        ({"times": [5, 23, 90]}, [0, 5, 23, 90, 200]),
    ],
)
def test_a_run_ends_at_the_first_check_that_holds(schedule, checked):
    model = {"n": 30, "eta": 4.5, "alpha": 1, "start": "ordered"}
    result = hovm.evolve(until="order < 0.2", steps=200, realizations=6, **schedule, **model)
    for run in result.passages.itertuples():
        orders = np.r_[1, hovm.Simulation(seed=run.seed, **model).run(200)["order"]]
        first = next((step for step in checked if orders[step] < 0.2), np.nan)
        assert_array_equal(run.step, first)
    last = result.runs["last_step"].iloc[-1]
    assert result.simulation(5).order == orders[last]


def test_too_few_passages_give_a_lower_bound():
    row = hovm.evolve(eta=0.1, start="ordered", steps=30, until="order < 0.1", n=9).summary.iloc[0]
    assert (row["reached"], row["passage_median_high"]) == (0, np.inf)
    assert np.isnan(row["passage_median"])
    assert row["passage_median_low"] >= 30


def test_pauses_shards_and_processes_change_no_bit(tmp_path, steps_evolved, monkeypatch):
    whole = hovm.evolve(**EVERYTHING)
    assert 0 < whole.passages["reached"].mean() < 1
    monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0)
    for index in range(2):
        hovm.evolve(out=tmp_path / str(index), shard=(index, 2), **EVERYTHING)
    assert_same(hovm.merge([tmp_path / "0", tmp_path / "1"], tmp_path / "both"), whole)
    assert_allclose(pd.read_csv(tmp_path / "both/evolution.csv")["msd"], whole.evolution["msd"])
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert_same(hovm.evolve(executor=pool, **EVERYTHING), whole)


def test_an_interrupted_study_goes_on_from_its_checkpoints(tmp_path, steps_evolved, monkeypatch):
    whole = hovm.evolve(**EVERYTHING)
    total = sum(steps_evolved)
    advance = _evolving.EvolvingRun.advance

    def interrupted(self, most):
        if self.step > 25:
            raise KeyboardInterrupt
        return advance(self, most)

    with monkeypatch.context() as patch:
        patch.setattr(_scheduler, "TASK_SECONDS", 0)
        patch.setattr(_evolving.EvolvingRun, "advance", interrupted)
        with pytest.raises(KeyboardInterrupt):
            hovm.evolve(out=tmp_path, threads=1, **EVERYTHING)
    assert hovm.load(tmp_path).paused_runs > 0
    steps_evolved.clear()
    assert_same(hovm.evolve(out=tmp_path, **EVERYTHING), whole)
    assert sum(steps_evolved) < total - 25


@pytest.mark.parametrize(("shorter", "goes_on"), [(24, True), (26, False), (28, False)])
def test_more_steps_go_on_from_kept_states(tmp_path, steps_evolved, shorter, goes_on):
    whole = hovm.evolve(**EVERYTHING)
    total = sum(steps_evolved)
    steps_evolved.clear()
    hovm.evolve(out=tmp_path, keep_states=True, **EVERYTHING | {"steps": shorter})
    assert_same(hovm.evolve(out=tmp_path, **EVERYTHING), whole)
    assert (sum(steps_evolved) == total) == goes_on


def test_paired_points_earn_a_smaller_error():
    keywords = {"n": 30, "alpha": 1, "eta": [1, 1.01], "times": [1], "realizations": 20}
    first, second = {"eta": 1}, {"eta": 1.01}
    result = hovm.evolve(paired=True, **keywords)
    paired = result.difference(first, second).iloc[-1]
    apart = hovm.evolve(**keywords).difference(first, second).iloc[-1]
    gaps = [
        result.series(k, **second)["order"][1] - result.series(k, **first)["order"][1]
        for k in range(20)
    ]
    assert_allclose(
        [paired["difference"], paired["difference_err"]], [np.mean(gaps), stats.sem(gaps)]
    )
    assert (paired["paired"], apart["paired"]) == (True, False)
    assert paired["difference_err"] < apart["difference_err"] / 20


def test_a_curve_gains_a_step():
    result = hovm.evolve(eta=3, times=[2], observables=[first_three], **SMALL)
    sims = [hovm.Simulation(n=30, eta=3, seed=seed) for seed in result.runs["seed"]]
    by_hand = np.mean([next(sim.frames(1, every=2)).headings[2::-1, 0] for sim in sims], axis=0)
    table = result.observed("first_three")
    assert (table["step"].tolist(), table.attrs["axis"]) == ([0, 0, 0, 2, 2, 2], "who")
    assert_allclose(table["value"][3:], by_hand)


def test_ramps_of_other_parameters_and_of_constants():
    pytest.importorskip("numba")
    ramp = {"speed": (0.1, 0.5, 0.1), "stiffness": (0, 0.4)}
    result = hovm.evolve(eta=1, behaviour="disks", ramp=ramp, steps=4, n=9, realizations=1)
    sim = hovm.Simulation(n=9, eta=1, behaviour="disks", seed=result.runs["seed"][0])
    for speed, stiffness in zip((0.3, 0.5, 0.3, 0.1), (0.1, 0.2, 0.3, 0.4), strict=True):
        sim.update(speed=speed, constants={"stiffness": stiffness})
        sim.advance(1)
    assert_allclose(result.simulation().positions, sim.positions)


def test_observables_keep_the_names_of_its_columns(tmp_path):
    def reached(frame):
        return 2.5

    def step(frame):
        return 3.5

    keywords = {"eta": 1, "steps": 2, "until": "order > 0.99", "observables": [reached, step]}
    hovm.evolve(out=tmp_path, **keywords, **SMALL)
    result = hovm.load(tmp_path)
    assert result.summary.loc[0, ["reached", "hovm.reached"]].tolist() == [2.5, 0]
    assert result.evolution["hovm.step"].tolist() == [0, 1, 2]


def test_an_edited_change_is_refused(tmp_path):
    def kick_by(angle):
        def kick(sim, rng):
            sim.set_state(angles=sim.angles + angle)

        return kick

    keywords = SMALL | {"eta": 1, "steps": 2, "out": tmp_path}
    hovm.evolve(at={1: kick_by(1)}, **keywords)
    with pytest.raises(ValueError, match="two versions of the change kick"):
        hovm.estimate("evolve", at={1: kick_by(2)}, **keywords)


def takes_steps(sim, rng):
    sim.advance(1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"times": [5, 50]}, "50, which is past the end"),
        ({"times": [5], "every": 2}, "not both"),
        ({"every": [1, 2]}, "use times"),
        ({"steps": 10**7, "every": 1}, "raise every"),
        ({"at": {10: {"eta": 2}}}, "change at step 10"),
        ({"at": {5: {"n": 40}}}, "at step 5, n cannot change"),
        ({"at": {5: {"etta": 1}}}, "nearest valid one is 'eta'"),
        ({"at": {5: first_three}}, r"must take \(sim, rng\)"),
        ({"at": {5: {"eta": 2}}, "ramp": {"eta": (1, 2)}}, "both at and ramp"),
        ({"ramp": {"alpha": (0, 2)}}, "ramp cannot reach.*alpha must be"),
        ({"ramp": {"eta": (2, 3)}}, "would have no effect"),
        ({"ramp": {"sped": (2, 3)}}, "nearest valid one is 'speed'"),
        ({"ramp": {"nearest": (2, 3)}}, "cannot change steadily"),
        ({"ramp": "eta=1:0", "steps": 1000, "precision": "fixed"}, "ramp cannot reach.*fixed"),
        ({"until": "order = 0.3"}, "one comparison"),
        ({"until": "order < 30"}, "from 0 to 1"),
        ({"until": "msd > 3"}, "list it in observables"),
        ({"check_every": 1}, "give that too"),
    ],
)
def test_bad_input_is_refused_before_any_run(keywords, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        hovm.evolve(**SMALL | {"eta": 1, "steps": 10, "out": tmp_path / "new"} | keywords)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"at": {1: takes_steps}}, "neither take steps"), ({"until": overlap}, "True or False")],
)
def test_a_function_that_misbehaves_is_named(keywords, words):
    with pytest.raises(ValueError, match=words):
        hovm.evolve(eta=1, steps=3, **SMALL, **keywords)


def test_an_observable_with_several_estimators_goes_into_a_folder(tmp_path):
    result = hovm.evolve(eta=1, steps=2, observables=["profile"], out=tmp_path, **SMALL)
    assert result.summary["realizations"].tolist() == [3]
    assert set(result.observed("profile")["step"]) == {0, 1, 2}
