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
#define THREEFRY_ROUND(a, b, r, EACH) EACH((a += b, b = (b << r | b >> (32 - r)) ^ a))
#define THREEFRY_ROUNDS(a, b, r0, r1, r2, r3, add_a, add_b, EACH)       \
    THREEFRY_ROUND(a, b, r0, EACH); THREEFRY_ROUND(a, b, r1, EACH);     \
    THREEFRY_ROUND(a, b, r2, EACH); THREEFRY_ROUND(a, b, r3, EACH);     \
    EACH((a += add_a, b += add_b))
/* EACH repeats a statement for several independent counters (a, b), or for one. */
#define THREEFRY(key, a, b, EACH)                                                            \
    const uint32_t k0 = (uint32_t)key, k1 = (uint32_t)(key >> 32), k2 = 0x1BD11BDA ^ k0 ^ k1; \
    EACH((a += k0, b += k1));                                                                \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k1, k2 + 1, EACH);                                  \
    THREEFRY_ROUNDS(a, b, 17, 29, 16, 24, k2, k0 + 2, EACH);                                 \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k0, k1 + 3, EACH);                                  \
    THREEFRY_ROUNDS(a, b, 17, 29, 16, 24, k1, k2 + 4, EACH);                                 \
    THREEFRY_ROUNDS(a, b, 13, 15, 26, 6, k2, k0 + 5, EACH)

INLINE void threefry_words(uint64_t key, uint32_t *first, uint32_t *second) {
    uint32_t a = *first, b = *second;
    THREEFRY(key, a, b, );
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

/* The sums of one chunk's headings; with `nematic`, then of the independent parts of e e. */
INLINE void sum_headings(const Flock *flock, int start, int stop, int nematic, double *total) {
    const int count = stop - start, dim = flock->z ? 3 : 2;
    for (int axis = 0; axis < dim; axis++)
        *total++ = sum_by_eights(heading_of(flock, axis) + start, 0, count);
    static const int pairs[5][2] = {{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}};
    double products[CHUNK];
    for (int k = 0; nematic && k < (dim == 3 ? 5 : 2); k++) {
        const double *a = heading_of(flock, pairs[k][0]) + start;
        const double *b = heading_of(flock, pairs[k][1]) + start;
#pragma omp simd
        for (int i = 0; i < count; i++) products[i] = a[i] * b[i];
        *total++ = sum_by_eights(products, 0, count);
    }
}
