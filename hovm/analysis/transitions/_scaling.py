"""Finite-size scaling of the peak of chi and the dip of G."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm.analysis.stats import central_interval, interval_of, redraw
from hovm.analysis.tables import (
    SIZE,
    Row,
    TableOrResult,
    side,
    split,
    table_of,
    why_no_scaling_length,
    with_aliases,
)
from hovm.analysis.transitions._peaks import peaks
from hovm.frame import Floats

_DRAWS = 2000


@dataclass(frozen=True)
class _Line:
    """A fitted straight line. What could not be found is NaN."""

    slope: float = np.nan
    slope_err: float = np.nan
    intercept: float = np.nan
    reduced_chi2: float = np.nan
    slope_ends: tuple[float, float] = (np.nan, np.nan)


def _fit_line(x: Floats, y: Floats, errors: Floats, ends: Floats) -> _Line:
    """A straight line by weighted least squares, or by plain ones where an error is missing.

    The slope's error comes from drawing the points again within their `errors`. It is scaled up
    by sqrt(reduced chi^2) where they scatter by more than those. The slope's interval comes from
    drawing them within the `ends` of their intervals.
    """
    if len(x) < 2:
        return _Line()
    if not np.all(errors > 0):
        slope, intercept = np.polyfit(x, y, 1)
        return _Line(slope, np.nan, intercept)
    slope, intercept = np.polyfit(x, y, 1, w=1 / errors)
    redrawn = y + errors * np.random.default_rng(0).standard_normal((_DRAWS, len(x)))
    slope_err = np.polyfit(x, redrawn.T, 1, w=1 / errors)[0].std()
    misfit = np.sum(((y - slope * x - intercept) / errors) ** 2)
    reduced_chi2 = np.nan
    if len(x) > 2:
        reduced_chi2 = misfit / (len(x) - 2)
    slope_err *= np.sqrt(np.fmax(reduced_chi2, 1))
    slopes = np.polyfit(x, redraw(y, ends[0], ends[1], _DRAWS).T, 1, w=1 / errors)[0]
    return _Line(
        slope, slope_err, intercept, reduced_chi2, central_interval(slopes, slope, slope_err)
    )


def _fit_chi_power(sizes: pd.DataFrame, length: str | None) -> _Line:
    """log chi_max against log L."""
    chi_max = sizes["chi_max"].to_numpy()
    positive_ends = np.maximum(interval_of(sizes, "chi_max"), chi_max / 100)
    return _fit_line(
        np.log(side(sizes, length).to_numpy(float)),
        np.log(chi_max),
        (sizes["chi_max_err"] / sizes["chi_max"]).to_numpy(),
        np.log(positive_ends),
    )


def _fit_binder_line(sizes: pd.DataFrame) -> _Line:
    """binder_min against n."""
    return _fit_line(
        sizes["n"].to_numpy(float),
        sizes["binder_min"].to_numpy(float),
        sizes["binder_min_err"].to_numpy(float),
        interval_of(sizes, "binder_min"),
    )


def _flagged_sizes(sizes: pd.DataFrame) -> list[str]:
    """A phrase for each peak or dip that is not sound, as in "chi at n=100: edge"."""
    phrases = []
    for name in ("chi", "binder"):
        for n, flag in zip(sizes["n"], sizes[f"{name}_flag"], strict=True):
            if flag:
                phrases.append(f"{name} at n={n}: {flag}")
    return phrases


def _fit_family(sizes: pd.DataFrame, length: str | None) -> Row:
    """The columns that `finite_size_scaling` describes, from a row of `peaks` for each size."""
    notes = []
    sound_peaks = sizes[sizes["chi_flag"] == ""]
    sound_dips = sizes[sizes["binder_flag"] == ""]
    obstacle = why_no_scaling_length(sizes, length)
    if obstacle:
        notes.append(obstacle)
        sound_peaks = sound_peaks.head(0)
    flagged = _flagged_sizes(sizes)
    if flagged:
        notes.append("left out " + "; ".join(flagged))
    power = _fit_chi_power(sound_peaks, length)
    line = _fit_binder_line(sound_dips)
    return {
        "beta": power.slope,
        "beta_err": power.slope_err,
        "beta_low": power.slope_ends[0],
        "beta_high": power.slope_ends[1],
        "chi_amplitude": np.exp(power.intercept),
        "beta_sizes": len(sound_peaks),
        "beta_reduced_chi2": power.reduced_chi2,
        "binder_slope": line.slope,
        "binder_slope_err": line.slope_err,
        "binder_slope_low": line.slope_ends[0],
        "binder_slope_high": line.slope_ends[1],
        "binder_intercept": line.intercept,
        "binder_sizes": len(sound_dips),
        "binder_reduced_chi2": line.reduced_chi2,
        "note": "; ".join(notes),
    }


def has_several_sizes(summary: pd.DataFrame) -> bool:
    """Whether any curves differ in size alone, at one density."""
    return any(rows["n"].nunique() > 1 for _, rows in split(summary, along=(*SIZE, "eta")))


def finite_size_scaling(summary: TableOrResult, length: str | None = None) -> pd.DataFrame:
    """A row per family of sizes at one density: the fits chi_max = chi_amplitude L^chi_exponent
    and binder_min = binder_intercept + binder_slope n, with bootstrap errors and 95% intervals.
    chi_exponent is the field's gamma/nu. It also stands under the paper's name for it, beta.

    Sizes that `peaks` flags are left out and named in `note`; under two sizes, a fit is NaN.
    Where the reduced chi-squared of a fit exceeds 1, its error is widened by the square root.

    Args:
        summary: A Result or its summary.
        length: The side that is L: "lx", "ly" or "lz". Without it, the boxes must have one shape.
    """
    summary = table_of(summary, "summary", "n", "lx", "ly")
    if not has_several_sizes(summary):
        raise ValueError("finite-size scaling needs two or more sizes at one density")
    rows = []
    for shared, sizes in split(peaks(summary), along=SIZE):
        if len(sizes) > 1:
            rows.append(shared | _fit_family(sizes, length))
    return with_aliases(pd.DataFrame(rows), beta="chi_exponent")
