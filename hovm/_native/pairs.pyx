"""Visits every pair of points within a distance, for the analyses. The caller sorts the
points into cells."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t


cdef inline int64_t root_of(int64_t *parents, int64_t i) noexcept nogil:
    """The root of i's tree in a union-find, whose path it halves on the way."""
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


cdef void *data_of(array) except? NULL:
    if array is None:
        return NULL
    return <void *><size_t>array.ctypes.data


cdef class PairWalk:
    """Points and vectors have three components. `sums` gets each bin's weight and then its sum
    of dot products; `parents` gets the trees of a union-find."""

    cdef double *points
    cdef double *vectors
    cdef double *sums
    cdef int64_t *cell
    cdef int64_t *first
    cdef int64_t *parents
    cdef int64_t[3] cells
    cdef double[3] period, per_open_side
    cdef double reach
    cdef int bins
    cdef tuple arrays  # keeps alive what the pointers lead to

    def __init__(self, points, cell, first, cells, period, per_open_side, reach):
        self.arrays = (points, cell, first)
        self.points = <double *>data_of(points)
        self.reach = reach
        self.cell = <int64_t *>data_of(cell)
        self.first = <int64_t *>data_of(first)
        self.cells = cells
        self.period = period
        self.per_open_side = per_open_side

    def visit(self, int64_t start, int64_t stop, sums=None, vectors=None, parents=None):
        """Visit the pairs of the points [start, stop) with later ones."""
        self.sums = <double *>data_of(sums)
        self.vectors = <double *>data_of(vectors)
        self.parents = <int64_t *>data_of(parents)
        self.bins = 0 if sums is None else len(sums) - 1
        cdef int64_t i
        cdef int64_t[27] around
        cdef int count = 0
        cdef int k
        with nogil:
            for i in range(start, stop):
                if i == start or self.cell[i] != self.cell[i - 1]:
                    count = self.list_cells_around(self.cell[i], around)
                for k in range(count):
                    self.add_pairs(i, max(i + 1, self.first[around[k]]), self.first[around[k] + 1])

    cdef inline int list_cells_around(self, int64_t cell, int64_t *around) noexcept nogil:
        """List the cell and the later ones that touch it, and return how many those are."""
        cdef int64_t nx = self.cells[0]
        cdef int64_t ny = self.cells[1]
        cdef int64_t nz = self.cells[2]
        cdef int64_t x, y, z, layer, row, column
        cdef int count = 0
        for z in range(min(nz, 3)):
            for y in range(min(ny, 3)):
                for x in range(min(nx, 3)):
                    layer = (cell // (nx * ny) + nz - 1 + z) % nz
                    row = (cell // nx + ny - 1 + y) % ny
                    column = (cell + nx - 1 + x) % nx
                    around[count] = (layer * ny + row) * nx + column
                    count += around[count] >= cell  # which keeps it, without a branch
        return count

    cdef inline void add_pairs(self, int64_t i, int64_t start, int64_t stop) noexcept nogil:
        """Join or bin the pairs of point i with the points [start, stop)."""
        cdef double *point = self.points + 3 * i
        cdef double *other
        cdef double per_bin = self.bins / self.reach
        cdef double dx, dy, dz, squared, overlap
        cdef bint is_open = self.per_open_side[0] or self.per_open_side[1] or self.per_open_side[2]
        cdef int64_t j, bin_index
        for j in range(start, stop):
            other = self.points + 3 * j
            dx = fabs(other[0] - point[0])
            dy = fabs(other[1] - point[1])
            dz = fabs(other[2] - point[2])
            dx = min(dx, self.period[0] - dx)
            dy = min(dy, self.period[1] - dy)
            dz = min(dz, self.period[2] - dz)
            squared = dx * dx + dy * dy + dz * dz
            if self.parents:
                if squared < self.reach * self.reach:
                    self.parents[root_of(self.parents, j)] = root_of(self.parents, i)
                continue
            # A last bin takes those out of reach, which costs less than a branch.
            bin_index = <int64_t>min(sqrt(squared) * per_bin, <double>self.bins)
            if is_open:  # divide by the fraction of the box that has room for this separation
                overlap = (1 - dx * self.per_open_side[0]) * (1 - dy * self.per_open_side[1])
                self.sums[2 * bin_index] += 1 / (overlap * (1 - dz * self.per_open_side[2]))
            else:
                self.sums[2 * bin_index] += 1
            if self.vectors:
                other = self.vectors + 3 * j
                self.sums[2 * bin_index + 1] += (
                    self.vectors[3 * i] * other[0] + self.vectors[3 * i + 1] * other[1]
                    + self.vectors[3 * i + 2] * other[2]
                )
