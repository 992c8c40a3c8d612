/* Builds the tree. It sorts only the particles' indices, and moves the particles once, at the end.
 */
#include "sort/tree.h"
#include "sort/counting.h"

enum {
    SAMPLE = 32, /* so many particles of a branch show its shape well enough */
    MOST_BINS = 1024,
    FEW = 4,           /* so few particles may lie on the wrong side of a cut */
    MOST_REFINING = 8, /* times that a crowded bin is sorted again */
};

/* The least and the greatest coordinate at every `stride`-th of the places [start, stop). */
INLINE void find_range(const double *coordinate, const int32_t *order, int start, int stop,
                       int stride, double *low, double *high) {
    double least = INFINITY;
    double greatest = -INFINITY;
    for (long i = start; i < stop; i += stride) {
        const double value = coordinate[order[i]];
        least = MIN(least, value);
        greatest = MAX(greatest, value);
    }
    *low = least;
    *high = greatest;
}

/* A stretch of the sorted flock, and the range that one coordinate has in most of it. */
typedef struct {
    int start;
    int stop;
    double low;
    double high;
} Slice;

INLINE int bin_of(double coordinate, const Slice *slice, double bins_per_length, int bins) {
    const double bin = MAX((coordinate - slice->low) * bins_per_length, 0);
    return MIN(bin, bins - 1);
}

/* A counting sort into bins along one axis. A crowded bin that holds a cut is sorted again.
 * The cuts are rising places, and the last is at or beyond the slice's end. */
static void sort_for_cuts(const Tree *tree, const double *coordinate, Slice slice,
                          const int32_t *cut, int refining) {
    const int count = slice.stop - slice.start;
    const int bins = MIN(count, MOST_BINS);
    const double bins_per_length = bins / (slice.high - slice.low + 1e-300);
    int32_t *order = tree->order;
    int32_t *bin = tree->room[0];
    int32_t *sorted = tree->room[2];
    int32_t bin_start[MOST_BINS + 1];
#pragma omp simd
    for (int i = slice.start; i < slice.stop; i++) {
        bin[i] = bin_of(coordinate[order[i]], &slice, bins_per_length, bins);
    }
    memset(bin_start, 0, bins * sizeof(int32_t));
    const SortPiece piece = {0, bins, slice.start, slice.stop, 1, bin_start, bin, tree->room[1]};
    count_particles(&piece);
    counts_to_places(bin_start, 0, bins, slice.start);
    bin_start[bins] = slice.stop;
    scatter_indices(&piece, order, sorted);
    memcpy(order + slice.start, sorted + slice.start, count * sizeof(int32_t));

    for (int sorted_up_to = 0; refining < MOST_REFINING && *cut < slice.stop; cut++) {
        const int bin_of_cut = bin_of(coordinate[order[*cut]], &slice, bins_per_length, bins);
        Slice inner = {bin_start[bin_of_cut], bin_start[bin_of_cut + 1]};
        if (inner.stop - inner.start <= FEW || *cut < sorted_up_to) continue;
        find_range(coordinate, order, inner.start, inner.stop, 1, &inner.low, &inner.high);
        if (inner.low < inner.high) {
            sort_for_cuts(tree, coordinate, inner, cut, refining + 1);
        }
        sorted_up_to = inner.stop;
    }
}

/* How many spacings fit along the longest side, if so many particles fill the bounds evenly. */
INLINE double spacings_along(const Bounds *bounds, int longest, int count, int dim) {
    const double length = bounds->high[longest] - bounds->low[longest];
    double share_of_cube = 1;
    for (int axis = 0; axis < dim; axis++) {
        share_of_cube *= (bounds->high[axis] - bounds->low[axis]) / length;
    }
    const double spacings = rough_root(count / share_of_cube, dim);
    return spacings < count ? spacings : count; /* on a line, or at one place */
}

/* So many slices that each is about as thick as a square leaf. */
INLINE int count_slices(double spacings, int leaves, int dim) {
    const double leaf_side = dim == 2 ? 2.83 : 2; /* in spacings */
    const double slices = spacings / leaf_side;
    /* Leaves that are twice as long as wide cost less than one more level. */
    if (leaves <= MOST_CHILDREN && leaves <= 1.5 * slices) return leaves;
    return MIN(MAX(slices + 0.5, 2), MIN(leaves, MOST_CHILDREN));
}

Branch begin_tree(Tree *tree) {
    for (int i = 0; i < tree->n; i++) {
        tree->order[i] = i;
    }
    tree->nodes[0].start[0] = 0;
    tree->nodes[0].children = 1;
    tree->nodes[0].leaves = tree->n <= LEAF_SIZE;
    return (Branch){0, tree->n, tree->nodes, 0, 0};
}

