/* The integer neighbour sums. A lane holds one focal particle, and meets two candidates a pass. */
#include "fixed/integer_lanes.h"

/* The negatives of the sums over neighbours, since a comparison marks a neighbour with -1. */
typedef struct {
    shorts count;
    ints c;
    ints s;
    ints c2;
    ints s2;
} Sums;

/* The 32 bits at an address, which are two 16-bit numbers, in every lane. */
INLINE shorts in_every_lane(const void *two_halves) {
    int32_t both;
    memcpy(&both, two_halves, sizeof both);
    return (shorts)(both - (ints){0});
}

/* What a loop is compiled for: all five sums or two, nematic alignment, and a sum per species. */
typedef struct {
    int all_sums;
    int nematic;
    int per_species;
} LoopOptions;

/* The headings of a block's particles, and the first of the two species that are summed. */
typedef struct {
    shorts heading;
    shorts species;
} Focus;

typedef int16_t signed_shorts __attribute__((vector_size(VECTOR_BYTES)));

/* Adds the candidates j and j + 1 where `near` marks them. For nematic alignment, `against`
 * marks those whose heading is flipped. */
INLINE void add_marked(Sums *sums, const FixedCandidates *from, long j, shorts near, shorts against,
                       const LoopOptions options) {
    const shorts weight = options.nematic ? (near ^ against) - against : near;
    sums->c = ADD_DOT(sums->c, weight, in_every_lane(from->c + j));
    sums->s = ADD_DOT(sums->s, weight, in_every_lane(from->s + j));
    if (!options.all_sums) return;
    sums->count += near;
    sums->c2 = ADD_DOT(sums->c2, near, in_every_lane(from->c2 + j));
    sums->s2 = ADD_DOT(sums->s2, near, in_every_lane(from->s2 + j));
}

/* Tests the candidates j and j + 1 against each lane, and adds those within the radius. `limit`
 * holds the high half of the squared radius for each of the two. */
INLINE void add_two(Sums *sums, const FixedCandidates *from, long j, shorts xy, shorts limit,
                    const Focus *focus, const LoopOptions options) {
    const shorts first = xy - in_every_lane(from->xy + j);
    const shorts second = xy - in_every_lane(from->xy + j + 1);
    const signed_shorts squares =
        (signed_shorts)HIGH_HALVES(DOT(first, first), DOT(second, second));
    const shorts near = (shorts)(squares < (signed_shorts)limit);
    shorts against = {0};
    if (options.nematic) {
        const signed_shorts along =
            (signed_shorts)HIGH_HALVES(DOT(focus->heading, in_every_lane(from->heading + j)),
                                       DOT(focus->heading, in_every_lane(from->heading + j + 1)));
        against = (shorts)(along >> 15);
    }
    if (!options.per_species) {
        add_marked(sums, from, j, near, against, options);
        return;
    }
    const shorts species = in_every_lane(from->species + j);
    add_marked(sums, from, j, near & (shorts)(species == focus->species), against, options);
    add_marked(sums + 1, from, j, near & (shorts)(species == focus->species + 1), against, options);
}

/* The inner loop, over the candidates [j, stop). Its first pass takes none, one or two, so that
 * an even number is left. */
INLINE void add_candidates(Sums *sums, const FixedCandidates *from, long j, long stop, shorts xy,
                           shorts limit, const Focus *focus, const LoopOptions options) {
    /* Not 0: one that is skipped can be anywhere, and the largest square wraps to INT16_MIN. */
    enum { LIMIT = TICKS * TICKS >> 16, SKIP = INT16_MIN };

    static const int16_t first_limits[3][2] = {{SKIP, SKIP}, {LIMIT, SKIP}, {LIMIT, LIMIT}};
    const long first = j < stop ? 2 - ((stop - j) & 1) : 0;
    add_two(sums, from, j, xy, in_every_lane(first_limits + first), focus, options);
#pragma GCC unroll 1
    for (j += first; j < stop; j += 2) {
        add_two(sums, from, j, xy, limit, focus, options);
    }
}

/* The count of each lane, which is the sum of its two halves. */
INLINE ints counted(const Sums *sums) {
    return DOT(sums->count, 0x10001 - (ints){0});
}

/* Up to LANES neighbouring particles of one row, and their three ranges of candidates. */
typedef struct {
    int32_t place;   /* of its first particle in the chunk */
    int32_t crowded; /* its sums could overflow 32 bits */
    int32_t from[3]; /* in the row below, its row, and the row above */
    int32_t to[3];
} Block;

