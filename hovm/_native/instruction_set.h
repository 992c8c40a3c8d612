/* Builds the Kernels table of the instruction set that kernels.h has just described. */

#define LANES ((int)(VECTOR_BYTES / sizeof(real)))
#define vec NAME(vector)
#define NAME(name) JOIN(JOIN(name, real), ISA)
#define SPLAT(value) ((value) - (vec){0})
#define LOAD(address) ((vec) * (const NAME(unaligned) *)(address))
#define STORE(address, value) (*(NAME(unaligned) *)(address) = (value))
#define truths NAME(truths)
#define WHERE(truth, value) ((vec)((truths)(truth) & (truths)(value)))
#define SELECT(truth, yes, no) ((vec)((truths)WHERE(truth, yes) | (truths)WHERE(~(truth), no)))
#define EACH_AXIS _Pragma("GCC unroll 3") for (int axis = 0; axis < dim; axis++)

#define real float
#define SUFFIX ps
#include "moments.h"
#undef real
#undef SUFFIX

#define real double
#define SUFFIX pd
#include "moments.h"
#include "blocks.h"
#include "nearest.h"
#include "pairs.h"
#include "terms.h"
#include "block_field.h"

TARGET static void NAME(advance)(const Space *space, const Rule *rule, const Variants *variants,
                                 const Flock *from, const Flock *to, int start, int stop,
                                 uint64_t step_key, Fields u) {
    advance(space, rule, variants, from, to, start, stop, step_key, u);
}

TARGET static void NAME(sum_headings)(const Flock *flock, int start, int stop, int nematic,
                                      double *total) {
    sum_headings(flock, start, stop, nematic, total);
}

TARGET static void NAME(find_cells)(const Grid *grid, const Flock *flock, int start, int stop,
                                    int32_t *cell, int32_t *span) {
    find_cells(grid, flock, start, stop, cell, span);
}

static const Kernels JOIN(kernels, ISA) = {
    NAME(prepare),        JOIN(prepare_float, ISA),  NAME(align),         JOIN(align_float, ISA),
    NAME(find_cells),     NAME(find_cells_in_space), NAME(list_in_cells), NAME(list_in_tree),
    NAME(find_harmonics), NAME(field_of_block),      NAME(advance),       NAME(sum_headings),
};

#undef real
#undef SUFFIX
#undef ISA
#undef TARGET
#undef VECTOR_BYTES
#undef BELOW
#undef ADD_WHERE
#undef COUNT_WHERE
#undef LESSER
#undef GREATER
#undef ANY
#undef ADD_MARKED
#undef UNROLL_CANDIDATES
