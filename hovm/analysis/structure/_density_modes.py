"""The longest density waves of a frame, which show slabs of any winding or rule them out."""

import math
from dataclasses import dataclass

import numpy as np

from hovm.analysis.stats import Finding, decide
from hovm.analysis.structure._local import cell_of, cell_shape
from hovm.frame import Floats, Frame

# "One phase" rules out a slab this many times as dense as its gas, that fills between this share
# of the box and 1 minus it.
EXCLUDED_CONTRAST = 1.5
_LEAST_SHARE = 0.2
_FEWEST_TURNS = 4  # of the shortest wave, along each side
_MOST_TURNS = 32
_CELLS_PER_TURN = 8


@dataclass(frozen=True)
class DensityModes:
    """`amplitudes` are |mean of exp(2 pi i k.x / box)| for the whole numbers k in `turns`, with
    the strongest first. For Poisson points, the real and imaginary parts have the `error`."""

    turns: np.ndarray
    amplitudes: Floats
    error: float

    @staticmethod
    def of(frame: Frame) -> "DensityModes":
        most = np.clip(cell_shape(frame) // 2, _FEWEST_TURNS, _MOST_TURNS)
        shape = _CELLS_PER_TURN * most
        grid = np.bincount(cell_of(frame, shape), minlength=shape.prod()).reshape(shape)
        turns = np.indices(2 * most + 1).reshape(frame.dim, -1).T - most
        turns = turns[len(turns) // 2 + 1 :]  # one of k and -k, and not 0
        amplitudes = np.abs(np.fft.fftn(grid)[tuple(turns.T)]) / frame.n
        strongest = np.argsort(-amplitudes)
        return DensityModes(turns[strongest], amplitudes[strongest], (2 * frame.n) ** -0.5)

    def beyond_chance(self) -> bool:
        """Whether any wave is stronger than in Poisson points."""
        # The phase is free, which is worth about four comparisons for each wave.
        finding = decide(self.amplitudes[0], self.error, np.inf, comparisons=4 * len(self.turns))
        return finding == Finding.SHOWN

    def rule_out_a_slab(self) -> bool:
        """Whether every wave is too weak for a slab of EXCLUDED_CONTRAST.

        A slab of contrast c that fills the share f makes a wave of the amplitude
        (c - 1) sin(pi f) / pi / (1 + (c - 1) f), which is least for the widest slab.
        """
        excess = EXCLUDED_CONTRAST - 1
        share = 1 - _LEAST_SHARE
        weakest = excess * math.sin(math.pi * share) / math.pi / (1 + excess * share)
        weakest *= np.sinc(1 / _CELLS_PER_TURN) ** self.turns.shape[1]  # the grid blurs it
        # A wave that is real but too weak for such a slab does not stand in the way.
        finding = decide(self.amplitudes[0], self.error, np.inf, negligible=weakest)
        return finding == Finding.EXCLUDED

    def windings(self, frame: Frame, count: int) -> list[np.ndarray]:
        """The directions of the `count` strongest waves, in lowest terms and without repeats.
        A band cannot close on itself at a slant to a wall."""
        at_a_wall = self.turns[:, ~frame.periodic].any(axis=1)
        slanted = np.count_nonzero(self.turns, axis=1) > 1
        strongest = self.turns[~(at_a_wall & slanted)][:count]
        lowest_terms = dict.fromkeys(tuple(turns // math.gcd(*turns)) for turns in strongest)
        return [np.array(turns) for turns in lowest_terms]
