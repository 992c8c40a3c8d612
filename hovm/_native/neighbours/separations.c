/* What can be done with the list of any search. */
#include "neighbours/block.h"

int find_separations(const Space *space, const Flock *flock, BlockList *list) {
    const int dim = space->dim;
    if (!reserve_room(&list->separation, &list->separation_size, list->length * dim * LANES))
        return 0;
    for (int axis = 0; axis < dim; axis++) {
        const double *position = position_of(flock, axis);
        const vec own = of_block(position, list);
        for (long t = 0; t < list->length; t++) {
            const vec direct = of_candidate(position, list->index, t, list->gathered) - own;
            STORE(list->separation + (t * dim + axis) * LANES,
                  nearest_image(direct, space->period[axis], space->per_period[axis]));
        }
    }
    return 1;
}

void hide_unseen(const Space *space, const Variants *variants, const Flock *flock,
                 BlockList *list) {
    const int dim = space->dim;
    vec heading[3], *mark = (vec *)list->mark;
    for (int axis = 0; axis < dim; axis++) heading[axis] = of_block(heading_of(flock, axis), list);
    for (long t = 0; t < list->length; t++) {
        vec distance2 = {0}, along = {0};
        for (int axis = 0; axis < dim; axis++) {
            const vec d = LOAD(list->separation + (t * dim + axis) * LANES);
            distance2 += d * d, along += d * heading[axis];
        }
        mark[t] = WHERE(in_view(along, distance2, variants->cone), mark[t]);
    }
}
