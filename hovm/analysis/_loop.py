"""The area and width of a hysteresis loop."""

from functools import partial

import numpy as np
import pandas as pd

from hovm.analysis._observables import Floats, jackknife
from hovm.analysis._significance import Finding, decide
from hovm.analysis._tables import Table, split, table_of

AREA_THAT_MATTERS = 0.01  # as of branches 0.1 apart in v_a, over 0.1 in eta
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


def hysteresis_loop(runs: Table) -> pd.DataFrame:
    """A row per loop in a hysteresis study's runs, with jackknife errors over realizations.

    area is the integral over eta of (up - down). eta_up and eta_down are where the mean branches
    pass halfway between the highest and lowest order, and width is their difference: NaN, with
    a `note`, where a branch does not pass that level.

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
        row = shared | {"realizations": len(table)}
        for k, name in enumerate(("area", "width", "eta_up", "eta_down")):
            row[name], row[f"{name}_err"] = values[k], errors[k]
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
    return decide(area, row["area_err"], freedom, matters=AREA_THAT_MATTERS, signed=True)
