"""Source: a file as its format gives it, before anything is made of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from hovm._support import PathLike
from hovm.exchange._columns import Layout, chosen_rows
from hovm.frame import Floats


@dataclass(frozen=True)
class Record:
    """The rows of one frame, as a column for each role."""

    values: dict[str, np.ndarray]
    rows: np.ndarray | range  # where each stands in the file
    prefix: str  # "a.csv, line"
    low: Floats | None = None  # the bounds along x, y and z, where the file has them
    high: Floats | None = None
    no_headings: str = ""  # why, where the format knows

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int) -> str:
        return f"{self.prefix} {self.rows[row]}"

    def take(self, rows: np.ndarray | slice) -> "Record":
        own = self.rows
        if isinstance(own, range) and not isinstance(rows, slice):
            numbers = rows + own.start
        else:
            numbers = own[rows]
        return replace(self, values={k: v[rows] for k, v in self.values.items()}, rows=numbers)

    def missing(self, name: str, row: int) -> ValueError:
        return ValueError(f"{self.place(row)}: {name} is missing or is not a finite number")

    def finite(self, name: str) -> Floats:
        if not (good := np.isfinite(self.values[name])).all():
            raise self.missing(name, int(np.argmin(good)))
        return self.values[name]

    def names(self, form: str, dim: int = 3) -> list[str]:
        """The columns of a vector such as "v{}", if it has at least x and y."""
        names = [name for axis in "xyz"[:dim] if (name := form.format(axis)) in self.values]
        return names if names[:2] == [form.format("x"), form.format("y")] else []

    def vectors(self, form: str, dim: int) -> Floats | None:
        names = self.names(form, dim)
        return np.column_stack([self.values[name] for name in names]) if len(names) == dim else None

    @property
    def position_form(self) -> str:
        return "{}" if self.names("{}") else "{}u"


@dataclass(frozen=True)
class Source:
    path: PathLike
    format: str
    times: np.ndarray  # of each frame
    read: Callable[[int], Record]
    columns: dict[str, str]  # the file's name for each role
    clock: str  # what tells the frames apart
    # What follows a particle: the "id" column, the "format" itself, "rows" perhaps, or "nothing".
    identity: str
    ignored: list[str] = field(default_factory=list)
    walls: str = ""
    open_sides: str = ""
    dim: int | None = None  # where the file states it
    radius: float | None = None
    # A table is surveyed whole, which is far faster than frame by frame.
    whole: Record | None = None
    counts: np.ndarray | None = None  # then of each frame's rows
    lost_rows: int = 0  # of individuals that were not seen
    velocities_per_step: bool = False  # whether they may share the clock's unit
    written_by_hovm: bool = False

    def pieces(self) -> Iterable[Record]:
        return map(self.read, range(len(self.times))) if self.whole is None else [self.whole]


def by_role(layout: Layout, values: dict[int, np.ndarray], place: str, unit: str) -> Record:
    """One frame's columns as a Record: the rows that `where` keeps, in the order of their ids."""
    count = len(next(iter(values.values())))
    roles = {role: values[index] for role, index in layout.roles.items()}
    record = Record(roles, range(1, count + 1), f"{place}, {unit}")
    if (rows := chosen_rows(layout, values, place)) is not None:
        record = record.take(rows)
    if "id" in roles:
        record = record.take(np.argsort(record.values["id"], kind="stable"))
        if (twice := record.values["id"][1:] == record.values["id"][:-1]).any():
            row = int(np.argmax(twice)) + 1
            raise ValueError(f"{record.place(row)}: id {record.values['id'][row]} comes twice")
    return record
