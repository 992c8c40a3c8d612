"""How far particles travel."""

import numpy as np
import pandas as pd

from hovm._machine import require_memory
from hovm.analysis._autocorrelation import stored_lags
from hovm.analysis._frames import Configurations, frames
from hovm.frame import Floats, periods, shortest

_LONGEST_SURE_MOVE = 0.4  # of a side; frames further apart hide whole crossings of the box


def _paths(source: Configurations) -> tuple[np.ndarray, Floats]:
    """The steps, and the unwrapped positions (frames, n, dim) in the order of the ids."""
    steps, paths, ids = [], list[Floats](), None
    for frame in frames(source):
        order = np.argsort(frame.ids)
        if ids is not None and not np.array_equal(ids, frame.ids[order]):
            raise ValueError(f"the particles' ids change at step {frame.step}")
        ids = frame.ids[order]
        place = (frame.positions if frame.unwrapped is None else frame.unwrapped)[order]
        if paths and frame.unwrapped is None:
            moves = shortest(place - paths[-1], box := periods(frame.box, frame.walls))
            if np.any(np.abs(moves) > np.multiply(box, _LONGEST_SURE_MOVE)):
                raise ValueError(
                    f"the frames have no unwrapped positions, and particles cross much of the box "
                    f"before step {frame.step}: save frames more often, or with image flags"
                )
            place = paths[-1] + moves
        steps.append(frame.step)
        paths.append(place)
        require_memory(2 * len(paths) * place.nbytes, f"{len(paths):,} frames")
    return np.array(steps), np.array(paths)


def mean_squared_displacement(source: Configurations) -> pd.DataFrame:
    """lag (in steps), msd = <|r(t + lag) - r(t)|^2> over particles and times, and `origins`,
    the number of times t. Beyond 40 frames the lags grow by 5% each.

    It uses the frames' unwrapped positions. Without them it takes the shortest way from each
    frame to the next, and refuses frames too far apart for that.

    Args:
        source: Two or more frames, such as those of `hovm.read_trajectory`.
    """
    steps, paths = _paths(source)
    if len(steps) < 2 or np.any(np.diff(steps) <= 0):
        raise ValueError("a displacement needs two or more frames, with rising steps")
    pairs = []
    for apart in {*stored_lags(2 * len(steps) - 2)[1:], len(steps) - 1}:
        squares = np.square(paths[apart:] - paths[:-apart]).sum(axis=2).mean(axis=1)
        pairs.append(pd.DataFrame({"lag": steps[apart:] - steps[:-apart], "msd": squares}))
    return pd.concat(pairs).groupby("lag")["msd"].agg(msd="mean", origins="size").reset_index()
