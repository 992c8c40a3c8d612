"""How far particles travel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hovm._support import require_memory
from hovm.analysis.series import stored_lags
from hovm.analysis.structure._frames import Configurations, frames
from hovm.frame import LONGEST_SURE_MOVE, Floats, Frame, minimum_image, periods

_SAVE_MORE = "save frames more often, or with image flags"


@dataclass
class _Tracks:
    """A row for each sighting of a particle, sorted by particle and then by time."""

    steps: np.ndarray  # of each frame, and not of each row
    particle: np.ndarray  # numbered from 0
    frame_index: np.ndarray
    position: Floats  # unwrapped


def _require_followable(previous: Frame, frame: Frame) -> None:
    """Refuse a frame into which the particles of the previous one cannot be followed."""
    if frame.step <= previous.step:
        raise ValueError("a displacement needs two or more frames, with rising steps")
    if frame.unwrapped is not None:
        return
    if frame.box != previous.box:
        raise ValueError(f"the box changes at step {frame.step}, and nothing is unwrapped")
    longest_move = (frame.top_speed or 0) * (frame.step - previous.step)
    if longest_move > min(periods(frame)) / 2:
        raise ValueError(
            f"the frames have no unwrapped positions, and particles may cross half the "
            f"box before step {frame.step}: {_SAVE_MORE}"
        )


def _followable_frames(source: Configurations) -> Iterator[Frame]:
    """The frames, refused where their particles cannot be followed or memory would run out."""
    previous = None
    bytes_held = 0
    for frame in frames(source, one_box=False):
        if frame.untracked:
            raise ValueError(frame.untracked)
        if previous is not None:
            _require_followable(previous, frame)
        previous = frame
        bytes_held += frame.positions.nbytes
        require_memory(5 * bytes_held, f"following the frames up to step {frame.step}")
        yield frame


def _unwrap(tracks: _Tracks, is_wrapped: np.ndarray, box: tuple[float, ...]) -> None:
    """Add whole boxes to the positions, so that each move into a frame that `is_wrapped` is the
    minimum image."""
    same_particle = np.diff(tracks.particle) == 0
    arrival = tracks.frame_index[1:]
    jumps = np.diff(tracks.position, axis=0)
    to_unwrap = same_particle & is_wrapped[arrival]
    moves = np.where(to_unwrap[:, None], minimum_image(jumps, box), np.nan)
    too_far = (np.abs(moves) > np.multiply(box, LONGEST_SURE_MOVE)).any(axis=1)
    if too_far.any():
        raise ValueError(
            f"the frames have no unwrapped positions, and particles cross much of the box "
            f"before step {tracks.steps[arrival[too_far].min()]}: {_SAVE_MORE}"
        )
    crossings = np.round(np.nan_to_num(moves - jumps) / box)
    # The running total goes on through all tracks, so each subtracts that at its first row.
    total = np.vstack([np.zeros(len(box)), np.cumsum(crossings, axis=0)])
    first_rows = np.flatnonzero(np.concatenate([[True], ~same_particle]))
    tracks.position += (total - total[first_rows][tracks.particle]) * box


def _read_tracks(source: Configurations) -> _Tracks:
    """Follow each particle through the frames by its id."""
    steps = []
    ids = []
    positions = []
    is_wrapped = []
    for frame in _followable_frames(source):
        steps.append(frame.step)
        ids.append(frame.ids)
        is_wrapped.append(frame.unwrapped is None)
        positions.append(frame.positions if frame.unwrapped is None else frame.unwrapped)
    if len(steps) < 2:
        raise ValueError("a displacement needs two or more frames, with rising steps")
    particle, _ = pd.factorize(np.concatenate(ids))
    frame_index = np.repeat(np.arange(len(steps)), [len(of_frame) for of_frame in ids])
    rows = np.argsort(particle, kind="stable")
    tracks = _Tracks(
        np.array(steps), particle[rows], frame_index[rows], np.concatenate(positions)[rows]
    )
    seen_twice = (np.diff(tracks.particle) == 0) & (np.diff(tracks.frame_index) == 0)
    if seen_twice.any():
        step = steps[tracks.frame_index[np.argmax(seen_twice)]]
        raise ValueError(f"two particles share an id at step {step}")
    if any(is_wrapped):
        _unwrap(tracks, np.array(is_wrapped), periods(frame))
    return tracks


def _with_gaps(tracks: _Tracks) -> _Tracks:
    """The tracks with a row of particle -1 for each frame in which one was lost for a while.
    A lag of k frames is then a shift by k rows."""
    same_particle = np.diff(tracks.particle) == 0
    rows_to_next = np.where(same_particle, np.diff(tracks.frame_index), 1)
    rows = np.concatenate([[0], np.cumsum(rows_to_next)])
    require_memory(100 * rows[-1], "the tracks with their gaps")
    length = rows[-1] + 1
    particle = np.full(length, -1)
    particle[rows] = tracks.particle
    frame_index = np.zeros(length, int)
    frame_index[rows] = tracks.frame_index
    position = np.zeros((length, tracks.position.shape[1]), order="F")  # read a column at a time
    position[rows] = tracks.position
    return _Tracks(tracks.steps, particle, frame_index, position)


def _sums_at_lag(tracks: _Tracks, lag: int) -> Floats:
    """For tracks with their gaps, and a lag in frames. A row for each starting frame: the lag in
    steps, the sum of the squared displacements, and how many particles are seen at both ends."""
    seen = (tracks.particle[lag:] == tracks.particle[:-lag]) & (tracks.particle[lag:] >= 0)
    squares = sum(np.square(x[lag:] - x[:-lag]) for x in tracks.position.T)
    origin = tracks.frame_index[:-lag]
    steps = tracks.steps
    sums = np.bincount(origin, squares * seen, len(steps))[:-lag]
    counts = np.bincount(origin, seen, len(steps))[:-lag]
    return np.column_stack([steps[lag:] - steps[:-lag], sums, counts])


def mean_squared_displacement(source: Configurations) -> pd.DataFrame:
    """lag (in steps), msd = <|r(t + lag) - r(t)|^2> over particles and times, and `origins`,
    the number of times t. Beyond 40 frames the lags grow by 5% each.

    Particles are followed by their ids, and count wherever they are seen at both times. It uses
    the frames' unwrapped positions. Without them it takes the shortest way from each frame to the
    next, and refuses frames too far apart for that.

    Args:
        source: Two or more frames, such as those of `hovm.read_trajectory`.
    """
    tracks = _with_gaps(_read_tracks(source))
    longest_lag = len(tracks.steps) - 1
    # stored_lags begins at 0, and reaches half of the length that it is given.
    lags = {*stored_lags(2 * longest_lag)[1:], longest_lag}
    rows = np.vstack([_sums_at_lag(tracks, lag) for lag in lags])
    table = pd.DataFrame(rows, columns=["lag", "squares", "count"]).query("count > 0")
    if table.empty:
        raise ValueError("no particle is seen in two frames")
    by_lag = table.astype({"lag": tracks.steps.dtype}).groupby("lag")
    msd = by_lag["squares"].sum() / by_lag["count"].sum()
    return pd.DataFrame({"msd": msd, "origins": by_lag.size()}).reset_index()
