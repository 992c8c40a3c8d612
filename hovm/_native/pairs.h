/* Vector loops over one particle's neighbours, for the path that lists them (lists.pxi). */

static const double NAME(lane_numbers)[] = {0, 1, 2, 3, 4, 5, 6, 7};

/* The square of the shorter way round a periodic side, for a separation of at most one side. */
TARGET INLINE vec NAME(shortest_squared)(vec d, double side) {
    const vec direct = (vec)((__typeof__(d < d))d & INT64_MAX), around = side - direct;
    const __auto_type wraps = around < direct;
    d = (vec)((wraps & (__typeof__(wraps))around) | (~wraps & (__typeof__(wraps))direct));
    return d * d;
}

/* `value` in the first `count` lanes and zero in the rest. */
TARGET INLINE vec NAME(first_lanes)(double value, int count) {
    return ADD_WHERE(BELOW(LOAD(NAME(lane_numbers)), SPLAT((double)count)), SPLAT(0.0), value);
}

/* Lists the particles from start to stop that are near particle i; returns how many. */
TARGET static int NAME(list_near)(const Grid *grid, const Flock *flock, int i, int start,
                                  int stop, int32_t *list) {
    const double *X = flock->x, *Y = flock->y, x = X[i], y = Y[i];
    const double lx = grid->lx, ly = grid->ly, radius2 = grid->radius * grid->radius;
    int count = 0;
    for (int j = start; j < stop; j += LANES) {
        const vec distance2 = NAME(shortest_squared)(LOAD(X + j) - x, lx) +
                              NAME(shortest_squared)(LOAD(Y + j) - y, ly);
        const __auto_type near = BELOW(distance2, NAME(first_lanes)(radius2, stop - j));
        APPEND_WHERE(near, j, list, count);
    }
    return count;
}

/* Lane j adds up its triads (j, k) with k > j. Returns the number of triads. */
TARGET INLINE double NAME(sum_triads)(const Grid *grid, const Partners p, int m,
                                      const int triangles, const int may_wrap) {
    const vec radius2 = SPLAT(grid->radius * grid->radius);
    vec triads = {0};
    for (int j = 0; j < m; j += LANES) {
        const vec c = LOAD(p.c + j), s = LOAD(p.s + j), along = LOAD(p.along + j);
        const vec x = LOAD(p.dx + j), y = LOAD(p.dy + j);
        vec hx = {0}, hy = {0};
        for (long k = j + 1; k < m; k++) {
            const vec dx = x - p.dx[k], dy = y - p.dy[k];
            vec distance2 = {0}, limit = radius2;
            if (triangles && may_wrap)
                distance2 = NAME(shortest_squared)(dx, grid->lx) +
                            NAME(shortest_squared)(dy, grid->ly);
            else if (triangles)
                distance2 = dx * dx + dy * dy;
            if (k < j + LANES) limit = NAME(first_lanes)(radius2[0], k - j);
            const __auto_type counts = BELOW(distance2, limit);
            hx = ADD_WHERE(counts, hx, along * p.c[k] + p.along[k] * c);
            hy = ADD_WHERE(counts, hy, along * p.s[k] + p.along[k] * s);
            triads = ADD_WHERE(counts, triads, 1.0);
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
    const double triads = !rule->triangles ? NAME(sum_triads)(grid, *p, m, 0, 0)
                          : may_wrap       ? NAME(sum_triads)(grid, *p, m, 1, 1)
                                           : NAME(sum_triads)(grid, *p, m, 1, 0);
    sum[0] = sum_by_eights(p->hx, 0, m), sum[1] = sum_by_eights(p->hy, 0, m);
    return triads;
}
