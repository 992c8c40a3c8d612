/* What can be done with the list of any search. */
#include "neighbours/block.h"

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

#ifdef AVX2
/* For each byte, the places of its set bits, one to a hexadecimal digit. */
#define DIGIT(m, b) (((m) >> b & 1u) * b << 4 * __builtin_popcount((m) & ((1 << b) - 1)))
#define PLACES(m) \
    DIGIT(m, 1) | DIGIT(m, 2) | DIGIT(m, 3) | DIGIT(m, 4) | DIGIT(m, 5) | DIGIT(m, 6) | DIGIT(m, 7)
#define PLACES_4(m) PLACES(m), PLACES(m + 1), PLACES(m + 2), PLACES(m + 3)
#define PLACES_16(m) PLACES_4(m), PLACES_4(m + 4), PLACES_4(m + 8), PLACES_4(m + 12)
#define PLACES_64(m) PLACES_16(m), PLACES_16(m + 16), PLACES_16(m + 32), PLACES_16(m + 48)
static const uint32_t PLACES_OF[256] = {PLACES_64(0), PLACES_64(64), PLACES_64(128),
                                        PLACES_64(192)};
#endif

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
            const __m256i places =
                _mm256_srlv_epi32(_mm256_set1_epi32(PLACES_OF[(uint8_t)marked]),
                                  _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
            const __m256i all = _mm256_loadu_si256((const __m256i *)(index + t));
            _mm256_storeu_si256((__m256i *)end, _mm256_permutevar8x32_epi32(all, places));
            end += __builtin_popcount((uint8_t)marked);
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
