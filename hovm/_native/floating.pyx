"""What the plain and the general path share: particles in double precision, and their turn."""

from cython cimport final
from libc.math cimport ceil
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from hovm._native.kernels cimport (
    CHUNK, SortPiece, heading_of, position_of, scatter_flock, scatter_third_axis
)
from hovm._native.stages cimport Step, kernels_of

from math import prod

from hovm._native.stages import folded_cells


cdef int plan_space(Space *space, model) except -1:
    """Describe the box, and divide it into cells at least one radius wide. Along x they are finer,
    as far as the number of particles pays for that."""
    cdef double padded_radius = 1.0001 * model.radius  # so that rounding hides no neighbour
    space.dim = model.dim
    space.radius = model.radius
    radii = [min(int(side / model.radius), 1 << 30) for side in model.box]
    radii[0] = min(int(model.lx / padded_radius), 1 << 30)
    cells = folded_cells(model.n, radii)
    folded = any([listed != total for listed, total in cells])
    if not folded:
        rows = prod([listed for listed, _ in cells[1:]])
        affordable = <double>CELLS_PER_PARTICLE * model.n / rows
        columns = int(min(<double>COLUMNS_PER_RADIUS * model.lx / padded_radius, affordable))
        columns = max(columns, cells[0][0])
        cells[0] = (columns, columns)
    space.by_pairs = folded or min(model.box) < 2.001 * model.radius
    for axis, side in enumerate(model.box):
        listed, total = cells[axis]
        space.wall[axis] = "xyz"[axis] in (model.walls or "")
        space.side[axis] = side
        space.period[axis] = 4 * side if space.wall[axis] else side
        space.per_period[axis] = 1 / space.period[axis]
        space.listed[axis] = listed
        space.all[axis] = total
        space.mask[axis] = -1 if listed == total else listed - 1
        space.cells_per_length[axis] = total / side
    space.reach = <int>min(ceil(padded_radius * space.cells_per_length[0]), <double>space.listed[0])
    return 0


@final
cdef class FloatParticles(Particles):
    def __init__(self, model, str instruction_set):
        Particles.__init__(self, model)
        self.kernels = <Kernels *>kernels_of("double", instruction_set)
        self.allocate(&self.now)
        self.allocate(&self.spare)
        plan_space(&self.space, model)

    cdef int allocate(self, Flock *flock) except -1:
        flock.x = <double *>self.memory.take(self.n, sizeof(double))
        flock.y = <double *>self.memory.take(self.n, sizeof(double))
        flock.c = <double *>self.memory.take(self.n, sizeof(double))
        flock.s = <double *>self.memory.take(self.n, sizeof(double))
        flock.id = <int32_t *>self.memory.take(self.n, sizeof(int32_t))
        if self.dim == 3:
            flock.z = <double *>self.memory.take(self.n, sizeof(double))
            flock.ez = <double *>self.memory.take(self.n, sizeof(double))
        return 0

    cdef void swap(self) noexcept nogil:
        self.now, self.spare = self.spare, self.now

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        cdef int axis
        for axis in range(self.dim):
            position_of(&self.now, axis)[i] = values[axis]
            heading_of(&self.now, axis)[i] = values[self.dim + axis]
        self.now.id[i] = id

    cdef void copy_out(self, double *state, int32_t *ids) noexcept nogil:
        cdef size_t n = self.n
        cdef int axis
        for axis in range(self.dim):
            memcpy(state + axis * n, position_of(&self.now, axis), n * sizeof(double))
            memcpy(state + (self.dim + axis) * n, heading_of(&self.now, axis), n * sizeof(double))
        memcpy(ids, self.now.id, n * sizeof(int32_t))

    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil:
        self.kernels.sum_headings(
            &self.spare if moved else &self.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.nematic, sums,
        )


cdef class Field:
    """A way to find the alignment field u."""

    cdef void prepare(self, int start, int stop) noexcept nogil:
        """Called on each thread's part of the newly sorted particles, in the spare arrays."""

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        """Called once the flock is sorted, before any field is computed."""

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        """The field of one chunk."""


cdef class FlockSort(CellSort):
    """Sorts floating-point particles, and lets the field prepare each sorted slab."""

    def __init__(self, Field field, int cells):
        CellSort.__init__(self, field.particles, cells)
        self.particles = field.particles
        self.field = field

    cdef void scatter(self, SortPiece *piece) noexcept nogil:
        scatter_flock(piece, self.particles.now, self.particles.spare, self.n, self.ahead)
        if self.particles.dim == 3:
            scatter_third_axis(piece, self.particles.now, self.particles.spare)

    cdef void finish_slab(self, int start, int stop) noexcept nogil:
        self.field.prepare(start, stop)


@final
cdef class FloatStep(Step):
    """Finds a chunk's field, and then turns and moves the chunk."""

    cdef FloatParticles particles
    cdef Field field

    def __init__(self, Field field):
        self.particles = field.particles
        self.field = field

    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        self.field.begin_step(step, key, moving)

    cdef void visit(self, int chunk, uint64_t key, double *field) noexcept nogil:
        cdef Fields u
        cdef int start = chunk * CHUNK
        cdef int stop = min(self.particles.n, start + CHUNK)
        cdef int i, axis
        cdef Flock *now = &self.particles.now
        self.field.compute(start, stop, u)
        self.particles.pool.check_signals()
        if self.particles.pool.abandoned:
            return
        if field == NULL:
            self.particles.kernels.advance(
                &self.particles.space, &self.particles.rule, &self.particles.variants, now,
                &self.particles.spare, start, stop, key, u,
            )
            return
        for i in range(start, stop):
            for axis in range(self.particles.dim):
                field[self.particles.dim * <size_t>now.id[i] + axis] = u[axis][i - start]
