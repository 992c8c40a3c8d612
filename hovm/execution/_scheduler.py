"""Hands the missing runs of a study to workers, and stores what comes back."""

import threading
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from hovm._support import __version__, progress_bar
from hovm.behaviours import pack_behaviours, wait_for_runs
from hovm.execution._alike import FormsSeen
from hovm.execution._jobs import Job, missing_jobs, work_of_run
from hovm.execution._observables import Functions
from hovm.execution._samples import ObservableError
from hovm.execution._shards import Realizations, realizations_of_shard
from hovm.execution._starts import refuse_lacking_starts
from hovm.execution._tasks import Failed, Finished, Paused, SentFunctions, Task, TaskResult
from hovm.execution._user_state import StateWatch
from hovm.execution._worker import execute
from hovm.execution._workers import Workers
from hovm.storage import (
    OBSERVABLE,
    Fingerprints,
    FolderStore,
    Protocol,
    Shard,
    Store,
    Targets,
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


def _refuse_lacking_observables(store: Store, functions: SentFunctions) -> None:
    needed = {name for _, name in users_functions(store.protocol)}
    lacking = needed - set(functions)
    if lacking:
        raise ValueError(
            f"{store.folder} measures {', '.join(sorted(lacking))}, and holds no code: "
            "give its observables again"
        )


class _Scheduler:
    """Sends batches of jobs to the workers until none is left. It alone writes to the store.

    Attributes:
        unsent: The jobs that no worker has had yet.
        returned: The jobs that came back unfinished. They go out again before the others.
        in_flight: The batch of each task that is with the workers.
        failure: An error in the user's code, which ends the study.
    """

    def __init__(
        self,
        store: Store,
        wanted: Realizations,
        assignment: Assignment,
        workers: Workers,
        progress: bool | None,
        functions: SentFunctions,
    ) -> None:
        """`functions` are the assignment's, in the form that these workers take."""
        self.store = store
        self.protocol = store.protocol
        self.assignment = assignment
        self.workers = workers
        self.functions = functions

        unfinished: Realizations = {}
        self.total_runs = 0
        total_work = 0
        for point, realizations in wanted.items():
            done = store.done[point.key]
            missing = sum(realization not in done for realization in realizations)
            if missing:
                unfinished[point] = realizations
                self.total_runs += missing
                total_work += missing * work_of_run(self.protocol, point)
        self.runs_left = self.total_runs

        observables_to_compare = []
        if unfinished:
            _refuse_lacking_observables(store, functions)
            models = [point.model for point in unfinished]
            refuse_lacking_starts(models, assignment.functions, store.folder)
            observables_to_compare = [name for _, name in users_functions(self.protocol)]
        self.behaviours = {}
        if workers.executor:
            self.behaviours = pack_behaviours(point.model for point in unfinished)
        self.forms = FormsSeen(store, observables_to_compare)
        self.state_watch = StateWatch(store, assignment.functions.values())

        self.unsent = missing_jobs(store, unfinished)
        self.returned: deque[Job] = deque()
        self.in_flight: dict[Future[TaskResult], list[Job]] = {}
        self.has_collected = False
        self.failure: Exception | None = None
        self.stop = threading.Event()
        self.bar = progress_bar(total_work, progress, self._progress_text())

    def _progress_text(self) -> str:
        return f"{self.total_runs - self.runs_left:,}/{self.total_runs:,} runs"

    def _show_progress(self, work: int) -> None:
        self.bar.set_description_str(self._progress_text(), refresh=False)
        self.bar.update(work)

    def _next_job(self) -> Job | None:
        if self.returned:
            return self.returned.popleft()
        job = next(self.unsent, None)
        if job is not None:
            self.bar.total -= job.work_done  # the bar counts only the work of this call
        return job

    def _next_batch(self, slots: int) -> list[Job]:
        """The jobs for one task: a long run alone, or many short ones. Empty if none waits."""
        even_size = self.runs_left // (_BATCHES_PER_SLOT * slots)
        most_jobs = min(_TASK_RUNS, max(1, even_size))
        batch: list[Job] = []
        work = 0
        while len(batch) < most_jobs and work < _TASK_WORK:
            job = self._next_job()
            if job is None:
                break
            batch.append(job)
            work += work_of_run(self.protocol, job.point)
        return batch

    def _submit(self, executor: Executor, batch: list[Job], slots: int) -> None:
        if self.workers.executor is None:
            cores = self.workers.cores // min(slots, self.runs_left)  # spare ones go inside runs
            stop = self.stop
        else:
            cores = 1  # an executor's slot is always one core
            stop = None  # an Event cannot be sent to another process
        task = Task(
            version=__version__,
            protocol=vars(self.protocol),
            functions=self.functions,
            behaviours=self.behaviours,
            keep_states=self.assignment.keep_states,
            seconds=TASK_SECONDS,
            cores=cores,
            runs=[(job.point.as_dict(), job.realization, job.saved) for job in batch],
        )
        future = executor.submit(execute, task, stop)
        self.in_flight[future] = batch

    def _retry(self, batch: list[Job], loss: str) -> None:
        """Queue the jobs of a lost task again, unless one of them is lost every time."""
        for job in batch:
            job.losses += 1
        if max(job.losses for job in batch) > _MOST_RETRIES:
            raise self.workers.stopped(f"a task was lost {_MOST_RETRIES + 1} times over: {loss}")
        self.returned += batch

    def _collect(self, future: Future[TaskResult]) -> None:
        """Store what a task has achieved, and queue its unfinished jobs again."""
        batch = self.in_flight.pop(future)
        loss = self.workers.loss(future)
        if loss:
            self._retry(batch, loss)
            return
        result = future.result()
        self.state_watch.note(result.user_state)
        if not self.has_collected:  # so that a long study warns early
            self.has_collected = True
            self.state_watch.check_this_process()
        not_begun = batch[len(result.outcomes) :]
        self.returned += not_begun
        for job, outcome in zip(batch, result.outcomes, strict=False):
            if isinstance(outcome, Failed):
                self.failure = outcome.error
                return
            if isinstance(outcome, Paused):
                self._keep_paused(job, outcome)
                continue
            mismatch = self.forms.mismatch(outcome.rows)
            if mismatch:
                self.failure = mismatch
                return
            self._keep_finished(job, outcome)

    def _keep_paused(self, job: Job, outcome: Paused) -> None:
        work_before = job.work_done
        if self.failure and not work_before:
            return  # a first checkpoint saves seconds, but would tie the folder to the faulty code
        job.saved = outcome.saved
        job.losses = 0
        self.store.pause(job.point, job.realization, job.saved)
        self.returned.appendleft(job)
        self._show_progress(job.work_done - work_before)

    def _keep_finished(self, job: Job, outcome: Finished) -> None:
        if outcome.state:
            self.store.states.keep(self.protocol.trajectory_id(job.point), outcome.state)
        self.store.add(outcome.rows)
        self.runs_left -= 1
        self._show_progress(work_of_run(self.protocol, job.point) - job.work_done)

    def _fill_queue(self, executor: Executor) -> None:
        slots = self.workers.slots()
        while len(self.in_flight) < self.workers.queue_length(slots):
            batch = self._next_batch(slots)
            if not batch:
                return
            self._submit(executor, batch, slots)

    def _run_all_jobs(self, executor: Executor) -> None:
        while self.runs_left:
            self._fill_queue(executor)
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
        self.state_watch.check_this_process()

    def run(self) -> None:
        """Run every job. However that ends, what was achieved is in the store."""
        executor = self.workers.executor or ThreadPoolExecutor(self.workers.slots(), "hovm")
        try:
            with self.workers.watching():
                self._run_all_jobs(executor)
        finally:
            try:
                self._salvage()
            finally:
                self.bar.close()
                if executor is not self.workers.executor:
                    executor.shutdown()


def _advice_after_observable_error(store: Store) -> str:
    if not isinstance(store, FolderStore):
        return "Correct it, and run the study again"
    if not store.is_bound_to(OBSERVABLE):
        return f"Correct it, and run the study again: {store.folder} holds no result of it yet"
    return (
        f"Finished runs are kept, but {store.folder} goes on only with the same code: "
        "for an edited function, choose a new folder"
    )


def run_missing(
    store: Store,
    targets: Targets,
    assignment: Assignment,
    workers: Workers,
    progress: bool | None,
    shard: Shard | None = None,
) -> Targets:
    """Run what the store lacks of the targets, or of one shard's part of them.

    Returns the targets as the store knows them.
    """
    functions = workers.sendable(assignment.functions)
    store.accept_code(assignment.fingerprints)
    targets = store.as_known(targets)
    if shard:
        _, shard_count = shard
        store.plan.array = (shard_count, targets)
    store.declare(targets)
    wanted = realizations_of_shard(store.protocol, targets, shard)
    try:
        _Scheduler(store, wanted, assignment, workers, progress, functions).run()
    except ObservableError as error:
        raise ObservableError(
            f"{error}. {_advice_after_observable_error(store)}"
        ) from error.__cause__
    return targets
