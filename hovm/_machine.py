"""What this machine offers: cores, memory and vector instructions."""

import math
import os
from pathlib import Path

from hovm import _core

BYTES_PER_PARTICLE = 200  # the core's arrays, and two copies of the state while saving
_PARTICLES_PER_THREAD = 8192  # with fewer, a thread's barriers can cost more than it saves
_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


os.register_at_fork(after_in_child=_note_fork)


def _words(path: str) -> list[str]:
    try:
        return Path(path).read_text().split()
    except OSError:
        return []


def _cgroup_numbers(name: str) -> list[int]:
    words = _words(f"/sys/fs/cgroup/{name}")
    return [int(word) for word in words] if all(map(str.isdigit, words)) else []


def usable_cores() -> int:
    """The fewest that CPU affinity, a container's quota and OMP_NUM_THREADS allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    if quota := _cgroup_numbers("cpu.max"):
        limits.append(math.ceil(quota[0] / quota[1]))
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdigit() and int(requested) > 0:
        limits.append(int(requested))
    return min(limits)


def threads_for(n: int, requested: int | None, share: int | None = None) -> int:
    """Threads for one run of n particles: as requested, or what pays off within a share."""
    if _forked or not _core.OPENMP:  # GNU OpenMP hangs in a child if the parent used threads
        return 1
    useful = n // _PARTICLES_PER_THREAD
    return requested or (min(useful, share or usable_cores()) if useful > 1 else 1)


def available_memory() -> int:
    info = _words("/proc/meminfo")
    if "MemAvailable:" in info:
        free = 1024 * int(info[info.index("MemAvailable:") + 1])
    else:
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([free, *_cgroup_numbers("memory.max")])


def require_memory(size: float, what: str) -> None:
    if size > 2**24 and size > (available := available_memory()):
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is available"
        )


def instruction_set() -> str:
    """The widest instruction set of this processor, or the one that HOVM_SIMD names."""
    name = os.environ.get("HOVM_SIMD", "").strip().lower() or _core.INSTRUCTION_SETS[0]
    if name not in _core.INSTRUCTION_SETS:
        raise ValueError(
            f"HOVM_SIMD must be one of {', '.join(_core.INSTRUCTION_SETS)} on this processor, "
            f"not {name!r}"
        )
    return name
