"""Spectra, pair correlations and coexistence: on planted flocks, and against freud."""

import matplotlib.pyplot as plt
import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import connected_components
from synthetic import binodal_points, rough_flock, slab

import hovm
from hovm import Frame, analysis
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES
from hovm.analysis.structure import centred_profile, mean_neighbours, sizes_of_clusters


def planted(density, box, ordered=lambda x: True, seed=0, step=0, nematic=False, **more):
    """Poisson points of this density, which point along x where `ordered`, and else anywhere."""
    rng = np.random.default_rng(seed)
    most = density(rng.random((20_000, len(box))) * box).max()
    x = rng.random((rng.poisson(most * np.prod(box)), len(box))) * box
    x = x[rng.random(len(x)) * most < density(x)]
    e = rng.normal(size=x.shape)
    e[:, 0] += 5 * ordered(x) * (rng.choice([-1, 1], len(x)) if nematic else 1)
    return Frame(x, box=box, headings=e, step=step, **more)


def uniform(value):
    return lambda x: np.full(len(x), value)


@pytest.mark.parametrize("box", [(60.0, 40.0), (14.0, 12.0, 16.0)])
def test_poisson_points_have_flat_spectra(box):
    frames = [planted(uniform(2), box, lambda x: False, seed) for seed in range(6)]
    table = analysis.structure_factor(frames).query("modes > 20")
    for name in ("density", "velocity"):
        assert (np.abs(table[name] - 1) < 4 * np.sqrt(2 / (6 * table["modes"]))).all()


@pytest.mark.parametrize("box", [(20.0, 13.0), (6.0, 5.0, 7.0)])
def test_spectra_are_the_literal_sums(box):
    frame = planted(lambda x: 2 + 1.5 * np.sin(np.pi * x[:, 0] / box[0] * 4), box)
    table = analysis.structure_factor(frame, bins=10_000, q_max=6.0)
    whole = np.array(np.meshgrid(*[range(-7, 8)] * len(box))).reshape(len(box), -1).T
    q = 2 * np.pi * whole / box
    lengths, waves = np.linalg.norm(q, axis=1), np.exp(1j * q @ frame.positions.T)
    density = np.abs(waves.sum(axis=1)) ** 2 / frame.n
    velocity = np.sum(np.abs(waves @ (frame.headings - frame.headings.mean(axis=0))) ** 2, axis=1)
    for row in table.iloc[:12].itertuples():
        shell = np.isclose(lengths, row.q)
        assert row.modes == shell.sum()
        assert row.density == pytest.approx(density[shell].mean(), rel=0.1, abs=0.08)
        assert row.velocity == pytest.approx(velocity[shell].mean() / frame.n, rel=0.15)


@pytest.mark.parametrize(("axis", "way", "other"), [(0, "along", "across"), (1, "across", "along")])
def test_a_density_wave_shows_in_its_own_direction(axis, way, other):
    frame = planted(lambda x: 3 + 1.5 * np.cos(np.pi * x[:, axis] / 10), (40.0, 40.0))
    table = analysis.structure_factor(frame)
    peak = table.loc[table["density"].idxmax()]
    assert peak["q"] == pytest.approx(np.pi / 10)
    assert peak[f"density_{way}"] == pytest.approx(frame.n / 16, rel=0.25)
    assert peak[f"density_{other}"] < 6


def test_against_freud():
    freud = pytest.importorskip("freud")
    sim = hovm.Simulation(n=1500, box=(12, 10, 9), alpha=1, speed=0.3, eta=0.5, seed=1)
    sim.advance(150)
    system = freud.box.Box(*sim.box), sim.positions - np.divide(sim.box, 2)
    theirs = freud.density.RDF(30, 3.0, normalization_mode="finite_size").compute(system).rdf
    assert_allclose(analysis.pair_correlation(sim, 30, 3.0)["g"], theirs, rtol=2e-3)
    ours = analysis.structure_factor(sim, bins=10_000, q_max=1.5)
    direct = freud.diffraction.StaticStructureFactorDirect(300, 1.5).compute(system)
    held = np.flatnonzero(np.isfinite(direct.S_k))[
        1:4
    ]  # along the axes, since freud keeps only one octant of q
    nearest = [np.argmin(np.abs(ours["q"] - q)) for q in direct.bin_centers[held]]
    assert_allclose(ours["density"][nearest], direct.S_k[held], rtol=0.03)