/* A block with so many candidates that its sums need 64 bits. */
static void sum_crowded_block(const Block *block, const FixedCandidates *from, shorts below,
                              shorts level, shorts above, Focus focus, FixedSums *out) {
    const shorts xy[3] = {below, level, above};
    const shorts limit = (TICKS * TICKS >> 16) - (shorts){0};
    const LoopOptions options = {1, from->heading != NULL, from->species != NULL};
    int64_t totals[2][5][LANES] = {{{0}}};
    for (int k = 0; k < 3; k++) {
        for (long j = block->from[k]; j < block->to[k]; j += SAFE_SUM) {
            Sums two[2] = {{{0}}};
            add_candidates(two, from, j, MIN(j + SAFE_SUM, block->to[k]), xy[k], limit, &focus,
                           options);
            for (int s = 0; s < 2; s++) {
                const ints parts[5] = {counted(two + s), two[s].c, two[s].s, two[s].c2, two[s].s2};
                for (int sum = 0; sum < 5; sum++) {
                    for (int l = 0; l < LANES; l++) {
                        totals[s][sum][l] -= parts[sum][l];
                    }
                }
            }
        }
    }
    for (int s = 0; s <= options.per_species; s++) {
        float *const outs[5] = {out[s].count, out[s].c, out[s].s, out[s].c2, out[s].s2};
        for (int sum = 0; sum < 5; sum++) {
            for (int l = 0; l < LANES; l++) {
                outs[sum][block->place + l] = totals[s][sum][l];
            }
        }
    }
}

/* Divides the particles [start, stop) of one row into blocks, and returns the end of those.
 * Planned ahead, the ends of the ranges are known by the time that a loop needs them. */
static __attribute__((noinline)) Block *plan_blocks(const FixedGrid *grid,
                                                    const FixedCandidates *from, const int32_t *x,
                                                    const int32_t *column, int row, long start,
                                                    long stop, Block *block) {
    const int32_t *below = starts_of_row(grid, from, row ? row - 1 : grid->rows - 1);
    const int32_t *level = starts_of_row(grid, from, row);
    const int32_t *above = starts_of_row(grid, from, row + 1 < grid->rows ? row + 1 : 0);
    const int32_t widest = grid->widest_block << grid->tick_shift;
    const long reach = grid->reach;
    for (long i = start, end; i < stop; i = end) {
        end = MIN(i + LANES, stop);
        while (__builtin_expect(x[end - 1] - x[i] > widest, 0)) {
            end--;
        }
        const long low = column[i] - reach;
        const long high = column[end - 1] + reach + 1;
        const long candidates =
            (long)below[high] - below[low] + level[high] - level[low] + above[high] - above[low];
        *block++ = (Block){i,
                           candidates > SAFE_SUM,
                           {below[low], level[low], above[low]},
                           {below[high], level[high], above[high]}};
    }
    return block;
}

/* Cuts from a row's ranges of candidates what lies beyond a wall. */
static void stop_at_walls(const FixedGrid *grid, const FixedCandidates *from, int row, Block *block,
                          const Block *end) {
    int32_t low[3];
    int32_t high[3];
    for (int k = 0; k < 3; k++) {
        const int other = row - 1 + k;
        const int wrapped = (other + grid->rows) % grid->rows;
        const int32_t *starts = starts_of_row(grid, from, wrapped);
        low[k] = grid->wall_x ? starts[0] : 0;
#define END_OF_ROW (grid->wall_x ? starts[grid->columns] : INT32_MAX)
        high[k] = grid->wall_y && other != wrapped ? 0 : END_OF_ROW;
#undef END_OF_ROW
    }
    for (; block < end; block++) {
        for (int k = 0; k < 3; k++) {
            block->from[k] = MAX(block->from[k], low[k]);
            block->to[k] = MIN(block->to[k], high[k]);
        }
    }
}

/* The sums of the particles [start, stop), row by row and block by block. */
INLINE void sum_rows(const FixedGrid *shared_grid, const FixedFlock *flock,
                     const FixedCandidates *candidates, int start, int stop, int species,
                     FixedSums *out, const LoopOptions options) {
    const FixedGrid grid = *shared_grid;
    const FixedCandidates from = *candidates;
    /* Read from memory, since GCC compares with a known constant in two instructions. */
    static const volatile uint16_t squared_radius = TICKS * TICKS >> 16;
    const shorts limit = (uint16_t)squared_radius - (shorts){0};
    const int32_t height = two_halves(0, grid.side_y >> grid.tick_shift);
    const int32_t *x = flock->x + start;
    int32_t column[CHUNK];
    Block blocks[CHUNK];
#pragma omp simd
    for (int i = 0; i < stop - start; i++) {
        column[i] = fixed_column(&grid, x[i]);
    }
    for (int i = start, row_end; i < stop; i = row_end) {
        const int row = fixed_row(&grid, flock->y[i]);
        row_end = MIN(stop, grid.first[(long)(row + 1) * grid.columns]);
        Block *end = plan_blocks(shared_grid, candidates, x, column, row, i - start,
                                 row_end - start, blocks);
        if (grid.wall_x | grid.wall_y) {
            stop_at_walls(shared_grid, candidates, row, blocks, end);
        }
        /* The first and the last row meet a periodic image, one box away. */
        const shorts up = (shorts)((row ? 0 : height) - (ints){0});
        const shorts down = (shorts)((row + 1 < grid.rows ? 0 : height) - (ints){0});
        const int32_t *row_xy = from.xy + from.row_offset[row] + start;
        for (const Block *block = blocks; block < end; block++) {
            const long place = block->place;
            const shorts xy = (shorts) * (const ints *)(row_xy + place);
            const Focus focus = {(shorts) * (const ints *)(flock->heading + start + place),
                                 (uint16_t)species - (shorts){0}};
            if (__builtin_expect(block->crowded, 0)) {
                sum_crowded_block(block, candidates, xy + up, xy, xy - down, focus, out);
                continue;
            }
            Sums sums[2] = {{{0}}};
            add_candidates(sums, &from, block->from[0], block->to[0], xy + up, limit, &focus,
                           options);
            add_candidates(sums, &from, block->from[1], block->to[1], xy, limit, &focus, options);
            add_candidates(sums, &from, block->from[2], block->to[2], xy - down, limit, &focus,
                           options);
            /* Lanes past the block's end hold rubbish, which the next block overwrites. */
#define PUT(name, sum) *(floats *)(out[k].name + place) = __builtin_convertvector(-(sum), floats)
#pragma GCC unroll 2
            for (int k = 0; k <= options.per_species; k++) {
                PUT(c, sums[k].c);
                PUT(s, sums[k].s);
                if (options.all_sums) {
                    PUT(count, counted(sums + k));
                    PUT(c2, sums[k].c2);
                    PUT(s2, sums[k].s2);
                }
            }
#undef PUT
        }
    }
}

