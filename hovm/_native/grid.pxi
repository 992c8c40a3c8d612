# The cell grid, and the stable counting sort of particles into it.

cdef double COLUMNS_PER_RADIUS = 8
cdef double CELLS_PER_PARTICLE = 2
cdef double WIDEST_CELL = 8  # in row heights
cdef double WIDEST_TILE = 32  # in radii: float then resolves a millionth of a radius


cdef Grid plan_grid(int n, double lx, double ly, double radius) noexcept:
    """Rows at least one radius high, finely binned along x, in O(n) cells."""
    cdef Grid grid
    # The margin keeps rounding from hiding a neighbour just past the last column searched.
    cdef double padded_radius = radius * 1.0001
    cdef double cells = CELLS_PER_PARTICLE * n + 16
    cdef double rows = min(ly / radius, sqrt(WIDEST_CELL * cells * ly / lx), cells)
    grid.lx, grid.ly, grid.radius = lx, ly, radius
    grid.rows = max(1, <int>rows)
    grid.columns = max(1, <int>min(COLUMNS_PER_RADIUS * lx / padded_radius, cells / grid.rows))
    grid.columns_per_x, grid.column_width = grid.columns / lx, lx / grid.columns
    grid.rows_per_y, grid.row_height = grid.rows / ly, ly / grid.rows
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


# The cells that one thread sorts. Particles stay nearly sorted from step to step, so the
# thread skips most chunks by their span of cells and needs no histogram of its own.
cdef struct Slab:
    int32_t low, high  # cells
    int32_t start, count  # particles
    int32_t next_chunk, end_chunk  # its share of the chunks, once sorted


cdef void divide_cells(Grid *grid, int n, Slab *slabs, int count) noexcept nogil:
    """Give each slab an equal share of the particles, as they lay at the last sort."""
    cdef int k, low, high, middle, cells = grid.rows * grid.columns
    slabs[0].low, slabs[count - 1].high = 0, cells
    for k in range(1, count):
        low, high = slabs[k - 1].low, cells
        while low < high:
            middle = low + (high - low) // 2
            if grid.first[middle] < <int64_t>n * k // count:
                low = middle + 1
            else:
                high = middle
        slabs[k - 1].high = slabs[k].low = low


cdef void clear_counts(Grid *grid, Slab *slab) noexcept nogil:
    memset(grid.first + 1 + slab.low, 0, (slab.high - slab.low) * sizeof(int32_t))
    slab.count = 0


cdef void count_particles(
    Grid *grid, const int32_t *cell, Slab *slab, int start, int stop
) noexcept nogil:
    cdef int32_t *counts = grid.first + 1
    cdef int32_t low = slab.low, high = slab.high, total = 0
    cdef Py_ssize_t i
    for i in range(start, stop):
        if <uint32_t>(cell[i] - low) < <uint32_t>(high - low):
            counts[cell[i]] += 1
            total += 1
    slab.count += total


cdef void counts_to_cursors(Grid *grid, Slab *slab) noexcept nogil:
    # A cell's cursor ends where the next cell begins, which leaves `first` complete.
    cdef int32_t *cursor = grid.first + 1
    cdef int32_t total = slab.start, count
    cdef Py_ssize_t k
    for k in range(slab.low, slab.high):
        count = cursor[k]
        cursor[k] = total
        total += count


cdef void scatter_particles(
    Grid *grid, int n, const int32_t *cell, Slab *slab, int start, int stop,
    Flock source, Flock target,
) noexcept nogil:
    cdef int32_t *cursor = grid.first + 1
    cdef int32_t low = slab.low, high = slab.high
    cdef bint streaming = grid.streaming
    cdef Py_ssize_t i, k, two_rows = 2 * (n // grid.rows)
    for i in range(start, stop):
        if <uint32_t>(cell[i] - low) < <uint32_t>(high - low):
            k = cursor[cell[i]]
            cursor[cell[i]] = k + 1
            if streaming and i % 8 == 0:
                prefetch_particle(&source, min(i + 256, n))
                prefetch_particle(&target, min(i + two_rows, n))
            target.x[k], target.y[k] = source.x[i], source.y[i]
            target.c[k], target.s[k] = source.c[i], source.s[i]
            target.id[k] = source.id[i]


cdef inline int chunk_count(int n) noexcept nogil:
    return (n + CHUNK - 1) // CHUNK
