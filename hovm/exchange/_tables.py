"""Splits a table of particles into its frames, and finds what follows a particle through them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.exchange._columns import CLOCKS, Layout, chosen_rows, index_of
from hovm.exchange._options import option
from hovm.exchange._source import Record, Source


@dataclass(frozen=True)
class Cells:
    values: dict[int, np.ndarray]  # by column
    rows: np.ndarray | range  # where each stands in the file
    blocks: np.ndarray | None = None  # counts the headers above each row
    stated: np.ndarray | None = None  # the time in the title above each row


@dataclass(frozen=True)
class Table:
    path: PathLike
    format: str
    unit: str  # "line" or "row"
    layout: Layout
    load: Callable[[Sequence[int], Sequence[int]], Cells]  # these numbers, and these labels


def _keys(*columns: np.ndarray) -> np.ndarray:
    """A whole number for each row, in the order of these columns."""
    keys = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, values = pd.factorize(column, sort=True, use_na_sentinel=False)
        keys *= len(values)
        keys += codes
    return keys


def _are_distinct(*columns: np.ndarray) -> bool:
    return bool(np.diff(np.sort(_keys(*columns))).all())


def _refuse_runs(table: Table, index: int, labels: np.ndarray, by_name: bool) -> NoReturn:
    name, runs = table.layout.name(index), pd.unique(labels)
    advice = f", or if it does not count runs, give {option('columns', {'run': None})}"
    raise ValueError(
        f"{table.path} holds several runs, {len(runs)} by its column {name}: choose one, as in "
        f"{option('where', {name: runs[:1].tolist()[0]})}{advice if by_name else ''}"
    )


def _refuse_twins(
    table: Table, rows: Record, row: int, times: np.ndarray, kept: np.ndarray | slice
) -> NoReturn:
    """An id comes twice in a frame. Perhaps some other column tells runs apart."""
    layout, ids = table.layout, rows.values["id"]
    others = [k for k in range(len(layout.header)) if k not in layout.roles.values()]
    values = table.load([], others).values if others else {}
    for index in sorted(values, key=lambda k: len(pd.unique(values[k]))):
        labels = values[index][kept]
        if 2 * len(pd.unique(labels)) <= len(labels) and _are_distinct(times, ids, labels):
            _refuse_runs(table, index, labels, by_name=False)
    raise ValueError(
        f"{rows.place(row)}: id {ids[row]} comes twice in one frame. If another column follows "
        f"the individuals, give {option('columns', {'id': 'NAME'})}"
    )


def _choose_id(table: Table, values: dict[int, np.ndarray], times: np.ndarray | None) -> int | None:
    layout = table.layout
    sure = [k for k in layout.ids if layout.is_surely_id(k)]
    candidates = list(layout.ids)
    if len(candidates) == 1 == len(sure):
        return candidates[0]
    if times is None:
        candidates = sure
    else:  # an id comes once in a frame, and again in the next
        candidates = [k for k in candidates if _are_distinct(times, values[k])] or sure[:1]
        candidates = [k for k in candidates if not _are_distinct(values[k])] or candidates[:1]
    if len({pd.factorize(values[k])[0].tobytes() for k in candidates}) > 1:
        choices = " or ".join(option("columns", {"id": layout.name(k)}) for k in candidates)
        raise ValueError(f"{table.path} has several columns that could be the id: give {choices}")
    return candidates[0] if candidates else None


def _occurrences(labels: np.ndarray) -> np.ndarray | None:
    """How often each row's label came before, if all labels come equally often."""
    groups = pd.Series(labels).groupby(labels, dropna=False)
    return groups.cumcount().to_numpy() if groups.size().nunique() == 1 else None


def _times_without_a_clock(
    table: Table, rows: Record, blocks: np.ndarray | None
) -> tuple[np.ndarray, str]:
    """A number for each row that rises from frame to frame, and what it comes from."""
    if "id" in rows.values:
        if (times := _occurrences(rows.values["id"])) is not None:
            return times, "the ids, which repeat"
        if blocks is None:
            raise ValueError(
                f"{table.path} has some ids more often than others: add a step column that "
                f"tells its frames apart, or name it with {option('columns', {'step': 'NAME'})}"
            )
    if blocks is not None:
        return blocks, "the repeated header"
    if "index" in rows.values and (times := _occurrences(rows.values["index"])) is not None:
        return times, "the index, which repeats"
    _warn_of_paragraphs(rows, table.path)
    return np.zeros(len(rows)), ""


