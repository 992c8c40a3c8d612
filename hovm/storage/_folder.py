"""FolderStore: a study in a folder that survives being killed."""

import math
import secrets
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from hovm._support import (
    PARTIAL_PREFIX,
    CorruptError,
    PathLike,
    make_writable_folder,
    read_archive,
    write_archive,
)
from hovm.analysis.built_in import revision_of
from hovm.model import Model, refuse_changed_code
from hovm.simulation import Snapshot, restore
from hovm.storage import _parts
from hovm.storage._fingerprints import BEHAVIOUR, OBSERVABLE, Fingerprints, Named, users_functions
from hovm.storage._identity import Goals, Point, Protocol, RunKey, Targets
from hovm.storage._lock import LOCK_NAME, Shard, writer_lock
from hovm.storage._migrations import upgrade_header
from hovm.storage._plans import (
    StoredPlan,
    refuse_mixing,
    stored_code,
    stored_plan,
    write_plan,
    write_study_file,
)
from hovm.storage._schema import tally_shapes
from hovm.storage._states import States
from hovm.storage._store import Store, run_keys
from hovm.user_code import with_state

_PART_BYTES = 8 << 20
_SURELY_ABANDONED_SECONDS = 3600  # a younger unfinished file may be another shard's
T = TypeVar("T")


@dataclass
class _OpenPart:
    """The newest part. It is rewritten whole as it grows, so a long study needs few files
    and no moment shows a run twice."""

    path: Path
    capacity: int
    tables: list[pa.Table] = field(default_factory=list)


