"""Measures of how particles move between frames, by which guesses about a file are tested."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from hovm.exchange._description import Description
from hovm.exchange._options import StoredHeadings
from hovm.exchange._particles import Moves, Particles, moves_between, particles_of
from hovm.exchange._source import Source
from hovm.frame import Floats

_MOST_SAMPLED_INTERVALS = 32
_MOST_SAMPLED_PARTICLES = 2e5  # summed over the sampled intervals
_MOST_NEIGHBOUR_QUERIES = 2000  # in a frame


@dataclass(frozen=True)
class Interval:
    """From one frame to the next."""

    moves: Moves
    duration: float


class Motion:
    """The moves in a file.

    Attributes:
        sample: A few intervals, which suffice for what does not change along the file.
        sampled_frames: The frames at their ends, or the first frame if there are none.
    """

    def __init__(self, source: Source, description: Description) -> None:
        self._times = source.times
        self._particles = lru_cache(maxsize=2)(
            lambda index: particles_of(source, description, range(index, index + 1))
        )
        _, most_particles = description.particles
        self.sample = list(self._intervals(_sampled_starts(source.times, most_particles)))
        self.sampled_frames: list[Particles] = []
        for interval in self.sample:
            self.sampled_frames += [interval.moves.before, interval.moves.after]
        if not self.sampled_frames:
            self.sampled_frames.append(self._particles(0))

    def _intervals(self, starts: Iterable[int]) -> Iterator[Interval]:
        """Those that begin at these frames, and have a particle that is there at both ends."""
        for start in starts:
            moves = moves_between(self._particles(start), self._particles(start + 1))
            if len(moves.displacements) > 0:
                yield Interval(moves, self._times[start + 1] - self._times[start])

    def all_moves(self) -> Iterator[Moves]:
        for interval in self._intervals(range(len(self._times) - 1)):
            yield interval.moves

    def cosine_with_displacements(self, stored: StoredHeadings) -> float:
        """The mean cosine between these stored headings and the moves; NaN if unknown."""
        return _mean_cosine(
            (interval.moves.directions(stored), interval.moves.displacements)
            for interval in self.sample
        )

    def cosine_of_orientations_and_velocities(self) -> float:
        """The mean cosine between the two; NaN unless the file has both."""
        return _mean_cosine(
            (frame.directions("orientations"), frame.directions("velocities"))
            for frame in self.sampled_frames
        )


def _sampled_starts(times: np.ndarray, most_particles: int) -> list[int]:
    """The first frames of some evenly spread intervals, and of the longest."""
    gaps = np.diff(times)
    if len(gaps) == 0:
        return []
    count = int(np.clip(_MOST_SAMPLED_PARTICLES // most_particles, 1, _MOST_SAMPLED_INTERVALS))
    starts = {int(start) for start in np.linspace(0, len(gaps) - 1, count)}
    starts.add(int(np.argmax(gaps)))
    return sorted(starts)


def _mean_cosine(pairs: Iterable[tuple[Floats | None, Floats | None]]) -> float:
    """The mean of a.b / (|a| |b|) over the rows of all pairs, wherever both have a direction."""
    known = [np.zeros(0)]
    for a, b in pairs:
        if a is None or b is None:
            continue
        with np.errstate(invalid="ignore", divide="ignore"):
            length_products = np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
            cosines = (a * b).sum(axis=1) / length_products
        known.append(cosines[np.isfinite(cosines)])
    all_cosines = np.concatenate(known)
    if len(all_cosines) == 0:
        return np.nan
    return float(all_cosines.mean())


def _wrap(positions: Floats, periods: Floats) -> Floats:
    """Into [0, period). It takes two passes, since -1e-20 mod L rounds to L."""
    return np.mod(np.mod(positions, periods), periods)


def _neighbour_distances(points: Floats, others: Floats, periods: Floats, rank: int) -> Floats:
    """From each point to the nearest of the others (rank 1), or to the next nearest (rank 2)."""
    tree = KDTree(_wrap(others, periods), boxsize=periods, balanced_tree=False)
    distances, _ = tree.query(_wrap(points, periods), [rank])
    return distances[:, 0]


def rows_keep_their_order(moves: Moves) -> bool:
    """Whether each row is plausibly the same particle in both frames.

    It is so if all move about equally far and not far, or if each ends up as the nearest
    particle to where it was.
    """
    before = moves.before
    after = moves.after
    if len(before.ids) != len(after.ids):
        return False
    lengths = np.linalg.norm(moves.displacements, axis=1)
    flock_size = np.ptp(after.positions, axis=0).max()
    if lengths.max() <= min(1.5 * np.median(lengths), flock_size / 4):
        return True
    starts = before.positions[moves.rows_before]
    to_nearest = _neighbour_distances(starts, after.positions, after.periods, rank=1)
    return bool(np.all(to_nearest >= lengths * (1 - 1e-9)))


def ids_are_shuffled(moves: Moves) -> bool:
    """Whether the picture has hardly changed, and yet ids have leapt to other individuals.

    Lengths are held against the median spacing of neighbours. The picture is unchanged if 90% of
    the places still have a particle within a tenth of it. Ids have leapt if over 10% of them
    moved by more than half of it.
    """
    count = len(moves.rows_before)
    if count < 2:
        return False
    stride = math.ceil(count / _MOST_NEIGHBOUR_QUERIES)
    starts = moves.before.positions[moves.rows_before[::stride]]
    periods = moves.after.periods
    # In its frame, the nearest to a particle is itself.
    spacing = np.median(_neighbour_distances(starts, moves.before.positions, periods, rank=2))
    to_nearest = _neighbour_distances(starts, moves.after.positions, periods, rank=1)
    picture_is_unchanged = np.quantile(to_nearest, 0.9) < 0.1 * spacing
    if not picture_is_unchanged:
        return False
    has_leapt = np.linalg.norm(moves.displacements, axis=1) > spacing / 2
    return bool(np.mean(has_leapt) > 0.1)
