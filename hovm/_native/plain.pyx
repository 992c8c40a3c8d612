"""The fast path of the plain rule, which finds neighbours and sums them in one loop."""

from cython cimport final
from libc.math cimport ceil, fabs, sqrt
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc

from hovm._native.floating cimport (
    CELLS_PER_PARTICLE, COLUMNS_PER_RADIUS, Field, FloatParticles, FlockSort
)
from hovm._native.kernels cimport (
    CHUNK, Candidates, Fields, Flock, Grid, Kernels, Rule, column_of, row_of
)
from hovm._native.stages cimport kernels_of

cdef double WIDEST_CELL = 8  # in row heights
cdef double WIDEST_TILE = 32  # in radii: float then resolves a millionth of a radius


cdef Grid plan_grid(int n, double lx, double ly, double radius) noexcept:
    """Rows at least one radius high, finely binned along x, in O(n) cells."""
    cdef Grid grid
    # The margin keeps rounding from hiding a neighbour just past the last column searched.
    cdef double padded_radius = radius * 1.0001
    cdef double cells = <double>CELLS_PER_PARTICLE * n + 16
    cdef double rows = min(ly / radius, sqrt(WIDEST_CELL * cells * ly / lx), cells)
    grid.lx = lx
    grid.ly = ly
    grid.radius = radius
    grid.rows = max(1, <int>rows)
    grid.columns = max(1, <int>min(COLUMNS_PER_RADIUS * lx / padded_radius, cells / grid.rows))
    grid.columns_per_x = grid.columns / lx
    grid.column_width = lx / grid.columns
    grid.rows_per_y = grid.rows / ly
    grid.row_height = ly / grid.rows
    grid.reach = <int>min(ceil(padded_radius * grid.columns_per_x), <double>grid.columns)
    grid.coarse = grid.reach < COLUMNS_PER_RADIUS
    grid.tile_shift = 0
    while (
        (1 << grid.tile_shift) < grid.columns
        and (2 << grid.tile_shift) * grid.column_width <= WIDEST_TILE * radius * 1.05
    ):
        grid.tile_shift += 1
    grid.streaming = n > 20_000
    grid.first = NULL
    return grid


def field_and_sort(FloatParticles particles, model, str instruction_set):
    """The plain path's Field for this model, and the Sort that it relies on."""
    cdef Grid grid = plan_grid(model.n, model.lx, model.ly, model.radius)
    widest_cell = max(grid.column_width, grid.row_height)
    single = model.precision == "mixed" and widest_cell <= WIDEST_TILE * model.radius
    cdef GridField field
    if min(model.box) < 2.001 * model.radius:
        field = NarrowField()
    else:
        field = MomentField(particles, single, instruction_set)
    field.particles = particles
    field.grid = grid
    return field, GridSort(field)


cdef class GridField(Field):
    cdef Grid grid


