"""Simulation.frames, against a flock that is advanced by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hovm import Simulation


@pytest.mark.parametrize("variant", [{}, {"dim": 3, "walls": "z"}, {"precision": "fixed"}], ids=str)
def test_each_frame_follows_its_steps(variant):
    sim, twin = (Simulation(n=60, density=2, seed=1, **variant) for _ in range(2))
    frames = sim.frames(3, every=7)
    assert sim.step == 0
    steps = []
    for frame in frames:
        twin.advance(7)
        assert_array_equal(frame.positions, twin.positions)
        assert_array_equal(frame.headings, twin.headings)
        steps.append(sim.step)
    assert steps == [7, 14, 21]
    assert list(sim.frames(0)) == []


def test_even_the_first_frame_is_unwrapped_from_before_its_steps():
    sim = Simulation(n=20, box=4, speed=0.5, eta=0, start="ordered", seed=1)
    sim.advance(5)
    origin = sim.positions
    unwrapped = np.array([frame.unwrapped for frame in sim.frames(2, every=30)])
    assert_allclose(unwrapped[0] - origin, [[15, 0]] * 20, atol=1e-9)
    assert_allclose(unwrapped[1] - origin, [[30, 0]] * 20, atol=1e-9)


@pytest.mark.parametrize(
    ("count", "every", "name"),
    [(-1, 1, "count"), (None, 1, "count"), (2.5, 1, "count"), (2, 0, "every"), (2, "log", "every")],
)
def test_bad_arguments_are_refused_at_the_call(count, every, name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        Simulation(n=10, seed=1).frames(count, every)
