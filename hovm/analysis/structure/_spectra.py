"""The spectra of density and velocity."""

import itertools
import math
from collections import defaultdict
from functools import lru_cache, reduce

import numpy as np
import pandas as pd
from scipy import fft

from hovm._support import require_memory
from hovm.analysis.structure._frames import Configurations
from hovm.analysis.structure._order import common_axis
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Floats, Frame, known_headings
from hovm.model import check

_CONE = math.radians(15)
_FIELDS = ("density", "velocity")
_COLUMN_ENDINGS = ("", "_along", "_across")


class _Modes:
    """The box's wave vectors up to q_max, and their shells of nearly equal |q|.

    The particles are spread over a grid by the cloud-in-cell scheme, whose smoothing and aliased
    shot noise are then undone (Jing, Astrophys. J. 620, 559, 2005). A grid twice as fine as the
    waves need keeps the bias near 1%.
    """

    def __init__(self, box: tuple[float, ...], q_max: float, bins: int) -> None:
        cells = [math.ceil(2 * q_max * side / np.pi) for side in box]
        require_memory(60 * math.prod(cells), f"the grid for q_max = {q_max:g}")
        self.shape = tuple(fft.next_fast_len(max(count, 2), real=True) for count in cells)

        # Along each axis, in turns per cell. A real transform has half of the last axis.
        frequencies = [fft.fftfreq(count) for count in self.shape[:-1]]
        frequencies.append(fft.rfftfreq(self.shape[-1]))
        axes = range(len(box))
        waves = [2 * np.pi * frequencies[axis] * self.shape[axis] / box[axis] for axis in axes]
        lengths = np.sqrt(reduce(np.add.outer, [wave**2 for wave in waves]))
        self.kept = np.nonzero((lengths > 0) & (lengths <= q_max * (1 + 1e-12)))
        q = lengths[self.kept]
        if not len(q):
            raise ValueError(f"q_max must be at least {2 * np.pi / max(box):.3g} in this box")
        self.directions = np.column_stack([waves[axis][self.kept[axis]] / q for axis in axes])

        # What sharing a particle among its cell's corners does to the signal, and to shot noise.
        kept_frequencies = np.array([frequencies[axis][self.kept[axis]] for axis in axes])
        self.window = np.prod(np.sinc(kept_frequencies) ** 4, axis=0)
        self.shot_noise = np.prod(1 - 2 / 3 * np.sin(np.pi * kept_frequencies) ** 2, axis=0)
        # Where the last component is not 0, the transform holds only one of q and -q.
        self.weights = np.where(kept_frequencies[-1] > 0, 2.0, 1.0)

        log_bin = np.log(q / q.min()) * bins / math.log(q_max / q.min() + 1e-9)
        _, self.shell = np.unique(log_bin.astype(int), return_inverse=True)  # skips empty bins
        self.count = self.in_shells(1)
        self.q = self.in_shells(q) / self.count

    def in_shells(self, values: Floats | float) -> Floats:
        """The sum over each shell of a value per wave vector."""
        return np.bincount(self.shell, self.weights * values).astype(float)

    def _spread_on_grids(self, frame: Frame, charges: Floats) -> Floats:
        """A flat grid for each row of charges. Each particle shares its charge among the corners
        of its cell, linearly by nearness."""
        scaled = (frame.positions * np.divide(self.shape, frame.box)).T
        lower_corner = scaled.astype(np.intp)
        share_by_offset = (1 - scaled + lower_corner, scaled - lower_corner)
        grids = np.zeros((len(charges), math.prod(self.shape)))
        for offsets in itertools.product((0, 1), repeat=frame.dim):
            corner = lower_corner + np.array(offsets)[:, None]
            cell = np.ravel_multi_index(tuple(corner), self.shape, mode="wrap")
            share = math.prod(share_by_offset[offset][axis] for axis, offset in enumerate(offsets))
            for grid, charge in zip(grids, charges, strict=True):
                grid += np.bincount(cell, share * charge, len(grid))
        return grids

    def powers(self, frame: Frame, charges: Floats) -> Floats:
        """For each row of charges, |sum of charge x exp(i q r)|^2 / n."""
        grids = self._spread_on_grids(frame, charges)
        raw = [np.abs(fft.rfftn(grid.reshape(self.shape))[self.kept]) ** 2 for grid in grids]
        # The terms with i = j are known exactly: take out their gridded form, and add them back.
        self_terms = np.mean(charges**2, axis=1, keepdims=True)
        pair_terms = np.divide(raw, frame.n) - self_terms * self.shot_noise
        return pair_terms / self.window + self_terms


_cached_modes = lru_cache(2)(_Modes)


def _default_q_max(frame: Frame) -> float:
    """pi over the mean spacing of the particles, but at least the box's longest wave."""
    density = frame.n / math.prod(frame.box)
    return max(np.pi * density ** (1 / frame.dim), 2 * np.pi / max(frame.box))


def _powers(frame: Frame, modes: _Modes) -> tuple[Floats, Floats]:
    """The power spectra of the density and of e - <e>, at each wave vector."""
    headings = known_headings(frame)
    mean_heading = headings.sum(axis=0) / max(len(headings), 1)
    fluctuations = (frame.headings - mean_heading).T * ~frame.resting
    powers = modes.powers(frame, np.vstack([np.ones(frame.n), fluctuations]))
    density_power = powers[0]
    velocity_power = powers[1:].sum(axis=0)  # over the components
    return density_power, velocity_power


def structure_factor(
    source: Configurations, bins: int = 30, q_max: float | None = None
) -> pd.DataFrame:
    """The spectra of density and velocity, averaged in shells of the wave number q.

    `density` is S(q) = |sum of exp(i q.r)|^2 / n, which is 1 for Poisson points. `velocity` is the
    same with each term times e - <e>, summed over components. The columns that end in `_along`
    and `_across` keep the wave vectors within 15 degrees of the flock's direction, or of the
    normals to it, and are NaN where a shell has none. `modes` counts a shell's wave vectors.

    Args:
        source: A Simulation, a Frame, or several.
        bins: The most shells. They are even in log q, and empty ones are left out.
        q_max: The largest q. Without it, pi over the mean spacing of the particles. The sums
            are made on a grid, which near q_max adds a tenth to the noise of a single frame.
    """
    bins = check("bins", bins)
    q_max = check("q_max", q_max)
    # Summed over the frames: each shell's power, and its number of wave vectors.
    sums: defaultdict[str, Floats | float] = defaultdict(float)
    counts: defaultdict[str, Floats | float] = defaultdict(float)
    region = VisitedRegion(source)
    for frame in region.frames():
        if q_max is None:
            q_max = _default_q_max(frame)
        modes = _cached_modes(frame.box, q_max, bins)
        cosines = np.abs(modes.directions @ common_axis(frame))
        every = np.ones(len(cosines), bool)
        selections = (every, cosines >= math.cos(_CONE), cosines <= math.sin(_CONE))
        powers = _powers(frame, modes)
        for ending, selected in zip(_COLUMN_ENDINGS, selections, strict=True):
            counts[ending] += modes.in_shells(selected)
            for field, power in zip(_FIELDS, powers, strict=True):
                sums[field + ending] += modes.in_shells(power * selected)
    region.warn_if_box_is_not_filled("the spectra at small q show the arena's shape, not the flock")
    columns = {"q": modes.q}
    with np.errstate(invalid="ignore"):
        for field, ending in itertools.product(_FIELDS, _COLUMN_ENDINGS):
            columns[field + ending] = np.divide(sums[field + ending], counts[ending])
    columns["modes"] = modes.count.astype(int)
    return pd.DataFrame(columns)
