"""Reduces a store's runs to tables, one part in memory at a time.

Runs are put in the order of their realization first, so the bits of a table do not depend
on the order in which they finished.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hovm.analysis.series import (
    RUNS_FOR_SCATTER,
    diagnose_equilibration,
    eighths,
    pool,
    pooled_correlation,
    pooled_time,
)
from hovm.analysis.stats import Means, student_half_width
from hovm.analysis.tables import OBSERVED, point_names, sort_ranks, with_constants
from hovm.frame import Floats
from hovm.model import COLUMNS, MAX_POINTS, as_columns, stored_model, with_nearest_decimals
from hovm.storage import (
    BINS,
    MOMENTS,
    Observation,
    Point,
    Protocol,
    Store,
    Targets,
    observations,
    run_keys,
    run_schema,
)
from hovm.studies._observed import by_newest_estimator, doubts_about, pooled

HISTOGRAM_GROUPS = 32
QUANTITIES = ("order", "chi", "binder")
ENDS = ("", "_err", "_low", "_high")
MEASURED = [
    "realizations",
    *(name + end for name in QUANTITIES for end in ("", "_err")),
    *("drift", "drift_err", "rhat", "ess", "equilibrated", "doubt"),
    *(name + end for name in QUANTITIES for end in ("_low", "_high")),
    "runs_needed",
]
_TIMES = ["tau", "tau_err", "tau_window", "tau_reliable", "tau_low", "tau_high"]
STEADY = ["status", "steps", "discarded", "relaxation_time", "failed_tests"]
_DOUBTFUL = "doubtful_observables"
_HOVMS_COLUMNS = (*COLUMNS, *MEASURED, *_TIMES, *STEADY, _DOUBTFUL)
PointKey = tuple[Any, ...]  # the values of `parameter_columns`


def parameter_columns(protocol: Protocol) -> list[str]:
    return [*COLUMNS, *(["direction"] if protocol.ladder else []), "t_eq", "t_sample"]


def point_columns(point: Point) -> dict[str, Any]:
    return as_columns(with_nearest_decimals(point.model)) | {
        "t_eq": point.t_eq,
        "t_sample": point.t_sample,
    }


def in_order(table: pd.DataFrame, *last: str) -> pd.DataFrame:
    """Sorted so that each curve against eta stands together, and up comes before down."""
    table = with_constants(table)
    keys = [*point_names(table), *last]
    return table.sort_values(keys, key=sort_ranks, ignore_index=True)


def _matrix(table: pa.Table, name: str) -> Floats:
    values = table[name].combine_chunks().flatten().to_numpy()
    return values.reshape(len(table), len(values) // len(table))


@lru_cache(maxsize=MAX_POINTS)
def _without_dust(key: PointKey) -> PointKey:
    model = stored_model(dict(zip(COLUMNS, key, strict=False)))
    return (*as_columns(with_nearest_decimals(model)).values(), *key[len(COLUMNS) :])


def point_keys(table: pa.Table, protocol: Protocol) -> Iterator[PointKey]:
    """Each row's parameters. Points that differ only by rounding dust are one."""
    columns = [table[name].to_numpy().tolist() for name in parameter_columns(protocol)]
    return map(_without_dust, zip(*columns, strict=True))


def _even_parts(store: Store, only: Targets | None) -> Iterator[pa.Table]:
    """The runs wanted, in tables whose lists are all of one length."""
    limits = {point.key: count for point, count in (only or {}).items()}
    for table in store.parts():
        if only is not None:
            table = table.filter(pa.array([k < limits.get(p, 0) for p, k in run_keys(table)]))
        species = pc.list_value_length(table["species_order"]).to_numpy()
        lengths = table["t_sample"].to_numpy() + 1j * species
        for length in np.unique(lengths):
            yield table.filter(lengths == length)


@dataclass(frozen=True)
class Runs:
    """The numbers of one point's runs, a row each."""

    names: np.ndarray  # realization and seed
    moments: Floats
    eighths: Floats  # (runs, EIGHTHS, 3)
    blocks: Floats  # of any one run; they serve only where it is the only one
    covariance_sums: Floats
    observations: np.ndarray  # for each run, a dict by name: the observables, then species' orders

    def __len__(self) -> int:
        return len(self.names)

    def of(self, name: str) -> list[Observation]:
        """Each run's observation of one observable, which may be named by its column."""
        return [run[name.removeprefix(OBSERVED)] for run in self.observations]

    def values(self, name: str) -> Floats:
        """Each run's mean of an observable that is one number."""
        return np.array([run.value[0] for run in self.of(name)])

    def take(self, rows: Any) -> "Runs":
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if k != "blocks"})

    @staticmethod
    def join(pieces: list["Runs"]) -> "Runs":
        arrays = (name for name in vars(pieces[0]) if name != "blocks")
        runs = replace(
            pieces[0], **{k: np.concatenate([getattr(p, k) for p in pieces]) for k in arrays}
        )
        return runs.take(np.lexsort(runs.names.T[::-1]))


def _observations(table: pa.Table, protocol: Protocol) -> np.ndarray:
    runs = observations(table, protocol)
    orders = _matrix(table, "species_order")
    errors = _matrix(table, "species_order_err")
    for run, order, error in zip(runs, orders, errors, strict=True):
        for k in range(len(order)):
            run[f"order_{k}"] = Observation(order[[k]], error[[k]], yes_or_no=False)
    return np.array(runs, dtype=object)


def curve_names(runs: Runs) -> list[str]:
    names = runs.observations[0]
    return [name for name in names if any(run.abscissa is not None for run in runs.of(name))]


def column_for(observable: str) -> str:
    """Its name in hovm's own copy of the summary."""
    return OBSERVED + observable if observable in _HOVMS_COLUMNS else observable


