# The plain rule in a box under two radii wide, where two images of one particle could both be
# in range. The order of its sums is released, so it stays apart from the path for variants.

cdef inline double periodic_gap(double d, double side) noexcept nogil:
    d = fabs(d)
    return min(d, side - d)


@final
cdef class NarrowField(Field):
    cdef int list_others(self, int i, int32_t *found) noexcept nogil:
        cdef Grid *grid = self.grid
        cdef Flock *flock = &self.particles.now
        cdef int width = min(2 * grid.reach + 1, grid.columns)
        cdef int left = column_of(grid, flock.x[i]) - grid.reach, row = row_of(grid, flock.y[i]) - 1
        cdef int count = 0, own_place = 0, piece, j
        cdef int[2] starts, stops
        cdef int32_t *first
        cdef double dx, dy
        left += grid.columns if left < 0 else 0
        row += grid.rows if row < 0 else 0
        for _ in range(min(3, grid.rows)):
            first = grid.first + row * grid.columns
            starts[0], stops[0] = first[left], first[min(left + width, grid.columns)]
            starts[1], stops[1] = first[0], first[max(left + width - grid.columns, 0)]
            for piece in range(2):
                for j in range(starts[piece], stops[piece]):
                    dx = periodic_gap(flock.x[j] - flock.x[i], grid.lx)
                    dy = periodic_gap(flock.y[j] - flock.y[i], grid.ly)
                    own_place = count if j == i else own_place
                    found[count] = j
                    count += dx * dx + dy * dy < grid.radius * grid.radius
            row = row + 1 if row + 1 < grid.rows else 0
        found[own_place], found[count - 1] = found[count - 1], i
        return count - 1

    cdef void field_of(self, int i, int32_t *found, double *ux, double *uy) noexcept nogil:
        cdef Flock *flock = &self.particles.now
        cdef Rule *rule = self.rule
        cdef int others = self.list_others(i, found), m = others + rule.self_in_triads, j
        cdef double c = flock.c[i], s = flock.s[i], sx = 0, sy = 0, hx, hy, along, scale
        for j in found[:m]:
            sx += flock.c[j]
            sy += flock.s[j]
        along = sx * c + sy * s
        hx, hy = along * sx, along * sy
        for j in found[:m]:
            along = flock.c[j] * c + flock.s[j] * s
            hx -= along * flock.c[j]
            hy -= along * flock.s[j]
        if not rule.self_in_triads:
            sx += c
            sy += s
        scale = (1 - rule.alpha) * rule.triad_weight / (0.5 * m * (m - 1)) if m > 1 else 0
        ux[0] = rule.alpha * sx / (others + 1) + scale * hx
        uy[0] = rule.alpha * sy / (others + 1) + scale * hy

    cdef void compute(self, int start, int stop, Fields u) noexcept nogil:
        cdef int32_t *found = <int32_t *>malloc((self.particles.n + 1) * sizeof(int32_t))
        cdef int i
        if found == NULL:
            self.team.abandoned = True
        for i in range(start, stop):
            if i % 64 == 0:  # a crowded chunk alone can take seconds
                self.team.check_signals()
            if self.team.abandoned:
                break
            self.field_of(i, found, &u[0][i - start], &u[1][i - start])
        free(found)
