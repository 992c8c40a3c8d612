/* Vector loops over one particle's neighbours, for the path that lists them (lists.pxi). */

/* The square of the shorter way round a periodic side, for a separation of at most one side. */
TARGET INLINE vec NAME(shortest_squared)(vec d, double side) {
    const vec direct = (vec)((__typeof__(d < d))d & INT64_MAX), around = side - direct;
    const __auto_type wraps = around < direct;
    d = (vec)((wraps & (__typeof__(wraps))around) | (~wraps & (__typeof__(wraps))direct));
    return d * d;
}

/* `value` in the first `count` lanes and zero in the rest. */
TARGET INLINE vec NAME(first_lanes)(vec value, long count) {
    static const int64_t eight_kept[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    __typeof__(value < value) kept;
    memcpy(&kept, eight_kept + 8 - MIN(count, 8), sizeof kept);
    return (vec)(kept & (__typeof__(kept))value);
}

/* Lists the particles from start to stop that are near particle i; returns how many. */
TARGET static int NAME(list_near)(const Grid *grid, const Flock *flock, int i, int start,
                                  int stop, int32_t *list) {
    const double *X = flock->x, *Y = flock->y, x = X[i], y = Y[i];
    const double lx = grid->lx, ly = grid->ly;
    const vec radius2 = SPLAT(grid->radius * grid->radius);
    int count = 0;
    for (int j = start; j < stop; j += LANES) {
        const vec distance2 = NAME(shortest_squared)(LOAD(X + j) - x, lx) +
                              NAME(shortest_squared)(LOAD(Y + j) - y, ly);
        const __auto_type near = BELOW(distance2, NAME(first_lanes)(radius2, stop - j));
        APPEND_WHERE(near, j, list, count);
    }
    return count;
}

/* One component (c or s) of the triad (j, k), with a different j in each lane. */
#define TRIAD(component) (along * p.component[k] + p.along[k] * component)

/* Lane j adds up its triads (j, k) with k > j. */
TARGET INLINE void NAME(sum_all_triads)(const Partners p, long m) {
    for (long j = 0, k; j < m; j += LANES) {
        const vec c = LOAD(p.c + j), s = LOAD(p.s + j), along = LOAD(p.along + j);
        vec hx = {0}, hy = {0};
        for (k = j + 1; k < MIN(m, j + LANES); k++)
            hx += NAME(first_lanes)(TRIAD(c), k - j), hy += NAME(first_lanes)(TRIAD(s), k - j);
        for (; k < m; k++) hx += TRIAD(c), hy += TRIAD(s);
        STORE(p.hx + j, hx), STORE(p.hy + j, hy);
    }
}

/* The same for those j and k that are neighbours too. Returns the number of such triads. */
TARGET INLINE double NAME(sum_triangles)(const Grid *grid, const Partners p, long m,
                                         const int may_wrap) {
    const vec radius2 = SPLAT(grid->radius * grid->radius);
    vec triads = {0};
    for (long j = 0; j < m; j += LANES) {
        const vec c = LOAD(p.c + j), s = LOAD(p.s + j), along = LOAD(p.along + j);
        const vec x = LOAD(p.dx + j), y = LOAD(p.dy + j);
        vec hx = {0}, hy = {0};
        for (long k = j + 1; k < m; k++) {
            const vec dx = x - p.dx[k], dy = y - p.dy[k];
            const vec distance2 = may_wrap ? NAME(shortest_squared)(dx, grid->lx) +
                                                 NAME(shortest_squared)(dy, grid->ly)
                                           : dx * dx + dy * dy;
            const vec limit = k < j + LANES ? NAME(first_lanes)(radius2, k - j) : radius2;
            const __auto_type near = BELOW(distance2, limit);
            hx = ADD_WHERE(near, hx, TRIAD(c)), hy = ADD_WHERE(near, hy, TRIAD(s));
            triads = COUNT_WHERE(near, triads);
        }
        STORE(p.hx + j, hx), STORE(p.hy + j, hy);
    }
    double total = 0; /* whole numbers: exact in any order */
    for (int lane = 0; lane < LANES; lane++) total += triads[lane];
    return total;
}

/* The literal triadic sum over m partners, into `sum`. Returns the number of triads. */
TARGET static double NAME(sum_pairs)(const Grid *grid, const Rule *rule, const Partners *p, int m,
                                     double *sum) {
    /* Two neighbours can meet round the back only in a short box, or without a radius. */
    const int may_wrap = !grid->reach || MIN(grid->lx, grid->ly) < 3.001 * grid->radius;
    double triads = 0.5 * m * (m - 1);
    if (!rule->triangles)
        NAME(sum_all_triads)(*p, m);
    else
        triads = may_wrap ? NAME(sum_triangles)(grid, *p, m, 1)
                          : NAME(sum_triangles)(grid, *p, m, 0);
    sum[0] = sum_by_eights(p->hx, 0, m), sum[1] = sum_by_eights(p->hy, 0, m);
    return triads;
}
