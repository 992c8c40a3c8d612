/* The Voronoi neighbours of a leaf's particles, among the points nearby.
 *
 * Invert the plane about a particle, so that a point at d goes to q = d / |d|^2. Circles through
 * the particle become lines, and its Voronoi neighbours the corners of the convex hull of the q.
 * The nearest point is one corner, and gift wrapping finds the others in turn. A wall counts as
 * the particle's mirror image in it.
 */
#include "neighbours/nearby.h"

enum { MOST_POINTS = MOST_NEARBY + 8 }; /* with the mirror images */

/* Rounding moves a triangle's circle by less than this times radius^2 / (2 area). Coordinates lie
 * within [-1, 1], and each corner is then off by less than 1e-6. Moving a corner by e moves the
 * centre by at most e radius side / (2 area), where the side is under 2 radii. */
#define ROUNDING 1e-5f

typedef struct {
    floats x;
    floats y;
} Points;

INLINE floats squared_length(Points d) {
    return d.x * d.x + d.y * d.y;
}

INLINE Points particles_from(const Nearby *nearby, int first_lane) {
    return (Points){FLOATS_AT(nearby->position[0] + first_lane),
                    FLOATS_AT(nearby->position[1] + first_lane)};
}

/* From each particle to its mirror image in a wall. */
INLINE Points to_mirror_image(const Nearby *nearby, int wall, Points particle) {
    const float position = nearby->wall_position[wall];
    if (nearby->wall_axis[wall] == 0) return (Points){2 * (position - particle.x), {0}};
    return (Points){{0}, 2 * (position - particle.y)};
}

/* Inverts the points and the mirror images. One more at the origin follows them, since they are
 * taken two at a time. Returns the place of each particle's nearest. */
INLINE ints invert(const Nearby *nearby, Points particle, Points *inverted) {
    const int count = nearby->count + nearby->walls;
    const int32_t place_bits = 2 * MOST_NEARBY - 1;
    ints nearest = {0}; /* 1 / |d|^2, with the place in its last bits */
    ints place = {0};
    for (int k = 0; k < count; k++, place += 1) {
        Points d = {nearby->position[0][k] - particle.x, nearby->position[1][k] - particle.y};
        if (k >= nearby->count) {
            d = to_mirror_image(nearby, k - nearby->count, particle);
        }
        const floats distance2 = squared_length(d);
        /* The particle itself goes to the origin, and so does a point too near to invert. */
        const floats inverse = (floats)((ints)(1 / distance2) & (distance2 > 1e-12f));
        inverted[k] = (Points){d.x * inverse, d.y * inverse};
        nearest = GREATER_INTS(nearest, ((ints)inverse & ~place_bits) | place);
    }
    inverted[count] = (Points){{0}, {0}};
    return nearest & place_bits;
}

/* From a corner of the hull to the point at `place`. */
typedef struct {
    floats x;
    floats y;
    ints place;
} HullEdge;

/* Of two edges from one corner, the one that leaves the other on its left. */
INLINE HullEdge outer_of(HullEdge best, HullEdge other) {
    const ints is_outside = best.x * other.y < best.y * other.x;
    return (HullEdge){PICK(is_outside, other.x, best.x), PICK(is_outside, other.y, best.y),
                      (ints)PICK(is_outside, other.place, best.place)};
}

/* The hull's next edge, anticlockwise. It leads to the origin if the cell is open on that side. */
INLINE HullEdge next_edge(const Points *inverted, int count, Points corner) {
    /* Two chains of comparisons, so that neither waits for the other. */
    HullEdge even = {-corner.x, -corner.y, {0}};
    HullEdge odd = even;
    ints place = {0};
    for (const Points *q = inverted; q < inverted + count; q += 2, place += 2) {
        even = outer_of(even, (HullEdge){q[0].x - corner.x, q[0].y - corner.y, place});
        odd = outer_of(odd, (HullEdge){q[1].x - corner.x, q[1].y - corner.y, place});
    }
    odd.place += 1;
    return outer_of(even, odd);
}

/* Each lane's point at its own place. */
INLINE Points points_at(const Points *points, ints place) {
    floats x = {0};
    floats y = {0};
    for (int lane = 0; lane < FLOAT_LANES; lane++) {
        x[lane] = points[place[lane]].x[lane];
        y[lane] = points[place[lane]].y[lane];
    }
    return (Points){x, y};
}

/* Widens the reach along one axis, in the lanes that are `wrapping`. */
INLINE void widen(Reach *reach, int axis, int first_lane, floats centre, floats radius,
                  ints wrapping) {
    unaligned_floats *low = &FLOATS_AT(reach->low[axis] + first_lane);
    unaligned_floats *high = &FLOATS_AT(reach->high[axis] + first_lane);
    *low = PICK(wrapping & (centre - radius < *low), centre - radius, *low);
    *high = PICK(wrapping & (centre + radius > *high), centre + radius, *high);
}

