"""The spectra of density and velocity."""

import itertools
import math
from functools import lru_cache, reduce

import numpy as np
import pandas as pd
from scipy import fft

from hovm._support import require_memory
from hovm.analysis.structure._frames import Configurations, frames
from hovm.analysis.structure._spatial import common_axis
from hovm.frame import Floats, Frame, known_headings
from hovm.model import check

_CONE = math.radians(15)
_COLUMNS = [name + way for name in ("density", "velocity") for way in ("", "_along", "_across")]


class _Modes:
    """The box's wave vectors up to q_max, and their shells. A grid twice as fine as they need
    keeps the bias near 1%."""

    def __init__(self, box: tuple[float, ...], q_max: float, bins: int) -> None:
        cells = [math.ceil(2 * q_max * side / np.pi) for side in box]
        require_memory(60 * math.prod(cells), f"the grid for q_max = {q_max:g}")
        self.shape = tuple(fft.next_fast_len(max(count, 2), real=True) for count in cells)
        turns = [*map(fft.fftfreq, self.shape[:-1]), fft.rfftfreq(self.shape[-1])]
        waves = [
            2 * np.pi * t * k / side for t, k, side in zip(turns, self.shape, box, strict=True)
        ]
        lengths = np.sqrt(reduce(np.add.outer, [wave**2 for wave in waves]))
        self.kept = np.nonzero((lengths > 0) & (lengths <= q_max * (1 + 1e-12)))
        q = lengths[self.kept]
        if not len(q):
            raise ValueError(f"q_max must be at least {2 * np.pi / max(box):.3g} in this box")
        self.directions = np.column_stack([w[k] / q for w, k in zip(waves, self.kept, strict=True)])
        own = np.array([t[k] for t, k in zip(turns, self.kept, strict=True)])
        # What sharing a particle among its cell's corners does to the signal, and to shot noise.
        self.window = np.prod(np.sinc(own) ** 4, axis=0)
        self.shot = np.prod(1 - 2 / 3 * np.sin(np.pi * own) ** 2, axis=0)
        self.weights = np.where(own[-1] > 0, 2.0, 1.0)  # the transform holds one of q and -q
        steps = np.log(q / q.min()) * bins / math.log(q_max / q.min() + 1e-9)
        self.shell = np.unique(steps.astype(int), return_inverse=True)[1]
        self.count = self.in_shells(1)
        self.q = self.in_shells(q) / self.count

    def in_shells(self, values: Floats | float) -> Floats:
        return np.bincount(self.shell, self.weights * values).astype(float)

    def powers(self, frame: Frame, charges: Floats) -> Floats:
        """For each row of charges, |sum of charge x exp(i q r)|^2 / n."""
        scaled = (frame.positions * np.divide(self.shape, frame.box)).T
        low = scaled.astype(np.intp)
        grids, shares = (
            np.zeros((len(charges), math.prod(self.shape))),
            (1 - scaled + low, scaled - low),
        )
        for corner in itertools.product((0, 1), repeat=frame.dim):
            cell = np.ravel_multi_index(tuple(low + np.c_[list(corner)]), self.shape, mode="wrap")
            share = math.prod(shares[side][axis] for axis, side in enumerate(corner))
            for grid, charge in zip(grids, charges, strict=True):
                grid += np.bincount(cell, share * charge, len(grid))
        raw = [np.abs(fft.rfftn(grid.reshape(self.shape))[self.kept]) ** 2 for grid in grids]
        own = np.mean(charges**2, axis=1, keepdims=True)
        return (np.divide(raw, frame.n) - own * self.shot) / self.window + own


_modes = lru_cache(2)(_Modes)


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
    bins, q_max = check("bins", bins), check("q_max", q_max)
    sums = counts = np.zeros(())
    for frame in frames(source):
        q_max = q_max or max(
            np.pi * (frame.n / math.prod(frame.box)) ** (1 / frame.dim), 2 * np.pi / max(frame.box)
        )
        modes, moving = _modes(frame.box, q_max, bins), known_headings(frame)
        change = (frame.headings - moving.sum(axis=0) / max(len(moving), 1)).T * ~frame.resting
        density, *components = modes.powers(frame, np.vstack([np.ones(frame.n), change]))
        along = np.abs(modes.directions @ common_axis(frame))
        chosen = [1, along >= math.cos(_CONE), along <= math.sin(_CONE)]
        sums = sums + np.array(
            [modes.in_shells(s * c) for s in (density, sum(components)) for c in chosen]
        )
        counts = counts + np.array([modes.in_shells(c) for c in chosen] * 2)
    with np.errstate(invalid="ignore"):
        spectra = dict(zip(_COLUMNS, np.divide(sums, counts), strict=True))
    return pd.DataFrame({"q": modes.q, **spectra, "modes": modes.count.astype(int)})
