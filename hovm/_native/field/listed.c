/* The field of a listed block, under any variant of the rule. */
#include "field/triadic.h"

/* Over the neighbours' headings t as the particle sees them: their number, S = sum of t, and
 * M e = sum of (t.e) t. */
INLINE vec sum_moments(const Variants *variants, const Flock *flock, const BlockList *list,
                       const vec *own, vec *sum, vec *moment, const int dim, const int gathered,
                       const int weighted, const int triadic) {
    const vec *mark = (const vec *)list->mark;
    const int32_t *index = list->index, *kind = variants->kind;
    const int nematic = variants->nematic, has_affinity = weighted && variants->has_affinity;
    const double *heading[3];
    vec count = {0}, s[3] = {{0}, {0}, {0}}, m[3] = {{0}, {0}, {0}}, affinity[MOST_SPECIES];
    EACH_AXIS heading[axis] = heading_of(flock, axis);
    for (int k = 0; has_affinity && k < variants->species; k++)
        for (int lane = 0; lane < LANES; lane++)
            affinity[k][lane] =
                variants->affinity[kind[list->first + MIN(lane, list->lanes - 1)]][k];
    for (long t = 0; t < list->length; t++) {
        vec e[3], along = {0}, weight = mark[t];
        count += weight;
        EACH_AXIS {
            e[axis] = of_candidate(heading[axis], index, t, gathered);
            along = axis ? along + e[axis] * own[axis] : e[axis] * own[axis];
        }
        if (has_affinity && !gathered) weight *= affinity[kind[index[t]]];
        for (int lane = 0; has_affinity && gathered && lane < LANES; lane++)
            weight[lane] *= affinity[kind[index[t * LANES + lane]]][lane];
        const vec seen = weighted ? weight * weight * along : weight * along;
        if (weighted && nematic) weight = (vec)((truths)weight ^ ((along < 0) & INT64_MIN));
        EACH_AXIS {
            s[axis] = weighted ? s[axis] + weight * e[axis] : ADD_MARKED(weight, s[axis], e[axis]);
            if (triadic) m[axis] += seen * e[axis];
        }
    }
    EACH_AXIS sum[axis] = s[axis], moment[axis] = m[axis];
    return count;
}

/* The mean over the triads, ((S.e) S - M e) / (m (m - 1) / 2), into h. */
INLINE void moment_means(const Rule *rule, const Variants *variants, const BlockList *list,
                         const vec *own, vec count, const vec *sum, const vec *moment, vec *h,
                         const int dim) {
    const double self = !rule->self_in_triads;
    vec self_weight = SPLAT(self), along = {0}, others[3];
    for (int lane = 0; variants->has_affinity && lane < list->lanes; lane++) {
        const int kind = variants->kind[list->first + lane];
        self_weight[lane] *= variants->affinity[kind][kind];
    }
    EACH_AXIS others[axis] = sum[axis] - self_weight * own[axis], along += others[axis] * own[axis];
    const vec m = count - self, per_triad = WHERE(m > 1, 2 / (m * (m - 1)));
    EACH_AXIS h[axis] =
        per_triad * (along * others[axis] - moment[axis] + self_weight * self_weight * own[axis]);
}

INLINE int field_in(const Space *space, const Rule *rule, const Variants *variants,
                    const Flock *flock, BlockList *list, int place, Fields u, const int dim) {
    vec own[3], sum[3], moment[3], h[3] = {{0}, {0}, {0}}, count;
    double weight = (1 - rule->alpha) * rule->triad_weight;
    EACH_AXIS own[axis] = of_block(heading_of(flock, axis), list);
    if (dim == 2 && variants->terms.harmonics) {
        terms_field(&variants->terms, list, h, sum, &count), weight = 1 - rule->alpha;
    } else {
        const int triadic = rule->alpha < 1 && !variants->literal;
#define SUM(gathered, weighted, triadic) \
    sum_moments(variants, flock, list, own, sum, moment, dim, gathered, weighted, triadic)
        if (list->gathered) count = SUM(1, 1, 1);
        else if (variants->nematic || variants->has_affinity)
            count = triadic ? SUM(0, 1, 1) : SUM(0, 1, 0);
        else count = triadic ? SUM(0, 0, 1) : SUM(0, 0, 0);
#undef SUM
        if (triadic) moment_means(rule, variants, list, own, count, sum, moment, h, dim);
        else if (rule->alpha < 1 && !literal_means(space, rule, variants, flock, list, h)) return 0;
    }
    const vec p_share = variants->additive ? SPLAT(rule->alpha) : rule->alpha / count;
    const vec h_share = variants->additive ? weight * (count - 1) : SPLAT(weight);
    /* Lanes past the block's end hold rubbish, which the next block overwrites. */
    EACH_AXIS STORE(u[axis] + place, p_share * sum[axis] + h_share * h[axis]);
    return 1;
}

int field_of_block(const Space *space, const Rule *rule, const Variants *variants,
                   const Flock *flock, BlockList *list, int place, Fields u) {
    return space->dim == 3 ? field_in(space, rule, variants, flock, list, place, u, 3)
                           : field_in(space, rule, variants, flock, list, place, u, 2);
}
