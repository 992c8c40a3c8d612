"""The observables that are curves, averaged over each point's runs."""

import numpy as np
import pandas as pd

from hovm._support import refuse_unknown
from hovm.frame import Floats
from hovm.storage import Observation, Protocol
from hovm.studies._observed import by_newest_estimator, obstacle_to_pooling, pooled
from hovm.studies._runs import Row, Runs, in_order

Points = list[tuple[Row, Runs]]  # the parameters of each point, and its runs


def aligned(name: str, *groups: Runs) -> tuple[Floats, list[Floats]]:
    """Every abscissa of a curve, and for each group (runs, abscissae), NaN where a run lacks it."""
    every_run = [run for runs in groups for run in runs.of(name)]
    abscissa = np.unique(np.concatenate([r.abscissa for r in every_run if r.abscissa is not None]))
    matrices = [np.full((len(runs), len(abscissa)), np.nan) for runs in groups]
    for matrix, runs in zip(matrices, groups, strict=True):
        for row, run in zip(matrix, runs.of(name), strict=True):
            if run.abscissa is not None:
                row[np.searchsorted(abscissa, run.abscissa)] = run.value
    return abscissa, matrices


def obstacle_to_curve(points: Points, name: str) -> str:
    """Why the runs of some point cannot be averaged, or nothing if all can."""
    for _, runs in points:
        reason = obstacle_to_pooling(by_newest_estimator(runs.of(name)))
        if reason:
            return f"the observable {name} cannot be averaged: it {reason}"
    return ""


def _curves_of(runs: Runs, name: str) -> list[Observation]:
    return [run for run in by_newest_estimator(runs.of(name)) if run.abscissa is not None]


def curve_table(points: Points, name: str, protocol: Protocol) -> pd.DataFrame:
    """A row per point and abscissa, with the mean over that point's runs."""
    known = [k for k in protocol.observables if any(runs.is_curve(k) for _, runs in points)]
    refuse_unknown([name], known, f"curve (this study has {', '.join(known) or 'none'}):")
    obstacle = obstacle_to_curve(points, name)
    if obstacle:
        raise ValueError(obstacle)
    measured = [(shared, _curves_of(runs, name)) for shared, runs in points]
    measured = [(shared, curves) for shared, curves in measured if curves]
    parameters = [shared | {"index": index} for index, (shared, _) in enumerate(measured)]
    sorted_points = in_order(pd.DataFrame(parameters))

    pieces = []
    for index in sorted_points.pop("index"):
        _, curves = measured[index]
        means = pooled(name, curves, protocol)
        columns = {
            "abscissa": curves[0].abscissa,
            "value": means.value,
            "value_err": means.error,
            "value_low": means.low,
            "value_high": means.high,
            "realizations": means.runs,
            "runs_needed": means.runs_needed,
        }
        pieces.append(pd.DataFrame(columns))
    rows = sorted_points.index.repeat([len(piece) for piece in pieces])
    table = sorted_points.loc[rows].reset_index(drop=True)
    table = table.join(pd.concat(pieces, ignore_index=True))
    table.attrs = {"name": name, "axis": curves[0].axis}
    return table
