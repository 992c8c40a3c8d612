/* Builds the FixedKernels table of the instruction set that fixed.h has just described. */

#undef NAME
#undef LANES
#define NAME(name) JOIN(JOIN(fixed, name), ISA)
#define LANES (VECTOR_BYTES / 4)
#define ints NAME(ints)
#define words NAME(words)
#define shorts NAME(shorts)
#define floats NAME(floats)
#ifndef ADD_DOT
#define ADD_DOT(sum, a, b) ((sum) + DOT(a, b))
#endif

typedef int32_t ints __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef uint32_t words __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef uint16_t shorts __attribute__((vector_size(VECTOR_BYTES)));
typedef float floats __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

#include "fixed_sums.h"
#include "fixed_advance.h"

static const FixedKernels NAME(kernels) = {
    NAME(find_cells), NAME(lay_rows), NAME(sum_in_lanes),
    NAME(field),      NAME(advance),  NAME(sum_headings),
};

#undef ints
#undef words
#undef shorts
#undef floats
#undef ISA
#undef TARGET
#undef VECTOR_BYTES
#undef DOT
#undef ADD_DOT
#undef HIGH_HALVES