/* The squared separation along one axis, in ticks, by the minimum image. */
INLINE int64_t squared_ticks_apart(int32_t a, int32_t b, int32_t side, int wall, int shift) {
    const int64_t direct = abs((a >> shift) - (b >> shift));
    const int64_t minimum_image = wall ? direct : MIN(direct, (side >> shift) - direct);
    return minimum_image * minimum_image;
}

/* The same sums one particle at a time, for narrow boxes and nearly empty ones. */
static void sum_one_particle(const FixedGrid *grid, const Variants *variants,
                             const FixedFlock *flock, int i, int place, int species,
                             FixedSums *sums) {
    const int row = fixed_row(grid, flock->y[i]);
    const int column = fixed_column(grid, flock->x[i]);
    const int shift = grid->tick_shift;
    const int32_t ci = cosine_of(flock->heading[i]);
    const int32_t si = sine_of(flock->heading[i]);
    int64_t count = 0;
    int64_t c = 0;
    int64_t s = 0;
    int64_t c2 = 0;
    int64_t s2 = 0;
    for (int up = 0; up < MIN(3, grid->rows); up++) {
        for (int across = 0; across < MIN(3, grid->columns); across++) {
            const int32_t *cell = grid->first +
                                  (column + across + grid->columns - 1) % grid->columns +
                                  (long)((row + up + grid->rows - 1) % grid->rows) * grid->columns;
            for (int j = cell[0]; j < cell[1]; j++) {
                const int64_t distance2 = squared_ticks_apart(flock->x[i], flock->x[j],
                                                              grid->side_x, grid->wall_x, shift) +
                                          squared_ticks_apart(flock->y[i], flock->y[j],
                                                              grid->side_y, grid->wall_y, shift);
                if (distance2 >= TICKS * TICKS) continue;
                if (variants->has_affinity && species_of(variants, flock->id[j]) != species) {
                    continue;
                }
                const int32_t cj = cosine_of(flock->heading[j]);
                const int32_t sj = sine_of(flock->heading[j]);
                const int sign = variants->nematic && ci * cj + si * sj < 0 ? -1 : 1;
                count++;
                c += sign * cj;
                s += sign * sj;
                c2 += DOUBLE_COSINE(cj, sj);
                s2 += DOUBLE_SINE(cj, sj);
            }
        }
    }
    sums->count[place] = count;
    sums->c[place] = c;
    sums->s[place] = s;
    sums->c2[place] = c2;
    sums->s2[place] = s2;
}

void fixed_sums(const FixedGrid *grid, const Rule *rule, const Variants *variants,
                const FixedFlock *flock, const FixedCandidates *from, int start, int stop,
                int species, FixedSums *out) {
    if (!grid->in_lanes) {
        for (int k = 0; k <= variants->has_affinity; k++) {
            for (int i = start; i < stop; i++) {
                sum_one_particle(grid, variants, flock, i, i - start, species + k, out + k);
            }
        }
        return;
    }
#define SUM(...) sum_rows(grid, flock, from, start, stop, species, out, (LoopOptions){__VA_ARGS__})
#define SUM_FOR(...) (needs_all_sums(rule, variants) ? SUM(1, __VA_ARGS__) : SUM(0, __VA_ARGS__))
    /* Constant arguments give each LoopOptions a loop of its own. */
    if (variants->has_affinity) {
        variants->nematic ? SUM_FOR(1, 1) : SUM_FOR(0, 1);
    } else {
        variants->nematic ? SUM_FOR(1, 0) : SUM_FOR(0, 0);
    }
#undef SUM
#undef SUM_FOR
}
