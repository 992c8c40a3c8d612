"""Reads a wide table, with a row for each frame, as one with a row for each sighting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hovm._support import PathLike
from hovm.exchange._cells import Cells, Load, TabularFile
from hovm.exchange._columns import find_column, find_layout, given_roles
from hovm.exchange._labels import as_labels, count_distinct, list_some, number_labels, rows_with
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import guess_roles, is_surely_id, names_a_body_part
from hovm.exchange._source import Source
from hovm.exchange._tables import tabular_source
from hovm.exchange._wide_columns import WideColumns

LabelColumns = dict[str, np.ndarray]  # by the label's name, its value for each group of columns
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


def wide_source(
    path: PathLike, format: str, row_word: str, columns: WideColumns, load: Load, options: Options
) -> Source:
    """`load` gives the columns of the wide table."""
    shared = dict(columns.shared)
    given = given_roles(options)
    has_id_column = any(is_surely_id(name) or name == given.get("id") for name in shared.values())
    labels = _label_columns(columns, has_id_column)
    chosen = _chosen_groups(labels, len(columns.groups), path, options)
    groups = [columns.groups[k] for k in chosen]
    labels = {name: values[chosen] for name, values in labels.items()}
    id_label = _id_label(labels, has_id_column, path, options)
    if id_label is None and not has_id_column:  # a lone individual
        id_label = "individual"
        labels.setdefault(id_label, np.zeros(1, int))

    # The ordinary table has the shared columns, then the labels, the roles and the row's number.
    roles = list(groups[0].roles)
    header = [*shared.values(), *labels]
    for role in roles:
        header.append(f"{role} [{columns.units[role]}]" if columns.units[role] else role)
    settled = {"id": id_label} if id_label else {}
    if not has_id_column and not given.get("step") and "step" not in guess_roles(header):
        header[0] = header[0] or "index"  # as pandas writes it
        if "index" in header:
            settled["step"] = "index"
        else:
            header.append(_ROW_CLOCK)
            settled["step"] = _ROW_CLOCK
    shared_columns = list(shared)
    first_role = len(shared) + len(labels)

    def load_long(number_columns: Sequence[int], label_columns: Sequence[int]) -> Cells:
        wanted = [*number_columns, *label_columns]
        numbers = [shared_columns[k] for k in number_columns if k < len(shared)]
        for k in wanted:
            if 0 <= k - first_role < len(roles):
                numbers += [group.roles[roles[k - first_role]] for group in groups]
        wide = load(
            numbers or [groups[0].roles[roles[0]]],
            [shared_columns[k] for k in label_columns if k < len(shared)],
        )
        row_numbers = np.asarray(wide.row_numbers)
        values = {}
        for k in wanted:
            if k < len(shared):
                values[k] = np.repeat(wide.values[shared_columns[k]], len(groups))
            elif k < first_role:
                values[k] = np.tile(labels[header[k]], len(row_numbers))
            elif k < first_role + len(roles):
                of_groups = [wide.values[group.roles[roles[k - first_role]]] for group in groups]
                values[k] = np.column_stack(of_groups).ravel()
            else:
                values[k] = np.repeat(_clock_of_rows(row_numbers), len(groups))
        return Cells(values, np.repeat(row_numbers, len(groups)))

    layout = find_layout(header, replace(options, columns=options.columns | settled), path)
    source = tabular_source(TabularFile(path, format, row_word, layout, load_long), options)
    if settled.get("step") == _ROW_CLOCK:
        source = replace(source, clock="the order of the rows")
    return source
