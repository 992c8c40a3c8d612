/* The integer step: its types, and what does not depend on the instruction set.
 *
 * A position is two 32-bit integers, and its top bits, 4096 to a radius, are the ticks on which
 * distances are tested. A heading is two 16-bit integers. Sums over neighbours are exact, so no
 * result depends on the grid, the order of storage, the vector width or the threads.
 */

enum {
    TICKS = 4096,        /* in a radius */
    HEADING_ONE = 32760, /* leaves room for rounding, also in the second harmonic */
    SAFE_SUM = 32768     /* candidates whose sums cannot overflow 32 bits, or 16 for a count */
};

typedef struct { int32_t *x, *y, *heading, *id; } FixedFlock;

typedef struct {
    int32_t side_x, side_y; /* in position units, and whole ticks */
    int tick_shift;
    int rows, columns;
    /* Cells repeat with the period of these masks where a box is too large to list them all. */
    int all_rows, all_columns, row_mask, column_mask;
    float rows_per_tick, columns_per_tick;
    int reach;            /* columns that cover one radius */
    int32_t widest_block; /* in ticks: any wider, and 16-bit separations would wrap into range */
    int in_lanes;         /* cells are small enough, and the box wide enough, for the vector loop */
    double stride_x, stride_y;
    int32_t *first; /* where each cell begins in the sorted flock */
} FixedGrid;

/* Each row between ghosts of its two ends, so that a block reads three unbroken runs. */
typedef struct {
    int32_t *xy;              /* the low 16 bits of each coordinate's ticks */
    int16_t *c, *s, *c2, *s2; /* the cosine and sine of the heading, and of twice that */
    int32_t *row_offset;      /* from a sorted particle's index to its place here */
    int32_t *starts;          /* where each cell begins here, with those of the ghosts */
} FixedCandidates;

typedef struct { float count[CHUNK + PADDING], c[CHUNK + PADDING], s[CHUNK + PADDING],
                       c2[CHUNK + PADDING], s2[CHUNK + PADDING]; } FixedSums;

typedef struct {
    void (*find_cells)(const FixedGrid *, const FixedFlock *, int, int, int32_t *, int32_t *);
    void (*lay_rows)(const FixedGrid *, const Rule *, const FixedFlock *, const FixedCandidates *,
                     int, int);
    void (*sum_in_lanes)(const FixedGrid *, const Rule *, const FixedFlock *,
                         const FixedCandidates *, int, int, FixedSums *);
    void (*field)(const Rule *, const FixedFlock *, int, int, FixedSums *);
    void (*advance)(const FixedGrid *, const Rule *, const FixedFlock *, const FixedFlock *, int,
                    int, uint64_t, FixedSums *);
    void (*sum_headings)(const FixedFlock *, int, int, int, double *);
} FixedKernels;

INLINE int32_t two_halves(int32_t low, int32_t high) {
    return (int32_t)((uint32_t)(low & 0xffff) | (uint32_t)high << 16);
}
INLINE int32_t cosine_of(int32_t heading) { return (int32_t)((uint32_t)heading << 16) >> 16; }
INLINE int32_t sine_of(int32_t heading) { return heading >> 16; }

/* The second harmonic, in units of HEADING_ONE^2 / 2^15. */
#define DOUBLE_COSINE(c, s) (((c) * (c) - (s) * (s) + (1 << 14)) >> 15)
#define DOUBLE_SINE(c, s) (((c) * (s) + (1 << 13)) >> 14)
#define SECOND_HARMONIC_ONE (HEADING_ONE / 32768. * HEADING_ONE)

/* Pairwise alignment with angular noise needs only the direction of the summed headings. */
INLINE int needs_all_sums(const Rule *rule) { return rule->alpha < 1 || rule->vectorial; }

INLINE int32_t *starts_of_row(const FixedGrid *grid, const FixedCandidates *in, long row) {
    return in->starts + row * (grid->columns + 2 * grid->reach + 1 + PADDING) + grid->reach;
}

INLINE int fixed_row(const FixedGrid *grid, int32_t y) {
    const int row = (int)((float)(y >> grid->tick_shift) * grid->rows_per_tick);
    return MIN(row, grid->all_rows - 1) & grid->row_mask;
}

INLINE int fixed_column(const FixedGrid *grid, int32_t x) {
    const int column = (int)((float)(x >> grid->tick_shift) * grid->columns_per_tick);
    return MIN(column, grid->all_columns - 1) & grid->column_mask;
}

INLINE int64_t squared_ticks_apart(int32_t a, int32_t b, int32_t side, int shift) {
    const int64_t direct = abs((a >> shift) - (b >> shift)), around = (side >> shift) - direct;
    return MIN(direct, around) * MIN(direct, around);
}

