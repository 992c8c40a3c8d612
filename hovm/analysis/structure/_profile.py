"""Density and order along one direction of the box.

To add up bands that travel, each frame must be shifted. A shift that is chosen from the particles
that are then counted lines up their noise, and makes a band out of a uniform gas. So the particles
are split into two halves, and each half is counted with the cut that the other half chose.
The half that chooses is called the guides.

A cut is given by a `wave`: the normal of the slices, over the length after which the box repeats
along it. So position . wave rises by 1 from the first slice to the last.
"""

import itertools
import math
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hovm.analysis.structure._frames import Configurations
from hovm.analysis.structure._order import director_of, nematic_excess
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Floats, Frame, real_array
from hovm.model import check

_ACROSS = 0.4  # the largest cosine between a lane's normal and the director
_AS_ASKED = math.cos(math.radians(3))  # a cut further from the axis given gets a warning


def _lattice_waves(frame: Frame) -> tuple[Floats, np.ndarray]:
    """The simple lattice directions, as wave vectors and in whole numbers. Only along those is a
    periodic box periodic, so only across them can a band close on itself."""
    every = itertools.product((1, 0, -1, 2, -2), repeat=frame.dim)
    turns = np.array([direction for direction in every if math.gcd(*direction) == 1])
    at_a_wall = turns[:, ~frame.periodic].any(axis=1)
    slanted = np.abs(turns).sum(axis=1) > 1
    turns = turns[~(at_a_wall & slanted)]
    return turns / frame.box, turns


def _unit(vectors: Floats) -> Floats:
    """The vectors scaled to length 1. A zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _wave_along_motion(frame: Frame) -> Floats:
    """The lattice direction nearest to the mean heading."""
    waves, turns = _lattice_waves(frame)
    # A band's direction wobbles, so a higher direction must fit clearly better to be chosen.
    fit = _unit(waves) @ _unit(frame.headings.mean(axis=0)) - 0.02 * np.abs(turns).sum(axis=1)
    if frame.periodic.any():  # a flock in a channel travels along it
        fit[turns[:, ~frame.periodic].any(axis=1)] = -np.inf
    return waves[np.argmax(fit)]


def _wave_along_axis(frame: Frame, axis: str | ArrayLike) -> Floats:
    """The lattice direction nearest to the user's `axis`, a letter or a vector."""
    letters = list("xyz"[: frame.dim])
    if isinstance(axis, str):
        direction = np.array([letter == axis.lower() for letter in letters], float)
    else:
        direction = real_array("axis", axis)
    if direction.shape != (frame.dim,) or not direction.any() or not np.isfinite(direction).all():
        raise ValueError(
            f"axis must be one of {[*letters, 'lanes', 'auto']}, or {frame.dim} numbers; "
            f"not {axis!r:.40}"
        )
    waves, _ = _lattice_waves(frame)
    fit = _unit(waves) @ _unit(direction)
    if fit.max() < _AS_ASKED:
        nearest = ", ".join(f"{value:.3g}" for value in _unit(waves[np.argmax(fit)]))
        message = f"this box does not repeat along {axis!r}: the profile runs along ({nearest})"
        warnings.warn(message, stacklevel=3)
    return waves[np.argmax(fit)]


def slice_of(frame: Frame, wave: Floats, bins: int) -> np.ndarray:
    """Each particle's slice, of `bins` along the wave."""
    turns = frame.positions @ wave
    return np.minimum((turns - np.floor(turns)) * bins, bins - 1).astype(int)


def _slice_counts(frame: Frame, wave: Floats, bins: int, members: np.ndarray) -> Floats:
    """How many of the particles that `members` marks lie in each slice."""
    return np.bincount(slice_of(frame, wave, bins), members, bins).astype(float)


