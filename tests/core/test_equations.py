"""The core against the literal equations, and against their symmetries."""

import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hovm import Simulation

SIDES = st.sampled_from([0.3, 1.0, 1.7, 2.0, 2.5, 3.0, 4.0]) | st.floats(0.2, 12)


@st.composite
def cases(draw):
    n = draw(st.integers(1, 45))
    box = (draw(SIDES), draw(SIDES))
    keywords = {
        "box": box,
        "alpha": draw(st.sampled_from([0.0, 1.0]) | st.floats(0.01, 1)),
        "radius": draw(st.sampled_from([1.0, 0.4, 1.3])),
        "rule": draw(st.sampled_from(list(oracle.RULES))),
        "reduction": draw(st.sampled_from(["moments", "moments", "pairs"])),
        "speed": draw(st.sampled_from([0.0, 0.03, 0.5, 30.0])),
        "noise": draw(st.sampled_from(["angular", "vectorial"])),
    }
    overrides = {
        "triads": st.sampled_from(["others", "all", "triangles"]),
        "move": st.sampled_from(["old", "new"]),
        "triad_weight": st.floats(0.1, 3),
    }
    keywords |= draw(st.fixed_dictionaries({}, optional=overrides))
    if n > 1 and draw(st.integers(0, 3)) == 0:
        keywords["nearest"] = draw(st.integers(1, n - 1))
    return *oracle.random_state(n, box, draw(st.integers(0, 2**32))), keywords


def field_of(positions, angles, **keywords):
    return Simulation.from_state(positions, angles, **keywords).alignment_field()


@given(cases())
def test_field_and_noiseless_step(instruction_set, case):
    positions, angles, keywords = case
    oracle.assert_matches(positions, angles, **keywords)


@pytest.mark.parametrize(
    "variant",
    [{}, {"rule": "equations", "alpha": 0.4}, {"triads": "triangles"}, {"nearest": 6}],
    ids=str,
)
def test_several_chunks_on_two_threads(variant):
    box = (23.5, 17.2)
    oracle.assert_matches(*oracle.random_state(2100, box), box=box, threads=2, **variant)


@pytest.mark.parametrize("box", [(14.0, 15.0), (21.0, 20.0), (30.0, 50.0), (170.0, 4.0)])
def test_sparse_flock_in_coarse_columns(instruction_set, box):
    oracle.assert_matches(*oracle.random_state(400, box), box=box, alpha=0.5)


@pytest.mark.parametrize("reduction", ["moments", "pairs"])
@pytest.mark.parametrize("box", [(5.0, 5.0), (2.0, 2.0), (1e6, 1e6)])
def test_all_on_one_point_has_no_cap_on_neighbours(instruction_set, box, reduction):
    angles = np.random.default_rng(1).normal(size=90)
    oracle.assert_matches(np.zeros((90, 2)), angles, box=box, alpha=0.3, reduction=reduction)


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("side", [2, 3, 6])
def test_lattice_at_exactly_the_radius_and_on_the_boundary(instruction_set, side, precision):
    positions = np.mgrid[0 : side + 0.1 : 0.5, 0 : side + 0.1 : 0.5].reshape(2, -1).T
    angles = np.random.default_rng(2).normal(size=len(positions))
    keywords = {"box": (side, side), "alpha": 0.5}
    assert_allclose(
        field_of(positions, angles, precision=precision, **keywords),
        oracle.field(positions, angles, **keywords),
        atol=1e-10 if precision == "double" else 1e-6,
    )


@pytest.mark.parametrize("box", [(8.0, 8.0), (900.0, 2.5), (1e6, 1e6), (1e6, 3.0)])
def test_mixed_precision_keeps_positions_in_large_boxes(instruction_set, box):
    offsets, angles = oracle.random_state(200, (8.0, 2.5))
    positions = np.mod(offsets - (4, 1), box)
    mixed = Simulation.from_state(positions, angles, box=box, alpha=0.3, eta=0, precision="mixed")
    assert_allclose(
        mixed.alignment_field(), oracle.field(positions, angles, box=box, alpha=0.3), atol=2e-6
    )
    mixed.advance(1)
    moved = oracle.separations(mixed.positions, positions, box)
    assert_allclose(np.linalg.norm(moved, axis=1), 0.03, atol=1e-9)


