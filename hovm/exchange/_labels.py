"""Columns of labels, such as ids and species, and the choice of rows by them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.exchange._columns import Layout

EXACT_FLOAT_LIMIT = 2**53  # a float holds every whole number below this
_MOST_VALUES_SHOWN = 8


def as_labels(cells: np.ndarray) -> np.ndarray:
    """Whole numbers if all the cells are such, and else text, with "" for an empty cell."""
    numbers = cells
    if cells.dtype.kind not in "fiub":  # float, integer, unsigned or boolean
        numbers = pd.to_numeric(cells, errors="coerce")
    if numbers.dtype.kind != "f":
        return numbers
    if np.all(np.abs(numbers) < EXACT_FLOAT_LIMIT):
        whole = numbers.astype(np.int64)
        if np.array_equal(whole, numbers):
            return whole
    return np.where(pd.isna(cells), "", cells.astype(str))


def list_some(values: Sequence[object]) -> str:
    """The first few values, for a message."""
    shown = ", ".join(str(value) for value in values[:_MOST_VALUES_SHOWN])
    if len(values) > _MOST_VALUES_SHOWN:
        shown += ", …"
    return shown


def number_labels(labels: np.ndarray) -> tuple[np.ndarray, list[object]]:
    """A number for each label, from 0 in the order in which they come, and the distinct labels."""
    numbers, distinct = pd.factorize(labels, use_na_sentinel=False)
    return numbers, distinct.tolist()


def count_distinct(labels: np.ndarray) -> int:
    _, distinct = number_labels(labels)
    return len(distinct)


def ranks_of(column: np.ndarray) -> tuple[np.ndarray, int]:
    """A whole number for each cell that sorts as the cells do, and a bound on those numbers."""
    if column.dtype.kind in "if":
        lowest = column.min()
        span = float(column.max()) - float(lowest)
        if span < min(len(column), 2**31 - 1):  # frames and ids usually are their own ranks
            ranks = (column - lowest).astype(np.int32)
            if column.dtype.kind == "i" or np.array_equal(ranks + lowest, column):
                return ranks, int(span) + 1
    ranks, distinct = pd.factorize(column, sort=True, use_na_sentinel=False)
    return ranks, len(distinct)


def sort_keys(*columns: np.ndarray) -> np.ndarray:
    """A whole number for each row, which sorts by the first column, then by the second, etc."""
    keys = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        ranks, bound = ranks_of(column)
        keys *= bound
        keys += ranks
    return keys


def rows_are_distinct(*columns: np.ndarray) -> bool:
    """Whether no two rows agree in all these columns."""
    gaps = np.diff(np.sort(sort_keys(*columns)))
    return bool(gaps.all())


def _places_of(wanted: object, present: list[object]) -> list[int]:
    """The labels that are spelled like the value, or else those that are the same number."""
    texts = np.array([str(label) for label in present])
    matching = texts == str(wanted)
    if not matching.any():
        numbers = pd.to_numeric(np.array([wanted, *present], object), errors="coerce")
        matching = numbers[1:] == numbers[0]
    if not matching.any() and "," in str(wanted):  # a list on the command line
        return [place for item in str(wanted).split(",") for place in _places_of(item, present)]
    return np.flatnonzero(matching).tolist()


def rows_with(cells: np.ndarray, wanted: object, name: str, place: PathLike) -> np.ndarray:
    """Whether each cell equals the wanted value, or one of several."""
    numbers, present = number_labels(cells)
    places = []
    for value in np.ravel(np.array(wanted, object)):
        places += _places_of(value, present)
    if not places:
        raise ValueError(f"{place} has no row with {name} = {wanted}; it has {list_some(present)}")
    return np.isin(numbers, places)


def rows_kept_by_where(
    layout: Layout, values: dict[int, np.ndarray], place: PathLike
) -> np.ndarray | None:
    """The indices of the rows that meet the user's `where`, or None if there is no `where`."""
    if not layout.where:
        return None
    conditions = [
        rows_with(values[column], wanted, layout.name(column), place)
        for column, wanted in layout.where.items()
    ]
    meets_all = np.logical_and.reduce(conditions)
    if not meets_all.any():
        raise ValueError(f"{place} has no row that meets all of where")
    return np.flatnonzero(meets_all)
