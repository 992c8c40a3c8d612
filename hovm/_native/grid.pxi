# The shape of the cell grid.

cdef double COLUMNS_PER_RADIUS = 8
cdef double CELLS_PER_PARTICLE = 2
cdef double WIDEST_CELL = 8  # in row heights
cdef double WIDEST_TILE = 32  # in radii: float then resolves a millionth of a radius


cdef Grid plan_grid(int n, double lx, double ly, double radius) noexcept:
    """Rows at least one radius high, finely binned along x, in O(n) cells."""
    cdef Grid grid
    # The margin keeps rounding from hiding a neighbour just past the last column searched.
    cdef double padded_radius = radius * 1.0001
    cdef double cells = CELLS_PER_PARTICLE * n + 16
    cdef double rows = min(ly / radius, sqrt(WIDEST_CELL * cells * ly / lx), cells)
    grid.lx, grid.ly, grid.radius = lx, ly, radius
    grid.rows = max(1, <int>rows)
    grid.columns = max(1, <int>min(COLUMNS_PER_RADIUS * lx / padded_radius, cells / grid.rows))
    grid.columns_per_x, grid.column_width = grid.columns / lx, lx / grid.columns
    grid.rows_per_y, grid.row_height = grid.rows / ly, ly / grid.rows
    grid.reach = <int>min(ceil(padded_radius * grid.columns_per_x), <double>grid.columns)
    grid.coarse = grid.reach < COLUMNS_PER_RADIUS
    grid.tile_shift = 0
    while (
        (1 << grid.tile_shift) < grid.columns
        and (2 << grid.tile_shift) * grid.column_width <= WIDEST_TILE * radius * 1.05
    ):
        grid.tile_shift += 1
    grid.streaming = n > 20_000
    grid.first = NULL
    return grid


def folded_cells(n, radii):
    """Per axis, how many cells to list and how many the side has. Where cells one radius wide
    are too many to list, distant ones share an entry, and a dense clump still spreads out."""
    listed = [max(1, count) for count in radii]
    while np.prod(listed, dtype=float) > 4 * n + 64:
        longest = listed.index(max(listed))
        listed[longest] = 1 << (listed[longest] - 1).bit_length() - 1
    return [(own, max(1, count) // own * own) for own, count in zip(listed, radii)]
