"""Changed copies of a Frame."""

import pickle
from dataclasses import replace

import numpy as np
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
