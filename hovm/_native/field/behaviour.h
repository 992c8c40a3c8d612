/* What a user's function is given, a block at a time. behaviours/_call.py repeats these layouts. */
#pragma once

#include "neighbours/list.h"
#include "random.h"

typedef struct {
    int64_t first, lanes;
    double *rows; /* the block's place in the first row of Fields */
    const int32_t *counts, *chosen;
    int64_t chosen_stride, row_stride, step;
    uint64_t key;
    const double *positions[3], *headings[3]; /* in two dimensions, z is an array of zeros */
    const int32_t *ids, *kinds;
    const double *constants, *memories;
    double *next_memories;
    double period[3], per_period[3];
    double (*draw)(uint64_t key, int64_t id, int64_t number, int64_t normal);
} Call;

/* What Python sets, between runs. */
typedef struct {
    int (*compiled)(const Call *); /* gives a lane that raised, or -1; NULL runs it in Python */
    const double *constants;
    double *memories, *travelled; /* for even and for odd steps, each by id; the last may be NULL */
    int64_t width;                /* of one particle's memory */
} Hook;

/* The noise has the streams 0 and 1. */
static inline double draw_for_user(uint64_t key, int64_t id, int64_t number, int64_t normal) {
    const double first = centred_uniform(key, id, 2 + 2 * number);
    return normal ? normal_from(first, centred_uniform(key, id, 3 + 2 * number)) : first + 0.5;
}

/* Gives all that the function may change its first value. `field` is room for three vectors: it
 * keeps the model's own field, or with `again`, brings that back. */
typedef void BeginCall(Call *, const Hook *, const Rule *, const Variants *, const BlockList *,
                       int dim, double *field, int again);
/* The first lane whose answer the step cannot use, or -1. behaviours/_plain.py says why. */
typedef int FirstUnsound(const Call *, int dim);
BeginCall begin_call;
FirstUnsound first_unsound;
