"""Splits a table of particles into its frames."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._files import PathLike
from hovm._machine import BYTES_PER_PARTICLE, require_memory
from hovm._parameters import check
from hovm._values import sides_in
from hovm.exchange._columns import CLOCKS, LABELS, NEEDED, Columns, find_columns
from hovm.exchange._record import Record, Records


def read_parquet(path: PathLike) -> Columns:
    try:
        file = pq.ParquetFile(path)
        header = file.schema_arrow.names
        if (found := find_columns(header, path)) is None:
            raise ValueError(f"{path} needs {NEEDED}; it has {', '.join(header)}")
        if (rows := file.metadata.num_rows) == 0:
            raise ValueError(f"{path} has no particles")
        require_memory(rows * BYTES_PER_PARTICLE, f"{path}, with {rows:,} particles,")
        table = file.read([header[index] for index in found.values()])
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None
    values = {name: table[header[index]].to_numpy() for name, index in found.items()}
    for name in values.keys() - set(LABELS):
        values[name] = pd.to_numeric(pd.Series(values[name]), errors="coerce").to_numpy(float)
    return Columns(path, values, np.arange(rows) + 1, "row")


def _occurrences(labels: np.ndarray) -> np.ndarray | None:
    """How often each row's label came before, if all labels come equally often."""
    groups = pd.Series(labels).groupby(labels, dropna=False)
    return groups.cumcount().to_numpy() if groups.size().nunique() == 1 else None


def _times(table: Columns) -> np.ndarray:
    """A number for each row that is the same within a frame, and rises from frame to frame."""
    values, blocks = table.values, table.blocks
    if clock := next((name for name in CLOCKS if name in values), None):
        if len(np.unique(values.get("run", []))) > 1:
            raise ValueError(f"{table.path} holds several runs: keep the rows of one")
        return table.finite(clock)
    if "id" in values:
        if (times := _occurrences(values["id"])) is not None:
            return times
        if blocks is None:
            raise ValueError(
                f"{table.path} has some ids more often than others: "
                "add a step column that tells its frames apart"
            )
    if blocks is not None:
        return blocks
    times = _occurrences(values["index"]) if "index" in values else None
    return np.zeros(len(table.rows)) if times is None else times


def _by_id(frame: Columns) -> Columns:
    if "id" not in frame.values:
        return frame
    frame = frame.take(np.argsort(frame.values["id"], kind="stable"))
    ids = frame.values["id"]
    if (twice := ids[1:] == ids[:-1]).any():
        row = int(np.argmax(twice)) + 1
        raise ValueError(f"{frame.place(row)}: id {ids[row]} comes twice in one frame")
    return frame


def records(table: Columns, box: object, source: str | None) -> Records:
    if (sides := check("box", box)) is None:
        raise ValueError(f"box is needed: {table.path} does not say how large the box is")
    if table.is_spatial() and len(sides) == 2:
        raise ValueError(f"{table.path} is three-dimensional, so box needs one side or three")
    sides = sides_in(sides, 3 if table.is_spatial() else max(len(sides), 2))
    times, counts = np.unique(of_rows := _times(table), return_counts=True)
    members = np.split(np.argsort(of_rows, kind="stable"), np.cumsum(counts)[:-1])
    steps = times if np.all(times == np.round(times)) else np.arange(len(times))
    if np.ptp(counts):
        message = f"the frames of {table.path} have {counts.min()} to {counts.max()} particles"
        warnings.warn(message, stacklevel=2)
    positions = table.vectors("{}")
    never_wrapped = positions is not None and np.any(
        np.ptp(positions, axis=0)[: len(sides)] > np.multiply(sides, 1.001)[: positions.shape[1]]
    )

    def read(index: int) -> Record:
        frame = table.take(members[index])
        in_id_order = _by_id(frame)
        # A lone frame keeps its rows' order, which fixes each particle's noise.
        record = (in_id_order if len(times) > 1 else frame).record(sides, int(steps[index]), source)
        unwrap = never_wrapped and record.unwrapped is None
        return replace(record, unwrapped=record.positions) if unwrap else record

    return Records(len(times), read)