@final
cdef class GridSort(FlockSort):
    cdef Grid *grid

    def __init__(self, GridField field):
        FlockSort.__init__(self, field, field.grid.rows * field.grid.columns)
        self.grid = &field.grid
        field.grid.first = self.first
        self.ahead = 2 * (self.n // self.grid.rows) + 1 if self.grid.streaming else 0

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        self.particles.kernels.find_cells(
            self.grid, &self.particles.spare if moved else &self.particles.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.cell, self.spans + 2 * chunk,
        )


@final
cdef class MomentField(GridField):
    """The field from five sums over neighbours, in field/moments.c. `single` means in float."""

    cdef const Kernels *kernels
    cdef bint single
    cdef Candidates candidates

    def __init__(self, FloatParticles particles, bint single, str instruction_set):
        self.kernels = <Kernels *>kernels_of("mixed" if single else "double", instruction_set)
        cdef size_t size = sizeof(float) if single else sizeof(double)
        self.single = single
        self.candidates.cc = particles.memory.take(particles.n, size)
        self.candidates.cs = particles.memory.take(particles.n, size)
        if single:
            particles.rule.no_field = 1e-6
            self.candidates.x = particles.memory.take(particles.n, size)
            self.candidates.y = particles.memory.take(particles.n, size)
            self.candidates.c = particles.memory.take(particles.n, size)
            self.candidates.s = particles.memory.take(particles.n, size)

    cdef Candidates candidates_of(self, Flock *flock) noexcept nogil:
        if self.single:
            return self.candidates
        return Candidates(
            flock.x, flock.y, flock.c, flock.s, self.candidates.cc, self.candidates.cs
        )

    cdef void prepare(self, int start, int stop) noexcept nogil:
        cdef Flock *flock = &self.particles.spare
        cdef Candidates candidates = self.candidates_of(flock)
        self.kernels.prepare(&self.grid, &self.particles.rule, flock, &candidates, start, stop)

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef Flock *flock = &self.particles.now
        cdef Candidates candidates = self.candidates_of(flock)
        self.kernels.align(
            &self.grid, &self.particles.rule, flock, &self.particles.spare, &candidates, start,
            stop, u[0], u[1],
        )


cdef inline double periodic_gap(double d, double side) noexcept nogil:
    """The size of a separation along one axis, by the minimum image."""
    d = fabs(d)
    return min(d, side - d)


@final
cdef class NarrowField(GridField):
    """The field in a box under two radii wide, where two images of a particle could be in range.

    The general path sums in another order, which would change the bits of released results.
    """

    cdef int list_others(self, int i, int32_t *found) noexcept nogil:
        """Write i's neighbours into `found`, with i itself last. Return the number of others."""
        cdef Grid *grid = &self.grid
        cdef Flock *flock = &self.particles.now
        cdef int width = min(2 * grid.reach + 1, grid.columns)
        cdef int left = column_of(grid, flock.x[i]) - grid.reach
        cdef int row = row_of(grid, flock.y[i]) - 1
        cdef int count = 0
        cdef int place_of_i = 0
        cdef int piece, j
        cdef int[2] starts, stops
        cdef int32_t *first
        cdef double dx, dy
        if left < 0:
            left += grid.columns
        if row < 0:
            row += grid.rows
        for _ in range(min(3, grid.rows)):
            first = grid.first + row * grid.columns
            # The columns up to the end of the row, and those that wrap round to its start.
            starts[0] = first[left]
            stops[0] = first[min(left + width, grid.columns)]
            starts[1] = first[0]
            stops[1] = first[max(left + width - grid.columns, 0)]
            for piece in range(2):
                for j in range(starts[piece], stops[piece]):
                    dx = periodic_gap(flock.x[j] - flock.x[i], grid.lx)
                    dy = periodic_gap(flock.y[j] - flock.y[i], grid.ly)
                    if j == i:
                        place_of_i = count
                    found[count] = j  # kept only if it is in range
                    count += dx * dx + dy * dy < grid.radius * grid.radius
            row = row + 1 if row + 1 < grid.rows else 0
        found[place_of_i] = found[count - 1]
        found[count - 1] = i
        return count - 1

    cdef void field_of(self, int i, int32_t *found, double *ux, double *uy) noexcept nogil:
        """u = alpha S / k + (1 - alpha) triad_weight h over k neighbours, whose headings t sum to
        S.

        For the heading e = ((S.e) S - sum of (t.e) t) / (m (m - 1) / 2)
        h = with these sums taken
        over the m partners."""
        cdef Flock *flock = &self.particles.now
        cdef Rule *rule = &self.particles.rule
        cdef int others = self.list_others(i, found)
        cdef int m = others + rule.self_in_triads
        cdef int j
        cdef double c = flock.c[i]
        cdef double s = flock.s[i]
        cdef double sx = 0
        cdef double sy = 0
        cdef double hx, hy, along, scale
        for j in found[:m]:
            sx += flock.c[j]
            sy += flock.s[j]
        along = sx * c + sy * s
        hx = along * sx
        hy = along * sy
        for j in found[:m]:
            along = flock.c[j] * c + flock.s[j] * s
            hx -= along * flock.c[j]
            hy -= along * flock.s[j]
        if not rule.self_in_triads:
            sx += c
            sy += s
        scale = 0
        if m > 1:
            scale = (1 - rule.alpha) * rule.triad_weight / (0.5 * m * (m - 1))
        ux[0] = rule.alpha * sx / (others + 1) + scale * hx
        uy[0] = rule.alpha * sy / (others + 1) + scale * hy

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef int32_t *found = <int32_t *>malloc((self.particles.n + 1) * sizeof(int32_t))
        cdef int i
        if found == NULL:
            self.particles.pool.abandoned = True
        for i in range(start, stop):
            if i % 64 == 0:  # a crowded chunk alone can take seconds
                self.particles.pool.check_signals()
            if self.particles.pool.abandoned:
                break
            self.field_of(i, found, &u[0][i - start], &u[1][i - start])
        free(found)
