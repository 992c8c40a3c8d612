"""Source: a file as its format gives it, before anything is made of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import Layout
from hovm.exchange._labels import rows_kept_by_where
from hovm.exchange._roles import Vector
from hovm.frame import Floats


class Identity(Enum):
    """What follows a particle from frame to frame."""

    ID_COLUMN = auto()
    FORMAT = auto()  # the format promises that particles keep their order
    ROW_ORDER = auto()  # perhaps the order of the rows, if the motion bears it out
    NOTHING = auto()


@dataclass(frozen=True)
class Bounds:
    """The corners of a box along x, y and z, in the file's coordinates."""

    low: Floats
    high: Floats
    origin_is_stated: bool = True  # if not, the file gives only the sides, and `low` is 0

    @property
    def sides(self) -> Floats:
        return self.high - self.low


@dataclass(frozen=True)
class Record:
    """The rows of one frame, or of a whole table, as a column for each role."""

    values: dict[str, np.ndarray]
    row_numbers: np.ndarray | range  # where each row stands in the file
    place_prefix: str  # what precedes a row's number in a message: "a.csv, line"
    bounds: Bounds | None = None  # if the file has a box
    why_no_headings: str = ""  # what to say if headings are missing, where the format knows

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, row: int) -> str:
        """Where a row is, for a message: "a.csv, line 7"."""
        return f"{self.place_prefix} {self.row_numbers[row]}"

    def take(self, rows: np.ndarray | slice) -> "Record":
        """A record of these rows alone."""
        if isinstance(rows, slice):
            numbers = self.row_numbers[rows]
        elif isinstance(self.row_numbers, range):  # which cannot be indexed by an array
            numbers = rows + self.row_numbers.start
        else:
            numbers = self.row_numbers[rows]
        values = {role: column[rows] for role, column in self.values.items()}
        return replace(self, values=values, row_numbers=numbers)

    def missing_value_error(self, role: str, row: int) -> ValueError:
        return ValueError(f"{self.place(row)}: {role} is missing or is not a finite number")

    def require_finite(self, role: str) -> Floats:
        """The column of this role, which must have a finite number in every row."""
        is_finite = np.isfinite(self.values[role])
        if not is_finite.all():
            first_bad_row = int(np.argmin(is_finite))
            raise self.missing_value_error(role, first_bad_row)
        return self.values[role]

    def ids(self, frame_sizes: np.ndarray) -> np.ndarray:
        """The file's ids, or else the index of each row in its frame."""
        if "id" in self.values:
            return self.values["id"]
        frame_starts = np.cumsum(frame_sizes) - frame_sizes
        return np.arange(len(self)) - np.repeat(frame_starts, frame_sizes)

    def has(self, vector: Vector) -> bool:
        return vector.is_among(self.values)

    def components(self, vector: Vector, dim: int = 3) -> list[str]:
        """The vector's roles that are present, such as vx and vy; none unless x and y both are."""
        if not self.has(vector):
            return []
        return [role for role in vector.roles[:dim] if role in self.values]

    def vectors(self, vector: Vector, dim: int) -> Floats | None:
        """An array of rows x dim, or None if a component is absent."""
        roles = self.components(vector, dim)
        if len(roles) != dim:
            return None
        return np.column_stack([self.values[role] for role in roles])

    @property
    def position_vector(self) -> Vector:
        """What serves as the positions: x and y, or else xu and yu."""
        if self.has(Vector.POSITION):
            return Vector.POSITION
        return Vector.UNWRAPPED


@dataclass(frozen=True)
class Source:
    """The frames of a file, and what its format states about them."""

    path: PathLike
    format: str  # for the user: "text table"
    times: np.ndarray  # of each frame
    read_frame: Callable[[int], Record]
    columns: dict[str, str]  # the file's name for each role
    clock: str  # for the user: what tells the frames apart
    identity: Identity
    ignored_columns: list[str] = field(default_factory=list)
    walls: str = ""
    open_sides: str = ""
    dim: int | None = None  # if the file states it
    radius: float | None = None
    all_rows: Record | None = None  # of a table, by frame; it is far faster to use in large pieces
    frame_starts: np.ndarray | None = None  # the first of each frame in all_rows, and then the end
    possible_ids: list[str] = field(default_factory=list)  # unused columns, if there is no id
    axes: tuple[str, ...] = ()  # of an array, in their order
    lost_rows: int = 0  # of individuals that were not seen
    velocities_per_step: bool = False  # whether they may share the clock's unit of time
    species_are_numbered: bool = False  # from 0, so that they need no new numbers
    written_by_hovm: bool = False

    @property
    def has_tracks(self) -> bool:
        """Whether there are several frames, and the file itself says who is who in them."""
        return self.identity in (Identity.ID_COLUMN, Identity.FORMAT) and len(self.times) > 1

    def read_frames(self, frames: range) -> tuple[Record, np.ndarray]:
        """The rows of some frames, and how many each has. Only a table gives several at once."""
        if self.all_rows is None or self.frame_starts is None:
            (index,) = frames
            record = self.read_frame(index)
            return record, np.array([len(record)])
        starts = self.frame_starts[frames.start : frames.stop + 1]
        return self.all_rows.take(slice(starts[0], starts[-1])), np.diff(starts)

    def records_and_sizes(self) -> Iterable[tuple[Record, np.ndarray]]:
        """Every row of the file: a table in one record, and other formats in one a frame."""
        frame_count = len(self.times)
        if self.all_rows is not None:
            return [self.read_frames(range(frame_count))]
        return (self.read_frames(range(index, index + 1)) for index in range(frame_count))

    def records(self) -> Iterable[Record]:
        return (record for record, _ in self.records_and_sizes())


def frame_record(
    layout: Layout, values: dict[int, np.ndarray], place: str, row_word: str
) -> Record:
    """One frame's columns as a Record: the rows that `where` keeps, in the order of their ids.

    Messages name a row by `place` and `row_word`, as in "a.dump, frame 2" and "atom".
    """
    any_column = next(iter(values.values()))
    by_role = {role: values[column] for role, column in layout.roles.items()}
    record = Record(by_role, range(1, len(any_column) + 1), f"{place}, {row_word}")
    kept = rows_kept_by_where(layout, values, place)
    if kept is not None:
        record = record.take(kept)
    if "id" in by_role:
        record = record.take(np.argsort(record.values["id"], kind="stable"))
        ids = record.values["id"]
        repeats = ids[1:] == ids[:-1]
        if repeats.any():
            row = int(np.argmax(repeats)) + 1
            raise ValueError(f"{record.place(row)}: id {ids[row]} comes twice")
    return record


def tilted_box_error(place: PathLike) -> ValueError:
    return ValueError(f"{place} has a tilted box, and hovm's is rectangular")
