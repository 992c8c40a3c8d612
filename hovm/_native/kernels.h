/* The vector inner loops, compiled once per instruction set, and the choice between them.
 *
 * Every version gives the same bits: a lane does the same operations in the same order at
 * any width, and the build forbids contracting a * b + c (-ffp-contract=off).
 */
#ifndef HOVM_KERNELS_H
#define HOVM_KERNELS_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifndef __GNUC__
#error "hovm needs GCC or Clang (on Windows, use WSL)"
#endif
#ifdef __x86_64__
#include <immintrin.h>
#endif
#ifdef __aarch64__
#include <arm_neon.h>
#endif
#ifndef BASELINE_BYTES /* a build with 64 tests the logic of AVX-512's width on any processor */
#define BASELINE_BYTES 16
#endif
#define AVX512 "avx2,fma,avx512f,avx512dq,avx512vl,avx512bw"
#ifdef _OPENMP
#include <omp.h>
#define HOVM_OPENMP 1
#define hovm_thread_number() omp_get_thread_num()
#define hovm_start_openmp() omp_get_max_threads()
#else
#define HOVM_OPENMP 0
#define hovm_thread_number() 0
#define hovm_start_openmp() 1
#endif

#define INLINE static inline __attribute__((always_inline))

INLINE int32_t take_next(int32_t *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}

enum {
    CHUNK = 1024, /* particles per unit of work; fixed, so sums ignore the thread count */
    PADDING = 16  /* spare slots after every array: the widest vector may overhang */
};

typedef struct {
    double *x, *y, *c, *s; /* position, and the heading's cosine and sine */
    int32_t *id;           /* the particle's place in the user's order */
    double *z, *ez;        /* in three dimensions: the third of each */
} Flock;

typedef struct {
    double lx, ly, radius;
    double columns_per_x, rows_per_y, column_width, row_height;
    int rows, columns;
    int reach;      /* columns that cover one radius */
    int coarse;     /* the flock is too sparse for the finest columns */
    int tile_shift; /* single-precision x is measured within tiles of 2^tile_shift columns */
    int streaming;  /* the flock is too large for the cache */
    int32_t *first; /* where each cell begins in the sorted flock */
} Grid;

typedef struct {
    double alpha, eta, speed, triad_weight;
    double no_field; /* a weaker field counts as zero */
    int self_in_triads, move_old, vectorial;
} Rule;

/* The sorted flock as the neighbour loop reads it: arrays of double, or of float. */
typedef struct { void *x, *y, *c, *s, *cc, *cs; } Candidates;

/* One chunk's field, by component. */
typedef double Fields[3][CHUNK + PADDING];

#include "variants.h"
#include "pointwise.h"
#include "turn.h"

typedef void (*Align)(const Grid *, const Rule *, const Flock *, const Flock *,
                      const Candidates *, int, int, double *, double *);
typedef void (*Prepare)(const Grid *, const Rule *, const Flock *, const Candidates *, int, int);

typedef struct {
    Prepare prepare_double, prepare_single;
    Align align_double, align_single;
    void (*find_cells)(const Grid *, const Flock *, int, int, int32_t *, int32_t *);
    void (*find_cells_in_space)(const Space *, const Flock *, int, int, int32_t *, int32_t *);
    int (*list_in_cells)(const Space *, const Variants *, const Flock *, int, int, BlockList *);
    int (*list_in_tree)(const Space *, const Variants *, const Flock *, const Node *, int, int, int,
                        BlockList *);
    void (*find_harmonics)(const Terms *, const Flock *, int, int);
    int (*field_of_block)(const Space *, const Rule *, const Variants *, const Flock *, BlockList *,
                          int, Fields);
    void (*advance)(const Space *, const Rule *, const Variants *, const Flock *, const Flock *,
                    int, int, uint64_t, Fields);
    void (*sum_headings)(const Flock *, int, int, int, double *);
} Kernels;

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)

/* An instruction set says how to mark lanes (BELOW), add in marked lanes (ADD_WHERE and
 * COUNT_WHERE), and, for doubles, take the LESSER or GREATER and test for ANY true lane. */
#define ISA baseline
#define TARGET
#define VECTOR_BYTES BASELINE_BYTES
#define BELOW(a, b) ((a) < (b))
#define ADD_WHERE(marked, sum, value) \
    ((sum) + (vec)((marked) & (__typeof__(marked))SPLAT(value)))
#define COUNT_WHERE(marked, count) ADD_WHERE(marked, count, (real)1)
#define LESSER(a, b) SELECT((a) < (b), a, b)
#define GREATER(a, b) SELECT((a) > (b), a, b)
#define ANY(truth) ({ int64_t any = 0; for (int l = 0; l < LANES; l++) any |= (truth)[l]; any; })
#define ADD_MARKED(mark, sum, value) ((sum) + (mark) * (value))
#define UNROLL_CANDIDATES _Pragma("GCC unroll 2")
#include "instruction_set.h"

#ifdef __x86_64__
#define ISA avx2
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
/* The mark is 0.0 or 1.0, so the fused product is exact and rounds like a plain sum. */
#define BELOW(a, b) JOIN(_mm256_and, SUFFIX)((vec)((a) < (b)), SPLAT((real)1))
#define ADD_WHERE(marked, sum, value) JOIN(_mm256_fmadd, SUFFIX)(marked, SPLAT(value), sum)
#define COUNT_WHERE(marked, count) ((count) + (marked))
#define LESSER _mm256_min_pd
#define GREATER _mm256_max_pd
#define ANY(truth) _mm256_movemask_pd((__m256d)(truth))
#define ADD_MARKED(mark, sum, value) (vec) _mm256_fmadd_pd(mark, value, sum)
#define UNROLL_CANDIDATES _Pragma("GCC unroll 1")
#include "instruction_set.h"

#define ISA avx512
#define TARGET __attribute__((target(AVX512)))
#define VECTOR_BYTES 64
#define BELOW(a, b) JOIN(JOIN(_mm512_cmp, SUFFIX), mask)(a, b, _CMP_LT_OQ)
#define ADD_WHERE(marked, sum, value) \
    JOIN(_mm512_mask_add, SUFFIX)(sum, marked, sum, SPLAT(value))
#define COUNT_WHERE(marked, count) ADD_WHERE(marked, count, (real)1)
#define LESSER _mm512_min_pd
#define GREATER _mm512_max_pd
#define ANY(truth) _mm512_movepi64_mask((__m512i)(truth))
#define ADD_MARKED(mark, sum, value) (vec) _mm512_fmadd_pd(mark, value, sum)
#define UNROLL_CANDIDATES _Pragma("GCC unroll 2")
#include "instruction_set.h"
#endif

/* The kernels of the named instruction set, or NULL where this processor lacks it. */
static const Kernels *find_kernels(const char *name) {
#ifdef __x86_64__
    const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const int avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                       __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    if (avx2 && !strcmp(name, "avx2")) return &kernels_avx2;
    if (avx2 && avx512 && !strcmp(name, "avx512")) return &kernels_avx512;
    if (avx2 && avx512 && __builtin_cpu_supports("avx512vnni") && !strcmp(name, "avx512vnni"))
        return &kernels_avx512;
#endif
#ifdef __aarch64__
    if (!strcmp(name, "neon")) return &kernels_baseline; /* whose vectors are NEON's already */
#endif
    return strcmp(name, "baseline") ? NULL : &kernels_baseline;
}

#include "fixed.h"
#include "counting.h"

#endif
