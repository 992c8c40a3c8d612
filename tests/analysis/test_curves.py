"""Peaks, scaling fits, phase diagrams, wells and loops, each with a planted answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr
from synthetic import ar1, curve

from hovm import analysis
from hovm.analysis.transitions import PeakFlag, peaks_of_curve

ETA = np.arange(1.4, 1.8, 0.02)


def sizes(noise=0.0, seed=0):
    return pd.concat(
        curve(ETA, height=4 * side**0.89, dip=-0.5 - 3e-4 * side**2, noise=noise, seed=[seed, side])
        .assign(n=10 * side**2, lx=side, ly=side, density=10)
        for side in (7, 10, 15, 20, 30)
    )  # fmt: skip


def test_peak_between_grid_points():
    found = analysis.peaks(curve(ETA)).iloc[0]
    assert found[["eta_c", "chi_max", "eta_binder", "binder_min"]].tolist() == pytest.approx(
        [1.603, 30, 1.653, -1]
    )
    assert found["chi_flag"] == found["binder_flag"] == ""


@pytest.mark.parametrize(
    ("table", "flag"),
    [
        (curve(ETA, centre=1.85), "edge"),
        (curve(ETA, width=0.01), "unresolved"),
        (curve([1.5, 1.6]), "too few points"),
    ],
)
def test_doubtful_peaks_are_flagged(table, flag):
    assert analysis.peaks(table)["chi_flag"].item() == flag


@pytest.mark.parametrize("offset", [0, 0.007, 0.013])
def test_a_lopsided_peak_is_placed_within_its_error(offset):
    z = (ETA - 1.55 - offset) / 0.05
    found = analysis.peaks(curve(ETA).assign(chi=np.exp(-z - np.exp(-z)), chi_err=1e-9)).iloc[0]
    assert abs(found["eta_c"] - 1.55 - offset) < found["eta_c_err"] < 0.003


@pytest.mark.parametrize("step", [0.01, 0.2, 0.6, 1, 2])
def test_the_height_of_an_exact_peak_counts_its_interpolation(step):
    x = step * (np.arange(-200, 200) + 0.3)
    table = pd.DataFrame({"eta": x, "chi": 1 / (1 + x * x), "chi_err": 1e-9})
    found = analysis.peaks(table.assign(binder=0.5, binder_err=0.1)).iloc[0]
    assert abs(found["chi_max"] - 1) < 2.5 * found["chi_max_err"] < max(0.25 * step, 0.02)


def test_a_jump_is_placed_between_its_two_points_and_given_no_height():
    table = pd.DataFrame(
        {
            "eta": [0.5, 1, 1.5, 2, 2.5, 3],
            "order": [0.98, 0.93, 0.78, 0.04, 0.035, 0.03],
            "chi": [1.5, 2.5, 4, 0.4, 0.3, 0.25],
            "binder": [0.666, 0.665, 0.66, 0.33, 0.333, 0.334],
        }
    ).assign(chi_err=0.05, binder_err=0.005)
    found = analysis.peaks(table).iloc[0]
    assert found["chi_flag"] == found["binder_flag"] == "between 1.5 and 2"
    assert found[["eta_c_low", "eta_c", "eta_c_high"]].tolist() == [1.5, 1.75, 2]
    assert found["eta_c_err"] == pytest.approx(stats.uniform(1.5, 0.5).std())
    assert found[["chi_max", "chi_max_err", "binder_min"]].isna().all()
    peak = peaks_of_curve(table).chi
    assert peak.flag is PeakFlag.IN_JUMP
    assert peak.jump == (1.5, 2)
    table.loc[3, ["order", "chi"]] = 0.2, 20  # the peak may lie on either side of this point
    assert analysis.peaks(table)["chi_flag"].item() == "between 1.5 and 2.5"


def test_a_spike_deep_in_the_ordered_phase_is_not_the_transition():
    table = curve(ETA)
    table.loc[1, "chi"] = 100
    assert analysis.peaks(table)["eta_c"].item() == pytest.approx(1.603)


def test_a_narrow_dip_is_not_averaged_with_the_plateau_or_lost_to_a_wild_point():
    eta = np.arange(1.5, 1.9, 0.01)
    binder = 0.5 - np.tanh((eta - 1.58) / 0.02) / 6 - 0.25 * np.exp(-(((eta - 1.65) / 0.02) ** 2))
    table = curve(eta).assign(binder=binder, binder_err=0.02)
    table.loc[30, ["binder", "binder_err"]] = -1, 2
    found = analysis.peaks(table).iloc[0]
    assert found[["eta_binder", "binder_min"]].tolist() == pytest.approx([1.65, 0.083], abs=0.01)


def test_binder_that_levels_off_has_no_dip():
    table = curve(ETA).assign(binder=0.5 - np.tanh((ETA - 1.6) / 0.02) / 6)
    assert analysis.peaks(table)["binder_flag"].item() == "no dip"


def test_peak_errors_cover_the_truth():
    found = pd.concat(analysis.peaks(curve(ETA, noise=0.05, seed=seed)) for seed in range(60))
    assert 0.55 < np.mean(abs(found["eta_c"] - 1.603) < found["eta_c_err"]) < 0.9
    assert 0.55 < np.mean(abs(found["chi_max"] - 30) < found["chi_max_err"]) < 0.9


def test_fits_recover_planted_exponents():
    exact = analysis.finite_size_scaling(sizes()).iloc[0]
    assert exact[["beta", "chi_amplitude", "binder_slope"]].tolist() == pytest.approx(
        [0.89, 4, -3e-5]
    )
    noisy = analysis.finite_size_scaling(sizes(noise=0.04)).iloc[0]
    assert abs(noisy["beta"] - 0.89) < 3 * noisy["beta_err"] < 0.15
    assert abs(noisy["binder_slope"] + 3e-5) < 3 * noisy["binder_slope_err"] < 3e-5


def test_flagged_sizes_are_left_out_of_fits():
    fit = analysis.finite_size_scaling(sizes().query("n < 9000 or eta < 1.55")).iloc[0]
    assert (fit["beta_sizes"], fit["beta"]) == (4, pytest.approx(0.89))
    assert "n=9000: edge" in fit["note"]
    with pytest.raises(ValueError, match="two or more sizes"):
        analysis.finite_size_scaling(sizes().query("n == 490"))


def test_phase_diagram():
    summary = pd.concat(curve(ETA, centre=1.5 + a / 5, alpha=a, n=100) for a in (0, 0.5, 1))
    order, line = analysis.phase_diagram(summary, "alpha")
    assert order.shape == (3, len(ETA))
    assert_allclose(line["eta_c"], [1.5, 1.6, 1.7])
    with pytest.raises(ValueError, match="select one"):
        analysis.phase_diagram(pd.concat([summary, summary.assign(n=200)]))


def histograms(samples):
    return pd.DataFrame({"histogram": [np.histogram(run, 200, (0, 1))[0] for run in samples]})


def test_free_energy_of_a_gaussian_is_a_parabola():
    table = analysis.free_energy(histograms(0.5 + 0.05 * ar1(0.5, (20, 50_000))))
    assert table["probability"].sum() / 200 == pytest.approx(1)
    core = table[abs(table["order"] - 0.5) < 0.12]
    assert_allclose(core["free_energy"], ((core["order"] - 0.5) / 0.05) ** 2 / 2, atol=0.08)


def test_two_wells_and_their_barrier():
    centres = np.random.default_rng(1).choice([0.3, 0.7], (24, 5000))
    found = analysis.wells(histograms(centres + 0.08 * ar1(0.5, centres.shape))).iloc[0]
    assert found["wells"] == 2
    assert found[["order_low", "order_barrier", "order_high"]].tolist() == pytest.approx(
        [0.3, 0.5, 0.7], abs=0.025
    )
    assert found["barrier"] == pytest.approx(0.2**2 / (2 * 0.08**2) - np.log(2), abs=0.15)


@pytest.mark.parametrize("runs", [4, 8, 32])
def test_bumpy_noise_is_not_a_well(runs):
    tables = [histograms(0.5 + 0.15 * ar1(800, (runs, 3000), seed)) for seed in range(40)]
    assert sum(analysis.wells(table)["wells"].item() == 2 for table in tables) <= 1


def plateau(runs, barrier, seed):
    """Correlated runs whose F is flat from 0.2 to 0.8, but for a barrier in the middle."""
    v = np.linspace(0.2, 0.8, 601)
    shares = np.cumsum(np.exp(-barrier * np.exp(-0.5 * ((v - 0.5) / 0.08) ** 2)))
    samples = np.interp(ndtr(ar1(16, (runs, 100), seed)), shares / shares[-1], v)
    return histograms(samples.reshape(32, -1))


@pytest.mark.parametrize("runs", [32, 992])
def test_a_flat_well_rarely_raises_a_false_alarm(runs):
    p = pd.concat(analysis.wells(plateau(runs, 0, seed)) for seed in range(100))["p_value"]
    assert (p <= 0.01).sum() <= 4  # at a true 1%, five or more come once in 300 sets of seeds
    assert (p <= 0.1).sum() <= 19


def test_a_thousand_runs_show_a_shallow_barrier():
    found = pd.concat(analysis.wells(plateau(992, 0.25, seed)) for seed in range(10))
    assert (found["wells"] == 2).sum() >= 9
    assert found["order_barrier"].median() == pytest.approx(0.5, abs=0.05)
    assert found["barrier"].median() == pytest.approx(0.25, abs=0.07)


def test_one_stuck_run_is_not_a_well_and_one_run_decides_nothing():
    samples = 0.1 + 0.02 * ar1(2, (16, 3000))
    samples[0] += 0.7
    assert analysis.wells(histograms(samples))["wells"].item() == 1
    assert np.isnan(analysis.wells(histograms(samples[:1]))["wells"].item())


def chains(eta, shifts):
    return pd.concat(
        curve(eta, centre=centre, direction=direction, realization=index)
        for index, shift in enumerate(shifts)
        for direction, centre in (("up", 1.6 + shift), ("down", 1.5))
    )


def test_loop_area_and_width():
    shifts = np.array([-0.01, 0, 0.01])
    loop = analysis.hysteresis_loop(chains(np.arange(1, 2.2, 0.01), shifts)).iloc[0]
    assert loop[["area", "width", "eta_up"]].tolist() == pytest.approx([0.09, 0.1, 1.6], rel=1e-3)
    assert loop["area_err"] == pytest.approx(0.9 * shifts.std(ddof=1) / np.sqrt(3))
    assert loop["width_err"] == pytest.approx(shifts.std(ddof=1) / np.sqrt(3), rel=0.1)


def test_loop_that_misses_the_transition_has_no_width():
    loop = analysis.hysteresis_loop(chains([1.0, 1.1, 1.2], [0, 0])).iloc[0]
    assert np.isnan(loop["width"])
    assert "widen eta" in loop["note"]
