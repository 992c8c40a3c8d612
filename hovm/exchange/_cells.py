"""What the reader of each kind of table gives: its layout, and a way to load some columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.exchange._columns import Layout

RowSelection = np.ndarray | slice
ALL_ROWS = slice(None)  # unlike an array of all indices, it makes no copy
BYTES_PER_CELL = 24  # as read, and while sorting


@dataclass(frozen=True)
class Cells:
    """Some columns of a table, as loaded."""

    values: dict[int, np.ndarray]  # by the column's index in the header
    row_numbers: np.ndarray | range  # where each row stands in the file
    blocks: np.ndarray | None = None  # each row's block, if headers or titles divide the rows
    title_times: np.ndarray | None = None  # the time in the title above each row


Load = Callable[[Sequence[int], Sequence[int]], Cells]  # (number columns, label columns)


@dataclass(frozen=True)
class TabularFile:
    """A table with a row for each particle in each frame, whatever its format."""

    path: PathLike
    format: str
    row_word: str  # what messages call a row, such as "line"
    layout: Layout
    load: Load

    def load_numbers(self, columns: Sequence[int], rows: RowSelection) -> dict[int, np.ndarray]:
        """Further columns, with NaN for each cell that is no number."""
        return self._load_further(columns, [], rows)

    def load_labels(self, columns: Sequence[int], rows: RowSelection) -> dict[int, np.ndarray]:
        """Further columns, as whole numbers or text."""
        return self._load_further([], columns, rows)

    def load_times(self, columns: Sequence[int], rows: RowSelection) -> dict[int, np.ndarray]:
        """As `load_numbers`, but dates such as 2020-01-31 12:00 give seconds from the first."""
        times = self.load_numbers(columns, rows)
        as_text = [column for column, values in times.items() if np.isnan(values).all()]
        for column, labels in self.load_labels(as_text, rows).items():
            dates = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
            if dates.notna().any():
                times[column] = (dates - dates.min()).total_seconds().to_numpy()
        return times

    def _load_further(
        self, numbers: Sequence[int], labels: Sequence[int], rows: RowSelection
    ) -> dict[int, np.ndarray]:
        columns = [*numbers, *labels]
        if not columns:
            return {}
        # With a column that is known to hold numbers, a reader skips the same lines as before.
        known = self.layout.roles.get("x", self.layout.roles.get("xu", 0))
        values = self.load([known, *numbers], labels).values
        return {column: values[column][rows] for column in columns}
