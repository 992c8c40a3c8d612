"""Where finished runs and paused ones are kept: in memory, or in a study folder."""

import secrets
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from hovm import _files
from hovm.model import Model, restore
from hovm.simulation import Simulation, Snapshot
from hovm.studies import _parts
from hovm.studies._lock import LOCK_NAME, writer_lock
from hovm.studies._plan import Protocol, Targets, point_id
from hovm.studies._worker import tally_shapes

FLUSH_SECONDS = 5.0
_PART_BYTES = 8 << 20
_BUFFER_ROWS = 1024
RunKey = tuple[str, int]  # point id and realization
T = TypeVar("T")


class Store:
    """Keeps a study in memory."""

    folder: Path | None = None

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.targets: Targets = {}
        self.done: dict[str, set[int]] = defaultdict(set)
        self._rows: list[dict[str, Any]] = []
        self._tables: list[pa.Table] = []
        self._flushed_at = time.monotonic()

    def declare(self, targets: Targets) -> None:
        for model, realizations in targets.items():
            self.targets[model] = max(realizations, self.targets.get(model, 0))

    def missing(self, model: Model, realizations: int) -> int:
        return realizations - sum(k < realizations for k in self.done[point_id(model)])

    def add(self, rows: list[dict[str, Any]]) -> None:
        """Take the rows of one finished run. They always land in the same part."""
        self._rows += rows
        self.done[rows[0]["point"]].add(rows[0]["realization"])

    def flush_if_due(self) -> None:
        waited = time.monotonic() - self._flushed_at
        if len(self._rows) >= _BUFFER_ROWS or waited >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            self._keep(pa.Table.from_pylist(self._rows, _parts.run_schema(self.protocol)))
        self._flushed_at = time.monotonic()

    def _keep(self, table: pa.Table) -> None:
        self._tables, self._rows = [*self._tables, table], []

    def parts(self, with_series: bool = False) -> Iterator[pa.Table]:
        """The finished runs, a bounded table at a time, each run once."""
        seen: dict[str, set[int]] = defaultdict(set)
        for table in self._stored_tables(with_series):
            keys = _run_keys(table)
            fresh = [realization not in seen[point] for point, realization in keys]
            for point, realization in keys:
                seen[point].add(realization)
            if any(fresh):
                yield table if all(fresh) else table.filter(pa.array(fresh))

    def _stored_tables(self, with_series: bool) -> Iterator[pa.Table]:
        unwanted = _parts.SERIES_COLUMNS if self.protocol.keep_series and not with_series else ()
        return (table.drop_columns(list(unwanted)) for table in self._tables)

    def paused(self) -> set[RunKey]:
        return set()

    def pause(self, key: RunKey, saved: Snapshot) -> None:
        """Memory does not outlive an interruption, so there is nothing to keep."""

    def resume(self, key: RunKey) -> Snapshot | None:
        return None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        """Only a folder has files to publish to."""


def _run_keys(table: pa.Table) -> list[RunKey]:
    return list(zip(table["point"].to_pylist(), table["realization"].to_pylist(), strict=True))


@dataclass
class _OpenPart:
    """The newest part. It is rewritten whole as it grows, so a long study needs few files
    and no moment shows a run twice."""

    path: Path
    capacity: int
    tables: list[pa.Table] = field(default_factory=list)


