/* From the integer sums to the field, in single precision. */
#include "fixed/integer_lanes.h"

/* With an affinity: the sum of the neighbours' squared weights, and the particle's weight for
 * itself. */
typedef struct {
    float squares[CHUNK + PADDING];
    float self_weight[CHUNK + PADDING];
} Weights;

#define AT(array) (*(floats *)((array) + i))

/* Adds the sums over one species, as each particle weighs them. */
INLINE void add_species(const Variants *variants, const int32_t *ids, int count, int species,
                        const FixedSums *part, FixedSums *sums, Weights *weights, int all_sums) {
    float column[MOST_SPECIES];
    for (int k = 0; k < variants->species_count; k++) {
        column[k] = variants->affinity[k][species];
    }
    const ints kept = -(species > 0) - (ints){0}; /* the first species finds rubbish there */
#define ADD(array, term) (AT(array) = (floats)(kept & (ints)AT(array)) + (term))
    for (int i = 0; i < count; i += LANES) {
        const floats weight = by_species(variants, ids + i, column);
        const floats square = weight * weight;
        ADD(sums->c, weight * AT(part->c));
        ADD(sums->s, weight * AT(part->s));
        if (!all_sums) continue;
        ADD(sums->count, AT(part->count));
        ADD(weights->squares, square * AT(part->count));
        ADD(sums->c2, square * AT(part->c2));
        ADD(sums->s2, square * AT(part->s2));
    }
#undef ADD
}

/* Replaces the sums c and s by the field of a particle with the heading e and k neighbours,
 * u = alpha S / k + (1 - alpha) triad_weight ((S.e) S - M e) / (m (m - 1) / 2).
 * S sums the headings t, M the products t t, and Q = (c2, s2) their second harmonics; m of the
 * neighbours are partners. The triadic part is zero if it is lost in rounding, and is also left
 * in c2 and s2. */
INLINE void field_from_sums(const Rule *rule, const int32_t *heading, int count, FixedSums *sums,
                            const Weights *weights, const int weighted) {
    const float unit = 1.f / HEADING_ONE;
    const float second_unit = 1 / SECOND_HARMONIC_ONE;
    const float alpha = rule->alpha;
    const float weight = rule->triad_weight * (1 - rule->alpha);
    const float self = !rule->self_in_triads;
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float c = cosine_of(heading[i]) * unit;
        const float s = sine_of(heading[i]) * unit;
        const float all_c = sums->c[i] * unit;
        const float all_s = sums->s[i] * unit;
        const float k = sums->count[i];
        const float m = k - self;
        const float left_out = weighted ? self * weights->self_weight[i] : self;
        const float sx = all_c - left_out * c;
        const float sy = all_s - left_out * s;
        const float qc = sums->c2[i] * second_unit;
        const float qs = sums->s2[i] * second_unit;
        /* Twice (S.e) S - M e, where 2 M e = trace e + Q conj(e), less i's part if it is left out.
         */
        const float trace = weighted ? weights->squares[i] : k;
        const float along = 2 * (sx * c + sy * s);
        const float diagonal = weighted ? trace - 2 * left_out * left_out : m - self;
        const float hx = along * sx - diagonal * c - (qc * c + qs * s);
        const float hy = along * sy - diagonal * s - (qs * c - qc * s);
        const float size = weighted ? trace : m;
        const int lost = (m < 2) | (hx * hx + hy * hy < 1e-8f * size * size);
        const float pair_factor = alpha / k;
        const float scale = lost ? 0 : weight / (m * (m - 1));
        sums->c[i] = pair_factor * all_c + scale * hx;
        sums->s[i] = pair_factor * all_s + scale * hy;
        sums->c2[i] = scale * hx;
        sums->s2[i] = scale * hy;
    }
}

/* From the mean field u and its triadic part h (in c2 and s2) to the additive field, count u -
 * h. */
INLINE void make_additive(int count, FixedSums *sums) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        sums->c[i] = sums->count[i] * sums->c[i] - sums->c2[i];
        sums->s[i] = sums->count[i] * sums->s[i] - sums->s2[i];
    }
}

/* The field under an affinity. The neighbours are summed two species at a time, and then
 * weighted. */
static void weighted_field(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                           const FixedFlock *flock, const FixedCandidates *from, int start,
                           int stop, FixedSums *sums) {
    const int count = stop - start;
    const int all_sums = needs_all_sums(rule, variants);
    const int32_t *ids = flock->id + start;
    FixedSums parts[2];
    Weights weights;
    float diagonal[MOST_SPECIES];
    for (int k = 0; k < variants->species_count; k++) {
        if (k % 2 == 0) {
            fixed_sums(grid, rule, variants, flock, from, start, stop, k, parts);
        }
        add_species(variants, ids, count, k, parts + k % 2, sums, &weights, all_sums);
        diagonal[k] = variants->affinity[k][k];
    }
    if (!all_sums) return;
    for (int i = 0; i < count; i += LANES) {
        AT(weights.self_weight) = by_species(variants, ids + i, diagonal);
    }
    field_from_sums(rule, flock->heading + start, count, sums, &weights, 1);
}

void fixed_field(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                 const FixedFlock *flock, const FixedCandidates *from, int start, int stop,
                 FixedSums *sums) {
    if (variants->has_affinity) {
        weighted_field(grid, rule, variants, flock, from, start, stop, sums);
    } else {
        fixed_sums(grid, rule, variants, flock, from, start, stop, 0, sums);
        if (needs_all_sums(rule, variants)) {
            field_from_sums(rule, flock->heading + start, stop - start, sums, NULL, 0);
        }
    }
    if (variants->additive) {
        make_additive(stop - start, sums);
    }
}
