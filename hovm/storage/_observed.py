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
    ess: float = np.nan  # the effective sample size of its slowest number
    drift: Floats = field(default_factory=lambda: np.zeros(0))  # later half less earlier half

    @property
    def is_empty(self) -> bool:
        """The observable gave neither a number nor a curve in this run."""
        return self.abscissa is None and not self.samples and bool(np.isnan(self.value[0]))


_Fields = dict[str, Any]  # those fields of an Observation that have been read so far


def records_in(column: pa.ChunkedArray) -> Iterator[tuple[int, str, _Fields]]:
    """The row, the name and the other fields of each entry in a column of lists of records."""
    lists = column.combine_chunks()
    records = lists.flatten()
    arrays = {}
    for member in records.type:
        arrays[member.name] = records.field(member.name).to_numpy(zero_copy_only=False)
    names = arrays.pop("name")
    for index, row in enumerate(lists.value_parent_indices().to_pylist()):
        yield row, names[index], {key: values[index] for key, values in arrays.items()}


def _as_observation(fields: _Fields) -> Observation:
    """A curve is sorted by its abscissa, so that runs agree in whatever order they gave it."""
    if "abscissa" in fields:
        rising = np.argsort(fields["abscissa"])
        for key in ("abscissa", "value", "value_err", "drift"):
            if key in fields:
                fields[key] = fields[key][rising]
    return Observation(**fields)


def observations(table: pa.Table, protocol: Protocol) -> list[dict[str, Observation]]:
    """For each run in the table, its observations by name."""
    rows: list[dict[str, _Fields]] = [{} for _ in range(len(table))]
    for name in protocol.observables:
        values = table[OBSERVED + name].to_numpy()
        errors = table[f"{OBSERVED}{name}_err"].to_numpy()
        for index, row in enumerate(rows):
            row[name] = {"value": np.array([values[index]]), "value_err": np.array([errors[index]])}
    for column in (CURVES, CHECKS):  # a curve's values replace the single number, which is NaN
        for index, name, fields in records_in(table[column]):
            rows[index][name] |= fields
    runs = []
    for row in rows:
        runs.append({name: _as_observation(fields) for name, fields in row.items()})
    return runs


def why_not_alike(first: Observation, second: Observation) -> str:
    """Why two runs' observations cannot be averaged, or nothing if they can."""
    if first.abscissa is None and second.abscissa is None:
        return ""
    if first.abscissa is None or second.abscissa is None:
        return "is a number in one run and a curve in another. Return None where it has no value"
    if not np.array_equal(first.abscissa, second.abscissa):
        return f"has other abscissae in one run than in another. {_FIXED_BINS}"
    return ""
