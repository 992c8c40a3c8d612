"""The user's own starts, in every study."""

import itertools
import shlex
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm.analysis.tables import as_axis, observed_names
from hovm.cli import main
from hovm.execution import _scheduler
from hovm.starts import droplet, slab

TIMES = {"t_eq": 0, "t_sample": 4, "realizations": 2}
SMALL = {"n": 40, "box": 6, "eta": 1, **TIMES}
STEADY = {"n": 12, "box": 3, "realizations": 4, "max_steps": 3906, "threads": 1}
SOURCE = "def lane(sim, rng, width=1.0):\n    sim.set_state(rng.random((sim.n, 2)) * width)\n"


def corner(sim, rng, side=1.0):
    sim.set_state(rng.random((sim.n, sim.dim)) * side)


def against(sim, rng):
    sim.set_state(angles=np.full(sim.n, np.pi))


def some_frame(seed=1, **keywords):
    return hovm.Simulation(n=30, box=(5, 4), seed=seed, **keywords).frame


def first_flock(start, **keywords):
    """The particles where the start has put them, since they cannot move."""
    settings = {"eta": 0, "speed": 0, "radius": 1e-3, "t_eq": 0, "t_sample": 1, "realizations": 1}
    return hovm.sweep(start=start, **settings, **keywords).simulation()


def test_a_function_gets_the_generator_of_the_runs_seed():
    sim = first_flock(corner, n=20, box=4)
    assert np.array_equal(sim.positions, np.random.default_rng(sim.seed).random((20, 2)))


def test_other_starts_leave_the_plain_ones_alone():
    mixed = hovm.sweep(start=["random", corner, "Ordered", some_frame()], eta=1, **TIMES).runs
    plain = hovm.sweep(start=["random", "ordered"], eta=1, n=30, box=(5, 4), **TIMES).runs
    assert set(mixed["start"]) == {"random", "ordered", "corner", "frame"}
    same = mixed[mixed["start"].isin(["random", "ordered"])]
    assert same[["point", "seed", "order"]].to_numpy().tolist() == (
        plain[["point", "seed", "order"]].to_numpy().tolist()
    )


@pytest.mark.parametrize("form", ["frame", "checkpoint", "table"])
def test_a_configuration_brings_its_particles_and_its_box(form, tmp_path):
    source = hovm.Simulation(n=30, box=(5, 4), seed=1)
    source.save(tmp_path / "a.npz")
    source.to_frame().to_csv(tmp_path / "a.csv", index=False)
    starts = {"frame": source.frame, "checkpoint": tmp_path / "a.npz", "table": f"{tmp_path}/a.csv"}
    box = (5, 4) if form == "table" else None
    sim = first_flock(starts[form], box=box)
    assert sim.box == (5, 4)
    assert np.allclose(sim.positions, source.positions)
    assert np.allclose(sim.headings, source.headings)


def test_species_and_memory_are_kept_or_refused():
    frame = replace(some_frame(), species=np.arange(30) % 3 == 0)
    with pytest.raises(ValueError, match=r"start frame has species of \[20, 10\]") as refusal:
        first_flock(frame)
    advised = next(word for word in str(refusal.value).split() if word.startswith("share="))
    kept = first_flock(frame, species=advised.rstrip(",")).frame
    assert np.array_equal(kept.positions[kept.species == 1], frame.positions[::3])
    with pytest.raises(ValueError, match="start frame remembers mood"):
        first_flock(replace(some_frame(), memory={"mood": np.ones(30)}))


def idle(sim, rng):
    sim.positions[:] = 0


def stepping(sim, rng):
    sim.advance(1)


def quenching(sim, rng):
    sim.eta = 3


