"""Planted recordings of individuals that ignore each other, in arenas within a box of side 100."""

import numpy as np

from hovm import Frame


def from_centre(points):
    return np.linalg.norm(points - 50, axis=1)


# The dimension of each arena, and which points lie inside it.
ARENAS = {
    "square": (2, lambda points: np.abs(points - 50).max(axis=1) < 50),
    "cube": (3, lambda points: np.abs(points - 50).max(axis=1) < 50),
    "disc": (2, lambda points: from_centre(points) < 50),
    "ring": (2, lambda points: np.abs(from_centre(points) - 40) < 10),
    "L": (2, lambda points: (np.abs(points - 50).max(axis=1) < 50) & (points.min(axis=1) < 50)),
    "sphere": (3, lambda points: from_centre(points) < 50),
}


def recording(arena, n, count, seed=0, move=None):
    """`count` frames of uniform points: independent ones, or random walks whose steps have the
    deviation `move` along each axis. Refusing the steps that leave keeps the walkers uniform."""
    dim, is_inside = ARENAS[arena]
    rng = np.random.default_rng(seed)
    frames = []
    for step in range(count):
        if step == 0 or move is None:
            candidates = rng.uniform(0, 100, (4 * n + 60, dim))
            positions = candidates[is_inside(candidates)][:n]
        else:
            moved = positions + rng.normal(0, move, (n, dim))
            positions = np.where(is_inside(moved)[:, None], moved, positions)
        headings = rng.normal(size=(n, dim))
        frames.append(Frame(positions, box=100, step=step, headings=headings, walls="xyz"[:dim]))
    return frames
