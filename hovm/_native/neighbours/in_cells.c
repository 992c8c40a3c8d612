/* Lists a block's neighbours within the radius, from the cells of a Space.
 *
 * A lane meets its neighbours in an order that does not depend on the block's other lanes, so
 * the bits do not depend on the vector width.
 */
#include "neighbours/block.h"

/* A stretch of cells along one axis, and how far the image that it stands for is shifted. */
typedef struct {
    int low;
    int high;
    double shift;
} Stretch;

/* Consecutive candidates, and the shift of the periodic image that they stand for. */
typedef struct {
    int32_t start;
    int32_t stop;
    double shift[3];
} Range;

/* The cells [low, high) of an axis, which may pass its ends, as at most three stretches. */
INLINE int find_stretches(const Space *space, int axis, int low, int high, Stretch *found) {
    const int cells = space->listed[axis];
    int count = 0;
    if (space->by_pairs) { /* each cell once, in rising order */
        if (high - low >= cells) {
            low = 0;
            high = cells;
        }
        if (low < 0) {
            low += cells;
            high += cells;
        }
        if (high > cells) {
            found[count++] = (Stretch){0, high - cells, 0};
        }
        found[count++] = (Stretch){low, MIN(high, cells), 0};
        return count;
    }
    const double side = space->side[axis];
    if (low < 0 && !space->wall[axis]) {
        found[count++] = (Stretch){MAX(low + cells, 0), cells, -side};
    }
    found[count++] = (Stretch){MAX(low, 0), MIN(high, cells), 0};
    if (high > cells && !space->wall[axis]) {
        found[count++] = (Stretch){0, MIN(high - cells, cells), side};
    }
    return count;
}

/* The same for the cell and its two neighbours, one cell to a stretch. */
INLINE int rows_around(const Space *space, int axis, int cell, Stretch *rows) {
    Stretch found[3];
    int count = 0;
    const int stretch_count = find_stretches(space, axis, cell - 1, cell + 2, found);
    for (int k = 0; k < stretch_count; k++) {
        for (int row = found[k].low; row < found[k].high; row++) {
            rows[count++] = (Stretch){row, row + 1, found[k].shift};
        }
    }
    return count;
}

/* The lanes that have candidate j within the radius and in view. `from` holds their positions. */
INLINE truths is_near(const Space *space, double cone, const Flock *flock, const vec *heading,
                      const vec *from, long j, const int dim, const int by_pairs,
                      const int vision) {
    vec distance2 = {0};
    vec along = {0};
    EACH_AXIS {
        vec d = position_of(flock, axis)[j] - from[axis];
        if (by_pairs) {
            d = minimum_image(d, space->period[axis], space->per_period[axis]);
        }
        distance2 = axis ? distance2 + d * d : d * d;
        if (vision) {
            along = axis ? along + d * heading[axis] : d * heading[axis];
        }
    }
    truths near = distance2 < space->radius * space->radius;
    if (vision) {
        near &= in_view(along, distance2, cone);
    }
    return near;
}

/* Lists and marks those candidates of the ranges that are a neighbour of some lane. */
INLINE void mark_ranges(const Space space, double cone, const Flock flock, const Range *ranges,
                        int count, BlockList *list, const int dim, const int by_pairs,
                        const int vision) {
    vec position[3];
    vec heading[3];
    EACH_AXIS {
        position[axis] = of_block(position_of(&flock, axis), list);
        heading[axis] = vision ? of_block(heading_of(&flock, axis), list) : SPLAT(0.);
    }
    vec *mark = (vec *)list->mark;
    int32_t *index = list->index;
    long length = 0;
    for (const Range *range = ranges; range < ranges + count; range++) {
        vec from[3];
        EACH_AXIS {
            from[axis] = position[axis] - range->shift[axis];
        }
        for (long j = range->start, stop = range->stop; j < stop; j++) {
            const truths near =
                is_near(&space, cone, &flock, heading, from, j, dim, by_pairs, vision);
            mark[length] = WHERE(near, SPLAT(1.));
            index[length] = j;
            length += in_any_lane(near); /* which keeps it, without a branch */
        }
    }
    list->length = length;
}

/* Lists the block that begins at `first`, and ends with its row at the latest. It applies the
 * cone of vision itself, while the separations are at hand. */
int list_in_cells(const Space *space, const Variants *variants, const Flock *flock, int first,
                  int stop, BlockList *list) {
    const int dim = space->dim;
    const int columns = space->listed[0];
    const int rows = space->listed[1];
    const int row = cell_along(space, 1, flock->y[first]);
    const int layer = dim == 3 ? cell_along(space, 2, flock->z[first]) : 0;
    const int end =
        MIN(MIN(first + LANES, stop), space->first[((long)layer * rows + row + 1) * columns]);
    Stretch along[3];
    Stretch ys[3];
    Stretch zs[3] = {{0, 1, 0}};
    const int pieces =
        find_stretches(space, 0, cell_along(space, 0, flock->x[first]) - space->reach,
                       cell_along(space, 0, flock->x[end - 1]) + space->reach + 1, along);
    const int near_rows = rows_around(space, 1, row, ys);
    const int near_layers = dim == 3 ? rows_around(space, 2, layer, zs) : 1;
    Range ranges[27];
    int count = 0;
    long length = 0;
    for (int z = 0; z < near_layers; z++) {
        for (int y = 0; y < near_rows; y++) {
            for (int x = 0; x < pieces; x++) {
                const int32_t *cells =
                    space->first + ((long)zs[z].low * rows + ys[y].low) * columns;
                const int32_t start = cells[along[x].low];
                const int32_t range_end = cells[along[x].high];
                ranges[count++] =
                    (Range){start, range_end, {along[x].shift, ys[y].shift, zs[z].shift}};
                length += range_end - start;
            }
        }
    }
    list->first = first;
    list->lanes = end - first;
    list->gathered = 0;
    if (!reserve_list(list, length, LANES)) return 0;
/* Constant arguments give each case a loop of its own. */
#define MARK(d, by_pairs, vision) \
    mark_ranges(*space, variants->cone, *flock, ranges, count, list, d, by_pairs, vision)
#define MARK_BY(d, by_pairs) (variants->has_vision ? MARK(d, by_pairs, 1) : MARK(d, by_pairs, 0))
#define MARK_IN(d) (space->by_pairs ? MARK_BY(d, 1) : MARK_BY(d, 0))
    if (dim == 3) {
        MARK_IN(3);
    } else {
        MARK_IN(2);
    }
#undef MARK
#undef MARK_BY
#undef MARK_IN
    return 1;
}
