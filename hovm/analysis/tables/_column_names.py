"""The rule by which a column of hovm's never takes the name of a user's observable.

Users' tables give the plain name to the observable. Where hovm has a column of that name too,
hovm's moves to `hovm.NAME`. Inside hovm it is the other way round: hovm's columns keep their
names, and the observable stands as `observed.NAME`. No function can have a dot in its name.
"""

import re
from collections.abc import Iterable

import pandas as pd

OBSERVED = "observed."
DISPLACED = "hovm."
_ENDINGS = re.compile(r"(_(err|low|high|random|ordered))*$")

# What every release with observables has refused. Never add to it: a later column gives way.
_REFUSED_NAMES = """
    n lx ly lz density alpha eta speed radius rule triads move triad_weight start noise
    nearest precision reduction dim terms alignment order_parameter species affinity vision
    chirality walls dynamics dt coupling additive direction t_eq t_sample realization seed
    point order order2 order4 histogram block_order block_order2 block_order4 covariance_sums
    px py pz order_series species_order hovm_version realizations chi binder drift rhat ess
    equilibrated doubt runs_needed tau tau_window tau_reliable status steps discarded
    relaxation_time
"""
_REFUSED_FORMS = re.compile(r"order_\d+|.*_(err|low|high|random|ordered)")


def is_refused_name(name: str) -> bool:
    """Whether no observable may have this name."""
    return name in _REFUSED_NAMES.split() or bool(_REFUSED_FORMS.fullmatch(name))


def _quantity(column: str) -> str:
    """The column's name without endings such as _err."""
    return _ENDINGS.sub("", column, count=1)


def _quantities_with_prefix(columns: list[str], prefix: str) -> set[str]:
    """The quantities whose columns have this prefix, named without it."""
    prefixed = [column for column in columns if column.startswith(prefix)]
    return {_quantity(column).removeprefix(prefix) for column in prefixed}


def names_for_users(columns: Iterable[str]) -> list[str]:
    """The columns of one of hovm's tables, as users and files have them."""
    columns = list(columns)
    observables = _quantities_with_prefix(columns, OBSERVED)
    names = []
    for column in columns:
        if _quantity(column) in observables:
            names.append(DISPLACED + column)
        else:
            names.append(column.removeprefix(OBSERVED))
    return names


def names_for_hovm(columns: Iterable[str], observables: Iterable[str]) -> list[str]:
    """The reverse of `names_for_users`, for a table that has these observables."""
    observables = set(observables)
    names = []
    for column in columns:
        if _quantity(column) in observables:
            names.append(OBSERVED + column)
        else:
            names.append(column.removeprefix(DISPLACED))
    return names


def table_for_users(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its columns renamed by `names_for_users`."""
    if not any(column.startswith(OBSERVED) for column in table):
        return table
    return table.set_axis(names_for_users(table.columns), axis="columns")


def table_for_hovm(table: pd.DataFrame) -> pd.DataFrame:
    """A user's table under hovm's names. An observable is renamed only if it displaced a column."""
    columns = [column for column in table if isinstance(column, str)]
    displaced = _quantities_with_prefix(columns, DISPLACED)
    if not displaced:
        return table
    renamed = dict(zip(columns, names_for_hovm(columns, displaced), strict=True))
    return table.rename(columns=renamed)


def column_of(quantity: str, table: pd.DataFrame) -> str:
    """Where one of hovm's tables has the quantity that a user names."""
    if OBSERVED + quantity in table:
        return OBSERVED + quantity
    return quantity
