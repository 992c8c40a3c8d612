"""What lies between the points of a grid is not claimed to be known."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import hovm
from hovm import analysis
from hovm.analysis.stats import Finding
from hovm.analysis.transitions import find_loop


def loop_of(etas, order):
    rng = np.random.default_rng(0)
    rows = [
        (eta, direction, realization, order(eta) + rng.normal(0, 1e-3))
        for eta in etas
        for direction in ("up", "down")
        for realization in range(16)
    ]
    runs = pd.DataFrame(rows, columns=["eta", "direction", "realization", "order"])
    return analysis.hysteresis_loop(runs).iloc[0]


def test_a_loop_is_not_ruled_out_inside_a_jump():
    def falling(eta):
        return 1 / (1 + np.exp(2 * (eta - 3.4)))

    coarse = loop_of([1, 2, 5.5, 6], falling)
    fine = loop_of(np.arange(1, 6.1, 0.25), falling)
    assert find_loop(coarse) == Finding.CANNOT_TELL
    assert find_loop(fine) == Finding.EXCLUDED
    assert abs(coarse["eta_up"] - 3.4) < coarse["eta_up_err"]
    assert fine["eta_up_err"] < 0.02


def test_a_narrow_dip_before_a_long_plateau():
    curve = pd.DataFrame({
        "eta": [0.5, 0.86, 1.22, 1.41, 1.59, 1.77, 1.95, 2.13, 2.31, 2.49, 2.68, 3.4, 6.3],
        "binder": [.642, .618, .640, .623, .557, .496, .286, .120, .232, .288, .299, .307, .331],
        "binder_err": [.011, .014, .008, .015, .024, .033, .035, .028, .025, .019, .015, .014,
                       .014],
    })  # fmt: skip
    found = analysis.peaks(curve.assign(chi=1.0, chi_err=0.1, realizations=17)).iloc[0]
    assert (found["eta_binder"], found["binder_min"]) == pytest.approx((2.13, 0.12), abs=0.04)


def test_a_flock_without_noise_has_no_correlation_to_draw(tmp_path):
    keywords = {"n": 9, "alpha": 1, "start": "ordered", "t_eq": 0, "t_sample": 64}
    ax = hovm.plot.correlation(hovm.autocorr(eta=[0, 3], realizations=2, **keywords))
    hovm.plot.save(ax, tmp_path / "correlation.png")
    assert [len(line.get_xdata()) for line in ax.lines] == [33, 2]
    plt.close("all")
