"""The Parquet format of run tables and derived tables."""

import json
import re
import zlib
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hovm._support import CorruptError, atomic, check_stamp, rereads_if_stale, stamp, write_csv
from hovm.analysis.tables import names_for_hovm, names_for_users
from hovm.storage._identity import JsonObject, Protocol
from hovm.storage._migrations import fill_columns, upgrade_header
from hovm.storage._schema import SERIES_COLUMNS, run_schema

# A checksum of the whole file tells damage from a file that this pyarrow merely cannot read.
# It stands in the file's metadata, and is computed while a blank of the same length stands there.
_BLANK = b"hovm-crc32:00000000"
_CHECKSUM = re.compile(rb"hovm-crc32:[0-9a-f]{8}")
_PARQUET_MAGIC = b"PAR1"  # begins and ends every Parquet file
_PARQUET_FRAME_BYTES = 12  # the two magic words, and the length of the footer


def _checksum(blank: bytes) -> bytes:
    return b"hovm-crc32:%08x" % zlib.crc32(blank)


def _replace_last(data: bytes, old: bytes, new: bytes) -> bytes:
    return new.join(data.rsplit(old, 1))


def _write(table: pa.Table, path: Path, header: JsonObject) -> None:
    """Write a table with hovm's header and checksum. The file appears whole or not at all."""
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
        partial.write_bytes(_replace_last(blank, _BLANK, _checksum(blank)))


def _is_corrupt(path: Path, complaint: str) -> bool:
    """Whether the file's bytes are damaged. `complaint` is why it could not be read."""
    data = path.read_bytes()
    is_framed = data.startswith(_PARQUET_MAGIC) and data.endswith(_PARQUET_MAGIC)
    if not is_framed or len(data) <= _PARQUET_FRAME_BYTES:
        return True
    checksums = [found for found in _CHECKSUM.findall(data) if found != _BLANK]
    if not checksums:  # format version 1 has only those of Parquet's pages
        return "CRC checksum verification failed" in complaint
    stored = checksums[-1]
    return stored != _checksum(_replace_last(data, stored, _BLANK))


def _refusal(path: Path, complaint: str) -> ValueError:
    """The error for an unreadable file: a CorruptError only if it is surely damaged."""
    if _is_corrupt(path, complaint):
        return CorruptError(f"{path} is damaged: {complaint}")
    return ValueError(
        f"{path} cannot be read here (pyarrow {pa.__version__}): {complaint}. It shows no damage "
        "and is left alone: upgrade hovm and pyarrow, or move it out of the folder"
    )


@rereads_if_stale
def _read(path: Path, kind: str, skip: tuple[str, ...] = ()) -> tuple[pa.Table, JsonObject]:
    """Raises ValueError for a file it cannot use, and leaves real I/O errors as they are."""
    with path.open("rb") as source:
        try:
            file = pq.ParquetFile(source, page_checksum_verification=True, pre_buffer=False)
            metadata = file.schema_arrow.metadata or {}
            header = json.loads(metadata.get(b"hovm", b"{}"))
            check_stamp(header, kind, path)
            columns = [name for name in file.schema_arrow.names if name not in skip]
            return file.read(columns, use_threads=False), header
        except (OSError, ValueError, pa.ArrowException) as error:
            if getattr(error, "errno", None) or isinstance(error, MemoryError):
                raise
            message = str(error).replace(str(path), "it").strip()
            complaint, _, _ = message.partition("\n")
            raise _refusal(path, complaint) from None


def write_part(table: pa.Table, path: Path, protocol: Protocol) -> None:
    table = table.rename_columns(names_for_users(table.column_names))
    _write(table, path, stamp("runs") | {"settings": vars(protocol), "rows": len(table)})


def _has_protocol(header: JsonObject, protocol: Protocol) -> bool:
    try:
        return Protocol.from_dict(upgrade_header(header)["settings"]) == protocol
    except (KeyError, TypeError):
        return False


def read_part(path: Path, protocol: Protocol, with_series: bool) -> pa.Table:
    """One file of the table of runs, in today's columns. Refuses a file of another study."""
    skip = () if with_series else SERIES_COLUMNS
    table, header = _read(path, "runs", skip)
    if not protocol.follows_time:  # whose observables have no columns
        table = table.rename_columns(names_for_hovm(table.column_names, protocol.observables))
    table = fill_columns(table, header)
    expected = [name for name in run_schema(protocol).names if name not in skip]
    unknown = sorted(set(table.column_names) - set(expected))
    if unknown:
        raise _refusal(path, f"its column {unknown[0]} is from another study or a newer hovm")
    if len(table.column_names) != len(expected) or len(table) != header.get("rows"):
        raise _refusal(path, "columns or rows are missing")
    if not _has_protocol(header, protocol):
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


def writer_of(path: Path) -> str:
    """The version of hovm that wrote a table."""
    _, header = _read(path, "table")
    return header["hovm_version"]


def read_table(path: Path) -> pd.DataFrame:
    table, header = _read(path, "table")
    return fill_columns(table, header).to_pandas()
