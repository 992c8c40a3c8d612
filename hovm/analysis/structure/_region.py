"""The region that the particles visit, which in a recording may be less than the box.

A round tank leaves the corners of its box empty, and whatever is measured against the box's
volume then shows the tank. Positions cannot tell an arena's wall from a flock that keeps together,
so no result is rescaled: the analyses warn.

These percentages of planted recordings got the warning (tests/arenas.py, seeds from 100; 100
single frames, or 20 random walks in a box of 100):

    individuals x frames     square   cube   disc   sphere   ring or L
    100 x 1                  0        0      0      0        100
    300 x 1                  0        0      95     48       100
    20 x 300, steps of 10    0        0      100    100      100
    50 x 100, steps of 1     25       15     95     80       100
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hovm.analysis.structure._frames import Configurations, frames
from hovm.frame import Floats, Frame, periods

# These bound the sample of positions, however long and large the recording.
_MOST_PER_FRAME = 8000
_MOST_POSITIONS = 160_000
_MOST_FRAMES = 2000
_MOST_PAIRS = 4e6

_MOST_CELLS = 1000
_SURELY_VISITED = 8  # a mean count that leaves under 0.1% of Poisson cells empty
_NEGLIGIBLE_SHARE = 0.02  # of the box
_FEWEST_EMPTY_CELLS = 2
_MOST_MEMORY = 0.2  # the correlation between an individual's early and late positions


@dataclass(frozen=True)
class _Sample:
    """Positions, (count, dim), and the id of the individual at each."""

    positions: Floats
    ids: np.ndarray

    @staticmethod
    def joined(samples: "list[_Sample]") -> "_Sample":
        positions = np.concatenate([sample.positions for sample in samples])
        return _Sample(positions, np.concatenate([sample.ids for sample in samples]))

    def at_most(self, count: int, rng: np.random.Generator) -> "_Sample":
        if len(self.ids) <= count:
            return self
        rows = rng.choice(len(self.ids), count, replace=False)
        return _Sample(self.positions[rows], self.ids[rows])


def _grid_shape(box: tuple[float, ...], cells: float) -> np.ndarray:
    """The shape of a grid of about that many cells, which are as square as the box allows."""
    shape = np.ones(len(box), int)
    axes = list(np.argsort(box))
    while axes:
        side = (math.prod(box[axis] for axis in axes) / cells) ** (1 / len(axes))
        shortest = axes.pop(0)
        shape[shortest] = max(int(box[shortest] / side + 1e-9), 1)
        cells /= shape[shortest]
    return shape


def _memory(early: _Sample, late: _Sample) -> float:
    """<(r_early - c) . (r_late - c)> over <|r - c|^2>, for two positions of one individual and the
    centre c of all. It is 1 if nobody has moved, and near 0 once all have crossed the arena."""
    positions = np.concatenate([early.positions, late.positions])
    centre = positions.mean(axis=0)
    variance = positions.var(axis=0).sum()
    if variance == 0:
        return 1.0
    early_means = pd.DataFrame(early.positions - centre).groupby(early.ids).mean()
    late_means = pd.DataFrame(late.positions - centre).groupby(late.ids).mean()
    products = (early_means * late_means).dropna().sum(axis=1)
    if products.empty:  # all individuals have been replaced
        return 0.0
    return float(products.mean() / variance)


def _pairs_between(first: Floats, second: Floats, edges: Floats, sides: Floats) -> Floats:
    """The pairs of one point from each set, in each interval of distance from 0 on."""
    first_tree = KDTree(first, boxsize=sides)
    second_tree = KDTree(second, boxsize=sides)
    return first_tree.count_neighbors(second_tree, edges[1:], cumulative=False)


def _arena_is_the_box(frame: Frame) -> bool:
    """Whether that is known, as in a simulation without a behaviour. A behaviour may build walls
    of its own, and makes the top speed infinite."""
    return frame.top_speed is not None and math.isfinite(frame.top_speed)


def _mean_visits(counts: np.ndarray) -> float:
    """The visits to a cell, from counts of the shape (frames, cells). A visit is a rise of the
    count, so that a slow animal is not counted again in every frame."""
    rises = np.maximum(np.diff(counts, axis=0, prepend=0), 0)
    return float(rises.sum(axis=0).mean())


def _has_empty_region(counts: np.ndarray) -> bool:
    """Whether more cells stay empty than chance explains, from counts of the shape (frames, cells).

    A few wandering animals miss some cells by chance. But then they reach many more in only one
    half of the recording, whereas an arena shuts them out of the same cells in both. If a half
    misses a cell with the chance p, those shares are p^2 and 2 p (1 - p). So up to p = 1/2, the
    first is at most half the second.
    """
    is_empty = ~counts.any(axis=0)
    if is_empty.sum() < _FEWEST_EMPTY_CELLS:
        return False
    empty_by_chance = 0.0
    half = len(counts) // 2
    if half > 0:
        in_one_half_only = counts[:half].any(axis=0) != counts[half:].any(axis=0)
        empty_by_chance = in_one_half_only.mean() / 2
    return bool(is_empty.mean() - empty_by_chance > _NEGLIGIBLE_SHARE)


class VisitedRegion:
    """Hands on a source's frames, and keeps positions from frames evenly spread over it."""

    def __init__(self, source: Configurations) -> None:
        self._source = source
        self._rng = np.random.default_rng(0)
        self._samples: list[_Sample] = []
        self._kept_positions = 0
        self._stride = 1
        self._last: Frame  # of those kept; they all have one box

    def frames(self) -> Iterator[Frame]:
        """The source's frames. The other methods are for when all have been taken."""
        for index, frame in enumerate(frames(self._source)):
            if not _arena_is_the_box(frame) and index % self._stride == 0:
                self._keep(frame)
            yield frame

    def _keep(self, frame: Frame) -> None:
        sample = _Sample(frame.positions, frame.ids).at_most(_MOST_PER_FRAME, self._rng)
        self._last = frame
        self._samples.append(sample)
        self._kept_positions += len(sample.ids)
        if self._kept_positions > _MOST_POSITIONS or len(self._samples) > _MOST_FRAMES:
            self._samples = self._samples[::2]
            self._kept_positions = sum(len(kept.ids) for kept in self._samples)
            self._stride *= 2

    @property
    def is_bounded_recording(self) -> bool:
        """Whether the frames have walls or open sides, and an arena that is not known."""
        return bool(self._samples) and not self._last.periodic.all()

    def _cell_counts(self, shape: np.ndarray) -> np.ndarray:
        """(frames, cells): the kept positions in each cell of a grid of that shape."""
        positions = np.concatenate([sample.positions for sample in self._samples])
        indices = np.minimum(positions * (shape / self._last.box), shape - 1).astype(int)
        cell = np.ravel_multi_index(tuple(indices.T), tuple(shape))
        sizes = [len(sample.ids) for sample in self._samples]
        frame_index = np.repeat(np.arange(len(sizes)), sizes)
        cells = int(shape.prod())
        counts = np.bincount(frame_index * cells + cell, minlength=len(sizes) * cells)
        return counts.reshape(len(sizes), cells)

    def _leaves_space_empty(self) -> bool:
        """Judged on the finest grid whose cells get enough visits. Without one, it is False."""
        cells = min(self._kept_positions / _SURELY_VISITED, _MOST_CELLS)
        while cells > _FEWEST_EMPTY_CELLS:
            counts = self._cell_counts(_grid_shape(self._last.box, cells))
            if _mean_visits(counts) >= _SURELY_VISITED:
                return _has_empty_region(counts)
            cells /= 1.3
        return False

    def warn_if_box_is_not_filled(self, consequence: str) -> None:
        """Warn the caller of the analysis. `consequence` says what an arena does to its result."""
        if self._leaves_space_empty():
            warnings.warn(
                "part of the box is never visited in these frames. If that space lies "
                f"outside the arena, as round a circular tank, {consequence}",
                stacklevel=3,
            )

    def shuffled_pair_shares(self, edges: Floats) -> Floats | None:
        """The share of the pairs in each interval of distance, if individuals ignored each other.

        A pair is one individual in the first half of the recording, and another in the second.
        So it feels the arena's shape and any favoured place, but no interaction. It is None for
        one frame, and where individuals stay near their places for the whole recording.
        """
        half = len(self._samples) // 2
        if half == 0:
            return None
        early = _Sample.joined(self._samples[:half])
        late = _Sample.joined(self._samples[half:])
        if abs(_memory(early, late)) > _MOST_MEMORY:
            return None

        reach = edges[-1]
        share_in_reach = math.prod(2 * reach / side for side in self._last.box)  # roughly
        count = int(math.sqrt(_MOST_PAIRS / share_in_reach))
        early = early.at_most(count, self._rng)
        late = late.at_most(count, self._rng)
        sides = np.array(periods(self._last))
        pairs = _pairs_between(early.positions, late.positions, edges, sides)

        # A further coordinate puts individuals out of each other's reach. That leaves the pairs
        # of an individual with itself, which are taken out.
        individual, names = pd.factorize(np.concatenate([early.ids, late.ids]))
        early_individual, late_individual = np.split(individual, [len(early.ids)])
        spacing = 2 * reach
        pairs_with_itself = _pairs_between(
            np.column_stack([early.positions, early_individual * spacing]),
            np.column_stack([late.positions, late_individual * spacing]),
            edges,
            np.append(sides, len(names) * spacing),
        )
        early_counts = np.bincount(early_individual, minlength=len(names))
        late_counts = np.bincount(late_individual, minlength=len(names))
        all_pairs = len(early.ids) * len(late.ids) - early_counts @ late_counts
        if all_pairs == 0:
            return None
        return (pairs - pairs_with_itself) / all_pairs
