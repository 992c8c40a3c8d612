"""Files that appear whole or not at all, carry a version, and decode however they were saved."""

import codecs
import errno
import json
import math
import os
import re
import secrets
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, TypeVar, cast

from hovm._support._version import __version__

PathLike = str | os.PathLike[str]
PARTIAL_PREFIX = ".partial-"
FORMAT_VERSIONS = {
    "simulation": 1,
    "study": 4,
    "runs": 4,
    "progress": 4,
    "shard": 2,
    "table": 1,
    "trajectory": 1,
    "paper-data": 1,
}
_STALE_WAITS = (0.0, 0.05, 0.5, 2.0, 10.0)  # seconds
# What a spreadsheet would take for a formula, or for a time of day.
_NOT_TAKEN_AS_TEXT = re.compile(r"[-+=@\t\r].*|\d+(:[\d.]+)+", re.DOTALL)
F = TypeVar("F", bound=Callable[..., Any])


class CorruptError(ValueError):
    """The file's own checks show that its bytes are broken. No other file is ever set aside."""


def stamp(kind: str) -> dict[str, Any]:
    return {
        "format": f"hovm-{kind}",
        "format_version": FORMAT_VERSIONS[kind],
        "hovm_version": __version__,
    }


def check_stamp(header: Any, kind: str, path: PathLike) -> None:
    if not isinstance(header, dict):
        header = {}
    version = header.get("format_version")
    if header.get("format") != f"hovm-{kind}" or not isinstance(version, int) or version < 1:
        raise ValueError(f"{path} is not a hovm {kind} file")
    if version > FORMAT_VERSIONS[kind]:
        raise ValueError(
            f"{path} has format version {version}, from a newer hovm; this one ({__version__}) "
            f"reads up to version {FORMAT_VERSIONS[kind]}: upgrade hovm"
        )


def rereads_if_stale(read: F) -> F:
    """For a function whose first argument is a path. On NFS, a file that another machine has just
    replaced is stale until its folder is listed again."""

    @wraps(read)
    def patient(path: PathLike, *more: Any, **named: Any) -> Any:
        for wait in _STALE_WAITS:
            try:
                return read(path, *more, **named)
            except OSError as error:
                if error.errno != errno.ESTALE:
                    raise
            time.sleep(wait)
            with suppress(OSError):
                os.listdir(Path(path).parent)
        return read(path, *more, **named)

    return cast(F, patient)


def _link_unless_taken(source: Path, target: Path) -> bool:
    """False only if the name is still free, on a file system without hard links."""
    with suppress(OSError):
        os.link(source, target)
    return target.exists()


def _sync_folder(folder: Path) -> None:
    """A rename is only safe from a power cut once its folder is on disk."""
    with suppress(PermissionError), ExitStack() as stack:
        stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as on some network mounts
                raise


@contextmanager
def atomic(path: PathLike, replace: bool = True) -> Iterator[Path]:
    """Yields a hidden name to write to, which becomes `path` once the data is on disk.

    Without `replace`, a file that is there already stays.
    """
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: there is no folder {target.parent}")
    # Not the target's suffix: polars and DuckDB would read an unfinished part as data.
    partial = target.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}.tmp")
    try:
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        if replace or not _link_unless_taken(partial, target):
            partial.replace(target)
        _sync_folder(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def make_writable_folder(path: PathLike) -> Path:
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f"{PARTIAL_PREFIX}{secrets.token_hex(4)}"
        probe.touch()
        probe.unlink(missing_ok=True)
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise ValueError(f"cannot write to the folder {folder}: {cause}") from error
    return folder


def write_json(path: Path, kind: str, content: dict[str, Any], replace: bool = True) -> None:
    with atomic(path, replace) as partial:
        partial.write_text(json.dumps(stamp(kind) | content, indent=1) + "\n")


@rereads_if_stale
def read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is damaged, or is not a hovm {kind} file: {error}") from None
    check_stamp(content, kind, path)
    return content


def _as_text(cell: Any) -> Any:
    """A leading apostrophe tells a spreadsheet that a cell is text."""
    return f"'{cell}" if isinstance(cell, str) and _NOT_TAKEN_AS_TEXT.fullmatch(cell) else cell


def _as_texts(column: Any) -> Any:
    """A long column holds few distinct texts, so each is looked at once."""
    changes = {cell: _as_text(cell) for cell in column.unique() if isinstance(cell, str)}
    changes = {cell: text for cell, text in changes.items() if text != cell}
    return column.replace(changes) if changes else column


def write_csv(tables: Mapping[str, Any], folder: Path) -> list[str]:
    """Each DataFrame as NAME.csv; returns the file names."""
    for name, table in tables.items():
        texts = {k: _as_texts(table[k]) for k in table if table[k].dtype.kind not in "fiub"}
        with atomic(folder / f"{name}.csv") as partial:
            table.assign(**texts).to_csv(partial, index=False)
    return [f"{name}.csv" for name in tables]


def write_archive(
    path: PathLike, kind: str, header: dict[str, Any], arrays: Mapping[str, Any]
) -> None:
    import numpy as np

    # As np.savez does, which in NumPy 2.0 leaves its archive open when it is interrupted.
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, value in {"header": json.dumps(stamp(kind) | header), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(value), allow_pickle=False)


def _fails_its_checksums(file: BinaryIO) -> bool:
    try:
        return zipfile.ZipFile(file).testzip() is not None
    except (zipfile.BadZipFile, EOFError):
        return True
    except (ValueError, OSError, RuntimeError):
        return False


@rereads_if_stale
def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    import numpy as np

    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays.pop("header", "{}")))
        except (zipfile.BadZipFile, ValueError, EOFError, OSError, RuntimeError) as error:
            if getattr(error, "errno", None) == errno.ESTALE:
                raise
            kind_of_error = CorruptError if _fails_its_checksums(file) else ValueError
            message = f"{path} is damaged, or is not a hovm {kind} file: {error}"
            raise kind_of_error(message) from None
    check_stamp(header, kind, path)
    return header, arrays


def require_file(path: PathLike, max_bytes: float = math.inf) -> None:
    if not Path(path).is_file():
        raise ValueError(f"there is no file {path}")
    if (size := Path(path).stat().st_size) > max_bytes:
        raise ValueError(f"{path} holds {size:,} bytes; the limit is {max_bytes:,}")


def encoding_of(beginning: bytes) -> str:
    if beginning.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if beginning.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in beginning[:64]:
        return "utf-16-le" if beginning.index(0) % 2 else "utf-16-be"
    return "utf-8"


def read_text(path: PathLike, max_bytes: float, first_bytes: int = -1) -> str:
    """A user's text file, in any Unicode encoding, with every line ending as a newline.

    Bytes of a legacy code page become U+FFFD: all that hovm interprets is ASCII.
    """
    require_file(path, max_bytes)
    with open(path, "rb") as file:
        data = file.read(first_bytes)
    text = data.decode(encoding_of(data), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs hovm's {extra} extra: run `pip install '.[{extra}]'` in hovm's folder"
        ) from error
