"""Questions about a table's unused columns: could one be a third coordinate, a clock or the id?"""

import re

import numpy as np

from hovm.exchange._cells import RowSelection, TabularFile
from hovm.exchange._columns import Layout, given_roles
from hovm.exchange._labels import count_distinct, rows_are_distinct
from hovm.exchange._options import Options, spell_option
from hovm.exchange._roles import bare_name, words_in
from hovm.exchange._source import Record
from hovm.exchange._timing import are_proportional

_WORDS_FOR_Z = {"z", "depth", "altitude", "alt", "elevation", "height"}
_CLOCK_NAME = re.compile(r"frame|time|step|slice|iter|date|^(position)?t$|^m?s(ec|econds?)?$")


def _is_named_like_a_clock(layout: Layout, column: int) -> bool:
    return bool(_CLOCK_NAME.search(bare_name(layout.name(column))))


def _looks_like_z(layout: Layout, column: int) -> bool:
    """By its name, or if it has none, by standing just after y."""
    name = layout.name(column)
    position = "x" if "x" in layout.roles else "xu"
    if name.isdecimal():
        return column - 1 == layout.roles.get("y", layout.roles.get("yu"))
    if bare_name(name) == bare_name(layout.name(layout.roles[position])).replace("x", "z"):
        return True
    words = _WORDS_FOR_Z
    if any("width" in words_in(other) for other in layout.header):
        words = words - {"height"}  # that of a bounding box
    return not words.isdisjoint(words_in(name))


def ask_about_a_third_coordinate(file: TabularFile, options: Options, kept: RowSelection) -> None:
    """Refuse to read a table as flat, if an unused column looks like z and varies."""
    layout = file.layout
    if options.dim == 2 or {"z", "zu"} & {*layout.roles, *given_roles(options)}:
        return
    columns = [column for column in layout.unused_columns if _looks_like_z(layout, column)]
    for column, values in file.load_numbers(columns, kept).items():
        if np.fmin.reduce(values) < np.fmax.reduce(values):
            name = layout.name(column)
            as_z = options.columns | {"z": name}
            raise ValueError(
                f"the column {name} of {file.path} looks like a third coordinate: give "
                f"{spell_option('columns', as_z)}, or {spell_option('dim', 2)} to ignore it"
            )


def _clock_question(
    file: TabularFile, options: Options, column: int, why: str, otherwise: str | None
) -> ValueError:
    name = file.layout.name(column)
    as_clock = spell_option("columns", options.columns | {"step": name})
    not_as_clock = spell_option("columns", options.columns | {"step": otherwise})
    return ValueError(
        f"the column {name} of {file.path} looks like a clock{why}: give {as_clock}, or "
        f"{not_as_clock} to ignore it"
    )


def _value_in_each_frame(values: np.ndarray, frames: np.ndarray) -> np.ndarray | None:
    """None unless the values are the same within each frame, and rise from frame to frame."""
    _, first_rows, frame_of_row = np.unique(frames, return_index=True, return_inverse=True)
    per_frame = values[first_rows]
    if np.array_equal(per_frame[frame_of_row], values) and np.all(np.diff(per_frame) > 0):
        return per_frame
    return None


def ask_about_a_second_clock(
    file: TabularFile, options: Options, kept: RowSelection, times: np.ndarray
) -> None:
    """Refuse a table with two clocks that disagree, as when only one notices dropped frames."""
    layout = file.layout
    if "step" in given_roles(options):
        return
    columns = [column for column in layout.unused_columns if _is_named_like_a_clock(layout, column)]
    for column, values in file.load_times(columns, kept).items():
        other_times = _value_in_each_frame(values, times)
        if other_times is not None and not are_proportional(other_times, np.unique(times)):
            used = layout.name(layout.roles["step"])
            raise _clock_question(file, options, column, f", and disagrees with {used}", used)


def _never_runs_back(values: np.ndarray, ids: np.ndarray | None) -> bool:
    """Whether it changes, and rises along each track, or without ids, down the table."""
    if not np.isfinite(values).all() or values.min() == values.max():
        return False
    if ids is None:
        return bool(np.all(np.diff(values) >= 0))
    by_id = np.argsort(ids, kind="stable")
    same_id = ids[by_id][1:] == ids[by_id][:-1]
    return bool(same_id.any() and np.all(np.diff(values[by_id])[same_id] > 0))


def ask_about_a_clock(
    file: TabularFile,
    options: Options,
    kept: RowSelection,
    record: Record,
    blocks: np.ndarray | None,
) -> None:
    """For a table without a clock: refuse it if an unused column would give other frames than
    the order of its rows does."""
    layout = file.layout
    if "step" in given_roles(options):
        return
    ids = record.values.get("id")
    named = [column for column in layout.unused_columns if _is_named_like_a_clock(layout, column)]
    # Without ids, a sorted column of another name may be anything, such as a species.
    others = [column for column in layout.unused_columns if column not in named and ids is not None]
    candidates = file.load_times(named, kept)
    for column, values in file.load_numbers(others, kept).items():
        if 2 * count_distinct(values) <= len(values):  # as frames share their time
            candidates[column] = values
    unreadable = [column for column in named if np.isnan(candidates[column]).all()]
    for column, labels in file.load_labels(unreadable, kept).items():
        if count_distinct(labels) > 1:
            raise _clock_question(file, options, column, "", None)
    for column, values in candidates.items():
        if not _never_runs_back(values, ids):
            continue
        times = np.unique(values)
        if ids is None:
            is_complete = blocks is not None and count_distinct(blocks) == len(times)
        else:
            is_complete = len(times) * count_distinct(ids) == len(ids)
        if not is_complete or not are_proportional(times, np.arange(len(times))):
            raise _clock_question(file, options, column, "", None)


def possible_ids(
    file: TabularFile, options: Options, kept: RowSelection, times: np.ndarray
) -> list[str]:
    """For frames without an id: the unused columns whose values come once in a frame, and recur."""
    layout = file.layout
    if "id" in layout.roles or "id" in given_roles(options) or times.min() == times.max():
        return []
    return [
        layout.name(column)
        for column, labels in file.load_labels(layout.unused_columns, kept).items()
        if 2 * count_distinct(labels) <= len(labels) and rows_are_distinct(times, labels)
    ]
