"""Reads a wide table, with a row for each frame, as one with a row for each sighting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hovm._support import PathLike
from hovm.exchange._cells import Cells, Load, TabularFile
from hovm.exchange._columns import find_column, find_layout, given_roles
from hovm.exchange._labels import as_labels, count_distinct, list_some, number_labels, rows_with
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import guess_roles, is_surely_id, names_a_body_part
from hovm.exchange._source import Source
from hovm.exchange._tables import tabular_source
from hovm.exchange._wide_columns import Group, WideColumns

LabelColumns = dict[str, np.ndarray]  # by the label's name, its value for each group of columns
_INDEX = "index"
_ROW_CLOCK = "row"


def _label_columns(columns: WideColumns, has_id_column: bool) -> LabelColumns:
    """Labels that the header does not name are called label1, label2 and so on. If there is only
    one, it is the individual, or beside a column of ids, the part."""
    by_label = zip(*(group.labels for group in columns.groups), strict=True)
    values = [as_labels(np.array(labels, object)) for labels in by_label]
    unnamed = [
        k
        for k, name in enumerate(columns.label_names)
        if not name and (count_distinct(values[k]) > 1 or len(values) == 1)
    ]
    named = {name: values[k] for k, name in enumerate(columns.label_names) if name}
    if len(unnamed) == 1:
        return named | {"part" if has_id_column else "individual": values[unnamed[0]]}
    return named | {f"label{number}": values[k] for number, k in enumerate(unnamed, start=1)}


def _chosen_groups(labels: LabelColumns, count: int, path: PathLike, options: Options) -> list[int]:
    """The groups of columns that `where` keeps."""
    is_kept = np.ones(count, bool)
    names = list(labels)
    for name, wanted in options.where.items():
        column = find_column(name, names)
        if column is not None:
            is_kept &= rows_with(labels[names[column]], wanted, name, path)
    if not is_kept.any():
        raise ValueError(f"{path} has no columns that meet all of where")
    return np.flatnonzero(is_kept).tolist()


def _id_label(
    labels: LabelColumns, has_id_column: bool, path: PathLike, options: Options
) -> str | None:
    """The label that tells individuals apart. Any other that varies must be chosen from."""
    varying = [name for name, values in labels.items() if count_distinct(values) > 1]
    id_label = given_roles(options).get("id")
    if id_label is None and not has_id_column:
        id_label = next((name for name in varying if not names_a_body_part(name)), None)
    for name in varying:
        if name != id_label:
            _, parts = number_labels(labels[name])
            overview = " and ".join(
                f"{other} ({list_some(number_labels(labels[other])[1])})" for other in varying
            )
            raise ValueError(
                f"{path} has positions for several body parts, labelled by {overview}: choose "
                f"one part, as in {spell_option('where', options.where | {name: parts[0]})}"
            )
    return id_label


def _clock_of_rows(row_numbers: np.ndarray) -> np.ndarray:
    """An empty line is a frame in which nobody was seen, unless every row has one below it."""
    from_first = row_numbers - row_numbers[0]
    return (from_first // max(np.gcd.reduce(from_first), 1)).astype(float)


@dataclass(frozen=True)
class _LongColumn:
    """A column of the long table. Without wide columns or labels, it counts the rows."""

    name: str
    wide_columns: Sequence[int] = ()  # one for each group
    labels: np.ndarray | None = None  # likewise

    def cells(self, wide: Cells, group_count: int) -> np.ndarray:
        if self.labels is not None:
            return np.tile(self.labels, len(wide.row_numbers))
        if self.wide_columns:
            return np.column_stack([wide.values[column] for column in self.wide_columns]).ravel()
        return np.repeat(_clock_of_rows(np.asarray(wide.row_numbers)), group_count)


def _long_columns(
    columns: WideColumns, groups: list[Group], labels: LabelColumns
) -> list[_LongColumn]:
    long_columns = []
    for column, name in columns.shared.items():
        if column == 0 and not name:  # as pandas writes its index
            name = _INDEX
        long_columns.append(_LongColumn(name, [column] * len(groups)))
    for name, values in labels.items():
        long_columns.append(_LongColumn(name, labels=values))
    for role, unit in columns.units.items():
        name = f"{role} [{unit}]" if unit else role
        long_columns.append(_LongColumn(name, [group.roles[role] for group in groups]))
    return long_columns


def _long_loader(long_columns: list[_LongColumn], groups: list[Group], load_wide: Load) -> Load:
    def wide_columns_of(columns: Sequence[int]) -> list[int]:
        return sorted({wide for column in columns for wide in long_columns[column].wide_columns})

    def load(number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        wide = load_wide(wide_columns_of(number_columns), wide_columns_of(label_columns))
        values = {
            column: long_columns[column].cells(wide, len(groups))
            for column in (*number_columns, *label_columns)
        }
        return Cells(values, np.repeat(wide.row_numbers, len(groups)))

    return load


def wide_source(
    path: PathLike, format: str, row_word: str, columns: WideColumns, load: Load, options: Options
) -> Source:
    """`load` gives the columns of the wide table."""
    given = given_roles(options)
    shared_names = columns.shared.values()
    has_id_column = any(is_surely_id(name) or name == given.get("id") for name in shared_names)
    labels = _label_columns(columns, has_id_column)
    chosen = _chosen_groups(labels, len(columns.groups), path, options)
    groups = [columns.groups[k] for k in chosen]
    labels = {name: values[chosen] for name, values in labels.items()}
    id_label = _id_label(labels, has_id_column, path, options)
    if id_label is None and not has_id_column:  # a lone individual
        id_label = "individual"
        labels.setdefault(id_label, np.zeros(1, int))

    long_columns = _long_columns(columns, groups, labels)
    header = [column.name for column in long_columns]
    roles = dict(options.columns)
    if id_label:
        roles["id"] = id_label
    has_a_clock = given.get("step") or "step" in guess_roles(header)
    if not has_a_clock and not has_id_column:
        roles["step"] = _INDEX if _INDEX in header else _ROW_CLOCK
    counts_rows = roles.get("step") == _ROW_CLOCK and _ROW_CLOCK not in header
    if counts_rows:
        long_columns.append(_LongColumn(_ROW_CLOCK))
        header.append(_ROW_CLOCK)

    layout = find_layout(header, replace(options, columns=roles), path)
    file = TabularFile(path, format, row_word, layout, _long_loader(long_columns, groups, load))
    source = tabular_source(file, options)
    if counts_rows:
        source = replace(source, clock="the order of the rows")
    return source
