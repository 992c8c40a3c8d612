"""Takes steps while counting how often each particle crosses the periodic box.

The core keeps only wrapped positions. With the counts, which are called images, the unwrapped
position is position + images * box.
"""

from dataclasses import dataclass

import numpy as np

from hovm._native import crossings
from hovm.frame import Floats
from hovm.simulation._flock import Flock, Images


@dataclass(frozen=True)
class _Place:
    """Where the particles were at a step."""

    step: int
    positions: Floats
    headings: Floats
    images: Images


def current_images(flock: Flock) -> Images:
    """A copy of the crossings since the first call, which starts their counting."""
    if flock.images is None:
        flock.images = np.zeros((flock.model.n, flock.model.dim), np.int64)
        flock.images_from = flock.engine.step
    return flock.images.copy()


def take_steps(flock: Flock, steps: int, means: Floats | None = None) -> None:
    """Take steps, and write each one's mean heading into a column of `means`, if given.

    They end early if the engine follows an itinerary whose condition holds.
    """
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

    start = _Place(flock.engine.step, *flock.configuration(), flock.images)
    for done in range(0, steps, longest_piece):
        count = min(longest_piece, steps - done)
        piece_means = None
        if means is not None:
            piece_means = np.empty((len(means), count))
        try:
            flock.run_engine(count, piece_means)
            start = _count_crossings_since(flock, start, safe_steps)
        except BaseException:  # not `finally`, since Ctrl-C may strike the counting itself
            _count_crossings_since(flock, start, safe_steps)
            raise
        if means is not None:
            means[:, done : done + count] = piece_means
        if flock.engine.stopped:
            break


def _count_crossings_since(flock: Flock, start: _Place, safe_steps: int) -> _Place:
    """Bring the flock's images up to date, and give its place now. It may be repeated."""
    if flock.engine.step == start.step:
        return start
    positions, headings = flock.configuration()
    moves = _known_displacements(flock, safe_steps, start.headings, headings)
    new_crossings = crossings.count_crossings(flock.model, start.positions, positions, moves)
    flock.images = start.images + new_crossings
    return _Place(flock.engine.step, positions, headings, flock.images)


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
