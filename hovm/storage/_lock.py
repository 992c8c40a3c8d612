"""One writer per folder."""

import errno
import fcntl
import os
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LOCK_NAME = ".lock"

# A POSIX lock dies with its process and is not inherited by forked workers, but it cannot
# tell two threads of one process apart: this set does.
_held: set[tuple[int, Path]] = set()
_held_guard = threading.Lock()


@contextmanager
def writer_lock(folder: Path) -> Iterator[None]:
    key = os.getpid(), folder.resolve()
    with _held_guard:
        if key in _held:
            raise ValueError(f"{folder} is in use: this process is already writing to it")
        _held.add(key)
    try:
        with open(folder / LOCK_NAME, "a+") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    file.seek(0)
                    raise ValueError(
                        f"{folder} is in use: {file.read().strip() or 'another process'} is "
                        "writing to it; wait for it, or choose another folder"
                    ) from None
                warnings.warn(
                    f"{folder} cannot be locked ({error.strerror}): run one study in it at a time",
                    stacklevel=2,
                )
            file.truncate(0)
            print(f"process {os.getpid()} on {socket.gethostname()}", file=file, flush=True)
            try:
                yield
            finally:
                file.truncate(0)
    finally:
        _held.discard(key)
