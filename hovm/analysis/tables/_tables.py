"""Getting a result table from what a user passed, and finding its columns."""

import re
from typing import Any, Protocol, TypeAlias

import pandas as pd

from hovm.analysis.tables._column_names import OBSERVED, table_for_hovm
from hovm.model import starts_in_columns

# Values by the name of their column. Which columns there are depends on the study.
Row: TypeAlias = dict[str, Any]

_NOT_OBSERVABLES = re.compile(r"order|chi|binder|drift|tau|.*_(random|ordered)")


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


def require_columns(table: pd.DataFrame, *names: str) -> None:
    if table.empty:
        raise ValueError("the table has no rows")
    for name in names:
        if name not in table:
            raise ValueError(f"the table lacks the column {name!r}")


def with_aliases(table: pd.DataFrame, **aliases: str) -> pd.DataFrame:
    """With columns under second names: old="new" copies old to new, old_err to new_err."""
    copies = {}
    for old, new in aliases.items():
        for column in table:
            if column.startswith(old):
                copies[new + column.removeprefix(old)] = table[column]
    return table.assign(**copies)


def observed_names(summary: pd.DataFrame) -> list[str]:
    """The columns of further observables, and of the species' orders."""
    measured = [name for name in summary if f"{name}_err" in summary]
    starts = starts_in_columns(summary)
    branches = {f"{name}_{start}" for name in measured for start in starts}
    branches |= {name.removeprefix(OBSERVED) for name in branches}
    return [
        name for name in measured if name not in branches and not _NOT_OBSERVABLES.fullmatch(name)
    ]


def is_an_order(name: str) -> bool:
    """Whether a column runs from 0 in disorder to 1 in order."""
    return bool(re.fullmatch(r"order(_\d+)?|polar|nematic", name))
