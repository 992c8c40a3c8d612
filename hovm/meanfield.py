"""The mean-field theory: v = I1(kappa) / I0(kappa), with kappa = (alpha v + (1 - alpha) v^3) / eta.

Its eta is a temperature, and not the simulation's eta.

Ordered solutions are traced by kappa: each kappa gives one v and one eta. Between its turning
points eta(kappa) is monotonic, so every root is bracketed, however near it lies to a fold.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import i0e, i1e

from hovm.model import check

__all__ = ["branches", "fixed_points", "phase_diagram", "spinodals", "tricritical_point"]

_SMALL_KAPPA = 1e-3  # below it, series replace differences that would cancel
_TINY = 1e-300


def _order(kappa: float) -> float:
    return float(i1e(kappa) / i0e(kappa))


def _order_per_kappa(kappa: float) -> float:
    if kappa < _SMALL_KAPPA:
        return 1 / 2 - kappa**2 / 16 + kappa**4 / 96
    return _order(kappa) / kappa


def _eta(kappa: float, alpha: float) -> float:
    return _order_per_kappa(kappa) * (alpha + (1 - alpha) * _order(kappa) ** 2)


def _rise(kappa: float, alpha: float) -> float:
    """A number with the sign of d eta / d kappa, which stays finite as kappa goes to 0."""
    ratio, v = _order_per_kappa(kappa), _order(kappa)
    if kappa < _SMALL_KAPPA:
        bend = -1 / 8 + kappa**2 / 24
    else:
        bend = (1 - 2 * ratio - v * v) / kappa**2  # (v' - v / kappa) / kappa^2
    slope = 1 - ratio - v * v
    return alpha * bend + (1 - alpha) * ratio**2 * (3 * slope - ratio)


@lru_cache(maxsize=1024)
def _fold(alpha: float) -> float:
    """kappa at the one maximum of eta(kappa): 0 where the transition is continuous."""
    return brentq(_rise, 0, 10, args=(alpha,), xtol=1e-14) if _rise(0, alpha) > 1e-16 else 0.0


def fixed_points(alpha: float, eta: float) -> pd.DataFrame:
    """Every solution in [0, 1] at one `alpha` and `eta`, rising: `order`, and whether it is
    `stable`, |f'(v)| < 1."""
    alpha, eta = check("alpha", alpha), check("eta", eta)
    if eta == 0:
        raise ValueError("eta must be above 0 in the mean field, since kappa divides by it")
    fold, points = _fold(alpha), [(0.0, eta > alpha / 2)]

    def excess(log_kappa: float) -> float:
        return math.log(max(_eta(math.exp(log_kappa), alpha), 5e-324)) - math.log(eta)

    # Along a branch f'(v) - 1 has the sign of d eta / d kappa: it is stable past the fold.
    edges = [math.log(kappa) for kappa in (_TINY, max(fold, _TINY), 1 / _TINY)]
    for stable, (low, high) in zip((False, True), pairwise(edges), strict=True):
        if excess(low) * excess(high) < 0:
            points.append((_order(math.exp(brentq(excess, low, high, xtol=1e-15))), stable))
    if excess(edges[2]) >= 0:
        points.append((1.0, True))
    elif fold > 0 and excess(edges[1]) == 0:
        points.append((_order(fold), False))
    return pd.DataFrame(points, columns=["order", "stable"])


def branches(alpha: float, points: int = 400) -> pd.DataFrame:
    """The solutions at one `alpha` as curves of so many `points`: eta, order, stable, and a
    `branch` number for each."""
    alpha = check("alpha", alpha)
    fold = _fold(alpha)
    end = 1.25 * _eta(fold, alpha)
    curves = [
        (np.linspace(0, alpha / 2, points), np.zeros(points), False),
        (np.linspace(alpha / 2, end, points), np.zeros(points), True),
    ]
    rising, falling = np.linspace(0, fold, points), fold + np.sinh(np.linspace(0, 9, points))
    for kappas, stable in ((rising, False), (falling, True)):
        etas = np.array([_eta(kappa, alpha) for kappa in kappas])
        curves.append((etas, np.array([_order(kappa) for kappa in kappas]), stable))
    tables = [
        pd.DataFrame({"alpha": alpha, "eta": eta, "order": order, "stable": stable, "branch": k})
        for k, (eta, order, stable) in enumerate(curves)
        if np.ptp(eta) > 0
    ]
    return pd.concat(tables, ignore_index=True)


def spinodals(alpha: ArrayLike) -> pd.DataFrame:
    """A row per alpha. Disorder is stable above `eta_lower`, and order below `eta_upper`, where
    it ends at `order_upper`. The two differ where the transition is `discontinuous`."""
    rows = []
    for value in (check("alpha", item) for item in np.ravel(alpha)):
        fold = _fold(value)
        rows.append((value, value / 2, _eta(fold, value), _order(fold), fold > 0))
    columns = ["alpha", "eta_lower", "eta_upper", "order_upper", "discontinuous"]
    return pd.DataFrame(rows, columns=columns)


def tricritical_point() -> tuple[float, float]:
    """(alpha, eta) where the fold leaves v = 0 and the transition turns discontinuous."""
    alpha = brentq(lambda alpha: _rise(0, alpha), 0, 1, xtol=1e-15)
    return alpha, _eta(0, alpha)


def phase_diagram(alpha: ArrayLike, eta: ArrayLike) -> pd.DataFrame:
    """A row per (alpha, eta): the highest fixed point's `order`, and the `phase`, which is
    "ordered", "bistable" or "disordered"."""
    rows = []
    for a in np.ravel(alpha):
        for e in np.ravel(eta):
            points = fixed_points(a, e)
            ordered = len(points) > 1
            phase = "bistable" if points["stable"].sum() == 2 else "ordered"
            rows.append((a, e, points["order"].iloc[-1], phase if ordered else "disordered"))
    return pd.DataFrame(rows, columns=["alpha", "eta", "order", "phase"])
