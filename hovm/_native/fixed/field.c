/* From the integer sums to the field, in single precision. */
#include "fixed/integer_lanes.h"

/* With an affinity: the sum of the neighbours' squared weights, and the particle's own weight. */
typedef struct {
    float squares[CHUNK + PADDING], own[CHUNK + PADDING];
} Weights;

#define AT(array) (*(floats *)((array) + i))

/* Adds the sums over one species, as each particle weighs them. */
INLINE void add_species(const Variants *variants, const int32_t *ids, int count, int kind,
                        const FixedSums *part, FixedSums *sums, Weights *weights, int all) {
    float column[MOST_SPECIES];
    for (int k = 0; k < variants->species; k++) column[k] = variants->affinity[k][kind];
    const ints kept = -(kind > 0) - (ints){0}; /* the first species finds rubbish there */
#define ADD(array, term) (AT(array) = (floats)(kept & (ints)AT(array)) + (term))
    for (int i = 0; i < count; i += LANES) {
        const floats weight = by_species(variants, ids + i, column), square = weight * weight;
        ADD(sums->c, weight * AT(part->c)), ADD(sums->s, weight * AT(part->s));
        if (!all) continue;
        ADD(sums->count, AT(part->count)), ADD(weights->squares, square * AT(part->count));
        ADD(sums->c2, square * AT(part->c2)), ADD(sums->s2, square * AT(part->s2));
    }
#undef ADD
}

/* Replaces the sums c and s by the field, or by zero where that is lost in rounding. */
INLINE void field_from_sums(const Rule *rule, const int32_t *heading, int count, FixedSums *sums,
                            const Weights *weights, const int weighted) {
    const float unit = 1.f / HEADING_ONE, second_unit = 1 / SECOND_HARMONIC_ONE;
    const float alpha = rule->alpha, weight = rule->triad_weight * (1 - rule->alpha);
    const float self = !rule->self_in_triads;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(heading[i]) * unit, s = sine_of(heading[i]) * unit;
        const float all_c = sums->c[i] * unit, all_s = sums->s[i] * unit;
        const float k = sums->count[i], m = k - self,
                    left_out = weighted ? self * weights->own[i] : self;
        const float sx = all_c - left_out * c, sy = all_s - left_out * s;
        const float qc = sums->c2[i] * second_unit, qs = sums->s2[i] * second_unit;
        /* Twice (S.e) S - M e, where 2 M e = trace e + Q conj(e), less i's part if it is left out.
         */
        const float trace = weighted ? weights->squares[i] : k, along = 2 * (sx * c + sy * s);
        const float own = weighted ? trace - 2 * left_out * left_out : m - self;
        const float hx = along * sx - own * c - (qc * c + qs * s);
        const float hy = along * sy - own * s - (qs * c - qc * s);
        const float size = weighted ? trace : m;
        const int lost = (m < 2) | (hx * hx + hy * hy < 1e-8f * size * size);
        const float share = alpha / k, scale = lost ? 0 : weight / (m * (m - 1));
        sums->c[i] = share * all_c + scale * hx, sums->s[i] = share * all_s + scale * hy;
        sums->c2[i] = scale * hx, sums->s2[i] = scale * hy;
    }
}

/* From the means, and their triadic part in c2 and s2, to sums. */
INLINE void make_additive(int count, FixedSums *sums) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        sums->c[i] = sums->count[i] * sums->c[i] - sums->c2[i];
        sums->s[i] = sums->count[i] * sums->s[i] - sums->s2[i];
    }
}

static void weighted_field(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                           const FixedFlock *flock, const FixedCandidates *from, int start,
                           int stop, FixedSums *sums) {
    const int count = stop - start, all = needs_all_sums(rule, variants);
    const int32_t *ids = flock->id + start;
    FixedSums parts[2];
    Weights weights;
    float diagonal[MOST_SPECIES];
    for (int k = 0; k < variants->species; k++) {
        if (k % 2 == 0) fixed_sums(grid, rule, variants, flock, from, start, stop, k, parts);
        add_species(variants, ids, count, k, parts + k % 2, sums, &weights, all);
        diagonal[k] = variants->affinity[k][k];
    }
    if (!all) return;
    for (int i = 0; i < count; i += LANES)
        AT(weights.own) = by_species(variants, ids + i, diagonal);
    field_from_sums(rule, flock->heading + start, count, sums, &weights, 1);
}

void fixed_field(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                 const FixedFlock *flock, const FixedCandidates *from, int start, int stop,
                 FixedSums *sums) {
    if (variants->has_affinity) {
        weighted_field(grid, rule, variants, flock, from, start, stop, sums);
    } else {
        fixed_sums(grid, rule, variants, flock, from, start, stop, 0, sums);
        if (needs_all_sums(rule, variants))
            field_from_sums(rule, flock->heading + start, stop - start, sums, NULL, 0);
    }
    if (variants->additive) make_additive(stop - start, sums);
}
