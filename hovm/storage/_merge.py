"""Copies the runs of other folders into a store. A run is known by its point and its seed."""

from collections import Counter, defaultdict
from typing import NamedTuple

import pyarrow as pa

from hovm.storage._identity import Point, PointKey, Targets
from hovm.storage._store import Store, run_keys


class _StoredRun(NamedTuple):
    point: PointKey
    realization: int
    seed: int


def _run_of_each_row(table: pa.Table) -> list[_StoredRun]:
    keys_and_seeds = zip(run_keys(table), table["seed"].to_pylist(), strict=True)
    return [_StoredRun(point, realization, seed) for (point, realization), seed in keys_and_seeds]


class _Numbering:
    """Chooses the realization number that each merged run gets in the store.

    A run that the store's seed would make gets the number that makes it, so that the store does
    not make it again. Any other run gets a number after all that are planned or taken.
    """

    def __init__(self, store: Store, sources: list[Store]) -> None:
        self._protocol = store.protocol
        self._points: dict[PointKey, Point] = {}
        self._planned_in_all: Counter[PointKey] = Counter()
        for study in (store, *sources):
            for point, count in study.targets.items():
                self._points[point.key] = point
                self._planned_in_all[point.key] += count
        self._number_of_seed: dict[PointKey, dict[int, int]] = {}
        self._seeds: dict[PointKey, set[int]] = defaultdict(set)
        self._taken: dict[PointKey, set[int]] = defaultdict(set)
        self._next_free = Counter({point.key: count for point, count in store.targets.items()})
        for table in store.parts():
            for run in _run_of_each_row(table):
                self._take(run, run.realization)

    def _take(self, run: _StoredRun, number: int) -> None:
        self._seeds[run.point].add(run.seed)
        self._taken[run.point].add(number)
        self._next_free[run.point] = max(self._next_free[run.point], number + 1)

    def _preferred_number(self, run: _StoredRun) -> int:
        if run.point not in self._points:  # copied into its folder by hand
            return run.realization
        if run.point not in self._number_of_seed:
            model = self._points[run.point].model
            self._number_of_seed[run.point] = {
                self._protocol.run_seed(model, number): number
                for number in range(self._planned_in_all[run.point])
            }
        return self._number_of_seed[run.point].get(run.seed, self._next_free[run.point])

    def assign(self, run: _StoredRun) -> int | None:
        """The run's new number, or None if the store has that run already."""
        if run.seed in self._seeds[run.point]:
            return None
        number = self._preferred_number(run)
        if number in self._taken[run.point]:
            number = self._next_free[run.point]
        self._take(run, number)
        return number

    def targets(self) -> Targets:
        """Enough realizations of each point to cover every number given so far."""
        return {point: self._next_free[key] for key, point in self._points.items()}


def _renumbered_new_runs(table: pa.Table, numbering: _Numbering) -> pa.Table:
    """The rows of the runs that the store lacks, with their new realization numbers."""
    runs = _run_of_each_row(table)
    new_numbers: dict[_StoredRun, int | None] = {}
    for run in runs:
        if run not in new_numbers:  # a hysteresis run has many rows
            new_numbers[run] = numbering.assign(run)
    column = pa.array([new_numbers[run] for run in runs], pa.int64())
    table = table.set_column(table.column_names.index("realization"), "realization", column)
    return table.filter(column.is_valid())


def merge_into(store: Store, sources: list[Store]) -> None:
    """Add the sources' runs and kept states. Those of the store's seed come first."""
    same_seed = [source for source in sources if source.protocol.seed == store.protocol.seed]
    other_seeds = [source for source in sources if source not in same_seed]
    for source in same_seed:
        store.declare(source.targets, source.goals)
    numbering = _Numbering(store, sources)
    for source in same_seed + other_seeds:
        for table in source.parts(with_series=True):
            new_runs = _renumbered_new_runs(table, numbering)
            if len(new_runs):
                store.declare(numbering.targets())
                store.add_table(new_runs)
        store.states.copy_from(source.states)
