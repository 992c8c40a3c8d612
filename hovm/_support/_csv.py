"""Writes tables as CSV files that a spreadsheet reads without changing their text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hovm._support._files import atomic

# What a spreadsheet would take for a formula, or for a time of day.
_NOT_TAKEN_AS_TEXT = re.compile(r"[-+=@\t\r].*|\d+(:[\d.]+)+", re.DOTALL)
_NUMERIC_KINDS = "fiub"  # NumPy's letters for float, integer, unsigned and bool


def write_csv(tables: Mapping[str, Any], folder: Path) -> list[str]:
    """Write each DataFrame as NAME.csv, and return the file names."""
    for name, table in tables.items():
        text_columns = {}
        for column in table:
            if table[column].dtype.kind not in _NUMERIC_KINDS:
                text_columns[column] = _marked_as_text(table[column])
        with atomic(folder / f"{name}.csv") as partial:
            table.assign(**text_columns).to_csv(partial, index=False)
    return [f"{name}.csv" for name in tables]


def _marked_as_text(column: Any) -> Any:
    """The column with an apostrophe before each cell that a spreadsheet would not take as text."""
    marked = {}
    for cell in column.unique():  # a long column holds few distinct texts
        if isinstance(cell, str) and _NOT_TAKEN_AS_TEXT.fullmatch(cell):
            marked[cell] = f"'{cell}"
    if not marked:
        return column
    return column.replace(marked)
