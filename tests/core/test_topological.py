"""The quick search for `nearest` and `voronoi`, and where it must leave the answer to the general
one: against SciPy, in flocks that are large enough for both."""

from itertools import product

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay, cKDTree

from hovm import Simulation, _core

SIDE = 20.0


def lattice(jitter, rng, dim=2):
    """Four points on each circle, and many at each distance, but for the jitter."""
    per_side = 40 if dim == 2 else 11
    sites = (np.indices([per_side] * dim).reshape(dim, -1).T + 0.3) * SIDE / per_side
    return sites + jitter * rng.normal(size=sites.shape)


def flock(kind, dim=2):
    rng = np.random.default_rng(0)
    n = 2501  # the last leaf is not full
    x = rng.random((n, dim)) * SIDE
    if kind == "bands":
        x[300:, 0] = rng.exponential(0.4, n - 300) + SIDE / 2 * rng.integers(2, size=n - 300)
    elif kind == "clusters":
        x = x[rng.integers(10, size=n)] + 0.02 * rng.normal(size=(n, dim))
    elif kind == "close pairs":
        gaps = 10 ** rng.uniform(-6, -2, (1000, 1))
        x[:1000] = x[1000:2000] + gaps * rng.normal(size=(1000, dim))
    elif kind == "at the sides":
        x[:200, 0] = 10 ** rng.uniform(-4, 0, 200)
        x[200:400, 1] = SIDE - 10 ** rng.uniform(-4, 0, 200)
    elif kind != "uniform":
        x = lattice(kind, rng, dim)
    return x % SIDE, rng.normal(size=x.shape)


def assert_neighbours(x, directions, pairs, **keywords):
    """With random headings, one wrong neighbour changes the pairwise field."""
    headings = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    i, j = np.unique(pairs, axis=0).T
    sums = headings.copy()
    np.add.at(sums, i, headings[j])
    expected = sums / (1 + np.bincount(i, minlength=len(x)))[:, None]
    sim = Simulation.from_state(x, headings, box=[SIDE] * x.shape[1], alpha=1, **keywords)
    assert_allclose(sim.alignment_field(), expected, atol=1e-12)


def nearest_pairs(x, wanted, walls=""):
    periods = [10 * SIDE if axis in walls else SIDE for axis in "xyz"[: x.shape[1]]]
    _, others = cKDTree(x, boxsize=periods).query(x, wanted + 1)
    return np.column_stack([np.repeat(np.arange(len(x)), wanted), others[:, 1:].ravel()])


def voronoi_pairs(x, walls=""):
    tiles = []
    particles = []
    for steps in sorted(product([-1, 0, 1], repeat=2), key=any):
        mirrored = [axis in walls and step != 0 for axis, step in zip("xy", steps, strict=True)]
        tiles.append(np.where(mirrored, SIDE - x, x) + SIDE * np.array(steps))
        particles.append(np.full(len(x), -1) if any(mirrored) else np.arange(len(x)))
    starts, others = Delaunay(np.vstack(tiles)).vertex_neighbor_vertices
    i = np.repeat(np.arange(len(x)), np.diff(starts[: len(x) + 1]))
    j = np.concatenate(particles)[others[: len(i)]]
    return np.column_stack([i, j])[(j >= 0) & (j != i)]


# Single precision resolves about 1e-7, so these lattices go from certain to a tie.
KINDS = ["uniform", "bands", "clusters", "close pairs", "at the sides", 1e-3, 1e-5, 1e-6]


@pytest.mark.parametrize("walls", ["", "xy"])
@pytest.mark.parametrize("kind", KINDS)
def test_voronoi_neighbours_are_scipys(kind, walls):
    x, directions = flock(kind)
    assert_neighbours(x, directions, voronoi_pairs(x, walls), voronoi=True, walls=walls)


@pytest.mark.parametrize(("dim", "walls"), [(2, ""), (2, "x"), (3, ""), (3, "yz")])
@pytest.mark.parametrize("kind", KINDS)
def test_the_nearest_are_scipys(kind, dim, walls):
    x, directions = flock(kind, dim)
    for wanted in (1, 7, 8, 31):
        pairs = nearest_pairs(x, wanted, walls)
        assert_neighbours(x, directions, pairs, nearest=wanted, walls=walls)


@pytest.mark.parametrize("wanted", [100, 255, 256])
def test_many_nearest(wanted):
    x, directions = flock("uniform")
    x, directions = x[:700], directions[:700]
    assert_neighbours(x, directions, nearest_pairs(x, wanted), nearest=wanted)


@pytest.mark.parametrize("n", [8, 9, 16, 65, 1024, 1025])
def test_each_shape_of_the_trees_top(n):
    x, directions = flock("uniform")
    x, directions = x[:n], directions[:n]
    assert_neighbours(x, directions, nearest_pairs(x, 7), nearest=7, threads=2)


TWO = [{"share": 0.5}, {"share": 0.5}]


@pytest.mark.parametrize("search", [{"voronoi": True}, {"nearest": 6}], ids=str)
@pytest.mark.parametrize(
    "variant",
    [
        {"rule": "equations"},
        {"reduction": "pairs"},
        {"terms": {(2, -1): 1.0}},
        {"triads": "triangles", "walls": "xy"},
        {"triads": "triangles", "alignment": "nematic", "vision": 4.0},
        {"triads": "triangles", "species": TWO, "affinity": [[1, -0.5], [0.3, 0.8]]},
    ],
    ids=str,
)
def test_each_rule_on_lists_from_both_searches(search, variant):
    x, angles = oracle.random_state(300, (12.0, 12.0))
    x[:20] = x[20:40] + 1e-4 * oracle.headings(angles[40:60])  # these leave Voronoi cells in doubt
    oracle.assert_matches(x % 12, angles, box=(12.0, 12.0), alpha=0.3, **search, **variant)


@pytest.mark.parametrize("search", [{"voronoi": True, "triads": "triangles"}, {"nearest": 9}])
@pytest.mark.parametrize("kind", ["bands", "clusters", 1e-5, 0])
def test_the_bits_ignore_threads_and_instruction_set(kind, search, monkeypatch):
    x, directions = flock(kind)
    angles = np.arctan2(*directions.T)
    outcomes = set()
    for threads, name in enumerate(_core.INSTRUCTION_SETS, start=1):
        monkeypatch.setenv("HOVM_SIMD", name)
        keywords = {"box": SIDE, "walls": "y", "alpha": 0.5, "speed": 1e-6, "seed": 1}
        sim = Simulation.from_state(x, angles, threads=threads, **keywords, **search)
        outcomes.add(sim.run(3).to_numpy().tobytes() + sim.headings.tobytes())
    assert len(outcomes) == 1
