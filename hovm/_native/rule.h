/* The model's parameters, as the stages read them. */
#pragma once

#include "flock.h"

typedef struct {
    double alpha; /* the pairwise fraction of the field; the rest is triadic */
    double eta;   /* the strength of the noise */
    double speed;
    double triad_weight;
    double dt; /* 1 unless the dynamics is Langevin */
    double coupling;
    double no_field;    /* a weaker field counts as zero */
    int self_in_triads; /* a particle is one of its partners */
    int move_old;       /* it moves along the heading that it had before the turn */
    int vectorial;      /* the noise is a vector added to the field, and not an angle */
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

/* How one species moves. */
typedef struct {
    double eta; /* negative for that of the Rule */
    double speed;
    double chirality;
} Motion;

/* A product of power sums W_a = sum over the others of (z_j / z_i)^a. */
typedef struct {
    double weight;
    int neighbours;
    int factors;
    int factor[MOST_FACTORS]; /* 0 for W_0, or plus or minus 1 + the place of |a| in `harmonic` */
} Monomial;

/* A many-body rule, as a sum of monomials. */
typedef struct {
    int monomials;
    int harmonics;
    Monomial *monomial;
    int harmonic[MOST_HARMONICS]; /* rising from 1 */
    double *powers;               /* the real and imaginary part of each harmonic of each z_j */
    long stride;                  /* between two rows of `powers` */
} Terms;

/* All that departs from the plain rule. */
typedef struct {
    int nematic;
    int literal;   /* triads are summed pair by pair, and not from moments */
    int triangles; /* a triad's two partners must be neighbours too */
    int langevin;
    int additive; /* the field is a sum over the neighbours, and not a mean */
    int has_vision;
    int has_affinity;
    double cone; /* cos |cos| of half the angle of vision */
    int species_count;
    int32_t end_of_species[MOST_SPECIES]; /* in ids */
    Motion motion[MOST_SPECIES];
    double affinity[MOST_SPECIES][MOST_SPECIES];
    int32_t *species; /* each sorted particle's species */
    Terms terms;
    int has_behaviour;
    /* Each particle's total displacement, as [id][axis], before and after this step; or NULL. */
    double *travelled[2];
} Variants;

/* Each species has a consecutive range of ids. */
INLINE int species_of(const Variants *variants, int32_t id) {
    int species = 0;
    for (int k = 0; k < MOST_SPECIES - 1; k++) {
        species += id >= variants->end_of_species[k];
    }
    return species;
}

/* Fills variants->species for the sorted particles from start to stop. */
static inline void find_species(const Variants *variants, const int32_t *ids, int start, int stop) {
    int32_t *species = variants->species;
    for (int i = start; i < stop; i++) {
        species[i] = 0;
    }
    for (int k = 0; k < variants->species_count - 1; k++) {
        const int32_t end = variants->end_of_species[k];
#pragma omp simd
        for (int i = start; i < stop; i++) {
            species[i] += ids[i] >= end;
        }
    }
}
