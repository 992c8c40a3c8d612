# The threads of one engine: how they share work, and how Ctrl-C stops them.

cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05

cdef struct Share:
    int32_t next, end
    char[56] rest_of_cache_line


cdef inline int chunk_count(int n) noexcept nogil:
    return (n + CHUNK - 1) // CHUNK


cdef inline double seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef class Stage:
    """A part of the step whose work a team can share."""

    cdef Team team

    cdef void work(self, int task, int piece) noexcept nogil:
        """Do one piece of one of the stage's own tasks."""


@final
cdef class Team:
    cdef int threads, most_threads
    cdef bint busy, abandoned
    cdef double next_signal_check
    cdef object failure
    cdef Memory memory
    cdef Share *shares

    def __cinit__(self, int most_threads):
        self.memory, self.most_threads = Memory(), most_threads
        self.shares = <Share *>self.memory.take(most_threads, sizeof(Share))

    cdef int require_idle(self) except -1:
        if self.busy:
            raise RuntimeError("a signal handler may read a running simulation, not change it")
        return 0

    cdef int begin(self, int threads) except -1:
        self.require_idle()
        self.busy, self.abandoned = True, False
        self.threads = max(1, min(threads, self.most_threads))
        self.next_signal_check = seconds() + SECONDS_BETWEEN_SIGNAL_CHECKS
        return 0

    cdef int end(self) except -1:
        failure, self.failure, self.busy = self.failure, None, False
        if self.abandoned:
            raise failure or MemoryError("no memory left for a neighbour list")
        return 0

    cdef void check_signals(self) noexcept nogil:
        """Let Python's signal handlers run; if one raises, the step in hand is dropped."""
        if self.threads > 1 and hovm_thread_number() != 0:
            return
        if seconds() < self.next_signal_check:
            return
        with gil:
            try:
                PyErr_CheckSignals()
            except BaseException as error:
                self.failure, self.abandoned = error, True
        self.next_signal_check = seconds() + SECONDS_BETWEEN_SIGNAL_CHECKS

    cdef void each_thread(self, Stage stage, int task) noexcept nogil:
        """One piece per thread."""
        cdef int thread
        if self.threads == 1:  # never enters OpenMP, which would hang in a forked child
            stage.work(task, 0)
        else:
            for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                stage.work(task, thread)

    cdef void share(self, Stage stage, int task, int64_t pieces) noexcept nogil:
        """Any number of pieces, each done once."""
        cdef int thread
        for thread in range(self.threads):
            self.shares[thread].next = pieces * thread // self.threads
            self.shares[thread].end = pieces * (thread + 1) // self.threads
        if self.threads == 1:
            self.take_pieces(stage, task, 0)
        else:
            for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                self.take_pieces(stage, task, thread)

    cdef void take_pieces(self, Stage stage, int task, int thread) noexcept nogil:
        """First the thread's own, which its cache holds; then what others have left."""
        cdef int k, piece
        cdef Share *share
        for k in range(self.threads):
            share = self.shares + (thread + k) % self.threads
            while not self.abandoned:
                piece = take_next(&share.next)
                if piece >= share.end:
                    break
                stage.work(task, piece)
