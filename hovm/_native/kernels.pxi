# What Cython sees of kernels.h.

cdef extern from "kernels.h" nogil:
    enum:
        CHUNK
        PADDING
        HOVM_OPENMP

    ctypedef struct Flock:
        double *x
        double *y
        double *c
        double *s
        int32_t *id

    ctypedef struct Grid:
        double lx, ly, radius
        double columns_per_x, rows_per_y, column_width, row_height
        int rows, columns, reach, tile_shift
        bint coarse, streaming
        int32_t *first

    ctypedef struct Rule:
        double alpha, eta, speed, triad_weight, no_field
        bint self_in_triads, triangles, move_old, vectorial

    ctypedef struct Candidates:
        void *x
        void *y
        void *c
        void *s
        void *cc
        void *cs

    ctypedef struct Partners:
        double *dx
        double *dy
        double *c
        double *s
        double *along
        double *hx
        double *hy

    ctypedef void (*Prepare)(Grid *, Rule *, Flock *, Candidates *, int, int) noexcept nogil
    ctypedef void (*Align)(
        Grid *, Rule *, Flock *, Flock *, Candidates *, int, int, double *, double *
    ) noexcept nogil

    ctypedef struct Kernels:
        Prepare prepare_double, prepare_single
        Align align_double, align_single
        int (*list_near)(Grid *, Flock *, int, int, int, int32_t *) noexcept nogil
        double (*sum_pairs)(Grid *, Rule *, Partners *, int, double *) noexcept nogil
        void (*advance)(
            Grid *, Rule *, Flock *, Flock *, int, int, uint64_t, double *, double *, double *
        ) noexcept nogil
        void (*find_cells)(Grid *, Flock *, int, int, int32_t *, int32_t *) noexcept nogil

    const Kernels *find_kernels(const char *name)
    int hovm_thread_number()
    int32_t take_next(int32_t *counter)
    void prefetch_particle(Flock *flock, long i)
    int column_of(Grid *grid, double x)
    int row_of(Grid *grid, double y)
    uint64_t threefry(uint64_t key, uint64_t counter)
    double centred_uniform(uint64_t key, uint32_t particle, uint32_t stream)
    void unit_vector(double turns, double *c, double *s)
    double wrap_once(double x, double side)
    double sum_by_eights(const double *values, int start, int stop)
