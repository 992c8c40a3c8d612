/* The field of any many-body rule, from power sums of the neighbours' headings z = exp(i theta). */
#include "field/triadic.h"

/* Writes z^a for each harmonic a of the particles [first, end), by repeated multiplication. */
void find_harmonics(const Terms *terms, const Flock *flock, int first, int end) {
    enum { TILE = 256 };

    for (int start = first; start < end; start += TILE) {
        const int count = MIN(TILE, end - start);
        const double *c = flock->c + start;
        const double *s = flock->s + start;
        double re[TILE];
        double im[TILE];
        memcpy(re, c, count * sizeof(double));
        memcpy(im, s, count * sizeof(double));
        for (int k = 0, power = 1; k < terms->harmonics; k++) {
            for (; power < terms->harmonic[k]; power++) {
#pragma omp simd
                for (int i = 0; i < count; i++) {
                    const double next = re[i] * c[i] - im[i] * s[i];
                    im[i] = re[i] * s[i] + im[i] * c[i];
                    re[i] = next;
                }
            }
            memcpy(terms->powers + 2 * k * terms->stride + start, re, count * sizeof(double));
            memcpy(terms->powers + (2 * k + 1) * terms->stride + start, im, count * sizeof(double));
        }
    }
}

/* Sums so many consecutive rows of `powers` over the neighbours, and counts those. */
INLINE vec sum_powers(const double *powers, long stride, const BlockList *list, vec *sums,
                      const int rows, const int gathered) {
    const vec *mark = (const vec *)list->mark;
    vec count = {0};
    vec total[8] = {{0}};
    const double *row[8];
    for (int k = 0; k < rows; k++) {
        row[k] = powers + k * stride;
        __asm__("" : "+r"(row[k])); /* or GCC adds the stride anew for each candidate */
    }
    for (long t = 0; t < list->length; t++) {
        count += mark[t];
#pragma GCC unroll 8
        for (int k = 0; k < rows; k++) {
            total[k] =
                ADD_MARKED(mark[t], total[k], of_candidate(row[k], list->index, t, gathered));
        }
    }
#pragma GCC unroll 8
    for (int k = 0; k < rows; k++) {
        sums[k] = total[k];
    }
    return count;
}

/* h = z_i * (the sum over the monomials of weight * W_a W_b ... / tuples), where W_a is the sum
 * over the other neighbours of (z_j / z_i)^a, and tuples = m (m - 1) ... counts the ordered
 * choices of so many of the m others as the monomial has neighbours. */
void terms_field(const Terms *terms, const BlockList *list, vec *h, vec *sum, vec *number) {
    vec sums[2 * MOST_HARMONICS];
    vec count = {0};
    sums[1] = count;
    sums[0] = count;
    for (int row = 0; row < 2 * terms->harmonics; row += 8) {
        const int rows_left = 2 * terms->harmonics - row;
#define SUM(rows, gathered) \
    sum_powers(terms->powers + row * terms->stride, terms->stride, list, sums + row, rows, gathered)
        /* Constant arguments give each case a loop of its own. */
        if (list->gathered) {
            if (rows_left == 2) {
                count = SUM(2, 1);
            } else if (rows_left == 4) {
                count = SUM(4, 1);
            } else if (rows_left == 6) {
                count = SUM(6, 1);
            } else {
                count = SUM(8, 1);
            }
        } else {
            if (rows_left == 2) {
                count = SUM(2, 0);
            } else if (rows_left == 4) {
                count = SUM(4, 0);
            } else if (rows_left == 6) {
                count = SUM(6, 0);
            } else {
                count = SUM(8, 0);
            }
        }
#undef SUM
    }
    sum[0] = sums[0];
    sum[1] = sums[1];
    /* The power sums W: divided by z_i^a, and without the particle itself. */
    vec re[MOST_HARMONICS + 1];
    vec im[MOST_HARMONICS + 1];
    re[0] = count - 1;
    im[0] = SPLAT(0.);
    for (int k = 0; k < terms->harmonics; k++) {
        const vec c = of_block(terms->powers + 2 * k * terms->stride, list);
        const vec s = of_block(terms->powers + (2 * k + 1) * terms->stride, list);
        re[k + 1] = sums[2 * k] * c + sums[2 * k + 1] * s - 1;
        im[k + 1] = sums[2 * k + 1] * c - sums[2 * k] * s;
    }
    vec along = {0};
    vec across = {0};
    vec per_tuple = {0};
    vec tuples = SPLAT(1.);
    /* Monomials come by rising number of neighbours. */
    for (int k = 0, neighbours = 0; k < terms->monomials; k++) {
        const Monomial *monomial = terms->monomial + k;
        if (neighbours < monomial->neighbours) {
            for (; neighbours < monomial->neighbours; neighbours++) {
                tuples *= GREATER(re[0] - (double)neighbours, SPLAT(0.));
            }
            per_tuple = WHERE(tuples > 0, 1 / tuples);
        }
        vec x = monomial->weight * per_tuple;
        vec y = {0};
        for (int f = 0; f < monomial->factors; f++) {
            const int place = abs(monomial->factor[f]);
            const vec c = re[place];
            const vec s = monomial->factor[f] < 0 ? -im[place] : im[place];
            const vec next = x * c - y * s;
            y = x * s + y * c;
            x = next;
        }
        along += x;
        across += y;
    }
    const vec c = of_block(terms->powers, list);
    const vec s = of_block(terms->powers + terms->stride, list);
    h[0] = along * c - across * s;
    h[1] = along * s + across * c;
    *number = count;
}
