"""Copies the runs of other folders into a store. A run is known by its point and its own seed."""

from collections import Counter, defaultdict

import pyarrow as pa

from hovm.storage._identity import Point, PointKey, run_seed
from hovm.storage._store import Store, run_keys


class _Numbering:
    """Gives a run of the store's seed its own number, and any other one a number after those."""

    def __init__(self, store: Store, sources: list[Store]) -> None:
        self.store = store
        self.points: dict[PointKey, Point] = {}
        self.most: Counter[PointKey] = Counter()
        for study in (store, *sources):
            for point, count in study.targets.items():
                self.points[point.key] = point
                self.most[point.key] += count
        self.own_numbers: dict[PointKey, dict[int, int]] = {}
        self.seeds: dict[PointKey, set[int]] = defaultdict(set)
        self.taken: dict[PointKey, set[int]] = defaultdict(set)
        self.end = Counter({point.key: count for point, count in store.targets.items()})
        for table in store.parts():
            for (key, number), seed in zip(run_keys(table), table["seed"].to_pylist(), strict=True):
                self._take(key, seed, number)

    def _take(self, key: PointKey, seed: int, number: int) -> int:
        self.seeds[key].add(seed)
        self.taken[key].add(number)
        self.end[key] = max(self.end[key], number + 1)
        return number

    def number(self, key: PointKey, seed: int, old_number: int) -> int | None:
        """None for a run that is there already."""
        if seed in self.seeds[key]:
            return None
        if key not in self.points:  # copied into its folder by hand
            own = old_number
        else:
            if key not in self.own_numbers:
                study_seed, model = self.store.protocol.seed, self.points[key].model
                self.own_numbers[key] = {
                    run_seed(study_seed, model, k): k for k in range(self.most[key])
                }
            own = self.own_numbers[key].get(seed, self.end[key])
        return self._take(key, seed, self.end[key] if own in self.taken[key] else own)


def merge_into(store: Store, sources: list[Store]) -> None:
    alike = [source for source in sources if source.protocol.seed == store.protocol.seed]
    for source in alike:
        store.declare(source.targets, source.goals)
    numbering = _Numbering(store, sources)
    for source in sorted(sources, key=lambda source: source not in alike):
        for table in source.parts(with_series=True):
            runs = list(zip(run_keys(table), table["seed"].to_pylist(), strict=True))
            new = {
                run: numbering.number(run[0][0], run[1], run[0][1]) for run in dict.fromkeys(runs)
            }
            numbers = pa.array([new[run] for run in runs], pa.int64())
            table = table.set_column(
                table.column_names.index("realization"), "realization", numbers
            )
            if len(table := table.filter(numbers.is_valid())):
                store.declare(
                    {point: numbering.end[key] for key, point in numbering.points.items()}
                )
                store.add_table(table)
        store.states.copy_from(source.states)