def for_forty(sim, rng):
    sim.set_state(rng.random((40, 2)))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (idle, "start idle does nothing"),
        (stepping, "start stepping takes steps"),
        (quenching, "start quenching changes eta"),
        (for_forty, "start for_forty.* failed for 50 particles"),
        (some_frame(), "start frame has 30 particles in a box of 5 x 4"),
        ("orderd", "nearest valid one is 'ordered'"),
        ("droplet:radios=2", "nearest valid one is 'radius'"),
        ("droplet:radius=9", "at most half the box"),
        ("absent.gsd", "there is no file absent.gsd"),
        (lambda sim, rng: None, "cannot be called <lambda>"),
        ([partial(corner, side=np.full(2, side)) for side in (1, 2)], "two starts are called"),
    ],
)
def test_a_faulty_start_is_refused_before_any_run(start, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        hovm.sweep(start=start, out=tmp_path / "out", **SMALL | {"n": [40, 50]})
    assert not (tmp_path / "out").exists()


def test_a_start_that_ignores_its_generator_is_warned_of():
    def unseeded(sim, rng):
        corner(sim, np.random.default_rng())

    with pytest.warns(UserWarning, match="two flocks for one seed"):
        hovm.sweep(start=unseeded, **SMALL)


def test_a_folder_refuses_another_start_of_the_same_name(tmp_path):
    keywords = {"eta": 1, **TIMES}
    hovm.sweep(start=some_frame(1), out=tmp_path / "a", **keywords)
    hovm.sweep(start=some_frame(2), out=tmp_path / "b", **keywords)
    assert hovm.sweep(start=some_frame(1), out=tmp_path / "a", **keywords).finished_runs == 2
    for call in (hovm.sweep, hovm.estimate):
        with pytest.raises(ValueError, match="two versions of the start frame"):
            call(start=some_frame(2), out=tmp_path / "a", **keywords)
    with pytest.raises(ValueError, match="two versions of the start frame"):
        hovm.merge([tmp_path / "a", tmp_path / "b"], tmp_path / "c")


def test_numbers_name_a_start_alike_in_code_and_in_text(tmp_path):
    starts = [droplet(radius=radius) for radius in (10, 2.0, np.int64(1))]
    keywords = SMALL | {"box": 20, "out": tmp_path}
    summary = hovm.sweep(start=starts, **keywords).summary
    assert summary["start"].tolist() == [f"droplet:radius={radius}" for radius in (1, 2, 10)]
    assert as_axis(summary["start"])[0].tolist() == [1, 2, 10]
    assert hovm.sweep(start="droplet:radius=1:2:1", **keywords).finished_runs == 6
    again = hovm.load(tmp_path).simulation(start="droplet:radius=2")
    assert again.parameters["start"] == "droplet:radius=2"


def test_a_loaded_result_says_that_it_needs_the_start(tmp_path):
    fresh = hovm.sweep(start=corner, out=tmp_path, **SMALL).simulation()
    with pytest.raises(ValueError, match=r"began from corner.*give the function"):
        hovm.load(tmp_path).simulation(start="corner")
    fresh.save(tmp_path / "end.npz")
    assert hovm.Simulation.load(tmp_path / "end.npz").parameters["start"] == "corner"


def test_starts_reach_other_processes():
    keywords = {"start": [partial(corner, side=2), some_frame(), "slab"], "eta": 1, **TIMES}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = hovm.sweep(executor=pool, **keywords).runs
    assert there["order"].tolist() == hovm.sweep(**keywords).runs["order"].tolist()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_shipped_starts_have_their_shapes(dim):
    sim = hovm.Simulation(n=2000, box=10, dim=dim, seed=1)
    slab(sim, np.random.default_rng(1), width=0.1, share=0.6)
    in_band = np.abs(sim.positions[:, 0] - 5) <= 0.5
    assert in_band.sum() == 1200
    assert np.all(sim.headings[in_band, 0] == 1)
    assert np.abs(sim.headings[~in_band].mean(axis=0)).max() < 0.1

    sim = hovm.Simulation(n=2000, box=10, dim=dim, seed=1)
    droplet(radius=3, gathered=0.25)(sim, np.random.default_rng(1))
    inside = np.linalg.norm(sim.positions - 5, axis=1) <= 3
    assert np.array_equal(sim.headings[:, 0], np.where(inside, -1, 1))
    share_of_box = {2: np.pi * 0.3**2, 3: 4 / 3 * np.pi * 0.3**3}[dim]
    assert inside.mean() == pytest.approx(0.25 + 0.75 * share_of_box, abs=0.03)


@pytest.mark.parametrize("study", ["hysteresis", "autocorr"])
def test_other_studies_begin_from_it(study):
    def heading_x(frame):
        return frame.headings[:, 0].mean()

    keywords = SMALL | {"eta": [0, 1e-3], "t_sample": 100, "observables": heading_x}
    summary = getattr(hovm, study)(start=against, **keywords).summary
    assert np.allclose(summary["heading_x"], -1, atol=1e-3)


def test_steady_compares_any_two_and_gives_way_to_an_observable(tmp_path):
    def order_against(frame):
        return frame.headings[:, 0].mean()

    keywords = STEADY | {"eta": 0.003, "realizations": 8, "out": tmp_path}
    result = hovm.steady(
        starts=(against, "droplet:radius=0.001"), observables=order_against, **keywords
    )
    (row,) = result.summary.to_dict("records")
    assert row["status"] == "starts differ"
    assert row["hovm.order_against"] == pytest.approx(1, abs=0.01)
    assert row["order_against_against"] == pytest.approx(-1, abs=0.01)
    assert row["order_against_droplet:radius=0.001"] == pytest.approx(1, abs=0.01)
    assert "order_random" not in row
    assert result.simulation().parameters["start"] == "against"
    with pytest.raises(ValueError, match=r"begin from against.*give that start again"):
        hovm.steady(observables=order_against, **keywords | {"max_steps": 8000})
    with pytest.raises(ValueError, match="two different starts"):
        hovm.steady(starts=("slab", slab), eta=1)


def test_the_advised_command_keeps_the_starts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lanes.py").write_text(SOURCE)
    (tmp_path / "study.toml").write_text('starts = ["slab", "lanes.py:lane:width=2"]')
    flags = "--n 12 --box 3 --eta 2 --realizations 4 --max-steps 3906 --tolerance 1e-6 --out out"
    main(["steady", "--config", "study.toml", *flags.split()])
    lines = capsys.readouterr().out.splitlines()
    advised = next(line for line in lines if line.startswith("  python -m hovm steady"))
    assert "--starts slab lanes.py:lane:width=2" in advised
    main(shlex.split(advised)[3:])
    summary = pd.read_parquet("out/summary.parquet")
    assert summary["steps"].tolist() == [7812]
    assert {"order_slab", "order_lane:width=2"} <= set(summary)


def x_of_mass(frame):
    return frame.unwrapped[:, 0].mean()


def travelled(frame):
    return x_of_mass(frame) / frame.step


def from_the_edge(sim, rng):
    sim.set_state(sim.frame.positions * (0, 1), angles=np.zeros(sim.n))


@pytest.mark.parametrize("pausing", [False, True])
def test_unwrapped_positions_count_from_step_0(pausing, monkeypatch):
    if pausing:
        monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0)
    keywords = SMALL | {"eta": 0, "speed": 0.7, "t_eq": 50, "t_sample": 40, "observe_every": 5}
    summary = hovm.sweep(start=from_the_edge, observables=travelled, **keywords).summary
    assert summary["travelled"].item() == pytest.approx(0.7)


