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
    cdef int32_t *spans  # the lowest and highest cell of each chunk
    cdef Slab *slabs

    def __init__(self, Engine engine, int cells):
        cdef int chunks = chunk_count(engine.n)
        self.team, self.n, self.cells = engine.team, engine.n, cells
        self.cell = <int32_t *>engine.memory.take(engine.n, sizeof(int32_t))
        self.first = <int32_t *>engine.memory.take(cells + 1, sizeof(int32_t))
        self.spans = <int32_t *>engine.memory.take(2 * chunks, sizeof(int32_t))
        self.slabs = <Slab *>engine.memory.take(chunks, sizeof(Slab))

    cdef void scatter(self, Slab *slab, int start, int stop) noexcept nogil:
        """Copy those of a chunk that belong to the slab, each to its cell's cursor."""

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
            memset(self.first + 1 + slab.low, 0, (slab.high - slab.low) * sizeof(int32_t))
            slab.count = 0
            self.visit_chunks(COUNT, slab)
        else:
            counts_to_cursors(self.first + 1, slab)
            self.visit_chunks(SCATTER, slab)
            if not self.team.abandoned:
                self.finish_slab(slab.start, slab.start + slab.count)

    cdef void visit_chunks(self, int task, Slab *slab) noexcept nogil:
        cdef int chunk, start, stop
        for chunk in range(chunk_count(self.n)):
            if chunk % 64 == 63:  # the first sort of a large flock takes seconds
                self.team.check_signals()
            if self.team.abandoned:
                return
            if self.spans[2 * chunk] >= slab.high or self.spans[2 * chunk + 1] < slab.low:
                continue
            start, stop = chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK)
            if task == COUNT:
                count_particles(self.first + 1, self.cell, slab, start, stop)
            else:
                self.scatter(slab, start, stop)


cdef void count_particles(
    int32_t *counts, const int32_t *cell, Slab *slab, int start, int stop
) noexcept nogil:
    cdef int32_t low = slab.low, high = slab.high, total = 0
    cdef Py_ssize_t i
    for i in range(start, stop):
        if <uint32_t>(cell[i] - low) < <uint32_t>(high - low):
            counts[cell[i]] += 1
            total += 1
    slab.count += total


cdef void counts_to_cursors(int32_t *cursor, Slab *slab) noexcept nogil:
    # A cell's cursor ends where the next cell begins, which leaves `first` complete.
    cdef int32_t total = slab.start, count
    cdef Py_ssize_t k
    for k in range(slab.low, slab.high):
        count = cursor[k]
        cursor[k] = total
        total += count


@final
cdef class FlockSort(CellSort):
    cdef const Kernels *kernels
    cdef Grid *grid
    cdef Particles particles
    cdef Field field

    def __init__(self, FloatEngine engine):
        CellSort.__init__(self, engine, engine.grid.rows * engine.grid.columns)
        self.kernels, self.grid = engine.kernels, &engine.grid
        self.particles, self.field, self.grid.first = engine.particles, engine.field, self.first

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        self.kernels.find_cells(
            self.grid, &self.particles.spare if moved else &self.particles.now,
            chunk * CHUNK, min(self.n, (chunk + 1) * CHUNK), self.cell, self.spans + 2 * chunk,
        )

    cdef void sort(self) noexcept nogil:
        CellSort.sort(self)
        if not self.team.abandoned:
            self.field.finish_preparing()

    cdef void scatter(self, Slab *slab, int start, int stop) noexcept nogil:
        cdef Flock source = self.particles.now, target = self.particles.spare
        cdef int32_t *cursor = self.first + 1
        cdef int32_t *cell = self.cell
        cdef int32_t low = slab.low, high = slab.high
        cdef bint streaming = self.grid.streaming
        cdef Py_ssize_t i, k, n = self.n, two_rows = 2 * (n // self.grid.rows)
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

    cdef void finish_slab(self, int start, int stop) noexcept nogil:
        self.field.prepare(start, stop)
