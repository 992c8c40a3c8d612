"""The variants against the literal equations, their symmetries, and closed forms."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

from hovm import Simulation

TWO = ({"share": 0.4, "speed": 0.2}, {"share": 0.6})
TERMS = st.dictionaries(
    st.lists(st.integers(-8, 8), min_size=1, max_size=4).map(tuple),
    st.floats(0.1, 2) | st.floats(-2, -0.1),
    min_size=1,
    max_size=3,
)


@st.composite
def cases(draw):
    def sometimes(**strategies):
        return {name: draw(s) for name, s in strategies.items() if draw(st.integers(0, 2)) == 0}

    dim = draw(st.sampled_from([2, 2, 3]))
    box = tuple(draw(st.sampled_from([0.7, 1.6, 2.5, 3.3, 4.0, 7.1])) for _ in range(dim))
    keywords = {"box": box, "seed": draw(st.integers(0, 99))} | sometimes(
        alpha=st.sampled_from([1.0, 0.4]),
        rule=st.just("equations"),
        speed=st.sampled_from([0.5, 9.0]),
        vision=st.floats(0.5, 6.2),
        walls=st.sampled_from(["x", "y", "xy", "xyz"[:dim]]),
        nearest=st.integers(1, 9),
        noise=st.just("vectorial"),
        species=st.just(TWO),
    )
    if dim == 2:
        keywords |= sometimes(terms=TERMS, chirality=st.floats(-2, 2))
        if "species" in keywords:
            keywords |= sometimes(species=st.just((TWO[0], TWO[1] | {"eta": 2, "chirality": 0.3})))
        if "noise" not in keywords and draw(st.booleans()):
            keywords["dynamics"] = "langevin"
            keywords |= sometimes(dt=st.just(0.3), coupling=st.just(-2.0), additive=st.just(True))
    if dim == 2 or "noise" in keywords:
        keywords["eta"] = draw(st.sampled_from([0, 0.7, 5]))
    if "terms" not in keywords:
        keywords |= sometimes(
            alignment=st.just("nematic"),
            triads=st.sampled_from(["all", "triangles"]),
            reduction=st.just("pairs"),
        )
        if "species" in keywords:
            keywords |= sometimes(
                affinity=st.sampled_from([((1, -1), (0.5, 2)), ((0, 1), (-1, 0.7))])
            )
    n = draw(st.integers(10, 12 if "terms" in keywords else 60))
    return *oracle.random_state(n, box, draw(st.integers(0, 2**32))), keywords


def field_of(positions, angles, **keywords):
    return Simulation.from_state(positions, angles, **keywords).alignment_field()


@settings(max_examples=300)
@given(cases())
def test_any_combination_follows_the_equations(instruction_set, case):
    positions, angles, keywords = case
    oracle.assert_matches(positions, angles, **keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"box": (9.0, 6.2, 5.5), "alpha": 0.3},
        {"box": (30.0, 40.0, 20.0), "nearest": 5, "walls": "z"},
        {"box": (70.0, 90.0), "radius": 1.3, "vision": 4.0, "walls": "x", "alpha": 0.5},
        {"box": (20.0, 18.0), "terms": {(2, -1): 1}},
    ],
    ids=str,
)
def test_several_chunks_on_two_threads(keywords):
    oracle.assert_matches(*oracle.random_state(1300, keywords["box"]), threads=2, **keywords)


@given(cases())
def test_mirrors_and_exchanging_axes_are_symmetries(case):
    positions, angles, keywords = case
    e = oracle.headings(angles)
    box = keywords["box"]
    u = field_of(positions, e, **keywords)
    flip = np.array([-1, 1, 1][: len(box)])
    mirrored = field_of(positions * flip + (flip < 0) * box, e * flip, **keywords)
    assert_allclose(mirrored, u * flip, atol=1e-10)
    axes = [1, 0, 2][: len(box)]
    walls = keywords.get("walls", "").translate(str.maketrans("xy", "yx"))
    keywords |= {"box": tuple(box[k] for k in axes), "walls": walls}
    assert_allclose(field_of(positions[:, axes], e[:, axes], **keywords), u[:, axes], atol=1e-10)


@given(cases())
def test_turning_every_heading_turns_the_field(case):
    positions, angles, keywords = case
    keywords.pop("vision", None)  # which ties headings to space
    turn = stats.special_ortho_group.rvs(positions.shape[1], random_state=1)
    e = oracle.headings(angles)
    expected = field_of(positions, e, **keywords) @ turn
    assert_allclose(field_of(positions, e @ turn, **keywords), expected, atol=1e-10)


def test_nematic_neighbours_have_no_head_or_tail():
    positions, angles = oracle.random_state(80, (4, 4))
    flipped = np.arange(80) % 3 == 0
    keywords = {"box": 4, "alignment": "nematic", "alpha": 0.5}
    expected = field_of(positions, angles, **keywords) * np.where(flipped, -1, 1)[:, None]
    assert_allclose(field_of(positions, angles + np.pi * flipped, **keywords), expected, atol=1e-12)


def test_the_papers_rule_as_terms():
    state = oracle.random_state(1000, (10, 10))
    as_terms = field_of(*state, box=10, alpha=0.2, terms={(1, 1): 0.5, (1, -1): 0.5})
    assert_allclose(as_terms, field_of(*state, box=10, alpha=0.2), rtol=0, atol=1e-10)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 10_001])
def test_terms_stay_accurate_where_the_sums_cancel(n):
    terms = {(8, -7, 5, 3): 1.0, (2, -1): 0.25}
    length = 1.0 * (n > 4) + 0.25 * (n > 2)
    aligned = field_of(np.ones((n, 2)), np.full(n, 0.7), box=5, terms=terms)
    assert_allclose(aligned, length * oracle.headings(np.full(n, 0.7)), rtol=0, atol=1e-10)
    if n > 5:  # round the circle every power sum is -z^a, so the mean over pairs is 2 z / m (m - 1)
        angles = 2 * np.pi * np.arange(n) / n
        u = field_of(np.ones((n, 2)), angles, box=5, terms={(2, -1): 1})
        assert_allclose(u, 2 * oracle.headings(angles) / (n - 1) / (n - 2), rtol=0, atol=1e-14)


def test_one_spelling_for_each_rule():
    spellings = ({(-1, 2): 1, (1,): 0.5}, "1:.5; 2,-1:1.0", {"2,-1": 0.5, (-1, 2): 0.5, 1: 0.5})
    assert {Simulation(n=9, terms=t).parameters["terms"] for t in spellings} == {"2,-1:1;1:0.5"}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"terms": {(1, 1, 1, 1, 1): 1}}, "1 to 4 neighbours"),
        ({"terms": {(9,): 1}}, "from -8 to 8"),
        ({"terms": "2,-1"}, "terms must be"),
        ({"terms": "1:nan"}, "weight"),
        ({"terms": "1:1", "dim": 3}, "dim=3 does not combine with terms"),
        ({"terms": "1:1", "triads": "triangles"}, "terms does not combine with triads"),
        ({"terms": "1:1", "alignment": "nematic"}, "does not combine with alignment"),
        ({"dim": 3, "species": "share=1,chirality=1"}, "does not combine with chirality"),
        ({"dynamics": "langevin", "noise": "vectorial"}, "does not combine with noise"),
        ({"dt": 0.1}, 'only with dynamics="langevin"'),
        ({"affinity": ((1,),)}, "needs species"),
        ({"species": TWO, "affinity": ((1,),)}, "1 rows, and there are 2 species"),
        ({"species": TWO, "affinity": (1, 2)}, "square matrix"),
        ({"species": ({"share": 0.5},)}, "add up to 1"),
        ({"species": ({"share": 1, "v0": 1},)}, "nearest valid one is 'speed'"),
        ({"species": TWO, "n": 1}, "too few"),
        ({"walls": "z"}, "needs dim=3"),
        ({"walls": "top"}, "letters of axes"),
        ({"box": (3, 3), "dim": 3}, "2 sides"),
        ({"vision": 2, "precision": "fixed"}, 'vision: use precision="double"'),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(keywords, message):
    with pytest.raises(ValueError, match=message):
        Simulation(**keywords)


@pytest.mark.parametrize("eta", [0.01, 2, 2 * np.pi, 50])
@pytest.mark.parametrize("heading", [(0, 0, 1), (0, 0, -1), (0.6, 0.8, 0)])
def test_noise_in_space_is_uniform_on_its_cap(eta, heading):
    positions = oracle.random_state(4000, (1e3,) * 3)[0]
    sim = Simulation.from_state(positions, [heading] * 4000, box=1e3, radius=1e-3, eta=eta, seed=1)
    sim.advance(1)
    depth = 1 - np.cos(min(eta, 2 * np.pi) / 2)
    assert stats.kstest((1 - sim.headings @ heading) / depth, "uniform").pvalue > 0.01
    side = np.cross(heading, (1, 0, 0)) / np.linalg.norm(np.cross(heading, (1, 0, 0)))
    around = np.arctan2(sim.headings @ side, sim.headings @ np.cross(heading, side))
    assert stats.kstest(around / (2 * np.pi) + 0.5, "uniform").pvalue > 0.01


@pytest.mark.parametrize("dim", [2, 3])
def test_nematic_order_is_recorded_at_every_step(dim):
    sim = Simulation(n=300, dim=dim, alignment="nematic", alpha=1, seed=1)
    recorded = sim.run(30)["order"].iloc[-1]
    e = sim.headings
    largest = np.linalg.eigvalsh(e.T @ e / 300)[-1]
    assert recorded == sim.order == pytest.approx((dim * largest - 1) / (dim - 1), abs=1e-12)


def kinetic_threshold(dim, others):
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(100_000, 24, dim))
    present = np.arange(24) <= rng.poisson(others, (100_000, 1))
    sums = np.sum(vectors / np.linalg.norm(vectors, axis=2, keepdims=True) * present[..., None], 1)
    length = np.linalg.norm(sums, axis=1).mean()
    memory = (
        (lambda eta: np.sinc(eta / 2 / np.pi)) if dim == 2 else (lambda eta: np.cos(eta / 4) ** 2)
    )
    return brentq(lambda eta: memory(eta) * length - 1, 0.1, 6.2)


@pytest.mark.parametrize("dim", [2, 3])
def test_fast_particles_lose_their_order_at_the_kinetic_threshold(dim):
    density = 5 / (np.pi if dim == 2 else 4 * np.pi / 3)
    threshold = kinetic_threshold(dim, 5)
    below, above = (
        Simulation(
            n=10_000,
            dim=dim,
            density=density,
            alpha=1,
            speed=1e4,
            eta=factor * threshold,
            start="ordered",
            seed=1,
        )
        .run(400)["order"][200:]
        .mean()
        for factor in (0.97, 1.03)
    )
    assert below > 0.12
    assert above < 0.06


def test_a_free_langevin_particle_diffuses_in_angle():
    free = {"n": 20_000, "box": 1e4, "radius": 1e-4, "start": "ordered", "seed": 1}
    px = Simulation(dynamics="langevin", eta=0.8, dt=0.02, **free).run(150)["px"]
    assert_allclose(px, np.exp(-(0.8**2) / 2 * 0.02 * np.arange(1, 151)), atol=0.015)


def test_a_chiral_particle_goes_round_a_circle():
    sim = Simulation.from_state([[5, 5]], [0], box=10, eta=0, speed=0.1, chirality=2 * np.pi / 60)
    path = np.array([sim.advance(1) or sim.positions[0] for _ in range(60)])
    radius = 0.1 / (2 * np.sin(np.pi / 60))
    assert_allclose(np.linalg.norm(path - path.mean(axis=0), axis=1), radius, atol=1e-12)
    assert_allclose(path[-1], 5, atol=1e-12)


@pytest.mark.parametrize("speed", [0.25, 7.3])
def test_no_particle_passes_a_wall(speed):
    lattice = np.mgrid[0:3.1:0.5, 0:2.1:0.5].reshape(2, -1).T  # some begin on the walls
    angles = np.arange(len(lattice)) * np.pi / 2
    sim = Simulation.from_state(
        lattice, angles, box=(3, 2), walls="xy", eta=0, radius=0.1, speed=speed
    )
    for _ in range(100):
        before = sim.positions
        sim.advance(1)
        assert ((sim.positions >= 0) & (sim.positions < (3, 2))).all()
        assert np.linalg.norm(sim.positions - before, axis=1).max() <= speed + 1e-12
