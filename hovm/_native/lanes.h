/* Vectors of floating-point numbers, in the instruction set that this file is compiled for.
 *
 * Every set gives the same bits: a lane does the same operations in the same order at any width,
 * and the build forbids contracting a * b + c (-ffp-contract=off).
 */
#pragma once

#include "width.h"

/* A `vec` has a `real` in each lane. Comparing two gives `truths`: all bits set where it holds. */
#ifdef MIXED
typedef float real;
typedef int32_t truths __attribute__((vector_size(VECTOR_BYTES)));
#define FOR_REAL(before, after) before##ps##after
#else
typedef double real;
typedef int64_t truths __attribute__((vector_size(VECTOR_BYTES)));
#define FOR_REAL(before, after) before##pd##after
#endif
typedef real vec __attribute__((vector_size(VECTOR_BYTES)));
typedef real unaligned __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real)), may_alias));

#define LANES ((int)(VECTOR_BYTES / sizeof(real)))
/* The same value in every lane. */
#define SPLAT(value) ((value) - (vec){0})
#define LOAD(address) ((vec) * (const unaligned *)(address))
#define STORE(address, value) (*(unaligned *)(address) = (value))
/* The value in the lanes where the truth holds, and zero in the others. */
#define WHERE(truth, value) ((vec)((truths)(truth) & (truths)(value)))
#define SELECT(truth, yes, no) ((vec)((truths)WHERE(truth, yes) | (truths)WHERE(~(truth), no)))
/* An unrolled loop over `axis`, up to the `dim` of the function that it stands in. */
#define EACH_AXIS _Pragma("GCC unroll 3") for (int axis = 0; axis < dim; axis++)

/* How to mark lanes (BELOW), add in marked lanes (ADD_WHERE and COUNT_WHERE), and, for doubles,
 * take the LESSER or GREATER and get a bit for each lane that is below (BITS_BELOW). */
#if defined AVX512
#define BELOW(a, b) FOR_REAL(_mm512_cmp_, _mask)(a, b, _CMP_LT_OQ)
#define ADD_WHERE(marked, sum, value) FOR_REAL(_mm512_mask_add_, )(sum, marked, sum, SPLAT(value))
#define COUNT_WHERE(marked, count) ADD_WHERE(marked, count, (real)1)
#define LESSER _mm512_min_pd
#define GREATER _mm512_max_pd
#define BITS_BELOW(a, b) _mm512_cmp_pd_mask(a, SPLAT(b), _CMP_LT_OQ)
#define ADD_MARKED(mark, sum, value) (vec) _mm512_fmadd_pd(mark, value, sum)
#define UNROLL_CANDIDATES _Pragma("GCC unroll 2")
#elif defined AVX2
/* The mark is 0.0 or 1.0, so the fused product is exact and rounds like a plain sum. */
#define BELOW(a, b) FOR_REAL(_mm256_and_, )((vec)((a) < (b)), SPLAT((real)1))
#define ADD_WHERE(marked, sum, value) FOR_REAL(_mm256_fmadd_, )(marked, SPLAT(value), sum)
#define COUNT_WHERE(marked, count) ((count) + (marked))
#define LESSER _mm256_min_pd
#define GREATER _mm256_max_pd
#define BITS_BELOW(a, b) _mm256_movemask_pd((__m256d)((a) < (b)))
#define ADD_MARKED(mark, sum, value) (vec) _mm256_fmadd_pd(mark, value, sum)
#define UNROLL_CANDIDATES _Pragma("GCC unroll 1")
#else
#define BELOW(a, b) ((a) < (b))
#define ADD_WHERE(marked, sum, value) ((sum) + (vec)((marked) & (__typeof__(marked))SPLAT(value)))
#define COUNT_WHERE(marked, count) ADD_WHERE(marked, count, (real)1)
#define LESSER(a, b) SELECT((a) < (b), a, b)
#define GREATER(a, b) SELECT((a) > (b), a, b)
#define BITS_BELOW(a, b)                \
    ({                                  \
        const truths below = (a) < (b); \
        int bits = 0;                   \
        for (int l = 0; l < LANES; l++) \
            bits |= below[l] & 1 << l;  \
        bits;                           \
    })
#define ADD_MARKED(mark, sum, value) ((sum) + (mark) * (value))
#define UNROLL_CANDIDATES _Pragma("GCC unroll 2")
#endif
