"""Reads GSD files in the HOOMD schema.

GSD stores each quantity of a frame as a chunk. A frame that lacks a chunk inherits frame 0's,
and a file that lacks it gets a default. Both look like data, so what the file really holds is
looked up first.
"""

from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from hovm._support import PathLike, check_stamp, import_extra, stamp
from hovm.exchange._columns import find_layout
from hovm.exchange._options import STORED_HEADINGS, Options, StoredHeadings
from hovm.exchange._particles import HEADING_VECTORS
from hovm.exchange._roles import AXES, Vector
from hovm.exchange._source import Bounds, Identity, Record, Source, frame_record, tilted_box_error
from hovm.frame import Floats, nematic_order_of, polar_order_of
from hovm.model import SIDES

# The gsd package is optional, so its types cannot be imported.
GsdFile = Any  # gsd.hoomd.HOOMDTrajectory
GsdFrame = Any  # gsd.hoomd.Frame
HovmLog = dict[str, float]  # the numbers that hovm logs with a frame, without their prefix

MAGIC = b"\xdfe\xdfe"
LOG_PREFIX = "hovm/"
MEMORY_PREFIX = "particles/hovm/"  # in the log, where OVITO looks for further properties
_HEADING_CHUNKS: dict[StoredHeadings, str] = {
    "orientations": "particles/orientation",
    "velocities": "particles/velocity",
}
_SINGLE_PRECISION = 2e-7  # relative


class _StoredIn(IntEnum):
    """Which frames hold a chunk. More is better."""

    NO_FRAME = 0
    FIRST_FRAME_ONLY = 1
    LATER_FRAMES = 2


def open_gsd(path: PathLike, mode: str) -> GsdFile:
    hoomd = import_extra("gsd.hoomd", "gsd")
    try:
        return hoomd.open(path, mode)
    except RuntimeError as error:
        if "version" in str(error).lower():
            raise ValueError(f"{path} is from a newer gsd: run `pip install -U gsd`") from None
        raise ValueError(f"{path} is damaged, or is not a HOOMD GSD file: {error}") from None


def version_checked_log(stored: GsdFrame, path: PathLike) -> HovmLog:
    """What hovm logged with a frame; nothing in another program's file.

    A file of a format that is too new for this hovm is refused.
    """
    log = {}
    for name, values in stored.log.items():
        if name.startswith(LOG_PREFIX):
            log[name.removeprefix(LOG_PREFIX)] = float(values[0])
    version = int(log.get("format_version", 1))
    check_stamp(stamp("trajectory") | {"format_version": version}, "trajectory", path)
    return log


def _where_stored(trajectory: GsdFile, chunk: str) -> _StoredIn:
    file = trajectory.file
    if any(file.chunk_exists(index, chunk) for index in range(1, len(trajectory))):
        return _StoredIn.LATER_FRAMES
    if file.chunk_exists(0, chunk):
        return _StoredIn.FIRST_FRAME_ONLY
    return _StoredIn.NO_FRAME


def _has_any_rotation(trajectory: GsdFile) -> bool:
    """Whether any orientation differs from the default (1, 0, 0, 0), which some writers store."""
    chunk = _HEADING_CHUNKS["orientations"]
    for index in range(len(trajectory)):
        if trajectory.file.chunk_exists(index, chunk):
            quaternions = trajectory.file.read_chunk(index, chunk)
            if quaternions[:, 1:].any():
                return True
    return False


def _rotated_x_axis(quaternions: np.ndarray) -> Floats:
    """Where each quaternion (w, x, y, z) turns +x: the first column of its rotation matrix."""
    w, x, y, z = quaternions.astype(float).T
    return np.column_stack(
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    )


def _matches_logged_order(directions: Floats, log: HovmLog) -> bool:
    """Whether the directions have the polar or nematic order that hovm logged with the frame."""
    if "order" not in log:
        return False
    dim = 3 if "lz" in log else 2
    directions = directions[:, :dim]
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    if not lengths.all():
        return False
    headings = directions / lengths
    orders = (polar_order_of(headings), nematic_order_of(headings))
    return min(abs(order - log["order"]) for order in orders) < 1e-6


def _bounds_of(stored: GsdFrame, log: HovmLog) -> Bounds:
    """The box, which is centred on the origin.

    The log has the sides in double precision. They count unless the box was changed afterwards.
    """
    sides = []
    for name, side in zip(SIDES, stored.configuration.box, strict=False):
        if name in log and np.isclose(log[name], side, rtol=_SINGLE_PRECISION, atol=0):
            sides.append(log[name])
        else:
            sides.append(float(side))
    half_sides = np.divide(sides, 2)
    return Bounds(-half_sides, half_sides)


