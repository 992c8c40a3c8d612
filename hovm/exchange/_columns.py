"""What the columns of a table mean, and the particles that they describe."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hovm._files import PathLike
from hovm.exchange._record import USE_DISPLACEMENTS, Record, direction, flat
from hovm.frame import Floats

NEEDED = "columns x, y and either theta (or angle) or vx, vy"
CLOCKS = ("step", "timestep", "frame", "iteration", "time", "t")  # the first one present counts
LABELS = ("id", "run", "index")  # they need not be numbers
_SYNONYMS = {"angle": "theta", "realization": "run", "replica": "run", "indexlevel0": "index"}
_SYNONYMS |= dict.fromkeys(("particle", "particleid", "pid", "trackid", "tag"), "id")
_VECTORS = ("{}", "{}u", "i{}", "v{}", "mu{}")  # position, unwrapped, image, velocity, dipole
_KNOWN = {"theta", *CLOCKS, *LABELS, *(form.format(a) for form in _VECTORS for a in "xyz")}
_LARGEST_RADIANS = 4 * np.pi


def column_name(text: str) -> str:
    """`"V_x [m/s]"` is vx."""
    name = re.sub(r"[(\[].*", "", text).lower().replace("θ", "theta")
    name = re.sub(r"[\W_]+", "", name)
    return _SYNONYMS.get(name, name)


def has_headings(names: Sequence[str]) -> bool:
    return "theta" in names or {"vx", "vy"} <= set(names) or {"mux", "muy"} <= set(names)


def refuse_degrees(unit: str, path: PathLike) -> None:
    if re.search("deg|°", unit.lower()):
        raise ValueError(f"{path} gives its angles in degrees: convert them to radians")


def find_columns(header: Sequence[str], path: PathLike) -> dict[str, int] | None:
    """Where each known column is, if the header has positions."""
    names = [column_name(text) for text in header]
    if not ({"x", "y"} <= set(names) or {"xu", "yu"} <= set(names)):
        return None
    if not header[0].strip():  # pandas writes its index so
        names[0] = "index"
    for name in ("x", "y", "z", "theta", "vx", "vy"):
        if names.count(name) > 1:
            raise ValueError(f"{path} has two columns for {name}: remove one")
    if "theta" in names:
        refuse_degrees(header[names.index("theta")], path)
    return {name: names.index(name) for name in names if name in _KNOWN}


@dataclass(frozen=True)
class Columns:
    path: PathLike
    values: dict[str, np.ndarray]
    rows: np.ndarray  # where each stands in the file
    unit: str = "line"
    blocks: np.ndarray | None = None  # counts the headers above each row

    def place(self, row: int) -> str:
        return f"{self.path}, {self.unit} {self.rows[row]}"

    def take(self, rows: np.ndarray) -> "Columns":
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, values=values, rows=self.rows[rows], blocks=None)

    def finite(self, name: str) -> Floats:
        if not (good := np.isfinite(self.values[name])).all():
            where = self.place(int(np.argmin(good)))
            raise ValueError(f"{where}: {name} is missing or is not a finite number")
        return self.values[name]

    def vectors(self, form: str) -> Floats | None:
        names = [name for axis in "xyz" if (name := form.format(axis)) in self.values]
        if names[:2] != [form.format("x"), form.format("y")]:
            return None
        return np.column_stack([self.finite(name) for name in names])

    def _angles(self, source: str | None) -> Floats:
        if "theta" in self.values and source != "velocities":
            angles = self.finite("theta")
            if abs(angles[row := int(np.argmax(np.abs(angles)))]) > _LARGEST_RADIANS:
                raise ValueError(
                    f"{self.place(row)}: the angle {angles[row]:g} looks like degrees; "
                    "give radians, between -4 pi and 4 pi"
                )
            return angles
        for prefix in {"velocities": ["v"], "orientations": ["mu"]}.get(source or "", ["mu", "v"]):
            if (vectors := self.vectors(prefix + "{}")) is not None:
                return direction(vectors[:, :2], self._no_heading(prefix))
        raise ValueError(
            f"{self.path} has no {source or 'headings'}: it needs a header with {NEEDED}; "
            + USE_DISPLACEMENTS
        )

    def _no_heading(self, prefix: str) -> Callable[[int], str]:
        return lambda row: f"{self.place(row)}: {prefix}x and {prefix}y are 0, which is no heading"

    def record(self, box: tuple[float, ...], step: int, source: str | None) -> Record:
        wrapped, unwrapped, images = (self.vectors(form) for form in ("{}", "{}u", "i{}"))
        given = unwrapped if wrapped is None else wrapped
        assert given is not None
        positions = flat(given, str(self.path))
        if unwrapped is not None:
            unwrapped = unwrapped[:, :2]
            positions = np.mod(positions, box)
        elif images is not None:
            unwrapped = positions + images[:, :2] * box
        ids = self.values.get("id")
        return Record(positions, lambda: self._angles(source), box, step, 1.0, ids, unwrapped)
