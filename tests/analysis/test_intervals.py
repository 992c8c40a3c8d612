"""Intervals and critical exponents, on data whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import synthetic
from scipy import stats

import hovm
from hovm import analysis
from hovm.analysis.series import pool_moments
from hovm.analysis.transitions import disordered_binder


def skewed_runs(count, rng):
    """Runs that each stay near one order, a few of them far above the rest."""
    v = rng.beta(1.5, 9, count)
    return np.column_stack([v, v**2, v**4])


@pytest.mark.parametrize(("runs", "trials"), [(64, 300), (256, 300), (3000, 60)])
def test_intervals_cover_skewed_runs(runs, trials):
    distribution = stats.beta(1.5, 9)
    v = distribution.moment(1)
    v2 = distribution.moment(2)
    v4 = distribution.moment(4)
    truth = {"order": v, "chi": 100 * (v2 - v * v), "binder": 1 - v4 / (3 * v2 * v2)}
    rng = np.random.default_rng(0)
    rows = pd.DataFrame([pool_moments(skewed_runs(runs, rng), 100) for _ in range(trials)])
    for name, value in truth.items():
        assert np.mean((rows[f"{name}_low"] < value) & (value < rows[f"{name}_high"])) >= 0.88
        widths = (rows[f"{name}_high"] - rows[f"{name}_low"]) / rows[f"{name}_err"]
        assert runs < 300 or widths.median() < 4.6


def test_a_row_says_when_a_few_runs_carry_it():
    v = np.random.default_rng(0).normal(0.1, 0.001, 64)
    moments = np.column_stack([v, v**2 + 0.002, v**4 + 0.012 * v**2 + 1.2e-5])
    assert pool_moments(moments, 100)["runs_needed"] == 0
    moments[0] = 0.6, 0.37, 0.15
    assert pool_moments(moments, 100)["runs_needed"] == 1024


def test_lopsided_intervals_reach_the_peaks_and_the_fits():
    sizes = [{"n": side**2, "lx": side, "ly": side, "density": 1} for side in (10, 20, 30)]
    eta = np.arange(1.5, 1.76, 0.02)
    table = pd.concat(
        synthetic.curve(eta, dip=-k, noise=0.02, **size) for k, size in enumerate(sizes)
    )
    deeper = np.where(table["n"] == 900, 30, 2) * table["binder_err"]
    table = table.assign(
        binder_low=table["binder"] - deeper, binder_high=table["binder"] + 2 * table["binder_err"]
    )
    dip = analysis.peaks(table).iloc[-1]
    fit = analysis.finite_size_scaling(table).iloc[0]
    for row, name in ((dip, "binder_min"), (fit, "binder_slope")):
        assert row[name] - row[f"{name}_low"] > 1.5 * (row[f"{name}_high"] - row[name]) > 0


def test_a_flat_dip_is_not_given_a_depth_that_no_point_allows():
    rows = [  # measured at N = 1000: the fit barely weighs the flanks
        (1.59, 1000, 0.307, 0.012, 0.282, 0.331),
        (1.60, 1000, 0.049, 0.023, 0.003, 0.092),
        (1.61, 128, -0.356, 0.141, -0.706, -0.130),
        (1.62, 1000, -0.811, 0.062, -0.948, -0.694),
        (1.63, 1000, -1.292, 0.166, -1.766, -0.996),
        (1.64, 1000, -0.808, 0.092, -1.032, -0.641),
        (1.65, 1000, -1.093, 0.310, -2.350, -0.556),
        (1.66, 192, -0.059, 0.083, -0.416, 0.082),
        (1.67, 128, 0.184, 0.021, 0.133, 0.223),
    ]
    columns = ["eta", "realizations", "binder", "binder_err", "binder_low", "binder_high"]
    table = pd.DataFrame(rows, columns=columns).assign(chi=1.0, chi_err=0.1)
    dip = analysis.peaks(table).iloc[0]
    assert table["binder_low"].min() < dip["binder_min_low"] < table["binder"].min()


TRUTH = {"eta_c": 2, "beta_over_nu": 0.3, "gamma_over_nu": 1.4, "one_over_nu": 0.8}


def test_exponents_of_exact_scaling_and_their_collapse():
    table = synthetic.scaling_curves(0, 1e-7)
    row = analysis.critical_exponents(table).iloc[0]
    assert row[list(TRUTH)].tolist() == pytest.approx(list(TRUTH.values()), abs=0.01)
    for line, _, _ in hovm.plot.collapse(table, "order").containers:
        x, y = np.array(line.get_data(), float)
        assert y == pytest.approx(1.2 - np.tanh(x / 3), abs=0.03)


def test_the_errors_of_the_exponents_are_honest():
    rows = pd.concat(
        analysis.critical_exponents(synthetic.scaling_curves(k, 0.02)) for k in range(40)
    )
    for name, value in TRUTH.items():
        deviations = (rows[name] - value).abs() / rows[f"{name}_err"]
        assert np.mean(deviations < 2) >= 0.85
        assert deviations.median() > 0.25


@pytest.mark.parametrize(("step", "sizes"), [(0.02, 4), (0.05, 3), (0.08, 2), (0.3, 0)])
@pytest.mark.parametrize("offset", [0.1, 0.5, 0.8])
def test_a_coarse_grid_widens_the_errors_or_gives_no_exponents(step, sizes, offset):
    eta = 2 + step * (offset + np.arange(-8, 8))
    row = analysis.critical_exponents(synthetic.scaling_curves(0, 1e-5, (16, 32, 64, 128), eta))
    row = row.iloc[0]
    assert abs(row["sizes"] - sizes) <= (sizes < 4)
    assert ("refine eta" in row["note"]) == (row["sizes"] < 4)
    for name, value in TRUTH.items():
        if sizes:
            assert abs(row[name] - value) < 2 * row[f"{name}_err"]
        else:
            assert np.isnan(row[name])


@pytest.mark.parametrize("thin", [{"ly": 8.0}, {"lz": 4.0}])
def test_channels_and_slabs_scale_only_with_a_named_side(thin):
    table = synthetic.scaling_curves(0, 1e-5).assign(**thin)
    table["n"] = (table["lx"] * table["ly"] * table.get("lz", 1)).astype(int)
    for fit, name in (
        (analysis.critical_exponents, "gamma_over_nu"),
        (analysis.finite_size_scaling, "beta"),
    ):
        assert np.isnan(fit(table)[name].item())
        assert "length='lx'" in fit(table)["note"].item()
        assert fit(table, length="lx")[name].item() == pytest.approx(1.4, abs=0.02)
        assert "name the side that grows" in fit(table, length=next(iter(thin)))["note"].item()
    line = hovm.plot.collapse(table, "order", length="lx").containers[-1][0]
    assert line.get_ydata(False) == pytest.approx(
        1.2 - np.tanh(line.get_xdata(False) / 3), abs=0.03
    )


def test_similar_rectangles_need_no_named_side():
    table = synthetic.scaling_curves(0, 1e-5).eval("ly = lx / 4")
    assert analysis.critical_exponents(table)["gamma_over_nu"].item() == pytest.approx(
        1.4, abs=0.01
    )


def test_a_dip_of_g_puts_the_exponents_in_doubt():
    table = synthetic.scaling_curves(0, 1e-4)
    assert analysis.critical_exponents(table)["note"].item() == ""
    table.loc[len(table) - 3, "binder"] = 0.1
    assert "G dips" in analysis.critical_exponents(table)["note"].item()


def test_no_crossing_gives_no_exponents():
    row = analysis.critical_exponents(synthetic.scaling_curves(0, 1e-4).query("eta < 1.9")).iloc[0]
    assert np.isnan(row["eta_c"])
    assert "no clear crossing" in row["note"]


@pytest.mark.parametrize("order_parameter", ["polar", "nematic"])
def test_the_disordered_plateau_in_three_dimensions_is_no_dip(order_parameter):
    keywords = {"dim": 3, "n": 300, "density": 0.1, "t_eq": 20, "t_sample": 2000, "realizations": 4}
    summary = hovm.sweep(eta=[6.3, 6.4, 6.5], order_parameter=order_parameter, **keywords).summary
    assert summary["binder"].mean() == pytest.approx(disordered_binder(summary), abs=0.005)
    assert analysis.peaks(summary)["binder_flag"].item() == "no dip"
