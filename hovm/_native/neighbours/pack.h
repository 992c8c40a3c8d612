/* Keeps those of eight 32-bit values that have a bit set, without a branch. */
#pragma once

#include "flock.h"
#include "width.h"

#if defined AVX2 || defined AVX512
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

/* Returns how many it kept. It may write rubbish after them, up to eight values in all. */
INLINE int pack_eight(void *kept, const void *values, uint8_t bits) {
#if defined AVX2 || defined AVX512
    const __m256i digits = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    const __m256i places = _mm256_srlv_epi32(_mm256_set1_epi32(PLACES_OF[bits]), digits);
    const __m256i all = _mm256_loadu_si256(values);
    _mm256_storeu_si256(kept, _mm256_permutevar8x32_epi32(all, places));
    return __builtin_popcount(bits);
#else
    int count = 0;
    for (int k = 0; k < 8; k++) {
        memcpy((char *)kept + 4 * count, (const char *)values + 4 * k, 4);
        count += bits >> k & 1;
    }
    return count;
#endif
}
