"""hovm's JSON files and array archives. Each is stamped with its format and that one's version."""

import errno
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from hovm._support._files import PathLike, atomic, rereads_if_stale
from hovm._support._version import __version__

JsonObject = dict[str, Any]
NamedArrays = dict[str, Any]  # of NumPy, which is imported late to keep --help quick
FORMAT_VERSIONS = {
    "simulation": 1,
    "study": 4,
    "runs": 4,
    "progress": 4,
    "shard": 3,
    "table": 1,
    "trajectory": 1,
    "paper-data": 1,
}


class CorruptError(ValueError):
    """The file's own checks show that its bytes are broken. No other file is ever set aside."""


def stamp(kind: str) -> JsonObject:
    """The entries that begin a file's header. `kind` is a key of FORMAT_VERSIONS."""
    return {
        "format": f"hovm-{kind}",
        "format_version": FORMAT_VERSIONS[kind],
        "hovm_version": __version__,
    }


def check_stamp(header: Any, kind: str, path: PathLike) -> None:
    """Refuse a file of another format, or of a version that this hovm cannot read."""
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


def write_json(path: Path, kind: str, content: JsonObject, replace: bool = True) -> None:
    with atomic(path, replace) as partial:
        partial.write_text(json.dumps(stamp(kind) | content, indent=1) + "\n")


@rereads_if_stale
def read_json(path: Path, kind: str) -> JsonObject:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is damaged, or is not a hovm {kind} file: {error}") from None
    check_stamp(content, kind, path)
    return content


def write_archive(path: PathLike, kind: str, header: JsonObject, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file of the arrays, with the stamped header as JSON in the array "header"."""
    import numpy as np

    members = {"header": json.dumps(stamp(kind) | header), **arrays}
    # As np.savez does, which in NumPy 2.0 leaves its archive open when it is interrupted.
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, value in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(value), allow_pickle=False)


def _fails_its_checksums(file: BinaryIO) -> bool:
    """Whether the file is surely a broken zip archive, and not merely one that cannot be read."""
    try:
        return zipfile.ZipFile(file).testzip() is not None
    except (zipfile.BadZipFile, EOFError):
        return True
    except (ValueError, OSError, RuntimeError):
        return False


@rereads_if_stale
def read_archive(path: PathLike, kind: str) -> tuple[JsonObject, NamedArrays]:
    """The header and the arrays that `write_archive` wrote."""
    import numpy as np

    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file) as archive:
                arrays = dict(archive)
            header = json.loads(str(arrays.pop("header", "{}")))
        except (zipfile.BadZipFile, ValueError, EOFError, OSError, RuntimeError) as error:
            if getattr(error, "errno", None) == errno.ESTALE:
                raise
            message = f"{path} is damaged, or is not a hovm {kind} file: {error}"
            if _fails_its_checksums(file):
                raise CorruptError(message) from None
            raise ValueError(message) from None
    check_stamp(header, kind, path)
    return header, arrays