@pytest.mark.parametrize("sides", [{}, {"walls": "y"}, {"open_sides": "xy"}])
def test_g_is_one_for_poisson_points_whatever_the_sides(sides):
    frames = [planted(uniform(4), (30.0, 8.0), seed=seed, **sides) for seed in range(20)]
    assert_allclose(analysis.pair_correlation(frames, bins=5, reach=4)["g"], 1, atol=0.02)


def test_g_of_a_lattice_counts_its_shells():
    lattice = np.mgrid[:12, :12].reshape(2, -1).T + 0.5
    table = analysis.pair_correlation(Frame(lattice, np.zeros(144), 12), bins=7, reach=2.1)
    counts = table["g"] * 2 * np.pi * table["distance"] * 0.3 * 143 / 144
    assert_allclose(counts, [0, 0, 0, 4, 4, 0, 4], atol=1e-9)
    with pytest.raises(ValueError, match="at most half"):
        analysis.pair_correlation(Frame(lattice, np.zeros(144), 12), reach=7)


@pytest.mark.parametrize("box", [(1.5, 40.0), (2.5, 2.5, 9.0), (1e6, 1e6), (7.0, 3.5)])
def test_pairs_are_found_once_in_any_box(box):
    x = oracle.random_state(80, np.minimum(box, 12))[0] - 3
    frame, near = Frame(x, box=box, headings=np.ones_like(x)), oracle.distances(x, box) < 1
    assert mean_neighbours(frame) == pytest.approx(near.sum() / 80 - 1)
    sizes = np.bincount(connected_components(near)[1])
    assert sorted(sizes_of_clusters(frame, 1.0)) == sorted(sizes)


def stripes(count, direction=(1, 0), shift=0.0, box=(120.0, 48.0)):
    return lambda x: ((x[:, :2] - [shift, 0]) / box @ direction * count) % 1 < 0.25


@pytest.mark.parametrize(
    ("count", "keywords"),
    [(1, {}), (3, {}), (2, {"walls": "y"}), (2, {"walls": "xy"}), (1, {"nematic": True})],
)
def test_planted_bands(count, keywords):
    inside = stripes(count)
    found = analysis.coexistence(
        planted(lambda x: 1 + 4 * inside(x), (120.0, 48.0), inside, **keywords)
    )
    assert (found.verdict, found.bands) == ("bands", count)
    assert_allclose(
        [found.gas_density, found.liquid_density, found.liquid_share], [1, 5, 0.25], rtol=0.07
    )


@pytest.mark.parametrize(("direction", "depth"), [((0, 1), ()), ((1, 1), ()), ((1, 0), (3.0,))])
def test_bands_of_any_direction_and_without_a_change_of_order(direction, depth):
    inside = stripes(2, direction)
    found = analysis.coexistence(planted(lambda x: 1 + 4 * inside(x), (120.0, 48.0, *depth)))
    assert (found.bands, found.gas_density) == (2, pytest.approx(1, rel=0.1))


def test_a_band_with_a_front_and_a_tail_leaves_the_gas_its_density():
    def excess(x):
        return 8 * np.exp(-((200 - x[:, 0]) % 100) / 8)

    found = analysis.coexistence(
        planted(lambda x: 1 + excess(x), (200.0, 60.0), lambda x: excess(x) > 0.5)
    )
    assert (found.bands, found.gas_density) == (2, pytest.approx(1, rel=0.1))


def test_the_speed_of_bands_and_when_it_is_unknown():
    def film(**more):
        for k in range(4):
            inside = stripes(2, shift=-9.0 * k)
            yield planted(
                lambda x, own=inside: 1 + 4 * own(x), (120.0, 48.0), inside, k, 20 * k, **more
            )

    assert analysis.coexistence(film()).band_speed == pytest.approx(0.45, rel=0.03)
    assert np.isnan(analysis.coexistence(film(top_speed=2.0)).band_speed)