/* For the particles from `first_lane` on. Returns a bit for each whose triangles close round it. */
INLINE unsigned wrap(const Nearby *nearby, int first_lane, LeafAnswers *answers, Circles *circles,
                     Reach *reach) {
    const Points particle = particles_from(nearby, first_lane);
    Points inverted[MOST_POINTS];
    const ints start = invert(nearby, particle, inverted);
    for (int axis = 0; axis < 2; axis++) {
        FLOATS_AT(reach->low[axis] + first_lane) = (floats){0};
        FLOATS_AT(reach->high[axis] + first_lane) = (floats){0};
    }
    ints wrapping = INTS_AT(nearby->index + first_lane) != WALL;
    ints closed = {0};
    ints doubtful = {0};
    ints count = {0};
    ints place = start;
    Points corner = points_at(inverted, place);
    for (int t = 0; t < MOST_CORNERS && bits_of(wrapping); t++) {
        for (int lane = 0; lane < FLOAT_LANES; lane++) {
            answers->others[t][first_lane + lane] = nearby->index[place[lane]];
        }
        count -= wrapping;
        const HullEdge edge = next_edge(inverted, nearby->count + nearby->walls, corner);
        const Points next = points_at(inverted, edge.place);

        /* The edge's line is the image of a circle, whose centre is a corner of the cell. */
        const floats cross = corner.x * edge.y - corner.y * edge.x;
        const ints is_bounded = cross > 1e-9f;
        const floats per_cross = 1 / PICK(is_bounded, cross, ALL_FLOATS(1e-9f));
        const Points centre = {0.5f * per_cross * edge.y, -0.5f * per_cross * edge.x};
        const floats radius2 = squared_length(centre);
        const floats per_two_areas = squared_length(corner) * squared_length(next) * per_cross;
        const floats doubt = ROUNDING * radius2 * per_two_areas;
        const floats radius = square_roots(radius2);
        const floats widened = PICK(is_bounded, radius + doubt, ALL_FLOATS(1e20f));
        FLOATS_AT(circles->x[t] + first_lane) = particle.x + centre.x;
        FLOATS_AT(circles->y[t] + first_lane) = particle.y + centre.y;
        FLOATS_AT(circles->radius[t] + first_lane) = widened;
        widen(reach, 0, first_lane, particle.x + centre.x, widened, wrapping);
        widen(reach, 1, first_lane, particle.y + centre.y, widened, wrapping);

        doubtful |= wrapping & ~(16 * doubt < radius); /* the bound holds only while it is small */
        closed |= wrapping & is_bounded & (edge.place == start);
        wrapping &= is_bounded & ~closed;
        place = edge.place;
        corner = next;
    }
    INTS_AT(answers->counts + first_lane) = count;
    return bits_of(closed & ~doubtful);
}

void find_cells_nearby(const Nearby *nearby, LeafAnswers *answers, Circles *circles, Reach *reach) {
    answers->certain = 0;
    for (int lane = 0; lane < LEAF_SIZE; lane += FLOAT_LANES) {
        answers->certain |= wrap(nearby, lane, answers, circles, reach) << lane;
    }
}

/* How many of the points and mirror images lie in each lane's circle t. */
INLINE ints count_in_circle(const Nearby *nearby, const Circles *circles, int t, int first_lane) {
    const Points centre = {FLOATS_AT(circles->x[t] + first_lane),
                           FLOATS_AT(circles->y[t] + first_lane)};
    const floats radius = FLOATS_AT(circles->radius[t] + first_lane);
    const floats radius2 = radius * radius;
    ints inside = {0};
#pragma GCC unroll 2
    for (int k = 0; k < nearby->count; k++) {
        const Points d = {nearby->position[0][k] - centre.x, nearby->position[1][k] - centre.y};
        inside -= squared_length(d) < radius2;
    }
    const Points particle = particles_from(nearby, first_lane);
    for (int wall = 0; wall < nearby->walls; wall++) {
        const Points mirror = to_mirror_image(nearby, wall, particle);
        const Points d = {particle.x + mirror.x - centre.x, particle.y + mirror.y - centre.y};
        inside -= squared_length(d) < radius2;
    }
    return inside;
}

/* A triangle is one of Delaunay's if its circle holds no point but its three corners. So this
 * proves an answer, however rounding has led the wrapping. */
void check_circles(const Nearby *nearby, const Circles *circles, LeafAnswers *answers) {
    for (int lane = 0; lane < LEAF_SIZE; lane += FLOAT_LANES) {
        const ints counts = INTS_AT(answers->counts + lane);
        ints doubtful = {0};
        for (int t = 0; bits_of(t < counts); t++) {
            doubtful |= (t < counts) & (count_in_circle(nearby, circles, t, lane) != 3);
        }
        answers->certain &= ~(bits_of(doubtful) << lane);
    }
}
