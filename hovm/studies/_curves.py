"""The observables that are curves, averaged over each point's runs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hovm._support import refuse_unknown
from hovm.analysis import mean_interval, student_reach
from hovm.frame import Floats
from hovm.storage import BATCHES
from hovm.studies._summary import Runs, curve_names, in_order


def aligned(name: str, *groups: Runs) -> tuple[Floats, list[Floats]]:
    """Every abscissa of a curve, and for each group (runs, abscissae), NaN where a run lacks it."""
    curves = [[own.get(name) for own in runs.curves] for runs in groups]
    abscissa = np.unique(np.concatenate([c["abscissa"] for own in curves for c in own if c]))
    matrices = [np.full((len(own), len(abscissa)), np.nan) for own in curves]
    for matrix, own in zip(matrices, curves, strict=True):
        for row, curve in zip(matrix, own, strict=True):
            if curve:
                row[np.searchsorted(abscissa, curve["abscissa"])] = curve["value"]
    return abscissa, matrices


def _pooled(values: Floats) -> tuple[float, ...]:
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return values[0] if len(values) else np.nan, np.nan, np.nan, np.nan, len(values)
    error = values.std(ddof=1) / np.sqrt(len(values))
    return values.mean(), error, *mean_interval(values), len(values)


def curve_table(points: Iterable[tuple[dict[str, Any], Runs]], name: str) -> pd.DataFrame:
    points, tables, axis = list(points), [], "abscissa"
    known = sorted({known for _, runs in points for known in curve_names(runs)})
    refuse_unknown([name], known, f"curve (this study has {', '.join(known) or 'none'}):")
    for shared, runs in points:
        if not (curves := [own[name] for own in runs.curves if name in own]):
            continue
        abscissa, (values,) = aligned(name, runs)
        with np.errstate(invalid="ignore"):
            value, error, low, high, count = np.transpose(list(map(_pooled, values.T)))
        if len(runs) == 1:
            error = curves[0]["value_err"][np.argsort(curves[0]["abscissa"])]
            low, high = value + student_reach(BATCHES) * error * [[-1], [1]]
        numbers = {"value": value, "value_err": error, "value_low": low, "value_high": high}
        row = shared | {"abscissa": abscissa} | numbers | {"realizations": count.astype(int)}
        tables.append(pd.DataFrame(row))
        axis = curves[0]["axis"]
    table = in_order(pd.concat(tables), "abscissa")
    table.attrs = {"name": name, "axis": axis}
    return table
