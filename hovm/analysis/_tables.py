"""Splitting result tables into curves, and naming them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from hovm.model import DEFAULT_COLUMNS, POINT, RULES, SIDES

SIZE = ("n", *SIDES)
GEOMETRY = (*SIZE, "density")
_FOLLOWERS = {"rule": tuple(RULES["figures"]), "alignment": ("order_parameter",), "dim": SIDES}


class HasTables(Protocol):
    """A Result, which stands above this package."""

    @property
    def summary(self) -> pd.DataFrame: ...


Table: TypeAlias = pd.DataFrame | HasTables


def table_of(source: Table, name: str, *columns: str) -> pd.DataFrame:
    """The table itself, or a Result's table of this name; it must have the columns."""
    if not isinstance(source, pd.DataFrame):
        if not hasattr(source, "summary"):
            raise ValueError(f"a Result or its {name} is needed, not {source!r:.40}")
        source = getattr(source, name)
    require_columns(source, *columns)
    return source


def require_columns(table: pd.DataFrame, *names: str) -> None:
    if table.empty:
        raise ValueError("the table has no rows")
    if missing := [name for name in names if name not in table]:
        raise ValueError(f"the table lacks the column {missing[0]!r}")


def _with_common_density(table: pd.DataFrame, along: Iterable[str]) -> pd.DataFrame:
    """Across sizes, densities that differ only by the rounding of n are one."""
    if "n" not in along or not {"n", "density"} <= set(table) or table["density"].nunique() < 2:
        return table
    sizes = table[["n", "density"]].drop_duplicates().sort_values("n", ascending=False)
    common: dict[tuple[int, float], float] = {}
    for n, density in sizes.itertuples(index=False):
        larger = (
            d
            for (m, _), d in common.items()
            if m > n and abs(d / density - 1) * n <= 0.5 + n / m / 2
        )
        common[n, density] = next(larger, density)
    return table.assign(
        density=[common[key] for key in zip(table["n"], table["density"], strict=True)]
    )


def split(table: pd.DataFrame, along: Iterable[str] = ()) -> Iterator[tuple[dict, pd.DataFrame]]:
    """Groups of rows that share every parameter but those `along`, with what they share."""
    table = _with_common_density(table, along)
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
    table = _with_common_density(table, skip)
    names = [c for c in POINT if c in table and c not in skip and table[c].nunique() > 1]
    for cause, followers in _FOLLOWERS.items():
        for name in followers if cause in names else ():
            if name in names and not _varies_within(table, name, [cause]):
                names.remove(name)
    kept: list[str] = []
    for name in _geometry_as_given(table):
        given = [*kept, *(other for other in skip if other in GEOMETRY and other in table)]
        if name in names and (not given or _varies_within(table, name, given)):
            kept.append(name)
    return [name for name in names if name in kept or name not in GEOMETRY]


def _geometry_as_given(table: pd.DataFrame) -> list[str]:
    """n, density and the sides, with those that were probably typed first: the round ones."""

    def is_round(name: str) -> bool:
        return all(value == float(f"{value:.4g}") for value in table[name].unique())

    if not {"n", "density", "lx", "ly"} <= set(table):
        return ["n", "density", *SIDES]
    boxes_are_round = all(is_round(name) for name in SIDES if name in table)
    if boxes_are_round and is_round("density") and table["density"].nunique() > 1:
        return ["density", "n", *SIDES]
    return (
        ["n", *SIDES, "density"]
        if boxes_are_round and not is_round("density")
        else ["n", "density", *SIDES]
    )


def abscissa(table: pd.DataFrame) -> str:
    """What to plot against: eta if it makes a curve, else what was swept most finely."""
    counts = {name: table[name].nunique() for name in varying(table, skip=["direction"])}
    if not counts or counts.get("eta", 0) >= 3:
        return "eta"
    return max(
        counts, key=lambda name: (table[name].dtype.kind in "fi", counts[name], name == "eta")
    )


def moving_with(table: pd.DataFrame, against: str) -> list[str]:
    """`against`, and the columns that must change along a curve against it."""
    if against in GEOMETRY:
        others = [name for name in varying(table) if name in GEOMETRY and name != against]
        return [name for name in GEOMETRY if name not in others]
    apart = varying(table)
    return [against, *(name for name in _FOLLOWERS.get(against, ()) if name not in apart)]


def fixed(table: pd.DataFrame, always: Iterable[str] = ()) -> dict[str, Any]:
    """The parameters that all rows share, and that a reader would not take for granted."""
    shared = {c: table[c].iloc[0] for c in POINT if c in table and table[c].nunique() == 1}
    usual = DEFAULT_COLUMNS | RULES.get(shared.get("rule", ""), {})
    usual["order_parameter"] = shared.get("alignment", "polar")
    always = ("n", "lx", "ly", "density", "alpha", "eta", "rule", *always)
    return {k: v for k, v in shared.items() if k in always or v != usual.get(k)}


def _varies_within(table: pd.DataFrame, name: str, given: list[str]) -> bool:
    return bool(table.groupby(given)[name].nunique().max() > 1)


def describe(row: Mapping[str, Any], names: Iterable[str]) -> str:
    return ", ".join(f"{name}={format_value(row[name])}" for name in names)


def format_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(format_value, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def side(table: pd.DataFrame) -> pd.Series:
    """L, taken for a rectangle as the side of a square of the same area, and alike in 3D."""
    area, depth = table["lx"] * table["ly"], table.get("lz", 0)
    return np.sqrt(area).mask(np.broadcast_to(depth, len(table)) > 0, np.cbrt(area * depth))
