"""Splits a table of particles into its frames, and finds what follows a particle through them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.exchange._cells import ALL_ROWS, Cells, RowSelection, TabularFile
from hovm.exchange._columns import Layout, several_ids_error
from hovm.exchange._labels import (
    count_distinct,
    number_labels,
    rows_are_distinct,
    rows_kept_by_where,
    sort_keys,
)
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import CLOCKS, core_name, names_a_body_part
from hovm.exchange._source import Identity, Record, Source
from hovm.exchange._unused import (
    ask_about_a_clock,
    ask_about_a_second_clock,
    ask_about_a_third_coordinate,
    possible_ids,
)


def _several_runs_message(file: TabularFile, column: int, labels: np.ndarray) -> str:
    name = file.layout.name(column)
    _, distinct = number_labels(labels)
    kind = "body parts" if names_a_body_part(name) else "runs"
    return (
        f"{file.path} holds several {kind}, {len(distinct)} by its column {name}: choose one, "
        f"as in {spell_option('where', {name: distinct[0]})}"
    )


def _refuse_several_runs(file: TabularFile, cells: Cells, kept: RowSelection) -> None:
    """Refuse a table in which a column with a name such as "trial" has several values."""
    for column in file.layout.run_candidates:
        labels = cells.values[column][kept]
        if count_distinct(labels) > 1:
            raise ValueError(
                f"{_several_runs_message(file, column, labels)}, or if it does not count runs, "
                f"give {spell_option('columns', {'run': None})}"
            )


def _repeated_id_error(
    file: TabularFile, record: Record, row: int, times: np.ndarray, kept: RowSelection
) -> ValueError:
    """The error for an id that comes twice in a frame.

    If an unused column tells the repeats apart, and has at least two rows to a value, the table
    probably holds several runs or body parts. The error names the column with the fewest values.
    """
    ids = record.values["id"]
    values = file.load_labels(file.layout.unused_columns, kept)
    for column in sorted(values, key=lambda column: count_distinct(values[column])):
        labels = values[column]
        has_few_values = 2 * count_distinct(labels) <= len(labels)
        if has_few_values and rows_are_distinct(times, ids, labels):
            return ValueError(_several_runs_message(file, column, labels))
    return ValueError(
        f"{record.place(row)}: id {ids[row]} comes twice in one frame. If another column follows "
        f"the individuals, give {spell_option('columns', {'id': 'NAME'})}"
    )


def _choose_id_column(
    file: TabularFile, candidates: dict[int, np.ndarray], times: np.ndarray | None
) -> int | None:
    """The column that follows individuals, if any. `candidates` has the cells of each column."""
    sure = file.layout.sure_ids
    if len(candidates) == 1 and len(sure) == 1:
        return sure[0]
    if times is None:
        columns = sure
    else:
        # An id comes only once in a frame...
        columns = [column for column in candidates if rows_are_distinct(times, candidates[column])]
        columns = columns or sure[:1]
        # ...and again in other frames, unlike the number of a row.
        recurring = [column for column in columns if not rows_are_distinct(candidates[column])]
        columns = recurring or columns[:1]
    if not columns:
        return None
    # Columns that group the rows alike are one id under different labels.
    groupings = set()
    for column in columns:
        groups, _ = pd.factorize(candidates[column])
        groupings.add(groups.tobytes())
    if len(groupings) > 1:
        raise several_ids_error(file.path, file.layout, columns)
    return columns[0]


def _with_chosen_id(
    file: TabularFile, cells: Cells, kept: RowSelection, record: Record, times: np.ndarray | None
) -> tuple[Record, Layout]:
    """The record and the layout, with the best candidate as the id in place of the first."""
    candidates = {column: cells.values[column][kept] for column in file.layout.id_candidates}
    id_column = _choose_id_column(file, candidates, times)
    values = {role: column for role, column in record.values.items() if role != "id"}
    roles = {role: column for role, column in file.layout.roles.items() if role != "id"}
    if id_column is not None:
        ids = candidates[id_column]
        if ids.dtype.kind == "U" and np.any(ids == ""):
            first_blank = int(np.argmax(ids == ""))
            raise ValueError(
                f"{record.place(first_blank)}: the id is missing. To leave out such rows, load the "
                f"table and pass table.dropna(subset={file.layout.name(id_column)!r})"
            )
        values["id"] = ids
        roles["id"] = id_column
    return replace(record, values=values), replace(file.layout, roles=roles)


def _earlier_occurrences(labels: np.ndarray) -> np.ndarray | None:
    """How often each row's label came before; None unless all labels come equally often."""
    groups = pd.Series(labels).groupby(labels, dropna=False)
    if groups.size().nunique() != 1:
        return None
    return groups.cumcount().to_numpy()