class FolderStore(Store):
    """It changes nothing in the folder unless `open_store` made it."""

    folder: Path

    def __init__(self, folder: Path, protocol: Protocol | None = None) -> None:
        self.folder, self.writable = folder, False
        self.check_claim: Callable[[], None] = lambda: None
        self._open_part: _OpenPart | None = None
        self._reported: set[Path] = set()
        self._running_code: Fingerprints = {}
        plan = _plan_or_new(folder, protocol)
        if protocol:
            refuse_mixing(folder, plan.protocol, protocol)
        super().__init__(plan.protocol)
        self.plan, self.states = plan, States(folder / "states")

    def scan(self) -> None:
        """Learn what is planned and finished, by any writer, checking every part in full."""
        if stored := stored_plan(self.folder):
            self.plan.include(stored.targets, stored.goals)
        for _ in self.parts(with_series=True):
            pass

    def declare(self, targets: Targets, goals: Goals | None = None) -> None:
        before = dict(self.targets), dict(self.goals)
        self.keep_one_version([*(point.model for point in targets), *(goals or ())])
        super().declare(targets, goals)
        if self.shard or (self.targets, self.goals) != before:
            self.check_claim()
            write_plan(self.folder, self.plan, self.shard)

    def _has_begun(self, points: list[Point]) -> bool:
        """Whether any of them has a run, or may have one in a shard."""
        paused = {key for key, _ in self.paused()} if points else set()
        return bool(self.plan.array) or any(self.done[p.key] or p.key in paused for p in points)

    def keep_one_version(self, models: list[Model]) -> None:
        """Refuses a behaviour whose code has changed, unless the old code left no result."""
        codes = {model.behaviour: model.behaviour_code for model in models}

        def is_stale(model: Model) -> bool:
            return codes.get(model.behaviour, model.behaviour_code) != model.behaviour_code

        points = [point for point in self.targets if is_stale(point.model)]
        stale = [*(point.model for point in points), *filter(is_stale, self.goals)]
        if self._has_begun(points):
            refuse_changed_code([*stale, *models], self.folder)
        for point in points:
            del self.targets[point]
        for model in stale:
            self.goals.pop(model, None)

    def is_bound_to(self, role: str, name: str = "") -> bool:
        """Whether it holds anything that this function has had a part in."""
        if role == BEHAVIOUR:
            self.scan()
            return self._has_begun([p for p in self.targets if p.model.behaviour == name])
        if self._part_paths():
            return True
        for ((_, t_eq, _), _), path in self._checkpoints().items():
            saved = self._read_or_set_aside(path, _read_progress)
            if saved and (role != OBSERVABLE or saved[0]["step"] > t_eq):
                return True
        return False

    def accept_code(self, fingerprints: Fingerprints) -> None:
        """Refuses functions that have changed since they made runs, and records the others."""
        code = self.plan.code
        before = code.as_dict()
        given = [named for named in users_functions(self.protocol) if named in fingerprints]
        unrecorded = [named for named in given if named not in code.records]
        if unrecorded and self.is_bound_to(OBSERVABLE):
            code.warn_of_unrecorded(given, self.folder, "From now on it will")
        code.include(fingerprints, self.folder, self.is_bound_to)
        self._running_code |= fingerprints
        if code.as_dict() != before:
            self._write_code()

    def note_state(self, function: Named, parts: list[str]) -> None:
        self._check_shards_agree()
        records = self.plan.code.records
        records[function] = with_state(records[function], parts)
        self._write_code()

    def _write_code(self) -> None:
        if self.writable and (self.folder / "study.json").exists():  # or `declare` will write it
            self.check_claim()
            refuse_mixing(self.folder, _plan_or_new(self.folder, None).protocol, self.protocol)
            write_study_file(self.folder, self.plan)

    def _check_shards_agree(self) -> None:
        """While the folder held no run, another shard may have brought edited code."""
        if self.shard and self._running_code:
            stored = stored_code(self.folder)
            stored.include(self._running_code, self.folder, binds=lambda role, name: True)

    def drop_doubled_runs(self) -> None:
        """So that other readers of runs/ count each run once too. The first copy stays."""
        if not self.has_doubled_runs:
            return
        seen: set[RunKey] = set()
        read = partial(_parts.read_part, protocol=self.protocol, with_series=True)
        for path in self._part_paths():
            if (table := self._read_or_set_aside(path, read)) is None:
                continue
            fresh = [key not in seen for key in run_keys(table)]
            seen.update(run_keys(table))
            if not any(fresh):
                path.unlink(missing_ok=True)
            elif not all(fresh):
                _parts.write_part(table.filter(pa.array(fresh)), path, self.protocol)
        self._open_part, self.has_doubled_runs = None, False
        warnings.warn(f"{self.folder} held some runs twice; now it holds each once", stacklevel=2)

    def _keep(self, table: pa.Table) -> None:
        self.check_claim()
        self._check_shards_agree()
        part = self._open_part
        if part is None or sum(kept.nbytes for kept in part.tables) >= part.capacity:
            (self.folder / "runs").mkdir(exist_ok=True)
            count = len(self._part_paths())
            path = self.folder / "runs" / f"part-{count:05d}-{secrets.token_hex(6)}.parquet"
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
        except FileNotFoundError:  # a writer has just moved it
            return None
        except CorruptError as error:
            cause = str(error)
        if self.writable:
            aside = self.folder / "damaged" / f"{path.name}.{secrets.token_hex(3)}"
            aside.parent.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # another shard was first
                path.rename(aside)
            warnings.warn(f"{cause} (moved to {aside}; its runs will be redone)", stacklevel=2)
        elif path not in self._reported:
            self._reported.add(path)
            warnings.warn(f"{cause} (skipped; run the study again to redo it)", stacklevel=2)
        return None

    def _checkpoint(self, key: RunKey) -> Path:
        (point, t_eq, t_sample), realization = key
        return self.folder / "checkpoints" / f"{point}-{t_eq}-{t_sample}-{realization}.npz"

    def _checkpoints(self) -> dict[RunKey, Path]:
        found: dict[RunKey, Path] = {}
        for path in self.folder.glob("checkpoints/[!.]*.npz"):
            point, *words = path.stem.split("-")
            numbers = [int(word) for word in words if word.isdigit()]
            if len(numbers) == len(words) == 3:
                found[(point, numbers[0], numbers[1]), numbers[2]] = path
            elif saved := self._read_or_set_aside(path, _read_progress):  # named by version 1
                found.setdefault(_run_key(saved[0]), path)
        return found

    def paused(self) -> set[RunKey]:
        return {key for key in self._checkpoints() if key[1] not in self.done[key[0]]}

    def discard_finished_checkpoints(self) -> None:
        for (point, realization), path in self._checkpoints().items():
            if realization in self.done[point]:
                path.unlink(missing_ok=True)

    def rename_old_checkpoints(self) -> None:
        for key, path in self._checkpoints().items():
            if path != self._checkpoint(key):
                with suppress(FileNotFoundError):
                    path.replace(self._checkpoint(key))

    def pause(self, point: Point, realization: int, saved: Snapshot) -> None:
        path = self._checkpoint(key := (point.key, realization))
        self.check_claim()
        self._check_shards_agree()
        path.parent.mkdir(exist_ok=True)
        header = saved[0] | {"settings": vars(self.protocol), "run": key}
        header["revisions"] = _revisions(self.protocol)
        write_archive(path, "progress", header, saved[1])

    def resume(self, point: Point, realization: int) -> Snapshot | None:
        path = self._checkpoint(key := (point.key, realization))
        if (saved := self._read_or_set_aside(path, _read_progress)) is None:
            return None
        (header, arrays), shapes = saved, tally_shapes(self.protocol, point)
        try:
            if Protocol.from_dict(header["settings"]) != self.protocol or _run_key(header) != key:
                raise ValueError("it belongs to another run")
            if {name: arrays[name].shape for name in shapes} != shapes:
                raise ValueError("its sums have the wrong shape")
            restore(saved, 1)
            if header.get("revisions", {}) != _revisions(self.protocol):
                return None  # its sums are another estimator's, so it starts again from its seed
            return {k: header[k] for k in ("model", "seed", "step", "made_by")}, arrays
        except (KeyError, TypeError, ValueError) as error:
            message = f"{path} cannot be resumed: {error}. Move it away to redo that run"
            raise ValueError(message) from None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        self.check_claim()
        _parts.write_table(table, self.folder / f"{name}.parquet")


