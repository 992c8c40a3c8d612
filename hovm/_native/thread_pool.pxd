from cython cimport final
from libc.stdint cimport int32_t, int64_t


# The pieces of work [next, end) that are left for one thread.
cdef struct WorkQueue:
    int32_t next, end
    char[56] rest_of_cache_line


@final
cdef class Memory:
    cdef list blocks
    cdef void *take(self, size_t count, size_t item_size) except NULL


cdef class Stage:
    cdef ThreadPool pool
    cdef void work(self, int task, int piece) noexcept nogil


@final
cdef class ThreadPool:
    cdef int threads, most_threads
    cdef bint busy, abandoned
    cdef double next_signal_check
    cdef object failure
    cdef Memory memory
    cdef WorkQueue *queues
    cdef int require_idle(self) except -1
    cdef int begin(self, int threads) except -1
    cdef int end(self) except -1
    cdef void check_signals(self) noexcept nogil
    cdef void run_signal_handlers(self) noexcept with gil
    cdef void each_thread(self, Stage stage, int task) noexcept nogil
    cdef void distribute(self, Stage stage, int task, int64_t pieces) noexcept nogil
    cdef void take_pieces(self, Stage stage, int task, int thread) noexcept nogil
