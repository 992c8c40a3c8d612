/* The literal triadic sum, over every pair of one particle's partners. */
#include "field/triadic.h"

/* Offsets from the particle, headings as it sees them, their parts along its own, and results. */
typedef struct {
    double *offset[3], *heading[3], *along, *sum[3];
} Partners;

/* `value` in the first `count` lanes and zero in the rest. */
INLINE vec first_lanes(vec value, long count) {
    static const int64_t eight_kept[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    truths kept;
    memcpy(&kept, eight_kept + 8 - MIN(count, 8), sizeof kept);
    return WHERE(kept, value);
}

/* Lane j adds up its triads (j, k) with k > j. Returns how many triangles there were. */
INLINE double sum_triads(const Space *space, const Partners p, long m, const int dim,
                         const int triangles, const int may_wrap) {
    const vec radius2 = SPLAT(space->radius * space->radius);
    vec triads = {0};
    for (long j = 0, k; j < m; j += LANES) {
        const vec along = LOAD(p.along + j);
        vec heading[3], offset[3], sum[3] = {{0}, {0}, {0}};
        EACH_AXIS heading[axis] = LOAD(p.heading[axis] + j),
                  offset[axis] = LOAD(p.offset[axis] + j);
#define TRIAD (along * p.heading[axis][k] + p.along[k] * heading[axis])
        for (k = j + 1; triangles && k < m; k++) {
            vec distance2 = {0};
            EACH_AXIS {
                vec d = offset[axis] - p.offset[axis][k];
                if (may_wrap) d = nearest_image(d, space->period[axis], space->per_period[axis]);
                distance2 = axis ? distance2 + d * d : d * d;
            }
            const vec limit = k < j + LANES ? first_lanes(radius2, k - j) : radius2;
            const __auto_type near = BELOW(distance2, limit);
            EACH_AXIS sum[axis] = ADD_WHERE(near, sum[axis], TRIAD);
            triads = COUNT_WHERE(near, triads);
        }
        for (; k < MIN(m, j + LANES); k++) { EACH_AXIS sum[axis] += first_lanes(TRIAD, k - j); }
        for (; k < m; k++) { EACH_AXIS sum[axis] += TRIAD; }
#undef TRIAD
        EACH_AXIS STORE(p.sum[axis] + j, sum[axis]);
    }
    double total = 0; /* whole numbers: exact in any order */
    for (int lane = 0; lane < LANES; lane++) total += triads[lane];
    return total;
}

/* One lane's partners. Returns how many. */
INLINE long gather_partners(const Space *space, const Rule *rule, const Variants *variants,
                            const Flock *flock, const BlockList *list, int lane, int32_t *chosen,
                            const Partners p, const int dim) {
    const long i = list->first + lane, step = list->gathered ? LANES : 1;
    const int32_t *index = list->index + (list->gathered ? lane : 0);
    const long skipped = rule->self_in_triads ? -1 : i;
    long m = 0;
    for (long start = 0; start < list->length; start += 64) {
        uint64_t bits = 0;
        for (long t = start, stop = MIN(start + 64, list->length); t < stop; t++)
            bits |= (uint64_t)((list->mark[t * LANES + lane] > 0) & (index[t * step] != skipped))
                    << (t - start);
        for (; bits; bits &= bits - 1) chosen[m++] = index[(start + __builtin_ctzll(bits)) * step];
    }
    for (long t = 0; t < m; t++) {
        const long j = chosen[t];
        double along = 0, weight = 1;
        EACH_AXIS along += heading_of(flock, axis)[j] * heading_of(flock, axis)[i];
        if (variants->has_affinity)
            weight = variants->affinity[variants->kind[i]][variants->kind[j]];
        if (variants->nematic) weight *= 1 - 2 * (along < 0);
        p.along[t] = weight * along;
        EACH_AXIS p.heading[axis][t] = weight * heading_of(flock, axis)[j];
        if (!variants->triangles) continue;
        EACH_AXIS {
            const double d = position_of(flock, axis)[j] - position_of(flock, axis)[i];
            p.offset[axis][t] =
                d - ((d * space->per_period[axis] + 0x1.8p52) - 0x1.8p52) * space->period[axis];
        }
    }
    return m;
}

INLINE int means_in(const Space *space, const Rule *rule, const Variants *variants,
                    const Flock *flock, BlockList *list, vec *h, const int dim) {
    const long size = list->length + PADDING;
    if (!reserve_room(&list->scratch, &list->scratch_size, 10 * size)) return 0;
    double *at = list->scratch;
    const Partners p = {{at, at + size, at + 2 * size},
                        {at + 3 * size, at + 4 * size, at + 5 * size},
                        at + 6 * size,
                        {at + 7 * size, at + 8 * size, at + 9 * size}};
    /* Two neighbours can meet round the back only in a short box, or without a radius. */
    int may_wrap = list->gathered;
    EACH_AXIS may_wrap |= space->period[axis] < 3.001 * space->radius, h[axis] = SPLAT(0.);
    for (int lane = 0; lane < list->lanes; lane++) {
        const long m =
            gather_partners(space, rule, variants, flock, list, lane, list->chosen, p, dim);
        const double triads = !variants->triangles
                                  ? sum_triads(space, p, m, dim, 0, 0) + 0.5 * m * (m - 1)
                              : may_wrap ? sum_triads(space, p, m, dim, 1, 1)
                                         : sum_triads(space, p, m, dim, 1, 0);
        EACH_AXIS h[axis][lane] = triads > 0 ? sum_by_eights(p.sum[axis], 0, m) / triads : 0;
    }
    return 1;
}

/* Over the triangles that the search has listed, in two dimensions. */
static void triangle_means(const Variants *variants, const Flock *flock, const BlockList *list,
                           vec *h) {
    h[0] = h[1] = SPLAT(0.);
    for (int lane = 0; lane < list->lanes; lane++) {
        const int32_t i = list->first + lane, *ring = list->chosen + lane * list->most_triangles;
        double x = 0, y = 0, triads = 0;
        for (int k = 0, count = list->counts[lane], last = ring[count - 1]; k < count;
             last = ring[k++]) {
            const long a = last * LANES + lane, b = ring[k] * LANES + lane;
            if (!last || !ring[k] || a == b || !list->mark[a] || !list->mark[b]) continue;
            const int32_t j = list->index[a], l = list->index[b];
            const double along_j = flock->c[j] * flock->c[i] + flock->s[j] * flock->s[i];
            const double along_l = flock->c[l] * flock->c[i] + flock->s[l] * flock->s[i];
            double weight = variants->nematic && (along_j < 0) != (along_l < 0) ? -1 : 1;
            if (variants->has_affinity) {
                const double *row = variants->affinity[variants->kind[i]];
                weight *= row[variants->kind[j]] * row[variants->kind[l]];
            }
            x += weight * (along_j * flock->c[l] + along_l * flock->c[j]);
            y += weight * (along_j * flock->s[l] + along_l * flock->s[j]), triads++;
        }
        if (triads) h[0][lane] = x / triads, h[1][lane] = y / triads;
    }
}

int literal_means(const Space *space, const Rule *rule, const Variants *variants,
                  const Flock *flock, BlockList *list, vec *h) {
    if (variants->triangles && list->most_triangles)
        return triangle_means(variants, flock, list, h), 1;
    return space->dim == 3 ? means_in(space, rule, variants, flock, list, h, 3)
                           : means_in(space, rule, variants, flock, list, h, 2);
}
