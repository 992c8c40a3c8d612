"""Makes sense of the header of a wide table, which has columns for each individual.

Such a column has a role and some labels. They stand in several header rows, as in DeepLabCut's
ant1 / head / x, or together in one name, as in x1 and ant1_head_x.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hovm.exchange._columns import given_roles, has_positions
from hovm.exchange._options import Options
from hovm.exchange._roles import (
    COORDINATE_ROLES,
    ROLES,
    guess_role,
    guess_roles,
    include_positions,
    is_surely_id,
    unit_in,
    without_unit,
)

Labels = tuple[str, ...]
HeaderRows = Sequence[Sequence[str]]
_SEPARATOR = r"[\s._\-#:]"
# A role at either end of a name, set off by a separator, a digit or a capital letter.
_ROLE = r"(?i:v?[xyz]|theta|angle)"
_ROLE_FIRST = re.compile(rf"(?P<role>{_ROLE})(?:{_SEPARATOR}+|(?=\d)|$)(?P<label>.*)")
_ROLE_LAST = re.compile(
    rf"(?P<label>.*?)(?:{_SEPARATOR}+|(?<=\d)|(?<=[a-z])(?=[A-Z]))(?P<role>{_ROLE})"
)


@dataclass(frozen=True)
class Group:
    """The columns of one individual, or of one of its body parts."""

    labels: Labels
    roles: dict[str, int]


@dataclass(frozen=True)
class WideColumns:
    groups: list[Group]
    label_names: Labels  # such as individuals and bodyparts; "" where the header gives none
    units: dict[str, str]  # of each role
    shared: dict[int, str]  # the name of each other column


@dataclass(frozen=True)
class _Column:
    labels: Labels
    role: str
    unit: str


Columns = dict[int, _Column]  # those with a role, by their index


def _from_one_name(name: str) -> _Column | None:
    """A bare x, which pandas leaves before x.1 and x.2, gets the label 0."""
    text = without_unit(name)
    match = _ROLE_LAST.fullmatch(text) or _ROLE_FIRST.fullmatch(text)
    if match is None:
        return None
    return _Column((match["label"] or "0",), guess_role(match["role"]), unit_in(name))


def _split_in_two(labels: list[str]) -> list[Labels] | None:
    """Each of ant1_head, ant1_tail, ant2_head, ... as two labels, if every pair of those occurs."""
    words = [re.split(f"{_SEPARATOR}+", label) for label in labels]
    for count in range(1, min(map(len, words))):
        pairs = [("_".join(found[:count]), "_".join(found[count:])) for found in words]
        firsts, seconds = (set(side) for side in zip(*pairs, strict=True))
        if min(len(firsts), len(seconds)) > 1 and len(firsts) * len(seconds) == len(set(pairs)):
            return list(pairs)
    return None


def _from_one_row(names: Sequence[str]) -> Columns:
    found = {index: _from_one_name(name) for index, name in enumerate(names)}
    columns = {index: column for index, column in found.items() if column}
    pairs = _split_in_two([column.labels[0] for column in columns.values()]) if columns else None
    if pairs is None:
        return columns
    return {
        index: _Column(labels, column.role, column.unit)
        for (index, column), labels in zip(columns.items(), pairs, strict=True)
    }


def _from_several_rows(rows: HeaderRows, role_row: int) -> Columns:
    """A label left blank is that of the column before, as under a spreadsheet's merged cell."""
    label_rows = [row for index, row in enumerate(rows) if index != role_row]
    columns = {}
    labels = [""] * len(label_rows)
    for index, name in enumerate(rows[role_row]):
        if guess_role(name) in COORDINATE_ROLES:
            cells = [row[index].strip() for row in label_rows]
            labels = [cell or before for cell, before in zip(cells, labels, strict=True)]
            columns[index] = _Column(tuple(labels), guess_role(name), unit_in(name))
    return columns


def _grouped(columns: Columns) -> list[Group]:
    """The groups that have a position. A role that comes again under the same labels, as in
    x, y, x, y, begins a new group, and all are then numbered."""
    by_labels: dict[tuple[Labels, int], dict[str, int]] = {}
    for index, column in columns.items():
        repeat = 0
        while column.role in by_labels.setdefault((column.labels, repeat), {}):
            repeat += 1
        by_labels[column.labels, repeat][column.role] = index
    complete = {key: roles for key, roles in by_labels.items() if include_positions(roles)}
    if any(repeat for _, repeat in complete):
        return [Group((str(number),), roles) for number, roles in enumerate(complete.values())]
    return [Group(labels, roles) for (labels, _), roles in complete.items()]


