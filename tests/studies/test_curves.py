"""Observables that are curves, through every way that a study can go."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hovm
from hovm import analysis
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OF_TWO_FRAMES
from hovm.analysis.structure import centred_profile
from hovm.cli import main

SMALL = {"n": 30, "t_eq": 10, "t_sample": 80, "realizations": 3, "observe_every": 5}


def first_three(frame):
    return frame.headings[:3, 0]


def upper(frame):
    """With gaps, and an index that falls."""
    y = frame.headings[:2, 1]
    return pd.Series(np.where(y > 0, y, np.nan), pd.Index([2.5, 0.5], name="height"))


def just_one(frame):
    return frame.headings[0, 0]


def sometimes(frame):
    return frame.step if frame.step % 10 else None


OWN = SMALL | {"observables": [first_three, upper, just_one, sometimes]}


def test_a_curve_is_the_mean_over_time_and_then_over_runs():
    result = hovm.sweep(eta=[5, 6], **OWN)
    by_hand = []
    for seed in result.runs.query("eta == 6")["seed"]:
        sim = hovm.Simulation(n=30, eta=6, seed=seed)
        sim.advance(10)
        by_hand.append(np.nanmean([sim.advance(5) or upper(sim.frame) for _ in range(16)], axis=0))
    table = result.observed("upper").query("eta == 6")
    assert table["abscissa"].tolist() == [0.5, 2.5]
    assert_allclose(table["value"], np.mean(by_hand, axis=0)[::-1])
    assert_allclose(table["value_err"], np.std(by_hand, axis=0, ddof=1)[::-1] / 3**0.5)
    assert result.summary["sometimes"].tolist() == [50, 50]
    assert result.curve_names == ["first_three", "upper"]
    assert not {"upper", "upper_err"} & {*result.summary, *result.runs}
    ax = hovm.plot.observed(result, "upper")
    assert (ax.get_xlabel().strip(), len(ax.lines)) == ("height", 2)
    plt.close("all")


@pytest.mark.parametrize("realizations", [1, 9])
def test_each_of_its_numbers_has_the_errors_of_an_observable(realizations):
    result = hovm.sweep(eta=6, **OWN | {"realizations": realizations})
    first, ends = result.observed("first_three").iloc[0], ("", "_err", "_low", "_high")
    assert_allclose(
        [first[f"value{e}"] for e in ends], [result.summary[f"just_one{e}"][0] for e in ends]
    )


def test_pauses_shards_and_merging_change_nothing(tmp_path, steps_taken, monkeypatch):
    whole = hovm.hysteresis(eta=[1, 6], **OWN).observed("upper")
    assert len(whole) == 8
    monkeypatch.setattr(hovm.execution._scheduler, "TASK_SECONDS", 0)
    for index in range(2):
        hovm.hysteresis(eta=[1, 6], out=tmp_path / str(index), shard=(index, 2), **OWN)
    merged = hovm.merge([tmp_path / "0", tmp_path / "1"], tmp_path / "both")
    assert_frame_equal(merged.observed("upper"), whole, check_exact=True)
    assert_allclose(pd.read_csv(tmp_path / "both/observed-upper.csv")["value"], whole["value"])


def test_steady_judges_a_curve_and_keeps_starts_that_differ_apart():
    def polarity(frame):
        return [np.linalg.norm(frame.headings.mean(axis=0)), np.nan]

    model = {"n": 60, "alpha": 1, "alignment": "nematic", "speed": 0, "precision": "fixed"}
    result = hovm.steady(
        eta=[0.3, 6], observables=[polarity], realizations=8, max_steps=4000, tolerance=0.1, **model
    )
    assert "polarity: starts differ" in result.summary["failed_tests"][0]
    assert "polarity" not in result.summary["failed_tests"][1]
    table = result.observed("polarity").query("abscissa == 0").set_index(["eta", "start"])["value"]
    assert table[0.3, "ordered"] > 0.9 > 0.5 > table[0.3, "random"]
    assert table[6].index.tolist() == ["both"]


def growing(frame):
    return np.zeros(frame.step)


def labelled(frame):
    return pd.Series({"a": 1.0})


def fickle(frame):
    return 1.0 if frame.step < 30 else [1.0, 2.0]


def square(frame):
    return np.eye(2)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (growing, "fixed bins"),
        (labelled, "distinct numbers"),
        (fickle, "a curve at another"),
        (square, "shape"),
    ],
)
def test_what_cannot_be_averaged(function, words):
    with pytest.raises(ValueError, match=f"{function.__name__} failed at step.*{words}"):
        hovm.sweep(eta=1, observables=[function], **SMALL)


def test_observed_names_what_it_has():
    result = hovm.sweep(eta=1, **OWN)
    with pytest.raises(ValueError, match="has first_three, upper"):
        result.observed("lower")
    with pytest.raises(ValueError, match="column of the summary"):
        result.observed("just_one")


def test_a_users_function_may_have_the_name_of_a_later_built_in(tmp_path):
    def bands(frame):
        return 7.0

    assert hovm.sweep(eta=1, observables=[bands], out=tmp_path, **SMALL).summary["bands"][0] == 7
    with pytest.raises(ValueError, match="give its observables again"):
        hovm.sweep(eta=2, out=tmp_path, **SMALL)
    with pytest.raises(ValueError, match="built-in observables"):
        hovm.sweep(eta=2, observables=["bands"], out=tmp_path, **SMALL)


@pytest.mark.parametrize(
    "variant",
    [{}, {"dim": 3}, {"walls": "xy"}, {"alignment": "nematic", "species": "share=0.5/share=0.5"}],
    ids=str,
)
def test_every_built_in_observable(variant):
    model = {"n": 900, "density": 2, "eta": 6, "t_eq": 0, "t_sample": 2, "observe_every": 1}
    of_one_frame = [name for name in BUILT_IN_OBSERVABLES if name not in OF_TWO_FRAMES]
    result = hovm.sweep(observables=of_one_frame, realizations=2, **model, **variant)
    mean = {name: result.observed(name)["value"].mean() for name in result.curve_names}
    assert (result.summary["two_phases"][0], len(mean)) == (0, 11)
    assert mean["profile"] == pytest.approx(2)
    assert_allclose([mean["structure_factor"], mean["pair_correlation"]], 1, atol=0.3)
    for name in ("cluster_sizes", "local_density", "local_order"):
        assert result.observed(name)["value"].sum() == pytest.approx(1)


@pytest.mark.parametrize("heading", [0, np.pi])
def test_a_studys_profile_puts_the_band_in_the_middle_with_its_front_ahead(heading):
    rng = np.random.default_rng(0)
    behind = np.r_[rng.exponential(4, 6000), rng.uniform(0, 100, 6000)]
    places = np.column_stack([17 - np.cos(heading) * behind, rng.uniform(0, 10, 12_000)])
    density = centred_profile(hovm.Frame(places, np.full(12_000, heading), (100, 10)))["density"]
    assert abs(density.idxmax() - 52) < 3
    assert density[40:50].sum() > 1.5 * density[56:66].sum()


def test_binodals_average_the_points_that_have_two_phases():
    summary = pd.DataFrame({
        "eta": [1, 1, 1, 2], "density": [1, 2, 3, 2], "n": [10, 20, 30, 20],
        "two_phases": [0.2, 1, 0.9, 0], "gas_density": [9, 0.5, 0.7, np.nan],
        "liquid_density": [9, 4, 4, np.nan], "gas_density_err": 0.01, "liquid_density_err": 0.1,
        "realizations": 2,
    })  # fmt: skip
    (row,) = analysis.binodals(summary).to_dict("records")
    assert row["gas_density_high"] == pytest.approx(0.6 + 12.706 * 0.1, abs=1e-3)
    assert {k: v for k, v in row.items() if not k.endswith(("_low", "_high"))} == pytest.approx({
        "eta": 1, "points": 2, "gas_density": 0.6, "gas_density_err": 0.1, "liquid_density": 4,
        "liquid_density_err": 0.1 / 2**0.5,
    })  # fmt: skip
    assert len(hovm.plot.binodals(summary).containers) == 2
    plt.close("all")


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study = "sweep --n 900 --eta 6 --t-eq 0 --t-sample 4 --realizations 2"
    assert main([*study.split(), "--observables", "coexistence", "profile"]) == 0
    assert (
        "observed-profile.csv, transition.png, observables.png, curves.png, binodals.png"
        in capsys.readouterr().out
    )
    with hovm.TrajectoryWriter(hovm.Simulation(n=50), "flock.gsd") as writer:
        writer.run(30, every=10)
    choosing = ["analyze", "flock.gsd", "--analyses", "nematic_order", "--out", "tables"]
    assert main([*choosing, "--skip", "15"]) == 0
    assert [path.name for path in (tmp_path / "tables").iterdir()] == ["nematic_order.csv"]
    assert pd.read_csv("tables/nematic_order.csv")["step"].tolist() == [20, 30]
    assert main([*choosing, "--skip", "31"]) == main([*choosing[:3], "spectrum"]) == 2
