"""Reads tables whose columns have types: a pandas DataFrame, and Parquet."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._support import PathLike, require_memory
from hovm.exchange._cells import BYTES_PER_CELL, Cells, TabularFile
from hovm.exchange._columns import find_layout
from hovm.exchange._labels import as_labels
from hovm.exchange._options import Options
from hovm.exchange._source import Source
from hovm.exchange._tables import tabular_source
from hovm.exchange._wide import wide_source
from hovm.exchange._wide_columns import Labels, find_wide_columns


def _as_numbers(cells: pd.Series) -> np.ndarray:
    """Floats, with NaN for what is no number. Dates and durations count seconds from the first."""
    if cells.dtype.kind in "mM":
        cells = (cells - cells.min()).dt.total_seconds()
    return pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)


def _as_labels(cells: pd.Series) -> np.ndarray:
    if cells.dtype.kind in "fiub" and not cells.hasnans:
        return as_labels(cells.to_numpy())
    places, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if pd.isna(label) else str(label) for label in distinct]
    return as_labels(np.array(texts, object))[places]


def _typed_source(
    path: PathLike,
    format: str,
    header_rows: list[list[str]],
    label_names: Labels,
    rows: range,
    read_column: Callable[[int], pd.Series],
    options: Options,
) -> Source:
    if not rows:
        raise ValueError(f"{path} has no particles")

    def load(number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        cell_count = len(rows) * (len(number_columns) + len(label_columns))
        require_memory(cell_count * BYTES_PER_CELL, f"{path}, with {len(rows):,} rows,")
        values = {column: _as_labels(read_column(column)) for column in label_columns}
        values |= {column: _as_numbers(read_column(column)) for column in number_columns}
        return Cells(values, rows)

    wide = find_wide_columns(header_rows, options, label_names)
    if wide is not None:
        return wide_source(path, f"wide {format}", "row", wide, load, options)
    header = [" ".join(filter(None, cells)) for cells in zip(*header_rows, strict=True)]
    layout = find_layout(header, options, path)
    return tabular_source(TabularFile(path, format, "row", layout, load), options)


def parquet_source(path: PathLike, options: Options) -> Source:
    try:
        with pq.ParquetFile(path) as file:
            header = file.schema_arrow.names
            header_rows = (file.schema_arrow.pandas_metadata or {}).get("column_indexes", [])
            if len(header_rows) > 1:  # which only pandas can part again
                return data_frame_source(file.read().to_pandas(), options, path)

            def read_column(column: int) -> pd.Series:
                return file.read([header[column]]).column(0).to_pandas()

            rows = range(1, file.metadata.num_rows + 1)
            return _typed_source(path, "Parquet table", [header], ("",), rows, read_column, options)
    except (OSError, pa.ArrowException) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None


def _without_empty_rows_at_the_end(table: pd.DataFrame) -> pd.DataFrame:
    end = len(table)
    if end and table.iloc[-1].isna().all():
        filled_rows = np.flatnonzero(table.notna().any(axis=1))
        end = int(filled_rows.max(initial=-1)) + 1
    return table.iloc[:end]


def _index_columns(table: pd.DataFrame) -> dict[str, pd.Series]:
    """The levels of the index that say more than a column or the order of the rows does."""
    columns = {}
    for level, name in enumerate(table.index.names):
        values = table.index.get_level_values(level)
        if name is None and isinstance(values, pd.RangeIndex) and values.step == 1:
            continue
        if name is None and values.dtype.kind in "mM":
            name = "time"
        elif name is None:
            name = "index" if table.index.nlevels == 1 else f"level_{level}"
        if name not in table.columns:
            columns[str(name)] = pd.Series(values)
    return columns


def data_frame_source(table: pd.DataFrame, options: Options, path: PathLike) -> Source:
    """Its index counts as further columns, after the others. Rows are numbered as by `iloc`."""
    table = _without_empty_rows_at_the_end(table)
    from_index = _index_columns(table)
    columns = [table.iloc[:, k] for k in range(table.shape[1])] + list(from_index.values())
    header_rows = []
    for level in range(table.columns.nlevels):
        names = [str(name) for name in table.columns.get_level_values(level)]
        header_rows.append(names + [name if level == 0 else "" for name in from_index])
    label_names = tuple(str(name or "") for name in table.columns.names)
    rows = range(len(table))
    return _typed_source(
        path, "DataFrame", header_rows, label_names, rows, columns.__getitem__, options
    )