def _times_without_a_clock(
    path: PathLike, record: Record, blocks: np.ndarray | None
) -> tuple[np.ndarray, str]:
    """A number for each row that rises from frame to frame, and what it comes from."""
    if "id" in record.values:
        times = _earlier_occurrences(record.values["id"])
        if times is not None:
            return times, "the ids, which repeat"
        if blocks is None:
            raise ValueError(
                f"{path} has some ids more often than others: add a step column that tells its "
                f"frames apart, or name it with {spell_option('columns', {'step': 'NAME'})}"
            )
    if blocks is not None:
        return blocks, "the repeated header"
    if "index" in record.values:
        times = _earlier_occurrences(record.values["index"])
        if times is not None:
            return times, "the index, which repeats"
    _warn_of_equal_blocks(record, path)
    return np.zeros(len(record)), ""


def _warn_of_equal_blocks(record: Record, path: PathLike) -> None:
    """Warn if skipped lines divide the rows into equal blocks, which may be meant as frames."""
    block_starts = np.flatnonzero(np.diff(record.row_numbers) > 1) + 1
    sizes = np.diff([0, *block_starts, len(record)])
    if len(sizes) > 1 and sizes[0] > 1 and np.all(sizes == sizes[0]):
        warnings.warn(
            f"{path} has {len(sizes)} equal blocks of rows, read as one flock: "
            "if they are frames, add a step column or repeat the header above each",
            stacklevel=2,
        )


def _rows_with_a_position(record: Record) -> np.ndarray | None:
    """The rows to keep, or None for all.

    A tracker that has lost an individual leaves all its coordinates empty or infinite.
    """
    if "id" not in record.values or "step" not in record.values:
        return None
    coordinates = record.components(record.position_vector)
    lost = np.logical_and.reduce([~np.isfinite(record.values[role]) for role in coordinates])
    if lost.all() or not lost.any():
        return None
    return np.flatnonzero(~lost)


def _select_rows(file: TabularFile, cells: Cells) -> tuple[Record, RowSelection, int]:
    """Keep the rows that meet `where` and have a position.

    Returns them, their indices in `cells`, and how many were left out for want of a position.
    """
    by_role = {role: cells.values[column] for role, column in file.layout.roles.items()}
    if "step" not in by_role and cells.title_times is not None:
        by_role["step"] = cells.title_times
    record = Record(by_role, cells.row_numbers, f"{file.path}, {file.row_word}")
    kept: RowSelection = ALL_ROWS

    wanted = rows_kept_by_where(file.layout, cells.values, file.path)
    if wanted is not None:
        record = record.take(wanted)
        kept = wanted
    seen = _rows_with_a_position(record)
    if seen is None:
        return record, kept, 0
    kept = seen if wanted is None else wanted[seen]
    return record.take(seen), kept, len(record) - len(seen)


def _is_in_order(times: np.ndarray, ids: np.ndarray) -> bool:
    """Whether the rows are sorted by time, and have rising ids within each frame."""
    is_later = times[1:] > times[:-1]
    is_next_in_frame = (times[1:] == times[:-1]) & (ids[1:] > ids[:-1])
    return bool(np.all(is_later | is_next_in_frame))