def _warn_of_paragraphs(rows: Record, path: PathLike) -> None:
    sizes = np.diff([0, *(np.flatnonzero(np.diff(rows.rows) > 1) + 1), len(rows)])
    if len(sizes) > 1 and sizes[0] > 1 and not np.ptp(sizes):
        warnings.warn(
            f"{path} has {len(sizes)} equal blocks of rows, read as one flock: "
            "if they are frames, add a step column or repeat the header above each",
            stacklevel=2,
        )


def _seen(rows: Record) -> np.ndarray | slice:
    """A tracker that has lost an individual leaves all its coordinates empty."""
    if not {"id", "step"} <= set(rows.values):
        return slice(None)
    lost = np.logical_and.reduce([np.isnan(rows.values[k]) for k in rows.names(rows.position_form)])
    return np.flatnonzero(~lost) if lost.any() and not lost.all() else slice(None)


def source(table: Table) -> Source:
    layout = table.layout
    cells = table.load(layout.numbers, layout.labels)
    roles = {role: cells.values[index] for role, index in layout.roles.items()}
    if "step" not in roles and cells.stated is not None:
        roles["step"] = cells.stated
    rows = Record(roles, cells.rows, f"{table.path}, {table.unit}")
    kept: np.ndarray | slice = slice(None)
    if (wanted := chosen_rows(layout, cells.values, table.path)) is not None:
        rows, kept = rows.take(wanted), wanted
    count = len(rows)
    if not isinstance(seen := _seen(rows), slice):
        rows, kept = rows.take(seen), seen if wanted is None else wanted[seen]
    values = {index: cells.values[index][kept] for index in (*layout.ids, *layout.runs)}
    for index in layout.runs:
        if len(pd.unique(values[index])) > 1:
            _refuse_runs(table, index, values[index], by_name=True)

    times = rows.finite("step") if "step" in roles else None
    rows.values.pop("id", None)
    found = {role: index for role, index in layout.roles.items() if role != "id"}
    if (index_of_id := _choose_id(table, values, times)) is not None:
        rows.values["id"], found["id"] = values[index_of_id], index_of_id
        if rows.values["id"].dtype.kind == "U" and (blank := rows.values["id"] == "").any():
            raise ValueError(f"{rows.place(int(np.argmax(blank)))}: the id is missing")
    layout = replace(layout, roles=found)
    clock = f"the column {layout.name(found['step'])}" if "step" in found else "their titles"
    if times is None:
        blocks = None if cells.blocks is None else cells.blocks[kept]
        times, clock = _times_without_a_clock(table, rows, blocks)

    has_ids = "id" in rows.values
    keys = _keys(times, rows.values["id"]) if has_ids else times
    order = None if np.all(keys[1:] >= keys[:-1]) else np.argsort(keys, kind="stable")
    if has_ids and not (apart := np.diff(keys if order is None else keys[order])).all():
        row = int(np.argmin(apart)) + 1
        _refuse_twins(table, rows, row if order is None else int(order[row]), times, kept)
    in_order = times if order is None else times[order]
    edges = np.r_[0, np.flatnonzero(in_order[1:] != in_order[:-1]) + 1, len(rows)]
    if len(edges) == 2:  # a lone frame keeps its rows' order, which fixes each particle's noise
        order = None

    def read(index: int) -> Record:
        span = slice(edges[index], edges[index + 1])
        return rows.take(span if order is None else order[span])

    clocks = [name for name in CLOCKS if index_of(name, layout.header) is not None]
    return Source(
        table.path, table.format, in_order[edges[:-1]], read, layout.names(), clock,
        "id" if has_ids else "rows", layout.ignored(), whole=rows, counts=np.diff(edges),
        lost_rows=count - len(rows),
        velocities_per_step=len(clocks) < 2 and "timestep" not in clocks and "step" in roles,
    )  # fmt: skip
