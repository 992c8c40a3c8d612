/* Chooses and grows the rectangle of the quick search. */
#include "neighbours/nearby.h"

/* The constants in this file only affect the speed. */
enum {
    MOST_TRIES = 2,
    MOST_FOR_CELLS = 200, /* with more points, the general search for Voronoi cells is quicker */
};

/* How many spacings a leaf's neighbours usually reach beyond it. */
INLINE double usual_reach(int wanted, int dim) {
    if (!wanted) return 2.6;
    const double ball = dim == 2 ? 3.14 : 4.19; /* the volume of one with radius 1 */
    return rough_root((wanted + 3.5 * sqrt(wanted) + 1) / ball, dim);
}

/* A bit for each particle whose reach lies within the rectangle. */
INLINE unsigned find_covered(const Nearby *nearby, const Reach *reach, int dim) {
    unsigned covered = 0;
    for (int lane = 0; lane < LEAF_SIZE; lane += FLOAT_LANES) {
        ints inside = ALL_INTS(-1);
        for (int axis = 0; axis < dim; axis++) {
            inside &= FLOATS_AT(reach->low[axis] + lane) > -nearby->half[axis];
            inside &= FLOATS_AT(reach->high[axis] + lane) < nearby->half[axis];
        }
        covered |= bits_of(inside) << lane;
    }
    return covered;
}

/* Moves each side out to a little past the particles' reach, but by `most` at most. */
INLINE void grow(Bounds *rectangle, const Nearby *nearby, const Reach *reach, int size, double most,
                 int dim) {
    for (int axis = 0; axis < dim; axis++) {
        double low = 0;
        double high = 0;
        for (int k = 0; k < size; k++) {
            low = MIN(reach->low[axis][k], low);
            high = MAX(reach->high[axis][k], high);
        }
        const double below = (0.001 - low - nearby->half[axis]) / nearby->scale;
        const double above = (0.001 + high - nearby->half[axis]) / nearby->scale;
        rectangle->low[axis] -= MIN(MAX(below, 0), most);
        rectangle->high[axis] += MIN(MAX(above, 0), most);
    }
}

void search_nearby(const Space *space, const Flock *flock, const Tree *tree, int wanted, int first,
                   LeafAnswers *answers) {
    answers->certain = 0;
    if (wanted > MOST_WANTED) return;
    const int dim = space->dim;
    const int size = MIN(LEAF_SIZE, tree->n - first);
    const int most_points = wanted ? MOST_NEARBY : MOST_FOR_CELLS;
    const Leaf *leaf = tree->leaves + first / LEAF_SIZE;
    const double margin = usual_reach(wanted, dim) * leaf->spacing;
    Bounds rectangle;
    for (int axis = 0; axis < dim; axis++) {
        rectangle.low[axis] = leaf->bounds.low[axis] - margin;
        rectangle.high[axis] = leaf->bounds.high[axis] + margin;
    }
    Nearby of_each_try[MOST_TRIES]; /* so that a try that fails leaves the last one whole */
    const Nearby *answered = NULL;
    Circles circles;
    Reach reach;
    for (Nearby *nearby = of_each_try; nearby < of_each_try + MOST_TRIES; nearby++) {
        if (!gather_nearby(space, flock, tree, first, &rectangle, most_points, nearby)) break;
        if (wanted) {
            find_nearest_nearby(nearby, wanted, dim, answers, &reach);
        } else {
            find_cells_nearby(nearby, answers, &circles, &reach);
        }
        answered = nearby;
        const unsigned all = (1 << size) - 1;
        const unsigned covered = find_covered(nearby, &reach, dim) & all;
        answers->certain &= covered;
        if (covered == all) break;
        grow(&rectangle, nearby, &reach, size, 2 * margin, dim);
    }
    if (answers->certain && !wanted) {
        check_circles(answered, &circles, answers);
    }
}
