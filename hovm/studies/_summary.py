"""Reduces a store's runs to tables, one part in memory at a time.

Runs are put in the order of their realization first, so the bits of a table do not depend
on the order in which they finished.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hovm._values import MAX_POINTS
from hovm.analysis import EIGHTHS, diagnose, eighths, pool, pooled_correlation, pooled_time
from hovm.frame import Floats
from hovm.model import COLUMNS, POINT, as_columns, as_meant, stored_model
from hovm.storage import BINS, MOMENTS, Point, Protocol, Store, Targets, run_keys

HISTOGRAM_GROUPS = 32
_OBSERVABLES = ("order", "order_err", "chi", "chi_err", "binder", "binder_err")
_DIAGNOSTICS = ("drift", "drift_err", "rhat", "ess", "equilibrated", "doubt")
_TIMES = ["tau", "tau_err", "tau_window", "tau_reliable"]
_PointKey = tuple[Any, ...]


def parameter_columns(protocol: Protocol) -> list[str]:
    return [*COLUMNS, *(["direction"] if protocol.ladder else []), "t_eq", "t_sample"]


def point_columns(point: Point) -> dict[str, Any]:
    return as_columns(as_meant(point.model)) | {"t_eq": point.t_eq, "t_sample": point.t_sample}


def in_order(table: pd.DataFrame, *last: str) -> pd.DataFrame:
    """Sorted so that each curve against eta stands together, and up comes before down."""
    keys = [name for name in (*POINT, *last) if name in table]
    return table.sort_values(keys, ascending=[k != "direction" for k in keys], ignore_index=True)


def _matrix(table: pa.Table, name: str) -> Floats:
    return table[name].combine_chunks().flatten().to_numpy().reshape(len(table), -1)


@lru_cache(maxsize=MAX_POINTS)
def _without_dust(key: _PointKey) -> _PointKey:
    model = stored_model(dict(zip(COLUMNS, key, strict=False)))
    return (*as_columns(as_meant(model)).values(), *key[len(COLUMNS) :])


def point_keys(table: pa.Table, protocol: Protocol) -> Iterator[_PointKey]:
    """Each row's parameters. Points that differ only by rounding dust are one."""
    columns = [table[name].to_numpy().tolist() for name in parameter_columns(protocol)]
    return map(_without_dust, zip(*columns, strict=True))


def _even_parts(store: Store, only: Targets | None) -> Iterator[pa.Table]:
    """The runs wanted, in tables whose lists are all of one length."""
    limits = {point.key: count for point, count in (only or {}).items()}
    for table in store.parts():
        if limits:
            table = table.filter(pa.array([k < limits.get(p, 0) for p, k in run_keys(table)]))
        lengths = table["t_sample"].to_numpy()
        for length in np.unique(lengths):
            yield table.filter(lengths == length)


@dataclass
class _Point:
    pieces: list[Floats] = field(default_factory=list)  # rows: realization, moments, eighths, sums
    blocks: Floats | None = None  # of any one run; they serve only where it is the only one

    def columns(self) -> list[Floats]:
        runs = np.concatenate(self.pieces)
        runs = runs[np.lexsort((runs[:, 1], runs[:, 0]))]
        return [np.ascontiguousarray(c) for c in np.split(runs, [1, 4, 4 + 2 * EIGHTHS], axis=1)]


def _gather(store: Store, only: Targets | None = None) -> dict[_PointKey, _Point]:
    points: dict[_PointKey, _Point] = defaultdict(_Point)
    for table in _even_parts(store, only):
        blocks = np.stack([_matrix(table, f"block_{name}") for name in MOMENTS], axis=-1)
        columns = [table[name].to_numpy() for name in ("realization", *MOMENTS)]
        columns.append(eighths(blocks).reshape(len(table), -1))
        if store.protocol.needs_series:
            columns.append(_matrix(table, "covariance_sums"))
        numbers = np.column_stack(columns)
        members = defaultdict(list)
        for index, key in enumerate(point_keys(table, store.protocol)):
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
        row |= diagnose(parts.reshape(-1, EIGHTHS, 2), row["t_sample"])
        if protocol.needs_series:
            time = pooled_time(sums, row["t_sample"])
            row |= zip(_TIMES, (time.tau, time.error, time.window, time.reliable), strict=True)
        rows.append(row)
    columns = [*names, "realizations", *_OBSERVABLES, *_DIAGNOSTICS]
    return in_order(pd.DataFrame(rows, columns=columns + (_TIMES if protocol.needs_series else [])))


def correlations(store: Store) -> pd.DataFrame:
    names, tables = parameter_columns(store.protocol), []
    for key, point in _gather(store).items():
        shared = dict(zip(names, key, strict=True))
        lag, correlation = pooled_correlation(point.columns()[-1], shared["t_sample"])
        tables.append(pd.DataFrame(shared | {"lag": lag, "correlation": correlation}))
    nothing = pd.DataFrame(columns=[*names, "lag", "correlation"])
    return in_order(pd.concat(tables or [nothing]), "lag")


def histograms(store: Store) -> pd.DataFrame:
    counts: dict[_PointKey, Any] = defaultdict(lambda: np.zeros(BINS, np.int64))
    for table in store.parts():
        groups = (table["realization"].to_numpy() % HISTOGRAM_GROUPS).tolist()
        keys = point_keys(table, store.protocol)
        for key, group, histogram in zip(keys, groups, _matrix(table, "histogram"), strict=True):
            counts[*key, group] += histogram
    columns = [*parameter_columns(store.protocol), "group", "histogram"]
    rows = [(*key, histogram) for key, histogram in counts.items()]
    return in_order(pd.DataFrame(rows, columns=columns), "group")
