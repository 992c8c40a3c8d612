# The sort stage, and its usual form: a stable counting sort into cells.

cdef enum:
    LOCATE
    COUNT
    SCATTER

# The cells that one thread sorts. Particles stay nearly sorted from step to step, so the
# thread skips most chunks by their span of cells and needs no histogram of its own.
cdef struct Slab:
    int32_t low, high  # cells
    int32_t start, count  # particles


cdef class Sort(Stage):
    cdef void begin(self) noexcept nogil:
        """Called before the first step of a run."""

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        """Note where a chunk is: one of the state, or one just moved into the spare arrays."""

    cdef void sort(self) noexcept nogil:
        """Copy the particles, in order, into the spare arrays."""


cdef class CellSort(Sort):
    cdef int n, cells
    cdef int32_t *first  # where each cell begins
    cdef int32_t *cell
    cdef int32_t *rank
    cdef int32_t *spans  # the lowest and highest cell of each chunk
    cdef Slab *slabs

    def __init__(self, Engine engine, int cells):
        cdef int chunks = chunk_count(engine.n)
        self.team, self.n, self.cells = engine.team, engine.n, cells
        self.cell = <int32_t *>engine.memory.take(engine.n, sizeof(int32_t))
        self.rank = <int32_t *>engine.memory.take(engine.n, sizeof(int32_t))
        self.first = <int32_t *>engine.memory.take(cells + 1, sizeof(int32_t))
        self.first[cells] = self.n
        self.spans = <int32_t *>engine.memory.take(2 * chunks, sizeof(int32_t))
        self.slabs = <Slab *>engine.memory.take(chunks, sizeof(Slab))

    cdef void scatter(self, SortPiece *piece) noexcept nogil:
        """Copy those of a chunk that belong to the slab, each to its place."""

    cdef void finish_slab(self, int start, int stop) noexcept nogil:
        """Called on a slab's sorted particles, while its thread's cache holds them."""

    cdef void begin(self) noexcept nogil:
        self.team.share(self, LOCATE, chunk_count(self.n))

    cdef void sort(self) noexcept nogil:
        cdef int k
        self.divide_cells(self.team.threads)
        self.team.each_thread(self, COUNT)
        for k in range(1, self.team.threads):
            self.slabs[k].start = self.slabs[k - 1].start + self.slabs[k - 1].count
        self.team.each_thread(self, SCATTER)

    cdef void divide_cells(self, int count) noexcept nogil:
        """Give each slab an equal share of the particles, as they lay at the last sort."""
        cdef int k, low, high, middle
        self.slabs[0].low, self.slabs[count - 1].high = 0, self.cells
        for k in range(1, count):
            low, high = self.slabs[k - 1].low, self.cells
            while low < high:
                middle = low + (high - low) // 2
                if self.first[middle] < <int64_t>self.n * k // count:
                    low = middle + 1
                else:
                    high = middle
            self.slabs[k - 1].high = self.slabs[k].low = low

    cdef void work(self, int task, int piece) noexcept nogil:
        cdef Slab *slab = self.slabs + piece
        if task == LOCATE:
            self.locate(piece, False)
        elif task == COUNT:
            memset(self.first + slab.low, 0, (slab.high - slab.low) * sizeof(int32_t))
            slab.count = 0
            self.visit_chunks(COUNT, slab)
        else:
            counts_to_places(self.first, slab.low, slab.high, slab.start)
            self.visit_chunks(SCATTER, slab)
            if not self.team.abandoned:
                self.finish_slab(slab.start, slab.start + slab.count)

    cdef void visit_chunks(self, int task, Slab *slab) noexcept nogil:
        cdef SortPiece piece = SortPiece(
            slab.low, slab.high, 0, 0, False, self.first, self.cell, self.rank
        )
        cdef int chunk, lowest, highest
        for chunk in range(chunk_count(self.n)):
            if chunk % 64 == 63:  # the first sort of a large flock takes seconds
                self.team.check_signals()
            if self.team.abandoned:
                return
            lowest, highest = self.spans[2 * chunk], self.spans[2 * chunk + 1]
            if lowest >= slab.high or highest < slab.low:
                continue
            piece.start, piece.stop = chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK)
            piece.whole = lowest >= slab.low and highest < slab.high
            if task == COUNT:
                slab.count += count_particles(&piece)
            else:
                self.scatter(&piece)


@final
cdef class FlockSort(CellSort):
    """Into the cells of the plain rule's Grid, or else of the Space."""

    cdef const Kernels *kernels
    cdef Grid *grid
    cdef Space *space
    cdef Particles particles
    cdef Field field
    cdef long ahead  # where a large flock's particles will be put, beyond the cache

    def __init__(self, FloatEngine engine, bint on_grid):
        self.kernels, self.particles, self.field = engine.kernels, engine.particles, engine.field
        if on_grid:
            CellSort.__init__(self, engine, engine.grid.rows * engine.grid.columns)
            self.grid, engine.grid.first = &engine.grid, self.first
            self.ahead = 2 * (self.n // self.grid.rows) + 1 if self.grid.streaming else 0
        else:
            CellSort.__init__(self, engine, np.prod(list(engine.space.listed)[:engine.dim]))
            self.space, engine.space.first = &engine.space, self.first

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        cdef Flock *flock = &self.particles.spare if moved else &self.particles.now
        cdef int start = chunk * CHUNK, stop = min(self.n, start + CHUNK)
        cdef int32_t *span = self.spans + 2 * chunk
        if self.grid != NULL:
            self.kernels.find_cells(self.grid, flock, start, stop, self.cell, span)
        else:
            self.kernels.find_cells_in_space(self.space, flock, start, stop, self.cell, span)

    cdef void scatter(self, SortPiece *piece) noexcept nogil:
        scatter_flock(piece, self.particles.now, self.particles.spare, self.n, self.ahead)
        if self.particles.dim == 3:
            scatter_third_axis(piece, self.particles.now, self.particles.spare)

    cdef void finish_slab(self, int start, int stop) noexcept nogil:
        self.field.prepare(start, stop)
