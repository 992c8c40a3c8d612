"""Changed copies of a Frame, and its table."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm


@pytest.mark.parametrize("dim", [2, 3])
def test_new_headings_count(dim):
    frame = pickle.loads(pickle.dumps(hovm.Simulation(n=5, dim=dim, seed=1).frame))
    reversed_frame = replace(frame, headings=-2 * frame.headings)
    assert_allclose(reversed_frame.headings, -frame.headings)
    if dim == 2:
        assert_allclose(np.cos(reversed_frame.angles - frame.angles), -1)


def test_new_angles_count_and_others_stay():
    frame = hovm.Simulation(n=5, seed=1).frame
    assert_array_equal(replace(frame, angles=np.zeros(5)).headings, [[1, 0]] * 5)
    assert_array_equal(replace(frame, step=3).angles, frame.angles)


def test_angles_and_headings_must_agree():
    frame = hovm.Frame([[0, 0], [1, 1]], [0, 0], 4, headings=[[1, 0], [2, 0]])
    with pytest.raises(ValueError, match="disagree for particle 1"):
        hovm.Frame(frame.positions, [0, 1], 4, headings=frame.headings)
    with pytest.raises(ValueError, match="disagree for particle 0"):
        replace(frame, angles=[1, 0], headings=-frame.headings)


@pytest.mark.parametrize("dim", [2, 3])
def test_resting(dim):
    frame = hovm.Simulation(n=3, dim=dim, seed=1).frame
    rested = replace(frame, resting=[False, True, False])
    assert_allclose(rested.headings, frame.headings * [[1], [0], [1]])
    assert_allclose(replace(rested, headings=-rested.headings).headings, -rested.headings)
    with pytest.raises(ValueError, match="particle 1 has no heading"):
        replace(rested, resting=None)
    assert_allclose(replace(rested, resting=None, headings=frame.headings).headings, frame.headings)


@pytest.mark.parametrize("dim", [2, 3])
def test_fewer_particles_keep_what_is_given_for_them(dim):
    frame = hovm.Simulation(n=5, dim=dim, seed=1).frame
    fewer = replace(frame, positions=frame.positions[3:], headings=frame.headings[3:], ids=[3, 4])
    assert_allclose(fewer.headings, frame.headings[3:])
    assert (fewer.ids.tolist(), fewer.species.tolist()) == ([3, 4], [0, 0])


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        ({}, "step id x y xu yu theta"),
        ({"walls": "y", "species": "share=0.5/share=0.5"}, "step id x y xu yu theta species"),
        ({"dim": 3}, "step id x y z xu yu zu mux muy muz"),
    ],
)
def test_tables_of_frames_are_read_back(model, columns):
    sim = hovm.Simulation(n=12, box=3, speed=0.4, eta=1, seed=1, **model)
    frames = list(sim.frames(8, every=10))  # too seldom for the wrapped positions to tell the way
    table = pd.concat(frame.to_frame() for frame in frames)
    assert list(table) == columns.split()
    read = list(hovm.read_trajectory(table, box=sim.box, walls=frames[0].walls))
    for frame, copy in zip(frames, read, strict=True):
        assert copy.step == frame.step
        assert_allclose(copy.positions, frame.positions, atol=1e-12)
        assert_allclose(copy.headings, frame.headings, atol=1e-12)
        assert_array_equal(copy.species, frame.species)
    msd = hovm.analysis.mean_squared_displacement
    assert_allclose(msd(read)["msd"], msd(frames)["msd"])


@pytest.mark.parametrize("dim", [2, 3])
def test_a_table_keeps_who_rests(dim):
    frame = replace(hovm.Simulation(n=3, dim=dim, seed=1).frame, resting=[False, True, False])
    tracks = pd.concat(replace(frame, step=step).to_frame() for step in range(2))
    copy = hovm.read_state(tracks, box=frame.box)
    assert copy.resting.tolist() == [False, True, False]


def test_a_table_claims_nothing_that_the_frame_does_not_know():
    frame = hovm.Frame([[0, 0], [1, 1]], [0, 1], 4, untracked="the file has no id")
    assert list(frame.to_frame()) == ["step", "x", "y", "theta"]


@pytest.mark.parametrize("tracks", [pd.DataFrame({"time_s": [0], "x": [1]}), np.ones((4, 3, 2))])
@pytest.mark.parametrize("name", ["nematic_order", "mean_squared_displacement", "cluster_sizes"])
def test_an_analysis_says_how_to_read_a_table(name, tracks):
    with pytest.raises(ValueError, match=r"a table or an array goes through hovm\.read_trajectory"):
        getattr(hovm.analysis, name)(tracks)
