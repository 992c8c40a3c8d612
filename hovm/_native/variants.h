/* What the model's variants add to the step, and the types of the path that serves them all. */

enum { MOST_SPECIES = 8, MOST_HARMONICS = 32, MOST_FACTORS = 4, LEAF_SIZE = 16 };

typedef struct { double eta, speed, chirality; } Motion; /* a negative eta means the common one */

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
    double dt, coupling;
    int species;
    int32_t end_of_species[MOST_SPECIES]; /* in ids */
    Motion motion[MOST_SPECIES];
    double affinity[MOST_SPECIES][MOST_SPECIES];
    int32_t *kind; /* each sorted particle's species */
    Terms terms;
} Variants;

/* The box, and cells in rows along x. In a huge box, distant cells share an entry. */
typedef struct {
    int dim, wall[3];
    double side[3], radius;
    double period[3], per_period[3]; /* with a wall, too long ever to be the shorter way */
    double cells_per_length[3];
    int all[3], listed[3], mask[3];
    int reach;    /* columns that cover one radius */
    int by_pairs; /* each pair finds its own nearest image: cells are shared, or the box narrow */
    int32_t *first;
} Space;

typedef struct {
    double low[3], high[3];
    int32_t start, stop, child; /* the second child follows the first; a leaf has 0 */
} Node;

/* The candidates of a block: a few particles in a row, each in one lane of a vector. */
typedef struct {
    int first, lanes;
    int gathered; /* each lane has its own candidates, and not the block's */
    long length, capacity;
    int32_t *index, *chosen; /* the second is room for one lane's choice */
    double *mark; /* per candidate and lane: 1 for a neighbour, else 0 */
    double *scratch;
    long scratch_size;
} BlockList;

/* Makes room for so many candidates, keeping none. Returns 0 if memory is short. */
static int reserve_list(BlockList *list, long length, int lanes) {
    if (length <= list->capacity) return 1;
    free(list->mark);
    const size_t slots = 2 * (size_t)length * lanes + 64;
    list->mark = aligned_alloc(64, (slots * (sizeof(double) + 2 * sizeof(int32_t)) + 63) / 64 * 64);
    list->capacity = list->mark ? 2 * length : 0;
    list->index = list->mark ? (int32_t *)(list->mark + slots) : NULL;
    list->chosen = list->mark ? list->index + slots : NULL;
    return list->mark != NULL;
}

static int reserve_scratch(BlockList *list, long size) {
    if (size <= list->scratch_size) return 1;
    free(list->scratch);
    list->scratch = calloc(2 * size, sizeof(double));
    list->scratch_size = list->scratch ? 2 * size : 0;
    return list->scratch != NULL;
}

INLINE double *position_of(const Flock *flock, int axis) {
    return axis == 0 ? flock->x : axis == 1 ? flock->y : flock->z;
}

INLINE double *heading_of(const Flock *flock, int axis) {
    return axis == 0 ? flock->c : axis == 1 ? flock->s : flock->ez;
}

INLINE int cell_along(const Space *space, int axis, double coordinate) {
    const int cell = (int)(coordinate * space->cells_per_length[axis]);
    return (cell < space->all[axis] ? cell : space->all[axis] - 1) & space->mask[axis];
}

INLINE int species_of(const Variants *variants, int32_t id) {
    int kind = 0;
    for (int k = 0; k < MOST_SPECIES - 1; k++) kind += id >= variants->end_of_species[k];
    return kind;
}