def _shared_name(cells: list[str]) -> str:
    """Of a column's cells in the header, one that names a clock or the id, or else the last."""
    names = [cell.strip() for cell in cells if cell.strip()]
    for name, role in zip(names, guess_roles(names), strict=True):
        if role in ("step", "id", "run"):
            return name
    return names[-1] if names else ""


def _has_one_plain_position(names: Sequence[str], options: Options) -> bool:
    """Whether the names are those of an ordinary table. pandas renames a second x to x.1."""
    roles = [guess_role(name) for name in names]
    repeats = min(roles.count("x"), roles.count("y")) > 1 or {"x.1", "y.1"} <= set(names)
    return has_positions(names, options) and not repeats


def _labelled_in_rows(rows: HeaderRows, names_are_known: bool) -> tuple[int, Columns] | None:
    """The index of the row with the roles, and the columns, if the other rows hold labels."""
    role_rows = [k for k, row in enumerate(rows) if include_positions(set(map(guess_role, row)))]
    if len(rows) < 2 or len(role_rows) != 1:
        return None
    (role_row,) = role_rows
    columns = _from_several_rows(rows, role_row)
    groups = _grouped(columns)
    if not groups or not any(groups[0].labels):
        return None
    # Above one x and y, the other rows are more likely notes. DeepLabCut's are not.
    if len(groups) == 1 and not names_are_known and rows[role_row][0] != "coords":
        return None
    return role_row, columns


def _labelled_in_names(rows: HeaderRows, options: Options) -> Columns | None:
    """None for an ordinary table. Without ids, one group is such a table too."""
    if any(_has_one_plain_position(row, options) for row in rows):
        return None
    columns = max((_from_one_row(row) for row in rows), key=len)
    has_id = any(is_surely_id(name) for row in rows for name in row)
    fewest_groups = 1 if has_id else 2
    return columns if len(_grouped(columns)) >= fewest_groups else None


def _wide_columns(rows: HeaderRows, columns: Columns, label_names: Labels) -> WideColumns:
    """A role counts only if every group has it."""
    groups = _grouped(columns)
    everywhere = set.intersection(*(set(group.roles) for group in groups))
    groups = [
        Group(group.labels, {role: k for role, k in group.roles.items() if role in everywhere})
        for group in groups
    ]
    used = {index for group in groups for index in group.roles.values()}
    shared = {
        index: _shared_name([row[index] for row in rows])
        for index in range(len(rows[0]))
        if index not in used
    }
    if len(label_names) != len(groups[0].labels):
        label_names = ("",) * len(groups[0].labels)
    units = {role: columns[index].unit for role, index in groups[0].roles.items()}
    return WideColumns(groups, label_names, units, shared)


def _first_column_names_the_rows(rows: HeaderRows, role_row: int) -> bool:
    """As pandas writes it: a different word in each row. Below it stands the index."""
    cells = [row[0].strip() for row in rows]
    role_cell = rows[role_row][0]
    is_a_role = guess_role(role_cell) in ROLES or role_cell in rows[role_row][1:]
    return all(cells) and len(set(cells)) == len(cells) and not is_a_role


def find_wide_columns(
    rows: HeaderRows, options: Options, row_names: Labels | None = None
) -> WideColumns | None:
    """The columns under these header rows; None if they are those of an ordinary table.

    `row_names` are those of a DataFrame's header rows. In text, the first column may give them.
    """
    if given_roles(options).get("x"):
        return None
    in_rows = _labelled_in_rows(rows, names_are_known=row_names is not None)
    if in_rows is None:
        in_names = _labelled_in_names(rows, options)
        return None if in_names is None else _wide_columns(rows, in_names, ())
    role_row, columns = in_rows
    if row_names is None and _first_column_names_the_rows(rows, role_row):
        row_names = tuple(row[0].strip() for row in rows)
        index_name = [name for name in row_names if guess_role(name) == "step"]
        rows = [["".join(index_name[:1]), *row[1:]] for row in rows]
    label_names = tuple(name for k, name in enumerate(row_names or ()) if k != role_row)
    return _wide_columns(rows, columns, label_names)
