"""Matches the columns of a header to their roles. Every format is read as named columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hovm._support import PathLike, refuse_unknown
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import (
    CLOCKS,
    COORDINATE_ROLES,
    LABEL_ROLES,
    ROLES,
    bare_name,
    core_name,
    guess_role,
    guess_roles,
    include_positions,
    is_surely_id,
    unit_in,
)

NEEDED_COLUMNS = "columns x, y and either theta (or angle) or vx, vy"
ROW_AS_ID = "row"  # columns={"id": "row"} is the user's word that rows keep their order


@dataclass(frozen=True)
class Layout:
    """Which column holds what. A column is given by its index in the header."""

    header: tuple[str, ...]
    roles: dict[str, int]  # for the id, the first column that could be it
    id_candidates: tuple[int, ...]
    run_candidates: tuple[int, ...]  # the columns that could tell runs apart
    where: dict[int, object]  # the values that a row must have to be kept
    id_is_given: bool = False

    @property
    def number_columns(self) -> list[int]:
        """The columns to read as numbers."""
        return sorted({column for role, column in self.roles.items() if role not in LABEL_ROLES})

    @property
    def label_columns(self) -> list[int]:
        """The other columns to read, which may hold text."""
        needed = {*self.roles.values(), *self.id_candidates, *self.run_candidates, *self.where}
        return sorted(needed - set(self.number_columns))

    @property
    def sure_ids(self) -> list[int]:
        """The candidates for the id whose names leave no doubt, or the one that the user named."""
        if self.id_is_given:
            return list(self.id_candidates)
        return [column for column in self.id_candidates if is_surely_id(self.header[column])]

    def name(self, column: int) -> str:
        """A column without a name goes by its position, but the first is pandas' index."""
        name = self.header[column].strip()
        if name:
            return name
        return str(column) if column else "the index"

    def names_by_role(self) -> dict[str, str]:
        return {role: self.name(column) for role, column in self.roles.items()}

    @property
    def unused_columns(self) -> list[int]:
        used = {*self.roles.values(), *self.where}
        return [column for column in range(len(self.header)) if column not in used]

    def ignored_names(self) -> list[str]:
        names = [self.name(column) for column in self.unused_columns]
        return list(dict.fromkeys(names))


def refuse_bad_units(angle_unit: str, x_unit: str, y_unit: str, path: PathLike) -> None:
    if re.search("deg|°", angle_unit.lower()):
        raise ValueError(f"{path} gives its angles in degrees: convert them to radians")
    if x_unit and y_unit and x_unit != y_unit:
        raise ValueError(f"{path} gives x in {x_unit} and y in {y_unit}: use one unit")


def missing_header_error(path: PathLike, found: str) -> ValueError:
    advice = spell_option("columns", {"x": "NAME", "y": "NAME"})
    return ValueError(f"{path} needs a header with columns x and y; {found}. Others need {advice}")


def several_ids_error(path: PathLike, layout: Layout, columns: Iterable[int]) -> ValueError:
    choices = [spell_option("columns", {"id": layout.name(column)}) for column in columns]
    return ValueError(
        f"{path} has several columns that could be the id: give {' or '.join(choices)}"
    )


def find_column(name: str, header: Sequence[str]) -> int | None:
    """The column of exactly this name, or else the only one so named but for case and units."""
    for simplify in (str.strip, bare_name):
        wanted = simplify(name)
        matches = [column for column, text in enumerate(header) if simplify(text) == wanted]
        if len(matches) == 1:
            return matches[0]
    return None


def require_column(keyword: str, name: str, header: Sequence[str], path: PathLike) -> int:
    """The column of this name, or else at this position."""
    column = find_column(name, header)
    if column is not None:
        return column
    if name.isdecimal() and int(name) < len(header):
        return int(name)
    raise ValueError(f"{keyword} names {name!r}, and {path} has the columns {', '.join(header)}")


def given_roles(options: Options) -> dict[str, str | None]:
    """The user's `columns`, with each role in its standard spelling: theta for angle."""
    given = {guess_role(role): name for role, name in options.columns.items()}
    refuse_unknown(given, ROLES, "role in columns:")
    return given


def has_positions(header: Sequence[str], options: Options) -> bool:
    roles = set(guess_roles(header))
    for role, name in given_roles(options).items():
        if name and find_column(name, header) is not None:
            roles.add(role)
    return include_positions(roles)


def _candidates_by_role(
    header: Sequence[str], options: Options, path: PathLike
) -> dict[str, list[int]]:
    """The columns that could have each role. The user's choices override the names."""
    given = given_roles(options)
    if given.get("id") == ROW_AS_ID and find_column(ROW_AS_ID, header) is None:
        given["id"] = None
    chosen = {}
    for role, name in given.items():
        if name:
            chosen[role] = require_column("columns", name, header, path)

    candidates: dict[str, list[int]] = {role: [] for role in ROLES if role not in given}
    for column, role in enumerate(guess_roles(header, taken=given)):
        if column == 0 and not header[0].strip():  # pandas writes its index so
            role = "index"
        if role in candidates and column not in chosen.values():
            candidates[role].append(column)
    for role, column in chosen.items():
        candidates[role] = [column]
    return candidates


def find_layout(header: Sequence[str], options: Options, path: PathLike) -> Layout:
    """Give each role its column, and refuse a header that is ambiguous or has no positions."""
    candidates = _candidates_by_role(header, options, path)
    for role in COORDINATE_ROLES:
        columns = candidates.get(role, [])
        if len(columns) > 1:
            name = header[columns[0]].strip()
            is_unique = find_column(name, header) is not None
            advice = spell_option("columns", {role: name if is_unique else columns[0]})
            raise ValueError(f"{path} has two columns for {role}: rename one, or give {advice}")
    clocks = candidates.get("step", [])
    if len(clocks) > 1:
        clocks.sort(key=lambda column: CLOCKS.index(core_name(header[column])))

    run_candidates = candidates.pop("run", [])
    roles = {role: columns[0] for role, columns in candidates.items() if columns}
    if not include_positions(roles):
        raise missing_header_error(path, f"it has {', '.join(header)}")
    units = {role: unit_in(header[column]) for role, column in roles.items()}
    refuse_bad_units(units.get("theta", ""), units.get("x", ""), units.get("y", ""), path)

    where = {}
    for name, value in options.where.items():
        where[require_column("where", name, header, path)] = value
    return Layout(
        header=tuple(header),
        roles=roles,
        id_candidates=tuple(candidates.get("id", ())),
        run_candidates=tuple(run_candidates),
        where=where,
        id_is_given="id" in given_roles(options),
    )
