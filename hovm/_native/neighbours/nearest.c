/* Lists a block's nearest others, from the tree of tree.pyx.
 *
 * A key is a squared distance with the particle's index in its last bits. Keys are distinct, so
 * the nearest and their order do not depend on how the tree is walked.
 */
#include "neighbours/block.h"

/* A block's particles, and the bits of a key that hold the distance. */
typedef struct {
    vec position[3];
    truths index;
    truths distance_bits;
} Search;

INLINE vec key(const Search *search, vec distance2, int64_t index) {
    const vec never_subnormal = distance2 + 0x1p-900;
    return (vec)(((truths)never_subnormal & search->distance_bits) | index);
}

/* The key of the least distance to the node's box. No particle under the node has a lower key. */
INLINE vec key_of_node(const Search *search, const Space *space, const Node *node, const int dim) {
    vec distance2 = {0};
    EACH_AXIS {
        const vec before = node->low[axis] - search->position[axis];
        const vec after = search->position[axis] - node->high[axis];
        const vec direct = GREATER(GREATER(before, after), SPLAT(0.));
        const vec gap = LESSER(direct, space->period[axis] + LESSER(before, after));
        distance2 = axis ? distance2 + gap * gap : gap * gap;
    }
    return key(search, distance2, node->start);
}

INLINE vec key_of_particle(const Search *search, const Space *space, const Flock *flock, long j,
                           const int dim) {
    vec distance2 = {0};
    EACH_AXIS {
        const vec direct = absolute(position_of(flock, axis)[j] - search->position[axis]);
        const vec d = LESSER(direct, space->period[axis] - direct);
        distance2 = axis ? distance2 + d * d : d * d;
    }
    return key(search, distance2, j);
}

/* Insertion sort of the keys that have a bit in `useful` into eight places of the best so far.
 * Those that fall out go back into `keys`, for the next eight places. */
INLINE void insert_keys(vec *keys, uint32_t useful, vec *best, const int last_eight) {
    vec kept[8];
#pragma GCC unroll 8
    for (int k = 0; k < 8; k++) {
        kept[k] = best[k];
    }
    for (; useful; useful &= useful - 1) {
        vec *slot = keys + __builtin_ctz(useful);
        vec key = *slot;
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) {
            const vec lesser = LESSER(kept[k], key);
            key = GREATER(kept[k], key);
            kept[k] = lesser;
        }
        if (!last_eight) {
            *slot = key;
        }
    }
#pragma GCC unroll 8
    for (int k = 0; k < 8; k++) {
        best[k] = kept[k];
    }
}

/* Finds the `wanted` nearest others of each lane, depth first. It skips a node that no lane
 * could gain from, and takes the nearer of two children first. */
INLINE void search_tree(const Space *space, const Flock *flock, const Node *nodes, int wanted,
                        int first, int stop, BlockList *list, const int dim) {
    enum { AT_ONCE = 20 }; /* so few particles cost less to test than to divide */

    enum { DEEPEST = 192 }; /* see DEPTH_OF_HALVING in tree.pyx */

    int32_t waiting[DEEPEST];
    int32_t count = 0;
    int32_t node = 0;
    vec lowest[DEEPEST]; /* the key of each waiting node */
    /* Down to the block's leaf, which will be searched first. */
    while (nodes[node].stop - nodes[node].start > AT_ONCE) {
        const int32_t child = nodes[node].child;
        const int32_t second = first >= nodes[child].stop;
        waiting[count++] = child + !second;
        node = child + second;
    }
    waiting[count++] = node;
    list->first = first;
    list->lanes = MIN(stop - first, LANES);
    Search search;
    const int64_t index_bits = (1LL << (32 - __builtin_clz(nodes[0].stop))) - 1;
    search.distance_bits = ~index_bits - (truths){0};
    for (int lane = 0; lane < LANES; lane++) {
        search.index[lane] = first + MIN(lane, list->lanes - 1);
    }
    EACH_AXIS {
        search.position[axis] = of_block(position_of(flock, axis), list);
    }
    vec *mark = (vec *)list->mark;
    vec *best = mark + 1;
    vec keys[AT_ONCE];
    const int places = wanted / 8 * 8 + 8; /* the particle itself takes one */
    for (int k = 0; k < places; k++) {
        best[k] = SPLAT(0x1p1000);
    }
    for (int k = 0; k < count; k++) {
        lowest[k] = key_of_node(&search, space, nodes + waiting[k], dim);
    }
    while (count--) {
        if (!BITS_BELOW(lowest[count], best[wanted])) continue;
        const Node *next = nodes + waiting[count];
        if (next->stop - next->start <= AT_ONCE) {
            const vec furthest = best[wanted];
            uint32_t useful = 0; /* a bit for each particle that some lane wants */
            for (long start = next->start, t = next->stop - start - 1; t >= 0; t--) {
                keys[t] = key_of_particle(&search, space, flock, start + t, dim);
                useful += useful + (BITS_BELOW(keys[t], furthest) != 0);
            }
            for (int k = 0; k + 8 < places; k += 8) {
                insert_keys(keys, useful, best + k, 0);
            }
            insert_keys(keys, useful, best + places - 8, 1);
            continue;
        }
        const int32_t child = next->child;
        const vec left = key_of_node(&search, space, nodes + child, dim);
        const vec right = key_of_node(&search, space, nodes + child + 1, dim);
        const truths right_first = (truths)SPLAT(right[0]) < (truths)SPLAT(left[0]);
        /* The nearer child goes on top. right_first[0] is -1 if true, and 0 if not. */
        waiting[count] = child + 1 + right_first[0];
        lowest[count++] = SELECT(right_first, left, right);
        waiting[count] = child - right_first[0];
        lowest[count++] = SELECT(right_first, right, left);
    }
    /* A particle is its own first neighbour. Where it was found, the spare last one goes. */
    for (long t = 0; t <= wanted; t++) {
        const truths found = t ? (truths)mark[t] & index_bits : search.index;
        const truths itself = t ? found == search.index : (truths){0};
        const truths index = (truths)SELECT(itself, (truths)best[wanted] & index_bits, found);
        for (int lane = 0; lane < LANES; lane++) {
            list->index[t * LANES + lane] = index[lane];
        }
        mark[t] = SPLAT(1.);
    }
}

int list_in_tree(const Space *space, const Flock *flock, const Node *nodes, int wanted, int first,
                 int stop, BlockList *list) {
    if (!reserve_list(list, wanted + 9L, LANES)) return 0;
    list->gathered = 1;
    list->length = wanted + 1;
    if (space->dim == 3) {
        search_tree(space, flock, nodes, wanted, first, stop, list, 3);
    } else {
        search_tree(space, flock, nodes, wanted, first, stop, list, 2);
    }
    return 1;
}
