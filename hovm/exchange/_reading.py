"""read_state and read_trajectory: any file that hovm knows, told apart by its content."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hovm._files import PathLike, read_text, require_file
from hovm._parameters import check
from hovm.exchange import _gsd, _lammps, _tables, _text
from hovm.exchange._record import Record, Records, direction
from hovm.frame import Floats, Frame, periods, shortest

MAX_BYTES = 2 * 10**9
Box = float | tuple[float, ...] | None
_SAVE_AS_CSV = "save the columns x, y and theta as CSV"
_UNREAD = {
    b"PK\x03\x04": "a spreadsheet or an archive: save a table as CSV, "
    "and open a checkpoint with Simulation.load",
    b"\x93NUMPY": "a NumPy .npy array, which does not name its columns: pass them to "
    "Simulation.from_state, or save them with np.savetxt(name, array, header='x y theta')",
    b"\x89HDF": f"an HDF5 file: {_SAVE_AS_CSV}",
    b"MATLAB ": f"a MATLAB file: {_SAVE_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"a spreadsheet: {_SAVE_AS_CSV}",
    b"ARROW1": "a Feather file: save it as Parquet",
    b"\x80\x04": f"a pickle, which hovm never opens: {_SAVE_AS_CSV}",
    b"\x80\x05": f"a pickle, which hovm never opens: {_SAVE_AS_CSV}",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"BZh": "compressed with bzip2: unpack it first",
    b"\xfd7zXZ": "compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
}


@contextmanager
def _records(path: PathLike, box: Box, source: str | None) -> Iterator[Records]:
    require_file(path)
    with Path(path).open("rb") as file:
        beginning = file.read(8)
    for magic, what in _UNREAD.items():
        if beginning.startswith(magic):
            raise ValueError(f"{path} is {what}")
    if beginning.startswith(_gsd.MAGIC):
        with _gsd.open_gsd(path, "r") as trajectory:
            yield _gsd.records(trajectory, path, source)
        return
    require_file(path, MAX_BYTES)
    if beginning.startswith(b"PAR1"):
        yield _tables.records(_tables.read_parquet(path), box, source)
        return
    text = read_text(path, MAX_BYTES)
    if "\0" in text[:4096].rstrip("\0"):
        raise ValueError(
            f"{path} is a binary file of a kind that hovm does not read: {_SAVE_AS_CSV}"
        )
    if text.lstrip().startswith("ITEM:"):
        yield _lammps.records(text, path, source)
    else:
        yield _tables.records(_text.read_table(text, path), box, source)


def _from_displacements(records: Records, index: int, path: PathLike) -> Floats:
    """The way from the frame before; the first frame takes the way to the second."""
    if records.count < 2:
        raise ValueError(f"{path} has one frame, and displacements need two")
    before, after = records.read(max(index, 1) - 1), records.read(max(index, 1))
    if before.positions.shape != after.positions.shape or not np.array_equal(before.ids, after.ids):  # type: ignore[arg-type]
        raise ValueError(f"{path}: the particles change at step {after.step}")
    if before.unwrapped is not None and after.unwrapped is not None:
        moves = after.unwrapped - before.unwrapped
    else:
        moves = shortest(after.positions - before.positions, box := periods(after.box, after.walls))
        if np.any(np.abs(moves) > np.multiply(box, 0.4)):
            raise ValueError(
                f"{path}: particles cross much of the box before step {after.step}, so their way "
                "is unknown: save frames more often, or with image flags"
            )
    return direction(moves, lambda k: f"{path}: particle {k} has not moved by step {after.step}")


def _frame(record: Record, directions: Floats) -> Frame:
    return Frame(
        record.positions,
        directions,
        record.box,
        record.step,
        record.radius,
        ids=record.ids,  # type: ignore[arg-type]
        unwrapped=record.unwrapped,
        species=record.species,  # type: ignore[arg-type]
        walls=record.walls,
    )


def read_trajectory(
    path: PathLike, start: int = 0, *, box: Box = None, headings: str | None = None
) -> Iterator[Frame]:
    """The frames of a file, one at a time, with positions in [0, L).

    Args:
        path: A GSD file, a LAMMPS dump, or a table in text or Parquet.
        start: The index of the first frame; a negative one counts from the end.
        box: The box of a table. GSD files and dumps bring their own.
        headings: "orientations", "velocities" or "displacements". Without it, the file's
            orientations (or angles), and else its velocities.
    """
    source = check("headings", headings)
    with _records(path, box, source) as records:
        if not (indices := range(records.count)[start:]):
            raise ValueError(f"{path} has {records.count} frames: none from index {start}")
        for index in indices:
            record = records.read(index)
            sides = check("box", box) or record.box
            if len(sides) not in (1, len(record.box)) or not np.allclose(
                sides, record.box, rtol=1e-6
            ):
                raise ValueError(f"box is {box}, but {path} has the box {record.box}")
            moving = source == "displacements"
            angles = _from_displacements(records, index, path) if moving else record.headings()
            spans = np.ptp(record.positions, axis=0)
            if index == indices[-1] and np.any(spans > np.multiply(record.box, 1 + 1e-6)):
                shape = " x ".join(f"{span:g}" for span in spans)
                warnings.warn(
                    f"positions in {path} span {shape}: wrapped into the box", stacklevel=2
                )
            yield _frame(record, angles)


def read_state(path: PathLike, box: Box = None, *, headings: str | None = None) -> Frame:
    """The last frame of a file. `path`, `box` and `headings` are as for `read_trajectory`."""
    (frame,) = read_trajectory(path, -1, box=box, headings=headings)
    return frame
