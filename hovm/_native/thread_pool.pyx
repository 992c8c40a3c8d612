"""The memory and threads of one engine: how they share work, and how Ctrl-C stops them."""

from cpython.buffer cimport PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cython cimport final
from cython.parallel cimport prange
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from hovm._native.kernels cimport (
    HOVM_OPENMP, PADDING, hovm_start_openmp, hovm_thread_number, take_next
)

import numpy as np

cdef enum:
    CACHE_LINE_BYTES = 64
    PAGE_BYTES = 4096

cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05

# LLVM's OpenMP reads its settings at the first call. Make that now, while __init__ hides some.
hovm_start_openmp()
OPENMP = bool(HOVM_OPENMP)


@final
cdef class Memory:
    """Zeroed arrays that live as long as their owner."""

    def __cinit__(self):
        self.blocks = []

    cdef void *take(self, size_t count, size_t item_size) except NULL:
        """Room for `count` items, and for the PADDING that a vector may overhang."""
        # Each array starts on its own cache line of the page, or they would evict each other.
        cdef size_t offset = 5 * CACHE_LINE_BYTES * len(self.blocks) % PAGE_BYTES
        block = np.zeros((count + PADDING) * item_size + PAGE_BYTES, np.uint8)
        self.blocks.append(block)
        cdef Py_buffer view
        PyObject_GetBuffer(block, &view, 0)
        cdef size_t address = <size_t>view.buf
        PyBuffer_Release(&view)
        return <void *>(address + (offset - address) % PAGE_BYTES)


cdef inline double seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef class Stage:
    """A part of the step whose work a ThreadPool can divide among its threads."""

    cdef void work(self, int task, int piece) noexcept nogil:
        """Do one piece of one of the stage's tasks."""


@final
cdef class ThreadPool:
    """Runs stages on threads, between `begin` and `end`. Any stage may set `abandoned` to stop them
    all, and `failure` to the exception that `end` is to raise."""

    def __cinit__(self, int most_threads):
        self.memory = Memory()
        self.most_threads = most_threads
        self.queues = <WorkQueue *>self.memory.take(most_threads, sizeof(WorkQueue))

    cdef int require_idle(self) except -1:
        if self.busy:
            raise RuntimeError("a signal handler may read a running simulation, not change it")
        return 0

    cdef int begin(self, int threads) except -1:
        self.require_idle()
        self.busy = True
        self.abandoned = False
        self.threads = max(1, min(threads, self.most_threads))
        self.next_signal_check = seconds() + SECONDS_BETWEEN_SIGNAL_CHECKS
        return 0

    cdef int end(self) except -1:
        failure = self.failure
        self.failure = None
        self.busy = False
        if self.abandoned:
            raise failure or MemoryError("no memory left for a neighbour list")
        return 0

    cdef void check_signals(self) noexcept nogil:
        """Let Python's signal handlers run; if one raises, the step in hand is dropped."""
        if self.threads > 1 and hovm_thread_number() != 0:
            return
        if seconds() >= self.next_signal_check:
            self.run_signal_handlers()

    # Apart, since a function with a Python variable would take the GIL on every call.
    cdef void run_signal_handlers(self) noexcept with gil:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            self.failure = error
            self.abandoned = True
        self.next_signal_check = seconds() + SECONDS_BETWEEN_SIGNAL_CHECKS

    cdef void each_thread(self, Stage stage, int task) noexcept nogil:
        """Do one piece of a task on each thread."""
        cdef int thread
        if self.threads == 1:  # never enters OpenMP, which would hang in a forked child
            stage.work(task, 0)
        else:
            for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                stage.work(task, thread)

    cdef void distribute(self, Stage stage, int task, int64_t pieces) noexcept nogil:
        """Do each of so many pieces of a task once, on whichever thread is free."""
        cdef int thread
        for thread in range(self.threads):
            self.queues[thread].next = pieces * thread // self.threads
            self.queues[thread].end = pieces * (thread + 1) // self.threads
        if self.threads == 1:
            self.take_pieces(stage, task, 0)
        else:
            for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                self.take_pieces(stage, task, thread)

    cdef void take_pieces(self, Stage stage, int task, int thread) noexcept nogil:
        """Empty the thread's queue, whose data its cache holds, and then help with the others'."""
        cdef int k, piece
        cdef WorkQueue *queue
        for k in range(self.threads):
            queue = self.queues + (thread + k) % self.threads
            while not self.abandoned:
                piece = take_next(&queue.next)
                if piece >= queue.end:
                    break
                stage.work(task, piece)