def gather(store: Store, only: Targets | None = None) -> dict[PointKey, Runs]:
    pieces, protocol = defaultdict(list), store.protocol
    for table in _even_parts(store, only):
        blocks = np.stack([_matrix(table, f"block_{name}") for name in MOMENTS], axis=-1)
        runs = Runs(
            np.column_stack([table[name].to_numpy() for name in ("realization", "seed")]),
            np.column_stack([table[name].to_numpy() for name in MOMENTS]),
            eighths(blocks),
            blocks[0],
            _matrix(table, "covariance_sums")
            if protocol.needs_series
            else np.empty((len(table), 0)),
            _observations(table, protocol),
        )
        members = defaultdict(list)
        for index, key in enumerate(point_keys(table, protocol)):
            members[key].append(index)
        for key, indices in members.items():
            pieces[key].append(replace(runs.take(indices), blocks=blocks[indices[0]].copy()))
    return {key: Runs.join(parts) for key, parts in pieces.items()}


def observed_in(runs: Runs) -> list[str]:
    """The column of each observable, and of each species' order."""
    return [column_for(name) for name in runs.observations[0]]


def _pooled_numbers(runs: Runs, protocol: Protocol) -> dict[str, Means]:
    """The observables that are no curves. One that some run lacks has no mean."""
    curves = curve_names(runs)
    found = {}
    for name in runs.observations[0]:
        if name in curves:
            continue
        current = by_newest_estimator(runs.of(name))
        if any(np.isnan(run.value[0]) for run in current):
            current = [run for run in current if np.isnan(run.value[0])]
        found[name] = pooled(name, current, protocol)
    return found


def observed_columns(runs: Runs, protocol: Protocol) -> dict[str, float]:
    columns = {}
    for name, means in _pooled_numbers(runs, protocol).items():
        numbers = (means.value, means.error, means.low, means.high)
        for end, number in zip(ENDS, numbers, strict=True):
            columns[column_for(name) + end] = float(number[0])
    return columns


def statistics(runs: Runs, n: int, t_sample: int, protocol: Protocol) -> dict[str, Any]:
    row: dict[str, Any] = {"realizations": len(runs)} | pool(runs.moments, n, runs.blocks)
    row |= diagnose_equilibration(runs.eighths, t_sample)
    for means in _pooled_numbers(runs, protocol).values():
        row["runs_needed"] = max(row["runs_needed"], int(means.runs_needed[0]))
    if protocol.needs_series:
        time = pooled_time(runs.covariance_sums, t_sample)
        reach = time.error * (
            student_half_width(len(runs)) if len(runs) >= RUNS_FOR_SCATTER else 1.96
        )
        ends = time.tau - reach, time.tau + reach if time.reliable else np.nan
        row |= zip(_TIMES, (time.tau, time.error, time.window, time.reliable, *ends), strict=True)
    return row | observed_columns(runs, protocol)


def _with_doubts_about_observables(doubt: str, runs: Runs, protocol: Protocol) -> dict[str, Any]:
    doubts = {name: doubts_about(name, runs.of(name), protocol) for name in protocol.observables}
    words = doubt.split() + sorted({word for raised in doubts.values() for word in raised})
    return {
        "equilibrated": not words,
        "doubt": " ".join(words),
        _DOUBTFUL: " ".join(name for name, raised in doubts.items() if raised),
    }


def as_table(rows: list[dict[str, Any]], leading: list[str]) -> pd.DataFrame:
    """The leading columns exist even without rows; what only some rows have comes last."""
    others = sorted({name for row in rows for name in row} - set(leading))
    return in_order(pd.DataFrame(rows, columns=[*leading, *others]))


def summarize(store: Store, only: Targets | None = None) -> pd.DataFrame:
    """A row per point, from all its runs or from the first `only[point]` of them."""
    protocol, rows = store.protocol, []
    names = parameter_columns(protocol)
    for key, runs in gather(store, only).items():
        row = dict(zip(names, key, strict=True))
        row |= statistics(runs, row["n"], row["t_sample"], protocol)
        if protocol.observables:
            row |= _with_doubts_about_observables(row["doubt"], runs, protocol)
        rows.append(row)
    return as_table(rows, [*names, *MEASURED, *(_TIMES if protocol.needs_series else [])])


def runs_table(store: Store, columns: list[str]) -> pd.DataFrame:
    tables = [table.select(columns) for table in store.parts()]
    nothing = run_schema(store.protocol).empty_table().select(columns)
    return in_order(pa.concat_tables(tables or [nothing]).to_pandas(), "realization")


def correlations(store: Store) -> pd.DataFrame:
    names, tables = parameter_columns(store.protocol), []
    for key, runs in gather(store).items():
        shared = dict(zip(names, key, strict=True))
        lag, correlation = pooled_correlation(runs.covariance_sums, shared["t_sample"])
        tables.append(pd.DataFrame(shared | {"lag": lag, "correlation": correlation}))
    nothing = pd.DataFrame(columns=[*names, "lag", "correlation"])
    return in_order(pd.concat(tables or [nothing]), "lag")


def histograms(store: Store, only: Targets | None = None) -> pd.DataFrame:
    counts: dict[PointKey, Any] = defaultdict(lambda: np.zeros(BINS, np.int64))
    for table in _even_parts(store, only):
        groups = (table["realization"].to_numpy() % HISTOGRAM_GROUPS).tolist()
        keys = point_keys(table, store.protocol)
        for key, group, histogram in zip(keys, groups, _matrix(table, "histogram"), strict=True):
            counts[*key, group] += histogram
    columns = [*parameter_columns(store.protocol), "group", "histogram"]
    rows = [(*key, histogram) for key, histogram in counts.items()]
    return in_order(pd.DataFrame(rows, columns=columns), "group")
