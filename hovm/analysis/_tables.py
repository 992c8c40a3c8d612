"""Splitting result tables into curves, and naming them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hovm.model import COLUMNS, RULES

POINT = (*(name for name in COLUMNS if name != "eta"), "direction", "eta")  # as rows are sorted
SIZE = ("n", "lx", "ly")
GEOMETRY = (*SIZE, "density")


def require_columns(table: pd.DataFrame, *names: str) -> None:
    if table.empty:
        raise ValueError("the table has no rows")
    if missing := [name for name in names if name not in table]:
        raise ValueError(f"the table lacks the column {missing[0]!r}")


def split(table: pd.DataFrame, along: Iterable[str] = ()) -> Iterator[tuple[dict, pd.DataFrame]]:
    """Groups of rows that share every parameter but those `along`, with what they share."""
    shared = [name for name in POINT if name in table and name not in along]
    if not shared:
        yield {}, table
        return
    for values, rows in table.groupby(shared, sort=True, dropna=False):
        yield dict(zip(shared, values, strict=True)), rows


def curves(table: pd.DataFrame) -> Iterator[tuple[dict, pd.DataFrame]]:
    """The table's curves against eta."""
    for shared, rows in split(table, along=["eta"]):
        if rows["eta"].duplicated().any():
            twice = rows["eta"][rows["eta"].duplicated()].iloc[0]
            raise ValueError(f"the table has two rows for one point at eta = {twice:g}")
        yield shared, rows.sort_values("eta")


def varying(table: pd.DataFrame, skip: Iterable[str] = ()) -> list[str]:
    """The parameters that tell the rows apart, without those that follow from others."""
    names = [c for c in POINT if c in table and c not in skip and table[c].nunique() > 1]
    if "rule" in names:
        follows = [c for c in RULES["figures"] if c in names]
        names = [c for c in names if c not in follows or _varies_within(table, c, ["rule"])]
    kept: list[str] = []
    for name in ("n", "density", "lx", "ly"):
        if name in names and (not kept or _varies_within(table, name, kept)):
            kept.append(name)
    return [name for name in names if name in kept or name not in GEOMETRY]


def _varies_within(table: pd.DataFrame, name: str, given: list[str]) -> bool:
    return bool(table.groupby(given)[name].nunique().max() > 1)


def describe(row: Mapping[str, Any], names: Iterable[str]) -> str:
    return ", ".join(f"{name}={format_value(row[name])}" for name in names)


def format_value(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def side(table: pd.DataFrame) -> pd.Series:
    """L, taken for a rectangle as the side of a square of the same area."""
    return np.sqrt(table["lx"] * table["ly"])
