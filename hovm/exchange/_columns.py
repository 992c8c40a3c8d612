"""What the columns of a file mean. Every format is read as named columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm._support import PathLike, refuse_unknown
from hovm.exchange._options import Options, option

NEEDED = "columns x, y and either theta (or angle) or vx, vy"
CLOCKS = ("step", "timestep", "frame", "iteration", "time", "t")  # the first one present counts
LABELS = ("id", "run", "index", "species")  # they need not be numbers
ROW = "row"  # as the id: the user's word that rows keep their order
_SYNONYMS = {"angle": "theta", "type": "species", "indexlevel0": "index"}
_RUNS = r"(run|realization|realisation|replica|replicate|trial|experiment|session|video)(id|no)?"
_IDS = r"(particle|track|agent|animal|individual|object)(id)?|id|pid|tag"
_VECTORS = ("{}", "{}u", "i{}", "v{}", "mu{}")  # position, unwrapped, image, velocity, dipole
_NUMBERS = ("theta", *(form.format(axis) for form in _VECTORS for axis in "xyz"))
_ROLES = (*_NUMBERS, "step", *LABELS)


def _plain(text: str) -> str:
    """`"V_x [m/s]"` and `vx/m` are vx."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[/].*", "", text).lower().replace("θ", "theta"))


def _role(text: str) -> str:
    name = _plain(text)
    for role, pattern in (("step", "|".join(CLOCKS)), ("run", _RUNS), ("id", _IDS)):
        if re.fullmatch(pattern, name):
            return role
    return "id" if re.search(r"[\W_](?i:id)$|[a-z]I[Dd]$", text) else _SYNONYMS.get(name, name)


def refuse_units(angle: str, x: str, y: str, path: PathLike) -> None:
    if re.search("deg|°", angle.lower()):
        raise ValueError(f"{path} gives its angles in degrees: convert them to radians")
    if x and y and x != y:
        raise ValueError(f"{path} gives x in {x} and y in {y}: use one unit")


def index_of(name: str, header: Sequence[str]) -> int | None:
    """The column of exactly this name, or else the only one so named but for case and units."""
    for spell in (str.strip, _plain):
        if len(found := [k for k, text in enumerate(header) if spell(text) == spell(name)]) == 1:
            return found[0]
    return None


@dataclass(frozen=True)
class Layout:
    header: tuple[str, ...]
    roles: dict[str, int]  # where each is; for the id, the first that could be it
    ids: tuple[int, ...]  # every column that could be the id
    runs: tuple[int, ...]  # and those that could tell runs apart
    where: dict[int, object]

    @property
    def numbers(self) -> list[int]:
        return sorted({k for role, k in self.roles.items() if role not in LABELS})

    @property
    def labels(self) -> list[int]:
        return sorted({*self.roles.values(), *self.ids, *self.runs, *self.where} - {*self.numbers})

    def name(self, index: int) -> str:
        return self.header[index].strip() or "the index"

    def is_surely_id(self, index: int) -> bool:
        return bool(re.fullmatch(_IDS, _plain(self.header[index])))

    def names(self) -> dict[str, str]:
        return {role: self.name(index) for role, index in self.roles.items()}

    def ignored(self) -> list[str]:
        used = {*self.roles.values(), *self.where}
        return [
            text.strip() for k, text in enumerate(self.header) if k not in used and text.strip()
        ]


def _named(option_name: str, name: str, header: Sequence[str], path: PathLike) -> int:
    if (index := index_of(name, header)) is None:
        raise ValueError(
            f"{option_name} names {name!r}, and {path} has the columns {', '.join(header)}"
        )
    return index


def given_roles(options: Options) -> dict[str, str | None]:
    given = {_role(role): name for role, name in options.columns.items()}
    refuse_unknown(given, _ROLES, "role in columns:")
    return given


def has_positions(header: Sequence[str], options: Options) -> bool:
    given = {role: name for role, name in given_roles(options).items() if name}
    roles = {*map(_role, header), *(r for r in given if index_of(given[r], header) is not None)}
    return {"x", "y"} <= roles or {"xu", "yu"} <= roles


def has_headings(header: Sequence[str]) -> bool:
    roles = set(map(_role, header))
    return "theta" in roles or {"vx", "vy"} <= roles or {"mux", "muy"} <= roles


def missing_header(path: PathLike, found: str) -> ValueError:
    advice = option("columns", {"x": "NAME", "y": "NAME"})
    return ValueError(f"{path} needs a header with {NEEDED}; {found}. Others need {advice}")


def lay_out(header: Sequence[str], options: Options, path: PathLike) -> Layout:
    given = given_roles(options)
    if given.get("id") == ROW and index_of(ROW, header) is None:
        given["id"] = None
    chosen = {role: _named("columns", name, header, path) for role, name in given.items() if name}
    guesses = [_role(text) if k or text.strip() else "index" for k, text in enumerate(header)]
    found = {
        role: [k for k, guess in enumerate(guesses) if guess == role and k not in chosen.values()]
        for role in _ROLES
        if role not in given
    } | {role: [index] for role, index in chosen.items()}
    for role in _NUMBERS:
        if len(twins := found.get(role, [])) > 1:
            advice = option("columns", {role: header[twins[0]].strip()})
            raise ValueError(f"{path} has two columns for {role}: rename one, or give {advice}")
    if len(clocks := found.get("step", [])) > 1:
        clocks.sort(key=lambda k: CLOCKS.index(_plain(header[k])))
    roles = {role: indices[0] for role, indices in found.items() if indices and role != "run"}
    if not ({"x", "y"} <= set(roles) or {"xu", "yu"} <= set(roles)):
        raise missing_header(path, f"it has {', '.join(header)}")
    units = [
        re.sub(r"^[^(\[/]*|[()\[\]/\s]", "", header[roles[r]]) if r in roles else ""
        for r in ("theta", "x", "y")
    ]
    refuse_units(units[0], units[1], units[2], path)
    where = {_named("where", name, header, path): value for name, value in options.where.items()}
    return Layout(
        tuple(header), roles, tuple(found.get("id", ())), tuple(found.get("run", ())), where
    )


def chosen_rows(
    layout: Layout, values: dict[int, np.ndarray], place: PathLike
) -> np.ndarray | None:
    """Those that `where` keeps, or None for all."""
    keep = None
    for index, wanted in layout.where.items():
        column, several = values[index], np.ravel(np.array(wanted, object))
        present = pd.unique(column)
        texts = pd.Series(present).astype(str)
        numbers, asked = (pd.to_numeric(pd.Series(v), errors="coerce") for v in (present, several))
        matching = texts.isin(list(map(str, several))) | numbers.isin(asked.dropna())
        if not matching.any():
            raise ValueError(
                f"{place} has no row with {layout.name(index)} = {wanted}; "
                f"it has {', '.join(texts[:8])}{', …' if len(texts) > 8 else ''}"
            )
        own = pd.Series(column).isin(present[matching]).to_numpy()
        keep = own if keep is None else keep & own
    if keep is not None and not keep.any():
        raise ValueError(f"{place} has no row that meets all of where")
    return None if keep is None else np.flatnonzero(keep)


def as_labels(cells: np.ndarray) -> np.ndarray:
    """Whole numbers where all are, and else text."""
    numbers = cells if cells.dtype.kind in "fiub" else pd.to_numeric(cells, errors="coerce")
    if numbers.dtype.kind != "f":
        return numbers
    if np.all(np.abs(numbers) < 2**53) and np.array_equal(
        whole := numbers.astype(np.int64), numbers
    ):
        return whole
    return np.where(pd.isna(cells), "", cells.astype(str))
