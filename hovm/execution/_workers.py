"""Where a study's tasks go, and how many can run at once."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from hovm._native import BYTES_PER_PARTICLE
from hovm._support import available_memory, require_memory, usable_cores
from hovm.execution._observables import Functions
from hovm.model import check
from hovm.storage import Protocol, Targets

_TASKS_PER_SLOT = 2
_DASK_TASKS_PER_SLOT = 64
_UNKNOWN_SLOTS = 256  # of an executor that does not tell its size
_PATIENCE_SECONDS = 10
_TINY_RUN = 1000  # particle-steps: threads would only queue for the GIL


def _run_memory(protocol: Protocol, n: int, t_sample: int) -> float:
    series = (32 * protocol.stage_count + 200) * t_sample if protocol.needs_series else 0
    return n * BYTES_PER_PARTICLE + series


class Workers:
    """Local threads, a Dask client, or any concurrent.futures executor."""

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
        n, t_sample = max(p.model.n for p in targets), max(p.t_sample for p in targets)
        self._all_tiny = all(p.model.n * protocol.steps(p) < _TINY_RUN for p in targets)
        size = _run_memory(protocol, n, t_sample)
        what = f"n = {n:,}" + (f" with t_sample = {t_sample:,}" if protocol.needs_series else "")
        require_memory(size, what)
        self._fit_in_memory = max(1, int(available_memory() / (1.5 * size)))

    def sendable(self, functions: Functions) -> dict[str, Any]:
        """The user's functions as a task holds them: as bytes, unless it runs on threads here."""
        if self.executor is None or isinstance(self.executor, ThreadPoolExecutor):
            return functions
        must_leave = isinstance(self.executor, ProcessPoolExecutor)
        return {name: function.packed(must_leave) for name, function in functions.items()}

    def slots(self) -> int:
        """How many tasks can run at once."""
        if self._client:
            return max(1, self._dask_threads())
        if self.executor:
            return getattr(self.executor, "_max_workers", None) or self._threads or _UNKNOWN_SLOTS
        return 1 if self._all_tiny else min(self.cores, self._fit_in_memory)

    def queue_length(self, slots: int) -> int:
        """An adaptive cluster grows with the work that it sees waiting, so Dask is shown much."""
        shown = min(_DASK_TASKS_PER_SLOT * (slots + 3), self._fit_in_memory) if self._client else 0
        return max(_TASKS_PER_SLOT * slots, shown)

    def _dask_threads(self) -> int:
        assert self._client is not None
        threads, now = sum(self._client.nthreads().values()), time.monotonic()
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
        died = type(future.exception()).__name__ in ("KilledWorker", "FutureCancelledError")
        return "its Dask workers died, perhaps of their memory or time limit" if died else None

    def stopped(self, cause: str) -> ConnectionError:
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
