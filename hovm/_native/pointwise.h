/* Work on one particle at a time, in plain loops that the compiler vectorises. */

#undef MIN
#undef MAX
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

INLINE int column_of(const Grid *grid, double x) {
    const int column = (int)(x * grid->columns_per_x);
    return MIN(column, grid->columns - 1);
}

INLINE int row_of(const Grid *grid, double y) {
    const int row = (int)(y * grid->rows_per_y);
    return MIN(row, grid->rows - 1);
}

/* Drops an end of the columns [low, high) that is out of range of x[0] to x[last < 4]. */
INLINE void trim_columns(const Grid *grid, const double *x, int last, int *low, int *high) {
    double left = x[0], right = x[0];
    for (int k = 1; k < 4; k++) {
        const double next = x[MIN(k, last)];
        left = MIN(left, next), right = MAX(right, next);
    }
    const double radius = grid->radius * grid->columns_per_x + 1e-3; /* a margin for rounding */
    *low += left * grid->columns_per_x - radius >= *low + 1;
    *high -= right * grid->columns_per_x + radius < *high - 1;
}

/* Rounded to whole radii, so that lattices keep their exact distances in float. */
INLINE double tile_middle(const Grid *grid, int tile) {
    const double radii = grid->column_width / grid->radius * (1 << grid->tile_shift);
    return (((tile + 0.5) * radii + 0x1.8p52) - 0x1.8p52) * grid->radius;
}

/* Fills `cell`, and `span` with its lowest and highest value. */
INLINE void find_cells(const Grid *shared_grid, const Flock *flock, int start, int stop,
                       int32_t *cell, int32_t *span) {
    const Grid grid = *shared_grid;
    const double *x = flock->x, *y = flock->y;
    int32_t lowest = INT32_MAX, highest = 0;
#pragma omp simd
    for (int i = start; i < stop; i++)
        cell[i] = row_of(&grid, y[i]) * grid.columns + column_of(&grid, x[i]);
    for (int i = start; i < stop; i++)
        lowest = MIN(lowest, cell[i]), highest = MAX(highest, cell[i]);
    span[0] = lowest, span[1] = highest;
}

/* Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, SC 2011). */
INLINE void threefry_words(uint64_t key, uint32_t *first, uint32_t *second) {
    const uint32_t k0 = (uint32_t)key, k1 = (uint32_t)(key >> 32), k2 = 0x1BD11BDA ^ k0 ^ k1;
    uint32_t a = *first + k0, b = *second + k1;
#define ROUND(r) a += b, b = (b << r | b >> (32 - r)) ^ a
    ROUND(13), ROUND(15), ROUND(26), ROUND(6), a += k1, b += k2 + 1;
    ROUND(17), ROUND(29), ROUND(16), ROUND(24), a += k2, b += k0 + 2;
    ROUND(13), ROUND(15), ROUND(26), ROUND(6), a += k0, b += k1 + 3;
    ROUND(17), ROUND(29), ROUND(16), ROUND(24), a += k1, b += k2 + 4;
    ROUND(13), ROUND(15), ROUND(26), ROUND(6), a += k2, b += k0 + 5;
#undef ROUND
    *first = a, *second = b;
}

INLINE uint64_t threefry(uint64_t key, uint64_t counter) {
    uint32_t low = (uint32_t)counter, high = (uint32_t)(counter >> 32);
    threefry_words(key, &low, &high);
    return (uint64_t)high << 32 | low;
}

/* Uniform in (-1/2, 1/2) on 52 bits, symmetric about zero. */
INLINE double centred_uniform(uint64_t key, uint32_t particle, uint32_t stream) {
    threefry_words(key, &particle, &stream);
    return (int32_t)stream * 0x1p-32 + ((int32_t)(particle >> 12) * 0x1p-52 + 0x1p-53);
}

/* The unit vector `turns` of a full circle from +x. Unlike libm's, the same bits anywhere. */
INLINE void unit_vector(double turns, double *c, double *s) {
    const double a = (turns - ((turns + 0x1.8p52) - 0x1.8p52)) * 1.5707963267948966, q = a * a;
    const double q2 = q * q, q4 = q2 * q2; /* Taylor series of a quarter of the angle */
    const double s4 = a * ((1 - q * (1. / 6)) + q2 * (1. / 120 - q * (1. / 5040)) +
        q4 * ((1. / 362880 - q * (1. / 39916800)) +
              q2 * (1. / 6227020800 - q * (1. / 1307674368000))));
    const double c2 = 1 - 2 * s4 * s4;
    const double c4 = (1 - q * 0.5) + q2 * (1. / 24 - q * (1. / 720)) +
        q4 * ((1. / 40320 - q * (1. / 3628800)) +
              q2 * (1. / 479001600 - q * (1. / 87178291200)));
    const double s2 = 2 * s4 * c4;
    *c = c2 * c2 - s2 * s2, *s = 2 * s2 * c2;
}

