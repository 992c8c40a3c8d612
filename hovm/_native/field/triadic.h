/* The triadic field h of a listed block, where moments cannot give it. */
#pragma once

#include "field/field.h"
#include "neighbours/block.h"

/* The mean over each lane's triads. Returns 0 if memory is short. */
int literal_means(const Space *, const Rule *, const Variants *, const Flock *, BlockList *,
                  vec *h);
/* Also gives the sum of the neighbours' headings, and their number. */
void terms_field(const Terms *, const BlockList *, vec *h, vec *sum, vec *number);
