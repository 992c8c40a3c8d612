from pathlib import Path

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
    assert_allclose(frames[-1].configuration.box, [9, 6.3, 1, 0, 0, 0])
    particles = frames[-1].particles
    assert_allclose(particles.position[:, :2] + (4.5, 3.15), sim.positions, atol=1e-6)
    assert_allclose(particles.velocity[:, :2], 0.03 * oracle.headings(sim.angles), atol=1e-8)
    assert_allclose(particles.orientation[:, [0, 3]], oracle.headings(sim.angles / 2), atol=1e-7)
    back = hovm.read_state(tmp_path / "a.gsd")
    assert (back.box, back.step) == ((9, 6.3), 20)
    assert_allclose(back.angles, sim.angles, atol=1e-6)


def test_freud_finds_the_neighbours_that_the_core_uses(tmp_path):
    freud = pytest.importorskip("freud")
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
    assert_allclose(particles.position[:, :2] + particles.image[:, :2] * (9, 6.3), path, atol=1e-3)
    assert_allclose(hovm.read_state(tmp_path / "a.gsd").unwrapped - (4.5, 3.15), path, atol=1e-3)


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
    frame.configuration.box = [4, 4, 0, 0, 0, 0]
    frame.particles.N = 1
    frame.particles.position = [[-1, 1, 0]]
    frame.particles.velocity = [[0, 2, 0]]
    with gsd.hoomd.open(tmp_path / "a.gsd", "w") as file:
        file.append(frame)
    state = hovm.read_state(tmp_path / "a.gsd")
    assert [*state.positions[0], *state.angles] == pytest.approx([1, 3, np.pi / 2])


def foreign(path, *contents):
    """Two particles that move along +y, with whatever else each frame is given."""
    with gsd.hoomd.open(path, "w") as file:
        for step, content in enumerate(contents):
            frame = gsd.hoomd.Frame()
            frame.configuration.box = [4, 4, 0, 0, 0, 0]
            frame.configuration.step = step
            frame.particles.N = 2
            frame.particles.position = [[x, (1.25 + step + 2) % 4 - 2, 0] for x in (-1, 1)]
            for name, value in content.items():
                setattr(frame.particles, name, [value] * 2)
            file.append(frame)
    return path


def first_angles(path, **keywords):
    return [frame.angles[0] for frame in hovm.read_trajectory(path, **keywords)]


def test_positions_alone_have_no_headings(tmp_path):
    path = foreign(tmp_path / "a.gsd", {}, {})
    with pytest.raises(ValueError, match="has no headings"):
        hovm.read_state(path)
    assert first_angles(path, headings="displacements") == pytest.approx([np.pi / 2] * 2)


@pytest.mark.parametrize("first", [{"velocity": [-1, 0, 0]}, {"orientation": [0, 0, 0, 1]}])
def test_headings_of_the_first_frame_do_not_pass_for_later_ones(tmp_path, first):
    path = foreign(tmp_path / "a.gsd", first, {}, {})
    frames = hovm.read_trajectory(path)
    assert next(frames).angles[0] == pytest.approx(np.pi)
    with pytest.raises(ValueError, match=r"first frame only.*displacements"):
        next(frames)
    assert first_angles(path, headings="displacements") == pytest.approx([np.pi / 2] * 3)


@pytest.mark.parametrize("turns", [[0, 1, 2], [1, 0, 2], [1, 2, 1]])
def test_one_source_of_headings_per_file(tmp_path, turns):
    contents = [
        {"orientation": [np.cos(a / 2), 0, 0, np.sin(a / 2)], "velocity": [0, -1 - k, 0]}
        for k, a in enumerate(turns)
    ]
    path = foreign(tmp_path / "a.gsd", *contents)
    assert first_angles(path) == pytest.approx(turns, abs=1e-6)
    assert first_angles(path, headings="velocities") == pytest.approx([-np.pi / 2] * 3)


def test_a_frozen_flock_written_by_hovm_keeps_its_headings(tmp_path):
    record(tmp_path / "a.gsd", 20, 10, eta=0, start="ordered")
    assert first_angles(tmp_path / "a.gsd") == [0, 0, 0]


def test_a_changed_box_beats_the_log(tmp_path):
    _, (frame,) = record(tmp_path / "a.gsd", 0, 1)
    frame.configuration.box = [18, 6.3, 1, 0, 0, 0]
    with gsd.hoomd.open(tmp_path / "b.gsd", "w") as file:
        file.append(frame)
    assert hovm.read_state(tmp_path / "b.gsd").box == (18, 6.3)


