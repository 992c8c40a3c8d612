/* The cells that particles are sorted into. */
#pragma once

#include "flock.h"

/* Those of the plain path: rows at least one radius high, finely binned along x. */
typedef struct {
    double lx;
    double ly;
    double radius;
    double columns_per_x;
    double rows_per_y;
    double column_width;
    double row_height;
    int rows;
    int columns;
    int reach;      /* columns that cover one radius */
    int coarse;     /* the flock is too sparse for the finest columns */
    int tile_shift; /* single-precision x is measured within tiles of 2^tile_shift columns */
    int streaming;  /* the flock is too large for the cache */
    int32_t *first; /* where each cell begins in the sorted flock */
} Grid;

/* The box, and cells in rows along x. In a huge box, distant cells share an entry. */
typedef struct {
    int dim;
    int wall[3];
    double side[3];
    double radius;
    double period[3]; /* the side; with a wall, so long that no image is ever the nearest */
    double per_period[3];
    double cells_per_length[3];
    int all[3];     /* cells along each side */
    int listed[3];  /* those of them that have an entry in `first` */
    int mask[3];    /* takes a cell to its entry; -1 if all are listed */
    int reach;      /* columns that cover one radius */
    int by_pairs;   /* each pair finds its own nearest image: cells are shared, or the box narrow */
    int32_t *first; /* where each cell begins in the sorted flock */
} Space;

INLINE int column_of(const Grid *grid, double x) {
    const int column = (int)(x * grid->columns_per_x);
    return MIN(column, grid->columns - 1);
}

INLINE int row_of(const Grid *grid, double y) {
    const int row = (int)(y * grid->rows_per_y);
    return MIN(row, grid->rows - 1);
}

INLINE int cell_along(const Space *space, int axis, double coordinate) {
    const int cell = (int)(coordinate * space->cells_per_length[axis]);
    return (cell < space->all[axis] ? cell : space->all[axis] - 1) & space->mask[axis];
}

/* Each fills `cell`, and `span` with its lowest and highest value. */
typedef void CellsOnGrid(const Grid *, const Flock *, int start, int stop, int32_t *cell,
                         int32_t *span);
typedef void CellsInSpace(const Space *, const Flock *, int start, int stop, int32_t *cell,
                          int32_t *span);
CellsOnGrid find_cells;
CellsInSpace find_cells_in_space;
