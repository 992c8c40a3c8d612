"""Writes GSD trajectories in the HOOMD schema, which freud, AMEP and OVITO read."""

from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any, Self

import numpy as np
import pandas as pd

from hovm._support import FORMAT_VERSIONS, PathLike, import_extra, require_file
from hovm.exchange._gsd import MEMORY, open_gsd, version_checked_log
from hovm.frame import Floats, minimum_image
from hovm.model import SIDES, check
from hovm.simulation import Simulation, images_of, memory_of, model_of, plain_frame, velocities


def _in_space(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _quaternions(headings: Floats) -> Floats:
    """Turns of +x into each heading: up towards z, and then about z."""
    x, y, z = headings.T
    around, up = np.arctan2(y, x) / 2, np.arctan2(z, np.hypot(x, y)) / 2
    return np.column_stack(
        [
            np.cos(around) * np.cos(up),
            np.sin(around) * np.sin(up),
            -np.cos(around) * np.sin(up),
            np.sin(around) * np.cos(up),
        ]
    )


@dataclass(frozen=True)
class _Layout:
    """What all frames of a file share. In GSD a frame inherits any entry of the first frame's log
    that it lacks, and cannot add one."""

    walls: tuple[str, ...]
    memories: tuple[str, ...]

    @classmethod
    def of_simulation(cls, sim: Simulation) -> Self:
        return cls(tuple(sorted(model_of(sim).walls or "")), tuple(sorted(memory_of(sim))))

    @classmethod
    def of_log(cls, log: dict[str, Any]) -> Self:
        walls = tuple(axis for axis in "xyz" if f"hovm/wall_{axis}" in log)
        memories = [name.removeprefix(MEMORY) for name in log if name.startswith(MEMORY)]
        return cls(walls, tuple(sorted(memories)))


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
        self._sim, self._recorded_step = sim, -1
        self._image_offset = -images_of(sim)  # the file counts crossings from its own first frame
        self._path = path
        self._layout = _Layout.of_simulation(sim)
        if append:
            require_file(path)
            self._continue(path)
            self._refuse_another_layout()
        elif Path(path).exists():
            raise ValueError(f"{path} exists already: remove it, or choose another name")
        self._file = open_gsd(path, "a" if append else "x")
        self.record()

    def _continue(self, path: PathLike) -> None:
        """Frames past the simulation's step, left by a killed run, are right and stay."""
        sim = self._sim
        with open_gsd(path, "r") as file:
            for index in reversed(range(len(file))):
                stored = file[index]
                version_checked_log(stored, path)
                step, particles = int(stored.configuration.step), stored.particles
                self._recorded_step = max(self._recorded_step, step)
                if (step, particles.N) == (sim.step, sim.n):
                    places = particles.position[:, : sim.dim] + np.divide(sim.box, 2)
                    if (
                        np.abs(minimum_image(places - sim.positions, sim.box) / sim.box).max()
                        < 1e-5
                    ):
                        self._image_offset += particles.image[:, : sim.dim]
                        self._layout = _Layout.of_log(file[0].log)
                        return
        raise ValueError(f"{path} has no frame of this simulation at step {self._sim.step}")

    def _refuse_another_layout(self) -> None:
        now = _Layout.of_simulation(self._sim)
        for name, in_file in vars(self._layout).items():
            in_flock = getattr(now, name)
            if in_flock != in_file:
                raise ValueError(
                    f"the {name} cannot change within a trajectory: {self._path} has "
                    f"{', '.join(in_file) or 'none'}, and the flock now has "
                    f"{', '.join(in_flock) or 'none'}. The file is whole: go on in a new one"
                )

    def run(self, steps: int, every: int = 10) -> pd.DataFrame:
        """Take `steps` steps as `Simulation.run` does, recording each multiple of `every`."""
        sim, every = self._sim, check("every", every)
        end, tables = sim.step + check("steps", steps), [sim.run(0)]
        self._refuse_another_layout()  # before any step is taken that could not be recorded
        while sim.step < end:
            tables.append(sim.run(min(every - sim.step % every, end - sim.step)))
            if sim.step % every == 0:
                self.record()
        return pd.concat(tables, ignore_index=True)

    def record(self) -> None:
        """Add the present state, unless the file has it already."""
        sim = self._sim
        if sim.step <= self._recorded_step:
            return
        self._refuse_another_layout()
        now, half = plain_frame(sim), np.array(sim.box, np.float32) / 2
        # Rounding to float must not push a particle onto the open upper edge.
        centred = np.clip((now.positions - half).astype(np.float32), -half, np.nextafter(half, 0))
        frame = import_extra("gsd.hoomd", "gsd").Frame()
        frame.configuration.step, frame.configuration.dimensions = sim.step, sim.dim
        frame.configuration.box = [*(*sim.box, 1)[:3], 0, 0, 0]  # AMEP divides by Lz, even in 2D
        particles = frame.particles
        particles.N, particles.typeid = sim.n, now.species
        particles.types = list(ascii_uppercase[: now.species.max() + 1])
        particles.position = _in_space(centred)
        particles.image = _in_space(images_of(sim) + self._image_offset).astype(np.int32)
        particles.orientation = _quaternions(_in_space(now.headings))
        particles.velocity = _in_space(velocities(sim, now))
        names = (*SIDES[: sim.dim], "radius", "eta", "alpha")
        logged = {name: sim.parameters[name] for name in names} | {
            f"wall_{a}": 1 for a in now.walls
        }
        logged |= {"order": sim.order, "format_version": FORMAT_VERSIONS["trajectory"]}
        frame.log = {f"hovm/{name}": np.array([value], float) for name, value in logged.items()}
        frame.log |= {MEMORY + name: values for name, values in now.memory.items()}
        self._file.append(frame)
        self._file.flush()
        self._recorded_step = sim.step

    def close(self) -> None:
        """Close the file. Leaving a `with` block does so too."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
