"""What a run stores of each observable, as it is read back from the table of runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from hovm.analysis.tables import OBSERVED
from hovm.frame import Floats
from hovm.storage._identity import Protocol
from hovm.storage._schema import CHECKS, CURVES

_FIXED_BINS = "Give it the same abscissae in every run, as a histogram with fixed bins has"


@dataclass(frozen=True)
class Observation:
    """One run's mean of one observable: a single number, or a curve along `abscissa`.

    The defaults are those of runs from before the checks were stored.
    """

    value: Floats
    value_err: Floats
    abscissa: Floats | None = None
    axis: str = ""
    revision: int = 0  # of a built-in observable's estimator
    samples: int = 0
    yes_or_no: bool | None = None  # every sample was 0 or 1
    is_count: bool = False  # every sample was a whole number, and none was negative
    ess: float = np.nan  # the independent samples of its slowest number
    drift: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_empty(self) -> bool:
        """The observable gave neither a number nor a curve in this run."""
        return self.abscissa is None and not self.samples and bool(np.isnan(self.value[0]))


def _entries(column: pa.ChunkedArray) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """The row, the name and the other fields of each entry in a column of lists of records."""
    lists = column.combine_chunks()
    records = lists.flatten()
    fields = {f.name: records.field(f.name).to_numpy(zero_copy_only=False) for f in records.type}
    names = fields.pop("name")
    for index, row in enumerate(lists.value_parent_indices().to_pylist()):
        yield row, names[index], {key: values[index] for key, values in fields.items()}


def _sorted_curve(fields: dict[str, Any]) -> dict[str, Any]:
    if "abscissa" not in fields:
        return fields
    rising = np.argsort(fields["abscissa"])
    along = [key for key in ("abscissa", "value", "value_err", "drift") if key in fields]
    return fields | {key: fields[key][rising] for key in along}


def observations(table: pa.Table, protocol: Protocol) -> list[dict[str, Observation]]:
    """For each run in the table, its observations by name."""
    rows: list[dict[str, dict[str, Any]]] = [{} for _ in range(len(table))]
    for name in protocol.observables:
        values = table[OBSERVED + name].to_numpy()
        errors = table[f"{OBSERVED}{name}_err"].to_numpy()
        for index, row in enumerate(rows):
            row[name] = {"value": values[[index]], "value_err": errors[[index]]}
    for column in (CURVES, CHECKS):
        for index, name, fields in _entries(table[column]):
            rows[index][name] |= fields
    return [{name: Observation(**_sorted_curve(row[name])) for name in row} for row in rows]


def why_not_alike(first: Observation, second: Observation) -> str:
    """Why two runs' observations cannot be averaged, or nothing if they can."""
    if first.abscissa is None and second.abscissa is None:
        return ""
    if first.abscissa is None or second.abscissa is None:
        return "is a number in one run and a curve in another. Return None where it has no value"
    if not np.array_equal(first.abscissa, second.abscissa):
        return f"has other abscissae in one run than in another. {_FIXED_BINS}"
    return ""
