"""The Parquet format of run tables and derived tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._files import atomic, check_stamp, stamp, write_csv
from hovm.model import as_columns, resolve
from hovm.studies._plan import Protocol
from hovm.studies._worker import MOMENTS

SERIES_COLUMNS = ("px", "py")


def run_schema(protocol: Protocol) -> pa.Schema:
    arrow_types = {int: pa.int64(), float: pa.float64(), str: pa.string()}
    floats = pa.list_(pa.float64())
    fields = {name: arrow_types[type(value)] for name, value in as_columns(resolve()).items()}
    if protocol.ladder:
        fields["direction"] = pa.string()
    fields |= dict.fromkeys(("t_eq", "t_sample", "realization", "seed"), pa.int64())
    fields |= {"point": pa.string()} | dict.fromkeys(MOMENTS, pa.float64())
    fields |= {"histogram": pa.list_(pa.int32())} | {f"block_{name}": floats for name in MOMENTS}
    if protocol.needs_series:
        fields["covariance_sums"] = floats
    if protocol.keep_series:
        fields |= dict.fromkeys(SERIES_COLUMNS, floats)
    return pa.schema(fields)


def _write(table: pa.Table, path: Path, header: dict[str, Any]) -> None:
    metadata = (table.schema.metadata or {}) | {b"hovm": json.dumps(header).encode()}
    repetitive = [field.name for field in table.schema if not pa.types.is_list(field.type)]
    with atomic(path) as partial:
        pq.write_table(
            table.replace_schema_metadata(metadata),
            partial,
            compression="zstd",
            use_dictionary=repetitive,
            write_page_checksum=True,
        )


def _read(path: Path, kind: str, skip: tuple[str, ...] = ()) -> tuple[pa.Table, dict[str, Any]]:
    """Raises ValueError for a damaged file, and leaves real I/O errors as they are."""
    with path.open("rb") as source:
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True)
            header = json.loads((file.schema_arrow.metadata or {}).get(b"hovm", b"{}"))
            check_stamp(header, kind, path)
            columns = [name for name in file.schema_arrow.names if name not in skip]
            return file.read(columns, use_threads=False), header
        except (OSError, pa.ArrowException) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            raise ValueError(f"{path} is damaged: {str(error).splitlines()[0]}") from None


def write_part(table: pa.Table, path: Path, protocol: Protocol) -> None:
    _write(table, path, stamp("runs") | {"settings": vars(protocol), "rows": len(table)})


def read_part(path: Path, protocol: Protocol, with_series: bool) -> pa.Table:
    skip = () if with_series else SERIES_COLUMNS
    table, header = _read(path, "runs", skip)
    if header.get("settings") != json.loads(json.dumps(vars(protocol))):
        raise ValueError(f"{path} was made with other settings than this study's")
    expected = [name for name in run_schema(protocol).names if name not in skip]
    if table.column_names != expected or len(table) != header.get("rows"):
        raise ValueError(f"{path} is damaged: columns or rows are missing")
    return table.replace_schema_metadata()


def write_table(table: pd.DataFrame, path: Path, csv: bool = True) -> None:
    """A derived table as Parquet, with a CSV copy beside it."""
    _write(pa.Table.from_pandas(table, preserve_index=False), path, stamp("table"))
    if csv:
        write_csv({path.stem: table}, path.parent)


def read_table(path: Path) -> pd.DataFrame:
    return _read(path, "table")[0].to_pandas()
