/* What can be done with the list of any search. */
#include "neighbours/block.h"
#include "neighbours/pack.h"

/* Fills list->separation. Returns 0 if memory is short. */
int find_separations(const Space *space, const Flock *flock, BlockList *list) {
    const int dim = space->dim;
    if (!reserve_room(&list->separation, &list->separation_size, list->length * dim * LANES)) {
        return 0;
    }
    for (int axis = 0; axis < dim; axis++) {
        const double *position = position_of(flock, axis);
        const vec focal = of_block(position, list);
        for (long t = 0; t < list->length; t++) {
            const vec direct = of_candidate(position, list->index, t, list->gathered) - focal;
            STORE(list->separation + (t * dim + axis) * LANES,
                  minimum_image(direct, space->period[axis], space->per_period[axis]));
        }
    }
    return 1;
}

/* Unmarks the candidates outside the cone of vision. A separation d is in view of the heading e
 * if d.e >= |d| cos(vision / 2). */
void hide_unseen(const Space *space, const Variants *variants, const Flock *flock,
                 BlockList *list) {
    const int dim = space->dim;
    vec heading[3];
    vec *mark = (vec *)list->mark;
    for (int axis = 0; axis < dim; axis++) {
        heading[axis] = of_block(heading_of(flock, axis), list);
    }
    for (long t = 0; t < list->length; t++) {
        vec distance2 = {0};
        vec along = {0};
        for (int axis = 0; axis < dim; axis++) {
            const vec d = LOAD(list->separation + (t * dim + axis) * LANES);
            distance2 += d * d;
            along += d * heading[axis];
        }
        mark[t] = WHERE(in_view(along, distance2, variants->cone), mark[t]);
    }
}

/* Appends the candidates whose bits are set, and returns the new end. */
INLINE int32_t *append(int32_t *end, const int32_t *index, uint64_t marked, long most,
                       const int gathered) {
#ifdef AVX512 /* without a branch that depends on the number of neighbours */
    if (!gathered) {
        for (long t = 0; t < most; t += 16, marked >>= 16) {
            const __m512i kept = _mm512_maskz_compress_epi32(marked, _mm512_loadu_si512(index + t));
            _mm512_storeu_si512(end, kept);
            end += __builtin_popcount((uint16_t)marked);
        }
    }
#elif defined(AVX2)
    if (!gathered) {
        for (long t = 0; t < most; t += 8, marked >>= 8) {
            end += pack_eight(end, index + t, marked);
        }
    }
#endif
    for (; marked; marked &= marked - 1) {
        *end++ = index[__builtin_ctzll(marked) * (gathered ? LANES : 1)];
    }
    return end;
}

/* Packs the indices of each lane's neighbours, without itself, into others_of(list, lane). */
void choose_others(BlockList *list) {
    typedef uint64_t bits __attribute__((vector_size(VECTOR_BYTES)));
    const vec *mark = (const vec *)list->mark;
    const int32_t *index = list->index;
    const long length = list->length;
    const long gathered = list->gathered;
    truths self = {0};
    for (int lane = 0; lane < LANES; lane++) {
        self[lane] = gathered ? -1 : list->first + lane;
        list->counts[lane] = 0;
    }
    for (long start = gathered; start < length; start += 64) {
        const long most = MIN(64, length - start);
        bits marked = {0}; /* a bit per candidate */
        for (long t = start + most - 1; t >= start; t--) {
            marked += marked - (bits)((mark[t] > 0) & (self != index[t]));
        }
        for (int lane = 0; lane < list->lanes; lane++) {
            int32_t *others = others_of(list, lane);
            int32_t *end = others + list->counts[lane];
            end = gathered ? append(end, index + start * LANES + lane, marked[lane], most, 1)
                           : append(end, index + start, marked[lane], most, 0);
            list->counts[lane] = end - others;
        }
    }
}