def _revisions(protocol: Protocol) -> dict[str, int]:
    return {name: revision_of(name) for name in protocol.built_in if revision_of(name)}


def _read_progress(path: Path) -> Snapshot:
    header, arrays = read_archive(path, "progress")
    return upgrade_header(header), arrays


def _run_key(header: dict[str, Any]) -> RunKey:
    point, realization = header["run"]
    return tuple(point), realization


def refuse_foreign(folder: Path, what: str, ours: tuple[str, ...] = ()) -> None:
    harmless = (LOCK_NAME, PARTIAL_PREFIX, ".DS_Store", "lost+found")
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    if any(name not in ours and not name.startswith(harmless) for name in names):
        raise ValueError(f"{folder} is not empty and is not a hovm {what}: choose another folder")


def _plan_or_new(folder: Path, protocol: Protocol | None) -> StoredPlan:
    if plan := stored_plan(folder):
        return plan
    if protocol is None:
        cause = "it has no study.json" if folder.is_dir() else "there is no such folder"
        raise ValueError(f"{folder} is not a hovm study: {cause}")
    try:
        refuse_foreign(folder, "study (it has no study.json)", ours=("shards",))
    except ValueError:
        if not (folder / "study.json").exists():  # or another shard has just begun it
            raise
    return stored_plan(folder) or StoredPlan(protocol)


def _remove_leftovers(folder: Path, older_than: float) -> None:
    for leftover in folder.glob(f"**/{PARTIAL_PREFIX}*"):
        with suppress(FileNotFoundError):
            if time.time() - leftover.stat().st_mtime >= older_than:
                leftover.unlink()


@contextmanager
def open_store(
    out: PathLike | None, protocol: Protocol, shard: Shard | None = None
) -> Iterator[Store]:
    """The store to write a study to, locked and up to date."""
    if out is None:
        if shard:
            raise ValueError("shard needs out, the folder that all the shards write to")
        yield Store(protocol)
        return
    FolderStore(Path(out), protocol)  # refuses a wrong folder before anything is put in it
    folder = make_writable_folder(out)
    with writer_lock(folder, shard) as check_claim:
        store = FolderStore(folder, protocol)
        store.writable, store.shard, store.check_claim = True, shard, check_claim
        try:
            _remove_leftovers(folder, _SURELY_ABANDONED_SECONDS if shard else -math.inf)
            store.scan()
            store.discard_finished_checkpoints()
            store.rename_old_checkpoints()
            yield store
        finally:
            store.writable = False
