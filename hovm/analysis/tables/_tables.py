"""Splitting result tables into curves, and naming them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from hovm.analysis.tables._column_names import table_for_hovm
from hovm.analysis.tables._compound import as_axis, natural_sort_key
from hovm.model import CONSTANT, DEFAULT_COLUMNS, POINT, RULES, SIDES, check, constants_in

SIZE = ("n", *SIDES)
GEOMETRY = (*SIZE, "density")
_SAME_SHAPE = 0.02  # the ratios of the sides may differ by so much, from rounding
_FOLLOWERS = {"rule": tuple(RULES["figures"]), "alignment": ("order_parameter",), "dim": SIDES}
_FOLLOWERS["behaviour"] = ("behaviour_code",)


class HasTables(Protocol):
    """A Result, which stands above this package."""

    @property
    def summary(self) -> pd.DataFrame: ...


TableOrResult: TypeAlias = pd.DataFrame | HasTables


def table_of(source: TableOrResult, name: str, *columns: str) -> pd.DataFrame:
    """The table itself, or a Result's table of this name, under hovm's column names.

    It must have the `columns`.
    """
    if not isinstance(source, pd.DataFrame):
        if not hasattr(source, "summary"):
            raise ValueError(f"a Result or its {name} is needed, not {source!r:.40}")
        source = getattr(source, name)
    source = table_for_hovm(source)
    require_columns(source, *columns)
    return source


def _constants(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """For the column of each of a behaviour's constants, its value under each text."""
    columns: dict[str, dict[str, float]] = {}
    for text in table["constants"].unique() if "constants" in table else ():
        for name, value in constants_in(text if isinstance(text, str) else None).items():
            columns.setdefault(CONSTANT + name, {})[text] = value
    return dict(sorted(columns.items()))


def with_constants(table: pd.DataFrame) -> pd.DataFrame:
    """With a column of numbers for each of a behaviour's constants."""
    new = {k: table["constants"].map(v) for k, v in _constants(table).items() if k not in table}
    return table.assign(**new) if new else table


def point_names(table: pd.DataFrame) -> list[str]:
    """The columns that tell its points apart, in the order that rows are sorted by."""
    place = POINT.index("constants")
    return [name for name in (*POINT[:place], *_constants(table), *POINT[place:]) if name in table]


def with_aliases(table: pd.DataFrame, **clearer: str) -> pd.DataFrame:
    """Copies of the columns that begin with a released name, under a clearer one."""
    copies = {
        new + c.removeprefix(old): table[c]
        for old, new in clearer.items()
        for c in table
        if c.startswith(old)
    }
    return table.assign(**copies)


def require_columns(table: pd.DataFrame, *names: str) -> None:
    if table.empty:
        raise ValueError("the table has no rows")
    if missing := [name for name in names if name not in table]:
        raise ValueError(f"the table lacks the column {missing[0]!r}")


def observed_names(summary: pd.DataFrame) -> list[str]:
    """The columns of further observables, and of the species' orders."""
    own = re.compile(r"order|chi|binder|drift|tau|.*_(random|ordered)")
    return [name for name in summary if f"{name}_err" in summary and not own.fullmatch(name)]


def is_an_order(name: str) -> bool:
    """Whether a column runs from 0 in disorder to 1 in order."""
    return bool(re.fullmatch(r"order(_\d+)?|polar|nematic", name))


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


def _natural_order(values: tuple[Any, ...]) -> list[Any]:
    return [(pd.isna(value), 0 if pd.isna(value) else natural_sort_key(value)) for value in values]


def split(table: pd.DataFrame, along: Iterable[str] = ()) -> Iterator[tuple[dict, pd.DataFrame]]:
    """Groups of rows that share every parameter but those `along`, with what they share."""
    table = _with_common_density(with_constants(table), along)
    shared = [name for name in point_names(table) if name not in along]
    if not shared:
        yield {}, table
        return
    groups = table.groupby(shared, sort=True, dropna=False)
    for values, rows in sorted(groups, key=lambda group: _natural_order(group[0])):
        yield dict(zip(shared, values, strict=True)), rows


def curves(table: pd.DataFrame) -> Iterator[tuple[dict, pd.DataFrame]]:
    """The table's curves against eta."""
    for shared, rows in split(table, along=["eta"]):
        if rows["eta"].duplicated().any():
            twice = rows["eta"][rows["eta"].duplicated()].iloc[0]
            raise ValueError(f"the table has two rows for one point at eta = {twice:g}")
        yield shared, rows.sort_values("eta")


def varying_parameters(table: pd.DataFrame, skip: Iterable[str] = ()) -> list[str]:
    """The parameters that tell the rows apart, without those that follow from others."""
    table, left_out = _with_common_density(with_constants(table), skip), {*skip, "constants"}
    names = [c for c in point_names(table) if c not in left_out and table[c].nunique() > 1]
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
    table = with_constants(table)
    counts = {name: table[name].nunique() for name in varying_parameters(table, skip=["direction"])}
    if not counts or counts.get("eta", 0) >= 3:
        return "eta"
    numeric = {name: as_axis(table[name])[0].dtype.kind in "fi" for name in counts}
    return max(counts, key=lambda name: (numeric[name], counts[name], name == "eta"))


def columns_moving_with(table: pd.DataFrame, against: str) -> list[str]:
    """`against`, and the columns that must change along a curve against it."""
    if against in GEOMETRY:
        others = [
            name for name in varying_parameters(table) if name in GEOMETRY and name != against
        ]
        return [name for name in GEOMETRY if name not in others]
    if against.startswith(CONSTANT):
        return [against, "constants"]
    apart = varying_parameters(table)
    return [against, *(name for name in _FOLLOWERS.get(against, ()) if name not in apart)]


def shared_parameters(table: pd.DataFrame, always: Iterable[str] = ()) -> dict[str, Any]:
    """The parameters that all rows share, and that a reader would not take for granted."""
    table = with_constants(table)
    names = (name for name in point_names(table) if name not in ("constants", "behaviour_code"))
    shared = {c: table[c].iloc[0] for c in names if table[c].nunique(dropna=False) == 1}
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


def side(table: pd.DataFrame, length: str | None = None) -> pd.Series:
    """L: the side that `length` names, or else that of a square or cube as large as the box."""
    if check("length", length):
        if length not in table or not table[length].all():
            raise ValueError(f"length is {length}, and the boxes have no such side")
        return table[length]
    area, depth = table["lx"] * table["ly"], table.get("lz", 0)
    return np.sqrt(area).mask(np.broadcast_to(depth, len(table)) > 0, np.cbrt(area * depth))


def cannot_scale(sizes: pd.DataFrame, length: str | None) -> str:
    """Why the boxes of a family have no L to scale with, or nothing if they have."""
    boxes = sizes[[name for name in SIDES if name in sizes and sizes[name].all()]].drop_duplicates()
    if length:
        twice = side(boxes, length).duplicated().any()
        return f"two sizes have the same {length}: name the side that grows" if twice else ""
    if np.ptp(np.log(boxes.div(boxes["lx"], axis=0).to_numpy(float)), axis=0).max() < _SAME_SHAPE:
        return ""
    grows = boxes.nunique().idxmax()
    return (
        "the boxes differ in shape, so L is unclear: name the side to scale with, "
        f"as in length='{grows}' (--length {grows})"
    )
