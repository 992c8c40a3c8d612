/* What a user's function is given, a block at a time. behaviours/_call.py repeats these layouts. */
#pragma once

#include "neighbours/list.h"
#include "random.h"

typedef struct {
    int64_t first;
    int64_t lanes;
    double *rows; /* the block's place in the first row of Fields */
    const int32_t *counts;
    const int32_t *chosen;
    int64_t chosen_stride;
    int64_t row_stride;
    int64_t step;
    uint64_t key;
    const double *positions[3]; /* in two dimensions, z is an array of zeros */
    const double *headings[3];
    const int32_t *ids;
    const int32_t *species;
    const double *constants;
    const double *memories;
    double *next_memories;
    double period[3];
    double per_period[3];
    double (*draw)(uint64_t key, int64_t id, int64_t number, int64_t normal);
} Call;

/* What Python sets, between runs. */
typedef struct {
    int (*compiled)(const Call *); /* gives a lane that raised, or -1; NULL runs it in Python */
    const double *constants;
    double *memories;  /* for even and for odd steps, each by id */
    double *travelled; /* the displacements, likewise; or NULL */
    int64_t width;     /* of one particle's memory */
} Hook;

/* A particle's draw of this number in a step: standard normal, or uniform in (0, 1). It uses
 * the streams from 2 on, since the noise has 0 and 1. */
static inline double draw_for_user(uint64_t key, int64_t id, int64_t number, int64_t normal) {
    const double first = centred_uniform(key, id, 2 + 2 * number);
    return normal ? normal_from(first, centred_uniform(key, id, 3 + 2 * number)) : first + 0.5;
}

/* Sets the starting value of all that the function may change. `field` is room for three vectors,
 * where the model's field is saved; with `again`, it is restored from there. */
typedef void BeginCall(Call *, const Hook *, const Rule *, const Variants *, const BlockList *,
                       int dim, double *field, int again);
/* The first lane whose answer the step cannot use, or -1. Python then finds the reason. */
typedef int FirstInvalidLane(const Call *, int dim);
BeginCall begin_call;
FirstInvalidLane first_invalid_lane;
