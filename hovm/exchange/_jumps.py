"""Finds where tracks jump, by looking at every move of every individual.

A move is suspect if it is several times the individual's usual one. That alone proves nothing,
since animals dart. It is a jump if it also bears one of the signs in `Sign`.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hovm.exchange._sightings import Sightings
from hovm.frame import Floats

_SUSPECT = 3  # usual moves
_LEAP = 25  # usual moves
_LEAP_ACROSS = 0.1  # of the region that the tracks cover
_SURGE = 1.6  # times the moves just before and after
_SURGE_SCATTERS = 8
_FEWEST_FOR_A_SURGE = 3  # individuals
_FEWEST_CROSSINGS = 5
_SMALLEST_KINK = 0.1
_COINCIDENCE = 0.003  # the chance allowed, in a whole file, of darts that look like a trade
_SHARE_THAT_SPOILS_A_FRAME = 1 / 3  # with so many jumps in a frame, others are likely too short
_FEWEST_OWN_MOVES = 3  # for an individual to have a usual move of its own
_ROWS_AT_ONCE = 2**15


class Sign(Enum):
    """In the order of precedence, where a move bears several."""

    TRADE = auto()  # it ends where another individual was due, or another ends where it was due
    WRAP = auto()  # from one edge of the tracks to the other, and the box does not explain it
    SURGE = auto()  # all move much further than in the frames before and after
    LEAP = auto()  # further than a dart could go


Jumps = dict[Sign, np.ndarray]  # the rows of the sightings that such jumps arrive at


@dataclass(frozen=True)
class _Suspects:
    rows: np.ndarray
    length: Floats  # shortened, if the move passes over a gap
    usual: Floats  # the individual's usual move


def _lengths(sightings: Sightings, steps: np.ndarray) -> np.ndarray:
    """The length of each move, and NaN for a first sighting. One that took longer than the usual
    interval is shortened in proportion."""
    interval = max(np.median(np.diff(steps)), 1)
    lengths = np.empty(len(sightings.frame), np.float32)
    for start in range(0, len(lengths), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        previous = sightings.previous[rows]
        moves = sightings.moves(rows)
        length = np.sqrt(sum(np.square(along_axis) for along_axis in moves.T))
        duration = steps.take(sightings.frame[rows]) - steps.take(sightings.frame.take(previous))
        lengths[rows] = length / np.maximum(duration / interval, 1)
    lengths[sightings.previous < 0] = np.nan
    return lengths


def _find_suspects(sightings: Sightings, lengths: np.ndarray, typical: float) -> _Suspects:
    """An individual's usual move is its median one, but at least the `typical` one of all."""
    rows = np.flatnonzero(lengths > _SUSPECT * typical)
    if len(rows) == 0:
        return _Suspects(rows, np.zeros(0), np.zeros(0))
    is_involved = np.zeros(len(sightings.ids), bool)
    is_involved[sightings.track[rows]] = True
    their_rows = is_involved[sightings.track]
    by_track = pd.Series(lengths[their_rows]).groupby(sightings.track[their_rows])
    medians = by_track.median().where(by_track.count() >= _FEWEST_OWN_MOVES)
    usual = np.fmax(medians.reindex(sightings.track[rows]).to_numpy(float), typical)
    is_suspect = lengths[rows] > _SUSPECT * usual
    rows = rows[is_suspect]
    return _Suspects(rows, lengths[rows].astype(float), usual[is_suspect])


def _wraps(sightings: Sightings, suspects: _Suspects, spans: Floats) -> np.ndarray:
    """Suspects that would be usual moves in a periodic box as large as the tracks' span."""
    differences = sightings.differences(suspects.rows)
    moves = np.abs(sightings.shortest(differences, suspects.rows))
    shortfall = spans - np.abs(differences)
    is_explained = shortfall < np.minimum(_SUSPECT * suspects.usual[:, None], moves / _SUSPECT)
    is_explained &= moves > _SUSPECT * suspects.usual[:, None]
    return suspects.rows[is_explained.any(axis=1)]


def _leaps(sightings: Sightings, suspects: _Suspects, spans: Floats, brisk: float) -> np.ndarray:
    """Suspects that are far longer than even a `brisk` move, unless they are a gait.

    Animals that mostly rest have the tracker's jitter as their usual move. When they run, one long
    move follows another in the same direction, whereas a stray detection goes out and back."""
    is_far = suspects.length > _LEAP * np.maximum(suspects.usual, brisk)
    rows = suspects.rows[is_far & (suspects.length > _LEAP_ACROSS * spans.max())]
    in_a_row = rows[np.isin(sightings.previous[rows], rows)]
    alignment = sightings.moves(in_a_row) * sightings.moves(sightings.previous[in_a_row])
    going_on = np.count_nonzero(alignment.sum(axis=1) > 0)
    is_a_gait = going_on > 0.2 * len(rows)
    return rows[:0] if is_a_gait else rows


