"""The last states of finished runs, from which longer runs go on."""

import warnings
from collections import defaultdict
from pathlib import Path

from hovm._support import CorruptError, read_archive, write_archive
from hovm.simulation import Snapshot

Run = tuple[str, int]  # a point id and a run's seed: all that its path depends on


class States:
    """In memory, or in a folder as ordinary checkpoints."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._kept: dict[Run, dict[int, Snapshot | None]] = defaultdict(dict)
        for path in folder.glob("[!.]*.npz") if folder else ():
            point, *numbers = path.stem.split("-")
            if len(numbers) == 2 and all(map(str.isdigit, numbers)):
                self._kept[point, int(numbers[0])][int(numbers[1])] = None

    def __bool__(self) -> bool:
        return bool(self._kept)

    def _path(self, run: Run, step: int) -> Path:
        assert self._folder is not None
        return self._folder / f"{run[0]}-{run[1]}-{step}.npz"

    def keep(self, point: str, state: Snapshot) -> None:
        run, step = (point, state[0]["seed"]), state[0]["step"]
        if self._folder:
            self._folder.mkdir(exist_ok=True)
            write_archive(self._path(run, step), "simulation", *state)
        self._kept[run][step] = None if self._folder else state

    def latest_step(self, run: Run, at_most: int) -> int:
        return max((step for step in self._kept.get(run, ()) if step <= at_most), default=0)

    def latest(self, run: Run, at_most: int) -> Snapshot | None:
        while step := self.latest_step(run, at_most):
            try:
                return self._kept[run][step] or read_archive(self._path(run, step), "simulation")
            except (CorruptError, FileNotFoundError) as error:
                warnings.warn(f"{error} (its steps are taken again)", stacklevel=2)
                del self._kept[run][step]
        return None

    def copy_from(self, other: "States") -> None:
        for run, steps in other._kept.items():  # noqa: SLF001
            for step in steps.keys() - self._kept[run].keys():
                if state := other.latest(run, step):
                    self.keep(run[0], state)

    def drop_before(self, run: Run, step: int) -> None:
        for earlier in [kept for kept in self._kept.get(run, ()) if kept < step]:
            del self._kept[run][earlier]
            if self._folder:
                self._path(run, earlier).unlink(missing_ok=True)
