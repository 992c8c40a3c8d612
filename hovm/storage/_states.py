"""The last states of finished runs, from which longer runs go on."""

import warnings
from collections import defaultdict
from pathlib import Path

from hovm._support import CorruptError, read_archive, write_archive
from hovm.simulation import Snapshot

# A point id and a run's seed. Runs that share them take the same steps, however long they are.
TrajectoryKey = tuple[str, int]


class States:
    """States by trajectory and step: in memory, or in a folder as ordinary checkpoints."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        # None stands for a state that is in its file.
        self._kept: dict[TrajectoryKey, dict[int, Snapshot | None]] = defaultdict(dict)
        if folder is None:
            return
        for path in folder.glob("[!.]*.npz"):
            point_id, *numbers = path.stem.split("-")
            if len(numbers) == 2 and all(number.isdigit() for number in numbers):
                seed, step = map(int, numbers)
                self._kept[point_id, seed][step] = None

    def __bool__(self) -> bool:
        return bool(self._kept)

    def _path(self, trajectory: TrajectoryKey, step: int) -> Path:
        assert self._folder is not None
        point_id, seed = trajectory
        return self._folder / f"{point_id}-{seed}-{step}.npz"

    def keep(self, point_id: str, state: Snapshot) -> None:
        header, arrays = state
        trajectory = (point_id, header["seed"])
        step = header["step"]
        if self._folder is None:
            self._kept[trajectory][step] = state
            return
        self._folder.mkdir(exist_ok=True)
        write_archive(self._path(trajectory, step), "simulation", header, arrays)
        self._kept[trajectory][step] = None

    def latest_step(self, trajectory: TrajectoryKey, at_most: int) -> int:
        """The step of the latest kept state up to step `at_most`, or 0 if there is none."""
        steps = self._kept.get(trajectory, ())
        return max((step for step in steps if step <= at_most), default=0)

    def latest(self, trajectory: TrajectoryKey, at_most: int) -> Snapshot | None:
        """The latest state up to step `at_most` that can be read."""
        step = self.latest_step(trajectory, at_most)
        if step == 0:
            return None
        in_memory = self._kept[trajectory][step]
        if in_memory is not None:
            return in_memory
        try:
            return read_archive(self._path(trajectory, step), "simulation")
        except (CorruptError, FileNotFoundError) as error:
            warnings.warn(f"{error} (its steps are taken again)", stacklevel=2)
        del self._kept[trajectory][step]
        return self.latest(trajectory, at_most)

    def copy_from(self, other: "States") -> None:
        """Keep those of the other's states that are not here yet."""
        for trajectory, steps in other._kept.items():  # noqa: SLF001
            point_id, _ = trajectory
            for step in steps.keys() - self._kept[trajectory].keys():
                state = other.latest(trajectory, step)
                if state:
                    self.keep(point_id, state)

    def drop_before(self, trajectory: TrajectoryKey, step: int) -> None:
        earlier_steps = [kept for kept in self._kept.get(trajectory, ()) if kept < step]
        for earlier in earlier_steps:
            del self._kept[trajectory][earlier]
            if self._folder:
                self._path(trajectory, earlier).unlink(missing_ok=True)