def test_unwrapped_positions_outlast_the_rounds_of_steady():
    result = hovm.steady(starts=(from_the_edge, against), observables=travelled, eta=0, **STEADY)
    assert result.summary["travelled_from_the_edge"].item() == pytest.approx(0.03)


def test_crossings_are_counted_only_for_an_observable_that_reads_them():
    def is_counted(frame):
        return vars(frame)["UNWRAPPED".lower()] is not None

    keywords = SMALL | {"observables": is_counted}
    assert hovm.sweep(**keywords).summary["is_counted"].item() == 0


def overlap(frame, origin):
    return 1.0


@pytest.mark.parametrize(
    ("study", "observable"),
    list(itertools.product(["sweep", "locate", "steady"], [overlap, "msd"])),
)
def test_an_observable_of_two_frames_needs_evolve(study, observable):
    with pytest.raises(ValueError, match=r"earlier one.*use evolve"):
        getattr(hovm, study)(eta=[1, 2], observables=observable)


def test_a_simulation_takes_a_start_as_a_study_does():
    run = first_flock(corner, n=20, box=4)
    sim = hovm.Simulation(start=corner, n=20, box=4, seed=run.seed)
    assert np.array_equal(sim.positions, run.positions)
    sim.update(**sim.parameters)
    assert np.array_equal(hovm.Simulation(start=sim.frame).positions, sim.positions)
    with pytest.raises(ValueError, match="nearest valid one is 'ordered'"):
        hovm.Simulation(start="orderd")


