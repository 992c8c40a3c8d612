import re

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components

import hovm
from hovm import Frame, Simulation, analysis
from hovm.analysis.structure import _pairs


def poisson(n, box, seed=0):
    return Frame(*oracle.random_state(n, box, seed), box)


def test_poisson_points_give_the_exponent_one_half():
    found = analysis.number_fluctuations(poisson(20_000, (60, 40), seed) for seed in range(20))
    assert abs(found.exponent - 0.5) < 3 * found.exponent_err < 0.03
    assert_allclose(found.table["std"], np.sqrt(found.table["mean"]), rtol=0.1)


@pytest.mark.filterwarnings("ignore:.*never visited")
def test_a_long_box_gets_square_windows():
    """Only the lower half is filled, which the largest windows span and the next do not."""
    positions, angles = oracle.random_state(20_000, (512, 4))
    found = analysis.number_fluctuations(Frame(positions, angles, (512, 8)))
    assert found.table["mean"].iloc[-1] == pytest.approx(20_000 / 64)
    assert found.table["std"].iloc[-1] == pytest.approx(np.sqrt(20_000 / 64), rel=0.25)
    assert found.table["std"].iloc[-2] == pytest.approx(20_000 / 256, rel=0.05)


@pytest.mark.filterwarnings("ignore:.*never visited")
def test_the_fit_range_chooses_the_windows():
    positions, angles = oracle.random_state(2500, (100, 100))
    clumps = Frame(np.repeat(positions, 8, axis=0), np.repeat(angles, 8), 100)
    found = analysis.number_fluctuations(clumps, fit=(5, 100))
    table = found.table.query("fitted")
    assert table["mean"].between(5, 100).all()
    slope = np.polyfit(*np.log([table["mean"], table["std"]]), 1, w=table["mean"] ** -0.25)[0]
    assert found.exponent == pytest.approx(slope)
    with pytest.raises(ValueError, match="fewer than two"):
        analysis.number_fluctuations(clumps, fit=(5, 6))


def one_run(seed, count):
    """Most particles never move, so further frames say little more than the first."""
    positions, angles = oracle.random_state(1200, (20, 20), seed)
    for step in range(count):
        positions[:100] = oracle.random_state(100, (20, 20), 1000 * (seed + 1) + step)[0]
        positions[100:] += 1.25  # or the regions would show it too
        yield Frame(positions.copy(), angles, 20, step)


def test_the_exponents_error_holds_between_runs_whose_frames_are_alike():
    alone = [analysis.number_fluctuations(one_run(seed, 16)) for seed in range(24)]
    scatter = np.std([found.exponent for found in alone], ddof=1)
    assert 0.7 < np.mean([found.exponent_err for found in alone]) / scatter < 2.2
    assert all("single frame" in found.note for found in alone)
    pooled = analysis.number_fluctuations(f for seed in range(24) for f in one_run(seed, 4))
    assert (pooled.note, pooled.exponent_err) == ("", pytest.approx(scatter / 24**0.5, rel=0.5))


def test_a_long_series_of_independent_frames_earns_a_small_error():
    found = analysis.number_fluctuations(
        Frame(*oracle.random_state(1200, (20, 20), step), 20, step) for step in range(100)
    )
    assert abs(found.exponent - 0.5) < 3 * found.exponent_err < 0.012
    (label,) = re.findall(r"± (.*)", str(hovm.plot.number_fluctuations(found).lines[0].get_label()))
    assert float(label) == pytest.approx(found.exponent_err, rel=0.05)


def lane(along, shift=0, **keywords):
    """Opposed streams along one axis, with half of them in an eighth of the next."""
    box = keywords.pop("box", (40, 40))
    positions = np.random.default_rng(shift).random((8000, len(box))) * box
    positions[:4000, (along + 1) % len(box)] /= 8
    headings = np.outer((-1) ** np.arange(8000), np.eye(len(box))[along])
    return Frame(positions + shift, box=box, headings=headings, **keywords)


@pytest.mark.parametrize(("along", "box"), [(0, (40, 40)), (1, (40, 40)), (1, (40, 1, 40))])
def test_a_nematic_flock_is_cut_across_its_lane(along, box):
    lanes = [lane(along, shift, box=box) for shift in (0, 5, 20)]
    table = analysis.profile(lanes, bins=8, axis="lanes")
    assert table.equals(analysis.profile(lanes, bins=8, axis="auto"))
    assert_allclose(np.sort(table["density"]), [2.5] * 7 + [22.5], rtol=0.1)
    assert_allclose(table["nematic_order"], 1)
    assert_allclose(table["order"], 0, atol=0.1)
    ax = hovm.plot.profile(table)
    assert ax.get_xlabel() == "position along the normal of the lanes"
    assert ax.get_legend().get_texts()[-1].get_text() == "nematic order"


def test_a_profiles_order_is_polar_even_in_a_nematic_flock():
    sim = Simulation(n=400, seed=1, eta=1)
    sim.advance(20)
    table = analysis.profile(sim)
    assert table["order"].mean() == pytest.approx(0.077, abs=5e-4)  # as in release 0.2.0
    assert (table.attrs["order"], table.attrs["flock"]) == ("polar", "nematic")


@pytest.mark.filterwarnings("ignore:.*never visited")
def test_an_axis_is_followed_and_a_wall_fixes_its_origin():
    low, high = lane(0, walls="y"), lane(0, walls="y")
    high.positions[:, 1] = 40 - high.positions[:, 1]
    expected = [12.5, *[2.5] * 6, 12.5]
    for axis in ("lanes", "y", (0, 2)):
        assert_allclose(analysis.profile([low, high], 8, axis)["density"], expected, rtol=0.1)
    assert_allclose(analysis.profile(low, 8, axis="x")["density"], 5, rtol=0.1)
    with pytest.warns(UserWarning, match=r"runs along \(1, 0\)"):
        analysis.profile(low, axis=(1, 0.4))
    with pytest.raises(ValueError, match="axis must be"):
        analysis.profile(low, axis="z")


@pytest.mark.filterwarnings("ignore:.*never visited")
def test_a_flock_in_a_channel_is_cut_along_it_whatever_its_heading():
    positions, _ = oracle.random_state(4000, (10, 10))
    table = analysis.profile(Frame(positions, np.full(4000, 1.0), (40, 10), walls="y"), 4)
    assert table["density"].tolist() == [40, 0, 0, 0]
    assert table["order"][0] == pytest.approx(np.cos(1))


@pytest.mark.filterwarnings("ignore:.*never visited")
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
    monkeypatch.setattr(_pairs, "_AT_ONCE", 7)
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
