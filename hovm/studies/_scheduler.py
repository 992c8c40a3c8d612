"""Hands the missing runs of a study to workers, and stores what comes back."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from hovm import _machine
from hovm._parameters import check
from hovm._progress import progress_bar
from hovm._version import __version__
from hovm.model import Model
from hovm.simulation import Snapshot
from hovm.studies._plan import Protocol, Targets, point_id
from hovm.studies._store import RunKey, Store
from hovm.studies._worker import execute

TASK_SECONDS = 10.0  # an unfinished run comes back, to be checkpointed, this often
_TASK_WORK = 1e7  # particle-steps: short runs travel in batches of about half a second
_TASK_RUNS = 128
_TASKS_PER_SLOT = 2


@dataclass
class _Job:
    model: Model
    realization: int
    saved: Snapshot | None = None

    @property
    def key(self) -> RunKey:
        return point_id(self.model), self.realization

    @property
    def steps_taken(self) -> int:
        return self.saved[0]["step"] if self.saved else 0


def run_memory(protocol: Protocol, n: int) -> float:
    series = (32 * protocol.stage_count + 200) * protocol.t_sample if protocol.needs_series else 0
    return n * _machine.BYTES_PER_PARTICLE + series


class Workers:
    """Local threads, a Dask client, or any concurrent.futures executor."""

    def __init__(
        self, executor: Any, threads: int | None, protocol: Protocol, targets: Targets
    ) -> None:
        self.cores = check("threads", threads) or _machine.usable_cores()
        self._client = executor if hasattr(executor, "get_executor") else None
        if self._client:
            executor = self._client.get_executor(pure=False)
        elif executor is not None and not isinstance(executor, Executor):
            raise ValueError(
                f"executor must be a Dask client or a concurrent.futures.Executor, not {executor!r}"
            )
        self.executor: Executor | None = executor
        n = max(model.n for model in targets)
        size = run_memory(protocol, n)
        what = f"n = {n:,}" + (f" with t_sample = {protocol.t_sample:,}" * protocol.needs_series)
        _machine.require_memory(size, what)
        self._fit_in_memory = max(1, int(_machine.available_memory() / (1.5 * size)))

    def slots(self) -> int:
        """How many tasks can run at once."""
        if self._client:
            return max(1, sum(self._client.nthreads().values()))
        if self.executor:
            return getattr(self.executor, "_max_workers", None) or self.cores
        return min(self.cores, self._fit_in_memory)


class _Campaign:
    def __init__(self, store: Store, targets: Targets, workers: Workers, progress: bool) -> None:
        self.store, self.workers, self.protocol = store, workers, store.protocol
        missing = {model: store.missing(model, count) for model, count in targets.items()}
        self.left = self.total = sum(missing.values())
        self.fresh = self._missing_jobs({m: k for m, k in targets.items() if missing[m]})
        self.returned: deque[_Job] = deque()
        self.in_flight: dict[Future, list[_Job]] = {}
        self.stop = threading.Event()
        work = sum(model.n * count for model, count in missing.items()) * self.protocol.steps
        self.bar = progress_bar(work, progress and self.total > 0, self._runs_done())

    def _runs_done(self) -> str:
        return f"{self.total - self.left:,}/{self.total:,} runs"

    def _missing_jobs(self, targets: Targets) -> Iterator[_Job]:
        """Paused runs first, then round by round, so an unfinished study shows every point."""
        models = {point_id(model): model for model in targets}
        paused = self.store.paused()
        for point, realization in sorted(paused):
            if point in models and realization < targets[models[point]]:
                job = _Job(models[point], realization, self.store.resume((point, realization)))
                self.bar.total -= job.model.n * job.steps_taken
                yield job
        wanted = [(point, model, targets[model]) for point, model in models.items()]
        wanted.sort(key=lambda entry: -entry[1].n)  # the longest first, for an even finish
        realization = 0
        while wanted := [entry for entry in wanted if realization < entry[2]]:
            for point, model, _ in wanted:
                if realization not in self.store.done[point] and (point, realization) not in paused:
                    yield _Job(model, realization)
            realization += 1

    def _next_batch(self, slots: int) -> list[_Job]:
        batch: list[_Job] = []
        work, most = 0, min(_TASK_RUNS, max(1, self.left // (2 * _TASKS_PER_SLOT * slots)))
        while len(batch) < most and work < _TASK_WORK:
            job = self.returned.popleft() if self.returned else next(self.fresh, None)
            if job is None:
                break
            batch.append(job)
            work += job.model.n * self.protocol.steps
        return batch

    def _submit(self, executor: Executor, batch: list[_Job], slots: int) -> None:
        local = self.workers.executor is None
        task = {
            "version": __version__,
            "protocol": vars(self.protocol),
            "seconds": TASK_SECONDS,
            # Spare local cores go inside the runs. An executor's slot is always one core.
            "cores": self.workers.cores // min(slots, self.left) if local else 1,
            "runs": [(vars(job.model), job.realization, job.saved) for job in batch],
        }
        self.in_flight[executor.submit(execute, task, self.stop if local else None)] = batch

    def _collect(self, future: Future) -> None:
        batch = self.in_flight.pop(future)
        outcomes = future.result()
        self.returned += batch[len(outcomes) :]
        for job, outcome in zip(batch, outcomes, strict=False):
            before, job.saved = job.steps_taken, outcome.get("saved")
            if job.saved:
                self.store.pause(job.key, job.saved)
                self.returned.appendleft(job)
            else:
                self.store.add(outcome["rows"])
                self.left -= 1
            self.bar.set_description_str(self._runs_done(), refresh=False)
            self.bar.update(job.model.n * ((job.steps_taken or self.protocol.steps) - before))

    def _pump(self, executor: Executor) -> None:
        while self.left:
            slots = self.workers.slots()
            while len(self.in_flight) < _TASKS_PER_SLOT * slots and (
                batch := self._next_batch(slots)
            ):
                self._submit(executor, batch, slots)
            for future in wait(self.in_flight, timeout=1, return_when=FIRST_COMPLETED).done:
                self._collect(future)
            self.store.flush_if_due()

    def _salvage(self) -> None:
        """After an interruption, keep whatever the workers have to give."""
        self.stop.set()
        self.store.flush()
        if self.workers.executor is None:
            wait(self.in_flight)
        for future in list(self.in_flight):
            if not future.cancel() and future.done() and future.exception() is None:
                self._collect(future)
        self.store.flush()

    def run(self) -> None:
        executor = self.workers.executor or ThreadPoolExecutor(self.workers.slots(), "hovm")
        try:
            self._pump(executor)
        finally:
            try:
                self._salvage()
            finally:
                self.bar.close()
                if executor is not self.workers.executor:
                    executor.shutdown()


def complete(store: Store, targets: Targets, workers: Workers, progress: bool) -> None:
    """Run whatever the store lacks of the targets."""
    store.declare(targets)
    _Campaign(store, targets, workers, progress).run()
