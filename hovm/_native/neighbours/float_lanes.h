/* Vectors of single-precision numbers, which hold a leaf or half of one.
 *
 * As in lanes.h, a lane does the same operations at any width.
 */
#pragma once

#include "flock.h"
#include "width.h"

enum { FLOAT_LANES = VECTOR_BYTES >= 32 ? 8 : 4 };

/* Comparing two of either kind gives `ints`: -1 where it holds, and 0 elsewhere. */
typedef float floats __attribute__((vector_size(4 * FLOAT_LANES)));
typedef int32_t ints __attribute__((vector_size(4 * FLOAT_LANES)));
typedef floats unaligned_floats __attribute__((aligned(4), may_alias));
typedef ints unaligned_ints __attribute__((aligned(4), may_alias));

#define FLOATS_AT(address) (*(unaligned_floats *)(address))
#define INTS_AT(address) (*(unaligned_ints *)(address))
#define ALL_FLOATS(value) ((float)(value) - (floats){0})
#define ALL_INTS(value) ((int32_t)(value) - (ints){0})

#if defined AVX2 || defined AVX512
#define PICK(where, yes, no) \
    ((floats)_mm256_blendv_ps((__m256)(no), (__m256)(yes), (__m256)(where)))
#define LESSER_INTS(a, b) ((ints)_mm256_min_epi32((__m256i)(a), (__m256i)(b)))
#define GREATER_INTS(a, b) ((ints)_mm256_max_epi32((__m256i)(a), (__m256i)(b)))
#else
#define PICK(where, yes, no) ((floats)(((where) & (ints)(yes)) | (~(where) & (ints)(no))))
#define LESSER_INTS(a, b) ((ints)PICK((a) < (b), a, b))
#define GREATER_INTS(a, b) ((ints)PICK((a) < (b), b, a))
#endif

/* A bit for each lane where a comparison holds. */
INLINE unsigned bits_of(ints where) {
#if defined AVX2 || defined AVX512
    return _mm256_movemask_ps((__m256)where);
#else
    unsigned bits = 0;
    for (int lane = 0; lane < FLOAT_LANES; lane++) {
        bits |= where[lane] & 1 << lane;
    }
    return bits;
#endif
}

INLINE floats square_roots(floats values) {
#if defined AVX2 || defined AVX512
    return _mm256_sqrt_ps(values);
#else
    for (int lane = 0; lane < FLOAT_LANES; lane++) {
        values[lane] = sqrtf(values[lane]);
    }
    return values;
#endif
}
