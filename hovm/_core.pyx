# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The step, as stages: sort, neighbour sums, field, turn, move. No GIL inside."""

from cpython.exc cimport PyErr_CheckSignals
from cython cimport final
from cython.parallel cimport prange
from libc.math cimport INFINITY, ceil, fabs, rint, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memmove, memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

include "_native/kernels.pxi"
include "_native/memory.pxi"
include "_native/team.pxi"
include "_native/particles.pxi"
include "_native/grid.pxi"
include "_native/field.pxi"
include "_native/sort.pxi"
include "_native/tree.pxi"
include "_native/narrow.pxi"
include "_native/variants.pxi"
include "_native/engine.pxi"
include "_native/fixed.pxi"

# LLVM's OpenMP reads its settings at the first call. Make that now, while _machine hides some.
hovm_start_openmp()
OPENMP = bool(HOVM_OPENMP)
INSTRUCTION_SETS = tuple(
    name
    for name in ("avx512vnni", "avx512", "avx2", "neon", "baseline")
    if find_kernels(name.encode()) != NULL
)


def random_bits(uint64_t key, uint64_t counter):
    """One block of the generator, for its known-answer tests."""
    return threefry(key, counter)


def make_engine(model, uint64_t seed, str instruction_set):
    kind = FixedEngine if model.precision == "fixed" else FloatEngine
    return kind(model, seed, instruction_set)


@final
cdef class FloatEngine(Engine):
    """Double and mixed precision: chooses the stages that a model needs, and runs them."""

    cdef Particles particles
    cdef Grid grid
    cdef Space space
    cdef Variants variants
    cdef Field field

    def __init__(self, model, uint64_t seed, str instruction_set):
        Engine.__init__(self, model, seed, instruction_set)
        self.particles = Particles(self.memory, model.n, model.dim)
        plan_space(&self.space, model)
        plan_variants(&self.variants, model)
        if has_plain_field(model):
            self.grid = plan_grid(model.n, model.lx, model.ly, model.radius)
            widest_cell = max(self.grid.column_width, self.grid.row_height)
            single = model.precision == "mixed" and widest_cell <= WIDEST_TILE * model.radius
            narrow = min(model.box) < 2.001 * model.radius
            self.field = NarrowField(self) if narrow else MomentField(self, single)
            self.sorting = FlockSort(self, on_grid=True)
        elif model.nearest:
            self.field = BlockField(self, model)
            self.sorting = TreeSort(self)
            (<BlockField>self.field).tree = (<TreeSort>self.sorting).nodes
        else:
            self.field = BlockField(self, model)
            self.sorting = FlockSort(self, on_grid=False)

    cdef void swap(self) noexcept nogil:
        self.particles.swap()

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        self.particles.put(i, id, values)

    def get_state(self):
        return self.particles.get_state()

    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil:
        self.kernels.sum_headings(
            &self.particles.spare if moved else &self.particles.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.nematic, sums,
        )

    cdef void work(self, int task, int chunk) noexcept nogil:
        """Find one chunk's field, then advance the chunk or report the field."""
        cdef Fields u
        cdef int start = chunk * CHUNK, stop = min(self.n, start + CHUNK), i, axis
        cdef Flock *now = &self.particles.now
        self.field.compute(start, stop, u)
        self.team.check_signals()
        if self.team.abandoned:
            return
        if task == ADVANCE:
            self.kernels.advance(
                &self.space, &self.rule, &self.variants, now, &self.particles.spare, start, stop,
                self.step_key(), u,
            )
            self.finish_chunk(chunk)
        else:
            for i in range(start, stop):
                for axis in range(self.dim):
                    self.reported_field[self.dim * <size_t>now.id[i] + axis] = u[axis][i - start]


cdef Rule plan_rule(model):
    return Rule(
        alpha=model.alpha, eta=model.eta, speed=model.speed, triad_weight=model.triad_weight,
        no_field=1e-12, self_in_triads=model.triads == "all", move_old=model.move == "old",
        vectorial=model.noise == "vectorial",
    )


def has_plain_field(model):
    """Whether five sums over a periodic grid give the field, as fast as they can be had."""
    # The grid's cells grow with an empty box, until a clump in it costs O(n^2).
    nearly_empty = model.n > 256 and model.density * model.radius ** 2 < 1e-3
    return not (
        nearly_empty or model.dim == 3 or model.nearest or model.walls or model.terms
        or model.affinity or model.additive or model.alignment == "nematic"
        or model.vision < 2 * np.pi or model.reduction == "pairs" or model.triads == "triangles"
    )
