"""Columns of labels, such as ids and species, and the choice of rows by them."""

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


def _rows_with(cells: np.ndarray, wanted: object, name: str, place: PathLike) -> np.ndarray:
    """Whether each cell equals the wanted value, or one of several, as text or as a number."""
    wanted_values = np.ravel(np.array(wanted, object))
    present = pd.unique(cells)
    present_texts = pd.Series(present).astype(str)
    present_numbers = pd.to_numeric(pd.Series(present), errors="coerce")
    wanted_texts = [str(value) for value in wanted_values]
    wanted_numbers = pd.to_numeric(pd.Series(wanted_values), errors="coerce").dropna()
    matching = present_texts.isin(wanted_texts) | present_numbers.isin(wanted_numbers)
    if not matching.any():
        shown = ", ".join(present_texts[:_MOST_VALUES_SHOWN])
        if len(present_texts) > _MOST_VALUES_SHOWN:
            shown += ", …"
        raise ValueError(f"{place} has no row with {name} = {wanted}; it has {shown}")
    return pd.Series(cells).isin(present[matching]).to_numpy()


def rows_kept_by_where(
    layout: Layout, values: dict[int, np.ndarray], place: PathLike
) -> np.ndarray | None:
    """The indices of the rows that meet the user's `where`, or None if there is no `where`."""
    if not layout.where:
        return None
    conditions = [
        _rows_with(values[column], wanted, layout.name(column), place)
        for column, wanted in layout.where.items()
    ]
    meets_all = np.logical_and.reduce(conditions)
    if not meets_all.any():
        raise ValueError(f"{place} has no row that meets all of where")
    return np.flatnonzero(meets_all)
