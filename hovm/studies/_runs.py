"""Reads a store's runs and groups them by point, with one part in memory at a time.

Runs are put in the order of their realization, so the bits of a table do not depend on the order
in which they finished.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hovm.analysis.series import eighths
from hovm.analysis.tables import OBSERVED, point_names, sort_ranks, with_constants
from hovm.frame import Floats
from hovm.model import COLUMNS, MAX_POINTS, Model, as_columns, stored_model, with_nearest_decimals
from hovm.storage import (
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

Row: TypeAlias = dict[str, Any]  # of a table: a value for each column
ParameterValues: TypeAlias = tuple[Any, ...]  # a value for each of `parameter_columns`


@dataclass(frozen=True)
class Runs:
    """The numbers of one point's runs. The first axis of each array counts the runs."""

    realizations: np.ndarray
    seeds: np.ndarray
    moments: Floats  # (runs, 3): the means of v, v^2 and v^4
    eighths: Floats  # (runs, 8, 3): the same, over each eighth of the sampling window
    covariance_sums: Floats  # (runs, lags)
    observations: np.ndarray  # dicts by name: the observables, and then the species' orders
    blocks_of_one_run: Floats  # (blocks, 3); they give the errors where that run is the only one

    def __len__(self) -> int:
        return len(self.realizations)

    def of(self, name: str) -> list[Observation]:
        """Each run's observation of one observable, which may be named by its column."""
        return [run[name.removeprefix(OBSERVED)] for run in self.observations]

    def values(self, name: str) -> Floats:
        """Each run's mean of an observable that is one number."""
        return np.array([run.value[0] for run in self.of(name)])

    @property
    def observable_names(self) -> list[str]:
        return list(self.observations[0])

    def is_curve(self, name: str) -> bool:
        return any(run.abscissa is not None for run in self.of(name))

    def take(self, rows: Any) -> "Runs":
        return replace(self, **{name: getattr(self, name)[rows] for name in _PER_RUN})

    @staticmethod
    def join(pieces: list["Runs"]) -> "Runs":
        arrays = {}
        for name in _PER_RUN:
            arrays[name] = np.concatenate([getattr(piece, name) for piece in pieces])
        runs = replace(pieces[0], **arrays)
        return runs.take(np.lexsort((runs.seeds, runs.realizations)))


_PER_RUN = ("realizations", "seeds", "moments", "eighths", "covariance_sums", "observations")


def parameter_columns(protocol: Protocol) -> list[str]:
    """The columns that tell a study's points apart."""
    if protocol.ladder:
        return [*COLUMNS, "direction", "t_eq", "t_sample"]
    return [*COLUMNS, "t_eq", "t_sample"]


def model_columns(model: Model) -> Row:
    return as_columns(with_nearest_decimals(model))


def point_columns(point: Point) -> Row:
    return model_columns(point.model) | {"t_eq": point.t_eq, "t_sample": point.t_sample}


def in_order(table: pd.DataFrame, *last_keys: str) -> pd.DataFrame:
    """Sorted so that each curve against eta stands together, and up comes before down."""
    table = with_constants(table)
    keys = [*point_names(table), *last_keys]
    return table.sort_values(keys, key=sort_ranks, ignore_index=True)


def as_matrix(table: pa.Table, name: str) -> Floats:
    """A column of equally long lists, as an array with a row for each."""
    values = table[name].combine_chunks().flatten().to_numpy()
    return values.reshape(len(table), len(values) // len(table))


@lru_cache(maxsize=MAX_POINTS)
def _rounded(values: ParameterValues) -> ParameterValues:
    of_model = values[: len(COLUMNS)]
    others = values[len(COLUMNS) :]
    model = stored_model(dict(zip(COLUMNS, of_model, strict=True)))
    return (*model_columns(model).values(), *others)


def parameters_of_rows(table: pa.Table, protocol: Protocol) -> Iterator[ParameterValues]:
    """Points that differ only by rounding, such as 1.2 and 1.2000000000000002, are one."""
    columns = [table[name].to_numpy().tolist() for name in parameter_columns(protocol)]
    return map(_rounded, zip(*columns, strict=True))


def rectangular_parts(store: Store, only: Targets | None) -> Iterator[pa.Table]:
    """All runs, or the first `only[point]`, in tables whose lists are each of one length."""
    limits = {point.key: count for point, count in (only or {}).items()}
    for table in store.parts():
        if only is not None:
            wanted = [realization < limits.get(key, 0) for key, realization in run_keys(table)]
            table = table.filter(pa.array(wanted))
        t_samples = table["t_sample"].to_numpy()
        species_counts = pc.list_value_length(table["species_order"]).to_numpy()
        shapes = set(zip(t_samples.tolist(), species_counts.tolist(), strict=True))
        for t_sample, species_count in sorted(shapes):
            yield table.filter((t_samples == t_sample) & (species_counts == species_count))


def _observations(table: pa.Table, protocol: Protocol) -> np.ndarray:
    runs = observations(table, protocol)
    orders = as_matrix(table, "species_order")
    errors = as_matrix(table, "species_order_err")
    for run, order, error in zip(runs, orders, errors, strict=True):
        for species in range(len(order)):
            observation = Observation(order[[species]], error[[species]], yes_or_no=False)
            run[f"order_{species}"] = observation
    return np.array(runs, dtype=object)


def _runs_by_point(table: pa.Table, protocol: Protocol) -> Iterator[tuple[ParameterValues, Runs]]:
    blocks = np.stack([as_matrix(table, f"block_{name}") for name in MOMENTS], axis=-1)
    covariance_sums = np.empty((len(table), 0))
    if protocol.needs_series:
        covariance_sums = as_matrix(table, "covariance_sums")
    runs = Runs(
        realizations=table["realization"].to_numpy(),
        seeds=table["seed"].to_numpy(),
        moments=np.column_stack([table[name].to_numpy() for name in MOMENTS]),
        eighths=eighths(blocks),
        covariance_sums=covariance_sums,
        observations=_observations(table, protocol),
        blocks_of_one_run=blocks[0],
    )
    rows_by_point = defaultdict(list)
    for row, parameters in enumerate(parameters_of_rows(table, protocol)):
        rows_by_point[parameters].append(row)
    for parameters, rows in rows_by_point.items():
        yield parameters, replace(runs.take(rows), blocks_of_one_run=blocks[rows[0]].copy())


def gather(store: Store, only: Targets | None = None) -> dict[ParameterValues, Runs]:
    """Each point's runs: all of them, or the first `only[point]`."""
    pieces = defaultdict(list)
    for table in rectangular_parts(store, only):
        for parameters, runs in _runs_by_point(table, store.protocol):
            pieces[parameters].append(runs)
    return {parameters: Runs.join(runs) for parameters, runs in pieces.items()}


def runs_at_points(store: Store, only: Targets | None = None) -> list[tuple[Row, Runs]]:
    """As `gather`, with each point's parameters by name."""
    names = parameter_columns(store.protocol)
    gathered = gather(store, only)
    return [(dict(zip(names, values, strict=True)), runs) for values, runs in gathered.items()]


def runs_table(store: Store, columns: list[str]) -> pd.DataFrame:
    tables = [table.select(columns) for table in store.parts()]
    if not tables:
        tables = [run_schema(store.protocol).empty_table().select(columns)]
    return in_order(pa.concat_tables(tables).to_pandas(), "realization")
