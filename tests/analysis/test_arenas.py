"""Arenas that do not fill their box, and bins that hold few pairs."""

from dataclasses import replace

import numpy as np
import pytest
from arenas import recording
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

from hovm import Frame, Simulation, analysis

pytestmark = pytest.mark.filterwarnings("error")

AGAINST_THE_BOX = [
    analysis.pair_correlation,
    analysis.structure_factor,
    analysis.local_distribution,
    analysis.profile,
    analysis.coexistence,
    analysis.number_fluctuations,
]


@pytest.mark.parametrize("analyse", AGAINST_THE_BOX)
@pytest.mark.parametrize("arena", ["disc", "ring", "L", "sphere"])
def test_an_arena_that_leaves_space_empty_gets_a_warning(analyse, arena):
    with pytest.warns(UserWarning, match="never visited") as caught:
        analyse(recording(arena, 1500, 1))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("analyse", AGAINST_THE_BOX)
@pytest.mark.parametrize("arena", ["square", "cube"])
def test_a_filled_box_gets_none(analyse, arena, recwarn):
    analyse(recording(arena, 1500, 2))
    assert not recwarn


def test_a_few_wanderers_show_a_round_tank_and_their_chance_gaps_do_not(recwarn):
    analysis.local_distribution(recording("square", 20, 300, move=3))
    assert not recwarn
    with pytest.warns(UserWarning, match="never visited"):
        analysis.local_distribution(recording("disc", 20, 300, move=3))


def test_a_frame_that_repeats_adds_no_visits(recwarn):
    analysis.local_distribution(recording("square", 50, 1) * 100)
    assert not recwarn


@pytest.mark.parametrize(
    ("arena", "filled"), [("disc", np.pi / 4), ("L", 3 / 4), ("sphere", np.pi / 6)]
)
def test_shuffled_pairs_allow_for_the_arena(arena, filled):
    with pytest.warns(UserWarning, match="The column g_shuffled allows"):
        table = analysis.pair_correlation(recording(arena, 400, 10), bins=2, reach=12)
    assert_allclose(table["g_shuffled"], 1, atol=0.06)
    assert_allclose(table["g"], 1 / filled, rtol=0.08)


@pytest.mark.filterwarnings("ignore:.*never visited")
def test_shuffled_pairs_are_those_of_two_individuals_in_the_two_halves():
    frames = recording("disc", 5, 60)
    edges = np.linspace(0, 40, 5)
    within = np.concatenate([pdist(frame.positions) for frame in frames])
    others = ~np.eye(5, dtype=bool)
    between = np.concatenate(
        [cdist(a.positions, b.positions)[others] for a in frames[:30] for b in frames[30:]]
    )
    shares = [np.histogram(pairs, edges)[0] / len(pairs) for pairs in (within, between)]
    table = analysis.pair_correlation(frames, bins=4, reach=40)
    assert_allclose(table["g_shuffled"], shares[0] / shares[1])


def test_a_school_that_roams_a_square_tank_keeps_its_attraction():
    rng = np.random.default_rng(0)
    schools = [rng.uniform(0, 90, 2) + rng.uniform(0, 10, (8, 2)) for _ in range(300)]
    frames = [Frame(school, np.zeros(8), 100, walls="xy") for school in schools]
    table = analysis.pair_correlation(frames, bins=2, reach=4)
    assert (table["g_shuffled"] > 30).all()


@pytest.mark.parametrize("count", [1, 4])
def test_individuals_that_keep_their_places_cannot_be_shuffled(count):
    (frame,) = recording("disc", 400, 1)
    frames = [replace(frame, walls="", open_sides="xy")] * count
    with pytest.warns(UserWarning, match="needs frames in which all cross the arena"):
        assert analysis.pair_correlation(frames)["g_shuffled"].isna().all()


def test_a_tank_in_a_periodic_box_is_told_to_get_walls():
    frames = [replace(frame, walls="") for frame in recording("disc", 400, 4)]
    with pytest.warns(UserWarning, match="Give the box walls"):
        assert list(analysis.pair_correlation(frames)) == ["distance", "g"]


def test_a_simulated_flock_in_a_corner_is_measured_against_its_box():
    sim = Simulation(n=1000, box=40, walls="xy", seed=1)
    sim.set_state(positions=sim.positions / 2)
    table = analysis.pair_correlation(sim, bins=2, reach=1)
    assert list(table) == ["distance", "g"]
    assert_allclose(table["g"], 4, rtol=0.1)


def smooth_field(intruder_at=None):
    """A wave of headings on a jittered lattice, perhaps with one more particle that opposes its
    neighbour at that offset."""
    lattice = np.mgrid[4:96:8, 4:96:8].reshape(2, -1).T
    positions = lattice + np.random.default_rng(0).uniform(-1, 1, lattice.shape)
    angles = 0.8 * np.sin(2 * np.pi * positions[:, 0] / 96)
    if intruder_at is not None:
        host = np.argmax(angles)
        positions = np.vstack([positions, positions[host] + intruder_at])
        angles = np.append(angles, -angles[host])
    return Frame(positions, angles, 96)


@pytest.mark.parametrize("count", [1, 50])
@pytest.mark.parametrize("offset", [0.3, 2.5])
def test_one_close_pair_does_not_decide_the_correlation_length(offset, count):
    found = analysis.velocity_correlation([smooth_field((offset, 0))] * count)
    assert found.table["correlation"].iloc[0] < 0
    undisturbed = analysis.velocity_correlation(smooth_field())
    # The undisturbed curve grazes zero two bins before it crosses, and either may come first.
    assert found.length == pytest.approx(undisturbed.length, abs=2 * 0.96)


def test_one_close_pair_that_agrees_makes_no_length():
    positions = np.column_stack([np.arange(100.0), np.zeros(100)])
    angles = np.pi * (np.arange(100) % 2)
    frame = Frame(np.vstack([positions, [0.1, 0]]), np.append(angles, 0), (100, 3))
    found = analysis.velocity_correlation(frame, bins=2)
    assert found.table["correlation"].iloc[0] > 0 > found.table["correlation"].iloc[1]
    assert np.isnan(found.length)
