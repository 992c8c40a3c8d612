/* The integer neighbour sums. A lane holds one focal particle, and meets two candidates a pass. */

TARGET static void NAME(find_cells)(const FixedGrid *shared_grid, const FixedFlock *flock,
                                    int start, int stop, int32_t *cell, int32_t *span) {
    const FixedGrid grid = *shared_grid;
    const int32_t *x = flock->x, *y = flock->y;
    int32_t lowest = INT32_MAX, highest = 0;
#pragma omp simd reduction(min : lowest) reduction(max : highest)
    for (int i = start; i < stop; i++) {
        const int32_t own = fixed_row(&grid, y[i]) * grid.columns + fixed_column(&grid, x[i]);
        cell[i] = own, lowest = MIN(lowest, own), highest = MAX(highest, own);
    }
    span[0] = lowest, span[1] = highest;
}

/* Copies the sorted particles from start to stop among the candidates, moved along x. */
TARGET INLINE void NAME(lay)(const FixedFlock from, const FixedCandidates to, long start,
                             long stop, long offset, int32_t along, int shift, const int all) {
    typedef int16_t half __attribute__((vector_size(VECTOR_BYTES / 2), aligned(2), may_alias));
#define PUT(array, values) *(half *)(array + i + offset) = __builtin_convertvector(values, half)
    for (long i = start; i < stop; i += LANES) {
        const words x = (words)((*(ints *)(from.x + i) + along) >> shift);
        const words y = *(words *)(from.y + i) >> shift;
        *(words *)(to.xy + i + offset) = (x & 0xffff) | y << 16;
        const words heading = *(words *)(from.heading + i);
        PUT(to.c, heading), PUT(to.s, heading >> 16);
        if (!all) continue;
        const words conjugate = (heading ^ 0xffff0000) + 0x10000;
        PUT(to.c2, (DOT(heading, conjugate) + (1 << 14)) >> 15);
        PUT(to.s2, (DOT(heading, heading >> 16) + (1 << 13)) >> 14);
    }
#undef PUT
}

TARGET INLINE void NAME(copy_adding)(const int32_t *from, int count, int32_t term, int32_t *to) {
    for (int k = 0; k < count; k += LANES) *(ints *)(to + k) = *(const ints *)(from + k) + term;
}

TARGET static void NAME(lay_rows)(const FixedGrid *grid, const Rule *rule, const FixedFlock *flock,
                                  const FixedCandidates *to, int first_row, int end_row) {
    const int all = needs_all_sums(rule), shift = grid->tick_shift;
    const int columns = grid->columns, reach = grid->reach;
    for (long row = first_row; row < end_row; row++) {
        const int32_t *first = grid->first + row * columns;
        const long start = first[0], stop = first[columns], offset = to->row_offset[row];
        int32_t *starts = starts_of_row(grid, to, row);
        NAME(copy_adding)(first + columns - reach, reach, offset - (stop - start), starts - reach);
        NAME(copy_adding)(first, columns, offset, starts);
        NAME(copy_adding)(first, reach + 1, offset + (stop - start), starts + columns);
        NAME(lay)(*flock, *to, first[columns - reach], stop, offset - (stop - start),
                  -grid->side_x, shift, all);
        NAME(lay)(*flock, *to, start, stop, offset, 0, shift, all);
        NAME(lay)(*flock, *to, start, first[reach], offset + (stop - start), grid->side_x, shift,
                  all);
    }
}

/* Marks are 0 or -1, so these are the sums' negatives. */
typedef struct { shorts count; ints c, s, c2, s2; } NAME(Sums);

TARGET INLINE shorts NAME(in_every_lane)(const void *two_halves) {
    int32_t both;
    memcpy(&both, two_halves, sizeof both);
    return (shorts)(both - (ints){0});
}

