"""The densities of coexisting gas and liquid, from the points of a study."""

import numpy as np
import pandas as pd

from hovm.analysis.stats import student_half_width, welch
from hovm.analysis.tables import GEOMETRY, TableOrResult, split, table_of

_DENSITIES = ("gas_density", "liquid_density")
_FEWEST_RUNS = 2  # assumed where a table does not say: no fewer give an error


def coexisting(summary: pd.DataFrame) -> pd.Series:
    """The points at which every run, and most frames, showed two phases."""
    return (summary["two_phases"] > 0.5) & summary["gas_density"].notna()


def _columns_of(name: str) -> list[str]:
    return [name, f"{name}_err", f"{name}_low", f"{name}_high"]


def _mean_density(points: pd.DataFrame, name: str) -> tuple[float, float, float, float]:
    """The mean over the points, its error, and the two ends of its 95% interval.

    There are two errors. That from the scatter between points has one degree of freedom fewer than
    there are points, however many runs each had. That from the points' errors follows Welch's rule.
    """
    mean = points[name].mean()
    errors = points[f"{name}_err"].to_numpy() / len(points)
    freedoms = np.broadcast_to(points.get("realizations", _FEWEST_RUNS), len(points)) - 1
    error_of_runs = errors[0]
    freedom = freedoms[0]
    for next_error, next_freedom in zip(errors[1:], freedoms[1:], strict=True):
        error_of_runs, freedom = welch(error_of_runs, freedom, next_error, next_freedom)
    error_of_scatter = points[name].sem()
    half_width = np.fmax(
        student_half_width(freedom + 1) * error_of_runs,
        student_half_width(len(points)) * error_of_scatter,
    )
    error = np.fmax(error_of_runs, error_of_scatter)
    return mean, error, np.maximum(mean - half_width, 0), mean + half_width


def binodals(summary: TableOrResult) -> pd.DataFrame:
    """A row per noise at which two phases were seen: gas_density and liquid_density, with errors.

    Each is the mean over the `points`, of any density or size, that showed two phases. In a frame,
    the liquid's density is the median of the dense pieces. The error is that of the points
    combined, or the standard error of their scatter where that is larger. `_low` and `_high` are
    the wider of the two errors' 95% intervals, and not below 0. One point alone cannot show how
    much points differ, and two give a wide interval.

    On synthetic Gaussian summaries of 1 to 8 points with 2 or 16 runs, the intervals covered the
    truth in 94% to 100% of 1000 trials each.

    Args:
        summary: A Result or its summary, of a study with `observables=["coexistence"]`.
    """
    summary = table_of(summary, "summary", "eta")
    if "two_phases" not in summary:
        raise ValueError('binodals need a study with observables=["coexistence"]')
    rows = []
    for shared, points in split(summary[coexisting(summary)], GEOMETRY):
        row = shared | {"points": len(points)}
        for name in _DENSITIES:
            row |= dict(zip(_columns_of(name), _mean_density(points, name), strict=True))
        rows.append(row)
    if rows:
        return pd.DataFrame(rows)
    columns = _columns_of("gas_density") + _columns_of("liquid_density")
    return pd.DataFrame(columns=["eta", "points", *columns])
