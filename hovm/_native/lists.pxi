# The field from an explicit neighbour list. It serves what the vector loop cannot: the
# literal triadic sum, triangles, nearest neighbours, and boxes narrower than two radii.

cdef struct NeighbourList:
    int capacity
    int32_t *index
    double *distance2
    Partners partners


cdef bint reserve(NeighbourList *found, int capacity) noexcept nogil:
    """Make room for `capacity` neighbours, dropping the contents. False if memory is short."""
    if capacity <= found.capacity:
        return True
    cdef size_t size = 2 * <size_t>capacity + PADDING
    free(found.distance2)
    cdef double *block = <double *>calloc(9 * size, sizeof(double))
    found.distance2 = block
    found.capacity = 0 if block == NULL else 2 * capacity
    if block == NULL:
        return False
    found.index = <int32_t *>(block + size)
    found.partners = Partners(
        block + 2 * size, block + 3 * size, block + 4 * size, block + 5 * size,
        block + 6 * size, block + 7 * size, block + 8 * size,
    )
    return True


cdef inline double periodic_gap(double d, double side) noexcept nogil:
    d = fabs(d)
    return min(d, side - d)


cdef inline double minimum_image(double d, double side) noexcept nogil:
    if fabs(d) <= 0.5 * side:
        return d
    return d - side if d > 0 else d + side


cdef int list_within_radius(
    const Kernels *kernels, Grid *grid, Flock *flock, int i, NeighbourList *found
) noexcept nogil:
    """List the others within the radius of i. Returns how many, or -1 if memory is short."""
    cdef double x = flock.x[i], y = flock.y[i]
    cdef int width = min(2 * grid.reach + 1, grid.columns)
    cdef int left = column_of(grid, x) - grid.reach, row = row_of(grid, y) - 1
    cdef int[6] starts, stops
    cdef int runs = 0, candidates = 0, count = 0, run, place
    cdef int32_t *first
    left += grid.columns if left < 0 else 0
    row += grid.rows if row < 0 else 0
    for _ in range(min(3, grid.rows)):
        first = grid.first + row * grid.columns
        starts[runs], stops[runs] = first[left], first[min(left + width, grid.columns)]
        starts[runs + 1], stops[runs + 1] = first[0], first[max(left + width - grid.columns, 0)]
        candidates += stops[runs] - starts[runs] + stops[runs + 1] - starts[runs + 1]
        runs += 2
        row = row + 1 if row + 1 < grid.rows else 0
    if not reserve(found, candidates):
        return -1
    for run in range(runs):
        if starts[run] < stops[run]:
            count += kernels.list_near(grid, flock, i, starts[run], stops[run], found.index + count)
    for place in range(count):
        if found.index[place] == i:
            found.index[place] = found.index[count - 1]
            break
    return count - 1


cdef void field_from_list(
    const Kernels *kernels, Grid *grid, Rule *rule, bint literal, Flock *flock, int i,
    NeighbourList *found, int others, double *ux, double *uy,
) noexcept nogil:
    cdef Partners p = found.partners
    cdef double[2] literal_sum
    cdef double c = flock.c[i], s = flock.s[i]
    cdef double sx = 0, sy = 0, hx = 0, hy = 0, triads = 0, along, scale, cj, sj
    cdef int m = others + rule.self_in_triads, j
    found.index[others] = i
    for j in range(m):
        cj, sj = flock.c[found.index[j]], flock.s[found.index[j]]
        p.c[j], p.s[j], p.along[j] = cj, sj, cj * c + sj * s
        sx += cj
        sy += sj
    if rule.alpha < 1 and literal:
        for j in range(m if rule.triangles else 0):
            p.dx[j] = minimum_image(flock.x[found.index[j]] - flock.x[i], grid.lx)
            p.dy[j] = minimum_image(flock.y[found.index[j]] - flock.y[i], grid.ly)
        triads = kernels.sum_pairs(grid, rule, &found.partners, m, literal_sum)
        hx, hy = literal_sum[0], literal_sum[1]
    elif rule.alpha < 1:
        along = sx * c + sy * s
        hx, hy, triads = along * sx, along * sy, 0.5 * m * (m - 1)
        for j in range(m):
            hx -= p.along[j] * p.c[j]
            hy -= p.along[j] * p.s[j]
    if not rule.self_in_triads:
        sx += c
        sy += s
    scale = (1 - rule.alpha) * rule.triad_weight / triads if triads > 0 else 0
    ux[0] = rule.alpha * sx / (others + 1) + scale * hx
    uy[0] = rule.alpha * sy / (others + 1) + scale * hy


cdef class ListField(Field):
    cdef bint literal

    def __init__(self, FloatEngine engine, bint literal):
        Field.__init__(self, engine)
        self.literal = literal

    cdef int list_others(self, int i, NeighbourList *found) noexcept nogil:
        return list_within_radius(self.kernels, self.grid, &self.particles.now, i, found)

    cdef void compute(self, int start, int stop, double *ux, double *uy) noexcept nogil:
        cdef NeighbourList found
        cdef int i, others
        found.capacity, found.distance2 = 0, NULL
        for i in range(start, stop):
            others = self.list_others(i, &found)
            if others < 0:
                self.team.abandoned = True
            elif others > 256:  # a crowded chunk alone can take seconds
                self.team.check_signals()
            if self.team.abandoned:
                break
            field_from_list(
                self.kernels, self.grid, self.rule, self.literal, &self.particles.now, i, &found,
                others, ux + i - start, uy + i - start,
            )
        free(found.distance2)
