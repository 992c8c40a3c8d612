# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The step: sort into cells, find each particle's field, turn and move. No GIL inside."""

from cpython.exc cimport PyErr_CheckSignals
from cython cimport final
from cython.parallel cimport prange
from libc.math cimport INFINITY, ceil, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

include "_native/kernels.pxi"
include "_native/grid.pxi"
include "_native/lists.pxi"
include "_native/nearest.pxi"

OPENMP = bool(HOVM_OPENMP)
INSTRUCTION_SETS = tuple(
    name for name in ("avx512", "avx2", "baseline") if find_kernels(name.encode()) != NULL
)

cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05

cdef enum Phase:
    FIND_CELLS
    COUNT
    SCATTER
    ADVANCE
    REPORT_FIELD


def random_bits(uint64_t key, uint64_t counter):
    """One block of the generator, for its known-answer tests."""
    return threefry(key, counter)


cdef inline double seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


@final
cdef class Engine:
    """Particles in cell order, and the work arrays that step them. Not thread-safe.

    `now` is a whole, valid state at every moment: a step writes to `spare` and swaps last.
    """

    cdef public uint64_t seed
    cdef readonly int64_t step
    cdef int n, nearest, threads
    cdef bint literal, by_list, single, busy
    cdef const Kernels *kernels
    cdef Grid grid
    cdef Rule rule
    cdef Flock now, spare
    cdef Candidates candidates
    cdef Tree tree
    cdef int32_t *cell
    cdef int32_t *spans
    cdef double *heading_sums
    cdef double *field
    cdef Slab *slabs
    cdef list memory
    cdef double next_signal_check
    cdef bint abandoned
    cdef object failure

    def __cinit__(self, model, uint64_t seed, str instruction_set):
        self.kernels = find_kernels(instruction_set.encode())
        if self.kernels == NULL:
            raise ValueError(f"this processor has no instruction set {instruction_set!r}")
        self.n, self.seed, self.nearest = model.n, seed, model.nearest or 0
        self.grid = plan_grid(model.n, model.lx, model.ly, model.radius)
        self.literal = model.reduction == "pairs" or model.triads == "triangles"
        # In a narrow box two images of one particle could both be in range.
        self.by_list = (
            self.literal or self.nearest or min(model.lx, model.ly) < 2.001 * model.radius
        )
        self.single = (
            model.precision == "mixed"
            and not self.by_list
            and max(self.grid.column_width, self.grid.row_height) <= WIDEST_TILE * model.radius
        )
        if self.nearest:
            self.grid.reach = 0
        self.rule = Rule(
            alpha=model.alpha, eta=model.eta, speed=model.speed, triad_weight=model.triad_weight,
            no_field=1e-6 if self.single else 1e-12,
            self_in_triads=model.triads == "all", triangles=model.triads == "triangles",
            move_old=model.move == "old", vectorial=model.noise == "vectorial",
        )
        self.allocate_arrays()

    cdef void *allocate(self, size_t count, size_t item_size) except NULL:
        # Each array starts on its own cache line of the page, or they would evict each other.
        cdef size_t offset = 5 * 64 * len(self.memory) % 4096
        cdef unsigned char[::1] block = np.zeros((count + PADDING) * item_size + 4096, np.uint8)
        self.memory.append(block)
        return &block[(offset - <size_t>&block[0]) % 4096]

    cdef int allocate_flock(self, Flock *flock) except -1:
        flock.x = <double *>self.allocate(self.n, sizeof(double))
        flock.y = <double *>self.allocate(self.n, sizeof(double))
        flock.c = <double *>self.allocate(self.n, sizeof(double))
        flock.s = <double *>self.allocate(self.n, sizeof(double))
        flock.id = <int32_t *>self.allocate(self.n, sizeof(int32_t))
        return 0

    cdef int allocate_arrays(self) except -1:
        cdef int n = self.n, cells = self.grid.rows * self.grid.columns
        cdef size_t real_size = sizeof(float) if self.single else sizeof(double)
        self.memory = []
        self.allocate_flock(&self.now)
        self.allocate_flock(&self.spare)
        self.cell = <int32_t *>self.allocate(n, sizeof(int32_t))
        self.grid.first = <int32_t *>self.allocate(cells + 1, sizeof(int32_t))
        self.spans = <int32_t *>self.allocate(2 * chunk_count(n), sizeof(int32_t))
        self.heading_sums = <double *>self.allocate(2 * chunk_count(n), sizeof(double))
        self.slabs = <Slab *>self.allocate(chunk_count(n), sizeof(Slab))
        if self.nearest:
            self.tree.points = <TreePoint *>self.allocate(n, sizeof(TreePoint))
            self.tree.bounds = <Bounds *>self.allocate(tree_node_count(n), sizeof(Bounds))
        if not self.by_list:
            self.candidates.cc = self.allocate(n, real_size)
            self.candidates.cs = self.allocate(n, real_size)
        if self.single:
            self.candidates.x = self.allocate(n, real_size)
            self.candidates.y = self.allocate(n, real_size)
            self.candidates.c = self.allocate(n, real_size)
            self.candidates.s = self.allocate(n, real_size)
        return 0

    def set_coupling(self, double eta, double alpha):
        self.require_idle()
        self.rule.eta, self.rule.alpha = eta, alpha

    def scatter_randomly(self, bint ordered):
        """Uniform positions; headings uniform, or all along +x."""
        cdef uint64_t key = threefry(self.seed, 0)
        cdef double lx = self.grid.lx, ly = self.grid.ly
        cdef int i
        with nogil:
            for i in range(self.n):
                self.now.id[i] = i
                self.now.x[i] = wrap_once((centred_uniform(key, i, 0) + 0.5) * lx, lx)
                self.now.y[i] = wrap_once((centred_uniform(key, i, 1) + 0.5) * ly, ly)
                unit_vector(
                    0 if ordered else centred_uniform(key, i, 2), self.now.c + i, self.now.s + i
                )

    def set_state(self, const double[:, ::1] state, const int32_t[::1] ids, int64_t step):
        """Take rows x, y, cos, sin in storage order. The caller has checked the values."""
        if state.shape[0] != 4 or state.shape[1] != self.n or ids.shape[0] != self.n:
            raise ValueError(f"the state must hold {self.n} particles")
        cdef size_t size = self.n * sizeof(double)
        memcpy(self.now.x, &state[0, 0], size)
        memcpy(self.now.y, &state[1, 0], size)
        memcpy(self.now.c, &state[2, 0], size)
        memcpy(self.now.s, &state[3, 0], size)
        memcpy(self.now.id, &ids[0], self.n * sizeof(int32_t))
        self.step = step

    def get_state(self):
        """Copies of the rows x, y, cos, sin and of the ids, in storage order."""
        state = np.array([
            <double[:self.n]>self.now.x, <double[:self.n]>self.now.y,
            <double[:self.n]>self.now.c, <double[:self.n]>self.now.s,
        ])
        return state, np.array(<int32_t[:self.n]>self.now.id)

    def polarization(self):
        cdef int chunk, start, stop
        cdef double px = 0, py = 0
        for chunk in range(chunk_count(self.n)):
            start, stop = chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK)
            px += sum_by_eights(self.now.c, start, stop)
            py += sum_by_eights(self.now.s, start, stop)
        return px / self.n, py / self.n

    def run(self, int64_t steps, int threads, double[:, ::1] polarization=None):
        """Take `steps` steps, writing P after each into the columns of `polarization`."""
        cdef bint record = polarization is not None
        if record and (polarization.shape[0] != 2 or polarization.shape[1] != steps):
            raise ValueError("polarization must have the shape (2, steps)")
        cdef int64_t t
        cdef int chunk
        cdef double px, py
        self.begin(threads)
        with nogil:
            self.share_out(FIND_CELLS)
            for t in range(steps):
                if self.sort():
                    self.share_out(ADVANCE)
                if self.abandoned:
                    break
                self.now, self.spare = self.spare, self.now
                self.step += 1
                if record:
                    px = py = 0
                    for chunk in range(chunk_count(self.n)):
                        px += self.heading_sums[2 * chunk]
                        py += self.heading_sums[2 * chunk + 1]
                    polarization[0, t], polarization[1, t] = px / self.n, py / self.n
        self.end()

    def alignment_field(self, int threads):
        """The field u of every particle, in the user's order."""
        field = np.empty((self.n, 2))
        cdef double[:, ::1] view = field
        self.begin(threads)
        self.field = &view[0, 0]
        with nogil:
            self.share_out(FIND_CELLS)
            if self.sort():
                self.share_out(REPORT_FIELD)
                self.now, self.spare = self.spare, self.now  # looking must not reorder the state
        self.end()
        return field

    cdef int require_idle(self) except -1:
        if self.busy:
            raise RuntimeError("a signal handler may read a running simulation, not change it")
        return 0

    cdef int begin(self, int threads) except -1:
        self.require_idle()
        self.busy, self.abandoned = True, False
        self.threads = max(1, min(threads, chunk_count(self.n)))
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

    cdef void share_out(self, Phase phase) noexcept nogil:
        cdef int thread
        cdef int64_t chunks = chunk_count(self.n)
        for thread in range(self.threads):
            self.slabs[thread].next_chunk = chunks * thread // self.threads
            self.slabs[thread].end_chunk = chunks * (thread + 1) // self.threads
        if self.threads == 1:  # never enters OpenMP, which would hang in a forked child
            self.work(phase, 0)
        else:
            for thread in prange(self.threads, num_threads=self.threads, schedule="static"):
                self.work(phase, thread)

    cdef void work(self, Phase phase, int thread) noexcept nogil:
        if phase == COUNT:
            clear_counts(&self.grid, self.slabs + thread)
            self.sort_slab(phase, self.slabs + thread)
        elif phase == SCATTER:
            counts_to_cursors(&self.grid, self.slabs + thread)
            self.sort_slab(phase, self.slabs + thread)
            self.prepare_candidates(self.slabs + thread)
        else:
            self.work_on_chunks(phase, thread)

    cdef void work_on_chunks(self, Phase phase, int thread) noexcept nogil:
        """First the thread's own chunks, which its cache holds; then what others have left."""
        cdef int k, chunk
        cdef Slab *slab
        for k in range(self.threads):
            slab = self.slabs + (thread + k) % self.threads
            while not self.abandoned:
                chunk = take_next(&slab.next_chunk)
                if chunk >= slab.end_chunk:
                    break
                if phase == FIND_CELLS:
                    self.find_cells(&self.now, chunk)
                else:
                    self.align_chunk(phase, chunk)

    cdef void find_cells(self, Flock *flock, int chunk) noexcept nogil:
        self.kernels.find_cells(
            &self.grid, flock, chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK),
            self.cell, self.spans + 2 * chunk,
        )

    cdef bint sort(self) noexcept nogil:
        """Put `now` in cell order, and its former order in `spare`. False if interrupted."""
        cdef int k
        if not self.single:
            self.candidates.x, self.candidates.y = self.spare.x, self.spare.y
            self.candidates.c, self.candidates.s = self.spare.c, self.spare.s
        divide_cells(&self.grid, self.n, self.slabs, self.threads)
        self.share_out(COUNT)
        for k in range(1, self.threads):
            self.slabs[k].start = self.slabs[k - 1].start + self.slabs[k - 1].count
        self.share_out(SCATTER)
        if self.abandoned:
            return False
        self.now, self.spare = self.spare, self.now
        if self.nearest:
            build_tree(&self.tree, &self.now, self.n)
        return True

    cdef void sort_slab(self, Phase phase, Slab *slab) noexcept nogil:
        cdef int chunk, start, stop
        for chunk in range(chunk_count(self.n)):
            if chunk % 64 == 63:  # the first sort of a large flock takes seconds
                self.check_signals()
            if self.abandoned:
                return
            if self.spans[2 * chunk] >= slab.high or self.spans[2 * chunk + 1] < slab.low:
                continue
            start, stop = chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK)
            if phase == COUNT:
                count_particles(&self.grid, self.cell, slab, start, stop)
            else:
                scatter_particles(
                    &self.grid, self.n, self.cell, slab, start, stop, self.now, self.spare
                )

    cdef void prepare_candidates(self, Slab *slab) noexcept nogil:
        cdef int start = slab.start, stop = slab.start + slab.count
        cdef Flock *target = &self.spare
        if self.abandoned:
            return
        if self.single:
            self.kernels.prepare_single(
                &self.grid, &self.rule, target, &self.candidates, start, stop
            )
        elif not self.by_list:
            self.kernels.prepare_double(
                &self.grid, &self.rule, target, &self.candidates, start, stop
            )

    cdef void align_chunk(self, Phase phase, int chunk) noexcept nogil:
        """Find one chunk's field, then advance the chunk or report the field."""
        cdef double[CHUNK + PADDING] ux, uy
        cdef int start = chunk * CHUNK, stop = min(self.n, start + CHUNK), i
        cdef Align align = self.kernels.align_single if self.single else self.kernels.align_double
        if self.by_list:
            self.align_by_list(start, stop, ux, uy)
        else:
            align(
                &self.grid, &self.rule, &self.now, &self.spare, &self.candidates, start, stop,
                ux, uy,
            )
        self.check_signals()
        if self.abandoned:
            return
        if phase == ADVANCE:
            self.kernels.advance(
                &self.grid, &self.rule, &self.now, &self.spare, start, stop,
                threefry(self.seed, self.step + 1), ux, uy, self.heading_sums + 2 * chunk,
            )
            self.find_cells(&self.spare, chunk)
        else:
            for i in range(start, stop):
                self.field[2 * <size_t>self.now.id[i]] = ux[i - start]
                self.field[2 * <size_t>self.now.id[i] + 1] = uy[i - start]

    cdef void align_by_list(self, int start, int stop, double *ux, double *uy) noexcept nogil:
        cdef NeighbourList found
        cdef int i, others
        found.capacity, found.distance2 = 0, NULL
        for i in range(start, stop):
            if self.nearest:
                others = list_nearest(
                    &self.tree, &self.grid, &self.now, self.n, i, self.nearest, &found
                )
            else:
                others = list_within_radius(self.kernels, &self.grid, &self.now, i, &found)
            if others < 0:
                self.abandoned = True
            elif others > 256:  # a crowded chunk alone can take seconds
                self.check_signals()
            if self.abandoned:
                break
            field_from_list(
                self.kernels, &self.grid, &self.rule, self.literal, &self.now, i, &found, others,
                ux + i - start, uy + i - start,
            )
        free(found.distance2)
