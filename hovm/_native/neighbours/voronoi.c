/* The general search for Voronoi neighbours and Delaunay triangles.
 *
 * A particle's cell begins as the whole box. Each point that the tree cannot rule out then cuts it
 * down, the nearer ones first.
 */
#include "neighbours/polygon.h"
#include "neighbours/topological.h"

/* Over the distance between two particles. Along a shorter edge their cells meet in a point. */
#define SHORTEST_EDGE 1e-9

/* One particle's search, in one periodic image of the box. */
typedef struct {
    const Flock *flock;
    const Tree *tree;
    Polygon *cell;
    int32_t particle;
    double position[2];
    double shift[2];
    double reach2;             /* no point at a greater squared distance can cut the cell */
    int32_t twins[MOST_TWINS]; /* others at the very same position, which share the cell */
    int twin_count;
} Search;

/* Returns 0 if the cell has no room for its corners. */
INLINE int cut_by_leaf(Search *search, int start) {
    for (int j = start; j < MIN(start + LEAF_SIZE, search->tree->n); j++) {
        const double x = search->flock->x[j] - search->position[0] + search->shift[0];
        const double y = search->flock->y[j] - search->position[1] + search->shift[1];
        if (j == search->particle) continue;
        if (x == 0 && y == 0 && search->twin_count < MOST_TWINS) {
            search->twins[search->twin_count++] = j;
        }
        if (!cut(search->cell, x, y, j)) return 0;
    }
    search->reach2 = reach_squared(search->cell);
    return 1;
}

/* Returns 0 if the cell has no room for its corners. */
static int cut_by_node(Search *search, const Node *node) {
    double low[2][MOST_CHILDREN];
    double high[2][MOST_CHILDREN];
    double distance2[MOST_CHILDREN] = {0};
    for (int axis = 0; axis < 2; axis++) {
#pragma omp simd
        for (int child = 0; child < MOST_CHILDREN; child++) {
            const double origin = search->position[axis];
            low[axis][child] = node->low[axis][child] - origin + search->shift[axis];
            high[axis][child] = node->high[axis][child] - origin + search->shift[axis];
            const double gap = MAX(MAX(low[axis][child], -high[axis][child]), 0);
            distance2[child] += gap * gap;
        }
    }
    for (unsigned left = (1 << node->children) - 1; left;) {
        const int child = nearest_child(distance2, left);
        left &= ~(1 << child);
        const double child_low[2] = {low[0][child], low[1][child]};
        const double child_high[2] = {high[0][child], high[1][child]};
        const int may_hold_twin = distance2[child] == 0 && search->twin_count < MOST_TWINS;
        if (!may_hold_twin && !box_may_cut(search->cell, child_low, child_high)) continue;
        const int fits = node->leaves >> child & 1
                             ? cut_by_leaf(search, node->start[child])
                             : cut_by_node(search, search->tree->nodes + node->child[child]);
        if (!fits) return 0;
        for (int other = 0; other < MOST_CHILDREN; other += LANES) {
            left &= ~(BITS_BELOW(SPLAT(search->reach2), LOAD(distance2 + other)) << other);
        }
    }
    return 1;
}

INLINE double squared_distance_to_image(const Space *space, const Search *search) {
    double distance2 = 0;
    for (int axis = 0; axis < 2; axis++) {
        const double low = search->shift[axis] - search->position[axis];
        const double gap = MAX(MAX(low, -low - space->side[axis]), 0);
        distance2 += gap * gap;
    }
    return distance2;
}

/* Returns 0 if the cell has no room for its corners. */
static int build_cell(const Space *space, Search *search) {
    double reach[4]; /* to the right, up, to the left and down */
    for (int axis = 0; axis < 2; axis++) {
        const double side = space->side[axis];
        reach[axis] = space->wall[axis] ? side - search->position[axis] : side / 2;
        reach[axis + 2] = space->wall[axis] ? search->position[axis] : side / 2;
    }
    begin_polygon(search->cell, reach);
    search->reach2 = INFINITY;
    static const int boxes_away[3] = {0, 1, -1};
    for (int y = 0; y < (space->wall[1] ? 1 : 3); y++) {
        for (int x = 0; x < (space->wall[0] ? 1 : 3); x++) {
            search->shift[0] = boxes_away[x] * space->side[0];
            search->shift[1] = boxes_away[y] * space->side[1];
            if (squared_distance_to_image(space, search) > search->reach2) continue;
            if (!cut_by_node(search, search->tree->nodes)) return 0;
        }
    }
    return 1;
}

/* Puts a place of the list into one lane's ring. Any new entries of the other lanes stay 0. */
INLINE void put_in_ring(BlockList *list, int lane, long entry, int32_t place) {
    if (!list->has_rings) return;
    for (; list->ring_length <= entry; list->ring_length++) {
        memset(list->chosen + list->ring_length * LANES, 0, LANES * sizeof(int32_t));
    }
    list->chosen[entry * LANES + lane] = place;
}

/* Writes a lane's neighbours and triangles. */
INLINE void list_cell(const Space *space, const Search *search, int lane, BlockList *list) {
    const Polygon *cell = search->cell;
    int length = 1;
    int corners = 0;
    int first_place = 0;
    int may_repeat = 0;
    int k = cell->start;
    do {
        const Edge *edge = cell->edge + k;
        const double x = cell->x[edge->next] - cell->x[k];
        const double y = cell->y[edge->next] - cell->y[k];
        k = edge->next;
        /* A bisector that only touches the cell in a point gives no neighbour. */
        if (edge->other >= 0 && x * x + y * y < SHORTEST_EDGE * SHORTEST_EDGE * 2 * edge->half) continue;
        /* In a small box, two images of one particle can both be neighbours. */
        may_repeat |= 2 * fabs(edge->x) >= space->period[0];
        may_repeat |= 2 * fabs(edge->y) >= space->period[1];
        int place = 0; /* of the neighbour in the list; 0 for none */
        if (edge->other >= 0) {
            place = may_repeat ? 1 : length;
        }
        while (place && place < length && list->index[place * LANES + lane] != edge->other) {
            place++;
        }
        if (place == length) {
            put_neighbour(list, lane, length++, edge->other);
        }
        first_place = corners ? first_place : place;
        put_in_ring(list, lane, corners++, place);
    } while (k != cell->start);
    put_in_ring(list, lane, corners, first_place);
    for (int twin = 0; twin < search->twin_count; twin++) {
        put_neighbour(list, lane, length++, search->twins[twin]);
    }
}

Outcome list_cells(const Space *space, const Flock *flock, const Tree *tree, int most_corners,
                   unsigned lanes, BlockList *list) {
    /* In doubles: each corner has an x, a y and an Edge. */
    const long size = most_corners * (2 + sizeof(Edge) / sizeof(double));
    if (!reserve_room(&list->scratch, &list->scratch_size, size)) return NO_MEMORY;
    Polygon cell = {.x = list->scratch,
                    .y = list->scratch + most_corners,
                    .edge = (Edge *)(list->scratch + 2 * most_corners),
                    .room = most_corners};
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        const int32_t i = list->first + lane;
        Search search = {flock, tree, &cell, i, {flock->x[i], flock->y[i]}};
        if (!build_cell(space, &search)) return TOO_MANY_CORNERS;
        list_cell(space, &search, lane, list);
    }
    return LISTED;
}
