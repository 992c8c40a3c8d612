"""A flock that changes between frames is written rightly, or refused."""

import pytest
from numpy.testing import assert_array_equal

import hovm

HALVES = [{"share": 0.5}, {"share": 0.5}]


@hovm.behaviour(memory={"age": 0.0}, debug=True)
def ageing(me, neighbours, p):
    me.age += 1


@pytest.mark.parametrize(
    ("name", "before", "after", "called"),
    [
        ("walls", None, "x", "walls"),
        ("walls", "xy", None, "walls"),
        ("behaviour", None, ageing, "memories"),
        ("behaviour", ageing, None, "memories"),
    ],
)
def test_other_walls_or_memories_are_refused(tmp_path, name, before, after, called):
    path = tmp_path / "flock.gsd"
    sim = hovm.Simulation(n=10, box=4, seed=1, **{name: before})
    refusal = f"the {called} cannot change within a trajectory"
    with hovm.TrajectoryWriter(sim, path) as writer:
        writer.run(2, every=1)
        last = sim.frame
        sim.update(**{name: after})
        with pytest.raises(ValueError, match=refusal):
            writer.run(2, every=1)
        with pytest.raises(ValueError, match=refusal):
            hovm.TrajectoryWriter(sim, path, append=True)
        assert sim.step == 2
        sim.advance(1)
        with pytest.raises(ValueError, match=refusal):
            writer.record()
    read = hovm.read_state(path)
    assert (read.step, read.walls, read.memory.keys()) == (2, last.walls, last.memory.keys())


@pytest.mark.parametrize("stages", [(None, HALVES, None), (HALVES, None, HALVES)])
def test_species_may_come_and_go(tmp_path, stages):
    path = tmp_path / "flock.gsd"
    sim = hovm.Simulation(n=10, box=4, seed=1, species=stages[0])
    written = [sim.frame.species]
    for index, species in enumerate(stages[1:]):
        with hovm.TrajectoryWriter(sim, path, append=index > 0) as writer:
            sim.update(species=species)
            writer.run(1, every=1)
        written.append(sim.frame.species)
    assert_array_equal([frame.species for frame in hovm.read_trajectory(path)], written)
