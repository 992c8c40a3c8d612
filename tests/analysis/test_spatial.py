import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components

import hovm
from hovm import Frame, Simulation, analysis
from hovm.analysis import _spatial


def poisson(n, box, seed=0):
    return Frame(*oracle.random_state(n, box, seed), box)


def test_poisson_points_give_the_exponent_one_half():
    found = analysis.number_fluctuations(poisson(20_000, (60, 40), seed) for seed in range(20))
    assert abs(found.exponent - 0.5) < 3 * found.exponent_err < 0.03
    assert_allclose(found.table["std"], np.sqrt(found.table["mean"]), rtol=0.1)


def test_a_condensed_half_gives_the_exponent_one():
    positions, angles = oracle.random_state(200_000, (25, 50))
    found = analysis.number_fluctuations(Frame(positions, angles, 50))
    assert found.exponent > 0.9


@pytest.mark.parametrize("heading", [0, np.pi / 2, np.pi])
def test_profile_follows_a_travelling_band(heading):
    def band(shift):
        positions, _ = oracle.random_state(8000, (40, 40), shift)
        positions[:4000, round(np.sin(heading))] /= 8  # half the particles in an eighth
        return Frame(positions + shift, np.full(8000, heading), 40)

    table = analysis.profile(map(band, (0, 7, 21)), bins=40)
    assert_allclose(np.sort(table["density"]), [2.5] * 35 + [22.5] * 5, rtol=0.2)
    assert_allclose(table["order"], 1)


def test_clusters_link_across_the_boundary_and_not_at_the_radius():
    positions = [[0.2, 5], [9.6, 5], [8.8, 5], [4, 4], [5, 4], [2, 8], [2, 8]]
    table = analysis.cluster_sizes(Frame(positions, np.zeros(7), 10))
    assert table[["size", "count"]].to_numpy().tolist() == [[1, 2], [2, 1], [3, 1]]


def test_clusters_found_in_batches_match_the_full_graph(monkeypatch):
    monkeypatch.setattr(_spatial, "_PAIRS_PER_BATCH", 1)
    sim = Simulation(n=500, density=1, radius=1.1, seed=1)
    labels = connected_components(oracle.distances(sim.positions, sim.box) < 1.1)[1]
    table = analysis.cluster_sizes(sim)
    assert np.repeat(table["size"], table["count"]).tolist() == sorted(np.bincount(labels))


def test_correlation_of_a_plane_wave_is_a_bessel_function():
    positions, _ = oracle.random_state(3000, (40, 40))
    wave = 2 * np.pi / 20
    found = analysis.velocity_correlation(
        Frame(positions, 0.1 * np.sin(wave * positions[:, 0]), 40)
    )
    assert found.length == pytest.approx(2.4048 / wave, rel=0.03)  # the first zero of J0
    assert found.table["correlation"].iloc[0] == pytest.approx(1, abs=0.08)


def test_opposed_streams_are_nematic_and_not_polar():
    table = analysis.nematic_order(Frame(np.zeros((4, 2)), [1, 1, 1 + np.pi, 1 - np.pi], 5))
    assert table[["polar", "nematic"]].iloc[0].tolist() == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("function", "source", "message"),
    [
        (analysis.number_fluctuations, poisson(50, (5, 5)), "at least 288"),
        (analysis.velocity_correlation, Simulation(n=20, start="ordered"), "headings are equal"),
        (analysis.profile, [], "no frames"),
        (analysis.profile, "flock.gsd", "read_trajectory"),
        (analysis.profile, [poisson(9, (5, 5)), poisson(9, (6, 5))], "changes"),
    ],
)
def test_unusable_input(function, source, message):
    with pytest.raises(ValueError, match=message):
        function(source)


def test_poisson_points_in_three_dimensions():
    frames = [hovm.Simulation(n=8000, box=20, dim=3, seed=seed).frame for seed in range(10)]
    found = hovm.analysis.number_fluctuations(frames)
    assert abs(found.exponent - 0.5) < 3 * found.exponent_err < 0.1
    assert hovm.analysis.profile(frames[0], 4)["density"].mean() == pytest.approx(1)
    assert abs(hovm.analysis.velocity_correlation(frames[0], 5).table["correlation"]).max() < 0.01


def test_clusters_do_not_reach_through_a_wall():
    pair = {"positions": [[0.1, 1], [4.9, 1]], "angles": [0, 0], "box": 5}
    sizes = [hovm.analysis.cluster_sizes(hovm.Frame(**pair, walls=w))["size"].item() for w in "xy"]
    assert sizes == [1, 2]
