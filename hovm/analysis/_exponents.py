"""The critical point and exponents of a continuous transition, by finite-size scaling."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from hovm.analysis._peaks import ORDERED_BINDER, disordered_binder
from hovm.analysis._scaling import has_several_sizes
from hovm.analysis._tables import SIZE, Table, curves, side, split, table_of
from hovm.frame import Floats

EXPONENTS = ("eta_c", "binder_c", "beta_over_nu", "gamma_over_nu", "one_over_nu")
_DRAWS = 400
_FINE_POINTS = 1001
_FEWEST_POINTS = 4


def _redrawn(sizes: list[pd.DataFrame], eta: Floats) -> Floats:
    """G, order and chi on a fine grid, (3, sizes, draws, eta). The first draw is the data."""
    rng, fine = np.random.default_rng(0), []
    for name in ("binder", "order", "chi"):
        for curve in sizes:
            noise = rng.standard_normal((_DRAWS, len(curve))) * curve[f"{name}_err"].to_numpy()
            noise[0] = 0
            fine.append(CubicSpline(curve["eta"], curve[name].to_numpy() + noise, axis=1)(eta))
    return np.reshape(fine, (3, len(sizes), _DRAWS, len(eta)))


def _slope(log_side: Floats, values: Floats) -> Floats:
    """Against log L, along the first axis."""
    centred = log_side - log_side.mean()
    return np.tensordot(centred, values, 1) / (centred @ centred)


def _estimates(eta: Floats, log_side: Floats, fine: Floats, plateau: float) -> Floats:
    """(len(EXPONENTS), draws); NaN for a draw whose curves do not cross."""
    binder = fine[0]
    # G grows with size below eta_c and falls above it, so the sum of that slope peaks there.
    before_disorder = np.minimum.accumulate(binder.min(axis=0) > plateau + 0.05, axis=1)
    crossing = np.argmax(np.cumsum(_slope(log_side, binder) * before_disorder, axis=1), axis=1)
    inside = (crossing > 0) & (crossing < before_disorder.sum(axis=1) - 1)
    binder_c, order_c, chi_c = fine[:, :, np.arange(_DRAWS), crossing]
    level = binder_c.mean(axis=0)[:, None]
    # Between two levels of G, the span of eta shrinks as L^(-1/nu). All sizes must reach both.
    top = np.minimum((level + ORDERED_BINDER) / 2, binder[:, 0, 0].min())
    bottom = np.maximum(level - 0.4 * (level - plateau), binder[:, 0].min(axis=1).max())
    spans = np.sum((binder > bottom) & (binder < top), axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = [_slope(log_side, np.log(values)) for values in (order_c, chi_c, spans)]
    found = np.array([eta[crossing], level[:, 0], -slopes[0], slopes[1], -slopes[2]])
    return np.where(inside & np.isfinite(found), found, np.nan)


def _family(rows: pd.DataFrame) -> dict[str, float | str]:
    rows = rows.dropna(subset=["order_err", "chi_err", "binder_err"])
    sizes = [curve for _, curve in curves(rows) if len(curve) >= _FEWEST_POINTS]
    row: dict[str, float | str] = {k + end: np.nan for k in EXPONENTS for end in ("", "_err")}
    row["sizes"] = len(sizes)
    if len(sizes) < 2:
        return row | {
            "note": f"needs two sizes, each with errors at {_FEWEST_POINTS} values of eta"
        }
    low, high = max(c["eta"].min() for c in sizes), min(c["eta"].max() for c in sizes)
    if low >= high:
        return row | {"note": "the sizes share no range of eta"}
    eta, plateau = np.linspace(low, high, _FINE_POINTS), disordered_binder(rows)
    log_side = np.log([side(curve).iloc[0] for curve in sizes])
    draws = _estimates(eta, log_side, _redrawn(sizes, eta), plateau)
    if np.isnan(draws[0, 0]) or np.isnan(draws[0]).mean() > 0.16:
        return row | {"note": "no clear crossing of G in this range of eta"}
    for name, values in zip(EXPONENTS, draws, strict=True):
        if np.isfinite(values[0]):
            row[name] = values[0]
            row[f"{name}_err"] = np.ptp(np.nanpercentile(values, [15.87, 84.13])) / 2
    row["eta_c_err"] = np.hypot(row["eta_c_err"], eta[1] - eta[0])
    dips = (rows["binder"] + 3 * rows["binder_err"] < plateau - 0.1).any()
    return row | {"note": "G dips: the transition may be discontinuous" if dips else ""}


def critical_exponents(summary: Table) -> pd.DataFrame:
    """A row per family of sizes at one density: `eta_c` and `binder_c`, where G does not change
    with size, and there the exponents in <v_a> ~ L^-(beta/nu), chi ~ L^(gamma/nu) and
    dG/deta ~ L^(1/nu): `beta_over_nu`, `gamma_over_nu` and `one_over_nu`.

    Each has an `_err`, from redrawing every point. It leaves out corrections to scaling: to see
    those, drop the smallest size. Where there is no answer, `note` says why.

    Args:
        summary: A Result or its summary, with two or more sizes.
    """
    summary = table_of(summary, "summary", "n", "lx", "ly", "eta", "order", "chi", "binder")
    if not has_several_sizes(summary):
        raise ValueError("critical exponents need two or more sizes at one density")
    families = split(summary, along=(*SIZE, "eta"))
    return pd.DataFrame(
        [shared | _family(rows) for shared, rows in families if rows["n"].nunique() > 1]
    )
