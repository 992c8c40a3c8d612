/* The end of a step: the turn, the move, and the sums behind the order parameter. */
#pragma once

#include "rule.h"
#include "sort/cells.h"

/* Turns and moves one chunk by its field. */
typedef void Advance(const Space *, const Rule *, const Variants *, const Flock *from,
                     const Flock *to, int start, int stop, uint64_t step_key, Fields u);
/* The sums of one chunk's headings; with `nematic`, then of the independent parts of e e. */
typedef void SumHeadings(const Flock *, int start, int stop, int nematic, double *total);
Advance advance;
SumHeadings sum_headings;
