/* Reads a block and its candidates into vectors. */
#pragma once

#include "lanes.h"
#include "neighbours/list.h"

/* The value of each of the block's particles. Lanes past its end repeat the last. */
INLINE vec of_block(const double *values, const BlockList *list) {
    if (list->lanes == LANES) return LOAD(values + list->first);
    vec lanes = {0};
    for (int lane = 0; lane < LANES; lane++) {
        lanes[lane] = values[list->first + MIN(lane, list->lanes - 1)];
    }
    return lanes;
}

/* The value of each lane's candidate t. Unless the list is gathered, all lanes share one. */
INLINE vec of_candidate(const double *values, const int32_t *index, long t, const int gathered) {
    if (!gathered) return SPLAT(values[index[t]]);
    vec lanes = {0};
    for (int lane = 0; lane < LANES; lane++) {
        lanes[lane] = values[index[t * LANES + lane]];
    }
    return lanes;
}

INLINE int in_any_lane(truths where) {
#if defined AVX512
    return _mm512_movepi64_mask((__m512i)where) != 0;
#elif defined AVX2
    return _mm256_movemask_pd((__m256d)where) != 0;
#else
    int64_t any = 0;
    for (int lane = 0; lane < LANES; lane++) {
        any |= where[lane];
    }
    return any & 1;
#endif
}

INLINE vec absolute(vec value) {
    return (vec)((truths)value & INT64_MAX);
}

/* d - period * round(d / period). */
INLINE vec minimum_image(vec d, double period, double per_period) {
    return d - ((d * per_period + ROUNDER) - ROUNDER) * period;
}

/* Whether a separation, of this squared length and this part along the heading, is in view:
 * along >= distance cos(vision / 2), with both sides squared but keeping their signs. */
INLINE truths in_view(vec along, vec distance2, double cone) {
    return along * absolute(along) >= cone * distance2;
}