/* The same sums one particle at a time, for narrow boxes and nearly empty ones. */
static void sum_one_by_one(const FixedGrid *grid, const FixedFlock *flock, int i, int place,
                           FixedSums *sums) {
    const int row = fixed_row(grid, flock->y[i]), column = fixed_column(grid, flock->x[i]);
    const int shift = grid->tick_shift;
    int64_t count = 0, c = 0, s = 0, c2 = 0, s2 = 0;
    for (int up = 0; up < MIN(3, grid->rows); up++)
        for (int across = 0; across < MIN(3, grid->columns); across++) {
            const int32_t *cell = grid->first +
                                  (column + across + grid->columns - 1) % grid->columns +
                                  (long)((row + up + grid->rows - 1) % grid->rows) * grid->columns;
            for (int j = cell[0]; j < cell[1]; j++) {
                if (squared_ticks_apart(flock->x[i], flock->x[j], grid->side_x, shift) +
                    squared_ticks_apart(flock->y[i], flock->y[j], grid->side_y, shift) >=
                    TICKS * TICKS) continue;
                const int32_t cj = cosine_of(flock->heading[j]), sj = sine_of(flock->heading[j]);
                count++, c += cj, s += sj, c2 += DOUBLE_COSINE(cj, sj), s2 += DOUBLE_SINE(cj, sj);
            }
        }
    sums->count[place] = count, sums->c[place] = c, sums->s[place] = s;
    sums->c2[place] = c2, sums->s2[place] = s2;
}

/* Gives each row its place among the candidates. Padding lets a row's last vector overhang. */
static void place_rows(const FixedGrid *grid, int32_t *row_offset) {
    for (long row = 0, offset = 0; row < grid->rows; row++) {
        const int32_t *first = grid->first + row * grid->columns;
        offset += first[grid->columns] - first[grid->columns - grid->reach];
        row_offset[row] = offset;
        offset += first[grid->reach] - first[0] + PADDING;
    }
}

/* An instruction set says how to multiply pairs of 16-bit integers and add each pair (DOT), and
 * how to join the high halves of two vectors of 32-bit integers (HIGH_HALVES). The portable sum is
 * unsigned, because two squares of INT16_MIN must wrap. */
#define PORTABLE_DOT(a, b)                                                                  \
    (ints)((words)(((ints)((words)(a) << 16) >> 16) * ((ints)((words)(b) << 16) >> 16)) + \
           (words)(((ints)(a) >> 16) * ((ints)(b) >> 16)))
#define PORTABLE_HIGH_HALVES(low, high) ((words)(low) >> 16 | ((words)(high) & 0xffff0000))

#define ISA baseline
#define TARGET
#define VECTOR_BYTES BASELINE_BYTES
#define DOT PORTABLE_DOT
#define HIGH_HALVES PORTABLE_HIGH_HALVES
#include "fixed_set.h"

#ifdef __aarch64__
#define ISA neon
#define TARGET
#define VECTOR_BYTES 16
#define DOT(a, b)                                                                     \
    (ints) vpaddq_s32(vmull_s16(vget_low_s16((int16x8_t)(a)), vget_low_s16((int16x8_t)(b))), \
                      vmull_high_s16((int16x8_t)(a), (int16x8_t)(b)))
#define HIGH_HALVES(low, high) vtrn2q_s16((int16x8_t)(low), (int16x8_t)(high))
#include "fixed_set.h"
#endif

#ifdef __x86_64__
#define ISA avx2
#define TARGET __attribute__((target("avx2")))
#define VECTOR_BYTES 32
#define DOT(a, b) (ints) _mm256_madd_epi16((__m256i)(a), (__m256i)(b))
#define HIGH_HALVES(low, high) \
    _mm256_blend_epi16((__m256i)((words)(low) >> 16), (__m256i)(high), 0xaa)
#include "fixed_set.h"

#define ISA avx512
#define TARGET __attribute__((target(AVX512)))
#define VECTOR_BYTES 64
#define DOT(a, b) (ints) _mm512_madd_epi16((__m512i)(a), (__m512i)(b))
#define HIGH_HALVES PORTABLE_HIGH_HALVES
#include "fixed_set.h"

#define ISA avx512vnni
#define TARGET __attribute__((target(AVX512 ",avx512vnni")))
#define VECTOR_BYTES 64
#define DOT(a, b) (ints) _mm512_madd_epi16((__m512i)(a), (__m512i)(b))
#define ADD_DOT(sum, a, b) (ints) _mm512_dpwssd_epi32((__m512i)(sum), (__m512i)(a), (__m512i)(b))
#define HIGH_HALVES PORTABLE_HIGH_HALVES
#include "fixed_set.h"
#endif

/* Only for a name that find_kernels has accepted. */
static const FixedKernels *find_fixed_kernels(const char *name) {
#ifdef __x86_64__
    if (!strcmp(name, "avx2")) return &fixed_kernels_avx2;
    if (!strcmp(name, "avx512")) return &fixed_kernels_avx512;
    if (!strcmp(name, "avx512vnni")) return &fixed_kernels_avx512vnni;
#endif
#ifdef __aarch64__
    if (!strcmp(name, "neon")) return &fixed_kernels_neon;
#endif
    return &fixed_kernels_baseline;
}