/* Into [0, side) from less than one side away. A tiny negative x rounds up to `side`. */
INLINE double wrap_once(double x, double side) {
    x += x < 0 ? side : 0;
    return x - (x >= side ? side : 0);
}

INLINE void turn(const Rule *rule, const Flock from, const Flock to, int start, int stop,
                 uint64_t step_key, const double *ux, const double *uy, const int vectorial) {
    /* Past 2^30 turns the kick is uniform on the circle to 1e-9, and rounding would ruin it. */
    const double spread = rule->eta * 0.15915494309189535;
    const double turns = vectorial || spread > 0x1p30 ? 1 : spread;
    const double no_field2 = rule->no_field * rule->no_field;
    const double field_share = 1 / MAX(rule->eta, 1), noise_share = MIN(rule->eta, 1);
    double kick[CHUNK];
#pragma omp simd
    for (int i = start; i < stop; i++)
        kick[i - start] = turns * centred_uniform(step_key, (uint32_t)from.id[i], 0);
#pragma omp simd
    for (int i = start; i < stop; i++) {
        double kick_c, kick_s, u = ux[i - start], v = uy[i - start];
        const double c = from.c[i], s = from.s[i], strength2 = u * u + v * v;
        unit_vector(kick[i - start], &kick_c, &kick_s);
        u = strength2 < no_field2 ? c : u, v = strength2 < no_field2 ? s : v;
        double new_c = u * kick_c - v * kick_s, new_s = u * kick_s + v * kick_c;
        if (vectorial) {
            u = field_share * u + noise_share * kick_c, v = field_share * v + noise_share * kick_s;
            new_c = u * u + v * v > 0 ? u : c, new_s = u * u + v * v > 0 ? v : s;
        }
        const double norm = 1 / sqrt(new_c * new_c + new_s * new_s);
        to.c[i] = norm * new_c, to.s[i] = norm * new_s;
    }
}

INLINE void move(const double *from, const double *heading, double speed, double side,
                 int start, int stop, double *to) {
    if (speed < 0.5 * side) {
#pragma omp simd
        for (int i = start; i < stop; i++) to[i] = wrap_once(from[i] + speed * heading[i], side);
    } else {
        for (int i = start; i < stop; i++)
            to[i] = wrap_once(fmod(from[i] + speed * heading[i], side), side);
    }
}

/* Always eight partial sums, so the rounding is the same at every vector width. */
INLINE double sum_by_eights(const double *values, int start, int stop) {
    double part[8] = {0};
    int i = start;
    for (; i + 8 <= stop; i += 8)
#pragma omp simd
        for (int k = 0; k < 8; k++) part[k] += values[i + k];
    double total = ((part[0] + part[4]) + (part[1] + part[5])) +
                   ((part[2] + part[6]) + (part[3] + part[7]));
    for (; i < stop; i++) total += values[i];
    return total;
}

/* Asks memory early for the cache lines of particle i. */
INLINE void prefetch_particle(const Flock *flock, long i) {
    __builtin_prefetch(flock->x + i, 0, 2), __builtin_prefetch(flock->y + i, 0, 2);
    __builtin_prefetch(flock->c + i, 0, 2), __builtin_prefetch(flock->s + i, 0, 2);
    __builtin_prefetch(flock->id + i, 0, 2);
}

/* Turns and moves one chunk by its field (ux, uy), and adds up its new headings. */
INLINE void advance(const Grid *grid, const Rule *rule, const Flock *from, const Flock *to,
                    int start, int stop, uint64_t step_key, const double *ux, const double *uy,
                    double *heading_sum) {
    if (rule->vectorial)
        turn(rule, *from, *to, start, stop, step_key, ux, uy, 1);
    else
        turn(rule, *from, *to, start, stop, step_key, ux, uy, 0);
    const Flock *steering = rule->move_old ? from : to;
    move(from->x, steering->c, rule->speed, grid->lx, start, stop, to->x);
    move(from->y, steering->s, rule->speed, grid->ly, start, stop, to->y);
    memcpy(to->id + start, from->id + start, (size_t)(stop - start) * sizeof(int32_t));
    heading_sum[0] = sum_by_eights(to->c, start, stop);
    heading_sum[1] = sum_by_eights(to->s, start, stop);
}
