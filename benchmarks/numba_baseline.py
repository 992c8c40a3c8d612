"""A Vicsek step as a careful Numba user writes it: sorted cells, cached headings, fast math."""

import numba
import numpy as np

PAIRWISE, PAIRS, TRIANGLES = range(3)


@numba.njit(fastmath=True, inline="always")
def _triadic_field(ci: float, si: float, near: np.ndarray, m: int, form: int) -> tuple:
    dx, dy, c, s = near[0], near[1], near[2], near[3]
    along = near[4]
    for j in range(m):
        along[j] = c[j] * ci + s[j] * si
    hx = hy = 0.0
    for j in range(m):
        if form == PAIRS:
            for k in range(j):
                hx += along[j] * c[k] + along[k] * c[j]
                hy += along[j] * s[k] + along[k] * s[j]
        else:
            for k in range(j):
                if (dx[j] - dx[k]) ** 2 + (dy[j] - dy[k]) ** 2 < 1:
                    hx += along[j] * c[k] + along[k] * c[j]
                    hy += along[j] * s[k] + along[k] * s[j]
    return hx, hy


@numba.njit(fastmath=True, error_model="numpy")
def advance(
    state: np.ndarray, lx: float, ly: float, eta: float, speed: float, form: int, steps: int
) -> None:
    """Steps the rows x, y, cos, sin in place, with radius 1. Both sides must be at least 3."""
    n, nx, ny = state.shape[1], int(lx), int(ly)
    x, y, c, s = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    cell, first = np.empty(n, np.int64), np.empty(nx * ny + 2, np.int64)
    near = np.empty((5, n + 1))
    for _ in range(steps):
        first[:] = 0
        for i in range(n):
            row = min(int(state[1, i] * ny / ly), ny - 1)
            cell[i] = row * nx + min(int(state[0, i] * nx / lx), nx - 1)
            first[cell[i] + 2] += 1
        for k in range(2, len(first)):
            first[k] += first[k - 1]
        for i in range(n):
            k = first[cell[i] + 1]
            first[cell[i] + 1] += 1
            x[k], y[k], c[k], s[k] = state[0, i], state[1, i], state[2, i], state[3, i]
        for i in range(n):
            column, row = min(int(x[i] * nx / lx), nx - 1), min(int(y[i] * ny / ly), ny - 1)
            ux = uy = 0.0
            m = 0
            for b in range(row - 1, row + 2):
                wrap_y = (b >= ny) - (b < 0)
                start, yi = (b - wrap_y * ny) * nx, y[i] - wrap_y * ly
                for wrap_x in range(-int(column == 0), 1 + int(column == nx - 1)):
                    low = first[start + max(column - 1 - wrap_x * nx, 0)]
                    high = first[start + min(column + 2 - wrap_x * nx, nx)]
                    xi = x[i] - wrap_x * lx
                    for j in range(np.uint64(low), np.uint64(high)):
                        dx, dy = x[j] - xi, y[j] - yi
                        inside = dx * dx + dy * dy < 1
                        if form == PAIRWISE:
                            ux += inside * c[j]
                            uy += inside * s[j]
                        else:
                            near[0, m], near[1, m], near[2, m], near[3, m] = dx, dy, c[j], s[j]
                            m += inside & (j != np.uint64(i))
            if form != PAIRWISE:
                ux, uy = _triadic_field(c[i], s[i], near, m, form)
            if ux == 0 and uy == 0:
                ux, uy = c[i], s[i]
            angle = np.arctan2(uy, ux) + eta * (np.random.random() - 0.5)  # noqa: NPY002
            state[2, i], state[3, i] = np.cos(angle), np.sin(angle)
            new_x, new_y = x[i] + speed * state[2, i], y[i] + speed * state[3, i]
            state[0, i] = new_x - lx * np.floor(new_x / lx)
            state[1, i] = new_y - ly * np.floor(new_y / ly)
