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
from typing import TypeVar

import pandas as pd
import pyarrow as pa

from hovm._support import PARTIAL_PREFIX, CorruptError, PathLike, make_writable_folder
from hovm.model import Model, refuse_changed_code
from hovm.simulation import Snapshot
from hovm.storage import _parts
from hovm.storage._checkpoints import (
    checkpoint_path,
    read_checkpoint,
    resumable_snapshot,
    run_in_header,
    run_in_name,
    write_checkpoint,
)
from hovm.storage._fingerprints import (
    BEHAVIOUR,
    OBSERVABLE,
    Fingerprints,
    FunctionKey,
    users_functions,
)
from hovm.storage._identity import Goals, Point, Protocol, RunKey, Targets
from hovm.storage._lock import Shard, writer_lock
from hovm.storage._plans import (
    refuse_mixing,
    stored_code,
    stored_or_new_plan,
    stored_plan,
    write_plan,
    write_study_file,
)
from hovm.storage._states import States
from hovm.storage._store import Store, run_keys
from hovm.user_code import with_state

_PART_BYTES = 8 * 2**20
_LARGEST_PART_BYTES = 8 * _PART_BYTES
_PARTS_OF_EACH_SIZE = 64
_SURELY_ABANDONED_SECONDS = 3600  # a younger unfinished file may be another shard's
T = TypeVar("T")


@dataclass
class _OpenPart:
    """The file of runs/ that this writer is adding to.

    It is rewritten whole as it grows, so a long study needs few files, and a reader never sees
    a run twice.
    """

    path: Path
    capacity: int  # bytes
    tables: list[pa.Table] = field(default_factory=list)

    @property
    def is_full(self) -> bool:
        return sum(table.nbytes for table in self.tables) >= self.capacity


