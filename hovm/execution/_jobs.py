"""The runs that a study still lacks, in the order in which workers get them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from hovm.execution._shards import Realizations
from hovm.simulation import Snapshot
from hovm.storage import Point, Protocol, RunKey, Store, TrajectoryKey


@dataclass
class Job:
    """A run that is not finished yet."""

    point: Point
    realization: int
    saved: Snapshot | None = None  # to go on from
    losses: int = 0  # how often its worker was lost since it last made progress

    @property
    def work_done(self) -> int:
        """The particle-steps that it has taken."""
        if self.saved is None:
            return 0
        header, _ = self.saved
        return self.point.model.n * header["step"]


def work_of_run(protocol: Protocol, point: Point) -> int:
    """The particle-steps of one whole run."""
    return point.model.n * protocol.steps(point)


def head_start(store: Store, point: Point, realization: int) -> int:
    """The step of the latest kept state that a run can go on from, or 0.

    In a study that averages over time, a state holds no samples, so it must not lie beyond t_eq.
    """
    if not store.states or store.protocol.ladder:
        return 0
    latest = store.protocol.steps(point) if store.protocol.follows_time else point.t_eq
    return store.states.latest_step(_trajectory_key(store, point, realization), latest)


def _trajectory_key(store: Store, point: Point, realization: int) -> TrajectoryKey:
    return store.protocol.trajectory_id(point), store.protocol.run_seed(point.model, realization)


def _new_job(store: Store, point: Point, realization: int, saved: Snapshot | None) -> Job:
    """A job that goes on from `saved`, or else from the last state of a shorter run."""
    if saved is None:
        step = head_start(store, point, realization)
        if step:
            saved = store.states.latest(_trajectory_key(store, point, realization), step)
    return Job(point, realization, saved)


def missing_jobs(store: Store, wanted: Realizations) -> Iterator[Job]:
    """A job for each wanted run that the store lacks, those that were paused first.

    Each is made only when it is asked for, so that few snapshots are in memory at once.
    """
    points = {point.key: point for point in wanted}
    paused = store.paused()
    for key, realization in sorted(paused):
        if key in points and realization in wanted[points[key]]:
            point = points[key]
            yield _new_job(store, point, realization, store.resume(point, realization))
    yield from _unbegun_jobs(store, wanted, paused)


def _unbegun_jobs(store: Store, wanted: Realizations, paused: set[RunKey]) -> Iterator[Job]:
    """One run of each point in turn, so that an unfinished study shows every point.

    The longest runs come first, so that the workers finish together.
    """
    longest_first = sorted(wanted, key=lambda point: -work_of_run(store.protocol, point))
    turns = deque((point, point.key, iter(wanted[point])) for point in longest_first)
    while turns:
        point, key, realizations = turns.popleft()
        realization = next(realizations, None)
        if realization is None:
            continue
        turns.append((point, key, realizations))
        if realization not in store.done[key] and (key, realization) not in paused:
            yield _new_job(store, point, realization, None)
