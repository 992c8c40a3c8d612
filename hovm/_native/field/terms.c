/* The field of any many-body rule, from power sums of the neighbours' headings z = exp(i theta). */
#include "field/triadic.h"

void find_harmonics(const Terms *terms, const Flock *flock, int first, int end) {
    enum { TILE = 256 };
    for (int start = first; start < end; start += TILE) {
        const int count = MIN(TILE, end - start);
        const double *c = flock->c + start, *s = flock->s + start;
        double re[TILE], im[TILE];
        memcpy(re, c, count * sizeof(double)), memcpy(im, s, count * sizeof(double));
        for (int k = 0, power = 1; k < terms->harmonics; k++) {
            for (; power < terms->harmonic[k]; power++)
#pragma omp simd
                for (int i = 0; i < count; i++) {
                    const double next = re[i] * c[i] - im[i] * s[i];
                    im[i] = re[i] * s[i] + im[i] * c[i], re[i] = next;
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
    vec count = {0}, total[8] = {{0}};
    const double *row[8];
    for (int k = 0; k < rows; k++) {
        row[k] = powers + k * stride;
        __asm__("" : "+r"(row[k])); /* or GCC adds the stride anew for each candidate */
    }
    for (long t = 0; t < list->length; t++) {
        count += mark[t];
#pragma GCC unroll 8
        for (int k = 0; k < rows; k++)
            total[k] =
                ADD_MARKED(mark[t], total[k], of_candidate(row[k], list->index, t, gathered));
    }
#pragma GCC unroll 8
    for (int k = 0; k < rows; k++) sums[k] = total[k];
    return count;
}

void terms_field(const Terms *terms, const BlockList *list, vec *h, vec *sum, vec *number) {
    vec sums[2 * MOST_HARMONICS], count = {0};
    sums[0] = sums[1] = count;
    for (int row = 0; row < 2 * terms->harmonics; row += 8) {
        const int left = 2 * terms->harmonics - row;
#define SUM(rows, gathered) \
    sum_powers(terms->powers + row * terms->stride, terms->stride, list, sums + row, rows, gathered)
        if (list->gathered)
            count = left == 2   ? SUM(2, 1)
                    : left == 4 ? SUM(4, 1)
                    : left == 6 ? SUM(6, 1)
                                : SUM(8, 1);
        else
            count = left == 2   ? SUM(2, 0)
                    : left == 4 ? SUM(4, 0)
                    : left == 6 ? SUM(6, 0)
                                : SUM(8, 0);
#undef SUM
    }
    sum[0] = sums[0], sum[1] = sums[1];
    /* Seen from the particle's own heading, and without the particle itself. */
    vec re[MOST_HARMONICS + 1], im[MOST_HARMONICS + 1];
    re[0] = count - 1, im[0] = SPLAT(0.);
    for (int k = 0; k < terms->harmonics; k++) {
        const vec c = of_block(terms->powers + 2 * k * terms->stride, list);
        const vec s = of_block(terms->powers + (2 * k + 1) * terms->stride, list);
        re[k + 1] = sums[2 * k] * c + sums[2 * k + 1] * s - 1;
        im[k + 1] = sums[2 * k + 1] * c - sums[2 * k] * s;
    }
    vec along = {0}, across = {0}, per_tuple = {0}, tuples = SPLAT(1.);
    /* Monomials come by rising number of neighbours. */
    for (int k = 0, neighbours = 0; k < terms->monomials; k++) {
        const Monomial *monomial = terms->monomial + k;
        if (neighbours < monomial->neighbours) {
            for (; neighbours < monomial->neighbours; neighbours++)
                tuples *= GREATER(re[0] - (double)neighbours, SPLAT(0.));
            per_tuple = WHERE(tuples > 0, 1 / tuples);
        }
        vec x = monomial->weight * per_tuple, y = {0};
        for (int f = 0; f < monomial->factors; f++) {
            const int place = abs(monomial->factor[f]);
            const vec c = re[place], s = monomial->factor[f] < 0 ? -im[place] : im[place],
                      next = x * c - y * s;
            y = x * s + y * c, x = next;
        }
        along += x, across += y;
    }
    const vec c = of_block(terms->powers, list), s = of_block(terms->powers + terms->stride, list);
    h[0] = along * c - across * s, h[1] = along * s + across * c, *number = count;
}
