/* Lists a block's Voronoi neighbours and Delaunay triangles, from the tree of tree.pyx.
 *
 * Each particle builds its own cell, so threads share nothing. A leaf's particles first try the
 * points round their leaf. The few whose cells reach further then ask the whole tree.
 */
#include "neighbours/list.h"
#include "neighbours/polygon.h"

enum {
    MOST_NEARBY = 256,
    DEEPEST = 192 /* see DEPTH_OF_HALVING in tree.pyx */
};

/* The points within `margin` of a leaf's box, periodic images included. */
typedef struct {
    const Node *leaf;
    double margin;
    double spacing;
    int count;
    double x[MOST_NEARBY + PADDING + LEAF_SIZE];
    double y[MOST_NEARBY + PADDING + LEAF_SIZE];
    double shift_x[MOST_NEARBY + PADDING + LEAF_SIZE];
    double shift_y[MOST_NEARBY + PADDING + LEAF_SIZE];
    int32_t index[MOST_NEARBY + PADDING + LEAF_SIZE];
} Nearby;

/* The shift of one of the nine periodic images of the box, of which 0 is the box itself.
 * Returns 0 for one beyond a wall. */
INLINE int image_shift(const Space *space, int image, double *shift) {
    const int x = (image + 1) % 3 - 1;
    const int y = (image / 3 + 1) % 3 - 1;
    shift[0] = x * space->side[0];
    shift[1] = y * space->side[1];
    return !(x && space->wall[0]) && !(y && space->wall[1]);
}

/* Collects the points within the margin of the leaf's box. Returns 0 if there are too many. */
static int gather_nearby(const Space *space, const Flock *flock, const Node *nodes,
                         Nearby *nearby) {
    nearby->count = 0;
    for (int image = 0; image < 9; image++) {
        double shift[2];
        double low[2];
        double high[2];
        int32_t waiting[DEEPEST]; /* a stack of nodes */
        /* It starts with the root, or empty if this image lies beyond a wall. */
        int32_t count = image_shift(space, image, shift);
        for (int axis = 0; axis < 2; axis++) {
            low[axis] = nearby->leaf->low[axis] - nearby->margin - shift[axis];
            high[axis] = nearby->leaf->high[axis] + nearby->margin - shift[axis];
        }
        waiting[0] = 0;
        while (count--) {
            const Node *node = nodes + waiting[count];
            if ((node->low[0] > high[0]) | (node->high[0] < low[0]) | (node->low[1] > high[1]) |
                (node->high[1] < low[1])) {
                continue;
            }
            if (node->child) {
                waiting[count++] = node->child;
                waiting[count++] = node->child + 1;
                continue;
            }
            int k = nearby->count;
            for (int j = node->start; j < node->stop; j++) {
                /* Every point is written, and is kept by advancing k only if it is inside. */
                const double x = flock->x[j];
                nearby->x[k] = x;
                const double y = flock->y[j];
                nearby->y[k] = y;
                nearby->shift_x[k] = shift[0];
                nearby->shift_y[k] = shift[1];
                nearby->index[k] = j;
                k += (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]);
            }
            nearby->count = k;
            if (k > MOST_NEARBY) return 0;
        }
    }
    return 1;
}

/* Finds the leaf of particle `first`, and gathers the points within 3.2 mean spacings of it. */
static void find_nearby(const Space *space, const Flock *flock, const Node *nodes, int first,
                        Nearby *nearby) {
    const Node *parent = nodes;
    const Node *leaf = nodes;
    while (leaf->child) {
        parent = leaf;
        leaf = nodes + leaf->child + (first >= nodes[leaf->child].stop);
    }
    const double width = parent->high[0] - parent->low[0];
    const double height = parent->high[1] - parent->low[1];
    const double count = parent->stop - parent->start;
    nearby->leaf = leaf;
    nearby->spacing = MAX(sqrt(width * height / count), MAX(width, height) / count);
    /* Beside a far denser clump the margin shrinks, at last to nothing. */
    for (int attempt = 0; attempt < 3; attempt++, nearby->spacing /= 3) {
        nearby->margin = 3.2 * nearby->spacing;
        if (gather_nearby(space, flock, nodes, nearby)) return;
    }
    nearby->count = 0;
    nearby->margin = -INFINITY;
}

