/* The tree that `nearest` and `voronoi` search. Unlike cells, it adapts to any density.
 *
 * A node cuts its particles into up to eight slices with equally many, across its longest side.
 * Each leaf is eight particles in a row of the sorted flock. Only the very last may have fewer.
 */
#pragma once

#include "sort/cells.h"

enum { LEAF_SIZE = 8, MOST_CHILDREN = 8 };

/* A rectangle, or in three dimensions a cuboid. */
typedef struct {
    double low[3];
    double high[3];
} Bounds;

/* A node holds the bounds of its children, so that a few vectors test them all. */
typedef struct __attribute__((aligned(64))) {
    int32_t start[MOST_CHILDREN]; /* each child's first particle */
    int32_t child[MOST_CHILDREN]; /* its place among the nodes, unless it is a leaf */
    double low[3][MOST_CHILDREN];
    double high[3][MOST_CHILDREN];
    int children;
    unsigned leaves; /* a bit for each child that is a leaf */
} Node;

typedef struct {
    Bounds bounds;
    double spacing; /* the usual distance between the particles round it */
} Leaf;

typedef struct {
    int n;
    Node *nodes; /* the first has one child, which is the whole flock */
    Leaf *leaves;
    int32_t *order;   /* for each place in the sorted flock, the particle that goes there */
    int32_t *room[3]; /* for sorting */
} Tree;

/* The places [start, stop) of the sorted flock, which are to be one child of `parent`. */
typedef struct {
    int32_t start;
    int32_t stop;
    Node *parent;
    int slot;
    double spacing; /* between the parent's particles */
} Branch;

/* Roughly the square root or the cube root. libm's cbrt differs from machine to machine. */
INLINE double rough_root(double value, int dim) {
    if (dim == 2) return sqrt(value);
    double root = 1;
    for (int k = 0; k < 4; k++) {
        root = sqrt(sqrt(value * root));
    }
    return root;
}

/* Of the children that have a bit in `among`, the one with the least distance. */
INLINE int nearest_child(const double *distances, unsigned among) {
    int nearest = __builtin_ctz(among);
    for (among &= among - 1; among; among &= among - 1) {
        const int child = __builtin_ctz(among);
        nearest = distances[child] < distances[nearest] ? child : nearest;
    }
    return nearest;
}

/* Empties the tree, and returns the branch of the whole flock. */
typedef Branch BeginTree(Tree *);
/* Makes a branch a leaf, or a node. It writes the node's children, and returns their number. */
typedef int DivideBranch(const Space *, const Flock *, Tree *, const Branch *, Branch *children);
/* Gives a divided branch's bounds to its parent, once its children have done so. */
typedef void EncloseBranch(const Space *, const Tree *, const Branch *);
/* Does both, down to the leaves, and copies the branch's particles to their sorted places. */
typedef void BuildBranch(const Space *, const Flock *from, const Flock *to, Tree *, const Branch *);
BeginTree begin_tree;
DivideBranch divide_branch;
EncloseBranch enclose_branch;
BuildBranch build_branch;
