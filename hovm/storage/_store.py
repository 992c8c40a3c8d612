"""Store: the plan and the finished runs of a study, in memory."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from hovm.model import with_nearest_decimals
from hovm.simulation import Snapshot
from hovm.storage._fingerprints import Fingerprints, FunctionKey
from hovm.storage._identity import Goals, Point, PointKey, Protocol, RunKey, Targets
from hovm.storage._lock import Shard
from hovm.storage._plans import StoredPlan
from hovm.storage._schema import SERIES_COLUMNS, Row, run_schema
from hovm.storage._states import States

FLUSH_SECONDS = 5.0
_BUFFER_ROWS = 1024


def run_keys(table: pa.Table) -> list[RunKey]:
    """The run that each row belongs to."""
    columns = [table[name].to_pylist() for name in ("point", "t_eq", "t_sample")]
    point_keys = zip(*columns, strict=True)
    return list(zip(point_keys, table["realization"].to_pylist(), strict=True))


def _rounded(point: Point) -> Point:
    """The point without rounding errors, such as the last digit of 0.30000000000000004."""
    return replace(point, model=with_nearest_decimals(point.model))


class Store:
    """A study without a folder. FolderStore fills in the methods that do nothing here.

    Attributes:
        done: The realizations of each point that are finished.
        states: The last states of finished runs, if the study keeps them.
        has_doubled_runs: Whether `parts` has met a run that is stored twice.
    """

    folder: Path | None = None
    shard: Shard | None = None

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.plan = StoredPlan(protocol)
        self.has_doubled_runs = False
        self.states = States()
        self.done: dict[PointKey, set[int]] = defaultdict(set)
        self._rows: list[Row] = []  # that wait for the next flush
        self._tables: list[pa.Table] = []
        self._flushed_at = time.monotonic()

    def as_known(self, targets: Targets) -> Targets:
        """The targets, with planned points in place of those that differ only by rounding.

        If several planned points match, the one with the most runs is taken.
        """
        if not self.targets:
            return dict(targets)
        most_runs_last = sorted(self.targets, key=lambda point: self.targets[point])
        planned = {_rounded(point): point for point in most_runs_last}
        return {planned.get(_rounded(point), point): count for point, count in targets.items()}

    @property
    def targets(self) -> Targets:
        return self.plan.targets

    @property
    def goals(self) -> Goals:
        return self.plan.goals

    def declare(self, targets: Targets, goals: Goals | None = None) -> None:
        """Add to what the study is meant to hold."""
        self.plan.include(targets, goals or {})

    def accept_code(self, fingerprints: Fingerprints) -> None:
        """Check and record the user's functions. Only a folder outlives the code that fills it."""

    def note_state(self, function: FunctionKey, parts: list[str]) -> None:
        """Record that these parts of a function are state, and no edit. Only a folder needs to."""

    def scan(self) -> None:
        """Learn what other writers have finished. Only a folder has any."""

    def drop_doubled_runs(self) -> None:
        """Remove second copies of runs. Only a folder can hold any."""

    def missing(self, point: Point, realizations: int) -> int:
        """How many of the point's first so many runs are not finished."""
        finished = sum(number < realizations for number in self.done[point.key])
        return realizations - finished

    def add(self, rows: list[Row]) -> None:
        """Take the rows of one finished run. They always land in the same part."""
        self._rows += rows
        row = rows[0]
        point_key = (row["point"], row["t_eq"], row["t_sample"])
        self.done[point_key].add(row["realization"])

    def add_table(self, table: pa.Table) -> None:
        """Take whole runs from another study."""
        self.flush()
        self._keep(table)
        for point, realization in run_keys(table):
            self.done[point].add(realization)

    def flush_if_due(self) -> None:
        waited = time.monotonic() - self._flushed_at
        if len(self._rows) >= _BUFFER_ROWS or waited >= FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            self._keep(pa.Table.from_pylist(self._rows, run_schema(self.protocol)))
        self._flushed_at = time.monotonic()

    def _keep(self, table: pa.Table) -> None:
        """Store a table, which holds all the rows that were waiting."""
        # In one statement, so that a Ctrl-C cannot leave the rows in both places.
        self._tables, self._rows = [*self._tables, table], []

    def parts(self, with_series: bool = False) -> Iterator[pa.Table]:
        """The finished runs, a bounded table at a time, each run once. It updates `done` too."""
        seen: dict[PointKey, set[int]] = defaultdict(set)
        for table in self._stored_tables(with_series):
            keys = run_keys(table)
            is_new = [realization not in seen[point] for point, realization in keys]
            for point, realization in keys:
                seen[point].add(realization)
                self.done[point].add(realization)
            if not all(is_new):
                self.has_doubled_runs = True
                table = table.filter(pa.array(is_new))
            if len(table):
                yield table

    def _stored_tables(self, with_series: bool) -> Iterator[pa.Table]:
        unwanted: list[str] = []
        if self.protocol.keep_series and not with_series:
            unwanted = list(SERIES_COLUMNS)
        return (table.drop_columns(unwanted) for table in self._tables)

    def paused(self) -> set[RunKey]:
        """The unfinished runs that have a checkpoint."""
        return set()

    def pause(self, point: Point, realization: int, saved: Snapshot) -> None:
        """Keep an unfinished run for after an interruption, which only a folder outlives."""

    def resume(self, point: Point, realization: int) -> Snapshot | None:
        """What a paused run goes on from, or None if it must start again."""
        return None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        """Write a derived table for the user. Only a folder has a place for it."""