def test_a_round_drop_is_a_patch_and_shows_as_a_second_hill():
    def inside(x):
        return np.linalg.norm(x - 50, axis=1) < 25

    frame = planted(lambda x: 1 + 4 * inside(x), (100.0, 100.0), inside)
    found, table = analysis.coexistence(frame), analysis.local_distribution(frame)
    assert (found.verdict, found.bands) == ("patches", 0)
    assert_allclose([found.gas_density, found.liquid_density], [1, 5], rtol=0.1)
    assert table.query("density > 4 and order > 0.9")["probability"].sum() == pytest.approx(
        0.16, abs=0.04
    )
    assert table.query("density < 1.5 and order < 0.4")["probability"].sum() > 0.7
    assert table["density"] @ table["probability"] == pytest.approx(frame.n / 1e4, rel=0.02)
    for name, result in (("coexistence", found), ("local_distribution", table)):
        assert getattr(hovm.plot, name)(result).has_data()
    plt.close("all")


@pytest.mark.parametrize("ordered", [True, False])
def test_poisson_points_are_one_phase(ordered):
    frames = [planted(uniform(2), (50.0, 40.0), lambda x: ordered, seed) for seed in range(10)]
    found = analysis.coexistence(frames)
    assert (found.verdict, found.two_phases, found.bands) == ("one phase", 0, 0)
    assert "only at this size" in found.note
    assert np.isnan([found.gas_density, found.liquid_density, found.liquid_share]).all()


def test_giant_fluctuations_are_not_two_phases():
    sim = hovm.Simulation(
        box=64, density=2, alpha=1, speed=0.5, eta=1.26, start="ordered", precision="fixed", seed=1
    )
    frames = [sim.advance(200) or sim.frame for _ in range(20)][5:]
    assert analysis.number_fluctuations(frames).exponent > 0.7
    assert analysis.coexistence(frames).two_phases < 0.1


def test_too_few_particles_get_no_verdict():
    with pytest.raises(ValueError, match="too few"):
        analysis.coexistence(hovm.Simulation(n=300))


@pytest.mark.parametrize("turns", [(1, 0), (3, 1), (1, -3), (4, 3), (1, 0, 0), (2, 1, -1)])
def test_a_faint_slab_of_any_winding(turns):
    found = analysis.coexistence(slab(6000, 1.75, seed, turns) for seed in range(5))
    assert (found.verdict, found.bands, found.one_phase) == ("bands", 1, 0)
    assert found.two_phases >= 0.8  # about one frame in fifty is missed
    measured = [found.gas_density, found.liquid_density, found.liquid_share]
    assert_allclose(measured, [2, 3.5, 0.3], rtol=0.06)


@pytest.mark.parametrize("n", [1000, 2000, 4000])
def test_the_faintest_slab_that_one_phase_rules_out_is_seldom_called_one_phase(n):
    found = analysis.coexistence(slab(n, 1.5, seed, share=0.8) for seed in range(40))
    assert found.one_phase <= 0.05


def test_a_small_gas_is_left_open_and_a_study_says_so():
    assert analysis.coexistence(slab(1000, 1, seed) for seed in range(5)).verdict == "cannot tell"
    summary = hovm.sweep(
        n=[1000, 8000], density=2, eta=2 * np.pi, t_eq=0, t_sample=2, realizations=2, seed=0,
        observables=["coexistence", "one_phase"], precision="fixed",
    ).summary  # fmt: skip
    assert summary["two_phases"].tolist() == [0, 0]
    assert summary["one_phase"].tolist() == [0, 1]


def test_a_rough_density_is_left_open():
    found = analysis.coexistence(rough_flock(4000, seed) for seed in range(40))
    assert (found.verdict, found.one_phase) == ("cannot tell", 0)
    assert found.two_phases <= 0.05


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_bands_of_the_guides_first_example(seed):
    model = {"box": (128, 16), "density": 2, "alpha": 1, "speed": 0.5, "eta": 2.7}
    sim = hovm.Simulation(**model, precision="fixed", start="ordered", seed=seed)
    sim.advance(2000)
    assert analysis.coexistence(sim.advance(20) or sim for _ in range(10)).verdict == "bands"


