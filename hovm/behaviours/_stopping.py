"""Brings a behaviour out of an endless loop, at a second Ctrl-C, and leaves Python running.

Compiled loops read a flag (see _loop_exits.py). On the main thread _native/stops.h sets it, since
Python is not running. For a study's worker threads, the waiting main thread does.
"""

import ctypes
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from importlib import import_module

from hovm import _core
from hovm.frame import Floats

_behave = import_module("hovm._native.behave")
LEAVE_LOOPS_ADDRESS: int = _behave.LEAVE_LOOPS_ADDRESS
_leave_loops = ctypes.c_int.from_address(LEAVE_LOOPS_ADDRESS)
_threads_in_python: set[int] = set()
_RETRY_SECONDS = 0.1


class LoopLeft(BaseException):
    """Raised inside a behaviour that another thread runs as plain Python."""


def run_stoppably(engine: _core.Engine, steps: int, threads: int, record: Floats | None) -> None:
    """`engine.run`, for a flock with a behaviour."""
    if threading.current_thread() is threading.main_thread():
        _behave.run_counting_stops(engine, steps, threads, record)
    else:
        engine.run(steps, threads, record)


def main_thread_is_stopping() -> bool:
    """Whether the second Ctrl-C found the main thread inside a step."""
    return bool(_behave.is_counting_stops())


@contextmanager
def stoppable_python() -> Iterator[None]:
    """Plain Python within this is left with LoopLeft, once loops must be left."""
    if _leave_loops.value:
        raise LoopLeft
    _threads_in_python.add(threading.get_ident())
    try:
        yield
    finally:
        _threads_in_python.discard(threading.get_ident())


def wait_for_runs(futures: Collection[Future]) -> None:
    """Wait for worker threads that were asked to stop. Ctrl-C makes their behaviours give up."""
    try:
        wait(futures)
    except KeyboardInterrupt:
        _leave_loops.value = 1
        try:
            while wait(futures, _RETRY_SECONDS).not_done:
                _interrupt_plain_python()
        finally:
            _leave_loops.value = 0


def _interrupt_plain_python() -> None:
    for thread in list(_threads_in_python):
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread), ctypes.py_object(LoopLeft)
        )