def _kinks(sightings: Sightings, rows: np.ndarray) -> Floats:
    """How much each move differs from the one before it, from 0 to 1; NaN if either is unknown."""
    previous = sightings.previous[rows]
    move = sightings.moves(rows)
    before = sightings.moves(previous)
    scale = np.linalg.norm(move, axis=1) + np.linalg.norm(before, axis=1)
    is_known = (previous >= 0) & (sightings.previous[previous] >= 0) & (scale > 0)
    return np.linalg.norm(move - before, axis=1) / np.where(is_known, scale, np.nan)


def _kinked_crossings(sightings: Sightings, spans: Floats) -> np.ndarray:
    """A box that is only a little wrong makes no move suspect, but bends each that crosses it."""
    kinked = [np.zeros(0, int)]
    if sightings.periods is None:
        return kinked[0]
    sample = _kinks(sightings, sightings.sample())
    sample = sample[np.isfinite(sample)]
    if len(sample) == 0:
        return kinked[0]
    least_kink = max(_SUSPECT * np.median(sample), _SMALLEST_KINK)
    for x, span in zip(sightings.coordinates, spans, strict=True):
        rows = np.flatnonzero((x < x.min() + span / 10) | (x > x.max() - span / 10))
        previous = sightings.previous[rows]
        crossings = rows[(previous >= 0) & (np.abs(x[rows] - x[previous]) > 0.8 * span)]
        kinks = _kinks(sightings, crossings)
        kinks = kinks[np.isfinite(kinks)]
        if len(kinks) >= _FEWEST_CROSSINGS and np.quantile(kinks, 0.1) > least_kink:
            kinked.append(crossings)
    return np.concatenate(kinked)


def _surges(sightings: Sightings, lengths: np.ndarray) -> np.ndarray:
    """All moves into a frame whose mean log length stands out, from the frames on both sides and
    from the scatter between frames."""
    starts = np.searchsorted(sightings.frame, np.arange(sightings.frame[-1] + 1, dtype=np.int32))
    has_moved = lengths > 0
    counts = np.add.reduceat(has_moved, starts, dtype=np.int32)
    sums = np.add.reduceat(np.log(np.where(has_moved, lengths, 1)), starts)
    level = sums / np.where(counts >= _FEWEST_FOR_A_SURGE, counts, np.nan)
    rises = np.diff(level)
    heights = np.minimum(rises[:-1], -rises[1:])  # of the frames 1 to the last but one
    surges = [np.zeros(0, int)]
    peaks = np.flatnonzero(heights > np.log(_SURGE))
    elsewhere = rises
    if len(rises) < 10:  # then a peak's own flanks would count for too much
        elsewhere = np.delete(rises, [*peaks, *(peaks + 1)])
    known = np.abs(elsewhere[np.isfinite(elsewhere)])
    scatter = 1.48 * np.median(known) if len(known) else np.inf  # as a standard deviation
    for frame in peaks[heights[peaks] > _SURGE_SCATTERS * scatter] + 1:
        rows = np.arange(starts[frame], starts[frame + 1])
        rows = rows[lengths[rows] > 0]
        is_faster = lengths[rows] > _SURGE * lengths[sightings.previous[rows]]
        if is_faster.mean() > 0.5:  # and not one individual's dart
            surges.append(rows)
    return np.concatenate(surges)


@dataclass(frozen=True)
class _Vacancies:
    """Places that an individual leaves by a suspect move, or by being lost."""

    rows: np.ndarray  # of the last sighting there
    frame: np.ndarray  # in which it is missing
    suspect: np.ndarray  # the index of its suspect move, or -1 if it is lost


