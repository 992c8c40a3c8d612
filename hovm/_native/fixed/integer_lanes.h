/* Vectors of integers, in the instruction set that this file is compiled for. */
#pragma once

#include "fixed/fixed.h"
#include "width.h"

#define LANES (VECTOR_BYTES / 4)
typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef uint32_t words __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef uint16_t shorts __attribute__((vector_size(VECTOR_BYTES)));
typedef float floats __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

/* DOT multiplies pairs of 16-bit integers and adds each pair. */
#if defined AVX512
#define DOT(a, b) (ints) _mm512_madd_epi16((__m512i)(a), (__m512i)(b))
#elif defined AVX2
#define DOT(a, b) (ints) _mm256_madd_epi16((__m256i)(a), (__m256i)(b))
#elif defined NEON
#define DOT(a, b)                                                                            \
    (ints) vpaddq_s32(vmull_s16(vget_low_s16((int16x8_t)(a)), vget_low_s16((int16x8_t)(b))), \
                      vmull_high_s16((int16x8_t)(a), (int16x8_t)(b)))
#else /* unsigned, because two squares of INT16_MIN must wrap */
#define DOT(a, b)                                                                         \
    (ints)((words)(((ints)((words)(a) << 16) >> 16) * ((ints)((words)(b) << 16) >> 16)) + \
           (words)(((ints)(a) >> 16) * ((ints)(b) >> 16)))
#endif

#ifdef VNNI
#define ADD_DOT(sum, a, b) (ints) _mm512_dpwssd_epi32((__m512i)(sum), (__m512i)(a), (__m512i)(b))
#else
#define ADD_DOT(sum, a, b) ((sum) + DOT(a, b))
#endif

/* Joins the high halves of two vectors of 32-bit integers. */
#if defined AVX512
#define HIGH_HALVES(low, high)                                                    \
    _mm512_mask_shuffle_epi8((__m512i)(high), 0x3333333333333333, (__m512i)(low), \
                             _mm512_set4_epi32(0x0f0e, 0x0b0a, 0x0706, 0x0302))
#elif defined AVX2
#define HIGH_HALVES(low, high) \
    _mm256_blend_epi16((__m256i)((words)(low) >> 16), (__m256i)(high), 0xaa)
#elif defined NEON
#define HIGH_HALVES(low, high) vtrn2q_s16((int16x8_t)(low), (int16x8_t)(high))
#else
#define HIGH_HALVES(low, high) ((words)(low) >> 16 | ((words)(high) & 0xffff0000))
#endif

#define EITHER(truth, yes, no) (((truth) & (ints)(yes)) | (~(truth) & (ints)(no)))

/* For a vector of ids, the value of each one's species. */
INLINE floats by_species(const Variants *variants, const int32_t *ids, const float *values) {
    ints chosen = (ints)(values[0] - (floats){0});
    for (int k = 1; k < variants->species_count; k++) {
        chosen = EITHER(*(const ints *)ids >= variants->end_of_species[k - 1],
                        values[k] - (floats){0}, chosen);
    }
    return (floats)chosen;
}
