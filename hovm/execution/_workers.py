"""Where a study's tasks go, and how many can run at once."""

import pickle
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from hovm import _machine
from hovm._parameters import check
from hovm.execution._observables import Functions
from hovm.storage import Protocol, Targets


def _run_memory(protocol: Protocol, n: int, t_sample: int) -> float:
    series = (32 * protocol.stage_count + 200) * t_sample if protocol.needs_series else 0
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
        n, t_sample = max(p.model.n for p in targets), max(p.t_sample for p in targets)
        size = _run_memory(protocol, n, t_sample)
        what = f"n = {n:,}" + (f" with t_sample = {t_sample:,}" if protocol.needs_series else "")
        _machine.require_memory(size, what)
        self._fit_in_memory = max(1, int(_machine.available_memory() / (1.5 * size)))

    def refuse_unsendable(self, functions: Functions) -> None:
        for name, function in (
            functions.items() if isinstance(self.executor, ProcessPoolExecutor) else ()
        ):
            try:
                pickle.dumps(function)
            except (AttributeError, pickle.PicklingError):
                raise ValueError(
                    f"the observable {name} cannot be sent to another process: "
                    "define it at the top of a module"
                ) from None

    def slots(self) -> int:
        """How many tasks can run at once."""
        if self._client:
            return max(1, sum(self._client.nthreads().values()))
        if self.executor:
            return getattr(self.executor, "_max_workers", None) or self.cores
        return min(self.cores, self._fit_in_memory)
