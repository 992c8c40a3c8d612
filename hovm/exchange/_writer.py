"""Writes GSD trajectories in the HOOMD schema, which freud, AMEP and OVITO read."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Self

import numpy as np
import pandas as pd

from hovm._support import FORMAT_VERSIONS, PathLike, import_extra, require_file
from hovm.exchange._gsd import LOG_PREFIX, MEMORY_PREFIX, GsdFrame, open_gsd, version_checked_log
from hovm.frame import Floats, Frame, minimum_image
from hovm.model import SIDES, check
from hovm.simulation import (
    Simulation,
    frame_without_counting,
    images_of,
    memory_of,
    model_of,
    velocities,
)

_SAME_POSITION = 1e-5  # of a side; the file has single precision


def _padded_to_3d(vectors: np.ndarray) -> np.ndarray:
    """Add z = 0 to two-dimensional vectors."""
    missing_axes = 3 - vectors.shape[1]
    return np.pad(vectors, ((0, 0), (0, missing_axes)))


def _quaternions(headings: Floats) -> Floats:
    """The rotations (w, x, y, z) that turn +x into each heading.

    Each is a turn up towards z by the elevation, and then one about z by the azimuth.
    """
    x, y, z = headings.T
    half_azimuth = np.arctan2(y, x) / 2
    half_elevation = np.arctan2(z, np.hypot(x, y)) / 2
    return np.column_stack(
        [
            np.cos(half_azimuth) * np.cos(half_elevation),
            np.sin(half_azimuth) * np.sin(half_elevation),
            -np.cos(half_azimuth) * np.sin(half_elevation),
            np.sin(half_azimuth) * np.cos(half_elevation),
        ]
    )


def _centred_positions(positions: Floats, box: tuple[float, ...]) -> np.ndarray:
    """Positions in [-L/2, L/2), in single precision."""
    half_box = np.array(box, np.float32) / 2
    centred = (positions - half_box).astype(np.float32)
    # Rounding must not push a particle onto the upper edge, which is outside the box.
    return np.clip(centred, -half_box, np.nextafter(half_box, 0))


def _log_of(sim: Simulation, state: Frame) -> dict[str, np.ndarray]:
    """What the HOOMD schema has no place for, or holds only in single precision."""
    parameter_names = (*SIDES[: sim.dim], "radius", "eta", "alpha")
    scalars = {name: sim.parameters[name] for name in parameter_names}
    for axis in state.walls:
        scalars[f"wall_{axis}"] = 1
    scalars["order"] = sim.order
    scalars["format_version"] = FORMAT_VERSIONS["trajectory"]
    log = {LOG_PREFIX + name: np.array([value], float) for name, value in scalars.items()}
    for name, values in state.memory.items():
        log[MEMORY_PREFIX + name] = values
    return log


def _shows_present_state(stored: GsdFrame, sim: Simulation) -> bool:
    """Whether a stored frame has the simulation's step and positions."""
    if int(stored.configuration.step) != sim.step:
        return False
    if len(stored.particles.position) != sim.n:
        return False
    positions = stored.particles.position[:, : sim.dim] + np.divide(sim.box, 2)
    offsets = minimum_image(positions - sim.positions, sim.box)
    return bool(np.abs(offsets / sim.box).max() < _SAME_POSITION)


@dataclass(frozen=True)
class _LogEntries:
    """The optional entries of the log, which all frames of a file must share.

    In GSD a frame inherits any entry of the first frame's log that it lacks, and cannot add one.
    """

    walls: tuple[str, ...]
    memories: tuple[str, ...]

    @classmethod
    def of_simulation(cls, sim: Simulation) -> Self:
        walls = sorted(model_of(sim).walls or "")
        memories = sorted(memory_of(sim))
        return cls(tuple(walls), tuple(memories))

    @classmethod
    def of_log(cls, log: Collection[str]) -> Self:
        walls = [axis for axis in "xyz" if f"{LOG_PREFIX}wall_{axis}" in log]
        memories = [
            name.removeprefix(MEMORY_PREFIX) for name in log if name.startswith(MEMORY_PREFIX)
        ]
        return cls(tuple(walls), tuple(sorted(memories)))


