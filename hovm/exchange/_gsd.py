"""Reads GSD files in the HOOMD schema.

A frame that lacks a quantity inherits frame 0's, and a file that lacks it gets a default.
Both look like data, so what the file really holds is looked up first.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hovm._support import PathLike, check_stamp, import_extra, stamp
from hovm.exchange._columns import lay_out
from hovm.exchange._options import Options
from hovm.exchange._source import Record, Source, by_role
from hovm.frame import Floats, nematic_order_of, polar_order_of
from hovm.model import SIDES

MAGIC = b"\xdfe\xdfe"
MEMORY = "particles/hovm/"  # in the log, where OVITO looks for further properties
_CHUNKS = {"orientations": "particles/orientation", "velocities": "particles/velocity"}


def open_gsd(path: PathLike, mode: str) -> Any:
    hoomd = import_extra("gsd.hoomd", "gsd")
    try:
        return hoomd.open(path, mode)
    except RuntimeError as error:
        if "version" in str(error).lower():
            raise ValueError(f"{path} is from a newer gsd: run `pip install -U gsd`") from None
        raise ValueError(f"{path} is damaged, or is not a HOOMD GSD file: {error}") from None


def _freshness(trajectory: Any, chunk: str) -> int:
    """2 if a frame after the first holds the chunk, 1 if only the first does, else 0."""
    holds = partial(trajectory.file.chunk_exists, name=chunk)
    if any(holds(frame=index) for index in range(1, len(trajectory))):
        return 2
    return int(len(trajectory) > 0 and holds(frame=0))


def _orientations_turn(trajectory: Any) -> bool:
    """Some writers store orientations that are all the default."""
    file, chunk = trajectory.file, _CHUNKS["orientations"]
    stored = (k for k in range(len(trajectory)) if file.chunk_exists(k, chunk))
    return any(file.read_chunk(k, chunk)[:, 1:].any() for k in stored)


def version_checked_log(stored: Any, path: PathLike) -> dict[str, float]:
    """What hovm logged with a frame; nothing in another program's file."""
    log = {k[5:]: float(v[0]) for k, v in stored.log.items() if k.startswith("hovm/")}
    version = int(log.get("format_version", 1))
    check_stamp(stamp("trajectory") | {"format_version": version}, "trajectory", path)
    return log


def _turned_x_axis(quaternions: np.ndarray) -> Floats:
    w, x, y, z = quaternions.astype(float).T
    return np.column_stack(
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    )


class _Reader:
    def __init__(self, trajectory: Any, path: PathLike, options: Options) -> None:
        self.trajectory, self.path, self.options = trajectory, path, options
        self.freshness = {name: _freshness(trajectory, chunk) for name, chunk in _CHUNKS.items()}
        if trajectory.file.chunk_exists(len(trajectory) - 1, "log/hovm/order"):
            self.offered = ["orientations"]  # a behaviour's speed may be zero, or negative
        elif self.freshness["velocities"] and not _orientations_turn(trajectory):
            self.offered = ["velocities"]
        else:
            best = max(self.freshness.values())
            self.offered = [name for name in _CHUNKS if self.freshness[name] == best]
        if options.headings in _CHUNKS:
            self.offered = [str(options.headings)]
        self.has_images = _freshness(trajectory, "particles/image") == 2

    def read(self, index: int) -> Record:
        stored, place = self.trajectory[index], f"{self.path}, frame {index}"
        log, particles = version_checked_log(stored, self.path), stored.particles
        if particles.N == 0:
            raise ValueError(f"{self.path} has no particles in frame {index}")
        if stored.configuration.box[3:].any():
            raise ValueError(f"{self.path} has a tilted box, and hovm's is rectangular")
        # The log has the sides in double precision, unless the box was changed after it.
        box = [
            log[name] if np.isclose(log.get(name, np.nan), side, rtol=2e-7, atol=0) else float(side)
            for name, side in zip(SIDES, stored.configuration.box, strict=False)
        ]
        vectors = {"{}": particles.position.astype(float)}
        if self.has_images or log:
            vectors["i{}"] = particles.image
        for name in self.offered:
            turned = name == "orientations"
            own = (
                _turned_x_axis(particles.orientation)
                if turned
                else particles.velocity.astype(float)
            )
            if self.freshness[name] > min(index, 1) or _has_order(own, log):
                vectors["mu{}" if turned else "v{}"] = own
        columns = {
            form.format(a): v[:, k] for form, v in vectors.items() for k, a in enumerate("xyz")
        }
        columns |= {"type": particles.typeid.astype(int), "id": np.arange(particles.N)}
        layout = lay_out(list(columns), self.options, place)
        record = by_role(layout, dict(enumerate(columns.values())), place, "particle")
        half = np.divide(box, 2)
        rows = np.subtract(record.rows, 1)
        remembered = {k: v[rows] for k, v in stored.log.items() if k.startswith(MEMORY)}
        return replace(
            record,
            values=record.values | remembered,
            rows=record.values.get("id", record.rows),
            low=-half,
            high=half,
            no_headings=self._lack(index),
        )

    def _lack(self, index: int) -> str:
        name = self.offered[0]
        if not self.freshness[name]:
            return "has no headings: it stores no orientations or velocities to take them from"
        why = ", as HOOMD does unless `dynamic` lists them" if name == "velocities" else ""
        return f"stores {name} in its first frame only{why}, so frame {index} has no headings"


def _has_order(vectors: Floats, log: dict[str, float]) -> bool:
    """A frozen flock of hovm's own does repeat frame 0, and its log says so."""
    vectors = vectors[:, : 3 if "lz" in log else 2]
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if "order" not in log or not lengths.all():
        return False
    orders = [order(vectors / lengths) for order in (polar_order_of, nematic_order_of)]
    return min(abs(order - log["order"]) for order in orders) < 1e-6


def source(trajectory: Any, path: PathLike, options: Options) -> Source:
    if not len(trajectory):
        raise ValueError(f"{path} has 0 frames")
    file, last = trajectory.file, trajectory[-1]
    log, chunk = version_checked_log(last, path), "configuration/step"
    first_step = int(trajectory[0].configuration.step)
    steps = [
        int(file.read_chunk(k, chunk)[0]) if file.chunk_exists(k, chunk) else first_step
        for k in range(len(trajectory))
    ]
    # The schema's default is three dimensions, which flat files often leave standing.
    flat = last.configuration.dimensions == 2 or not last.configuration.box[2]
    return Source(
        path, "GSD file", np.array(steps), _Reader(trajectory, path, options).read, {},
        "their steps", "format", walls="".join(a for a in "xyz" if log.get(f"wall_{a}")),
        dim=3 if "lz" in log else 2 if flat else None, radius=log.get("radius"),
        written_by_hovm=bool(log),
    )  # fmt: skip
