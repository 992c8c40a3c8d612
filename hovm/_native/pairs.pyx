"""Visits every pair of points within a distance, for the analyses. analysis/_pairs.py sorts the
points into cells, and owns the arrays."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t


cdef inline int64_t root_of(int64_t *parents, int64_t i) noexcept nogil:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


cdef void *data_of(array) except? NULL:
    return NULL if array is None else <void *><size_t>array.ctypes.data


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

    def __init__(self, points, cell, first, cells, period, per_open_side, reach):
        self.points, self.reach = <double *>data_of(points), reach
        self.cell, self.first = <int64_t *>data_of(cell), <int64_t *>data_of(first)
        self.cells, self.period, self.per_open_side = cells, period, per_open_side

    def visit(self, int64_t start, int64_t stop, sums=None, vectors=None, parents=None):
        """The pairs of these points with later ones."""
        self.sums, self.vectors = <double *>data_of(sums), <double *>data_of(vectors)
        self.parents, self.bins = <int64_t *>data_of(parents), 0 if sums is None else len(sums) - 1
        cdef int64_t i, other, nx = self.cells[0], ny = self.cells[1], nz = self.cells[2], x, y, z
        cdef int64_t[27] around
        cdef int count = 0, k
        with nogil:
            for i in range(start, stop):
                if i == start or self.cell[i] != self.cell[i - 1]:
                    count = 0
                    for z in range(min(nz, 3)):
                        for y in range(min(ny, 3)):
                            for x in range(min(nx, 3)):
                                other = (self.cell[i] // (nx * ny) + nz - 1 + z) % nz
                                other = other * ny + (self.cell[i] // nx + ny - 1 + y) % ny
                                around[count] = other * nx + (self.cell[i] + nx - 1 + x) % nx
                                count += around[count] >= self.cell[i]
                for k in range(count):
                    self.meet(i, max(i + 1, self.first[around[k]]), self.first[around[k] + 1])

    cdef inline void meet(self, int64_t i, int64_t start, int64_t stop) noexcept nogil:
        cdef double *own = self.points + 3 * i
        cdef double *other
        cdef double dx, dy, dz, squared, overlap, per_bin = self.bins / self.reach
        cdef bint is_open = self.per_open_side[0] or self.per_open_side[1] or self.per_open_side[2]
        cdef int64_t j, place
        for j in range(start, stop):
            other = self.points + 3 * j
            dx, dy, dz = fabs(other[0] - own[0]), fabs(other[1] - own[1]), fabs(other[2] - own[2])
            dx, dy = min(dx, self.period[0] - dx), min(dy, self.period[1] - dy)
            dz = min(dz, self.period[2] - dz)
            squared = dx * dx + dy * dy + dz * dz
            if self.parents:
                if squared < self.reach * self.reach:
                    self.parents[root_of(self.parents, j)] = root_of(self.parents, i)
                continue
            # A last bin takes those out of reach, which costs less than a branch.
            place = <int64_t>min(sqrt(squared) * per_bin, <double>self.bins)
            if is_open:  # so much of the box has room for this separation
                overlap = (1 - dx * self.per_open_side[0]) * (1 - dy * self.per_open_side[1])
                self.sums[2 * place] += 1 / (overlap * (1 - dz * self.per_open_side[2]))
            else:
                self.sums[2 * place] += 1
            if self.vectors:
                other = self.vectors + 3 * j
                self.sums[2 * place + 1] += (
                    self.vectors[3 * i] * other[0] + self.vectors[3 * i + 1] * other[1]
                    + self.vectors[3 * i + 2] * other[2]
                )