class _GsdReader:
    """Reads each frame as a Record, with only the headings that are really that frame's."""

    def __init__(self, trajectory: GsdFile, path: PathLike, options: Options) -> None:
        self._trajectory = trajectory
        self._path = path
        self._options = options
        self._stored_in = {
            name: _where_stored(trajectory, chunk) for name, chunk in _HEADING_CHUNKS.items()
        }
        self._candidates = self._heading_candidates()
        self._has_images = _where_stored(trajectory, "particles/image") is _StoredIn.LATER_FRAMES

    def _heading_candidates(self) -> list[StoredHeadings]:
        """What the headings may come from. Between two, the motion decides later."""
        trajectory = self._trajectory
        asked = self._options.headings
        if asked is not None and asked != "displacements":
            return [asked]
        if trajectory.file.chunk_exists(len(trajectory) - 1, f"log/{LOG_PREFIX}order"):
            return ["orientations"]  # in hovm's files a behaviour's speed may be zero, or negative
        has_velocities = self._stored_in["velocities"] is not _StoredIn.NO_FRAME
        if has_velocities and not _has_any_rotation(trajectory):
            return ["velocities"]
        best = max(self._stored_in.values())
        return [name for name in STORED_HEADINGS if self._stored_in[name] is best]

    def _is_up_to_date(self, name: StoredHeadings, index: int) -> bool:
        """Whether these headings belong to this frame, and are no default or leftover."""
        if index == 0:
            return self._stored_in[name] is not _StoredIn.NO_FRAME
        return self._stored_in[name] is _StoredIn.LATER_FRAMES

    def _columns_of(self, stored: GsdFrame, log: HovmLog, index: int) -> dict[str, np.ndarray]:
        """A frame as named columns, like those of a table."""
        particles = stored.particles
        vectors = {Vector.POSITION: particles.position.astype(float)}
        if self._has_images or log:
            vectors[Vector.IMAGE] = particles.image
        for name in self._candidates:
            if name == "orientations":
                directions = _rotated_x_axis(particles.orientation)
            else:
                directions = particles.velocity.astype(float)
            # A frozen flock really does repeat frame 0, and hovm's log then bears that out.
            if self._is_up_to_date(name, index) or _matches_logged_order(directions, log):
                vectors[HEADING_VECTORS[name]] = directions

        columns: dict[str, np.ndarray] = {}
        for vector, values in vectors.items():
            columns.update(zip(vector.roles, values.T, strict=True))
        columns["type"] = particles.typeid.astype(int)
        columns["id"] = np.arange(particles.N)
        return columns

    def _why_no_headings(self, index: int) -> str:
        """What to say if this frame turns out to have no headings."""
        name = self._candidates[0]
        if self._stored_in[name] is _StoredIn.NO_FRAME:
            return "has no headings: it stores no orientations or velocities to take them from"
        cause = f"stores {name} in its first frame only"
        if name == "velocities":
            cause += ", as HOOMD does unless `dynamic` lists them"
        return f"{cause}, so frame {index} has no headings"

    def read_frame(self, index: int) -> Record:
        stored = self._trajectory[index]
        log = version_checked_log(stored, self._path)
        if stored.particles.N == 0:
            raise ValueError(f"{self._path} has no particles in frame {index}")
        tilts = stored.configuration.box[3:]
        if tilts.any():
            raise tilted_box_error(self._path)

        place = f"{self._path}, frame {index}"
        columns = self._columns_of(stored, log, index)
        layout = find_layout(list(columns), self._options, place)
        record = frame_record(layout, dict(enumerate(columns.values())), place, "particle")
        kept_particles = np.subtract(record.row_numbers, 1)  # row numbers count from 1
        values = dict(record.values)
        for name, logged in stored.log.items():
            if name.startswith(MEMORY_PREFIX):
                values[name] = logged[kept_particles]
        return replace(
            record,
            values=values,
            row_numbers=values.get("id", record.row_numbers),  # messages count from 0, as GSD does
            bounds=_bounds_of(stored, log),
            why_no_headings=self._why_no_headings(index),
        )


def _read_steps(trajectory: GsdFile) -> np.ndarray:
    """The step of each frame, without loading its particles."""
    chunk = "configuration/step"
    first_step = int(trajectory[0].configuration.step)
    steps = []
    for index in range(len(trajectory)):
        if trajectory.file.chunk_exists(index, chunk):
            steps.append(int(trajectory.file.read_chunk(index, chunk)[0]))
        else:
            steps.append(first_step)
    return np.array(steps)


def _stated_dim(stored: GsdFrame, log: HovmLog) -> int | None:
    """None where the file only has the schema's default of 3, which flat files often leave."""
    if "lz" in log:
        return 3
    height = stored.configuration.box[2]
    if stored.configuration.dimensions == 2 or height == 0:
        return 2
    return None


def gsd_source(trajectory: GsdFile, path: PathLike, options: Options) -> Source:
    if len(trajectory) == 0:
        raise ValueError(f"{path} has 0 frames")
    last_frame = trajectory[-1]
    log = version_checked_log(last_frame, path)
    return Source(
        path=path,
        format="GSD file",
        times=_read_steps(trajectory),
        read_frame=_GsdReader(trajectory, path, options).read_frame,
        columns={},
        clock="their steps",
        identity=Identity.FORMAT,
        walls="".join(letter for letter in AXES if log.get(f"wall_{letter}")),
        dim=_stated_dim(last_frame, log),
        radius=log.get("radius"),
        species_are_numbered=True,
        written_by_hovm=bool(log),
    )
