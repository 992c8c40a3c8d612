/* Collects the points in a rectangle from the tree. */
#include "neighbours/block.h"
#include "neighbours/nearby.h"
#include "neighbours/pack.h"

enum { MOST_MET = MOST_NEARBY / 2 }; /* nodes, or leaves, that one rectangle may meet */

/* Beyond the reach of any rectangle, for the places that no particle fills. */
#define NOWHERE 1e3f

/* A bit for each child whose bounds meet the rectangle. */
INLINE unsigned children_meeting(const Node *node, const double *middle, const double *half,
                                 const int dim) {
    unsigned apart = 0;
    for (int child = 0; child < MOST_CHILDREN; child += LANES) {
        vec gap = {0};
        EACH_AXIS {
            const vec before = LOAD(node->low[axis] + child) - (middle[axis] + half[axis]);
            const vec after = (middle[axis] - half[axis]) - LOAD(node->high[axis] + child);
            gap = GREATER(gap, GREATER(before, after));
        }
        apart |= BITS_BELOW(SPLAT(0.), gap) << child;
    }
    return ~apart & ((1 << node->children) - 1);
}

/* Lists the first particle of each leaf that meets the rectangle, and returns their number, or -1
 * if they are too many. It goes breadth first, since that needs no branch for each child. */
INLINE int find_leaves(const Tree *tree, const double *middle, const double *half, int32_t *leaves,
                       const int dim) {
    int32_t waiting[MOST_MET + MOST_CHILDREN];
    int waiting_count = 1;
    int leaf_count = 0;
    waiting[0] = 0;
    for (int next = 0; next < waiting_count; next++) {
        const Node *node = tree->nodes + waiting[next];
        const unsigned met = children_meeting(node, middle, half, dim);
        waiting_count += pack_eight(waiting + waiting_count, node->child, met & ~node->leaves);
        leaf_count += pack_eight(leaves + leaf_count, node->start, met & node->leaves);
        if (MAX(waiting_count, leaf_count) > MOST_MET) return -1;
    }
    return leaf_count;
}

/* Appends those of a leaf's points that are in the rectangle and before particle `end`, after
 * `count` others. Returns the new count. `middle` is that of the image which holds the leaf. */
INLINE int append_leaf(const Flock *flock, int start, int end, const double *middle, int count,
                       Nearby *nearby, const int dim) {
    static const int32_t places[LEAF_SIZE] = {0, 1, 2, 3, 4, 5, 6, 7};
    const double scale = nearby->scale;
    float position[3][LEAF_SIZE];
    EACH_AXIS {
        const double *in_box = position_of(flock, axis) + start;
#pragma omp simd
        for (int k = 0; k < LEAF_SIZE; k++) {
            position[axis][k] = (in_box[k] - middle[axis]) * scale;
        }
    }
    int32_t index[LEAF_SIZE];
    unsigned inside = 0;
    for (int lane = 0; lane < LEAF_SIZE; lane += FLOAT_LANES) {
        INTS_AT(index + lane) = start + INTS_AT(places + lane);
        ints is_inside = INTS_AT(index + lane) < end;
        EACH_AXIS {
            const floats size = (floats)(INTS_AT(position[axis] + lane) & INT32_MAX);
            is_inside &= size <= nearby->half[axis];
        }
        inside |= bits_of(is_inside) << lane;
    }
    EACH_AXIS {
        pack_eight(nearby->position[axis] + count, position[axis], inside);
    }
    return count + pack_eight(nearby->index + count, index, inside);
}

/* Fills the places up to `count` with points that are nobody's neighbours. */
INLINE void pad_to(Nearby *nearby, int count, const int dim) {
    for (; nearby->count < count; nearby->count++) {
        nearby->index[nearby->count] = WALL;
        EACH_AXIS {
            nearby->position[axis][nearby->count] = NOWHERE;
        }
    }
}

INLINE void add_wall(Nearby *nearby, int axis, double position) {
    nearby->wall_axis[nearby->walls] = axis;
    nearby->wall_position[nearby->walls] = (position - nearby->middle[axis]) * nearby->scale;
    nearby->walls++;
}

INLINE int gather(const Space *space, const Flock *flock, const Tree *tree, int first,
                  const Bounds *rectangle, int most, Nearby *nearby, const int dim) {
    double half[3];
    double largest_half = 0;
    EACH_AXIS {
        half[axis] = (rectangle->high[axis] - rectangle->low[axis]) / 2;
        nearby->middle[axis] = rectangle->low[axis] + half[axis];
        largest_half = MAX(largest_half, half[axis]);
    }
    const double scale = 1 / largest_half;
    nearby->scale = scale;
    double shift[3];
    unsigned wrapping = 0; /* a bit for each axis along which the rectangle leaves the box */
    nearby->walls = 0;
    EACH_AXIS {
        const double side = space->side[axis];
        if (half[axis] > 0.499 * space->period[axis]) return 0; /* it could hold a point twice */
        if (!(side * scale < 0x1p28)) return 0; /* double would round more than float */
        nearby->half[axis] = half[axis] * scale;
        const int below = rectangle->low[axis] <= 0;
        const int above = rectangle->high[axis] >= side;
        if (space->wall[axis] && below) add_wall(nearby, axis, 0);
        if (space->wall[axis] && above) add_wall(nearby, axis, side);
        shift[axis] = below ? side : -side;
        wrapping |= (!space->wall[axis] && (below || above)) << axis;
    }

    nearby->count = append_leaf(flock, first, tree->n, nearby->middle, 0, nearby, dim);
    if (nearby->count < MIN(LEAF_SIZE, tree->n - first)) return 0;
    pad_to(nearby, LEAF_SIZE, dim);
    int count = LEAF_SIZE;
    for (unsigned image = 0; image <= wrapping; image++) {
        if (image & ~wrapping) continue;
        double middle[3];
        EACH_AXIS {
            middle[axis] = nearby->middle[axis] + (image >> axis & 1 ? shift[axis] : 0);
        }
        int32_t leaves[MOST_MET + MOST_CHILDREN];
        const int leaf_count = find_leaves(tree, middle, half, leaves, dim);
        if (leaf_count < 0) return 0;
        for (int k = 0; k < leaf_count; k++) {
            const int end = leaves[k] == first ? 0 : tree->n; /* the leaf itself is there already */
            count = append_leaf(flock, leaves[k], end, middle, count, nearby, dim);
            if (count > most) return 0;
        }
    }
    nearby->count = count;
    INTS_AT(nearby->index + count) =
        ALL_INTS(WALL); /* for the mirror images, which are four at most */
    return 1;
}

int gather_nearby(const Space *space, const Flock *flock, const Tree *tree, int first,
                  const Bounds *rectangle, int most, Nearby *nearby) {
    if (space->dim == 3) return gather(space, flock, tree, first, rectangle, most, nearby, 3);
    return gather(space, flock, tree, first, rectangle, most, nearby, 2);
}
