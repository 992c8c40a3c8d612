/* One particle's Voronoi cell, as a convex polygon that is cut down by one bisector after another.
 *
 * Coordinates are measured from the particle. The corners form a ring through `next`, and each
 * has the edge that leads to the next. A free slot holds the origin, which no bisector cuts off.
 */
#pragma once

#include "flock.h"
#include "lanes.h"

/* A corner that lies beyond a bisector by less than this, relatively, is not cut off. Anything
 * wider than rounding would confuse two particles that nearly coincide. */
#define TIE 2e-16

/* An edge lies on the line of the points v with v . (x, y) = half. */
typedef struct {
    double x;
    double y;
    double half;
    int32_t other; /* the particle beyond it, or -1 for a wall or its own image */
    int32_t next;
    int32_t previous;
} Edge;

typedef struct {
    double *x; /* of the corners */
    double *y;
    Edge *edge;
    int slots; /* how many have been used */
    int room;  /* how many there are */
    int free;  /* the first free slot, or -1; the others are chained through `next` */
    int start; /* any slot of the ring */
} Polygon;

/* Puts a corner where two edges' lines cross, by Cramer's rule. */
INLINE void place_corner(Polygon *cell, int slot, const Edge *a, const Edge *b) {
    const double per_cross = 1 / (a->x * b->y - a->y * b->x);
    cell->x[slot] = (a->half * b->y - b->half * a->y) * per_cross;
    cell->y[slot] = (b->half * a->x - a->half * b->x) * per_cross;
}

/* The rectangle that reaches so far to the right, up, to the left and down. */
INLINE void begin_polygon(Polygon *cell, const double *reach) {
    memset(cell->x, 0, 16 * sizeof(double));
    memset(cell->y, 0, 16 * sizeof(double));
    for (int k = 0; k < 4; k++) {
        const int normal_x = (k == 0) - (k == 2);
        const int normal_y = (k == 1) - (k == 3);
        cell->edge[k] = (Edge){normal_x, normal_y, reach[k], -1, (k + 1) % 4, (k + 3) % 4};
        cell->x[k] = k < 2 ? reach[0] : -reach[2];
        cell->y[k] = k % 3 ? reach[1] : -reach[3];
    }
    cell->slots = 4;
    cell->free = -1;
    cell->start = 0;
}

/* Only a particle whose squared distance is below this can still cut the cell. */
INLINE double reach_squared(const Polygon *cell) {
    vec most = {0};
    for (int k = 0; k < cell->slots; k += LANES) {
        const vec x = LOAD(cell->x + k);
        const vec y = LOAD(cell->y + k);
        most = GREATER(most, x * x + y * y);
    }
    double largest = 0;
    for (int lane = 0; lane < LANES; lane++) {
        largest = MAX(largest, most[lane]);
    }
    return 4 * largest;
}

/* Whether any point of a box could cut the cell: each corner tries the point nearest to it. */
INLINE int box_may_cut(const Polygon *cell, const double *low, const double *high) {
    for (int k = 0; k < cell->slots; k += LANES) {
        const vec x = LOAD(cell->x + k);
        const vec y = LOAD(cell->y + k);
        const vec cx = LESSER(GREATER(x, SPLAT(low[0])), SPLAT(high[0]));
        const vec cy = LESSER(GREATER(y, SPLAT(low[1])), SPLAT(high[1]));
        if (BITS_BELOW((cx * cx + cy * cy) * (0.5 + TIE), x * cx + y * cy)) return 1;
    }
    return 0;
}

/* Cuts by the bisector towards the particle at (x, y). Returns 0 if there is no room. */
INLINE int cut(Polygon *cell, double x, double y, int32_t other) {
    const double squared = x * x + y * y;
    const double limit = squared * (0.5 + TIE);
    /* Find any corner beyond the bisector. */
    int first = -1;
    for (int k = 0, bits; first < 0 && k < cell->slots; k += 16) {
        bits = 0;
        for (int l = 0; l < 16; l += LANES) {
            bits |= BITS_BELOW(SPLAT(limit), LOAD(cell->x + k + l) * x + LOAD(cell->y + k + l) * y)
                    << l;
        }
        first = bits ? k + __builtin_ctz(bits) : -1;
    }
    if (first < 0) return 1;
#define IS_OUTSIDE(k) (limit < cell->x[k] * x + cell->y[k] * y)
    Edge *edge = cell->edge;
    /* Widen that to all the corners beyond it, from `first` to `last`. */
    int last = first;
    while (edge[first].previous != last && IS_OUTSIDE(edge[first].previous)) {
        first = edge[first].previous;
    }
    while (edge[last].next != first && IS_OUTSIDE(edge[last].next)) {
        last = edge[last].next;
    }
#undef IS_OUTSIDE
    const int before = edge[first].previous;
    const int after = edge[last].next;
    const Edge into = edge[before];
    const Edge out = edge[last];
    /* Only rounding can make these fail, and the ring must stay convex. */
    if (after == first || !(into.x * y > into.y * x) || !(x * out.y > y * out.x)) return 1;
    /* Two new corners replace them: one in the slot `first`, and one in a free slot. */
    for (int k = edge[first].next, next; k != after; k = next) {
        next = edge[k].next;
        cell->y[k] = 0;
        cell->x[k] = 0;
        edge[k].next = cell->free;
        cell->free = k;
    }
    int second = cell->free;
    if (second >= 0) {
        cell->free = edge[second].next;
    } else {
        second = cell->slots++;
        if (second == cell->room) return 0;
        if (second % 16 == 0) {
            memset(cell->x + second, 0, 16 * sizeof(double));
            memset(cell->y + second, 0, 16 * sizeof(double));
        }
    }
    const Edge new = {x, y, squared / 2, other, second, before};
    edge[first] = new;
    edge[second] = out;
    edge[second].previous = first;
    edge[after].previous = second;
    place_corner(cell, first, &into, &new);
    place_corner(cell, second, &new, &out);
    cell->start = first;
    return 1;
}
