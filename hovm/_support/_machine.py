"""What this machine offers: cores and memory."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# Linux limits a container or a batch job through control groups (cgroups): see `man 7 cgroups`.
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_FIRST_ENVIRONMENT = Path("/proc/self/environ")
# OpenMP's own, and what SLURM, Grid Engine and LSF grant a job. They need not bind it to cores.
_CORE_COUNTS = (
    "OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS",
    "LSB_DJOB_NUMPROC",
)  # fmt: skip
# Each file with a limit on memory, and that with the use which counts against it.
_MEMORY_LIMITS = {
    "memory.max": "memory.current",
    "memory.high": "memory.current",
    "memory.limit_in_bytes": "memory.usage_in_bytes",
}
_ALWAYS_AVAILABLE = 2**24  # bytes; a smaller need is not worth reading the limits for


def _words(path: str | Path) -> list[str]:
    """The words of a file, or none if it cannot be read."""
    try:
        return Path(path).read_text().split()
    except OSError:
        return []


def _cgroups(controller: str) -> Iterator[Path]:
    """The folder of our cgroup for "cpu" or "memory", and of each one above it."""
    for line in _words(_MEMBERSHIP) or ["0::/"]:
        # A line is number:controllers:path. Version 2 of cgroups names no controllers.
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        mount = _mount_of(controller, controllers)
        group = Path(path.lstrip("/"))
        yield mount / group
        for parent in group.parents:
            yield mount / parent


def _mount_of(controller: str, controllers: str) -> Path:
    """The top folder of a controller, which it shares with the comma-separated `controllers`."""
    if controllers:
        # They need not be listed in the order of the folder's name.
        in_order = ",".join(sorted(controllers.split(",")))
        for name in (controllers, in_order, controller):
            if (_CGROUPS / name).is_dir():
                return _CGROUPS / name
    return _CGROUPS


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in a cgroup's files. Empty where they are missing, or say there is no limit."""
    words = []
    for name in files:
        words += _words(group / name)
    if not all(word.isdigit() for word in words):  # no limit is "max" or -1
        return []
    return [int(word) for word in words]


def _dask_set_omp_threads() -> bool:
    """Whether OMP_NUM_THREADS=1 is Dask's doing, and not the user's wish.

    A local cluster sets it for its workers, where it was unset, together with
    MALLOC_TRIM_THRESHOLD_. It leaves both in the process that started them.
    """
    if "distributed" not in sys.modules or "MALLOC_TRIM_THRESHOLD_" not in os.environ:
        return False
    if os.environ.get("OMP_NUM_THREADS") != "1":
        return False
    try:
        variables_at_start = _FIRST_ENVIRONMENT.read_bytes().split(b"\0")
    except OSError:
        return True
    return not any(variable.startswith(b"OMP_NUM_THREADS=") for variable in variables_at_start)


def _cores_by_affinity() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cores_by_quotas() -> Iterator[int]:
    """A cgroup may use `quota` microseconds of processor time in each `period`."""
    for group in _cgroups("cpu"):
        numbers = _numbers(group, "cpu.max")  # version 2
        if not numbers:
            numbers = _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(numbers) == 2:
            quota, period = numbers
            yield math.ceil(quota / period)


def _cores_by_environment() -> Iterator[int]:
    for name in _CORE_COUNTS:
        if name == "OMP_NUM_THREADS" and _dask_set_omp_threads():
            continue
        # OpenMP allows a list such as 4,2, whose first number is for the outermost loop.
        count = os.environ.get(name, "").split(",")[0].strip()
        if count.isdigit() and int(count) > 0:
            yield int(count)


def usable_cores() -> int:
    """The fewest that CPU affinity, a container's quota, a batch job and OpenMP allow."""
    return min([_cores_by_affinity(), *_cores_by_quotas(), *_cores_by_environment()])


def _free_on_machine() -> int:
    words = _words("/proc/meminfo")
    if "MemAvailable:" in words:
        kibibytes = words[words.index("MemAvailable:") + 1]
        return 1024 * int(kibibytes)
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cached_bytes(group: Path) -> int:
    """The part of a cgroup's use of memory that is cached files, which give way."""
    words = _words(group / "memory.stat")  # lines of a name and a number
    counts = dict(zip(words[::2], words[1::2], strict=False))
    cached = 0
    for name in ("inactive_file", "active_file"):
        # In version 1, only the totals include the groups below this one.
        cached += int(counts.get(f"total_{name}", counts.get(name, 0)))
    return cached


def available_memory() -> int:
    """The bytes that are free on the machine, and within the limit of each cgroup."""
    free = _free_on_machine()
    for group in _cgroups("memory"):
        cached = _cached_bytes(group)
        for limit_file, use_file in _MEMORY_LIMITS.items():
            for limit in _numbers(group, limit_file):
                used = max(sum(_numbers(group, use_file)) - cached, 0)
                free = min(free, limit - used)
    return max(free, 0)


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes is more than is available."""
    if size <= _ALWAYS_AVAILABLE:
        return
    available = available_memory()
    if size > available:
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available"
        )