def _find_vacancies(sightings: Sightings, suspects: _Suspects) -> _Vacancies:
    is_seen_next = np.zeros(len(sightings.frame), bool)
    for start in range(0, len(is_seen_next), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        previous = sightings.previous[rows]
        is_seen_next[previous[sightings.frame[previous] == sightings.frame[rows] - 1]] = True
    lost = np.flatnonzero(~is_seen_next & (sightings.frame < sightings.frame[-1]))
    return _Vacancies(
        rows=np.concatenate([sightings.previous[suspects.rows], lost]),
        frame=np.concatenate([sightings.frame[suspects.rows], sightings.frame[lost] + 1]),
        suspect=np.concatenate([np.arange(len(suspects.rows)), np.full(len(lost), -1)]),
    )


def _trades(sightings: Sightings, suspects: _Suspects, spans: Floats) -> np.ndarray:
    """Suspects that fill each other's vacancies, more closely than darts would by chance.

    If k vacancies lie within a move's length of its end, a dart comes within `miss` of one with a
    chance of about k (miss / length)^dim. Where that one's owner fills a vacancy too, the two
    chances multiply.
    """
    vacancies = _find_vacancies(sightings, suspects)
    frames_apart = 4 * spans.max()  # as a further coordinate, so that one tree serves all frames
    were = sightings.positions(vacancies.rows)
    has_a_move = sightings.previous[vacancies.rows] >= 0
    were_heading = were + np.where(has_a_move[:, None], sightings.moves(vacancies.rows), 0)
    frames = sightings.frame[suspects.rows]
    ends = np.column_stack([sightings.positions(suspects.rows), frames * frames_apart])
    miss = np.full(len(ends), np.inf)
    nearest = np.zeros(len(ends), int)
    for due in (were_heading, were):
        tree = KDTree(np.column_stack([due, vacancies.frame * frames_apart]))
        distances, found = tree.query(ends)
        nearest = np.where(distances < miss, found, nearest)
        miss = np.minimum(miss, distances)

    length = np.linalg.norm(sightings.moves(suspects.rows), axis=1)
    usual = suspects.usual * length / suspects.length  # longer, after a gap
    fills = miss < np.minimum(_SUSPECT * usual, length / _SUSPECT)
    owner = vacancies.suspect[nearest]
    fills &= owner != np.arange(len(owner))  # a dart that goes on ends where it was heading
    within_reach = np.maximum(tree.query_ball_point(ends, 1.01 * length, return_length=True), 1)
    # Positions that are rounded to pixels can agree exactly by chance.
    miss = np.maximum(miss, 0.25 * usual)
    chance = np.where(fills, within_reach * (miss / length) ** len(spans), np.inf)
    together = chance * np.where(owner < 0, 1, np.minimum(chance[owner], 1))
    is_proven = together * len(suspects.rows) < _COINCIDENCE
    takers = np.flatnonzero(fills & np.isin(frames, frames[is_proven]))
    owners = owner[takers]
    return suspects.rows[np.union1d(takers, owners[owners >= 0])]


def _with_spoilt_frames(sightings: Sightings, trades: np.ndarray) -> np.ndarray:
    """Where many trade places at once, so do some whose moves are too short to be suspect."""
    frames, counts = np.unique(sightings.frame[trades], return_counts=True)
    starts = np.searchsorted(sightings.frame, frames)
    stops = np.searchsorted(sightings.frame, frames + 1)
    is_spoilt = (counts > 2) & (counts >= _SHARE_THAT_SPOILS_A_FRAME * (stops - starts))
    whole_frames = map(np.arange, starts[is_spoilt], stops[is_spoilt])
    rows = np.unique(np.concatenate([trades, *whole_frames]))
    return rows[sightings.previous[rows] >= 0]


def find_jumps(sightings: Sightings, steps: np.ndarray) -> Jumps:
    """The jumps under each sign that occurs. `steps` has the step of each frame."""
    lengths = _lengths(sightings, steps)
    sample = lengths[sightings.sample()]
    if not np.any(sample > 0):
        return {}
    typical, brisk = np.quantile(sample[sample > 0], [0.5, 0.9], method="lower").tolist()
    spans = np.array([np.ptp(along_axis) for along_axis in sightings.coordinates])
    found = {
        Sign.SURGE: _surges(sightings, lengths),
        Sign.WRAP: _kinked_crossings(sightings, spans),
    }
    suspects = _find_suspects(sightings, lengths, typical)
    if len(suspects.rows):
        found[Sign.TRADE] = _with_spoilt_frames(sightings, _trades(sightings, suspects, spans))
        found[Sign.WRAP] = np.union1d(found[Sign.WRAP], _wraps(sightings, suspects, spans))
        found[Sign.LEAP] = _leaps(sightings, suspects, spans, min(brisk, 10 * typical))

    jumps: Jumps = {}
    taken = np.zeros(0, int)
    for sign in Sign:
        rows = np.setdiff1d(found.get(sign, taken), taken)
        if len(rows):
            jumps[sign] = rows
            taken = np.union1d(taken, rows)
    return jumps