def _order_by_time_and_id(
    file: TabularFile, record: Record, times: np.ndarray, kept: RowSelection
) -> RowSelection:
    """The order that sorts the rows into frames. It refuses an id that is twice in a frame."""
    has_ids = "id" in record.values
    if has_ids and _is_in_order(times, record.values["id"]):
        return ALL_ROWS
    keys = sort_keys(times, record.values["id"]) if has_ids else times
    order: RowSelection = ALL_ROWS
    if not np.all(keys[1:] >= keys[:-1]):
        order = np.argsort(keys, kind="stable")
    if has_ids:
        keys = keys[order]
        repeats = keys[1:] == keys[:-1]
        if repeats.any():
            sorted_rows = np.arange(len(record))[order]
            row = int(sorted_rows[np.argmax(repeats) + 1])
            raise _repeated_id_error(file, record, row, times, kept)
    return order


def _velocities_may_be_per_step(layout: Layout, record: Record) -> bool:
    """Not so if there are two clocks, or a timestep, which an integrator multiplies by its dt."""
    clocks = {core_name(name) for name in layout.header} & set(CLOCKS)
    return "step" in record.values and len(clocks) < 2 and "timestep" not in clocks


def _stated_times(file: TabularFile, record: Record, kept: RowSelection) -> np.ndarray | None:
    """Those of the table's clock, if it has one, which may hold numbers or dates."""
    if "step" not in record.values:
        return None
    column = file.layout.roles.get("step")
    if column is not None and np.isnan(record.values["step"]).all():
        record.values["step"] = file.load_times([column], kept)[column]
        if np.isnan(record.values["step"]).all():
            raise ValueError(
                f"the clock {file.layout.name(column)} of {file.path} must hold numbers, or dates "
                "such as 2020-01-31 12:00:00"
            )
    return record.require_finite("step")


def _put_in_order(record: Record, order: RowSelection) -> Record:
    """It replaces the record's columns one at a time, so that the table is never held twice."""
    if isinstance(order, slice):
        return record
    for role in record.values:
        record.values[role] = record.values[role].take(order)
    row_numbers = replace(record, values={}).take(order).row_numbers
    return replace(record, row_numbers=row_numbers)


def tabular_source(file: TabularFile, options: Options) -> Source:
    """Load a table, and divide its rows into frames."""
    cells = file.load(file.layout.number_columns, file.layout.label_columns)
    record, kept, lost_rows = _select_rows(file, cells)
    _refuse_several_runs(file, cells, kept)
    times = _stated_times(file, record, kept)
    record, layout = _with_chosen_id(file, cells, kept, record, times)
    file = replace(file, layout=layout)
    blocks = None if cells.blocks is None else cells.blocks[kept]
    del cells  # or it would keep the unsorted columns in memory

    ask_about_a_third_coordinate(file, options, kept)
    if times is None:
        ask_about_a_clock(file, options, kept, record, blocks)
        times, clock = _times_without_a_clock(file.path, record, blocks)
    elif "step" in layout.roles:
        ask_about_a_second_clock(file, options, kept, times)
        clock = f"the column {layout.name(layout.roles['step'])}"
    else:
        clock = "their titles"
    unused_ids = possible_ids(file, options, kept, times)
    velocities_per_step = _velocities_may_be_per_step(layout, record)

    order = _order_by_time_and_id(file, record, times, kept)
    if times.min() < times.max():  # a lone frame keeps its order, which fixes each particle's noise
        record.values["step"] = times
        del times
        record = _put_in_order(record, order)
        times = record.values["step"]
    time_changes = np.flatnonzero(times[1:] != times[:-1]) + 1
    starts = np.concatenate([[0], time_changes, [len(record)]])
    identity = Identity.ROW_ORDER
    if "id" in record.values:
        identity = Identity.ID_COLUMN
    elif 1 < len(record) == len(starts) - 1:  # a lone individual
        identity = Identity.FORMAT
        unused_ids = []
    return Source(
        path=file.path,
        format=file.format,
        times=times[starts[:-1]],
        read_frame=lambda index: record.take(slice(starts[index], starts[index + 1])),
        columns=layout.names_by_role(),
        clock=clock,
        identity=identity,
        ignored_columns=layout.ignored_names(),
        all_rows=record,
        frame_starts=starts,
        possible_ids=unused_ids,
        lost_rows=lost_rows,
        velocities_per_step=velocities_per_step,
    )
