"""Reads tables that are stored as numbers: Parquet, and NumPy's .npy."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._support import PathLike, require_memory
from hovm.exchange._columns import find_layout
from hovm.exchange._labels import as_labels
from hovm.exchange._options import Options
from hovm.exchange._roles import AXES
from hovm.exchange._source import Identity, Source
from hovm.exchange._tables import Cells, TabularFile, tabular_source

_BYTES_PER_CELL = 24  # as read, and while sorting


def _as_numbers(cells: np.ndarray) -> np.ndarray:
    """Floats, with NaN for what is no number. Dates and durations count seconds from the first."""
    if cells.dtype.kind in "mM":
        return (cells - cells[0]) / np.timedelta64(1, "s")
    return pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)


def _load_parquet(
    file: pq.ParquetFile,
    path: PathLike,
    number_columns: Sequence[int],
    label_columns: Sequence[int],
) -> Cells:
    row_count = file.metadata.num_rows
    if row_count == 0:
        raise ValueError(f"{path} has no particles")
    columns = [*number_columns, *label_columns]
    require_memory(row_count * len(columns) * _BYTES_PER_CELL, f"{path}, with {row_count:,} rows,")
    header = file.schema_arrow.names
    values = {}
    for column in columns:
        stored = file.read([header[column]]).column(0).to_numpy()
        if column in number_columns:
            values[column] = _as_numbers(stored)
        else:
            values[column] = as_labels(stored)
    return Cells(values, range(1, row_count + 1))


def parquet_source(path: PathLike, options: Options) -> Source:
    try:
        with pq.ParquetFile(path) as file:
            layout = find_layout(file.schema_arrow.names, options, path)
            load = partial(_load_parquet, file, path)
            return tabular_source(TabularFile(path, "Parquet table", "row", layout, load))
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None


def _open_npy(path: PathLike) -> np.ndarray:
    """An array of frames x individuals x coordinates, which stays on the disk."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"{path} is damaged, or holds pickled objects, which hovm never opens ({error}): "
            "save a plain array of numbers, with NaN for an individual that was not seen"
        ) from None
    holds_numbers = array.dtype.kind in "fiu" and array.size > 0
    if not holds_numbers or array.ndim != 3 or array.shape[2] < 2:
        raise ValueError(
            f"{path} is a NumPy array of {array.dtype} with the shape {array.shape}, and hovm "
            "reads frames x individuals x coordinates. For one frame, pass its columns to "
            "Simulation.from_state, or save them with np.savetxt(name, array, header='x y theta')"
        )
    return array


def npy_source(path: PathLike, options: Options) -> Source:
    """Read the array as a table, whose columns are its coordinates, the id and the frame."""
    array = _open_npy(path)
    frame_count, individual_count, coordinate_count = array.shape
    row_count = frame_count * individual_count
    if coordinate_count <= 3:
        header = list(AXES[:coordinate_count])
    else:  # only the user can say what they are
        header = [str(column) for column in range(coordinate_count)]
    header += ["id", "frame"]
    require_memory(row_count * len(header) * _BYTES_PER_CELL, str(path))

    def load(number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        frames, ids = np.divmod(np.arange(row_count), individual_count)
        values = {}
        for column in (*number_columns, *label_columns):
            if column < coordinate_count:
                values[column] = array[..., column].astype(float).ravel()
        values[header.index("id")] = ids
        values[header.index("frame")] = frames
        return Cells(values, range(row_count))

    layout = find_layout(header, options, path)
    source = tabular_source(TabularFile(path, "NumPy array", "row", layout, load))
    return replace(source, identity=Identity.FORMAT, clock="the first axis")
