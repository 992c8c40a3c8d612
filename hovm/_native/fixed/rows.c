/* Finds each particle's cell, and lays the sorted rows out as candidates. */
#include "fixed/integer_lanes.h"

/* cell = row * columns + column. `span` gets the lowest and the highest of them. */
void find_fixed_cells(const FixedGrid *shared_grid, const FixedFlock *flock, int start, int stop,
                      int32_t *cell, int32_t *span) {
    const FixedGrid grid = *shared_grid;
    const int32_t *x = flock->x;
    const int32_t *y = flock->y;
    int32_t lowest = INT32_MAX;
    int32_t highest = 0;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
    for (int i = start; i < stop; i++) {
        const int32_t index = fixed_row(&grid, y[i]) * grid.columns + fixed_column(&grid, x[i]);
        cell[i] = index;
        lowest = MIN(lowest, index);
        highest = MAX(highest, index);
    }
    span[0] = lowest;
    span[1] = highest;
}

/* Copies the sorted particles from start to stop among the candidates, moved along x. */
INLINE void copy_to_candidates(const Variants *variants, const FixedFlock from,
                               const FixedCandidates to, long start, long stop, long offset,
                               int32_t shift_x, int shift, const int all_sums) {
    typedef int16_t half __attribute__((vector_size(VECTOR_BYTES / 2), aligned(2), may_alias));
#define PUT(array, values) *(half *)(array + i + offset) = __builtin_convertvector(values, half)
    for (long i = start; i < stop; i += LANES) {
        const words x = (words)((*(ints *)(from.x + i) + shift_x) >> shift);
        const words y = *(words *)(from.y + i) >> shift;
        *(words *)(to.xy + i + offset) = (x & 0xffff) | y << 16;
        const words heading = *(words *)(from.heading + i);
        PUT(to.c, heading);
        PUT(to.s, heading >> 16);
        if (!all_sums) continue;
        /* (c, -s), so that cos 2 theta = c c - s s is one DOT */
        const words conjugate = (heading ^ 0xffff0000) + 0x10000;
        PUT(to.c2, (DOT(heading, conjugate) + (1 << 14)) >> 15);
        PUT(to.s2, (DOT(heading, heading >> 16) + (1 << 13)) >> 14);
    }
    for (long i = start; to.heading && i < stop; i += LANES) {
        *(ints *)(to.heading + i + offset) = *(ints *)(from.heading + i);
    }
    for (long i = start; to.species && i < stop; i += LANES) {
        ints species = {0};
        for (int k = 0; k < variants->species_count - 1; k++) {
            species -= *(ints *)(from.id + i) >= variants->end_of_species[k];
        }
        PUT(to.species, species);
    }
#undef PUT
}

/* to[k] = from[k] + term. The last vector may overhang. */
INLINE void copy_adding(const int32_t *from, int count, int32_t term, int32_t *to) {
    for (int k = 0; k < count; k += LANES) {
        *(ints *)(to + k) = *(const ints *)(from + k) + term;
    }
}

/* Gives each row its place among the candidates. Padding lets a row's last vector overhang. */
void place_rows(const FixedGrid *grid, int32_t *row_offset) {
    for (long row = 0, offset = 0; row < grid->rows; row++) {
        const int32_t *first = grid->first + row * grid->columns;
        offset += first[grid->columns] - first[grid->columns - grid->reach];
        row_offset[row] = offset;
        offset += first[grid->reach] - first[0] + PADDING;
    }
}

/* Copies each row among the candidates, between two ghosts: before it its last `reach` columns,
 * moved left by the box, and after it its first, moved right. */
void lay_rows(const FixedGrid *grid, const Rule *rule, const Variants *variants,
              const FixedFlock *flock, const FixedCandidates *to, int first_row, int end_row) {
    const int all_sums = needs_all_sums(rule, variants);
    const int shift = grid->tick_shift;
    const int columns = grid->columns;
    const int reach = grid->reach;
    for (long row = first_row; row < end_row; row++) {
        const int32_t *first = grid->first + row * columns;
        const long start = first[0];
        const long stop = first[columns];
        const long offset = to->row_offset[row];
        int32_t *starts = starts_of_row(grid, to, row);
        copy_adding(first + columns - reach, reach, offset - (stop - start), starts - reach);
        copy_adding(first, columns, offset, starts);
        copy_adding(first, reach + 1, offset + (stop - start), starts + columns);
        copy_to_candidates(variants, *flock, *to, first[columns - reach], stop,
                           offset - (stop - start), -grid->side_x, shift, all_sums);
        copy_to_candidates(variants, *flock, *to, start, stop, offset, 0, shift, all_sums);
        copy_to_candidates(variants, *flock, *to, start, first[reach], offset + (stop - start),
                           grid->side_x, shift, all_sums);
    }
}
