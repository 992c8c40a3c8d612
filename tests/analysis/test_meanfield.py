import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import iv

from hovm import meanfield


def f(v, alpha, eta):
    kappa = (alpha * v + (1 - alpha) * v**3) / eta
    return iv(1, kappa) / iv(0, kappa)


@given(st.floats(0, 1), st.floats(0.02, 0.7))
def test_against_a_scan_of_the_self_consistency_equation(alpha, eta):
    spinodal = meanfield.spinodals(alpha).iloc[0]
    assume(min(abs(eta - spinodal["eta_lower"]), abs(eta - spinodal["eta_upper"])) > 1e-4)
    points = meanfield.fixed_points(alpha, eta)
    grid = np.linspace(1e-6, 1, 4000)
    v = points["order"].to_numpy()
    assert len(v) == 1 + np.count_nonzero(np.diff(np.sign(f(grid, alpha, eta) - grid)))
    assert f(v, alpha, eta) == pytest.approx(v, abs=1e-12)
    slope = (f(v + 1e-6, alpha, eta) - f(v - 1e-6, alpha, eta)) / 2e-6
    assert points["stable"].tolist() == (abs(slope) < 1).tolist()


def test_closed_forms():
    assert meanfield.tricritical_point() == pytest.approx((2 / 3, 1 / 3))
    table = meanfield.spinodals([0, 0.666, 0.667, 1])
    assert table["discontinuous"].tolist() == [True, True, False, False]
    assert table[["eta_upper", "order_upper"]].iloc[0].tolist() == pytest.approx(
        [0.179351, 0.777325], abs=1e-6
    )
    assert table["eta_upper"].iloc[-1] == 0.5


@pytest.mark.parametrize("alpha", [0, 0.3, 0.6])
def test_no_root_is_lost_near_a_fold(alpha):
    fold = meanfield.spinodals(alpha)["eta_upper"].item()
    assert meanfield.fixed_points(alpha, fold * (1 - 1e-12))["stable"].tolist() == [1, 0, 1]
    assert len(meanfield.fixed_points(alpha, fold * (1 + 1e-12))) == 1


def test_the_root_born_at_a_continuous_transition():
    points = meanfield.fixed_points(1, 0.5 - 1e-10)
    assert points["order"].tolist() == pytest.approx([0, 2e-5], rel=1e-3)
    assert meanfield.fixed_points(1, 0.5)["order"].tolist() == [0]


@pytest.mark.parametrize("eta", [1e-4, 1e-12, 1e-200, 1e-305])
def test_no_overflow_at_small_noise(eta):
    points = meanfield.fixed_points(0, eta)
    assert points["order"].tolist() == pytest.approx([0, np.sqrt(2 * eta), 1], rel=1e-3)
    assert points["stable"].tolist() == [True, False, True]


def test_branches_solve_the_equation():
    rows = meanfield.branches(0.3).query("eta > 0.01")
    assert f(rows["order"], 0.3, rows["eta"]).tolist() == pytest.approx(rows["order"].tolist())


def test_phases():
    table = meanfield.phase_diagram([0.2], [0.05, 0.15, 0.3])
    assert table["phase"].tolist() == ["ordered", "bistable", "disordered"]


@pytest.mark.parametrize(("alpha", "eta"), [(2, 0.1), (0, 0), (0, -1), (0, np.nan)])
def test_bad_values(alpha, eta):
    with pytest.raises(ValueError, match=r"alpha|eta"):
        meanfield.fixed_points(alpha, eta)
