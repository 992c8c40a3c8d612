/* Lists a block's nearest or Voronoi neighbours. The quick search of nearby.h answers for a leaf
 * at a time, and a general search for each particle that it leaves in doubt.
 *
 * A leaf is the same at any vector width, so which search answers does not depend on that.
 */
#include "neighbours/topological.h"
#include "neighbours/block.h"
#include "neighbours/nearby.h"

typedef int32_t indices __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

/* Lists each lane itself, and then its neighbours if they are certain. */
INLINE void list_answers(const LeafAnswers *answers, unsigned certain, BlockList *list) {
    const int offset = list->first % LEAF_SIZE;
    indices itself;
    indices counts;
    int most = 0;
    for (int lane = 0; lane < LANES; lane++) {
        itself[lane] = list->first + MIN(lane, list->lanes - 1);
        counts[lane] = certain >> lane & 1 ? answers->counts[offset + lane] : 0;
        most = MAX(most, counts[lane]);
    }
    indices *index = (indices *)list->index;
    vec *mark = (vec *)list->mark;
    index[0] = itself;
    mark[0] = SPLAT(1.);
    for (int t = 0; t < most; t++) {
        const indices other = *(const indices *)(answers->others[t] + offset);
        const indices is_neighbour = (t < counts) & (other != WALL);
        index[1 + t] = (is_neighbour & other) | (~is_neighbour & itself);
        mark[1 + t] = __builtin_convertvector(-is_neighbour, vec);
    }
    list->length = 1 + most;
    if (!list->has_rings) return;

    /* The neighbours go round the cell, so the ring is their places, and then the first again. */
    indices *ring = (indices *)list->chosen;
    const indices first_place = (counts > 0) & (index[MIN(most, 1)] != itself) & 1;
    for (int t = 0; t < most; t++) {
        ring[t] = ((index[1 + t] != itself) & (1 + t)) | ((t == counts) & first_place);
    }
    ring[most] = (most == counts) & first_place;
    list->ring_length = most + 1;
}

int list_topological(const Space *space, const Variants *variants, const Flock *flock,
                     const Tree *tree, int wanted, int first, int stop, BlockList *list) {
    if (!list->kept) {
        list->kept = malloc(sizeof(LeafAnswers));
        if (!list->kept) return 0;
    }
    LeafAnswers *answers = list->kept;
    if (first % LEAF_SIZE == 0) {
        search_nearby(space, flock, tree, wanted, first, answers);
    }
    list->first = first;
    list->lanes = MIN(stop - first, LANES);
    list->gathered = 1;
    list->has_rings = !wanted && variants->triangles;
    const unsigned all = (1 << list->lanes) - 1;
    const unsigned certain = answers->certain >> first % LEAF_SIZE & all;
    /* A cell may have any number of corners, so the room for them grows until they fit. */
    for (long room = wanted ? wanted : 2 * MOST_CORNERS;; room *= 8) {
        if (!reserve_list(list, 1 + room + MOST_TWINS, LANES)) return 0;
        list_answers(answers, certain, list);
        if (certain == all) return 1;
        if (wanted) return list_nearest(space, flock, tree, wanted, all & ~certain, list);
        const Outcome outcome = list_cells(space, flock, tree, room, all & ~certain, list);
        if (outcome != TOO_MANY_CORNERS) return outcome == LISTED;
    }
}