class TrajectoryWriter:
    """Advances a simulation and records it, with the box centred on the origin.

    >>> with TrajectoryWriter(sim, "flock.gsd") as trajectory:
    ...     trajectory.run(1000, every=100)

    It records the first state at once. To change the flock on the way, call `sim.set_state` or
    `sim.update` between calls of `run`. Other walls, or a behaviour with other memories, need a
    new file.

    Args:
        sim: The simulation.
        path: The GSD file, which must be new unless `append` is true.
        append: Continue the file from its frame at the simulation's step.
    """

    def __init__(self, sim: Simulation, path: PathLike, append: bool = False) -> None:
        self._sim = sim
        self._path = path
        self._recorded_step = -1  # the latest in the file
        self._image_offset = -images_of(sim)  # the file counts crossings from its first frame
        self._log_entries = _LogEntries.of_simulation(sim)
        if append:
            require_file(path)
            self._resume_from_file()
            self._refuse_other_log_entries()
            self._file = open_gsd(path, "a")
        elif Path(path).exists():
            raise ValueError(f"{path} exists already: remove it, or choose another name")
        else:
            self._file = open_gsd(path, "x")
        self.record()

    def _resume_from_file(self) -> None:
        """Find the simulation's present state in the file, and go on from its image flags.

        Frames past the simulation's step, left by a killed run, are right and stay.
        """
        sim = self._sim
        with open_gsd(self._path, "r") as file:
            for index in reversed(range(len(file))):
                stored = file[index]
                version_checked_log(stored, self._path)
                self._recorded_step = max(self._recorded_step, int(stored.configuration.step))
                if _shows_present_state(stored, sim):
                    self._image_offset += stored.particles.image[:, : sim.dim]
                    self._log_entries = _LogEntries.of_log(file[0].log)
                    return
        raise ValueError(f"{self._path} has no frame of this simulation at step {sim.step}")

    def _refuse_other_log_entries(self) -> None:
        present = _LogEntries.of_simulation(self._sim)
        for name, in_file, in_flock in (
            ("walls", self._log_entries.walls, present.walls),
            ("memories", self._log_entries.memories, present.memories),
        ):
            if in_flock != in_file:
                raise ValueError(
                    f"the {name} cannot change within a trajectory: {self._path} has "
                    f"{', '.join(in_file) or 'none'}, and the flock now has "
                    f"{', '.join(in_flock) or 'none'}. The file is whole: go on in a new one"
                )

    def run(self, steps: int, every: int = 10) -> pd.DataFrame:
        """Take `steps` steps as `Simulation.run` does, recording each multiple of `every`."""
        sim = self._sim
        every = check("every", every)
        last_step = sim.step + check("steps", steps)
        tables = [sim.run(0)]  # empty, but with the columns
        self._refuse_other_log_entries()  # before any step is taken that could not be recorded
        while sim.step < last_step:
            steps_to_next_frame = every - sim.step % every
            tables.append(sim.run(min(steps_to_next_frame, last_step - sim.step)))
            if sim.step % every == 0:
                self.record()
        return pd.concat(tables, ignore_index=True)

    def record(self) -> None:
        """Add the present state, unless the file has it already."""
        if self._sim.step <= self._recorded_step:
            return
        self._refuse_other_log_entries()
        self._file.append(self._present_gsd_frame())
        self._file.flush()
        self._recorded_step = self._sim.step

    def _present_gsd_frame(self) -> GsdFrame:
        sim = self._sim
        state = frame_without_counting(sim)
        sides = list(sim.box)
        if sim.dim == 2:
            sides.append(1)  # AMEP divides by Lz, even in 2D
        tilts = [0, 0, 0]

        frame = import_extra("gsd.hoomd", "gsd").Frame()
        frame.configuration.step = sim.step
        frame.configuration.dimensions = sim.dim
        frame.configuration.box = sides + tilts
        particles = frame.particles
        particles.N = sim.n
        particles.typeid = state.species
        particles.types = list(ascii_uppercase[: state.species.max() + 1])
        particles.position = _padded_to_3d(_centred_positions(state.positions, sim.box))
        particles.image = _padded_to_3d(images_of(sim) + self._image_offset).astype(np.int32)
        particles.orientation = _quaternions(_padded_to_3d(state.headings))
        particles.velocity = _padded_to_3d(velocities(sim, state))
        frame.log = _log_of(sim, state)
        return frame

    def close(self) -> None:
        """Close the file. Leaving a `with` block does so too."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
