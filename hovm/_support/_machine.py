"""What this machine offers: cores and memory."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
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


def _words(path: str | Path) -> list[str]:
    try:
        return Path(path).read_text().split()
    except OSError:
        return []


def _cgroups(controller: str) -> Iterator[Path]:
    """The folder of our cgroup, and of each one above it."""
    for line in _words(_MEMBERSHIP) or ["0::/"]:
        listed, _, path = line.partition(":")[2].partition(":")
        if listed and controller not in listed.split(","):  # version 2 names none
            continue
        # Controllers that share a mount need not be listed in the order of its name.
        names = [listed, ",".join(sorted(listed.split(","))), controller] if listed else [""]
        mount = next((_CGROUPS / name for name in names if (_CGROUPS / name).is_dir()), _CGROUPS)
        own = Path(path.lstrip("/"))
        yield from (mount / group for group in (own, *own.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Empty where a file is missing, or says that there is no limit."""
    words = [word for name in files for word in _words(group / name)]
    return [int(word) for word in words] if all(map(str.isdigit, words)) else []


def _left_by_dask() -> bool:
    """A local cluster sets OMP_NUM_THREADS=1 for its workers, where it was unset, and leaves it
    in the process that started them."""
    if "distributed" not in sys.modules or "MALLOC_TRIM_THRESHOLD_" not in os.environ:
        return False
    try:
        at_start = _FIRST_ENVIRONMENT.read_bytes()
    except OSError:
        at_start = b""
    return (
        os.environ.get("OMP_NUM_THREADS") == "1" and b"\0OMP_NUM_THREADS=" not in b"\0" + at_start
    )


def usable_cores() -> int:
    """The fewest that CPU affinity, a container's quota, a batch job and OpenMP allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _cgroups("cpu"):
        quota = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        limits += [math.ceil(quota[0] / quota[1])] if len(quota) == 2 else []
    for name in _CORE_COUNTS[1:] if _left_by_dask() else _CORE_COUNTS:
        count = os.environ.get(name, "").split(",")[0].strip()
        limits += [int(count)] if count.isdigit() and int(count) > 0 else []
    return min(limits)


def available_memory() -> int:
    info = _words("/proc/meminfo")
    if "MemAvailable:" in info:
        free = 1024 * int(info[info.index("MemAvailable:") + 1])
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for group in _cgroups("memory"):
        stats = _words(group / "memory.stat")
        counts = dict(zip(stats[::2], stats[1::2], strict=False))
        # The use includes cached files, which give way. Version 1 has totals beside its own.
        caches = ("inactive_file", "active_file")
        cached = sum(int(counts.get(f"total_{name}", counts.get(name, 0))) for name in caches)
        for limit_file, use_file in _MEMORY_LIMITS.items():
            for limit in _numbers(group, limit_file):
                free = min(free, limit - max(sum(_numbers(group, use_file)) - cached, 0))
    return max(free, 0)


def require_memory(size: float, what: str) -> None:
    if size > 2**24 and size > (available := available_memory()):
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available"
        )
