import freud
import gsd.hoomd
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm


def record(path, steps, every, **keywords):
    sim = hovm.Simulation(**{"n": 300, "box": (9, 6.3), "eta": 2, "seed": 1} | keywords)
    with hovm.TrajectoryWriter(sim, path) as trajectory:
        trajectory.run(steps, every)
    with gsd.hoomd.open(path) as file:
        return sim, list(file)


def test_schema_and_round_trip(tmp_path):
    sim, frames = record(tmp_path / "a.gsd", 20, 10)
    assert [frame.configuration.step for frame in frames] == [0, 10, 20]
    assert frames[-1].configuration.dimensions == 2
    assert_allclose(frames[-1].configuration.box, [9, 6.3, 0, 0, 0, 0])
    particles = frames[-1].particles
    assert_allclose(particles.position[:, :2] + (4.5, 3.15), sim.positions, atol=1e-6)
    assert_allclose(particles.velocity[:, :2], 0.03 * oracle.headings(sim.angles), atol=1e-8)
    assert_allclose(particles.orientation[:, [0, 3]], oracle.headings(sim.angles / 2), atol=1e-7)
    back = hovm.read_state(tmp_path / "a.gsd")
    assert (back.box, back.step) == ((9, 6.3), 20)
    assert_allclose(back.angles, sim.angles, atol=1e-6)


def test_freud_finds_the_neighbours_that_the_core_uses(tmp_path):
    sim, frames = record(tmp_path / "a.gsd", 30, 30, alpha=1)
    system = freud.locality.NeighborQuery.from_system(frames[-1])
    bonds = system.query(system.points, {"r_max": 1, "exclude_ii": True}).toNeighborList()
    assert system.box.is2D
    headings = oracle.headings(sim.angles)
    sums = headings.copy()
    np.add.at(sums, bonds.query_point_indices, headings[bonds.point_indices])
    counts = np.linalg.norm(sums, axis=1) / np.linalg.norm(sim.alignment_field(), axis=1)
    assert_allclose(counts, bonds.neighbor_counts + 1)


@pytest.mark.parametrize("move", ["old", "new"])
@pytest.mark.parametrize("speed", [0.5, 4.0, 25.0])
def test_image_flags_unwrap_the_paths(tmp_path, speed, move):
    _, frames = record(tmp_path / "a.gsd", 40, 40, n=20, speed=speed, move=move, eta=0.3)
    twin = hovm.Simulation(n=20, box=(9, 6.3), eta=0.3, seed=1, speed=speed, move=move)
    path = twin.positions - (4.5, 3.15)
    for _ in range(40):
        old = twin.angles
        twin.advance(1)
        path += speed * oracle.headings(old if move == "old" else twin.angles)
    particles = frames[-1].particles
    box = freud.Box.from_box(frames[-1].configuration.box)
    assert_allclose(box.unwrap(particles.position, particles.image)[:, :2], path, atol=1e-3)


def test_appending_from_an_earlier_checkpoint_repeats_no_frame(tmp_path):
    _, whole = record(tmp_path / "whole.gsd", 60, 10, speed=0.5)
    sim, _ = record(tmp_path / "other.gsd", 20, 10, speed=0.5)
    record(tmp_path / "killed.gsd", 40, 10, speed=0.5)
    with hovm.TrajectoryWriter(sim, tmp_path / "killed.gsd", append=True) as trajectory:
        trajectory.run(40, 10)
    with gsd.hoomd.open(tmp_path / "killed.gsd") as continued:
        for ours, theirs in zip(continued, whole, strict=True):
            assert_array_equal(ours.particles.image, theirs.particles.image)
            assert_array_equal(ours.particles.position, theirs.particles.position)


def test_refusals(tmp_path):
    path = tmp_path / "a.gsd"
    record(path, 0, 1)
    with pytest.raises(ValueError, match="exists already"):
        hovm.TrajectoryWriter(hovm.Simulation(), path)
    with pytest.raises(ValueError, match="no frame of this simulation"):
        hovm.TrajectoryWriter(hovm.Simulation(n=300), path, append=True)
    with pytest.raises(ValueError, match="has the box"):
        hovm.read_state(path, box=20)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(ValueError, match="damaged"):
        hovm.read_state(path)


def test_a_foreign_file_with_velocities_alone(tmp_path):
    frame = gsd.hoomd.Frame()
    frame.configuration.box, frame.particles.N = [4, 4, 0, 0, 0, 0], 1
    frame.particles.position, frame.particles.velocity = [[-1, 1, 0]], [[0, 2, 0]]
    with gsd.hoomd.open(tmp_path / "a.gsd", "w") as file:
        file.append(frame)
    state = hovm.read_state(tmp_path / "a.gsd")
    assert [*state.positions[0], *state.angles] == pytest.approx([1, 3, np.pi / 2])
