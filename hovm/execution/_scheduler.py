"""Hands the missing runs of a study to workers, and stores what comes back."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from hovm._support import __version__, progress_bar
from hovm.behaviours import pack_behaviours, wait_for_runs
from hovm.execution._alike import FormsSeen
from hovm.execution._observables import Functions
from hovm.execution._samples import ObservableError
from hovm.execution._shards import Share, share_of
from hovm.execution._user_state import StateWatch
from hovm.execution._worker import execute
from hovm.execution._workers import Workers
from hovm.simulation import Snapshot
from hovm.storage import (
    OBSERVABLE,
    Fingerprints,
    FolderStore,
    Point,
    Protocol,
    Shard,
    Store,
    Targets,
    run_seed,
    users_functions,
)

TASK_SECONDS = 10.0  # an unfinished run comes back, to be checkpointed, this often
_TASK_WORK = 1e7  # particle-steps: short runs travel in batches of about half a second
_TASK_RUNS = 128
_BATCHES_PER_SLOT = 4  # at least, so that the workers finish together
_MOST_RETRIES = 3


@dataclass(frozen=True)
class Assignment:
    """What one call asks of its runs, beyond what their folder fixes."""

    protocol: Protocol
    functions: Functions
    keep_states: bool
    fingerprints: Fingerprints = field(default_factory=dict)  # for the folder to check and keep


def head_start(store: Store, point: Point, realization: int) -> int:
    """The step of a kept state from which a run can go on: one before its sampling begins."""
    if not store.states or store.protocol.ladder:
        return 0
    return store.states.latest_step(_path_of(store, point, realization), point.t_eq)


def _path_of(store: Store, point: Point, realization: int) -> tuple[str, int]:
    return point.key[0], run_seed(store.protocol.seed, point.model, realization)


@dataclass
class _Job:
    point: Point
    realization: int
    saved: Snapshot | None = None
    losses: int = 0  # of its worker, since it last got on

    @property
    def work_done(self) -> int:
        return self.point.model.n * self.saved[0]["step"] if self.saved else 0


class _Campaign:
    def __init__(
        self,
        store: Store,
        share: Share,
        assignment: Assignment,
        workers: Workers,
        progress: bool | None,
        functions: dict[str, Any],
    ) -> None:
        """`functions` are the assignment's, as these workers take them."""
        self.assignment = assignment
        self.functions = functions
        self.state_watch = StateWatch(store, assignment.functions.values())
        self.has_collected = False
        self.failure: Exception | None = None
        self.store, self.workers, self.protocol = store, workers, store.protocol
        missing = {p: sum(k not in store.done[p.key] for k in own) for p, own in share.items()}
        self.left = self.total = sum(missing.values())
        lacking = {name for _, name in users_functions(self.protocol)} - set(functions)
        if lacking and self.left:
            raise ValueError(
                f"{store.folder} measures {', '.join(sorted(lacking))}, and holds no code: "
                "give its observables again"
            )
        unfinished = (point.model for point in share if missing[point])
        self.behaviours = pack_behaviours(unfinished) if workers.executor else {}
        self.fresh = self._missing_jobs({p: own for p, own in share.items() if missing[p]})
        self.forms = FormsSeen(store, list(assignment.functions) if self.left else [])
        self.returned: deque[_Job] = deque()
        self.in_flight: dict[Future, list[_Job]] = {}
        self.stop = threading.Event()
        work = sum(self._work(point) * count for point, count in missing.items())
        self.bar = progress_bar(work, progress, self._runs_done())

    def _work(self, point: Point) -> int:
        """The particle-steps of one run."""
        return point.model.n * self.protocol.steps(point)

    def _runs_done(self) -> str:
        return f"{self.total - self.left:,}/{self.total:,} runs"

    def _job(self, point: Point, realization: int, saved: Snapshot | None) -> _Job:
        if saved is None and (step := head_start(self.store, point, realization)):
            saved = self.store.states.latest(_path_of(self.store, point, realization), step)
        job = _Job(point, realization, saved)
        self.bar.total -= job.work_done
        return job

    def _missing_jobs(self, share: Share) -> Iterator[_Job]:
        """Paused runs first, then round by round, so an unfinished study shows every point."""
        points = {point.key: point for point in share}
        paused = self.store.paused()
        for key, realization in sorted(paused):
            if key in points and realization in share[points[key]]:
                yield self._job(
                    points[key], realization, self.store.resume(points[key], realization)
                )
        # The longest first, for an even finish.
        wanted = sorted(points.items(), key=lambda entry: -self._work(entry[1]))
        turn = 0
        while wanted := [entry for entry in wanted if turn < len(share[entry[1]])]:
            for key, point in wanted:
                realization = share[point][turn]
                if realization not in self.store.done[key] and (key, realization) not in paused:
                    yield self._job(point, realization, None)
            turn += 1

    def _next_batch(self, slots: int) -> list[_Job]:
        batch: list[_Job] = []
        work, most = 0, min(_TASK_RUNS, max(1, self.left // (_BATCHES_PER_SLOT * slots)))
        while len(batch) < most and work < _TASK_WORK:
            job = self.returned.popleft() if self.returned else next(self.fresh, None)
            if job is None:
                break
            batch.append(job)
            work += self._work(job.point)
        return batch

    def _submit(self, executor: Executor, batch: list[_Job], slots: int) -> None:
        local = self.workers.executor is None
        task = {
            "version": __version__,
            "protocol": vars(self.protocol),
            "functions": self.functions,
            "behaviours": self.behaviours,
            "keep_states": self.assignment.keep_states,
            "seconds": TASK_SECONDS,
            # Spare local cores go inside the runs. An executor's slot is always one core.
            "cores": self.workers.cores // min(slots, self.left) if local else 1,
            "runs": [(job.point.as_dict(), job.realization, job.saved) for job in batch],
        }
        self.in_flight[executor.submit(execute, task, self.stop if local else None)] = batch

    def _retry(self, batch: list[_Job], loss: str) -> None:
        for job in batch:
            job.losses += 1
        if max(job.losses for job in batch) > _MOST_RETRIES:
            raise self.workers.stopped(f"a task was lost {_MOST_RETRIES + 1} times over: {loss}")
        self.returned += batch

    def _collect(self, future: Future) -> None:
        batch = self.in_flight.pop(future)
        if loss := self.workers.loss(future):
            self._retry(batch, loss)
            return
        outcomes = future.result()
        if outcomes:
            self.state_watch.note(outcomes[-1]["user_state"])
        if not self.has_collected:  # so that a long study warns early
            self.has_collected = True
            self.state_watch.look_here()
        self.returned += batch[len(outcomes) :]
        for job, outcome in zip(batch, outcomes, strict=False):
            if error := outcome.get("error") or self.forms.objection(outcome.get("rows", [])):
                self.failure = error
                break
            before, job.saved, job.losses = job.work_done, outcome.get("saved"), 0
            if job.saved and self.failure and not before:
                continue  # seconds of work, which would tie the folder to the faulty code
            if job.saved:
                self.store.pause(job.point, job.realization, job.saved)
                self.returned.appendleft(job)
            else:
                if outcome["state"]:
                    self.store.states.keep(job.point.key[0], outcome["state"])
                self.store.add(outcome["rows"])
                self.left -= 1
            self.bar.set_description_str(self._runs_done(), refresh=False)
            self.bar.update((job.work_done or self._work(job.point)) - before)

    def _pump(self, executor: Executor) -> None:
        while self.left:
            slots = self.workers.slots()
            while len(self.in_flight) < self.workers.queue_length(slots) and (
                batch := self._next_batch(slots)
            ):
                self._submit(executor, batch, slots)
            for future in wait(self.in_flight, timeout=1, return_when=FIRST_COMPLETED).done:
                self._collect(future)
            if self.failure:
                raise self.failure
            self.store.flush_if_due()

    def _salvage(self) -> None:
        """After an interruption, keep whatever the workers have to give."""
        self.stop.set()
        self.store.flush()
        if self.workers.executor is None:
            wait_for_runs(self.in_flight)
        for future in list(self.in_flight):
            if not future.cancel() and future.done() and future.exception() is None:
                self._collect(future)
        self.store.flush()
        self.state_watch.look_here()

    def run(self) -> None:
        executor = self.workers.executor or ThreadPoolExecutor(self.workers.slots(), "hovm")
        try:
            with self.workers.watching():
                self._pump(executor)
        finally:
            try:
                self._salvage()
            finally:
                self.bar.close()
                if executor is not self.workers.executor:
                    executor.shutdown()


def _what_next(store: Store) -> str:
    """After a mistake in an observable."""
    if not isinstance(store, FolderStore):
        return "Correct it, and run the study again"
    if not store.is_bound_to(OBSERVABLE):
        return f"Correct it, and run the study again: {store.folder} holds no result of it yet"
    return (
        f"Finished runs are kept, but {store.folder} goes on only with the same code: "
        "for an edited observable, choose a new folder"
    )


def run_missing(
    store: Store,
    targets: Targets,
    assignment: Assignment,
    workers: Workers,
    progress: bool | None,
    shard: Shard | None = None,
) -> Targets:
    """Run what the store lacks of the targets, or of one shard's share of them.

    Returns the targets as the store knows them.
    """
    functions = workers.sendable(assignment.functions)
    store.accept_code(assignment.fingerprints)
    targets = store.as_known(targets)
    if shard:
        store.plan.array = shard[1], targets
    store.declare(targets)
    share = share_of(store.protocol, targets, shard)
    try:
        _Campaign(store, share, assignment, workers, progress, functions).run()
    except ObservableError as error:
        raise ObservableError(f"{error}. {_what_next(store)}") from error.__cause__
    return targets