/* Cuts the cell of particle i, at (x, y), by the nearby points. It takes them in widening rings,
 * so that near ones spare the work on far ones. Returns the squared
 * distance within which all have been tried, or -1 if there is no room. */
INLINE double cut_by_nearby(Polygon *cell, const Nearby *nearby, int i, double x, double y) {
    const Node *leaf = nearby->leaf;
    const double inside =
        MIN(MIN(x - leaf->low[0], leaf->high[0] - x), MIN(y - leaf->low[1], leaf->high[1] - y));
    const double covered = MAX(0.999 * (nearby->margin + inside), 0);
    const double unit = nearby->spacing * nearby->spacing;
    double dx[MOST_NEARBY + PADDING];
    double dy[MOST_NEARBY + PADDING];
    double squared[MOST_NEARBY + PADDING];
    for (int k = 0; k < nearby->count; k += LANES) {
        const vec u = LOAD(nearby->x + k) - x + LOAD(nearby->shift_x + k);
        const vec v = LOAD(nearby->y + k) - y + LOAD(nearby->shift_y + k);
        STORE(dx + k, u);
        STORE(dy + k, v);
        STORE(squared + k, u * u + v * v);
    }
    const double rings[3] = {1.8 * unit, 4.2 * unit, INFINITY};
    uint64_t tried[MOST_NEARBY / 64] = {0};
    for (int ring = 0; ring < 3; ring++) {
        const double outer =
            MIN(MIN(rings[ring], covered * covered), ring ? reach_squared(cell) : INFINITY);
        for (int start = 0; start < nearby->count; start += 64) {
            const int count = MIN(64, nearby->count - start);
            uint64_t bits = 0;
            for (int k = 0; k < count; k += LANES) {
                bits |= (uint64_t)BITS_BELOW(LOAD(squared + start + k), outer) << k;
            }
            bits &= ~tried[start / 64] & ~0ULL >> (64 - count);
            tried[start / 64] |= bits;
            for (; bits; bits &= bits - 1) {
                const int k = start + __builtin_ctzll(bits);
                if (nearby->index[k] != i && !cut(cell, dx[k], dy[k], nearby->index[k])) return -1;
            }
        }
    }
    return covered * covered;
}

/* Cuts the cell of particle i by all points at a squared distance of `tried` or more. Returns 0
 * if there is no room. */
static int cut_by_tree(Polygon *cell, const Space *space, const Flock *flock, const Node *nodes,
                       int i, double tried) {
    const double position[2] = {flock->x[i], flock->y[i]};
    for (int image = 0; image < 9; image++) {
        double shift[2];
        double low[2];
        double high[2];
        int32_t waiting[DEEPEST]; /* a stack of nodes */
        /* It starts with the root, or empty if this image lies beyond a wall. */
        int32_t count = image_shift(space, image, shift);
        waiting[0] = 0;
        while (count--) {
            const Node *node = nodes + waiting[count];
            for (int axis = 0; axis < 2; axis++) {
                low[axis] = node->low[axis] - position[axis] + shift[axis];
                high[axis] = node->high[axis] - position[axis] + shift[axis];
            }
            if (!box_may_cut(cell, low, high)) continue;
            if (node->child) { /* the nearer child is taken first */
                double squared[2] = {0, 0};
                for (int k = 0; k < 4; k++) { /* child k / 2, along the axis k % 2 */
                    const Node *child = nodes + node->child + k / 2;
                    const double at = position[k % 2] - shift[k % 2];
                    const double gap = MAX(MAX(child->low[k % 2] - at, at - child->high[k % 2]), 0);
                    squared[k / 2] += gap * gap;
                }
                const int nearer = squared[1] < squared[0];
                waiting[count++] = node->child + !nearer;
                waiting[count++] = node->child + nearer;
                continue;
            }
            for (int j = node->start; j < node->stop; j++) {
                const double x = flock->x[j] - position[0] + shift[0];
                const double y = flock->y[j] - position[1] + shift[1];
                if (j != i && x * x + y * y >= tried && !cut(cell, x, y, j)) return 0;
            }
        }
    }
    return 1;
}

