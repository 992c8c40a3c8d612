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
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from hovm._support import atomic, rereads_if_stale

LOCK_NAME = ".lock"
Shard = tuple[int, int]  # its index, and how many there are


class _Writer(NamedTuple):
    process_id: int  # since a forked process inherits the records below
    folder: Path
    shard: Shard | None

    def conflicts_with(self, other: "_Writer") -> bool:
        """Only different shards may write to one folder at once."""
        if self.process_id != other.process_id or self.folder != other.folder:
            return False
        return self.shard is None or other.shard is None or self.shard == other.shard


@dataclass
class _SharedFile:
    file: IO[str]
    users: int = 0


# A POSIX lock dies with its process and is not inherited by forked workers, but it cannot
# tell two threads of one process apart: this set does.
_held: set[_Writer] = set()
_open_files: dict[tuple[int, Path], _SharedFile] = {}  # by process id and path
_held_guard = threading.Lock()  # for both


class Superseded(ValueError):
    """Another writer has taken over, and this one must write no more."""


@contextmanager
def _alone_in_process(folder: Path, shard: Shard | None) -> Iterator[None]:
    """Keeps out the other threads of this process."""
    writer = _Writer(os.getpid(), folder.resolve(), shard)
    with _held_guard:
        if any(writer.conflicts_with(other) for other in _held):
            raise ValueError(f"{folder} is in use: this process is already writing to it")
        _held.add(writer)
    try:
        yield
    finally:
        _held.discard(writer)


@rereads_if_stale
def _read_claim(path: Path) -> str:
    try:
        return path.read_text()
    except FileNotFoundError:
        return ""


def _claimant(claim: Path) -> str:
    """Who wrote a claim, in words. That is its first line."""
    first_line, _, _ = _read_claim(claim).partition("\n")
    return first_line or "another process"


@contextmanager
def _opened_once(path: Path) -> Iterator[IO[str]]:
    """The file, opened once for all its users in this process.

    Closing any descriptor of a file drops the process's lock on it, so its shards share one.
    """
    key = (os.getpid(), path.resolve())
    with _held_guard:
        if key not in _open_files:
            _open_files[key] = _SharedFile(open(path, "a+"))  # noqa: SIM115
        shared = _open_files[key]
        shared.users += 1
    try:
        yield shared.file
    finally:
        with _held_guard:
            shared.users -= 1
            if shared.users == 0:
                del _open_files[key]
                shared.file.close()


@contextmanager
def _locked(path: Path, mode: int, claim: Path) -> Iterator[None]:
    """Holds a POSIX lock, or refuses and names the writer of `claim`.

    On a file system that has no locks it goes on, and the claims alone keep writers apart.
    """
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
    this_process = f"process {os.getpid()} on {socket.gethostname()}\n{secrets.token_hex(8)}"
    folder_claim = folder / f"{LOCK_NAME}-claim"
    claims: dict[Path, str] = {}  # the text that each file must keep
    with _alone_in_process(folder, shard), ExitStack() as stack:
        if shard is None:
            stack.enter_context(_locked(folder / LOCK_NAME, fcntl.LOCK_EX, folder_claim))
            claims[folder_claim] = this_process
        else:
            index, count = shard
            # Shards share the folder's lock, which keeps a writer of the whole folder out.
            stack.enter_context(_locked(folder / LOCK_NAME, fcntl.LOCK_SH, folder_claim))
            claims[folder_claim] = f"an array of {count} shards"
            shard_lock = folder / "shards" / f"{LOCK_NAME}-{index}-of-{count}"
            shard_claim = shard_lock.with_name(f"{shard_lock.name}-claim")
            shard_lock.parent.mkdir(exist_ok=True)
            stack.enter_context(_locked(shard_lock, fcntl.LOCK_EX, shard_claim))
            claims[shard_claim] = this_process
        for path, text in claims.items():
            if _read_claim(path) != text:
                with atomic(path) as partial:
                    partial.write_text(text)

        def check() -> None:
            for path, text in claims.items():
                if _read_claim(path) != text:
                    raise Superseded(
                        f"{_claimant(path)} has begun to write to {folder} too, and no lock kept "
                        "it out. This one stops, so that no run is stored twice"
                    )

        try:
            yield check
        finally:
            for path, text in claims.items():
                # An array's claim stays for its other shards, and a later writer's is not ours.
                if text == this_process and _read_claim(path) == text:
                    path.unlink(missing_ok=True)
