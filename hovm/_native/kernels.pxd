# What Cython sees of the floating-point kernels.

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum:
        CHUNK
        PADDING
        MOST_SPECIES
        MOST_HARMONICS
        LEAF_SIZE
        MOST_CHILDREN
        ROWS

    ctypedef struct Flock:
        double *x
        double *y
        double *c
        double *s
        int32_t *id
        double *z
        double *ez

    ctypedef struct Grid:
        double lx, ly, radius
        double columns_per_x, rows_per_y, column_width, row_height
        int rows, columns, reach, tile_shift
        bint coarse, streaming
        int32_t *first

    ctypedef struct Rule:
        double alpha, eta, triad_weight, dt, no_field
        bint self_in_triads, move_old, vectorial

    ctypedef struct Candidates:
        void *x
        void *y
        void *c
        void *s
        void *cc
        void *cs

    ctypedef double Fields[ROWS][CHUNK + PADDING]

    ctypedef struct Motion:
        double eta, speed, chirality

    ctypedef struct Monomial:
        double weight
        int neighbours, factors
        int factor[4]

    ctypedef struct Terms:
        int monomials, harmonics
        Monomial *monomial
        int harmonic[MOST_HARMONICS]
        double *powers
        long stride

    ctypedef struct Variants:
        bint nematic, literal, triangles, langevin, additive, has_vision, has_affinity
        double cone
        int species_count
        int32_t end_of_species[MOST_SPECIES]
        Motion motion[MOST_SPECIES]
        double affinity[MOST_SPECIES][MOST_SPECIES]
        int32_t *species
        Terms terms
        bint has_behaviour
        double *travelled[2]

    ctypedef struct Space:
        int dim, reach
        int wall[3]
        double side[3]
        double period[3]
        double per_period[3]
        double cells_per_length[3]
        int all[3]
        int listed[3]
        int mask[3]
        double radius
        bint by_pairs
        int32_t *first

    ctypedef struct Node:
        pass

    ctypedef struct Leaf:
        pass

    ctypedef struct Branch:
        int32_t start, stop

    ctypedef struct Tree:
        int n
        Node *nodes
        Leaf *leaves
        int32_t *order
        int32_t *room[3]

    ctypedef struct BlockList:
        int lanes
        long length

    ctypedef struct Call:
        int64_t first, lanes
        const int32_t *counts
        double *rows
        int64_t step
        uint64_t key
        const double *positions[3]
        const double *headings[3]
        const int32_t *ids
        const int32_t *species
        const double *constants
        const double *memories
        double *next_memories
        double period[3]
        double per_period[3]
        double (*draw)(uint64_t, int64_t, int64_t, int64_t) noexcept nogil

    ctypedef struct Hook:
        int (*compiled)(Call *) noexcept nogil
        const double *constants
        double *memories
        double *travelled
        int64_t width

    ctypedef struct Kernels:
        void (*prepare)(Grid *, Rule *, Flock *, Candidates *, int, int) noexcept nogil
        void (*align)(
            Grid *, Rule *, Flock *, Flock *, Candidates *, int, int, double *, double *
        ) noexcept nogil
        void (*find_cells_in_space)(Space *, Flock *, int, int, int32_t *, int32_t *) noexcept nogil
        bint (*list_in_cells)(Space *, Variants *, Flock *, int, int, BlockList *) noexcept nogil
        Branch (*begin_tree)(Tree *) noexcept nogil
        int (*divide_branch)(Space *, Flock *, Tree *, Branch *, Branch *) noexcept nogil
        void (*enclose_branch)(Space *, Tree *, Branch *) noexcept nogil
        void (*build_branch)(Space *, Flock *, Flock *, Tree *, Branch *) noexcept nogil
        bint (*list_topological)(
            Space *, Variants *, Flock *, Tree *, int, int, int, BlockList *
        ) noexcept nogil
        bint (*find_separations)(Space *, Flock *, BlockList *) noexcept nogil
        void (*hide_unseen)(Space *, Variants *, Flock *, BlockList *) noexcept nogil
        void (*choose_others)(BlockList *) noexcept nogil
        void (*find_harmonics)(Terms *, Flock *, int, int) noexcept nogil
        bint (*field_of_block)(
            Space *, Rule *, Variants *, Flock *, BlockList *, int, Fields
        ) noexcept nogil
        void (*begin_call)(
            Call *, Hook *, Rule *, Variants *, BlockList *, int, double *, bint
        ) noexcept nogil
        int (*first_invalid_lane)(Call *, int) noexcept nogil
        void (*advance)(
            Space *, Rule *, Variants *, Flock *, Flock *, int, int, uint64_t, Fields
        ) noexcept nogil
        void (*find_cells)(Grid *, Flock *, int, int, int32_t *, int32_t *) noexcept nogil
        void (*sum_headings)(Flock *, int, int, int, double *) noexcept nogil

    void set_number(Rule *rule, const char *name, double value)
    double draw_for_user(uint64_t key, int64_t id, int64_t number, int64_t normal)
    void free_list(BlockList *found)
    double *position_of(Flock *flock, int axis)
    double *heading_of(Flock *flock, int axis)
    void find_species(Variants *variants, int32_t *ids, int start, int stop)
    int column_of(Grid *grid, double x)
    int row_of(Grid *grid, double y)
    double wrap_once(double x, double side)


cdef extern from "sort/counting.h" nogil:
    ctypedef struct SortPiece:
        int32_t low, high
        int start, stop
        bint whole
        int32_t *first
        int32_t *cell
        int32_t *rank

    int count_particles(SortPiece *piece)
    void counts_to_places(int32_t *first, long low, long high, int32_t total)
    void scatter_flock(SortPiece *piece, Flock source, Flock target, long n, long ahead)
    void scatter_third_axis(SortPiece *piece, Flock source, Flock target)


cdef extern from "random.h" nogil:
    uint64_t threefry(uint64_t key, uint64_t counter)
    double centred_uniform(uint64_t key, unsigned int particle, unsigned int stream)
    void unit_vector(double turns, double *c, double *s)
    void point_on_cap(double depth, double down, double around, double *x, double *y, double *z)


cdef extern from "machine.h" nogil:
    enum:
        HOVM_OPENMP
    int hovm_thread_number()
    int hovm_start_openmp()
    int32_t take_next(int32_t *counter)
    bint processor_has(const char *name)


cdef inline int chunk_count(int n) noexcept nogil:
    return (n + CHUNK - 1) // CHUNK
