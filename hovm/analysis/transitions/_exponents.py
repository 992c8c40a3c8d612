"""The critical point and exponents of a continuous transition, by finite-size scaling."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

from hovm.analysis.stats import Finding
from hovm.analysis.tables import (
    SIZE,
    TableOrResult,
    cannot_scale,
    curves,
    side,
    split,
    table_of,
    with_aliases,
)
from hovm.analysis.transitions._binder import (
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    disordered_binder,
    find_dip,
)
from hovm.analysis.transitions._scaling import has_several_sizes
from hovm.frame import Floats

EXPONENTS = ("eta_c", "binder_c", "beta_over_nu", "gamma_over_nu", "one_over_nu")
_DRAWS = 400
_FINE_POINTS = 1001
_FEWEST_POINTS = 4
_LARGEST_FALL = 0.4  # of G's way from order to disorder, between two points of the grid


def _redrawn(
    sizes: list[pd.DataFrame], eta: Floats, join: Callable[..., Any], draws: int
) -> Floats:
    """G, order and chi on a fine grid, (3, sizes, draws, eta). The first draw is the data."""
    rng, fine = np.random.default_rng(0), []
    for name in ("binder", "order", "chi"):
        for curve in sizes:
            noise = rng.standard_normal((draws, len(curve))) * curve[f"{name}_err"].to_numpy()
            noise[0] = 0
            fine.append(join(curve["eta"], curve[name].to_numpy() + noise, axis=1)(eta))
    return np.reshape(fine, (3, len(sizes), draws, len(eta)))


def _straight(x: pd.Series, y: Floats, axis: int) -> Callable[[Floats], Floats]:
    return make_interp_spline(x, y, k=1, axis=axis)


def _slope(log_side: Floats, values: Floats) -> Floats:
    """Against log L, along the first axis."""
    centred = log_side - log_side.mean()
    return np.tensordot(centred, values, 1) / (centred @ centred)


def _span(binder: Floats, bottom: Floats, top: Floats) -> Floats:
    """For how many intervals of the fine grid, and parts of them, G lies between two levels."""
    change, inside = np.abs(np.diff(binder)), np.abs(np.diff(np.clip(binder, bottom, top)))
    return np.sum(inside / np.maximum(change, 1e-300), axis=-1)


def _estimates(eta: Floats, log_side: Floats, fine: Floats, plateau: float) -> Floats:
    """(len(EXPONENTS), draws); NaN for a draw whose curves do not cross."""
    binder, draws = fine[0], np.arange(fine.shape[2])
    # G grows with size below eta_c and falls above it, so the sum of that slope peaks there.
    before_disorder = np.minimum.accumulate(binder.min(axis=0) > plateau + 0.05, axis=1)
    growth = _slope(log_side, binder)
    last = np.argmax(np.cumsum(growth * before_disorder, axis=1), axis=1)
    inside = (last > 0) & (last < before_disorder.sum(axis=1) - 1)
    last = np.where(inside, last, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        past = growth[draws, last] / (growth[draws, last] - growth[draws, last + 1])
        binder_c, order_c, chi_c = (
            fine[..., draws, last] * (1 - past) + fine[..., draws, last + 1] * past
        )
        level = binder_c.mean(axis=0)[:, None]
        # Between two levels of G, the span of eta shrinks as L^(-1/nu). All sizes must reach both.
        top = np.minimum((level + ORDERED_BINDER) / 2, binder[:, 0, 0].min())
        bottom = np.maximum(level - 0.4 * (level - plateau), binder[:, 0].min(axis=1).max())
        spans = _span(binder, bottom, top)
        slopes = [_slope(log_side, np.log(values)) for values in (order_c, chi_c, spans)]
    eta_c = eta[last] + past * (eta[1] - eta[0])
    found = np.array([eta_c, level[:, 0], -slopes[0], slopes[1], -slopes[2]])
    return np.where(inside & np.isfinite(found), found, np.nan)


def _is_resolved(curve: pd.DataFrame, plateau: float) -> bool:
    """A spline knows nothing of a fall that lies between two of its points."""
    falls = -np.diff(np.maximum(curve["binder"], plateau))
    noise = np.hypot(curve["binder_err"][1:].to_numpy(), curve["binder_err"][:-1].to_numpy())
    return bool(np.all(falls - noise < _LARGEST_FALL * (ORDERED_BINDER - plateau)))


def _fit(sizes: list[pd.DataFrame], length: str | None, plateau: float) -> dict[str, Any]:
    if len(sizes) < 2:
        return {"note": f"needs two sizes, each with errors at {_FEWEST_POINTS} values of eta"}
    low, high = max(c["eta"].min() for c in sizes), min(c["eta"].max() for c in sizes)
    if low >= high:
        return {"note": "the sizes share no range of eta"}
    eta = np.linspace(low, high, _FINE_POINTS)
    log_side = np.log([side(curve, length).iloc[0] for curve in sizes])
    draws, *others = (
        _estimates(eta, log_side, _redrawn(sizes, eta, *method), plateau)
        for method in ((CubicSpline, _DRAWS), (PchipInterpolator, 1), (_straight, 1))
    )
    if np.isnan(draws[0, 0]) or np.isnan(draws[0]).mean() > 0.16:
        return {"note": "no clear crossing of G in this range of eta"}
    found: dict[str, Any] = {}
    for name, values, joined_otherwise in zip(EXPONENTS, draws, np.hstack(others), strict=True):
        if np.isfinite(values[0]):
            # Curves that nearly touch cross far off in some draws, which one sigma would miss.
            ends = np.nanpercentile(values, [[15.87, 84.13], [2.28, 97.72]])
            statistical = np.max(np.ptp(ends, axis=1) / [2, 4])
            interpolation = np.nan_to_num(np.abs(joined_otherwise - values[0])).max()
            found |= {name: values[0], f"{name}_err": np.hypot(statistical, interpolation)}
    return found


def _family(rows: pd.DataFrame, length: str | None) -> dict[str, Any]:
    rows, plateau = (
        rows.dropna(subset=["order_err", "chi_err", "binder_err"]),
        disordered_binder(rows),
    )
    every = [curve for _, curve in curves(rows) if len(curve) >= _FEWEST_POINTS]
    sizes = [curve for curve in every if _is_resolved(curve, plateau)]
    row: dict[str, Any] = {k + end: np.nan for k in EXPONENTS for end in ("", "_err")}
    row["sizes"] = len(sizes)
    if len(every) > 1 and (obstacle := cannot_scale(rows, length)):
        return row | {"note": obstacle}
    row |= _fit(sizes, length, plateau) if len(sizes) > 1 or len(every) < 2 else {}
    coarse = ", ".join(str(c["n"].iloc[0]) for c in every if not _is_resolved(c, plateau))
    dips = len(rows) > 0 and find_dip(rows, DIP_THAT_MATTERS) == Finding.SHOWN
    notes = {
        row.pop("note", ""): True,
        f"left out n={coarse}, where G falls between grid points: refine eta": coarse,
        "G dips: the transition may be discontinuous": dips,
    }
    return row | {"note": "; ".join(note for note, holds in notes.items() if note and holds)}


def critical_exponents(summary: TableOrResult, length: str | None = None) -> pd.DataFrame:
    """A row per family of sizes at one density: `eta_crossing` (or `eta_c`) and `binder_c`, where
    G does not change with size, and there the exponents in <v_a> ~ L^-(beta/nu),
    chi ~ L^(gamma/nu) and dG/deta ~ L^(1/nu): `beta_over_nu`, `gamma_over_nu` and `one_over_nu`.

    Each has an `_err`, from redrawing every point and from joining the points in other ways. It
    leaves out corrections to scaling: to see those, drop the smallest size. `note` names sizes
    that the grid of eta is too coarse for, and says why where there is no answer.

    Args:
        summary: A Result or its summary, with two or more sizes.
        length: The side that is L: "lx", "ly" or "lz". Without it, the boxes must have one shape.
    """
    summary = table_of(summary, "summary", "n", "lx", "ly", "eta", "order", "chi", "binder")
    if not has_several_sizes(summary):
        raise ValueError("critical exponents need two or more sizes at one density")
    families = split(summary, along=(*SIZE, "eta"))
    found = [shared | _family(rows, length) for shared, rows in families if rows["n"].nunique() > 1]
    return with_aliases(pd.DataFrame(found), eta_c="eta_crossing")