/* `limit` holds the high half of the squared radius for each of the two. */
TARGET INLINE void NAME(add_two)(NAME(Sums) *sums, const FixedCandidates *from, long j, shorts xy,
                                 shorts limit, const int all) {
    typedef int16_t signed_shorts __attribute__((vector_size(VECTOR_BYTES)));
    const shorts first = xy - NAME(in_every_lane)(from->xy + j);
    const shorts second = xy - NAME(in_every_lane)(from->xy + j + 1);
    const signed_shorts squares =
        (signed_shorts)HIGH_HALVES(DOT(first, first), DOT(second, second));
    const shorts near = (shorts)(squares < (signed_shorts)limit);
    sums->c = ADD_DOT(sums->c, near, NAME(in_every_lane)(from->c + j));
    sums->s = ADD_DOT(sums->s, near, NAME(in_every_lane)(from->s + j));
    if (!all) return;
    sums->count += near;
    sums->c2 = ADD_DOT(sums->c2, near, NAME(in_every_lane)(from->c2 + j));
    sums->s2 = ADD_DOT(sums->s2, near, NAME(in_every_lane)(from->s2 + j));
}

TARGET INLINE void NAME(add_run)(NAME(Sums) *sums, const FixedCandidates *from, long j, long stop,
                                 shorts xy, shorts limit, const int all) {
    /* Not 0: one that is skipped can be anywhere, and the largest square wraps to INT16_MIN. */
    enum { LIMIT = TICKS * TICKS >> 16, SKIP = INT16_MIN };
    static const int16_t first_limits[3][2] = {{SKIP, SKIP}, {LIMIT, SKIP}, {LIMIT, LIMIT}};
    const long first = j < stop ? 2 - ((stop - j) & 1) : 0; /* so that an even number is left */
    NAME(add_two)(sums, from, j, xy, NAME(in_every_lane)(first_limits + first), all);
#pragma GCC unroll 1
    for (j += first; j < stop; j += 2) NAME(add_two)(sums, from, j, xy, limit, all);
}

TARGET INLINE ints NAME(counted)(const NAME(Sums) *sums) {
    return DOT(sums->count, 0x10001 - (ints){0});
}

/* Up to LANES neighbouring particles of one row, and their three runs of candidates. */
typedef struct { int32_t place, crowded, from[3], to[3]; } NAME(Block);

/* A block with so many candidates that its sums need 64 bits. */
TARGET static void NAME(sum_crowd)(const NAME(Block) *block, const FixedCandidates *from,
                                   shorts below, shorts own, shorts above, FixedSums *out) {
    const shorts xy[3] = {below, own, above}, limit = (TICKS * TICKS >> 16) - (shorts){0};
    float *const outs[5] = {out->count, out->c, out->s, out->c2, out->s2};
    int64_t totals[5][LANES] = {{0}};
    for (int k = 0; k < 3; k++)
        for (long j = block->from[k]; j < block->to[k]; j += SAFE_SUM) {
            NAME(Sums) sums = {{0}, {0}, {0}, {0}, {0}};
            NAME(add_run)(&sums, from, j, MIN(j + SAFE_SUM, block->to[k]), xy[k], limit, 1);
            const ints parts[5] = {NAME(counted)(&sums), sums.c, sums.s, sums.c2, sums.s2};
            for (int sum = 0; sum < 5; sum++)
                for (int lane = 0; lane < LANES; lane++) totals[sum][lane] -= parts[sum][lane];
        }
    for (int sum = 0; sum < 5; sum++)
        for (int lane = 0; lane < LANES; lane++) outs[sum][block->place + lane] = totals[sum][lane];
}

/* The blocks of the particles from start to stop, which share a row. Planned ahead, the ends of
 * the runs are known by the time that a loop needs them. Returns the end of the blocks. */
