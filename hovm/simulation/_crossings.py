"""Takes steps while counting how often each particle crosses the periodic box.

The core keeps only wrapped positions. With the counts, which are called images, the unwrapped
position is position + images * box.
"""

import numpy as np

from hovm._native import crossings
from hovm.frame import Floats
from hovm.simulation._flock import Flock, Images


def current_images(flock: Flock) -> Images:
    """A copy of the crossings since the first call, which starts their counting."""
    if flock.images is None:
        flock.images = np.zeros((flock.model.n, flock.model.dim), np.int64)
        flock.images_from = flock.engine.step
    return flock.images.copy()


def take_steps(flock: Flock, steps: int, means: Floats | None = None) -> None:
    """Take steps, and write each one's mean heading into a column of `means`, if given."""
    if flock.runner and steps:
        flock.runner.get_ready()
    if flock.images is None:
        flock.run_engine(steps, means)
    else:
        _take_steps_in_pieces(flock, steps, means)


def _take_steps_in_pieces(flock: Flock, steps: int, means: Floats | None) -> None:
    """Take the steps in pieces so short that each piece's crossings can be told, and count them."""
    assert flock.images is not None
    if flock.runner:
        # The core adds up a behaviour's moves, so one piece is enough.
        flock.runner.begin_counting_displacements()
        safe_steps = steps
    else:
        # In so many steps, no particle moves half a side. It is 0 if one step may be further.
        safe_steps = crossings.steps_within_half_box(flock.model)
    longest_piece = max(safe_steps, 1)

    old_positions, old_headings = flock.configuration()
    for done in range(0, steps, longest_piece):
        count = min(longest_piece, steps - done)
        first_step = flock.engine.step
        piece_means = None
        if means is not None:
            piece_means = np.empty((len(means), count))
        try:
            flock.run_engine(count, piece_means)
        finally:  # the steps that were taken before Ctrl-C count too
            positions, headings = flock.configuration()
            if flock.engine.step > first_step:
                moves = _known_displacements(flock, safe_steps, old_headings, headings)
                flock.images += crossings.count_crossings(
                    flock.model, old_positions, positions, moves
                )
        if means is not None:
            means[:, done : done + count] = piece_means
        old_positions = positions
        old_headings = headings


def _known_displacements(
    flock: Flock, safe_steps: int, old_headings: Floats, new_headings: Floats
) -> Floats | float:
    """How far each particle went in the last piece, to within half a side of the box."""
    if flock.runner:
        return flock.runner.displacements(flock.engine.step)
    if safe_steps > 0:
        return 0
    # The piece was one long step, along a heading that is known.
    if flock.model.move == "old":
        return crossings.step_displacements(flock.model, old_headings)
    return crossings.step_displacements(flock.model, new_headings)
