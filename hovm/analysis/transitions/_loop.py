"""The area and width of a hysteresis loop."""

from functools import partial

import numpy as np
import pandas as pd

from hovm.analysis.stats import Finding, decide, jackknife
from hovm.analysis.tables import Row, TableOrResult, split, table_of
from hovm.frame import Floats

AREA_THAT_MATTERS = 0.01  # as of branches 0.1 apart in v_a, over 0.1 in eta
_JUMP_THAT_HIDES = 0.25  # in v_a
_SMALLEST_JUMP = 0.1  # in v_a; below it the branches cross no transition


def _crossing(eta: Floats, order: Floats, level: Floats) -> Floats:
    """Where a falling branch crosses `level`, taken as the length of eta spent above it.

    Unlike the first crossing, that changes smoothly when noise makes the branch cross twice.
    """
    above = order - level
    left = above[..., :-1]
    right = above[..., 1:]
    # The share of each interval in which the straight line between its ends lies above the level.
    with np.errstate(divide="ignore", invalid="ignore"):
        share_above = (np.maximum(left, 0) + np.maximum(right, 0)) / (np.abs(left) + np.abs(right))
    crossing = eta[0] + (np.nan_to_num(share_above) * np.diff(eta)).sum(axis=-1)
    falls_through = (above[..., 0] > 0) & (above[..., -1] < 0)
    return np.where(falls_through, crossing, np.nan)


def _loop_shape(eta: Floats, branches: Floats) -> Floats:
    """Area, width, eta_up and eta_down along the last axis, from the orders (..., 2, eta)."""
    up = branches[..., 0, :]
    down = branches[..., 1, :]
    top = branches.max(axis=(-2, -1))
    bottom = branches.min(axis=(-2, -1))
    halfway = np.where(top - bottom > _SMALLEST_JUMP, (top + bottom) / 2, np.nan)[..., None]
    eta_up = _crossing(eta, up, halfway)
    eta_down = _crossing(eta, down, halfway)
    area = np.trapezoid(up - down, eta)
    return np.stack([area, eta_up - eta_down, eta_up, eta_down], axis=-1)


def _grid_error(eta: Floats, order: Floats, crossing: float) -> float:
    """The error of a crossing that comes from the grid's spacing.

    If the order's whole fall lies within one interval, the crossing may be anywhere in it, and
    the error is spacing / sqrt(12). That is scaled by the share of the fall that does lie there.
    """
    if np.isnan(crossing):
        return np.nan
    interval = np.clip(np.searchsorted(eta, crossing) - 1, 0, len(eta) - 2)
    share_of_fall = abs(np.diff(order)[interval]) / np.ptp(order)
    return float(share_of_fall * np.diff(eta)[interval] / np.sqrt(12))


def _branches(runs: pd.DataFrame) -> tuple[Floats, Floats]:
    """The grid of eta, and the order on the way up and on the way down, (realizations, 2, eta)."""
    eta = np.unique(runs["eta"])
    orders = runs.pivot(index="realization", columns=["direction", "eta"], values="order")
    columns = pd.MultiIndex.from_product([["up", "down"], eta])
    branches = orders.reindex(columns=columns).to_numpy(float).reshape(len(orders), 2, -1)
    if len(eta) < 2 or np.isnan(branches).any():
        raise ValueError("a loop needs both directions at two or more values of eta")
    return eta, branches


def _measure_loop(runs: pd.DataFrame) -> Row:
    """The columns that `hysteresis_loop` describes, for the runs of one loop."""
    eta, branches = _branches(runs)
    values, errors = jackknife(branches, partial(_loop_shape, eta))
    area, width, eta_up, eta_down = values
    area_err, width_err, eta_up_err, eta_down_err = errors
    up, down = branches.mean(axis=0)
    grid_error_up = _grid_error(eta, up, eta_up)
    grid_error_down = _grid_error(eta, down, eta_down)
    notes = []
    if np.isnan(width):
        notes.append("a branch does not cross the transition: widen eta")
    if len(branches) < 2:
        notes.append("errors need two realizations")
    return {
        "realizations": len(branches),
        "area": area,
        "area_err": area_err,
        "width": width,
        "width_err": np.hypot(width_err, np.hypot(grid_error_up, grid_error_down)),
        "eta_up": eta_up,
        "eta_up_err": np.hypot(eta_up_err, grid_error_up),
        "eta_down": eta_down,
        "eta_down_err": np.hypot(eta_down_err, grid_error_down),
        "largest_jump": np.abs(np.diff([up, down])).max(),
        "note": "; ".join(notes),
    }


def hysteresis_loop(runs: TableOrResult) -> pd.DataFrame:
    """A row per loop in a hysteresis study's runs, with jackknife errors over realizations.

    area is the integral over eta of (up - down). eta_up and eta_down are where the mean branches
    pass halfway between the highest and lowest order, and width is their difference: NaN, with
    a `note`, where a branch does not pass that level. Their errors include the grid's.
    largest_jump is the largest change of the order from one value of eta to the next.

    Args:
        runs: A hysteresis Result or its runs.
    """
    runs = table_of(runs, "runs", "direction", "eta", "realization", "order")
    loops = split(runs, along=("eta", "direction"))
    return pd.DataFrame([shared | _measure_loop(rows) for shared, rows in loops])


def find_loop(row: pd.Series, sign: int = 1) -> Finding:
    """Whether a row of `hysteresis_loop` has a positive area, or with sign -1 a negative one."""
    area = sign * row["area"]
    freedom = row["realizations"] - 1
    finding = decide(area, row["area_err"], freedom, matters=AREA_THAT_MATTERS, signed=True)
    if finding == Finding.EXCLUDED and may_hide_a_loop(row):
        return Finding.CANNOT_TELL
    return finding


def may_hide_a_loop(row: pd.Series) -> bool:
    """Whether the order jumps between two values of eta, so that a loop could lie within."""
    return bool(row.get("largest_jump", 0) > _JUMP_THAT_HIDES)