def chi_squared(curves, truth):
    """Per point, of the mean of independent curves against the truth."""
    errors = np.std(curves, axis=0, ddof=1) / np.sqrt(len(curves))
    return np.mean(((np.mean(curves, axis=0) - truth) / errors) ** 2)


@pytest.mark.parametrize("box", [(20.0, 20.0), (8.0, 7.0, 7.0)])
def test_a_studys_profiles_of_a_gas_are_flat(box):
    gases = (planted(uniform(2), box, lambda x: False, seed) for seed in range(150))
    tables = [centred_profile(gas, 25) for gas in gases]
    for name, truth in {"density": 2, "order": 0, "nematic_order": 0}.items():
        assert chi_squared([table[name] for table in tables], truth) < 2


@pytest.mark.parametrize("axis", [None, "lanes"])
@pytest.mark.parametrize("stride", [0.3, 20])
def test_many_frames_of_a_gas_add_up_to_no_band(stride, axis):
    rng = np.random.default_rng(0)
    walk = rng.uniform(0, 20, (800, 2)) + np.cumsum(rng.normal(0, stride, (200, 800, 2)), axis=0)
    order = np.argsort(walk[:, :, 0] % 20)  # the rows change places, and only ids tell who is who
    film = [
        Frame(positions[ids], np.zeros(800), 20, ids=ids)
        for positions, ids in zip(walk, order, strict=True)
    ]
    unshifted = np.histogram(walk[..., 0 if axis is None else 1] % 20, 40, (0, 20))[0] / 200 / 10
    assert analysis.profile(film, 40, axis)["density"].std() < 2 * unshifted.std()


def test_a_travelling_slab_keeps_both_its_densities():
    film = [slab(6000, 1.75, seed) for seed in range(40)]
    centred = np.mean([centred_profile(frame)["density"] for frame in film], axis=0)
    assert_allclose([centred[:28].mean(), centred[41:59].mean()], [2, 3.5], rtol=0.02)
    stacked = np.sort(analysis.profile(film)["density"])
    assert_allclose([stacked[:32].mean(), stacked[-12:].mean()], [2, 3.5], rtol=0.02)


def test_a_studys_order_profile_is_polar_in_a_nematic_flock():
    frame = planted(uniform(2), (60.0, 40.0), nematic=True)
    assert abs(BUILT_IN_OBSERVABLES["order_profile"](frame).mean()) < 0.05
    assert BUILT_IN_OBSERVABLES["nematic_profile"](frame).mean() > 0.9


def test_the_four_ends_of_the_binodals():
    summary = pd.DataFrame({
        "eta": 1, "density": [1, 2, 3], "two_phases": 1, "realizations": 4,
        "gas_density": [0.1, 0.3, 0.5], "gas_density_err": 0.01,
        "liquid_density": 4, "liquid_density_err": 0.3,
    })  # fmt: skip
    row = analysis.binodals(summary).iloc[0]
    by_scatter = 4.303 * 0.2 / 3**0.5  # Student's t for 3 points
    by_runs = 2.262 * 0.3 / 3**0.5  # and for 3 x 3 degrees of freedom
    ends = row[["gas_density_low", "gas_density_high", "liquid_density_low", "liquid_density_high"]]
    assert_allclose(ends.astype(float), [0, 0.3 + by_scatter, 4 - by_runs, 4 + by_runs], atol=1e-3)


@pytest.mark.parametrize(("points", "runs", "scatter"), [(1, 2, 0), (2, 16, 0.2), (3, 3, 0.2)])
def test_the_binodals_intervals_cover(points, runs, scatter):
    found = analysis.binodals(binodal_points(200, points, runs, scatter))
    for name, truth in {"gas_density": 1, "liquid_density": 5}.items():
        covered = (found[f"{name}_low"] < truth) & (truth < found[f"{name}_high"])
        assert covered.mean() > 0.91
