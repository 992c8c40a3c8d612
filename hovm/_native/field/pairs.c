/* The literal triadic sum, over every pair of one particle's partners. */
#include "field/triadic.h"

/* The partners of one particle. */
typedef struct {
    double *offset[3];  /* from the particle */
    double *heading[3]; /* as the particle sees them */
    double *along;      /* their headings' components along the particle's */
    double *sum[3];     /* for each partner j, the sum of its triads (j, k > j) */
} Partners;

/* `value` in the first `count` lanes and zero in the rest. */
INLINE vec first_lanes(vec value, long count) {
    static const int64_t eight_kept[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    truths kept;
    memcpy(&kept, eight_kept + 8 - MIN(count, 8), sizeof kept);
    return WHERE(kept, value);
}

/* Lane j adds up (t_j.e) t_k + (t_k.e) t_j over the partners k > j, where t are their headings
 * and e is the particle's. With `triangles` it takes only the pairs that are within the radius
 * of each other, and returns how many those were. */
INLINE double sum_triads(const Space *space, const Partners partners, long m, const int dim,
                         const int triangles, const int may_wrap) {
    const vec radius2 = SPLAT(space->radius * space->radius);
    vec triads = {0};
    for (long j = 0, k; j < m; j += LANES) {
        const vec along = LOAD(partners.along + j);
        vec heading[3];
        vec offset[3];
        vec sum[3] = {{0}, {0}, {0}};
        EACH_AXIS {
            heading[axis] = LOAD(partners.heading[axis] + j);
            offset[axis] = LOAD(partners.offset[axis] + j);
        }
#define TRIAD (along * partners.heading[axis][k] + partners.along[k] * heading[axis])
        for (k = j + 1; triangles && k < m; k++) {
            vec distance2 = {0};
            EACH_AXIS {
                vec d = offset[axis] - partners.offset[axis][k];
                if (may_wrap) {
                    d = minimum_image(d, space->period[axis], space->per_period[axis]);
                }
                distance2 = axis ? distance2 + d * d : d * d;
            }
            const vec limit = k < j + LANES ? first_lanes(radius2, k - j) : radius2;
            const __auto_type near = BELOW(distance2, limit);
            EACH_AXIS {
                sum[axis] = ADD_WHERE(near, sum[axis], TRIAD);
            }
            triads = COUNT_WHERE(near, triads);
        }
        for (; k < MIN(m, j + LANES); k++) {
            EACH_AXIS {
                sum[axis] += first_lanes(TRIAD, k - j);
            }
        }
        for (; k < m; k++) {
            EACH_AXIS {
                sum[axis] += TRIAD;
            }
        }
#undef TRIAD
        EACH_AXIS {
            STORE(partners.sum[axis] + j, sum[axis]);
        }
    }
    double total = 0; /* whole numbers: exact in any order */
    for (int lane = 0; lane < LANES; lane++) {
        total += triads[lane];
    }
    return total;
}

/* Fills `partners` with one lane's partners, and returns their number. `chosen` is room for their
 * indices. */
INLINE long gather_partners(const Space *space, const Rule *rule, const Variants *variants,
                            const Flock *flock, const BlockList *list, int lane, int32_t *chosen,
                            const Partners partners, const int dim) {
    const long i = list->first + lane;
    const long step = list->gathered ? LANES : 1;
    const int32_t *index = list->index + (list->gathered ? lane : 0);
    const long skipped = rule->self_in_triads ? -1 : i;
    long m = 0;
    for (long start = 0; start < list->length; start += 64) {
        uint64_t bits = 0; /* one for each candidate that is a partner */
        for (long t = start, stop = MIN(start + 64, list->length); t < stop; t++) {
            bits |= (uint64_t)((list->mark[t * LANES + lane] > 0) & (index[t * step] != skipped))
                    << (t - start);
        }
        for (; bits; bits &= bits - 1) {
            chosen[m++] = index[(start + __builtin_ctzll(bits)) * step];
        }
    }
    for (long t = 0; t < m; t++) {
        const long j = chosen[t];
        double along = 0;
        double weight = 1;
        EACH_AXIS {
            along += heading_of(flock, axis)[j] * heading_of(flock, axis)[i];
        }
        if (variants->has_affinity) {
            weight = variants->affinity[variants->species[i]][variants->species[j]];
        }
        if (variants->nematic) {
            weight *= 1 - 2 * (along < 0); /* -1 for an opposed heading, without a branch */
        }
        partners.along[t] = weight * along;
        EACH_AXIS {
            partners.heading[axis][t] = weight * heading_of(flock, axis)[j];
        }
        if (!variants->triangles) continue;
        EACH_AXIS {
            const double d = position_of(flock, axis)[j] - position_of(flock, axis)[i];
            partners.offset[axis][t] =
                d - ((d * space->per_period[axis] + ROUNDER) - ROUNDER) * space->period[axis];
        }
    }
    return m;
}

/* h = the mean over each lane's triads. Returns 0 if memory is short. */
INLINE int pair_by_pair_means(const Space *space, const Rule *rule, const Variants *variants,
                              const Flock *flock, BlockList *list, vec *h, const int dim) {
    const long size = list->length + PADDING;
    if (!reserve_room(&list->scratch, &list->scratch_size, 10 * size)) return 0;
    double *scratch = list->scratch;
    const Partners partners = {{scratch, scratch + size, scratch + 2 * size},
                               {scratch + 3 * size, scratch + 4 * size, scratch + 5 * size},
                               scratch + 6 * size,
                               {scratch + 7 * size, scratch + 8 * size, scratch + 9 * size}};
    /* Two neighbours can meet round the back only in a short box, or without a radius. */
    int may_wrap = list->gathered;
    EACH_AXIS {
        may_wrap |= space->period[axis] < 3.001 * space->radius;
        h[axis] = SPLAT(0.);
    }
    for (int lane = 0; lane < list->lanes; lane++) {
        const long m =
            gather_partners(space, rule, variants, flock, list, lane, list->chosen, partners, dim);
        double triads;
        if (!variants->triangles) {
            triads = sum_triads(space, partners, m, dim, 0, 0) + 0.5 * m * (m - 1);
        } else if (may_wrap) {
            triads = sum_triads(space, partners, m, dim, 1, 1);
        } else {
            triads = sum_triads(space, partners, m, dim, 1, 0);
        }
        EACH_AXIS {
            h[axis][lane] = triads > 0 ? sum_by_eights(partners.sum[axis], 0, m) / triads : 0;
        }
    }
    return 1;
}

/* One entry of each lane's ring: a corner of up to two of its triangles. */
typedef struct {
    truths place; /* in the list */
    vec seen;     /* 1 for a neighbour, else 0 */
    vec c;        /* its heading as the particle sees it, or 0 */
    vec s;
    vec along; /* the part of that along the particle's heading */
} Corner;

INLINE Corner corner_of_ring(const Variants *variants, const Flock *flock, const BlockList *list,
                             long entry, vec focal_c, vec focal_s) {
    const int32_t *ring = list->chosen + entry * LANES;
    int32_t index[LANES];
    truths place = {0};
    vec mark = {0};
    for (int lane = 0; lane < LANES; lane++) {
        place[lane] = ring[lane];
        index[lane] = list->index[ring[lane] * LANES + lane];
        mark[lane] = list->mark[ring[lane] * LANES + lane];
    }
    const vec seen = WHERE(place != 0, mark);
    const vec c = of_candidate(flock->c, index, 0, 1);
    const vec s = of_candidate(flock->s, index, 0, 1);
    const vec along = c * focal_c + s * focal_s;
    vec weight = seen;
    for (int lane = 0; variants->has_affinity && lane < list->lanes; lane++) {
        const int32_t *species = variants->species;
        weight[lane] *= variants->affinity[species[list->first + lane]][species[index[lane]]];
    }
    if (variants->nematic) {
        weight = SELECT(along < 0, -weight, weight);
    }
    return (Corner){place, seen, weight * c, weight * s, weight * along};
}

/* h = the mean of (t_j.e) t_l + (t_l.e) t_j over the Delaunay triangles (i, j, l) that the
 * search has listed, in two dimensions. */
static void triangle_means(const Variants *variants, const Flock *flock, const BlockList *list,
                           vec *h) {
    const vec focal_c = of_block(flock->c, list);
    const vec focal_s = of_block(flock->s, list);
    vec x = {0};
    vec y = {0};
    vec triads = {0};
    Corner last = {{0}};
    for (long entry = 0; entry < list->ring_length; entry++) {
        const Corner next = corner_of_ring(variants, flock, list, entry, focal_c, focal_s);
        const truths differ = next.place != last.place;
        x += WHERE(differ, last.along * next.c + next.along * last.c);
        y += WHERE(differ, last.along * next.s + next.along * last.s);
        triads += WHERE(differ, last.seen * next.seen);
        last = next;
    }
    h[0] = WHERE(triads > 0, x / triads);
    h[1] = WHERE(triads > 0, y / triads);
}

int literal_means(const Space *space, const Rule *rule, const Variants *variants,
                  const Flock *flock, BlockList *list, vec *h) {
    if (list->has_rings) {
        triangle_means(variants, flock, list, h);
        return 1;
    }
    return space->dim == 3 ? pair_by_pair_means(space, rule, variants, flock, list, h, 3)
                           : pair_by_pair_means(space, rule, variants, flock, list, h, 2);
}
