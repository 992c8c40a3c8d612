"""The stages of the compiled step, and the threads and instruction set that it runs with."""

import os
from importlib import import_module

import hovm
from hovm._support import usable_cores

# A source tree that is not built takes its compiled modules from an installed copy.
__path__ += [os.path.join(folder, "_native") for folder in hovm.__path__[1:]]

# As it loads, OpenMP obeys these by pinning the importing thread, and every thread that Python
# starts later inherits that one core.
_PINNING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_hidden = {name: os.environ.pop(name) for name in _PINNING if name in os.environ}
try:
    OPENMP: bool = import_module("hovm._native.thread_pool").OPENMP
finally:
    os.environ.update(_hidden)

BYTES_PER_PARTICLE = 200  # the core's arrays, and two copies of the state while saving
_PARTICLES_PER_THREAD = 8192  # with fewer, a thread's barriers can cost more than it saves
_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


os.register_at_fork(after_in_child=_note_fork)


def threads_for(n: int, requested: int | None, share: int | None = None) -> int:
    """Threads for one run of n particles: as requested, or else as many as pay off.

    `share` is the number of cores that the run may use. By default it may use all.
    """
    if _forked or not OPENMP:  # GNU OpenMP hangs in a child if the parent used threads
        return 1
    if requested:
        return requested
    useful = n // _PARTICLES_PER_THREAD
    if useful <= 1:
        return 1
    return min(useful, share or usable_cores())


def instruction_set(offered: tuple[str, ...]) -> str:
    """The widest of those that this processor offers, or the one that HOVM_SIMD names."""
    name = os.environ.get("HOVM_SIMD", "").strip().lower() or offered[0]
    if name not in offered:
        raise ValueError(
            f"HOVM_SIMD must be one of {', '.join(offered)} on this processor, not {name!r}"
        )
    return name
