from libc.stdint cimport int32_t, int64_t, uint64_t

from hovm._native.kernels cimport Rule, SortPiece, Variants
from hovm._native.thread_pool cimport Memory, Stage, ThreadPool


cdef class Particles:
    cdef int n, dim
    cdef bint nematic  # whether the order parameter is nematic
    cdef double heading_unit  # the stored length of a heading
    cdef Rule rule
    cdef Variants variants
    cdef Memory memory
    cdef ThreadPool pool
    cdef void swap(self) noexcept nogil
    cdef void put(self, int i, int32_t id, const double *values) noexcept nogil
    cdef void copy_out(self, double *state, int32_t *ids) noexcept nogil
    cdef void sum_headings(self, int chunk, bint moved, double *sums) noexcept nogil


cdef class Step:
    cdef void begin_step(self, int64_t step, uint64_t key, bint moving) noexcept nogil
    cdef void visit(self, int chunk, uint64_t key, double *field) noexcept nogil


cdef class Sort(Stage):
    cdef void begin(self) noexcept nogil
    cdef void locate(self, int chunk, bint moved) noexcept nogil
    cdef void sort(self) noexcept nogil


cdef enum:
    LOCATE
    COUNT
    SCATTER

# The cells that one thread sorts. Particles stay nearly sorted from step to step, so the
# thread skips most chunks by their span of cells and needs no separate histogram.
cdef struct Slab:
    int32_t low, high  # cells
    int32_t start, count  # particles


cdef class CellSort(Sort):
    cdef int n, cells
    cdef int32_t *first  # where each cell begins
    cdef int32_t *cell
    cdef int32_t *rank
    cdef int32_t *spans  # the lowest and highest cell of each chunk
    cdef Slab *slabs
    cdef void scatter(self, SortPiece *piece) noexcept nogil
    cdef void finish_slab(self, int start, int stop) noexcept nogil
    cdef void divide_cells(self, int count) noexcept nogil
    cdef void visit_chunks(self, int task, Slab *slab) noexcept nogil


cdef void *kernels_of(str precision, str instruction_set) except NULL