class FolderStore(Store):
    """Keeps a study in a folder. It changes nothing there unless `open_store` made it."""

    folder: Path

    def __init__(self, folder: Path, protocol: Protocol | None = None) -> None:
        self.folder, self.writable = folder, False
        self._open_part: _OpenPart | None = None
        self._reported: set[Path] = set()
        if protocol and not (folder / "study.json").exists():
            refuse_foreign(folder, "study (it has no study.json)")
            super().__init__(protocol)
            return
        stored, targets = _read_study(folder)
        if protocol:
            _refuse_mixing(folder, stored, protocol)
        super().__init__(stored)
        self.targets = targets

    def scan(self) -> None:
        """Learn which runs are finished, checking every part in full."""
        for table in self._stored_tables(with_series=True):
            for point, realization in _run_keys(table):
                self.done[point].add(realization)

    def declare(self, targets: Targets) -> None:
        before = dict(self.targets)
        super().declare(targets)
        if self.targets != before:
            points = [vars(model) | {"realizations": k} for model, k in self.targets.items()]
            study = {"settings": vars(self.protocol), "points": points}
            _files.write_json(self.folder / "study.json", "study", study)

    def _keep(self, table: pa.Table) -> None:
        part = self._open_part
        if part is None or sum(kept.nbytes for kept in part.tables) >= part.capacity:
            (self.folder / "runs").mkdir(exist_ok=True)
            count = len(self._part_paths())
            path = self.folder / "runs" / f"part-{count:05d}-{secrets.token_hex(3)}.parquet"
            part = self._open_part = _OpenPart(path, _PART_BYTES * min(1 + count // 64, 8))
        _parts.write_part(pa.concat_tables([*part.tables, table]), part.path, self.protocol)
        part.tables, self._rows = [*part.tables, table], []
        self.discard_finished_checkpoints()

    def _part_paths(self) -> list[Path]:
        return sorted((self.folder / "runs").glob("[!._]*.parquet"))

    def _stored_tables(self, with_series: bool) -> Iterator[pa.Table]:
        read = partial(_parts.read_part, protocol=self.protocol, with_series=with_series)
        for path in self._part_paths():
            if (table := self._read_or_set_aside(path, read)) is not None:
                yield table

    def _read_or_set_aside(self, path: Path, read: Callable[[Path], T]) -> T | None:
        try:
            return read(path)
        except _files.NewerFormatError:
            raise
        except FileNotFoundError:  # a writer has just moved it
            return None
        except (ValueError, KeyError, TypeError) as error:
            cause = str(error) if str(path) in str(error) else f"{path} is damaged: {error}"
        if self.writable:
            aside = self.folder / "damaged" / f"{path.name}.{secrets.token_hex(3)}"
            aside.parent.mkdir(exist_ok=True)
            path.rename(aside)
            warnings.warn(f"{cause} (moved to {aside}; its runs will be redone)", stacklevel=2)
        elif path not in self._reported:
            self._reported.add(path)
            warnings.warn(f"{cause} (skipped; run the study again to redo it)", stacklevel=2)
        return None

    def _checkpoint(self, key: RunKey) -> Path:
        return self.folder / "checkpoints" / f"{key[0]}-{key[1]}.npz"

    def paused(self) -> set[RunKey]:
        names = (path.stem.partition("-") for path in self.folder.glob("checkpoints/[!.]*.npz"))
        return {(point, int(index)) for point, _, index in names if index.isdigit()}

    def discard_finished_checkpoints(self) -> None:
        for key in self.paused():
            if key[1] in self.done[key[0]]:
                self._checkpoint(key).unlink()

    def pause(self, key: RunKey, saved: Snapshot) -> None:
        path = self._checkpoint(key)
        path.parent.mkdir(exist_ok=True)
        header = saved[0] | {"settings": vars(self.protocol), "run": key}
        _files.write_archive(path, "progress", header, saved[1])

    def resume(self, key: RunKey) -> Snapshot | None:
        def read(path: Path) -> Snapshot:
            header, arrays = _files.read_archive(path, "progress")
            shapes = tally_shapes(self.protocol)
            ours = Protocol.from_dict(header["settings"]) == self.protocol
            if not ours or tuple(header["run"]) != key:
                raise ValueError(f"{path} belongs to another run")
            if {name: arrays[name].shape for name in shapes} != shapes:
                raise ValueError("its sums have the wrong shape")
            return Simulation._restore((header, arrays), 1)._snapshot()[0], arrays

        return self._read_or_set_aside(self._checkpoint(key), read)

    def publish(self, name: str, table: pd.DataFrame) -> None:
        _parts.write_table(table, self.folder / f"{name}.parquet")


def refuse_foreign(folder: Path, what: str, ours: tuple[str, ...] = ()) -> None:
    harmless = (LOCK_NAME, _files.PARTIAL_PREFIX, ".DS_Store", "lost+found")
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    if any(name not in ours and not name.startswith(harmless) for name in names):
        raise ValueError(f"{folder} is not empty and is not a hovm {what}: choose another folder")


def _read_study(folder: Path) -> tuple[Protocol, Targets]:
    path = folder / "study.json"
    if not path.is_file():
        cause = "it has no study.json" if folder.is_dir() else "there is no such folder"
        raise ValueError(f"{folder} is not a hovm study: {cause}")
    study = _files.read_json(path, "study")
    try:
        counts = [int(point.pop("realizations")) for point in study["points"]]
        targets = dict(zip(map(restore, study["points"]), counts, strict=True))
        return Protocol.from_dict(study["settings"]), targets
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None


def _refuse_mixing(folder: Path, stored: Protocol, wanted: Protocol) -> None:
    names = ["kind"] if stored.kind != wanted.kind else vars(stored)
    differences = [
        f"{'eta' if name == 'ladder' else name} is {getattr(stored, name)} there "
        f"and {getattr(wanted, name)} here"
        for name in names
        if getattr(stored, name) != getattr(wanted, name)
    ]
    if differences:
        raise ValueError(
            f"{folder} holds a study with other settings: {'; '.join(differences)}. "
            "Match them, or choose another folder"
        )


@contextmanager
def open_store(out: _files.PathLike | None, protocol: Protocol) -> Iterator[Store]:
    """The store to write a study to, locked and up to date."""
    if out is None:
        yield Store(protocol)
        return
    FolderStore(Path(out), protocol)  # refuses a wrong folder before anything is put in it
    folder = _files.make_writable_folder(out)
    with writer_lock(folder):
        store = FolderStore(folder, protocol)
        store.writable = True
        try:
            for place in (folder, folder / "runs", folder / "checkpoints"):
                for leftover in place.glob(f"{_files.PARTIAL_PREFIX}*"):
                    leftover.unlink(missing_ok=True)
            store.scan()
            store.discard_finished_checkpoints()
            yield store
        finally:
            store.writable = False