def test_mean_squared_displacement_of_lone_particles_has_a_closed_form(tmp_path):
    record(tmp_path / "a.gsd", 200, 10, n=2000, radius=1e-6, speed=1, eta=1)
    table = hovm.analysis.mean_squared_displacement(hovm.read_trajectory(tmp_path / "a.gsd"))
    t = table["lag"]
    memory = np.sin(0.5) / 0.5
    walk = t * (1 + memory) / (1 - memory) - 2 * memory * (1 - memory**t) / (1 - memory) ** 2
    assert_allclose(table["msd"], walk, rtol=0.05)
    assert table.set_index("lag")["origins"][[10, 200]].tolist() == [20, 1]


def test_headings_follow_unwrapped_moves_of_most_of_the_box(tmp_path):
    record(tmp_path / "a.gsd", 24, 12, eta=0, start="ordered", speed=0.5)
    assert first_angles(tmp_path / "a.gsd", headings="displacements") == pytest.approx([0] * 3)


def test_without_image_flags_only_close_frames_give_a_displacement(tmp_path):
    frames = hovm.read_trajectory(foreign(tmp_path / "a.gsd", *[{}] * 6), headings="displacements")
    assert hovm.analysis.mean_squared_displacement(frames)["msd"].tolist() == [1, 4, 9, 16, 25]
    sim = hovm.Simulation(n=100, speed=0.5, seed=1)
    far_apart = []
    for _ in range(3):
        sim.advance(50)
        far_apart.append(hovm.Frame(sim.positions, sim.angles, sim.box, sim.step))
    with pytest.raises(ValueError, match="no unwrapped positions"):
        hovm.analysis.mean_squared_displacement(far_apart)


def swimmers(path, frames, dimensions=3):
    """From each frame's positions and other quantities, in a box of 8."""
    with gsd.hoomd.open(path, "w") as file:
        for step, content in enumerate(frames):
            frame = gsd.hoomd.Frame()
            frame.configuration.box = [8, 8, 8, 0, 0, 0]
            frame.configuration.step = step
            frame.configuration.dimensions = dimensions
            frame.particles.N = 2
            for name, value in content.items():
                setattr(frame.particles, name, value)
            file.append(frame)
    return path


def about_z(*angles):
    return [[np.cos(a / 2), 0, 0, np.sin(a / 2)] for a in angles]


def test_dimensions_are_those_of_the_whole_file(tmp_path):
    def rising(*heights):
        return [
            {"position": [[0, 0, 0], [1, 1, z]], "orientation": about_z(1 + z, 2)} for z in heights
        ]

    assert hovm.read_state(swimmers(tmp_path / "a.gsd", rising(1e-12), 2)).dim == 2
    assert [f.dim for f in hovm.read_trajectory(swimmers(tmp_path / "b.gsd", rising(0, 0.1)))] == [
        3,
        3,
    ]
    path = swimmers(tmp_path / "c.gsd", rising(0.5), 2)
    with pytest.raises(ValueError, match=r"flat box.*--dim 2"):
        hovm.read_state(path)
    assert hovm.read_state(path, dim=2).angles == pytest.approx([1.5, 2])


def test_orientations_that_are_not_the_way_of_swimming_are_refused(tmp_path):
    frames = [
        {
            "position": [[0, 0, z], [1, 1, z + 1]],
            "orientation": about_z(z, 3),
            "velocity": [[0, 0, z]] * 2,
        }
        for z in (1, 1.1)
    ]
    path = swimmers(tmp_path / "a.gsd", frames)
    with pytest.raises(ValueError, match=r"disagree.*--headings velocities"):
        hovm.read_state(path)
    assert hovm.read_state(path, headings="velocities").headings.tolist() == [[0, 0, 1]] * 2


def test_where_chooses_a_type(tmp_path):
    sim, _ = record(tmp_path / "a.gsd", 2, 1, species="share=0.1/share=0.9")
    frame = hovm.read_state(tmp_path / "a.gsd", where={"type": 1})
    assert (frame.ids.tolist(), set(frame.species)) == (list(range(30, 300)), {1})
    assert_allclose(frame.positions, sim.positions[30:], atol=1e-6)


def test_a_push_across_the_boundary_reaches_the_image_flags(tmp_path):
    sim = hovm.Simulation(n=50, box=4, speed=0, seed=1)
    with hovm.TrajectoryWriter(sim, tmp_path / "a.gsd") as trajectory:
        for _ in range(5):
            sim.set_state(sim.positions + np.array([1.5, 0]))
            trajectory.run(1, every=1)
    table = hovm.analysis.mean_squared_displacement(hovm.read_trajectory(tmp_path / "a.gsd"))
    assert_allclose(table["msd"], (1.5 * table["lag"]) ** 2, rtol=1e-5)


def test_a_file_from_gsd_5_opens():
    frame = hovm.read_state(Path(__file__).parents[1] / "fixtures/written-by-gsd-5.gsd")
    assert (frame.n, frame.step, frame.box) == (5, 2, (4, 3))
