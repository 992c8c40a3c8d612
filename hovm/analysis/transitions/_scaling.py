"""Finite-size scaling fits and the phase diagram."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.stats import central_interval, interval_of, redraw
from hovm.analysis.tables import (
    SIZE,
    TableOrResult,
    cannot_scale,
    side,
    split,
    table_of,
    with_aliases,
)
from hovm.analysis.transitions._peaks import peaks
from hovm.frame import Floats

_DRAWS = 2000


@dataclass(frozen=True)
class _Line:
    slope: float = np.nan
    slope_err: float = np.nan
    intercept: float = np.nan
    reduced_chi2: float = np.nan
    slope_ends: tuple[float, float] = (np.nan, np.nan)


def _fit_line(x: Floats, y: Floats, errors: Floats, ends: Floats) -> _Line:
    """Weighted least squares. The bootstrap error grows where points scatter beyond theirs."""
    if len(x) < 2:
        return _Line()
    if not np.all(errors > 0):
        slope, intercept = np.polyfit(x, y, 1)
        return _Line(slope, np.nan, intercept)
    slope, intercept = np.polyfit(x, y, 1, w=1 / errors)
    redrawn = y + errors * np.random.default_rng(0).standard_normal((_DRAWS, len(x)))
    slope_err = np.polyfit(x, redrawn.T, 1, w=1 / errors)[0].std()
    misfit = np.sum(((y - slope * x - intercept) / errors) ** 2)
    reduced_chi2 = misfit / (len(x) - 2) if len(x) > 2 else np.nan
    slope_err *= np.sqrt(np.fmax(reduced_chi2, 1))
    slopes = np.polyfit(x, redraw(y, ends[0], ends[1], _DRAWS).T, 1, w=1 / errors)[0]
    return _Line(
        slope, slope_err, intercept, reduced_chi2, central_interval(slopes, slope, slope_err)
    )


def has_several_sizes(summary: pd.DataFrame) -> bool:
    return any(rows["n"].nunique() > 1 for _, rows in split(summary, along=(*SIZE, "eta")))


def finite_size_scaling(summary: TableOrResult, length: str | None = None) -> pd.DataFrame:
    """A row per family of sizes at one density: the fits chi_max = chi_amplitude L^chi_exponent
    and binder_min = binder_intercept + binder_slope n, with bootstrap errors and 95% intervals.
    chi_exponent is the field's gamma/nu. It also stands under the paper's name for it, beta.

    Sizes that `peaks` flags are left out and named in `note`; under two sizes, a fit is NaN.

    Args:
        summary: A Result or its summary.
        length: The side that is L: "lx", "ly" or "lz". Without it, the boxes must have one shape.
    """
    summary = table_of(summary, "summary", "n", "lx", "ly")
    if not has_several_sizes(summary):
        raise ValueError("finite-size scaling needs two or more sizes at one density")
    rows = []
    for shared, sizes in split(peaks(summary), along=SIZE):
        if len(sizes) < 2:
            continue
        obstacle = cannot_scale(sizes, length)
        good = sizes[(sizes["chi_flag"] == "") & (not obstacle)]
        power = _fit_line(
            np.log(side(good, length).to_numpy(float)),
            np.log(good["chi_max"].to_numpy()),
            (good["chi_max_err"] / good["chi_max"]).to_numpy(),
            np.log(np.maximum(interval_of(good, "chi_max"), good["chi_max"].to_numpy() / 100)),
        )
        dips = sizes[sizes["binder_flag"] == ""]
        n, lowest, errors = (dips[c].to_numpy(float) for c in ("n", "binder_min", "binder_min_err"))
        line = _fit_line(n, lowest, errors, interval_of(dips, "binder_min"))
        left_out = "; ".join(
            f"{name} at n={row['n']}: {row[f'{name}_flag']}"
            for name in ("chi", "binder")
            for row in sizes.to_dict("records")
            if row[f"{name}_flag"]
        )
        fits = {
            "beta": power.slope,
            "beta_err": power.slope_err,
            "beta_low": power.slope_ends[0],
            "beta_high": power.slope_ends[1],
            "chi_amplitude": np.exp(power.intercept),
            "beta_sizes": len(good),
            "beta_reduced_chi2": power.reduced_chi2,
            "binder_slope": line.slope,
            "binder_slope_err": line.slope_err,
            "binder_slope_low": line.slope_ends[0],
            "binder_slope_high": line.slope_ends[1],
            "binder_intercept": line.intercept,
            "binder_sizes": len(dips),
            "binder_reduced_chi2": line.reduced_chi2,
            "note": "; ".join(filter(None, [obstacle, left_out and f"left out {left_out}"])),
        }
        rows.append(shared | fits)
    return with_aliases(pd.DataFrame(rows), beta="chi_exponent")


def plane_columns(against: str) -> tuple[str, ...]:
    """The columns that may differ within one phase diagram."""
    if against not in ("alpha", "density"):
        raise ValueError(f"against must be 'alpha' or 'density', not {against!r}")
    return ("eta", "alpha") if against == "alpha" else ("eta", "density", *SIZE)


def phase_planes(summary: pd.DataFrame, against: str) -> list[pd.DataFrame]:
    """The parts of a summary that each fill one (against, eta) plane."""
    planes = []
    for _, rows in split(summary, along=plane_columns(against)):
        crowded = rows.duplicated([against, "eta"]).any()  # several sizes at each density
        planes += [part for _, part in rows.groupby("n")] if crowded else [rows]
    return [rows for rows in planes if rows[against].nunique() > 1 and rows["eta"].nunique() > 2]


def phase_diagram(
    summary: TableOrResult, against: str = "alpha"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """<v_a> over `against` (rows: "alpha" or "density") and eta (columns), and the transition
    line: the `peaks` table, with eta_c for each row. Points that were not run are NaN.

    Args:
        summary: A Result or its summary.
        against: "alpha" or "density".
    """
    summary = table_of(summary, "summary", against, "eta", "order")
    planes = phase_planes(summary, against)
    if not planes:
        raise ValueError(f"a phase diagram needs two values of {against} and three of eta")
    if len(planes) > 1:
        raise ValueError(f"the table holds {len(planes)} ({against}, eta) planes: select one")
    order = planes[0].pivot(index=against, columns="eta", values="order")
    return order, peaks(planes[0]).sort_values(against, ignore_index=True)
