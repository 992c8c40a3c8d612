/* The floating-point inner loops. setup.py compiles them into a module per instruction set. */
#pragma once

#include "advance/advance.h"
#include "field/behaviour.h"
#include "field/field.h"

typedef struct {
    Prepare *prepare; /* the table of mixed precision has only this and the next */
    Align *align;
    CellsOnGrid *find_cells;
    CellsInSpace *find_cells_in_space;
    BeginTree *begin_tree;
    DivideBranch *divide_branch;
    BuildBranch *build_branch;
    EncloseBranch *enclose_branch;
    ListInCells *list_in_cells;
    ListTopological *list_topological;
    FindSeparations *find_separations;
    HideUnseen *hide_unseen;
    ChooseOthers *choose_others;
    FindHarmonics *find_harmonics;
    FieldOfBlock *field_of_block;
    BeginCall *begin_call;
    FirstInvalidLane *first_invalid_lane;
    Advance *advance;
    SumHeadings *sum_headings;
} Kernels;
