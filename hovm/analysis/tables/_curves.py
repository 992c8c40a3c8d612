"""Splitting a result table by its parameters, into points, curves or families of them."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from hovm.analysis.tables._boxes import with_common_density
from hovm.analysis.tables._compound import natural_sort_key
from hovm.analysis.tables._tables import Row
from hovm.model import CONSTANT, POINT, constants_in


def _constant_columns(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """A behaviour's constants are stored together, as one text in the column "constants".

    This names a column for each constant, and maps each of those texts to the constant's value.
    """
    if "constants" not in table:
        return {}
    columns: dict[str, dict[str, float]] = {}
    for text in table["constants"].unique():
        if not isinstance(text, str):  # a row without constants
            continue
        for name, value in constants_in(text).items():
            value_by_text = columns.setdefault(CONSTANT + name, {})
            value_by_text[text] = value
    return dict(sorted(columns.items()))


def with_constants(table: pd.DataFrame) -> pd.DataFrame:
    """With a column of numbers for each of a behaviour's constants."""
    missing = {}
    for name, value_by_text in _constant_columns(table).items():
        if name not in table:
            missing[name] = table["constants"].map(value_by_text)
    if not missing:
        return table
    return table.assign(**missing)


def point_names(table: pd.DataFrame) -> list[str]:
    """The columns that tell its points apart, in the order that rows are sorted by."""
    place = POINT.index("constants")
    names = [*POINT[:place], *_constant_columns(table), *POINT[place:]]
    return [name for name in names if name in table]


def _sort_key(values: tuple[Any, ...]) -> list[tuple[bool, Any]]:
    """Sorts by each value in turn: text by the numbers in it, and missing values last."""
    key = []
    for value in values:
        if pd.isna(value):
            key.append((True, 0))
        else:
            key.append((False, natural_sort_key(value)))
    return key


def split(table: pd.DataFrame, along: Iterable[str] = ()) -> Iterator[tuple[Row, pd.DataFrame]]:
    """Groups of rows that share every parameter but those `along`, with what they share."""
    table = with_constants(table)
    if "n" in along:
        table = with_common_density(table)
    shared = [name for name in point_names(table) if name not in along]
    if not shared:
        yield {}, table
        return
    groups = table.groupby(shared, sort=True, dropna=False)
    for values, rows in sorted(groups, key=lambda group: _sort_key(group[0])):
        yield dict(zip(shared, values, strict=True)), rows


def curves(table: pd.DataFrame) -> Iterator[tuple[Row, pd.DataFrame]]:
    """The table's curves, each sorted by eta, with the parameters that its rows share."""
    for shared, rows in split(table, along=["eta"]):
        repeated = rows["eta"][rows["eta"].duplicated()]
        if not repeated.empty:
            raise ValueError(f"the table has two rows for one point at eta = {repeated.iloc[0]:g}")
        yield shared, rows.sort_values("eta")