def _halves(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Two masks that split the particles at random, by the top bit of a hash of their ids.

    A particle must stay in its half. Otherwise a slow one would be a guide in one frame, and be
    counted at the same place in the next. Unlike even and odd ids, a hash is unrelated to species
    and starting places.
    """
    ids = frame.ids
    if ids.dtype.kind not in "iuf":  # ids that are not numbers are hashed as text
        ids = ids.astype(str).astype(object)
    first = pd.util.hash_array(ids) >= np.uint64(2**63)
    return first, ~first


def _wave_across_lanes(frame: Frame, guides: np.ndarray) -> Floats:
    """Of the directions across the director, that in which the guides' density varies most."""
    waves, turns = _lattice_waves(frame)
    # k and -k make the same slices: keep that whose first nonzero component is positive.
    forward = np.array([direction[direction != 0][0] > 0 for direction in turns])
    waves = waves[forward]
    turns = turns[forward]
    cosines = np.abs(_unit(waves) @ director_of(frame.headings))
    across = cosines <= max(_ACROSS, cosines.min())
    candidates = waves[across]
    spreads = np.array([_slice_counts(frame, wave, 16, guides).std() for wave in candidates])
    # A direction of more turns must vary clearly more to be chosen.
    total_turns = np.abs(turns[across]).sum(axis=1)
    return candidates[np.argmax(spreads / np.sqrt(total_turns))]


def _slice_sums(
    frame: Frame, wave: Floats, bins: int, counted: np.ndarray, motion: Floats, axis: Floats
) -> Floats:
    """(4, bins): the counted particles, those of them with a heading, and their summed polar
    order along `motion` and nematic order along `axis`."""
    moving = counted & ~frame.resting
    polar = frame.headings @ _unit(motion)
    nematic = (frame.dim * (frame.headings @ axis) ** 2 - 1) / (frame.dim - 1)
    slice_index = slice_of(frame, wave, bins)
    weights = (counted, moving, polar * moving, nematic * moving)
    return np.array([np.bincount(slice_index, weight, bins) for weight in weights])


def _columns(sums: Floats, volume: float) -> dict[str, Floats]:
    """From `_slice_sums`, and the volume of all the boxes that they were taken in."""
    counts, moving, polar, nematic = sums
    with np.errstate(invalid="ignore"):
        return {
            "density": counts * len(counts) / volume,
            "order": polar / moving,
            "nematic_order": nematic / moving,
        }


@dataclass
class _Stack:
    """Frames added up, each shifted to overlap the earlier ones."""

    sums: Floats  # as from _slice_sums
    templates: Floats  # (2, bins): each half's counts so far, shifted as that half chose
    length: float = 0.0  # along the cut, summed over frames; each half adds half of it

    def add(
        self, frame: Frame, half: int, guides: np.ndarray, wave: Floats, motion: Floats
    ) -> None:
        """Count the particles that are not guides, with the shift that suits the guides."""
        bins = self.sums.shape[1]
        shift = 0
        if not wave[~frame.periodic].any():  # a wall fixes the origin
            counts = _slice_counts(frame, wave, bins, guides)
            spectrum = np.fft.rfft(self.templates[half]) * np.fft.rfft(counts).conj()
            shift = int(np.argmax(np.fft.irfft(spectrum, bins)))
            self.templates[half] += np.roll(counts, shift)
        sums = _slice_sums(frame, wave, bins, ~guides, motion, director_of(frame.headings))
        self.sums += np.roll(sums, shift, axis=1)
        self.length += 0.5 / float(np.linalg.norm(wave))


def _cut_for(axis: str | ArrayLike | None) -> Literal["motion", "lanes", "auto", "given"]:
    """Which sort of cut the `axis` of `profile` asks for."""
    if axis is None:
        return "motion"
    if isinstance(axis, str):
        if axis == "lanes":
            return "lanes"
        if axis == "auto":
            return "auto"
    return "given"


def profile(
    source: Configurations, bins: int = 50, axis: str | ArrayLike | None = None
) -> pd.DataFrame:
    """position, density, order and nematic_order in slices of the box.

    The box is cut along the motion, which shows bands. `order` is the mean heading along the
    motion, and `nematic_order` the nematic order along the flock's axis. In `table.attrs`, "along"
    names the cut, and "flock" is "nematic" where that order clearly exceeds the polar one.

    Along a periodic direction, each later frame is shifted to overlap the earlier ones best, so
    that travelling bands add up. Half of the particles choose the shift of the other half, so
    that noise does not add up.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Slices of the box.
        axis: Another cut: along "x", "y", "z" or a direction such as (1, 1); "lanes" for across
            the flock's axis; or "auto" for across lanes if the flock is nematic.
    """
    bins = check("bins", bins)
    cut = _cut_for(axis)
    along = _Stack(np.zeros((4, bins)), np.zeros((2, bins)))
    across = _Stack(np.zeros((4, bins)), np.zeros((2, bins)))
    count = 0
    excess = 0.0
    region = VisitedRegion(source)
    for frame in region.frames():
        mean_heading = frame.headings.mean(axis=0)
        if axis is None or cut != "given":
            wave = _wave_along_motion(frame)
        elif count == 0:
            wave = _wave_along_axis(frame, axis)
        motion = mean_heading if cut == "given" else wave
        for half, guides in enumerate(_halves(frame)):
            if cut != "lanes":
                along.add(frame, half, guides, wave, motion)
            if cut in ("lanes", "auto"):
                across.add(frame, half, guides, _wave_across_lanes(frame, guides), mean_heading)
        excess += nematic_excess(frame)
        count += 1
    region.warn_if_box_is_not_filled("a slice's density is too low by its share outside the arena")

    if cut == "lanes" or (cut == "auto" and excess > 0):
        stack = across
        name = "the normal of the lanes"
    elif cut == "given":
        stack = along
        name = str(axis)
    else:
        stack = along
        name = "the motion"
    position = (np.arange(bins) + 0.5) / bins * stack.length / count
    columns = _columns(stack.sums, count * math.prod(frame.box))
    table = pd.DataFrame({"position": position} | columns)
    table.attrs["along"] = name
    table.attrs["order"] = "polar"
    table.attrs["flock"] = "nematic" if excess > 0 else "polar"
    return table


def _middle_of_densest_band(counts: Floats) -> int:
    """The slice halfway between the two places where that band falls to half its height."""
    bins = len(counts)
    modes = np.fft.rfft(counts - counts.mean())
    modes[5 * np.argmax(np.abs(modes)) + 1 :] = 0  # ripples shorter than a fifth of a band
    smooth = np.fft.irfft(modes, bins)
    peak = int(np.argmax(smooth))
    low = np.roll(smooth, -peak) < (smooth.max() + smooth.min()) / 2
    ahead = int(np.argmax(low))
    behind = int(np.argmax(low[::-1]))
    return peak + (ahead - behind) // 2


def centred_profile(frame: Frame, bins: int = 100) -> pd.DataFrame:
    """One frame's profile in a form that adds up over runs: always along a longest side, with the
    motion towards larger positions, and the densest band in the middle.

    Each half of the particles takes its directions and its shift from the other half.
    """
    longest = np.isclose(frame.box, max(frame.box))
    is_nematic = nematic_excess(frame) > 0
    sums = np.zeros((4, bins))
    for guides in _halves(frame):
        headings = frame.headings[guides]
        motion = headings.sum(axis=0)
        axis = director_of(headings)
        # Nematic lanes run along the director, and polar bands lie across the motion.
        suitability = -np.abs(axis) if is_nematic else np.abs(motion)
        side = np.argmax(np.where(longest, suitability, -np.inf))
        wave = np.eye(frame.dim)[side] / frame.box[side]
        shift = 0
        if frame.periodic[side]:
            if motion[side] < 0 and not is_nematic:
                wave = -wave
            shift = bins // 2 - _middle_of_densest_band(_slice_counts(frame, wave, bins, guides))
        sums += np.roll(_slice_sums(frame, wave, bins, ~guides, motion, axis), shift, axis=1)
    position = pd.Index((np.arange(bins) + 0.5) / bins * max(frame.box), name="position")
    return pd.DataFrame(_columns(sums, math.prod(frame.box)), position)