@pytest.mark.parametrize("study", ["sweep", "evolve"])
def test_a_loaded_result_repeats_a_run_from_the_start_that_it_is_given(study, tmp_path):
    starts = [corner, some_frame(1), some_frame(2)]
    length = TIMES if study == "sweep" else {"steps": 4, "every": 2, "realizations": 2}
    fresh = getattr(hovm, study)(start=starts, eta=1, out=tmp_path, **length)
    loaded = hovm.load(tmp_path)
    for start, name in zip(starts, ["corner", "frame_1", "frame_2"], strict=True):
        expected = fresh.simulation(start=name).positions
        assert np.array_equal(loaded.simulation(start=start).positions, expected)
    impostor = partial(against)
    impostor.__name__ = "corner"
    with pytest.raises(ValueError, match="another version of the start corner"):
        loaded.simulation(start=impostor)


def test_any_two_starts_of_a_sweep_are_compared():
    keywords = SMALL | {"eta": 0.1, "t_sample": 1, "realizations": 8, "radius": 0.1}
    summary = hovm.sweep(start=[against, "random"], **keywords).summary
    (row,) = hovm.analysis.compare_starts(summary).to_dict("records")
    orders = summary.set_index("start")["order"]
    assert row["order_against"] == orders["against"]
    assert row["difference"] == orders["against"] - orders["random"]
    assert row["disagree"]


def test_the_branches_of_steady_are_no_observables():
    summary = hovm.steady(starts=(against, "slab"), observables="nematic", eta=1, **STEADY).summary
    assert observed_names(summary) == ["nematic"]


def test_keywords_parted_by_colons_get_the_right_form():
    with pytest.raises(ValueError, match="NAME:keyword=value,keyword=value"):
        hovm.Simulation(n=20, start="slab:share=0.9:width=0.3")


def test_the_advice_for_a_table_and_for_open_sides_works(tmp_path):
    tracks = pd.DataFrame({"time": [0, 0, 1, 1], "id": [0, 1, 0, 1], "x": [1, 3, 1.1, 3.1]})
    tracks["y"] = [1, 4, 1.1, 4.1]
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    study = partial(hovm.evolve, eta=1, steps=2, realizations=2)
    for begin in (study, hovm.Simulation):
        with pytest.raises(ValueError, match=r"a table .* through hovm\.read_state"):
            begin(start=tracks)
        with pytest.raises(ValueError, match=r"hovm\.read_state\(tracks, walls='xy'\)"):
            begin(start=hovm.read_state(tracks), walls="xy")
    with pytest.raises(ValueError, match=r"give walls='xy', or for a table one box$"):
        study(start=tmp_path / "tracks.csv")
    for closed in ({"walls": "xy"}, {"box": 5}):
        assert study(start=hovm.read_state(tracks, **closed)).finished_runs == 2
        assert study(start=tmp_path / "tracks.csv", **closed).finished_runs == 2
