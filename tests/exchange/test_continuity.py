"""The check that tracks are continuous, on planted faults and on sound tracks that are lively."""

import numpy as np
import pandas as pd
import planted_tracks
import pytest
from following_advice import advice_on_refusal, msd

import hovm


def parallel(frames=30, individuals=12):
    """All move 3 a frame."""
    starts = np.random.default_rng(0).uniform(100, 300, (individuals, 2))
    return starts + np.arange(frames)[:, None, None] * [1.8, 2.4]


def as_table(tracks, **more):
    frame, individual = np.indices(tracks.shape[:2]).reshape(2, -1)
    x, y = tracks.reshape(-1, 2).T
    return pd.DataFrame({"frame": frame, "id": individual, "x": x, "y": y}).assign(**more)


@pytest.mark.parametrize("sound", planted_tracks.SOUND[:-1])
@pytest.mark.parametrize("shape", [(30, 4), (300, 30)])
def test_lively_tracks_are_no_fault(sound, shape):
    for seed in range(3):
        assert hovm.describe_file(sound(np.random.default_rng(seed), shape)).untracked == ""


@pytest.mark.parametrize("walls", [None, "xy"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_simulation_with_slow_and_fast_species_is_no_fault(dim, walls):
    species = [{"share": 0.8, "speed": 0.003}, {"share": 0.2, "speed": 0.5}]
    sim = hovm.Simulation(n=200, box=[12] * dim, species=species, walls=walls, seed=1)
    tracks = np.array([frame.positions for frame in sim.frames(60, every=3)])
    assert hovm.describe_file(tracks, 12, walls=walls).untracked == ""


@pytest.mark.parametrize(
    ("fault", "sign", "steps"),
    [
        (planted_tracks.traded_ids, "trade", [15]),
        (planted_tracks.shifted_ids, "trade", [15, 18]),
        (planted_tracks.missed_frames, "surge", [15]),
        (planted_tracks.stray_detection, "leap", [15, 16]),
    ],
)
@pytest.mark.parametrize("names", [False, True])
def test_a_fault_is_named_and_cutting_mends_it(fault, sign, steps, names):
    table = as_table(fault(parallel()))
    if names:
        table["id"] = "fish" + table["id"].astype(str)
    jumps = hovm.describe_file(table).jumps
    assert (set(jumps["sign"]), jumps["step"].unique().tolist()) == ({sign}, steps)
    cut, trust = advice_on_refusal(table, rf"jump: .* at step 15 \(id {jumps['id'][0]}")
    frames = list(hovm.read_trajectory(table, **cut))
    found = hovm.analysis.mean_squared_displacement(frames)
    np.testing.assert_allclose(found["msd"], 9 * found["lag"] ** 2)
    assert hovm.analysis.nematic_order(frames)["polar"].tolist() == pytest.approx([1] * len(frames))
    assert msd(table, **trust) > 10


def test_one_trade_in_a_long_recording_names_both_and_no_other():
    tracks = planted_tracks.darting_fish(np.random.default_rng(0), (2000, 20))
    tracks[1237:, [3, 17]] = tracks[1237:, [17, 3]]
    jumps = hovm.describe_file(tracks).jumps
    assert jumps[["step", "id"]].to_numpy().tolist() == [[1237, 3], [1237, 17]]


def test_what_does_not_depend_on_identity_goes_on():
    table = as_table(planted_tracks.traded_ids(parallel()), theta=0.9)
    assert hovm.analysis.nematic_order(hovm.read_trajectory(table))["polar"][0] == pytest.approx(1)
    advice_on_refusal(table, "^the tracks in the table jump")


@pytest.mark.parametrize("box", [None, 70, 90, 98, 103, 150, 300])
def test_a_wrong_box(box):
    tracks = parallel(60) % 100
    cut, _ = advice_on_refusal(tracks, r"side to side.*span 99\.\d+ x 99\.\d+", box=box)
    assert [msd(tracks, box=100), msd(tracks, box=box, **cut)] == pytest.approx([9, 9])


def test_an_individual_that_was_lost_may_turn_up_far_away():
    tracks = parallel(100)
    tracks[10:90, 0] = np.nan
    assert msd(tracks) == pytest.approx(9)


def test_a_dump_is_checked_and_cut_too(saved):
    text = ""
    for step, frame in enumerate(planted_tracks.traded_ids(parallel())):
        text += f"ITEM: TIMESTEP\n{10 * step}\nITEM: NUMBER OF ATOMS\n12\n"
        text += "ITEM: BOX BOUNDS pp pp pp\n0 250\n0 250\n0 1\nITEM: ATOMS id x y vx vy\n"
        text += "".join(f"{k + 1} {x} {y} 3 4\n" for k, (x, y) in enumerate(frame % 250))
    cut, _ = advice_on_refusal(saved(text), r"at step 150 \(id 1, 2\)")
    assert msd(saved(text), **cut) == pytest.approx(9)


@pytest.mark.parametrize("lost_frames", [1, 3, 5])
def test_a_trade_behind_a_gap(lost_frames):
    tracks = planted_tracks.traded_ids(parallel())
    tracks[15 - lost_frames : 15, :2] = np.nan
    assert hovm.describe_file(tracks).jumps["id"].tolist() == [0, 1]


def test_a_single_file_of_animals_is_not_a_swap():
    tracks = np.arange(30)[:, None] * [4.0, 0] + np.arange(50)[:, None, None] * [10, 0]
    assert msd(as_table(tracks)) == pytest.approx(100)


def test_individuals_with_their_own_clocks():
    table = as_table(parallel(individuals=5))
    late = np.random.default_rng(0).integers(4, size=len(table))
    table["frame"] = 60 * table["frame"] + late
    advice_on_refusal(table, "its own clock.*round the times")
    assert msd(table.assign(frame=(table["frame"] / 60).round())) == pytest.approx(9)


def test_a_wrapped_simulation_without_its_box():
    sim = hovm.Simulation(n=200, alpha=1, eta=1, seed=1)
    tables = [sim.to_frame().assign(step=f.step, id=f.ids) for f in sim.frames(30, every=100)]
    advice_on_refusal(pd.concat(tables), "If the positions are wrapped")