def test_mixed_precision_finds_the_same_neighbours_across_tiles(instruction_set):
    box = (20_000.0, 3.0)
    state = oracle.random_state(60_000, box)
    single, double = (field_of(*state, box=box, precision=p) for p in ("mixed", "double"))
    difference = np.abs(single - double).max(axis=1)
    assert 1e-9 < np.median(difference[difference > 0]) < 1e-6
    assert (difference > 1e-5).sum() <= 2  # a pair within 1e-6 of the radius may go either way


@given(cases(), st.floats(-20, 20), st.floats(-20, 20))
def test_translation_and_relabelling(case, dx, dy):
    positions, angles, keywords = case
    order = np.random.default_rng(0).permutation(len(angles))
    moved = field_of(positions[order] + (dx, dy), angles[order], **keywords)
    assert_allclose(moved, field_of(positions, angles, **keywords)[order], atol=1e-10)


@given(cases(), st.floats(-4, 4))
def test_turning_every_heading_turns_the_field(case, turn):
    positions, angles, keywords = case
    turned = field_of(positions, angles + turn, **keywords) @ (1, 1j)
    expected = field_of(positions, angles, **keywords) @ (1, 1j) * np.exp(1j * turn)
    assert_allclose(turned, expected, atol=1e-10)


@given(cases())
def test_reflection_and_quarter_turn_of_the_box(case):
    positions, angles, keywords = case
    assume(len(angles) > 2)
    u = field_of(positions, angles, **keywords)
    assert_allclose(field_of(positions * (1, -1), -angles, **keywords), u * (1, -1), atol=1e-10)
    keywords["box"] = keywords["box"][::-1]
    turned = field_of(positions[:, ::-1] * (-1, 1), angles + np.pi / 2, **keywords)
    assert_allclose(turned, u[:, ::-1] * (-1, 1), atol=1e-10)


def test_nearest_in_tight_clusters():
    offsets, angles = oracle.random_state(400, (1e-3, 1e-3))
    positions = np.mod(offsets - 5e-4 + np.repeat([[0, 0], [30, 7]], 200, axis=0), 50)
    oracle.assert_matches(positions, angles, box=(50.0, 50.0), nearest=7, alpha=0.5)


def test_opposed_pair_keeps_its_headings():
    sim = Simulation.from_state([[1, 1], [1.2, 1]], [1.0, 1.0 - np.pi], box=5, alpha=1, eta=0)
    sim.advance(1)
    assert_allclose(sim.angles, [1.0, 1.0 - np.pi], atol=1e-14)


@pytest.mark.parametrize("wanted", [3, 7, 8, 20])
def test_nearest_among_coincident_particles_takes_exactly_that_many(wanted):
    angles = np.tile([0, np.pi / 2], 200)
    sums = (wanted + 1) * field_of(np.ones((400, 2)), angles, box=5, nearest=wanted, alpha=1)
    assert_allclose(sums, np.round(sums), atol=1e-12)
    assert_allclose(sums.sum(axis=1), wanted + 1)
    assert (np.sum(sums * oracle.headings(angles), axis=1) > 0.5).all()


@pytest.mark.parametrize("box", [(1e5, 1e5), (1e12, 30.0), (3e4, 2e4, 1e4)])
def test_clumps_in_a_nearly_empty_box(instruction_set, box):
    offsets, angles = oracle.random_state(400, (6.0,) * len(box))
    positions = np.mod(offsets - 3 + np.repeat([0, 64], 200)[:, None], box)
    u = field_of(positions, angles, box=box, alpha=0.3)
    assert_allclose(u, oracle.field(positions, angles, box=box, alpha=0.3), atol=1e-10)
