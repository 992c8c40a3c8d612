"""Puts the particles where the user says: at the start, or in a flock that is running."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hovm._native import crossings
from hovm.frame import Floats, Frame
from hovm.model import Keywords
from hovm.simulation._flock import Flock, in_first_order


def keywords_for_start(positions: Floats, keywords: Keywords) -> Keywords:
    """The user's keywords, with the `n` and the `dim` that the positions have."""
    if all(keywords.get(name) is None for name in ("box", "density", "lx")):
        raise ValueError("box is needed: positions do not say how large the box is")
    n, dim = positions.shape
    counts = {"n": n, "dim": dim}
    for name, count in counts.items():
        if keywords.get(name) not in (None, count):
            raise ValueError(
                f"{name} must be that of the positions, {count}, not {keywords[name]!r}"
            )
    return keywords | counts


def replace_state(
    flock: Flock,
    positions: ArrayLike | None,
    directions: ArrayLike | None,
    memory: Mapping[str, ArrayLike] | None,
) -> None:
    """Replace what is given, and keep every bit of the rest. `directions` are angles or headings.

    If anything is refused, nothing has changed.
    """
    _check_request(flock, positions, directions, memory)
    model = flock.model
    state, ids = flock.engine.get_state()
    old_positions, old_headings = in_first_order(state, ids)
    # A Frame checks the arrays, wraps the positions, and makes the headings unit vectors.
    checked = Frame(
        old_positions if positions is None else positions,  # type: ignore[arg-type]
        old_headings if directions is None else directions,  # type: ignore[arg-type]
        model.box,
        walls=model.walls or "",
    )
    if flock.runner and memory:
        flock.runner.set_memory(memory)
    if positions is not None:
        state[: model.dim] = checked.positions[ids].T
    if directions is not None:
        state[model.dim :] = checked.headings[ids].T
    flock.engine.set_state(state, ids, flock.engine.step)
    if flock.images is not None:
        # Each particle is taken to have gone to its new place by the shortest way.
        new_positions, _ = flock.configuration()
        flock.images += crossings.count_crossings(model, old_positions, new_positions)


def _check_request(
    flock: Flock,
    positions: ArrayLike | None,
    directions: ArrayLike | None,
    memory: Mapping[str, ArrayLike] | None,
) -> None:
    if positions is None and directions is None and memory is None:
        raise ValueError("set_state needs positions, headings, angles or memory")
    if memory is not None and not (flock.runner and isinstance(memory, Mapping)):
        raise ValueError("memory must be a dict, for a flock whose behaviour declares it")
    shape = (flock.model.n, flock.model.dim)
    if positions is not None and np.shape(positions) != shape:
        raise ValueError(f"positions must have the shape {shape}, not {np.shape(positions)}")
