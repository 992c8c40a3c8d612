"""What the columns of a table mean, and the particles that they describe."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hovm._files import PathLike
from hovm.exchange._record import USE_DISPLACEMENTS, Record, direction, varies_in_z
from hovm.frame import Floats

NEEDED = "columns x, y and either theta (or angle) or vx, vy"
CLOCKS = ("step", "timestep", "frame", "iteration", "time", "t")  # the first one present counts
LABELS = ("id", "run", "index", "species")  # they need not be numbers
_SYNONYMS = {
    "angle": "theta",
    "type": "species",
    "realization": "run",
    "replica": "run",
    "indexlevel0": "index",
}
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

    def _headings(self, source: str | None, dim: int) -> Floats:
        if "theta" in self.values and source != "velocities" and dim == 2:
            angles = self.finite("theta")
            if abs(angles[row := int(np.argmax(np.abs(angles)))]) > _LARGEST_RADIANS:
                raise ValueError(
                    f"{self.place(row)}: the angle {angles[row]:g} looks like degrees; "
                    "give radians, between -4 pi and 4 pi"
                )
            return angles
        for prefix in {"velocities": ["v"], "orientations": ["mu"]}.get(source or "", ["mu", "v"]):
            if (vectors := self.vectors(prefix + "{}")) is not None and vectors.shape[1] >= dim:
                return direction(vectors[:, :dim], self._no_heading(prefix))
        if dim == 3:
            raise ValueError(
                f"{self.path} is three-dimensional, and needs vx, vy and vz; {USE_DISPLACEMENTS}"
            )
        raise ValueError(
            f"{self.path} has no {source or 'headings'}: it needs a header with {NEEDED}; "
            + USE_DISPLACEMENTS
        )

    def _no_heading(self, prefix: str) -> Callable[[int], str]:
        return lambda row: f"{self.place(row)}: {prefix}x and {prefix}y are 0, which is no heading"

    def is_spatial(self) -> bool:
        """Whether anything leaves the plane."""
        motions = [self.vectors(form) for form in ("v{}", "mu{}")]
        climbs = any(v is not None and v.shape[1] == 3 and v[:, 2].any() for v in motions)
        places = [self.vectors(form) for form in ("{}", "{}u")]
        has_z = any(p is not None and p.shape[1] == 3 for p in places)
        if climbs and not has_z:
            raise ValueError(f"{self.path} has motion along z, and no column z")
        return climbs or any(map(varies_in_z, places))

    def record(self, box: tuple[float, ...], step: int, source: str | None) -> Record:
        dim = len(box)
        wrapped, unwrapped, images = (self.vectors(form) for form in ("{}", "{}u", "i{}"))
        given = unwrapped if wrapped is None else wrapped
        if given is None or given.shape[1] < dim:
            raise ValueError(f"box has three sides, and {self.path} has no column z")
        positions = given[:, :dim]
        if unwrapped is not None:
            positions, unwrapped = np.mod(positions, box), unwrapped[:, :dim]
        elif images is not None:
            unwrapped = positions + images[:, :dim] * box
        ids, species = self.values.get("id"), self.values.get("species")
        if species is not None:
            species = np.unique(species, return_inverse=True)[1]
        headings = partial(self._headings, source, dim)
        return Record(positions, headings, box, step, 1.0, ids, unwrapped, species)
