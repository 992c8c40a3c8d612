# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The step, as stages: sort, neighbour sums, field, turn, move. No GIL inside."""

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
include "_native/memory.pxi"
include "_native/team.pxi"
include "_native/particles.pxi"
include "_native/grid.pxi"
include "_native/field.pxi"
include "_native/sort.pxi"
include "_native/lists.pxi"
include "_native/nearest.pxi"

OPENMP = bool(HOVM_OPENMP)
INSTRUCTION_SETS = tuple(
    name for name in ("avx512", "avx2", "baseline") if find_kernels(name.encode()) != NULL
)

cdef enum:
    ADVANCE
    REPORT_FIELD


def random_bits(uint64_t key, uint64_t counter):
    """One block of the generator, for its known-answer tests."""
    return threefry(key, counter)


def make_engine(model, uint64_t seed, str instruction_set):
    return FloatEngine(model, seed, instruction_set)


cdef class Engine(Stage):
    """What every precision shares: the loop over steps. Not thread-safe."""

    cdef public uint64_t seed
    cdef readonly int64_t step
    cdef int n
    cdef const Kernels *kernels
    cdef Rule rule
    cdef Memory memory
    cdef Sort sorting
    cdef double *heading_sums  # of each chunk
    cdef double *reported_field

    def __init__(self, model, uint64_t seed, str instruction_set):
        self.kernels = find_kernels(instruction_set.encode())
        if self.kernels == NULL:
            raise ValueError(f"this processor has no instruction set {instruction_set!r}")
        self.n, self.seed, self.rule = model.n, seed, plan_rule(model)
        self.memory, self.team = Memory(), Team(chunk_count(model.n))
        self.heading_sums = <double *>self.memory.take(2 * chunk_count(self.n), sizeof(double))

    cdef void swap(self) noexcept nogil:
        """Exchange the particles' two sets of arrays."""

    def set_coupling(self, double eta, double alpha):
        self.team.require_idle()
        self.rule.eta, self.rule.alpha = eta, alpha

    def run(self, int64_t steps, int threads, double[:, ::1] polarization=None):
        """Take `steps` steps, writing P after each into the columns of `polarization`."""
        cdef bint record = polarization is not None
        if record and (polarization.shape[0] != 2 or polarization.shape[1] != steps):
            raise ValueError("polarization must have the shape (2, steps)")
        cdef int64_t t
        self.team.begin(threads)
        with nogil:
            self.sorting.begin()
            for t in range(steps):
                if not self.sort_and_visit(ADVANCE):
                    break
                self.step += 1
                if record:
                    polarization[0, t] = self.mean_over_chunks(0)
                    polarization[1, t] = self.mean_over_chunks(1)
        self.team.end()

    def alignment_field(self, int threads):
        """The field u of every particle, in the user's order."""
        field = np.empty((self.n, 2))
        cdef double[:, ::1] view = field
        self.team.begin(threads)
        self.reported_field = &view[0, 0]
        with nogil:
            self.sorting.begin()
            self.sort_and_visit(REPORT_FIELD)  # which swaps back to the unsorted state
        self.team.end()
        return field

    cdef bint sort_and_visit(self, int task) noexcept nogil:
        """A task writes to the spare arrays, which swap in last: the state is always whole."""
        self.sorting.sort()
        if not self.team.abandoned:
            self.swap()
            self.team.share(self, task, chunk_count(self.n))
        if self.team.abandoned:
            return False
        self.swap()
        return True

    cdef double mean_over_chunks(self, int component) noexcept nogil:
        cdef double total = 0
        cdef int chunk
        for chunk in range(chunk_count(self.n)):
            total += self.heading_sums[2 * chunk + component]
        return total / self.n


@final
cdef class FloatEngine(Engine):
    """Double and mixed precision: chooses the stages that a model needs, and runs them."""

    cdef Particles particles
    cdef Grid grid
    cdef Field field

    def __init__(self, model, uint64_t seed, str instruction_set):
        Engine.__init__(self, model, seed, instruction_set)
        self.particles = Particles(self.memory, model.n)
        self.grid = plan_grid(model.n, model.lx, model.ly, model.radius)
        self.field = choose_field(self, model)
        self.sorting = FlockSort(self)

    cdef void swap(self) noexcept nogil:
        self.particles.swap()

    def scatter_randomly(self, bint ordered):
        self.particles.scatter_randomly(self.seed, self.grid.lx, self.grid.ly, ordered)

    def set_state(self, state, ids, int64_t step):
        self.particles.set_state(state, ids)
        self.step = step

    def get_state(self):
        return self.particles.get_state()

    def polarization(self):
        cdef int chunk, start, stop
        cdef double px = 0, py = 0
        for chunk in range(chunk_count(self.n)):
            start, stop = chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK)
            px += sum_by_eights(self.particles.now.c, start, stop)
            py += sum_by_eights(self.particles.now.s, start, stop)
        return px / self.n, py / self.n

    cdef void work(self, int task, int chunk) noexcept nogil:
        """Find one chunk's field, then advance the chunk or report the field."""
        cdef double[CHUNK + PADDING] ux, uy
        cdef int start = chunk * CHUNK, stop = min(self.n, start + CHUNK), i
        cdef Flock *now = &self.particles.now
        self.field.compute(start, stop, ux, uy)
        self.team.check_signals()
        if self.team.abandoned:
            return
        if task == ADVANCE:
            self.kernels.advance(
                &self.grid, &self.rule, now, &self.particles.spare, start, stop,
                threefry(self.seed, self.step + 1), ux, uy, self.heading_sums + 2 * chunk,
            )
            self.sorting.locate(chunk, True)
        else:
            for i in range(start, stop):
                self.reported_field[2 * <size_t>now.id[i]] = ux[i - start]
                self.reported_field[2 * <size_t>now.id[i] + 1] = uy[i - start]


cdef Rule plan_rule(model):
    return Rule(
        alpha=model.alpha, eta=model.eta, speed=model.speed, triad_weight=model.triad_weight,
        no_field=1e-12,
        self_in_triads=model.triads == "all", triangles=model.triads == "triangles",
        move_old=model.move == "old", vectorial=model.noise == "vectorial",
    )


cdef Field choose_field(FloatEngine engine, model):
    literal = model.reduction == "pairs" or model.triads == "triangles"
    # In a narrow box two images of one particle could both be in range.
    narrow = min(model.lx, model.ly) < 2.001 * model.radius
    if model.nearest:
        return NearestField(engine, literal, model.nearest)
    if literal or narrow:
        return ListField(engine, literal)
    widest_cell = max(engine.grid.column_width, engine.grid.row_height)
    single = model.precision == "mixed" and widest_cell <= WIDEST_TILE * model.radius
    return MomentField(engine, single)
