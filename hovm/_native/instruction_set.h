/* Builds the Kernels table of the instruction set that kernels.h has just described. */

#define LANES ((int)(VECTOR_BYTES / sizeof(real)))
#define vec NAME(vector)
#define NAME(name) JOIN(JOIN(name, real), ISA)
#define SPLAT(value) ((value) - (vec){0})
#define LOAD(address) ((vec) * (const NAME(unaligned) *)(address))
#define STORE(address, value) (*(NAME(unaligned) *)(address) = (value))

#define real float
#define SUFFIX ps
#include "moments.h"
#undef real
#undef SUFFIX

#define real double
#define SUFFIX pd
#include "moments.h"
#include "pairs.h"

TARGET static void NAME(advance)(const Grid *grid, const Rule *rule, const Flock *from,
                                 const Flock *to, int start, int stop, uint64_t step_key,
                                 const double *ux, const double *uy, double *heading_sum) {
    advance(grid, rule, from, to, start, stop, step_key, ux, uy, heading_sum);
}

TARGET static void NAME(find_cells)(const Grid *grid, const Flock *flock, int start, int stop,
                                    int32_t *cell, int32_t *span) {
    find_cells(grid, flock, start, stop, cell, span);
}

static const Kernels JOIN(kernels, ISA) = {
    NAME(prepare),   JOIN(prepare_float, ISA), NAME(align),   JOIN(align_float, ISA),
    NAME(list_near), NAME(sum_pairs),          NAME(advance), NAME(find_cells),
};

#undef real
#undef SUFFIX
#undef ISA
#undef TARGET
#undef VECTOR_BYTES
#undef BELOW
#undef ADD_WHERE
#undef COUNT_WHERE
#undef APPEND_WHERE
#undef UNROLL_CANDIDATES
