"""Voronoi neighbours against SciPy's triangulation, and where there is no one triangulation."""

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

import hovm
from hovm import Simulation
from hovm.cli import main


def flock(kind, n, box):
    rng = np.random.default_rng(n)
    x = rng.random((n, 2)) * box
    if kind == "banded":
        x[n // 10 :, 0] = rng.exponential(box[0] / 60, n - n // 10)
    elif kind == "clumped":
        centres = (rng.random((3, 2)) * box * [[0], [1], [1]])[np.arange(n) % 3]
        x[5:] = (centres + rng.normal(size=(n, 2)) * 1e-3 * min(box))[5:]
    return x % box, rng.uniform(-np.pi, np.pi, n)


def assert_field(x, angles, **keywords):
    """With random headings, one wrong neighbour or triangle would show."""
    keywords = {"voronoi": True, "alpha": 0.5, "triads": "triangles"} | keywords
    sim = Simulation.from_state(x, angles, **keywords)
    assert_allclose(sim.alignment_field(), oracle.field(x, angles, **keywords), atol=1e-12)


@pytest.mark.parametrize("kind", ["uniform", "banded", "clumped"])
@pytest.mark.parametrize(("n", "box", "walls"), [(1100, (30.0, 20.0), ""), (200, (40.0, 2.0), "y")])
def test_neighbours_and_triangles_are_scipys(kind, n, box, walls):
    assert_field(*flock(kind, n, box), box=box, walls=walls, threads=2)


@pytest.mark.parametrize("n", [1, 2, 3, 5, 17])
@pytest.mark.parametrize("walls", ["", "x", "xy"])
def test_few_particles_count_once_each(n, walls):
    assert_field(*flock("uniform", n, (3.0, 2.0)), box=(3.0, 2.0), walls=walls)


TWO = [{"share": 0.5}, {"share": 0.5, "speed": 0.3}]


@pytest.mark.parametrize(
    "variant",
    [
        {"rule": "equations", "noise": "vectorial"},
        {"reduction": "pairs", "radius": 0.01},
        {"terms": {(2, -1): 1.0}},
        {"triads": "triangles", "alignment": "nematic", "vision": 4.0},
        {"triads": "triangles", "species": TWO, "affinity": [[1, -0.5], [0.3, 0.8]]},
        {"dynamics": "langevin", "additive": True, "vision": 3.0},
    ],
    ids=str,
)
def test_a_step_with_each_rule(variant):
    keywords = {"box": (6.0, 5.0), "voronoi": True, "alpha": 0.3, "eta": 0.8} | variant
    oracle.assert_matches(*flock("uniform", 60, (6.0, 5.0)), **keywords)


def neighbour_ids(x, box, **more):
    seen = {}

    @hovm.behaviour(debug=True)
    def look(me, neighbours, p):
        seen[me.id] = sorted(other.id for other in neighbours)

    Simulation.from_state(
        x, np.zeros(len(x)), box=box, voronoi=True, behaviour=look, **more
    ).advance(1)
    return [seen[i] for i in range(len(x))]


def test_a_square_lattice_has_four_neighbours_and_a_triangular_one_six():
    square = np.mgrid[:12, :10].reshape(2, -1).T * 1.0
    assert {len(ids) for ids in neighbour_ids(0.1 * square + 0.037, (1.2, 1.0))} == {4}
    assert {len(ids) for ids in neighbour_ids(square, (12, 10))} == {4}
    square[:, 0] += square[:, 1] % 2 / 2
    assert {len(ids) for ids in neighbour_ids(square * [1, 0.75**0.5], (12, 10 * 0.75**0.5))} == {6}


def test_points_on_a_line_see_the_next_and_the_last():
    x = np.column_stack([np.sort(np.random.default_rng(0).random(50)) * 9, np.full(50, 2.0)])
    assert neighbour_ids(x, (9, 5)) == [sorted([(i - 1) % 50, (i + 1) % 50]) for i in range(50)]


def test_the_middle_of_a_ring_sees_all_of_it():
    ring = 5 + oracle.headings(np.linspace(0, 2 * np.pi, 700, endpoint=False))
    assert neighbour_ids(np.vstack([[5, 5], ring]), 10)[0] == list(range(1, 701))


def test_two_at_one_place_share_a_cell():
    x = flock("uniform", 40, (5.0, 5.0))[0]
    alone = neighbour_ids(x, 5)
    with_twin = neighbour_ids(np.vstack([x, x[:1]]), 5)
    assert (with_twin[0], with_twin[40]) == ([*alone[0], 40], [0, *alone[0]])
    assert [len(ids) for ids in with_twin[1:40]] == [len(ids) for ids in alone[1:]]


def test_pairs_that_nearly_coincide_are_told_apart():
    """These are the cells in exact arithmetic."""
    x = np.repeat([[3.0, 4], [2, 6], [7, 8]], 2, axis=0)
    x[1::2] += 1e-7 * np.array([[-4.5, -1.5], [2.5, -3.5], [-3.5, -1]])
    seen = neighbour_ids(x, 10)
    assert (seen[0], seen[2]) == ([1, 3, 4, 5], [1, 3, 4, 5])


def test_a_clump_in_a_huge_box_has_the_cells_that_it_has_in_a_small_one():
    x = np.random.default_rng(0).random((300, 2)) * 10
    inner = np.flatnonzero((np.abs(x - 5) < 3).all(axis=1))
    small = neighbour_ids(x, 10)
    huge = neighbour_ids(x, 1e9)
    assert [huge[i] for i in inner] == [small[i] for i in inner]
    wide = neighbour_ids(x, 1e5)
    assert all(i in wide[j] for i, ids in enumerate(wide) for j in ids)


DEGENERATE = {
    "one place": np.ones((1200, 2)),
    "two places": np.repeat([[1.0, 1], [3, 2]], 300, axis=0),
    "a diagonal": np.outer(np.linspace(0, 9, 3000), [1, 1]),
    "a lattice": np.mgrid[:50, :50].reshape(2, -1).T * 0.2,
    "a ring": 5 + oracle.headings(np.arange(500) * np.pi / 250),
    "a few ulps": 1 + np.random.default_rng(0).integers(5, size=(200, 2)) * 2.0**-52,
    "every scale": np.outer(0.5 ** np.arange(900), [3, 1]) + [[0, 0], [0, 1e-200]] * 450,
    "uniform": flock("uniform", 3000, (10.0, 10.0))[0],
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_any_threads_and_instruction_set_settle_it_alike(name, monkeypatch):
    x = DEGENERATE[name]
    outcomes = set()
    for threads, simd in enumerate([*hovm._core.INSTRUCTION_SETS, ""], start=1):
        monkeypatch.setenv("HOVM_SIMD", simd)
        keywords = {"alpha": 0.5, "triads": "triangles", "seed": 1, "threads": threads}
        sim = Simulation.from_state(x, np.arange(len(x)), box=10, voronoi=True, **keywords)
        outcomes.add(sim.run(3).to_numpy().tobytes() + sim.headings.tobytes())
    assert len(outcomes) == 1


@pytest.mark.parametrize("other", [{"dim": 3}, {"nearest": 3}, {"precision": "fixed"}])
def test_what_does_not_combine(other):
    with pytest.raises(ValueError, match="voronoi"):
        Simulation(voronoi=True, **other)


def test_it_is_swept_and_set_from_the_command_line(tmp_path):
    small = {"n": 40, "t_eq": 5, "t_sample": 40, "realizations": 2}
    assert hovm.hysteresis(eta=[1, 2], voronoi=[False, True], **small).loop["voronoi"].tolist() == [
        0,
        1,
    ]
    sweep = [
        "sweep",
        "--voronoi",
        "--n",
        "40",
        "--eta",
        "1",
        "--t-eq",
        "0",
        "--t-sample",
        "9",
        "--realizations",
        "1",
    ]
    assert main([*sweep, "--out", str(tmp_path)]) == 0
    assert hovm.load(tmp_path).summary["voronoi"].item()
