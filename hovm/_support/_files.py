"""Files that appear whole or not at all, also on a network's file system."""

import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

PathLike = str | os.PathLike[str]
PARTIAL_PREFIX = ".partial-"  # begins the name of a file that is still being written
_STALE_WAITS = (0.0, 0.05, 0.5, 2.0, 10.0)  # seconds
F = TypeVar("F", bound=Callable[..., Any])


def rereads_if_stale(read: F) -> F:
    """Decorates a function whose first argument is a path, so that it tries a stale file again.

    On NFS, a file that another machine has just replaced is stale until its folder is listed.
    """

    @wraps(read)
    def read_with_retries(path: PathLike, *more: Any, **named: Any) -> Any:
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

    return cast(F, read_with_retries)


def _link_unless_taken(source: Path, target: Path) -> bool:
    """Give the source the name `target` too, unless that is taken. Returns whether it exists now.

    It does not on a file system without hard links.
    """
    with suppress(OSError):
        os.link(source, target)
    return target.exists()


def _sync_folder(folder: Path) -> None:
    """A rename is only safe from a power cut once its folder is on disk."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as on some network mounts
                raise
        finally:
            os.close(descriptor)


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
    """Make the folder if it is missing, and try writing to it before any work depends on that."""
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
