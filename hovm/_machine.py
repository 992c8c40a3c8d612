"""What this machine offers: cores, memory and vector instructions."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

# As it loads, OpenMP obeys these by pinning the importing thread, and every thread that Python
# starts later inherits that one core.
_PINNING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_hidden = {name: os.environ.pop(name) for name in _PINNING if name in os.environ}
try:
    from hovm import _core as core
finally:
    os.environ.update(_hidden)

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
BYTES_PER_PARTICLE = 200  # the core's arrays, and two copies of the state while saving
_PARTICLES_PER_THREAD = 8192  # with fewer, a thread's barriers can cost more than it saves
_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


os.register_at_fork(after_in_child=_note_fork)


def _words(path: str | Path) -> list[str]:
    try:
        return Path(path).read_text().split()
    except OSError:
        return []


def _cgroup_limits(controller: str, files: list[str]) -> Iterator[list[int]]:
    """The numbers in these files of our cgroup, and of each one above it, that sets a limit."""
    for line in _words(_MEMBERSHIP) or ["0::/"]:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):  # version 2 names none
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            words = [
                word for name in files for word in _words(_CGROUPS / controllers / group / name)
            ]
            if words and all(map(str.isdigit, words)):
                yield [int(word) for word in words]


def usable_cores() -> int:
    """The fewest that CPU affinity, a container's quota and OMP_NUM_THREADS allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        limits += [math.ceil(quota / period) for quota, period in _cgroup_limits("cpu", files)]
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdigit() and int(requested) > 0:
        limits.append(int(requested))
    return min(limits)


def threads_for(n: int, requested: int | None, share: int | None = None) -> int:
    """Threads for one run of n particles: as requested, or what pays off within a share."""
    if _forked or not core.OPENMP:  # GNU OpenMP hangs in a child if the parent used threads
        return 1
    useful = n // _PARTICLES_PER_THREAD
    return requested or (min(useful, share or usable_cores()) if useful > 1 else 1)


def available_memory() -> int:
    info = _words("/proc/meminfo")
    if "MemAvailable:" in info:
        free = 1024 * int(info[info.index("MemAvailable:") + 1])
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    files = ("memory.max", "memory.limit_in_bytes")
    return min([free, *(limit for name in files for (limit,) in _cgroup_limits("memory", [name]))])


def require_memory(size: float, what: str) -> None:
    if size > 2**24 and size > (available := available_memory()):
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available"
        )


def instruction_set() -> str:
    """The widest instruction set of this processor, or the one that HOVM_SIMD names."""
    name = os.environ.get("HOVM_SIMD", "").strip().lower() or core.INSTRUCTION_SETS[0]
    if name not in core.INSTRUCTION_SETS:
        raise ValueError(
            f"HOVM_SIMD must be one of {', '.join(core.INSTRUCTION_SETS)} on this processor, "
            f"not {name!r}"
        )
    return name
