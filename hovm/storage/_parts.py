"""The Parquet format of run tables and derived tables."""

import json
import re
import zlib
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._support import CorruptError, atomic, check_stamp, rereads_if_stale, stamp, write_csv
from hovm.analysis.tables import names_for_hovm, names_for_users
from hovm.storage._identity import Protocol
from hovm.storage._migrations import fill_columns, upgrade_header
from hovm.storage._schema import SERIES_COLUMNS, run_schema

# A checksum of the whole file tells broken bytes from a reader's own trouble.
_BLANK = b"hovm-crc32:00000000"
_CHECKSUM = re.compile(rb"hovm-crc32:[0-9a-f]{8}")


def _checksum(blank: bytes) -> bytes:
    return b"hovm-crc32:%08x" % zlib.crc32(blank)


def _write(table: pa.Table, path: Path, header: dict[str, Any]) -> None:
    ours = {b"hovm": json.dumps(header).encode(), b"checksum": _BLANK}
    repetitive = [field.name for field in table.schema if not pa.types.is_list(field.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata((table.schema.metadata or {}) | ours),
        sink,
        compression="zstd",
        use_dictionary=repetitive,
        write_page_checksum=True,
    )
    blank = sink.getvalue().to_pybytes()
    with atomic(path) as partial:
        partial.write_bytes(_checksum(blank).join(blank.rsplit(_BLANK, 1)))


def _is_corrupt(path: Path, complaint: str) -> bool:
    data = path.read_bytes()
    if not (data.startswith(b"PAR1") and data.endswith(b"PAR1") and len(data) > 12):
        return True
    stored = [found for found in _CHECKSUM.findall(data) if found != _BLANK]
    if stored:
        return stored[-1] != _checksum(_BLANK.join(data.rsplit(stored[-1], 1)))
    return "CRC checksum verification failed" in complaint  # version 1 has only its pages'


def _refusal(path: Path, complaint: str) -> ValueError:
    if _is_corrupt(path, complaint):
        return CorruptError(f"{path} is damaged: {complaint}")
    return ValueError(
        f"{path} cannot be read here (pyarrow {pa.__version__}): {complaint}. It shows no damage "
        "and is left alone: upgrade hovm and pyarrow, or move it out of the folder"
    )


@rereads_if_stale
def _read(path: Path, kind: str, skip: tuple[str, ...] = ()) -> tuple[pa.Table, dict[str, Any]]:
    """Raises ValueError for a file it cannot use, and leaves real I/O errors as they are."""
    with path.open("rb") as source:
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            header = json.loads((file.schema_arrow.metadata or {}).get(b"hovm", b"{}"))
            check_stamp(header, kind, path)
            columns = [name for name in file.schema_arrow.names if name not in skip]
            return file.read(columns, use_threads=False), header
        except (OSError, ValueError, pa.ArrowException) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            complaint = str(error).replace(str(path), "it").strip().partition("\n")[0]
            raise _refusal(path, complaint) from None


def write_part(table: pa.Table, path: Path, protocol: Protocol) -> None:
    table = table.rename_columns(names_for_users(table.column_names))
    _write(table, path, stamp("runs") | {"settings": vars(protocol), "rows": len(table)})


def read_part(path: Path, protocol: Protocol, with_series: bool) -> pa.Table:
    skip = () if with_series else SERIES_COLUMNS
    table, header = _read(path, "runs", skip)
    table = table.rename_columns(names_for_hovm(table.column_names, protocol.observables))
    table = fill_columns(table, header)
    expected = [name for name in run_schema(protocol).names if name not in skip]
    if unknown := sorted(set(table.column_names) - set(expected)):
        raise _refusal(path, f"its column {unknown[0]} is from another study or a newer hovm")
    if len(table.column_names) != len(expected) or len(table) != header.get("rows"):
        raise _refusal(path, "columns or rows are missing")
    try:
        ours = Protocol.from_dict(upgrade_header(header)["settings"]) == protocol
    except (KeyError, TypeError):
        ours = False
    if not ours:
        raise ValueError(
            f"{path} was made with other settings than this study's: move it out. "
            "`merge` joins folders of other seeds"
        )
    return table.select(expected).replace_schema_metadata()


def write_table(table: pd.DataFrame, path: Path, csv: bool = True) -> None:
    """A derived table as Parquet, with a CSV copy beside it."""
    _write(pa.Table.from_pandas(table, preserve_index=False), path, stamp("table"))
    if csv:
        write_csv({path.stem: table}, path.parent)


def read_table(path: Path) -> pd.DataFrame:
    return fill_columns(*_read(path, "table")).to_pandas()
