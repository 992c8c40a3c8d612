"""describe_file, read_state and read_trajectory: a table, an array, or any file that hovm knows."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, TypeGuard, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hovm._support import PathLike, read_text, require_file
from hovm.exchange import _arrays, _data_frames, _gsd, _lammps, _text, _xyz
from hovm.exchange._columns import ROW_AS_ID, given_roles
from hovm.exchange._description import Description
from hovm.exchange._options import Options, checked_options
from hovm.exchange._source import Identity, Source
from hovm.exchange._trajectory import Trajectory
from hovm.frame import Frame

Tracks: TypeAlias = PathLike | pd.DataFrame | ArrayLike  # a file, or data that is already loaded
Box = float | tuple[float, ...] | None
_BEGINNING_BYTES = 2**20  # within which a header must stand
_SAVE_AS_CSV = "save the columns x, y and theta as CSV"
_LOAD_IT = f"load it in Python and pass the DataFrame or the array, or {_SAVE_AS_CSV}"
_UNREADABLE_FORMATS = {  # by their magic bytes
    b"PK\x03\x04": "a spreadsheet or an archive: save a table as CSV, "
    "and open a checkpoint with Simulation.load",
    b"\x89HDF": f"an HDF5 file: {_LOAD_IT}",
    b"MATLAB ": f"a MATLAB file: {_LOAD_IT}",
    b"\xd0\xcf\x11\xe0": f"a spreadsheet: {_SAVE_AS_CSV}",
    b"ARROW1": "a Feather file: save it as Parquet",
    b"\x80\x04": f"a pickle, which hovm never opens: {_SAVE_AS_CSV}",
    b"\x80\x05": f"a pickle, which hovm never opens: {_SAVE_AS_CSV}",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"BZh": "compressed with bzip2: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
}


def _first_bytes(path: PathLike) -> bytes:
    """Enough of the file for the magic bytes, by which binary formats announce themselves."""
    require_file(path)
    with Path(path).open("rb") as file:
        return file.read(8)


def _text_source(path: PathLike, options: Options) -> Source:
    """Read a file without known magic bytes: a dump, an XYZ file or a text table."""
    beginning = read_text(path, _text.MAX_BYTES, _BEGINNING_BYTES)
    if "\0" in beginning[:4096].rstrip("\0"):
        raise ValueError(
            f"{path} is a binary file of a kind that hovm does not read: {_SAVE_AS_CSV}"
        )
    if _lammps.is_dump(beginning):
        return _lammps.dump_source(path, _text.read_whole_text(path), options)
    if _xyz.is_xyz(path, beginning):
        return _xyz.xyz_source(path, _text.read_whole_text(path), options)
    return _text.text_table_source(path, beginning, options)


def _is_path(tracks: Tracks) -> TypeGuard[PathLike]:
    return isinstance(tracks, str | os.PathLike)


def _loaded_source(tracks: Any, options: Options) -> Source:
    """Of a DataFrame, of another library's table, or of anything that NumPy takes for an array."""
    if hasattr(tracks, "column_names") or hasattr(tracks, "schema"):  # pyarrow's, or Polars'
        tracks = tracks.to_pandas()
    if isinstance(tracks, pd.DataFrame):
        return _data_frames.data_frame_source(tracks, options, "the table")
    if options.axes is None and hasattr(tracks, "dims"):  # xarray's
        options = replace(options, axes=tuple(map(str, tracks.dims)))
    try:
        array = np.asanyarray(tracks)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype == object:
        raise ValueError(
            f"hovm reads a path, a DataFrame or an array of numbers, and this is a "
            f"{type(tracks).__name__} that is none of those"
        )
    return _arrays.array_source(array, "the array", options)


@contextmanager
def _open_source(path: Tracks, options: Options) -> Iterator[Source]:
    if not _is_path(path):
        yield _loaded_source(path, options)
        return
    first_bytes = _first_bytes(path)
    for magic, format_and_advice in _UNREADABLE_FORMATS.items():
        if first_bytes.startswith(magic):
            raise ValueError(f"{path} is {format_and_advice}")
    if first_bytes.startswith(_gsd.MAGIC):
        with _gsd.open_gsd(path, "r") as file:
            yield _gsd.gsd_source(file, path, options)
    elif first_bytes.startswith(b"PAR1"):
        yield _data_frames.parquet_source(path, options)
    elif first_bytes.startswith(b"\x93NUMPY"):
        yield _arrays.array_source(_arrays.open_npy(path), path, options)
    else:
        yield _text_source(path, options)


