"""Which parameters vary in a table and which are shared, for axes, legends and titles."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hovm.analysis.tables._boxes import GEOMETRY, with_common_density
from hovm.analysis.tables._compound import as_axis
from hovm.analysis.tables._curves import point_names, with_constants
from hovm.analysis.tables._tables import Row
from hovm.model import CONSTANT, DEFAULT_COLUMNS, RULES, SIDES

# The columns that a parameter sets, unless the user gives them too.
_FOLLOWERS = {
    "rule": tuple(RULES["figures"]),
    "alignment": ("order_parameter",),
    "dim": SIDES,
    "behaviour": ("behaviour_code",),
}
_ALWAYS_STATED = ("n", "lx", "ly", "density", "alpha", "eta", "rule")


def _varies_within(table: pd.DataFrame, name: str, fixed: list[str]) -> bool:
    """Whether a column differs between some rows that agree in the `fixed` columns."""
    return bool(table.groupby(fixed)[name].nunique().max() > 1)


def _is_round(column: pd.Series) -> bool:
    """Whether no value has more than four significant digits."""
    return all(value == float(f"{value:.4g}") for value in column.unique())


def _geometry_as_given(table: pd.DataFrame) -> list[str]:
    """n, density and the sides, first those that the user probably gave: the round ones."""
    usual_order = ["n", "density", *SIDES]
    if not {"n", "density", "lx", "ly"} <= set(table):
        return usual_order
    sides_are_round = all(_is_round(table[name]) for name in SIDES if name in table)
    if not sides_are_round:
        return usual_order
    if not _is_round(table["density"]):
        return ["n", *SIDES, "density"]
    if table["density"].nunique() > 1:
        return ["density", "n", *SIDES]
    return usual_order


def _without_followers(table: pd.DataFrame, names: list[str]) -> list[str]:
    """The names, without those that change only with the parameter that sets them."""
    names = list(names)
    for cause, followers in _FOLLOWERS.items():
        if cause not in names:
            continue
        for follower in followers:
            if follower in names and not _varies_within(table, follower, [cause]):
                names.remove(follower)
    return names


def _without_derived_geometry(table: pd.DataFrame, names: list[str], skip: list[str]) -> list[str]:
    """n, density and the sides depend on each other: drop those that the others already fix."""
    skipped = [name for name in skip if name in GEOMETRY and name in table]
    independent: list[str] = []
    for name in _geometry_as_given(table):
        if name not in names:
            continue
        fixed = independent + skipped
        if not fixed or _varies_within(table, name, fixed):
            independent.append(name)
    return [name for name in names if name in independent or name not in GEOMETRY]


def varying_parameters(table: pd.DataFrame, skip: Iterable[str] = ()) -> list[str]:
    """The parameters that tell the rows apart, without `skip` and those that follow from others."""
    skip = list(skip)
    table = with_constants(table)
    if "n" in skip:
        table = with_common_density(table)
    candidates = [name for name in point_names(table) if name not in (*skip, "constants")]
    names = [name for name in candidates if table[name].nunique() > 1]
    names = _without_followers(table, names)
    return _without_derived_geometry(table, names, skip)


def abscissa(table: pd.DataFrame) -> str:
    """What to plot against: eta if it makes a curve, else what was swept most finely."""
    table = with_constants(table)
    names = varying_parameters(table, skip=["direction"])
    if not names:
        return "eta"
    if "eta" in names and table["eta"].nunique() >= 3:
        return "eta"

    def preference(name: str) -> tuple[bool, int, bool]:
        """Numbers come before text, then many values before few, and eta wins a tie."""
        positions, _ = as_axis(table[name])
        is_numeric = positions.dtype.kind in "fi"
        return is_numeric, table[name].nunique(), name == "eta"

    return max(names, key=preference)


def columns_moving_with(table: pd.DataFrame, against: str) -> list[str]:
    """`against`, and the columns that must change along a curve against it."""
    if against.startswith(CONSTANT):
        return [against, "constants"]
    independent = varying_parameters(table)
    if against in GEOMETRY:
        return [name for name in GEOMETRY if name == against or name not in independent]
    followers = [name for name in _FOLLOWERS.get(against, ()) if name not in independent]
    return [against, *followers]


def shared_parameters(table: pd.DataFrame, always: Iterable[str] = ()) -> Row:
    """The parameters that all rows share, and that a reader would not take for granted.

    Those named in `always`, and the main ones, stand even where they have their default values.
    """
    table = with_constants(table)
    shared = {}
    for name in point_names(table):
        if name in ("constants", "behaviour_code"):
            continue
        if table[name].nunique(dropna=False) == 1:
            shared[name] = table[name].iloc[0]
    defaults = DEFAULT_COLUMNS | RULES.get(shared.get("rule", ""), {})
    defaults["order_parameter"] = shared.get("alignment", "polar")
    always = (*_ALWAYS_STATED, *always)
    stated = {}
    for name, value in shared.items():
        if name in always or value != defaults.get(name):
            stated[name] = value
    return stated


def describe(row: Mapping[str, Any], names: Iterable[str]) -> str:
    """These columns of a row, as in "n=100, eta=1.5"."""
    return ", ".join(f"{name}={format_value(row[name])}" for name in names)


def format_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(format_value, value))
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)
