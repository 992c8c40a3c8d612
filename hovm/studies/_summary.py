"""Reduces a store's runs to tables, one part in memory at a time.

Runs are put in the order of their realization first, so the bits of a table do not depend
on the order in which they finished.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hovm.analysis._autocorrelation import pooled_correlation, pooled_time
from hovm.analysis._equilibration import EIGHTHS, diagnose, eighths
from hovm.analysis._observables import Floats, pool
from hovm.analysis._tables import POINT
from hovm.model import COLUMNS
from hovm.studies._plan import Protocol, Targets, point_id
from hovm.studies._store import Store
from hovm.studies._worker import BINS, MOMENTS

HISTOGRAM_GROUPS = 32
_OBSERVABLES = ("order", "order_err", "chi", "chi_err", "binder", "binder_err")
_DIAGNOSTICS = ("drift", "drift_err", "rhat", "ess", "equilibrated", "doubt")
_TIMES = ("tau", "tau_err", "tau_window", "tau_reliable")
_PointKey = tuple[Any, ...]


def parameter_columns(protocol: Protocol) -> list[str]:
    return [*COLUMNS, *["direction"] * bool(protocol.ladder), "t_eq", "t_sample"]


def in_order(table: pd.DataFrame, *last: str) -> pd.DataFrame:
    """Sorted so that each curve against eta stands together, and up comes before down."""
    keys = [name for name in (*POINT, *last) if name in table]
    return table.sort_values(keys, ascending=[k != "direction" for k in keys], ignore_index=True)


def _matrix(table: pa.Table, name: str) -> Floats:
    return table[name].combine_chunks().flatten().to_numpy().reshape(len(table), -1)


def _point_keys(table: pa.Table, protocol: Protocol) -> Iterator[_PointKey]:
    columns = [table[name].to_pandas().tolist() for name in parameter_columns(protocol)]
    return zip(*columns, strict=True)


@dataclass
class _Point:
    pieces: list[Floats] = field(default_factory=list)  # rows: realization, moments, eighths, sums
    blocks: Floats | None = None  # of any one run; they serve only where it is the only one

    def columns(self) -> list[Floats]:
        runs = np.concatenate(self.pieces)
        runs = runs[np.argsort(runs[:, 0])]
        return [np.ascontiguousarray(c) for c in np.split(runs, [1, 4, 4 + 2 * EIGHTHS], axis=1)]


def _gather(store: Store, only: Targets | None = None) -> dict[_PointKey, _Point]:
    limits = {point_id(model): count for model, count in (only or {}).items()}
    points: dict[_PointKey, _Point] = defaultdict(_Point)
    for table in store.parts():
        if limits:
            wanted = np.array([limits.get(point, 0) for point in table["point"].to_pylist()])
            table = table.filter(table["realization"].to_numpy() < wanted)
        if not len(table):
            continue
        blocks = np.stack([_matrix(table, f"block_{name}") for name in MOMENTS], axis=-1)
        columns = [table[name].to_numpy() for name in ("realization", *MOMENTS)]
        columns.append(eighths(blocks).reshape(len(table), -1))
        if store.protocol.needs_series:
            columns.append(_matrix(table, "covariance_sums"))
        numbers = np.column_stack(columns)
        members = defaultdict(list)
        for index, key in enumerate(_point_keys(table, store.protocol)):
            members[key].append(index)
        for key, indices in members.items():
            points[key].pieces.append(numbers[indices])
            points[key].blocks = blocks[indices[0]].copy()
    return points


def summarize(store: Store, only: Targets | None = None) -> pd.DataFrame:
    """A row per point, from all its runs or from the first `only[point]` of them."""
    protocol, rows = store.protocol, []
    names = parameter_columns(protocol)
    for key, point in _gather(store, only).items():
        _, moments, parts, sums = point.columns()
        row = dict(zip(names, key, strict=True)) | {"realizations": len(moments)}
        row |= pool(moments, row["n"], point.blocks)
        row |= diagnose(parts.reshape(-1, EIGHTHS, 2), protocol.t_sample)
        if protocol.needs_series:
            time = pooled_time(sums, protocol.t_sample)
            row |= zip(_TIMES, (time.tau, time.error, time.window, time.reliable), strict=True)
        rows.append(row)
    columns = [*names, "realizations", *_OBSERVABLES, *_DIAGNOSTICS]
    return in_order(pd.DataFrame(rows, columns=columns + list(_TIMES) * protocol.needs_series))


def correlations(store: Store) -> pd.DataFrame:
    names, tables = parameter_columns(store.protocol), []
    for key, point in _gather(store).items():
        lag, correlation = pooled_correlation(point.columns()[-1], store.protocol.t_sample)
        shared = dict(zip(names, key, strict=True))
        tables.append(pd.DataFrame(shared | {"lag": lag, "correlation": correlation}))
    nothing = pd.DataFrame(columns=[*names, "lag", "correlation"])
    return in_order(pd.concat(tables or [nothing]), "lag")


def histograms(store: Store) -> pd.DataFrame:
    counts: dict[_PointKey, Any] = defaultdict(lambda: np.zeros(BINS, np.int64))
    for table in store.parts():
        groups = (table["realization"].to_numpy() % HISTOGRAM_GROUPS).tolist()
        keys = _point_keys(table, store.protocol)
        for key, group, histogram in zip(keys, groups, _matrix(table, "histogram"), strict=True):
            counts[*key, group] += histogram
    columns = [*parameter_columns(store.protocol), "group", "histogram"]
    rows = [(*key, histogram) for key, histogram in counts.items()]
    return in_order(pd.DataFrame(rows, columns=columns), "group")
