/* The model's parameters, as the stages read them. */
#pragma once

#include "flock.h"

typedef struct {
    double alpha, eta, speed, triad_weight, dt, coupling;
    double no_field; /* a weaker field counts as zero */
    int self_in_triads, move_old, vectorial;
} Rule;

/* A number that is listed here is copied from the model's parameter of the same name. */
INLINE void set_number(Rule *rule, const char *name, double value) {
#define TAKE(field) \
    if (!strcmp(name, #field)) rule->field = value
    TAKE(alpha);
    TAKE(eta);
    TAKE(speed);
    TAKE(triad_weight);
    TAKE(dt);
    TAKE(coupling);
#undef TAKE
}

enum { MOST_SPECIES = 8, MOST_HARMONICS = 32, MOST_FACTORS = 4 };

typedef struct {
    double eta, speed, chirality;
} Motion; /* a negative eta means the common one */

/* A product of power sums W_a = sum over the others of (z_j / z_i)^a. */
typedef struct {
    double weight;
    int neighbours, factors;
    int factor[MOST_FACTORS]; /* 0 for W_0, or plus or minus 1 + the place of |a| in `harmonic` */
} Monomial;

typedef struct {
    int monomials, harmonics;
    Monomial *monomial;
    int harmonic[MOST_HARMONICS]; /* rising from 1 */
    double *powers;               /* the real and imaginary part of each harmonic of each z_j */
    long stride;
} Terms;

typedef struct {
    int nematic, literal, triangles, langevin, additive, has_vision, has_affinity;
    double cone; /* cos |cos| of half the angle of vision */
    int species;
    int32_t end_of_species[MOST_SPECIES]; /* in ids */
    Motion motion[MOST_SPECIES];
    double affinity[MOST_SPECIES][MOST_SPECIES];
    int32_t *kind; /* each sorted particle's species */
    Terms terms;
    int has_behaviour;
    /* Each particle's whole way so far, as [id][axis], before and after this step; or NULL. */
    double *travelled[2];
} Variants;

INLINE int species_of(const Variants *variants, int32_t id) {
    int kind = 0;
    for (int k = 0; k < MOST_SPECIES - 1; k++) kind += id >= variants->end_of_species[k];
    return kind;
}

static inline void find_species(const Variants *variants, const int32_t *ids, int start, int stop) {
    int32_t *kind = variants->kind;
    for (int i = start; i < stop; i++) kind[i] = 0;
    for (int k = 0; k < variants->species - 1; k++) {
        const int32_t end = variants->end_of_species[k];
#pragma omp simd
        for (int i = start; i < stop; i++) kind[i] += ids[i] >= end;
    }
}
