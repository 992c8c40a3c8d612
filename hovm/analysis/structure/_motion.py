"""How far particles travel."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hovm._support import require_memory
from hovm.analysis.series import stored_lags
from hovm.analysis.structure._frames import Configurations, frames
from hovm.frame import LONGEST_SURE_MOVE, Floats, Frame, minimum_image, periods

_SAVE_MORE = "save frames more often, or with image flags"


def _followed(source: Configurations) -> Iterator[Frame]:
    """The frames, refused where their particles cannot be followed."""
    last, held = None, 0
    for frame in frames(source, one_box=False):
        if frame.untracked:
            raise ValueError(frame.untracked)
        if last and frame.step <= last.step:
            raise ValueError("a displacement needs two or more frames, with rising steps")
        if last and frame.unwrapped is None:
            if frame.box != last.box:
                raise ValueError(f"the box changes at step {frame.step}, and nothing is unwrapped")
            if (frame.top_speed or 0) * (frame.step - last.step) > min(periods(frame)) / 2:
                raise ValueError(
                    f"the frames have no unwrapped positions, and particles may cross half the "
                    f"box before step {frame.step}: {_SAVE_MORE}"
                )
        last, held = frame, held + frame.positions.nbytes
        require_memory(5 * held, f"following the frames up to step {frame.step}")
        yield frame


def _tracks(source: Configurations) -> tuple[np.ndarray, np.ndarray, np.ndarray, Floats]:
    """The frames' steps; and each row's particle, frame and unwrapped place, track by track."""
    steps, ids, places, known = [], [], [], []
    for frame in _followed(source):
        steps.append(frame.step)
        ids.append(frame.ids)
        known.append(frame.unwrapped is not None)
        places.append(frame.positions if frame.unwrapped is None else frame.unwrapped)
    if len(steps) < 2:
        raise ValueError("a displacement needs two or more frames, with rising steps")
    particle = pd.factorize(np.concatenate(ids))[0]
    order = np.argsort(particle, kind="stable")
    when = np.repeat(np.arange(len(steps)), list(map(len, ids)))[order]
    particle, place = particle[order], np.concatenate(places)[order]
    same = np.diff(particle) == 0
    if (twice := same & (np.diff(when) == 0)).any():
        raise ValueError(f"two particles share an id at step {steps[when[np.argmax(twice)]]}")
    if not all(known):
        box, jumps = periods(frame), np.diff(place, axis=0)
        moves = np.where(
            (same & ~np.take(known, when[1:]))[:, None], minimum_image(jumps, box), np.nan
        )
        if (far := (np.abs(moves) > np.multiply(box, LONGEST_SURE_MOVE)).any(axis=1)).any():
            raise ValueError(
                f"the frames have no unwrapped positions, and particles cross much of the box "
                f"before step {steps[when[1:][far].min()]}: {_SAVE_MORE}"
            )
        crossings = np.cumsum(np.round(np.nan_to_num(moves - jumps) / box), axis=0)
        first_rows = np.flatnonzero(np.r_[True, ~same])
        crossings = np.vstack([np.zeros(frame.dim), crossings])
        place += (crossings - crossings[first_rows][particle]) * box
    return np.array(steps), particle, when, place


def mean_squared_displacement(source: Configurations) -> pd.DataFrame:
    """lag (in steps), msd = <|r(t + lag) - r(t)|^2> over particles and times, and `origins`,
    the number of times t. Beyond 40 frames the lags grow by 5% each.

    Particles are followed by their ids, and count wherever they are seen at both times. It uses
    the frames' unwrapped positions. Without them it takes the shortest way from each frame to the
    next, and refuses frames too far apart for that.

    Args:
        source: Two or more frames, such as those of `hovm.read_trajectory`.
    """
    steps, particle, when, place = _tracks(source)
    # A row for every frame of a track's life, unowned where it was lost: a lag is then a shift.
    rows = np.cumsum(np.r_[0, np.where(np.diff(particle) == 0, np.diff(when), 1)])
    require_memory(100 * rows[-1], "the tracks with their gaps")
    owner, time, path = (
        np.full(rows[-1] + 1, -1),
        np.zeros(rows[-1] + 1, int),
        np.zeros((place.shape[1], rows[-1] + 1)),
    )
    owner[rows], time[rows], path[:, rows] = particle, when, place.T
    pairs = []
    for apart in {*stored_lags(2 * len(steps) - 2)[1:], len(steps) - 1}:
        seen = (owner[apart:] == owner[:-apart]) & (owner[apart:] >= 0)
        squares = sum(np.square(row[apart:] - row[:-apart]) for row in path) * seen
        sums = [np.bincount(time[:-apart], w, len(steps))[:-apart] for w in (squares, seen)]
        pairs.append(np.column_stack([steps[apart:] - steps[:-apart], *sums]))
    table = pd.DataFrame(np.vstack(pairs), columns=["lag", "squares", "count"]).query("count > 0")
    if table.empty:
        raise ValueError("no particle is seen in two frames")
    by_lag = table.astype({"lag": steps.dtype}).groupby("lag")
    msd = by_lag["squares"].sum() / by_lag["count"].sum()
    return pd.DataFrame({"msd": msd, "origins": by_lag.size()}).reset_index()
