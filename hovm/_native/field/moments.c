/* The alignment field from five neighbour sums, in double or in mixed precision.
 *
 * A lane holds one focal particle; each candidate is broadcast and added where it is near.
 * In float, coordinates count radii from the middle of the candidate's tile, so their
 * accuracy does not depend on the size of the box.
 */
#include "field/field.h"
#include "lanes.h"

#define IN_FLOAT (sizeof(real) == sizeof(float))

/* Drops the first or the last of the columns [low, high) if none of the particles at x[0] to
 * x[last] can reach it. There are four particles at most. */
INLINE void trim_columns(const Grid *grid, const double *x, int last, int *low, int *high) {
    double left = x[0];
    double right = x[0];
    for (int k = 1; k < 4; k++) {
        const double next = x[MIN(k, last)];
        left = MIN(left, next);
        right = MAX(right, next);
    }
    const double radius = grid->radius * grid->columns_per_x + 1e-3; /* a margin for rounding */
    *low += left * grid->columns_per_x - radius >= *low + 1;
    *high -= right * grid->columns_per_x + radius < *high - 1;
}

/* The x of a tile's middle, rounded to whole radii so that lattices keep their exact distances
 * in float. */
INLINE double tile_middle(const Grid *grid, int tile) {
    const double radii = grid->column_width / grid->radius * (1 << grid->tile_shift);
    return (((tile + 0.5) * radii + ROUNDER) - ROUNDER) * grid->radius;
}

/* Writes the sorted particles as candidates: their coordinates in float if the precision is
 * mixed, and the products c c and c s if there are triads. */
void prepare(const Grid *shared_grid, const Rule *rule, const Flock *flock, const Candidates *out,
             int start, int stop) {
    const Grid grid = *shared_grid;
    const Flock from = *flock;
    real *x = out->x;
    real *y = out->y;
    real *c = out->c;
    real *s = out->s;
    real *cc = out->cc;
    real *cs = out->cs;
    if (IN_FLOAT) { /* in double, these four are the flock's arrays themselves */
        const double per_radius = 1 / grid.radius;
#pragma omp simd
        for (int i = start; i < stop; i++) {
            const int tile = column_of(&grid, from.x[i]) >> grid.tile_shift;
            x[i] = (from.x[i] - tile_middle(&grid, tile)) * per_radius;
            y[i] = (from.y[i] - row_of(&grid, from.y[i]) * grid.row_height) * per_radius;
            c[i] = from.c[i];
            s[i] = from.s[i];
        }
    }
    if (rule->alpha == 1) return;
#pragma omp simd
    for (int i = start; i < stop; i++) {
        cc[i] = c[i] * c[i];
        cs[i] = c[i] * s[i];
    }
}

/* Over the neighbours of each lane: their number, and the sums of the Candidates' arrays. */
typedef struct {
    vec count;
    vec c;
    vec s;
    vec cc;
    vec cs;
} Sums;

typedef double doubles
    __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* A block's coordinates, measured from `origin` as the candidates' are. */
INLINE vec relative_to(const double *coordinates, double origin, double per_radius) {
    const double unit = IN_FLOAT ? per_radius : 1;
    return __builtin_convertvector((*(const doubles *)coordinates - origin) * unit, vec);
}

/* The inner loop: adds each candidate of [start, stop) in the lanes whose (x, y) is within the
 * radius of it. */
INLINE void add_candidates(Sums *sums, const Candidates *from, long start, long stop, vec x, vec y,
                           vec radius2, const int triadic) {
    const real *other_x = from->x;
    const real *other_y = from->y;
    const real *other_c = from->c;
    const real *other_s = from->s;
    const real *other_cc = from->cc;
    const real *other_cs = from->cs;
    UNROLL_CANDIDATES
    for (long j = start; j < stop; j++) {
        const vec dx = x - other_x[j];
        const vec dy = y - other_y[j];
        const __auto_type near = BELOW(dx * dx + dy * dy, radius2);
        sums->count = COUNT_WHERE(near, sums->count);
        sums->c = ADD_WHERE(near, sums->c, other_c[j]);
        sums->s = ADD_WHERE(near, sums->s, other_s[j]);
        if (triadic) {
            sums->cc = ADD_WHERE(near, sums->cc, other_cc[j]);
            sums->cs = ADD_WHERE(near, sums->cs, other_cs[j]);
        }
    }
}

