/* The general search for a block's nearest others, depth first through the tree.
 *
 * A key is a squared distance with the particle's index in its last bits. Keys are distinct, so
 * the nearest and their order do not depend on how the tree is walked.
 */
#include "neighbours/block.h"
#include "neighbours/topological.h"

#define NO_KEY 0x1p1000

typedef struct {
    const Space *space;
    const Flock *flock;
    const Tree *tree;
    vec position[3]; /* of the block's particles */
    truths index;
    int64_t index_bits; /* of a key */
    int wanted;
    vec *best; /* the least keys so far, in order; their number is a multiple of eight */
} Search;

INLINE vec key_of(const Search *search, vec distance2, int64_t index) {
    const vec never_subnormal = distance2 + 0x1p-900;
    return (vec)(((truths)never_subnormal & ~search->index_bits) | index);
}

/* The key of the least distance to a child's bounds. None of its particles has a lower key. */
INLINE vec key_of_child(const Search *search, const Node *node, int child) {
    vec distance2 = {0};
    for (int axis = 0; axis < search->space->dim; axis++) {
        const vec before = node->low[axis][child] - search->position[axis];
        const vec after = search->position[axis] - node->high[axis][child];
        const vec direct = GREATER(GREATER(before, after), SPLAT(0.));
        const vec gap = LESSER(direct, search->space->period[axis] + LESSER(before, after));
        distance2 += gap * gap;
    }
    return key_of(search, distance2, node->start[child]);
}

INLINE vec key_of_particle(const Search *search, long j) {
    vec distance2 = {0};
    for (int axis = 0; axis < search->space->dim; axis++) {
        const vec direct = absolute(position_of(search->flock, axis)[j] - search->position[axis]);
        const vec d = LESSER(direct, search->space->period[axis] - direct);
        distance2 += d * d;
    }
    return SELECT(search->index == j, SPLAT(NO_KEY), key_of(search, distance2, j));
}

/* Insertion sort of the keys into eight places of the best so far. Those that fall out go back
 * into `keys`, for the next eight places. */
INLINE void insert_keys(vec *keys, int count, vec *best) {
    vec kept[8];
#pragma GCC unroll 8
    for (int place = 0; place < 8; place++) {
        kept[place] = best[place];
    }
    for (int k = 0; k < count; k++) {
        vec key = keys[k];
#pragma GCC unroll 8
        for (int place = 0; place < 8; place++) {
            const vec lesser = LESSER(kept[place], key);
            key = GREATER(kept[place], key);
            kept[place] = lesser;
        }
        keys[k] = key;
    }
#pragma GCC unroll 8
    for (int place = 0; place < 8; place++) {
        best[place] = kept[place];
    }
}

INLINE void search_leaf(const Search *search, int start) {
    const vec furthest = search->best[search->wanted - 1];
    vec keys[LEAF_SIZE];
    int count = 0; /* of the keys that some lane wants */
    for (int j = start; j < MIN(start + LEAF_SIZE, search->tree->n); j++) {
        keys[count] = key_of_particle(search, j);
        count += BITS_BELOW(keys[count], furthest) != 0;
    }
    for (int place = 0; count && place < search->wanted; place += 8) {
        insert_keys(keys, count, search->best + place);
    }
}

/* Takes the nearer children first, and skips those that no lane could gain from. */
static void search_node(const Search *search, const Node *node) {
    vec lowest[MOST_CHILDREN];
    double of_first_lane[MOST_CHILDREN];
    for (int child = 0; child < node->children; child++) {
        lowest[child] = key_of_child(search, node, child);
        of_first_lane[child] = lowest[child][0];
    }
    unsigned left = (1 << node->children) - 1;
    while (1) {
        const vec furthest = search->best[search->wanted - 1];
        for (int child = 0; child < node->children; child++) {
            const unsigned is_too_far = !BITS_BELOW(lowest[child], furthest);
            left &= ~(is_too_far << child);
        }
        if (!left) return;
        const int child = nearest_child(of_first_lane, left);
        left &= ~(1 << child);
        if (node->leaves >> child & 1) {
            search_leaf(search, node->start[child]);
        } else {
            search_node(search, search->tree->nodes + node->child[child]);
        }
    }
}

int list_nearest(const Space *space, const Flock *flock, const Tree *tree, int wanted,
                 unsigned lanes, BlockList *list) {
    const long places = (wanted + 7L) / 8 * 8;
    if (!reserve_room(&list->scratch, &list->scratch_size, places * LANES)) return 0;
    Search search = {space, flock, tree, .wanted = wanted, .best = (vec *)list->scratch};
    search.index_bits = (1LL << (32 - __builtin_clz(tree->n))) - 1;
    for (int lane = 0; lane < LANES; lane++) {
        /* A lane that is not asked for repeats one that is, and so adds no work. */
        const int i = list->first + (lanes >> lane & 1 ? lane : __builtin_ctz(lanes));
        search.index[lane] = i;
        for (int axis = 0; axis < space->dim; axis++) {
            search.position[axis][lane] = position_of(flock, axis)[i];
        }
    }
    for (long place = 0; place < places; place++) {
        search.best[place] = SPLAT(NO_KEY);
    }
    search_node(&search, tree->nodes);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        for (long t = 0; t < wanted; t++) {
            put_neighbour(list, lane, 1 + t, ((truths)search.best[t])[lane] & search.index_bits);
        }
    }
    return 1;
}
