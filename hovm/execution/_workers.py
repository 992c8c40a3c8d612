"""Where a study's tasks go, and how many can run at once."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from hovm._native import BYTES_PER_PARTICLE
from hovm._support import available_memory, require_memory, usable_cores
from hovm.execution._jobs import work_of_run
from hovm.execution._observables import Functions
from hovm.execution._tasks import SentFunctions
from hovm.model import check
from hovm.storage import Protocol, Targets

_TASKS_PER_SLOT = 2
_DASK_TASKS_PER_SLOT = 64
_UNKNOWN_SLOTS = 256  # of an executor that does not tell its size
_PATIENCE_SECONDS = 10  # before the first warning that Dask has no workers
_MEMORY_MARGIN = 1.5
_TINY_RUN = 1000  # particle-steps: threads would only queue for the GIL
_SERIES_BYTES = 32  # for each sampled step of each stage: up to four floats
_ANALYSIS_BYTES = 200  # for each sampled step: an allowance for work on one stage's series


def _run_memory(protocol: Protocol, n: int, t_sample: int) -> float:
    """The bytes that one run needs: for its particles, and for its series and their analysis."""
    size = n * BYTES_PER_PARTICLE
    if protocol.needs_series:
        size += (_SERIES_BYTES * protocol.stage_count + _ANALYSIS_BYTES) * t_sample
    return size


def _runs_that_fit_in_memory(protocol: Protocol, targets: Targets) -> int:
    """How many of the largest runs fit here at once, with room to spare. Refuses if none does."""
    n = max(point.model.n for point in targets)
    t_sample = max(point.t_sample for point in targets)
    size = _run_memory(protocol, n, t_sample)
    description = f"n = {n:,}"
    if protocol.needs_series:
        description += f" with t_sample = {t_sample:,}"
    require_memory(size, description)
    return max(1, int(available_memory() / (_MEMORY_MARGIN * size)))


class Workers:
    """Local threads, a Dask client, or any concurrent.futures executor.

    Attributes:
        executor: None if the study runs on threads that it starts itself.
        cores: How many of this machine's cores the study may use.
    """

    def __init__(
        self, executor: Any, threads: int | None, protocol: Protocol, targets: Targets
    ) -> None:
        self._threads = check("threads", threads)
        self.cores = self._threads or usable_cores()
        self._next_notice = time.monotonic() + _PATIENCE_SECONDS
        self._client = executor if hasattr(executor, "get_executor") else None
        if self._client:
            executor = self._client.get_executor(pure=False)
        elif executor is not None and not isinstance(executor, Executor):
            raise ValueError(
                f"executor must be a Dask client or a concurrent.futures.Executor, not {executor!r}"
            )
        self.executor: Executor | None = executor
        self._all_tiny = all(work_of_run(protocol, point) < _TINY_RUN for point in targets)
        self._fit_in_memory = _runs_that_fit_in_memory(protocol, targets)

    def sendable(self, functions: Functions) -> SentFunctions:
        """The user's functions as a task holds them: as bytes, unless it runs on threads here."""
        if self.executor is None or isinstance(self.executor, ThreadPoolExecutor):
            return dict(functions)
        must_leave = isinstance(self.executor, ProcessPoolExecutor)
        return {name: function.packed(must_leave) for name, function in functions.items()}

    def slots(self) -> int:
        """How many tasks can run at once."""
        if self._client:
            return max(1, self._dask_threads())
        if self.executor:
            return getattr(self.executor, "_max_workers", None) or self._threads or _UNKNOWN_SLOTS
        if self._all_tiny:
            return 1
        return min(self.cores, self._fit_in_memory)

    def queue_length(self, slots: int) -> int:
        """How many tasks to have with the workers, running or waiting."""
        length = _TASKS_PER_SLOT * slots
        if not self._client:
            return length
        # An adaptive cluster grows with the work that it sees waiting, so Dask is shown much.
        shown = min(_DASK_TASKS_PER_SLOT * (slots + 3), self._fit_in_memory)
        return max(length, shown)

    def _dask_threads(self) -> int:
        """The threads of all Dask workers. While there are none, it warns now and then."""
        assert self._client is not None
        threads = sum(self._client.nthreads().values())
        now = time.monotonic()
        if threads:
            self._next_notice = now + _PATIENCE_SECONDS
        elif now > self._next_notice:
            self._next_notice = now + 60 * _PATIENCE_SECONDS
            warnings.warn(
                f"the Dask scheduler has no workers at {time.strftime('%H:%M')}: waiting for some "
                "to join. Finished runs are kept if you stop",
                stacklevel=2,
            )
        return threads

    def loss(self, future: Future) -> str | None:
        """Why a task came back empty, if trying again could help."""
        if not self._client:
            return None
        if future.cancelled():
            return "it was cancelled"
        # By name, since Dask is optional and is not imported.
        if type(future.exception()).__name__ in ("KilledWorker", "FutureCancelledError"):
            return "its Dask workers died, perhaps of their memory or time limit"
        return None

    def stopped(self, cause: str) -> ConnectionError:
        """The error for a study that lost its workers."""
        return ConnectionError(f"{cause}. The same call or command resumes the study in its folder")

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Dask reports a lost scheduler in many ways; this makes them one."""
        try:
            yield
        except Exception as error:
            broken = type(error).__name__ in ("CommClosedError", "ClosedClientError")
            if self._client and (broken or self._client.status != "running"):
                raise self.stopped("the Dask scheduler was lost") from None
            raise
