"""Store: the plan and the finished runs of a study, in memory."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from hovm.model import with_nearest_decimals
from hovm.simulation import Snapshot
from hovm.storage._fingerprints import Fingerprints, Named
from hovm.storage._identity import Goals, Point, PointKey, Protocol, RunKey, Targets
from hovm.storage._lock import Shard
from hovm.storage._plans import StoredPlan
from hovm.storage._schema import SERIES_COLUMNS, run_schema
from hovm.storage._states import States

FLUSH_SECONDS = 5.0
_BUFFER_ROWS = 1024


def run_keys(table: pa.Table) -> list[RunKey]:
    points = zip(*(table[name].to_pylist() for name in ("point", "t_eq", "t_sample")), strict=True)
    return list(zip(points, table["realization"].to_pylist(), strict=True))


def _meant(point: Point) -> Point:
    return replace(point, model=with_nearest_decimals(point.model))


class Store:
    folder: Path | None = None
    shard: Shard | None = None

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.plan, self.has_doubled_runs = StoredPlan(protocol), False
        self.states = States()
        self.done: dict[PointKey, set[int]] = defaultdict(set)
        self._rows: list[dict[str, Any]] = []
        self._tables: list[pa.Table] = []
        self._flushed_at = time.monotonic()

    def as_known(self, targets: Targets) -> Targets:
        """The targets, each under the point that is planned already but for rounding dust."""
        most_runs_last = sorted(self.targets, key=self.targets.__getitem__)
        known = {_meant(point): point for point in most_runs_last}
        return {known.get(_meant(p), p) if known else p: count for p, count in targets.items()}

    @property
    def targets(self) -> Targets:
        return self.plan.targets

    @property
    def goals(self) -> Goals:
        return self.plan.goals

    def declare(self, targets: Targets, goals: Goals | None = None) -> None:
        self.plan.include(targets, goals or {})

    def accept_code(self, fingerprints: Fingerprints) -> None:
        """Only a folder outlives the code that fills it."""

    def note_state(self, function: Named, parts: list[str]) -> None:
        """Only a folder has to tell a function's state from an edit."""

    def scan(self) -> None:
        """Only a folder has other writers."""

    def drop_doubled_runs(self) -> None:
        """Only a folder can hold a run twice."""

    def missing(self, point: Point, realizations: int) -> int:
        return realizations - sum(k < realizations for k in self.done[point.key])

    def add(self, rows: list[dict[str, Any]]) -> None:
        """Take the rows of one finished run. They always land in the same part."""
        self._rows += rows
        row = rows[0]
        self.done[row["point"], row["t_eq"], row["t_sample"]].add(row["realization"])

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
        self._tables, self._rows = [*self._tables, table], []

    def parts(self, with_series: bool = False) -> Iterator[pa.Table]:
        """The finished runs, a bounded table at a time, each run once."""
        seen: dict[PointKey, set[int]] = defaultdict(set)
        for table in self._stored_tables(with_series):
            keys = run_keys(table)
            fresh = [realization not in seen[point] for point, realization in keys]
            for point, realization in keys:
                seen[point].add(realization)
                self.done[point].add(realization)
            self.has_doubled_runs |= not all(fresh)
            if any(fresh):
                yield table if all(fresh) else table.filter(pa.array(fresh))

    def _stored_tables(self, with_series: bool) -> Iterator[pa.Table]:
        unwanted = SERIES_COLUMNS if self.protocol.keep_series and not with_series else ()
        return (table.drop_columns(list(unwanted)) for table in self._tables)

    def paused(self) -> set[RunKey]:
        return set()

    def pause(self, point: Point, realization: int, saved: Snapshot) -> None:
        """Memory does not outlive an interruption, so there is nothing to keep."""

    def resume(self, point: Point, realization: int) -> Snapshot | None:
        return None

    def publish(self, name: str, table: pd.DataFrame) -> None:
        """Only a folder has files to publish to."""
