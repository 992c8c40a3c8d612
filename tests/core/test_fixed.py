"""The integer engine against the equations, within its resolution, and at its limits."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hovm import Simulation, _core
from hovm._native import integer

# the stated resolutions
DISTANCE = 1 / 4096
HEADING = 3e-5


def fixed(positions, angles, **keywords):
    return Simulation.from_state(positions, angles, precision="fixed", **keywords)


def assert_within_resolution(positions, angles, **keywords):
    box = keywords["box"]
    radius = keywords.get("radius", 1)
    apart = oracle.distances(positions, box, keywords.get("walls", "")) / radius
    sure = (np.abs(apart - 1) > 2.5 * DISTANCE).all(axis=1)
    sim = fixed(positions, angles, **keywords)
    u = oracle.field(positions, angles, **keywords)
    assert_allclose(sim.alignment_field()[sure], u[sure], rtol=0, atol=6 * HEADING)
    sim.advance(1)
    moved, turned = oracle.step(positions, angles, **keywords)
    # An error in the field turns a heading by its share of what the heading is taken from.
    lever = np.linalg.norm(u, axis=1)
    if keywords.get("noise") == "vectorial":
        kicks = keywords["eta"] * oracle.headings(
            2 * np.pi * oracle.uniforms(keywords["seed"], len(u), 0)
        )
        lever = np.linalg.norm(
            np.where(lever[:, None] > 0, u, oracle.headings(angles)) + kicks, axis=1
        )
    bound = HEADING + 6 * HEADING / np.where(lever > 0, lever, 1)
    assert (np.linalg.norm(sim.headings - turned, axis=1) < bound)[sure].all()
    strays = np.linalg.norm(oracle.separations(sim.positions, moved, box), axis=1)
    assert (strays < keywords.get("speed", 0.03) * bound + radius * 2**-14)[sure].all()
    return sure.mean()


@given(
    st.integers(1, 60),
    st.tuples(*[st.sampled_from([0.4, 1.7, 2.0, 3.0, 17.0, 33.3]) | st.floats(0.3, 9)] * 2),
    st.fixed_dictionaries(
        {"eta": st.sampled_from([0, 0.01, 1.6, 2 * np.pi, 20]), "seed": st.integers(0, 2**64 - 1)},
        optional={
            "alpha": st.sampled_from([1.0, 0.3]),
            "rule": st.just("equations"),
            "noise": st.just("vectorial"),
            "radius": st.sampled_from([0.37, 2.0]),
            "speed": st.sampled_from([0, 0.5, 2.5, 70.0]),
        },
    ),
)
def test_one_noisy_step(instruction_set, n, box, keywords):
    assert_within_resolution(*oracle.random_state(n, box, n), box=box, **keywords)


@pytest.mark.parametrize("box", [(12.0, 11.0), (70.0, 60.0), (3000.0, 2.5), (2.5, 900.0)])
def test_several_chunks_and_sparse_rows(instruction_set, box):
    keywords = {"box": box, "alpha": 0.5, "eta": 1, "seed": 1, "threads": 2}
    assert assert_within_resolution(*oracle.random_state(1300, box), **keywords) > 0.9


THREE = [{"share": 0.3, "speed": 0.4}, {"share": 0.3, "eta": 2, "chirality": -0.5}, {"share": 0.4}]
VARIANTS = {
    "walls": {"walls": "xy"},
    "one wall": {"walls": "y", "speed": 0.7},
    "chirality": {"chirality": 7.0},
    "species": {"species": THREE},
    "affinity": {"species": THREE, "affinity": [[1, -1, 0.3], [0.5, 0, 1], [-0.2, 1, 0.8]]},
    "nematic": {"alignment": "nematic"},
    "langevin": {"dynamics": "langevin", "dt": 0.1, "coupling": 2},
    "additive": {"dynamics": "langevin", "additive": True},
    "vectorial": {"noise": "vectorial"},
}


def combined(names):
    keywords = {key: value for name in names for key, value in VARIANTS[name].items()}
    if "dynamics" in keywords:
        keywords["noise"] = "angular"
    return keywords


@settings(max_examples=60)
@given(
    st.integers(10, 50),
    st.tuples(*[st.sampled_from([0.9, 2.0, 3.3, 6.0, 40.0])] * 2),
    st.lists(st.sampled_from(list(VARIANTS)), min_size=1, max_size=4),
    st.sampled_from([0, 0.4, 1]),
    st.sampled_from(["figures", "equations"]),
)
def test_variants_are_the_equations(instruction_set, n, box, names, alpha, rule):
    keywords = combined(names) | {"box": box, "alpha": alpha, "rule": rule, "eta": 0.7, "seed": n}
    x, angles = oracle.random_state(n, box, n)
    e = oracle.headings(angles)
    walls = keywords.get("walls", "")
    apart = oracle.distances(x, box, walls)
    unclear = (np.abs(apart - 1) < 2.5 * DISTANCE) | (np.abs(e @ e.T) < 2 * HEADING) & (apart < 1)
    sure = ~unclear.any(axis=1)
    u = oracle.field(x, angles, **keywords)
    sim = fixed(x, angles, **keywords)
    scale = 1
    if "additive" in keywords:  # the field is a sum over the neighbours, and so is its error
        scale = (apart < 1).sum(axis=1)
    assert (np.linalg.norm(sim.alignment_field() - u, axis=1) < 8 * HEADING * scale)[sure].all()
    sim.advance(1)
    moved, turned = oracle.step(x, angles, **keywords)
    errors = np.linalg.norm(sim.headings - turned, axis=1)
    strays = np.linalg.norm(oracle.separations(sim.positions, moved, box, walls), axis=1)
    sure &= (np.linalg.norm(u, axis=1) > 0.02) | ~u.any(axis=1)  # a weak field magnifies errors
    assert np.median(errors) < 2 * HEADING
    assert max(errors[sure].max(initial=0), strays[sure].max(initial=0)) < 300 * HEADING


def test_variants_in_a_crowd_and_far_steps_between_walls():
    keywords = combined(["affinity", "nematic", "walls"]) | {"box": 2, "alpha": 1, "speed": 9.3}
    angles = np.random.default_rng(0).uniform(-3, 3, 34_000)
    sim = fixed(np.ones((34_000, 2)), angles, **keywords)
    e = sim.headings
    kind = sim.frame.species
    seen = np.sign(e[::997] @ e.T) * np.array(keywords["affinity"])[kind[::997]][:, kind]
    assert_allclose(sim.alignment_field()[::997], seen @ e / 34_000, atol=5 * HEADING)
    lone = {"box": (2.0, 3.0), "walls": "xy", "speed": 9.3, "eta": 0}
    sim = fixed([[1.999_999_99, 1]], [0.4], **lone)
    sim.advance(1)
    moved, turned = oracle.step(np.array([[1.999_999_99, 1]]), np.array([0.4]), **lone)
    assert_allclose([sim.positions, sim.headings], [moved, turned], atol=20 * HEADING)


@pytest.mark.parametrize("side", [48, 160, 16_000])
def test_particles_sixteen_radii_apart_are_no_neighbours(instruction_set, side):
    lattice = np.mgrid[0:48:8, 0:48:8].reshape(2, -1).T
    angles = np.repeat(np.random.default_rng(0).uniform(-3, 3, 36), 30)
    u = fixed(np.repeat(lattice, 30, axis=0), angles, box=side, alpha=1).alignment_field()
    assert_allclose(u, oracle.headings(angles), atol=HEADING)


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_hundred_thousand_on_one_point(alpha):
    angles = np.random.default_rng(0).normal(0.1, 0.3, 100_000)
    e = oracle.headings(angles)
    keywords = {"box": 2, "alpha": alpha, "rule": "equations"}
    sums = e.sum(axis=0)
    moments = e.T @ e
    h = 2 * ((e @ sums)[:, None] * sums - e @ moments) / (1e5 * (1e5 - 1))
    u = fixed(np.ones((100_000, 2)), angles, **keywords).alignment_field()
    assert_allclose(u, alpha * sums / 1e5 + (1 - alpha) * h, atol=2 * HEADING)


def bits(sim):
    return sim.run(15).to_numpy().tobytes() + sim.positions.tobytes() + sim.angles.tobytes()


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"density": 0.3, "alpha": 1, "speed": 0.5},
        {"box": (700, 2.2)},
        combined(["walls", "affinity", "nematic", "vectorial"]),
        combined(["one wall", "species", "additive"]) | {"density": 0.5},
    ],
)
def test_the_bits_depend_on_no_grid_and_no_order_of_storage(keywords, monkeypatch, tmp_path):
    def make(**more):
        return Simulation(n=2500, eta=1.5, seed=3, precision="fixed", **keywords, **more)

    outcomes = {bits(make())}
    for change in (
        {"columns_per_radius": 1},
        {"row_area": 500},
        {"row_area": 0.01},
        {"most_cells": 0},
    ):
        with monkeypatch.context() as patch:
            patch.setattr(integer, "FIXED_GRID", integer.FIXED_GRID | change)
            outcomes.add(bits(make()))
    for name in _core.INSTRUCTION_SETS:
        monkeypatch.setenv("HOVM_SIMD", name)
        outcomes.add(bits(make(threads=2)))
    path = tmp_path / "state.npz"
    make().save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
        shuffled = np.random.default_rng(0).permutation(2500)
    np.savez(path, **arrays | {name: arrays[name][..., shuffled] for name in ("state", "ids")})
    assert outcomes == {bits(Simulation.load(path))}


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"alignment": "nematic", "species": "share=0.5/share=0.5", "affinity": "1,0.5/0.5,1"},
        {"dynamics": "langevin", "dt": 1, "eta": 0.1 / 12**0.5, "coupling": 0.5},
    ],
)
def test_an_ordered_flock_is_drawn_to_no_direction(variant):
    starts = np.linspace(0, np.pi / 2, 16, endpoint=False) + np.pi / 32
    turns = []
    for seed, start in enumerate(starts):
        positions = oracle.random_state(400, (6, 6), seed)[0]
        sim = fixed(positions, np.full(400, start), box=6, seed=seed, **{"eta": 0.1} | variant)
        last = sim.run(4000).iloc[-1]
        turns.append(np.angle(complex(last["px"], last["py"]) * np.exp(-1j * start)))
    wander = 0.1 / np.sqrt(12) * np.sqrt(4000 / 400)  # of the mean of n kicks a step
    for pull in (np.ones(16), np.sqrt(2) * np.sin(4 * starts), np.sqrt(2) * np.sin(8 * starts)):
        assert abs(np.mean(turns * pull)) < 3.5 * wander / 4


def test_nematic_order():
    sim = Simulation(n=3000, precision="fixed", order_parameter="nematic", seed=1)
    order = sim.run(100)["order"].iloc[-1]
    assert order == sim.order == pytest.approx(abs(np.exp(2j * sim.angles).mean()), abs=HEADING)


@pytest.mark.parametrize(
    "keywords",
    [{"eta": 1e-4}, {"eta": 1e4}, {"speed": 1e-5}, {"box": 1e5}, {"box": 1e6, "speed": 0},
     {"box": 0.01}, {"nearest": 3}, {"triads": "triangles"}, {"reduction": "pairs"}, {"dim": 3},
     {"species": "share=1,eta=1e-4"}, {"species": "share=1,speed=1e-5"}, {"vision": 3},
     {"dynamics": "langevin", "eta": 0.01}, {"eta": 0, "chirality": 1e-5}],
    ids=str,
)  # fmt: skip
def test_beyond_its_bounds_it_names_double_which_works(keywords):
    with pytest.raises(ValueError, match='use precision="double"'):
        Simulation(n=20, precision="fixed", **keywords)
    assert len(Simulation(n=20, precision="double", **keywords).run(2)) == 2


def test_a_tiny_eta_is_refused_during_a_run_too():
    sim = Simulation(n=20, precision="fixed")
    with pytest.raises(ValueError, match="resolves eta"):
        sim.eta = 1e-5
