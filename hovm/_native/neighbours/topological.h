/* The general searches for `nearest` and `voronoi`, in double precision, which take any flock.
 *
 * Each fills in the lanes of a list that have a bit in `lanes`, and leaves the others as they are.
 */
#pragma once

#include "lanes.h"
#include "neighbours/list.h"

enum { MOST_TWINS = 15 }; /* others at the very same position that a Voronoi cell lists */

typedef enum { LISTED, TOO_MANY_CORNERS, NO_MEMORY } Outcome;

/* Returns 0 if memory is short. */
int list_nearest(const Space *, const Flock *, const Tree *, int wanted, unsigned lanes,
                 BlockList *);
Outcome list_cells(const Space *, const Flock *, const Tree *, int most_corners, unsigned lanes,
                   BlockList *);

/* Puts particle j at a place in one lane's list. Any new places of the other lanes stay unmarked.
 */
INLINE void put_neighbour(BlockList *list, int lane, long place, int32_t j) {
    for (; list->length <= place; list->length++) {
        memcpy(list->index + list->length * LANES, list->index, LANES * sizeof(int32_t));
        STORE(list->mark + list->length * LANES, SPLAT(0.));
    }
    list->index[place * LANES + lane] = j;
    list->mark[place * LANES + lane] = 1;
}
