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

/* What is known of a block's particles, and the box round them. */
typedef struct {
    vec position[3];
    vec heading[3];
    double middle[3];
    double half[3];
} Focus;

/* A bit for each of up to 64 candidates that lies within the radius of the block's box. */
INLINE uint64_t near_the_box(const Space *space, const Flock *flock, const Focus *focus,
                             const Range *range, long start, long count, const int dim,
                             const int by_pairs) {
    uint64_t bits = 0;
    for (long t = 0; t < count; t += LANES) {
        vec distance2 = {0};
        EACH_AXIS {
            vec d = LOAD(position_of(flock, axis) + start + t) -
                    (focus->middle[axis] - range->shift[axis]);
            if (by_pairs) {
                d = minimum_image(d, space->period[axis], space->per_period[axis]);
            }
            const vec gap = GREATER(absolute(d) - focus->half[axis], SPLAT(0.));
            distance2 = axis ? distance2 + gap * gap : gap * gap;
        }
        bits |= (uint64_t)BITS_BELOW(distance2, space->radius * space->radius) << t;
    }
    return bits & ~0ULL >> (64 - count);
}

/* 1 in the lanes that have candidate j within the radius and in view, and 0 in the others.
 * `from` holds their positions. */
INLINE vec mark_of(const Space *space, double cone, const Flock *flock, const Focus *focus,
                   const vec *from, long j, const int dim, const int by_pairs, const int vision) {
    vec distance2 = {0};
    vec along = {0};
    EACH_AXIS {
        vec d = position_of(flock, axis)[j] - from[axis];
        if (by_pairs) {
            d = minimum_image(d, space->period[axis], space->per_period[axis]);
        }
        distance2 = axis ? distance2 + d * d : d * d;
        if (vision) {
            along = axis ? along + d * focus->heading[axis] : d * focus->heading[axis];
        }
    }
    truths near = distance2 < space->radius * space->radius;
    if (vision) {
        near &= in_view(along, distance2, cone);
    }
    return WHERE(near, SPLAT(1.));
}

/* Lists and marks the candidates of the ranges. With `prefilter`, it leaves out those that are
 * far from the box round the block. */
INLINE void mark_ranges(const Space space, double cone, const Flock flock, const Range *ranges,
                        int count, BlockList *list, const int dim, const int by_pairs,
                        const int vision, const int prefilter) {
    Focus focus;
    vec *mark = (vec *)list->mark;
    int32_t *index = list->index;
    EACH_AXIS {
        const vec position = of_block(position_of(&flock, axis), list);
        focus.position[axis] = position;
        if (vision) {
            focus.heading[axis] = of_block(heading_of(&flock, axis), list);
        }
        double low = position[0];
        double high = position[0];
        if (prefilter) {
            for (int lane = 1; lane < LANES; lane++) {
                low = MIN(low, position[lane]);
                high = MAX(high, position[lane]);
            }
        }
        focus.middle[axis] = (low + high) / 2;
        /* With a margin for rounding. */
        focus.half[axis] = (high - low) / 2 + 1e-14 * (space.side[axis] + space.radius);
    }
#define MARK(j)                                                                          \
    do {                                                                                 \
        *mark++ = mark_of(&space, cone, &flock, &focus, from, j, dim, by_pairs, vision); \
        *index++ = j;                                                                    \
    } while (0)
    for (const Range *range = ranges; range < ranges + count; range++) {
        vec from[3];
        EACH_AXIS {
            from[axis] = focus.position[axis] - range->shift[axis];
        }
        for (long j = range->start, stop = range->stop; !prefilter && j < stop; j++) {
            MARK(j);
        }
        for (long start = range->start, stop = range->stop; prefilter && start < stop;
             start += 64) {
            uint64_t left = near_the_box(&space, &flock, &focus, range, start,
                                         MIN(stop - start, 64), dim, by_pairs);
            for (; left; left &= left - 1) {
                const long j = start + __builtin_ctzll(left);
                MARK(j);
            }
        }
    }
#undef MARK
    list->length = index - list->index;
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
#define MARK(d, by_pairs, vision, prefilter) \
    mark_ranges(*space, variants->cone, *flock, ranges, count, list, d, by_pairs, vision, prefilter)
#define MARK_BY(d, by_pairs, prefilter) \
    (variants->has_vision ? MARK(d, by_pairs, 1, prefilter) : MARK(d, by_pairs, 0, prefilter))
#define MARK_IN(d, prefilter) \
    (space->by_pairs ? MARK_BY(d, 1, prefilter) : MARK_BY(d, 0, prefilter))
    /* The prefilter pays only where most candidates are far, or each costs much. */
    if (dim == 3) {
        MARK_IN(3, 1);
    } else if (variants->literal || variants->terms.harmonics > 4) {
        MARK_IN(2, 1);
    } else {
        MARK_IN(2, 0);
    }
#undef MARK
#undef MARK_BY
#undef MARK_IN
    return 1;
}
