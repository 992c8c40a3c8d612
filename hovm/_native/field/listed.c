/* The field of a listed block, under any variant of the rule. */
#include "field/triadic.h"

/* Sums over the neighbours' headings t, as the particle with the heading e sees them (weighted
 * by affinity, and flipped if nematic): sum = S = sum of t, and moment = M e = sum of (t.e) t.
 * Returns the number of neighbours.
 * The last four arguments are constants, so that each case compiles to its own loop. */
INLINE vec sum_moments(const Variants *variants, const Flock *flock, const BlockList *list,
                       const vec *focal_heading, vec *sum, vec *moment, const int dim,
                       const int gathered, const int weighted, const int triadic) {
    const vec *mark = (const vec *)list->mark;
    const int32_t *index = list->index;
    const int32_t *species = variants->species;
    const int nematic = variants->nematic;
    const int has_affinity = weighted && variants->has_affinity;
    const double *heading[3];
    vec count = {0};
    vec s[3] = {{0}, {0}, {0}};
    vec m[3] = {{0}, {0}, {0}};
    vec affinity[MOST_SPECIES];
    EACH_AXIS {
        heading[axis] = heading_of(flock, axis);
    }
    for (int k = 0; has_affinity && k < variants->species_count; k++) {
        for (int lane = 0; lane < LANES; lane++) {
            affinity[k][lane] =
                variants->affinity[species[list->first + MIN(lane, list->lanes - 1)]][k];
        }
    }
    for (long t = 0; t < list->length; t++) {
        vec other[3]; /* the candidate's heading */
        vec along = {0};
        vec weight = mark[t];
        count += weight;
        EACH_AXIS {
            other[axis] = of_candidate(heading[axis], index, t, gathered);
            along = axis ? along + other[axis] * focal_heading[axis]
                         : other[axis] * focal_heading[axis];
        }
        if (has_affinity && !gathered) {
            weight *= affinity[species[index[t]]];
        }
        for (int lane = 0; has_affinity && gathered && lane < LANES; lane++) {
            weight[lane] *= affinity[species[index[t * LANES + lane]]][lane];
        }
        const vec seen = weighted ? weight * weight * along : weight * along;
        /* Flips the sign of the weight where the headings oppose. */
        if (weighted && nematic) {
            weight = (vec)((truths)weight ^ ((along < 0) & INT64_MIN));
        }
        EACH_AXIS {
            s[axis] = weighted ? s[axis] + weight * other[axis]
                               : ADD_MARKED(weight, s[axis], other[axis]);
            if (triadic) {
                m[axis] += seen * other[axis];
            }
        }
    }
    EACH_AXIS {
        sum[axis] = s[axis];
        moment[axis] = m[axis];
    }
    return count;
}

/* The mean over the triads of m partners, h = ((S.e) S - M e) / (m (m - 1) / 2). The sums
 * include the particle itself, which is taken out unless it counts as a partner. */
INLINE void moment_means(const Rule *rule, const Variants *variants, const BlockList *list,
                         const vec *focal_heading, vec count, const vec *sum, const vec *moment,
                         vec *h, const int dim) {
    const double self = !rule->self_in_triads;
    vec self_weight = SPLAT(self);
    vec along = {0};
    vec others[3];
    for (int lane = 0; variants->has_affinity && lane < list->lanes; lane++) {
        const int species = variants->species[list->first + lane];
        self_weight[lane] *= variants->affinity[species][species];
    }
    EACH_AXIS {
        others[axis] = sum[axis] - self_weight * focal_heading[axis];
        along += others[axis] * focal_heading[axis];
    }
    const vec m = count - self;
    const vec per_triad = WHERE(m > 1, 2 / (m * (m - 1)));
    EACH_AXIS {
        h[axis] = per_triad * (along * others[axis] - moment[axis] +
                               self_weight * self_weight * focal_heading[axis]);
    }
}

/* u = alpha S / count + (1 - alpha) triad_weight h, where S sums the headings of the neighbours
 * and h is the mean over triads. An additive field has S for S / count, and (count - 1) h for
 * h. */
INLINE int field_in_dimension(const Space *space, const Rule *rule, const Variants *variants,
                              const Flock *flock, BlockList *list, int place, Fields u,
                              const int dim) {
    vec focal_heading[3];
    vec sum[3];
    vec moment[3];
    vec h[3] = {{0}, {0}, {0}};
    vec count;
    double weight = (1 - rule->alpha) * rule->triad_weight;
    EACH_AXIS {
        focal_heading[axis] = of_block(heading_of(flock, axis), list);
    }
    if (dim == 2 && variants->terms.harmonics) {
        terms_field(&variants->terms, list, h, sum, &count);
        weight = 1 - rule->alpha;
    } else {
        const int triadic = rule->alpha < 1 && !variants->literal;
#define SUM(gathered, weighted, triadic) \
    sum_moments(variants, flock, list, focal_heading, sum, moment, dim, gathered, weighted, triadic)
#define SUM_FOR(gathered, weighted) \
    (triadic ? SUM(gathered, weighted, 1) : SUM(gathered, weighted, 0))
        const int weighted = variants->nematic || variants->has_affinity;
        if (list->gathered) {
            count = weighted ? SUM(1, 1, 1) : SUM_FOR(1, 0);
        } else {
            count = weighted ? SUM_FOR(0, 1) : SUM_FOR(0, 0);
        }
#undef SUM_FOR
#undef SUM
        if (triadic) {
            moment_means(rule, variants, list, focal_heading, count, sum, moment, h, dim);
        } else if (rule->alpha < 1 && !literal_means(space, rule, variants, flock, list, h)) {
            return 0;
        }
    }
    const vec pair_factor = variants->additive ? SPLAT(rule->alpha) : rule->alpha / count;
    const vec triad_factor = variants->additive ? weight * (count - 1) : SPLAT(weight);
    /* Lanes past the block's end hold rubbish, which the next block overwrites. */
    EACH_AXIS {
        STORE(u[axis] + place, pair_factor * sum[axis] + triad_factor * h[axis]);
    }
    return 1;
}

int field_of_block(const Space *space, const Rule *rule, const Variants *variants,
                   const Flock *flock, BlockList *list, int place, Fields u) {
    return space->dim == 3 ? field_in_dimension(space, rule, variants, flock, list, place, u, 3)
                           : field_in_dimension(space, rule, variants, flock, list, place, u, 2);
}
