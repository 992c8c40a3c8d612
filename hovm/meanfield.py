"""The mean-field theory: v = I1(kappa) / I0(kappa), with kappa = (alpha v + (1 - alpha) v^3) / eta.

Its eta is a temperature, and not the simulation's eta.

Ordered solutions are traced by kappa: each kappa gives one v and one eta. Between its turning
points eta(kappa) is monotonic, so every root is bracketed, however near it lies to a fold.
"""

import math
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import i0e, i1e

from hovm.model import check

__all__ = ["branches", "fixed_points", "phase_diagram", "spinodals", "tricritical_point"]

_SMALL_KAPPA = 1e-3  # below it, series replace differences that would cancel
_TINY = 1e-300  # roots are sought for kappa from this to its inverse
_SMALLEST_FLOAT = 5e-324


def _order(kappa: float) -> float:
    """v = I1(kappa) / I0(kappa). The scaled Bessel functions do not overflow."""
    return float(i1e(kappa) / i0e(kappa))


def _order_per_kappa(kappa: float) -> float:
    """v / kappa, which is 1 / 2 at kappa = 0."""
    if kappa < _SMALL_KAPPA:
        return 1 / 2 - kappa**2 / 16 + kappa**4 / 96
    return _order(kappa) / kappa


def _ratio_slope(kappa: float) -> float:
    """(dr / dkappa) / kappa, for the ratio r = v / kappa."""
    if kappa < _SMALL_KAPPA:
        return -1 / 8 + kappa**2 / 24
    v = _order(kappa)
    return (1 - 2 * _order_per_kappa(kappa) - v * v) / kappa**2


def _eta(kappa: float, alpha: float) -> float:
    """The noise at which this kappa is a solution: (alpha v + (1 - alpha) v^3) / kappa."""
    return _order_per_kappa(kappa) * (alpha + (1 - alpha) * _order(kappa) ** 2)


def _eta_slope(kappa: float, alpha: float) -> float:
    """(d eta / d kappa) / kappa: it has the slope's sign, and does not vanish with kappa.

    With r = v / kappa, eta = alpha r + (1 - alpha) r v^2, and dv / dkappa = 1 - r - v^2.
    """
    v = _order(kappa)
    r = _order_per_kappa(kappa)
    r_slope = _ratio_slope(kappa)
    v_slope = 1 - r - v * v
    return alpha * r_slope + (1 - alpha) * r**2 * (3 * v_slope - r)


@lru_cache(maxsize=1024)
def _kappa_at_fold(alpha: float) -> float:
    """kappa at the one maximum of eta(kappa): 0 where the transition is continuous."""
    if _eta_slope(0, alpha) > 1e-16:
        return brentq(_eta_slope, 0, 10, args=(alpha,), xtol=1e-14)
    return 0.0


def fixed_points(alpha: float, eta: float) -> pd.DataFrame:
    """Every solution in [0, 1] at one `alpha` and `eta`, rising: `order`, and whether it is
    `stable`, |f'(v)| < 1."""
    alpha = check("alpha", alpha)
    eta = check("eta", eta)
    if eta == 0:
        raise ValueError("eta must be above 0 in the mean field, since kappa divides by it")

    def mismatch(log_kappa: float) -> float:
        """log(eta(kappa) / eta), which is 0 at a solution."""
        eta_of_kappa = max(_eta(math.exp(log_kappa), alpha), _SMALLEST_FLOAT)
        return math.log(eta_of_kappa) - math.log(eta)

    fold = _kappa_at_fold(alpha)
    log_least = math.log(_TINY)
    log_fold = math.log(max(fold, _TINY))
    log_most = math.log(1 / _TINY)

    points = [(0.0, eta > alpha / 2)]  # disorder is always a solution
    # Along a branch f'(v) - 1 has the sign of d eta / d kappa: it is stable past the fold.
    for low, high, stable in ((log_least, log_fold, False), (log_fold, log_most, True)):
        if mismatch(low) * mismatch(high) < 0:
            log_kappa = brentq(mismatch, low, high, xtol=1e-15)
            points.append((_order(math.exp(log_kappa)), stable))
    if mismatch(log_most) >= 0:  # so little noise that the root is beyond every kappa
        points.append((1.0, True))
    elif fold > 0 and mismatch(log_fold) == 0:  # the two branches meet exactly here
        points.append((_order(fold), False))
    return pd.DataFrame(points, columns=["order", "stable"])


def branches(alpha: float, points: int = 400) -> pd.DataFrame:
    """The solutions at one `alpha` as curves of so many `points`: eta, order, stable, and a
    `branch` number for each."""
    alpha = check("alpha", alpha)
    fold = _kappa_at_fold(alpha)
    last_eta = 1.25 * _eta(fold, alpha)
    # Each curve is (etas, orders, stable). The two of disorder come first.
    curves = [
        (np.linspace(0, alpha / 2, points), np.zeros(points), False),
        (np.linspace(alpha / 2, last_eta, points), np.zeros(points), True),
    ]
    before_fold = np.linspace(0, fold, points)
    past_fold = fold + np.sinh(np.linspace(0, 9, points))  # close at first, then ever further
    for kappas, stable in ((before_fold, False), (past_fold, True)):
        etas = np.array([_eta(kappa, alpha) for kappa in kappas])
        orders = np.array([_order(kappa) for kappa in kappas])
        curves.append((etas, orders, stable))
    tables = []
    for number, (etas, orders, stable) in enumerate(curves):
        if np.ptp(etas) > 0:  # at some alphas a branch shrinks to a point
            columns = {"eta": etas, "order": orders, "stable": stable, "branch": number}
            tables.append(pd.DataFrame({"alpha": alpha, **columns}))
    return pd.concat(tables, ignore_index=True)


def spinodals(alpha: ArrayLike) -> pd.DataFrame:
    """A row per alpha. Disorder is stable above `eta_lower`, and order below `eta_upper`, where
    it ends at `order_upper`. The two differ where the transition is `discontinuous`."""
    rows = []
    for given in np.ravel(alpha):
        value = check("alpha", given)
        fold = _kappa_at_fold(value)
        rows.append((value, value / 2, _eta(fold, value), _order(fold), fold > 0))
    columns = ["alpha", "eta_lower", "eta_upper", "order_upper", "discontinuous"]
    return pd.DataFrame(rows, columns=columns)


def tricritical_point() -> tuple[float, float]:
    """(alpha, eta) where the fold leaves v = 0 and the transition turns discontinuous."""
    alpha = brentq(lambda alpha: _eta_slope(0, alpha), 0, 1, xtol=1e-15)
    return alpha, _eta(0, alpha)


def phase_diagram(alpha: ArrayLike, eta: ArrayLike) -> pd.DataFrame:
    """A row per (alpha, eta): the highest fixed point's `order`, and the `phase`, which is
    "ordered", "bistable" or "disordered"."""
    rows = []
    for one_alpha in np.ravel(alpha):
        for one_eta in np.ravel(eta):
            points = fixed_points(one_alpha, one_eta)
            highest_order = points["order"].iloc[-1]
            rows.append((one_alpha, one_eta, highest_order, _phase(points)))
    return pd.DataFrame(rows, columns=["alpha", "eta", "order", "phase"])


def _phase(points: pd.DataFrame) -> str:
    """The phase that has these fixed points, of which v = 0 is always one."""
    if len(points) == 1:
        return "disordered"
    if points["stable"].sum() == 2:
        return "bistable"
    return "ordered"
