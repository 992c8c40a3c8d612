"""Splits a table of particles into its frames, and finds what follows a particle through them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.exchange._columns import Layout, find_column, several_ids_error
from hovm.exchange._labels import rows_kept_by_where
from hovm.exchange._options import spell_option
from hovm.exchange._roles import CLOCKS
from hovm.exchange._source import Identity, Record, Source

RowSelection = np.ndarray | slice
_ALL_ROWS = slice(None)  # unlike an array of all indices, it makes no copy


@dataclass(frozen=True)
class Cells:
    """Some columns of a table, as loaded."""

    values: dict[int, np.ndarray]  # by the column's index in the header
    row_numbers: np.ndarray | range  # where each row stands in the file
    blocks: np.ndarray | None = None  # each row's block, if headers or titles divide the rows
    title_times: np.ndarray | None = None  # the time in the title above each row


@dataclass(frozen=True)
class TabularFile:
    """A file with a row for each particle in each frame, whatever its format."""

    path: PathLike
    format: str
    row_word: str  # what messages call a row, such as "line"
    layout: Layout
    load: Callable[[Sequence[int], Sequence[int]], Cells]  # (number columns, label columns)


def _sort_keys(*columns: np.ndarray) -> np.ndarray:
    """A whole number for each row, which sorts by the first column, then by the second, etc."""
    keys = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        ranks, distinct_values = pd.factorize(column, sort=True, use_na_sentinel=False)
        keys *= len(distinct_values)
        keys += ranks
    return keys


def _rows_are_distinct(*columns: np.ndarray) -> bool:
    """Whether no two rows agree in all these columns."""
    gaps = np.diff(np.sort(_sort_keys(*columns)))
    return bool(gaps.all())


def _count_distinct(labels: np.ndarray) -> int:
    return len(pd.unique(labels))


def _several_runs_message(file: TabularFile, column: int, labels: np.ndarray) -> str:
    name = file.layout.name(column)
    runs = pd.unique(labels).tolist()
    return (
        f"{file.path} holds several runs, {len(runs)} by its column {name}: choose one, as in "
        f"{spell_option('where', {name: runs[0]})}"
    )


def _refuse_several_runs(file: TabularFile, cells: Cells, kept: RowSelection) -> None:
    """Refuse a table in which a column with a name such as "trial" has several values."""
    for column in file.layout.run_candidates:
        labels = cells.values[column][kept]
        if _count_distinct(labels) > 1:
            raise ValueError(
                f"{_several_runs_message(file, column, labels)}, or if it does not count runs, "
                f"give {spell_option('columns', {'run': None})}"
            )


def _repeated_id_error(
    file: TabularFile, record: Record, row: int, times: np.ndarray, kept: RowSelection
) -> ValueError:
    """The error for an id that comes twice in a frame.

    If an unused column tells the repeats apart, and has at least two rows to a value, the table
    probably holds several runs. The error then names the column with the fewest values.
    """
    layout = file.layout
    ids = record.values["id"]
    unused = [column for column in range(len(layout.header)) if column not in layout.roles.values()]
    if unused:
        values = file.load([], unused).values
        for column in sorted(values, key=lambda column: _count_distinct(values[column])):
            labels = values[column][kept]
            has_few_values = 2 * _count_distinct(labels) <= len(labels)
            if has_few_values and _rows_are_distinct(times, ids, labels):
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
        columns = [column for column in candidates if _rows_are_distinct(times, candidates[column])]
        columns = columns or sure[:1]
        # ...and again in other frames, unlike the number of a row.
        recurring = [column for column in columns if not _rows_are_distinct(candidates[column])]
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
            raise ValueError(f"{record.place(first_blank)}: the id is missing")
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

    A tracker that has lost an individual leaves all its coordinates empty.
    """
    if "id" not in record.values or "step" not in record.values:
        return None
    coordinates = record.components(record.position_vector)
    lost = np.logical_and.reduce([np.isnan(record.values[role]) for role in coordinates])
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
    kept: RowSelection = _ALL_ROWS

    wanted = rows_kept_by_where(file.layout, cells.values, file.path)
    if wanted is not None:
        record = record.take(wanted)
        kept = wanted
    seen = _rows_with_a_position(record)
    if seen is None:
        return record, kept, 0
    kept = seen if wanted is None else wanted[seen]
    return record.take(seen), kept, len(record) - len(seen)


def _order_by_time_and_id(
    file: TabularFile, record: Record, times: np.ndarray, kept: RowSelection
) -> RowSelection:
    """The order that sorts the rows into frames. It refuses an id that is twice in a frame."""
    has_ids = "id" in record.values
    keys = _sort_keys(times, record.values["id"]) if has_ids else times
    order: RowSelection = _ALL_ROWS
    if not np.all(keys[1:] >= keys[:-1]):
        order = np.argsort(keys, kind="stable")
    if has_ids:
        repeats = np.diff(keys[order]) == 0
        if repeats.any():
            sorted_rows = np.arange(len(record))[order]
            row = int(sorted_rows[np.argmax(repeats) + 1])
            raise _repeated_id_error(file, record, row, times, kept)
    return order


def _velocities_may_be_per_step(layout: Layout, record: Record) -> bool:
    """Not so if there are two clocks, or a timestep, which an integrator multiplies by its dt."""
    clocks = [name for name in CLOCKS if find_column(name, layout.header) is not None]
    return "step" in record.values and len(clocks) < 2 and "timestep" not in clocks


def tabular_source(file: TabularFile) -> Source:
    """Load a table, and divide its rows into frames."""
    cells = file.load(file.layout.number_columns, file.layout.label_columns)
    record, kept, lost_rows = _select_rows(file, cells)
    _refuse_several_runs(file, cells, kept)
    times = None
    if "step" in record.values:
        times = record.require_finite("step")
    record, layout = _with_chosen_id(file, cells, kept, record, times)

    if times is None:
        blocks = None if cells.blocks is None else cells.blocks[kept]
        times, clock = _times_without_a_clock(file.path, record, blocks)
    elif "step" in layout.roles:
        clock = f"the column {layout.name(layout.roles['step'])}"
    else:
        clock = "their titles"

    order = _order_by_time_and_id(file, record, times, kept)
    sorted_times = times[order]
    time_changes = np.flatnonzero(sorted_times[1:] != sorted_times[:-1]) + 1
    frame_starts = np.concatenate([[0], time_changes])
    frame_ends = np.concatenate([time_changes, [len(record)]])
    if len(frame_starts) == 1:
        order = _ALL_ROWS  # a lone frame keeps its rows' order, which fixes each particle's noise

    def read_frame(index: int) -> Record:
        span = slice(frame_starts[index], frame_ends[index])
        if isinstance(order, slice):  # the rows are in order already
            return record.take(span)
        return record.take(order[span])

    return Source(
        path=file.path,
        format=file.format,
        times=sorted_times[frame_starts],
        read_frame=read_frame,
        columns=layout.names_by_role(),
        clock=clock,
        identity=Identity.ID_COLUMN if "id" in record.values else Identity.ROW_ORDER,
        ignored_columns=layout.ignored_names(),
        all_rows=record,
        rows_per_frame=frame_ends - frame_starts,
        lost_rows=lost_rows,
        velocities_per_step=_velocities_may_be_per_step(layout, record),
    )
