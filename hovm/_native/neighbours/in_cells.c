/* Lists a block's neighbours within the radius, from the cells of a Space.
 *
 * A lane meets its neighbours in an order that does not depend on the block's other lanes, so
 * the bits do not depend on the vector width.
 */
#include "neighbours/block.h"

/* A stretch of cells along one axis, and how far the image that it stands for is shifted. */
typedef struct {
    int low, high;
    double shift;
} Stretch;
typedef struct {
    int32_t start, stop;
    double shift[3];
} Run;

/* The cells [low, high) of an axis, which may pass its ends, as at most three stretches. */
INLINE int stretches(const Space *space, int axis, int low, int high, Stretch *found) {
    const int cells = space->listed[axis];
    int count = 0;
    if (space->by_pairs) { /* each cell once, in rising order */
        if (high - low >= cells) low = 0, high = cells;
        if (low < 0) low += cells, high += cells;
        if (high > cells) found[count++] = (Stretch){0, high - cells, 0};
        found[count++] = (Stretch){low, MIN(high, cells), 0};
        return count;
    }
    const double side = space->side[axis];
    if (low < 0 && !space->wall[axis])
        found[count++] = (Stretch){MAX(low + cells, 0), cells, -side};
    found[count++] = (Stretch){MAX(low, 0), MIN(high, cells), 0};
    if (high > cells && !space->wall[axis])
        found[count++] = (Stretch){0, MIN(high - cells, cells), side};
    return count;
}

/* The same for the cell and its two neighbours, one cell to a stretch. */
INLINE int rows_around(const Space *space, int axis, int cell, Stretch *rows) {
    Stretch found[3];
    int count = 0;
    for (int k = 0, many = stretches(space, axis, cell - 1, cell + 2, found); k < many; k++)
        for (int row = found[k].low; row < found[k].high; row++)
            rows[count++] = (Stretch){row, row + 1, found[k].shift};
    return count;
}

INLINE void mark_runs(const Space *space, double cone, const Flock *flock, const Run *runs,
                      int count, BlockList *list, const int dim, const int by_pairs,
                      const int vision, const int compacts) {
    const double *position[3];
    double period[3], per_period[3];
    vec own[3], heading[3], *mark = (vec *)list->mark;
    int32_t *index = list->index;
    uint8_t *needed = (uint8_t *)list->chosen;
    const vec radius2 = SPLAT(space->radius * space->radius);
    EACH_AXIS {
        position[axis] = position_of(flock, axis), own[axis] = of_block(position[axis], list);
        period[axis] = space->period[axis], per_period[axis] = space->per_period[axis];
        if (vision) heading[axis] = of_block(heading_of(flock, axis), list);
    }
    for (const Run *run = runs; run < runs + count; run++) {
        vec from[3];
        EACH_AXIS from[axis] = own[axis] - run->shift[axis];
        for (long j = run->start, stop = run->stop; j < stop; j++) {
            vec distance2 = {0}, along = {0};
            EACH_AXIS {
                vec d = position[axis][j] - from[axis];
                if (by_pairs) d = nearest_image(d, period[axis], per_period[axis]);
                distance2 = axis ? distance2 + d * d : d * d;
                if (vision) along = axis ? along + d * heading[axis] : d * heading[axis];
            }
            truths near = distance2 < radius2;
            if (vision) near &= in_view(along, distance2, cone);
            *mark++ = WHERE(near, SPLAT(1.)), *index++ = j;
            if (compacts) *needed++ = ANY(near) != 0;
        }
    }
}

/* Drops the candidates that no lane needs. */
INLINE void compact(BlockList *list) {
    vec *mark = (vec *)list->mark;
    int32_t *index = list->index;
    const long length = list->length;
    long kept = 0;
    memset((uint8_t *)list->chosen + length, 0, 8);
    for (long t = 0; t < length; t += 8) {
        uint64_t needed; /* read eight at once, so that the addresses below are known early */
        memcpy(&needed, (uint8_t *)list->chosen + t, sizeof needed);
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++, kept += needed & 1, needed >>= 8)
            mark[kept] = mark[t + k], index[kept] = index[t + k];
    }
    list->length = kept;
}

/* It applies the cone of vision itself, while the separations are at hand. */
int list_in_cells(const Space *space, const Variants *variants, const Flock *flock, int first,
                  int stop, BlockList *list) {
    const int dim = space->dim, columns = space->listed[0], rows = space->listed[1];
    const int row = cell_along(space, 1, flock->y[first]);
    const int layer = dim == 3 ? cell_along(space, 2, flock->z[first]) : 0;
    const int end =
        MIN(MIN(first + LANES, stop), space->first[((long)layer * rows + row + 1) * columns]);
    Stretch along[3], ys[3], zs[3] = {{0, 1, 0}};
    const int pieces = stretches(space, 0, cell_along(space, 0, flock->x[first]) - space->reach,
                                 cell_along(space, 0, flock->x[end - 1]) + space->reach + 1, along);
    const int near_rows = rows_around(space, 1, row, ys);
    const int near_layers = dim == 3 ? rows_around(space, 2, layer, zs) : 1;
    Run runs[27];
    int count = 0;
    long length = 0;
    for (int z = 0; z < near_layers; z++)
        for (int y = 0; y < near_rows; y++)
            for (int x = 0; x < pieces; x++) {
                const int32_t *cells =
                    space->first + ((long)zs[z].low * rows + ys[y].low) * columns;
                const int32_t start = cells[along[x].low], run_end = cells[along[x].high];
                runs[count++] = (Run){start, run_end, {along[x].shift, ys[y].shift, zs[z].shift}};
                length += run_end - start;
            }
    list->first = first, list->lanes = end - first, list->gathered = 0, list->length = length;
    if (!reserve_list(list, length, LANES)) return 0;
#define MARK(d, by_pairs, vision, compacts) \
    mark_runs(space, variants->cone, flock, runs, count, list, d, by_pairs, vision, compacts)
#define MARK_IN(d, c)                                                                \
    if (space->by_pairs) variants->has_vision ? MARK(d, 1, 1, c) : MARK(d, 1, 0, c); \
    else variants->has_vision ? MARK(d, 0, 1, c) : MARK(d, 0, 0, c)
    /* Compacting pays only where most candidates are far, or each costs much. */
    const int compacts = dim == 3 || variants->literal || variants->terms.harmonics > 4;
    if (dim == 3) {
        MARK_IN(3, 1);
    } else if (compacts) {
        MARK_IN(2, 1);
    } else {
        MARK_IN(2, 0);
    }
#undef MARK
#undef MARK_IN
    if (compacts) compact(list);
    return 1;
}