/* Sums for the particles i to last of one row, over three rows and their periodic images. */
INLINE Sums sum_block(const Grid *grid, const Flock *flock, const Candidates *from, int row, int i,
                      int last, const int triadic) {
    const int columns = grid->columns;
    int low = column_of(grid, flock->x[i]) - grid->reach;
    int high = column_of(grid, flock->x[last]) + grid->reach + 1;
    /* `reach` rounds up to whole columns: a large share of a narrow block's work, if coarse. */
    if (LANES <= 4 && grid->coarse) {
        trim_columns(grid, flock->x + i, last - i, &low, &high);
    }
    const double per_radius = 1 / grid->radius;
    const vec radius2 = SPLAT((real)(IN_FLOAT ? 1 : grid->radius * grid->radius));
    const int32_t *first[3];
    vec y[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        const int r = row - 1 + k;
        const int image = (r >= grid->rows) - (r < 0); /* -1 below the box, +1 above it */
        first[k] = grid->first + (long)(r - image * grid->rows) * columns;
        y[k] = relative_to(flock->y + i, IN_FLOAT ? r * grid->row_height : image * grid->ly,
                           per_radius);
    }
    Sums sums = {{0}, {0}, {0}, {0}, {0}};
    /* The box is image 0. Columns that pass its left end add image -1, and its right end +1. */
    for (int image = -(low < 0); image <= (high > columns); image++) {
        const int end = MIN(high - image * columns, columns);
        for (int left = MAX(low - image * columns, 0), right; left < end; left = right) {
            const int tile = left >> grid->tile_shift;
            right = IN_FLOAT ? MIN((tile + 1) << grid->tile_shift, end) : end;
            const double origin = image * grid->lx + (IN_FLOAT ? tile_middle(grid, tile) : 0);
            const vec x = relative_to(flock->x + i, origin, per_radius);
#pragma GCC unroll 3
            for (int k = 0; k < 3; k++) {
                add_candidates(&sums, from, first[k][left], first[k][right], x, y[k], radius2,
                               triadic);
            }
        }
    }
    return sums;
}

/* The field of the particles [start, stop), a block at a time. For the heading e,
 * u = alpha S / count + (1 - alpha) triad_weight ((S.e) S - M e) / (m (m - 1) / 2).
 * S sums the headings t, and M the products t t: over all neighbours in the first term, and
 * over the m partners in the second. */
INLINE void align_blocks(const Grid *shared_grid, const Rule *rule, const Flock *flock,
                         const Flock *next, const Candidates *candidates, int start, int stop,
                         double *ux, double *uy, const int triadic) {
    const Grid grid = *shared_grid;
    const Candidates from = *candidates;
    const real alpha = rule->alpha;
    const real weight = 2 * rule->triad_weight * (1 - rule->alpha);
    const real self = !rule->self_in_triads;
    for (int i = start, end; i < stop; i = end) {
        const int row = row_of(&grid, flock->y[i]);
        /* Memory is idle during the neighbour loop: fetch what advance() will touch. */
        for (int k = i; grid.streaming && k < i + LANES; k += 8) {
            prefetch_particle(flock, k);
            prefetch_particle(next, k);
        }
        end = MIN(MIN(i + LANES, stop), grid.first[(long)(row + 1) * grid.columns]);
        const Sums all = sum_block(&grid, flock, &from, row, i, end - 1, triadic);
        vec fx = {0};
        vec fy = {0};
        if (alpha > 0) {
            const vec pair_factor = alpha / all.count;
            fx = pair_factor * all.c;
            fy = pair_factor * all.s;
        }
        if (triadic) { /* (S.e) S - M e, over m (m - 1) / 2 triads */
            const vec c = LOAD((const real *)from.c + i);
            const vec s = LOAD((const real *)from.s + i);
            const vec m = all.count - self;
            const vec sx = all.c - self * c;
            const vec sy = all.s - self * s;
            const vec mxx = all.cc - self * c * c;
            const vec mxy = all.cs - self * c * s;
            const vec along = sx * c + sy * s;
            const __auto_type has_triads = m > 1;
            const vec scale = (vec)(has_triads & (__typeof__(has_triads))(weight / (m * (m - 1))));
            fx += scale * (along * sx - mxx * c - mxy * s);
            fy += scale * (along * sy - mxy * c - (m - mxx) * s);
        }
        /* Lanes past `end` hold rubbish, which the next block overwrites. */
        *(doubles *)(ux + i - start) = __builtin_convertvector(fx, doubles);
        *(doubles *)(uy + i - start) = __builtin_convertvector(fy, doubles);
    }
}

void align(const Grid *grid, const Rule *rule, const Flock *flock, const Flock *next,
           const Candidates *from, int start, int stop, double *ux, double *uy) {
    if (rule->alpha == 1) {
        align_blocks(grid, rule, flock, next, from, start, stop, ux, uy, 0);
    } else {
        align_blocks(grid, rule, flock, next, from, start, stop, ux, uy, 1);
    }
}