class FolderStore(Store):
    """A study in a folder. It only reads, unless `open_store` made it.

    Attributes:
        check_claim: Raises if another writer has taken over. It is called before each write.
    """

    folder: Path

    def __init__(self, folder: Path, protocol: Protocol | None = None) -> None:
        """Without a protocol the folder must hold a study. With one it may also be empty."""
        plan = stored_or_new_plan(folder, protocol)
        if protocol:
            refuse_mixing(folder, plan.protocol, protocol)
        super().__init__(plan.protocol)
        self.folder = folder
        self.plan = plan
        self.states = States(folder / "states")
        self.writable = False
        self.check_claim: Callable[[], None] = lambda: None
        self._open_part: _OpenPart | None = None
        self._reported_damaged: set[Path] = set()
        self._running_code: Fingerprints = {}

    def scan(self) -> None:
        """Learn what is planned and finished, by any writer, checking every part in full."""
        stored = stored_plan(self.folder)
        if stored:
            self.plan.include(stored.targets, stored.goals)
        for _ in self.parts(with_series=True):
            pass  # reading a part notes its runs as done

    def declare(self, targets: Targets, goals: Goals | None = None) -> None:
        targets_before = dict(self.targets)
        goals_before = dict(self.goals)
        models = [point.model for point in targets]
        models.extend(goals or {})
        self.keep_one_version(models)
        super().declare(targets, goals)
        if self.shard or self.targets != targets_before or self.goals != goals_before:
            self.check_claim()
            write_plan(self.folder, self.plan, self.shard)

    def _has_begun(self, points: list[Point]) -> bool:
        """Whether any of them has a run, finished or paused, or may have one in a shard."""
        if self.plan.array:
            return True
        if not points:
            return False
        paused = {point_key for point_key, _ in self.paused()}
        return any(self.done[point.key] or point.key in paused for point in points)

    def keep_one_version(self, models: list[Model]) -> None:
        """Refuse models whose behaviour's code differs from that in the plan.

        If the old code has left no result, its points are dropped from the plan instead.
        """
        codes = {model.behaviour: model.behaviour_code for model in models}

        def is_stale(model: Model) -> bool:
            return model.behaviour in codes and codes[model.behaviour] != model.behaviour_code

        stale_points = [point for point in self.targets if is_stale(point.model)]
        stale_models = [point.model for point in stale_points]
        stale_models += [model for model in self.goals if is_stale(model)]
        if self._has_begun(stale_points):
            refuse_changed_code([*stale_models, *models], self.folder)
        for point in stale_points:
            del self.targets[point]
        for model in stale_models:
            self.goals.pop(model, None)

    def is_bound_to(self, role: str, name: str = "") -> bool:
        """Whether the folder holds anything that this function has had a part in."""
        if role == BEHAVIOUR:
            self.scan()
            points = [point for point in self.targets if point.model.behaviour == name]
            return self._has_begun(points)
        if self._part_paths():
            return True
        for (point_key, _), path in self._checkpoints().items():
            checkpoint = self._read_or_set_aside(path, read_checkpoint)
            if checkpoint is None:
                continue
            header, _ = checkpoint
            _, t_eq, _ = point_key
            # An observable has no part in a run that has not begun to sample.
            if role != OBSERVABLE or header["step"] > t_eq:
                return True
        return False

    def accept_code(self, fingerprints: Fingerprints) -> None:
        """Refuses functions that have changed since they made runs, and records the others."""
        code = self.plan.code
        before = code.as_dict()
        given = [key for key in users_functions(self.protocol) if key in fingerprints]
        unrecorded = [key for key in given if key not in code.records]
        if unrecorded and self.is_bound_to(OBSERVABLE):
            code.warn_of_unrecorded(given, self.folder, "From now on it will")
        code.include(fingerprints, self.folder, self.is_bound_to)
        self._running_code |= fingerprints
        if code.as_dict() != before:
            self._write_code()

    def note_state(self, function: FunctionKey, parts: list[str]) -> None:
        """Record that these parts of a function change as it runs, so they are not edits."""
        self._check_shards_agree()
        records = self.plan.code.records
        records[function] = with_state(records[function], parts)
        self._write_code()

    def _write_code(self) -> None:
        """Put the fingerprints in study.json. If there is none yet, `declare` will write it."""
        if self.writable and (self.folder / "study.json").exists():
            self.check_claim()
            stored = stored_or_new_plan(self.folder, None)
            refuse_mixing(self.folder, stored.protocol, self.protocol)
            write_study_file(self.folder, self.plan)

    def _check_shards_agree(self) -> None:
        """While the folder held no run, another shard may have brought edited code."""
        if self.shard and self._running_code:
            stored = stored_code(self.folder)
            stored.include(self._running_code, self.folder, binds=lambda role, name: True)

    def drop_doubled_runs(self) -> None:
        """Keep only the first copy of each run, so that other readers of runs/ count it once."""
        if not self.has_doubled_runs:
            return
        seen: set[RunKey] = set()
        for path, table in self._readable_parts(with_series=True):
            keys = run_keys(table)
            is_new = [key not in seen for key in keys]
            seen.update(keys)
            if not any(is_new):
                path.unlink(missing_ok=True)
            elif not all(is_new):
                _parts.write_part(table.filter(pa.array(is_new)), path, self.protocol)
        self._open_part = None
        self.has_doubled_runs = False
        warnings.warn(f"{self.folder} held some runs twice; now it holds each once", stacklevel=2)

    def _new_part(self) -> _OpenPart:
        """Parts are larger in a folder that has many, so that their number grows slowly."""
        (self.folder / "runs").mkdir(exist_ok=True)
        count = len(self._part_paths())
        # The random ending keeps the files of shards apart.
        path = self.folder / "runs" / f"part-{count:05d}-{secrets.token_hex(6)}.parquet"
        capacity = _PART_BYTES * (1 + count // _PARTS_OF_EACH_SIZE)
        return _OpenPart(path, min(capacity, _LARGEST_PART_BYTES))

    def _keep(self, table: pa.Table) -> None:
        self.check_claim()
        self._check_shards_agree()
        if self._open_part is None or self._open_part.is_full:
            self._open_part = self._new_part()
        part = self._open_part
        tables = [*part.tables, table]
        _parts.write_part(pa.concat_tables(tables), part.path, self.protocol)
        # In one statement, so that a Ctrl-C cannot leave the rows in both places.
        part.tables, self._rows = tables, []
        self.discard_finished_checkpoints()

    def _part_paths(self) -> list[Path]:
        return sorted((self.folder / "runs").glob("[!._]*.parquet"))

    def _readable_parts(self, with_series: bool) -> Iterator[tuple[Path, pa.Table]]:
        read = partial(_parts.read_part, protocol=self.protocol, with_series=with_series)
        for path in self._part_paths():
            table = self._read_or_set_aside(path, read)
            if table is not None:
                yield path, table

    def _stored_tables(self, with_series: bool) -> Iterator[pa.Table]:
        return (table for _, table in self._readable_parts(with_series))

    def _read_or_set_aside(self, path: Path, read: Callable[[Path], T]) -> T | None:
        """What `read` gives, or None if the file is gone or damaged.

        A damaged file gets a warning, and a writer moves it to damaged/.
        """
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
        elif path not in self._reported_damaged:
            self._reported_damaged.add(path)
            warnings.warn(f"{cause} (skipped; run the study again to redo it)", stacklevel=2)
        return None

    def _checkpoints(self) -> dict[RunKey, Path]:
        found: dict[RunKey, Path] = {}
        for path in self.folder.glob("checkpoints/[!.]*.npz"):
            run = run_in_name(path)
            if run:
                found[run] = path
                continue
            checkpoint = self._read_or_set_aside(path, read_checkpoint)
            if checkpoint:
                header, _ = checkpoint
                found.setdefault(run_in_header(header), path)
        return found

    def _is_done(self, run: RunKey) -> bool:
        point_key, realization = run
        return realization in self.done[point_key]

    def paused(self) -> set[RunKey]:
        return {run for run in self._checkpoints() if not self._is_done(run)}

    def discard_finished_checkpoints(self) -> None:
        for run, path in self._checkpoints().items():
            if self._is_done(run):
                path.unlink(missing_ok=True)

    def rename_old_checkpoints(self) -> None:
        """Give those of format version 1 the names under which `resume` looks for them."""
        for run, path in self._checkpoints().items():
            new_path = checkpoint_path(self.folder, run)
            if path != new_path:
                with suppress(FileNotFoundError):  # another shard was first
                    path.replace(new_path)

    def pause(self, point: Point, realization: int, saved: Snapshot) -> None:
        """Write the checkpoint of an unfinished run."""
        self.check_claim()
        self._check_shards_agree()
        write_checkpoint(self.folder, self.protocol, (point.key, realization), saved)

    def resume(self, point: Point, realization: int) -> Snapshot | None:
        path = checkpoint_path(self.folder, (point.key, realization))
        checkpoint = self._read_or_set_aside(path, read_checkpoint)
        if checkpoint is None:
            return None
        try:
            return resumable_snapshot(checkpoint, self.protocol, point, realization)
        except (KeyError, TypeError, ValueError) as error:
            message = f"{path} cannot be resumed: {error}. Move it away to redo that run"
            raise ValueError(message) from None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        """Write a derived table, such as the summary, for the user to read."""
        self.check_claim()
        _parts.write_table(table, self.folder / f"{name}.parquet")


def _remove_leftovers(folder: Path, older_than: float) -> None:
    """Delete the half-written files of killed writers, if they are so many seconds old."""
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
        store.writable = True
        store.shard = shard
        store.check_claim = check_claim
        try:
            _remove_leftovers(folder, _SURELY_ABANDONED_SECONDS if shard else -math.inf)
            store.scan()
            store.discard_finished_checkpoints()
            store.rename_old_checkpoints()
            yield store
        finally:
            store.writable = False
