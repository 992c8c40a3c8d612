"""The integer path: its grid, its sort, and the order of its stages. See fixed/fixed.h."""

from cython cimport final
from libc.math cimport rint, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

from hovm._native.kernels cimport CHUNK, PADDING, Rule, SortPiece, Variants, chunk_count
from hovm._native.stages cimport SCATTER, CellSort, Particles, Step, kernels_of
from hovm._native.thread_pool cimport Memory

from hovm._native.stages import folded_cells


cdef extern from "sort/counting.h" nogil:
    enum:
        TICKS
        HEADING_ONE

    ctypedef struct FixedFlock:
        int32_t *x
        int32_t *y
        int32_t *heading
        int32_t *id

    ctypedef struct FixedGrid:
        int32_t side_x, side_y, widest_block
        int tick_shift, rows, columns, all_rows, all_columns, row_mask, column_mask, reach
        float rows_per_tick, columns_per_tick
        bint in_lanes, wall_x, wall_y
        double lx, ly
        int32_t *first

    ctypedef struct FixedCandidates:
        int32_t *xy
        int16_t *c
        int16_t *s
        int16_t *c2
        int16_t *s2
        int32_t *heading
        int16_t *species
        int32_t *row_offset
        int32_t *starts

    ctypedef struct FixedSums:
        float *count
        float *c
        float *s

    ctypedef struct FixedKernels:
        void (*find_cells)(FixedGrid *, FixedFlock *, int, int, int32_t *, int32_t *) noexcept nogil
        void (*lay_rows)(
            FixedGrid *, Rule *, Variants *, FixedFlock *, FixedCandidates *, int, int
        ) noexcept nogil
        void (*field)(
            FixedGrid *, Rule *, Variants *, FixedFlock *, FixedCandidates *, int, int, FixedSums *
        ) noexcept nogil
        void (*advance)(
            FixedGrid *, Rule *, Variants *, FixedFlock *, FixedFlock *, int, int, uint64_t,
            FixedSums *,
        ) noexcept nogil
        void (*sum_headings)(FixedFlock *, int, int, int, double *) noexcept nogil
        void (*place_rows)(FixedGrid *, int32_t *) noexcept nogil

    int32_t two_halves(int32_t low, int32_t high)
    int32_t cosine_of(int32_t heading)
    int32_t sine_of(int32_t heading)
    void scatter_fixed(SortPiece *piece, FixedFlock source, FixedFlock target)

cdef enum:
    LAY_ROWS = SCATTER + 1

# In radii. Beyond these, a separation in 16 bits could wrap back into range.
cdef double TALLEST_ROW = 3.9
cdef double WIDEST_COLUMN = 2

# No result depends on these. Tests change them to show it.
FIXED_GRID = {"columns_per_radius": 8, "cells_per_particle": 1.0, "row_area": 4.0, "most_cells": 4}


