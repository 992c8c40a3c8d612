/* The particles of the floating-point paths, and what every file needs. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#undef MIN
#undef MAX
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Adding this to a double and subtracting it again rounds to the nearest whole number. */
#define ROUNDER 0x1.8p52
#define FLOAT_ROUNDER 0x1.8p23f

#define TURNS_PER_RADIAN 0.15915494309189535

enum {
    CHUNK = 1024, /* particles per unit of work; fixed, so sums ignore the thread count */
    PADDING = 16  /* spare slots after every array: the widest vector may overhang */
};

typedef struct {
    double *x;
    double *y;
    double *c;   /* the heading's x component: in the plane, its cosine */
    double *s;   /* its y component: in the plane, its sine */
    int32_t *id; /* the particle's place in the user's order */
    double *z;   /* NULL in two dimensions */
    double *ez;  /* the heading's z component */
} Flock;

/* One chunk's field, by component. A behaviour also sets the rows from PUSH on. */
enum { PUSH = 3, SPEED = 6, ETA = 7, ROWS = 8 };

typedef double Fields[ROWS][CHUNK + PADDING];

INLINE double *position_of(const Flock *flock, int axis) {
    double *values;
    if (axis == 0) {
        values = flock->x;
    } else if (axis == 1) {
        values = flock->y;
    } else {
        values = flock->z;
    }
    return values;
}

INLINE double *heading_of(const Flock *flock, int axis) {
    double *values;
    if (axis == 0) {
        values = flock->c;
    } else if (axis == 1) {
        values = flock->s;
    } else {
        values = flock->ez;
    }
    return values;
}

/* Into [0, side) from less than one side away. A tiny negative x rounds up to `side`. */
INLINE double wrap_once(double x, double side) {
    x += x < 0 ? side : 0;
    return x - (x >= side ? side : 0);
}

/* The sum of values[start] to values[stop - 1]. It always takes eight partial sums, so the
 * rounding is the same at every vector width. */
INLINE double sum_by_eights(const double *values, int start, int stop) {
    double part[8] = {0};
    int i = start;
    for (; i + 8 <= stop; i += 8) {
#pragma omp simd
        for (int k = 0; k < 8; k++) {
            part[k] += values[i + k];
        }
    }
    double total =
        ((part[0] + part[4]) + (part[1] + part[5])) + ((part[2] + part[6]) + (part[3] + part[7]));
    for (; i < stop; i++) {
        total += values[i];
    }
    return total;
}

/* Asks memory early for the cache lines of particle i. */
INLINE void prefetch_particle(const Flock *flock, long i) {
    __builtin_prefetch(flock->x + i, 0, 2);
    __builtin_prefetch(flock->y + i, 0, 2);
    __builtin_prefetch(flock->c + i, 0, 2);
    __builtin_prefetch(flock->s + i, 0, 2);
    __builtin_prefetch(flock->id + i, 0, 2);
}
