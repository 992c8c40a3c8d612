"""Reads tables that are stored as numbers: Parquet, and NumPy's .npy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._support import PathLike, require_memory
from hovm.exchange import _tables
from hovm.exchange._columns import as_labels, lay_out
from hovm.exchange._options import Options
from hovm.exchange._source import Source
from hovm.exchange._tables import Cells, Table

_BYTES_PER_CELL = 24  # as read, and while sorting


def _as_numbers(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind in "mM":  # dates and durations, as seconds
        return (column - column[0]) / np.timedelta64(1, "s")
    return pd.to_numeric(pd.Series(column), errors="coerce").to_numpy(float)


def parquet_source(path: PathLike, options: Options) -> Source:
    def load(numbers: Sequence[int], labels: Sequence[int]) -> Cells:
        if (rows := file.metadata.num_rows) == 0:
            raise ValueError(f"{path} has no particles")
        wanted = [*numbers, *labels]
        require_memory(rows * len(wanted) * _BYTES_PER_CELL, f"{path}, with {rows:,} rows,")
        stored = {k: file.read([header[k]]).column(0).to_numpy() for k in wanted}
        values = {
            k: _as_numbers(stored[k]) if k in numbers else as_labels(stored[k]) for k in wanted
        }
        return Cells(values, range(1, rows + 1))

    try:
        with pq.ParquetFile(path) as file:
            header = file.schema_arrow.names
            layout = lay_out(header, options, path)
            return _tables.source(Table(path, "Parquet table", "row", layout, load))
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None


def npy_source(path: PathLike, options: Options) -> Source:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"{path} is damaged, or holds pickled objects, which hovm never opens ({error}): "
            "save a plain array of numbers, with NaN for an individual that was not seen"
        ) from None
    if array.ndim != 3 or array.dtype.kind not in "fiu" or array.shape[2] < 2 or not array.size:
        raise ValueError(
            f"{path} is a NumPy array of {array.dtype} with the shape {array.shape}, and hovm "
            "reads frames x individuals x coordinates. For one frame, pass its columns to "
            "Simulation.from_state, or save them with np.savetxt(name, array, header='x y theta')"
        )
    frames, individuals, width = array.shape
    # With more than three coordinates, only the user can say what they are.
    header = [*("xyz"[:width] if width <= 3 else map(str, range(width))), "id", "frame"]
    require_memory(frames * individuals * len(header) * _BYTES_PER_CELL, str(path))

    def load(numbers: Sequence[int], labels: Sequence[int]) -> Cells:
        when, who = np.divmod(np.arange(frames * individuals), individuals)
        values = {k: array[..., k].astype(float).ravel() for k in (*numbers, *labels) if k < width}
        return Cells(values | {width: who, width + 1: when}, range(len(who)))

    table = Table(path, "NumPy array", "row", lay_out(header, options, path), load)
    return replace(_tables.source(table), identity="format", clock="the first axis")