TARGET static __attribute__((noinline)) NAME(Block) *NAME(plan)(
    const FixedGrid *grid, const FixedCandidates *from, const int32_t *x, const int32_t *column,
    int row, long start, long stop, NAME(Block) *block) {
    const int32_t *below = starts_of_row(grid, from, row ? row - 1 : grid->rows - 1);
    const int32_t *own = starts_of_row(grid, from, row);
    const int32_t *above = starts_of_row(grid, from, row + 1 < grid->rows ? row + 1 : 0);
    const int32_t widest = grid->widest_block << grid->tick_shift;
    const long reach = grid->reach;
    for (long i = start, end; i < stop; i = end) {
        end = MIN(i + LANES, stop);
        while (__builtin_expect(x[end - 1] - x[i] > widest, 0)) end--;
        const long low = column[i] - reach, high = column[end - 1] + reach + 1;
        const long candidates =
            (long)below[high] - below[low] + own[high] - own[low] + above[high] - above[low];
        *block++ = (NAME(Block)){i, candidates > SAFE_SUM, {below[low], own[low], above[low]},
                                 {below[high], own[high], above[high]}};
    }
    return block;
}

TARGET INLINE void NAME(sum_rows)(const FixedGrid *shared_grid, const FixedFlock *flock,
                                  const FixedCandidates *candidates, int start, int stop,
                                  FixedSums *out, const int all) {
    const FixedGrid grid = *shared_grid;
    const FixedCandidates from = *candidates;
    /* Read from memory, since GCC compares with a known constant in two instructions. */
    static const volatile uint16_t squared_radius = TICKS * TICKS >> 16;
    const shorts limit = (uint16_t)squared_radius - (shorts){0};
    const int32_t height = two_halves(0, grid.side_y >> grid.tick_shift), *x = flock->x + start;
    int32_t column[CHUNK];
    NAME(Block) blocks[CHUNK];
#pragma omp simd
    for (int i = 0; i < stop - start; i++) column[i] = fixed_column(&grid, x[i]);
    for (int i = start, row_end; i < stop; i = row_end) {
        const int row = fixed_row(&grid, flock->y[i]);
        row_end = MIN(stop, grid.first[(long)(row + 1) * grid.columns]);
        const NAME(Block) *end =
            NAME(plan)(shared_grid, candidates, x, column, row, i - start, row_end - start, blocks);
        const shorts up = (shorts)((row ? 0 : height) - (ints){0});
        const shorts down = (shorts)((row + 1 < grid.rows ? 0 : height) - (ints){0});
        const int32_t *own_row = from.xy + from.row_offset[row] + start;
        for (const NAME(Block) *block = blocks; block < end; block++) {
            const long place = block->place;
            const shorts xy = (shorts) * (const ints *)(own_row + place);
            if (__builtin_expect(block->crowded, 0)) {
                NAME(sum_crowd)(block, candidates, xy + up, xy, xy - down, out);
                continue;
            }
            NAME(Sums) sums = {{0}, {0}, {0}, {0}, {0}};
            NAME(add_run)(&sums, &from, block->from[0], block->to[0], xy + up, limit, all);
            NAME(add_run)(&sums, &from, block->from[1], block->to[1], xy, limit, all);
            NAME(add_run)(&sums, &from, block->from[2], block->to[2], xy - down, limit, all);
            /* Lanes past the block's end hold rubbish, which the next block overwrites. */
#define PUT(array, sum) *(floats *)(array + place) = __builtin_convertvector(-(sum), floats)
            PUT(out->c, sums.c), PUT(out->s, sums.s);
            if (!all) continue;
            PUT(out->count, NAME(counted)(&sums)), PUT(out->c2, sums.c2), PUT(out->s2, sums.s2);
#undef PUT
        }
    }
}

TARGET static void NAME(sum_in_lanes)(const FixedGrid *grid, const Rule *rule,
                                      const FixedFlock *flock, const FixedCandidates *from,
                                      int start, int stop, FixedSums *out) {
    if (needs_all_sums(rule))
        NAME(sum_rows)(grid, flock, from, start, stop, out, 1);
    else
        NAME(sum_rows)(grid, flock, from, start, stop, out, 0);
}
