/* The floating-point inner loops. setup.py compiles them into a module per instruction set. */
#pragma once

#include "advance/advance.h"
#include "field/field.h"

typedef struct {
    Prepare *prepare; /* mixed precision has only these two of its own */
    Align *align;
    CellsOnGrid *find_cells;
    CellsInSpace *find_cells_in_space;
    ListInCells *list_in_cells;
    ListInTree *list_in_tree;
    FindSeparations *find_separations;
    HideUnseen *hide_unseen;
    FindHarmonics *find_harmonics;
    FieldOfBlock *field_of_block;
    Advance *advance;
    SumHeadings *sum_headings;
} Kernels;
