"""What a run of `evolve` stores: the course of each quantity over the measured steps."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hovm.frame import Floats
from hovm.storage._identity import Protocol
from hovm.storage._observed import Observation, observations, records_in
from hovm.storage._schema import COURSES


@dataclass(frozen=True)
class Course:
    """One run's values of one quantity, at the steps that it lived to be measured."""

    values: Floats  # (steps, abscissae), with one column for a single number
    abscissa: Floats | None  # of a curve, rising
    axis: str
    revision: int  # of a built-in observable's estimator

    @property
    def form(self) -> Observation:
        """Its first value, for `why_not_alike` to compare."""
        has_value = bool(np.any(~np.isnan(self.values)))
        first = np.array(self.values[0])
        return Observation(first, first, self.abscissa, samples=int(has_value))


def courses(table: pa.Table) -> list[dict[str, Course]]:
    """For each run in the table, its courses by name."""
    runs: list[dict[str, Course]] = [{} for _ in range(len(table))]
    for row, name, fields in records_in(table[COURSES]):
        abscissa = fields["abscissa"]
        values = fields["values"].reshape(-1, max(len(abscissa), 1))
        if len(abscissa) == 0:
            abscissa = None
        runs[row][name] = Course(values, abscissa, fields["axis"], fields["revision"])
    return runs


def forms(table: pa.Table, protocol: Protocol) -> list[dict[str, Observation]]:
    """For each run of any study, enough of each observable to tell a number from a curve."""
    if not protocol.follows_time:
        return observations(table, protocol)
    return [{name: course.form for name, course in run.items()} for run in courses(table)]