/* Writes a lane's neighbours and triangles, and returns the length of its list. */
INLINE int list_cell(const Polygon *cell, const Space *space, const Flock *flock, const Node *leaf,
                     int lane, BlockList *list) {
    const int i = list->first + lane;
    int32_t *index = list->index + lane;
    int32_t *corners = list->chosen + lane * list->most_triangles;
    int length = 1;
    int count = 0;
    int k = cell->start;
    int may_repeat = 0;
    index[0] = i;
    do {
        const Edge *edge = cell->edge + k;
        const double x = cell->x[edge->next] - cell->x[k];
        const double y = cell->y[edge->next] - cell->y[k];
        k = edge->next;
        /* A bisector that only touches the cell in a point gives no neighbour. */
        if (x * x + y * y < 200 * TIE * TIE * edge->half * (edge->other >= 0)) continue;
        /* In a small box, two images of one particle can both be neighbours. */
        may_repeat |=
            (2 * fabs(edge->x) >= space->period[0]) | (2 * fabs(edge->y) >= space->period[1]);
        int place = 0; /* of the neighbour in the list; 0 for none */
        if (edge->other >= 0) {
            place = may_repeat ? 1 : length;
        }
        while (place && place < length && index[place * LANES] != edge->other) {
            place++;
        }
        if (place == length) {
            index[length++ * LANES] = edge->other;
        }
        corners[count++] = place;
    } while (k != cell->start);
    list->counts[lane] = count;
    /* Particles at the very same position share the cell, and are neighbours too. */
    for (int j = leaf->start; j < leaf->stop; j++) {
        if (flock->x[j] == flock->x[i] && j != i && flock->y[j] == flock->y[i]) {
            index[length++ * LANES] = j;
        }
    }
    return length;
}

/* Builds and lists the cell of each lane. Returns 0 if one has more corners than there is room
 * for. */
static int list_cells(const Space *space, const Flock *flock, const Node *nodes,
                      const Nearby *nearby, Polygon *cell, BlockList *list) {
    int lengths[LANES] = {0};
    list->length = 1;
    for (int lane = 0; lane < list->lanes; lane++) {
        const int i = list->first + lane;
        const double x = flock->x[i];
        const double y = flock->y[i];
        const double lx = space->side[0];
        const double ly = space->side[1];
        const double reach[4] = {space->wall[0] ? lx - x : lx / 2, space->wall[1] ? ly - y : ly / 2,
                                 space->wall[0] ? x : lx / 2, space->wall[1] ? y : ly / 2};
        begin_polygon(cell, reach);
        const double tried = cut_by_nearby(cell, nearby, i, x, y);
        if (tried < 0) return 0;
        if (reach_squared(cell) > tried && !cut_by_tree(cell, space, flock, nodes, i, tried)) {
            return 0;
        }
        lengths[lane] = list_cell(cell, space, flock, nearby->leaf, lane, list);
        list->length = MAX(list->length, lengths[lane]);
    }
    for (long t = 0; t < list->length; t++) {
        for (int lane = 0; lane < LANES; lane++) {
            list->mark[t * LANES + lane] = t < lengths[lane];
            list->index[t * LANES + lane] =
                t < lengths[lane] ? list->index[t * LANES + lane] : list->first;
        }
    }
    return 1;
}

/* Lists the block that begins at `first`, with more room for corners until its cells fit.
 * Returns 0 if memory is short. */
int list_in_voronoi(const Space *space, const Flock *flock, const Node *nodes, int first, int stop,
                    BlockList *list) {
    if (!list->kept) {
        list->kept = calloc(1, sizeof(Nearby));
        if (!list->kept) return 0;
    }
    Nearby *nearby = list->kept; /* the blocks of one leaf share it */
    if (!nearby->leaf || first >= nearby->leaf->stop) {
        find_nearby(space, flock, nodes, first, nearby);
    }
    list->first = first;
    list->lanes = MIN(MIN(stop, nearby->leaf->stop) - first, LANES);
    list->gathered = 1;
    for (int room = 32;; room *= 8) {
        /* In doubles: each corner has an x, a y and an Edge. */
        const long size = room * (2 + sizeof(Edge) / sizeof(double));
        if (!reserve_list(list, 1 + room + LEAF_SIZE, LANES) ||
            !reserve_room(&list->scratch, &list->scratch_size, size)) {
            return 0;
        }
        Polygon cell = {list->scratch, list->scratch + room, (Edge *)(list->scratch + 2 * room),
                        .room = room};
        list->most_triangles = room;
        if (list_cells(space, flock, nodes, nearby, &cell, list)) return 1;
    }
}
