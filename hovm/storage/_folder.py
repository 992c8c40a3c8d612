"""FolderStore: a study in a folder that survives being killed."""

import secrets
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from hovm import _files
from hovm._dust import without_dust
from hovm._version import __version__
from hovm.model import as_stored, stored_model
from hovm.simulation import Snapshot, restore
from hovm.storage import _parts
from hovm.storage._identity import Goal, Goals, Point, Protocol, RunKey, Targets
from hovm.storage._lock import LOCK_NAME, writer_lock
from hovm.storage._migrations import upgrade_header
from hovm.storage._schema import tally_shapes
from hovm.storage._states import States
from hovm.storage._store import Store

_PART_BYTES = 8 << 20
T = TypeVar("T")


@dataclass(frozen=True)
class StoredPlan:
    protocol: Protocol
    targets: Targets
    goals: Goals = field(default_factory=dict)
    begun_by: str = __version__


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
        self._open_part: _OpenPart | None = None
        self._reported: set[Path] = set()
        plan = stored_plan(folder)
        if plan is None and protocol:
            refuse_foreign(folder, "study (it has no study.json)")
            plan = StoredPlan(protocol, {})
        if plan is None:
            cause = "it has no study.json" if folder.is_dir() else "there is no such folder"
            raise ValueError(f"{folder} is not a hovm study: {cause}")
        if protocol:
            _refuse_mixing(folder, plan.protocol, protocol)
        super().__init__(plan.protocol)
        self.targets, self.goals, self._begun_by = plan.targets, plan.goals, plan.begun_by
        self.states = States(folder / "states")

    def scan(self) -> None:
        """Learn which runs are finished, checking every part in full."""
        for _ in self.parts(with_series=True):
            pass

    def declare(self, targets: Targets, goals: Goals | None = None) -> None:
        before = dict(self.targets), dict(self.goals)
        super().declare(targets, goals)
        if (self.targets, self.goals) != before:
            points = [point.as_dict() | {"realizations": k} for point, k in self.targets.items()]
            study: dict[str, Any] = {
                "hovm_version": self._begun_by,
                "settings": vars(self.protocol),
            }
            study["points"] = points
            study["goals"] = [
                {"model": as_stored(m)} | vars(goal) for m, goal in self.goals.items()
            ]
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
        except FileNotFoundError:  # a writer has just moved it
            return None
        except _files.CorruptError as error:
            cause = str(error)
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
                path.replace(self._checkpoint(key))

    def pause(self, point: Point, realization: int, saved: Snapshot) -> None:
        path = self._checkpoint(key := (point.key, realization))
        path.parent.mkdir(exist_ok=True)
        header = saved[0] | {"settings": vars(self.protocol), "run": key}
        _files.write_archive(path, "progress", header, saved[1])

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
            return {k: header[k] for k in ("model", "seed", "step", "made_by")}, arrays
        except (KeyError, TypeError, ValueError) as error:
            message = f"{path} cannot be resumed: {error}. Move it away to redo that run"
            raise ValueError(message) from None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        _parts.write_table(table, self.folder / f"{name}.parquet")


def _read_progress(path: Path) -> Snapshot:
    header, arrays = _files.read_archive(path, "progress")
    return upgrade_header(header), arrays


def _run_key(header: dict[str, Any]) -> RunKey:
    point, realization = header["run"]
    return tuple(point), realization


def refuse_foreign(folder: Path, what: str, ours: tuple[str, ...] = ()) -> None:
    harmless = (LOCK_NAME, _files.PARTIAL_PREFIX, ".DS_Store", "lost+found")
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    if any(name not in ours and not name.startswith(harmless) for name in names):
        raise ValueError(f"{folder} is not empty and is not a hovm {what}: choose another folder")


def stored_plan(folder: Path) -> StoredPlan | None:
    if not (path := folder / "study.json").is_file():
        return None
    stored = _files.read_json(path, "study")
    try:
        study = upgrade_header(stored)
        counts = [int(point.pop("realizations")) for point in study["points"]]
        targets = dict(zip(map(Point.from_dict, study["points"]), counts, strict=True))
        goals = {stored_model(goal.pop("model")): goal for goal in study.get("goals", ())}
        wanted = {model: Goal(**goal) for model, goal in goals.items()}
        return StoredPlan(
            Protocol.from_dict(study["settings"]), targets, wanted, study["hovm_version"]
        )
    except ValueError as error:
        raise ValueError(f"{path} cannot be read: {error}") from None
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error!r}") from None


def _refuse_mixing(folder: Path, stored: Protocol, wanted: Protocol) -> None:
    stored = replace(stored, ladder=tuple(map(without_dust, stored.ladder)))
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
            for place in (folder, folder / "runs", folder / "checkpoints", folder / "states"):
                for leftover in place.glob(f"{_files.PARTIAL_PREFIX}*"):
                    leftover.unlink(missing_ok=True)
            store.scan()
            store.discard_finished_checkpoints()
            store.rename_old_checkpoints()
            yield store
        finally:
            store.writable = False
