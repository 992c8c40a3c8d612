/* The alignment field u of a chunk, or of a listed block. */
#pragma once

#include "neighbours/list.h"

/* The sorted flock as the neighbour loop reads it: arrays of double, or of float. */
typedef struct {
    void *x;
    void *y;
    void *c;  /* the cosine of the heading */
    void *s;  /* its sine */
    void *cc; /* c * c */
    void *cs; /* c * s */
} Candidates;

/* The plain path finds neighbours and sums them in one loop. */
typedef void Prepare(const Grid *, const Rule *, const Flock *, const Candidates *, int start,
                     int stop);
typedef void Align(const Grid *, const Rule *, const Flock *, const Flock *next, const Candidates *,
                   int start, int stop, double *ux, double *uy);
Prepare prepare;
Align align;

typedef void FindHarmonics(const Terms *, const Flock *, int start, int stop);
/* Writes the block's field into u from `place` on. Returns 0 if memory is short. */
typedef int FieldOfBlock(const Space *, const Rule *, const Variants *, const Flock *, BlockList *,
                         int place, Fields u);
FindHarmonics find_harmonics;
FieldOfBlock field_of_block;