@contextmanager
def open_trajectory(path: Tracks, **keywords: Any) -> Iterator[Trajectory]:
    """Open tracks of any known kind. The keywords are those of `read_trajectory` from `box`."""
    options = checked_options(**keywords)
    with _open_source(path, options) as source:
        if options.axes and not source.axes:
            raise ValueError(f"axes is for an array, and {source.path} is a {source.format}")
        rows_keep_their_order = given_roles(options).get("id") == ROW_AS_ID
        if rows_keep_their_order and source.identity is not Identity.ID_COLUMN:
            source = replace(source, identity=Identity.FORMAT)
        yield Trajectory(source, options)


def _is_gsd_or_dump(path: PathLike) -> bool:
    if _first_bytes(path).startswith(_gsd.MAGIC):
        return True
    return _lammps.is_dump(read_text(path, math.inf, 64))


def _box_and_start(path: Tracks, box_or_start: Any, box: Box, start: int | None) -> tuple[Box, int]:
    """Settle what the second argument of `read_trajectory` means.

    A whole number is the start where it cannot be the box: the box is given by name, the file
    has one, or the number is not positive.
    """
    if box_or_start is None:
        return box, start or 0
    file_has_box = _is_path(path) and _is_gsd_or_dump(path)
    if start is None and isinstance(box_or_start, Integral):
        number = int(box_or_start)
        if box is not None or file_has_box or number <= 0:
            return box, number
    if box is not None:
        raise ValueError("give box and start once each, by name")
    return box_or_start, start or 0


def read_trajectory(
    path: Tracks,
    box_or_start: Box = None,
    *,
    start: int | None = None,
    box: Box = None,
    headings: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    where: Mapping[str, Any] | None = None,
    walls: str | None = None,
    dim: int | None = None,
    radius: float | None = None,
    axes: Sequence[str] | None = None,
    jumps: str | None = None,
) -> Iterator[Frame]:
    """The frames of a file, a table or an array, one at a time, with positions in [0, L).

    It first works out a description of the whole file, which `describe_file` shows. The
    arguments from `box` on each override a part of it.

    >>> frames = read_trajectory("fish.csv", columns={"id": "fish"}, where={"trial": 1}, radius=30)

    Args:
        path: A DataFrame or an array; or the path of a table in text or Parquet, a .npy array, a
            GSD file, a LAMMPS dump or an extended XYZ file. A table has a row for each particle
            in each frame, or else a row for each frame and columns for each individual.
        box_or_start: The box. A whole number is `start` instead where `box` is given too, or
            where the file is a GSD file or a dump.
        start: The index of the first frame; a negative one counts from the end.
        box: The box of a file that has none. It is periodic, but for the `walls`. Tracks without
            a box are read as lying in open space.
        headings: "orientations", "velocities" or "displacements". Without it, the first of these
            that the file has.
        columns: The column for a role, by name or by its position from 0, such as
            {"id": "fish", "x": 2}. None takes a role away, and {"id": "row"} says that rows keep
            their order.
        where: Keep only the rows with these values, such as {"trial": 1} or {"type": [1, 2]}. It
            also chooses a body part, as in {"bodyparts": "head"}.
        walls: The letters of the axes that end in walls, in place of the file's.
        dim: 2 ignores z, and 3 insists on it.
        radius: The interaction radius, in the file's unit of length.
        axes: The order of an array's axes, from "step", "id", "part" and "coordinate". Without
            it they are ("step", "id", "coordinate").
        jumps: Where tracks jump, as when ids are traded, "cut" begins a new track and "trust"
            goes on. Without it, whatever depends on who is who is then refused.
    """
    box, start = _box_and_start(path, box_or_start, box, start)
    with open_trajectory(
        path,
        box=box,
        headings=headings,
        columns=columns,
        where=where,
        walls=walls,
        dim=dim,
        radius=radius,
        axes=axes,
        jumps=jumps,
    ) as trajectory:
        yield from trajectory.frames(start)


class _Overrides(TypedDict, total=False):
    headings: str | None
    columns: Mapping[str, str | int | None] | None
    where: Mapping[str, Any] | None
    walls: str | None
    dim: int | None
    radius: float | None
    axes: Sequence[str] | None
    jumps: str | None


def read_state(path: Tracks, box: Box = None, **overrides: Unpack[_Overrides]) -> Frame:
    """The last frame of a file, a table or an array. `path`, `box` and the `overrides` (headings,
    columns, where, walls, dim, radius, axes and jumps) are as for `read_trajectory`."""
    (frame,) = read_trajectory(path, start=-1, box=box, **overrides)
    return frame


def describe_file(path: Tracks, box: Box = None, **overrides: Unpack[_Overrides]) -> Description:
    """How a file, a table or an array would be read: print the result. `path`, `box` and the
    `overrides` (headings, columns, where, walls, dim, radius, axes and jumps) are as for
    `read_trajectory`."""
    with open_trajectory(path, box=box, **overrides) as trajectory:
        return trajectory.description
