/* The one interface between finding neighbours and using them.
 *
 * A search fills a BlockList, and knows nothing of the rule. What uses the list knows nothing of
 * the search. A particle is among its own neighbours.
 */
#pragma once

#include "rule.h"
#include "sort/tree.h"

/* The candidates of a block: a few particles in a row, each in one lane of a vector. */
typedef struct {
    int first;    /* its first particle */
    int lanes;    /* how many it has */
    int gathered; /* each lane has its own candidates, and itself as the first */
    long length;  /* the number of candidates */
    long capacity;
    int32_t *index;    /* of each candidate in the flock; if gathered, as [candidate][lane] */
    int32_t *chosen;   /* see others_of */
    int32_t counts[8]; /* of each lane's chosen */
    double *mark;      /* per candidate and lane: 1 for a neighbour, else 0 */
    /* From a lane to its candidate, by the minimum image, as [candidate][axis][lane]. They are
     * filled by find_separations. */
    double *separation;
    long separation_size;
    /* Where the search knows the triangles, `chosen` holds a ring of places in the list, as
     * [entry][lane]. Each two in a row form a triangle, unless they are equal or either is 0. */
    int has_rings;
    long ring_length;
    void *kept;      /* what the search keeps from block to block */
    double *scratch; /* room for whoever uses the list */
    long scratch_size;
} BlockList;

/* Makes room for so many candidates, keeping none. Returns 0 if memory is short. */
static inline int reserve_list(BlockList *list, long length, int lanes) {
    if (length <= list->capacity) return 1;
    free(list->mark);
    const size_t slots = (2 * (size_t)length + PADDING) * lanes + 64;
    list->mark = aligned_alloc(64, (slots * (sizeof(double) + 2 * sizeof(int32_t)) + 63) / 64 * 64);
    list->capacity = list->mark ? 2 * length : 0;
    list->index = list->mark ? (int32_t *)(list->mark + slots) : NULL;
    list->chosen = list->mark ? list->index + slots : NULL;
    return list->mark != NULL;
}

/* After choose_others: a lane's neighbours without itself, of which there are counts[lane]. */
INLINE int32_t *others_of(const BlockList *list, int lane) {
    return list->chosen + lane * (list->length + PADDING);
}

/* Makes room for `size` doubles, keeping none. Returns 0 if memory is short. */
static inline int reserve_room(double **room, long *held, long size) {
    if (size <= *held) return 1;
    free(*room);
    const size_t bytes = (2 * size * sizeof(double) + 63) / 64 * 64;
    *room = aligned_alloc(64, bytes);
    if (*room) memset(*room, 0, bytes);
    *held = *room ? 2 * size : 0;
    return *room != NULL;
}

static inline void free_list(BlockList *list) {
    free(list->mark);
    free(list->separation);
    free(list->scratch);
    free(list->kept);
}

/* The searches list the block that begins at `first`. These three return 0 if memory is short. */
typedef int ListInCells(const Space *, const Variants *, const Flock *, int first, int stop,
                        BlockList *);
/* It finds the `wanted` nearest others, or if that is 0, the Voronoi neighbours. */
typedef int ListTopological(const Space *, const Variants *, const Flock *, const Tree *,
                            int wanted, int first, int stop, BlockList *);
typedef int FindSeparations(const Space *, const Flock *, BlockList *);
/* Unmarks those outside the cone of vision, from the list's separations. */
typedef void HideUnseen(const Space *, const Variants *, const Flock *, BlockList *);
typedef void ChooseOthers(BlockList *);
ListInCells list_in_cells;
ListTopological list_topological;
FindSeparations find_separations;
HideUnseen hide_unseen;
ChooseOthers choose_others;
