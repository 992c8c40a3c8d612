/* The integer step: its types, and what does not depend on the instruction set.
 *
 * A position is two 32-bit integers, and its top bits, 4096 to a radius, are the ticks on which
 * distances are tested. A heading is two 16-bit integers. Sums over neighbours are exact, so no
 * result depends on the grid, the order of storage, the vector width or the threads.
 */
#pragma once

#include "rule.h"

enum {
    TICKS = 4096,        /* in a radius */
    HEADING_ONE = 32760, /* leaves room for rounding, also in the second harmonic */
    SAFE_SUM = 32768     /* candidates whose sums cannot overflow 32 bits, or 16 for a count */
};

typedef struct {
    int32_t *x;
    int32_t *y;
    int32_t *heading;
    int32_t *id;
} FixedFlock;

typedef struct {
    int32_t side_x; /* in position units, and a whole number of ticks */
    int32_t side_y;
    int tick_shift; /* a position, shifted right by this, is in ticks */
    int rows;
    int columns;
    /* Cells repeat with the period of these masks where a box is too large to list them all. */
    int all_rows;
    int all_columns;
    int row_mask;
    int column_mask;
    float rows_per_tick;
    float columns_per_tick;
    int reach;            /* columns that cover one radius */
    int32_t widest_block; /* in ticks: any wider, and 16-bit separations would wrap into range */
    int in_lanes;         /* cells are small enough, and the box wide enough, for the vector loop */
    int wall_x;
    int wall_y;
    double lx;
    double ly;
    int32_t *first; /* where each cell begins in the sorted flock */
} FixedGrid;

/* Each row between ghosts of its two ends, so that a block reads three unbroken ranges. */
typedef struct {
    int32_t *xy;         /* the low 16 bits of each coordinate's ticks */
    int16_t *c;          /* cos theta */
    int16_t *s;          /* sin theta */
    int16_t *c2;         /* cos 2 theta */
    int16_t *s2;         /* sin 2 theta */
    int32_t *heading;    /* for nematic alignment, both at once */
    int16_t *species;    /* with an affinity, the species */
    int32_t *row_offset; /* from a sorted particle's index to its place here */
    int32_t *starts;     /* where each cell begins here, with those of the ghosts */
} FixedCandidates;

/* For each particle of a chunk: the number of its neighbours, and the sums of their c, s, c2 and
 * s2. The field then replaces c and s, and the other arrays become scratch space. */
typedef struct {
    float count[CHUNK + PADDING];
    float c[CHUNK + PADDING];
    float s[CHUNK + PADDING];
    float c2[CHUNK + PADDING];
    float s2[CHUNK + PADDING];
} FixedSums;

typedef void FixedCells(const FixedGrid *, const FixedFlock *, int start, int stop, int32_t *cell,
                        int32_t *span);
typedef void PlaceRows(const FixedGrid *, int32_t *row_offset);
typedef void LayRows(const FixedGrid *, const Rule *, const Variants *, const FixedFlock *,
                     const FixedCandidates *, int first_row, int end_row);
/* A chunk's field, into c and s. Without `needs_all_sums`, only its direction is right. */
typedef void FixedField(const FixedGrid *, const Rule *, const Variants *, const FixedFlock *,
                        const FixedCandidates *, int start, int stop, FixedSums *);
typedef void FixedAdvance(const FixedGrid *, const Rule *, const Variants *, const FixedFlock *from,
                          const FixedFlock *to, int start, int stop, uint64_t step_key,
                          FixedSums *);
typedef void FixedHeadings(const FixedFlock *, int start, int stop, int nematic, double *total);
FixedCells find_fixed_cells;
PlaceRows place_rows;
LayRows lay_rows;
FixedField fixed_field;
FixedAdvance fixed_advance;
FixedHeadings sum_fixed_headings;

/* The sums over a chunk's neighbours. With an affinity there are two, over those of the species
 * `species` and of the next. */
void fixed_sums(const FixedGrid *, const Rule *, const Variants *, const FixedFlock *,
                const FixedCandidates *, int start, int stop, int species, FixedSums *);

typedef struct {
    FixedCells *find_cells;
    PlaceRows *place_rows;
    LayRows *lay_rows;
    FixedField *field;
    FixedAdvance *advance;
    FixedHeadings *sum_headings;
} FixedKernels;

/* Packs two 16-bit integers. A heading has its cosine in the low half, and its sine in the
 * high. */
INLINE int32_t two_halves(int32_t low, int32_t high) {
    return (int32_t)((uint32_t)(low & 0xffff) | (uint32_t)high << 16);
}

INLINE int32_t cosine_of(int32_t heading) {
    return (int32_t)((uint32_t)heading << 16) >> 16;
}

INLINE int32_t sine_of(int32_t heading) {
    return heading >> 16;
}

/* The second harmonic, in units of HEADING_ONE^2 / 2^15. */
#define DOUBLE_COSINE(c, s) (((c) * (c) - (s) * (s) + (1 << 14)) >> 15)
#define DOUBLE_SINE(c, s) (((c) * (s) + (1 << 13)) >> 14)
#define SECOND_HARMONIC_ONE (HEADING_ONE / 32768. * HEADING_ONE)

/* Pairwise alignment with angular noise needs only the direction of the summed headings. */
INLINE int needs_all_sums(const Rule *rule, const Variants *variants) {
    return rule->alpha < 1 || rule->vectorial || variants->langevin;
}

/* Where each of a row's cells begins among the candidates. Columns below 0 are the ghosts'. */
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