def _ceil_divide(a, b):
    return -int(-a // b)


cdef FixedGrid plan_fixed_grid(model) except *:
    """Choose the cells, with lengths in ticks. The vector loop needs cells that are small enough
    for 16-bit separations. If those are too many, or the box is narrow, the cells are folded and
    particles are summed one at a time."""
    cdef FixedGrid grid
    grid.tick_shift = model.position_bits - 12  # TICKS is 2^12
    width = round(model.box[0] / model.radius * TICKS)
    height = round(model.box[1] / model.radius * TICKS)
    grid.side_x = width << grid.tick_shift
    grid.side_y = height << grid.tick_shift
    grid.lx, grid.ly = model.box
    walls = model.walls or ""
    grid.wall_x = "x" in walls
    grid.wall_y = "y" in walls
    # Cells are found in single precision, whose error must not hide a neighbour.
    radius = TICKS + (max(width, height) >> 21)
    density = model.n / (width * height) * TICKS ** 2
    # Taller rows fill the lanes of a sparse flock's blocks.
    row_height = max(radius, TICKS * min(sqrt(FIXED_GRID["row_area"] / density), TALLEST_ROW))
    rows = max(1, int(height // row_height), _ceil_divide(height, TALLEST_ROW * TICKS))
    affordable = FIXED_GRID["cells_per_particle"] * model.n / rows
    finest = FIXED_GRID["columns_per_radius"] * width // radius
    columns = max(int(min(finest, affordable)), _ceil_divide(width, WIDEST_COLUMN * TICKS))
    few_enough = rows * columns <= FIXED_GRID["most_cells"] * model.n + 64
    grid.in_lanes = few_enough and min(width, height) >= 2 * TICKS
    if grid.in_lanes:
        grid.rows = rows
        grid.all_rows = rows
        grid.columns = columns
        grid.all_columns = columns
        grid.reach = min(_ceil_divide(radius * columns, width), columns)
        # 16 bits hold 16 radii, of which the candidates on either side take their part.
        grid.widest_block = 15 * TICKS - (grid.reach + 2) * width // columns - radius // 8
    else:
        along_x, along_y = folded_cells(model.n, [width // radius, height // radius])
        grid.columns, grid.all_columns = along_x
        grid.rows, grid.all_rows = along_y
    grid.row_mask = -1 if grid.rows == grid.all_rows else grid.rows - 1
    grid.column_mask = -1 if grid.columns == grid.all_columns else grid.columns - 1
    grid.rows_per_tick = grid.all_rows / height
    grid.columns_per_tick = grid.all_columns / width
    return grid


cdef inline int32_t round_position(double position, int32_t side, bint wall) noexcept nogil:
    """Round a position. One that rounds to the side wraps to 0, or stays just inside a wall."""
    return min(<int32_t>rint(position), side - wall) % side


@final
cdef class FixedParticles(Particles):
    cdef const FixedKernels *kernels
    cdef FixedGrid grid
    cdef FixedFlock now, spare
    cdef double unit_x, unit_y  # the length of one integer step of a position

    def __init__(self, model, str instruction_set):
        Particles.__init__(self, model)
        self.kernels = <FixedKernels *>kernels_of("fixed", instruction_set)
        self.grid = plan_fixed_grid(model)
        self.heading_unit = HEADING_ONE
        self.unit_x = model.lx / self.grid.side_x
        self.unit_y = model.ly / self.grid.side_y
        self.allocate(&self.now)
        self.allocate(&self.spare)

    cdef int allocate(self, FixedFlock *flock) except -1:
        flock.x = <int32_t *>self.memory.take(self.n, sizeof(int32_t))
        flock.y = <int32_t *>self.memory.take(self.n, sizeof(int32_t))
        flock.heading = <int32_t *>self.memory.take(self.n, sizeof(int32_t))
        flock.id = <int32_t *>self.memory.take(self.n, sizeof(int32_t))
        return 0

    cdef void swap(self) noexcept nogil:
        self.now, self.spare = self.spare, self.now

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        cdef FixedGrid *grid = &self.grid
        self.now.x[i] = round_position(values[0] / self.unit_x, grid.side_x, grid.wall_x)
        self.now.y[i] = round_position(values[1] / self.unit_y, grid.side_y, grid.wall_y)
        self.now.heading[i] = two_halves(
            <int>rint(values[2] * HEADING_ONE), <int>rint(values[3] * HEADING_ONE)
        )
        self.now.id[i] = id

    cdef void copy_out(self, double *state, int32_t *ids) noexcept nogil:
        cdef size_t n = self.n
        cdef size_t i
        for i in range(n):
            state[i] = self.now.x[i] * self.unit_x
            state[n + i] = self.now.y[i] * self.unit_y
            state[2 * n + i] = cosine_of(self.now.heading[i]) / self.heading_unit
            state[3 * n + i] = sine_of(self.now.heading[i]) / self.heading_unit
            ids[i] = self.now.id[i]

    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil:
        self.kernels.sum_headings(
            &self.spare if moved else &self.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.nematic, sums,
        )


@final
cdef class FixedSort(CellSort):
    """Sorts into cells, and then lays the rows out as candidates."""

    cdef const FixedKernels *kernels
    cdef FixedGrid *grid
    cdef Rule *rule
    cdef FixedParticles particles
    cdef FixedCandidates candidates
    cdef int row_groups

    def __init__(self, FixedParticles particles):
        CellSort.__init__(self, particles, particles.grid.rows * particles.grid.columns)
        self.kernels = particles.kernels
        self.grid = &particles.grid
        self.rule = &particles.rule
        self.particles = particles
        self.grid.first = self.first
        self.row_groups = min(self.grid.rows, chunk_count(self.n))
        # Every particle could have two ghosts. Pages that are never touched cost nothing.
        cdef size_t room = 3 * <size_t>self.n + PADDING * <size_t>self.grid.rows
        cdef size_t starts = self.grid.columns + 2 * self.grid.reach + 1 + PADDING
        starts *= self.grid.rows
        if not self.grid.in_lanes:
            room = 0
            starts = 0
        cdef Memory memory = particles.memory
        self.candidates.xy = <int32_t *>memory.take(room, sizeof(int32_t))
        self.candidates.c = <int16_t *>memory.take(room, sizeof(int16_t))
        self.candidates.s = <int16_t *>memory.take(room, sizeof(int16_t))
        self.candidates.c2 = <int16_t *>memory.take(room, sizeof(int16_t))
        self.candidates.s2 = <int16_t *>memory.take(room, sizeof(int16_t))
        self.candidates.row_offset = <int32_t *>memory.take(self.grid.rows, sizeof(int32_t))
        self.candidates.starts = <int32_t *>memory.take(starts, sizeof(int32_t))
        if particles.variants.nematic:
            self.candidates.heading = <int32_t *>memory.take(room, sizeof(int32_t))
        if particles.variants.has_affinity:
            self.candidates.species = <int16_t *>memory.take(room, sizeof(int16_t))

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        self.kernels.find_cells(
            self.grid, &self.particles.spare if moved else &self.particles.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.cell, self.spans + 2 * chunk,
        )

    cdef void scatter(self, SortPiece *piece) noexcept nogil:
        scatter_fixed(piece, self.particles.now, self.particles.spare)

    cdef void sort(self) noexcept nogil:
        CellSort.sort(self)
        if self.grid.in_lanes and not self.pool.abandoned:
            self.kernels.place_rows(self.grid, self.candidates.row_offset)
            self.pool.distribute(self, LAY_ROWS, self.row_groups)

    cdef void work(self, int task, int piece) noexcept nogil:
        cdef int64_t rows = self.grid.rows
        if task != LAY_ROWS:
            CellSort.work(self, task, piece)
            return
        self.kernels.lay_rows(
            self.grid, self.rule, &self.particles.variants, &self.particles.spare, &self.candidates,
            rows * piece // self.row_groups, rows * (piece + 1) // self.row_groups,
        )


@final
cdef class FixedStep(Step):
    cdef FixedParticles particles
    cdef FixedCandidates candidates

    def __init__(self, FixedSort sorting):
        self.particles = sorting.particles
        self.candidates = sorting.candidates

    cdef void visit(self, int chunk, uint64_t key, double *field) noexcept nogil:
        cdef FixedSums sums
        cdef int start = chunk * CHUNK
        cdef int stop = min(self.particles.n, start + CHUNK)
        cdef int i
        cdef const FixedKernels *kernels = self.particles.kernels
        cdef FixedGrid *grid = &self.particles.grid
        cdef FixedFlock *now = &self.particles.now
        cdef Variants *variants = &self.particles.variants
        cdef Rule rule = self.particles.rule
        if field != NULL:  # a report needs the field's length, which vectorial noise asks for
            rule.vectorial = True
        kernels.field(grid, &rule, variants, now, &self.candidates, start, stop, &sums)
        self.particles.pool.check_signals()
        if self.particles.pool.abandoned:
            return
        if field == NULL:
            kernels.advance(
                grid, &rule, variants, now, &self.particles.spare, start, stop, key, &sums
            )
            return
        for i in range(start, stop):
            field[2 * <size_t>now.id[i]] = sums.c[i - start]
            field[2 * <size_t>now.id[i] + 1] = sums.s[i - start]
