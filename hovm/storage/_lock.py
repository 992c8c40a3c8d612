"""One writer per folder, or per shard of it, also where locks do not reach other machines."""

import errno
import fcntl
import os
import secrets
import socket
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from hovm._support import atomic, rereads_if_stale

LOCK_NAME = ".lock"
Shard = tuple[int, int]  # its index, and how many there are

# A POSIX lock dies with its process and is not inherited by forked workers, but it cannot
# tell two threads of one process apart: this set does.
_held: set[tuple[int, Path, Shard | None]] = set()
# Closing any descriptor of a file drops the process's lock on it, so its shards share one.
_open_files: dict[tuple[int, Path], tuple[IO[str], int]] = {}
_held_guard = threading.Lock()


class Superseded(ValueError):
    """Another writer has taken over, and this one must write no more."""


@contextmanager
def _alone_in_process(folder: Path, shard: Shard | None) -> Iterator[None]:
    key = os.getpid(), folder.resolve(), shard
    with _held_guard:
        if any(held[:2] == key[:2] and (None in (shard, held[2]) or held == key) for held in _held):
            raise ValueError(f"{folder} is in use: this process is already writing to it")
        _held.add(key)
    try:
        yield
    finally:
        _held.discard(key)


@rereads_if_stale
def _read(path: Path) -> str:
    try:
        return path.read_text()
    except FileNotFoundError:
        return ""


def _claimant(claim: Path) -> str:
    return _read(claim).partition("\n")[0] or "another process"


@contextmanager
def _opened_once(path: Path) -> Iterator[IO[str]]:
    key = os.getpid(), path.resolve()
    with _held_guard:
        file, users = _open_files.get(key) or (open(path, "a+"), 0)  # noqa: SIM115
        _open_files[key] = file, users + 1
    try:
        yield file
    finally:
        with _held_guard:
            if users := _open_files.pop(key)[1] - 1:
                _open_files[key] = file, users
            else:
                file.close()


@contextmanager
def _locked(path: Path, mode: int, claim: Path) -> Iterator[None]:
    with _opened_once(path) as file:
        try:
            fcntl.lockf(file, mode | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise ValueError(
                    f"{path.parent} is in use: {_claimant(claim)} is writing to it; "
                    "wait for it, or choose another folder"
                ) from None
            if path.name == LOCK_NAME and mode == fcntl.LOCK_EX:
                message = (
                    f"{path.parent} cannot be locked ({error.strerror}): its newest writer wins"
                )
                warnings.warn(message, stacklevel=2)
        yield


@contextmanager
def writer_lock(folder: Path, shard: Shard | None = None) -> Iterator[Callable[[], None]]:
    """Yields a check to call before each write.

    A lock may be local to one machine, so each writer also leaves a claim in a file. A later
    writer overwrites it, and the earlier one stops at its next check. Nobody waits for the dead.
    """
    process = f"process {os.getpid()} on {socket.gethostname()}\n{secrets.token_hex(8)}"
    whole = folder / f"{LOCK_NAME}-claim"
    with _alone_in_process(folder, shard), ExitStack() as stack:
        # Shards never exclude each other here: they only keep a writer of the whole folder out.
        stack.enter_context(
            _locked(folder / LOCK_NAME, fcntl.LOCK_SH if shard else fcntl.LOCK_EX, whole)
        )
        claims = {whole: f"an array of {shard[1]} shards" if shard else process}
        if shard:
            own = folder / "shards" / "{}-{}-of-{}".format(LOCK_NAME, *shard)
            own.parent.mkdir(exist_ok=True)
            claims[claim := own.with_name(f"{own.name}-claim")] = process
            stack.enter_context(_locked(own, fcntl.LOCK_EX, claim))
        for path, text in claims.items():
            if _read(path) != text:
                with atomic(path) as partial:
                    partial.write_text(text)

        def check() -> None:
            for path, text in claims.items():
                if _read(path) != text:
                    raise Superseded(
                        f"{_claimant(path)} has begun to write to {folder} too, and no lock kept "
                        "it out. This one stops, so that no run is stored twice"
                    )

        try:
            yield check
        finally:
            for path, text in claims.items():
                if text == process == _read(path):
                    path.unlink(missing_ok=True)