/* The bounds of a sample of a branch's particles, which for a leaf is all of them. */
INLINE Bounds sample_bounds(const Flock *flock, const Tree *tree, const Branch *branch, int dim) {
    const int stride = MAX((branch->stop - branch->start) / SAMPLE, 1);
    Bounds bounds = {{0}};
    for (int axis = 0; axis < dim; axis++) {
        find_range(position_of(flock, axis), tree->order, branch->start, branch->stop, stride,
                   bounds.low + axis, bounds.high + axis);
    }
    return bounds;
}

INLINE void give_to_parent(const Branch *branch, const Bounds *bounds, int dim) {
    for (int axis = 0; axis < dim; axis++) {
        branch->parent->low[axis][branch->slot] = bounds->low[axis];
        branch->parent->high[axis][branch->slot] = bounds->high[axis];
    }
}

int divide_branch(const Space *space, const Flock *flock, Tree *tree, const Branch *branch,
                  Branch *children) {
    const int dim = space->dim;
    const int count = branch->stop - branch->start;
    const Bounds bounds = sample_bounds(flock, tree, branch, dim);
    if (count <= LEAF_SIZE) {
        tree->leaves[branch->start / LEAF_SIZE] = (Leaf){bounds, branch->spacing};
        give_to_parent(branch, &bounds, dim);
        return 0;
    }

    int longest = 0;
    for (int axis = 1; axis < dim; axis++) {
        const double length = bounds.high[axis] - bounds.low[axis];
        longest = length > bounds.high[longest] - bounds.low[longest] ? axis : longest;
    }
    const Slice whole = {branch->start, branch->stop, bounds.low[longest], bounds.high[longest]};
    const double spacings = spacings_along(&bounds, longest, count, dim);
    const double spacing = (whole.high - whole.low) / spacings;
    const long leaves = (count + LEAF_SIZE - 1) / LEAF_SIZE;
    const int slices = count_slices(spacings, leaves, dim);
    /* No other node has its first cut before the same leaf, so threads need not agree on places. */
    const int32_t place = whole.start / LEAF_SIZE + leaves / slices;
    Node *node = tree->nodes + place;
    branch->parent->child[branch->slot] = place;
    node->children = slices;
    node->leaves = 0;
    int32_t cuts[MOST_CHILDREN];
    for (int slot = 0, start = whole.start; slot < slices; slot++) {
        const int stop = MIN(whole.start + leaves * (slot + 1) / slices * LEAF_SIZE, whole.stop);
        children[slot] = (Branch){start, stop, node, slot, spacing};
        node->start[slot] = start;
        node->leaves |= (stop - start <= LEAF_SIZE) << slot;
        cuts[slot] = stop;
        start = stop;
    }
    sort_for_cuts(tree, position_of(flock, longest), whole, cuts, 0);
    return slices;
}

void enclose_branch(const Space *space, const Tree *tree, const Branch *branch) {
    if (branch->stop - branch->start <= LEAF_SIZE) return;
    const Node *node = tree->nodes + branch->parent->child[branch->slot];
    Bounds bounds;
    for (int axis = 0; axis < space->dim; axis++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (int child = 0; child < node->children; child++) {
            low = MIN(low, node->low[axis][child]);
            high = MAX(high, node->high[axis][child]);
        }
        bounds.low[axis] = low;
        bounds.high[axis] = high;
    }
    give_to_parent(branch, &bounds, space->dim);
}

static void divide_to_leaves(const Space *space, const Flock *flock, Tree *tree,
                             const Branch *branch) {
    Branch children[MOST_CHILDREN];
    const int count = divide_branch(space, flock, tree, branch, children);
    for (int slot = 0; slot < count; slot++) {
        divide_to_leaves(space, flock, tree, children + slot);
    }
    enclose_branch(space, tree, branch);
}

void build_branch(const Space *space, const Flock *from, const Flock *to, Tree *tree,
                  const Branch *branch) {
    divide_to_leaves(space, from, tree, branch);
    const int32_t *order = tree->order;
    const Flock old = *from;
    const Flock new = *to;
    const int stop = branch->stop;
    for (int i = branch->start; i < stop; i++) {
        const int32_t j = order[i];
        new.x[i] = old.x[j];
        new.y[i] = old.y[j];
        new.c[i] = old.c[j];
        new.s[i] = old.s[j];
        new.id[i] = old.id[j];
    }
    for (int i = branch->start; old.z && i < stop; i++) {
        new.z[i] = old.z[order[i]];
        new.ez[i] = old.ez[order[i]];
    }
}
