/* Finds each particle's cell. */
#include "sort/cells.h"

/* cell = row * columns + column. */
void find_cells(const Grid *shared_grid, const Flock *flock, int start, int stop, int32_t *cell,
                int32_t *span) {
    const Grid grid = *shared_grid;
    const double *x = flock->x;
    const double *y = flock->y;
    int32_t lowest = INT32_MAX;
    int32_t highest = 0;
#pragma omp simd
    for (int i = start; i < stop; i++) {
        cell[i] = row_of(&grid, y[i]) * grid.columns + column_of(&grid, x[i]);
    }
    for (int i = start; i < stop; i++) {
        lowest = MIN(lowest, cell[i]);
        highest = MAX(highest, cell[i]);
    }
    span[0] = lowest;
    span[1] = highest;
}

/* cell = (layer * rows + row) * columns + column. */
void find_cells_in_space(const Space *shared_space, const Flock *flock, int start, int stop,
                         int32_t *cell, int32_t *span) {
    const Space space = *shared_space;
    int32_t lowest = INT32_MAX;
    int32_t highest = 0;
    memset(cell + start, 0, (size_t)(stop - start) * sizeof *cell);
    for (int axis = space.dim - 1; axis >= 0; axis--) {
        const double *x = position_of(flock, axis);
#pragma omp simd
        for (int i = start; i < stop; i++) {
            cell[i] = cell[i] * space.listed[axis] + cell_along(&space, axis, x[i]);
        }
    }
    for (int i = start; i < stop; i++) {
        lowest = MIN(lowest, cell[i]);
        highest = MAX(highest, cell[i]);
    }
    span[0] = lowest;
    span[1] = highest;
}
