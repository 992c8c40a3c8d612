"""Reads GSD files in the HOOMD schema.

A frame that lacks a quantity inherits frame 0's, and a file that lacks it gets a default.
Both look like data, so what the file really holds is looked up first.
"""

from functools import partial
from typing import Any

import numpy as np

from hovm._files import PathLike, check_stamp, import_extra, stamp
from hovm._order import nematic_order_of, polar_order_of
from hovm.exchange._record import USE_DISPLACEMENTS, Record, Records, direction, varies_in_z
from hovm.frame import Floats
from hovm.model import SIDES

MAGIC = b"\xdfe\xdfe"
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


class _Reader:
    def __init__(self, trajectory: Any, path: PathLike, source: str | None) -> None:
        self.trajectory, self.path = trajectory, path
        freshness = {name: _freshness(trajectory, chunk) for name, chunk in _CHUNKS.items()}
        if source is None and freshness["velocities"] and not _orientations_turn(trajectory):
            source = "velocities"
        self.source = source if source in _CHUNKS else max(freshness, key=freshness.__getitem__)
        self.freshness = freshness[self.source]
        self.has_images = _freshness(trajectory, "particles/image") == 2

    def read(self, index: int) -> Record:
        stored = self.trajectory[index]
        log = {k[5:]: float(v[0]) for k, v in stored.log.items() if k.startswith("hovm/")}
        version = int(log.get("format_version", 1))
        check_stamp(stamp("trajectory") | {"format_version": version}, "trajectory", self.path)
        if stored.particles.N == 0:
            raise ValueError(f"{self.path} has no particles in frame {index}")
        if stored.configuration.box[3:].any():
            raise ValueError(f"{self.path} has a tilted box, and hovm's is rectangular")
        positions = stored.particles.position.astype(float)
        # The schema's default is three dimensions, which flat files often leave standing.
        dim = 3 if varies_in_z(positions) or "lz" in log else 2
        if dim == 3 and not stored.configuration.box[2]:
            raise ValueError(f"{self.path} has a flat box, and particles at different z")
        # The log has the sides in double precision, unless the box was changed after it.
        box = tuple(
            log[name] if np.isclose(log.get(name, 0), side, rtol=2e-7, atol=0) else float(side)
            for name, side in zip(SIDES[:dim], stored.configuration.box, strict=False)
        )
        positions = positions[:, :dim] + np.divide(box, 2)
        unwrapped = positions + stored.particles.image[:, :dim] * box
        return Record(
            positions,
            partial(self._headings, stored.particles, dim, index, log.get("order")),
            box,
            int(stored.configuration.step),
            log.get("radius", 1.0),
            unwrapped=unwrapped if self.has_images or log else None,
            species=stored.particles.typeid.astype(int),
            walls="".join(axis for axis in "xyz" if log.get(f"wall_{axis}")),
        )

    def _headings(self, particles: Any, dim: int, index: int, logged_order: float | None) -> Floats:
        if self.source == "orientations":
            w, x, y, z = particles.orientation.astype(float).T
            turned_x_axis = [
                w * w + x * x - y * y - z * z,
                2 * (x * y + w * z),
                2 * (x * z - w * y),
            ]
            vectors = np.column_stack(turned_x_axis[:dim])
        else:
            vectors = particles.velocity[:, :dim].astype(float)
        if self.freshness < (2 if index else 1) and not _has_order(vectors, logged_order):
            cause = (
                f"stores {self.source} in its first frame only, as HOOMD does unless `dynamic` "
                f"lists them, so frame {index} has no headings"
                if self.freshness
                else "has no headings: it stores no orientations or velocities to take them from"
            )
            raise ValueError(f"{self.path} {cause}; {USE_DISPLACEMENTS}")
        place = f"{self.path}, frame {index}"
        return direction(
            vectors, lambda k: f"{place}: particle {k} has 0 for {self.source}, which is no heading"
        )


def _has_order(vectors: Floats, logged_order: float | None) -> bool:
    """A frozen flock of hovm's own does repeat frame 0, and its log says so."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if logged_order is None or not lengths.all():
        return False
    orders = [order(vectors / lengths) for order in (polar_order_of, nematic_order_of)]
    return min(abs(order - logged_order) for order in orders) < 1e-6


def records(trajectory: Any, path: PathLike, source: str | None) -> Records:
    return Records(len(trajectory), _Reader(trajectory, path, source).read)
