"""What each path gives the engine: its Particles, its Sort, and the rest of its Step."""

from libc.math cimport M_PI, fabs
from libc.stdint cimport int64_t
from libc.string cimport memset

from hovm._native.kernels cimport (
    CHUNK, MOST_SPECIES, Motion, chunk_count, count_particles, counts_to_places, set_number,
    unit_vector,
)

from importlib import import_module
from math import prod

# These sets add only integer instructions to another.
_SAME_IN_FLOATS = {"avx512vnni": "avx512", "neon": "baseline"}


cdef void *kernels_of(str precision, str instruction_set) except NULL:
    """The table of C functions that kernels.c makes for a precision and an instruction set."""
    name = instruction_set
    if precision != "fixed":
        name = _SAME_IN_FLOATS.get(name, name)
    return <void *><size_t>import_module(f"hovm._native.{precision}_{name}").table


cdef int plan_variants(Variants *variants, model) except -1:
    """Copy from the model all that departs from the plain rule."""
    cdef double cosine, sine
    variants.nematic = model.alignment == "nematic"
    variants.additive = model.additive
    variants.triangles = model.triads == "triangles"
    variants.literal = variants.triangles or model.reduction == "pairs"
    variants.langevin = model.dynamics == "langevin"
    variants.has_vision = model.vision < 2 * M_PI
    unit_vector(model.vision / (4 * M_PI), &cosine, &sine)
    variants.cone = cosine * fabs(cosine)
    variants.species_count = len(model.resolved_species)
    variants.has_affinity = model.affinity is not None
    for k in range(MOST_SPECIES):
        variants.end_of_species[k] = model.n
    for k, species in enumerate(model.resolved_species):
        variants.end_of_species[k] = species.end
        eta = -1 if species.eta is None else species.eta  # -1 stands for the common eta
        variants.motion[k] = Motion(eta, species.speed, species.chirality)
        for other, weight in enumerate(species.affinity):
            variants.affinity[k][other] = weight
    return 0


cdef class Particles:
    """The state, in two sets of arrays, and what all the stages of a path share."""

    def __init__(self, model):
        self.n = model.n
        self.dim = model.dim
        self.heading_unit = 1
        self.nematic = model.order_parameter == "nematic"
        self.memory = Memory()
        self.pool = ThreadPool(chunk_count(model.n))
        for name, value in vars(model).items():
            if type(value) in (int, float, bool):
                set_number(&self.rule, name.encode(), value)
        self.rule.dt = model.dt if model.dynamics == "langevin" else 1
        self.rule.no_field = 1e-12
        self.rule.self_in_triads = model.triads == "all"
        self.rule.move_old = model.move == "old"
        self.rule.vectorial = model.noise == "vectorial"
        plan_variants(&self.variants, model)

    cdef void swap(self) noexcept nogil:
        """Exchange the two sets of arrays."""

    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil:
        """Set one particle's position and heading."""

    cdef void copy_out(self, double *state, int32_t *ids) noexcept nogil:
        """The positions' and the headings' rows, and the ids, in storage order."""

    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil:
        """Over a chunk of the state, or one just moved into the spare arrays."""


cdef class Step:
    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil:
        """Called once the flock is sorted, before its chunks are visited."""

    cdef void visit(self, int chunk, uint64_t key, double *field) noexcept nogil:
        """Find a sorted chunk's field. Write it into `field`, in the user's order; or without
        that, turn and move the chunk into the spare arrays."""


cdef class Sort(Stage):
    cdef void begin(self) noexcept nogil:
        """Called before the first step of a run."""

    cdef void locate(self, int chunk, bint moved) noexcept nogil:
        """Note where a chunk is: one of the state, or one just moved into the spare arrays."""

    cdef void sort(self) noexcept nogil:
        """Copy the particles, in order, into the spare arrays."""


cdef class CellSort(Sort):
    """A stable counting sort into cells."""

    def __init__(self, Particles particles, int cells):
        cdef int chunks = chunk_count(particles.n)
        self.pool = particles.pool
        self.n = particles.n
        self.cells = cells
        self.cell = <int32_t *>particles.memory.take(particles.n, sizeof(int32_t))
        self.rank = <int32_t *>particles.memory.take(particles.n, sizeof(int32_t))
        self.first = <int32_t *>particles.memory.take(cells + 1, sizeof(int32_t))
        self.first[cells] = self.n
        self.spans = <int32_t *>particles.memory.take(2 * chunks, sizeof(int32_t))
        self.slabs = <Slab *>particles.memory.take(chunks, sizeof(Slab))

    cdef void scatter(self, SortPiece *piece) noexcept nogil:
        """Copy those of a chunk that belong to the slab, each to its place."""

    cdef void finish_slab(self, int start, int stop) noexcept nogil:
        """Called on a slab's sorted particles, while its thread's cache holds them."""

    cdef void begin(self) noexcept nogil:
        self.pool.distribute(self, LOCATE, chunk_count(self.n))

    cdef void sort(self) noexcept nogil:
        cdef int k
        self.divide_cells(self.pool.threads)
        self.pool.each_thread(self, COUNT)
        for k in range(1, self.pool.threads):
            self.slabs[k].start = self.slabs[k - 1].start + self.slabs[k - 1].count
        self.pool.each_thread(self, SCATTER)

    cdef void divide_cells(self, int count) noexcept nogil:
        """Give each slab equally many particles, as they lay at the last sort, by bisection."""
        cdef int k, low, high, middle
        self.slabs[0].low = 0
        self.slabs[count - 1].high = self.cells
        for k in range(1, count):
            low = self.slabs[k - 1].low
            high = self.cells
            while low < high:
                middle = low + (high - low) // 2
                if self.first[middle] < <int64_t>self.n * k // count:
                    low = middle + 1
                else:
                    high = middle
            self.slabs[k - 1].high = low
            self.slabs[k].low = low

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
            if not self.pool.abandoned:
                self.finish_slab(slab.start, slab.start + slab.count)

    cdef void visit_chunks(self, int task, Slab *slab) noexcept nogil:
        """Count or scatter the slab's particles, in each chunk that may hold some."""
        cdef SortPiece piece = SortPiece(
            slab.low, slab.high, 0, 0, False, self.first, self.cell, self.rank
        )
        cdef int chunk, lowest, highest
        for chunk in range(chunk_count(self.n)):
            if chunk % 64 == 63:  # the first sort of a large flock takes seconds
                self.pool.check_signals()
            if self.pool.abandoned:
                return
            lowest = self.spans[2 * chunk]
            highest = self.spans[2 * chunk + 1]
            if lowest >= slab.high or highest < slab.low:
                continue
            piece.start = chunk * CHUNK
            piece.stop = min(self.n, (chunk + 1) * CHUNK)
            piece.whole = lowest >= slab.low and highest < slab.high
            if task == COUNT:
                slab.count += count_particles(&piece)
            else:
                self.scatter(&piece)


def folded_cells(n, radii):
    """For each axis, how many cells to list and how many the side has. `radii` holds the sides, in
    whole radii.

    Where cells one radius wide are too many to list, distant ones share an entry. A dense clump
    then still spreads over many entries."""
    listed = [max(1, count) for count in radii]
    while prod(listed) > 4 * n + 64:
        longest = listed.index(max(listed))
        # The largest power of two below it, so that a mask can fold the cells.
        listed[longest] = 1 << ((listed[longest] - 1).bit_length() - 1)
    cells = []
    for entries, count in zip(listed, radii):
        folds = max(1, count) // entries
        cells.append((entries, folds * entries))
    return cells
