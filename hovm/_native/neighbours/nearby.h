/* The quick search for `nearest` and `voronoi`, which serves the eight particles of a leaf at once.
 *
 * Each lane is a particle, and all share the candidates of one rectangle. If an answer could
 * depend on a point outside it, the rectangle grows and the leaf tries again. The work is in single
 * precision, and an answer counts as certain only if rounding could not have changed it. The rest,
 * such as ties, are left to the general searches of nearest.c and voronoi.c.
 */
#pragma once

#include "neighbours/float_lanes.h"
#include "neighbours/list.h"

enum {
    MOST_NEARBY = 512,
    MOST_WANTED = 255, /* nearest neighbours */
    MOST_CORNERS = 24, /* of a Voronoi cell */
    WALL = -1, /* stands for a neighbour's index, where a wall or nothing is the neighbour */
};

/* The points in a rectangle, periodic images included, of which the first eight are the leaf.
 * Coordinates count from the rectangle's middle, and its longest side reaches from -1 to 1. */
typedef struct {
    int count;
    float position[3][MOST_NEARBY + 2 * LEAF_SIZE];
    int32_t index[MOST_NEARBY + 2 * LEAF_SIZE];
    float half[3];    /* of each side */
    double middle[3]; /* in the box */
    double scale;     /* a length here, over that in the box */
    int walls;        /* how many cross the rectangle */
    int wall_axis[6];
    float wall_position[6];
} Nearby;

/* For each particle of a leaf, the bounds of all points that its answer depends on. */
typedef struct {
    float low[3][LEAF_SIZE];
    float high[3][LEAF_SIZE];
} Reach;

/* The circles through each particle and two successive Voronoi neighbours, widened by as much as
 * rounding could have moved them. */
typedef struct {
    float x[MOST_CORNERS][LEAF_SIZE];
    float y[MOST_CORNERS][LEAF_SIZE];
    float radius[MOST_CORNERS][LEAF_SIZE];
} Circles;

/* The neighbours of a leaf's particles, without themselves. Voronoi neighbours go round the cell.
 */
typedef struct {
    unsigned certain; /* a bit for each particle */
    int32_t counts[LEAF_SIZE];
    int32_t others[MOST_WANTED][LEAF_SIZE];
} LeafAnswers;

/* Returns 0 if the rectangle has over `most` points, or is too long or far too small for the box.
 */
int gather_nearby(const Space *, const Flock *, const Tree *, int first, const Bounds *rectangle,
                  int most, Nearby *);

/* These two answer as if there were no other points, and say what that depends on. */
void find_nearest_nearby(const Nearby *, int wanted, int dim, LeafAnswers *, Reach *);
void find_cells_nearby(const Nearby *, LeafAnswers *, Circles *, Reach *);
/* Takes `certain` from each particle that has a further point in or on one of its circles. */
void check_circles(const Nearby *, const Circles *, LeafAnswers *);

/* Searches for the leaf that begins at `first`. With 0 wanted, it finds Voronoi neighbours. */
void search_nearby(const Space *, const Flock *, const Tree *, int wanted, int first,
                   LeafAnswers *);
