"""The longest density waves of a frame, which show slabs of any winding or rule them out."""

import math
from dataclasses import dataclass

import numpy as np

from hovm.analysis.stats import Finding, decide
from hovm.analysis.structure._local import cell_of, cell_shape
from hovm.frame import Floats, Frame

# "One phase" rules out a slab EXCLUDED_CONTRAST times as dense as its gas, that fills between
# _LEAST_SHARE and 1 - _LEAST_SHARE of the box.
EXCLUDED_CONTRAST = 1.5
_LEAST_SHARE = 0.2
_FEWEST_TURNS = 4  # a wave's turns are its whole periods along a side; these bound the shortest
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
        """The frame's waves, by a Fourier transform of its counts on a grid."""
        most_turns = np.clip(cell_shape(frame) // 2, _FEWEST_TURNS, _MOST_TURNS)
        shape = _CELLS_PER_TURN * most_turns
        grid = np.bincount(cell_of(frame, shape), minlength=shape.prod()).reshape(shape)
        # Every k from -most_turns to most_turns, in order, so that k = 0 is the middle row.
        turns = np.indices(2 * most_turns + 1).reshape(frame.dim, -1).T - most_turns
        turns = turns[len(turns) // 2 + 1 :]  # one of k and -k, and not 0
        amplitudes = np.abs(np.fft.fftn(grid)[tuple(turns.T)]) / frame.n
        strongest_first = np.argsort(-amplitudes)
        error = (2 * frame.n) ** -0.5
        return DensityModes(turns[strongest_first], amplitudes[strongest_first], error)

    def beyond_chance(self) -> bool:
        """Whether any wave is stronger than in Poisson points."""
        # A wave may peak anywhere, which gives chance about four tries for each one.
        tries = 4 * len(self.turns)
        # The error is known exactly, so it has infinite degrees of freedom.
        finding = decide(self.amplitudes[0], self.error, np.inf, comparisons=tries)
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
