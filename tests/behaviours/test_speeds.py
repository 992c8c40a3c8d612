"""Velocities under a behaviour that sets the speed."""

import gsd.hoomd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm
from hovm import Simulation
from hovm.behaviours import _registry


def pacing(me, neighbours, p):
    me.count += 1
    me.speed = 0.01 * (me.id - 3) * me.count
    me.push_x = 0.02
    for other in neighbours:
        me.ux += 0.01 * other.count


COMPILED = hovm.behaviour(memory={"count": 0.0})(pacing)
PLAIN = hovm.behaviour(memory={"count": 0.0}, debug=True)(pacing)


def velocities(sim):
    return sim.to_frame()[["vx", "vy", "vz"][: sim.dim]].to_numpy()


def expected(sim):
    return 0.01 * (np.arange(sim.n)[:, None] - 3) * max(sim.step, 1) * sim.headings


@pytest.mark.parametrize("behaviour", [COMPILED, PLAIN], ids=["compiled", "plain"])
@pytest.mark.parametrize("more", [{}, {"dim": 3, "walls": "z"}, {"dynamics": "langevin"}])
def test_velocities_have_the_speed_that_was_set(behaviour, more):
    sim, unwatched = (Simulation(n=12, box=3, seed=1, behaviour=behaviour, **more) for _ in "ab")
    for _ in range(3):
        assert_allclose(velocities(sim), expected(sim))
        sim.advance(1)
    unwatched.advance(3)
    assert_array_equal(sim.positions, unwatched.positions)
    assert sim.frame.memory.keys() == {"count"}
    assert_array_equal(sim.frame.memory["count"], 3)


def test_a_step_moves_by_dt_times_velocity_and_push():
    sim = Simulation(n=12, box=50, seed=1, behaviour=COMPILED, dynamics="langevin", dt=0.1)
    before = sim.frame.positions
    sim.advance(1)
    assert_allclose(sim.frame.unwrapped - before, 0.1 * (velocities(sim) + np.array([0.02, 0])))


def test_a_checkpoint_has_its_speeds_without_the_function(tmp_path, monkeypatch):
    sim = Simulation(n=12, seed=1, behaviour=COMPILED)
    sim.save(tmp_path / "unmoved.npz")
    sim.advance(2)
    sim.save(tmp_path / "moved.npz")
    with monkeypatch.context() as patch:
        patch.setattr(_registry, "BY_RECORD", {})
        patch.setattr(_registry, "DECLARED", ())
        loaded = Simulation.load(tmp_path / "moved.npz")
        assert_allclose(velocities(loaded), expected(sim))
        with pytest.warns(UserWarning, match="the model's speed.* define or import pacing"):
            velocities(Simulation.load(tmp_path / "unmoved.npz"))
    loaded.advance(1)
    assert_allclose(velocities(loaded), expected(loaded))


@pytest.mark.parametrize("more", [{}, {"eta": 0, "start": "ordered"}], ids=["noisy", "frozen"])
def test_a_trajectory_has_the_speeds_and_keeps_the_headings(tmp_path, more):
    sim = Simulation(n=12, seed=1, behaviour=COMPILED, **more)
    with hovm.TrajectoryWriter(sim, tmp_path / "flock.gsd") as writer:
        writer.run(2, every=1)
    with gsd.hoomd.open(tmp_path / "flock.gsd") as file:
        assert_allclose(file[2].particles.velocity[:, :2], expected(sim), atol=1e-7)
    assert_allclose(hovm.read_state(tmp_path / "flock.gsd").headings, sim.headings, atol=1e-6)
