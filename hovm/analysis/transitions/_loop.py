"""The area and width of a hysteresis loop."""

from functools import partial

import numpy as np
import pandas as pd

from hovm.analysis.series import jackknife
from hovm.analysis.stats import Finding, decide
from hovm.analysis.tables import TableOrResult, split, table_of
from hovm.frame import Floats

AREA_THAT_MATTERS = 0.01  # as of branches 0.1 apart in v_a, over 0.1 in eta
_JUMP_THAT_HIDES = 0.25  # in v_a
_SMALLEST_JUMP = 0.1  # in v_a; below it the branches cross no transition


def _halfway(eta: Floats, order: Floats, level: Floats) -> Floats:
    """Where a falling branch crosses `level`, taken as the length of eta spent above it.

    Unlike the first crossing, that changes smoothly when noise makes the branch cross twice.
    """
    above = order - level
    left, right = above[..., :-1], above[..., 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (np.maximum(left, 0) + np.maximum(right, 0)) / (np.abs(left) + np.abs(right))
    crossing = eta[0] + (np.nan_to_num(share) * np.diff(eta)).sum(axis=-1)
    return np.where((above[..., 0] > 0) & (above[..., -1] < 0), crossing, np.nan)


def _measure(eta: Floats, branches: Floats) -> Floats:
    up, down = branches[..., 0, :], branches[..., 1, :]
    top, bottom = branches.max(axis=(-2, -1)), branches.min(axis=(-2, -1))
    level = np.where(top - bottom > _SMALLEST_JUMP, (top + bottom) / 2, np.nan)[..., None]
    eta_up, eta_down = _halfway(eta, up, level), _halfway(eta, down, level)
    return np.stack([np.trapezoid(up - down, eta), eta_up - eta_down, eta_up, eta_down], axis=-1)


def _grid_error(eta: Floats, order: Floats, crossing: float) -> float:
    """What the grid leaves open of a crossing. Where the whole fall lies within one interval,
    the crossing may be anywhere in it. Where a share of the fall does, it is that share as open."""
    if np.isnan(crossing):
        return np.nan
    interval = np.clip(np.searchsorted(eta, crossing) - 1, 0, len(eta) - 2)
    share_of_fall = abs(np.diff(order)[interval]) / np.ptp(order)
    return float(share_of_fall * np.diff(eta)[interval] / np.sqrt(12))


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
    rows = []
    for shared, chains in split(runs, along=("eta", "direction")):
        table = chains.pivot(index="realization", columns=["direction", "eta"], values="order")
        eta = np.unique(chains["eta"])
        columns = pd.MultiIndex.from_product([["up", "down"], eta])
        branches = table.reindex(columns=columns).to_numpy(float).reshape(len(table), 2, -1)
        if len(eta) < 2 or np.isnan(branches).any():
            raise ValueError("a loop needs both directions at two or more values of eta")
        values, errors = jackknife(branches, partial(_measure, eta))
        up, down = branches.mean(axis=0)
        up_error = _grid_error(eta, up, values[2])
        down_error = _grid_error(eta, down, values[3])
        errors = np.hypot(errors, [0, np.hypot(up_error, down_error), up_error, down_error])
        row = shared | {"realizations": len(table)}
        for k, name in enumerate(("area", "width", "eta_up", "eta_down")):
            row[name], row[f"{name}_err"] = values[k], errors[k]
        row["largest_jump"] = np.abs(np.diff([up, down])).max()
        notes = {
            "a branch does not cross the transition: widen eta": np.isnan(row["width"]),
            "errors need two realizations": len(table) < 2,
        }
        rows.append(row | {"note": "; ".join(note for note, holds in notes.items() if holds)})
    return pd.DataFrame(rows)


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
